"""What-if: variants against a base line."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, overload

from .. import text
from .._native import kernels
from ..methods.core import limits, request, result_of
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.errors import InputError
from ..model.hours import Hours
from ..model.line import Fit, Line, line_of_fit
from ..model.order import Order
from ..model.parts import ByName
from ..model.result import Result, SimulationResult, jsonable
from ..model.typed import Duration, Json
from .book_comparison import BookComparison, compare_books, compare_on_book
from .doubt import answers, error_note, rough_tolerance, widened
from .forecast_result import Forecast
from .objective import TITLES, change_texts, fact
from .variants import is_open_shop, takes_all_arrivals

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class RouteDifference:
    """A route's figures in a variant less those in the base shop, with their 95% half-widths."""

    name: str
    sojourn: float
    sojourn_error: float
    on_time: float
    on_time_error: float
    tardiness: float
    tardiness_error: float


@dataclass(frozen=True, kw_only=True)
class StationDifference:
    """The same for a station's waiting lots and its load."""

    name: str
    queue: float
    queue_error: float
    load: float
    load_error: float


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A variant's figures less the base line's, with their 95% half-widths.

    Attributes:
        significant: whether the throughput differs by more than its error; if the line takes all
            arrivals, the lead time.
        result: the variant's own figures.
        on_time, tardiness: over all pieces of a shop. Those without a due time are on time.
        routes: the same for each route that both shops have, by name or position.
        stations: the queue and load of each station that both shops have.
    """

    name: str
    throughput: float
    throughput_error: float
    sojourn: float
    sojourn_error: float
    significant: bool
    sojourn_significant: bool
    result: Result
    on_time: float = 0.0
    on_time_error: float = 0.0
    tardiness: float = 0.0
    tardiness_error: float = 0.0
    routes: ByName[RouteDifference] = field(default_factory=ByName)
    stations: ByName[StationDifference] = field(default_factory=ByName)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(text.Printable):
    """What `compare` returns. Index it by a variant's name or position for its `Difference`.

    Attributes:
        on_time, tardiness: of all pieces of the base shop; None if nothing has a due time.
    """

    base: Result
    differences: tuple[Difference, ...]
    converged: bool
    warnings: tuple[str, ...]
    on_time: float | None = None
    tardiness: float | None = None

    def __len__(self) -> int:
        return len(self.differences)

    def __getitem__(self, variant: str | int) -> Difference:
        if not isinstance(variant, str):
            return self.differences[variant]
        names = [difference.name for difference in self.differences]
        return self.differences[names.index(checks.choice("variant", variant, names))]

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        significant = sum(difference.significant for difference in self.differences)
        return f"<Comparison: {len(self)} variants, {significant} significant>"

    def _page(self) -> text.Page:
        base, hours, rows = self.base, self.base._hours, self.differences
        is_shop = bool(base.routes)
        facts = [
            fact("throughput", base.throughput, base.throughput_error, hours),
            fact("sojourn", base.sojourn, base.sojourn_error, hours),
        ]
        figures = ["sojourn"]
        for name, value in (("on_time", self.on_time), ("tardiness", self.tardiness)):
            if value is not None:
                figures.append(name)
                facts.append(fact(name, value, None, hours))
        facts = [(f"Base {title.lower()}", words) for title, words in facts]
        if any(row.result._hours.calendar != hours.calendar for row in rows):
            hours = hours._replace(by_week=True)
        columns = {"Variant": [row.name for row in rows]}
        if not is_shop or any(row.throughput for row in rows):
            columns[hours.heading()] = _changes(rows, "throughput", hours)
            columns["%"] = [f"{100 * row.throughput / base.throughput:+.2f}" for row in rows]
        for name in figures:
            columns[_heading(name, hours)] = _changes(rows, name, hours)
        columns["Significant"] = ["yes" if row.significant else "no" for row in rows]
        routes = [route for row in rows for route in row.routes]
        by_route = {
            "Variant": [row.name for row in rows for _ in row.routes],
            "Route": [route.name for route in routes],
            **{_heading(name, hours): _changes(routes, name, hours) for name in figures},
        }
        facts.append(("Method", paired_method(base)))
        notes = [f"Note: {warning}" for warning in self.warnings]
        tables = [by_route] if len(base.routes) > 1 and routes else []
        return text.Page(facts, columns, notes, tables + self._changed_stations())

    def _changed_stations(self) -> list[dict[str, list[str]]]:
        pairs = [
            (row.name, each)
            for row in self.differences
            for each in row.stations
            if abs(each.queue) > each.queue_error or abs(each.load) > each.load_error
        ]
        stations = [each for _, each in pairs]
        columns = {
            "Variant": [name for name, _ in pairs],
            "Station that changes": [each.name for each in stations],
            "Lots waiting": _changes(stations, "queue", self.base._hours),
            "Load (points)": _changes(stations, "load", self.base._hours),
        }
        return [columns] if pairs else []


def _heading(figure: str, hours: Hours) -> str:
    shown = "points" if figure == "on_time" else hours.unit or "time units"
    return f"{TITLES[figure]} ({shown})"


def _changes(rows: Sequence[object], figure: str, hours: Hours) -> list[str]:
    pairs = ((getattr(row, figure), getattr(row, f"{figure}_error")) for row in rows)
    return change_texts(figure, pairs, hours)


def paired_method(base: Result) -> str:
    if isinstance(base, SimulationResult):
        return f"simulation on common random numbers, seed {base.seed}"
    return base.method


Lines = Line | Fit | Sequence[Line | Fit] | Mapping[str, Line | Fit]
Books = Forecast | Sequence[Forecast] | Mapping[str, Forecast]


@overload
def compare(
    base: Line | Fit,
    /,
    *variants: Lines,
    tolerance: float | None = None,
    jobs: int | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Comparison: ...
@overload
def compare(base: Forecast, /, *variants: Books) -> BookComparison: ...
@overload
def compare(
    base: Line | Fit, /, *variants: Lines, orders: Iterable[Order], **options: Any
) -> BookComparison: ...
def compare(
    base: Line | Fit | Forecast, /, *variants: Lines | Books, **options: Any
) -> Comparison | BookComparison:
    """Evaluates variants against a base line: exactly, or on common random numbers.

    With `orders`, and any other options of `forecast`, it compares how they work that book. It also
    takes forecasts of books in place of the lines, which may differ in anything but their start.
    A fit stands for its line, and the errors cover the lines' `uncertainty`.

    Args:
        variants: lines, a list of lines, or a dict from names to lines.
        tolerance: the 95% half-width of each difference in throughput, relative to the base line's;
            0.001 by default. If the line takes all arrivals it is on the lead time, and 0.005;
            in a shop 0.01.
        jobs: or simulate this many jobs of each line.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    if isinstance(base, Forecast):
        if options:
            raise InputError(
                f"{next(iter(options))} is given with forecasts; give it to each of those"
            )
        return compare_books(base, _named(variants, Forecast))
    base = checks.instance("base", line_of_fit(base), Line)
    if "orders" in options:
        return compare_on_book(base, _named(variants, Line), **options)
    return _compare_lines(base, _named(variants, Line), **options)


