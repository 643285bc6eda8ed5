"""The order book: when each order is done."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping

from ..model.line import Line
from ..model.units import SECONDS, WEEK, WEEKDAYS
from ..planning.forecast_result import SAFE, Forecast
from ..text.markup import Markup, tag
from .book_chart import MOST_ROWS, book_chart, chance_words
from .parts import aside, block, marked, section, table

_MINUTES_A_DAY = 24 * 60
_MOST_CRITICAL = 12


def book_verdict(book: Forecast | None) -> Iterable[str]:
    if book is None or not (dated := [own for own in book.orders if own.due is not None]):
        return
    if late := sum(order.chance() < SAFE for order in dated):
        yield f"Orders that may be late: {late:,} of {len(dated):,}."
    else:
        yield "Every due date is safe to promise."


def order_book(line: Line, book: Forecast | None, obstacles: Mapping[str, str]) -> str:
    if book is None:
        obstacle = obstacles.get("book")
        return section("The order book", tag("p", obstacle)) if obstacle else ""
    names = {"50% done by": "Likely done", "90% done by": "Safe to promise"}
    orders = (book._late_first() if line.routes else list(book.orders))[:MOST_ROWS]
    columns: dict[str, list[str]] = {
        names.get(k, k): list(v) for k, v in book._book(orders).items()
    }
    if "On time" in columns:
        columns["On time"] = [
            "" if o.due is None else marked(chance_words(o.chance()), o.chance() >= SAFE)
            for o in orders
        ]
    start = f"{'on ' * bool(book.start)}{book._start_text()}"
    if book.start is None and (clock := _clock(line, book._start.time)):
        start = f"on {clock(0, False)}"
        for heading, sure in zip(names.values(), (0.5, SAFE), strict=True):
            columns[heading] = [clock(order.ppf(sure), True) for order in orders]
        if "Due" in columns:
            columns["Due"] = ["" if o.due is None else clock(o.due, True) for o in orders]
    key = (
        f"The orders are worked {_manner(line, book)}, from {book.state}."
        + f" Work starts {start}." * bool(book.start or book.working_time is not None)
        + " An order is done by its likely time in 5 cases of 10, and by its safe time in 9 of 10."
    )
    rows = [(name, *map(_breakable, cells)) for name, *cells in zip(*columns.values(), strict=True)]
    return section(
        "The order book",
        aside(key),
        book_chart(book, bool(line.routes)),
        table(list(columns), rows, "orders"),
        _critical(book),
        *(aside(f"Note: {note}") for note in book.warnings if note not in line.warnings),
    )


def _breakable(cell: str) -> str:
    """On a phone a date breaks at its spaces, and not at its hyphens."""
    if isinstance(cell, Markup) or "-" not in cell:
        return cell
    return Markup(" ".join(tag("span", word) for word in cell.split(" ")))


def _manner(line: Line, book: Forecast) -> str:
    options = book._asked.options
    if "schedule" in options:
        return "as the schedule has them"
    if line.routes:
        others = "beside the usual demand" if options.get("background") else "with no other work"
        return f"by the shop's rules, {others}"
    is_sorted = not options["orders"].keys().isdisjoint(("release", "priority"))
    return "by their release and priority" if is_sorted else "in the order of their list"


def _critical(book: Forecast) -> str:
    """Of a replay, the stations whose operations decide the last completion most often."""
    if "schedule" not in book._asked.options:
        return ""
    plan, shares = book.schedule(), dict[str, list[float]]()
    for station, share in zip(plan["station"].tolist(), plan["criticality"].tolist(), strict=True):
        shares.setdefault(station, []).append(share)
    ranked = sorted(shares.items(), key=lambda pair: -sum(pair[1]))[:_MOST_CRITICAL]
    rows = [(name, f"{len(own):,}", f"{sum(own):,.1f}") for name, own in ranked if sum(own) >= 0.05]
    return block(
        "Where the schedule is critical",
        aside("A critical operation cannot end later without delaying the last order."),
        table(("Station", "Operations", "Critical, on average"), rows, "narrow"),
    )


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
