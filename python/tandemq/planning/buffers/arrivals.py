"""A line that takes all its arrivals is planned at capacity, and then evaluated as it is."""

from __future__ import annotations

import math

from ..._native import kernels
from ...methods.simulation import DEFAULT_TOLERANCE
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.result import Result
from ...model.units import time_text
from .bounds import rate_with_unit
from .confirmation import most_sojourn
from .goals import Found, Planner
from .space import MAX_PLACES

_HIGHEST_LOAD = 0.95
_TOLERANCE = 0.002
_ENTRY_PLACES = 200


def capacity_goal(planner: Planner, line: Line, target: float) -> float:
    """The capacity at which the line clearly keeps up with its arrivals."""
    (supply, error), ceiling = _supply(planner, line), planner.bounds.ceiling
    if target > supply * (1 + 1e-9) + 2 * error:
        raise InputError(
            f"a throughput of {rate_with_unit(target, line)} is out of reach: the arrivals set a "
            f"ceiling of {rate_with_unit(supply, line)}; drop them to plan the capacity"
        )
    return max(min(supply / _HIGHEST_LOAD, (supply + ceiling) / 2), supply)


def _supply(planner: Planner, line: Line) -> tuple[float, float]:
    """The good jobs that all arrivals turn into, and the error of that."""
    if line.arrivals and line._plant.is_series():
        return kernels.Traffic(line._plant).survival / line.arrivals.mean, 0.0
    # With a limited queue the plant has a long run, even if it cannot keep up as it is.
    limited = line.replace(entry_buffer=_ENTRY_PLACES)
    result = planner.evaluator.evaluate(limited, 4 * DEFAULT_TOLERANCE, planner.searching.part(0.2))
    taken = 1 - result.loss_probability
    return result.throughput / taken, (result.throughput_error or 0) / taken


def with_arrivals(
    planner: Planner, line: Line, found: Found, cap: float, may_grow: bool
) -> tuple[Found, Result]:
    """The plan and the open line's result. A plan that may grow does so until it keeps the cap."""
    space = planner.space

    def evaluated(plan: Found) -> tuple[Found, Result]:
        planned = line.replace(buffer=space.buffer(plan.plan))
        with checks.located("with the best plan"):
            return plan, planner.evaluator.evaluate(planned, DEFAULT_TOLERANCE, planner.watch)

    best = evaluated(found)
    short, earlier = space.spent(found.plan), math.inf
    while most_sojourn(best[1]) > cap and not planner.searching.expired():
        plan, result = best[0].plan, best[1]
        stalled = most_sojourn(result) >= earlier or 4 * plan.sum() > MAX_PLACES
        if stalled or not may_grow or (plan == space.high).all():
            least = time_text(result.sojourn, result.sojourn_error, line.time_unit)
            raise InputError(
                f"max_sojourn is {checks.shown(cap)}, but with {plan.sum():,} places the sojourn "
                f"time is still {least}; allow more"
            )
        short, earlier = space.spent(plan), result.sojourn
        best = evaluated(planner.within_budget(2 * short + space.cost.sum(), _TOLERANCE))
    while (enough := space.spent(best[0].plan)) - short > max(1.001 * space.grain, enough / 50):
        if planner.searching.expired():
            break
        budget = short + space.grain * max(round((enough - short) / 2 / space.grain), 1)
        middle = evaluated(planner.within_budget(budget, _TOLERANCE))
        short, best = (short, middle) if most_sojourn(middle[1]) <= cap else (budget, best)
    return best
