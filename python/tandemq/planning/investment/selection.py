"""Picks the winner among the search's best plans, by longer runs on fresh random numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...methods.watch import Watch
from ..evaluator import Estimate
from .profit import Profit
from .scorer import Scorer
from .search import Ranking
from .space import Plan, Space, as_plans

_FINALISTS, _SURVIVORS = 12, 5
# A smaller share of the score is no reason to prefer a plan, even if it is known exactly.
_NEGLIGIBLE = 1e-6
# The final's errors are this share of the tolerance, so that a tie costs next to nothing.
_PRECISION = 0.3
# In the logarithm of the score. Such a shop's long queues would lengthen the warm-up for all.
_FAR_BEHIND = 0.25


@dataclass(frozen=True)
class Final:
    """`winners` are in the order in which to confirm them."""

    winners: list[Plan]
    measured: dict[Plan, Estimate]

    def ties_with(self, plan: Plan) -> list[Plan]:
        own = self.measured[plan]
        return [p for p, other in self.measured.items() if p != plan and _are_tied(own, other)]


def _are_tied(one: Estimate, other: Estimate) -> bool:
    difference, error = one.lead(other)
    return abs(difference) <= error + _NEGLIGIBLE * one.scale


def _best(found: Iterable[Estimate]) -> Estimate:
    return max(found, key=lambda each: each.score)


def least_score(found: Estimate, errors: float = 1) -> float:
    return (found.score - errors * found.error) * (1 + 1e-11)


@dataclass(frozen=True)
class Selection:
    space: Space
    scorer: Scorer
    ranking: Ranking
    tolerance: float
    work: float
    profit: Profit | None = None

    def for_budget(self, budget: float, watch: Watch) -> Final:
        """The cheapest plan that cannot be told from the best."""
        ranking = self.ranking
        rows = ranking.within(budget)
        ranked = dict(zip(as_plans(ranking.plans[rows]), ranking.merits[rows], strict=True))
        best = self._working([*ranked], 2 * _FINALISTS // 3, watch)
        top, is_shop = ranked[best[0]], bool(self.space.base.routes)
        if is_shop:
            best = [plan for plan in best if ranked[plan] > top - _FAR_BEHIND]
        cheap: list[Plan] = []
        for margin in (_NEGLIGIBLE, self.tolerance / 4, self.tolerance, 2 * self.tolerance):
            near = ranking.reaching(top - margin)
            cheap += self._working(
                as_plans(ranking.plans[near[ranking.costs[near] <= budget]]), 1, watch
            )

        def excess(found: Sequence[Estimate]) -> float:
            first = _best(found)
            errors = [first.lead(other)[1] for other in found if _are_tied(first, other)]
            return max(errors) / (_PRECISION * self.tolerance * first.scale)

        def tied(found: dict[Plan, Estimate]) -> list[Plan]:
            first = _best(found.values())
            # A plan near overload has errors so wide that it ties with any other.
            least = first.score - 2 * self.tolerance * first.scale if is_shop else -math.inf
            near = (plan for plan in found if found[plan].score >= least)
            return self._by_cost(plan for plan in near if _are_tied(first, found[plan]))

        def compared(plans: list[Plan], watch: Watch) -> dict[Plan, Estimate]:
            plans = list(dict.fromkeys(plans))

            def judged(found: Iterable[Estimate]) -> list[Estimate]:
                return list(map(self.profit.of, plans, found) if self.profit else found)

            found = self.scorer.compare(plans, lambda f: excess(judged(f)), self.work / 2, watch)
            return dict(zip(plans, judged(found.values()), strict=True))

        measured = compared(best + cheap, watch.part(0.5))
        if excess([*measured.values()]) > 1:
            left = tied(measured)
            leading = sorted(left, key=lambda plan: -measured[plan].score)
            survivors = [*leading[: _SURVIVORS - 1], left[0]]
            measured = compared(survivors, watch)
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
        plans = self._by_cost(dict.fromkeys(plans or [self.space.start]))

        def excess(found: Sequence[Estimate]) -> float:
            least = _PRECISION * self.tolerance * target
            return max(each.error / max(abs(each.score - target) / 2, least) for each in found)

        measured = self.scorer.compare(plans, excess, self.work, watch)
        # With this margin the confirmation seldom fails.
        winners = [plan for plan in plans if least_score(measured[plan], 2) >= target]
        return Final(winners or [max(plans, key=lambda plan: measured[plan].score)], measured)

    def confirmed(
        self, plan: Plan, target: float | None, work: float, watch: Watch
    ) -> tuple[Estimate, Estimate]:
        """The line as it is, and with the plan."""

        def excess(found: Sequence[Estimate]) -> float:
            base, own = found[0], found[-1]
            errors, wanted = [own.lead(base)[1], own.error / 2], self.tolerance * base.score
            if target:
                errors.append(own.error / max(abs(own.score - target) / wanted, _PRECISION))
            return max(errors) / wanted

        found = self.scorer.compare([self.space.start, plan], excess, work, watch, in_full=True)
        return found[self.space.start], found[plan]

    def _working(self, plans: list[Plan], count: int, watch: Watch) -> list[Plan]:
        """The first so many that do not lock up."""
        working = (plan for plan in plans if self.scorer.works(plan, watch))
        return [plan for _, plan in zip(range(count), working, strict=False)]

    def _by_cost(self, plans: Iterable[Plan]) -> list[Plan]:
        space = self.space
        return sorted(plans, key=lambda p: (float(space.cost(p)), space.yearly_cost(p), sum(p)))
