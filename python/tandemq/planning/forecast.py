"""When orders are done, or what a shift delivers, from today's state of the line."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._native import kernels
from ..methods.core import limits
from ..methods.simulation.options import checked_seed
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line, spread
from ..model.order import QUANTITY, Order, When, is_date
from .dates import by_the_wall_clock, start_of
from .forecast_result import Forecast

__all__ = ["Forecast", "forecast"]

Contents = Sequence[int] | Mapping[str, int | Mapping[str, int]]
Down = Iterable[str | int | tuple[str, float]] | Mapping[str, float | None]
_COUNT = checks.whole(0, 10_000_000)
_MOST_DOWN = 100_000


def forecast(
    line: Line,
    *,
    jobs: int | None = None,
    horizon: When | None = None,
    orders: Iterable[Order] | None = None,
    start: When | None = None,
    steady: bool = False,
    contents: Contents | None = None,
    down: Down = (),
    setup: str | None = None,
    due: When | None = None,
    quota: int | None = None,
    runs: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Forecast:
    """The distribution of the time to finish orders, or of the output of a shift.

    Times count from the start. With a calendar they include its closed hours. Unless `steady` is
    given, machines start without a job, and the buffers with `contents`.

    Args:
        jobs: the good jobs of one order, while the line follows its own sequence or mix.
        horizon: or the length of the shift, or the date of its end.
        orders: or a book, which is worked in its order.
        start: a date, or the time since the calendar's period began. By default that beginning.
        steady: whether to start at a typical moment of a line that has run for long.
        contents: the jobs now in each buffer, or a dict from a station's or link's name to the jobs
            in front of it, which can also name the entry queue. In the dict, {"A": 3, "B": 2} gives
            them by product. Empty by default.
        down: the stations or stops ("Weld.Jam") under repair now, with an entry for each server
            that is. A pair such as ("Weld", 600), or a dict, gives the open time that is left.
        setup: the product that the stations made last. Without it the first needs no changeover.
        due, quota: a time or date for the order, or an output for the shift, whose chance the
            result shows.
        runs: by default 10,000, or down to 400 if they are long.
        time_limit: seconds, after which the runs so far are returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch = Watch(time_limit, progress)
    checks.instance("line", line, Line)
    book = _book(orders)
    begin = start_of(line, start, any(map(is_date, (due, horizon, *(o.due for o in book)))))
    if is_date(horizon):
        horizon = begin.time_until("horizon", horizon)  # type: ignore[arg-type]
    steady = checks.flag("steady", steady)
    held = _contents(line, contents)
    setup = None if setup is None else checks.name("setup", setup)
    if book and not steady:
        line = _with_products(line, [setup, *(o.product for o in book), *(c[2] for c in held)])
    asked = (
        None if jobs is None else QUANTITY.integer("jobs", jobs),
        None if horizon is None else checks.TIME.check("horizon", horizon),
        [
            (
                o.product,
                o.quantity,
                None if o.due is None else begin.time_until("due", o.due),
                o.name,
            )
            for o in book
        ],
        None if due is None else begin.time_until("due", due),
        None if quota is None else checks.whole(0, 10**15).integer("quota", quota),
    )
    state = held, _down(line, down), setup
    runs = None if runs is None else checks.whole(1, 10_000_000).integer("runs", runs)
    how = checked_seed(seed), checks.THREADS.integer("threads", threads)

    def span() -> float:
        if asked[1] is not None:
            return asked[1]
        one = kernels.forecast(
            line._plant, *asked, begin.time, False, *state, 1, *how, limits(watch)
        )
        return float(one[0]["mean"])

    line, begin = by_the_wall_clock(line, begin, span)
    figures, outcomes = kernels.forecast(
        line._plant, *asked, begin.time, steady, *state, runs, *how, limits(watch)
    )
    if begin.covered is not None and (figures["horizon"] or figures["mean"]) > begin.covered:
        end = begin.date_at(begin.covered)
        figures["warnings"].append(f"The calendar lists no holidays from {end:%Y-%m-%d} on.")
    return Forecast(figures, outcomes, begin, book, line.unit)


def _book(given: Iterable[Order] | None) -> tuple[Order, ...]:
    if given is None:
        return ()
    orders = checks.listed("orders", given, kernels.MAX_ORDERS, "a list of tandemq.Order")
    if not orders:
        raise InputError("orders is empty; give at least one tandemq.Order")
    return tuple(checks.instance(f"orders[{k}]", order, Order) for k, order in enumerate(orders))


def _with_products(line: Line, wanted: Iterable[str | None]) -> Line:
    """A book may ask for a product that has times, but that the line does not make at present."""
    known = set(line.mix or ())
    for station in line:
        known.update(station.service if isinstance(station.service, Mapping) else ())
        if isinstance(station.changeover, Mapping):
            known.update(product for pair in station.changeover for product in pair)
    more = sorted(known.intersection(wanted) - set(line.products))
    if not more:
        return line
    return line.replace(mix=None, sequence=[(name, 1) for name in (*line.products, *more)])


def _contents(line: Line, given: Contents | None) -> list[tuple[str | int, int, str | None]]:
    if given is None:
        return []
    entries: list[tuple[str | int, Any]]
    if isinstance(given, Mapping):
        entries = [(_buffer(line, place), held) for place, held in given.items()]
    else:
        owner = "gap between stations" if line.links is None else "link"
        entries = list(enumerate(spread("contents", given, len(line.buffer), owner)))
    rows = []
    for place, held in entries:
        name = place
        if isinstance(place, int):
            name = line.stations[place + 1].name if line.links is None else line.links[place].target
        field = f"contents before station {checks.shown(name)}"
        for product, count in held.items() if isinstance(held, Mapping) else [(None, held)]:
            product = None if product is None else checks.name("a product of contents", product)
            rows.append((place, _COUNT.integer(field, count), product))
    return rows


def _buffer(line: Line, place: Any) -> str | int:
    """A number is a station's position, and the core takes it for a link's."""
    if isinstance(place, str):
        return place
    with checks.located("contents"):
        position = line.index(place)
    return position - 1 if position and line.links is None else line.stations[position].name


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
                place if isinstance(place, str) else line.index(place),
                None if left is None else checks.TIME_OR_ZERO.check("the time left", left),
            )
            for place, left in entries
        ]
