"""Whether a family fits the data, and which family fits best."""
