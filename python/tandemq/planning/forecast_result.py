"""What a forecast returns."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import text
from .._native import kernels
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.order import Order, When, is_date
from ..model.outcome import Histogram
from ..model.parts import ByName
from ..model.units import SECONDS, TimeUnit, handy_unit, time_text
from .dates import Start, date_text

Goal = ArrayLike | When | None
Sample = tuple[Floats, Floats, bool]  # rising values, their weights, and whether nothing is random


class _Outcomes(Histogram):
    """The distribution of a time or a count over the runs. Errors are 95% half-widths."""

    def __init__(self, figures: dict[str, Any], sample: Sample, start: Start) -> None:
        values, weights, self._certain = sample
        distinct, firsts = np.unique(values, return_index=True)
        super().__init__(distinct, distinct, np.add.reduceat(weights, firsts))
        self.runs = len(values)
        self.due: float | None = figures["due"]
        self.mean_error: float = math.inf if (error := figures["mean_error"]) is None else error
        self._figures, self._sample, self._start = figures, sample, start
        self._are_times = figures.get("horizon") is None
        self._goal = self.due if self._are_times else figures["quota"]

    def ppf_error(self, q: ArrayLike) -> Any:
        """The error of `ppf(q)`, from the order statistics around it."""
        return self._each(
            lambda shares: kernels.quantile_errors(self._sample, shares.tolist()),
            "q",
            q,
            checks.PROBABILITY,
        )

    def date(self, q: float = 0.5) -> datetime:
        """The date by which it is done with a chance of `q`."""
        if not self._are_times:
            raise InputError("the output of a shift has no date; ask for its ppf")
        return self._start.date_at(self.ppf(checks.PROBABILITY.check("q", q)))

    def chance(self, goal: Goal = None) -> Any:
        """That of being done by a time or a date, or of a shift's making at least a quota."""
        return self._chances(goal, 0)

    def chance_interval(self, goal: Goal = None) -> tuple[Any, Any]:
        """The 95% interval of `chance(goal)`."""
        return self._chances(goal, 1), self._chances(goal, 2)

    def chance_error(self, goal: Goal = None) -> Any:
        """The distance from `chance(goal)` to the farther end of its interval."""
        chance, (low, high) = self.chance(goal), self.chance_interval(goal)
        error = np.maximum(chance - low, high - chance)
        return error if error.ndim else float(error)

    def _chances(self, goal: Any, column: int) -> Any:
        if goal is None and (goal := self._goal) is None:
            raise InputError(f"goal is missing; give a {'time' if self._are_times else 'quota'}")
        if self._are_times and is_date(goal):
            goal = self._start.time_until("goal", goal)
        sample = (self._sample, self._are_times)
        return self._each(lambda x: kernels.chances(*sample, x.tolist())[column::3], "goal", goal)

    def _chance_text(self) -> str:
        if self._goal is None:
            return ""
        chance, (low, high) = self.chance(), self.chance_interval()
        if self._certain:
            return f"{chance:.0%}"
        digits = 0 if high - low > 0.05 else 1
        low, high = (f"{100 * end:.{digits}f}" for end in (low, high))
        return f"{chance:.{digits}%}" + f" ({low} to {high}%)" * (low != high)

    def _dated(self) -> dict[str, Any]:
        figures = copy.deepcopy({k: v for k, v in self._figures.items() if k != "orders"})
        if self._start.date is not None and self._are_times:
            at = self._start.date_at
            figures["due_date"] = None if self.due is None else at(self.due).isoformat()
            figures["mean_date"] = at(self.mean()).isoformat()
            for row in figures["quantiles"]:
                row["date"] = at(row["value"]).isoformat()
        return figures


class OrderForecast(_Outcomes):
    """When one order of a book is complete, as a time from the start.

    Attributes:
        due: its due date as such a time.
    """

    def __init__(self, order: Order, figures: dict[str, Any], sample: Sample, start: Start) -> None:
        super().__init__(figures, sample, start)
        self.order, self.product, self.quantity = order, order.product, order.quantity
        self.name: str = figures["name"]


