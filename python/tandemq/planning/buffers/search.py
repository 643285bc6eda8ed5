"""Local search for the best plan within a budget, and for the cheapest that reaches a goal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...methods.parallel import OutOfTime
from ...methods.watch import Watch
from ...model.checks import Floats
from .lockups import LockUps
from .margins import Margins, predicted, probes, transfers
from .scorers import EXACT, LOCKED, Measure, Scorer
from .space import SLACK, Places, Space

# As shares of each buffer, in a rough search and in a thorough one. Only large steps stand out
# from the noise of a plant's runs, and only they show that a buffer is best left empty.
_STEPS, _BOLD_STEPS = ((0.25,), (0.1, 0.03)), ((1, 0.5), (0.6, 0.25))
# The critical path gives only a rough worth of each buffer, so more cautious moves are tried too.
_HURDLES = (1, 1.3, 2)
_LONG_LINE = 50  # buffers, of which only a few can change at a time
_MOST_ROUNDS = 30
_FEWEST_SWAPS = 20
_LEAST_STEP = 10  # resolutions
_PAST_CAP = -1000.0  # a merit below that of any throughput
_MOST_FOR_TRANSFERS = 8  # buffers; the moves grow with the fourth power of their number
_HARMLESS = 5e-4  # a loss of throughput that a simulated search cannot tell from noise


@dataclass(frozen=True)
class Search:
    """When the watch runs out, each method returns the best that it has."""

    space: Space
    lockups: LockUps
    scorer: Scorer
    watch: Watch

    def merit(self, plans: Places) -> Floats:
        """The throughput's logarithm. A plan past the cap on sojourn ranks below all within it."""
        throughput, sojourn = self.scorer(plans, self.watch).T
        excess = np.log(np.maximum(sojourn / self.space.max_sojourn, 1))
        return np.asarray(np.where(excess > 0, _PAST_CAP - excess, np.log(throughput)))

    def best_of(self, plans: Iterable[Places]) -> Places:
        """The first must be safe, and wins a tie."""
        rows = np.array(list(plans))
        with suppress(OutOfTime):
            return self._best_safe(rows, 0)[0]
        return np.asarray(rows[0])

    def _best_safe(self, rows: Places, least_gain: float) -> tuple[Places, float]:
        """The best that cannot lock up and its gain over the first row, or else that row."""
        merit = self.merit(rows)
        for top in np.argsort(-merit, kind="stable").tolist():
            if (gain := float(merit[top] - merit[0])) <= least_gain:
                break
            if self.watch.expired() and not self.space.is_series:
                raise OutOfTime
            if self.lockups.is_safe(rows[top]):
                return rows[top], gain
            self.scorer.reject(rows[top])
        return rows[0], 0.0

    def with_the_rest(self, plan: Places, budget: float) -> Places:
        """Spends what a plan leaves of the budget, unless that does harm wherever it goes."""
        space = self.space
        if space.max_sojourn < math.inf or not space.could_grow(plan, budget):
            return plan
        fuller = [space.filled(plan, budget, plan)]
        for k in range(len(plan)):
            only = replace(space, high=np.where(np.arange(len(plan)) == k, space.high, plan))
            fuller.append(space.filled(only.filled(plan, budget, plan), budget, plan))
        with suppress(OutOfTime):
            merit = self.merit(np.array([plan, *fuller]))
            least = merit[0] - (EXACT if self.scorer.resolution == EXACT else _HARMLESS)
            for k in np.argsort(-merit[1:], kind="stable").tolist():
                if merit[1 + k] >= least and self.lockups.is_safe(fuller[k]):
                    return np.asarray(fuller[k])
        return plan

    def finalists(self, budget: float, count: int) -> list[Places]:
        """The best plans within the budget among those that were tried."""
        tried = [plan for plan in self.scorer.tried() if self._qualifies(plan, budget)]
        order = np.argsort(-self.merit(np.array(tried)), kind="stable") if tried else ()
        return [tried[k] for k in order[:count]]

    def _qualifies(self, plan: Places, budget: float) -> bool:
        """In a series without a cap on sojourn, a plan must also spend what it can."""
        space = self.space
        if space.spent(plan) > budget * SLACK:
            return False
        if not space.is_series:
            return space.allows(plan, budget)
        return space.max_sojourn < math.inf or not space.could_grow(plan, budget)

    def improve(
        self, start: Places, budget: float, *, thorough: bool, goal: float | None = None
    ) -> Places:
        """`start` may have another cost, and the answer may then lock up if all near it do. With a
        `goal` it stops once that is reached, or is out of reach."""
        space, scorer = self.space, self.scorer
        fits = self._qualifies(start, budget) and (goal is None or space.is_series)
        best = start if fits or space.spent(start) == budget else space.scaled(start, budget)
        if not (space.low < space.high).any():
            return best
        # What is known about the start is of use as long as the budget is near its cost.
        near = 0.7 * budget <= space.spent(start) <= 1.4 * budget
        if not self.lockups.is_safe(best):
            scorer.reject(best)
            near = True
        centre = start if near else best
        trace = scorer.criticality
        shares = (_BOLD_STEPS if scorer.is_noisy else _STEPS)[thorough]
        phases: list[tuple[float, Measure | None]] = [(shares[0], trace)] if trace else []
        if not trace or (thorough and scorer.can_probe):
            phases += [(share, None) for share in shares]
        with suppress(OutOfTime):
            for _ in range(_MOST_ROUNDS):
                share, trace = phases[0]
                least = space.quantity if share == shares[0] else 1
                step = (share * (centre + 1)).astype(np.int64).clip(least)
                tried = probes(space, centre, step)
                if trace:
                    margins = Margins(space, tried, predicted(tried, trace(centre, self.watch)))
                    hurdles = _HURDLES if len(best) < _LONG_LINE else _HURDLES[-1:]
                    moves = chain(margins.jumps(budget, hurdles), margins.few_swaps(budget))
                    best, gain = self._better(best, moves, budget)
                else:
                    margins = Margins(space, tried, scorer(tried, self.watch))
                    best, gain = self._better(best, [*margins.jumps(budget), *tried], budget)
                # Swaps win a fraction of what a whole step is worth.
                promising = margins.largest_change > _LEAST_STEP * scorer.resolution
                if not gain and thorough and not trace and promising and centre is best:
                    swaps = margins.swaps(budget, max(len(best) // 2, _FEWEST_SWAPS))
                    best, gain = self._better(best, [*swaps, *margins.mixes(budget)], budget)
                if not gain and thorough and centre is best and self._tries_transfers():
                    best, gain = self._better(best, transfers(space, best), budget)
                if goal is not None:
                    lack = math.log(goal) - self.merit(best[None])[0]
                    # Gains dwindle, so one that closes less than a tenth of the gap never will.
                    hopeless = centre is not start and 0 < gain < lack / 10 and self._in_play(best)
                    if lack <= 0 or hopeless:
                        break
                if not gain and centre is best:
                    phases.pop(0)
                    if not phases or (not trace and (not promising or step.max() == 1)):
                        break
                if scorer.is_spent or not self.lockups.is_safe(best):
                    break
                centre = best
        return best

    def _in_play(self, plan: Places) -> bool:
        """Whether it keeps the cap on sojourn, and does not lock up."""
        return bool(self.merit(plan[None])[0] > math.log(LOCKED[0]) / 2)

    def _tries_transfers(self) -> bool:
        small = len(self.space.low) <= _MOST_FOR_TRANSFERS
        return small and not self.space.is_series and self.scorer.resolution == EXACT

    def _better(self, best: Places, moves: Iterable[Places], budget: float) -> tuple[Places, float]:
        """The best of all and its gain, unless that is too small to go on for."""
        rows = np.array([best, *(plan for plan in moves if self._qualifies(plan, budget))])
        top, gain = self._best_safe(rows, self.scorer.resolution)
        return (top, gain) if gain else (best, 0.0)

    def cheapest(self, start: Places, goal: float, most: float, *, thorough: bool) -> Places | None:
        """The cheapest plan with a throughput of `goal`, or None if `most` does not buy one."""
        space, grain = self.space, self.space.grain
        least = space.spent(space.low)
        short, meeting = least - grain, None  # the largest budget that fell short
        history: list[tuple[float, float]] = []
        safe, budget = start, space.spent(start)
        with suppress(OutOfTime):
            while True:
                plan = self.improve(safe, budget, thorough=thorough, goal=goal)
                lead = float(self.merit(plan[None])[0]) - math.log(goal)
                safe = plan if self.lockups.is_safe(plan) else safe
                if lead >= 0:
                    meeting, budget = plan, space.spent(plan)
                elif self.watch.expired():
                    break
                else:
                    short = budget
                history.append((budget, lead))
                enough = space.spent(meeting) if meeting is not None else most + grain
                unspent = space.spent(plan) < budget / 2 - space.cost.sum()
                close = 0 <= lead < 3 * self.scorer.resolution and short >= 0.97 * enough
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
