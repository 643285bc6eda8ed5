"""How many servers a station has, and which of them had each part."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model.checks import Floats, shown
from ..model.errors import InputError
from .passages import Passage
from .records import NONE, Indices, Visits


@dataclass(frozen=True)
class Servers:
    """A station's visits in the order of their starts.

    Attributes:
        server: of each, from 0.
        previous: the visit whose exit freed that server, or NONE.
        job: the same number for the visits of one batch.
        machines: the log's machine for each server, if it names them.
    """

    count: int
    batch: int
    visits: Indices
    server: Indices
    previous: Indices
    job: Indices
    machines: tuple[int, ...] = ()


def find_servers(
    visits: Visits,
    station: int,
    ready: Floats,
    ways_in: list[Passage],
    assembles: bool,
    least: int,
    batch: int | None,
) -> Servers:
    """`ready` is when each visit's part had come, as far as known. `least` is the user's count."""
    own = visits.at(station)
    named, counts = np.unique(visits.machine[own], return_counts=True)
    named = named[(named != NONE) & (counts >= len(own) / (20 * len(named)))]
    batch = batch or _batch_seen(visits, own)
    # Machines that take turns by the shift are not parallel.
    if len(named) > 1 and np.mean(np.diff(visits.machine[own]) != 0) > 0.2 / batch:
        return _by_machine(visits, own, ready, named, batch)
    if batch > 1 and (count := round(_most_at_once(visits, own, [], False) / batch)) > 1:
        lanes = _by_machine(_in_lanes(visits, own, count), own, ready, np.arange(count), batch)
        return replace(lanes, machines=())
    count = 1 if batch > 1 else max(least, _most_at_once(visits, own, ways_in, assembles))
    if count == 1:
        previous, job = _in_turn(visits.end, own, batch)
        return Servers(1, batch, own, np.zeros(len(own), np.int64), previous, job)
    order = _by_start(visits, own, ready, count)
    # First come, first served: the k-th to start takes the server of the (k - count)-th to leave.
    previous = np.append(np.full(min(count, len(own)), NONE), own[:-count])
    server_of = dict(zip(order[:count].tolist(), range(count), strict=False))
    for turn, (visit, before) in enumerate(zip(order.tolist(), previous.tolist(), strict=True)):
        server_of[visit] = server_of.get(before, turn % count)
    server = np.array([server_of[visit] for visit in order.tolist()])
    return Servers(count, 1, order, server, previous, np.arange(len(own)))


def _in_turn(end: Floats, own: Indices, batch: int) -> tuple[Indices, Indices]:
    """For one server's visits, the last of the job before and the number of the job."""
    gaps = np.diff(end[own], prepend=end[own[0]])
    lead = max(range(min(batch, len(own))), key=lambda k: float(np.median(gaps[k::batch])))
    job = (np.arange(len(own)) + (batch - lead) % batch) // batch
    first = np.searchsorted(job, job)
    return np.where(first > 0, own[first - 1], NONE), job


def _by_machine(visits: Visits, own: Indices, ready: Floats, named: Indices, batch: int) -> Servers:
    server = np.minimum(np.searchsorted(named, visits.machine[own]), len(named) - 1)
    unnamed = named[server] != visits.machine[own]
    ends = visits.end[own]
    silences = []
    for each in range(len(named)):
        scans = np.concatenate([ends[:1], ends[(server == each) & ~unnamed], ends[-1:]])
        after = np.clip(np.searchsorted(scans, ends[unnamed]), 1, len(scans) - 1)
        silences.append(scans[after] - scans[after - 1])
    server[unnamed] = np.argmax(silences, axis=0)
    previous, job = np.zeros((2, len(own)), np.int64)
    for each in range(len(named)):
        mine = server == each
        previous[mine], job[mine] = _in_turn(visits.end, own[mine], batch)
    start = np.fmax(np.where(previous == NONE, -np.inf, visits.end[previous]), ready[own])
    order = np.lexsort((ready[own], start))
    job = job * len(named) + server
    return Servers(
        len(named), batch, own[order], server[order], previous[order], job[order], tuple(named)
    )


