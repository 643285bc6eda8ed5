"""Works out everything that the report says."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from .._native import kernels
from ..methods.auto import evaluate
from ..model.document import has_controls
from ..model.errors import InputError
from ..model.line import Line
from ..model.option import Option
from ..model.order import Order, When, is_date
from ..planning.bottlenecks import bottlenecks
from ..planning.buffers import MAX_PLACES, allocate_buffers, present_length, present_places
from ..planning.buffers.allocation import Allocation
from ..planning.causes import causes_of
from ..planning.doubt import doubt_of
from ..planning.forecast import Forecast, forecast
from ..planning.losses import account_of, speeds_of
from ..planning.timeline import telling_timeline
from ..tables.draft import Goal
from .choices import choices_of
from .figures import Figures
from .findings import Findings
from .purchases import investment_of, purchases_of
from .runs import NO_TIME, Runs

TOLERANCE, _OF_SINGLE_BOTTLES = 0.002, 0.005
_STATIONS_IN_TIMELINE = 24


@dataclass(frozen=True)
class Brief:
    """What the report is asked, beside the plant. `terms` are keywords of `invest`, and `state`
    further ones of `forecast`."""

    goal: Goal
    shift: float | None = None
    scenarios: Mapping[str, Line] = field(default_factory=dict)
    orders: Sequence[Order] | None = None
    start: When | None = None
    options: Sequence[Option] | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)
    state: Mapping[str, Any] = field(default_factory=dict)


def findings_of(line: Line, brief: Brief, runs: Runs, tolerance: float | None = None) -> Findings:
    tolerance = _tolerance(line) if tolerance is None else tolerance
    result = evaluate(line, tolerance=tolerance, **runs.options(0.2))
    doubt = runs.attempt("doubt", 0.15, doubt_of, line, result) if line.uncertainty else None
    if doubt:
        result = doubt.result
    figures = Figures(line, result, brief.goal, brief.shift)
    timeline = None
    if not runs.watch.expired():
        timeline = telling_timeline(line, result, runs.seed, _STATIONS_IN_TIMELINE)
    speeds, causes = speeds_of(line, result) if has_controls(line) else [], []
    if speeds and not runs.watch.expired():
        core = min(speeds, key=lambda speed: speed.rated).station
        causes = causes_of(line, result, core, runs.seed)
    book = book_forecast(line, brief, runs, 0.15)
    found = None
    if brief.options is not None:
        found = investment_of(line, result, figures.demand, brief.options, brief.terms, runs)
    gains = runs.attempt("gains", 0.35, bottlenecks, line)
    if gains and not (gains.converged or gains.bottleneck):  # which would read as "there is none"
        gains, runs.obstacles["gains"] = None, NO_TIME
    if brief.options and found and found.chosen:
        choices = purchases_of(
            line, result, figures.demand, brief.options, found, brief.scenarios, runs
        )
    else:
        if found:
            nothing = (
                "None pays for itself." if found.by_profit else "The best plan buys none of them."
            )
            runs.obstacles["investment"] = nothing if found.converged else NO_TIME
        choices = choices_of(line, gains, brief.scenarios, runs)
    places, plan = _buffer_plan(line, runs, curve=choices.investment is None)
    account = account_of(line, result)
    first = (line, result, figures, account, timeline, gains, choices, book)
    return Findings(*first, places, plan, runs.obstacles, speeds, causes, doubt)


def _tolerance(line: Line) -> float:
    """A packaging line is not run bottle by bottle only to be finer than `evaluate`."""
    if not has_controls(line):
        return TOLERANCE
    if kernels.runs_as_fluid(line._plant):
        return max(TOLERANCE, 2 * kernels.flow_bias(line._plant))
    return _OF_SINGLE_BOTTLES if any(station.pack > 1 for station in line) else TOLERANCE


def book_forecast(line: Line, brief: Brief, runs: Runs, share: float) -> Forecast | None:
    if brief.orders is None:
        if asked := [name for name, own in brief.state.items() if own]:
            raise InputError(f"{asked[0]} is given without orders; give the book too")
        return None
    start = _start(line, brief.orders) if brief.start is None else brief.start
    asked_of_it = {"orders": brief.orders, "start": start, **brief.state}
    return runs.required("book", share, forecast, line, **asked_of_it)


def _start(line: Line, orders: Sequence[Order]) -> datetime | None:
    """That of a calendar. Else it is now, if due dates need one."""
    calendars = (line.calendar, *(station.calendar for station in line))
    if line.time_unit and (start := next((c.start for c in calendars if c and c.start), None)):
        return start
    if any(is_date(order.due) or is_date(order.release) for order in orders):
        return datetime.now().astimezone().replace(second=0, microsecond=0)
    return None


def _buffer_plan(line: Line, runs: Runs, curve: bool) -> tuple[int, Allocation | None]:
    if present_length(line):  # a place for a case is no match for a place for a bottle
        asked = {"total": present_length(line), "by": "length", "curve": curve}
        return 0, runs.attempt("plan", 0.9, allocate_buffers, line, **asked)
    places = present_places(line)
    if places == math.inf:
        runs.obstacles["plan"] = "A buffer is unlimited, so there is no fixed space to share out."
    elif not places:
        runs.obstacles["plan"] = "There are no buffer places to move."
    elif places > MAX_PLACES:
        runs.obstacles["plan"] = f"The search takes up to {MAX_PLACES:,} places in all buffers."
    else:
        total = int(places)
        return total, runs.attempt("plan", 0.9, allocate_buffers, line, total=total, curve=curve)
    return 0, None
