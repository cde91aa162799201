"""Which parameter of a family is its scale, found by trying each."""

import numpy as np

from bayeslife.families.coordinates import to_parameters
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family


def scale_of(family: Family) -> tuple[str, int]:
    """The parameter that is a time (1) or a rate (-1), or else multiplies the hazard (0)."""

    def find() -> tuple[str, int]:
        times, k = np.array([0.4, 1.1, 2.3]), len(family.names)
        free, edges = np.linspace(0.2, 0.5, k), (np.ones(()), np.ones(()))
        p = to_parameters(family, free, edges)
        before = Distribution(family, p).logsf
        for i, name in enumerate(() if family.support else family.names):
            doubled = to_parameters(family, free + np.log(2) * np.eye(k)[i], edges)[name]
            after = Distribution(family, p | {name: doubled}).logsf(times)
            for power, expected in ((1, before(times / 2)), (-1, before(times * 2))):
                if np.allclose(after, expected, rtol=1e-9, atol=0):
                    return name, power
            if name == family.frailty and np.allclose(after, 2 * before(times), rtol=1e-9, atol=0):
                found.append((name, 0))
        return found[-1]

    found = [("", 0)]
    return family.once("scale", find)
