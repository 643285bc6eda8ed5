"""Weekdays, shifts, breaks and dates as people write them, turned into seconds."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

from . import checks
from .errors import InputError

ClockRange = str | tuple[str | time, str | time]
Days = str | Iterable[str]
Interval = tuple[float, float]

DAY = 86400
WEEK = 7 * DAY
MAX_WEEKS = 530
MAX_CLOCK_RANGES = 100
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_A_MONDAY = datetime(2001, 1, 1)
_DASH = r"\s*[-\N{EN DASH}]\s*|\s+to\s+"


def zone_name(zone: str | None, start: object) -> str | None:
    """The zone that is given, or else that of the start."""
    if zone is None:
        zone = getattr(getattr(start, "tzinfo", None), "key", None)
    return None if zone is None else str(_zone(getattr(zone, "key", zone)))


def _zone(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo  # slow to import

    try:
        return ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        advice = "a name such as 'Europe/Berlin'; Windows needs the package tzdata for it"
        raise checks.refuse("zone", name, advice) from None


def moment(field: str, value: object, zone: str | None) -> datetime:
    """A date as a moment in the zone, if there is one. A day stands for its 00:00."""
    try:
        text = value.isoformat() if isinstance(value, date) else value
        when = datetime.fromisoformat(re.sub("Z$", "+00:00", text))  # type: ignore[call-overload]
        if not 1000 <= when.year <= 9000:
            raise ValueError
    except (TypeError, ValueError):
        raise checks.refuse(field, value, "a date such as '2027-01-04'") from None
    if zone is None:
        return when
    return when.astimezone(_zone(zone)) if when.tzinfo else when.replace(tzinfo=_zone(zone))


def seconds_between(start: datetime, end: datetime) -> float:
    """Python subtracts two times of one zone by the wall clock, which would miss its changes."""
    if start.tzinfo is None:
        return (end.replace(tzinfo=None) - start).total_seconds()
    end = end if end.tzinfo else end.replace(tzinfo=start.tzinfo)
    return (end - start.astimezone(timezone.utc)).total_seconds()


def later(start: datetime, elapsed: timedelta) -> datetime:
    if start.tzinfo is None:
        return start + elapsed
    return (start.astimezone(timezone.utc) + elapsed).astimezone(start.tzinfo)


def on_the_wall(start: datetime | None, seconds: float) -> float:
    """How far the wall clock moves in the seconds after `start`."""
    if start is None or start.tzinfo is None:
        return seconds
    before, after = start.utcoffset(), later(start, timedelta(seconds=seconds)).utcoffset()
    return seconds + ((after or timedelta()) - (before or timedelta())).total_seconds()


def monday_of(when: datetime) -> datetime:
    return datetime.combine(when.date() - timedelta(when.weekday()), time(), when.tzinfo)


class Pattern(NamedTuple):
    """Open times in seconds of the wall clock from `start`, which by default is a Monday."""

    start: datetime | None
    period: float
    open: list[Interval]

    def between(self, low: float, high: float) -> list[Interval]:
        """Holidays have their dates, so outside a year that has some the usual week holds."""
        week = self.usual_week()
        if week is None:
            return self._repeated(low, high)
        within = self._repeated(max(low, 0), min(high, self.period))
        return (
            week._repeated(low, min(high, 0)) + within + week._repeated(max(low, self.period), high)
        )

    def usual_week(self) -> Pattern | None:
        weeks, rest = divmod(self.period, WEEK)
        if rest or not 52 <= weeks <= MAX_WEEKS:
            return None
        each = Counter(
            tuple((a - low, b - low) for a, b in self._repeated(low, low + WEEK))
            for low in range(0, int(self.period), WEEK)
        )
        ((times, count),) = each.most_common(1)
        return Pattern(self.start, WEEK, list(times)) if 2 * count > weeks else None

    def _repeated(self, low: float, high: float) -> list[Interval]:
        turns = range(math.floor(low / self.period), math.ceil(high / self.period))
        return [
            (max(zero + a, low), min(zero + b, high))
            for zero in (turn * self.period for turn in turns if low < high)
            for a, b in self.open
            if zero + b > low and zero + a < high
        ]


def laid_out(pattern: Pattern, zero: datetime, weeks: int) -> dict[str, Any]:
    """The arguments of a `Calendar` that follows the pattern from `zero` on, in that one's zone."""
    low = seconds_between((pattern.start or _A_MONDAY).replace(tzinfo=None), zero)
    if len(pattern.open) * weeks * WEEK / pattern.period > checks.LIMITS["open"]:
        raise InputError(
            f"a calendar would have over {checks.LIMITS['open']:,} open times in {weeks} weeks; "
            "give all calendars the same start, and no zone"
        )

    def elapsed(wall: float) -> float:
        return seconds_between(zero, zero + timedelta(seconds=wall - low))

    times = pattern.between(low, low + weeks * WEEK)
    return {
        "period": elapsed(low + weeks * WEEK),
        "open": merged((elapsed(a), elapsed(b)) for a, b in times),
        "time_unit": "s",
        "start": zero,
    }


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def weekly_arguments(
    shifts: Any, days: Any, breaks: Any, holidays: Any, zone: Any, start: Any, weeks: Any
) -> dict[str, Any]:
    """The arguments of `Calendar` for those of `Calendar.weekly`."""
    by_weekday = _open_by_weekday(shifts, days, _clock_ranges("breaks", breaks))
    if isinstance(holidays, str | date):
        holidays = [holidays]
    closed = {
        moment("a holiday", day, None).date()
        for day in checks.listed("holidays", holidays, 7 * MAX_WEEKS, "a list of dates")
    }
    zone = zone_name(zone, start)
    if start is None and closed:
        start = date(min(closed).year, 1, 1)
    zero = _A_MONDAY if start is None else moment("start", start, zone)
    if weeks is None:
        to_last = math.ceil(((max(closed) - zero.date()).days + 2) / 7) if closed else 0
        weeks = max(52, to_last) if closed or (zone and start) else 1
    weeks = checks.whole(1, MAX_WEEKS).integer("weeks", weeks)
    period = seconds_between(zero, zero + timedelta(weeks=weeks))
    open_times = []
    for offset in range(-1, 7 * weeks + 1):  # the day before may have a night shift
        day = zero.date() + timedelta(days=offset)
        midnight = datetime.combine(day, time(), zero.tzinfo)
        for clock_times in () if day in closed else by_weekday[day.weekday()]:
            begin, end = (
                seconds_between(zero, midnight + timedelta(seconds=t)) for t in clock_times
            )
            open_times.append((max(begin, 0), min(end, period)))
    if not (open_times := merged(open_times)):
        raise InputError("the calendar is never open; give a shift that is no break or holiday")
    return {
        "period": period,
        "open": open_times,
        "time_unit": "s",
        "start": None if start is None else zero,
        "zone": zone,
    }


