"""Tells by the scans which rows of a log of stops are none, whatever the log calls them."""

from __future__ import annotations

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from .records import NONE, Indices, Notes, Stoppages
from .spells import Spells
from .states import giving
from .timeline import Timeline

_FEWEST = 5  # rows that show what a reason stands for
_MOST_REASONS = 200


def true_stops(timeline: Timeline, log: Stoppages, station: Indices, notes: Notes) -> Flags:
    """`station` is each row's, or NONE. Raises a question where the scans leave it open."""
    margin = 1.5 * max(log.resolution, timeline.visits.resolution) + 0.02 * timeline.cycle
    length, touched, made, usual, waited = np.zeros((5, len(station)))
    exits = np.bincount(timeline.visits.station)
    for each in np.unique(station[station != NONE]).tolist():
        rows, closed = np.flatnonzero(station == each), timeline.closed[each]
        start, end, servers = log.start[rows], log.end[rows], timeline.servers[each]
        left = np.sort(timeline.left[servers.visits])
        length[rows] = closed.outside(start, end)
        if margin < 0.15 * timeline.cycle:
            waited[rows] = _near(end, _ends_of_waits(timeline, each, margin), margin)
        if servers.count == 1:
            touched[rows] = np.searchsorted(left, end + margin) - np.searchsorted(
                left, start + margin
            )
            # A finished job may leave a server that is down.
            inside = np.searchsorted(left, end - margin) - np.searchsorted(left, start + margin)
            made[rows] = np.maximum(inside - servers.batch, 0)
            rate = len(left) / max(closed.outside(left[0], left[-1]), 1e-9)
            usual[rows] = np.maximum(rate * (length[rows] - 2 * margin) - servers.batch, 0)
    kept, judged = station != NONE, (length > 1e-4) & ~log.settled
    reasons, counts = np.unique(log.reason[judged], return_counts=True)
    for reason in reasons[np.argsort(-counts)][:_MOST_REASONS].tolist():
        own = judged & (log.reason == reason)
        word = log.reasons[reason] if reason != NONE else ""
        named = f"the rows {shown(word)}" if word else "the rows without a reason"
        waits = waited[own].mean() if own.sum() >= _FEWEST else 0
        share = (np.bincount(station[own], touched[own], len(exits)) / exits).max()
        is_running = share > 0.6 and word and len(log.reasons) > 1
        if is_running or (waits >= 0.85 and word):
            what = "waiting for parts or for room" if waits >= 0.85 else "work"
            notes.reading.append(f"The scans show that {named} are {what}, and no stops")
            notes.leave_out("states that are no stops, such as starved or blocked", own)
            kept &= log.reason != reason
        elif waits > 0.4 and own.sum() >= 2 * _FEWEST:
            finding = f"{waits:.0%} of {named} end just as their station gets a part or room"
            raise _question(f"{finding}, so they may be waits and no stops", word, "waiting")
        elif made[own].sum() > max(0.5 * usual[own].sum(), 10, 0.01 * exits.max()):
            finding = (
                f"{made[own].sum():,.0f} parts left their station during {named}. If the clocks of "
                "the two logs differ, give the stamps their zones"
            )
            raise _question(finding, word, "running")
        elif _share_at_all(timeline, log, station, own) > 0.02:
            finding = f"{named} stop every station at once, which the model's stops do not"
            raise _question(finding, word, "closed")
    return np.asarray(kept)


def _question(finding: str, word: str, meaning: str) -> InputError:
    if not word:
        return InputError(
            f"{finding}. Name the column of their reasons or states with "
            "--column 'HEADING=reason', or leave out the rows that are no stops"
        )
    return InputError(
        f"{finding}. Say what they are with {giving(word, meaning)} or {giving(word, 'stop')}"
    )


def _near(times: Floats, moments: Floats, margin: float) -> Flags:
    moments = np.sort(moments)
    first, last = np.searchsorted(moments, [times - margin, times + margin])
    return np.asarray(first < last)


def _ends_of_waits(timeline: Timeline, station: int, margin: float) -> Floats:
    """When a part came to the idle station, and when one left just as a later station made room."""
    own = timeline.servers[station].visits
    came = own[timeline.begin[own] > timeline.free[own]]
    started = timeline.visits.start[came]
    later = timeline.route.reaches[station] & (np.arange(timeline.route.size) != station)
    taken = timeline.left[later[timeline.visits.station]]
    left = timeline.left[own]
    return np.concatenate(
        [timeline.begin[came], started[np.isfinite(started)], left[_near(left, taken, margin)]]
    )


def _share_at_all(timeline: Timeline, log: Stoppages, station: Indices, own: Flags) -> float:
    """The share of the open time in which these rows stop all stations, if they mostly do."""
    if (size := timeline.route.size) == 1 or len(np.unique(station[own])) < size:
        return 0
    each = [
        Spells(log.start[own & (station == k)], log.end[own & (station == k)]) for k in range(size)
    ]
    edges = np.unique([log.start[own], log.end[own]])
    down = np.array([spells.outside(edges[:-1], edges[1:]) < 1e-4 for spells in each])
    closed, end = timeline.closed[0], timeline.visits.end
    time = closed.outside(edges[:-1], edges[1:])
    together = time @ down.all(axis=0)
    is_common = together > 0.5 * (time @ down.any(axis=0))
    return float(is_common * together / closed.outside(end.min(), end.max()))
