"""Columns of dates, or of times from the start."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from ...model.errors import InputError
from ...model.order import checked_moment
from ..cells import SECOND, TYPED_CLOCK, Quantity, is_blank
from ..values import Table
from ..words import plain

Moment = float | date | None
_ADVICE = "a date such as 2027-01-08 or 2027-01-08 14:00, or a time such as 36 h"
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?")
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?|uhr)?$")
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^(?:mo|di|mi|do|fr|sa|so)\.?,? "
)
_DAY_OR_MONTH = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)(?!\d)")
_DAY_FORMS = (
    *("%d.%m.%Y", "%d.%m.%y", "%d. %m. %Y", "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %b %Y"),
    *("%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
)
# What systems write for no date.
_NEVER = re.compile(r"(?:0{8}|00[./]00[./]0000|0000-00-00|0001-01-01|1753-01-01|9999-12-31).*")
_SERIALS = (30_000, 80_000)  # a spreadsheet's numbers of the days from 1982 to 2119


def is_clock(cell: object) -> bool:
    return _clock(cell) is not None


def is_dated(cell: object) -> bool:
    return isinstance(cell, date) or bool(_readings(_split(plain(cell))[0]))


def _clock(cell: object) -> timedelta | None:
    if isinstance(cell, Quantity) and cell.unit in (TYPED_CLOCK, SECOND):
        seconds = cell.value * (60 if cell.unit is TYPED_CLOCK else 1)
        return timedelta(seconds=seconds) if 0 <= seconds <= 86400 else None
    if not isinstance(cell, str | time) or not (found := _CLOCK.match(plain(cell))):
        return None
    hours, half = int(found[1]), found[4]
    if hours > (12 if half else 24):
        return None
    hours = hours % 12 + 12 * (half == "p") if half else hours
    return timedelta(seconds=3600 * hours + 60 * int(found[2]) + int(found[3] or 0))


def _split(text: str) -> tuple[str, str]:
    """The day and the time of day."""
    at = found.start() if (found := _CLOCK.search(text)) else len(text)
    return text[:at].rstrip(" ,t"), text[at:]


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, date]:
    """By which comes first, the day or the month; by "" if the spelling leaves no doubt."""
    text, forms = _WEEKDAY.sub("", text), [("", form) for form in _DAY_FORMS]
    if found := _DAY_OR_MONTH.fullmatch(text):
        text, year = text.replace("-", "/"), "%Y" if len(found[3]) == 4 else "%y"
        forms = [("dmy", f"%d/%m/{year}"), ("mdy", f"%m/%d/{year}")]
    elif re.fullmatch(r"20\d{6}", text):
        forms = [("", "%Y%m%d")]
    readings = dict[str, date]()
    for order, form in forms if len(text) > 5 and not re.fullmatch(r"\d+\.\d+", text) else ():
        with suppress(ValueError):
            readings.setdefault(order, datetime.strptime(text, form).date())
    return readings


class Moments:
    """A number above 12 in any of the table's dates shows whether the day or the month is first."""

    def __init__(self, table: Table, fields: Iterable[str], dayfirst: bool | None) -> None:
        self.table = table
        texts = {cell for field in fields for cell in table.cells(field) if isinstance(cell, str)}
        pairs = {
            found.group(1, 2) for text in texts if (found := _DAY_OR_MONTH.match(text.strip()))
        }
        fitting = [
            order
            for order, month in (("dmy", 1), ("mdy", 0))
            if all(int(pair[month]) <= 12 for pair in pairs)
        ]
        self._orders = ("", *(fitting if dayfirst is None else ["dmy" if dayfirst else "mdy"]))

    def column(
        self, field: str, bare: bool = False, days: list[Moment] | None = None
    ) -> list[Moment]:
        """A day stays one, since it ends a due date and begins a release.

        Args:
            bare: whether a number without a unit is a time in the line's unit.
            days: those of a column that has only times of day.
        """
        table, read = self.table, dict[object, Moment]()
        moments, cells = list[Moment](), table.cells(field)
        for row, cell in enumerate(cells):
            if (
                key := (type(cell), cell if isinstance(cell, str | date) else repr(cell))
            ) not in read:
                read[key] = self._moment(field, row, cell, bare)
            moments.append(read[key])
        # A database writes a day with its midnight.
        texts = [cell for cell in cells if isinstance(cell, str) and ":" in cell]
        if texts and all(re.search(r"(?i)\D(?:0?0:00:00(?:\.0+)?|12:00:00 am)$", t) for t in texts):
            moments = [_as_day(moment) for moment in moments]
        if days and field not in table.columns:
            moments = list(days)
        for row, cell in enumerate(table.cells(f"{field} clock")):
            if is_blank(cell) or moments[row] is None:
                continue
            day, clock = moments[row], _clock(cell)
            if clock is None or not isinstance(day, date):
                raise table.refuse(f"{field} clock", row, "a time of day such as 14:00, by a date")
            if clock or "quantity" not in table.columns:  # an order's 00:00 leaves its day whole
                moments[row] = datetime(day.year, day.month, day.day) + clock
        return moments

    def _moment(self, field: str, row: int, cell: object, bare: bool) -> Moment:
        table = self.table
        if is_blank(cell) or _NEVER.fullmatch(text := plain(cell)):
            return None
        is_timed = table.unit is None or table.stated(field)
        try:
            if isinstance(cell, date):  # a spreadsheet stores a day as its midnight
                return _as_day(checked_moment(field, cell))
            if isinstance(cell, str) and _ISO.fullmatch(cell.strip()):
                with suppress(InputError):
                    return checked_moment(field, cell.strip())
            day, clock = _split(text.removesuffix(".0"))
            readings = {} if is_timed and day.isdigit() else _readings(day)
            found = {own for order, own in readings.items() if order in self._orders}
            if len(found) == 1 and not clock:
                return checked_moment(field, found.pop())
            if len(found) == 1 and (after := _clock(clock)) is not None:
                return checked_moment(field, datetime.combine(found.pop(), time()) + after)
        except (InputError, OverflowError):
            raise table.refuse(field, row, _ADVICE) from None
        if len(found) > 1:
            advice = "as this has two readings; or say which with --day-first or --month-first"
            raise table.refuse(field, row, f"a date such as 2027-01-08, {advice}")
        return self._time(field, row, cell, bare)

    def _time(self, field: str, row: int, cell: object, bare: bool) -> float:
        table = self.table
        found = table.parse(field, row, cell)
        unit = found and (found.unit or table.stated(field))
        if found is None or (unit and unit.kind != "time") or (is_clock(cell) and ":" in str(cell)):
            raise table.refuse(field, row, _ADVICE)
        # A bare number may be a date that has lost its format.
        if not unit and table.unit is not None and not bare:
            raise table.refuse(field, row, _ADVICE)
        value = table.converted(field, row, found._replace(unit=unit)) if unit else found.value
        if not abs(value) <= 1e15:
            raise table.refuse(field, row, _ADVICE)
        return value


def may_be_serials(numbers: Iterable[float | None]) -> bool:
    return all(_SERIALS[0] < number < _SERIALS[1] for number in numbers if number is not None)


def _as_day(moment: Moment) -> Moment:
    is_day = isinstance(moment, datetime) and moment.time() == time() and not moment.tzinfo
    return moment.date() if is_day else moment  # type: ignore[union-attr]
