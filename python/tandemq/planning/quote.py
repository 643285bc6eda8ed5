"""The date that a new order can be promised, and what it costs the others."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from .. import text
from .._native import kernels
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.labelled import Labelled
from ..model.line import Fit, Line, line_of_fit
from ..model.order import Order, When
from ..model.typed import Duration, Json
from ..model.units import lead_time_unit
from .book_comparison import BookDifference, in_unit
from .forecast_result import Forecast, OrderForecast
from .pooling import answer, paired
from .question import Contents, Down, Setup, book_of, question
from .schedule import Plan


@dataclass(frozen=True, kw_only=True, repr=False)
class Quote(text.Printable):
    """What `quote` returns. Errors are 95% half-widths.

    Attributes:
        time: from the start, by which the new order is done with the chance `confidence`.
        book, before: the forecasts with the new order, which is the last, and without it. `before`
            is None if there are no other orders.
        cost: what it changes for the other orders, each and together.
    """

    time: float
    time_error: float
    confidence: float
    book: Forecast
    before: Forecast | None
    cost: BookDifference

    @property
    def date(self) -> datetime | None:
        """`time` as a date, if the start is one."""
        return self.book._start.date_at(self.time) if self.book.start else None

    @property
    def order(self) -> OrderForecast:
        """The new order's own forecast."""
        own: OrderForecast = self.book.orders[-1]
        return own

    @property
    def delays(self) -> Labelled:
        """By how much each order of the book is done later on average. It takes names too."""
        return self.cost.delays

    @property
    def converged(self) -> bool:
        return self.book.converged and (self.before is None or self.before.converged)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(self.book.warnings + (self.before.warnings if self.before else ()))
        )

    def to_dict(self) -> dict[str, Json]:
        """The main figures, ready for JSON."""
        cost = self.cost.to_dict()
        del cost["name"]
        figures = {name: getattr(self, name) for name in ("time", "time_error", "confidence")}
        figures |= {"book": cost.pop("forecast"), "cost": cost}
        return figures | ({"date": self.date.isoformat()} if self.date else {})

    def __repr__(self) -> str:
        return f"<Quote: {self.book._text(self.time, self.time_error)}, at {self.confidence:.0%}>"

    def _page(self) -> text.Page:
        book, order, cost = self.book, self.order, self.cost
        facts = [
            ("New order", f"{order.quantity:,} {order.product or book._unit}"),
            (f"{100 * self.confidence:g}% done within", book._text(self.time, self.time_error)),
            ("50% done within", book._text(order.ppf(0.5), order.ppf_error(0.5))),
        ]
        if order.due is not None:
            facts.append(("On time", order._chance_text()))
        if order.waits_at:
            facts.append(("Waits most at", order.waits_at))
        facts.append(("Starts from", book.state))
        columns: text.Columns = {}
        if self.before is not None:
            if book.late_orders or self.before.late_orders:
                late = text.changes([cost.late_orders], [cost.late_orders_error])[0]
                facts.append(
                    (
                        "Other orders late",
                        f"{text.figure(self.before.late_orders, 3)} on average, and {late} with it",
                    )
                )
                facts.append(
                    (
                        "Their added lateness",
                        book._duration(cost.lateness, cost.lateness_error),
                    )
                )
            columns = self._delayed(self.before)
            facts.append(
                ("Delays", f"{len(columns.get('Order', ())):,} of {len(cost.orders):,} orders")
            )
        facts.append(
            ("Method", f"simulation of {book.runs:,} run{'s' * (book.runs != 1)}, seed {book.seed}")
        )
        return text.Page(facts, columns, [f"Note: {warning}" for warning in self.warnings])

    def _delayed(self, before: Forecast) -> text.Columns:
        """Those that lose most of their chance come first."""
        changes = self.cost.orders
        rows = [k for k, own in enumerate(changes) if own.delay > own.delay_error]
        rows.sort(key=lambda k: (changes[k].chance, -changes[k].delay))
        if not rows:
            return {}
        factor, unit = lead_time_unit(max(changes[k].delay for k in rows), self.book.time_unit)
        delays = (
            [factor * getattr(changes[k], end) for k in rows] for end in ("delay", "delay_error")
        )
        columns = {
            "Order": [changes[k].name for k in rows],
            f"Later by{in_unit(unit)}": text.changes(*delays),
            "On time before": [before.orders[k]._chance_text() for k in rows],
            "On time after": [self.book.orders[k]._chance_text() for k in rows],
        }
        return {heading: cells for heading, cells in columns.items() if any(cells)}


def quote(
    line: Line | Fit,
    orders: Iterable[Order],
    order: Order,
    *,
    confidence: float = 0.9,
    start: When | None = None,
    steady: bool = False,
    contents: Contents | None = None,
    down: Down = (),
    setup: Setup | None = None,
    schedule: Plan | None = None,
    early: bool = True,
    background: bool = False,
    runs: int | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Quote:
    """The time by which a new order is done with a given chance, and what it does to the book.

    Args:
        orders: the book, which may be empty.
        order: the new one, which joins at its end. Under a `schedule` of the book it gets the
            time in which servers would wait.
        start, steady, contents, down, setup, schedule, early, background, runs, time_limit, seed,
            threads, progress: as in `forecast`.
    """
    watch = Watch(time_limit, progress)
    asked = question(
        line_of_fit(line),
        book_of(orders, may_be_empty=True),
        watch,
        new=checks.instance("order", order, Order),
        confidence=confidence,
        start=start,
        steady=steady,
        contents=contents,
        down=down,
        setup=setup,
        schedule=schedule,
        early=early,
        background=background,
        runs=runs,
        seed=seed,
        threads=threads,
    )
    found = answer(kernels.quote, asked, watch)
    book, before = Forecast(found, asked), None
    if found["without"]:
        options = {k: v for k, v in asked.options.items() if k not in ("order", "confidence")}
        before = Forecast(
            found["without"], replace(asked, orders=asked.orders[:-1], options=options)
        )
    if "pool" in found:
        own = book.orders[-1]
        found |= {
            "time": own.ppf(float(confidence)),
            "time_error": own.ppf_error(float(confidence)),
        }
        if before is not None:
            books = before._runs(), book._runs(len(before.orders))
            found["cost"] = paired(before._found, found, books)
    return Quote(
        time=found["time"],
        time_error=found["time_error"],
        confidence=float(confidence),
        book=book,
        before=before,
        cost=BookDifference.of(found["cost"], found["figures"]["orders"][-1]["name"], book),
    )
