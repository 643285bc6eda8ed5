"""The throughput of plans: roughly for the search, and sharply for the choice and the answer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..._native import kernels
from ...methods.auto import Choice
from ...methods.core import limits
from ...methods.simulation.options import RunOptions
from ...methods.watch import Watch
from ...model.errors import ConvergenceError, InputError
from ...model.line import Line
from ...model.result import Result
from ..variants import Entry, side_by_side
from .space import Plan, Space
from .surrogate import Trial

# All costs are nominal nanoseconds.
_LINE_COST = 3e5  # of making a plan's line
_CHEAP_SOLUTION = 1e7
_LEAST_RUN = 1e6
_SEED_STEP = 0x7F4A7C15  # odd and large, so that calls with nearby seeds share no run


@dataclass(frozen=True)
class Solved:
    """An exact result, in the place of an `Entry`."""

    result: Result

    def minus(self, other: Solved, figure: Literal["throughput"]) -> tuple[float, float]:
        return self.result.throughput - other.result.throughput, 0.0


Measured = Entry | Solved


def lead(one: Measured, other: Measured) -> tuple[float, float]:
    """The difference in throughput of two plans that were measured together, and its error."""
    if one is other:
        return 0.0, 0.0
    return one.minus(other, "throughput")  # type: ignore[arg-type]


class Scorer:
    """Solves plans exactly if those that the budget pays for are cheap to solve.

    Attributes:
        each: what trying a plan costs, of the `work` that the search may do in `trials` of them.
        failed: the plans that make no valid line, or one that locks up.
    """

    def __init__(
        self, space: Space, budget: float, run: RunOptions, work: float, trials: int, watch: Watch
    ) -> None:
        self._space, self._run, self._tolerance = space, run, run.tolerance or 0.0
        self._seed, self._stream = run.seed, 0
        self.failed, self._solved = set[Plan](), dict[Plan, Result]()
        self.spent = 0.0
        costs = self._costs_of_exactness(budget)
        count = len(space.all_within(budget, trials) or range(trials))
        self._worth = max(_CHEAP_SOLUTION, work / count)
        self.is_exact = bool(np.quantile(costs, 0.9, method="higher") <= self._worth)
        if self.is_exact:
            self.each = _LINE_COST + float(np.mean(np.minimum(costs, self._worth)))
            return
        kernels.require_no_deadlock(space.base._plant, limits(watch))
        try:
            self._runs = self._option_runs(budget, watch)
        except ConvergenceError:  # not one job was finished in time, but a plan needs its figures
            self._runs = self._option_runs(budget, watch.unlimited())
        enough = max(kernels.simulation_cost(space.base._plant, 5 * self._tolerance), _LEAST_RUN)
        self.each = max(min(enough, work / trials), self._runs.least_cost())

    def _costs_of_exactness(self, budget: float) -> list[float]:
        space = self._space
        full = np.tile(space.fullest(), (24, 1))
        typical = map(tuple, space.fitted(full, budget, np.random.default_rng(0)).tolist())
        lines = filter(None, map(space.valid_line, {space.nothing, *typical}))
        return [kernels.exact_cost(line._plant) for line in lines]

    def _option_runs(self, budget: float, watch: Watch) -> kernels.OptionRuns:
        """The fullest plan is likely to settle last, so its warm-up serves for all."""
        space, run = self._space, self._run
        singles = (space.with_count(space.nothing, i, 1) for i in range(len(space.options)))
        kinds = [space.line(plan)._plant for plan in (space.nothing, *singles)]

        def like(pilot: Line) -> kernels.OptionRuns:
            every = [*kinds, pilot._plant]
            return kernels.OptionRuns(pilot._plant, every, run.seed, run.threads, limits(watch))

        try:
            return like(space.line(space.fullest(budget)))
        except InputError:
            return like(space.base)

    def roughly(self, plans: Sequence[Plan], watch: Watch) -> list[Trial]:
        """With the throughput as the value. Leaves out what fails, or what the time is short of."""
        if self.is_exact:
            trials = (self._alone(plan, watch) for plan in plans if not watch.expired())
            return [trial for trial in trials if trial]
        lines = {plan: line for plan in plans if (line := self._space.valid_line(plan))}
        self._stream += 1
        self.spent += self.each * len(plans)
        plants = [line._plant for line in lines.values()]
        try:
            found = self._runs.throughputs(plants, self.each, self._stream, limits(watch))
        except ConvergenceError:
            if not watch.expired():
                raise
            found = None
        if found is None:
            return []
        trials = (Trial(p, v, 0, self._stream) for p, v in zip(lines, found, strict=True))
        working = [trial for trial in trials if trial.value > 0]
        self.failed |= {*plans} - {trial.plan for trial in working}
        return working

    def _alone(self, plan: Plan, watch: Watch) -> Trial | None:
        self.spent += _LINE_COST
        try:
            choice = Choice(self._space.line(plan), self._run, watch)
            if result := choice.exactly(4 * self._worth):
                self.spent += choice.exact_cost()
                self._solved[plan] = result
                return Trial(plan, result.throughput)
            return self.level(plan, watch)
        except InputError:
            if plan == self._space.nothing:
                raise
            self.failed.add(plan)
            return None

    def level(self, plan: Plan, watch: Watch) -> Trial | None:
        """A run of its own, which tells the throughput itself and not only differences."""
        run = replace(self._run, tolerance=max(3 * self._tolerance, 0.002), seed=self._fresh_seed())
        choice = Choice(self._space.line(plan), run, watch)
        self.spent += choice.simulation_cost
        try:
            result = choice.cheapest()
        except ConvergenceError:
            return None
        return Trial(plan, result.throughput, (result.throughput_error or 0) / 2)

    def is_solved(self, plan: Plan) -> bool:
        return plan in self._solved

    def works(self, plan: Plan, watch: Watch) -> bool:
        """A short run may not have met a lock-up that is sure to come."""
        if plan not in self._solved and plan not in self.failed:
            try:
                kernels.require_no_deadlock(self._space.line(plan)._plant, limits(watch))
            except InputError:
                self.failed.add(plan)
        return plan not in self.failed

    def sharply(
        self,
        plans: Sequence[Plan],
        excess: Callable[[Sequence[Measured]], float],
        work: float,
        watch: Watch,
        *,
        in_full: bool = False,
    ) -> list[Measured]:
        """Exactly, or on common random numbers that no earlier run has used."""
        if all(map(self.is_solved, plans)):
            return [Solved(self._solved[plan]) for plan in plans]
        return [
            *side_by_side(
                [self._space.line(plan)._plant for plan in plans],
                replace(self._run, seed=self._fresh_seed()),
                watch,
                excess,
                work,
                slowest_to_settle=range(len(plans)) if in_full else (0,),
                throughput_only=not in_full,
            )
        ]

    def _fresh_seed(self) -> int:
        self._seed = (self._seed + _SEED_STEP) % 2**32
        return self._seed
