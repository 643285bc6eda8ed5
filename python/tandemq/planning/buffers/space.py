"""The buffer plans that are allowed, and what they cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import checks
from ...model.checks import Floats
from ...model.line import Line, spread

Places = NDArray[np.int64]  # a plan, or a row per plan
MAX_PLACES = 100_000
PLACES = checks.whole(0, MAX_PLACES)
_COST = checks.Range(1e-9, 1e12, "a positive cost per place; a minimum keeps places that are free")
SLACK = 1 + 1e-12  # a sum of costs may round upward


@dataclass(frozen=True)
class Space:
    low: Places
    high: Places
    cost: Floats
    max_sojourn: float = math.inf

    @classmethod
    def of(cls, line: Line, minimum: Any, maximum: Any, cost: Any) -> Space:
        given = {"minimum": minimum, "maximum": maximum, "cost": cost}
        columns = [spread(f, v, len(line) - 1, "gap between stations") for f, v in given.items()]
        rows = []
        for station, low, high, price in zip(line.stations[1:], *columns, strict=True):
            with checks.located(f"the buffer before station {checks.shown(station.name)}"):
                low = PLACES.integer("minimum", 0 if low is None else low)
                high = checks.BUFFER.check("maximum", math.inf if high is None else high)
                if high < low:
                    raise checks.refuse("maximum", high, f"at least the minimum, {low}")
                rows.append((low, min(high, MAX_PLACES), _COST.check("cost", price)))
        lows, highs, prices = np.array(rows, dtype=np.float64).reshape(-1, 3).T
        PLACES.check("the sum of the minima", lows.sum())
        return cls(lows.astype(np.int64), highs.astype(np.int64), prices)

    def spent(self, plan: Places) -> float:
        return float(plan @ self.cost)

    def allows(self, plan: Places, budget: float) -> bool:
        within = ((self.low <= plan) & (plan <= self.high)).all()
        return bool(within) and self.spent(plan) <= budget * SLACK

    @cached_property
    def grain(self) -> float:
        """The least difference in cost that is worth telling apart."""
        if not self.cost.size:
            return 1.0
        unit = 10.0 ** (math.floor(math.log10(self.cost.max())) - 6)
        common = math.gcd(*np.rint(self.cost / unit).astype(np.int64).tolist()) * unit
        return max(common, float(self.cost.min()) / 8)

    def scaled(self, like: Places, budget: float) -> Places:
        """The plan that spends the budget in nearly the proportions of another."""
        shape = like + 0.5

        def sizes(factor: float) -> Floats:
            return np.asarray(np.minimum(np.maximum(factor * shape, self.low), self.high))

        low, high = 0.0, budget / float((shape * self.cost).min(initial=budget + 1))
        while high - low > 1e-3 / shape.max(initial=1) and low < (low + high) / 2 < high:
            middle = (low + high) / 2
            within = sizes(middle) @ self.cost <= budget * SLACK
            low, high = (middle, high) if within else (low, middle)
        plan = sizes(low).astype(np.int64)
        return self.filled(plan, budget, sizes(low) - plan)

    def even(self, budget: float) -> Places:
        return self.scaled(0 * self.low, budget)

    def filled(self, plan: Places, budget: float, priority: NDArray[Any]) -> Places:
        """Spends what is left, on a place each in the order of priority."""
        plan, left = plan.copy(), budget * SLACK - self.spent(plan)
        while (open_gaps := np.flatnonzero((plan < self.high) & (self.cost <= left))).size:
            share = max(int(left / self.cost[open_gaps].sum()), 1)
            for gap in open_gaps[np.argsort(-priority[open_gaps], kind="stable")].tolist():
                added = min(share, self.high[gap] - plan[gap], int(left / self.cost[gap]))
                plan[gap] += added
                left -= added * self.cost[gap]
                if left < self._cheapest:
                    break
        return plan

    @cached_property
    def _cheapest(self) -> float:
        return float(self.cost.min())
