"""The figures of a result that belong to one stop, product, route or crew."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol, SupportsIndex, TypeVar, overload

from . import checks


@dataclass(frozen=True)
class StopLoss:
    """The shares of its station's time that a stop takes: `down` in repair, and `waiting` for a
    crew. `loss` is their sum."""

    station: str
    stop: str
    down: float
    waiting: float = 0.0

    @property
    def loss(self) -> float:
        return self.down + self.waiting


@dataclass(frozen=True)
class ProductFlow:
    """A product's good jobs per time unit and their mean lead time, with 95% half-widths."""

    name: str
    throughput: float
    sojourn: float
    throughput_error: float
    sojourn_error: float


@dataclass(frozen=True)
class RouteFlow:
    """The good lots of one route. Errors are 95% half-widths; `decompose` knows none, and gives 0.

    Stops and closed hours count for the part of the lead time into which they fall. Quantiles come
    from bins that are 3% wide. A route of which the run saw no lot gets the stations' mean waits,
    with an error as large as its lead time.

    Attributes:
        throughput: pieces per time unit.
        sojourn: the mean lead time, from release to exit.
        queue, setup, run, move: its parts. Waiting for a crew or for room counts as queue.
        on_time: the share of the lots that leave within the route's `lead_time`; 1 if it has none.
        tardiness: the mean time past that, with 0 for a lot that is on time.
        sojourn_quantiles: pairs of a share of the lots and the lead time that they keep.
    """

    name: str
    throughput: float
    throughput_error: float
    sojourn: float
    sojourn_error: float
    queue: float
    setup: float
    run: float
    move: float
    on_time: float
    on_time_error: float
    tardiness: float
    tardiness_error: float
    sojourn_quantiles: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class CrewLoad:
    """`load` is the share of the elapsed time for which a member is held, and `wait` the mean time
    from a call until one comes."""

    name: str
    load: float
    wait: float


class _HasName(Protocol):
    @property
    def name(self) -> str: ...


Named = TypeVar("Named", bound=_HasName)


class ByName(tuple[Named, ...]):
    """A tuple that takes an item's name as an index too."""

    __slots__ = ()

    @overload
    def __getitem__(self, key: SupportsIndex | str) -> Named: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Named, ...]: ...
    def __getitem__(self, key: SupportsIndex | str | slice) -> Named | tuple[Named, ...]:
        if not isinstance(key, str):
            return super().__getitem__(key)
        names = [item.name for item in self]
        return self[names.index(checks.choice("the name", key, names))]
