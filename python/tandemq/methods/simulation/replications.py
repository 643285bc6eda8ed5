"""Runs the compiled simulator in slices, between which time limits and callbacks are served."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Literal

from ..._native import kernels
from ...model.checks import Floats
from ..parallel import stop_check
from ..watch import Watch
from .model import SeriesModel

# The columns of the tallies, as in simulation.hpp.
ELAPSED, GOOD_JOBS, GOOD_SOJOURN, STAY, LOST, ARRIVAL_EXCESS, LINE_TALLIES = range(7)
WORK, WAIT, BLOCKED, STARVED = (slice(LINE_TALLIES + k, None, 4) for k in range(4))

_PAIRINGS = ("none", "antithetic", "twins")
_SLICE_SECONDS = 0.05
_LEAST_THREADED_NANOSECONDS = 300_000


class Replications:
    """`jobs` is what each replication has finished since the last reset."""

    def __init__(
        self,
        model: SeriesModel,
        seed: int,
        count: int,
        *,
        first: int = 0,
        threads: int = 1,
        pairing: Literal["none", "antithetic", "twins"] = "none",
        held_until: Sequence[float] = (),
        sojourn_histogram: bool = False,
        level_histograms: bool = False,
        force_events: bool = False,
    ) -> None:
        self.model, self.count, self.antithetic = model, count, pairing == "antithetic"
        self.jobs = 0
        self._threads = threads
        self._pace = 3e-9 * model.job_cost * count  # seconds per job; a cautious first guess
        self.kernel = kernels.Simulation(
            model.kernel,
            seed,
            count,
            first,
            _PAIRINGS.index(pairing),
            held_until,
            sojourn_histogram,
            level_histograms,
            force_events,
        )

    def run_to(self, jobs: float, watch: Watch, stage: str) -> bool:
        """Whether it got there in time. It finishes at least one job."""
        while self.jobs < jobs:
            if self.jobs and watch.expired():
                return False
            seconds = min(_SLICE_SECONDS, max(watch.remaining(), 0))
            step = int(min(jobs - self.jobs, 1 + seconds / self._pace))
            small = step * self.count * self.model.job_cost < _LEAST_THREADED_NANOSECONDS
            start = time.perf_counter()
            self.kernel.advance(step, 1 if small else self._threads, stop_check.get())
            self._pace = max((time.perf_counter() - start) / step, self._pace / 4)
            self.jobs += step
            watch.report(stage, self.jobs / jobs)
        return True

    def reset(self) -> None:
        self.kernel.reset_tallies()
        self.jobs = 0

    def per_job(self) -> Floats:
        """The tallies divided by the jobs, with a row per independent replication or pair."""
        rows = self.kernel.tallies().reshape(self.count, -1) / self.jobs
        return (rows[::2] + rows[1::2]) / 2 if self.antithetic else rows
