"""The order of the machines along the line."""

from __future__ import annotations

import re
from itertools import combinations, permutations

import numpy as np

from ...model.checks import Floats
from .activity import Floor

Order = list[int]


def likely_orders(floor: Floor) -> tuple[list[Order], bool]:
    """The likeliest first, and whether the log leaves little doubt of it.

    Counters look the same both ways, since the free places of a line flow back through it as the
    parts flow forward. The numbers in the names, or else the rows, then give the direction.
    """
    numbers = [tuple(map(int, re.findall(r"\d{1,9}", each.name))) for each in floor.machines]
    listed = list(range(len(numbers)))
    if is_numbered := all(numbers) and len(set(numbers)) == len(numbers):
        listed.sort(key=numbers.__getitem__)
    if len(listed) < 2:
        return [listed], True
    scores = [_by_levels(floor)]
    if floor.has_states:
        scores.insert(0, scores[0] + _by_waits(floor))
    found = [_best_way(score, listed) for score in scores]
    is_seen = _along(scores[0], found[0]) > _along(scores[0], found[0][::-1]) + 0.1
    lead = found[0] if is_seen else listed
    found = [way[:: 1 if lead.index(way[0]) < lead.index(way[-1]) else -1] for way in found]
    is_told = is_seen and any(each.blocked for each in floor.machines)
    if floor.has_states:
        found.insert(len(found) if is_told and not is_numbered else 0, listed)
    return [way for k, way in enumerate(found) if way not in found[:k]], is_numbered or is_told


def _by_levels(floor: Floor) -> Floats:
    """Few parts lie between neighbours, so their progress stays closest. From 0 to 1."""
    grid = np.linspace(0, floor.length, 4000)
    done = np.array([each.progress(grid) for each in floor.machines])
    done /= np.maximum(np.ptp(done, axis=1, keepdims=True), 1)
    steps = done[:, 20:] - done[:, :-20]
    apart = np.array([(steps - own).std(axis=1) for own in steps])
    return np.asarray(1 - np.sqrt(apart / max(apart.max(), 1e-12)))


def _by_waits(floor: Floor) -> Floats:
    """How well each machine does as the one right before each other."""
    machines, margin = floor.machines, 1.01 * floor.resolution
    waits = [(each.running | each.down).gaps(0, floor.length) for each in machines]
    hits, against = np.zeros((2, len(machines), len(machines)))

    def beyond_chance(some: Floats, others: Floats) -> float:
        def count(shift: float) -> int:
            low, high = np.searchsorted(others, [some + shift - margin, some + shift + margin])
            return int(np.count_nonzero(high > low))

        chance = (count(-3 * margin) + count(3 * margin)) / 2
        return float(max(count(0) - chance - 3 * np.sqrt(chance + 1), 0))

    for a, b in permutations(range(len(machines)), 2):
        # A machine that hands on its only part begins to wait as the next one ends its wait.
        hits[a, b] = beyond_chance(waits[a].start, waits[b].end)
        # A part that is taken ends the waits on both sides of a full buffer.
        ends = [(machines[k].blocked or waits[k]).end for k in (a, b)]
        hits[a, b] += beyond_chance(*ends) * (1 if machines[a].blocked else 0.3)
        hits[a, b] /= min(len(waits[a]), len(waits[b])) + 20
        # No machine is blocked while the next is starved.
        blocked, starved = machines[a].blocked, machines[b].starved
        both = np.sum(starved.covered(blocked.end) - starved.covered(blocked.start))
        against[a, b] = np.sqrt(both / (min(blocked.length, starved.length) + floor.length / 1000))
    # All but the last are blocked at times, and all but the first are starved.
    inner = np.sqrt([(each.blocked.length, each.starved.length) for each in machines]).T
    inner = np.minimum(3 * inner / np.maximum(inner.max(axis=1, keepdims=True), 1e-9), 1)
    score = np.sqrt(hits) - 2 * against
    return np.asarray(score + inner[0, :, None] + inner[1])


def _along(score: Floats, way: Order) -> float:
    return float(score[way[:-1], way[1:]].sum())


def _best_way(score: Floats, way: Order) -> Order:
    """Turns stretches round and moves them, for as long as that raises the sum along the way."""
    while True:
        tried = [way]
        for first, end in combinations(range(len(way) + 1), 2):
            stretch, rest = way[first:end], way[:first] + way[end:]
            for place in range(len(rest) + 1) if len(way) <= 12 or len(stretch) <= 2 else (first,):
                tried += [rest[:place] + each + rest[place:] for each in (stretch, stretch[::-1])]
        ways = np.array(tried)
        sums = score[ways[:, :-1], ways[:, 1:]].sum(axis=1)
        if sums.max() <= sums[0] + 1e-9:
            return way
        way = tried[int(sums.argmax())]
