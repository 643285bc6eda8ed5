"""When stations are open."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any

from .._native import kernels
from . import checks, shifts
from .durations import converted, has_durations
from .errors import InputError
from .shifts import ClockRange, Days, weekly_arguments
from .typed import Duration
from .units import SECONDS, TimeUnit, in_unit
from .value import Value

CALENDAR_FIELDS = tuple(kernels.FIELDS["calendar"])
_MOST_TURNS = 400  # of one calendar within the period of another, such as the days of a year
_OPEN_TIME = "a start and an end, such as (6, 14)"
_ANY_TIME = checks.Range(-1e15, 1e15, "a time")


class Calendar(Value):
    """Open times that repeat. `Calendar.weekly` makes one from weekdays and shifts.

    Args:
        period: the time after which they repeat. Time 0 is its start.
        open: pairs of a start and an end, from 0 to the period.
        time_unit: the unit of these times, if it is not the line's. Timedeltas need none.
        start: the date of time 0, for `date_of` and `time_of`.
        zone: the time zone of dates, such as "Europe/Berlin".
    """

    period: float
    open: tuple[tuple[float, float], ...]
    time_unit: TimeUnit | None = None
    start: datetime | None = None
    zone: str | None = None

    def __init__(
        self,
        period: Duration,
        open: Iterable[tuple[Duration, Duration]],
        *,
        time_unit: TimeUnit | None = None,
        start: date | str | None = None,
        zone: str | None = None,
    ) -> None:
        with checks.located("calendar"):
            checks.choice("time_unit", time_unit, (*SECONDS, None))
            open = checks.listed("open", open, checks.LIMITS["open"], f"pairs of {_OPEN_TIME}")
            if has_durations((period, open)):
                time_unit = time_unit or _unit_of_durations(period, open)
                period = converted("period", period, time_unit)
                open = converted("open", open, time_unit)
            period = checks.TIME.check("period", period)
            zone = shifts.zone_name(zone, start)
            self._set(
                period=period,
                open=_checked_open(open, period),
                time_unit=time_unit,
                start=None if start is None else shifts.moment("start", start, zone),
                zone=zone,
            )

    @classmethod
    def weekly(
        cls,
        shifts: Iterable[ClockRange] | Mapping[str, Iterable[ClockRange]],
        *,
        days: Days | None = None,
        breaks: Iterable[ClockRange] = (),
        holidays: Iterable[date | str] = (),
        zone: str | None = None,
        start: date | str | None = None,
        weeks: int | None = None,
    ) -> Calendar:
        """A calendar from clock times. It fits any line that has a `time_unit`.

        Args:
            shifts: such as ["06:00-14:00", "22:00-06:00"], or a dict from days to such lists. A
                shift belongs to the day on which it starts.
            days: those on which a list of shifts is worked: "Mon-Fri" (the default), "Mon, Wed".
            breaks: clock times at which every day is closed, such as ["09:00-09:15"].
            holidays: the dates on which no shift starts.
            zone: a time zone, such as "Europe/Berlin". With a `start`, its clock changes count.
            start: the date of time 0. By default a Monday at 00:00, or with holidays the first of
                January before them.
            weeks: the period. By default one week; with holidays, or a start and a zone, at least
                52 and enough for all holidays.
        """
        return cls(**weekly_arguments(shifts, days, breaks, holidays, zone, start, weeks))

    @property
    def open_share(self) -> float:
        """The share of the period that is open."""
        return sum(end - start for start, end in self.open) / self.period

    def date_of(self, time: Duration, time_unit: TimeUnit | None = None) -> datetime:
        """The date at a time, which is in `time_unit` or else in the calendar's unit."""
        if self.start is None:
            raise InputError("the calendar has no start; give it the date of time 0")
        unit = 1.0 if has_durations(time) else self._seconds(time_unit)
        seconds = _ANY_TIME.check("time", in_unit("time", time, "s")) * unit
        try:
            return shifts.later(self.start, timedelta(seconds=seconds))
        except OverflowError:
            raise checks.refuse("time", time, "one whose date is in the years 1 to 9999") from None

    def time_of(self, when: date | str, time_unit: TimeUnit | None = None) -> float:
        """The time at a date. A weekly calendar with no start counts from the Monday before it."""
        seconds, moment = self._seconds(time_unit), shifts.moment("the date", when, self.zone)
        if self.start is not None:
            return shifts.seconds_between(self.start, moment) / seconds
        if self.period * self._seconds(self.time_unit or time_unit) != shifts.WEEK:
            raise InputError("the calendar has no start; give it the date of time 0")
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return (moment - midnight + timedelta(days=moment.weekday())).total_seconds() / seconds

    def _seconds(self, time_unit: TimeUnit | None) -> float:
        unit = checks.choice("time_unit", time_unit or self.time_unit, SECONDS)
        return SECONDS[unit or "s"]

    def _length(self, time_unit: TimeUnit | None) -> float:
        """The period in seconds of the wall clock. `time_unit` is the line's."""
        seconds = self.period * self._seconds(self.time_unit or time_unit)
        return shifts.on_the_wall(self.start, seconds)

    def _repeats_weekly(self, time_unit: TimeUnit | None) -> bool:
        times = shifts.WEEK / self._length(time_unit)
        return abs(times - round(times)) < 1e-9 * times

    def _laid_out(self, zero: datetime, weeks: int, time_unit: TimeUnit | None) -> Calendar:
        """The same clock times in the weeks from `zero` on, with that as time 0."""
        unit = self._seconds(self.time_unit or time_unit)
        times = [
            (shifts.on_the_wall(self.start, a * unit), shifts.on_the_wall(self.start, b * unit))
            for a, b in self.open
        ]
        zone = self.zone or shifts.zone_name(None, zero)
        pattern = shifts.Pattern(self.start, self._length(time_unit), times)
        return Calendar(**shifts.laid_out(pattern, shifts.moment("start", zero, zone), weeks))

    def _joined(self, other: Calendar, time_unit: TimeUnit | None) -> Calendar:
        """Open whenever either is. `time_unit` is the line's."""
        if other.start != self.start:
            first, second = on_one_clock([self, other], time_unit)
            if first is not self or second is not other:
                return first._joined(second, time_unit)
        factor = (
            SECONDS[other.time_unit or time_unit or "s"]
            / SECONDS[self.time_unit or time_unit or "s"]
        )
        period = max(self.period, other.period * factor)
        times: list[tuple[float, float]] = []
        for calendar, scale in ((self, 1.0), (other, factor)):
            own = calendar.period * scale
            turns = round(period / own)
            if turns > _MOST_TURNS or not math.isclose(turns * own, period):
                raise InputError(
                    f"the calendar to add repeats every {other.period * factor:g} and the present "
                    f"one every {self.period:g}; give it the same period, or set the whole calendar"
                )
            times += [
                (k * own + start * scale, min(k * own + end * scale, period))
                for k in range(turns)
                for start, end in calendar.open
            ]
        return self.replace(period=period, open=shifts.merged(times))

    def replace(self, **changes: Any) -> Calendar:
        """A copy with other arguments."""
        return Calendar(**self._changed(changes, CALENDAR_FIELDS))

    def _arguments(self) -> dict[str, Any]:
        arguments = {"period": self.period, "open": self.open}
        dated = self._off_default(("time_unit", "start", "zone"))
        if self.start is not None:
            dated["start"] = self.start.isoformat()
        return arguments | dated


