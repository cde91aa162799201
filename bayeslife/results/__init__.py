"""`Fit` and `Posterior`, which offer what the layers below can do, and the calls that make them."""
