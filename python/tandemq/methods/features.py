"""What the methods for plain series share."""

from __future__ import annotations

from ..model.errors import InputError
from ..text import figure


def overloaded(supply: float, capacity: float, per: str = "time unit") -> InputError:
    """For the calls that take rates and no `Line`."""
    return InputError(
        f"the line is overloaded: {figure(supply)} jobs per {per} arrive and the capacity is "
        f"{figure(capacity)}, a load of {supply / capacity:.4g}; give a load clearly below 1"
    )
