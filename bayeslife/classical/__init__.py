"""Point estimates and confidence intervals."""
