"""The times in which the line stood still, which may be lack of orders or stops of its own."""

from __future__ import annotations

import numpy as np

from ..model.checks import Floats
from ..model.errors import InputError
from ..model.units import HOUR
from .clocks import Clock
from .records import Visits
from .spells import Spells

CHOICES = ("starved", "busy", None)
ANSWER = (
    "Give --gaps starved if it lacked parts, orders or people, or --gaps busy if that time is its "
    "own, as for loading or stops that no log has"
)
MATTERS = 0.02  # of the open time


def days_off(pauses: Spells, closed: Spells, scans: Floats, clock: Clock, is_busy: bool) -> Spells:
    """The long silences that last a day or join a night. One within a day may be a breakdown."""
    length, lost = pauses.end - pauses.start, closed.outside(pauses.start, pauses.end)
    within = (length < 20 * HOUR) & (length - lost < 2 * HOUR)
    if is_busy:
        return Spells(pauses.start[~within], pauses.end[~within])
    if lost[within].sum() > MATTERS * closed.outside(scans[0], scans[-1]):
        raise _question("was silent", pauses.start[within], pauses.end[within], lost[within], clock)
    return pauses


def find_gaps(
    visits: Visits, cycle: float, explained: Spells, repair: float | None, clock: Clock, given: bool
) -> Spells:
    """Unless it is `given` that they are for lack of orders, raises a question or finds none.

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
    long = gaps.sum() > 1 and np.median(length[gaps]) > max(HOUR, 30 * cycle)
    # Breakdowns come in all lengths and at other stations too, and each holds up the first.
    held_up = explained.outside(first[parts][:-1], first[parts][1:]) > 3 * cycle
    alone = gaps.sum() >= max(3, 0.9 * held_up.sum())
    unlike_stops = repair is None or ((long or alone) and np.median(length[gaps]) > 6 * repair)
    if share > MATTERS and (visits.has_starts or between_lots or unlike_stops):
        raise _question("stood empty", start[gaps], end[gaps], length[gaps], clock)
    return Spells()


def _question(how: str, start: Floats, end: Floats, lost: Floats, clock: Clock) -> InputError:
    return InputError(
        f"the line {how} in {len(lost):,} gap{'s' * (len(lost) > 1)} for {lost.sum() / HOUR:,.1f} "
        f"working hours without a logged stop, first from {clock.shown(start[0])} to "
        f"{clock.shown(end[0])}. {ANSWER}"
    )
