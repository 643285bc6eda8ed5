"""What a line holds. Whatever `Line` itself calls on, such as paths and pages, takes this."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, TypeVar

from .._native import kernels
from . import checks
from .calendar import Calendar
from .distributions import Distribution
from .link import Link
from .parts import ByName
from .route import Route
from .station import Station
from .units import TimeUnit
from .value import FrozenDict, Value

AnyLine = TypeVar("AnyLine", bound="LineFields")
Blocking = Literal["after", "before"]

# The options that a plain series may have, and those that came with plants.
LINE_OPTIONS = ("blocking", "wip_limit", "arrivals", "entry_buffer", "time_unit")
PLANT_OPTIONS = ("links", "crews", "sequence", "mix", "calendar", "unit", "rule", "routes")


class LineFields(Value):
    stations: tuple[Station, ...]
    links: tuple[Link, ...] | None = None
    crews: Mapping[str, int] = FrozenDict()
    sequence: tuple[tuple[str, int], ...] | None = None
    mix: Mapping[str, float] | None = None
    calendar: Calendar | None = None
    blocking: Blocking = "after"
    wip_limit: int | None = None
    arrivals: Distribution | None = None
    entry_buffer: float = math.inf
    time_unit: TimeUnit | None = None
    unit: str | None = None
    routes: ByName[Route] | None = None
    rule: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()  # how a table's columns were read; no part of the line's value
    warnings: tuple[str, ...] = ()  # what of that table may have been misread; copies keep them
    # The relative errors of its figures, by path. No part of its value either; copies keep them.
    uncertainty: Mapping[str, float] = FrozenDict()
    # The operations' numbers in that table, by route, by which orders and schedules name them.
    _numbers: Mapping[str, tuple[float, ...]] = FrozenDict()
    _plain = True  # whether it is written with the fields of a plain series alone

    @property
    def _plant(self) -> kernels.Plant:
        raise NotImplementedError

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    def _numbers_of(self, route: Route) -> list[Any]:
        """None are listed if they are unknown."""
        return [int(n) if n.is_integer() else n for n in self._numbers.get(route.name, ())]

    @property
    def _makes_to_order(self) -> bool:
        """Whether it is a shop that gets no lots but those of a book."""
        return (
            bool(self.routes)
            and not self.wip_limit
            and not any(r.arrivals for r in self.routes or ())
        )

    @property
    def _noun(self) -> str:
        """What its output is counted in."""
        return self.unit or ("pieces" if self.routes else "jobs")

    @property
    def buffer(self) -> tuple[float, ...]:
        """The places of the N - 1 buffers, of each link, or in a shop of each station."""
        if self.routes:
            return tuple(math.inf if s.buffer is None else s.buffer for s in self.stations)
        if self.links is not None:
            return tuple(link.buffer for link in self.links)
        return tuple(station.buffer or 0 for station in self.stations[1:])

    @property
    def products(self) -> tuple[str, ...]:
        """Those that the line makes, in the order of its results."""
        if self.routes:
            return tuple(route.name for route in self.routes)
        if self.mix is not None:
            return tuple(sorted(product for product, share in self.mix.items() if share))
        return tuple(dict.fromkeys(product for product, _ in self.sequence or ()))

    @cached_property
    def _idle_products(self) -> frozenset[str]:
        """Those that it has a share of 0 or times for, but does not make at present."""
        known = set(self.mix or ())
        for station in self.stations:
            known.update(station.service if isinstance(station.service, Mapping) else ())
            if isinstance(station.changeover, Mapping):
                known.update(product for pair in station.changeover for product in pair)
        return frozenset(known.difference(self.products))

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

    def replace(self: AnyLine, **changes: Any) -> AnyLine:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.stations)

    def __iter__(self) -> Iterator[Station]:
        return iter(self.stations)

    def __getitem__(self, station: str | int) -> Station:
        return self.stations[self.index(station)]

    def _arguments(self) -> dict[str, Any]:
        return {"stations": self.stations, **self._off_default((*LINE_OPTIONS, *PLANT_OPTIONS))}
