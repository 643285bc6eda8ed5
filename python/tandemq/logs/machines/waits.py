"""What states tell: how often and how long each machine waits, and how long it runs in between.

A run of one cycle gives the scale of time, so that the pieces need not be counted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Floats
from .activity import Activity, Floor
from .matching import Run

_RUNS = np.array([0.4, 0.7, 0.92, 1.08, 1.4, 2.5])[:, None]  # lengths, in cycles
_FEWEST = 10  # waits that tell of a machine's cycles


@dataclass(frozen=True)
class _Waits:
    """Attributes:
    when: each wait began.
    worked: the machine's running time until then, and `edges` that until each edge of a block.
    blocked: the part of its `length` for which it is known to be blocked.
    """

    when: Floats
    worked: Floats
    length: Floats
    blocked: Floats
    edges: Floats


class WaitEvidence:
    def __init__(self, floor: Floor, edges: Floats, group: int) -> None:
        self._edges, machines = edges, floor.machines
        self._waits = [_logged(each, edges) for each in machines]
        told = sum(each.blocked.length + each.starved.length for each in machines)
        self._apart = told > 0.9 * sum(m.length.sum() for m in self._waits)
        # A controller reports no wait below some length.
        shortest = min(each.length.min(initial=np.inf) for each in self._waits)
        self._least = max(shortest, 2 * floor.resolution) - floor.resolution / 2
        self._pieces = [np.diff(m.pieces(edges)) / group for m in machines if floor.is_counted]
        firsts = [True] * len(self._pieces[:1]) + [True] + [False] * (len(_RUNS) + 3 + 3)
        self.primary = np.tile(firsts, len(machines))

    @property
    def worked(self) -> Floats:
        return np.array([np.ptp(each.edges) for each in self._waits])

    def first_guess(self) -> tuple[float, float] | None:
        """The pieces and the spread, if most runs of the machine that waits most are one cycle."""
        own = max(self._waits, key=lambda each: len(each.when))
        runs = np.diff(own.worked[own.length >= self._least])
        if len(runs := runs[runs > 0]) < _FEWEST:
            return None
        low, middle = np.quantile(runs, [0.1, 0.4])
        return float(np.ptp(own.edges) / middle), float(np.clip(np.log(middle / low), 0.02, 0.6))

    def buffers(self, floor: Floor, means: Floats) -> Floats:
        """By the pieces that one machine gains on the next, from empty to full or back. Or NaN."""
        found = []
        for k in range(len(means) - 1):
            (up, down), (before, after) = floor.machines[k : k + 2], self._waits[k : k + 2]
            full, empty = before.when, after.when
            if self._apart:
                full, empty = full[before.blocked > 0], empty[after.blocked < after.length / 2]
            order = np.argsort(moments := np.append(full, empty))
            level = up.progress(moments) / means[k] - down.progress(moments) / means[k + 1]
            turns = np.diff((order < len(full)).astype(float))
            gains = (np.diff(level[order]) * turns)[turns != 0]
            found.append(
                np.quantile(gains, 0.5 if self._apart else 0.9) if len(gains) > 1 else np.nan
            )
        return np.asarray(np.maximum(np.round(np.array(found) - 0.5), 0))

    def of_log(self, means: Floats) -> tuple[Floats, Floats]:
        return self._statistics(self._waits, self._pieces, self._edges, means)

    def of_run(self, run: Run, means: Floats) -> tuple[Floats, Floats]:
        path, waits, pieces = run.path, [], []
        for k, work in enumerate(run.work):
            done, left = path.completion[:, k], path.departure[:, k]
            length, worked = path.start[1:, k] - done[:-1], np.cumsum(work)
            own = np.flatnonzero(length > 1e-6)
            at_edges = np.interp(run.edges, done, worked)
            waits.append(
                _Waits(done[own], worked[own], length[own], left[own] - done[own], at_edges)
            )
            pieces.append(np.diff(np.searchsorted(left, run.edges, side="right")).astype(float))
        return self._statistics(waits, pieces[: len(self._pieces)], run.edges, means)

    def _statistics(
        self, waits: list[_Waits], pieces: list[Floats], edges: Floats, means: Floats
    ) -> tuple[Floats, Floats]:
        above, below = [], []
        for k, (each, mean) in enumerate(zip(waits, means, strict=True)):
            seen = each.length >= self._least
            # A wait that is too short to be seen counts as running.
            unseen = np.cumsum(np.where(seen, 0, each.length))
            worked = np.diff(each.edges + np.append(0, unseen)[np.searchsorted(each.when, edges)])
            runs = np.diff((each.worked + unseen)[seen], prepend=-np.inf) / mean
            length, blocked = each.length[seen] / mean, self._apart * each.blocked[seen] / mean
            is_blocked = blocked * mean >= self._least
            amounts = np.empty((len(_RUNS) + 6, len(runs)))
            amounts[:6] = (
                np.ones(len(runs)),
                np.minimum(length, 0.2),
                np.minimum(length, 2),
                *(
                    is_blocked,
                    np.minimum(blocked, 2),
                    length - blocked >= self._least / mean,
                ),
            )
            amounts[6:] = np.clip(0.5 + 3 * (1 - runs / _RUNS), 0, 1)
            sums = np.cumsum(amounts, axis=1)
            sums = np.column_stack([np.zeros(len(sums)), sums])
            if pieces:
                above.append(pieces[k] * mean)
                below.append(worked)
            above += [worked, *np.diff(sums[:, np.searchsorted(each.when[seen], edges)])]
            below += [np.diff(edges), *[worked / mean] * len(amounts)]
        return np.array(above), np.array(below)


def _logged(machine: Activity, edges: Floats) -> _Waits:
    waits = (machine.running | machine.down).gaps(edges[0], edges[-1])
    lasting = waits.end - waits.start > 1e-3
    start, end = waits.start[lasting], waits.end[lasting]
    blocked = machine.blocked.covered(end) - machine.blocked.covered(start)
    return _Waits(start, machine.progress(start), end - start, blocked, machine.progress(edges))
