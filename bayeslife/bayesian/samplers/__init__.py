"""Ways to compute a posterior. Each takes a `Problem` and returns `Points`."""
