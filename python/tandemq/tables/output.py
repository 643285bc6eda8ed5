"""A plant's output per hour, shift, day and week, against its demand."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from .. import text
from ..model import checks
from ..model.errors import InputError
from ..model.hours import Periods, hours_of
from ..model.line import Line
from ..model.result import Result
from ..model.typed import Json
from ..model.units import HOUR, SECONDS
from . import cells
from .draft import Goal
from .layout import ignoring
from .typed import in_one_job, per_second, pieces_packed


@dataclass(frozen=True)
class Output:
    """`rate`, `error` and `demand` are per elapsed second. `pieces` are in one `unit`."""

    unit: str
    periods: Periods
    rate: float
    error: float | None
    demand: float | None
    pieces: int = 1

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
        if self.pieces > 1:
            rate, error = self.pieces * self.rate, self.pieces * (self.error or 0)
            columns["Single pieces"] = [text.with_error(rate * s, error * s) for s in lengths]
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
    periods = hours_of(line, shift).periods()
    error, demand = result.throughput_error, _demand(line, goal, periods, unit)
    rate, pieces = result.throughput / unit, pieces_packed(line)
    return Output(line._noun, periods, rate, error and error / unit, demand, pieces)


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
    demand = _demand(line, goal, hours_of(line).periods(), unit)
    return demand and demand * unit


def _demand(line: Line, goal: Goal, periods: Periods, unit: float) -> float | None:
    if goal.demand and goal.demand.unit:
        return per_second(goal.demand.value, goal.demand.unit, periods) / in_one_job(
            "the demand", goal.demand.unit, line
        )
    return goal.takt and HOUR / periods["hour"][1] / (goal.takt * unit)
