"""The dates of a forecast, whose times count from its start."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from ..model import checks, shifts
from ..model.calendar import Calendar
from ..model.errors import InputError
from ..model.line import Line
from ..model.order import When, checked_when, deadline
from ..model.units import SECONDS


@dataclass(frozen=True)
class Start:
    """Where a forecast begins.

    Attributes:
        time: since the start of the calendars' periods.
        date: that moment, if it is known.
        seconds: in the line's unit of time.
        covered: the time from the start for which a calendar with holidays holds.
    """

    time: float
    date: datetime | None = None
    seconds: float = 1
    covered: float | None = None

    def time_until(self, field: str, when: When) -> float:
        """A date that has passed gives a negative time."""
        checked = checked_when(field, when)
        if not isinstance(checked, date):
            return checked
        if self.date is None:
            raise InputError(
                f"{field} is a date, but the start is none; give the date of the start"
            )
        return shifts.seconds_between(self.date, deadline(checked)) / self.seconds

    def date_at(self, time: float) -> datetime:
        if self.date is None:
            raise InputError("the forecast has no dates; give it a date as its start")
        try:
            return shifts.later(self.date, timedelta(seconds=round(time * self.seconds)))
        except OverflowError:
            raise checks.refuse("time", time, "one whose date is before the year 10000") from None


def start_of(line: Line, given: When | None, needs_date: bool) -> Start:
    """If dates are needed and no start is given, a calendar's own start serves."""
    calendars = [c for c in (line.calendar, *(s.calendar for s in line)) if c is not None]
    dated = next((calendar for calendar in calendars if calendar.start is not None), None)
    if given is None and needs_date and dated:
        given = dated.start
    when = 0.0 if given is None else checked_when("start", given)
    if not isinstance(when, date):
        return Start(when)
    if line.time_unit is None:
        raise InputError("start is a date, but the line's times have no unit; give it a time_unit")
    seconds = SECONDS[line.time_unit]
    zone = next((calendar.zone for calendar in calendars if calendar.zone), None)
    moment = shifts.moment("start", when, shifts.zone_name(zone, when))
    if dated is None:
        if not all(_repeats_weekly(calendar, seconds) for calendar in calendars):
            raise InputError(
                "start is a date, but the calendar neither repeats each week nor has a start; give "
                "it the date of its time 0"
            )
        monday = datetime.combine(moment.date() - timedelta(moment.weekday()), datetime.min.time())
        return Start(shifts.seconds_between(monday, moment) / seconds, moment, seconds)
    time = dated.time_of(moment, line.time_unit)
    if _repeats_weekly(dated, seconds):
        return Start(time % (shifts.WEEK / seconds), moment, seconds)
    if time < 0:
        raise checks.refuse("start", str(when), f"a date from the calendar's, {dated.start}, on")
    period = _period(dated, seconds)
    covered = period / seconds - time if period >= 52 * shifts.WEEK - shifts.DAY else None
    return Start(time, moment, seconds, covered)


def _period(calendar: Calendar, seconds: float) -> float:
    return calendar.period * (SECONDS[calendar.time_unit] if calendar.time_unit else seconds)


def _repeats_weekly(calendar: Calendar, seconds: float) -> bool:
    times = shifts.WEEK / _period(calendar, seconds)
    return abs(times - round(times)) < 1e-9 * times


def date_text(moment: date) -> str:
    if not isinstance(moment, datetime):
        return f"{moment:%a %Y-%m-%d}"
    return f"{moment + timedelta(seconds=30):%a %Y-%m-%d %H:%M}"
