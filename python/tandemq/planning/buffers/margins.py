"""What each buffer adds near a plan, and the moves that this suggests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np
from numpy.typing import NDArray

from ...model.checks import Floats
from .space import SLACK, Places, Space

_PIECES = np.arange(-4, 5) / 4
_TINY = 1e-12
_MIXES, _MIXED_CELLS = 30, 100_000


def probes(space: Space, plan: Places, step: Places) -> Places:
    """The plan, then with each buffer a step larger, then with each a step smaller."""
    moves = np.vstack([0 * step, np.diag(step), -np.diag(step)])
    return np.asarray(np.clip(plan + moves, space.low, space.high))


def transfers(space: Space, plan: Places) -> Iterator[Places]:
    """Moves that no margins suggest, for plants in which places gain only in pairs or in lots."""
    unit = np.eye(len(plan), dtype=np.int64)
    sizes = {1, 2, 3, *space.quantity.tolist()}
    for giver, taker in permutations(range(len(plan)), 2):
        for size in sorted({*sizes, int(plan[giver] - space.low[giver])}):
            yield plan + size * (unit[taker] - unit[giver])
    for giver in range(len(plan)):
        yield plan - (plan - space.low) * unit[giver]
    for first, second in combinations(range(len(plan)), 2):
        pair = unit[first] + unit[second]
        for third, fourth in combinations_with_replacement(np.flatnonzero(pair == 0), 2):
            yield plan + pair - unit[third] - unit[fourth]
            yield plan - pair + unit[third] + unit[fourth]


def predicted(tried: Places, criticality: Floats) -> Floats:
    """The probes' figures, relative to the plan's, if worth falls off as between two stations."""
    plan = tried[0]
    gains = criticality * (plan + 2) * (tried - plan) / (tried + 2)
    return np.stack([1 + gains.sum(axis=1), np.ones(len(tried))], axis=1)


def _apart(order: Places, allowed: NDArray[np.bool_]) -> list[int]:
    """In this order, without the neighbours of earlier ones."""
    chosen, free = [], allowed.copy()
    for k in order.tolist():
        if free[k]:
            chosen.append(k)
            free[max(k - 1, 0) : k + 2] = False
    return chosen


class Margins:
    """Takes each buffer on its own. Its gain is a hyperbola through the probes, as it is between
    two stations, and its sojourn time is linear on either side."""

    def __init__(self, space: Space, tried: Places, figures: Floats) -> None:
        self.space, self.plan, self.sojourn = space, tried[0], float(figures[0, 1])
        gaps = len(self.plan)
        moved = (tried[1:] - self.plan).sum(axis=1).reshape(2, gaps)
        self.step = np.abs(moved).max(axis=0).clip(1)
        change = (figures[1:] / figures[0] - 1).clip(max=10).T.reshape(2, 2, gaps)
        self.largest_change = float(np.abs(change[0]).max())
        gain, longer = np.nan_to_num(change) / np.where(moved, moved, 1)
        gain = gain.clip(_TINY)
        up, down = moved[0], -moved[1]
        ratio = (gain[1] / gain[0]).clip(1 + 1e-6)
        bend = np.where(up * down > 0, (up + ratio * down) / (ratio - 1), self.plan + 2)
        self._bend = bend.clip(1.1 * down + 0.1, 2 * self.plan + 4 + self.step)
        self._gain = gain * (1 + moved / self._bend)
        self._longer = longer * self.sojourn * (space.max_sojourn < math.inf)

    def _slopes(self, start: Places, end: Places) -> tuple[Floats, Floats]:
        """Relative gain and added sojourn per place, between offsets on one side of the plan."""
        gain, longer = (np.where(start + end > 0, *pair) for pair in (self._gain, self._longer))
        first, last = ((1 + offset / self._bend).clip(0.05) for offset in (start, end))
        return gain / (first * last), longer

    def _finished(self, plan: Places, budget: float) -> Places:
        if self.space.max_sojourn < math.inf:
            return plan
        offset = plan - self.plan
        return self.space.filled(
            plan, budget, self._slopes(offset, offset + 1)[0] / self.space.cost
        )

    def jumps(self, budget: float, hurdles: Sequence[float] = (1,)) -> Iterator[Places]:
        """The best plans that the margins predict within a few steps: fractional knapsacks.

        A place moves only if it gains `hurdle` times what it loses, for each of the hurdles.
        """
        space = self.space
        for reach, hurdle in product((0.5, 1, 2, 4), hurdles):
            offsets = np.rint(np.outer(_PIECES, reach * self.step)).astype(np.int64)
            offsets = np.clip(self.plan + offsets, space.low, space.high) - self.plan
            gain, longer = self._slopes(offsets[:-1], offsets[1:])
            gain[len(gain) // 2 :] /= hurdle
            for price in self._prices_of_sojourn(gain, longer):
                worth = np.minimum.accumulate((gain - price * longer) / space.cost)
                plan = self._knapsack(offsets, worth, longer, budget)
                if plan is not None:
                    yield self._finished(plan, budget)

    def few_swaps(self, budget: float) -> Iterator[Places]:
        """Steps from the 1, 2, 4, ... least useful buffers to the most useful. On a long line the
        margins hold only for a few changes that are far apart, since the tightest stretch rules."""
        space, plan, step = self.space, self.plan, self.step
        worth = self._slopes(0 * step, step)[0] / space.cost
        givers = _apart(np.argsort(worth, kind="stable"), plan - step >= space.low)
        takers = _apart(np.argsort(-worth, kind="stable"), plan + step <= space.high)
        count = 1
        while count <= min(len(givers), len(takers), len(plan) // 8):
            moved = plan.copy()
            moved[givers[:count]] -= step[givers[:count]]
            for taker in takers[:count]:
                left = (budget * SLACK - space.spent(moved)) // space.cost[taker]
                moved[taker] += int(np.clip(left, 0, step[taker]))
            yield self._finished(moved, budget)
            count *= 2

    def _prices_of_sojourn(self, gain: Floats, longer: Floats) -> list[float]:
        if self.space.max_sojourn == math.inf or not (longer > 0).any():
            return [0.0]
        ratios = gain[longer > 0] / longer[longer > 0]
        return [0.0, *np.quantile(ratios, [0.1, 0.3, 0.5, 0.7, 0.9]).tolist()]

    def _knapsack(
        self, offsets: Places, worth: Floats, longer: Floats, budget: float
    ) -> Places | None:
        space, plan = self.space, self.plan + offsets[0]
        left = budget * SLACK - space.spent(plan)
        if left < 0:
            return None
        order = np.argsort(-worth, axis=None, kind="stable")
        gaps, sizes = order % len(plan), np.diff(offsets, axis=0).ravel()[order]
        prices = sizes * space.cost[gaps]
        affordable = (left - (prices.cumsum() - prices)) // space.cost[gaps]
        taken = np.minimum(sizes, affordable.clip(0, sizes.max())).astype(np.int64)
        if space.max_sojourn < math.inf:
            added = np.r_[0, (taken * longer.ravel()[order]).cumsum()]
            sojourn = (self.sojourn + offsets[0] @ self._longer[1] + added).clip(space.max_sojourn)
            taken[np.flatnonzero(sojourn == sojourn.min())[-1] :] = 0
        return np.asarray(plan + np.bincount(gaps, taken, len(plan)).astype(np.int64))

    def swaps(self, budget: float, count: int) -> Iterator[Places]:
        """Moves of a step from one buffer to another: the `count` most promising, and all between
        neighbours, which stand in for each other in a way that the margins cannot see."""
        space, plan, cost = self.space, self.plan, self.space.cost
        # Rows give, and columns take.
        value = np.maximum.outer(cost, cost) * np.minimum.outer(self.step, self.step)
        given = np.ceil(value / cost[:, None] / SLACK).clip(0, (plan - space.low)[:, None])
        freed = budget * SLACK - space.spent(plan) + given * cost[:, None]
        taken = np.minimum(np.minimum(freed, 2 * value) // cost, space.high - plan)
        given, taken = given.astype(np.int64), taken.astype(np.int64)
        gain, longer = (slope * taken for slope in self._slopes(0 * taken, taken))
        loss, shorter = (slope.T * given for slope in self._slopes(-given.T, 0 * given))
        excess = ((self.sojourn + longer - shorter) / space.max_sojourn - 1).clip(0)
        promise = np.where((taken > 0) & (given > 0), gain - loss - 10 * excess, -math.inf)
        np.fill_diagonal(promise, -math.inf)
        chosen = np.abs(np.subtract.outer(*[np.arange(len(plan))] * 2)) == 1
        chosen.flat[np.argsort(-promise, axis=None, kind="stable")[:count]] = True
        for giver, taker in np.argwhere(chosen & (promise > -math.inf)).tolist():
            swapped = plan.copy()
            swapped[giver] -= given[giver, taker]
            swapped[taker] += taken[giver, taker]
            yield self._finished(swapped, budget)

    def mixes(self, budget: float) -> Iterator[Places]:
        """Promising moves of several buffers at once. Unequal costs and a cap on sojourn leave
        slack that no swap can use."""
        space, gaps = self.space, len(self.plan)
        if space.max_sojourn == math.inf and space.cost.min() == space.cost.max():
            return
        rng = np.random.default_rng(0)
        count = min(7**gaps * 4, _MIXED_CELLS // gaps)
        moves = rng.integers(-3, 4, (count, gaps)) * (rng.random((count, gaps)) < 5 / gaps)
        plans = np.unique(np.clip(self.plan + moves * self.step, space.low, space.high), axis=0)
        plans = plans[plans @ space.cost <= budget * SLACK]
        offsets = plans - self.plan
        gain, longer = (
            (slope * offsets).sum(axis=1) for slope in self._slopes(0 * offsets, offsets)
        )
        excess = ((self.sojourn + longer) / space.max_sojourn - 1).clip(0)
        for row in np.argsort(excess - gain, kind="stable")[: max(_MIXES, 1000 // gaps**2)]:
            yield self._finished(plans[row], budget)
