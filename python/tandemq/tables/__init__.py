"""A line from a table with a row per station, as people keep it."""
