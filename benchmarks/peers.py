"""The same tasks in the peers, each written as its manual suggests."""

from functools import partial
from typing import Any

import numpy as np
import workload


def surpyval_mle(data: Any, seed: int) -> dict:
    import surpyval

    model = surpyval.Weibull.fit(data[0], c=1 - data[1])
    return {"answer": [*model.params[::-1], *np.sqrt(np.diag(model.covariance()))[::-1]]}


def lifelines_mle(data: Any, seed: int) -> dict:
    from lifelines import WeibullFitter

    model = WeibullFitter().fit(*data)
    errors = np.sqrt(np.diag(model.variance_matrix_))[::-1]
    return {"answer": [model.rho_, model.lambda_, *errors]}


def scipy_mle(data: Any, seed: int) -> dict:
    """SciPy gives no standard errors, so it does less."""
    from scipy import stats

    censored = stats.CensoredData.right_censored(data[0], ~data[1])
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    return {"answer": [shape, scale]}


def surpyval_bayes(data: Any, seed: int) -> dict:
    import surpyval

    shape, scale = (surpyval.Gamma.from_params(each) for each in workload.PRIORS.values())
    model = surpyval.Weibull.fit_bayes(
        data[0], c=1 - data[1], priors={"alpha": scale, "beta": shape}
    )
    model.summary()
    return {"later": lambda: {"answer": [*model.param_cri("beta"), *model.param_cri("alpha")]}}


def pymc_weibull(data: Any, seed: int, metropolis: bool = False) -> dict:
    import pymc as pm

    times, failed = data
    with pm.Model():
        shape, scale = (pm.Gamma(name, *each) for name, each in workload.PRIORS.items())
        limits = np.where(failed, np.inf, times)
        pm.Censored("life", pm.Weibull.dist(shape, scale), upper=limits, observed=times)
        options = {"draws": 10_000, "step": pm.Metropolis()} if metropolis else {}
        idata = pm.sample(chains=4, random_seed=seed, progressbar=False, **options)
    return workload.from_draws(lambda: idata, workload.PRIORS)


def surpyval_regression(data: Any, seed: int) -> dict:
    """Its coefficients speed life up, so they have the other sign."""
    import surpyval

    model = surpyval.WeibullAFT.fit(data[0], data[2].T, c=1 - data[1])
    return {"answer": [model.params[1], -model.params[2], np.sqrt(model.covariance()[2, 2])]}


def lifelines_regression(data: Any, seed: int) -> dict:
    import pandas as pd
    from lifelines import WeibullAFTFitter

    columns = {f"x{i}": each for i, each in enumerate(data[2])}
    frame = pd.DataFrame(columns | {"time": data[0], "failed": data[1]})
    model, first = WeibullAFTFitter().fit(frame, "time", "failed"), ("lambda_", "x0")
    shape = np.exp(model.params_["rho_", "Intercept"])
    return {"answer": [shape, model.params_[first], model.standard_errors_[first]]}


def surpyval_regression_bayes(data: Any, seed: int) -> dict:
    import surpyval

    model = surpyval.WeibullAFT.fit_bayes(data[0], data[2].T, c=1 - data[1])
    return {"later": lambda: {"answer": [np.mean(model.param_cri("beta"))]}}


def pymc_regression(data: Any, seed: int) -> dict:
    import pymc as pm

    times, failed, covariates = data
    with pm.Model():
        shape = pm.Deterministic("shape", pm.math.exp(pm.Flat("log_shape")))
        log_scale = pm.Flat("log_scale", initval=2)
        log_scale += sum(pm.Flat(f"x{i}") * each for i, each in enumerate(covariates))
        life = pm.Weibull.dist(shape, pm.math.exp(log_scale))
        pm.Censored("life", life, upper=np.where(failed, np.inf, times), observed=times)
        idata = pm.sample(chains=4, random_seed=seed, progressbar=False)
    return workload.from_draws(lambda: idata, ["shape", "x0", "x1"])


def pymc_xgamma(times: Any, seed: int) -> dict:
    import pymc as pm

    with pm.Model():
        theta, beta = (pm.Gamma(name, *workload.VAGUE, initval=1) for name in workload.POWER_XGAMMA)
        y = times**beta
        density = theta**2 / (1 + theta) * (1 + theta * y**2 / 2) * beta * y / times
        pm.Potential("life", pm.math.log(density) - theta * y)
        idata = pm.sample(chains=4, random_seed=seed, progressbar=False)
    return workload.from_draws(lambda: idata, workload.POWER_XGAMMA)


workload.main(
    {
        "SurPyval": surpyval_mle,
        "lifelines": lifelines_mle,
        "SciPy": scipy_mle,
        "fit_bayes": surpyval_bayes,
        "nuts": pymc_weibull,
        "mh": partial(pymc_weibull, metropolis=True),
        "xgamma": pymc_xgamma,
        "SurPyval regression": surpyval_regression,
        "lifelines regression": lifelines_regression,
        "regression_bayes": surpyval_regression_bayes,
        "regression_nuts": pymc_regression,
    }
)
