"""Models: parameters and a row's columns give that row's law. One family is the simplest."""
