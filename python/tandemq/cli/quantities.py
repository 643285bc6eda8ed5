"""Times, rates and lists on the command line."""

from __future__ import annotations

import math

from ..model.line import Line
from ..tables.typed import duration as duration, parsed as parsed, rate, throughput as throughput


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