def _open_by_weekday(shifts: Any, days: Any, breaks: list[Interval]) -> list[list[Interval]]:
    """In seconds from each weekday's midnight."""
    if not isinstance(shifts, Mapping):
        plans = [("Mon-Fri" if days is None else days, shifts)]
    elif days is None:
        plans = list(shifts.items())
    else:
        raise InputError("days is given, but shifts is a dict that names its days; drop one")
    closed = merged((a + shift, b + shift) for a, b in breaks for shift in (-DAY, 0, DAY))
    edges = [-math.inf, *(edge for pause in closed for edge in pause), math.inf]
    between_breaks = list(zip(edges[::2], edges[1::2], strict=True))
    by_weekday: list[list[Interval]] = [[] for _ in _WEEKDAYS]
    for names, ranges in plans:
        worked = [
            (max(start, low), min(end, high))
            for start, end in _clock_ranges("shifts", ranges)
            for low, high in between_breaks
        ]
        for weekday in _weekdays(names):
            by_weekday[weekday] = merged(by_weekday[weekday] + worked)
    return by_weekday


def _weekdays(days: Any) -> set[int]:
    advice = "weekdays such as 'Mon-Fri' or 'Mon, Wed'"
    parts = days.split(",") if isinstance(days, str) else checks.listed("days", days, 100, advice)
    found: set[int] = set()
    for part in parts:
        names = re.split(_DASH, str(part).strip().lower())
        ends = [[k for k, day in enumerate(_WEEKDAYS) if day.startswith(name)] for name in names]
        if len(ends) > 2 or any(len(matches) != 1 for matches in ends):
            raise checks.refuse("days", days, advice)
        first, last = ends[0][0], ends[-1][0]
        found.update((first + k) % 7 for k in range((last - first) % 7 + 1))
    return found


def _clock_ranges(field: str, given: Any) -> list[Interval]:
    """A range that does not end after its start runs past midnight."""
    advice = "clock times such as '06:00-14:00'"
    entries = given.split(",") if isinstance(given, str) else given
    ranges: list[Interval] = []
    for entry in checks.listed(field, entries, MAX_CLOCK_RANGES, f"a list of {advice}"):
        ends = re.split(_DASH, entry.strip()) if isinstance(entry, str) else entry
        times = list(map(_clock_time, ends)) if isinstance(ends, list | tuple) else []
        if len(times) != 2 or times[0] is None or times[1] is None:
            raise checks.refuse(f"an entry of {field}", entry, advice)
        start = times[0] % DAY
        ranges.append((start, times[1] if times[1] > start else times[1] + DAY))
    return ranges


def _clock_time(value: object) -> int | None:
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?", str(value).strip())
    if found is None:
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    total = 3600 * hours + 60 * minutes + seconds
    return total if total <= DAY else None
