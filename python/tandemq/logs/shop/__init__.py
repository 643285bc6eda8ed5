"""A job shop from its confirmations: a row for each order and operation."""
