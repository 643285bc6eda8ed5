"""Finds the cycle times and buffers with which a series writes a log like the given one.

This is the method of simulated moments (McFadden, 1989). The series is run with the log's own
stops, each at the same piece, so that only the cycles are left to chance. Gauss-Newton steps on
common random numbers close the gap between the two logs' statistics. The last step, taken without
each block in turn, gives the jackknife of the estimates.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...maxplus import Path, tandem
from ...methods.watch import Watch
from ...model.checks import Flags, Floats
from ...model.distributions import Distribution, Gamma, Lognormal
from ..blocks import totals
from ..shapes import rounded

_JOBS = 12_000  # that a run has at least
_ROUNDS = 20
_LEAST_NOISE = 0.003  # of a statistic's logarithm
_PRIORITY = 5.0  # of the statistics that the model must meet, over those that shape it
_SPREADS = (math.log(0.003), math.log(1.5))


@dataclass(frozen=True)
class Run:
    """The series has made the log's pieces `copies` times over. `edges` cut it into blocks."""

    path: Path
    work: Floats
    edges: Floats
    copies: int


class Evidence(Protocol):
    """Statistics are ratios of two amounts, each with the axes statistic and block."""

    primary: Flags

    def of_log(self, means: Floats) -> tuple[Floats, Floats]:
        """`means` are about the cycle times, and give the statistics their scale."""

    def of_run(self, run: Run, means: Floats) -> tuple[Floats, Floats]:
        """With the blocks of all copies in a row."""


@dataclass(frozen=True)
class Start:
    """Attributes:
    pieces: those that the log covers, if cycle times are `means`.
    is_counted: whether that number holds whatever they are.
    spreads: the standard deviations of the cycle times' logarithms.
    free: the buffers that are to be found.
    stops: for each station, the share of its work that was done at each stop, and their lengths.
    """

    pieces: float
    is_counted: bool
    means: Floats
    spreads: Floats
    buffers: Floats
    free: Flags
    stops: list[tuple[Floats, Floats]]
    blocks: int


@dataclass(frozen=True)
class Match:
    """Attributes:
    mean, deviation: a `Figure` of the cycle time for each station.
    is_skewed: whether the times are nearer to a lognormal than to a gamma distribution.
    miss: the largest relative gap in a primary statistic.
        gap: the mean one in all statistics.
    """

    mean: Floats
    deviation: Floats
    is_skewed: bool
    buffers: Floats
    miss: float
    gap: float

    def time(self, station: int, scale: float, group: int) -> Distribution:
        """Of one of `group` pieces that were run as one job."""
        mean, deviation = self.mean[station, 0], self.deviation[station, 0]
        scv = rounded(min(group * (deviation / mean) ** 2, 10), 2)
        return (Lognormal if self.is_skewed else Gamma)(rounded(scale * mean / group), scv)


class _Series:
    """Its parameters are the logarithms of the means and of the spreads, a shape, and buffers."""

    def __init__(self, start: Start) -> None:
        self.start, self.size = start, len(start.means)
        self._normal = np.zeros((self.size, 0))
        self._drawn: dict[int, tuple[tuple[float, float, int], Floats]] = {}

    def draws(self, station: int, x: Floats, jobs: int) -> Floats:
        """With a mean of 1. Box and Cox's power is 0 for a lognormal and near 1/3 for a gamma."""
        spread, power = key = math.exp(x[self.size + station]), x[2 * self.size]
        if self._normal.shape[1] < jobs:
            self._normal = np.random.default_rng(1).standard_normal((jobs, self.size)).T.copy()
        if station not in self._drawn or self._drawn[station][0] != (*key, jobs):
            normal = spread * self._normal[station, :jobs]
            times = np.maximum(1 + power * normal, 1e-3) ** (1 / power)
            self._drawn[station] = (spread, power, jobs), times / times.mean()
        return self._drawn[station][1]

    def run(self, x: Floats, around: Floats) -> Run:
        """Near `around`, the stops stay at the same jobs and grow with the cycles."""
        start, size = self.start, self.size
        pieces, stretch = start.pieces, 1.0
        if not start.is_counted:
            pieces *= math.exp(np.mean(np.log(start.means) - around[:size]))
            stretch = math.exp(np.mean(x[:size] - around[:size]))
        count = max(round(pieces), start.blocks)
        copies = math.ceil(_JOBS / count)
        work = np.array([math.exp(x[k]) * self.draws(k, x, copies * count) for k in range(size)])
        service = work.copy()
        for own, (share, length) in zip(service, start.stops, strict=True):
            jobs = np.minimum(share * count, count - 1).astype(np.int64)
            own += np.tile(np.bincount(jobs, stretch * length, count), copies)
        path = tandem(service.T, buffer=x[2 * size + 1 :].astype(np.int64).tolist())
        lasts = np.linspace(0, copies * count, copies * start.blocks + 1).astype(np.int64)
        return Run(path, work, np.append(0, path.departure[:, -1])[lasts], copies)


