"""The times in which the line stood still, which may be lack of orders or stops of its own."""

from __future__ import annotations

import numpy as np

from ..model.checks import Floats
from ..model.errors import InputError
from ..model.units import HOUR
from .clocks import Clock
from .records import Visits
from .spells import Spells
from .timeline import Timeline

CHOICES = ("starved", "busy", None)
ANSWER = (
    "Give --gaps starved if it lacked parts, orders or people, or --gaps busy if that time is its "
    "own, as for loading or stops that no log has"
)
_MATTERS = 0.02  # of the open time


def days_off(pauses: Spells, closed: Spells, scans: Floats, clock: Clock, is_busy: bool) -> Spells:
    """The long silences that last a day or join a night. One within a day may be a breakdown."""
    length, lost = pauses.end - pauses.start, closed.outside(pauses.start, pauses.end)
    within = (length < 20 * HOUR) & (length - lost < 2 * HOUR)
    if is_busy:
        return Spells(pauses.start[~within], pauses.end[~within])
    if lost[within].sum() > _MATTERS * closed.outside(scans[0], scans[-1]):
        raise _question("was silent", pauses.start[within], pauses.end[within], lost[within], clock)
    return pauses


def find_gaps(
    visits: Visits, cycle: float, explained: Spells, repair: float | None, clock: Clock, given: bool
) -> Spells:
    """Those for lack of orders, if that is `given` or plain. Else raises a question or finds none.

    `repair` is the mean length of a first station's longest stops as far as the user's line has
    them, or None beside a log of stops.
    """
    first, last = np.full(len(visits.serials), np.inf), np.full(len(visits.serials), -np.inf)
    np.minimum.at(first, visits.part, np.fmin(visits.start, visits.end))
    np.maximum.at(last, visits.part, visits.end + 1e-3)
    parts = np.argsort(first)[: np.isfinite(first).sum()]
    start, end = np.maximum.accumulate(last[parts])[:-1], first[parts][1:]
    length = explained.outside(start, end)
    product = np.zeros(len(visits.serials), np.int64)
    product[visits.part] = visits.product
    is_changeover = (np.diff(product[parts]) != 0) & (length < HOUR)
    gaps = (length > max(10 * cycle, HOUR / 12)) & ~is_changeover
    share = length[gaps].sum() / max(explained.outside(first[parts[0]], last.max()), 1e-9)
    if gaps.sum() > len(parts) / 20 or not gaps.any():  # so many are the waits for arrivals
        return Spells()
    if given:
        return Spells(start[gaps], end[gaps])
    # With exit scans alone, a breakdown of the first station empties the line too.
    new_lot = np.diff(visits.lots[parts]) != 0
    between_lots = new_lot[gaps].all() and new_lot.mean() ** gaps.sum() < 0.01
    # Gaps that only ever come between two orders of one product are waits for the next order.
    if between_lots and not np.diff(product[parts])[gaps].any():
        return Spells(start[gaps], end[gaps])
    long = gaps.sum() > 1 and np.median(length[gaps]) > max(HOUR, 30 * cycle)
    # Breakdowns come in all lengths and at other stations too, and each holds up the first.
    held_up = explained.outside(first[parts][:-1], first[parts][1:]) > 3 * cycle
    alone = gaps.sum() >= max(3, 0.9 * held_up.sum())
    unlike_stops = repair is None or ((long or alone) and np.median(length[gaps]) > 6 * repair)
    if share > _MATTERS and (visits.has_starts or between_lots or unlike_stops):
        raise _question("stood empty", start[gaps], end[gaps], length[gaps], clock)
    return Spells()


def _question(how: str, start: Floats, end: Floats, lost: Floats, clock: Clock) -> InputError:
    return InputError(
        f"the line {how} in {len(lost):,} gap{'s' * (len(lost) > 1)} for {lost.sum() / HOUR:,.1f} "
        f"working hours without a logged stop, first from {clock.shown(start[0])} to "
        f"{clock.shown(end[0])}. {ANSWER}"
    )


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
    if others @ explained.outside(start, end) <= _MATTERS * explained.outside(scans[0], scans[-1]):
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
