"""Precise evaluations on fresh random numbers, which decide whether a plan keeps its promise."""

from __future__ import annotations

import math
from dataclasses import replace

from ..._native import kernels
from ...methods.auto import Choice
from ...methods.core import limits
from ...methods.simulation import DEFAULT_TOLERANCE
from ...methods.simulation.options import RunOptions
from ...methods.watch import Watch
from ...model.errors import ConvergenceError
from ...model.line import Line
from ...model.result import Result

_EXACT_NANOSECONDS = 1e8
_LAST_RESORT = 0.05  # the tolerance of a run that has to ignore the time limit
_SEED_STEP = 0x7F4A7C15  # odd and large, so that calls with nearby seeds share no run


def affordable_tolerance(
    plant: kernels.Plant, wanted: float, nanoseconds: float, run: RunOptions, watch: Watch
) -> float:
    most = max(nanoseconds, 2 * kernels.simulation_cost(plant, DEFAULT_TOLERANCE))
    # The cost model knows a plain series well, and need not know what is solved exactly.
    is_known = plant.is_series() and not kernels.runs_as_fluid(plant)
    if not is_known and kernels.exact_cost(plant) > _EXACT_NANOSECONDS:
        reached = kernels.tolerance_within(plant, most, run.seed, run.threads, limits(watch))
        return max(
            wanted, min(DEFAULT_TOLERANCE if reached is None else reached, DEFAULT_TOLERANCE)
        )
    while wanted < DEFAULT_TOLERANCE and kernels.simulation_cost(plant, wanted) > most:
        wanted *= 1.25
    return wanted


def least_throughput(result: Result) -> float:
    return (result.throughput - (result.throughput_error or 0)) * (1 + 1e-11)


def most_sojourn(result: Result) -> float:
    return (result.sojourn + (result.sojourn_error or 0)) * (1 - 1e-11)


class FreshRuns:
    """Each evaluation has a seed of its own, so that none has had a part in choosing its plan."""

    def __init__(self, run: RunOptions) -> None:
        self._run, self._seed = run, run.seed

    def evaluate(self, line: Line, tolerance: float, watch: Watch, exact: bool = True) -> Result:
        choice = Choice(line, replace(self._run, tolerance=tolerance, seed=self._seed), watch)
        self._seed = (self._seed + _SEED_STEP) % 2**32
        most = min(_EXACT_NANOSECONDS * exact, 0.1e9 * watch.asked)
        try:
            return choice.exactly(most) or choice.cheapest()
        except ConvergenceError:  # no job was finished in time, but a plan needs its figures
            if watch.limit == math.inf:
                raise
        rough = replace(choice.options, tolerance=max(tolerance, _LAST_RESORT))
        return Choice(line, rough, watch.unlimited()).cheapest()

    def test(self, line: Line, goal: float, tolerance: float, watch: Watch) -> Result:
        """Ever more precise, until the throughput is clearly above or below the goal."""
        now = max(0.01, tolerance)
        while True:
            result = self.evaluate(line, now, watch, exact=now <= tolerance)
            clear = abs(result.throughput - goal) >= 2 * (result.throughput_error or 0)
            if clear or now <= tolerance or watch.expired():
                return result
            now = max(now / 4, tolerance)
