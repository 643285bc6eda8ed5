"""Where buffer space should go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import get_args

from ...methods.auto import checked_plan
from ...methods.features import as_written
from ...methods.simulation import DEFAULT_TOLERANCE
from ...methods.watch import Callback, Watch
from ...model import checks
from ...model.errors import ConvergenceError, DeadlockError, InputError, UnsupportedError
from ...model.line import Line
from ...model.result import Result
from ...model.typed import Duration
from ...model.units import in_unit
from ..evaluator import Estimate, Evaluator
from ..variants import CAPACITY, at_capacity, plannable
from .allocation import Allocation, CurvePoint
from .arrivals import capacity_goal, with_arrivals
from .confirmation import least_throughput, most_sojourn
from .curve import curve_through
from .goals import Planner
from .space import MAX_PLACES, PLACES, SLACK, By, Space, has_conveyors, lengths_of
from .wip import binding_limits, least_wip_limit

_POSITIVE = checks.Range(1e-30, 1e30, "a positive number")
_BUDGET = checks.Range(0, 1e30, "a cost of 0 or more")
_TOLERANCE, _TOLERANCE_FOR_TARGET = 0.001, 0.0007
# Nominal work. A series with a target gets more, since a smaller error allows a cheaper plan.
_CONFIRMING_NANOSECONDS, _TARGET_NANOSECONDS, _GAIN_NANOSECONDS = 1e8, 1e9, 8e7
_OF_TODAY, _OF_TODAY_WITH_ARRIVALS = 0.005, 0.03  # tolerances; the second is of the lead time
_MOST_EFFORT = 100
_EFFORT_FOR_CONVEYORS = 8  # their gains are small beside the noise of long stops


def allocate_buffers(
    line: Line,
    *,
    total: float | None = None,
    budget: float | None = None,
    target_throughput: float | None = None,
    minimum: float | Sequence[float] = 0,
    maximum: float | Sequence[float] | None = None,
    cost: float | Sequence[float] = 1,
    max_sojourn: Duration | None = None,
    by: By = "places",
    curve: bool = True,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Allocation:
    """Finds the buffers with the best throughput for some space, or the cheapest for a target.

    The plan replaces the present buffers. Give one of `total`, `budget` and `target_throughput`.
    In a plant, the links for carriers and the unlimited ones stay as they are, no plan that can
    lock up is returned, and places are left unused where they would do harm.

    Args:
        total: the places of all buffers together.
        budget: what they may cost together.
        target_throughput: in good jobs per time unit of the line.
        minimum, maximum, cost: places, and the cost of a place; for all buffers, or for each entry
            of the line's `buffer`. An unlimited link is planned if it has a maximum of its own.
        by: with "length" only the conveyors are planned, and `total`, `minimum`, `maximum` and
            `cost` are of their length. Either way a conveyor changes by whole rows, with its
            transit time, and stays long enough for its levels.
        max_sojourn: a cap on the mean sojourn time. Space may then be left unused.
        curve: whether to add the curve of throughput against space.
        tolerance: of the evaluation that confirms the plan; 0.001, or 0.0007 for a target, as far
            as that is quick. A smaller one lengthens the search too.
        time_limit: seconds, after which the best plan so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError(
            "allocate_buffers cannot model routes; give invest options for places"
        )
    line = plannable(line)
    if sum(goal is not None for goal in (total, budget, target_throughput)) != 1:
        raise InputError("give exactly one of total, budget and target_throughput")
    checks.choice("by", by, get_args(By))
    fed = at_capacity(line)
    priced = Space.of(fed, minimum, maximum, cost, by)
    space = priced if total is None else replace(priced, cost=priced.size)
    longest = in_unit("max_sojourn", max_sojourn, line.time_unit)
    cap = math.inf if longest is None else _POSITIVE.check("max_sojourn", longest)
    checks.flag("curve", curve)
    run = checked_plan(DEFAULT_TOLERANCE if tolerance is None else tolerance, seed, threads)
    watch = Watch(time_limit, progress)
    if fed is line:
        space = replace(space, max_sojourn=cap)
    conveys = has_conveyors(line)
    least_effort = _EFFORT_FOR_CONVEYORS if conveys else 1
    effort = min(max((_TOLERANCE / (tolerance or _TOLERANCE)) ** 2, least_effort), _MOST_EFFORT)
    planner = Planner(
        space, Evaluator(run), watch.part(0.75), watch.part(0.92), effort, conveys and not tolerance
    )

    target = goal = wip_limit = None
    if target_throughput is None:
        most = _checked_budget(space, total, budget, by)
        found = planner.within_budget(
            most,
            tolerance or planner.precision(_TOLERANCE, most, planner.work(_CONFIRMING_NANOSECONDS)),
        )
    else:
        target = _POSITIVE.check("target_throughput", target_throughput)
        goal = target if fed is line else capacity_goal(planner, line, target)
        work = _TARGET_NANOSECONDS if space.is_series else _CONFIRMING_NANOSECONDS
        typical = space.spent(space.clipped(5 * space.quantity))
        found = planner.for_target(
            goal, tolerance or planner.precision(_TOLERANCE_FOR_TARGET, typical, work)
        )
    result = found.result
    if fed is not line:
        found, result = with_arrivals(planner, line, found, cap, may_grow=target is not None)
    searched = not planner.searching.expired()
    holds = (not goal or least_throughput(found.result) >= goal) and most_sojourn(result) <= cap

    planned = space.line_with(found.plan)
    notes = binding_limits(planned, found.result)
    try:
        gain, gain_error = _gain(planner, found.result, planned, watch.part(0.3))
    except DeadlockError:
        gain, gain_error = found.result.throughput, found.result.throughput_error or 0.0
        notes.append("With its present buffers the plant locks up, so all its output is a gain.")
    if goal and holds and not conveys:
        step = watch.part(0.8).at("looking for the least WIP limit", 0.9)
        wip_limit = least_wip_limit(planned, found.result, goal, planner.evaluator, step)
        searched &= not step.expired()
    points: tuple[CurvePoint, ...] = ()
    if curve and space.links.size and searched and not watch.expired():
        points = curve_through(planner, found, watch)
    if target is None and cap == math.inf and searched and space.could_grow(found.plan, most):
        notes.append("The plan leaves space unused, since more would lower the output or lock up.")
    if fed is not line:
        notes.append(CAPACITY)
    shortfall = []
    if not searched:
        shortfall.append("The time limit ended the search, so a better plan may exist.")
    if not holds:
        shortfall.append("The plan is not confirmed to keep its target or its cap.")
    base = result if planned == fed else _as_it_is(planner, line, watch)
    return Allocation(
        base=base,
        buffer=space.buffer(found.plan),
        present=line.buffer,
        total=space.places(found.plan),
        length=lengths_of(planned),
        present_length=lengths_of(line),
        cost=priced.spent(found.plan),
        line=line.replace(buffer=space.buffer(found.plan)),
        result=as_written(result, line) if space.is_series else result,
        gain=gain,
        gain_error=gain_error,
        target_throughput=target,
        meets_target=None if target is None else holds,
        wip_limit=wip_limit,
        curve=tuple(replace(p, cost=priced.spent(space.plan_of(p.buffer))) for p in points),
        converged=not shortfall and result.converged,
        warnings=(*shortfall, *result.warnings, *notes),
    )


