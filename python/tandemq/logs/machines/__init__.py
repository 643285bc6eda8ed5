"""A series from the states and the piece counters of its machines, which name no part."""
