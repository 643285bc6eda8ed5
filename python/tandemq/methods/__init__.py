"""The ways to evaluate a line."""
