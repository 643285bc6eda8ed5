"""The measures of Krivulin (1994), section 3, from event times; and their derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .checks import Flags, Floats

Entry = Literal["arrival", "start"] | None


class Events(NamedTuple):
    """Each has the axes replication, job and station."""

    arrival: Floats
    start: Floats
    completion: Floats
    departure: Floats
    blocked: Floats  # a duration


@dataclass(frozen=True, eq=False, repr=False)
class Measures:
    """Event times in the shape of `service`, and measures without its axis of jobs.

    A station's measures cover the jobs that have left it, from time 0 until the last of them did.
    A measure is 0 where there was no such job, or no time has passed.

    Attributes:
        served: the number of those jobs.
        system_time: their mean time from arrival to departure (S).
        waiting_time: the same without their service, so with blocked time (W).
        throughput: T.
        utilisation: the share of the servers' time spent in service (U).
        number_in_system, queue_length: those two times, summed per unit of time (J and Q).
        idle_time: the mean time per job for which the server was blocked (I).
        line_system_time, line_waiting_time: S and W through a whole open system, else None.
    """

    arrival: Floats
    start: Floats
    completion: Floats
    departure: Floats
    served: np.int64 | NDArray[np.int64]
    system_time: np.float64 | Floats
    waiting_time: np.float64 | Floats
    throughput: np.float64 | Floats
    utilisation: np.float64 | Floats
    number_in_system: np.float64 | Floats
    queue_length: np.float64 | Floats
    idle_time: np.float64 | Floats
    line_system_time: np.float64 | Floats | None
    line_waiting_time: np.float64 | Floats | None

    def __repr__(self) -> str:
        shown = np.array2string(np.asarray(self.throughput), threshold=12, precision=4)
        return f"<{type(self).__name__} of shape {self.departure.shape}: throughput {shown}>"


def measures(
    times: Events, service: Floats, servers: int, entry: Entry, axes: tuple[Any, ...]
) -> dict[str, Any]:
    """The fields of `Measures`. `entry` is the event at which a job enters the whole system."""
    done = np.isfinite(times.departure)
    served = done.sum(axis=1)
    ratios = _ratios(times, service, done, served, servers, entry)
    values = {name: _divide(*pair) for name, pair in ratios.items()}
    return _shaped(times, values | {"served": served}, axes)


def slopes(
    times: Events,
    rates: Events,
    service: Floats,
    service_rates: Floats,
    servers: int,
    entry: Entry,
    axes: tuple[Any, ...],
) -> dict[str, Any]:
    """Every measure is a ratio of two sums that are linear in the times."""
    done = np.isfinite(times.departure)
    served = done.sum(axis=1)
    changes = _ratios(rates, service_rates, done, 0 * served, servers, entry)
    values = {"served": 0 * served}
    for name, (above, below) in _ratios(times, service, done, served, servers, entry).items():
        values[name] = _divide(changes[name][0] - _divide(above, below) * changes[name][1], below)
    return _shaped(rates, values, axes)


def _ratios(
    events: Events, service: Floats, done: Flags, served: Any, servers: int, entry: Entry
) -> dict[str, tuple[Any, Any]]:
    if not done.all():
        events = Events(*(np.where(done, times, 0) for times in events))
        service = np.where(done, service, 0)
    last = np.maximum(done.sum(axis=1, keepdims=True) - 1, 0)
    horizon = np.take_along_axis(events.departure, last, axis=1)[:, 0]
    work = _over_jobs(service)
    stay = _over_jobs(events.departure - events.arrival)
    ratios = {
        "system_time": (stay, served),
        "waiting_time": (stay - work, served),
        "throughput": (served, horizon),
        "utilisation": (work / servers, horizon),
        "number_in_system": (stay, horizon),
        "queue_length": (stay - work, horizon),
        "idle_time": (_over_jobs(events.blocked), served),
    }
    if entry:
        through = (events.departure[..., -1] - getattr(events, entry)[..., 0]).sum(axis=1)
        ratios["line_system_time"] = (through, served[:, 0])
        ratios["line_waiting_time"] = (through - work.sum(axis=1), served[:, 0])
    return ratios


def _over_jobs(values: Floats) -> Any:
    return np.einsum("rkn->rn", values)


def _divide(above: Any, below: Any) -> Any:
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below != 0)


def _shaped(events: Events, values: dict[str, Any], axes: tuple[Any, ...]) -> dict[str, Any]:
    fields: dict[str, Any] = {"line_system_time": None, "line_waiting_time": None}
    for name in ("arrival", "start", "completion", "departure"):
        fields[name] = getattr(events, name)[axes]
    for name, value in values.items():
        fields[name] = value[axes[0]] if value.ndim == 1 else value[axes[0], axes[2]]
    return fields
