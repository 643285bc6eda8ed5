"""Lines and results in files."""
