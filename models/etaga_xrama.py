"""Etaga et al. (2023): the Xrama distribution, on complete and progressively censored samples."""

from typing import Any

import pandas as pd
import pymc as pm
from checking import beside, full_requested, require_coverage, summarise

import bayeslife as bl

DATA = bl.datasets.load("vinyl_chloride")

# "!" marks a printed figure that is wrong.
TABLE_7 = """
family      nll    aic       aicc     bic      hqic     w_star a_star ks     p      theta
xrama       57.28  116.556   116.681  118.083  117.077  0.111  0.703  0.127  0.647  1.349
ishita      57.3   116.506!  116.731  118.132  117.126  0.095  0.604  0.140  0.514  1.157
akash       57.57  117.149   117.274  118.676  117.670  0.099  0.630  0.157  0.376  1.166
pranav      58.34  118.672   118.797  120.198  119.192  0.136  0.847  0.146  0.466! 1.466
chris_jerry 57.93  117.854   117.979  119.380  118.374  0.103  0.655  0.178  0.230  1.165
rama        59.34  120.683   120.808  122.210  121.204  0.154  0.952  0.177  0.238  1.531
rani        59.88  121.752   121.877  123.278  122.272  0.194  1.165  0.152  0.415  1.784
"""


def posterior() -> None:
    with pm.Model():
        theta = pm.Gamma("theta", alpha=2, beta=1)
        # For a censored sample: bl.observe("concentration", bl.Xrama.dist(theta=theta), data)
        bl.Xrama("concentration", theta=theta, observed=bl.datasets.table("vinyl_chloride")["time"])
        idata = pm.sample(chains=4, random_seed=1, progressbar=False)

    exact = bl.sample(DATA, "xrama", {"theta": bl.GammaPrior(2, 1)}, method="quadrature")
    summarise(idata, exact.estimate())


def data_analysis() -> dict[str, str]:
    ranks = bl.compare(DATA, ["xrama", "ishita", "akash", "pranav", "chris_jerry", "rama", "rani"])
    ours = pd.DataFrame(ranks).assign(
        nll=-ranks["loglik"], p=ranks["ks_p_textbook"], theta=ranks["estimates"].str["theta"]
    )
    return beside("Etaga, Table 7", ours, TABLE_7)


def simulation(full: bool) -> None:
    """Tables 2 to 5. The paper does not say how many bootstrap replicates it drew."""
    sizes = [25, 50, 75, 100, 200, 500, 1000] if full else [25, 100]
    thetas = [0.1, 0.25, 1.5, 1.75, 2] if full else [0.25, 1.5]
    complete = [bl.Scheme.complete(n) for n in sizes]
    study = bl.study("xrama", {"theta": thetas}, complete, replications=1000, random_seed=1)
    print(f"\n{study}")
    require_coverage(study.table, 0.95)

    failures = {50: [30, 45], 100: [60, 85], 200: [130, 180], 500: [210, 300], 1000: [350, 400]}
    tests = [(n, m, p) for n in failures for m in failures[n] for p in (0.2, 0.8)]
    design: dict[str, Any] = {
        "family": "xrama",
        "values": {"theta": [0.5, 1, 2.5] if full else 0.5},
        "schemes": [bl.Scheme.binomial(*test) for test in (tests if full else tests[:1])],
        "random_seed": 1,
    }
    study = bl.study(**design, methods=["mle", "mps"], replications=10_000 if full else 500)
    print(f"\n{study}")
    require_coverage(study.table.query("method == 'mle'"), 0.95)

    # A bootstrap within each of 10,000 replications would take days.
    methods = ["mle:boot-p", "mle:boot-t", "mps:boot-p", "mps:boot-t"]
    replications, replicates = (100, 199) if full else (50, 39)
    study = bl.study(**design, methods=methods, replications=replications, replicates=replicates)
    print(f"\n{study}")


def main(full: bool = False) -> dict[str, str]:
    posterior()
    tables = data_analysis()
    simulation(full)
    return tables


if __name__ == "__main__":
    main(full_requested(__doc__))
