"""An accelerated life test: an insulating fluid at 26 to 34 kV, and its life at 20 kV.

Life is Weibull with one shape, and its scale follows a power law: log(scale) = a + b log(kV).
This is the model of bl.regression("weibull", "log(kv)") in plain PyMC, and is checked against it.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from checking import beside, summarise

import bayeslife as bl

TEST = bl.datasets.table("fluid_by_voltage")
DATA = bl.LifeData.complete(TEST["time"])  # or any other LifeData with a row for each voltage
CENTRE, USE = 30, 20  # kV. Measuring from the middle of the test decorrelates the coefficients.

SURVREG = """
source   a          b           shape     loglik
survreg  60.194678  -16.381800  0.725978  -253.550154
"""


def scale_at(kv: Any, log_scale: Any, b: Any) -> Any:
    return np.exp(log_scale + b * np.log(kv / CENTRE))


def observe_test(log_scale: Any, b: Any, shape: Any) -> None:
    scale = scale_at(TEST["kv"].to_numpy(), log_scale, b)
    bl.observe("life", bl.Weibull.dist(shape=shape, scale=scale), DATA)


def with_regression() -> dict[str, float]:
    """The posterior means that bl.regression gives, on a grid, under the same priors."""
    data = DATA.with_columns(kv=TEST["kv"])
    priors = {"log(kv)": bl.NormalPrior(0, 30), "shape": pm.LogNormal.dist(0, 1)}
    found = bl.sample(data, bl.regression("weibull", "log(kv)"), priors, method="quadrature")
    return {"b": found.estimate()["log(kv)"], "shape": found.estimate()["shape"]}


def posterior() -> None:
    with pm.Model():
        observe_test(
            log_scale=pm.Flat("log_scale", initval=4),
            b=pm.Normal("b", mu=0, sigma=30),
            shape=pm.LogNormal("shape", mu=0, sigma=1),
        )
        idata = pm.sample(chains=4, target_accept=0.9, random_seed=1, progressbar=False)
    summarise(idata, with_regression())

    # One distribution for each posterior draw.
    draws = {name: x.to_numpy().ravel() for name, x in idata.posterior.data_vars.items()}
    scale = scale_at(USE, draws["log_scale"], draws["b"])
    life = bl.distribution("weibull", shape=draws["shape"], scale=scale)
    answers = {
        "B10 life": life.ppf(0.1),
        "median life": life.median(),
        "R(1000)": life.sf(1000),
        "life of a new unit": life.rvs(random_seed=1),
    }
    print(f"\nAt {USE} kV, in minutes, if the power law holds that far below the test:")
    print(pd.DataFrame(answers).quantile([0.025, 0.5, 0.975]).T.round(3))


def maximum_likelihood() -> None:
    """With flat priors the posterior mode is the MLE, which R's survreg also gives."""
    with pm.Model():
        observe_test(pm.Flat("log_scale", initval=4), pm.Flat("b"), pm.HalfFlat("shape"))
        found = pm.find_MAP("BFGS", jitter=False, return_inferencedata=True, progressbar=False)
    mle = {name: x.item() for name, x in found.posterior.data_vars.items()}
    mle["a"] = mle["log_scale"] - mle["b"] * np.log(CENTRE)
    mle["loglik"] = -found.optimizer_result["fun"].item()
    beside("Maximum likelihood", pd.DataFrame(mle, ["survreg"]), SURVREG, rtol=1e-6)


def main() -> None:
    posterior()
    maximum_likelihood()


if __name__ == "__main__":
    main()
