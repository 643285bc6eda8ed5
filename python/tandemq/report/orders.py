"""The order book: when each order is done."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..model.line import Line
from ..model.units import SECONDS, WEEK, WEEKDAYS
from ..planning.forecast_result import SAFE, Forecast
from ..text.markup import Markup, tag
from .findings import Findings
from .parts import aside, marked, section, table

_MINUTES_A_DAY = 24 * 60


def late_orders(book: Forecast) -> list[str]:
    return [o.name for o in book.orders if o.due is not None and o.chance() < SAFE]


def order_book(findings: Findings) -> str:
    book = findings.book
    if book is None:
        obstacle = findings.obstacles.get("book")
        return section("The order book", tag("p", obstacle)) if obstacle else ""
    names = {"50% done by": "Likely done", "90% done by": "Safe to promise"}
    columns: dict[str, list[str]] = {
        names.get(k, k): list(v) for k, v in book._book(book.orders).items()
    }
    if "On time" in columns:
        columns["On time"] = ["" if o.due is None else _chance(o.chance()) for o in book.orders]
    start = f"{'on ' * bool(book.start)}{book._start_text()}"
    if book.start is None and (clock := _clock(findings.line, book._start.time)):
        start = f"on {clock(0, False)}"
        for heading, sure in zip(names.values(), (0.5, SAFE), strict=True):
            columns[heading] = [clock(order.ppf(sure), True) for order in book.orders]
        if "Due" in columns:
            columns["Due"] = ["" if o.due is None else clock(o.due, True) for o in book.orders]
    key = (
        f"The orders are worked in this order, from {book.state}."
        + f" Work starts {start}." * bool(book.start or book.working_time is not None)
        + " An order is done by its likely time in 5 cases of 10, and by its safe time in 9 of 10."
    )
    rows = zip(*columns.values(), strict=True)
    return section("The order book", aside(key), table(list(columns), rows, "wide"))


def _clock(line: Line, start: float) -> Callable[[float, bool], str] | None:
    """Under weekly shifts a time has a weekday even without a date. An end at midnight is 24:00."""
    calendar = line.calendar
    if calendar is None or line.time_unit is None:
        return None
    seconds = SECONDS[line.time_unit]
    if not math.isclose(calendar.period * SECONDS[calendar.time_unit or line.time_unit], WEEK):
        return None

    def clock(time: float, is_end: bool) -> str:
        minutes = round((start + time) * seconds / 60)
        days = max(minutes - is_end, 0) // _MINUTES_A_DAY
        hour, minute = divmod(minutes - days * _MINUTES_A_DAY, 60)
        week = f", week {days // 7 + 1:,}" * (days >= 7)
        return f"{WEEKDAYS[days % 7]} {hour:02}:{minute:02}{week}"

    return clock


def _chance(chance: float) -> Markup:
    """No forecast can rule out a long breakdown."""
    words = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
    return marked(words, chance >= SAFE)
