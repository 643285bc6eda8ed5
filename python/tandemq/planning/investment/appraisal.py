"""What the chosen plan, each of its options and the plans around it gain and earn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ... import text
from ...methods.watch import Watch
from ..evaluator import SOJOURN, THROUGHPUT, Estimate
from .answer import Purchase
from .money import Accounts, payback
from .scorer import Scorer
from .search import Ranking
from .space import Plan, Space, as_plans

_FRONTIER_POINTS = 16


class _Step(NamedTuple):
    """What one plan has more than another: in the objective, the throughput, the WIP and the
    lead time."""

    gain: float
    jobs: float
    wip: float
    sojourn: float
    error: float
    jobs_error: float
    wip_error: float

    @classmethod
    def between(cls, before: Estimate, after: Estimate) -> _Step:
        (gain, error), (jobs, jobs_error) = after.gain(before), after.gain(before, THROUGHPUT)
        # Where arrivals fix the throughput, the stock is what a plan earns by.
        is_fixed = after.scoring.figure != THROUGHPUT
        wip_error = after.gain(before, SOJOURN)[1] * after.result.throughput if is_fixed else 0
        old, new = before.result, after.result
        wip, sojourn = _more(old.wip, new.wip), _more(old.sojourn, new.sojourn)
        return cls(gain, jobs, wip, sojourn, error, jobs_error, wip_error)

    def after(self, first: _Step) -> _Step:
        sums = (_more(-one, other) for one, other in zip(first[:4], self[:4], strict=True))
        return _Step(*sums, *map(math.hypot, self[4:], first[4:]))


def _more(before: float, after: float) -> float:
    """Two stocks that grow for ever count as alike."""
    return 0.0 if before == after else after - before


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
        points = [p for p in dict.fromkeys([space.start, *points]) if scorer.works(p, watch)]

        def excess(found: Sequence[Estimate]) -> float:
            error = max(each.lead(found[0])[1] for each in found)
            return error / (2 * tolerance * found[0].score)

        def together(plans: list[Plan]) -> dict[Plan, Estimate]:
            return scorer.compare([plan, space.start, *plans], excess, work, watch)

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
                self.purchase(p, *pair(p, space.start)),
                self.purchase(p, *pair(p, plan), own),
            ]
            return min(ways, key=lambda way: way.gain_error)

        return actions, _rising(own, [point(p) for p in points if p != plan])

    def purchase(
        self, plan: Plan, found: Estimate, against: Estimate, whose: Purchase | None = None
    ) -> Purchase:
        """Estimate against the line as it is, or else against the chosen plan."""
        step = _Step.between(against, found)
        if whose:
            step = step.after(_Step.between(self.base, self.chosen))
        return self._priced(plan, self.base.value, self.base.result.throughput, step)

    def _action(self, alone: Plan, whole: Estimate, rest: Estimate) -> Purchase:
        step, chosen = _Step.between(rest, whole), self.chosen
        value = chosen.value - chosen.scoring.sign * step.gain
        return self._priced(alone, value, chosen.result.throughput - step.jobs, step)

    def _priced(self, plan: Plan, value: float, throughput: float, step: _Step) -> Purchase:
        """`value` and `throughput` are those before the step."""
        cost, yearly = float(self.space.cost(plan)), self.space.yearly_cost(plan)
        profit = error = net = None
        if accounts := self.accounts:
            profit, error = accounts.profit(
                throughput, step.jobs, step.jobs_error, step.wip, yearly
            )
            error += accounts.holding_cost * step.wip_error
            net = profit - (cost - yearly) / accounts.write_off_years
        return Purchase(
            chosen=self.space.named(plan),
            cost=cost,
            yearly_cost=yearly,
            throughput=throughput + step.jobs,
            value=value + self.chosen.scoring.sign * step.gain,
            gain=step.gain,
            gain_error=step.error,
            profit=profit,
            profit_error=error,
            net_profit=net,
            more_sojourn=step.sojourn,
            more_wip=step.wip,
            payback=None if profit is None else payback(cost - yearly, profit),
        )

    def notes(self) -> list[str]:
        accounts, notes = self.accounts, []
        if failed := sorted(self.scorer.failed - {self.space.nothing}):
            example = ", ".join(self.space.named(min(failed, key=sum)))
            overload = "overload the shop or nearly so, " * self.scorer.has_steady_checks
            notes.append(
                f"Some plans were left out, since they {overload}lock the plant up or take a field "
                f"out of its range. One of them has {example}."
            )
        plan, options = self.plan, self.space.options
        rests = ((self.space.with_count(plan, i, 0), each) for i, each in enumerate(options))
        if needed := [each.name for rest, each in rests if rest in self.scorer.failed]:
            notes.append(f"The plan does not work without {text.some(needed)}.")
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
