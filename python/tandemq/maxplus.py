"""The queueing systems of Krivulin (1994), run on your own arrays of times.

`service[k, n]` is the time of the k-th service at station n. A leading axis of replications may be
added to it and to any other array of times. Arrays of float64 are read in place, in any layout.
All stations serve in order of arrival, and are free at time 0.

`arrivals` are moments from 0, so subtract the start of a log from its time stamps. A ring or
network that cannot go on raises `DeadlockError`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import kernels
from .model import checks
from .model.checks import Floats
from .model.errors import DeadlockError, InputError
from .model.line import Blocking, spread
from .model.sample_path import Events, Measures, measures, slopes

__all__ = [
    "Measures",
    "Path",
    "closed_tandem",
    "multi_server",
    "network",
    "single_server",
    "tandem",
]

_OPEN, _CLOSED, _MULTI_SERVER, _NETWORK = range(4)
_TIMES = checks.Range(0, 1e100, "a finite time of 0 or more")
_SLOPES = checks.Range(-1e100, 1e100, "a finite number")
_JOBS = checks.Range(0, 1e15, "a whole number of jobs", whole=True)
_JOBS_OR_ENDLESS = replace(_JOBS, advice="a whole number of jobs, or inf", also=(math.inf,))


@dataclass(frozen=True)
class _System:
    """Arrays have the axes replication, job and station. `axes` picks the caller's from them."""

    kind: int
    service: Floats
    axes: tuple[Any, ...]
    buffer: list[int]
    arrivals: Floats | None = None
    routing: NDArray[np.int64] | None = None
    initial: tuple[int, ...] = ()
    servers: int = 1
    before: bool = False

    def run(self, service: Floats | None = None, arrivals: Floats | None = None) -> list[Events]:
        """The event times, and their slopes if those of the input are given."""
        shape = (5, *self.service.shape)
        times = np.full(shape, math.inf) if self.kind == _NETWORK else np.zeros(shape)
        rates = None if service is None else np.zeros(shape)
        stuck = kernels.run_recursions(
            self.kind,
            (self.service, service),
            (self.arrivals, arrivals),
            self.routing,
            self.buffer,
            self.initial,
            self.servers,
            self.before,
            [(times[e], None if rates is None else rates[e]) for e in range(5)],
        )
        if stuck:
            raise DeadlockError(
                f"deadlock{self.place(stuck[0])}: stations {checks.shown(stuck[1])} are full, and "
                "each waits for a place at the next; give more places or fewer jobs"
            )
        return [Events(*times), *([] if rates is None else [Events(*rates)])]

    def place(self, replication: int) -> str:
        return "" if self.axes[0] == 0 else f" in replication {replication}"

    def measure(self, events: list[Events], service: Floats | None = None) -> dict[str, Any]:
        saturated = self.kind == _OPEN and self.arrivals is None
        whole: Literal["arrival", "start"] | None = "start" if saturated else "arrival"
        if self.kind in (_CLOSED, _NETWORK):
            whole = None
        if service is None:
            return measures(events[0], self.service, self.servers, whole, self.axes)
        return slopes(events[0], events[1], self.service, service, self.servers, whole, self.axes)


@dataclass(frozen=True, eq=False, repr=False)
class Path(Measures):
    """The event times and measures of a run."""

    _system: _System

    def derivative(
        self,
        station: int | None = None,
        *,
        service: ArrayLike | None = None,
        arrivals: ArrayLike | None = None,
    ) -> Measures:
        """The sample-path derivative (IPA) of every event time and measure along one direction.

        At a tie it is the derivative on the side to which the direction points. The arrays of the
        run are read again, so they must not have changed.

        Its mean over replications is unbiased for the scale of service times at single servers, and
        at parallel servers whose times are drawn in order of starting. It is biased where streams
        merge, where jobs that carry their own times overtake, and for times that contain repairs,
        since a longer job meets more failures. Use differences there.

        Args:
            station: stretch all times of this station; a change of 1% is 0.01 times the result.
            service, arrivals: or give the derivative of each of these times.
        """
        system = self._system
        if (station is None) == (service is None and arrivals is None):
            raise InputError("give either a station, or the derivatives of service or arrivals")
        if arrivals is not None and system.arrivals is None:
            raise InputError("arrivals is given, but this run has none; leave it out")
        work: Floats = np.zeros_like(system.service, order="C")
        if station is not None:
            n = checks.whole(0, len(system.buffer) - 1).integer("station", station)
            work[..., n] = system.service[..., n]
        if service is not None:
            work[system.axes] = _like("service", service, work[system.axes].shape, _SLOPES)
        shifts = _like("arrivals", 0 if arrivals is None else arrivals, work.shape[:2], _SLOPES)
        return Measures(**system.measure(system.run(work, shifts[..., None]), work))


def single_server(arrivals: ArrayLike, service: ArrayLike) -> Path:
    """The G/G/1 queue. `arrivals` are moments, in rising order; `service` has no station axis."""
    return _path(_open(_OPEN, service, arrivals, has_stations=False))


def multi_server(arrivals: ArrayLike, service: ArrayLike, *, servers: int) -> Path:
    """The G/G/m queue. `completion[k]` is job k's, and `departure[k]` is the k-th of any job."""
    servers = checks.whole(1, 10**9).integer("servers", servers)
    return _path(replace(_open(_MULTI_SERVER, service, arrivals, False), servers=servers))


