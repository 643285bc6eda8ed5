"""Throughput against buffer space."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...methods.watch import Watch
from ..evaluator import Estimate
from .allocation import CurvePoint
from .goals import Found, Planner
from .search import Search
from .space import MAX_PLACES, Places, has_conveyors, present_length

_BELOW, _ABOVE = (0.75, 0.5, 0.25, 0.1, 0), (1.25, 1.5, 2)
_NANOSECONDS = 1e8


def neighbouring_plans(planner: Planner, plan: Places, watch: Watch) -> list[Places]:
    """Good plans for less and for more space. Where a search is cheap, each starts in the
    proportions of the one before. Otherwise each has those of the plan."""
    space, lockups = planner.space, planner.lockups
    if not space.is_series:  # an oven cannot run without room to gather its batch
        floor = np.minimum(planner.bounds.least_places(0), plan)
        space = space if lockups.is_safe(space.low) else replace(space, low=floor)
    least = space.spent(space.low)
    extra = space.spent(plan) - least or 2 * float(space.cost.sum())
    plans = {plan.tobytes(): plan}
    for factors in (_BELOW, _ABOVE):
        budgets = [least + factor * extra for factor in factors]
        scaled = [space.scaled(plan, budget) for budget in budgets]
        scorers = planner.scorers(scaled[0] if lockups.is_safe(scaled[0]) else plan, 0.5)
        if scorers.rough_is_cheap:
            search = Search(space, lockups, scorers.rough, watch.at("drawing the curve", 0.8))
            found = list(_searched(search, plan, budgets))
        else:
            if factors is _ABOVE and not space.is_series:
                # A buffer that the plan leaves at its minimum may be one that does harm.
                others = replace(space, high=np.where(plan > space.low, space.high, plan))
                scaled += [others.scaled(plan, budget) for budget in budgets]
            found = [p for p in scaled if p.sum() <= 2 * MAX_PLACES and not watch.expired()]
            lockups.check(found)
        for each in filter(lockups.is_safe, found):
            plans.setdefault(each.tobytes(), each)
    return sorted(plans.values(), key=space.spent)


def _searched(search: Search, plan: Places, budgets: list[float]) -> Iterator[Places]:
    for budget in budgets:
        plan = search.space.scaled(plan, budget)
        if (
            search.watch.expired()
            or plan.sum() > 2 * MAX_PLACES
            or not search.lockups.is_safe(plan)
        ):
            return
        yield (plan := search.improve(plan, budget, thorough=False))


def curve_through(planner: Planner, found: Found, watch: Watch) -> tuple[CurvePoint, ...]:
    """Each point is the plan's own result plus a difference on common random numbers."""
    space = planner.space
    plans = neighbouring_plans(planner, found.plan, watch.part(0.5))
    if watch.expired():
        return ()
    own = next(k for k, plan in enumerate(plans) if plan is found.plan)
    entries = planner.evaluator.side_by_side(
        list(map(space.plant_with, plans)),
        lambda _: 0,
        planner.work(_NANOSECONDS),
        watch,
        slowest_to_settle=[len(plans) - 1],
        differences_only=True,
    )

    def point(plan: Places, entry: Estimate) -> CurvePoint:
        change, error = entry.lead(entries[own])
        shifted = min(found.result.throughput + change, planner.bounds.ceiling)
        errors = math.hypot(error, found.result.throughput_error or 0)
        return CurvePoint(
            total=space.places(plan),
            length=present_length(space.line_with(plan)) if has_conveyors(space.line) else None,
            cost=space.spent(plan),
            buffer=space.buffer(plan),
            throughput=shifted,
            throughput_error=errors,
        )

    points = list(map(point, plans, entries))
    return tuple(points if space.is_series else _worth_their_cost(points, points[own]))


def _worth_their_cost(points: list[CurvePoint], own: CurvePoint) -> list[CurvePoint]:
    """Without those that a plan of the same cost beats, or a cheaper one clearly beats."""

    def beats(other: CurvePoint, point: CurvePoint) -> bool:
        if other.cost == point.cost:
            return other is own or other.throughput > point.throughput
        clearly = (
            other.throughput > point.throughput + point.throughput_error + 1e-9 * own.throughput
        )
        return other.cost < point.cost and clearly

    return [p for p in points if p is own or not any(beats(other, p) for other in points)]
