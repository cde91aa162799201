"""The calls with which release 0.1.0 (commit a694167) wrote the folders here. Never run them again.

Beside each folder is the table that it gave. probes.json has the parameters at which that release
took the values of the formulas of `PROBED`.
"""

import pymc as pm

import bayeslife as bl
from bayeslife import Scheme

RAYLEIGH = bl.Family("mine", {"s": "positive"}, lambda x, s: -((x / s) ** 2))
STUDIES = {
    "stated_priors": {
        "family": "weibull",
        "values": {"shape": [1, 2], "scale": 3},
        "schemes": [Scheme.complete(15), Scheme.type2(20, 12)],
        "methods": ["mle", "bayes"],
        "priors": {"shape": bl.GammaPrior(2, 1), "scale": bl.GammaPrior(3, 1)},
        "at": 2,
        "replications": 12,
        "random_seed": 1,
    },
    "default_priors": {
        "family": "weibull",
        "values": {"shape": [1, 2], "scale": 3},
        "schemes": [Scheme.complete(15), Scheme.type2(20, 12)],
        "methods": "bayes",
        "replications": 12,
        "random_seed": 2,
    },
    "own_family": {
        "family": RAYLEIGH,
        "values": {"s": 1},
        "schemes": [
            Scheme.type1(12, 1.5),
            Scheme.random(12, fraction=0.2),
            Scheme.random(12, bl.distribution(RAYLEIGH, s=3)),
            Scheme.progressive("0*5,4"),
            Scheme.binomial(12, 6, 0.3),
            Scheme.hybrid1(12, 8, 1.5),
            Scheme.hybrid2(12, 8, 1.5),
            Scheme.progressive_hybrid("0*5,4", 1.5),
            Scheme.adaptive("2,0*4,2", 0.5),
            Scheme.progressive_type1(20, [0.5, 1, 1.5], fractions=[0.1, 0.1, 1]),
            Scheme.first_failure("0*5,4", 2),
        ],
        "methods": "map",
        "priors": {"s": pm.LogNormal.dist(0, 1)},
        "replications": 5,
        "random_seed": 3,
    },
}
PROBED = [
    bl.distribution("lognormal", mu=0, sigma=1).family,
    bl.truncated("lomax", lower="estimate", upper="estimate"),
    bl.truncated("rayleigh_lomax", lower=0),
    *map(bl.power, ["two_parameter_rani", "gamma_lindley", "transformed_rayleigh_lomax"]),
    bl.power(bl.truncated("gompertz", upper=4)),
    bl.Family(
        "domains",
        {"a": (1, float("inf")), "b": (-float("inf"), 2), "c": (1, 3), "d": "real"},
        lambda x, a, b, c, d: -a * (2 - b) * c * (1 + d**2) * x,
    ),
]