def tandem(
    service: ArrayLike,
    *,
    arrivals: ArrayLike | None = None,
    buffer: ArrayLike = math.inf,
    blocking: Blocking = "after",
) -> Path:
    """Single servers in series, with N - 1 buffers. Without `arrivals` the first always has
    work."""
    system = _open(_OPEN, service, arrivals, has_stations=True)
    places = _counts("buffer", buffer, len(system.buffer) - 1, "gap between stations")
    return _path(replace(system, buffer=[kernels.UNLIMITED, *places], before=_is_before(blocking)))


def closed_tandem(
    service: ArrayLike,
    *,
    initial: ArrayLike,
    buffer: ArrayLike = math.inf,
    blocking: Blocking = "after",
) -> Path:
    """Single servers in a ring, with `initial` jobs at and a `buffer` in front of each station."""
    system = _closed(_CLOSED, service, initial, buffer, _JOBS)
    return _path(replace(system, before=_is_before(blocking)))


def network(
    service: ArrayLike,
    *,
    routing: ArrayLike,
    initial: ArrayLike,
    buffer: ArrayLike = math.inf,
    partial: bool = False,
) -> Path:
    """Single servers with deterministic routing, and blocking after service.

    Args:
        routing: `routing[k, n]` is where the k-th job to leave station n goes, or -1 for out.
        initial: the jobs at each station at time 0; `inf` makes a station a source.
        buffer: the waiting places in front of each station.
        partial: a station that never gets a job for each of its times is a deadlock, unless this
            is true. Events that never happen are then `inf`. A circle of blocked stations is always
            a deadlock.
    """
    system = _closed(_NETWORK, service, initial, buffer, _JOBS_OR_ENDLESS)
    targets = checks.whole(-1, len(system.buffer) - 1)
    routes = _like("routing", routing, system.service.shape, targets).astype(np.int64)
    path = _path(replace(system, routing=routes))
    served = np.reshape(path.served, (-1, len(system.buffer)))
    if not checks.flag("partial", partial) and served.min() < routes.shape[1]:
        replication, station = np.unravel_index(served.argmin(), served.shape)
        raise DeadlockError(
            f"deadlock{system.place(int(replication))}: nothing moves after station {station} has "
            f"passed on {served.min():.0f} of its {routes.shape[1]} jobs; change the routing, or "
            "give "
            "partial=True for the events up to there"
        )
    return path


def _path(system: _System) -> Path:
    return Path(**system.measure(system.run()), _system=system)


def _system(kind: int, service: ArrayLike, has_stations: bool) -> _System:
    layout = "(jobs, stations)" if has_stations else "(jobs,)"
    advice = f"an array of shape {layout}, with or without an axis of replications in front"
    times = checks.numbers("service", service, (2, 3) if has_stations else (1, 2), advice)
    if times.size == 0:
        raise InputError(f"service has shape {times.shape}; give at least one time")
    checks.each("service", times, _TIMES)
    replicated = times.ndim == 2 + has_stations
    times = np.require(times if has_stations else times[..., None], requirements="A")
    axes = (slice(None) if replicated else 0, ..., slice(None) if has_stations else 0)
    unlimited = [kernels.UNLIMITED] * times.shape[-1]
    return _System(kind, times if replicated else times[None], axes, unlimited)


def _open(kind: int, service: ArrayLike, arrivals: ArrayLike | None, has_stations: bool) -> _System:
    system = _system(kind, service, has_stations)
    if arrivals is None and has_stations:
        return system
    moments = _like("arrivals", arrivals, system.service.shape[:2], _TIMES)
    falls = moments[:, 1:] < moments[:, :-1]
    if falls.any():
        replication, k = np.unravel_index(falls.argmax(), falls.shape)
        raise InputError(
            f"arrivals[{k + 1}]{system.place(int(replication))} is earlier than the one before it; "
            "give moments in rising order (numpy.cumsum makes them from the times between)"
        )
    return replace(system, arrivals=moments[..., None])


def _closed(
    kind: int, service: ArrayLike, initial: ArrayLike, buffer: ArrayLike, allowed: checks.Range
) -> _System:
    system = _system(kind, service, has_stations=True)
    jobs = _counts("initial", initial, len(system.buffer), "station", allowed)
    places = _counts("buffer", buffer, len(jobs), "station")
    if not any(jobs):
        raise DeadlockError("initial holds no job, so nothing ever moves; give at least one")
    for n, (count, room) in enumerate(zip(jobs, places, strict=True)):
        if count > room + 1:
            advice = f"at most {room + 1}, for the buffer and the server"
            raise checks.refuse(f"initial[{n}]", count if count <= 1e15 else math.inf, advice)
    return replace(system, buffer=places, initial=tuple(jobs))


def _like(field: str, values: Any, shape: tuple[int, ...], allowed: checks.Range) -> Floats:
    array = checks.each(field, checks.numbers(field, values, range(4), "an array"), allowed)
    try:
        return np.broadcast_to(np.require(array, requirements="A"), shape)
    except ValueError:
        wanted = shape[1:] if shape[0] == 1 else shape
        raise InputError(f"{field} has shape {array.shape}; give {wanted}") from None


def _counts(
    field: str, values: Any, count: int, owner: str, allowed: checks.Range = _JOBS_OR_ENDLESS
) -> list[int]:
    entries = enumerate(spread(field, values, count, owner))
    return [int(min(allowed.check(f"{field}[{n}]", v), kernels.UNLIMITED)) for n, v in entries]


def _is_before(blocking: Blocking) -> bool:
    return checks.choice("blocking", blocking, ("after", "before")) == "before"