def _in_lanes(visits: Visits, own: Indices, count: int) -> Visits:
    """Each batch takes the machine that has been free for longest."""
    machine, free = np.full(len(visits), NONE), np.full(count, -np.inf)
    timed = own[np.isfinite(visits.start[own])]
    spans, batch = np.unique([visits.start[timed], visits.end[timed]], axis=1, return_inverse=True)
    lanes = []
    for end in spans[1].tolist():
        lanes.append(lane := int(free.argmin()))
        free[lane] = end
    machine[timed] = np.array(lanes)[batch.ravel()]
    return replace(visits, machine=machine)


def _batch_seen(visits: Visits, own: Indices) -> int:
    """The number of parts that nearly always start, or else leave, one machine with one stamp."""
    scanned = 1 - visits.guessed[own].mean()
    own = own[~visits.guessed[own]]
    times = visits.start[own] if np.isfinite(visits.start[own]).mean() > 0.9 else visits.end[own]
    order = np.lexsort((times, visits.machine[own]))
    gaps = np.abs(np.diff(times[order][np.isfinite(times[order])]))
    cuts = np.flatnonzero(gaps > 1e-5)
    if len(cuts) < 6 or np.median(gaps[cuts]) < 10 * visits.resolution:
        return 1
    sizes = np.diff(cuts)
    size = int(np.argmax(np.bincount(sizes, weights=sizes)))
    is_full = size < 3 or sizes.mean() > 0.975 * scanned * size
    if is_full and sizes[sizes == size].sum() > 0.7 * scanned**size * sizes.sum():
        return size
    if np.median(sizes) >= 3:
        raise InputError(
            f"the parts at {shown(visits.stations[visits.station[own[0]]])} are booked in lots of "
            f"{sizes.min()} to {sizes.max()}, and the model's batch has one size. Count in lots, "
            "with --column 'HEADING=part' for their numbers, or give the batch with --like"
        )
    return 1


def _most_at_once(visits: Visits, own: Indices, ways_in: list[Passage], assembles: bool) -> int:
    """By the visits that overlap, or else by how many places a part moves up in line."""
    timed = own[np.isfinite(visits.start[own])]
    if len(timed):
        starts = np.sort(visits.start[timed])
        gone = np.searchsorted(visits.end[timed], starts + visits.resolution + 1e-5)
        return 1 + most_of(np.arange(len(timed)) - gone)
    moves = []
    for way in ways_in:
        sure = ~visits.guessed[way.put] & ~visits.guessed[way.take]
        left = np.argsort(visits.end[way.take[sure]], kind="stable")
        moves.append(most_of(left - np.arange(len(left))))
    # An assembly's other parts may come in any order, and wait for the main one.
    return 1 + (min if assembles else max)(moves or [0])


def most_of(counts: Indices) -> int:
    """But for a few, which wrong stamps explain."""
    rank = 3 + len(counts) // 200
    return max(int(np.sort(counts)[-rank]), 0) if len(counts) >= rank else 0


def _by_start(visits: Visits, own: Indices, ready: Floats, count: int) -> Indices:
    start = np.where(np.isnan(visits.start[own]), ready[own], visits.start[own])
    known = np.isfinite(start)
    if known.mean() > 0.5:
        start = np.where(
            known, start, np.interp(visits.end[own], visits.end[own][known], start[known])
        )
        return own[np.argsort(start, kind="stable")]
    # A first station has no earlier scan, but serials are often given out in order.
    serials = [visits.serials[part] for part in visits.part[own].tolist()]
    order = np.array(sorted(range(len(own)), key=lambda k: (len(serials[k]), serials[k])))
    return own[order] if np.quantile(np.arange(len(own)) - order, 0.99) < count else own
