"""Time stamps that are numbers: what they count, and from when."""

from __future__ import annotations

import numpy as np

from ..model.checks import Floats, shown
from ..model.errors import InputError
from ..model.units import DAY
from ..tables.layout import mapping
from .columns import Column

_RECENT = (25 * 365 * DAY, 100 * 365 * DAY)  # from 1995 to 2070
_LONGEST = 5e8  # seconds, which no counter reaches from a zero of its own
# The seconds of a step, those from the zero to 1970, and whether the zero is in UTC.
_EPOCHS = {
    "s since 1970": (1, 0, True),
    "ms since 1970": (1e-3, 0, True),
    "microseconds since 1970": (1e-6, 0, True),
    "ns since 1970": (1e-9, 0, True),
    "ticks of 100 ns since 1970": (1e-7, 0, True),
    "ticks of 100 ns since 1601": (1e-7, 11_644_473_600, True),
    "ticks of 100 ns since the year 1": (1e-7, 62_135_596_800, False),
    "Excel's days": (DAY, 25_569 * DAY, False),
    "Julian days": (DAY, 2_440_587.5 * DAY, False),
}


def since_1970(numbers: Floats, column: Column) -> tuple[Floats, str, bool] | None:
    """The seconds, what the numbers count and whether in UTC, if that makes them recent dates."""
    low, middle, high = np.nanquantile(numbers, [0.02, 0.5, 0.98])
    for name, (step, zero, is_utc) in _EPOCHS.items():
        is_recent = _RECENT[0] < middle * step - zero < _RECENT[1]
        is_recent &= step < DAY or (high - low < 2000 and low * step - zero > _RECENT[0])
        if is_recent and (not column.unit or column.unit.seconds == step):
            # The last digits of so large a float are noise.
            digits = 3 if step == DAY else 4 if zero else 6
            return np.round(numbers * step - zero, digits), name, is_utc
    return None


def from_own_zero(numbers: Floats, column: Column) -> Floats:
    seconds = numbers * ((column.unit and column.unit.seconds) or 1)
    if (middle := np.nanmedian(seconds)) > _LONGEST:
        raise InputError(
            f"column {shown(column.title)} has numbers such as {np.nanmedian(numbers):.0f}, which "
            f"are no dates, and {middle / 365 / DAY:,.0f} years as a time; give their unit, as "
            f"with {mapping(column.title, 'time (ms)')}, or export dates"
        )
    return seconds


def since_midnight(numbers: Floats, day: Floats, column: Column) -> Floats | None:
    """The times of day that numbers beside a date stand for. None if they run on over the days."""
    known = np.isfinite(numbers + day)
    if not known.any():
        return None
    own, unit = numbers[known], column.unit and column.unit.seconds
    high = float(np.quantile(own, 0.99))
    whole = np.unique(np.floor(own))
    is_clock = len(whole) >= 10 and (whole % 100 < 60).all()
    if not unit and is_clock and (whole % 10_000 < 6000).all() and 2400 < high <= 240_000:
        return np.asarray(numbers - 40 * (numbers // 100) - 2400 * (numbers // 10_000))  # hhmmss
    # Small numbers may be hours, minutes or hhmm.
    if (unit or high > 2400) and high * (unit or 1) <= DAY:
        return numbers * (unit or 1)
    days = day[known][np.lexsort((day[known], own))]
    runs_on = np.mean(days < np.maximum.accumulate(days)) < 0.01
    if runs_on and (unit or (np.ptp(days) and 0.5 < (np.ptp(own) + DAY) / np.ptp(days) < 3)):
        return None
    if unit and high * unit < 2 * DAY:  # a night shift counts on past midnight
        return numbers * unit
    raise InputError(
        f"column {shown(column.title)} has numbers up to {high:g} beside a date; give the time of "
        f"day as 14:05:30, or its unit, as with {mapping(column.title, 'time (ms)')}"
    )
