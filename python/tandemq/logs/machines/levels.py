"""What counters tell: how full each buffer tends to be, and how steadily each machine delivers.

Only the changes of two counters' difference are known, so its statistics are about its mean.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.checks import Floats
from ...model.errors import InputError
from .activity import Floor
from .matching import Run

_TILTS = np.array([-1.5, -0.6, 0.6, 1.5])[:, None, None]
_WINDOW = 150  # pieces, over which scrap that is not counted hardly shifts a level


class LevelEvidence:
    """`yields` are the shares of each machine's good pieces that the next one counts."""

    def __init__(self, floor: Floor, edges: Floats, group: int, yields: Floats) -> None:
        machines, self._edges = floor.machines, edges
        pieces = float(np.ptp(machines[-1].pieces(edges))) / group
        self._cycle = float(np.ptp(edges)) / pieces
        moments = np.unique(machines[-1].read)
        moments = moments[(moments >= edges[0]) & (moments <= edges[-1])]
        made = [np.diff(each.made) for each in machines]
        low, middle, high = np.quantile(np.diff(moments), [0.25, 0.5, 0.75])
        is_regular = high - low < 0.2 * middle
        on_change = all(
            np.mean(steps == 1) > 0.9 if is_regular else steps.mean() < 3 for steps in made
        )
        if not is_regular and not on_change and len(machines) > 1:
            raise InputError(
                "the counters are read at irregular times, and no state shows who waits; read them "
                "at fixed intervals, or add states such as Idle, Starved or Blocked"
            )
        self.step = 2 * self._cycle if on_change else float(middle)
        if on_change:
            moments = np.arange(edges[0], edges[-1], self.step)
        # Polls that are more frequent than pieces add little.
        thinning = max(round(2 * self._cycle / self.step), 1)
        self.step, self._moments = self.step * thinning, moments[::thinning]
        offsets = [
            each.read[np.minimum(np.searchsorted(each.read, moments), len(each.read) - 1)] - moments
            for each in machines
        ]
        self._lags = np.array([0 if on_change else np.median(each) for each in offsets])

        def counts(read: Floats, total: Floats) -> Floats:
            if on_change:
                return total[np.maximum(np.searchsorted(read, self._moments, side="right") - 1, 0)]
            return np.interp(self._moments, read, total)

        self._made = np.array([counts(each.read, each.made) for each in machines]) / group
        good = np.array([counts(each.read, each.good) for each in machines]) / group
        self._levels = good[:-1] * yields[:, None] - self._made[1:]
        self._made *= pieces / np.maximum(np.ptp(self._made, axis=1, keepdims=True), 1)
        # A reset loses the pieces since the last reading, and shifts the levels for good.
        shifts = (yields < 1).any() or any(each.resets for each in machines)
        self._window = np.inf
        if shifts and any(_wanders(level) for level in self._levels):
            spread = max(float(np.ptp(level[: len(level) // 20 + 2])) for level in self._levels)
            self._window = max(max(_WINDOW, 10 * spread) * self._cycle, 10 * self.step)
        self.is_exact = self._window == np.inf and group == 1 and not self._lags.any()
        self._scales = np.maximum(self._centred(self._levels, 1).std(axis=1, keepdims=True), 0.3)
        self.primary = np.arange(len(self.of_log(np.zeros(0))[0])) == 0

    @property
    def buffers(self) -> Floats:
        """A level runs from 0 to the places and the next machine."""
        levels = self._centred(self._levels, 1)
        share = 0.001 if self.is_exact else 0.01
        low, high = np.quantile(levels, [share, 1 - share], axis=1, method="nearest")
        return np.asarray(np.maximum(np.round(high - low - 1), 0))

    def of_log(self, means: Floats) -> tuple[Floats, Floats]:
        return self._statistics(self._moments, self._made, self._levels, self._edges, 1)

    def of_run(self, run: Run, means: Floats) -> tuple[Floats, Floats]:
        """Reads the counters more often than the log does, which steadies the slopes."""
        finer = math.ceil(self.step / self._cycle / 2)
        moments = np.arange(0, run.edges[-1], self.step / finer)
        made = np.empty((len(self._lags), len(moments)))
        for own, left, lag in zip(made, run.path.departure.T, self._lags, strict=True):
            own[:] = np.searchsorted(left, moments + lag)
            if lag:
                before = np.searchsorted(left, moments + lag - self.step)
                own -= (own - before) * lag / self.step
        return self._statistics(moments, made, made[:-1] - made[1:], run.edges, finer)

    def _centred(self, levels: Floats, finer: int) -> Floats:
        count = levels.shape[1]
        firsts = np.arange(0, count, int(min(self._window / self.step * finer, count)))
        sizes = np.diff(firsts, append=count)
        return levels - np.repeat(np.add.reduceat(levels, firsts, axis=1) / sizes, sizes, axis=1)

    def _statistics(
        self, moments: Floats, made: Floats, levels: Floats, edges: Floats, finer: int
    ) -> tuple[Floats, Floats]:
        """`finer` readings make one step of the log."""
        usual, levels = self.step / self._cycle, self._centred(levels, finer) / self._scales
        steps = made - np.roll(made, finer, axis=1)
        steps[:, :finer] = usual
        changes = np.abs(steps - np.roll(steps, finer, axis=1)) / math.sqrt(usual)
        amounts = np.vstack(
            [
                *np.exp(np.clip(_TILTS * levels, -4, 4)),
                np.abs(levels - np.roll(levels, finer, axis=1)),
                np.minimum(changes, 1),
                np.maximum(steps / usual - 1, 0),
                np.minimum(np.maximum(steps / usual - 1, 0) ** 2, 4),
            ]
        )
        firsts = np.minimum(np.searchsorted(moments, edges[:-1]), len(moments) - 1)
        readings = np.maximum(np.diff(firsts, append=len(moments)), 1)
        output = np.diff(np.interp(edges, moments, made[-1])) * self._cycle
        above = np.vstack([output, np.add.reduceat(amounts, firsts, axis=1)])
        covered = np.diff(np.clip(edges, moments[0], moments[-1]))
        return above, np.vstack([covered, *[readings] * len(amounts)])


def _wanders(level: Floats) -> bool:
    """Whether the whole log's range is beyond that of each of its quarters."""
    quarters = np.array_split(level, min(4, len(level)))
    return bool(np.ptp(level) > max(np.ptp(each) for each in quarters) + 0.01)
