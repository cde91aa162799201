"""Every property of a lifetime distribution, from its density, tails and quantiles."""
