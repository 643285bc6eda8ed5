"""Working hours: columns such as "Shifts per day", and the sheet Calendar."""

from __future__ import annotations

import datetime
import re
from collections import defaultdict
from typing import Any

from ..model import checks
from ..model.calendar import Calendar
from ..model.checks import Range, shown
from ..model.errors import InputError
from ..model.units import DAY, SECONDS, WEEKDAYS
from . import cells
from .cells import TYPED_CLOCK, Quantity, is_blank
from .draft import Draft
from .quantities import Values
from .values import Table
from .words import folded, is_slip_of, meanings, phrases, plain

_SHORTEST_SHIFT, _USUAL_SHIFT, _LONGEST_SHIFT = 6 * 3600, 8 * 3600, 12 * 3600
_DAYS = meanings(
    {
        "Mon": "mo monday montag lun lunes lundi seg segunda",
        "Tue": "tu tues tuesday di dienstag mar martes mardi ter terça",
        "Wed": "we wednesday mi mittwoch mié miércoles mer mercredi qua quarta",
        "Thu": "th thur thurs thursday do donnerstag jue jueves jeu jeudi qui quinta",
        "Fri": "fr friday freitag vie viernes ven vendredi sex sexta",
        "Sat": "sa saturday samstag sáb sábado sam samedi",
        "Sun": "su sunday so sonntag dom domingo dim dimanche",
    }
)
_DAILY = phrases("all, daily, every day, täglich, diario, todos, tous les jours")
_BREAK = r"break|lunch|pause|pausa|descanso|mittag|fruhstuck|comida|almoco|almurzo|dejeuner|repas"
_HOLIDAY = r"holiday|closed|shutdown|feiertag|urlaub|festivo|feriado|ferie|ferme"
_CLOCK = re.compile(r"(\d\d?)(?:[:h.,](\d\d)?(?::(\d\d))?)? ?(am|pm|uhr|h)?")


def read_calendars(draft: Draft, dated: dict[str, Any], opens: float = 0) -> None:
    """`dated` has the start and the zone, if the settings give them.

    Shifts that are only counted begin `opens` seconds into the day, or earlier to end by midnight.
    """
    calendars = _column_calendars(draft, opens)
    if sheet := draft.sheets.get("Calendar"):
        if any(calendars):
            raise InputError(
                f"both the stations' columns and sheet {shown(sheet.layout.grid.title)} give "
                "working hours; keep one of them"
            )
        _sheet_calendars(draft, sheet, dated)
    elif len(set(calendars)) == 1:
        draft.fields["calendar"] = calendars[0]
    else:
        for station, calendar in zip(draft.stations, calendars, strict=True):
            station.fields["calendar"] = calendar
    if (any(calendars) or sheet) and draft.table.ledger.remarks.get("rate") in (
        "per d",
        "per week",
    ):
        finding = "may count the working hours alone"
        reading = "it is the speed of running round the clock"
        draft.table.propose("rate", finding, reading, "give it per hour")


def _for_all(draft: Draft, name: str, values: Values) -> Values:
    """A figure in the first row alone is the whole line's."""
    each = draft.each(name, values)
    given = [k for k, value in enumerate(each) if value is not None]
    is_first = len(given) == 1 and 0 in draft.stations[given[0]].rows
    return [each[given[0]]] * len(each) if is_first else each


def _seconds(draft: Draft, name: str) -> Values:
    table = draft.table
    times = table.times(name, checks.TIME_OR_ZERO)
    return _for_all(draft, name, [t and round(t * SECONDS[table.unit or "s"], 6) for t in times])


def _column_calendars(draft: Draft, opens: float) -> list[Calendar | None]:
    """A shift's breaks stand in its middle."""
    table = draft.table
    if table.has("working time"):
        unit = table.stated("working time")
        per = {"d": "hours per day", "shift": "shift length"}.get(unit.noun if unit else "")
        if not per or table.has(per):
            raise table.ambiguity("working time", ("hours per day (h)", "shift length (h)"))
        table.rename("working time", per)
    if not table.has("shifts", "shift length", "hours per day", "days"):
        return [None] * len(draft.stations)
    if table.unit is None:
        raise InputError(
            "there are working hours, but the cycle times have no unit; put it in their heading, "
            "or give --time-unit"
        )
    counts = _for_all(draft, "shifts", table.counts("shifts", Range(0.1, 6, "a number up to 6")))
    days = _for_all(draft, "days", table.counts("days", checks.whole(1, 7)))
    lengths, hours, breaks = (
        _seconds(draft, n) for n in ("shift length", "hours per day", "breaks")
    )
    week, calendars, guessed = 7 if set(days) - {None, 7} else 1, list[Calendar | None](), set()
    for k, (count, length, total, pause) in enumerate(
        zip(counts, lengths, hours, breaks, strict=True)
    ):
        if (
            count
            and length
            and total
            and not count * (length - (pause or 0)) - 60 < total < count * length + 60
        ):
            raise draft.refuse(
                "hours per day", k, "the hours that its shifts add up to, or nothing"
            )
        if not (total or (count and length)):
            guessed.add("shifts of 8 h" if count else "one shift a day" if length else "24 h a day")
        count = count or (total / length if total and length else 1)
        length = length or (total / count if total else _USUAL_SHIFT if counts[k] else DAY)
        if not pause and total:
            length = total / count
        column = next(
            n for n in ("hours per day", "shift length", "shifts", "days") if table.has(n)
        )
        if count * length > DAY + 1e-3 or (pause or 0) >= length or 0 in (total, lengths[k]):
            raise draft.refuse(column, k, "working hours of more than the breaks, up to 24 h a day")
        calendars.append(
            _daily(count, length, pause or 0, int(days[k] or week), week, opens, table)
        )
        if k == draft.order[-1] and (counts[k] or lengths[k]):
            draft.goal.shift = length - (pause or 0)
    if guessed:
        table.propose(
            column,
            "does not give all working hours",
            f"the rest is {' and '.join(sorted(guessed))}",
            "fill the columns 'Shifts per day' and 'Hours per shift'",
        )
    if len(set(calendars)) > 1 and not opens:
        draft.notes.append("All stations start their first shift at the same time")
    return calendars


