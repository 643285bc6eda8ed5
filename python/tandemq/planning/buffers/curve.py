"""Throughput against buffer space."""

from __future__ import annotations

import math

from ...methods.simulation.paired import Entry
from ...methods.watch import Watch
from ..variants import side_by_side
from .allocation import CurvePoint
from .goals import Found, Planner
from .judges import Panel
from .search import Search
from .space import MAX_PLACES, Places

_BELOW, _ABOVE = (0.75, 0.5, 0.25, 0.1, 0), (1.25, 1.5, 2)
_NANOSECONDS = 5e8


def neighbouring_plans(planner: Planner, plan: Places, watch: Watch) -> list[Places]:
    """Good plans for less and for more space, each searched from the one before."""
    space = planner.space
    least = space.spent(space.low)
    extra = space.spent(plan) - least or 2 * float(space.cost.sum())
    plans = {tuple(plan.tolist()): plan}
    for factors in (_BELOW, _ABOVE):
        nearest = plan
        judge = Panel(
            planner.line, space, space.even(least + factors[0] * extra), planner.run, 0.5
        ).rough
        for factor in factors:
            budget = least + factor * extra
            search = Search(space, judge, watch.at("drawing the curve", 0.8))
            nearest = space.scaled(nearest, budget)
            nearest = search.improve(nearest, budget, thorough=False)
            if nearest.sum() <= 2 * MAX_PLACES:
                plans.setdefault(tuple(nearest.tolist()), nearest)
    return sorted(plans.values(), key=space.spent)


def curve_through(planner: Planner, found: Found, watch: Watch) -> tuple[CurvePoint, ...]:
    """Each point is the plan's own result plus a difference on common random numbers."""
    plans = neighbouring_plans(planner, found.plan, watch.part(0.6))
    lines = [planner.line.replace(buffer=plan.tolist()) for plan in plans]
    own = next(k for k, plan in enumerate(plans) if plan is found.plan)
    entries = side_by_side(
        lines, planner.run, watch, lambda _: 0, _NANOSECONDS, slowest_to_settle=[len(lines) - 1]
    )

    def point(plan: Places, entry: Entry) -> CurvePoint:
        change, error = entry.minus(entries[own], "throughput")
        shifted = min(found.result.throughput + change, planner.ceiling)
        errors = math.hypot(error * (entry is not entries[own]), found.result.throughput_error or 0)
        return CurvePoint(
            total=int(plan.sum()),
            cost=planner.space.spent(plan),
            buffer=tuple(plan.tolist()),
            throughput=shifted,
            throughput_error=errors,
        )

    return tuple(map(point, plans, entries))
