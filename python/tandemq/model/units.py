"""Units of time, and rates and durations as a planner reads them."""

from __future__ import annotations

import math
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from .. import text
from . import checks

TimeUnit = Literal["s", "min", "h", "d"]
SECONDS: dict[TimeUnit, float] = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
HOUR, DAY, WEEK = SECONDS["h"], SECONDS["d"], 7 * SECONDS["d"]
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def is_duration(value: object) -> bool:
    """Whether it is a timedelta, or an array or a column of them."""
    return isinstance(value, timedelta) or getattr(getattr(value, "dtype", 0), "kind", "") == "m"


def in_unit(field: str, value: Any, unit: TimeUnit | None) -> Any:
    """Durations, also in a list or a dict, become numbers. All else is left to its own check."""
    if isinstance(value, list | tuple) and any(map(is_duration, value)):
        return [in_unit(field, item, unit) if is_duration(item) else item for item in value]
    if isinstance(value, dict) and any(map(is_duration, value.values())):
        return dict(zip(value, in_unit(field, list(value.values()), unit), strict=True))
    if not is_duration(value):
        return value
    if unit is None:
        raise checks.refuse(field, value, "a number, or the line a time_unit")
    if isinstance(value, timedelta):
        return value.total_seconds() / SECONDS[unit]
    durations = np.asarray(value)
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise checks.refuse(field, value, "a duration in weeks or a smaller unit")
    return (durations / np.timedelta64(1, "s") / SECONDS[unit])[()]


def shown_rate(unit: TimeUnit | None, noun: str = "jobs") -> tuple[float, str]:
    """The factor from jobs per `unit` to the rate that is shown, and that rate's name."""
    if unit is None or unit == "d":
        return 1.0, f"{noun} per day" if unit else f"{noun} per time unit"
    return SECONDS["h"] / SECONDS[unit], f"{noun} per hour"


def rate_text(value: float, error: float | None, unit: TimeUnit | None, noun: str = "jobs") -> str:
    factor, name = shown_rate(unit, noun)
    return f"{text.with_error(value * factor, error and error * factor)} {name}"


def time_text(value: float, error: float | None, unit: TimeUnit | None) -> str:
    """A duration, repeated in a handier unit if there is one."""
    if math.isinf(value):
        return text.figure(value)
    shown = f"{text.with_error(value, error)} {unit or 'time units'}"
    factor, handy = handy_unit(value, unit)
    return shown if handy == unit else f"{shown} ({text.figure(value * factor, 3)} {handy})"


def duration_text(value: float, unit: TimeUnit | None, digits: int = 4, own: bool = True) -> str:
    """With `own` it stays in `unit` where that reads well, so that stations can be compared."""
    factor, shown = (1.0, unit) if own and 0.1 <= value < 1000 else handy_unit(value, unit)
    figure = text.figure(value * factor, digits)
    if "." in figure and "e" not in figure:
        figure = figure.rstrip("0").rstrip(".")
    return f"{figure}\u00a0{shown or ''}".strip()


def handy_unit(duration: float, unit: TimeUnit | None) -> tuple[float, TimeUnit | None]:
    """The factor to the unit in which people would give this duration, and that unit."""
    if unit is None or duration == 0 or (unit in ("h", "d") and duration >= 1):
        return 1.0, unit
    seconds = duration * SECONDS[unit]
    handy: TimeUnit = "h" if seconds >= 7200 else "min" if seconds >= 120 else "s"
    return SECONDS[unit] / SECONDS[handy], handy


def lead_time_unit(duration: float, unit: TimeUnit | None) -> tuple[float, TimeUnit | None]:
    """As `handy_unit`, but from three days on in days."""
    if unit and duration * SECONDS[unit] >= 3 * DAY:
        return SECONDS[unit] / DAY, "d"
    return handy_unit(duration, unit)
