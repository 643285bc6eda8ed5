"""Finds a buffer's size, and the parts that waited for a place in it.

With b places, part k cannot leave a station before the next station has taken part k - b. If it
leaves at that very moment, it was blocked. Two clocks that differ shift all such coincidences by
the same offset.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model.checks import Flags, Floats

_WITNESSES = (6, 60)  # the fewest and the most parts by which a size is tested
_LARGEST_JITTER = 0.1  # of a scan's delay, in cycles


@dataclass(frozen=True)
class Fill:
    """What the log shows of one buffer.

    Attributes:
        places: its size if it is `seen` to fill, and else the most that it held.
        offset: by how much the clock before it is ahead of the one behind it.
        room: when each part could leave at the earliest, on the clock before the buffer.
        width: how long after that a blocked part may be stamped.
        blocked: whether each part left within that width.
    """

    places: int
    seen: bool
    offset: float
    room: Floats
    width: float
    blocked: Flags


@dataclass(frozen=True)
class Traffic:
    """The parts that passed a buffer, in their order.

    Attributes:
        left: when each left the station before it.
        taken: when the station behind it was ready to take each.
        sure: whether that moment is known, and no guess.
        leeway: gives the working time that each part had until a moment.
        cycle: the line's, which bounds the errors of its clocks on a rare way too.
    """

    left: Floats
    taken: Floats
    sure: Flags
    leeway: Callable[[Floats], Floats]
    resolution: float
    cycle: float

    def room(self, places: int) -> Floats:
        shift = min(places, len(self.left))
        known = np.where(self.sure, self.taken, np.nan)
        return np.append(np.full(shift, -np.inf), known[: len(known) - shift])


def find_fill(traffic: Traffic, expected: float | None = None) -> Fill:
    """`expected` is the size that the user gave, which serves where the log shows none."""
    most = _most_held(traffic)
    sizes = set(range(max(most - 3, 0), most + 2))
    if expected is not None and expected < len(traffic.left):
        sizes.add(int(expected))
    gaps = np.diff(traffic.left[np.isfinite(traffic.left)])
    cycle = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else math.inf
    # With constant times, one place more looks like a clock that is one cycle ahead.
    steady = len(gaps) and np.ptp(np.quantile(gaps, [0.25, 0.75])) <= 0.1 * cycle
    cycle = min(cycle, traffic.cycle)
    found = [fill for size in sorted(sizes) if (fill := _tested(traffic, size, cycle))]
    near = [fill for fill in found if abs(fill.offset) < 0.45 * cycle]
    if found := near or ([] if steady else [f for f in found if abs(f.offset) < 3 * cycle]):
        return max(found, key=lambda fill: (int(fill.blocked.sum()), -abs(fill.offset)))
    places = most if expected is None else int(max(min(expected, len(traffic.left)), most))
    room, width = traffic.room(places), _slop(0)
    return Fill(most, False, 0, room, width, traffic.left - room <= width)


def _slop(width: float) -> float:
    return width + 1e-5  # dates as floats are only that exact


def _most_held(traffic: Traffic) -> int:
    known = np.flatnonzero(np.isfinite(traffic.left))
    taken = np.sort(traffic.taken[~np.isnan(traffic.taken)])
    gone = np.searchsorted(taken, traffic.left[known] + _slop(0), side="right")
    arrived = np.cumsum(~np.isnan(traffic.taken))[known]
    levels = np.sort(arrived - gone)
    return max(int(levels[-1 - len(levels) // 2000]), 0) if len(levels) else 0


def _tested(traffic: Traffic, places: int, cycle: float) -> Fill | None:
    """The parts that had most time are the ones that a full buffer would have held up."""
    room = traffic.room(places)
    known = np.flatnonzero(np.isfinite(room) & np.isfinite(traffic.left))
    leeway = traffic.leeway(np.where(np.isfinite(room), room, np.nan))[known]
    known, leeway = known[np.isfinite(leeway)], leeway[np.isfinite(leeway)]
    if len(known) < 2:
        return None
    delay = (traffic.left - room)[known]
    longest = np.argsort(-leeway, kind="stable")
    for count in (_WITNESSES[1], 3 * _WITNESSES[0], _WITNESSES[0]):
        window = _coincidence(delay[longest[:count]], traffic.resolution, cycle)
        if window is None:
            continue
        offset, width = window
        inside = np.abs(delay - offset) <= width
        too_early = np.count_nonzero(delay < offset - width)
        if too_early > min(0.03 * len(known), 0.2 * inside.sum()):
            continue
        # An unblocked part's delay falls as its leeway grows. A blocked part's does not.
        exact = abs(offset) + width < 2 * _slop(0)
        if exact or leeway[inside].std() > 4 * max(delay[inside].std(), traffic.resolution / 2):
            room = room + offset
            return Fill(places, True, offset, room, width, traffic.left - room <= width)
    return None


def _coincidence(delay: Floats, resolution: float, cycle: float) -> tuple[float, float] | None:
    """The middle and the half-width of the cluster that holds most of these delays."""
    if len(delay) >= 2 and np.mean(np.abs(delay) < _slop(0)) >= 0.8:
        strays = (np.abs(delay) >= _slop(0)) & (np.abs(delay) < 1.5 * resolution)
        if not strays.any():
            return 0.0, _slop(0)
    if len(delay) < _WITNESSES[0]:
        return None
    middle = float(np.quantile(delay, 0.5, method="lower"))
    spread = float(np.quantile(np.abs(delay - middle), 0.7))
    if spread > max(_LARGEST_JITTER * cycle / 2, _slop(resolution)):
        return None
    reach = _slop(resolution if spread <= _slop(resolution) else 4 * spread)
    if np.ptp(delay[np.abs(delay - middle) <= 3 * reach]) > _slop(resolution):
        reach = max(reach, _slop(3 * spread))
    offset = float(delay[np.abs(delay - middle) <= reach].mean())
    return offset, reach + abs(offset - middle)
