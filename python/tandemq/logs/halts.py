"""The times in which several stations stood still at once, which no station's stops explain."""

from __future__ import annotations

import numpy as np

from ..model.errors import InputError
from ..model.units import HOUR
from .clocks import Clock
from .gaps import MATTERS
from .spells import Spells
from .timeline import Timeline


def find_halts(timeline: Timeline, entries: list[int], explained: Spells) -> Spells:
    """Silences in which stations had a part and room, if stops of their own would cost too much."""
    visits, cycle = timeline.visits, timeline.cycle
    scans = np.sort(visits.end[~visits.guessed])
    quiet = np.flatnonzero(np.diff(explained.clock(scans)) > max(4 * cycle, HOUR / 15))
    start, end = scans[quiet], scans[quiet + 1]
    if not len(quiet):
        return Spells()
    begin = np.where(np.isnan(visits.start), timeline.begin, visits.start)
    free = timeline.sure & timeline.judged & np.isnan(timeline.slack) & ~visits.guessed
    resumed = np.full((len(quiet), timeline.route.size), np.nan)
    for station, servers in enumerate(timeline.servers):
        own = visits.at(station)
        after = own[np.minimum(np.searchsorted(visits.end[own], end), len(own) - 1)]
        late = visits.end[after] - end
        held = free[after] & (begin[after] <= start) & (late >= 0)
        held &= late < 4 * cycle * servers.batch
        resumed[held, station] = late[held]
    # Stations that a breakdown has blocked let their parts go at one moment.
    apart = max(3 * visits.resolution, 0.1 * cycle)
    others = (np.diff(np.sort(resumed), axis=1) > apart).sum(axis=1)
    # A first station may have waited for a carrier.
    others *= np.isfinite(np.delete(resumed, entries, axis=1)).sum(axis=1) > 1
    if others @ explained.outside(start, end) <= MATTERS * explained.outside(scans[0], scans[-1]):
        return Spells()
    return Spells(start[others > 0], end[others > 0])


def halts_question(halts: Spells, clock: Clock) -> InputError:
    times = f"{len(halts):,} times, first " * (len(halts) > 1)
    return InputError(
        f"several stations stood still at once, {times}from {clock.shown(halts.start[0])} to "
        f"{clock.shown(halts.end[0])}. Give the working hours with --shift and --break if that is "
        "a break, --gaps starved to leave such times out, or --gaps busy if each station had a "
        "stop of its own"
    )
