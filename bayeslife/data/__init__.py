"""Life data, the censoring schemes that produce them, and the readers of files."""
