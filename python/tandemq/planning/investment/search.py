"""Looks for the plans with the highest score for their cost.

If there are few and each can be solved exactly, all are. Otherwise each round breeds many plans,
judges them by the surrogate, and tries those that may beat the best known ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...methods.watch import Watch
from ...model.checks import Floats
from .profit import Profit
from .scorer import Scorer
from .space import Plan, Plans, Space, as_plans
from .surrogate import Surrogate, Trial

_ROUNDS = 10
_FOR_GOAL, _FOR_FRONTIER = 24, 12  # the plans that a round tries
_GENERATIONS, _CHILDREN = 3, 300
_LONGEST_WALK, _ROUNDS_PER_WALK = 100, 3
_MOST_LEARNT = 450  # trials, beyond which the surrogate would cost more than the runs
# An exact search goes on until so many rounds have found nothing better.
_PATIENCE, _MOST_EXACT_ROUNDS = 6, 40
ROUNDING = 1e-9


def planned_trials(space: Space) -> int:
    return 2 * len(space.options) + 2 + _ROUNDS * (_FOR_GOAL + _FOR_FRONTIER)


@dataclass(frozen=True)
class Ranking:
    """Plans with their costs, and the logarithms of their scores as far as they are known.

    `merits` say which plan is best. They are the values, or else the net profits as shares of
    today's turnover, so that a tolerance means the same in both.
    """

    plans: Plans
    costs: Floats
    values: Floats
    merits: Floats

    @cached_property
    def frontier(self) -> Plans:
        """The rows that no cheaper one reaches, by rising cost."""
        order = np.lexsort((self.plans.sum(axis=1), -self.values.round(9), self.costs))
        best_before = np.maximum.accumulate(np.append(-np.inf, self.values[order]))[:-1]
        rows: Plans = order[self.values[order] > best_before + ROUNDING]
        return rows

    def best_at(self, costs: Floats) -> Floats:
        at = np.searchsorted(self.costs[self.frontier], costs, "right") - 1
        return self.values[self.frontier[np.maximum(at, 0)]]

    def within(self, budget: float) -> Plans:
        """The rows that the budget pays for, best first."""
        rows = np.flatnonzero(self.costs <= budget)
        return rows[np.argsort(-self.merits[rows], kind="stable")]

    def reaching(self, merit: float) -> Plans:
        """The rows with at least this merit, cheapest first; or else the best one."""
        rows = np.flatnonzero(self.merits >= min(merit, self.merits.max()) - ROUNDING / 100)
        return rows[np.lexsort((-self.merits[rows], self.costs[rows]))]

    def spread(self, count: int) -> Plans:
        """So many rows of the frontier, evenly along its curve."""
        rows = self.frontier
        if len(rows) <= count:
            return rows
        way = sum((x[rows] - x[rows[0]]) / np.ptp(x[rows]) for x in (self.costs, self.values))
        nearest = np.abs(np.subtract.outer(np.linspace(0, 2, count), way)).argmin(axis=1)
        return np.take(rows, np.unique(nearest))


class Search:
    """`budget` is infinite if there is a `target`. `is_cut` tells that the time ran out."""

    def __init__(
        self,
        space: Space,
        scorer: Scorer,
        budget: float,
        target: float | None,
        seed: int,
        profit: Profit | None = None,
    ) -> None:
        self._profit = profit
        self._space, self._scorer, self._budget, self._target = space, scorer, budget, target
        self._rng = np.random.default_rng(seed)
        self._trials: list[Trial] = []
        self._surrogate: Surrogate | None = None
        self._origin = 0.0  # the surrogate takes values that are near 0
        self._hoped: list[Plan] = []  # the frontier as it was last predicted
        self._rounds = 0
        self.is_cut = self.is_exhaustive = False

    def run(self, work: float, watch: Watch) -> Ranking:
        space, scorer = self._space, self._scorer
        self._try(space.extremes(), watch.at("trying each option", 0))
        if not scorer.is_exact and self._trials and scorer.needs_level:
            self._note([scorer.level(space.start, watch)])
        for budget in (math.inf, self._budget) if scorer.is_exact else ():
            if plans := space.all_within(budget, work / scorer.each):
                self._try_all(plans, watch)
                self.is_exhaustive = not self.is_cut
                if budget == math.inf:
                    return self._ranking()
                break
        if not self.is_cut:
            (self._solve_in_rounds if scorer.is_exact else self._run_in_rounds)(work, watch)
        return self._final_ranking()

    def _try_all(self, plans: list[Plan], watch: Watch) -> None:
        tried = {trial.plan for trial in self._trials}
        plans = [plan for plan in plans if plan not in tried]
        for first in range(0, len(plans), 50):
            self._try(plans[first : first + 50], watch.at("solving all plans", first / len(plans)))

    def _solve_in_rounds(self, work: float, watch: Watch) -> None:
        idle, best, most = 0, (0.0, 0.0), self._scorer.spent + work
        for number in range(_ROUNDS // 2 if self.is_exhaustive else _MOST_EXACT_ROUNDS):
            if not self._round(watch.at("searching", number / _MOST_EXACT_ROUNDS)):
                return
            ranking = self._ranking()
            limit = self._limit(ranking)
            now = (limit, round(ranking.merits[ranking.within(limit)[0]], 5))
            idle, best = idle + 1 if now == best else 0, now
            if number >= _ROUNDS - 1 and (idle >= _PATIENCE or self._scorer.spent > most):
                return

    def _run_in_rounds(self, work: float, watch: Watch) -> None:
        rounds = min(_ROUNDS, len(self._space.options) + 1)
        for number in range(rounds):
            own = watch.at("searching", number / rounds)
            # Where even the shortest runs are long, a few rounds must do.
            if not self._round(own) or (number >= 3 and self._scorer.spent > 4 * work):
                return
            if self._target and number in (rounds // 2, rounds - 1):
                ranking = self._ranking()
                plan = as_plans(ranking.plans[ranking.reaching(math.log(self._target))])[0]
                if self._scorer.works(plan, own):
                    self._note([self._scorer.level(plan, own)])

    def _try(self, plans: list[Plan], watch: Watch) -> None:
        self._note([*self._scorer.screen(plans, watch)])
        self.is_cut |= watch.expired() or not self._trials

    def _note(self, trials: list[Trial | None]) -> None:
        for trial in filter(None, trials):
            value, error = math.log(trial.value), trial.error / trial.value
            self._origin = self._origin if self._trials else value
            self._trials.append(trial._replace(value=value, error=error))
        self._is_learnt = False

    def _round(self, watch: Watch) -> bool:
        """Returns whether the search can go on."""
        known = self._ranking()
        limit = self._limit(known)
        if self._rounds % _ROUNDS_PER_WALK == 0:
            self._hoped += self._walks(known, limit)
        self._rounds += 1
        pool = self._bred(known, limit)
        self._hoped = as_plans(pool.plans[pool.spread(4 * _FOR_FRONTIER)])
        plans = self._promising(pool, known, limit)
        if plans:
            self._try(plans, watch)
        return bool(plans) and not self.is_cut

    def _limit(self, ranking: Ranking) -> float:
        """The cost at which the search must be sharpest."""
        if self._target is None:
            return min(self._budget, float(self._space.cost(self._space.most)))
        return float(ranking.costs[ranking.reaching(math.log(self._target))[0]])

    def _learnt(self) -> Surrogate:
        if self._surrogate and self._is_learnt:
            return self._surrogate
        trials = [t._replace(value=t.value - self._origin) for t in self._most_telling()]
        if self._surrogate:
            self._surrogate.learn(trials)
        self._surrogate = self._surrogate or Surrogate(self._space.most, trials)
        self._is_learnt = True
        return self._surrogate

    def _most_telling(self) -> list[Trial]:
        """The first trials, the latest, and those nearest to the frontier."""
        trials, first = self._trials, 2 * len(self._space.options) + 2
        if not self._scorer.is_exact or len(trials) <= max(_MOST_LEARNT, 2 * first):
            return trials
        known = self._as_tried()
        distance = known.best_at(known.costs) - known.values
        distance[:first] = distance[-_MOST_LEARNT // 3 :] = -1
        return [
            trials[i] for i in np.argsort(distance, kind="stable")[: max(_MOST_LEARNT, 2 * first)]
        ]

    def _merits(self, plans: Plans, values: Floats, wips: Floats) -> Floats:
        if self._profit is None:
            return values
        first, factor = self._trials[0], self._scorer.wip_factor
        scale = self._profit.accounts.turnover(math.exp(first.value), factor * first.wip)
        merits: Floats = self._profit.net(plans, np.exp(values), factor * wips) / scale
        return merits

    def _as_tried(self) -> Ranking:
        plans = np.array([trial.plan for trial in self._trials])
        values, wips = np.array([(trial.value, trial.wip) for trial in self._trials]).T
        return Ranking(plans, self._space.cost(plans), values, self._merits(plans, values, wips))

    def _predicted(self, plans: list[Plan]) -> Ranking:
        rows = np.array([p for p in dict.fromkeys(plans) if p not in self._scorer.failed])
        values, wips = self._learnt().mean_and_wip(rows)
        values += self._origin
        return Ranking(rows, self._space.cost(rows), values, self._merits(rows, values, wips))

    def _ranking(self) -> Ranking:
        if not self._trials:
            return Ranking(np.array([self._space.start]), *np.zeros((3, 1)))
        if self._scorer.is_exact:
            return self._as_tried()
        return self._predicted([trial.plan for trial in self._trials])

    def _final_ranking(self) -> Ranking:
        """With untried plans that look as good: longer runs will judge them."""
        ranking = self._ranking()
        if self._scorer.is_exact or not self._trials:
            return ranking
        best = as_plans(ranking.plans[ranking.within(self._limit(ranking))[:3]])
        less = [
            self._space.with_count(plan, i, fewer)
            for plan in best
            for i, count in enumerate(plan)
            for fewer in (0, count // 2)
        ]
        if self._profit:  # each option has to pay for itself, down to its last step
            less += [p for k in (1, -1) for p in as_plans(self._space.next_to(best[0], k))]
        more = [*less, *self._hoped, *self._walks(ranking, self._limit(ranking))]
        return self._predicted(as_plans(ranking.plans) + more)

    def _walks(self, known: Ranking, limit: float) -> list[Plan]:
        """Up and down from the best plan, and down from the fullest, by the best gain per cost."""
        space, walked = self._space, []
        best = as_plans(known.plans[known.within(limit)[:1]])[0]
        least = 1e-9 * (space.prices.max() or 1)
        for plan, sign in ((best, 1), (best, -1), (space.fullest(), -1)):
            for _ in range(_LONGEST_WALK):
                rows = np.vstack([plan, space.next_to(plan, sign)])
                values, costs = self._learnt().mean(rows), space.cost(rows)
                worth = (values - values[0])[1:] / np.maximum(sign * (costs - costs[0])[1:], least)
                if not worth.size or (sign > 0 and worth.max() <= 0):
                    break
                plan = as_plans(rows[1:][[worth.argmax()]])[0]
                walked.append(plan)
        return walked

    def _bred(self, known: Ranking, limit: float) -> Ranking:
        """The known plans come first."""
        space, rng, pool = self._space, self._rng, known
        seen = {*as_plans(known.plans), *self._scorer.failed}

        def with_new(plans: list[Plan]) -> Ranking:
            if not (plans := [plan for plan in plans if plan not in seen]):
                return pool
            seen.update(plans)
            new = self._predicted(plans)
            return Ranking(
                np.vstack([pool.plans, new.plans]),
                np.append(pool.costs, new.costs),
                np.append(pool.values, new.values),
                np.append(pool.merits, new.merits),
            )

        pool = with_new(self._hoped)
        for _ in range(_GENERATIONS):
            best, along = pool.within(limit)[:_FOR_GOAL], pool.spread(3 * _FOR_FRONTIER)
            parents = np.concatenate(
                [rng.choice(best, _CHILDREN), rng.choice(along, _CHILDREN // 4)]
            )
            varied = space.varied(pool.plans[parents], rng)
            children = as_plans(space.fitted(varied, limit, rng))
            if self._profit:  # the best plan may leave much of the budget unspent
                children += as_plans(varied[: _CHILDREN // 2])
            children += as_plans(space.varied(pool.plans[rng.choice(along, _CHILDREN)], rng))
            pool = with_new(children)
        return pool

    def _promising(self, pool: Ranking, known: Ranking, limit: float) -> list[Plan]:
        """Those with the highest hopes. A short run is worth repeating, and a solution is not."""
        rows = np.arange(len(known.plans) if self._scorer.is_exact else 0, len(pool.plans))
        hopes = pool.values[rows] + np.abs(
            self._rng.normal(0, 1.5, len(rows))
        ) * self._learnt().standard_deviation(pool.plans[rows])
        costs = pool.costs[rows]
        # A plan that meets the target is bettered only by a cheaper one.
        paid = costs < limit if self._target and self._scorer.is_exact else costs <= limit
        plans, no_wip = pool.plans[rows], np.zeros(len(rows))
        upside = self._merits(plans, hopes, no_wip) - self._merits(plans, pool.values[rows], no_wip)
        merits = pool.merits[rows] + upside if self._profit else hopes
        chosen = list(rows[paid][np.argsort(-merits[paid], kind="stable")[:_FOR_GOAL]])
        above = hopes - known.best_at(costs)
        edges = pool.costs[pool.spread(_FOR_FRONTIER + 1)][1:-1]
        bands = np.searchsorted(edges, costs)
        for band in np.unique(bands):
            chosen.append(rows[bands == band][np.argmax(above[bands == band])])
        return as_plans(pool.plans[list(dict.fromkeys(chosen))])
