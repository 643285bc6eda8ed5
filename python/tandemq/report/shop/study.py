"""Works out everything that the report on a shop says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple

from ...methods.auto import evaluate
from ...methods.loads import Loads, loads
from ...model import checks
from ...model.errors import ConvergenceError, DeadlockError, InputError, UnsupportedError
from ...model.line import Line
from ...model.result import Result
from ...model.units import SECONDS, WEEK
from ...planning.bottlenecks import Bottlenecks, bottlenecks, effects_of
from ...planning.compare import Comparison, Difference, compare
from ...planning.doubt import Doubt, doubt_of
from ...planning.forecast import Forecast
from ...planning.loads import PeriodLoads, loads as book_loads
from ..choices import best_levers
from ..runs import NO_TIME, Runs
from ..study import Brief, book_forecast

TOLERANCE = 0.01
TIME_LIMIT = 20  # seconds, by default: near a load of 1 a lead time takes minutes to pin down
OVERLOADED, DIVERGES = "the shop is overloaded", "the shop diverges"  # as the core's errors begin
LOCKS_UP, UNKNOWN = "the shop locks up", "the shop has no known lead time"


class Stall(NamedTuple):
    """Why a shop has no lead time: one of the four verdicts above, and the error's own words."""

    verdict: str
    cause: str


@dataclass(frozen=True)
class Case:
    """Today's shop or a scenario. It has a `result` or a `stall`.

    Attributes:
        difference: from today's shop, if both keep up.
    """

    line: Line
    loads: Loads
    result: Result | None = None
    stall: Stall | None = None
    difference: Difference | None = None

    def highest_load(self) -> tuple[str, float]:
        """Of the stations and crews."""
        stations = zip(self.line.names, (self.result or self.loads).load.tolist(), strict=True)
        return max((*stations, *self.crew_loads().items()), key=lambda pair: pair[1])

    @property
    def pace(self) -> float:
        """The output over that of `loads`, which takes a WIP limit at its highest."""
        if self.result and self.line.wip_limit:
            return self.result.throughput / self.loads.throughput
        return 1

    def crew_loads(self) -> dict[str, float]:
        """As simulated, for a crew whose stations have the same hours; else by arithmetic."""
        found = dict(zip(self.loads.crews, self.pace * self.loads.crew_load, strict=True))
        for crew in self.result.crews if self.result else ():
            calendars = {
                station.calendar or self.line.calendar
                for station in self.line
                if crew.name in (station.operator, station.setter, *(s.crew for s in station.stops))
            }
            if len(calendars) == 1:
                hours = calendars.pop()
                found[crew.name] = crew.load / (hours.open_share if hours else 1)
        return found


@dataclass(frozen=True)
class ShopFindings:
    today: Case
    brief: Brief
    scenarios: Mapping[str, Case]
    gains: Bottlenecks | None
    obstacles: Mapping[str, str]
    book: Forecast | None
    effects: Comparison | None = None  # of the best actions
    doubt: Doubt | None = None  # if there is one, today's result is its result


@dataclass(frozen=True)
class BookFindings:
    """Of a shop without a usual demand, which has no long-run figures."""

    line: Line
    book: Forecast | None
    obstacles: Mapping[str, str]
    loads: PeriodLoads | None


def shop_findings(
    shop: Line, brief: Brief, runs: Runs, tolerance: float = TOLERANCE
) -> ShopFindings | BookFindings:
    if brief.options is not None:
        raise UnsupportedError("the report on a shop with routes takes no options")
    if brief.orders is not None and shop._makes_to_order:
        if brief.scenarios:
            raise InputError("scenarios need the parts' demand; for a book alone, use compare")
        book = book_forecast(shop, brief, runs, 1)
        return BookFindings(shop, book, runs.obstacles, _period_loads(shop, brief, book))
    book = book_forecast(shop, brief, runs, 0.3)
    today, scenarios = _case(shop, None, runs, 0.5, tolerance), {}
    doubt = None
    if shop.uncertainty and today.result:
        doubt = runs.attempt("doubt", 0.4, doubt_of, shop, today.result)
        today = replace(today, result=doubt.result) if doubt else today
    for k, (name, variant) in enumerate(brief.scenarios.items()):
        with checks.located(f"scenario {checks.shown(name)}"):
            if not variant.routes:
                raise InputError("it has no routes; give a changed copy of the shop")
            if variant.time_unit != shop.time_unit:
                raise checks.refuse("time_unit", variant.time_unit, "that of today's shop")
            share = 1 / (len(brief.scenarios) - k + 1)
            scenarios[name] = _case(variant, today, runs, share, tolerance)
    gains, effects = _gains(today, runs), None
    if gains and today.result:
        effects = runs.attempt("effects", 0.8, effects_of, shop, best_levers(gains))
    return ShopFindings(today, brief, scenarios, gains, runs.obstacles, book, effects, doubt)


def _period_loads(shop: Line, brief: Brief, book: Forecast | None) -> PeriodLoads | None:
    """By week, or by day for a short book."""
    if book is None or shop.time_unit is None:
        return None
    is_short = book.mean() * SECONDS[shop.time_unit] <= WEEK
    return book_loads(
        shop,
        orders=brief.orders or (),
        start=book.start or brief.start,
        period=timedelta(days=1 if is_short else 7),
        **{name: brief.state[name] for name in ("down", "setup") if name in brief.state},
    )


def _gains(today: Case, runs: Runs) -> Bottlenecks | None:
    if today.stall and today.stall.verdict != OVERLOADED:
        return None
    gains = runs.attempt("gains", 0.8, bottlenecks, today.line)
    if gains and not (gains.converged or best_levers(gains)):  # which would read as "none helps"
        gains, runs.obstacles["gains"] = None, NO_TIME
    return gains


def _case(shop: Line, today: Case | None, runs: Runs, share: float, tolerance: float) -> Case:
    found, options = loads(shop), runs.options(share)
    try:
        if today is None or today.result is None:
            return Case(shop, found, evaluate(shop, tolerance=tolerance, **options))
        difference = compare(today.line, shop, tolerance=tolerance, **options)[0]
        return Case(shop, found, difference.result, difference=difference)
    except (InputError, ConvergenceError) as error:
        return Case(shop, found, stall=_stall(error))


def _stall(error: InputError | ConvergenceError) -> Stall:
    """A fault in the input is raised again."""
    words = str(error)
    for verdict in (OVERLOADED, DIVERGES):
        if f"{verdict}: " in words:
            return Stall(verdict, words.partition(f"{verdict}: ")[2])
    if isinstance(error, DeadlockError):
        return Stall(LOCKS_UP, words)
    if isinstance(error, ConvergenceError | UnsupportedError):
        return Stall(UNKNOWN, words)
    raise error
