"""Routings, work centres and demand, as planning systems export them."""
