"""Where buffer space should go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...methods.auto import checked_plan
from ...methods.simulation import DEFAULT_TOLERANCE
from ...methods.simulation.paired import Entry
from ...methods.watch import Callback, Watch
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ..variants import CAPACITY, at_capacity, plannable, side_by_side
from .allocation import Allocation, CurvePoint
from .arrivals import capacity_goal, with_arrivals
from .curve import curve_through
from .evidence import Evidence, affordable_tolerance, least_throughput, most_sojourn
from .goals import Found, Planner
from .space import MAX_PLACES, PLACES, SLACK, Space
from .wip import least_wip_limit

_POSITIVE = checks.Range(1e-30, 1e30, "a positive number")
_BUDGET = checks.Range(0, 1e30, "a cost of 0 or more")
_TOLERANCE, _TOLERANCE_FOR_TARGET = 0.001, 0.0007
_GAIN_NANOSECONDS = 1e9


def allocate_buffers(
    line: Line,
    *,
    total: int | None = None,
    budget: float | None = None,
    target_throughput: float | None = None,
    minimum: int | Sequence[int] = 0,
    maximum: float | Sequence[float] | None = None,
    cost: float | Sequence[float] = 1,
    max_sojourn: float | None = None,
    curve: bool = True,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Allocation:
    """Finds the buffers with the best throughput for some space, or the cheapest for a target.

    The plan replaces the present buffers. Give one of `total`, `budget` and `target_throughput`.

    Args:
        total: the places of all buffers together.
        budget: what they may cost together.
        target_throughput: in good jobs per time unit of the line.
        minimum, maximum, cost: places, and the cost of a place; for all buffers, or for each.
        max_sojourn: a cap on the mean sojourn time. Space may then be left unused.
        curve: whether to add the curve of throughput against space.
        tolerance: of the evaluation that confirms the plan; 0.001, or 0.0007 for a target.
        time_limit: seconds, after which the best plan so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    line = plannable(line)
    if sum(goal is not None for goal in (total, budget, target_throughput)) != 1:
        raise InputError("give exactly one of total, budget and target_throughput")
    priced = Space.of(line, minimum, maximum, cost)
    space = priced if total is None else replace(priced, cost=np.ones(len(line) - 1))
    cap = math.inf if max_sojourn is None else _POSITIVE.check("max_sojourn", max_sojourn)
    checks.flag("curve", curve)
    run = checked_plan(DEFAULT_TOLERANCE if tolerance is None else tolerance, seed, threads)
    watch = Watch(time_limit, progress)
    fed = at_capacity(line)
    if fed is line:
        space = replace(space, max_sojourn=cap)
    planner = Planner(fed, space, run, Evidence(run), watch.part(0.55), watch.part(0.8))

    def precision(usual: float, places: float) -> float:
        return tolerance or affordable_tolerance(fed.replace(buffer=int(places)), usual)

    target = goal = wip_limit = None
    if target_throughput is None:
        most = _checked_budget(space, total, budget)
        found = planner.within_budget(most, precision(_TOLERANCE, space.even(most).max(initial=0)))
    else:
        target = _POSITIVE.check("target_throughput", target_throughput)
        goal = target if fed is line else capacity_goal(line, target)
        found = planner.for_target(goal, precision(_TOLERANCE_FOR_TARGET, 5))
    result = found.result
    if fed is not line:
        found, result = with_arrivals(planner, line, found, cap, may_grow=target is not None)
    searched = not planner.searching.expired()
    holds = least_throughput(found.result) >= (goal or 0) and most_sojourn(result) <= cap

    planned = fed.replace(buffer=found.plan.tolist())
    gain, gain_error = _gain(planner, found, planned, watch.part(0.3))
    if goal and holds:
        step = watch.part(0.6).at("looking for the least WIP limit", 0.9)
        wip_limit = least_wip_limit(planned, found.result, goal, run, step)
        searched &= not step.expired()
    points: tuple[CurvePoint, ...] = ()
    if curve and len(line) > 1 and not watch.expired():
        points = curve_through(planner, found, watch)
    shortfall = ["The time limit ended the search, so a better plan may exist."] * (not searched)
    shortfall += ["The plan is not confirmed to keep its target or its cap."] * (not holds)
    return Allocation(
        buffer=tuple(found.plan.tolist()),
        present=line.buffer,
        total=int(found.plan.sum()),
        cost=priced.spent(found.plan),
        line=line.replace(buffer=found.plan.tolist()),
        result=result,
        gain=gain,
        gain_error=gain_error,
        target_throughput=target,
        meets_target=None if target is None else holds,
        wip_limit=wip_limit,
        curve=tuple(replace(p, cost=priced.spent(np.array(p.buffer))) for p in points),
        converged=not shortfall and result.converged,
        warnings=(*shortfall, *result.warnings, *[CAPACITY] * (fed is not line)),
    )


def _checked_budget(space: Space, total: int | None, budget: float | None) -> float:
    field = "budget" if total is None else "total"
    most = _BUDGET.check(field, budget) if total is None else PLACES.check(field, total)
    least = space.spent(space.low)
    if most * SLACK < least:
        raise checks.refuse(field, most, f"at least the {least:,.10g} that the minima take")
    most = min(most, space.spent(space.high))
    if space.even(most).sum() > MAX_PLACES:
        raise checks.refuse(field, budget, f"less: it buys more than {MAX_PLACES:,} places")
    return most


def _gain(planner: Planner, found: Found, planned: Line, watch: Watch) -> tuple[float, float]:
    if planned == planner.line:
        return 0.0, 0.0

    def excess(entries: Sequence[Entry]) -> float:
        change, error = entries[1].minus(entries[0], "throughput")
        return error / max(abs(change) / 30, _TOLERANCE * found.result.throughput)

    step, both = watch.at("comparing with the present buffers", 0.75), [planner.line, planned]
    now, then = side_by_side(
        both, planner.run, step, excess, _GAIN_NANOSECONDS, slowest_to_settle=(0, 1)
    )
    return then.minus(now, "throughput")
