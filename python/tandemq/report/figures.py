"""Figures in the plant's own words, with no more digits than their errors support."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import text
from ..model.hours import hours_of
from ..model.line import Line
from ..model.result import Result
from ..model.units import SECONDS, duration_text, handy_unit
from ..tables.draft import Goal
from ..tables.output import output_of

MINUS, PLUS_MINUS = "\u2212", "\u00b1\u00a0"
_FEW = 10  # a period in which fewer jobs are made is too short to state gains in


class Period(NamedTuple):
    """`length` is the elapsed time, in the line's unit, that one of them takes on average.

    `hours` are those of it that are worked.
    """

    name: str
    length: float
    hours: float = 0


def last_digit(value: float, error: float, digits: int = 4) -> int:
    """As in `round`: the error's first, with `digits` significant digits at most."""
    own = digits - 1 - math.floor(math.log10(abs(value) or 1))
    return min(own, -math.floor(math.log10(error / 0.95))) if 0 < error < math.inf else own


def rough_digit(value: float, error: float) -> int:
    """Three digits or two. With one, a figure could not be compared with its neighbours."""
    return max(last_digit(value, error, 3), last_digit(value, 0, 2))


def fixed(value: float, digit: int, signed: bool = False) -> str:
    if math.isinf(value):
        return text.figure(value)
    shown = f"{round(value, digit) + 0.0:{'+' * signed},.{max(digit, 0)}f}"
    return shown.replace("-", MINUS)


def measured(value: float, error: float | None) -> tuple[str, str]:
    """The figure, and its margin if it has one."""
    if math.isinf(value):
        return text.figure(value), ""
    digit = last_digit(value, error or 0)
    if not error or math.isinf(error):
        return fixed(value, digit), ""
    return fixed(value, digit), PLUS_MINUS + fixed(max(error, 10.0**-digit), digit)


def percent(share: float, error: float = 0, signed: bool = False) -> str:
    return fixed(100 * share, 0 if error > 0.005 else 1, signed) + "%"


def changes(pairs: Sequence[tuple[float, float]]) -> list[str]:
    """Differences with their margins, all to the same digit."""
    largest = max((abs(value) for value, _ in pairs if math.isfinite(value)), default=0)
    digit = last_digit(largest, max((error for _, error in pairs), default=0), 3)
    return [
        fixed(value, digit, signed=True)
        + (f"\u00a0{PLUS_MINUS}{fixed(max(error, 10.0**-digit), digit)}" if error else "")
        for value, error in pairs
    ]


def amount(value: float, error: float = 0) -> str:
    """Of money that is worked out, unlike a price."""
    return fixed(value, min(last_digit(value, error, 3), 0 if abs(value) >= 10 else 2))


class Figures:
    """
    Attributes:
        hour: the period of rates. For a line in days it is the day, and without a unit the unit.
        longer: the shift and the week, if the line's times have a unit.
        brief: the period in which gains are stated.
        demand: in jobs per elapsed time, like a throughput.
        error: the throughput's, as a share of it.
    """

    def __init__(self, line: Line, result: Result, goal: Goal, shift: float | None = None) -> None:
        self.unit, self._time_unit = line._noun, line.time_unit
        self.error = (result.throughput_error or 0) / result.throughput
        self.hour, self.longer = Period("time unit", 1), list[Period]()
        self.demand: float | None = None
        if (output := output_of(line, result, goal, shift)) and line.time_unit:
            seconds = SECONDS[line.time_unit]
            periods = {
                name: Period(name, length / seconds, length / output.periods["hour"][1])
                for name, (_, length) in output.periods.items()
            }
            hour = periods["hour"]._replace(name=output.periods["hour"][0])
            self.hour = periods["day"] if line.time_unit == "d" else hour
            self.longer = [periods["shift"], periods["week"]]
            self.demand = output.demand and output.demand * seconds
        enough = (period for period in self.longer if result.throughput * period.length >= _FEW)
        self.brief = next(enough, self.longer[-1] if self.longer else self.hour)
        self._open_share, self.stay_note = _clock_of_stays(line)

    def per(self, period: Period | None = None) -> str:
        return f"{self.unit} per {(period or self.hour).name}"

    def heading(self, period: Period | None = None) -> str:
        words = self.per(period)
        return words[0].upper() + words[1:]

    def gains(
        self, pairs: Sequence[tuple[float, float]], period: Period | None = None
    ) -> list[str]:
        length = (period or self.hour).length
        return changes([(length * gain, length * error) for gain, error in pairs])

    def gain(self, gain: float, error: float, period: Period | None = None) -> str:
        return f"{self.gains([(gain, error)], period)[0]} {self.per(period)}"

    def stay(
        self, time: float, error: float | None, like: float | None = None, line: Line | None = None
    ) -> str:
        """A job's time in the plant, or in a variant, in the unit that suits the time `like`."""
        if math.isinf(time):
            return "grows"
        like = time if like is None or math.isinf(like) else like
        factor, unit = handy_unit(like * self._open_share, self._time_unit)
        factor *= self._open_share if line is None else _clock_of_stays(line)[0]
        digit = rough_digit(factor * time, factor * (error or 0))
        return f"{fixed(factor * time, digit)}\u00a0{unit or 'time units'}"

    def duration(self, time: float, digits: int = 3) -> str:
        shown = duration_text(time, self._time_unit, digits, own=False)
        return shown if self._time_unit else f"{shown} time units"


def _clock_of_stays(line: Line) -> tuple[float, str]:
    """A plant that closes as a whole stands still meanwhile, so those hours can be left out."""
    hours = hours_of(line)
    if hours.stands_still:
        return hours.open_share, "in working time"
    return 1, "closed hours included" * hours.closes
