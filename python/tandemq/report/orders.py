"""The order book: when each order is done."""

from __future__ import annotations

from ..planning.forecast_result import Forecast
from ..text.markup import Markup, tag
from .parts import aside, marked, section, table
from .study import Study

_SAFE = 0.9


def late_orders(book: Forecast) -> list[str]:
    return [o.name for o in book.orders if o.due is not None and o.chance() < _SAFE]


def order_book(study: Study) -> str:
    book = study.book
    if book is None:
        obstacle = study.obstacles.get("book")
        return section("The order book", tag("p", obstacle)) if obstacle else ""
    names = {"50% done by": "Likely done", "90% done by": "Safe to promise"}
    columns: dict[str, list[str]] = {names.get(k, k): list(v) for k, v in book._book().items()}
    if "On time" in columns:
        columns["On time"] = ["" if o.due is None else _chance(o.chance()) for o in book.orders]
    start = f" It starts {'on ' * bool(book.start)}{book._start_text()}."
    key = (
        f"The orders are worked in this order, from {book.state}."
        + start * bool(book.start or book.working_time is not None)
        + " An order is done by its likely time in 5 cases of 10, and by its safe time in 9 of 10."
    )
    rows = zip(*columns.values(), strict=True)
    return section("The order book", aside(key), table(list(columns), rows, "wide"))


def _chance(chance: float) -> Markup:
    """No forecast can rule out a long breakdown."""
    words = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
    return marked(words, chance >= _SAFE)
