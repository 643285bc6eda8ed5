"""Which products share a set-up: a lot is quicker on a machine that has just made its family."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ..records import NONE, Indices
from .centres import Centres
from .operations import Operations

_MOST_ROUTES = 300  # that are grouped; beyond that each is a family of its own
_SURE = 3.0  # standard errors


@dataclass(frozen=True)
class Families:
    """Attributes:
    family: of each route.
    matter: for each work centre, whether its set-ups go by them.
    changes: for each operation, whether its machine had made another family.
    """

    family: Indices
    matter: Flags
    changes: Flags


def find_families(
    found: Operations, centres: Centres, excess: Floats, given: Indices | None, margin: float
) -> Families:
    """`excess` is what a set-up lengthens, and `given` has each route's family if it is known."""
    route, size = found.route[found.order], len(found.routes)
    # Of several idle machines, nothing tells which took the lot.
    is_sure = (np.array(centres.servers)[found.centre] == 1) | (found.machine != NONE)
    is_sure |= found.start - centres.free <= margin
    own = np.flatnonzero(is_sure & (centres.previous != NONE) & np.isfinite(excess))
    score = _scores(excess[own], found.step[own])
    before, after = route[centres.previous[own]], route[own]
    family = np.arange(size) if given is None else given
    if given is None and size <= _MOST_ROUTES:
        family = _grouped(before, after, score, size)
    same = family[before] == family[after]
    by_centre = [
        np.bincount(found.centre[own], weights, len(centres.servers)).astype(float)
        for weights in (score * same, same, np.ones(len(own)))
    ]
    is_real = _saving(*(each.sum() for each in by_centre)) > _SURE + np.sqrt(size * (given is None))
    matter = (_saving(*by_centre) > _SURE) & is_real
    changes = np.ones(len(route), bool)
    for centre in np.flatnonzero(matter).tolist():
        turns = centres.turns[centre]
        if (found.machine[turns] != NONE).all():
            last = centres.previous[turns]
            changes[turns] = (last == NONE) | (family[route[last]] != family[route[turns]])
        else:
            times = found.start[turns] + margin, np.nan_to_num(found.end[turns], nan=np.inf)
            changes[turns] = _changes(*times, family[route[turns]], centres.servers[centre])
    return Families(family, matter, changes)


def come_in_runs(found: Operations, centres: Centres, families: Families, margin: float) -> bool:
    """Whether a machine that goes straight on changes its family less often than by chance.

    That shows a choice by set-up also where the log does not show who waited.
    """
    family, seen, expected = families.family[found.route[found.order]], 0, 0.0
    for centre in np.flatnonzero(families.matter).tolist():
        own = centres.turns[centre]
        shares = np.bincount(family[own], minlength=family.max() + 1) / len(own)
        own = own[found.start[own] - centres.free[own] <= margin]
        seen += int(families.changes[own].sum())
        expected += (1 - shares[family[centres.previous[own]]]).sum()
    return bool(seen < expected - max(_SURE * np.sqrt(expected), 0.1 * expected))


def _scores(values: Floats, step: Indices) -> Floats:
    """Ranks within each step, with a mean of 0 and a variance of up to 1. Ties share theirs."""
    keys, group, ties = np.unique([step, values], axis=1, return_inverse=True, return_counts=True)
    rank = np.cumsum(ties) - ties / 2
    counts = np.bincount(step)
    own = keys[0].astype(np.int64)
    share = (rank - (np.cumsum(counts) - counts)[own]) / counts[own]
    return np.asarray(np.sqrt(12) * (share - 0.5))[group.ravel()]


def _saving(score: Floats, same: Floats, count: Floats) -> Floats:
    """By how many standard errors the lots that follow their own family are quicker."""
    return np.asarray(-score / np.sqrt(np.maximum(same * (1 - same / np.maximum(count, 1)), 1)))


def _grouped(before: Indices, after: Indices, score: Floats, size: int) -> Indices:
    """Joins the two families that raise the saving most, until none do."""
    sums, counts = (
        np.bincount(before * size + after, weights, size**2).reshape(size, size).astype(float)
        for weights in (score, np.ones(len(score)))
    )
    sums, counts, family, whole = sums + sums.T, counts + counts.T, np.arange(size), counts.sum()
    while True:
        inside, pairs = np.trace(sums) / 2, np.trace(counts) / 2
        gains = _saving(inside + sums, pairs + counts, whole) - _saving(inside, pairs, whole)
        np.fill_diagonal(gains, 0)
        a, b = np.unravel_index(np.argmax(gains), gains.shape)
        if gains[a, b] <= 1e-9:
            return np.unique(family, return_inverse=True)[1]
        family[family == b] = a
        for table in (sums, counts):
            table[a] += table[b]
            table[:, a] += table[:, b]
            table[b] = table[:, b] = 0


def _changes(start: Floats, end: Floats, family: Indices, servers: int) -> list[bool]:
    """An idle machine that is set up for the lot takes it, or else the one that is idle longest."""
    free, made, changes = [-np.inf] * servers, [NONE] * servers, []
    for begins, ends, own in zip(start.tolist(), end.tolist(), family.tolist(), strict=True):
        ready = (k for k in range(servers) if made[k] == own and free[k] <= begins)
        server = min(ready, key=free.__getitem__, default=free.index(min(free)))
        changes.append(made[server] != own)
        free[server], made[server] = ends, own
    return changes
