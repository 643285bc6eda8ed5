"""The throughput and sojourn time of many buffer plans, all on the same random numbers."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._native import kernels
from ...methods.parallel import stop_check, until
from ...methods.watch import Watch
from ...model.checks import Floats
from ...model.line import Line
from ...model.station import Station

REPLICATIONS = 16
_COST = 0.12  # nanoseconds per job and server
_MOST_THINNED = 0.5
_STORED_ROWS = 1 << 20  # jobs times stations, at 64 bytes each
_STREAMS_APART = 1 << 30


class Samples:
    """Holds the samples that were drawn last, and no others, since they take much memory."""

    def __init__(self) -> None:
        self._key: object = None
        self._store: kernels.Screening | None = None

    def of(
        self, line: Line, seed: int, first: int, warmup: int, jobs: int, threads: int
    ) -> kernels.Screening:
        run = (seed, first, warmup, jobs)
        if self._store is None or self._key != (line, run):
            self._store = None
            self._store = kernels.Screening(line._plant, *run, threads, stop_check.get())
            self._key = (line, run)
        return self._store


class Screen:
    """For a line that `shares_samples`. Screens with another `stream` are independent.

    `warmup` and `jobs` count per replication. A run that is too long to store is cut into
    independent parts.
    """

    def __init__(
        self,
        line: Line,
        seed: int,
        stream: int,
        warmup: int,
        jobs: int,
        threads: int,
        samples: Samples | None = None,
    ) -> None:
        self.line, self._seed, self._threads = line, seed, threads
        self._samples = samples or Samples()
        self._first = (1 << 41) + stream * _STREAMS_APART
        rows = stored_jobs(line)
        self._warmup = min(warmup, rows // 2) if warmup + jobs > rows else warmup
        self._parts = math.ceil(jobs / (rows - self._warmup))
        self._jobs = math.ceil(jobs / self._parts)

    def measure(self, plans: NDArray[np.int64], watch: Watch) -> Floats:
        """A row of the throughput and the sojourn time for each plan."""
        whole, threads = self._completed(plans), self._threads
        with until(watch):
            check = stop_check.get()
            parts = [self._store(k).measure(whole, threads, check) for k in range(self._parts)]
        cycle, sojourn = np.mean(parts, axis=0).reshape(-1, 2).T
        return np.stack([1 / cycle, sojourn], axis=1)

    def criticality(self, plan: NDArray[np.int64], watch: Watch) -> Floats:
        """Roughly the share of the throughput that a place in each buffer is worth."""
        whole = self._completed(plan[None])
        with until(watch):
            # Backwards, so that it starts with the part that `measure` ends with.
            order = reversed(range(self._parts))
            parts = [self._store(k).criticality(whole, stop_check.get()) for k in order]
        return np.asarray(np.mean(parts, axis=0)[-len(plan) :])

    def _completed(self, plans: NDArray[np.int64]) -> NDArray[np.int64]:
        """A stand-in can have a station for the arrivals, whose buffer is not part of a plan."""
        fixed = np.array(self.line.buffer[: len(self.line) - 1 - plans.shape[1]], dtype=np.int64)
        return np.hstack([np.tile(fixed, (len(plans), 1)), plans])

    def _store(self, part: int) -> kernels.Screening:
        first = self._first + part * REPLICATIONS
        return self._samples.of(
            self.line, self._seed, first, self._warmup, self._jobs, self._threads
        )


def shares_samples(line: Line) -> bool:
    """Whether the kernel that runs many plans at once takes this line, whatever its buffers."""
    if line.arrivals or len(line) == 1:
        return False
    if any(s.scrap or (s.up_time and s.failures == "clock") for s in line.stations):
        return False
    lag = sum(station.servers - 1 for station in line.stations)
    if (line.wip_limit or math.inf) <= lag or (lag and line.blocking == "before"):
        return False
    return kernels.runs_in_lanes(line._plant)


def stored_jobs(line: Line) -> int:
    """Of each replication, with its warm-up. A longer run is drawn anew whenever it is used."""
    return _STORED_ROWS // len(line)


def job_cost(line: Line) -> float:
    """Roughly the nanoseconds that a job takes with one plan."""
    return _COST * sum(station.servers for station in line.stations)


def stand_in(line: Line) -> Line | None:
    """A line that ranks plans nearly alike and can share its samples, if there is one.

    A station that scrap relieves becomes faster instead, and failures count operating time.
    Arrivals that can be lost become a first station that can be blocked.
    """
    if shares_samples(line):
        return line
    stations, traffic = list[Station](), kernels.Traffic(line._plant)
    for station, visits in zip(line.stations, traffic.visits.tolist(), strict=True):
        changes: dict[str, object] = {"scrap": 0, "failures": "operating"}
        if station.servers > 1 and station.mtbf:
            changes["mtbf"] = station.mtbf
        stations.append(station.replace(mean=max(station.mean * visits, 1e-15), **changes))
    simpler = line.replace(stations=stations)
    if line.arrivals and line.entry_buffer < math.inf and not line.wip_limit:
        places = max(line.entry_buffer - (line.blocking == "after"), 0)
        fed = [
            Station("arrivals", line.arrivals),
            stations[0].replace(buffer=places),
            *stations[1:],
        ]
        simpler = Line(fed, blocking=line.blocking)
    return simpler if traffic.survival >= _MOST_THINNED and shares_samples(simpler) else None
