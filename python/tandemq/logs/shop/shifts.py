"""The shifts of a shop and of each work centre, from the times at which nothing is confirmed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.calendar import Calendar
from ...model.checks import Floats, shown
from ...model.errors import InputError
from ...model.units import DAY, HOUR, WEEK
from ..clocks import Clock
from ..hours import LONG_SILENCE, Hours
from ..spells import Spells
from .operations import groups_of
from .reading import Confirmations
from .standards import Standards

_SLOT = HOUR / 2
_QUIET = 0.05  # of the usual stamps, which leaves room for a little overtime
_STRAY = 0.02  # of the stamps, which may fall outside the true hours
_LEAST_CLOSED = 2 * HOUR
_LEAST_MISSING = 20  # stamps, so that a silence is no chance
_LEAST_HELD = 5  # lots that stood still through it, so that it is no lack of work


@dataclass(frozen=True)
class OwnHours:
    """Of a work centre that is closed for a part of the shop's hours.

    Attributes:
        week: its hours on the wall's clock.
        inside: the same on the clock that stands still while the shop is closed.
        closed: its closed times in the log, on that clock too.
    """

    week: Hours
    inside: Calendar
    closed: Spells


def widened(hours: Hours, stamps: Floats, clock: Clock) -> Hours:
    """Few lots end in a late shift, so that the silence of most nights begins before it is over."""
    period, phase = hours.period, clock.wall(stamps) - clock.monday
    spans = np.array(hours.open)
    gaps = np.append(spans[1:, 0], spans[0, 0] + period) - spans[:, 1]
    usual = len(stamps) * _SLOT / (hours.share * period)
    for side, sign, closed in ((0, -1, np.roll(gaps, 1)), (1, 1, gaps)):
        times = np.where(closed >= LONG_SILENCE, spans[:, side] % DAY, np.nan)
        for time in np.unique(times[np.isfinite(times)]):
            own = times == time
            beyond = (sign * (phase[:, None] - spans[own, side]) % period).ravel()
            slots = int(closed[own].min() / 2 // _SLOT)
            counts = np.histogram(beyond[beyond > _SLOT / 6], slots, (0, slots * _SLOT))[0]
            excess = np.cumsum(counts - max(1, _STRAY * usual * own.sum()))
            spans[own, side] += sign * _SLOT * np.argmax(np.append(_LEAST_HELD, excess))
    return _hours(_repeated(spans, period).within(0, period), period)


def own_hours(
    log: Confirmations, hours: Hours | None, closed: Spells, clock: Clock, standards: Standards
) -> dict[int, OwnHours]:
    """By work centre. `hours` and `closed` are the shop's."""
    is_weekly = hours is None or _is_weekly(hours)
    stamps = np.append(log.start, log.end)
    first, last = float(np.nanmin(stamps)), float(np.nanmax(stamps))
    turn = np.lexsort((log.start, log.order))
    came = log.start.copy()
    follows = np.diff(log.order[turn]) == 0
    came[turn[1:][follows]] = np.fmin(log.end[turn[:-1]], log.start[turn[1:]])[follows]
    found, shut = {}, _shut(hours) if hours and is_weekly else Spells()
    for centre, rows in enumerate(groups_of(log.centre, len(log.centres))):
        rows = rows[np.isfinite(log.end[rows])]
        own, off = np.append(log.start[rows], log.end[rows]), Spells()
        phase = clock.wall(own) - clock.monday
        for period, slot in ((DAY, _SLOT), (WEEK, DAY)) if len(rows) >= _LEAST_MISSING else ():
            if not (quiet := _silence(phase, period, slot)):
                continue
            rest = _hours(quiet.gaps(0, WEEK), WEEK)
            silent = rest.closed(clock, clock.monday, first, last).within(first, last)
            lost = closed.outside(silent.start, silent.end)
            missing = len(own) * lost.sum() / max(float(closed.outside(first, last)), 1)
            long = Spells(silent.start[lost >= _LEAST_CLOSED], silent.end[lost >= _LEAST_CLOSED])
            begun = np.searchsorted(long.start, came[rows])
            held = np.searchsorted(long.end, log.end[rows], "right") > begun
            is_regular = len(long) >= len(silent) / 4
            if is_regular and missing >= _LEAST_MISSING and held.sum() >= _LEAST_HELD:
                off |= quiet
        if not off and is_weekly and len(rows) >= _LEAST_MISSING:
            off = _stated(standards.hours(log.centres[centre]), phase, shut)
        if not off:
            continue
        if not is_weekly:
            raise InputError(
                f"work centre {shown(log.centres[centre])} works fewer hours than the given "
                "calendar; give one that repeats each week, since holidays are found in the log"
            )
        if not (spans := (off | shut).gaps(0, WEEK)):
            continue
        week = _hours(spans, WEEK)
        inside = zip(shut.clock(spans.start).tolist(), shut.clock(spans.end).tolist(), strict=True)
        nights = week.closed(clock, clock.monday, first, last)
        found[centre] = OwnHours(
            week,
            Calendar(WEEK - shut.length, inside),
            Spells(closed.clock(nights.start), closed.clock(nights.end)),
        )
    return found


def _is_weekly(hours: Hours) -> bool:
    return hours.period in (DAY, WEEK) and hours.start is None


def _shut(hours: Hours) -> Spells:
    return _repeated(np.array(hours.open), hours.period).gaps(0, WEEK)


def _stated(hours: Hours | None, phase: Floats, shut: Spells) -> Spells:
    """The given shop's closed times, if the stamps keep to them and they add to the shop's.

    A work centre that is done before its shift ends does not show that end.
    """
    if hours is None or not _is_weekly(hours):
        return Spells()
    off, phase = _shut(hours), phase % WEEK
    is_kept = np.mean(off.resumed(phase, _SLOT / 6) > phase + _SLOT / 6) <= _STRAY
    return off if is_kept and (off | shut).length - shut.length >= 5 * _LEAST_CLOSED else Spells()


def _silence(phase: Floats, period: float, slot: float) -> Spells:
    """In a week, the days or the longest part of each day with next to no stamps."""
    phase = phase[phase % slot > 0]  # one on an edge may belong to either side
    counts = np.bincount((phase % period // slot).astype(int), minlength=round(period / slot))
    if not len(phase):
        return Spells()
    usual = np.median(counts[counts >= counts.mean()])
    shift = int(np.argmax(counts))
    is_quiet = np.roll(counts, -shift) <= _QUIET * usual
    runs = (np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)) + shift).reshape(-1, 2)
    if period == DAY and len(runs):
        runs = runs[[np.argmax(np.diff(runs))]]
    return _repeated(slot * runs.astype(float), period).within(0, WEEK)


def _repeated(spans: Floats, period: float) -> Spells:
    """Through a week and beyond."""
    turns = np.arange(-WEEK, 2 * WEEK, period)[:, None, None] + spans
    return Spells(turns[..., 0].ravel(), turns[..., 1].ravel())


def _hours(spans: Spells, period: float) -> Hours:
    # Spells that touch are not joined, but the gaps between them are.
    spans = spans.gaps(0, period).gaps(0, period)
    return Hours(period, tuple(zip(spans.start.tolist(), spans.end.tolist(), strict=True)))
