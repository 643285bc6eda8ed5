"""A line that takes all its arrivals is planned at capacity, and then judged as it is."""

from __future__ import annotations

import math

from ...methods.simulation import DEFAULT_TOLERANCE
from ...methods.simulation.model import SeriesModel
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.result import Result
from ...model.units import time_text
from .evidence import most_sojourn
from .goals import Found, Planner, rate_with_unit
from .space import MAX_PLACES

_HIGHEST_LOAD = 0.95
_TOLERANCE = 0.002


def capacity_goal(line: Line, target: float) -> float:
    """The capacity at which the line clearly keeps up with its arrivals."""
    model = SeriesModel(line.replace(buffer=0))
    supply, ceiling = model.survival / model.arrival_gap, model.survival / model.least_cycle
    if target > supply * (1 + 1e-9):
        raise InputError(
            f"a throughput of {rate_with_unit(target, line)} is out of reach: the arrivals set a "
            f"ceiling of {rate_with_unit(supply, line)}; drop them to plan the capacity"
        )
    return max(min(supply / _HIGHEST_LOAD, (supply + ceiling) / 2), supply)


def with_arrivals(
    planner: Planner, line: Line, found: Found, cap: float, may_grow: bool
) -> tuple[Found, Result]:
    """The plan and the open line's result. A plan that may grow does so until it keeps the cap."""
    space = planner.space

    def judged(plan: Found) -> tuple[Found, Result]:
        planned = line.replace(buffer=plan.plan.tolist())
        with checks.located("with the best plan"):
            return plan, planner.evidence.evaluate(planned, DEFAULT_TOLERANCE, planner.watch)

    best = judged(found)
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
        best = judged(planner.within_budget(2 * short + space.cost.sum(), _TOLERANCE))
    while (enough := space.spent(best[0].plan)) - short > max(1.001 * space.grain, enough / 50):
        if planner.searching.expired():
            break
        budget = short + space.grain * max(round((enough - short) / 2 / space.grain), 1)
        middle = judged(planner.within_budget(budget, _TOLERANCE))
        short, best = (short, middle) if most_sojourn(middle[1]) <= cap else (budget, best)
    return best
