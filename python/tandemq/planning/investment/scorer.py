"""The scores of plans: screened for the search, and compared for the choice and the answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._native import kernels
from ...methods.auto import Choice
from ...methods.core import limits
from ...methods.parallel import OutOfTime
from ...methods.watch import Watch
from ...model.errors import ConvergenceError, InputError
from ..evaluator import THROUGHPUT, Estimate, Evaluator, Excess
from ..variants import is_open_shop
from .profit import bounded
from .space import Plan, Space
from .surrogate import Trial

# All costs are nominal nanoseconds.
_LINE_COST = 3e5  # of making a plan's line
_CHEAP_SOLUTION = 1e7
_LEAST_RUN = 1e6


def _stock(wip: float) -> float:
    """Positive and finite, since the surrogate takes its logarithm."""
    return max(bounded(wip), 1e-30)


class Scorer:
    """Solves plans exactly if those that the budget pays for are cheap to solve.

    Attributes:
        each: what trying a plan costs, of the `work` that the search may do in `trials` of them.
        failed: the plans that make no valid line, or one that locks up.
        has_steady_checks: whether a shop with arrivals is judged, which a plan can make diverge.
        wip_factor: the WIP over that of a trial. Short runs tell only throughput times lead time,
            which leaves out scrap and the parts of an assembly.
        needs_level: whether the start gets a run of its own. A shop's times do without.
    """

    def __init__(
        self,
        space: Space,
        budget: float,
        evaluator: Evaluator,
        work: float,
        trials: int,
        watch: Watch,
    ) -> None:
        self._space, self._evaluator, self._stream = space, evaluator, 0
        self._tolerance = evaluator.run.tolerance or 0.0
        evaluator.fresh_seed()  # the first is that of the search
        self.failed, self._solved = set[Plan](), dict[Plan, Estimate]()
        self.spent, self._steady = 0.0, {space.start}
        self.wip_factor = 1.0
        self.has_steady_checks = is_open_shop(space.base)
        self.needs_level = evaluator.figure == THROUGHPUT or not space.base.routes
        start = space.line(space.start)._plant
        costs = self._costs_of_exactness(budget)
        count = len(space.all_within(budget, trials) or range(trials))
        self._worth = max(_CHEAP_SOLUTION, work / count)
        self.is_exact = bool(np.quantile(costs, 0.9, method="higher") <= self._worth)
        if self.is_exact:
            self.each = _LINE_COST + float(np.mean(np.minimum(costs, self._worth)))
            return
        kernels.require_no_deadlock(start, limits(watch))
        try:
            self._runs = self._option_runs(budget, watch)
        except ConvergenceError:  # not one job was finished in time, but a plan needs its figures
            self._runs = self._option_runs(budget, watch.part(1e-9))
        enough = max(kernels.simulation_cost(start, 5 * self._tolerance), _LEAST_RUN)
        self.each = max(min(enough, work / trials), self._runs.least_cost())

    def _costs_of_exactness(self, budget: float) -> list[float]:
        space = self._space
        full = np.tile(space.fullest(), (24, 1))
        typical = map(tuple, space.fitted(full, budget, np.random.default_rng(0)).tolist())
        lines = filter(None, map(space.valid_line, {space.nothing, *typical}))
        return [kernels.exact_cost(line._plant) for line in lines]

    def _option_runs(self, budget: float, watch: Watch) -> kernels.VariantRuns:
        """The fullest plan is likely to settle last, so its warm-up serves for all. With arrivals
        it is the plan with the highest loads."""
        space, runs_like = self._space, self._evaluator.runs_like
        singles = (space.with_count(space.nothing, i, 1) for i in range(len(space.options)))
        kinds = [space.line(plan)._plant for plan in (space.nothing, *singles)]
        if self._evaluator.figure == THROUGHPUT:
            with suppress(InputError):
                return runs_like(space.line(space.fullest(budget))._plant, watch, kinds)
        return runs_like(space.line(space.start)._plant, watch, kinds)

    def screen(self, plans: Sequence[Plan], watch: Watch) -> list[Trial]:
        """With the score as the value. Leaves out what fails, or what the time is short of."""
        if self.is_exact:
            trials = (self._alone(plan, watch) for plan in plans if not watch.expired())
            return [trial for trial in trials if trial]
        self._stream += 1
        self.spent += self.each * len(plans)
        plants = (line._plant if line else None for line in map(self._space.valid_line, plans))
        try:
            means = self._evaluator.simulated(plants, self._runs, self.each, self._stream, watch)
        except OutOfTime:
            return []
        except ConvergenceError:
            if not watch.expired():
                raise
            return []
        scores = self._evaluator.scores(means).tolist()
        working = [
            Trial(plan, score, 0, self._stream, _stock(rate * time))
            for plan, score, (rate, time) in zip(plans, scores, means.tolist(), strict=True)
            if score > 0
        ]
        self.failed |= {*plans} - {trial.plan for trial in working}
        return working

    def _alone(self, plan: Plan, watch: Watch) -> Trial | None:
        self.spent += _LINE_COST
        try:
            choice = Choice(self._space.line(plan), self._evaluator.run, watch)
            if result := choice.exactly(4 * self._worth):
                self.spent += choice.exact_cost()
                self._solved[plan] = self._evaluator.estimate(result)
                return Trial(plan, self._solved[plan].score, wip=_stock(result.wip))
            return self.level(plan, watch)
        except InputError:
            if plan == self._space.nothing:
                raise
            self.failed.add(plan)
            return None

    def level(self, plan: Plan, watch: Watch) -> Trial | None:
        """A run of its own, which tells the score itself and not only differences."""
        line, tolerance = self._space.line(plan), max(3 * self._tolerance, 0.002)
        self.spent += kernels.simulation_cost(line._plant, tolerance)
        try:
            result = self._evaluator.evaluate(line, tolerance, watch, exact=False)
        except ConvergenceError:
            return None
        found = self._evaluator.estimate(result)
        wip = result.wip if self.is_exact else result.throughput * result.sojourn
        if 0 < wip < math.inf:
            self.wip_factor = bounded(result.wip) / wip
        return Trial(plan, found.score, found.error / 2, wip=_stock(wip))

    def is_solved(self, plan: Plan) -> bool:
        return plan in self._solved

    def works(self, plan: Plan, watch: Watch) -> bool:
        """A short run may not have met a lock-up or a pile of lots that is sure to come."""
        if plan in self._solved or plan in self.failed or plan in self._steady:
            return plan not in self.failed
        try:
            if (line := self._space.valid_line(plan)) is None:
                self.failed.add(plan)
            elif self.has_steady_checks:
                self._evaluator.require_steady(line._plant, watch)
                self._steady.add(plan)
            else:
                kernels.require_no_deadlock(line._plant, limits(watch))
        except InputError:
            self.failed.add(plan)
        return plan not in self.failed

    def compare(
        self,
        plans: Sequence[Plan],
        excess: Excess,
        work: float,
        watch: Watch,
        *,
        in_full: bool = False,
    ) -> dict[Plan, Estimate]:
        """Exactly, or on common random numbers that no earlier run has used."""
        plans = list(dict.fromkeys(plans))
        if all(map(self.is_solved, plans)):
            return {plan: self._solved[plan] for plan in plans}
        found = self._evaluator.side_by_side(
            [self._space.line(plan)._plant for plan in plans],
            excess,
            work,
            watch,
            seed=self._evaluator.fresh_seed(),
            slowest_to_settle=range(len(plans)) if in_full else (0,),
            differences_only=not in_full,
        )
        return dict(zip(plans, found, strict=True))