class Forecast(_Outcomes, text.Printable):
    """What `forecast` returns: the distribution of the time to finish `jobs` or the last of the
    `orders`, or of the good jobs finished by `horizon`. Errors are 95% half-widths.

    Attributes:
        orders: an `OrderForecast` for each order, by position or by name.
        state: that from which the runs start, in words.
        start: the date of the start, if one was given.
        working_time: with a calendar, the open time in the horizon or until the mean completion.
        runs: the simulated futures.
        due, quota: the goal that `chance` takes by default.
    """

    def __init__(
        self,
        figures: dict[str, Any],
        outcomes: Sequence[Sample],
        start: Start,
        orders: Sequence[Order],
        unit: str | None,
    ) -> None:
        super().__init__(figures, outcomes[0], start)
        each = zip(orders, figures["orders"], outcomes[1:], strict=True)
        self.orders = ByName([OrderForecast(*parts, start) for parts in each])
        self.jobs: int | None = figures["jobs"]
        self.horizon: float | None = figures["horizon"]
        self.quota: int | None = figures["quota"]
        self.state: str = figures["state"]
        self.working_time: float | None = figures["working_time"]
        self.time_unit: TimeUnit | None = figures["time_unit"]
        self.seed: int = figures["seed"]
        self.converged: bool = figures["converged"]
        self.warnings: tuple[str, ...] = tuple(figures["warnings"])
        self.start, self._unit = start.date, unit or "jobs"

    def to_dict(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        figures = self._dated() | {"orders": [order._dated() for order in self.orders]}
        return figures | ({"start_date": self.start.isoformat()} if self.start else {})

    def _text(self, value: float, error: float) -> str:
        if not self._are_times:
            spread = f" +/- {math.ceil(error):,}" if 0 < error < math.inf else ""
            return f"{value:,.0f}{spread} {self._unit}"
        dated = f", on {date_text(self._start.date_at(value))}" if self.start else ""
        return time_text(value, error, self.time_unit) + dated

    def _start_text(self) -> str:
        if self.start is not None:
            return date_text(self.start)
        if self._start.time == 0:
            return "when the calendar's period begins"
        return f"{time_text(self._start.time, None, self.time_unit)} into the calendar's period"

    def _page(self) -> text.Page:
        def duration(time: float) -> str:
            return time_text(time, None, self.time_unit)

        if self._are_times:
            question = "Order" if not self.orders else "Orders"
            count = f"{len(self.orders):,}, of " * bool(self.orders)
            facts = [(question, f"{count}{self.jobs:,} good {self._unit}")]
            due = self.due or 0
            by = date_text(self._start.date_at(due)) if self.start else duration(due)
            bound, goal = "done within", f"Done by {by}"
        else:
            facts = [("Shift", duration(self.horizon or 0))]
            bound, goal = "at least", f"At least {self.quota or 0:,.0f} {self._unit}"
        facts.append(("Starts from", self.state))
        if self.start or self.working_time is not None:
            facts.append(("Starts", self._start_text()))
        if self._goal is not None:
            facts.append((goal, self._chance_text()))
        facts.append(("Mean", self._text(self.mean(), self.mean_error)))
        if self.working_time is not None:
            facts.append(("Working time", duration(self.working_time)))
        for sure in (0.5, 0.9, 0.95, 0.99):
            q = sure if self._are_times else 1 - sure
            facts.append((f"{sure:.0%} {bound}", self._text(self.ppf(q), self.ppf_error(q))))
        runs = f"{self.runs:,} run{'s' * (self.runs != 1)}"
        facts.append(("Method", f"simulation of {runs}, seed {self.seed}"))
        return text.Page(facts, self._book(), [f"Note: {warning}" for warning in self.warnings])

    def _book(self) -> text.Columns:
        """A row for each order."""
        if not self.orders:
            return {}
        factor, unit = handy_unit(self.mean(), self.time_unit)
        if unit in SECONDS and self.mean() * factor * SECONDS[unit] > 3 * SECONDS["d"]:
            factor, unit = factor * SECONDS[unit] / SECONDS["d"], "d"

        def when(time: float | None) -> str:
            if time is None:
                return ""
            if self.start is not None:
                return date_text(self._start.date_at(time))
            return f"{text.figure(time * factor, 3)} {unit or ''}".strip()

        def due(order: OrderForecast) -> str:
            given = order.order.due
            is_day = isinstance(given, date) and not isinstance(given, datetime)
            return date_text(given) if is_day else when(order.due)  # type: ignore[arg-type]

        columns = {
            "Order": [order.name for order in self.orders],
            "Product": [order.product or "" for order in self.orders],
            "Quantity": [f"{order.quantity:,}" for order in self.orders],
            "50% done by": [when(order.ppf(0.5)) for order in self.orders],
            "90% done by": [when(order.ppf(0.9)) for order in self.orders],
            "Due": [due(order) for order in self.orders],
            "On time": [order._chance_text() for order in self.orders],
        }
        return {heading: cells for heading, cells in columns.items() if any(cells)}
