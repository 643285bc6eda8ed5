"""Stations in series."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .. import text
from . import checks
from .checks import MAX_STATIONS
from .distributions import Distribution, TwoMoment
from .errors import InputError
from .station import Station
from .units import SECONDS, TimeUnit
from .value import Value

Blocking = Literal["after", "before"]

_DEFAULTS = {
    "blocking": "after",
    "wip_limit": None,
    "arrivals": None,
    "entry_buffer": math.inf,
    "time_unit": None,
}
LINE_OPTIONS = tuple(_DEFAULTS)


class Line(Value, text.Printable):
    """Stations in series. Immutable, hashable and picklable.

    Args:
        stations: in the order of flow. Each but the first needs a `buffer`.
        blocking: "after" if a finished job waits on its server for a place downstream, "before" if
            service starts only when there is one.
        wip_limit: the most jobs that may be between the first start and the exit (CONWIP, pallets).
        arrivals: the distribution of the time between arrivals. Without it the first station always
            has work.
        entry_buffer: waiting places for arrivals; one that finds them full is lost.
        time_unit: the unit of every time, for reports.
    """

    stations: tuple[Station, ...]
    blocking: Blocking
    wip_limit: int | None
    arrivals: Distribution | None
    entry_buffer: float
    time_unit: TimeUnit | None
    reading: tuple[str, ...] = ()  # how a table's columns were read; no part of the line's value

    def __init__(
        self,
        stations: Iterable[Station],
        *,
        blocking: Blocking = "after",
        wip_limit: int | None = None,
        arrivals: Distribution | None = None,
        entry_buffer: float | None = math.inf,
        time_unit: TimeUnit | None = None,
    ) -> None:
        if arrivals is not None and not isinstance(arrivals, Distribution):
            advice = "a distribution of the time between arrivals, such as tandemq.Exponential(60)"
            raise checks.refuse("arrivals", arrivals, advice)
        places = checks.BUFFER.count(
            "entry_buffer", math.inf if entry_buffer is None else entry_buffer
        )
        if arrivals is None and places != math.inf:
            raise InputError(
                f"entry_buffer is {places} but there are no arrivals; give arrivals too"
            )
        if wip_limit is not None:
            wip_limit = checks.whole(1, 10_000_000).integer("wip_limit", wip_limit)
        self._set(
            stations=_checked_stations(stations),
            blocking=checks.choice("blocking", blocking, ("after", "before")),
            wip_limit=wip_limit,
            arrivals=arrivals,
            entry_buffer=places,
            time_unit=checks.choice("time_unit", time_unit, (*SECONDS, None)),
        )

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
        per_station = {"mean": mean, "scv": scv, "mtbf": mtbf, "mttr": mttr}
        per_station |= {"servers": servers, "scrap": scrap, "names": names}
        per_gap = {"buffer": buffer, "transit": transit}
        lengths = [len(values) for values in per_station.values() if is_list(values)]
        lengths += [len(values) + 1 for values in per_gap.values() if is_list(values)]
        count = checked_count(lengths[0] if lengths else 1)
        columns = {field: spread(field, v, count, "station") for field, v in per_station.items()}
        columns["buffer"] = [None, *spread("buffer", buffer, count - 1, "gap between stations")]
        columns["transit"] = [0, *spread("transit", transit, count - 1, "gap between stations")]
        labels, means = columns.pop("names"), columns.pop("mean")
        stations = [
            Station(
                f"Station {i + 1}" if labels[i] is None else labels[i],
                means[i],
                **{field: values[i] for field, values in columns.items()},
            )
            for i in range(count)
        ]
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
        time_unit: TimeUnit | None = None,
        scv: float | None = None,
        decimal: str | None = None,
    ) -> Line:
        """A line from a pandas or Polars frame or a list of dicts, with a row per station.

        Columns go by their usual names, with units in the heading or the cell.

        Args:
            columns: a dict from any other heading to its meaning, such as "mean (s)" or "ignore".
            time_unit: that of the times that state none.
            scv: the variability of the stations that state none.
            decimal: "." or ",", if the numbers do not show it.
        """
        from ..tables import frames, stations  # which build on this class

        grid = frames.grid_of(table)
        return stations.line_of(
            grid, columns=columns, time_unit=time_unit, scv=scv, decimal=decimal
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @property
    def buffer(self) -> tuple[float, ...]:
        """The places of the N - 1 buffers."""
        return tuple(station.buffer or 0 for station in self.stations[1:])

    def index(self, station: str | int) -> int:
        """The position of a station given by name, or by position from 0."""
        count = len(self.stations)
        if isinstance(station, Integral) and not isinstance(station, bool):
            if -count <= int(station) < count:
                return int(station) % count
        elif isinstance(station, str) and self.names.count(station) == 1:
            return self.names.index(station)
        advice = f"a position from 0 to {count - 1}, or a name that only one station has"
        raise checks.refuse("station", station, f"{advice}: {checks.shown(self.names)}")

    def replace(self, **changes: Any) -> Line:
        """A copy with other arguments. `buffer=` sets all N - 1 buffers."""
        for field in changes:
            checks.choice("the field to change", field, ("stations", "buffer", *_DEFAULTS))
        arguments = {**self._arguments(), **changes}
        if "buffer" in changes:
            first, *rest = arguments["stations"]
            places = spread("buffer", arguments.pop("buffer"), len(rest), "gap between stations")
            arguments["stations"] = [
                first,
                *(
                    s if s.buffer == b else s.replace(buffer=b)
                    for s, b in zip(rest, places, strict=True)
                ),
            ]
        return Line(**arguments)

    def replace_station(self, station: str | int, /, **changes: Any) -> Line:
        """A copy in which one station has other arguments, as in `Station.replace`."""
        stations = list(self.stations)
        position = self.index(station)
        stations[position] = stations[position].replace(**changes)
        return self.replace(stations=stations)

    def __len__(self) -> int:
        return len(self.stations)

    def __iter__(self) -> Iterator[Station]:
        return iter(self.stations)

    def __getitem__(self, station: str | int) -> Station:
        return self.stations[self.index(station)]

    def _arguments(self) -> dict[str, Any]:
        options = {
            k: getattr(self, k) for k, usual in _DEFAULTS.items() if getattr(self, k) != usual
        }
        return {"stations": self.stations, **options}

    def _page(self) -> text.Page:
        facts = [
            (field.replace("_", " "), str(v))
            for field, v in self._arguments().items()
            if field != "stations"
        ]
        columns: dict[str, list[Any]] = {"station": list(self.names)}
        for field in ("mean", "scv", "buffer", "servers", "mtbf", "mttr", "scrap", "transit"):
            values = [getattr(station, field) for station in self]
            if field in ("scv", "buffer") or any(
                v and (field, v) != ("servers", 1) for v in values
            ):
                columns[field] = ["" if value is None else f"{value:g}" for value in values]
        if any(type(station.service) is not TwoMoment for station in self):
            columns["shape"] = [type(station.service).__name__ for station in self]
        return text.Page([("stations", str(len(self))), *facts], columns, self.reading)


def is_list(values: object) -> bool:
    if isinstance(values, list | tuple | range):
        return True
    return hasattr(values, "__array__") and np.ndim(np.asarray(values)) > 0


def spread(field: str, values: Any, count: int, owner: str) -> list[Any]:
    """One value per owner, from a list of them or from a single one."""
    if not is_list(values):
        return [values] * count
    if len(values) != count:
        raise InputError(f"{field} has {len(values)} entries; give {count}, one per {owner}")
    return list(values)


def checked_count(stations: int) -> int:
    if not 1 <= stations <= MAX_STATIONS:
        found = "no" if stations == 0 else "too many"
        raise InputError(f"the line has {found} stations; give 1 to {MAX_STATIONS:,}")
    return stations


def _checked_stations(given: Iterable[Station]) -> tuple[Station, ...]:
    if not isinstance(given, Iterable):
        raise checks.refuse("stations", given, "a list of tandemq.Station")
    stations = list(islice(given, MAX_STATIONS + 1))
    checked_count(len(stations))
    for i, station in enumerate(stations):
        checks.instance(f"stations[{i}]", station, Station)
        if i > 0 and station.buffer is None:
            raise InputError(
                f"station {checks.shown(station.name)}: buffer is missing; "
                "give the number of waiting places in front of it, 0 for none"
            )
    first = stations[0]
    for field in ("buffer", "transit"):
        if getattr(first, field):
            raise InputError(
                f"station {checks.shown(first.name)}: {field} is {getattr(first, field):g}, but "
                "the first station has no buffer in front of it; leave it out (a line with "
                "arrivals has an entry_buffer)"
            )
    if first.buffer is not None:
        stations[0] = first.replace(buffer=None)
    return tuple(stations)
