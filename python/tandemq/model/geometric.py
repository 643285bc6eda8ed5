"""Distributions on the whole numbers whose tail is matrix-geometric."""

from __future__ import annotations

import math
from typing import overload

import numpy as np

from . import matrices
from .checks import Floats
from .outcome import Outcome
from .typed import Numbers

_NEGLIGIBLE = 1e-150  # the product of two entries is still a normal number
_LONGEST = 2.0**62


class MatrixGeometric(Outcome):
    """P(X > k) = start step^k weights, and P(X = k + 1) = start step^k exits."""

    def __init__(self, start: Floats, step: Floats, weights: Floats, exits: Floats) -> None:
        self._start, self._weights, self._exits = start, weights, exits
        self._squares = {0: step}
        self._binomial_rows: dict[int, Floats] = {}

    @overload
    def pmf(self, k: float) -> float: ...
    @overload
    def pmf(self, k: Numbers) -> Floats: ...
    def pmf(self, k: float | Numbers) -> float | Floats:
        """P(X = k)."""

        def masses(x: Floats) -> Floats:
            later = self._along(x - 1, self._exits) * (x == np.floor(x)) * (x >= 1)
            return np.where(x == 0, self._cdf(np.zeros(1)), later)

        return self._each(masses, "k", k)

    def _square(self, level: int) -> Floats:
        """step^(2^level)"""
        if level not in self._squares:
            half = self._square(level - 1)
            whole = half @ half
            self._squares[level] = np.where(whole > _NEGLIGIBLE, whole, 0)
        return self._squares[level]

    def _along(self, x: Floats, column: Floats) -> Floats:
        slots, back = np.unique(np.floor(x.clip(0, _LONGEST)).astype(np.int64), return_inverse=True)
        values, row, at = np.zeros(len(slots)), self._start, 0
        for index, slot in enumerate(slots.tolist()):
            for level in range((slot - at).bit_length()):
                if level > 10 and not self._square(level).any():
                    return np.asarray(values[back].clip(0, 1))
                if (slot - at) >> level & 1:
                    row = row @ self._square(level)
            values[index], at = row @ column, slot
        return np.asarray(values[back].clip(0, 1))

    def _sf(self, x: Floats) -> Floats:
        return np.where(x < 0, 1.0, self._along(x, self._weights))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        # Rounding must neither hide a first atom, nor move a probability that is met exactly.
        risks = np.minimum(above * (1 + 1e-12), 1 - 1e-13)
        rows = np.tile(self._start, (len(risks), 1))
        levels, least = 0, max(risks[risks > 0].min(initial=1), _NEGLIGIBLE)
        while levels < 62 and self._start @ self._square(levels) @ self._weights > least:
            levels += 1
        longest_missed = np.zeros(len(risks))
        for level in reversed(range(levels)):
            further = rows @ self._square(level)
            missed = further @ self._weights > risks
            rows[missed] = further[missed]
            longest_missed[missed] += 2**level
        quantiles = np.where(rows @ self._weights > risks, longest_missed + 1, 0)
        return np.where(risks > 0, quantiles, self._largest() if (risks == 0).any() else 0)

    def _largest(self) -> float:
        """A count that can outlast its number of phases has no bound."""
        tails = self._along(np.arange(len(self._start) + 1.0), self._weights) > 1e-15
        return math.inf if tails[-1] else float(tails.sum())

    def _binomial_row(self, j: int) -> Floats:
        """Times the weights, this is E[C(X, j)]."""
        if j not in self._binomial_rows:
            step = self._squares[0]
            before = self._binomial_row(j - 1) @ step if j > 1 else self._start
            self._binomial_rows[j] = matrices.visits(before, step)
        return self._binomial_rows[j]

    def _moment(self, order: int) -> float:
        # E[X^n] sums the surjections from n things onto j, times E[C(X, j)].
        total = 0.0
        for j in range(1, order + 1):
            onto = sum((-1) ** (j - i) * math.comb(j, i) * i**order for i in range(j + 1))
            total += onto * float(self._binomial_row(j) @ self._weights)
        return total
