"""What a forecast returns."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Any, overload

import numpy as np

from .. import text
from .._native import kernels
from ..methods.core import limits
from ..methods.watch import Watch
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.extras import extra
from ..model.labelled import Labelled
from ..model.order import Order, When, is_date
from ..model.outcome import Histogram
from ..model.parts import ByName
from ..model.typed import DataFrame, Json, Numbers
from ..model.units import TimeUnit, handy_unit, in_unit, lead_time_unit, time_text
from .dates import Start, date_text
from .pooling import chance_range, distribution, rank_error
from .question import Question
from .schedule import Schedule

SAFE = 0.9  # an order with a lower chance counts as at risk
Goal = When | None
Sample = tuple[Floats, Floats, bool]  # rising values, their weights, and whether nothing is random


def _error(half_width: float | None) -> float:
    return math.inf if half_width is None else half_width


class _Outcomes(Histogram):
    """The distribution of a time or a count over the runs. Errors are 95% half-widths."""

    def __init__(self, figures: dict[str, Any], sample: Sample, start: Start) -> None:
        values, weights, self._certain = sample
        distinct, firsts = np.unique(values, return_index=True)
        super().__init__(distinct, distinct, np.add.reduceat(weights, firsts))
        self.runs = len(values)
        self.due: float | None = figures["due"]
        self.mean_error = _error(figures["mean_error"])
        self.uncertainty_share: float = figures.get("uncertainty_share", 0.0)
        self._figures, self._sample, self._start = figures, sample, start
        self._are_times = figures.get("horizon") is None
        self._goal = self.due if self._are_times else figures["quota"]

    @overload
    def ppf_error(self, q: float) -> float: ...
    @overload
    def ppf_error(self, q: Numbers) -> Floats: ...
    def ppf_error(self, q: float | Numbers) -> float | Floats:
        """The error of `ppf(q)`, from the order statistics around it."""

        def errors(shares: Floats) -> Floats:
            of_runs = kernels.quantile_errors(self._sample, shares.tolist())
            if not self.uncertainty_share:
                return of_runs
            reach = rank_error(shares, self.uncertainty_share, self._figures["plausible_lines"])
            low, high = (self.ppf(np.clip(shares + step, 0, 1)) for step in (-reach, reach))
            return np.hypot(of_runs, (high - low) / 2)

        return self._each(errors, "q", q, checks.PROBABILITY)

    def date(self, q: float = 0.5) -> datetime:
        """The date by which it is done with a chance of `q`."""
        if not self._are_times:
            raise InputError("the output of a shift has no date; ask for its ppf")
        return self._start.date_at(self.ppf(checks.PROBABILITY.check("q", q)))

    @overload
    def chance(self, goal: Goal = None) -> float: ...
    @overload
    def chance(self, goal: Numbers) -> Floats: ...
    def chance(self, goal: Goal | Numbers = None) -> float | Floats:
        """That of being done by a time or a date, or of a shift's making at least a quota."""
        return self._chances(goal, 0)

    @overload
    def chance_interval(self, goal: Goal = None) -> tuple[float, float]: ...
    @overload
    def chance_interval(self, goal: Numbers) -> tuple[Floats, Floats]: ...
    def chance_interval(self, goal: Goal | Numbers = None) -> tuple[float | Floats, float | Floats]:
        """The 95% interval of `chance(goal)`."""
        return self._chances(goal, 1), self._chances(goal, 2)

    @overload
    def chance_error(self, goal: Goal = None) -> float: ...
    @overload
    def chance_error(self, goal: Numbers) -> Floats: ...
    def chance_error(self, goal: Goal | Numbers = None) -> float | Floats:
        """The distance from `chance(goal)` to the farther end of its interval."""
        chance, low, high = (self._chances(goal, column) for column in range(3))
        error = np.maximum(chance - low, high - chance)
        return error if error.ndim else float(error)

    def _chances(self, goal: Any, column: int) -> float | Floats:
        if goal is None and (goal := self._goal) is None:
            raise InputError(f"goal is missing; give a {'time' if self._are_times else 'quota'}")
        if self._are_times and is_date(goal):
            goal = self._start.time_until("goal", goal)
        elif self._are_times:
            goal = in_unit("goal", goal, self._start.unit)
        sample = (self._sample, self._are_times)

        def chances(goals: Floats) -> Floats:
            rows = kernels.chances(*sample, goals.tolist()).reshape(-1, 3)
            for row in rows if column and self.uncertainty_share else ():
                low, high = chance_range(row[0], self.uncertainty_share)
                row[1:] = min(row[1], low), max(row[2], high)
            return rows[:, column]

        return self._each(chances, "goal", goal)

    def _chance_text(self) -> str:
        if self._goal is None:
            return ""
        chance, (low, high) = self.chance(), self.chance_interval()
        if self._certain:
            return f"{chance:.0%}"
        digits = 0 if high - low > 0.05 else 1
        least, most = (f"{100 * end:.{digits}f}" for end in (low, high))
        return f"{chance:.{digits}%}" + f" ({least} to {most}%)" * (least != most)

    def _dated(self) -> dict[str, Any]:
        figures = copy.deepcopy({k: v for k, v in self._figures.items() if k != "orders"})
        for row in figures["quantiles"] if self.uncertainty_share else ():
            row["error"] = self.ppf_error(row["probability"])
        if "uncertainty_share" in figures and self._goal is not None:
            figures["chance"], figures["chance_error"] = self.chance(), self.chance_error()
            figures["chance_interval"] = list(self.chance_interval())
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
        tardiness: the mean time past that, with 0 for a run in which it is on time.
        waits_at: in a shop, the station at which it waits longest; None if it never waits.
    """

    def __init__(self, order: Order, figures: dict[str, Any], sample: Sample, start: Start) -> None:
        super().__init__(figures, sample, start)
        self.order, self.product, self.quantity = order, order.product, order.quantity
        self.name: str = figures["name"]
        self.tardiness: float = figures["tardiness"]
        self.tardiness_error = _error(figures["tardiness_error"])
        self.waits_at: str | None = figures["waits_at"]


class Forecast(_Outcomes, text.Printable):
    """What `forecast` returns: the distribution of the time to finish `jobs` or the last of the
    `orders`, or of the good jobs finished by `horizon`. Errors are 95% half-widths.

    Attributes:
        times: each order's completion in each run, as an array of runs x orders.
        lateness: the expected sum of the times by which orders are late.
        late_orders: their expected number.
        state: that from which the runs start, in words.
        start: the date of the start, if one was given.
        working_time: with a calendar, the open time in the horizon or until the mean completion.
        runs: the simulated futures.
        uncertainty_share: of the variance, the part that comes from the line's `uncertainty`.
            The rest is the plant's chance. Each order has its own.
        due, quota: the goal that `chance` takes by default.
    """

    def __init__(self, found: dict[str, Any], asked: Question) -> None:
        figures, start = found["figures"], asked.start
        super().__init__(figures, found["sample"], start)
        if start.covered is not None and (figures["horizon"] or figures["mean"]) > start.covered:
            end = start.date_at(start.covered)
            figures["warnings"].append(f"The calendar lists no holidays from {end:%Y-%m-%d} on.")
        figures["warnings"] = list(dict.fromkeys((*asked.line.warnings, *figures["warnings"])))
        self._found, self._asked = found, asked
        self.times: Floats = found["times"]
        self.lateness: float = figures.get("lateness", 0.0)
        self.lateness_error = _error(figures.get("lateness_error", 0.0))
        self.late_orders: float = figures.get("late_orders", 0.0)
        self.late_orders_error = _error(figures.get("late_orders_error", 0.0))
        self.jobs: int | None = figures["jobs"]
        self.horizon: float | None = figures["horizon"]
        self.quota: int | None = figures["quota"]
        self.state: str = figures["state"]
        self.working_time: float | None = figures["working_time"]
        self.time_unit: TimeUnit | None = figures["time_unit"]
        self.seed: int = figures["seed"]
        self.converged: bool = figures["converged"]
        self.warnings: tuple[str, ...] = tuple(figures["warnings"])
        self.start = start.date
        self._unit = asked.line.unit or ("pieces" if asked.line.routes else "jobs")

    @cached_property
    def orders(self) -> ByName[OrderForecast]:
        """The forecast of each order, by position or by name."""
        found, orders = self._found, []
        weights = found["weights"] if len(found["weights"]) else np.ones(self.runs)
        rows = found["weighted_times"] if len(found["weights"]) else self.times
        for order, own, times in zip(
            self._asked.orders, self._figures["orders"], rows.T, strict=True
        ):
            figures, sample = distribution(times, weights, self._certain, found, own["due"])
            orders.append(OrderForecast(order, own | figures, sample, self._start))
        return ByName(orders)

    def _runs(self, count: int | None = None) -> tuple[list[bytes], list[float], Floats, bool]:
        """The first `count` orders, as the core compares them."""
        orders = self._figures["orders"][:count]
        names = [order["name"].encode("utf-8", "surrogatepass") for order in orders]
        due = [math.inf if order["due"] is None else order["due"] for order in orders]
        return names, due, np.ascontiguousarray(self.times[:, :count]), self._certain

    @cached_property
    def criticality(self) -> Labelled:
        """Of a replay: for each operation, the share of the runs in which it decides the last
        completion. They are in the order of `schedule()`, and `[name, step]` gives one."""
        return self._by_operation("criticality")

    @cached_property
    def slack(self) -> Labelled:
        """Likewise, the mean open time by which it could end later without moving that."""
        return self._by_operation("slack")

    def _by_operation(self, figure: str) -> Labelled:
        if not len(self._found[figure]):
            raise InputError(f"{figure} needs a fixed plan; give the forecast a schedule")
        return Labelled.of(self._found[figure], self._operations)

    @cached_property
    def _operations(self) -> list[tuple[str, int]]:
        return [(row.order, row.step) for row in self.schedule()]

    def schedule(self, run: int | None = None) -> Schedule:
        """The operations of a shop's orders in a row of `times`, by order and step.

        By default it is the run with the median last completion. Its lots then do every step and
        none is scrapped, so that it can be given to `forecast` as a schedule.
        """
        asked = self._asked
        number = self._found["typical_run"]
        if run is not None:
            number = checks.whole(0, self.runs - 1).integer("run", run)
        line, options = asked.line, asked.options
        if pool := self._found.get("pool"):
            line, seed, number = pool.run(number)
            options = options | {"seed": seed}
        columns = kernels.operations(
            line._plant, options, number, run is None, limits(Watch(None, None))
        )
        if run is None and len(self._found["criticality"]):
            columns |= {figure: self._found[figure] for figure in ("criticality", "slack")}
        named = zip(self._figures["orders"], asked.orders, strict=True)
        products = {figures["name"]: order.product for figures, order in named}
        return Schedule.of_run(columns, self._start, asked.line, products)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row per order."""
        rows = [
            {
                "order": order.name,
                "product": order.product,
                "quantity": order.quantity,
                "due": order.due,
                "chance": None if order.due is None else order.chance(),
                "tardiness": order.tardiness,
                "mean": order.mean(),
                "time_50": order.ppf(0.5),
                "time_90": order.ppf(0.9),
                **({"date_50": order.date(0.5), "date_90": order.date(0.9)} if self.start else {}),
                "waits_at": order.waits_at,
            }
            for order in self.orders
        ]
        return extra("pandas", "a data frame").DataFrame(rows)

    def to_dict(self) -> dict[str, Json]:
        """The main figures, ready for JSON."""
        figures = self._dated() | {"orders": [order._dated() for order in self.orders]}
        if len(self._found["criticality"]):
            figures |= {own: self._found[own].tolist() for own in ("criticality", "slack")}
        return figures | ({"start_date": self.start.isoformat()} if self.start else {})

    def _text(self, value: float, error: float) -> str:
        if not self._are_times:
            spread = f" +/- {math.ceil(error):,}" if 0 < error < math.inf else ""
            return f"{value:,.0f}{spread} {self._unit}"
        dated = f", on {date_text(self._start.date_at(value))}" if self.start else ""
        return self._duration(value, error) + dated

    def _duration(self, value: float, error: float) -> str:
        """A shop's unit is that of one piece, and nobody plans weeks in it."""
        if not self._asked.line.routes:
            return time_text(value, error, self.time_unit)
        factor, unit = handy_unit(value, self.time_unit)
        return time_text(factor * value, factor * error, unit)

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
        if any(order.due is not None for order in self.orders):
            late = text.with_error(self.late_orders, self.late_orders_error)
            lateness = self._duration(self.lateness, self.lateness_error)
            facts += [("Orders late", f"{late} on average"), ("Lateness in all", lateness)]
        runs = f"{self.runs:,} run{'s' * (self.runs != 1)}"
        method = (
            "replay of the schedule in" if "schedule" in self._asked.options else "simulation of"
        )
        facts.append(("Method", f"{method} {runs}, seed {self.seed}"))
        book = self._book(self._late_first())
        return text.Page(facts, book, [f"Note: {warning}" for warning in self.warnings])

    def _late_first(self) -> list[OrderForecast]:
        """Those at risk, the worst first, and then the others as they are listed."""

        def risk(order: OrderForecast) -> tuple[float, float]:
            chance = 1.0 if order.due is None else order.chance()
            return (chance, -order.tardiness) if chance < SAFE else (1, 0)

        return sorted(self.orders, key=risk)

    def _book(self, orders: Sequence[OrderForecast]) -> text.Columns:
        """A row for each order."""
        if not orders:
            return {}
        factor, unit = lead_time_unit(self.mean(), self.time_unit)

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
            "Order": [order.name for order in orders],
            "Product": [order.product or "" for order in orders],
            "Quantity": [f"{order.quantity:,}" for order in orders],
            "50% done by": [when(order.ppf(0.5)) for order in orders],
            "90% done by": [when(order.ppf(0.9)) for order in orders],
            "Due": [due(order) for order in orders],
            "On time": [order._chance_text() for order in orders],
            "Waits most at": [order.waits_at or "" for order in orders],
        }
        return {heading: cells for heading, cells in columns.items() if any(cells)}
