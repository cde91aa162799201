"""Boudjerda (2025): maximum likelihood and Bayes estimates for the power xgamma distribution."""

import pandas as pd
import pymc as pm
from checking import beside, full_requested, require, require_coverage, summarise

import bayeslife as bl

# The paper gives no values for its gamma priors, its LINEX weight, or the time in R(t) and h(t).
PRIORS = {"theta": bl.GammaPrior(2, 1), "beta": bl.GammaPrior(2, 1)}
W, TIME = 0.5, 0.5

# "!" marks a printed figure that is wrong.
TABLE_1 = """
theta,beta  q_0.1      q_0.5       q_0.9
1,2         1.425089!  1.682972!   2.19868!
3,1         0.627785!  0.8920671!  1.556013!
"""
AIC = """
family        repair_times  kevlar     bladder_cancer
power_xgamma  249.2266!     276.1246!  1078.027!
xgamma        454.2786!     343.8371!  3816.778!
gamma         324.556!      381.2435!  4231.763!
weibull       317!          427.217!   14935.95!
gamma_lindley 276.3694!     407.8128!  4254.786!
lomax         391.335!      504.7896!  9876.2234!
lindley       274.3694!     624.0857!  6538.435!
"""
ESTIMATES = """
data            theta    beta     ks        xgamma_theta  lindley_theta
repair_times    1.2319!  0.4240!  0.225!    1.5452!       0.4242
kevlar          1.2310!  0.7138!  0.02631!  1.0331        0.7947
bladder_cancer  1.2378!  0.6401!  0.67188!  0.8571!       0.9943!
"""
RIVALS = ["xgamma", "gamma", "weibull", "gamma_lindley", "lomax", "lindley"]


def posterior() -> None:
    with pm.Model():
        theta = pm.Gamma("theta", alpha=2, beta=1)
        beta = pm.Gamma("beta", alpha=2, beta=1)
        times = bl.datasets.table("repair_times")["time"]
        bl.PowerXgamma("repair_time", theta=theta, beta=beta, observed=times)
        idata = pm.sample(2000, chains=4, target_accept=0.9, random_seed=1, progressbar=False)

    data = bl.datasets.load("repair_times")
    summarise(idata, bl.sample(data, "power_xgamma", PRIORS, method="quadrature").estimate())
    print("\nThe paper's three estimators, with its Metropolis–Hastings sampler:")
    print(
        bl.compare_methods(data, "power_xgamma", PRIORS, at=TIME, w=W, method="mh", random_seed=1)
    )


def data_analysis() -> dict[str, str]:
    lives = bl.distribution("power_xgamma", theta=[1, 3], beta=[2, 1])
    quantiles = pd.DataFrame({f"q_{p}": lives.ppf(p) for p in (0.1, 0.5, 0.9)}, ["1,2", "3,1"])

    aic, estimates = pd.DataFrame(), {}
    for name in ("repair_times", "kevlar", "bladder_cancer"):
        ranks = bl.compare(bl.datasets.load(name), ["power_xgamma", *RIVALS])
        aic[name], found = ranks["aic"], ranks["estimates"]
        estimates[name] = found["power_xgamma"] | {
            "ks": ranks.loc["power_xgamma", "ks"],
            "xgamma_theta": found["xgamma"]["theta"],
            "lindley_theta": found["lindley"]["theta"],
        }
    beaten = aic.loc[["gamma", "weibull"]] < aic.loc["power_xgamma"]
    require(beaten.all(axis=None), "the gamma and the Weibull must fit better than power xgamma")
    return (
        beside("Boudjerda, Table 1", quantiles, TABLE_1)
        | beside("Boudjerda, Tables 8, 10 and 12", aic, AIC)
        | beside("Boudjerda, Tables 9, 11 and 13", pd.DataFrame(estimates).T, ESTIMATES)
    )


def simulation(full: bool) -> None:
    """Tables 2 to 7. The study integrates each posterior, where the paper sampled it."""
    study = bl.study(
        "power_xgamma",
        [{"theta": 0.8, "beta": 0.5}, {"theta": 3, "beta": 0.8}],
        [bl.Scheme.complete(n) for n in ([10, 30, 50, 100, 250, 500] if full else [30])],
        ["mle", "bayes", f"linex({W})"],
        priors=PRIORS,
        at=TIME,
        replications=1000 if full else 200,
        random_seed=1,
    )
    print(f"\n{study}")
    require_coverage(study.table.query("method == 'bayes' and n >= 30"), 0.95)


def main(full: bool = False) -> dict[str, str]:
    posterior()
    tables = data_analysis()
    simulation(full)
    return tables


if __name__ == "__main__":
    main(full_requested(__doc__))
