"""What `invest` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ... import text
from ...model.hours import Hours, hours_of
from ...model.line import Line
from ...model.result import Result, jsonable
from ...model.typed import Json
from ..objective import Objective, change_texts, fact, gain_unit, stock_columns, stock_facts

_SHOWN_POINTS = 20


@dataclass(frozen=True, kw_only=True)
class Purchase:
    """Some options, and what they bring. Errors are 95% half-widths.

    Attributes:
        chosen: how often each option is bought, by its name.
        counts: the same for all options, in their order.
        cost: of all of them, with the first year's `yearly_cost`.
        throughput, value: the throughput of the line with them, and its objective.
        gain: in the objective: more throughput or pieces on time, or less time.
        profit: what they add in a year, after yearly and holding costs. None without a margin.
        net_profit: that less a year's share of what is paid once.
        more_sojourn, more_wip: what they add to the lead time and to the jobs in the plant.
        payback: the years until the profit has paid what is paid once; infinite if it never does.
    """

    chosen: dict[str, int]
    counts: tuple[int, ...]
    cost: float
    yearly_cost: float
    throughput: float
    value: float
    gain: float
    gain_error: float
    profit: float | None
    profit_error: float | None
    net_profit: float | None
    payback: float | None
    more_sojourn: float
    more_wip: float

    @property
    def label(self) -> str:
        """Such as "Third welder, 6 x Place before Paint"."""
        parts = (name if n == 1 else f"{n:,} x {name}" for name, n in self.chosen.items())
        return ", ".join(parts) or "Nothing"


@dataclass(frozen=True, kw_only=True, repr=False)
class Investment(Purchase, text.Printable):
    """The plan to buy. Its gain is exact, or from random numbers that had no part in the choice.

    Attributes:
        line, result: the line with this plan, and its figures.
        base: those of the line as it is, or with `start`.
        start: the plan from which gains count. It is empty, unless a shop cannot keep up as it is.
        actions: each option of the plan, with what the plan would lose without it, largest first.
        ties: other plans whose objective cannot be told from this one's, cheapest first.
        frontier: the best plans found from no cost to all options, by rising cost.
        meets_target: whether `result` shows, beyond its error, that the plan reaches the target.
        proven: whether every plan in question was solved exactly, so that none is better.
        by_profit: whether the plan was chosen by `net_profit`, and not by the objective.
        hours_per_year, demand, write_off_years: what the profit assumes.
    """

    line: Line = field(compare=False)
    result: Result
    base: Result
    start: dict[str, int]
    objective: Objective
    actions: tuple[Purchase, ...]
    ties: tuple[Purchase, ...]
    frontier: tuple[Purchase, ...]
    budget: float | None
    target_throughput: float | None
    meets_target: bool | None
    proven: bool
    by_profit: bool
    write_off_years: float | None
    margin: float | None
    holding_cost: float | None
    hours_per_year: float | None
    demand: float | None
    converged: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Json]:
        """The attributes but for `line`, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Investment: {self.chosen}, cost={self.cost:.10g}, gain={self.gain:.6g}>"

    def _page(self) -> text.Page:
        result, hours = self.result, self._hours()
        objective, error = self.objective, getattr(result, f"{self.objective}_error", None)
        gain = change_texts(objective, [(self.gain, self.gain_error)], hours)[0]
        share = f" ({self._share(self)})" if self._has_shares() else ""
        cost = money_text(self.cost)
        if self.budget is not None and self.budget < math.inf:
            cost += f" of {money_text(self.budget)}"
        facts = [
            ("Buy", self.label),
            (
                "Cost",
                cost + f"; {money_text(self.yearly_cost)} of it each year" * bool(self.yearly_cost),
            ),
            fact(objective, self.value, error, hours_of(self.line)),
            ("Against " + ("the start" if self.start else "now"), f"{gain} {self._unit()}{share}"),
        ]
        facts += stock_facts(self.base, result, None if objective == "sojourn" else "Lead time")
        if self.target_throughput:
            verdict = "met" if self.meets_target else "NOT confirmed"
            is_as_long = abs(self.base.closed - result.closed).max() < 0.01
            target = hours._replace(by_week=not is_as_long).rate_text(self.target_throughput)
            facts.append(("Target", f"{target}: {verdict}"))
        if self.profit is not None and self.payback is not None:
            basis = f"a year of {self.hours_per_year:,.0f} working hours"
            facts.append(("More profit", f"{_profit_text(self)} in {basis}"))
            spread = f"with prices written off over {self.write_off_years:g} years"
            aim = "; the plan is chosen by it" * self.by_profit
            facts.append(("Net profit", f"{_rounded(self.net_profit or 0)} {spread}{aim}"))
            facts.append(("Payback", payback_text(self.payback)))
        facts.append(
            ("Search", "all plans, exactly" if self.proven else "the most promising plans")
        )
        shown = self.frontier[:: math.ceil(len(self.frontier) / _SHOWN_POINTS)]
        tables = [
            self._table("What each adds to the rest", self.actions),
            self._table("As good, as far as can be told", self.ties),
            self._table("The best for its cost", shown, step_by_step=True),
        ]
        notes = [f"Note: {warning}" for warning in self.warnings]
        return text.Page(facts, {}, notes, [table for table in tables if table])

    def _hours(self) -> Hours:
        """Those of gains. An option may be a further shift, which a working hour would not show."""
        hours = hours_of(self.line)
        return hours._replace(by_week=hours.closes or bool(self.base.closed.any()))

    def _unit(self) -> str:
        return gain_unit(self.objective, self._hours())

    def _has_shares(self) -> bool:
        return self.objective in ("throughput", "sojourn")

    def _share(self, row: Purchase) -> str:
        return f"{100 * row.gain / getattr(self.base, self.objective):+.1f}%"

    def _table(
        self, heading: str, rows: Sequence[Purchase], step_by_step: bool = False
    ) -> text.Columns:
        labels = [row.label for row in rows]
        if step_by_step:
            labels[1:] = map(_step, rows, rows[1:])
        elif rows is self.ties:
            labels = [_step(self, row) for row in rows]
        columns = {
            heading: labels,
            "Cost": [money_text(row.cost) for row in rows],
            self._unit().capitalize(): change_texts(
                self.objective, ((row.gain, row.gain_error) for row in rows), self._hours()
            ),
        }
        if self._has_shares():
            columns["%"] = list(map(self._share, rows))
        more = [(row.more_sojourn, row.more_wip) for row in rows]
        columns |= stock_columns(self.base, more, with_lead_time=self.objective != "sojourn")
        if self.profit is not None:
            title = "Net profit" if self.by_profit else "Profit a year"
            profits = (row.net_profit if self.by_profit else row.profit for row in rows)
            columns[title] = [_rounded(profit or 0) for profit in profits]
            columns["Payback"] = [payback_text(row.payback or 0) for row in rows]
        return columns if rows else {}


