"""When the plant was closed: by its calendar, or as the silences in its log show."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..model.checks import Flags, Floats
from ..model.errors import InputError
from ..model.units import DAY, HOUR, WEEK, WEEKDAYS
from .clocks import Clock
from .records import NONE
from .spells import Spells

_MINUTE = 60.0
_SHORTEST_BREAK = 4 * _MINUTE
LONG_SILENCE = 4 * HOUR  # is taken for closed time even if it comes once
_USUALLY = 0.8


@dataclass(frozen=True)
class Hours:
    """Open times that repeat, in seconds from the start of each period.

    Attributes:
        start: the date at which a period starts, if it is given.
        elapsed: whether that is in UTC, and the times allow for the changes of the clocks.
    """

    period: float
    open: tuple[tuple[float, float], ...]
    start: float | None = None
    elapsed: bool = False

    @property
    def share(self) -> float:
        return sum(end - start for start, end in self.open) / self.period

    def closed(self, clock: Clock, zero: float, first: float, last: float) -> Spells:
        """Around the time from `first` to `last`, if a period starts at `zero` on the wall."""
        turns = (clock.wall([first, last]) - zero) // self.period
        if (turns[1] - turns[0]) * len(self.open) > 2_000_000:
            raise InputError(
                f"the calendar repeats every {self.period:g} s; check its unit of time"
            )
        starts = zero + self.period * np.arange(turns[0] - 1, turns[1] + 3)
        edges = (starts[:, None] + np.ravel(self.open)).ravel()
        edges = edges if self.elapsed else clock.moments(edges)[0]
        return Spells(edges[1:-1:2], edges[2::2])

    def fitted_to(self, clock: Clock, scans: Floats) -> Spells:
        """Periods start on a Monday, unless the scans agree better with the log's first day."""
        first, last = float(scans.min()), float(scans.max())
        if self.start is not None and clock.dated:
            return self.closed(clock, self.start, first, last)
        zeros = (clock.monday, float(clock.wall(first)) // DAY * DAY)
        tried = [self.closed(clock, zero, first, last) for zero in zeros]
        misses = [np.mean(each.resumed(scans) > scans) for each in tried]
        return tried[int(misses[1] < misses[0] - 0.02)]

    def amended(self, breaks: Spells, days: tuple[int, ...] | None) -> Hours:
        """Hours of a day or a week, on these days only and without the breaks of each week."""
        period = WEEK if days else self.period
        turns = np.arange(-WEEK, 2 * WEEK, self.period)[:, None, None] + np.array(self.open)
        spans = Spells(turns[..., 0].ravel(), turns[..., 1].ravel())
        if days:
            # A night shift belongs to the day on which it starts.
            longest = np.argmax(spans.start[1:] - spans.end[:-1]) if len(spans) > 1 else NONE
            is_night = longest != NONE and spans.start[longest + 1] - spans.end[longest] > 2 * HOUR
            zero = spans.start[longest + 1] % DAY if is_night else 0
            each = [spans.within(zero + k * DAY, zero + (k + 1) * DAY) for k in range(7)]
            usual, spans = max(range(7), key=lambda k: each[k].length), Spells()
            for day in days:
                own = day if each[day] else usual
                for shift in ((day - own) * DAY, (day - own) * DAY - WEEK):
                    spans |= Spells(each[own].start + shift, each[own].end + shift)
        left = (spans.gaps(0, period) | breaks).gaps(0, period)
        if not left:
            raise InputError("the breaks leave no working hours; check --break and --days")
        return Hours(period, tuple(zip(left.start.tolist(), left.end.tolist(), strict=True)))

    def __str__(self) -> str:
        def time(seconds: float) -> str:
            day = f"{WEEKDAYS[int(seconds // DAY) % 7]} " * (self.period == WEEK)
            return f"{day}{seconds % DAY // HOUR:02.0f}:{seconds % HOUR // 60:02.0f}"

        by_day: dict[float, list[tuple[float, float]]] = {}
        for start, end in self.open:
            by_day.setdefault(start // DAY, []).append((start % DAY, start % DAY + end - start))
        days = list(map(int, by_day))
        if self.period == WEEK and len(set(map(tuple, by_day.values()))) == 1:
            daily = Hours(DAY, tuple(by_day[days[0]]))
            return f"{daily} on {', '.join(WEEKDAYS[day] for day in days)}"
        return ", ".join(f"{time(start)} to {time(end)}" for start, end in self.open)


def find_hours(scans: Floats, cycle: float, stopped: Spells, clock: Clock) -> Hours | None:
    """The times of day and of the week at which the whole plant is silent again and again.

    Args:
        scans: all time stamps, in order.
        cycle: the usual time between two parts.
        stopped: the logged stops of all stations.
    """
    quiet = np.flatnonzero(np.diff(scans) >= max(_SHORTEST_BREAK, 2 * cycle))
    start, end = (clock.wall(scans[quiet + k]) - clock.monday for k in (0, 1))
    explained = stopped.outside(scans[quiet], scans[quiet + 1]) < (end - start) / 2
    covered = clock.wall(scans[[0, -1]]) - clock.monday
    long = max(LONG_SILENCE, 20 * cycle)
    daily = []
    for low, high in _usually_silent(start, end, covered, DAY):
        before, after, own = _around(start, end, (low + high) / 2, DAY)
        sharp = np.maximum(low - before, after - high) <= 2 * cycle + _MINUTE
        if high - low >= long:
            regular = len(own) > 1 or not explained[own].all()
        else:
            least = max(3 if explained[own].any() else 2, (after - before < DAY).sum() / 2)
            regular = sharp.sum() >= least
            regular |= (_by_the_clock(before, after, cycle) & ~explained[own]).any()
        if regular:
            daily.append(_edges(before, after, cycle))
    days = np.arange(-1, 8)[:, None] * DAY
    week = Spells(*((days + np.array(daily).reshape(-1, 2)[:, k]).ravel() for k in (0, 1)))
    lasting = end - start >= long
    start, end, explained = start[lasting], end[lasting], explained[lasting]
    weekly = []
    for low, high in _usually_silent(start, end, covered, WEEK):
        before, after, own = _around(start, end, (low + high) / 2, WEEK)
        weekend = any(low < noon * DAY < high for noon in (-0.5, 5.5, 6.5))
        lost = week.outside(low, min(high, WEEK)) + week.outside(0, max(high - WEEK, 0))
        if lost >= HOUR and high - low >= long and (weekend or len(own) > 1):
            low, high = _edges(before, after, cycle)
            # A stop that is left open does not make working days of a weekend.
            at_the_edges = week.outside(low % WEEK, low % WEEK + long / 2) < HOUR / 2
            at_the_edges &= week.outside(high % WEEK - long / 2, high % WEEK) < HOUR / 2
            if len(own) == 1 and explained[own[0]] and not at_the_edges:
                if high - low > DAY and low < (6.5 if high > 6.5 * DAY else -0.5) * DAY < high:
                    raise InputError(
                        "a stop covers the log's only weekend, in which no part was made; if "
                        "that is closed time, give the working hours with --shift and --days, "
                        "and else --shift with --days Mon-Sun"
                    )
                continue
            weekly.append((_nearest(low, week.start), _nearest(high, week.end)))
    if weekly:
        return _open_hours([*zip(week.start, week.end, strict=True), *weekly], WEEK)
    return _open_hours(daily, DAY) if daily else None


def _usually_silent(
    start: Floats, end: Floats, covered: Floats, period: float
) -> list[tuple[float, float]]:
    """Stretches of the period. The last may run on into the next period."""
    minutes = np.arange(0, period, _MINUTE) + _MINUTE / 2

    def passes(low: Floats, high: Floats) -> Floats:
        """How often these stretches pass each minute."""
        turns = (high // period - low // period).sum()
        below = [np.searchsorted(np.sort(each % period), minutes) for each in (low, high)]
        return np.asarray(turns + below[0] - below[1])

    whole = ((end - start) // period).sum()  # such as weekends, which tell nothing of a day
    seen = passes(covered[:1], covered[1:]) - whole
    silent = (seen >= 1) & (passes(start, end) - whole >= _USUALLY * seen)
    if silent.all() or not silent.any():
        return []
    shift = int(np.argmin(silent))
    edges = np.flatnonzero(np.diff(np.roll(silent, -shift), prepend=False, append=False)) + shift
    runs = edges.reshape(-1, 2) * _MINUTE
    return [(a % period, a % period + b - a) for a, b in runs if b - a >= _SHORTEST_BREAK]


def _around(
    start: Floats, end: Floats, moment: float, period: float
) -> tuple[Floats, Floats, list[int]]:
    """The silences that hold this moment of a period, counted from that period's start."""
    turn = np.ceil((start - moment) / period) * period
    own = np.flatnonzero(moment + turn < end)
    return (start - turn)[own], (end - turn)[own], own.tolist()


def _by_the_clock(before: Floats, after: Floats, cycle: float) -> Flags:
    """Silences from one quarter of an hour to another, as about 1 breakdown in 100 would be."""
    quarter, slack = HOUR / 4, min(1.5 * cycle, 2 * _MINUTE)
    closes, opens = (slack / 5 - before) % quarter, (after + slack / 5) % quarter
    return np.asarray((np.maximum(closes, opens) < slack) & (after - before < 1.5 * HOUR))


def _edges(before: Floats, after: Floats, cycle: float) -> tuple[float, float]:
    closes = float(np.quantile(before, _USUALLY, method="higher"))
    opens = float(np.quantile(after, 1 - _USUALLY, method="lower"))
    return _roundest(closes, cycle), _roundest(opens, cycle)


def _roundest(time: float, slack: float) -> float:
    for step in (30 * _MINUTE, 15 * _MINUTE, 5 * _MINUTE):
        if abs(round(time / step) * step - time) <= max(1.5 * slack, _MINUTE):
            return round(time / step) * step
    return round(time / _MINUTE) * _MINUTE


def _nearest(time: float, usual: Floats) -> float:
    gaps = (usual - time + DAY / 2) % DAY - DAY / 2
    gap = min(gaps, key=abs, default=math.inf)
    return time + gap if abs(gap) <= HOUR / 2 else time


def _open_hours(closed: list[tuple[float, float]], period: float) -> Hours | None:
    turns = np.array(closed)[None] + np.array([-period, 0, period])[:, None, None]
    spells = Spells(turns[..., 0].ravel(), turns[..., 1].ravel())
    gaps = zip(spells.end[:-1].tolist(), spells.start[1:].tolist(), strict=True)
    cut = [(max(start, 0.0), min(end, period)) for start, end in gaps]
    spans = tuple((start, end) for start, end in cut if end > start)
    return Hours(period, spans) if spans else None


def find_pauses(scans: Floats, cycle: float, closed: Spells, stopped: Spells) -> Spells:
    """Long silences that neither the calendar nor a stop explains, such as holidays."""
    quiet = np.flatnonzero(np.diff(scans) >= max(LONG_SILENCE, 20 * cycle))
    start, end = scans[quiet], scans[quiet + 1]
    # A stop that is left open does not explain whole days off.
    edge = 3 * cycle + _MINUTE
    days_off = (closed.resumed(start + edge) > start + edge) & (
        closed.resumed(end - edge) > end - edge
    )
    unexplained = np.where(
        days_off, closed.outside(start, end), (closed | stopped).outside(start, end)
    )
    pause = unexplained > np.maximum(max(10 * cycle, HOUR / 2), closed.outside(start, end) / 2)
    return Spells(start[pause], end[pause])