def _checked_budget(space: Space, total: float | None, budget: float | None, by: By) -> float:
    field = "budget" if total is None else "total"
    allowed = _BUDGET if total is None else _POSITIVE if by == "length" else PLACES
    most = allowed.check(field, budget if total is None else total)
    least = space.spent(space.low)
    if most * SLACK < least:
        raise checks.refuse(field, most, f"at least the {least:,.10g} that the minima take")
    most = min(most, space.spent(space.high))
    if space.even(most).sum() > MAX_PLACES:
        raise checks.refuse(
            field, budget or total, f"less: it buys more than {MAX_PLACES:,} places"
        )
    return most


def _as_it_is(planner: Planner, line: Line, watch: Watch) -> Result | None:
    if not watch.expired():
        tolerance = _OF_TODAY_WITH_ARRIVALS if line.arrivals else _OF_TODAY
        with suppress(InputError, ConvergenceError):
            return planner.evaluator.evaluate(
                line, max(tolerance, planner.evaluator.run.tolerance or 0), watch
            )
    return None


def _gain(planner: Planner, result: Result, planned: Line, watch: Watch) -> tuple[float, float]:
    present = planner.space.line
    if planned == present:
        return 0.0, 0.0

    def excess(entries: Sequence[Estimate]) -> float:
        change, error = entries[1].lead(entries[0])
        return error / max(abs(change) / 30, _TOLERANCE * result.throughput)

    now, then = planner.evaluator.side_by_side(
        [present._plant, planned._plant],
        excess,
        planner.work(_GAIN_NANOSECONDS),
        watch.at("comparing with the present buffers", 0.75),
        slowest_to_settle=(0, 1),
        differences_only=True,
    )
    return then.lead(now)
