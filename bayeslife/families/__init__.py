"""Lifetime distributions. Each is a `Family`: a short record of PyTensor formulas."""
