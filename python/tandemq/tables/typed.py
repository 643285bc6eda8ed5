"""Times and rates as people type them for a line that is known, such as 20min or 55/h."""

from __future__ import annotations

import math
from itertools import pairwise

from ..model import checks
from ..model.errors import InputError
from ..model.hours import Periods, hours_of
from ..model.line import Line
from ..model.units import DAY, HOUR, SECONDS, WEEK, shown_rate
from . import cells
from .words import NOUNS, PACKS, folded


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
    """Per elapsed time. A plain number is per hour, or per day in a line that counts days."""
    value, unit = parsed(flag, text, ("rate",), "a rate, such as 55/h")
    if unit is None:
        return value / shown_rate(line.time_unit)[0]
    if not unit.seconds:
        raise checks.refuse(flag, text, "a rate per s, min, h or d")
    return value * _seconds(flag, text, line) / unit.seconds


def throughput(flag: str, text: str, line: Line) -> float:
    """A rate of finished jobs, which may be given in what they hold. It counts working time, as
    printed rates do."""
    value, unit = parsed(flag, text, ("rate",), "a rate, such as 55/h or 400/shift")
    hours = hours_of(line)
    if unit is None:
        return value / hours.rate()[0]
    made = per_second(value, unit, hours.periods()) * _seconds(flag, text, line)
    return made / in_one_job(flag, unit, line)


def per_second(value: float, unit: cells.Unit, periods: Periods) -> float:
    """From an output per working hour, shift, day or week to one per elapsed second."""
    name = {0: "shift", DAY: "day", WEEK: "week"}.get(unit.seconds)
    return value / (periods[name][1] if name else periods["hour"][1] * unit.seconds / HOUR)


def pieces_packed(line: Line) -> int:
    """The single pieces in a finished case or pallet of a plain row of machines, and else 1."""
    if NOUNS.get(folded(line.unit or "")) not in PACKS:
        return 1
    ways = [(link.source, link.target, link.quantity) for link in line.links or ()]
    in_a_row = line.links is None or ways == [(*pair, 1) for pair in pairwise(line.names)]
    is_plain = in_a_row and all(station.yields == 1 for station in line)
    return math.prod(station.pack for station in line) if is_plain else 1


def in_one_job(field: str, unit: cells.Unit | None, line: Line) -> int:
    """How many of the things that the unit counts make one of the line's finished jobs."""
    noun, own = unit.noun if unit else "", NOUNS.get(folded(line.unit or ""))
    packs = [station.pack for station in line if station.pack > 1]
    if noun in ("", own) or (noun == "pieces" and not (packs and line.unit)):
        return 1
    if not packs and own in (None, "pieces") and not (line.unit and noun in PACKS):
        return 1
    if (pieces := pieces_packed(line)) > 1 and noun not in (*PACKS, "pieces", "cycles", "batches"):
        return pieces
    jobs = line.unit or "finished packs"
    raise InputError(
        f"{field} is in {noun}, but the line's output counts {jobs}; give it in {jobs}, "
        "as a number without their name"
    )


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


def numbers(flag: str, text: str) -> float | list[float]:
    advice = "a number, or one per buffer with commas between"
    values = [parsed(flag, word, (), advice).value for word in text.split(",")]
    return values if len(values) > 1 else values[0]
