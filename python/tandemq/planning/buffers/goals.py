"""From a budget or a target to a plan that has been confirmed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...methods.parallel import OutOfTime
from ...methods.simulation.model import SeriesModel
from ...methods.simulation.options import RunOptions
from ...methods.watch import Watch
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.result import Result
from ...model.units import rate_text, time_text
from .evidence import Evidence, least_throughput, most_sojourn
from .judges import Judge, Panel
from .search import Search
from .space import MAX_PLACES, Places, Space

_FINALISTS = 5
_MOST_ATTEMPTS = 6
# A search aims this many errors past its goal, so that a fresh run nearly always confirms it.
_AIM = 1.6


@dataclass(frozen=True)
class Found:
    plan: Places
    result: Result


@dataclass(frozen=True)
class Planner:
    """`searching` runs out before `watch` does, which leaves time to evaluate the plan."""

    line: Line
    space: Space
    run: RunOptions
    evidence: Evidence
    searching: Watch
    watch: Watch

    def within_budget(self, budget: float, tolerance: float) -> Found:
        starts = [self.space.even(budget), self._passable_within(budget)]
        present = np.minimum(self.line.buffer, 2 * MAX_PLACES).astype(np.int64)
        if self.space.allows(present, budget):
            starts.append(self.space.filled(present, budget, present))
        panel = Panel(self.line, self.space, starts[0], self.run)
        rough = self._search(panel.rough, "searching", 0.1)
        plan = rough.improve(rough.best_of(starts), budget, thorough=False)
        for _ in range(_MOST_ATTEMPTS):
            fine = self._search(panel.fine, "refining", 0.3)
            plan = fine.improve(fine.best_of([plan, *starts]), budget, thorough=True)
            finalists = [plan, *fine.finalists(budget, _FINALISTS), *starts]
            plan = self._search(panel.final, "ranking the finalists", 0.6).best_of(finalists)
            found = self._evaluated(plan, tolerance)
            if self._keeps_cap(found) or not self._learn(found, panel.fine, panel.final):
                break
        self._require_cap(found, "that this space allows")
        return found

    def for_target(self, goal: float, tolerance: float) -> Found:
        ceiling = self._ceiling(goal, tolerance)
        fallback = found = self._even_split(goal, min(tolerance, (ceiling / goal - 1) / 3 + 1e-4))
        if (found.plan == self._passable(goal)).all() and self._keeps_cap(found):
            return self._evaluated(found.plan, tolerance)
        most = self.space.spent(np.minimum(4 * found.plan + 4, self.space.high))
        # Near the ceiling, noise in the judges moves the bottleneck.
        effort = min(max(0.02 / max(ceiling / goal - 1, 1e-9), 1), 8)
        judge = Panel(self.line, self.space, found.plan, self.run, effort).rough
        self._learn(found, judge)
        rough = self._search(judge, "searching", 0.1)
        plan = rough.improve(found.plan, self.space.spent(found.plan), thorough=False)
        cheaper = rough.cheapest(plan, goal, most, thorough=False)
        plan = plan if cheaper is None else cheaper
        judge = Panel(self.line, self.space, plan, self.run, effort).fine
        fine = self._search(judge, "refining", 0.3)
        found = self._evaluated(
            fine.improve(plan, self.space.spent(plan), thorough=True), tolerance
        )
        for attempt in range(_MOST_ATTEMPTS):
            margin = _AIM * tolerance * (1 + attempt / 2) if found.result.throughput_error else 0
            if not self._learn(found, judge):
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
            best = self.within_budget(self.space.spent(fallback.plan), tolerance)
            if least_throughput(best.result) >= goal:
                return best
            reached = rate_text(best.result.throughput, None, self.line.time_unit)
            raise self._unreachable(goal, f"within max_sojourn the best plan found gives {reached}")
        return found

    @cached_property
    def _model(self) -> SeriesModel:
        return SeriesModel(self.line.replace(buffer=0))

    @property
    def ceiling(self) -> float:
        return self._model.survival / self._model.least_cycle

    def _passable(self, throughput: float) -> Places:
        """The places that Little's law asks for. A line without randomness needs no more."""
        model = self._model
        held = throughput / model.survival * model.reach[1:] * model.pass_times
        places = np.ceil(held * (1 - 1e-11)) - model.servers[1:]
        return np.asarray(np.clip(places, self.space.low, self.space.high).astype(np.int64))

    def _passable_within(self, budget: float) -> Places:
        """Those for the highest throughput that the budget allows, and the rest spread evenly."""
        space = self.space
        low, high = 0.0, self.ceiling
        if space.allows(self._passable(high), budget):
            low = high
        while high - low > 1e-6 * high:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if space.allows(self._passable(middle), budget) else (low, middle)
            )
        return space.filled(self._passable(low), budget, 0 * space.cost)

    def _search(self, judge: Judge, stage: str, done: float) -> Search:
        return Search(self.space, judge, self.searching.at(stage, done))

    def _evaluated(self, plan: Places, tolerance: float) -> Found:
        line = self.line.replace(buffer=plan.tolist())
        watch = self.watch.part(0.5).at("confirming", 0.7)
        return Found(plan, self.evidence.evaluate(line, tolerance, watch))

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

    def _learn(self, found: Found, *judges: Judge) -> bool:
        """Corrects the judges by a precise result. False if there is no time left for it."""
        result = found.result
        sojourn = result.sojourn + _AIM * (result.sojourn_error or 0)
        with suppress(OutOfTime):
            for judge in judges:
                judge.calibrate(found.plan, result.throughput, sojourn, self.searching)
        return not self.searching.expired()

    def _ceiling(self, goal: float, tolerance: float) -> float:
        """The throughput with the largest buffers allowed. Refuses a goal beyond it."""
        line, ceiling, cause = self.line, self.ceiling, self._limit
        if goal > ceiling * (1 + 1e-11):
            raise self._unreachable(goal, cause)
        if line.wip_limit or line.arrivals or (self.space.high < MAX_PLACES).any():
            largest = [math.inf if b == MAX_PLACES else b for b in self.space.high.tolist()]
            if line.arrivals:  # an unlimited buffer that grows would be refused
                largest = [min(b, 1000) for b in largest]
            result = self.evidence.test(line.replace(buffer=largest), goal, tolerance, self.watch)
            ceiling = result.throughput
            if ceiling + (result.throughput_error or 0) < goal * (1 - 1e-11):
                limits = f"the largest buffers allowed give {self._rate(ceiling)}"
                raise self._unreachable(goal, f"{limits}, and {cause}")
        return max(ceiling, goal)

    def _even_split(self, goal: float, tolerance: float) -> Found:
        """The first of ever larger even splits that reaches the goal."""
        space, least, places = self.space, self._passable(goal), 0
        while True:
            plan = np.minimum(least + places, space.high)
            line = self.line.replace(buffer=plan.tolist())
            last = 2 * plan.sum() > MAX_PLACES or (plan == space.high).all()
            watch = self.searching.at("looking for a first plan", 0)
            result = self.evidence.test(line, goal, tolerance if last else 4 * tolerance, watch)
            if least_throughput(result) >= goal or self.searching.expired():
                return Found(plan, result)
            if last:
                reached = rate_text(result.throughput, result.throughput_error, line.time_unit)
                raise self._unreachable(
                    goal, f"{plan.sum():,} places give {reached}, and {self._limit}"
                )
            places = max(2 * places, 1)

    @property
    def _limit(self) -> str:
        model = self._model
        slowest = checks.shown(self.line.names[int(model.demand.argmax())])
        return f"station {slowest} sets a ceiling of {self._rate(self.ceiling)}"

    def _rate(self, value: float) -> str:
        return rate_with_unit(value, self.line)

    def _unreachable(self, goal: float, cause: str) -> InputError:
        return InputError(f"a throughput of {self._rate(goal)} is out of reach: {cause}; give less")


def rate_with_unit(value: float, line: Line) -> str:
    """As it is printed, and as `target_throughput` takes it."""
    shown = rate_text(value, None, line.time_unit)
    return (
        f"{shown} ({value:.4g} per {line.time_unit})" if line.time_unit in ("s", "min") else shown
    )