def matched(evidence: Evidence, start: Start, watch: Watch) -> Match:
    series, size = _Series(start), len(start.means)
    x = np.concatenate([np.log(start.means), np.log(start.spreads), [0.1], start.buffers])
    # Weak priors settle what the log says nothing about.
    prior = x.copy()
    widths = np.concatenate([np.repeat([1.0, 1.0], size), [0.3], 2 + start.buffers])
    low = np.concatenate([x[:size] - 2, [_SPREADS[0]] * size, [0.01], 0 * start.buffers])
    high = np.concatenate([x[:size] + 2, [_SPREADS[1]] * size, [0.6], 20 + 10 * start.buffers])
    smooth = np.arange(len(x)) <= 2 * size
    free = smooth | np.append(smooth[: 2 * size + 1], start.free)
    stalls, before = 0, np.zeros((0, 0))
    for turn in range(_ROUNDS):
        around, means = x, np.exp(x[:size])
        logged = _logarithms(*evidence.of_log(means), 1)

        def gap(x: Floats, at: Floats, means: Floats = means, logged: Floats = logged) -> Floats:
            run = series.run(x, at)
            return logged - _logarithms(*evidence.of_run(run, means), run.copies)

        gaps = gap(x, x)
        noise = np.hypot(np.sqrt((start.blocks - 1) * gaps[:, 1:].var(axis=1)), _LEAST_NOISE)
        weights = np.where(evidence.primary, _PRIORITY, 1) / noise
        steps = np.concatenate(
            [np.repeat([0.03, 0.25], size), [0.2], np.ceil(0.01 + x[2 * size + 1 :] / 5)]
        )
        slopes = np.zeros((len(gaps), len(x)))
        for k in np.flatnonzero(free).tolist():
            watch.report("matching the log", (turn + k / len(x)) / _ROUNDS)
            # From both sides in turn, since one place more may matter less than one fewer.
            step = -steps[k] if turn % 2 and x[k] - steps[k] >= low[k] else steps[k]
            slopes[:, k] = (gaps - gap(x + step * (np.arange(len(x)) == k), x))[:, 0] / step
        slopes, before = (slopes + before) / 2 if stalls else slopes, slopes
        system = np.vstack([weights[:, None] * slopes, np.diag(1 / widths)])

        def errors(x: Floats, gaps: Floats, weights: Floats = weights) -> Floats:
            return np.append(weights * gaps[:, 0], (prior - x) / widths)

        now = errors(x, gaps)
        cost = best = float(now @ now)
        for damping in (0.0, 1e-4, 1e-3, 0.01, 0.1, 1):
            brake = math.sqrt(damping * cost) / steps / 4
            tried, left = around, now
            # A second step on the same slopes follows the bend of a narrow valley.
            for moving in (free, smooth):
                tried = _stepped(tried, system, left, moving, smooth, brake, low, high)
                left = errors(tried, own := gap(tried, around))
                if left @ left < best:
                    x, best, gaps = tried, float(left @ left), own
            if best < cost / 2:
                break
        stalls = stalls + 1 if best > 0.93 * cost - 1 else 0
        if stalls > (best > len(gaps) or not start.is_counted) + (best > 2 * len(gaps)):
            break
    # Where pieces are not counted, a doubt of a buffer is one of their number too.
    moves = np.linalg.pinv(system[:, smooth if start.is_counted else free])[:, : len(gaps)] @ (
        weights[:, None] * (gaps - gaps[:, :1])
    )
    # Statistics that no series meets leave the estimates less sure than their noise says.
    misfit = np.median(np.abs(gaps[:, 0] / noise)[noise > 1.1 * _LEAST_NOISE].tolist() or 0) / 0.675
    figures = np.exp(x[: 2 * size, None] + max(misfit, 1) * moves[: 2 * size])
    variation = np.array([series.draws(k, x, 50_000).std() for k in range(size)])
    mean, spread = figures[:size], figures[size:] / figures[size:, :1]
    miss = float(np.abs(gaps[evidence.primary, 0]).max())
    mean_gap = float(np.abs(gaps[:, 0]).mean())
    deviation = mean[:, :1] * variation[:, None] * spread
    return Match(mean, deviation, x[2 * size] < 1 / 6, x[2 * size + 1 :], miss, mean_gap)


def _stepped(
    x: Floats,
    system: Floats,
    errors: Floats,
    free: Flags,
    smooth: Flags,
    damping: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """Marquardt's step. The other parameters make up for rounded buffers, and for bounds."""
    system, errors = np.vstack([system, np.diag(damping)]), np.append(errors, 0 * x)
    least, most = np.where(
        smooth, [np.maximum(low - x, -0.7), np.minimum(high - x, 0.7)], [low - x, high - x]
    )
    step, free = np.zeros(len(x)), free.copy()
    while free.any():
        rest = errors - system[:, ~free] @ step[~free]
        step[free] = np.linalg.lstsq(system[:, free], rest, rcond=None)[0]
        beyond = free & ((step < least) | (step > most))
        if not (settled := beyond if beyond.any() else free & ~smooth).any():
            break
        step = np.where(settled & ~smooth, np.round(step), step).clip(least, most)
        free &= ~settled
    return np.asarray(x + step)


def _logarithms(above: Floats, below: Floats, copies: int) -> Floats:
    """A `Figure` for each statistic. They are near 1, so the offset only tames those near 0."""
    above, below = (totals(k.reshape(len(k), copies, -1).sum(axis=1)) for k in (above, below))
    return np.asarray(np.log(above / np.maximum(below, 1e-9) + 0.01))
