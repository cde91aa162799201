"""Priors: for one parameter, for all together and by default; and the modes that they give."""
