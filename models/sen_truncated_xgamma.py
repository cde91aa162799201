"""Sen et al. (2024): four estimators for the truncated xgamma distribution."""

import warnings

import pandas as pd
import pymc as pm
from checking import beside, full_requested, require, summarise

import bayeslife as bl

DATA = bl.datasets.load("glass_strength")
STRENGTHS = bl.datasets.table("glass_strength")["time"]
LOWER, UPPER = STRENGTHS.min(), STRENGTHS.max()
WINDOWS = {
    "both": {"lower": LOWER, "upper": UPPER},
    "upper": {"upper": UPPER},
    "lower": {"lower": LOWER},
}
METHODS = ["mle", "ols", "wls", "lmoments"]

# "!" marks a printed figure that is wrong.
TABLE_1 = """
upper  mean    variance
10     5.2821  7.8938
15     7.3244  12.3538!
20     8.7030  17.0923!
"""
TABLES_6_TO_8 = """
limits  mle      ols      wls       lmoments  ks_mle   ks_ols   ks_wls    ks_lmoments
both    0.08618  0.08799  0.08696   0.08606   0.11300  0.10860  0.11111   0.11329
upper   0.03487  0.03485  0.02614   0.01531   0.19824  0.19820  0.20032   0.22277
lower   0.13768  0.12406  0.16457!  0.13756   0.16553  0.14453  0.28994!  0.16512
"""
TABLE_9 = """
model        theta    loglik   aic      bic      ks
exponential  -        -137.26  276.53   277.96   0.4586
weibull      -        -105.49  214.98   217.84   0.1525
lindley      0.0629   -126.99  255.99   257.42   0.3655
xgamma       0.0937   -122.27  246.55   247.98   0.3245
upper        0.0349   -109.66  221.33!  222.76!  0.1982
lower        0.1377   -106.32  214.65!  216.08!  0.1655
both         0.1480!  -87.89!  177.78!  179.21!  0.1130
"""


def posterior() -> None:
    family = bl.truncated("xgamma", lower="estimate", upper="estimate")
    with pm.Model():
        theta = pm.Gamma("theta", alpha=2, beta=10)
        # A limit cannot cut off an observed strength.
        lower = pm.Uniform("lower", 0, LOWER)
        upper = pm.Uniform("upper", UPPER, 100)
        family("strength", theta=theta, lower=lower, upper=upper, observed=STRENGTHS)
        idata = pm.sample(2000, chains=4, target_accept=0.95, random_seed=1, progressbar=False)
    summarise(idata)


def data_analysis() -> dict[str, str]:
    cut = [bl.distribution(bl.truncated("xgamma", upper=x), theta=0.25) for x in (10, 15, 20)]
    moments = [{"mean": life.mean(), "variance": life.var()} for life in cut]

    # Tables 6 to 8 fix the limits at the extremes of the sample.
    estimates = pd.DataFrame()
    for name, window in WINDOWS.items():
        for method in METHODS:
            fit = bl.fit(DATA, bl.truncated("xgamma", **window), method=method)
            ks = fit.goodness_of_fit(replicates=0).loc["ks", "statistic"]
            estimates.loc[name, [method, f"ks_{method}"]] = fit.params["theta"], ks

    # Here they are parameters, so that the criteria count them.
    estimated = {str(family := free_limits(window)): family for window in WINDOWS.values()}
    ranks = bl.compare(DATA, ["exponential", "weibull", "lindley", "xgamma", *estimated.values()])
    ranks = ranks.rename(dict(zip(estimated, WINDOWS, strict=True)))
    ranks["theta"] = ranks["estimates"].str.get("theta")
    return (
        beside("Sen, Table 1", pd.DataFrame(moments, ["10", "15", "20"]), TABLE_1)
        | beside("Sen, Tables 6 to 8", estimates, TABLES_6_TO_8)
        | beside("Sen, Table 9", ranks, TABLE_9)
    )


def free_limits(window: dict[str, float]) -> bl.Family:
    return bl.truncated("xgamma", **dict.fromkeys(window, "estimate"))


def simulation(full: bool) -> None:
    """Tables 2 to 4. The paper does not give its true values: ours are the fits to the glass."""
    for name in WINDOWS if full else ["lower"]:
        family = free_limits(WINDOWS[name])
        study = bl.study(
            family,
            bl.fit(DATA, family).params,
            [bl.Scheme.complete(n) for n in ([20, 50, 150, 300] if full else [20, 150])],
            [f"{method}:none" for method in METHODS],
            replications=1000 if full else 100,
            random_seed=1,
        )
        print(f"\n{study}")
        mse = study.table.pivot_table("mse", "n", ["method", "quantity"])
        require((mse.loc[150] < mse.loc[20]).all(), "every MSE must fall as n grows")


def main(full: bool = False) -> dict[str, str]:
    posterior()
    # Some L-moment equations have no solution. The paper too then takes the closest point.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BoundaryWarning)
        warnings.filterwarnings("ignore", "In .* rows some replications", bl.EstimateWarning)
        tables = data_analysis()
        simulation(full)
    return tables


if __name__ == "__main__":
    main(full_requested(__doc__))
