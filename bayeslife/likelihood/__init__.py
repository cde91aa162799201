"""The one likelihood for every kind of censoring, and priors: in PyMC and as batched kernels."""
