"""What can be asked of a fit or a posterior, and what their answers have in common."""
