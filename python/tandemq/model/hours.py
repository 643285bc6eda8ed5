"""A plant's working hour, shift, day and week, and its output as a planner reads it in them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .. import text
from .calendar import Calendar
from .line_fields import LineFields
from .units import DAY, HOUR, SECONDS, WEEK, TimeUnit, duration_text, shown_rate, time_text

_USUAL_SHIFT = 8 * HOUR
# Each period's label, and the elapsed seconds that one of them takes on average.
Periods = dict[str, tuple[str, float]]


class Hours(NamedTuple):
    """Turns rates per elapsed `unit` into those that are shown.

    Attributes:
        noun: what the output is counted in.
        calendar: when the station works at which the jobs leave.
        shift: a shift's working time in seconds, if it is stated.
        closes: whether any station is ever closed.
        is_shared: whether all stations have that calendar.
        stands_still: whether nothing arrives or moves while they are closed.
        by_week: for gains between calendars, whose working hours cannot be compared.
        packs: whether a station packs, so that the jobs in the line are not all of one size.
    """

    unit: TimeUnit | None
    noun: str = "jobs"
    calendar: Calendar | None = None
    shift: float | None = None
    closes: bool = False
    is_shared: bool = False
    stands_still: bool = False
    by_week: bool = False
    packs: bool = False

    @property
    def open_share(self) -> float:
        return self.calendar.open_share if self.calendar else 1.0

    def periods(self) -> Periods:
        return _periods(self.calendar, SECONDS[self.unit or "s"], self.shift)

    def rate(self) -> tuple[float, str]:
        """The factor to the rate that is shown, and that rate's name."""
        if self.unit is None or not (self.calendar or self.by_week):
            return shown_rate(self.unit, self.noun)
        period = "week" if self.by_week else "day" if self.unit == "d" else "hour"
        name = period if self.by_week else f"working {period}"
        return self.periods()[period][1] / SECONDS[self.unit], f"{self.noun} per {name}"

    def heading(self) -> str:
        name = self.rate()[1]
        return name[0].upper() + name[1:]

    def rate_text(self, value: float, error: float | None = None) -> str:
        factor, name = self.rate()
        return f"{text.with_error(value * factor, error and error * factor)} {name}"

    def output_text(self, value: float, error: float | None = None) -> str:
        """Per working hour and per shift."""
        shown = self.rate_text(value, error)
        if self.unit is None:
            return shown + ", closed time included" * self.closes
        if self.unit == "d":
            return shown
        periods = self.periods()
        (_, hour), (_, shift) = periods["hour"], periods["shift"]
        length = shift / SECONDS[self.unit]
        made = text.with_error(value * length, error and error * length)
        return f"{shown}, {made} per shift of {shift / hour:.3g} h"

    def gain_texts(self, gains: Iterable[tuple[float, float]]) -> list[str]:
        """Changes in throughput with their errors."""
        factor, pairs = self.rate()[0], list(gains)
        return text.changes(*([factor * pair[k] for pair in pairs] for k in (0, 1)))

    def lead_time_text(self, value: float, error: float | None) -> str:
        shown = time_text(value, error, self.unit)
        if not self.closes or math.isinf(value):
            return shown
        shown += ", closed hours included" if self.unit else ", closed time included"
        if not self.stands_still:
            return shown
        worked = duration_text(value * self.open_share, self.unit, 3, own=False)
        return f"{shown}; {worked} of working time".replace("\u00a0", " ")


def hours_of(line: LineFields, shift: float | None = None) -> Hours:
    """`shift` is in the line's unit. By default it is that of the line's own tables."""
    unit = line.time_unit
    stated = getattr(vars(line).get("_goal"), "shift", None)
    seconds = shift * SECONDS[unit] if shift and unit else stated
    has_own = not line._plain and any(station.calendar for station in line)
    packs = not line._plain and any(station.pack > 1 for station in line)
    if not (has_own or line.calendar):
        return Hours(unit, line._noun, None, seconds, packs=packs)
    moves = line.routes or line.arrivals or any(own.transit for own in line.links or line.stations)
    calendar = _exit_calendar(line)
    stands_still = not (has_own or moves)
    return Hours(unit, line._noun, calendar, seconds, True, not has_own, stands_still, packs=packs)


def _exit_calendar(line: LineFields) -> Calendar | None:
    if line.routes:  # lots leave a shop anywhere, so it works while its longest hours last
        calendars = {id(station.calendar): station.calendar for station in line}.values()
        return line.calendar or max(calendars, key=lambda own: own.open_share if own else 1)
    feeding = {link.source for link in line.links or () if not (link.carriers or link.share)}
    last = next((s for s in reversed(line.stations) if s.name not in feeding), line.stations[-1])
    return last.calendar or line.calendar


def _periods(calendar: Calendar | None, unit: float, shift: float | None) -> Periods:
    length = shift or _USUAL_SHIFT
    if calendar is None:
        return {
            "hour": ("hour", HOUR),
            "shift": (f"shift of {length / HOUR:.3g} h", length),
            "day": ("day of 24 h", DAY),
            "week": ("week of 7 such days", WEEK),
        }
    unit = SECONDS[calendar.time_unit] if calendar.time_unit else unit
    period, share = calendar.period * unit, calendar.open_share
    day = DAY
    if DAY < period < 1000 * WEEK:
        day = period / _working_days(calendar, unit)
    if not shift and period >= DAY:
        length = day * share / max(round(day * share / _USUAL_SHIFT), 1)
    return {
        "hour": ("working hour", HOUR / share),
        "shift": (f"shift of {length / HOUR:.3g} working hours", length / share),
        "day": (f"day of {day * share / HOUR:.3g} working hours", day),
        "week": (f"week of {WEEK / day:.2g} such days", WEEK),
    }


def _working_days(calendar: Calendar, unit: float) -> int:
    """Those with a third of the longest day's hours, so that a night shift's end is none."""
    hours = defaultdict[int, float](float)
    for start, end in calendar.open:
        for day in range(int(start * unit // DAY), math.ceil(end * unit / DAY)):
            hours[day] += min(end * unit, (day + 1) * DAY) - max(start * unit, day * DAY)
    least = max(hours.values()) / 3 * (1 - 1e-9)
    return sum(worked >= least for worked in hours.values())