def _compare_lines(
    base: Line,
    named: list[tuple[str, Line]],
    *,
    tolerance: float | None = None,
    jobs: int | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Comparison:
    watch, options = Watch(time_limit, progress), {"seed": seed, "threads": threads}
    asked = options | {"tolerance": tolerance, "jobs": jobs}
    if not base.uncertainty and not any(line.uncertainty for _, line in named):
        return _solved(base, named, asked, watch)
    found = _solved(base, named, asked, watch.part(0.5))
    each = plausible_comparisons(base, named, seed, threads, watch)
    by_sojourn = takes_all_arrivals(base) or is_open_shop(base)
    rows = [
        _with_doubt(row, [c[k] for c in each], by_sojourn)
        for k, row in enumerate(found.differences)
    ]
    error = "sojourn_error" if by_sojourn else "throughput_error"
    before, after = (
        math.hypot(*(getattr(row, error) for row in own)) for own in (found.differences, rows)
    )
    return replace(
        found,
        base=widened(found.base, [own.base for own in each], "throughput", "sojourn"),
        differences=tuple(rows),
        warnings=(*found.warnings, error_note("the differences", before, after, len(each))),
    )


def plausible_comparisons(
    base: Line, named: list[tuple[str, Line]], seed: int | None, threads: int, watch: Watch
) -> list[Comparison]:
    """Rough ones, of the lines that these could just as well be."""
    options = {"tolerance": rough_tolerance(base), "seed": seed, "threads": threads}
    names = [name for name, _ in named]

    def solve(lines: Sequence[Line], part: Watch) -> Comparison:
        return _solved(lines[0], list(zip(names, lines[1:], strict=True)), options, part)

    return answers([base, *(line for _, line in named)], solve, watch)


def _with_doubt(row: Difference, each: list[Difference], by_sojourn: bool) -> Difference:
    times = ("sojourn", "on_time", "tardiness")
    row = widened(row, each, "throughput", *times)
    in_time = row.sojourn_significant and abs(row.sojourn) > row.sojourn_error
    in_output = abs(row.throughput) > row.throughput_error
    return replace(
        row,
        significant=row.significant and (in_output or (by_sojourn and in_time)),
        sojourn_significant=in_time,
        result=widened(row.result, [own.result for own in each], "throughput", "sojourn"),
        routes=ByName(
            widened(route, [own.routes[k] for own in each], *times)
            for k, route in enumerate(row.routes)
        ),
        stations=ByName(
            widened(station, [own.stations[k] for own in each], "queue", "load")
            for k, station in enumerate(row.stations)
        ),
    )


def _solved(
    base: Line, named: list[tuple[str, Line]], options: dict[str, Any], watch: Watch
) -> Comparison:
    found = kernels.compare(
        base._plant,
        [name.encode(errors="surrogatepass") for name, _ in named],
        [line._plant for _, line in named],
        request(**options),
        limits(watch),
    )
    for row, (_, line) in zip(found["differences"], named, strict=True):
        row["result"] = result_of(row["result"], line)
        row["routes"] = ByName(RouteDifference(**route) for route in row["routes"])
        row["stations"] = ByName(StationDifference(**station) for station in row["stations"])
    rows = tuple(Difference(**row) for row in found["differences"])
    found |= {"base": result_of(found["base"], base), "differences": rows}
    return Comparison(**found)


def _named(variants: Sequence[object], kind: type[T]) -> list[tuple[str, T]]:
    pairs: list[tuple[str, object]] = []
    for given in variants:
        if isinstance(given, Mapping):
            pairs += ((str(name), line) for name, line in given.items())
        else:
            for line in given if isinstance(given, list | tuple) else [given]:
                pairs.append((f"Variant {len(pairs) + 1}", line))
    pairs = [(name, own.line if isinstance(own, Fit) else own) for name, own in pairs]
    return [(n, checks.instance(f"variant {checks.shown(n)}", own, kind)) for n, own in pairs]
