"""Slow, plain and independent ways to the same answers."""
