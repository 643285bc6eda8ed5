"""The machines of each work centre: how many, when each was free, and how they choose a lot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ..records import NONE, Indices, picked
from ..servers import most_of
from .operations import Operations, groups_of
from .reading import Confirmations

Rank = Callable[[Indices, Indices], Floats]  # of lots when others start, the least first
_QUEUE = 12  # of the lots that start next, those that a choice is set against


@dataclass(frozen=True)
class Centres:
    """Attributes:
    servers, turns: for each work centre, its machines and its operations in the order of starts.
    previous: for each operation, the one whose end left a machine free for it, or NONE.
    free: when that was.
    """

    servers: list[int]
    turns: list[Indices]
    previous: Indices
    free: Floats


def centres_of(log: Confirmations, found: Operations) -> Centres:
    servers, turns, previous = [], [], np.full(len(found.order), NONE)
    rows, end = groups_of(log.centre, len(log.centres)), np.nan_to_num(found.end, nan=np.inf)
    for centre, own in enumerate(groups_of(found.centre, len(rows))):
        own = own[np.isfinite(found.start[own])]
        own = own[np.argsort(found.start[own], kind="stable")]
        done = rows[centre][log.end[rows[centre]] > log.start[rows[centre]]]
        starts, ends = np.sort(log.start[done]), np.sort(log.end[done])
        gone = np.searchsorted(ends, starts + log.resolution + 1e-5)
        count = 1 + most_of(np.arange(len(done)) - gone)
        named, uses = np.unique(found.machine[own], return_counts=True)
        named = named[(named != NONE) & (uses >= len(own) / (20 * max(len(named), 1)))]
        if len(named) >= count:
            count = len(named)
            for mine in (own[found.machine[own] == machine] for machine in named):
                previous[mine[1:]] = mine[:-1]
        else:  # the k-th to start takes the machine of the (k - count)-th to end
            previous[own[count:]] = own[np.argsort(end[own], kind="stable")][:-count]
        servers.append(count)
        turns.append(own)
    return Centres(servers, turns, previous, picked(found.end, previous, -np.inf))


def find_rule(
    centres: Centres, start: Floats, ready: Floats, margin: float, ranks: dict[str, Rank]
) -> str | None:
    """The rule that the choices keep, where first come, first served does not explain them."""
    chosen, passed = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for own in centres.turns:
        for ahead in range(1, _QUEUE + 1):
            first, later = own[:-ahead], own[ahead:]
            waited = (ready[later] < start[first] - margin) & (start[later] > start[first] + margin)
            chosen.append(first[waited])
            passed.append(later[waited])
    first, later = np.concatenate(chosen), np.concatenate(passed)
    if len(first) < 30:
        return None

    def broken(wrong: Flags) -> float:
        return len(np.unique(first[wrong])) / len(np.unique(first))

    jumped = ready[later] < ready[first] - margin
    # A rule has to explain why a lot went ahead of its turn, and a tie does not.
    shares = {}
    for rule, rank in ranks.items():
        taken, left = rank(first, first), rank(first, later)
        shares[rule] = broken((left < taken) | (jumped & ~(left > taken)))
    best = min(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] < 0.7 * broken(jumped) - 0.03 else None
