"""What a gain in throughput is worth in a year."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.option import MONEY, YEARS
from ...model.units import SECONDS
from ...tables.draft import Goal
from ...tables.output import demand_of
from ..variants import RATE, takes_all_arrivals

_HOURS_IN_A_YEAR = 365 * 24
_WRITE_OFF_YEARS = 5
HOURS = checks.Range(1, 366 * 24, "the working hours of a year, from 1 to 8,784")


class Accounts:
    """`year` is the elapsed time, in the line's unit, in which a year's work is done."""

    def __init__(
        self,
        line: Line,
        margin: float,
        holding_cost: float | None = None,
        hours_per_year: float | None = None,
        demand: float | None = None,
        write_off_years: float = _WRITE_OFF_YEARS,
    ) -> None:
        self.write_off_years = YEARS.check("write_off_years", write_off_years)
        self.margin = MONEY.check("margin", margin)
        self.holding_cost = MONEY.check("holding_cost", 0 if holding_cost is None else holding_cost)
        self.demand = math.inf if demand in (None, math.inf) else RATE.check("demand", demand)
        if line.time_unit is None:
            raise InputError("a yearly profit needs a unit of time; give the line a time_unit")
        if takes_all_arrivals(line):
            raise InputError(
                "the line delivers all that arrives, so more capacity earns nothing; for a profit, "
                "give it without arrivals and with a demand"
            )
        calendar = line.stations[-1].calendar or line.calendar
        share = calendar.open_share if calendar else 1
        self.hours, self.warnings = share * _HOURS_IN_A_YEAR, list[str]()
        if hours_per_year is not None:
            self.hours = HOURS.check("hours_per_year", hours_per_year)
        elif calendar is None:
            self.warnings.append(
                "The line has no calendar, so the profit is that of 8,760 working hours a year. "
                "Give the hours per year if they are fewer."
            )
        self.year = self.hours / share * SECONDS["h"] / SECONDS[line.time_unit]

    def sales(self, before: float, after: float) -> float:
        """The margin of a year's additional jobs, as far as there is demand for them."""
        return self.margin * self.year * (min(after, self.demand) - min(before, self.demand))

    def earnings(self, throughput: Any, wip: Any) -> Any:
        """A year's margin less its holding cost, for numbers or arrays."""
        sold = np.minimum(throughput, self.demand)
        return self.margin * self.year * sold - self.holding_cost * wip

    def turnover(self, throughput: float, wip: float) -> float:
        """The money that a year moves, against which errors of a profit are set."""
        return self.sales(0, throughput) + self.holding_cost * wip or 1.0

    def profit(
        self, before: float, gain: float, error: float, more_wip: float, yearly_cost: float
    ) -> tuple[float, float]:
        """With the error that comes from the gain's. A stock that grows for ever has no price."""
        holding = self.holding_cost * more_wip if math.isfinite(more_wip) else 0
        after = before + gain
        half_width = max(self.sales(after - error, after), self.sales(after, after + error))
        return self.sales(before, after) - holding - yearly_cost, half_width


def terms_of(line: Line, goal: Goal, given: Mapping[str, float | None]) -> dict[str, float]:
    """The keywords of `invest` that a plant's tables give, with those that are `given` first."""
    own = {name: value for name, value in given.items() if value is not None}
    terms = {**goal.money, **own}
    if "margin" not in terms:
        return {name: value for name, value in terms.items() if name in (*own, "budget")}
    demand = None if "demand" in own else demand_of(line, goal)
    return terms | ({"demand": demand} if demand else {})


def payback(cost: float, profit: float) -> float:
    """In years."""
    return max(cost, 0) / profit if profit > 0 else math.inf if cost or profit else 0.0
