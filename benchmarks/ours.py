"""The tasks in bayeslife."""

from functools import partial
from typing import Any

import workload

import bayeslife as bl


def mle(data: Any, seed: int) -> dict:
    fit = bl.fit(bl.LifeData.right_censored(*data), "weibull")
    return {"answer": [*fit.params.values(), *fit.se.values()]}


def posterior(data: Any, seed: int, **options: Any) -> Any:
    priors = {name: bl.GammaPrior(*each) for name, each in workload.PRIORS.items()}
    data = bl.LifeData.right_censored(*data)
    return bl.sample(data, "weibull", priors, random_seed=seed, progress=False, **options)


def quadrature(data: Any, seed: int) -> dict:
    table = posterior(data, seed, method="quadrature").summary()
    return {"answer": table[["lower", "upper"]].to_numpy().ravel()}


def chains(data: Any, seed: int, **options: Any) -> dict:
    post = posterior(data, seed, **options)
    return workload.from_draws(lambda: post.idata, workload.PRIORS)


def with_formula(data: Any) -> tuple[Any, Any]:
    columns = {f"x{i}": each for i, each in enumerate(data[2])}
    lives = bl.LifeData.right_censored(*data[:2]).with_columns(columns)
    return lives, bl.regression("weibull", " + ".join(columns))


def regression(data: Any, seed: int) -> dict:
    fit = bl.fit(*with_formula(data))
    return {"answer": [fit.params["shape"], fit.params["x0"], fit.se["x0"]]}


def regression_nuts(data: Any, seed: int) -> dict:
    post = bl.sample(*with_formula(data), random_seed=seed, progress=False)
    return workload.from_draws(lambda: post.idata, ["shape", "x0", "x1"])


def study(data: Any, seed: int, family: str, values: dict) -> dict:
    scheme = bl.Scheme.random(len(data[0]), fraction=0.3)
    options: dict[str, Any] = {"replications": 10_000, "random_seed": seed, "progress": False}
    return {"answer": bl.study(family, values, [scheme], ["mle"], **options).table["mean"]}


VAGUE = dict.fromkeys(workload.POWER_XGAMMA, workload.VAGUE)


def xgamma_study(times: Any, seed: int) -> dict:
    table = bl.study(
        "power_xgamma",
        workload.POWER_XGAMMA,
        [bl.Scheme.complete(len(times))],
        ["bayes", "linex(0.5)"],
        priors={name: bl.GammaPrior(*each) for name, each in VAGUE.items()},
        replications=1000,
        random_seed=seed,
        progress=False,
    ).table
    return {"answer": table["mean"]}


def xgamma(times: Any, seed: int) -> dict:
    """The study's estimate for one sample, to hold against the peer's."""
    priors = {name: bl.GammaPrior(*each) for name, each in VAGUE.items()}
    post = bl.sample(bl.LifeData.complete(times), "power_xgamma", priors, method="quadrature")
    return {"answer": post.estimate().values()}


workload.main(
    {
        "mle": mle,
        "regression": regression,
        "regression_nuts": regression_nuts,
        "quadrature": quadrature,
        "nuts": chains,
        "mh": partial(chains, method="mh", draws=10_000),
        "weibull_study": partial(study, family="weibull", values={"shape": 1.5, "scale": 10}),
        "xrama_study": partial(study, family="xrama", values={"theta": 1.5}),
        "xgamma_study": xgamma_study,
        "xgamma": xgamma,
    }
)
