"""What every method returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np

from .. import text
from . import checks, shop_tables
from .calendar import Calendar
from .checks import Floats
from .extras import extra
from .hours import Hours
from .outcome import Histogram
from .parts import ByName, CrewLoad, ProductFlow, RouteFlow, StopLoss
from .typed import DataFrame, Json
from .units import SECONDS, TimeUnit, handy_unit, lead_time_unit, time_text

Method = Literal["exact", "decomposition", "windows", "simulation"]
FIGURES = ("throughput", "sojourn", "wip", "scrap_rate", "loss_probability", "entry_level")
ERRORS = ("throughput_error", "sojourn_error")
SHARES = ("busy", "blocked", "starved", "down")
PLANT_SHARES = ("changeover", "waiting", "closed", "restarting")
# What only the levels of links bring. Results of format versions 1 and 2 lack these.
HALT_FIELDS = ("restarting", "halts")
# What only a plant sets. Results of format version 1 lack these.
PLANT_FIELDS = (*PLANT_SHARES, "links", "link_flow", "stops", "products", "crews")
SHOP_ARRAYS = (
    "route_sojourn",
    "route_sojourn_error",
    "on_time",
    "queue",
    "load",
    "queue_error",
    "load_error",
)


_OF_OPEN_TIME = "Shares are of each station's open time, and Closed is of all time."
_EMPTY = np.zeros(0)


def _empty() -> Floats:
    return _EMPTY


def jsonable(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for a number that is not finite.

    A dataclass gives the fields that count in its comparisons, and only a shop's result a shop's.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if is_dataclass(value):
        absent = ("routes", *SHOP_ARRAYS) if isinstance(value, Result) and not value.routes else ()
        names = (f.name for f in fields(value) if f.compare and f.name not in absent)
        return {name: jsonable(getattr(value, name)) for name in names}
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(text.Printable):
    """The long-run performance of a line. Rates are per `time_unit`.

    Attributes:
        throughput: good jobs that leave the last station.
        sojourn: the mean lead time of a good job, from its first start or its arrival to its exit.
        wip: the mean number of jobs in the line, those later scrapped included.
        scrap_rate: scrapped jobs. A piece counts by its part of a finished job, such as a pallet.
        loss_probability: the share of arrivals that find the entry buffer full.
        entry_level: the mean queue of arrivals.
        busy, blocked, starved, down, changeover, waiting, closed, restarting: each station's shares
            of time, which sum to 1. `waiting` is for a crew.
        halts: each station's halts per time, at the levels of its links.
        buffer_level: the mean content of each of the N - 1 buffers, or of each link's, with the
            jobs in transit.
        links, link_flow: if the line has links, the two stations of each and its jobs per time.
        stops: the time that each stop takes from its station.
        products, crews, routes: the figures of each, by name or position.
        route_sojourn, route_sojourn_error, on_time: those of a shop's routes, as arrays.
        queue_error, load_error: the 95% half-widths of the next two, if they are simulated.
        queue, load: in a shop, the lots that wait at each station, and the share of its open time
            for which it runs, sets up or is down. A shop's other figures count pieces.
        throughput_error, sojourn_error: absolute. A simulation's 95% half-width, 0 if exact, else
            an estimate, or None where there is no honest one.
        method: "exact", "decomposition", "windows" or "simulation".
        reason: why `evaluate` chose the method.
        converged: False if an iteration stopped early; `warnings` then says more.
        warnings: what the method simplified.
    """

    throughput: float
    sojourn: float
    wip: float
    scrap_rate: float = 0.0
    loss_probability: float = 0.0
    entry_level: float = 0.0
    stations: tuple[str, ...]
    busy: Floats
    blocked: Floats
    starved: Floats
    down: Floats
    buffer_level: Floats
    method: Method
    reason: str = ""
    throughput_error: float | None = None
    sojourn_error: float | None = None
    time_unit: TimeUnit | None = None
    converged: bool = True
    warnings: tuple[str, ...] = ()
    changeover: Floats = field(default_factory=_empty)
    waiting: Floats = field(default_factory=_empty)
    closed: Floats = field(default_factory=_empty)
    restarting: Floats = field(default_factory=_empty)
    halts: Floats = field(default_factory=_empty)
    links: tuple[tuple[str, str], ...] = ()
    link_flow: Floats = field(default_factory=_empty)
    stops: tuple[StopLoss, ...] = ()
    products: ByName[ProductFlow] = field(default_factory=ByName)
    crews: ByName[CrewLoad] = field(default_factory=ByName)
    routes: ByName[RouteFlow] = field(default_factory=ByName)
    route_sojourn: Floats = field(default_factory=_empty)
    route_sojourn_error: Floats = field(default_factory=_empty)
    on_time: Floats = field(default_factory=_empty)
    queue: Floats = field(default_factory=_empty)
    load: Floats = field(default_factory=_empty)
    queue_error: Floats = field(default_factory=_empty)
    load_error: Floats = field(default_factory=_empty)
    _line_hours: Hours | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if len(self.closed) != len(self.stations):
            vars(self).update(self._as_plain_line())
        if len(self.halts) != len(self.stations):
            vars(self).update(dict.fromkeys(HALT_FIELDS, np.zeros(len(self.stations))))
        for name in (*SHARES, *PLANT_SHARES, *SHOP_ARRAYS, "halts", "buffer_level", "link_flow"):
            getattr(self, name).setflags(write=False)

    def _as_plain_line(self) -> dict[str, Any]:
        """The plant's fields as they follow from the others in a line without such features."""
        down = zip(self.stations, self.down.tolist(), strict=True)
        return {
            **dict.fromkeys(PLANT_SHARES, np.zeros(len(self.stations))),
            "stops": tuple(StopLoss(name, "Breakdown", share) for name, share in down if share),
        }

    @property
    def _shares(self) -> tuple[str, ...]:
        """The names of the shares of time that tables show."""
        return (*SHARES, *(name for name in PLANT_SHARES if getattr(self, name).any()))

    def _of_open_time(self, name: str) -> Floats:
        """Each station's share or rate of that name, over the time for which it is open."""
        figures: Floats = getattr(self, name) / np.maximum(1 - self.closed, 1e-300)
        return figures

    @property
    def _hours(self) -> Hours:
        """A stored result or a batch's row has no line, so its shares tell the working hours."""
        if self._line_hours:
            return self._line_hours
        noun = "pieces" if self.routes else "jobs"
        closed = float(self.closed.min() if self.routes else self.closed[-1])
        calendar = Calendar(1, [(0, 1 - closed)]) if 0 < closed < 1 - 1e-9 else None
        return Hours(self.time_unit, noun, calendar, closes=bool(self.closed.any()))

    def _levels_before(self) -> list[float | None]:
        """The jobs in the buffers in front of each station."""
        if not self.links:
            return [None, *self.buffer_level.tolist()]
        levels: dict[str, float] = {}
        for (_, target), level in zip(self.links, self.buffer_level.tolist(), strict=True):
            levels[target] = levels.get(target, 0.0) + level
        return [levels.get(name) for name in self.stations]

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON. An unbounded figure becomes None."""
        return dict(jsonable(self))

    def to_frame(self, table: str = "stations") -> DataFrame:
        """A pandas frame with a row per station, each with the whole line's figures too.

        A shop has these tables, with times and rates in its unit:

        - "stations": `load`, `run`, `setup`, `stops`, `waiting_for_crew`, `blocked` and `idle` as
          shares of the open time, and `closed` and `lots_waiting`.
        - "routes": `throughput`, `lead_time` and its parts such as `queue_time`, quantiles such as
          `lead_time_p95`, `on_time` and `tardiness`.
        - "shop": `throughput`, `wip` and `scrap_rate` in pieces, `lead_time`, and `on_time` of the
          pieces that have a due time.
        - "crews", if there are any: `held`, the share of all hours for which a member is held, and
          the mean `wait` for one.
        """
        tables = self._shop_tables() if self.routes else {"stations": self._columns()}
        columns = tables[checks.choice("table", table, tables)]
        return extra("pandas", "a data frame").DataFrame(columns)

    def _station_table(self) -> shop_tables.Table:
        """A shop's. But for `closed`, the shares are of the open time."""
        return {
            "station": list(self.stations),
            "load": self.load.tolist(),
            **{
                name: self._of_open_time(share).tolist()
                for share, (name, _) in shop_tables.STATES.items()
            },
            "closed": self.closed.tolist(),
            "lots_waiting": self.queue.tolist(),
        }

    def _shop_tables(self) -> dict[str, shop_tables.Table]:
        whole = {
            "throughput": self.throughput,
            "throughput_error": self.throughput_error,
            "lead_time": self.sojourn,
            "lead_time_error": self.sojourn_error,
            "on_time": shop_tables.share_on_time(self.routes),
            **{name: getattr(self, name) for name in ("wip", "scrap_rate", "time_unit", "method")},
            "warnings": " ".join(self.warnings),
        }
        routes = shop_tables.route_table(self.routes, self.sojourn_error is not None)
        tables = {
            "shop": {name: [value] for name, value in whole.items()},
            "routes": routes | {"time_unit": [self.time_unit] * len(self.routes)},
            "stations": self._station_table(),
        }
        if self.crews:
            fields = {"crew": "name", "held": "load", "wait": "wait"}
            tables["crews"] = {k: [getattr(c, v) for c in self.crews] for k, v in fields.items()}
        return tables

    def _columns(self) -> dict[str, list[Any]]:
        whole = {name: getattr(self, name) for name in (*FIGURES, *ERRORS, "method", "time_unit")}
        whole["warnings"] = " ".join(self.warnings)
        return {
            "station": list(self.stations),
            **{name: getattr(self, name).tolist() for name in self._shares},
            **({"halts": self.halts.tolist()} if self.halts.any() else {}),
            "buffer_level": self._levels_before(),
            **{name: [value] * len(self.stations) for name, value in whole.items()},
        }

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Result) else NotImplemented

    def __repr__(self) -> str:
        figures = (
            f"throughput={self.throughput:.6g}, sojourn={self.sojourn:.6g}, wip={self.wip:.6g}"
        )
        return f"<Result by {self.method}: {figures}, {len(self.warnings)} warnings>"

    def _page(self) -> text.Page:
        if self.routes:
            return self._shop_page()
        hours = self._hours
        held = " pieces and packs, each counted as one" if hours.packs else " jobs"
        facts = [
            ("Throughput", hours.output_text(self.throughput, self.throughput_error)),
            ("Lead time", hours.lead_time_text(self.sojourn, self.sojourn_error)),
            ("WIP", text.figure(self.wip) + held * math.isfinite(self.wip)),
        ]
        if self.scrap_rate:
            share = self.scrap_rate / (self.scrap_rate + self.throughput)
            of_all = f", or {share:.2%} of all pieces" * hours.packs
            facts.append(("Scrap", hours.rate_text(self.scrap_rate) + of_all))
        if self.entry_level or self.loss_probability:
            facts.append(("Entry queue", f"{text.figure(self.entry_level)} jobs"))
            facts.append(("Arrivals lost", f"{self.loss_probability:.2%}"))
        facts += self._products() + self._crews() + self._details()
        columns = {"Station": list(self.stations)}
        for name in self._shares:
            shares = self.closed if name == "closed" else self._of_open_time(name)
            columns[name.capitalize()] = [f"{share:.1%}" for share in shares]
        if hours.closes:  # it is no part of the others' sum
            columns["Closed"] = columns.pop("Closed", ["0.0%"] * len(self.stations))
        if self.halts.any():
            per_hour = 3600 / SECONDS[self.time_unit] if self.time_unit else 1
            heading = (
                f"Halts per {'open ' * hours.closes}{'hour' if self.time_unit else 'time unit'}"
            )
            columns[heading] = [text.figure(per_hour * n, 3) for n in self._of_open_time("halts")]
        columns["In buffer before" if hours.packs else "Jobs in buffer before"] = [
            "" if level is None else text.figure(level) if math.isinf(level) else f"{level:,.2f}"
            for level in self._levels_before()
        ]
        return text.Page(facts, columns, [_OF_OPEN_TIME] * hours.closes + self._notes())

    def _shop_page(self) -> text.Page:
        unit, error, busiest = self.time_unit, self.sojourn_error, int(self.load.argmax())
        factor, handy = lead_time_unit(self.sojourn, unit)
        lead_time = text.with_error(factor * self.sojourn, error and factor * error)
        closed = ", closed hours included" * bool(self.closed.any())
        facts = [
            ("Throughput", self._hours.output_text(self.throughput, self.throughput_error)),
            ("Lead time", f"{lead_time} {handy or 'time units'}{closed}"),
            ("WIP", f"{text.figure(self.wip)} pieces"),
        ]
        if (on_time := shop_tables.share_on_time(self.routes)) is not None:
            facts.append(("On time", f"{on_time:.1%} of the pieces that have a due time"))
        if self.scrap_rate:
            facts.append(("Scrap", self._hours._replace(noun="pieces").rate_text(self.scrap_rate)))
        facts.append(("Highest load", f"{self.stations[busiest]}, {self.load[busiest]:.1%}"))
        facts += self._crews() + self._details()
        stations, notes = shop_tables.load_columns(self._station_table())
        routes, more = shop_tables.route_columns(self.routes, error is not None, self.sojourn, unit)
        notes = [" ".join([*notes, *more, shop_tables.ALL_ROWS])] * bool(notes or more)
        notes += ["Loads and their parts are shares of the open time."] * bool(closed)
        return text.Page(facts, stations, notes + self._notes(), [routes])

    def _notes(self) -> list[str]:
        why = [f"Why this method: {self.reason}"] if self.reason else []
        return [*(f"Note: {w}" for w in self.warnings), *why]

    def _products(self) -> list[tuple[str, str]]:
        unit, facts = self.time_unit, []
        for product in self.products:
            rate = self._hours.rate_text(product.throughput, product.throughput_error)
            stay = time_text(product.sojourn, product.sojourn_error, unit)
            facts.append((f"Product {product.name}", f"{rate}, lead time {stay}"))
        return facts

    def _crews(self) -> list[tuple[str, str]]:
        unit, hours, facts = self.time_unit, self._hours, []
        share, basis = 1.0, "of all hours" if hours.closes else "load"
        if hours.is_shared:
            share, basis = hours.open_share, "of the open time"
        for crew in self.crews:
            # Few calls wait at a crew with little to do, so a run shows their mean only roughly.
            factor, handy = handy_unit(crew.wait, unit)
            wait = f"about {text.figure(crew.wait * factor, 2)} {handy or 'time units'}"
            calls = f"a call waits {wait}" if crew.wait else "calls seldom or never wait"
            facts.append((f"Crew {crew.name}", f"{min(crew.load / share, 1):.1%} {basis}, {calls}"))
        return facts

    def _details(self) -> list[tuple[str, str]]:
        return [("Method", self.method)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DecompositionResult(Result):
    """A `Result` with the record of the iteration.

    Attributes:
        sweeps: the passes over the line.
        residual: the largest relative disagreement left between neighbouring subsystems.
        trace: on request, the throughput and the residual after each sweep.
    """

    sweeps: int
    residual: float
    trace: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    _unknowns: Floats | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChainResult(Result):
    """A `Result` of the exact solver or of windows.

    Attributes:
        states: of the chain, or of all windows together.
        width: the stations of the narrowest window.
        residual: the share of the flow that does not balance, or the disagreement between windows.
    """

    states: int
    width: int
    residual: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulationResult(Result):
    """A `Result` with the record of the run.

    Attributes:
        jobs: the measured jobs of all replications together.
        warmup: the jobs that each replication skipped first.
        sojourn_distribution: on request, that of a good job's lead time, in bins of 0.1%.
        sojourn_quantiles: pairs of a probability and a time, from that distribution.
        buffer_histograms: on request, each buffer's shares of time with 0, 1, ... jobs in it.
    """

    seed: int
    jobs: int
    replications: int
    warmup: int
    sojourn_distribution: Histogram | None = field(default=None, compare=False)
    sojourn_quantiles: tuple[tuple[float, float], ...] = ()
    buffer_histograms: tuple[tuple[float, ...], ...] = ()

    def _details(self) -> list[tuple[str, str]]:
        quantiles = [
            (f"{share:.0%} within", time_text(time, None, self.time_unit))
            for share, time in self.sojourn_quantiles
        ]
        noun = "lots" if self.routes else self._hours.noun if self._hours.packs else "jobs"
        jobs = f"{self.jobs:,} {noun}"
        return [*quantiles, ("Method", f"simulation of {jobs}, seed {self.seed}")]
