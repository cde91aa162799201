"""A hierarchical model of several production batches. The data are simulated, not real.

Life is Weibull with one shape, and the log scales of the batches are normal. A batch with few
failures, or none, borrows strength from the others. This is the model of
bl.regression("weibull", batch="batch") in plain PyMC, and is checked against it.
"""

import numpy as np
import pandas as pd
import pymc as pm
from checking import require, summarise

import bayeslife as bl

TRUE = {"shape": 2.0, "mu": np.log(1000), "tau": 0.4}
UNITS = [40, 40, 30, 30, 20, 20, 10, 10, 5, 3]  # on test from each batch
END = 800  # hours


def simulate_batches() -> tuple[pd.DataFrame, np.ndarray]:
    """The rows of all the tests with their batch, and the true scale of each batch."""
    rng = np.random.default_rng(1)
    scales = rng.lognormal(TRUE["mu"], TRUE["tau"], len(UNITS))
    rows = []
    for batch, (n, scale) in enumerate(zip(UNITS, scales, strict=True)):
        life = bl.distribution("weibull", shape=TRUE["shape"], scale=scale)
        test = bl.simulate(life, bl.Scheme.type1(n, END), random_seed=rng)
        rows.append(test.to_frame().assign(batch=batch))
    return pd.concat(rows), scales


def main() -> None:
    rows, true_scales = simulate_batches()
    data = bl.LifeData.interval(rows["lower"], rows["upper"], counts=rows["count"])
    print(f"Simulated data: {data}")

    with pm.Model(coords={"batch": range(len(UNITS))}):
        shape = pm.LogNormal("shape", mu=0, sigma=1)
        mu = pm.Flat("mu", initval=np.log(1000))
        tau = pm.HalfNormal("tau", sigma=1)
        # Standardised effects avoid the funnel as tau goes to 0.
        effect = pm.Normal("effect", dims="batch")
        scale = pm.Deterministic("scale", pm.math.exp(mu + tau * effect), dims="batch")
        life = bl.Weibull.dist(shape=shape, scale=scale[rows["batch"].to_numpy()])
        bl.observe("life", life, data)
        idata = pm.sample(4000, chains=4, target_accept=0.95, random_seed=1, progressbar=False)
    summarise(idata)

    draws = idata.posterior.to_dataset().stack(draws=("chain", "draw"))
    limits = np.quantile(draws["scale"], [0.025, 0.5, 0.975], axis=-1).T
    table = pd.DataFrame(limits, columns=["lower", "median", "upper"]).rename_axis("batch")
    failures = rows.query("lower == upper").groupby("batch")["count"].sum()
    table = table.assign(true=true_scales, units=UNITS, failures=failures).fillna({"failures": 0})
    print(f"\nThe scale of each batch, in hours:\n{table.round().astype(int)}")

    new_scale = np.random.default_rng(2).lognormal(draws["mu"], draws["tau"])
    new = bl.distribution("weibull", shape=draws["shape"], scale=new_scale).sf(300)
    print("\nR(300) of a new batch, 2.5%, 50% and 97.5%:", np.quantile(new, [0.025, 0.5, 0.975]))

    for name, value in TRUE.items():
        low, high = np.quantile(draws[name], [0.005, 0.995])
        require(low < value < high, f"the 99% interval of {name} must hold its true value")

    priors = {"shape": pm.LogNormal.dist(0, 1), "sd(batch)": pm.HalfNormal.dist(1)}
    model, labelled = (
        bl.regression("weibull", batch="batch"),
        data.with_columns(batch=list(rows["batch"])),
    )
    other = bl.sample(labelled, model, priors, draws=4000, random_seed=1).estimate()
    for name, its in (("shape", "shape"), ("tau", "sd(batch)")):
        gap = abs(draws[name].mean() - other[its]) / draws[name].std()
        require(gap < 0.15, f"bl.regression must give the same posterior mean of {name}")


if __name__ == "__main__":
    main()
