"""Times, rates and lists on the command line."""

from __future__ import annotations

import math

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.units import SECONDS, shown_rate
from ..tables import cells


def parsed(flag: str, text: str, kinds: tuple[str, ...], example: str) -> cells.Quantity:
    value = None if "," in text else cells.quantity(text, ".")
    if value is None or (value.unit and value.unit.kind not in kinds):
        raise checks.refuse(flag, text, example)
    return value


def _seconds(flag: str, text: str, line: Line) -> float:
    if line.time_unit is None:
        raise InputError(f"{flag} is {text!r}, but the file's times have no unit; give --time-unit")
    return SECONDS[line.time_unit]


def duration(flag: str, text: str, line: Line) -> float:
    """A plain number is in the line's unit."""
    value, unit = parsed(flag, text, ("time",), "a time, such as 90s, 20min or 7.5h")
    return value * unit.seconds / _seconds(flag, text, line) if unit else value


def rate(flag: str, text: str, line: Line) -> float:
    """A plain number is in the unit in which rates are printed."""
    value, unit = parsed(flag, text, ("rate",), "a rate, such as 55/h")
    if unit is None:
        return value / shown_rate(line.time_unit)[0]
    if not unit.seconds:
        raise checks.refuse(flag, text, "a rate per s, min, h or d")
    return value * _seconds(flag, text, line) / unit.seconds


def speed(flag: str, text: str, line: Line) -> float:
    """A machine's rate in single pieces, such as 38000 or 630/min."""
    unit = parsed(flag, text, ("rate",), "a speed, such as 38000/h").unit
    if unit and unit.noun not in ("", "pieces", line.unit) and any(s.pack > 1 for s in line):
        raise checks.refuse(flag, text, "a speed in the jobs that come in, without their name")
    return rate(flag, text, line)


def gap(flag: str, text: str, line: Line) -> float:
    """The time between arrivals, given as that or as a rate."""
    value, unit = parsed(flag, text, ("time", "rate"), "a time such as 50s, or a rate such as 70/h")
    if unit and unit.kind == "rate":
        return 1 / rate(flag, text, line) if value else math.inf
    return duration(flag, text, line)


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def numbers(flag: str, text: str) -> float | list[float]:
    advice = "a number, or one per buffer with commas between"
    values = [parsed(flag, word, (), advice).value for word in text.split(",")]
    return values if len(values) > 1 else values[0]