def _daily(
    count: float, length: float, pause: float, days: int, week: int, opens: float, table: Table
) -> Calendar | None:
    end, half = min(count * length, DAY), (length - pause) / 2
    if end == DAY and not pause and days >= week:
        return None
    edges = [0.0]
    for shift in range(int(count + 1e-9) if pause else 0):
        edges += [shift * length + half, shift * length + half + pause]
    edges.append(end)
    unit = SECONDS[table.unit or "s"]
    opens = min(opens, DAY - end)
    times = [(day * DAY + opens + edge) / unit for day in range(min(days, week)) for edge in edges]
    return Calendar(week * DAY / unit, zip(times[::2], times[1::2], strict=True))


def _sheet_calendars(draft: Draft, sheet: Table, dated: dict[str, Any]) -> None:
    rows = defaultdict[int | None, list[int]](list)
    for row, owners in enumerate(draft.owners(sheet)):
        for station in owners or ():
            rows[station].append(row)
        if not owners:
            rows[None].append(row)
    plans = _Plans(draft, sheet)
    for owner, own in list(rows.items()):
        if calendar := plans.calendar(own, rows[None] if owner is not None else [], dated):
            (draft.fields if owner is None else draft.stations[owner].fields)["calendar"] = calendar
    last = rows.get(draft.order[-1]) or rows[None]
    calendar = draft.stations[draft.order[-1]].fields.get("calendar") or draft.fields.get(
        "calendar"
    )
    if calendar and not any(plans.periods[row] for row in last):
        shifts = [row for row in last if plans.kinds[row] == "shift"]
        weekly = plans.calendar(
            [row for row in last if plans.kinds[row] != "holiday"], rows[None], {}, False
        )
        if shifts and weekly:
            length = weekly.open_share * weekly.period / sum(len(plans.days(r)) for r in shifts)
            # Rows without a name may be the parts of a shift between its breaks, or several shifts.
            if sheet.has("kind") or _SHORTEST_SHIFT <= length <= _LONGEST_SHIFT:
                draft.goal.shift = length


