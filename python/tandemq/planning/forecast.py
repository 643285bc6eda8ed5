"""When orders are done, or what a shift delivers, from today's state of the line."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._native import kernels
from ..methods.core import limits, request
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line, spread
from ..model.order import Order, When, is_date
from .dates import by_the_wall_clock, start_of
from .forecast_result import Forecast

__all__ = ["Forecast", "forecast"]

Contents = Sequence[int] | Mapping[str, int | Mapping[str, int]]
Down = Iterable[str | int | tuple[str, float]] | Mapping[str, float | None]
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
    held = _contents(line, contents)
    if book and not checks.flag("steady", steady):
        line = _with_products(line, [setup, *(o.product for o in book), *_products_in(held)])

    def time_of(when: When | None) -> float | None:
        return None if when is None else begin.time_until("due", when)

    asked = request(
        jobs=jobs,
        horizon=horizon,
        orders=[
            {"product": o.product, "quantity": o.quantity, "due": time_of(o.due), "name": o.name}
            for o in book
        ],
        due=time_of(due),
        quota=quota,
        contents=held,
        down=_down(line, down),
        setup=setup,
        seed=seed,
        threads=threads,
    )

    def run(**more: Any) -> tuple[dict[str, Any], Any]:
        options = asked | request(start=begin.time, **more)
        return kernels.forecast(line._plant, options, limits(watch))

    def span() -> float:
        if horizon is not None:
            return checks.TIME.check("horizon", horizon)
        return float(run(runs=1)[0]["mean"])

    line, begin = by_the_wall_clock(line, begin, span)
    figures, outcomes = run(steady=steady, runs=runs)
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
    more = sorted(line._idle_products.intersection(p for p in wanted if isinstance(p, str)))
    if not more:
        return line
    return line.replace(mix=None, sequence=[(name, 1) for name in (*line.products, *more)])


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
        return [(p if isinstance(p, str) else line.index(p), left) for p, left in entries]
