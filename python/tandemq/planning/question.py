"""What a forecast is asked, as the core takes it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from .._native import kernels
from ..methods.core import limits, request
from ..methods.watch import Watch
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line, spread
from ..model.order import Order, When, is_date
from ..model.typed import Duration
from ..model.units import in_unit
from .dates import Start, by_the_wall_clock, start_of
from .schedule import Plan, plan_columns

Contents = Sequence[int] | Mapping[str, int | Mapping[str, int]]
Down = Iterable[str | int | tuple[str, Duration]] | Mapping[str, Duration | None]
Setup = str | Mapping[str, str | Sequence[str | None]]
_MOST_DOWN = 100_000


@dataclass(frozen=True)
class Question:
    line: Line
    start: Start
    orders: tuple[Order, ...]
    options: dict[str, Any]


def question(
    line: Line,
    orders: tuple[Order, ...],
    watch: Watch,
    *,
    start: When | None,
    down: Down,
    setup: Setup | None,
    contents: Contents | None = None,
    schedule: Plan | None = None,
    horizon: When | None = None,
    due: When | None = None,
    steady: bool = False,
    new: Order | None = None,
    **others: Any,
) -> Question:
    """`new` is the order of a quote."""
    checks.instance("line", line, Line)
    unit = line.time_unit
    orders, new = tuple(order._in_unit(unit) for order in orders), new and new._in_unit(unit)
    start, due = in_unit("start", start, unit), in_unit("due", due, unit)
    horizon = in_unit("horizon", horizon, unit)
    every = (*orders, new) if new else orders
    whens = (due, horizon, *(when for order in every for when in (order.due, order.release)))
    begin = replace(start_of(line, start, any(map(is_date, whens))), unit=unit)
    if is_date(horizon):
        horizon = begin.time_until("horizon", horizon)
    held = _contents(line, contents)
    if isinstance(setup, Mapping):
        setup = dict(setup)
    if every and not line.routes and not checks.flag("steady", steady):
        made = [*(order.product for order in every), *_products_in(held), *_products_of(setup)]
        line = _with_products(line, made)

    options = request(
        horizon=horizon,
        due=None if due is None else begin.time_until("due", due),
        contents=held,
        down=_down(line, down),
        setup=setup,
        steady=steady,
        **others,
    )
    if orders:
        options["orders"] = order_columns(orders, begin)
    if schedule is not None:
        options["schedule"] = plan_columns(schedule, line, begin)
    if new:
        options["order"] = {key: own[0] for key, own in order_columns([new], begin).items()}

    def span() -> float:
        if horizon is not None:
            return checks.TIME.check("horizon", horizon)
        once = options | {"start": begin.time, "runs": 1, "steady": False}
        ask = kernels.quote if new else kernels.forecast
        found = ask(line._plant, once, limits(watch))
        return float(found["figures"]["mean"])

    line, begin = by_the_wall_clock(line, begin, span)
    return Question(line, begin, every, options | {"start": begin.time})


def book_of(given: Iterable[Order] | None, may_be_empty: bool = False) -> tuple[Order, ...]:
    if given is None:
        return ()
    advice = "a list of tandemq.Order, as read_orders makes from a file or a frame"
    if hasattr(given, "columns"):
        raise InputError(f"orders is a table; give {advice}")
    orders = checks.listed("orders", given, kernels.MAX_ORDERS, advice)
    if not orders and not may_be_empty:
        raise InputError("orders is empty; give at least one tandemq.Order")
    return tuple(checks.instance(f"orders[{k}]", order, Order) for k, order in enumerate(orders))


def order_columns(orders: Sequence[Order], begin: Start) -> dict[str, list[Any]]:
    columns = {field: [getattr(order, field) for order in orders] for field in Order.FIELDS}
    for field, time_of in (("due", begin.time_until), ("release", begin.time_at)):
        times = {own: time_of(field, own) for own in {*columns[field]} if isinstance(own, date)}
        columns[field] = [times.get(own, own) for own in columns[field]]
    return {field: own for field, own in columns.items() if own.count(None) < len(own)}


def _with_products(line: Line, wanted: Iterable[object]) -> Line:
    """A book may ask for a product that has times, but that the line does not make at present."""
    more = sorted(line._idle_products.intersection(p for p in wanted if isinstance(p, str)))
    if not more:
        return line
    return line.replace(mix=None, sequence=[(name, 1) for name in (*line.products, *more)])


def _products_of(setup: Setup | None) -> list[object]:
    given = setup.values() if isinstance(setup, dict) else [setup]
    return [name for own in given for name in (own if isinstance(own, list | tuple) else [own])]


def _contents(line: Line, given: Contents | None) -> dict[str, Any] | list[Any] | None:
    """Jobs by product become pairs, since their order matters."""

    def jobs(held: Any) -> Any:
        return list(held.items()) if isinstance(held, Mapping) else held

    if isinstance(given, Mapping):
        with checks.located("contents"):
            return {p if isinstance(p, str) else line[p].name: jobs(n) for p, n in given.items()}
    if given is None:
        return None
    owner = "gap between stations" if line.links is None else "link"
    return [jobs(held) for held in spread("contents", given, len(line.buffer), owner)]


def _products_in(contents: dict[str, Any] | list[Any] | None) -> list[str]:
    buffers = contents.values() if isinstance(contents, dict) else contents or ()
    pairs = (pair for held in buffers if isinstance(held, list) for pair in held)
    return [pair[0] for pair in pairs if isinstance(pair, tuple) and pair]


def _down(line: Line, given: Down) -> list[tuple[str | int, float | None]]:
    advice = "a list of stations"
    entries: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        entries = list(given.items())
    else:
        places = [given] if isinstance(given, str) else given
        entries = [
            entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, None)
            for entry in checks.listed("down", places, _MOST_DOWN, advice)
        ]
    with checks.located("down"):
        return [
            (
                p if isinstance(p, str) else line.index(p),
                in_unit("the time left", left, line.time_unit),
            )
            for p, left in entries
        ]
