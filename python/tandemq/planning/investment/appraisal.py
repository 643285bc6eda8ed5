"""What the chosen plan, each of its options and the plans around it gain and earn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...methods.watch import Watch
from ..evaluator import Estimate
from .answer import Purchase
from .money import Accounts, payback
from .scorer import Scorer
from .search import Ranking
from .space import Plan, Space, as_plans

_FRONTIER_POINTS = 16


@dataclass(frozen=True)
class Appraisal:
    """`chosen` is the line with `plan`, which was confirmed against `base`."""

    space: Space
    scorer: Scorer
    accounts: Accounts | None
    plan: Plan
    chosen: Estimate
    base: Estimate

    @cached_property
    def own(self) -> Purchase:
        return self.purchase(self.plan, self.chosen, self.base)

    def actions_and_frontier(
        self, ranking: Ranking, tolerance: float, work: float, watch: Watch
    ) -> tuple[list[Purchase], list[Purchase]]:
        """Both from fresh runs, since the search's own figures favour the plans that it liked."""
        space, scorer, plan, own = self.space, self.scorer, self.plan, self.own
        rests = {i: space.with_count(plan, i, 0) for i, count in enumerate(plan) if count}
        rests = {i: rest for i, rest in rests.items() if scorer.works(rest, watch)}
        if scorer.is_exact:
            scorer.screen([r for r in rests.values() if not scorer.is_solved(r)], watch.unlimited())
        points = [p for p in as_plans(ranking.plans[ranking.frontier]) if scorer.is_solved(p)]
        points += as_plans(ranking.plans[ranking.spread(_FRONTIER_POINTS)])
        points = [p for p in dict.fromkeys([space.nothing, *points]) if scorer.works(p, watch)]

        def excess(found: Sequence[Estimate]) -> float:
            error = max(each.lead(found[0])[1] for each in found)
            return error / (2 * tolerance * found[0].score)

        def together(plans: list[Plan]) -> dict[Plan, Estimate]:
            return scorer.compare([plan, space.nothing, *plans], excess, work, watch)

        wanted = [*rests.values(), *points]
        solved = (
            together([p for p in wanted if scorer.is_solved(p)]) if scorer.is_solved(plan) else {}
        )
        simulated = (
            together([p for p in wanted if p not in solved]) if {*wanted} - {*solved} else {}
        )

        def pair(one: Plan, other: Plan) -> tuple[Estimate, Estimate]:
            found = solved if one in solved and other in solved else simulated
            return found[one], found[other]

        actions = [
            self._action(space.with_count(space.nothing, i, plan[i]), *pair(plan, rest))
            for i, rest in rests.items()
        ]

        def point(p: Plan) -> Purchase:
            """A plan is told most precisely from one that is like it."""
            ways = [
                self.purchase(p, *pair(p, space.nothing)),
                self.purchase(p, *pair(p, plan), own),
            ]
            return min(ways, key=lambda way: way.gain_error)

        return actions, _rising(own, [point(p) for p in points if p != plan])

    def purchase(
        self, plan: Plan, found: Estimate, against: Estimate, whose: Purchase | None = None
    ) -> Purchase:
        """Estimate against the line as it is, or else against the chosen plan."""
        gain, error = found.lead(against)
        more_wip = found.result.wip - against.result.wip
        if whose:
            gain, error = whose.gain + gain, math.hypot(whose.gain_error, error)
            more_wip += self.chosen.result.wip - self.base.result.wip
        return self._priced(plan, self.base.result.throughput, gain, error, more_wip)

    def _action(self, alone: Plan, whole: Estimate, rest: Estimate) -> Purchase:
        gain, error = whole.lead(rest)
        before, more_wip = self.chosen.result.throughput - gain, whole.result.wip - rest.result.wip
        return self._priced(alone, before, gain, error, more_wip)

    def _priced(
        self, plan: Plan, before: float, gain: float, error: float, more_wip: float
    ) -> Purchase:
        cost, yearly = float(self.space.cost(plan)), self.space.yearly_cost(plan)
        accounts = self.accounts
        profit = accounts.profit(before, gain, error, more_wip, yearly) if accounts else None
        return Purchase(
            chosen=self.space.named(plan),
            cost=cost,
            yearly_cost=yearly,
            throughput=before + gain,
            gain=gain,
            gain_error=error,
            profit=profit[0] if profit else None,
            profit_error=profit[1] if profit else None,
            payback=payback(cost - yearly, profit[0]) if profit else None,
        )

    def notes(self) -> list[str]:
        accounts, notes = self.accounts, []
        if self.scorer.failed:
            example = ", ".join(self.space.named(min(sorted(self.scorer.failed), key=sum)))
            notes.append(
                "Some plans were left out, since they lock the plant up or take a field out of its "
                f"range. One of them has {example}."
            )
        if accounts is None:
            return notes
        if self.chosen.result.throughput > accounts.demand:
            notes.append("The plan delivers more than the demand, and the surplus earns nothing.")
        return notes + accounts.warnings


def _rising(own: Purchase, others: list[Purchase]) -> list[Purchase]:
    """The chosen plan, and those others that cost more than the last only if they gain more."""
    frontier: list[Purchase] = []
    below = [p for p in others if p.cost < own.cost and p.gain < own.gain]
    above = [p for p in others if p.cost > own.cost]
    for point in sorted([*below, own, *above], key=lambda p: (p.cost, -p.gain)):
        if not frontier or point.gain > frontier[-1].gain:
            frontier.append(point)
    return frontier
