"""The search for a maximum, for many samples at once. One fit is a batch of one."""