def on_one_clock(calendars: list[Calendar], time_unit: TimeUnit | None) -> list[Calendar]:
    """With the earliest start as the time 0 of all, since the core knows no dates."""
    dated = [(calendar, calendar.start) for calendar in calendars if calendar.start]
    if time_unit is None or not dated or len({calendar.start for calendar in calendars}) == 1:
        return calendars
    zero = min((start for _, start in dated), key=lambda start: start.replace(tzinfo=None))
    end = max(shifts.seconds_between(zero, start) + c._length(time_unit) for c, start in dated)
    weeks = min(max(math.ceil((end - shifts.DAY / 2) / shifts.WEEK), 1), shifts.MAX_WEEKS)

    def fits(calendar: Calendar) -> bool:
        if calendar.start is not None:
            return calendar.start == zero
        has_weekdays = calendar.time_unit is not None and calendar._repeats_weekly(time_unit)
        return not has_weekdays or (zero.tzinfo is None and zero == shifts.monday_of(zero))

    return [c if fits(c) else c._laid_out(zero, weeks, time_unit) for c in calendars]


def _unit_of_durations(period: object, open: Iterable[object]) -> TimeUnit:
    """A number beside them would be in the line's unit, which is not known yet."""
    ends = (end for entry in open for end in checks.pair("an open time", entry, _OPEN_TIME))
    for time in (period, *ends):
        if checks.is_number(time) and time != 0:
            raise checks.refuse("a time", time, "a timedelta like the others, or a time_unit")
    return "s"


def _checked_open(entries: Iterable[object], period: float) -> tuple[tuple[float, float], ...]:
    if not entries:
        raise InputError(f"open is empty; give at least one pair of {_OPEN_TIME}")
    times = sorted(
        (checks.TIME_OR_ZERO.check("a start", start), checks.TIME.check("an end", end))
        for start, end in (checks.pair("an open time", entry, _OPEN_TIME) for entry in entries)
    )
    last = 0.0
    for start, end in times:
        if not last <= start < end <= period:
            raise InputError(
                f"an open time is {start:g} to {end:g}; give times that rise, do not overlap, and "
                f"lie from 0 to the period, {period:g}"
            )
        last = end
    return tuple(shifts.merged(times))
