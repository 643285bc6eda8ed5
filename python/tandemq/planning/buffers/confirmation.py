"""Precise evaluations on fresh random numbers, which decide whether a plan keeps its promise."""

from __future__ import annotations

from contextlib import suppress

from ..._native import kernels
from ...methods.core import limits
from ...methods.parallel import OutOfTime
from ...methods.simulation import DEFAULT_TOLERANCE
from ...methods.simulation.options import RunOptions
from ...methods.watch import Watch
from ...model.line import Line
from ...model.result import Result
from ..evaluator import EXACT_NANOSECONDS, Evaluator


def affordable_tolerance(
    plant: kernels.Plant, wanted: float, nanoseconds: float, run: RunOptions, watch: Watch
) -> float:
    most = max(nanoseconds, 2 * kernels.simulation_cost(plant, DEFAULT_TOLERANCE))
    # The cost model knows a plain series well, and need not know what is solved exactly.
    is_known = plant.is_series() and not kernels.runs_as_fluid(plant)
    if not is_known and kernels.exact_cost(plant) > EXACT_NANOSECONDS:
        reached = DEFAULT_TOLERANCE
        with suppress(OutOfTime):
            reached = kernels.tolerance_within(plant, most, run.seed, run.threads, limits(watch))
        return max(wanted, min(reached, DEFAULT_TOLERANCE))
    while wanted < DEFAULT_TOLERANCE and kernels.simulation_cost(plant, wanted) > most:
        wanted *= 1.25
    return wanted


def least_throughput(result: Result) -> float:
    return (result.throughput - (result.throughput_error or 0)) * (1 + 1e-11)


def most_sojourn(result: Result) -> float:
    return (result.sojourn + (result.sojourn_error or 0)) * (1 - 1e-11)


def sequential_test(
    evaluator: Evaluator, line: Line, goal: float, tolerance: float, watch: Watch
) -> Result:
    """Ever more precise, until the throughput is clearly above or below the goal."""
    now = max(0.01, tolerance)
    while True:
        result = evaluator.evaluate(line, now, watch, exact=now <= tolerance)
        clear = abs(result.throughput - goal) >= 2 * (result.throughput_error or 0)
        if clear or now <= tolerance or watch.expired():
            return result
        now = max(now / 4, tolerance)
