"""Al-Omari, Aidi and Seddik-Ameur: the two-parameter Rani distribution and the Y² test."""

import warnings

import pandas as pd
import pymc as pm
from checking import beside, full_requested, require, summarise

import bayeslife as bl

FAMILY = "two_parameter_rani"
CELLS = bl.datasets.load("aluminium_cells")

# "!" marks a printed figure that is wrong.
TABLE_1 = """
alpha  mean    sd      cv      skewness  kurtosis
0.1    2.2647  1.2440  0.5493  0.5818    3.6521
0.2    2.0790  1.3055  0.6280  0.5694    3.3737
0.3    1.9286  1.3344  0.6919  0.6267    3.2710
"""
EXAMPLE_1 = """
data             alpha   theta   y2
aluminium_cells  2.165!  4.956!  7.263!
"""
TABLE_5 = """
family              nll      aic       bic
two_parameter_rani  62.513!  129.026!  131.8939!
lognormal           65.626!  135.252!  138.1199!
gamma               64.197!  132.394!  135.2619!
weibull             64.026!  132.052!  134.9199!
"""


def posterior() -> None:
    with pm.Model():
        theta = pm.Gamma("theta", alpha=2, beta=1)
        # The likelihood is highest at alpha = 0, so the prior of alpha matters.
        alpha = pm.Gamma("alpha", alpha=1, beta=1)
        bl.observe("life", bl.TwoParameterRani.dist(theta=theta, alpha=alpha), CELLS)
        idata = pm.sample(2000, chains=4, target_accept=0.95, random_seed=1, progressbar=False)

    priors = {"theta": bl.GammaPrior(2, 1), "alpha": bl.GammaPrior(1, 1)}
    summarise(idata, bl.sample(CELLS, FAMILY, priors, method="quadrature").estimate())


def data_analysis() -> dict[str, str]:
    life = bl.distribution(FAMILY, theta=2, alpha=[0.1, 0.2, 0.3])
    moments = pd.DataFrame({"mean": life.mean(), "sd": life.std()}, ["0.1", "0.2", "0.3"]).assign(
        cv=life.coefficient_of_variation(), skewness=life.skewness(), kurtosis=life.kurtosis()
    )

    fit = bl.fit(CELLS, FAMILY)
    tests = fit.goodness_of_fit(intervals=4, random_seed=1)
    print(f"\n{tests}\n\n{tests.intervals}")
    cells = pd.DataFrame(fit.params | {"y2": tests.loc["y2", "statistic"]}, ["aluminium_cells"])

    glass = bl.compare(
        bl.datasets.load("glass_strength"), [FAMILY, "lognormal", "gamma", "weibull"]
    )
    require(fit.status == glass.loc[FAMILY, "status"] == "boundary", "alpha must go to 0")
    return (
        beside("Al-Omari, Table 1", moments, TABLE_1)
        | beside("Al-Omari, Example 1", cells, EXAMPLE_1)
        | beside("Al-Omari, Table 5", glass.assign(nll=-glass["loglik"]), TABLE_5)
    )


def simulation(full: bool) -> None:
    """Tables 2 and 3. The paper does not give its fixed censoring time: ours censors 20%."""
    true = {"theta": 1.5, "alpha": 0.7}
    life = bl.distribution(FAMILY, **true)
    end = round(float(life.ppf(0.8)), 2)

    schemes = [bl.Scheme.type1(n, end) for n in ([25, 50, 130, 350, 500] if full else [50, 500])]
    study = bl.study(FAMILY, true, schemes, replications=10_000 if full else 300, random_seed=1)
    print(f"\n{study}")
    large = study.table.query("n == 500")
    require((abs(large["bias"]) < 0.1 * large["true"]).all(), "the bias must be small at n = 500")

    # bl.study would choose the number of intervals itself, and the paper fixes it at 4.
    size, rates = 10_000 if full else 100, {}
    for n in [30, 50, 150, 350, 500] if full else [50]:
        samples = bl.simulate(life, bl.Scheme.type1(n, end), size=size, random_seed=n)
        p = pd.Series(map(y2_p_value, samples)).dropna()
        rates[n] = {f"{level:.0%}": (p <= level).mean() for level in (0.01, 0.05, 0.1)}
        rates[n]["without a p-value"] = size - len(p)
    print(f"\nShare of {size:,} true models that the chi-squared law of Y² rejects, by level:")
    print(pd.DataFrame.from_dict(rates, "index").rename_axis("n"))


def y2_p_value(data: bl.LifeData) -> float:
    tests = bl.fit(data, FAMILY).goodness_of_fit(intervals=4, replicates=0)
    return tests.loc["y2", "p_textbook"]


def main(full: bool = False) -> dict[str, str]:
    posterior()
    # Fits at the edge of the parameter space are expected, and the printed tables note them.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BoundaryWarning)
        warnings.filterwarnings("ignore", "In .* rows some replications", bl.EstimateWarning)
        tables = data_analysis()
        simulation(full)
    return tables


if __name__ == "__main__":
    main(full_requested(__doc__))
