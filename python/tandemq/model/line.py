"""Stations in series, joined by links, or visited by routes."""

from __future__ import annotations

import copy
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from .. import text
from .._native import kernels
from . import checks, paths, read_document, read_tables
from .calendar import Calendar, on_one_clock
from .checks import MAX_STATIONS
from .distributions import Distribution
from .document import line_document
from .durations import Unplaced, converted, placed
from .errors import InputError
from .line_fields import (
    LINE_OPTIONS as LINE_OPTIONS,
    PLANT_OPTIONS as PLANT_OPTIONS,
    Blocking as Blocking,
    LineFields,
)
from .line_page import line_page
from .link import Link
from .parts import ByName
from .route import Route, checked_rule
from .station import Station
from .typed import Json
from .uncertainty import checked_errors
from .units import SECONDS, TimeUnit, in_unit, is_duration
from .value import FrozenDict

LINE_FIELDS = ("stations", "buffer", *LINE_OPTIONS, *PLANT_OPTIONS)

_ARRAYS = ("mean", "scv", "mtbf", "mttr", "servers", "scrap", "names", "buffer", "transit")
_PER_GAP = _ARRAYS.index("buffer")  # from here on
_SINGLE = {type(None), int, float}
_ZERO, _ONE = 0, 1


class Line(LineFields, text.Printable):
    """Stations in series, a plant with links, or a shop with routes. Immutable and picklable.

    Args:
        stations: in the order of flow. Without `links`, each but the first needs a `buffer`.
        links: the ways that jobs take, each with its buffer.
        routes: in place of links, the steps of each part. They make the line a shop.
        rule: a shop's dispatching rule, "fifo" by default; or a list, whose later ones break ties.
        crews: a dict from each crew's name to its number of members.
        sequence: pairs of a product and a number of jobs, which repeat for ever.
        mix: a dict from each product or route to its share, drawn per job.
        calendar: when the stations without a calendar of their own are open.
        blocking: "after" if a finished job waits on its server for a place downstream, "before" if
            service starts only when there is one.
        wip_limit: the most jobs that may be between the first start and the exit (CONWIP, pallets).
        arrivals: the distribution of the time between arrivals. Without it the first station always
            has work.
        entry_buffer: waiting places for arrivals; one that finds them full is lost.
        time_unit: the unit of every time, for reports.
        unit: what reports call the jobs, such as "bottles".
    """

    def __init__(
        self,
        stations: Iterable[Station],
        *,
        links: Iterable[Link] | None = None,
        routes: Iterable[Route] | None = None,
        rule: str | Iterable[str] | None = None,
        crews: Mapping[str, int] | None = None,
        sequence: Iterable[tuple[str, int]] | None = None,
        mix: Mapping[str, float] | None = None,
        calendar: Calendar | None = None,
        blocking: Blocking = "after",
        wip_limit: int | None = None,
        arrivals: Distribution | None = None,
        entry_buffer: float | None = math.inf,
        time_unit: TimeUnit | None = None,
        unit: str | None = None,
    ) -> None:
        own = self.__dict__
        if arrivals is not None:
            if isinstance(arrivals, Unplaced):
                arrivals = arrivals.in_unit(time_unit)
            if not isinstance(arrivals, Distribution):
                advice = "a distribution of the time between arrivals"
                raise checks.refuse(
                    "arrivals", arrivals, f"{advice}, such as tandemq.Exponential(60)"
                )
            own["arrivals"] = arrivals
        if entry_buffer is not None and entry_buffer is not math.inf:
            places = own["entry_buffer"] = checks.BUFFER.count("entry_buffer", entry_buffer)
            if arrivals is None and places != math.inf:
                raise InputError(
                    f"entry_buffer is {places} but there are no arrivals; give arrivals too"
                )
        if wip_limit is not None and not (checks.is_number(wip_limit) and wip_limit == math.inf):
            own["wip_limit"] = checks.RANGES["line"]["wip_limit"].integer("wip_limit", wip_limit)
        own["stations"], plain = _checked_stations(
            stations, links is not None, routes is not None, time_unit
        )
        if routes is not None or rule is not None:
            own["routes"] = _checked_routes(routes, time_unit)
            own["rule"], plain = checked_rule(rule), False
        if blocking is not Line.blocking:
            own["blocking"] = checks.option("line", "blocking", blocking)
        if time_unit is not None:
            own["time_unit"] = checks.choice("time_unit", time_unit, (*SECONDS, None))
        if unit is not None:
            own["unit"] = checks.name("unit", unit)
        if not (plain and links is crews is sequence is mix is calendar is None):  # type: ignore[comparison-overlap]
            self._set_plant_options(links, crews, sequence, mix, calendar)
            self._set(**self._with_calendars(on_one_clock(self._calendars(), self.time_unit)))
            own["_plain"] = plain and not self._off_default(set(PLANT_OPTIONS) - {"unit"})
            own["_plant"] = self._plant  # the core refuses what has no meaning

    def _set_plant_options(
        self, links: Any, crews: Any, sequence: Any, mix: Any, calendar: Any
    ) -> None:
        if links is not None:
            links = checks.listed("links", links, checks.LIMITS["links"], "a list of tandemq.Link")
            links = tuple(
                placed(f"links[{k}]", v, Link, self.time_unit) for k, v in enumerate(links)
            )
        if calendar is not None:
            checks.instance("calendar", calendar, Calendar)
        size = checks.RANGES["crew"]["size"].integer
        self._set(
            links=links,
            crews=_by_name("crews", {} if crews is None else crews, "crew", size),
            sequence=None if sequence is None else _checked_sequence(sequence),
            mix=None if mix is None else _by_name("mix", mix, "product", checks.PROBABILITY.check),
            calendar=calendar,
        )

    def _calendars(self) -> list[Calendar]:
        """Each once, and the line's first."""
        every = (self.calendar, *(station.calendar for station in self.stations))
        return list({id(calendar): calendar for calendar in every if calendar}.values())

    def _with_calendars(self, new: list[Calendar]) -> dict[str, Any]:
        """The arguments that put these in the places of `_calendars`."""
        pairs = zip(self._calendars(), new, strict=True)
        other = {id(old): calendar for old, calendar in pairs if calendar is not old}
        return {
            "calendar": other.get(id(self.calendar), self.calendar),
            "stations": tuple(
                s.replace(calendar=other[id(s.calendar)]) if id(s.calendar) in other else s
                for s in self.stations
            ),
        }

    @cached_property
    def _plant(self) -> kernels.Plant:
        """The line as the core holds it."""
        return kernels.Plant(line_document(self, for_core=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_plant"}

    @classmethod
    def from_arrays(
        cls,
        mean: Any,
        scv: Any = None,
        buffer: Any = None,
        *,
        mtbf: Any = None,
        mttr: Any = None,
        servers: Any = 1,
        scrap: Any = 0,
        transit: Any = 0,
        names: Sequence[str] | None = None,
        blocking: Blocking = "after",
        wip_limit: int | None = None,
        arrivals: Distribution | None = None,
        entry_buffer: float | None = math.inf,
        time_unit: TimeUnit | None = None,
    ) -> Line:
        """A line from one list per field. A single value stands for all stations.

        `buffer` and `transit` have one entry per gap between stations. An `mtbf` of 0 means that
        the station never fails.
        """
        # Hosts build such lines in their inner loops, so the commonest form has a short way.
        if (
            type(mean) is list
            and 0 < len(mean) <= MAX_STATIONS
            and not (time_unit and any(map(is_duration, mean)))
            and type(scv) in _SINGLE
            and type(buffer) in _SINGLE
            and mtbf is mttr is names is None
            and servers is _ONE
            and scrap is transit is _ZERO
        ):
            stations = [
                Station(f"Station {i}", time, scv=scv, buffer=None if i == 1 else buffer)
                for i, time in enumerate(mean, 1)
            ]
        else:
            if time_unit is not None:
                checks.choice("time_unit", time_unit, (*SECONDS, None))
                times = {"mean": mean, "mtbf": mtbf, "mttr": mttr, "transit": transit}
                mean, mtbf, mttr, transit = (in_unit(*time, time_unit) for time in times.items())
            stations = _stations_of((mean, scv, mtbf, mttr, servers, scrap, names, buffer, transit))
        return cls(
            stations,
            blocking=blocking,
            wip_limit=wip_limit,
            arrivals=arrivals,
            entry_buffer=entry_buffer,
            time_unit=time_unit,
        )

    @classmethod
    def from_table(
        cls,
        table: Any,
        *,
        columns: Mapping[str, str] | None = None,
        ignore: Iterable[str] | str | None = None,
        time_unit: TimeUnit | None = None,
        scv: float | None = None,
        decimal: str | None = None,
        mttr: float | str | None = None,
        unit: str | None = None,
        oee: str | None = None,
        failed: str | None = None,
        repeats: str | None = None,
        join: str | None = None,
        split: str | None = None,
        confirm: Iterable[str] | str | None = None,
    ) -> Line:
        """A line from a frame or a list of dicts with a row per station, or from a dict of such
        tables by the names of a workbook's sheets.

        Columns go by their usual names, with units in the heading or the cell. The line's `reading`
        tells how they were read. What may change the flow and is not clear raises an `InputError`
        that asks about it; the keywords answer.

        Args:
            columns: a dict from any other heading to its meaning, such as "mean (s)".
            ignore: the headings of columns, or titles of sheets, to go on without.
            time_unit: that of the times that state none.
            scv: the variability of the stations that state none.
            decimal: "." or ",", if the numbers do not show it.
            mttr: the repair time of the stations that stop and state none, such as "10 min".
            unit: what the jobs are called, such as "bottles".
            oee: whether an OEE means "speed" or "stops".
            failed: whether the jobs that fail by a yield are "scrap" or "rework".
            repeats: whether rows of one name are a "series", "parallel", "steps" of one station,
                visits to one "shared" machine, or one station's "stops".
            join: "all" or "any", for the stations that several feed.
            split: "all" or "free", for the stations that feed several.
            confirm: the headings of columns that mean what a question has proposed.
        """
        line: Line = read_tables(
            table,
            *(columns, ignore, time_unit, scv, decimal, mttr, unit),
            *(oee, failed, repeats, join, split, confirm),
        )
        return line

    def to_dict(self) -> dict[str, Json]:
        """The document that `save` writes and hosts pass, ready for JSON."""
        return dict(json.loads(json.dumps(line_document(self))))

    @classmethod
    def from_dict(cls, document: Mapping[str, object]) -> Line:
        """The line of such a document. As for hosts, `format` and `version` may be left out."""
        if not isinstance(document, Mapping):
            raise checks.refuse("document", document, "a dict, as Line.to_dict gives")
        line: Line = read_document(document)
        return line

    def replace(self, **changes: Any) -> Line:
        """A copy with other arguments.

        `buffer=` sets all buffers, from a list or a single number. The single number leaves out
        the links that return carriers.
        """
        arguments = self._changed(changes, LINE_FIELDS)
        for parts in changes.keys() & {"stations", "links"} if "buffer" in changes else ():
            arguments[parts] = converted(parts, arguments[parts], arguments.get("time_unit"), False)
        if "buffer" in changes and arguments.get("links") is not None:
            given = arguments.pop("buffer")
            links = [checks.instance("a link", link, Link) for link in arguments["links"]]
            places = spread("buffer", given, len(links), "link")
            arguments["links"] = [
                link if link.carriers and not is_list(given) else link.replace(buffer=b)
                for link, b in zip(links, places, strict=True)
            ]
        elif "buffer" in changes and arguments.get("routes") is not None:
            stations = list(arguments["stations"])
            places = spread("buffer", arguments.pop("buffer"), len(stations), "station")
            arguments["stations"] = [
                s.replace(buffer=b) for s, b in zip(stations, places, strict=True)
            ]
        elif "buffer" in changes:
            first, *rest = arguments["stations"]
            places = spread("buffer", arguments.pop("buffer"), len(rest), "gap between stations")
            arguments["stations"] = [
                first,
                *(
                    s if s.buffer == b else s.replace(buffer=b)
                    for s, b in zip(rest, places, strict=True)
                ),
            ]
        changed = Line(**arguments)
        if self.warnings:
            changed._set(warnings=self.warnings)
        if self.uncertainty:
            changed._set(uncertainty=self.uncertainty)
        if self._numbers and self.routes and changed.routes:
            steps = {route.name: [step.name for step in route.steps] for route in self.routes}
            kept = {
                r.name for r in changed.routes if [s.name for s in r.steps] == steps.get(r.name)
            }
            changed._set(
                _numbers={name: own for name, own in self._numbers.items() if name in kept}
            )
        if "_goal" in vars(self):
            changed._set(_goal=vars(self)["_goal"])
        return changed

    def with_uncertainty(self, errors: Mapping[str, float]) -> Line:
        """A copy that says how sure its figures are, which forecasts and comparisons allow for.

        Args:
            errors: from a path, as in `change`, to its relative 95% half-width: {"Weld.mean": 0.05}
                for 5%. Paths that are joined by " & " err together. An empty dict makes all sure.
        """
        line = copy.copy(self)
        line._set(uncertainty=checked_errors(self, errors))
        return line

    def replace_station(self, station: str | int, /, **changes: Any) -> Line:
        """A copy in which one station has other arguments, as in `Station.replace`."""
        stations = list(self.stations)
        position = self.index(station)
        stations[position] = stations[position].replace(**changes)
        return self.replace(stations=stations)

    def change(
        self,
        set: Mapping[Any, Any] | None = None,
        *,
        scale: Mapping[Any, float] | None = None,
        add: Mapping[Any, float] | None = None,
    ) -> Line:
        """A copy in which fields are set, then multiplied, and then added to.

        Each argument is a dict from a path, such as "Weld.mttr", "Weld.Jam.lasts" or
        "Weld->Paint.buffer", to a value. A time that is scaled or added to keeps its shape.
        """
        changes: list[tuple[paths.Target, paths.How, Any]] = []
        for how, given in zip(paths.HOWS, (set, scale, add), strict=True):
            if not isinstance(given, Mapping | None):
                raise checks.refuse(how, given, "a dict from a field's path to a value")
            changes += [(paths.target_of(self, key), how, v) for key, v in (given or {}).items()]
        return paths.changed(self, changes)

    def _page(self) -> text.Page:
        return line_page(self)

    def _repr_html_(self) -> str:
        from .line_sketch import notebook_drawing  # only a notebook needs it

        return notebook_drawing(self) + super()._repr_html_()


class Fit:
    """What stands for its `line` in the planning calls."""

    line: Line


def line_of_fit(given: Line | Fit) -> Line:
    return given.line if isinstance(given, Fit) else given


def is_list(values: object) -> bool:
    if isinstance(values, (list, tuple, range)):
        return True
    return hasattr(values, "__array__") and np.ndim(np.asarray(values)) > 0


def spread(field: str, values: Any, count: int, owner: str) -> list[Any]:
    """One value per owner, from a list of them or from a single one."""
    if not is_list(values):
        return [values] * count
    if len(values) != count:
        raise InputError(f"{field} has {len(values)} entries; give {count}, one per {owner}")
    plain_array = type(values) is np.ndarray and values.dtype.kind in "iuf"
    return list(values.tolist() if plain_array else values)


def checked_count(stations: int) -> int:
    if not 1 <= stations <= MAX_STATIONS:
        found = "no" if stations == 0 else "too many"
        raise InputError(f"the line has {found} stations; give 1 to {MAX_STATIONS:,}")
    return stations


def _stations_of(given: tuple[Any, ...]) -> list[Station]:
    """`given` has a list or a single value for each of `_ARRAYS`."""
    listed = [k for k, v in enumerate(given) if type(v) not in _SINGLE and is_list(v)]
    count = checked_count(len(given[listed[0]]) + (listed[0] >= _PER_GAP) if listed else 1)
    columns: list[Iterable[Any]] = list(map(repeat, given))
    for k in listed:
        owner = "station" if k < _PER_GAP else "gap between stations"
        columns[k] = spread(_ARRAYS[k], given[k], count - (k >= _PER_GAP), owner)
    columns[_PER_GAP:] = chain((None,), columns[-2]), chain((0,), columns[-1])
    return [
        Station(
            f"Station {i}" if name is None else name,
            time,
            scv=variability,
            buffer=places,
            mtbf=up,
            mttr=repair,
            servers=machines,
            scrap=lost,
            transit=way,
        )
        for i, time, variability, up, repair, machines, lost, name, places, way in zip(
            range(1, count + 1), *columns, strict=False
        )
    ]


def _checked_stations(
    given: Iterable[Station], linked: bool, routed: bool, unit: TimeUnit | None
) -> tuple[tuple[Station, ...], bool]:
    """The stations, and whether all are written with the fields of a plain series."""
    if type(given) is not list and not isinstance(given, Iterable):
        raise checks.refuse("stations", given, "a list of tandemq.Station")
    stations = list(islice(given, MAX_STATIONS + 1))
    checked_count(len(stations))
    plain = True
    for i, station in enumerate(stations):
        if not isinstance(station, Station):
            station = stations[i] = placed(f"stations[{i}]", station, Station, unit)
        if not station._plain:
            plain = False
        if routed:
            continue
        if not station.service:
            raise InputError(
                f"station {checks.shown(station.name)}: service is missing; "
                "give its time, or give the line routes"
            )
        if linked or i == 0:
            if station.buffer is not None or station.transit:
                stations[i] = _without_buffer(station, linked)
        elif station.buffer is None:
            raise InputError(
                f"station {checks.shown(station.name)}: buffer is missing; "
                "give the number of waiting places in front of it, 0 for none"
            )
    return tuple(stations), plain


def _checked_routes(given: Iterable[Route] | None, unit: TimeUnit | None) -> ByName[Route] | None:
    if given is None:
        return None
    routes = checks.listed("routes", given, checks.LIMITS["routes"], "a list of tandemq.Route")
    return ByName(placed(f"routes[{k}]", route, Route, unit) for k, route in enumerate(routes))


def _without_buffer(station: Station, linked: bool) -> Station:
    reason = (
        "in a line with links it belongs to a link; give it there"
        if linked
        else "the first station has no buffer in front of it; leave it out (a line with arrivals "
        "has an entry_buffer)"
    )
    for field in ("buffer", "transit"):
        if value := getattr(station, field):
            raise InputError(
                f"station {checks.shown(station.name)}: {field} is {value:g}, but {reason}"
            )
    return station.replace(buffer=None)


def _by_name(
    field: str, given: object, owner: str, check: Callable[[str, object], float]
) -> FrozenDict[str, float]:
    if not isinstance(given, Mapping):
        raise checks.refuse(field, given, f"a dict from each {owner}'s name to a number")
    return FrozenDict(
        (checks.name(f"a {owner}'s name", name), check(f"{field}[{checks.shown(name)}]", value))
        for name, value in given.items()
    )


def _checked_sequence(given: Iterable[object]) -> tuple[tuple[str, int], ...]:
    advice = "a product and a number of jobs, such as ('A', 200)"
    entries = checks.listed("sequence", given, checks.LIMITS["sequence"], f"pairs of {advice}")
    allowed = checks.RANGES["campaign"]["jobs"]
    return tuple(
        (checks.name("a product's name", product), allowed.integer("a count of sequence", jobs))
        for product, jobs in (checks.pair("an entry of sequence", e, advice) for e in entries)
    )