class _Plans:
    """The rows of the sheet Calendar: weekdays and clock times, or times within a period."""

    def __init__(self, draft: Draft, sheet: Table) -> None:
        self.draft, self.sheet = draft, sheet
        self.kinds = [
            "break"
            if re.search(_BREAK, kind)
            else "holiday"
            if re.search(_HOLIDAY, kind)
            else "shift"
            for kind in map(folded, sheet.texts("kind"))
        ]
        for row, kind in enumerate(map(folded, sheet.texts("kind"))):
            if self.kinds[row] == "shift" and is_slip_of(kind, ("break", "holiday", "pause")):
                raise sheet.refuse("kind", row, "Break, Holiday, or another name for a shift")
        self.periods = sheet.counts("period", checks.TIME)
        self.cells = {name: sheet.cells(name) for name in ("weekdays", "start", "end")}
        self.own = {name: sheet.texts(name) for name in ("time_unit", "first day", "zone")}
        # Nobody starts a shift at 6.3 hours, so 6.30 shows that a point stands for the colon.
        times = (*self.cells["start"], *self.cells["end"])
        self._has_clock_points = any(_pointed(cell) in ("15", "30", "45") for cell in times)

    def calendar(
        self, rows: list[int], common: list[int], dated: dict[str, Any], holidays: bool = True
    ) -> Calendar | None:
        """A station takes the line's holidays, and its shifts and breaks if it has no shifts."""
        sheet = self.sheet
        if not rows:
            return None
        for row in rows:
            if self.periods[row]:
                return self._within_period(rows, row)
        has_shifts = any(self.kinds[row] == "shift" for row in rows)
        rows = [*rows, *(row for row in common if not has_shifts or self.kinds[row] == "holiday")]
        shifts, breaks, closed = defaultdict[str, list[tuple[str, str]]](list), [], []
        for row in sorted(rows, key=lambda row: self.kinds[row] != "shift"):
            if self.kinds[row] == "holiday":
                closed += self._dates(row) if holidays else []
                continue
            times = self._clock("start", row), self._clock("end", row)
            if self.kinds[row] == "shift":
                for day in self.days(row):
                    shifts[day].append(times)
                continue
            if not is_blank(self.cells["weekdays"][row]):
                others = (t for day in shifts.keys() - self.days(row) for t in shifts[day])
                if any(_within(times[0], shift) for shift in others):
                    advice = (
                        "nothing, since a break holds for every day, or two shifts in its place"
                    )
                    raise sheet.refuse("weekdays", row, advice)
            breaks.append(times)
        if not shifts and not common:
            return None
        with sheet.located("", rows[0]):
            return Calendar.weekly(shifts, breaks=breaks, holidays=closed, **dated)

    def _within_period(self, rows: list[int], first: int) -> Calendar:
        sheet, times = self.sheet, []
        for row in rows:
            for name in ("start", "end"):
                if not (time := sheet.parse(name, row, self.cells[name][row])) or time.unit:
                    raise sheet.refuse(name, row, "a plain number, in the unit of the period")
                times.append(time.value)
        own: Any = {name: texts[first] or None for name, texts in self.own.items()}
        with sheet.located("", first):
            return Calendar(
                self.periods[first] or 0,
                zip(times[::2], times[1::2], strict=True),
                time_unit=own["time_unit"],
                start=own["first day"],
                zone=own["zone"],
            )

    def days(self, row: int) -> list[str]:
        cell = self.cells["weekdays"][row]
        if is_blank(cell):
            column = "weekdays" if "weekdays" in self.sheet.columns else "start"
            advice = "name them in a column Days"
            self.sheet.propose(column, "has a shift without days", "it is Monday to Friday", advice)
            return list(WEEKDAYS[:5])
        if folded(cell) in _DAILY:
            return list(WEEKDAYS)
        days: list[str] = []
        for part in re.split(r"[,;/+&]", folded(cell).replace("-feira", "").replace(".", "")):
            ends = [_DAYS.get(w.strip()) for w in re.split(r"[-\u2013]| (?:to|bis|a|au) ", part)]
            if len(ends) > 2 or None in ends:
                raise self.sheet.refuse("weekdays", row, "weekdays, such as Mon-Fri or Mon, Wed")
            first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
            days += [WEEKDAYS[(first + k) % 7] for k in range((last - first) % 7 + 1)]
        return days

    def _clock(self, name: str, row: int) -> str:
        cell, seconds = self.cells[name][row], None
        if isinstance(cell, datetime.timedelta):
            cell = cells.quantity(cell, ".")
        if isinstance(cell, Quantity) and cell.unit and cell.unit.kind in ("time", "clock"):
            seconds = cell.value * (60 if cell.unit is TYPED_CLOCK else cell.unit.seconds)
        elif found := _CLOCK.fullmatch(_typed(cell)):
            if _pointed(cell) and not self._has_clock_points and _may_be_decimal(cell):
                advice = "a time of day with a colon, since its decimals may or may not be minutes"
                raise self.sheet.refuse(name, row, advice)
            hour = (
                int(found[1]) % 12 + 12 * (found[4] == "pm")
                if found[4] in ("am", "pm")
                else int(found[1])
            )
            if int(found[2] or 0) < 60:
                seconds = 3600 * hour + 60 * int(found[2] or 0) + int(found[3] or 0)
        if seconds is None or not 0 <= seconds <= DAY:
            raise self.sheet.refuse(name, row, "a time of day, such as 06:00")
        return clock_text(seconds)

    def _dates(self, row: int) -> list[datetime.date]:
        """One day, or those from the start to the end."""
        dates = []
        for name, column in self.cells.items():
            if not is_blank(cell := column[row]):
                try:
                    dates.append(datetime.date.fromisoformat(str(cell).strip()[:10]))
                except ValueError:
                    raise self.sheet.refuse(name, row, "a date such as 2027-01-04") from None
        if not dates or not 0 <= (dates[-1] - dates[0]).days <= 366:
            raise self.sheet.refuse(
                "weekdays", row, "the holiday's date, or a first and a last day"
            )
        return [dates[0] + datetime.timedelta(k) for k in range((dates[-1] - dates[0]).days + 1)]


def _typed(cell: object) -> str:
    """A spreadsheet stores a typed 6.30 as the number 6.3."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    is_typed = isinstance(cell, float) and cell >= 1 and round(cell, 2) == cell
    return f"{cell:.2f}" if is_typed else plain(cell)


def _pointed(cell: object) -> str:
    """The two digits after a decimal mark, unless they are 00."""
    found = re.fullmatch(r"\d+[.,](?!00)(\d\d)", _typed(cell))
    return found[1] if found else ""


def _may_be_decimal(cell: object) -> bool:
    return isinstance(cell, float) or _pointed(cell) in ("25", "50")


def clock_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return "{:02}:{:02}".format(*divmod(minutes, 60)) + f":{rest:02}" * bool(rest)


def _within(time: str, shift: tuple[str, str]) -> bool:
    start, end = shift
    return start <= time < end if start < end else not end <= time < start
