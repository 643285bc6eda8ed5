"""Rows of a log of parts that are no visits of their own: repeated, continued or stray ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from ..model.units import DAY
from .hours import LONG_SILENCE
from .records import NONE, Indices, Notes, Visits

_MOSTLY = 0.8


def without_strays(visits: Visits, notes: Notes) -> Visits:
    """Leaves out failed reads, and a few rows far from the rest, as from a clock that was reset."""
    if len(visits) < 100:
        return visits
    # A reader that fails writes the same text each time, such as NOREAD, ???? or 000000.
    counts, some = np.bincount(visits.part), visits.serials[:: len(visits.serials) // 500 + 1]
    failed = np.zeros(len(visits), bool)
    if np.mean([any(map(str.isdigit, serial)) for serial in some]) > 0.97:
        shortest, usual = min(map(len, some[1:] or some)), np.median(counts[visits.part])
        first, last = np.full(len(counts), np.inf), np.full(len(counts), -np.inf)
        np.minimum.at(first, visits.part, visits.end)
        np.maximum.at(last, visits.part, visits.end)
        stay = np.where(counts > 0, last - first, 0)
        long, longest = np.quantile(stay, [0.9, 0.99])
        odd = np.flatnonzero((counts > usual) | (stay > long))
        texts = [
            part
            for part in odd.tolist()
            if ((serial := visits.serials[part]).isalpha() and len(serial) != shortest)
            or not serial.strip("0-?*#. ")
            or (counts[part] > 2 * usual and stay[part] > 10 * longest)
            or (stay[part] > 3 * long and not any(map(str.isdigit, serial)))
        ]
        failed = np.isin(visits.part, texts)
    notes.leave_out("a failed read in place of a serial", failed)
    times = np.sort(visits.end)
    few = len(times) // 100
    far = np.flatnonzero(np.diff(times) > max(times[-1 - few] - times[few], 4 * DAY))
    low = max(times[far[far < few] + 1], default=-np.inf)
    high = min(times[far[far >= len(times) - 1 - few]], default=np.inf)
    stray = (visits.end < low) | (visits.end > high)
    notes.leave_out("long before or after the rest", stray & ~failed)
    return visits.only(~stray & ~failed)


def with_lots_together(visits: Visits) -> Visits:
    """The serials of a lot that is booked as a whole may be stamped one after the other."""
    lot = visits.lots[visits.part]
    rows = np.flatnonzero((lot != NONE) & np.isfinite(visits.start))
    if not len(rows):
        return visits
    key = lot[rows] * len(visits.stations) + visits.station[rows]
    rows, key = rows[order := np.argsort(key, kind="stable")], key[order]
    firsts = np.flatnonzero(np.diff(key, prepend=NONE))
    (first_in, last_in), (first_out, last_out) = (
        (np.minimum.reduceat(times, firsts), np.maximum.reduceat(times, firsts))
        for times in (visits.start[rows], visits.end[rows])
    )
    group = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(rows)))
    booking = np.maximum(last_in - first_in, last_out - first_out)
    whole, station = (booking < 0.15 * (first_out - first_in))[group], visits.station[rows]
    whole &= (np.bincount(station, whole) > _MOSTLY * np.bincount(station))[station]
    start, end = visits.start.copy(), visits.end.copy()
    start[rows[whole]], end[rows[whole]] = first_in[group[whole]], first_out[group[whole]]
    return replace(visits, start=start, end=end)


def require_single_parts(visits: Visits, cycle: float) -> None:
    """Exits that come in bursts at every station show the pace of the booking, not of the work."""
    for station in range(len(visits.stations)):
        gaps = np.diff(visits.end[visits.at(station)])
        between = gaps[(gaps > 10 * cycle) & (gaps < LONG_SILENCE)]
        if len(between) < 10 or between.sum() < 3 * gaps[gaps <= 10 * cycle].sum():
            return
    raise InputError(
        f"the scans come in bursts, {cycle:g} s apart, as when parts are booked by the lot. Count "
        "in lots, with --column 'HEADING=part' for their numbers, or give the batches with --like"
    )


def without_repeats(visits: Visits, notes: Notes) -> Visits:
    """A part's rows at one station become one visit, unless it came back to be worked on again."""
    key = visits.part * len(visits.stations) + visits.station
    if np.diff(np.sort(key)).all():
        return visits
    visits = visits.only(np.lexsort((visits.end, key)))
    again = np.append(False, (np.diff(visits.part) == 0) & (np.diff(visits.station) == 0))
    pause = np.diff(visits.end, prepend=np.nan)
    same = (pause <= visits.resolution) | (visits.start < visits.end - pause - visits.resolution)
    notes.leave_out("duplicates", again & same)
    visits, again = visits.only(~(again & same)), again[~(again & same)]
    direct = again & ~_was_elsewhere(visits)
    # A part that comes from another repeat is on its second way round a loop.
    in_time = np.lexsort((visits.end, visits.part))
    looped = np.zeros(len(visits), bool)
    looped[in_time[1:]] = again[in_time[:-1]] & ~direct[in_time[1:]]
    echoes, continued = np.zeros((2, len(visits)), bool)
    for station in np.unique(visits.station[again]).tolist():
        own, name = visits.at(station), shown(visits.stations[station])
        if direct[own].mean() > 0.4:
            notes.reading.append(f"Of a part's several rows at {name}, the last is its exit")
            continued[own] = direct[own]
        elif np.isfinite(visits.start[own]).mean() > 0.5:
            echoes[own] = direct[own] & np.isnan(visits.start[own])
            echoes[own] &= np.isfinite(visits.start[own - 1])
            continued[own] = _resumed(visits, own, direct & ~echoes)
        else:
            repeats, took_time = _scanned_again(visits, own, again, direct, looped)
            (continued if took_time else echoes)[repeats] = True
            late = own[again[own] & ~continued[own] & ~echoes[own]]
            late = own[again[own] & ~continued[own]] if len(late) < 10 else late  # too few alone
            echoes[late] |= _took_no_turn(visits.end[late], visits.end[own[~again[own]]])
    notes.leave_out("duplicates", echoes)
    notes.leave_out("a visit that goes on in a later row", continued)
    first = np.maximum.accumulate(np.where(continued, 0, np.arange(len(visits))))
    visits = replace(visits, start=visits.start[first])
    return visits.only(~echoes & ~np.append(continued[1:], False))


