"""A plant's output per hour, shift, day and week, against its demand."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from .. import text
from ..model import checks
from ..model.calendar import Calendar
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from ..model.typed import Json
from ..model.units import DAY, HOUR, SECONDS, WEEK
from . import cells
from .draft import Goal
from .layout import ignoring
from .typed import in_one_job

_USUAL_SHIFT = 8 * HOUR


@dataclass(frozen=True)
class Output:
    """`periods` has each one's label, and the elapsed seconds that one of them takes on average.

    `rate`, `error` and `demand` are per elapsed second.
    """

    unit: str
    periods: dict[str, tuple[str, float]]
    rate: float
    error: float | None
    demand: float | None

    def to_dict(self) -> dict[str, Json]:
        figures: dict[str, Any] = {"unit": self.unit}
        for name, (label, seconds) in self.periods.items():
            figures[f"per_{name}"] = {
                "basis": label,
                "output": self.rate * seconds,
                "error": self.error and self.error * seconds,
                "demand": self.demand and self.demand * seconds,
            }
        return figures | {"share_of_demand": self.demand and self.rate / self.demand}

    def columns(self) -> text.Columns:
        lengths = [seconds for _, seconds in self.periods.values()]
        columns = {
            "Output per": [label for label, _ in self.periods.values()],
            self.unit: [
                text.with_error(self.rate * s, self.error and self.error * s) for s in lengths
            ],
        }
        if self.demand:
            columns["Demand"] = [text.figure(self.demand * seconds) for seconds in lengths]
        return columns

    def verdict(self) -> str | None:
        if not self.demand:
            return None
        surplus, half_width = self.rate / self.demand - 1, (self.error or 0) / self.demand
        takt = text.figure(HOUR / self.periods["hour"][1] / self.demand, 3)
        if abs(surplus) <= half_width + 1e-9:
            return f"just met, as far as the error tells (takt {takt} s)"
        margin = f"{100 * abs(surplus):.{0 if half_width > 0.005 else 1}f}%"
        verdict = f"met, with {margin} to spare" if surplus > 0 else f"missed by {margin}"
        return f"{verdict} (takt {takt} s)"


def goal_of(line: Line) -> Goal:
    """What the line's own tables ask of it. A changed copy keeps it."""
    goal: Goal = vars(line).get("_goal", Goal())
    return goal


def with_demand(goal: Goal, field: str, given: object) -> Goal:
    demand = cells.quantity(given, ".") if isinstance(given, str) and "," not in given else None
    if not (demand and demand.unit and demand.unit.kind == "rate" and 0 < demand.value < math.inf):
        raise checks.refuse(field, given, "a rate, such as 50/h, 400/shift, 800/day or 4000/week")
    return replace(goal, demand=demand, takt=None)


def output_of(line: Line, result: Result, goal: Goal, shift: float | None) -> Output | None:
    """`shift` is a shift's working time, in the line's unit. None for a line without a unit."""
    if line.time_unit is None:
        if goal.demand or goal.takt:
            raise InputError(
                "there is a demand, but the file's times have no unit; give --time-unit"
            )
        return None
    unit = SECONDS[line.time_unit]
    periods = _periods(_exit_calendar(line), unit, shift * unit if shift else goal.shift)
    error, demand = result.throughput_error, _demand(line, goal, periods, unit)
    return Output(line._noun, periods, result.throughput / unit, error and error / unit, demand)


def demand_of(line: Line, goal: Goal) -> float | None:
    """In jobs per elapsed time unit of the line, as a throughput is."""
    if goal.unclear_demand and not (goal.demand or goal.takt):
        raise InputError(
            f"the answer depends on the demand, but column {checks.shown(goal.unclear_demand)} "
            "does not give it per hour, shift, day or week; do so, as in 'Demand (per day)', or go "
            f"on without it with {ignoring(goal.unclear_demand)}"
        )
    if line.time_unit is None:
        return None
    unit = SECONDS[line.time_unit]
    demand = _demand(line, goal, _periods(_exit_calendar(line), unit, goal.shift), unit)
    return demand and demand * unit


def _demand(
    line: Line, goal: Goal, periods: dict[str, tuple[str, float]], unit: float
) -> float | None:
    demand = goal.takt and HOUR / periods["hour"][1] / (goal.takt * unit)
    if goal.demand and goal.demand.unit:
        seconds = goal.demand.unit.seconds
        name = {0: "shift", DAY: "day", WEEK: "week"}.get(seconds)
        demand = goal.demand.value / (
            periods[name][1] if name else periods["hour"][1] * seconds / HOUR
        )
        demand /= in_one_job("the demand", goal.demand.unit, line)
    return demand


def _exit_calendar(line: Line) -> Calendar | None:
    if line.routes:  # lots leave a shop anywhere, so it works while its longest hours last
        calendars = (station.calendar for station in line)
        return line.calendar or max(calendars, key=lambda own: own.open_share if own else 1)
    feeding = {link.source for link in line.links or () if not (link.carriers or link.share)}
    last = next((s for s in reversed(line.stations) if s.name not in feeding), line.stations[-1])
    return last.calendar or line.calendar


def _periods(
    calendar: Calendar | None, unit: float, shift: float | None
) -> dict[str, tuple[str, float]]:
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
