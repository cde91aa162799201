"""What ``bayeslife analyze fluid_34kv --family weibull --at 1 5`` does, in plain PyMC."""

import json

import arviz as az
import numpy as np
import pymc as pm
from workload import PRIORS

times = np.array([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35])
removed = np.array([0, 0, 3, 0, 3, 0, 0, 5])
at = np.array([1.0, 5.0])

with pm.Model():
    shape, scale = (pm.Gamma(name, *settings) for name, settings in PRIORS.items())
    pm.Weibull("failures", shape, scale, observed=times)
    pm.Potential("withdrawn", -removed * (times / scale) ** shape)
    pm.Deterministic("R", pm.math.exp(-((at / scale) ** shape)))
    pm.Deterministic("h", shape / scale * (at / scale) ** (shape - 1))
    mode = pm.find_MAP(progressbar=False, jitter=False, return_inferencedata=False)
    idata = pm.sample(chains=4, random_seed=1, progressbar=False)

table = az.summary(idata, round_to="none")
print(mode, table, json.dumps(table.loc[["R[0]", "R[1]"], "mean"].tolist()), sep="\n")
