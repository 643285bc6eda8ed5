"""Runs of a line from a given state, to a number of good jobs or to a time."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._native import kernels
from ...model.checks import Floats
from ...model.errors import ConvergenceError, UnsupportedError
from ...model.line import Line
from ..parallel import OutOfTime, stop_check, until
from ..watch import Watch
from .model import EVENT_COST, SeriesModel

MAX_OPERATIONS = 1e8
_SET_UP = 40  # a station's, in operations
_SLICE_SECONDS = 0.05


@dataclass(frozen=True)
class Outlook:
    """`contents` and `down` have an entry per station. One of `jobs` and `horizon` is 0."""

    line: Line
    contents: Sequence[int]
    down: Sequence[int]
    jobs: int
    horizon: float

    def run_cost(self) -> float:
        """Roughly the nanoseconds of one run. Refuses a run that is too long."""
        model = SeriesModel(self.line)
        cycle = max(model.least_cycle, model.arrival_gap)
        duration = self.horizon or self.jobs / model.survival * cycle
        # What stands before an unlimited buffer works at its own pace.
        if model.arrival_gap:
            cycle = model.arrival_gap
        elif math.inf in self.line.buffer and not self.line.wip_limit:
            cycle = float(model.demand[: self.line.buffer.index(math.inf) + 1].max())
        operations = duration / cycle * len(self.line) + sum(self.contents)
        if operations > MAX_OPERATIONS:
            raise UnsupportedError(
                f"one run would take {operations:.3g} operations (jobs times stations), and a "
                f"forecast takes {MAX_OPERATIONS:,.0f}; that far ahead, use the throughput"
            )
        return EVENT_COST * (operations + _SET_UP * len(self.line))

    def outcomes(self, runs: int, seed: int, threads: int, watch: Watch) -> Floats:
        """Those of all runs, or of the first ones if the time runs out."""
        kernel = SeriesModel(self.line).kernel
        state = (self.contents, self.down, self.jobs, self.horizon)
        pace, parts, done = 3e-9 * self.run_cost(), [], 0
        while done < runs and not (done and watch.expired()):
            seconds = min(_SLICE_SECONDS, max(watch.remaining(), 0))
            count, start = min(runs - done, threads + int(seconds / pace)), time.perf_counter()
            try:
                with until(watch.at("simulating", done / runs)):
                    check = stop_check.get()
                    parts.append(
                        kernels.forecast(kernel, *state, seed, done, count, threads, check)
                    )
            except OutOfTime:
                break
            pace, done = (time.perf_counter() - start) / count, done + count
        if not parts:
            raise ConvergenceError("not one run ended within the time limit; allow more time")
        return np.concatenate(parts)
