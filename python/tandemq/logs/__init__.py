"""Lines from a plant's logs of parts and stops, and lines checked against such logs."""