def _was_elsewhere(visits: Visits) -> Flags:
    """Whether the part has a scan between each row and the one before it."""
    order = np.lexsort((visits.end, visits.part))
    turn = np.empty(len(visits), np.int64)
    turn[order] = np.cumsum(np.diff(visits.end[order], prepend=0) != 0)
    return np.diff(turn, prepend=0) > 1


def _resumed(visits: Visits, own: Indices, direct: Flags) -> Flags:
    """The rows that take up a paused visit: the part has kept its machine meanwhile."""
    rows = own[direct[own]]
    kept = visits.machine[rows] == visits.machine[rows - 1]
    for machine in np.unique(visits.machine[rows]):
        mine, here = own[visits.machine[own] == machine], visits.machine[rows] == machine
        starts, ends = np.sort(visits.start[mine]), visits.end[mine]

        def at_work(time: Floats, starts: Floats = starts, ends: Floats = ends) -> Indices:
            return np.searchsorted(starts, time) - np.searchsorted(ends, time)

        # Had the part left, others would have filled all servers that the station is seen to have.
        servers = np.quantile(at_work(ends - visits.resolution / 2), 0.98)
        kept[here] &= at_work(visits.start[rows[here]] - visits.resolution / 2) < servers
    return np.isin(own, rows[kept]) & (len(rows) > 0 and kept.mean() >= _MOSTLY)


def _took_no_turn(repeats: Floats, firsts: Floats) -> bool:
    """After a real second service, the next part needs its own time before it can leave."""
    if len(repeats) < 3 or len(firsts) < 20:
        return False
    following = np.append(firsts, np.inf)[np.searchsorted(firsts, repeats)] - repeats
    too_soon = np.count_nonzero(following < 0.6 * np.quantile(np.diff(firsts), 0.02))
    return bool(too_soon >= max(3, 0.15 * len(repeats)))


def _scanned_again(
    visits: Visits, own: Indices, again: Flags, direct: Flags, looped: Flags
) -> tuple[Indices, bool]:
    """The repeats that came too soon for a second service, and whether the station waited for them.

    A service lies between the station's other exits. A second scan falls anywhere among them.
    """
    firsts, end = visits.end[own[~again[own]]], visits.end
    gaps = np.diff(firsts)
    if not (gaps > 0).any():
        return own[:0], False
    usual = float(np.median(gaps[gaps > 0]))
    rows = own[again[own]]
    pause = end[rows] - end[rows - 1]
    at_once = rows[direct[rows] & (pause <= 0.1 * np.quantile(gaps[gaps > 0], 0.75))]
    near = direct[rows] | ((pause < 2 * usual) & ~looped[rows])
    rows, pause = rows[near], pause[near]
    if not len(rows):
        return rows, False
    spaces = np.diff(end[own], prepend=-np.inf, append=np.inf)
    room = np.zeros(len(visits))
    room[own] = np.minimum(spaces[:-1], spaces[1:])
    squeezed = np.mean(room[rows] < 0.5 * np.median(room[own[~again[own]]])) > 0.65
    if not squeezed and np.median(pause) > 0.6 * usual:
        return at_once, False
    after = np.append(gaps, usual)[np.searchsorted(firsts, end[rows - 1], side="right") - 1]
    late, noise = np.median(after) - usual, np.ptp(np.quantile(gaps, [0.25, 0.75]))
    return rows, bool(late > max(np.median(pause) / 2, 2 * noise / np.sqrt(len(rows))))
