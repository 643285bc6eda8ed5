"""The distributions that methods return, under SciPy's method names."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import overload

import numpy as np

from .. import text
from . import checks
from .checks import Floats
from .typed import Numbers

_ANY_NUMBER = checks.Range(-math.inf, math.inf, "a number")
MAX_MOMENT = 10


class Outcome(ABC):
    """The distribution of a time or a count. A number gives a number, and an array an array.

    Like those of SciPy, it also has `mean()`, `var()` and `std()`. Use `sf` and `isf` in far tails.
    """

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """`above` is 1 - `below`, but precise where it is small."""

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def mean(self) -> float:
        return self._moment(1)

    def var(self) -> float:
        return max(self._moment(2) - self._moment(1) ** 2, 0.0)

    def std(self) -> float:
        return math.sqrt(self.var())

    def moment(self, order: int) -> float:
        """E[X ** order]."""
        order = checks.whole(0, MAX_MOMENT).integer("order", order)
        return self._moment(order) if order else 1.0

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Numbers) -> Floats: ...
    def cdf(self, x: float | Numbers) -> float | Floats:
        """P(X <= x)."""
        return self._each(self._cdf, "x", x)

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: Numbers) -> Floats: ...
    def sf(self, x: float | Numbers) -> float | Floats:
        """P(X > x)."""
        return self._each(self._sf, "x", x)

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: Numbers) -> Floats: ...
    def ppf(self, q: float | Numbers) -> float | Floats:
        """The least x with P(X <= x) >= q."""
        return self._each(lambda p: self._quantile(p, 1 - p), "q", q, checks.PROBABILITY)

    @overload
    def isf(self, q: float) -> float: ...
    @overload
    def isf(self, q: Numbers) -> Floats: ...
    def isf(self, q: float | Numbers) -> float | Floats:
        """The least x with P(X > x) <= q."""
        return self._each(lambda p: self._quantile(1 - p, p), "q", q, checks.PROBABILITY)

    @staticmethod
    def _each(
        function: Callable[[Floats], Floats],
        field: str,
        given: object,
        allowed: checks.Range = _ANY_NUMBER,
    ) -> float | Floats:
        if isinstance(given, float):
            return float(function(np.array([allowed.check(field, given)]))[0])
        values = checks.numbers(field, given, range(33), "a number or an array of numbers")
        checks.each(field, values, allowed)
        answer = function(values.ravel()).reshape(values.shape)
        return answer if values.ndim else float(answer)

    def __repr__(self) -> str:
        return f"<distribution: mean {text.figure(self.mean())}, std {text.figure(self.std())}>"


class Histogram(Outcome):
    """Counts of simulated values, spread evenly over each bin. A bin of no width is one value."""

    def __init__(self, low: Floats, high: Floats, count: Floats) -> None:
        self.low, self.high, self.count = low, high, count
        self._below = np.cumsum(count) - count
        self._total = float(count.sum())

    def _moment(self, order: int) -> float:
        powers = sum(self.low**k * self.high ** (order - k) for k in range(order + 1))
        return float(np.dot(self.count, powers)) / (order + 1) / self._total

    def var(self) -> float:
        spread = ((self.low + self.high) / 2 - self.mean()) ** 2 + (self.high - self.low) ** 2 / 12
        return float(self.count @ spread) / self._total

    def _count_up_to(self, x: Floats) -> Floats:
        at = np.maximum(np.searchsorted(self.low, x, side="right") - 1, 0)
        low, high = self.low[at], self.high[at]
        inside = (low < x) & (x < high)
        part = np.divide(x - low, high - low, out=(x >= high).astype(np.float64), where=inside)
        return np.asarray(self._below[at] + part * self.count[at])

    def _cdf(self, x: Floats) -> Floats:
        return self._count_up_to(x) / self._total

    def _sf(self, x: Floats) -> Floats:
        return (self._total - self._count_up_to(x)) / self._total

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        rank = below * self._total * (1 - 1e-15)
        at = np.searchsorted((self._below + self.count)[:-1], rank)
        part = (rank - self._below[at]) / self.count[at]
        return np.asarray(self.low[at] + part * (self.high[at] - self.low[at]))
