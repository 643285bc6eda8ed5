"""From a budget or a target to a plan that has been confirmed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._native import kernels
from ...methods.parallel import OutOfTime
from ...methods.simulation.options import DEFAULT_TOLERANCE
from ...methods.watch import Watch
from ...model import checks
from ...model.errors import ConvergenceError, InputError
from ...model.result import Result
from ...model.units import rate_text, time_text
from ..evaluator import Evaluator
from .bounds import Bounds, bounds_of, rate_with_unit
from .confirmation import affordable_tolerance, least_throughput, most_sojourn, sequential_test
from .lockups import LockUps
from .scorers import Scorer, Scorers
from .screening import Samples
from .search import Search
from .space import MAX_PLACES, Places, Space

_FINALISTS = 5
_FLOW_NANOSECONDS = 2e8
_MOST_ATTEMPTS = 6
# A search aims this many errors past its goal, so that a fresh run nearly always confirms it.
_AIM = 1.6
_SHARE_FOR_PLANTS = 0.25  # their events take further beyond their nominal cost


@dataclass(frozen=True)
class Found:
    plan: Places
    result: Result


@dataclass(frozen=True)
class Planner:
    """`searching` runs out before `watch` does, which leaves time to evaluate the plan.

    `effort` multiplies the work of the search. With `keeps_to_flow` a plan is evaluated no more
    precisely than its own flow allows, since single jobs would cost a hundred times as much.
    """

    space: Space
    evaluator: Evaluator
    searching: Watch
    watch: Watch
    effort: float = 1
    keeps_to_flow: bool = False
    samples: Samples = field(default_factory=Samples)

    @cached_property
    def bounds(self) -> Bounds:
        return bounds_of(self.space)

    @cached_property
    def lockups(self) -> LockUps:
        return LockUps(self.space, self.evaluator.run.threads, self.watch.asked)

    def work(self, nanoseconds: float) -> float:
        """What a run that only measures a plan may cost, where a series gets so much."""
        return nanoseconds * self.effort * (1 if self.space.is_series else _SHARE_FOR_PLANTS)

    def scorers(self, typical: Places, effort: float = 1) -> Scorers:
        effort *= self.effort
        return Scorers(self.space, self.lockups, typical, self.evaluator, self.samples, effort)

    def precision(self, wanted: float, budget: float, nanoseconds: float) -> float:
        """The tolerance to which so much nominal work confirms a plan of about this budget."""
        space, watch = self.space, self.searching.part(0.1)
        for plan in (space.even(budget), self.bounds.least_places_within(budget), space.present):
            with suppress(InputError, ConvergenceError):  # it locks up, or time is short
                return affordable_tolerance(
                    space.plant_with(plan), wanted, nanoseconds, self.evaluator.run, watch
                )
        return max(wanted, DEFAULT_TOLERANCE)

    def within_budget(self, budget: float, tolerance: float) -> Found:
        starts = self._starts(budget)
        scorers = self.scorers(starts[0])
        rough = self._search(scorers.rough, "searching", 0.1)
        plan = rough.improve(rough.best_of(starts), budget, thorough=False)
        for _ in range(_MOST_ATTEMPTS):
            fine = self._search(scorers.fine, "refining", 0.3)
            plan = fine.improve(fine.best_of([plan, *starts]), budget, thorough=True)
            finalists = [plan, *fine.finalists(budget, _FINALISTS), *starts]
            plan = self._search(scorers.final, "ranking the finalists", 0.6).best_of(finalists)
            found = self._evaluated(plan := fine.with_the_rest(plan, budget), tolerance)
            if self._keeps_cap(found) or not self._learn(found, scorers.fine, scorers.final):
                break
        self._require_cap(found, "that this space allows")
        return found

    def _starts(self, budget: float) -> list[Places]:
        space = self.space
        starts = [space.even(budget), self.bounds.least_places_within(budget)]
        if space.allows(space.present, budget):
            starts.append(space.filled(space.present, budget, space.present))
        if not space.is_series:
            starts.append(space.scaled(space.present, budget))
            if space.allows(space.present, budget):
                starts.append(space.present)
        return self.lockups.safe_ones(starts) or [self.lockups.safe_within(budget, self.searching)]

    def for_target(self, goal: float, tolerance: float) -> Found:
        space, ceiling = self.space, self._ceiling(goal, tolerance)
        fallback = found = self._first_plan(goal, min(tolerance, (ceiling / goal - 1) / 3 + 1e-4))
        least = self.bounds.least_places(goal) if space.is_series else space.low
        if (found.plan == least).all() and self._keeps_cap(found):
            return self._evaluated(found.plan, tolerance)
        most = space.spent(np.minimum(4 * found.plan + 4, space.high))
        # Near the ceiling, noise in the runs moves the bottleneck.
        effort = min(max(0.02 / max(ceiling / goal - 1, 1e-9), 1), 8)
        scorer = self.scorers(found.plan, effort).rough
        self._learn(found, scorer)
        rough = self._search(scorer, "searching", 0.1)
        plan = rough.improve(found.plan, space.spent(found.plan), thorough=False)
        cheaper = rough.cheapest(plan, goal, most, thorough=False)
        plan = plan if cheaper is None else cheaper
        scorer = self.scorers(plan, effort).fine
        fine = self._search(scorer, "refining", 0.3)
        found = self._evaluated(fine.improve(plan, space.spent(plan), thorough=True), tolerance)
        for attempt in range(_MOST_ATTEMPTS):
            margin = _AIM * tolerance * (1 + attempt / 2) if found.result.throughput_error else 0
            if not self._learn(found, scorer):
                break
            aim = min(goal * (1 + margin), (goal + 3 * ceiling) / 4) * (1 - 1e-11)
            if (cheaper := fine.cheapest(found.plan, aim, most, thorough=True)) is None:
                break
            found = self._evaluated(cheaper, tolerance)
            if least_throughput(found.result) >= goal and self._keeps_cap(found):
                return found
        if self._keeps_cap(fallback):
            return self._evaluated(fallback.plan, tolerance)
        if not self.searching.expired():
            best = self.within_budget(space.spent(fallback.plan), tolerance)
            if least_throughput(best.result) >= goal:
                return best
            reached = rate_text(best.result.throughput, None, space.line.time_unit)
            raise self._unreachable(goal, f"within max_sojourn the best plan found gives {reached}")
        return found

    def _search(self, scorer: Scorer, stage: str, done: float) -> Search:
        return Search(self.space, self.lockups, scorer, self.searching.at(stage, done))

    def _evaluated(self, plan: Places, tolerance: float) -> Found:
        watch = self.watch.part(0.8).at("confirming", 0.7)
        tolerance = self._affordable(plan, tolerance)
        return Found(plan, self.evaluator.evaluate(self.space.line_with(plan), tolerance, watch))

    def _affordable(self, plan: Places, tolerance: float) -> float:
        if not self.keeps_to_flow:
            return tolerance
        plant, run = self.space.plant_with(plan), self.evaluator.run
        with suppress(ConvergenceError):  # time is short
            return affordable_tolerance(plant, tolerance, _FLOW_NANOSECONDS, run, self.watch)
        return max(tolerance, DEFAULT_TOLERANCE)

    def _keeps_cap(self, found: Found) -> bool:
        return most_sojourn(found.result) <= self.space.max_sojourn

    def _require_cap(self, found: Found, plans: str) -> None:
        if not self._keeps_cap(found) and not self.searching.expired():
            result = found.result
            least = time_text(result.sojourn, result.sojourn_error, result.time_unit)
            raise InputError(
                f"max_sojourn is {checks.shown(self.space.max_sojourn)}, but the shortest sojourn "
                f"time {plans} is {least}; allow more"
            )

    def _learn(self, found: Found, *scorers: Scorer) -> bool:
        """Corrects the scorers by a precise result. False if there is no time left for it."""
        result = found.result
        sojourn = result.sojourn + _AIM * (result.sojourn_error or 0)
        with suppress(OutOfTime):
            for scorer in scorers:
                scorer.calibrate(found.plan, result.throughput, sojourn, self.searching)
        return not self.searching.expired()

    def _ceiling(self, goal: float, tolerance: float) -> float:
        """The throughput of a series with the largest buffers allowed. Refuses a goal beyond it."""
        space, ceiling, line = self.space, self.bounds.ceiling, self.space.line
        if goal > ceiling * (1 + 1e-11):
            raise self._unreachable(goal, self.bounds.cause())
        if space.is_series and (line.wip_limit or line.arrivals or (space.high < MAX_PLACES).any()):
            # Huge buffers settle slowly, and smaller ones mostly show that the goal is in reach. An
            # unlimited one that grows would be refused in a line with arrivals.
            for most, lead in ((16, 1.02), (128, 1), (1000 if line.arrivals else math.inf, 0)):
                largest = np.where(space.high < MAX_PLACES, space.high, math.inf).clip(max=most)
                result = sequential_test(
                    self.evaluator, line.replace(buffer=largest), goal, tolerance, self.watch
                )
                if least_throughput(result) >= lead * goal:
                    break
            ceiling = result.throughput
            if ceiling + (result.throughput_error or 0) < goal * (1 - 1e-11):
                limits = f"the largest buffers allowed give {rate_with_unit(ceiling, line)}"
                raise self._unreachable(goal, f"{limits}, and {self.bounds.cause()}")
        return max(ceiling, goal)

    def _first_plan(self, goal: float, tolerance: float) -> Found:
        """The first of ever larger even splits that reaches the goal."""
        space, least = self.space, self.bounds.least_places(goal)
        watch = self.searching.at("looking for a first plan", 0)
        steps = space.rows_for(np.array(kernels.buffer_steps(space.line._plant))[space.links])
        earlier, size = 0.0, 0
        while True:
            plan = np.minimum(least + size * steps, space.high)
            last = 2 * plan.sum() > MAX_PLACES or (plan == space.high).all()
            if not self.lockups.safe_ones([plan]):
                if not last and not watch.expired():
                    size = max(2 * size, 1)
                    continue
                plan = self.lockups.safe_within(space.spent(plan), watch)
            precision = self._affordable(plan, tolerance if last else 4 * tolerance)
            result = sequential_test(self.evaluator, space.line_with(plan), goal, precision, watch)
            if least_throughput(result) >= goal or watch.expired():
                return Found(plan, result)
            # Each doubling gains about half of what is left to gain, once the buffers cover a few
            # stops. Only a series has a ceiling to go by.
            most = result.throughput + (result.throughput_error or 0)
            stalled = size >= 32 and most + 3 * abs(most - earlier) < goal
            if last or (stalled and not space.is_series):
                return self._uneven_plan(Found(plan, result), goal, tolerance)
            earlier, size = result.throughput, max(2 * size, 1)

    def _uneven_plan(self, even: Found, goal: float, tolerance: float) -> Found:
        """In a plant, a plan with some small buffers may reach what the largest does not."""
        best = even
        if not self.space.is_series:
            uncapped = replace(self, space=replace(self.space, max_sojourn=math.inf))
            best = uncapped.within_budget(self.space.spent(even.plan), 4 * tolerance)
            if least_throughput(best.result) >= goal or self.searching.expired():
                return best
        result = best.result
        reached = rate_text(result.throughput, result.throughput_error, result.time_unit)
        cause = self.bounds.cause(result)
        raise self._unreachable(
            goal, f"{self.space.places(best.plan):,} places give {reached}, and {cause}"
        )

    def _unreachable(self, goal: float, cause: str) -> InputError:
        rate = rate_with_unit(goal, self.space.line)
        return InputError(f"a throughput of {rate} is out of reach: {cause}; give less")
