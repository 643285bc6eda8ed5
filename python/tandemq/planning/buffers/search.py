"""Local search for the best plan within a budget, and for the cheapest that reaches a goal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...methods.parallel import OutOfTime
from ...methods.watch import Watch
from ...model.checks import Floats
from .judges import Judge, Measure
from .margins import Margins, predicted, probes
from .space import SLACK, Places, Space

_LONG_STEPS, _SHORT_STEPS = (0.25,), (0.1, 0.03)  # as shares of each buffer
_DOUBTS = (1, 1.3, 2)
_MOST_ROUNDS = 30
_FEWEST_SWAPS = 20
_LEAST_STEP = 10  # resolutions


@dataclass(frozen=True)
class Search:
    """When the watch runs out, each method returns the best that it has."""

    space: Space
    judge: Judge
    watch: Watch

    def merit(self, plans: Places) -> Floats:
        """The throughput's logarithm. A plan past the cap on sojourn ranks below all within it."""
        throughput, sojourn = self.judge(plans, self.watch).T
        excess = np.log(np.maximum(sojourn / self.space.max_sojourn, 1))
        return np.asarray(np.where(excess > 0, -1000 - excess, np.log(throughput)))

    def best_of(self, plans: Iterable[Places]) -> Places:
        """The first, at a tie."""
        rows = np.array(list(plans))
        with suppress(OutOfTime):
            return np.asarray(rows[self.merit(rows).argmax()])
        return np.asarray(rows[0])

    def finalists(self, budget: float, count: int) -> list[Places]:
        """The best plans within the budget among those that were tried."""
        tried = [np.array(plan, dtype=np.int64) for plan in self.judge.known]
        tried = [plan for plan in tried if self._qualifies(plan, budget)]
        order = np.argsort(-self.merit(np.array(tried)), kind="stable") if tried else ()
        return [tried[k] for k in order[:count]]

    def _qualifies(self, plan: Places, budget: float) -> bool:
        """Without a cap on sojourn a plan must also spend what it can."""
        space = self.space
        left = budget * SLACK - space.spent(plan)
        could_grow = ((plan < space.high) & (space.cost <= left)).any()
        return left >= 0 and (space.max_sojourn < math.inf or not could_grow)

    def improve(
        self,
        start: Places,
        budget: float,
        *,
        thorough: bool,
        goal: float | None = None,
    ) -> Places:
        """`start` may have another cost. With a `goal` it stops once that is reached, or is out
        of reach."""
        space, centre = self.space, start
        best = start if self._qualifies(start, budget) else space.scaled(start, budget)
        if not 0.7 * budget <= space.spent(start) <= 1.4 * budget:
            centre = best
        if not (space.low < space.high).any():
            return best
        trace = self.judge.criticality
        shares = _SHORT_STEPS if thorough else _LONG_STEPS
        phases: list[tuple[float, Measure | None]] = [(shares[0], trace)] if trace else []
        if not trace or (thorough and self.judge.can_probe):
            phases += [(share, None) for share in shares]
        with suppress(OutOfTime):
            for _ in range(_MOST_ROUNDS):
                share, trace = phases[0]
                step = (share * (centre + 1)).astype(np.int64).clip(1)
                tried = probes(space, centre, step)
                if trace:
                    margins = Margins(space, tried, predicted(tried, trace(centre, self.watch)))
                    best, gain = self._better(best, margins.leaps(budget, _DOUBTS), budget)
                else:
                    margins = Margins(space, tried, self.judge(tried, self.watch))
                    best, gain = self._better(best, [*margins.leaps(budget), *tried], budget)
                # Swaps win a fraction of what a whole step is worth.
                promising = margins.largest_change > _LEAST_STEP * self.judge.resolution
                if not gain and thorough and not trace and promising and centre is best:
                    moves = margins.swaps(budget, max(len(best) // 2, _FEWEST_SWAPS))
                    best, gain = self._better(best, [*moves, *margins.mixes(budget)], budget)
                if goal is not None:
                    lack = math.log(goal) - self.merit(best[None])[0]
                    if lack <= 0 or (centre is not start and 0 < gain < lack / 10 < 10):
                        break
                if not gain and centre is best:
                    phases.pop(0)
                    if not phases or (not trace and (not promising or step.max() == 1)):
                        break
                centre = best
        return best

    def _better(self, best: Places, moves: Iterable[Places], budget: float) -> tuple[Places, float]:
        """The best of all and its gain, unless that is too small to go on for."""
        rows = np.array([best, *(plan for plan in moves if self._qualifies(plan, budget))])
        merit = self.merit(rows)
        top = int(merit.argmax())
        gain = float(merit[top] - merit[0])
        return (rows[top], gain) if gain > self.judge.resolution else (best, 0.0)

    def cheapest(self, start: Places, goal: float, most: float, *, thorough: bool) -> Places | None:
        """The cheapest plan with a throughput of `goal`, or None if `most` does not buy one."""
        space, grain = self.space, self.space.grain
        least = space.spent(space.low)
        short, meeting = least - grain, None  # the largest budget that fell short
        history: list[tuple[float, float]] = []
        plan, budget = start, space.spent(start)
        with suppress(OutOfTime):
            while True:
                plan = self.improve(plan, budget, thorough=thorough, goal=goal)
                lead = float(self.merit(plan[None])[0]) - math.log(goal)
                if lead >= 0:
                    meeting, budget = plan, space.spent(plan)
                elif self.watch.expired():
                    break
                else:
                    short = budget
                history.append((budget, lead))
                enough = space.spent(meeting) if meeting is not None else most + grain
                unspent = space.spent(plan) < budget / 2 - space.cost.sum()
                close = 0 <= lead < 3 * self.judge.resolution and short >= 0.97 * enough
                if enough - short <= max(1.001 * grain, 1e-3 * enough) or unspent or close:
                    break
                guess = _next_budget(history, float(space.cost.sum()), grain)
                if meeting is not None and short >= least:
                    guess = min(max(guess, 0.9 * short + 0.1 * enough), 0.1 * short + 0.9 * enough)
                budget = least + grain * round((guess - least) / grain)
                budget = max(min(max(budget, short + grain), enough - grain), least)
        return meeting


def _next_budget(history: list[tuple[float, float]], offset: float, grain: float) -> float:
    """The secant, in the budget's logarithm, which throughput follows more nearly than itself."""
    budget, lead = history[-1]
    factor = 0.95 if lead >= 0 else 1.05
    if len(history) > 1:
        earlier, lead_then = history[-2]
        run = math.log((budget + offset) / (earlier + offset))
        slope = (lead - lead_then) / run if run else 0
        rise = -lead / slope if slope > 0 else math.copysign(3 * abs(run) + 0.05, -lead)
        factor = math.exp(min(max(rise, -0.7), 0.7))
    change = (budget + offset) * (factor - 1)
    return budget + (min(change, -grain) if lead >= 0 else max(change, grain))
