"""Stretches of time that do not count, and the clock that stands still during them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..model.checks import Floats
from .records import Indices


def overlaps(start: Floats, end: Floats) -> tuple[Indices, Floats]:
    """The first of each group of intervals that overlap, and the end of that group."""
    order = np.argsort(start, kind="stable")
    reach = np.maximum.accumulate(end[order])
    first = np.flatnonzero(start[order] >= np.append(-np.inf, reach[:-1]))
    return order[first], np.maximum.reduceat(reach, first) if len(first) else reach


class Spells:
    """Intervals, of which those that overlap count once."""

    def __init__(self, start: ArrayLike = (), end: ArrayLike = ()) -> None:
        begins, ends = np.asarray(start, float), np.asarray(end, float)
        lasting = ends > begins
        first, self.end = overlaps(begins[lasting], ends[lasting])
        self.start: Floats = begins[lasting][first]

    def __len__(self) -> int:
        return len(self.start)

    def __or__(self, other: Spells) -> Spells:
        return Spells(np.append(self.start, other.start), np.append(self.end, other.end))

    @property
    def length(self) -> float:
        return float((self.end - self.start).sum())

    def within(self, first: float, last: float) -> Spells:
        return Spells(np.maximum(self.start, first), np.minimum(self.end, last))

    def gaps(self, first: float, last: float) -> Spells:
        """The rest of the time from `first` to `last`."""
        return Spells(np.append(first, self.end), np.append(self.start, last)).within(first, last)

    def covered(self, time: ArrayLike) -> Floats:
        """The reading of a clock that runs only during the spells."""
        return np.asarray(np.asarray(time, float) - self.clock(time))

    def clock(self, time: ArrayLike) -> Floats:
        """The reading of a clock that stands still during the spells."""
        time = np.asarray(time, float)
        if not len(self):
            return time
        after = np.cumsum(self.end - self.start)
        edges = np.column_stack([self.start, self.end]).ravel()
        lost = np.column_stack([np.append(0, after[:-1]), after]).ravel()
        return np.asarray(time - np.interp(time, edges, lost))

    def outside(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The time from `start` to `end` that is in no spell."""
        return self.clock(end) - self.clock(start)

    def resumed(self, time: Floats, margin: float = 0) -> Floats:
        """The end of the spell that holds each time by more than `margin`, or else that time."""
        if not len(self):
            return time
        last = np.searchsorted(self.start + margin, time, side="right") - 1
        return np.where(last < 0, time, np.maximum(self.end[last], time))
