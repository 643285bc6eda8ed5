"""A station's kinds of stop: how often each comes, by which clock, and how long it lasts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.distributions import Constant, Distribution, Exponential
from ..model.stop import Stop
from .blocks import Blocks, Figure, ratio
from .censored import Sample
from .records import NONE, Indices
from .shapes import rounded, shape
from .timeline import Timeline

Basis = Literal["operating", "clock", "cycles"]
FEW = 10  # stops, below which neither their rate nor the shape of their length is known
_MOST_KINDS = 12


@dataclass(frozen=True)
class Kind:
    """`rate` is the stops per unit of the basis: a second of work or of open time, or a cycle."""

    name: str
    basis: Basis
    rate: Figure
    lengths: Sample
    lasts: Distribution

    def stop(self) -> Stop:
        every = round(1 / self.rate[0]) if self.basis == "cycles" else rounded(1 / self.rate[0])
        return Stop(self.name, every=every, lasts=self.lasts, basis=self.basis)


def too_few(station: str, kinds: list[Kind]) -> list[str]:
    """The warnings for stops that were hardly seen."""
    return [
        f"the stop {shown(kind.name)} at {shown(station)} was seen "
        f"{'once' if count == 1 else f'{count} times'}, too few to tell its rate or length"
        for kind in kinds
        if (count := len(kind.lengths)) < FEW and kind.basis != "cycles"
    ]


def counted_stops(timeline: Timeline, station: int) -> dict[int, int]:
    """The reasons whose stops follow every so many parts, as tool changes do, with that number."""
    stops, servers, found = timeline.outages[station], timeline.servers[station], {}
    for reason in np.unique(stops.reason).tolist():
        between, delays = [], []
        for server in range(servers.count):
            exits = np.sort(timeline.left[servers.visits[servers.server == server]])
            starts = stops.start[(stops.reason == reason) & (stops.server == server)]
            done = np.searchsorted(exits, starts + 2 * timeline.visits.resolution + 1e-3)
            between += (np.diff(done) / servers.batch).tolist()
            delays += (starts - exits[done - 1]).tolist()
        if len(between) >= 3 and (usual := float(np.median(between))) >= 1:
            regular = np.mean(np.abs(np.array(between) - usual) <= 0.02 * usual) >= 0.7
            if regular and np.median(delays) <= 2 * timeline.visits.resolution + 1e-3:
                found[reason] = round(usual)
    return found


def logged_kinds(
    timeline: Timeline,
    station: int,
    reasons: list[str],
    resolution: float,
    blocks: Blocks,
    work: Figure,
    bases: dict[str, Basis],
) -> list[Kind]:
    """`work` is the station's time of service, and `bases` are those that the user gave."""
    stops, servers = timeline.outages[station], timeline.servers[station]
    up = servers.count * blocks.elapsed(timeline.closed[station].clock)
    up = np.maximum(up - blocks.total(stops.start, stops.length), work)
    counted, idle = counted_stops(timeline, station), _while_not_working(timeline, station)
    kinds = []
    for name, chosen in groups(stops.reason, stops.length, reasons, set(counted)).items():
        lengths = Sample.of(stops.length[chosen], stops.start[chosen])
        count, reason = blocks.total(stops.start[chosen]), int(stops.reason[chosen][0])
        by_clock = idle[chosen].sum() >= max(2, 0.08 * chosen.sum())
        basis = bases.get(name.casefold(), "clock" if by_clock else "operating")
        if reason in counted:
            basis, rate = "cycles", np.full(len(count), 1 / counted[reason])
        else:
            basis = "clock" if basis == "clock" else "operating"
            rate = ratio(count, up if basis == "clock" else work)
        kinds.append(Kind(name, basis, rate, lengths, length_shape(lengths, resolution)))
    return kinds


def unlogged_kinds(lengths: Sample, rate: float, blocks: Blocks, work: Figure) -> list[Kind]:
    """`rate` is that of all of them, per second of work."""
    kinds = []
    for name, chosen in _by_length(lengths.time, "unlogged stops").items():
        own = lengths.only(chosen)
        seen = ratio(blocks.total(own.when), work)
        scaled = seen / seen[0] * rate * chosen.mean()
        kinds.append(Kind(name, "operating", scaled, own, length_shape(own, 0)))
    return kinds


def length_shape(lengths: Sample, resolution: float) -> Distribution:
    mean = rounded(lengths.mean)
    if len(lengths) >= FEW:
        return shape(lengths, resolution)
    alike = len(lengths) > 1 and np.ptp(lengths.time) <= max(2 * resolution, 0.02 * mean)
    return Constant(mean) if alike else Exponential(mean)


def groups(
    reason: Indices,
    length: Floats,
    names: list[str],
    apart: set[int],
) -> dict[str, Flags]:
    """A group for each reason that costs much time. The rest is split by length."""
    named = [int(code) for code in np.unique(reason) if code != NONE]
    named.sort(key=lambda code: (code not in apart, -length[reason == code].sum()))
    if len(named) > _MOST_KINDS:
        named = [k for k in named[:_MOST_KINDS] if k in apart or (reason == k).sum() >= 3]
    found = {names[code][:200]: reason == code for code in named}
    rest = np.flatnonzero(~np.isin(reason, named))
    for name, chosen in _by_length(length[rest], "other stops" if named else "stops").items():
        own = np.isin(np.arange(len(reason)), rest[chosen])
        found[name] = found.get(name, np.zeros(len(reason), bool)) | own
    return found


def _by_length(length: Floats, name: str) -> dict[str, Flags]:
    """Short jams and long faults, where two exponential times explain the lengths far better."""
    if not len(length):
        return {}
    whole = {name.capitalize(): np.ones(len(length), bool)}
    if len(length) < FEW:
        return whole
    time = length / length.mean()
    weights, means = np.full(2, 0.5), np.array([min(np.median(time), 0.5), max(time.max() / 2, 2)])
    for _ in range(100):  # expectation and maximisation
        density = weights / means * np.exp(-np.minimum(time[:, None] / means, 700))
        belongs = density / density.sum(axis=1, keepdims=True)
        weights = belongs.mean(axis=0)
        means = time @ belongs / belongs.sum(axis=0)
    gain = np.log(density.sum(axis=1)).sum() + time.sum()
    long = belongs[:, 1] > 0.5
    if gain < 5 or means[1] < 4 * means[0] or long.all() or not long.any():
        return whole
    return {f"Short {name}": ~long, f"Long {name}": long}


def _while_not_working(timeline: Timeline, station: int) -> Flags:
    """The stops that began while the server had no part, or during which its part left."""
    stops, servers = timeline.outages[station], timeline.servers[station]
    margin = max(3 * timeline.visits.resolution, 0.05 * timeline.cycle)
    idle = np.zeros(len(stops), bool)
    for server in np.unique(stops.server):
        own, visits = stops.server == server, servers.visits[servers.server == server]
        start, end = stops.start[own], stops.end[own]
        at = visits[np.searchsorted(timeline.visits.end[visits], start + margin) % len(visits)]
        before = timeline.previous[at]
        just_left = np.abs(timeline.visits.end[before] - start) <= margin
        early = (timeline.begin[at] > start + margin) & ~just_left
        idle[own] = timeline.sure[at] & (early | (timeline.visits.end[at] < end - margin))
    return idle
