"""Forecasts of orders, compared run by run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import text
from ..methods.watch import Watch
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.labelled import Labelled
from ..model.line import Line
from ..model.order import Order
from ..model.parts import ByName
from ..model.result import jsonable
from ..model.typed import Json
from ..model.units import TimeUnit, lead_time_unit, time_text
from .doubt import in_step
from .forecast import forecast
from .forecast_result import Forecast
from .pooling import paired
from .question import book_of


@dataclass(frozen=True)
class OrderDifference:
    """By how much an order is done later on average, and the change in its chance of being on time.
    Errors are 95% half-widths."""

    name: str
    delay: float
    delay_error: float
    chance: float
    chance_error: float


@dataclass(frozen=True, kw_only=True)
class BookDifference:
    """A variant's figures less those of the base, with their 95% half-widths.

    Attributes:
        completion: that of the last order.
        lateness, late_orders: as in a forecast.
        orders: the orders that both books have, by name or position.
        forecast: the variant's own.
    """

    name: str
    completion: float
    completion_error: float
    lateness: float
    lateness_error: float
    late_orders: float
    late_orders_error: float
    orders: ByName[OrderDifference]
    forecast: Forecast

    @classmethod
    def of(cls, found: dict[str, Any], name: str, book: Forecast) -> BookDifference:
        orders = ByName(OrderDifference(**order) for order in found["orders"])
        fields: dict[str, Any] = found | {"orders": orders}
        return cls(**fields, name=name, forecast=book)

    @property
    def delays(self) -> Labelled:
        """Each order's `delay`, as an array that takes names too."""
        return Labelled.of([own.delay for own in self.orders], [own.name for own in self.orders])

    @property
    def significant(self) -> bool:
        """Whether the lateness or the last completion differs by more than its error."""
        return (
            abs(self.lateness) > self.lateness_error or abs(self.completion) > self.completion_error
        )

    def to_dict(self) -> dict[str, Json]:
        figures = {name: jsonable(own) for name, own in vars(self).items() if name != "forecast"}
        return figures | {"forecast": self.forecast.to_dict()}


@dataclass(frozen=True, kw_only=True, repr=False)
class BookComparison(text.Printable):
    """What `compare` returns for books. Index it by a variant's name or position."""

    base: Forecast
    differences: ByName[BookDifference]

    @property
    def converged(self) -> bool:
        return self.base.converged and all(own.forecast.converged for own in self.differences)

    @property
    def warnings(self) -> tuple[str, ...]:
        books = (self.base, *(own.forecast for own in self.differences))
        return tuple({warning: None for book in books for warning in book.warnings})

    def __len__(self) -> int:
        return len(self.differences)

    def __getitem__(self, key: int | str) -> BookDifference:
        found: BookDifference = self.differences[key]
        return found

    def to_dict(self) -> dict[str, Json]:
        """The main figures, ready for JSON."""
        return {
            "base": self.base.to_dict(),
            "differences": [own.to_dict() for own in self.differences],
        }

    def __repr__(self) -> str:
        return f"<BookComparison: {len(self)} variants>"

    def _page(self) -> text.Page:
        base, rows = self.base, self.differences
        factor, unit = lead_time_unit(base.mean(), base.time_unit)

        def changes(figure: str, scale: float) -> list[str]:
            ends = (figure, f"{figure}_error")
            return text.changes(*([scale * getattr(row, end) for row in rows] for end in ends))

        facts = [("Base last completion", time_text(base.mean(), base.mean_error, base.time_unit))]
        columns = {
            "Variant": [row.name for row in rows],
            f"Last completion{in_unit(unit)}": changes("completion", factor),
        }
        if base.late_orders or any(row.late_orders for row in rows):
            facts.append(
                ("Base orders late", text.with_error(base.late_orders, base.late_orders_error))
            )
            facts.append(
                ("Base lateness", time_text(base.lateness, base.lateness_error, base.time_unit))
            )
            columns["Orders late"] = changes("late_orders", 1)
            columns[f"Lateness{in_unit(unit)}"] = changes("lateness", factor)
        columns["Significant"] = ["yes" if row.significant else "no" for row in rows]
        facts.append(("Method", f"common random numbers, seed {base.seed}"))
        return text.Page(facts, columns, [f"Note: {warning}" for warning in self.warnings])


def in_unit(unit: TimeUnit | None) -> str:
    return f" ({unit})" if unit else ""


def compare_books(base: Forecast, variants: Sequence[tuple[str, Forecast]]) -> BookComparison:
    def runs_of(name: str, book: Forecast) -> tuple[list[bytes], list[float], Floats, bool]:
        if not book.times.size:
            raise InputError(f"{name} is a forecast without orders; give one of a book")
        if (book.start, book.time_unit) != (base.start, base.time_unit):
            raise InputError(
                f"{name} has another start or time unit than the base; give all the same"
            )
        return book._runs()

    first = runs_of("base", base)
    differences = (
        BookDifference.of(
            paired(base._found, book._found, (first, runs_of(checks.shown(name), book))), name, book
        )
        for name, book in variants
    )
    return BookComparison(base=base, differences=ByName(differences))


def compare_on_book(
    base: Line, variants: Sequence[tuple[str, Line]], orders: Iterable[Order], **options: Any
) -> BookComparison:
    if (seconds := options.get("time_limit")) is not None:
        seconds = Watch(seconds).limit
        options["time_limit"] = seconds / (len(variants) + 1)
    book = book_of(orders)
    base, *lines = in_step([base, *(line for _, line in variants)])
    first = forecast(base, orders=book, **options)
    if not first._certain:
        options["runs"] = first.runs
    others = []
    for (name, _), line in zip(variants, lines, strict=True):
        with checks.located(f"variant {checks.shown(name)}"):
            others.append((name, forecast(line, orders=book, **options)))
    return compare_books(first, others)