def _step(before: Purchase, after: Purchase, width: int = 56) -> str:
    """What is bought more or less, since whole plans are too long for a row."""
    more = {
        name: after.chosen.get(name, 0) - before.chosen.get(name, 0)
        for name in after.chosen | before.chosen
    }
    parts = [
        ("+" if n > 0 else "-") + (f"{abs(n):,} x " if abs(n) > 1 else "") + name
        for name, n in sorted(more.items(), key=lambda pair: pair[1] < 0)
        if n
    ]
    count = max(n for n in range(1, len(parts) + 2) if n == 1 or len(text.some(parts, n)) <= width)
    return text.some(parts, count)


def money_text(amount: float) -> str:
    return f"{amount:,.10g}" if abs(amount) < 1000 else f"{amount:,.0f}"


def _rounded(amount: float) -> str:
    return money_text(float(f"{amount:.3g}") + 0.0)


def _profit_text(row: Purchase) -> str:
    error = float(f"{row.profit_error or 0:.2g}")
    return _rounded(row.profit or 0) + f" +/- {money_text(error)}" * bool(error)


def payback_text(years: float) -> str:
    if math.isinf(years):
        return "never"
    if years == 0:
        return "at once"
    return f"{text.figure(12 * years, 2)} months" if years < 2 else f"{text.figure(years, 2)} years"
