"""Each step's set-up, run and move, from the times of its operations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ..records import NONE
from .centres import Centres
from .families import Families
from .operations import Operations, groups_of

_FEWEST = 5  # lots that show how a time varies


@dataclass(frozen=True)
class Times:
    """A mean and an SCV for each step, as rows.

    Attributes:
        run: of a lot.
        setups: the share of each step's lots that were set up.
    """

    run: Floats
    setup: Floats
    setups: Floats


def means_by_step(found: Operations, values: Floats, chosen: Flags) -> tuple[Floats, ...]:
    """The count, the mean and the variance. The mean of none is 0."""
    step, values, steps = found.step[chosen], values[chosen], len(found.step_route)
    count = np.bincount(step, minlength=steps).astype(float)
    mean = np.bincount(step, values, steps) / np.maximum(count, 1)
    squares = np.bincount(step, (values - mean[step]) ** 2, steps)
    return count, mean, squares / np.maximum(count - 1, 1)


def per_lot_and_piece(found: Operations, used: Flags, pieces: Floats) -> tuple[Floats, Floats]:
    """Where the lots of a step differ in size, the line through their times. Else 0 and 0."""
    fixed, each = np.zeros((2, len(found.step_route)))
    for step, own in enumerate(groups_of(np.where(used, found.step, NONE), len(fixed))):
        size, time = pieces[own], found.work[own]
        if len(own) >= 2 * _FEWEST and size.std() > 0.1 * size.mean():
            # Long runs vary most, so each lot counts by the inverse of its size.
            _, intercept = np.polyfit(size, time, 1, w=1 / (size + size.mean()))
            fixed[step] = np.clip(intercept, 0, 0.95 * time.mean())
            each[step] = (time.mean() - fixed[step]) / size.mean()
    return fixed, each


def times_of(
    found: Operations, used: Flags, families: Families, fixed: Floats, planned: Floats
) -> Times:
    """`fixed` does not grow with the lot. `planned` is the set-up's share of a standard time."""
    count, whole, variance = means_by_step(found, found.work, used)
    if np.isfinite(found.setup[used]).all():
        variance = means_by_step(found, found.work - found.setup, used)[2]
        changed, setup, spread = means_by_step(found, found.setup, used & families.changes)
        share = np.where(changed > 0, changed / np.maximum(count, 1), 1)
        run = whole - share * setup
        return Times(_with_scv(count, run, variance), _with_scv(changed, setup, spread), share)
    setup, share = np.where(fixed > 0, fixed, planned * whole), np.ones(len(count))
    (changed, long, _), (kept, short, _) = (
        means_by_step(found, found.work, used & (families.changes == each))
        for each in (True, False)
    )
    by_family = means_by_step(found, families.matter[found.centre].astype(float), used)[1] > 0.5
    if by_family.any():
        seen = by_family & (np.minimum(changed, kept) >= _FEWEST)
        usual = np.median(((long - short) / np.maximum(long, 1e-9))[seen]) if seen.any() else 0
        extra = np.clip(np.where(seen, long - short, usual * long), 0.01 * whole, 0.98 * long)
        setup = np.where(by_family, extra, setup)
        share = np.where(by_family, changed / np.maximum(count, 1), share)
        runs = found.work - setup[found.step] * families.changes
        variance = means_by_step(found, runs, used)[2]
    run = _with_scv(count, whole - share * setup, variance)
    return Times(run, np.array([setup, 0 * setup]), share)


def _with_scv(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """A step with few lots varies as the others do."""
    scv = variance / np.maximum(mean, 1e-9) ** 2
    freedom = np.maximum(count - 1, 0) * (mean > 0)
    usual = scv @ freedom / max(freedom.sum(), 1)
    return np.array([mean, np.minimum(np.where(count >= _FEWEST, scv, usual), 100)])


def moves_of(found: Operations, centres: Centres, margin: float) -> Floats:
    """The delay after each step, as seen by the lots for which the next machine stood ready."""
    gap = np.full(len(found.order), np.nan)
    ready, after = np.zeros(len(gap), bool), np.flatnonzero(found.before != NONE)
    gap[found.before[after]] = np.maximum(found.open_time(found.came, found.start), 0)[after]
    ready[found.before[after]] = (centres.free <= found.came + margin)[after]
    count, mean, variance = means_by_step(found, gap, ready & np.isfinite(gap))
    least = np.full(len(count), np.inf)
    np.fmin.at(least, found.step, gap)
    usual = count @ mean / max(count.sum(), 1)
    mean = np.where(count > 0, mean, np.minimum(usual, np.where(np.isinf(least), 0, least)))
    return _with_scv(count, np.where(mean > margin, mean, 0), variance)


def lags_of(found: Operations, centres: Centres, ready: Floats, margin: float) -> Floats:
    """For each work centre, the time for which a machine stands although a lot has long waited."""
    lag = np.maximum(found.open_time(centres.free, found.start), 0)
    waited = (ready < centres.free - margin) & np.isfinite(lag)
    sums, counts = (
        np.bincount(found.centre[waited], each, len(centres.servers))
        for each in (lag[waited], None)
    )
    mean = sums / np.maximum(counts, 1)
    return np.where((counts >= _FEWEST) & (mean > margin), mean, 0)
