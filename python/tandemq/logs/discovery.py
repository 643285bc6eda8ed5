"""Finds the route from the order in which parts pass the stations."""

from __future__ import annotations

from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from .feeders import coincidence
from .records import Indices, Visits
from .route import OF_SHOPS, Pair, Route

_MOST_VISITS = 60_000  # that are looked at, apart from those of parts on rare ways
_CANDIDATES = 10  # of the later stations, that are tried as the one that a feeder waits for


def find_route(visits: Visits, cycle: float) -> Route:
    """`visits` are in the order of their ends."""
    some = _some(visits)
    count = len(visits.stations)
    parts, row = np.unique(some.part, return_inverse=True)
    first = np.full((len(parts), count), np.nan)
    first[row[::-1], some.station[::-1]] = some.end[::-1]
    precedes = _precedence(first, cycle)
    steps, together = _steps(some, precedes)
    steps = Counter({k: n for k, n in steps.items() if not _is_missed(k, steps, first)})
    traffic = np.bincount(some.station, minlength=count)
    links = {pair for pair, n in steps.items() if n >= 0.02 * traffic[list(pair)].min()}
    links -= {(u, v) for u, v in links if u == v and steps[u, v] < 3}
    divides = {u for u in range(count) if together["out", u] > traffic[u] / 2}
    divides = {u for u in divides if sum(source == u for source, _ in links) > 1}
    assembles = {v for v in range(count) if together["in", v] > traffic[v] / 2}
    route = Route(count, dict.fromkeys(sorted(links), 1), frozenset(assembles), frozenset(divides))
    takes = _Takes(some, row, first, precedes, cycle)
    return _connected(_with_feeders(route, takes, traffic), takes, visits)


def _some(visits: Visits) -> Visits:
    if len(visits) <= _MOST_VISITS:
        return visits
    chosen = np.zeros(len(visits.serials), bool)
    chosen[visits.part[:_MOST_VISITS]] = True
    for station in range(len(visits.stations)):
        chosen[visits.part[visits.station == station][:50]] = True
    return visits.only(chosen[visits.part])


def _precedence(first: Floats, cycle: float) -> Flags:
    """Whether parts reach one station before another. Clocks that differ may swap close scans."""
    count = first.shape[1]
    precedes = np.zeros((count, count), bool)
    for station in range(count):
        lead = first - first[:, station, None]
        both = np.isfinite(lead).sum(axis=0)
        ahead, behind = (lead > 0).sum(axis=0), (lead < 0).sum(axis=0)
        far_behind = (lead < -cycle / 2).sum(axis=0)
        precedes[station] = (ahead > 2 * behind) & (far_behind <= 0.04 * both)
    return precedes


def _steps(visits: Visits, precedes: Flags) -> tuple[Counter[Pair], Counter[tuple[str, int]]]:
    """How often parts went straight from one station to another, and came or went two ways."""

    @cache
    def direct(stations: frozenset[int]) -> list[Pair]:
        own = np.array(sorted(stations))
        order = precedes[np.ix_(own, own)].astype(np.float32)
        found = np.argwhere((order > 0) & (order @ order == 0))
        return [(int(own[a]), int(own[b])) for a, b in found]

    order = np.argsort(visits.part, kind="stable")
    cuts = np.flatnonzero(np.diff(visits.part[order])) + 1
    ways = Counter(tuple(way.tolist()) for way in np.split(visits.station[order], cuts))
    steps, together = Counter[Pair](), Counter[tuple[str, int]]()
    for way, parts in ways.items():
        pairs, once = [], frozenset(way)
        if len(once) < len(way):
            times = Counter(way)
            again = [k for k, station in enumerate(way) if times[station] > 1]
            head, tail = way[: again[0] + 1], way[again[-1] :]
            pairs = list(pairwise(way[again[0] : again[-1] + 1]))
            forward = [*direct(frozenset(head)), *direct(frozenset(tail))]
        else:
            forward = direct(once)
        for pair in (*pairs, *forward):
            steps[pair] += parts
        for side, ends in (("out", [u for u, _ in forward]), ("in", [v for _, v in forward])):
            for station in {station for station in ends if ends.count(station) > 1}:
                together[side, station] += parts
    return steps, together


def _is_missed(step: Pair, steps: Counter[Pair], first: Floats) -> bool:
    """A part whose scan was missed keeps its place in line. One that takes a short cut does not."""
    source, target = step
    usual = {pair for pair, count in steps.items() if steps[step] < 0.4 * count}
    nexts = [v for u, v in usual if u == source and v not in step]
    for via in nexts:
        onward = {via}
        for _ in range(3):
            onward |= {v for u, v in usual if u in onward and v != source}
        if (via, target) not in usual and (target not in onward or steps[step] > 0.05 * len(first)):
            continue
        both = first[np.isfinite(first[:, source] + first[:, target])]
        both = both[np.argsort(both[:, source], kind="stable")]
        through = np.isfinite(both[:, via])
        overtook = np.diff(both[:, target]) < 0
        skipping, others = (
            overtook[through[:-1] & ~through[1:]],
            overtook[through[:-1] & through[1:]],
        )
        if len(skipping) < 5 or not len(others) or skipping.mean() < others.mean() + 0.25:
            return True
    return False


