"""Picks the winner among the search's best plans, by longer runs on fresh random numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...methods.watch import Watch
from .scorer import Measured, Scorer, lead
from .search import Ranking
from .space import Plan, Space, as_plans

_FINALISTS, _SURVIVORS = 12, 5
# A smaller share of the throughput is no reason to prefer a plan, even if it is known exactly.
_NEGLIGIBLE = 1e-6
# The final's errors are this share of the tolerance, so that a tie costs next to nothing.
_SHARPNESS = 0.3


@dataclass(frozen=True)
class Final:
    """`winners` are in the order in which to confirm them."""

    winners: list[Plan]
    measured: dict[Plan, Measured]

    def ties_with(self, plan: Plan) -> list[Plan]:
        own = self.measured[plan]
        return [p for p, other in self.measured.items() if p != plan and _are_tied(own, other)]


def _are_tied(one: Measured, other: Measured) -> bool:
    difference, error = lead(one, other)
    return abs(difference) <= error + _NEGLIGIBLE * one.result.throughput


def _best(found: Iterable[Measured]) -> Measured:
    return max(found, key=lambda each: each.result.throughput)


def least_throughput(found: Measured, errors: float = 1) -> float:
    result = found.result
    return (result.throughput - errors * (result.throughput_error or 0)) * (1 + 1e-11)


@dataclass(frozen=True)
class Selection:
    space: Space
    scorer: Scorer
    ranking: Ranking
    tolerance: float
    work: float

    def for_budget(self, budget: float, watch: Watch) -> Final:
        """The cheapest plan that cannot be told from the best."""
        ranking = self.ranking
        rows = ranking.within(budget)
        best = self._working(as_plans(ranking.plans[rows]), 2 * _FINALISTS // 3, watch)
        top = ranking.values[rows[as_plans(ranking.plans[rows]).index(best[0])]]
        cheap: list[Plan] = []
        for margin in (_NEGLIGIBLE, self.tolerance / 4, self.tolerance, 2 * self.tolerance):
            near = ranking.reaching(top - margin)
            cheap += self._working(
                as_plans(ranking.plans[near[ranking.costs[near] <= budget]]), 1, watch
            )

        def excess(found: Sequence[Measured]) -> float:
            first = _best(found)
            errors = [lead(first, other)[1] for other in found if _are_tied(first, other)]
            return max(errors) / (_SHARPNESS * self.tolerance * first.result.throughput)

        def tied(found: dict[Plan, Measured]) -> list[Plan]:
            first = _best(found.values())
            return self._by_cost(plan for plan in found if _are_tied(first, found[plan]))

        plans = list(dict.fromkeys(best + cheap))
        found = self.scorer.sharply(plans, excess, self.work / 2, watch.part(0.5))
        measured = dict(zip(plans, found, strict=True))
        if excess(found) > 1:
            left = tied(measured)
            ranked = sorted(left, key=lambda plan: -measured[plan].result.throughput)
            plans = list(dict.fromkeys([*ranked[: _SURVIVORS - 1], left[0]]))
            found = self.scorer.sharply(plans, excess, self.work / 2, watch)
            measured = dict(zip(plans, found, strict=True))
        return Final(tied(measured)[:1], measured)

    def for_target(self, target: float, watch: Watch) -> Final:
        """The plans that clearly reach it, cheapest first; or else the best."""
        ranking, plans = self.ranking, list[Plan]()
        # The search's figures may be off by a few times the tolerance, so the finalists span that.
        for steps, count in (
            (0, 3),
            (-2, 2),
            (-1, 2),
            (1, 2),
            (2, 1),
            (4, 1),
            (10, 1),
            (np.inf, 1),
        ):
            rows = ranking.reaching(math.log(target) + steps * self.tolerance)
            plans += self._working(as_plans(ranking.plans[rows]), count, watch)
            if (
                plans
                and steps == 0
                and self.scorer.is_exact
                and all(map(self.scorer.is_solved, plans))
            ):
                break
        plans = self._by_cost(dict.fromkeys(plans or [self.space.nothing]))

        def excess(found: Sequence[Measured]) -> float:
            results = [each.result for each in found]
            errors = [(r.throughput_error or 0, abs(r.throughput - target)) for r in results]
            return max(e / max(gap / 2, _SHARPNESS * self.tolerance * target) for e, gap in errors)

        found = self.scorer.sharply(plans, excess, self.work, watch)
        measured = dict(zip(plans, found, strict=True))
        # With this margin the confirmation seldom fails.
        winners = [plan for plan in plans if least_throughput(measured[plan], 2) >= target]
        return Final(winners or [plans[found.index(_best(found))]], measured)

    def _working(self, plans: list[Plan], count: int, watch: Watch) -> list[Plan]:
        """The first so many that do not lock up."""
        working = (plan for plan in plans if self.scorer.works(plan, watch))
        return [plan for _, plan in zip(range(count), working, strict=False)]

    def _by_cost(self, plans: Iterable[Plan]) -> list[Plan]:
        space = self.space
        return sorted(plans, key=lambda p: (float(space.cost(p)), space.yearly_cost(p), sum(p)))
