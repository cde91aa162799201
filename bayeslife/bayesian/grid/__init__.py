"""Posteriors of up to three parameters, integrated on grids that check their own error."""
