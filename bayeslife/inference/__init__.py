"""Estimates and intervals, classical and Bayesian. One fit is a batch of one."""
