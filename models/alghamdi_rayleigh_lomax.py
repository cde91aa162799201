"""Alghamdi, Ning and Gupta (2019): pivots for the transformed Rayleigh–Lomax distribution."""

import warnings

import pandas as pd
import pymc as pm
from checking import beside, full_requested, require, require_coverage, summarise

import bayeslife as bl

FAMILY = "transformed_rayleigh_lomax"
DATA = bl.datasets.load("fluid_30kv")

# The rows for the progressive sample. "!" marks a printed figure that is wrong.
TABLES_7_TO_9 = """
parameter mle       inverse  lower_90  upper_90   lower_95  upper_95
alpha     1.74957!  1.67150  1.05046   2.77078    0.92780   2.98112
sigma     8.38262!  8.53374  6.56098!  12.45661!  6.24778!  13.45855!
"""

# The removals of Tables 1 to 6.
REMOVALS = """
0*4,5  5,0*4  1*5  0*7,2  2,0*7  0*9,10  10,0*9  1*10  0*14,5  5,0*14
0*9,20  20,0*9  2*10  0*19,10  0*11,38  38,0*11  0*24,25  25,0*24  1*25
"""


def posterior() -> None:
    test = bl.datasets.table("fluid_30kv")
    with pm.Model():
        alpha = pm.Gamma("alpha", alpha=2, beta=1)
        # sigma grows as a power of alpha. The time by which 63% fail is easier to sample, and to
        # give a prior.
        scale = pm.Gamma("scale", alpha=2, beta=0.5)
        sigma = pm.Deterministic("sigma", scale**alpha / 2**0.5)
        life = bl.TransformedRayleighLomax.dist(alpha=alpha, sigma=sigma)
        bl.ProgressiveCensored("test", life, removed=test["removed"], observed=test["time"])
        idata = pm.sample(chains=4, target_accept=0.95, random_seed=1, progressbar=False)

    # The family is the Weibull with shape 2 alpha.
    priors = {"shape": bl.GammaPrior(2, 0.5), "scale": bl.GammaPrior(2, 0.5)}
    exact = bl.sample(DATA, "weibull", priors, method="quadrature").estimate()
    summarise(idata, {"alpha": exact["shape"] / 2, "scale": exact["scale"]})


def data_analysis() -> dict[str, str]:
    inverse = bl.fit(DATA, FAMILY, method="inverse")
    ours = pd.DataFrame({"mle": bl.fit(DATA, FAMILY).params, "inverse": inverse.params})
    for percent in (90, 95):
        limits = inverse.interval(method="plug-in", level=percent / 100)
        ours[[f"lower_{percent}", f"upper_{percent}"]] = limits[["lower", "upper"]]
    tables = beside("Alghamdi, Tables 7 to 9", ours, TABLES_7_TO_9, rtol=1e-5)
    print("\nThe generalised pivot allows for the uncertainty of alpha in the limits of sigma:")
    print(inverse.interval(method="pivotal", random_seed=1))
    return tables


def simulation(full: bool) -> None:
    """Tables 1 to 6, at sigma = 1. We add sigma = 8, the size in the paper's own example."""
    schemes = [bl.Scheme.progressive(removed) for removed in REMOVALS.split()]
    for level in (0.9, 0.95) if full else (0.95,):
        study = bl.study(
            FAMILY,
            {"alpha": 1, "sigma": [1, 8]},
            schemes if full else schemes[5:7],
            ["inverse:plug-in", "inverse:pivotal", "mle:none", "lmoments:none"],
            replications=10_000 if full else 300,
            level=level,
            random_seed=1,
        )
        print(f"\n{study}")
        require_coverage(study.table.query("method == 'inverse:pivotal'"), level)
        sigma = study.table.query("quantity == 'sigma' and true == 8").set_index("method")
        worst = sigma.loc["inverse:plug-in", "coverage"].max()
        require(worst < 0.7, "the plug-in interval must fall far short of its level at sigma = 8")


def main(full: bool = False) -> dict[str, str]:
    posterior()
    # The paper's interval always warns that it is too short, which is what is shown here.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*The plug-in interval", bl.EstimateWarning)
        tables = data_analysis()
        simulation(full)
    return tables


if __name__ == "__main__":
    main(full_requested(__doc__))
