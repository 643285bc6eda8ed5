"""The dates of a forecast, whose times count from its start."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from ..model import checks, shifts
from ..model.calendar import Calendar
from ..model.errors import InputError
from ..model.line import Line
from ..model.order import When, checked_moment, checked_when, deadline
from ..model.units import SECONDS, TimeUnit

_YEAR = 52 * shifts.WEEK


@dataclass(frozen=True)
class Start:
    """Where a forecast begins.

    Attributes:
        time: since the start of the calendars' periods.
        date: that moment, if it is known.
        seconds: in the line's unit of time.
        covered: the time from the start for which a calendar lists its holidays.
        unit: the line's, for durations.
    """

    time: float
    date: datetime | None = None
    seconds: float = 1
    covered: float | None = None
    unit: TimeUnit | None = None

    def time_until(self, field: str, when: When) -> float:
        """A date that has passed gives a negative time."""
        checked = checked_when(field, when)
        if not isinstance(checked, date):
            return checked
        if self.date is None:
            raise InputError(
                f"{field} is a date, but the start has no date; give the date of the start, "
                "as with start='2027-01-04 06:00' or --start now"
            )
        return shifts.seconds_between(self.date, deadline(checked)) / self.seconds

    def time_at(self, field: str, when: When) -> float:
        """As `time_until`, but a day stands for its beginning."""
        checked = checked_moment(field, when)
        if isinstance(checked, date) and not isinstance(checked, datetime):
            checked = datetime(checked.year, checked.month, checked.day)
        return self.time_until(field, checked) if isinstance(checked, date) else checked

    def date_at(self, time: float) -> datetime:
        if self.date is None:
            raise InputError("the forecast has no dates; give it a date as its start")
        try:
            return shifts.later(self.date, timedelta(seconds=round(time * self.seconds)))
        except OverflowError:
            raise checks.refuse("time", time, "one whose date is before the year 10000") from None


def start_of(line: Line, given: When | None, needs_date: bool) -> Start:
    """If dates are needed and no start is given, a calendar's own start serves."""
    calendars, unit = line._calendars(), line.time_unit
    dated = next((calendar for calendar in calendars if calendar.start is not None), None)
    if given is None and needs_date and dated:
        given = dated.start
    when = 0.0 if given is None else checked_when("start", given)
    if not isinstance(when, date):
        return Start(when)
    if unit is None:
        raise InputError("start is a date, but the line's times have no unit; give it a time_unit")
    seconds = SECONDS[unit]
    zone = next((calendar.zone for calendar in calendars if calendar.zone), None)
    moment = shifts.moment("start", when, shifts.zone_name(zone, when))
    if dated is None:
        if not all(calendar._repeats_weekly(unit) for calendar in calendars):
            raise InputError(
                "start is a date, but the calendar neither repeats each week nor has a start; give "
                "it the date of its time 0"
            )
        return Start(_since_monday(moment) / seconds, moment, seconds)
    time = dated.time_of(moment, unit)
    if all(calendar._repeats_weekly(unit) for calendar in calendars):
        return Start(time % (shifts.WEEK / seconds), moment, seconds)
    if time < 0:
        raise checks.refuse("start", str(when), f"a date from the calendar's, {dated.start}, on")
    period = dated._length(unit)
    return Start(time, moment, seconds, period / seconds - time if period >= _YEAR else None)


def by_the_wall_clock(line: Line, begin: Start, span: Callable[[], float]) -> tuple[Line, Start]:
    """With calendars that hold from the start on, where a mere repetition of them would not.

    That would miss the changes of the clocks, and put holidays on other dates. `span` gives the
    time that the forecast takes, roughly.
    """
    calendars, unit, moment = line._calendars(), line.time_unit, begin.date
    if moment is None or not calendars or not (moment.tzinfo or begin.covered is not None):
        return line, begin
    if not all(_keeps_clock_times(calendar, unit) for calendar in calendars):
        return line, begin
    reach = 2 * span() + _YEAR / 12 / begin.seconds
    if reach < (begin.covered or 0) and all(c.zone or not moment.tzinfo for c in calendars):
        return line, begin
    weeks = min(math.ceil(reach * begin.seconds / shifts.WEEK) + 1, shifts.MAX_WEEKS)
    laid = [calendar._laid_out(shifts.monday_of(moment), weeks, unit) for calendar in calendars]
    time = _since_monday(moment) / begin.seconds
    return line.replace(**line._with_calendars(laid)), replace(begin, time=time)


def _since_monday(moment: datetime) -> float:
    return shifts.seconds_between(shifts.monday_of(moment), moment)


def _keeps_clock_times(calendar: Calendar, unit: TimeUnit | None) -> bool:
    period = calendar._length(unit)
    if calendar._repeats_weekly(unit):
        return period >= 3600
    return calendar.start is not None and period % shifts.DAY == 0


def date_text(moment: date) -> str:
    if not isinstance(moment, datetime):
        return f"{moment:%a %Y-%m-%d}"
    return f"{moment + timedelta(seconds=30):%a %Y-%m-%d %H:%M}"
