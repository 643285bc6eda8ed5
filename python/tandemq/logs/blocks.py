"""The noise of a log, by the jackknife over blocks of time (Kuensch 1989).

A `Figure` is an array: the value from the whole log, and then its values with each block left out
in turn. Arithmetic on figures gives figures.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..model.checks import Floats
from .censored import Sample
from .records import Indices

Figure = Floats
_MOST = 32
_PARTS_IN_EACH = 5


@dataclass(frozen=True)
class Blocks:
    """`edges` run from the log's first scan to its last, with equally many scans between two."""

    edges: Floats

    @classmethod
    def of(cls, scans: Floats, parts: int) -> Blocks:
        count = min(max(parts // _PARTS_IN_EACH, 2), _MOST)
        return cls(np.quantile(scans, np.linspace(0, 1, count + 1)))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def index(self, when: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], when)

    def total(self, when: Floats, amount: Floats | None = None) -> Figure:
        return totals(np.bincount(self.index(when), amount, len(self)))

    def elapsed(self, clock: Callable[[Floats], Floats]) -> Figure:
        return totals(np.diff(clock(self.edges)))

    def figures(self, sample: Sample, measure: Callable[[Sample], ArrayLike]) -> Floats:
        """A figure for each number that `measure` gives."""
        block = self.index(sample.when)
        rests = (sample.only(block != each) for each in range(len(self)))
        values = [measure(sample), *(measure(rest if len(rest) else sample) for rest in rests)]
        return np.array(values).T

    def moments(self, sample: Sample) -> tuple[Figure, Figure]:
        """The mean and the standard deviation."""
        mean, spread = self.figures(sample, lambda each: (each.mean, np.sqrt(each.variance)))
        return mean, spread


def totals(each: ArrayLike) -> Figure:
    """From the amounts in each block, along the last axis."""
    each = np.asarray(each, float)
    whole = each.sum(axis=-1, keepdims=True)
    return np.concatenate([whole, whole - each], axis=-1)


def ratio(above: Figure, below: Figure) -> Figure:
    """The whole log's value stands in where a block held all of `below`."""
    whole = above[0] / below[0] if below[0] > 0 else 0.0
    return np.asarray(np.divide(above, below, out=np.full(len(above), whole), where=below > 0))


def standard_error(figure: Figure) -> float:
    return float(np.sqrt((len(figure) - 2) * figure[1:].var()))


def student(risk: float, freedom: int) -> float:
    """The t that is exceeded in size with this probability (Abramowitz and Stegun 26.7.5)."""
    if freedom == 1:
        return math.tan(math.pi * (1 - risk) / 2)
    z = NormalDist().inv_cdf(1 - risk / 2)
    terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
    third = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return z + terms[0] / freedom + terms[1] / freedom**2 + third / freedom**3