class _Takes:
    """Tells how many of one station's exits fall on the moments at which another takes a part."""

    def __init__(
        self,
        visits: Visits,
        row: Indices,
        first: Floats,
        precedes: Flags,
        cycle: float,
    ) -> None:
        self.visits, self.row, self.first, self.precedes = visits, row, first, precedes
        self.cycle = cycle

    def coinciding(self, source: int, target: int) -> Flags:
        visits, own = self.visits, self.visits.at(target)
        others = self.precedes[:, target] & (np.arange(len(self.precedes)) != source)
        earlier = np.fmax.reduce(self.first[self.row[own]][:, others], axis=1, initial=-np.inf)
        taken = np.maximum(np.append(-np.inf, visits.end[own[:-1]]), earlier)
        taken = np.where(np.isnan(visits.start[own]), taken, visits.start[own])
        fed = visits.at(source)
        exits = [visits.end[fed], np.append(visits.start[fed[1:]], np.nan)]
        found = [coincidence(left, np.sort(taken), visits.resolution, self.cycle) for left in exits]
        return max((hits for hits, _ in found), key=np.count_nonzero)


def _with_feeders(route: Route, takes: _Takes, traffic: Indices) -> Route:
    """A feeder that scans the main part's serial runs ahead of stations that it does not feed.

    The one that it does feed is the one that it waits for.
    """
    links = dict(route.links)
    for source in range(route.size):
        targets = route.after(source)
        if not targets or any(route.loops((source, target)) for target in targets):
            continue
        if len(targets) > 1 and source not in route.divides:
            continue
        later = [v for v in np.argsort(route.phase).tolist() if route.reaches[source, v]][1:]
        later = [v for v in later if v in targets or traffic[v] > 0.7 * traffic[source]]
        hits = {v: takes.coinciding(source, v) for v in {*later[:_CANDIDATES], *targets}}
        share = {v: float(hit.mean()) for v, hit in hits.items()}
        best = next(v for v in later if share.get(v, 0) >= 0.95 * max(share.values()))
        if share[best] < 0.05:
            continue
        if best not in targets and share[best] < max(0.15, 1.5 * max(share[v] for v in targets)):
            best = max(targets, key=share.__getitem__)
        for target in targets:
            if target != best and (hits[target] & ~hits[best]).mean() < 0.05:
                del links[source, target]
        links[source, best] = 1
    moved = {target for _, target in links.keys() - route.links.keys()}
    changed = Route(route.size, links)
    assembles = {v for v in route.assembles | moved if len(changed.before(v)) > 1}
    divides = {u for u in route.divides if len(changed.after(u)) > 1}
    return Route(route.size, links, frozenset(assembles), frozenset(divides))


def _connected(route: Route, takes: _Takes, visits: Visits) -> Route:
    """Joins feeders with serials of their own to the stations that they wait for."""
    traffic = np.bincount(visits.station, minlength=route.size)
    while True:
        both_ways = {**route.links, **{(v, u): 1 for u, v in route.links}}
        joined = Route(route.size, both_ways).reaches
        if joined.all():
            return route
        ends = [u for u in range(route.size) if not route.after(u)]
        pairs = [
            (u, v)
            for u in ends[: 2 * _CANDIDATES]
            for v in range(route.size)
            if not joined[u, v] and traffic[u] > 0.7 * traffic[v]
        ]
        shares = {
            pair: takes.coinciding(*pair).sum() / len(takes.visits.at(pair[1])) for pair in pairs
        }
        best = max(shares.values(), default=0)
        if best < 0.15:
            apart = [visits.stations[int(k)] for k in (0, np.argmin(joined[0]))]
            raise InputError(
                f"this is no flow of parts along one route: no regular way joins {shown(apart[0])} "
                f"and {shown(apart[1])}. Give the log of one line, or its links with --like. "
                f"{OF_SHOPS}"
            )
        source, target = min(
            (pair for pair in pairs if shares[pair] >= 0.95 * best), key=lambda p: route.phase[p[1]]
        )
        quantity = max(round(traffic[source] / traffic[target]), 1)
        assembles = route.assembles | ({target} if route.before(target) else set())
        route = Route(
            route.size, {**route.links, (source, target): quantity}, assembles, route.divides
        )
