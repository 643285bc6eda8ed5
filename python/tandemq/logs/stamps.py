"""Time stamps as seconds. pandas parses them; this module settles what they leave open."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model import checks, shifts
from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from ..model.units import DAY, WEEK
from ..tables.cells import SECOND, TYPED_CLOCK, Quantity, is_blank
from .clocks import Clock
from .columns import Column, Log, pandas
from .counts import from_own_zero, since_1970, since_midnight
from .records import NONE, Notes
from .spellings import (
    DAY_AND_MONTH,
    has_year_first,
    midnights,
    run_together,
    seconds_of,
    taken_apart,
    zone_of,
)

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(\.\d{1,9})?")
_ELAPSED = re.compile(r"\d+ days \d")  # as pandas writes a timedelta
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_IN_HEADING = re.compile(
    r"(?<![a-z])(?:utc|gmt|zulu).*|(?-i:(?<=[a-z])(?:Utc|UTC)$)|(?<=[(\[]).*", re.I
)
_YEARS = (-10 * 365 * DAY, 230 * 365 * DAY)  # from 1960 to 2200


@dataclass(frozen=True)
class Stamps:
    """A column of times as it is written. All three are NaN where the cell does not give them.

    Attributes:
        day: the midnight before the stamp.
        since: the seconds since then.
        offset: by how much the stamp is ahead of UTC.
    """

    day: Floats
    since: Floats
    offset: Floats

    def on(self, dates: Stamps | None) -> Stamps:
        """With these dates where it has only a time of day."""
        if dates is None:
            return self
        day = np.where(np.isnan(self.day), dates.day, self.day)
        return Stamps(day, self.since, np.where(np.isnan(self.offset), dates.offset, self.offset))

    @property
    def undated(self) -> Flags:
        return np.isnan(self.day) & ~np.isnan(self.since)


class Dates:
    """Reads the stamps of one plant's logs. `clock` is that of the last that were placed."""

    def __init__(self, time_zone: str | None, dayfirst: bool | None, notes: Notes) -> None:
        self.zone = shifts.zone_name(time_zone, None)
        self.dayfirst = None if dayfirst is None else checks.flag("dayfirst", dayfirst)
        self.clock: Clock | None = None
        self.dated = True
        self.stated_offsets = False
        self._yearfirst: bool | None = None
        self._in_utc = self._on_the_wall = self._clock_is_stated = False
        self._zone_names: set[str] = set()
        self._notes = notes

    @property
    def only_in_utc(self) -> bool:
        """Whether nothing tells the time on the plant's wall."""
        return self._in_utc and not self.zone and not (self.clock and self.clock.offsets.any())

    def read(self, table: Log, fields: tuple[str, ...]) -> dict[str, Stamps]:
        """All at once, since one column may show which number is the day in another."""
        columns = {field: table.columns[field] for field in fields if field in table.columns}
        pieces = {field: self._pieces(column, "date" in field) for field, column in columns.items()}
        written = set[str]().union(*(dates for _, dates, _ in pieces.values()))
        if self._yearfirst is None:
            self._yearfirst = has_year_first(written) if self.dayfirst is None else None
        dayfirst = not self._yearfirst and self._order(sorted(written))
        days = midnights(written, dayfirst, bool(self._yearfirst))
        found: dict[str, Stamps] = {}
        for field in sorted(pieces, key=lambda field: "date" not in field):
            (stamps, dates, numbers), column = pieces[field], columns[field]
            if dates:
                stamps.day[:-1] += [days[text] for text in dates]
                stamps.since[:-1][np.isinf(stamps.day[:-1])] = np.nan
            stamps.day[~((_YEARS[0] < stamps.day) & (stamps.day < _YEARS[1]))] = np.nan
            stamps.offset[np.isnan(stamps.offset)] = self._offset_in(column.title, stamps.day)
            codes = column.codes
            own = Stamps(stamps.day[codes], stamps.since[codes], stamps.offset[codes])
            if numbers:
                beside = (found.get(name) for name in (f"{field} date", "date", "start date"))
                own = self._counted(*numbers, own, next(filter(None, beside), None))
            found[field] = own
        return found

    def moments(self, stamps: Stamps) -> tuple[Floats, Floats]:
        """The first and the last moment that each stamp may mean."""
        wall = stamps.day + stamps.since
        stated = np.isfinite(wall + stamps.offset)
        moment, is_local = wall - stamps.offset, bool(stamps.offset[stated].any())
        self.stated_offsets |= bool(stated.any())
        self._in_utc |= bool(stated.any()) and not is_local
        self._on_the_wall |= bool((np.isfinite(wall) & ~stated).any())
        if self.zone and self.dated:
            clock = Clock.of_zone(self.zone, wall)
        elif self._in_utc and self._on_the_wall and self.dated:
            raise InputError(
                "some stamps are in UTC, and others name no zone; give the zone of these with "
                "--time-zone, such as Europe/Berlin or UTC"
            )
        elif stated.any() and (self.clock is None or (is_local and self.only_in_utc)):
            clock = self.clock = Clock.of_offsets(moment[stated], stamps.offset[stated])
            self._clock_is_stated = True
        else:
            clock = self.clock or Clock.steady(self.dated)
            if is_local and not self._clock_is_stated:
                return wall, wall  # the other stamps are the wall's too
        self.clock = self.clock or clock
        first, last = clock.moments(wall)
        return np.where(stated, moment, first), np.where(stated, moment, last)

    def _offset_in(self, title: str, day: Floats) -> float:
        """That which a heading states. "CET" there stands for the summer's time too."""
        if not (found := _IN_HEADING.search(title)):
            return np.nan
        offset, name, _ = zone_of(found[0].replace("Utc", "UTC").replace("Zulu", "UTC"))
        self._name_zones({name} if "/" in name else set())
        if offset == 0 or any(map(str.isdigit, found[0])) or np.isnan(offset + np.fmax.reduce(day)):
            return offset
        year = np.fmax.reduce(day) + WEEK * np.arange(52)
        return (
            offset if self.zone and offset not in Clock.of_zone(self.zone, year).offsets else np.nan
        )

    def _name_zones(self, names: set[str]) -> None:
        """Of the zones whose offset their name does not tell, the logs may have one."""
        regions = sorted(name for name in names if "/" in name)
        self.zone = self.zone or (shifts.zone_name(regions[0], None) if regions else None)
        self._zone_names |= names
        if set(regions) - {self.zone} or (len(self._zone_names) > 1 and not self.zone):
            raise InputError(
                f"the stamps name the zones {shown(sorted(self._zone_names))}; give theirs with "
                "--time-zone, such as America/Chicago, or export them with offsets such as -06:00"
            )

    def _pieces(
        self, column: Column, are_dates: bool
    ) -> tuple[Stamps, list[str], tuple[Floats, Column] | None]:
        """For each different cell and an empty one. Dates in words and numbers are still to add."""
        pd, cells = pandas(), column.cells
        stamps, kind = Stamps(*np.full((3, len(cells) + 1), np.nan)), cells.dtype.kind
        if not len(cells):
            return stamps, [], None
        if kind == "M":
            _put_moments(stamps, pd.DatetimeIndex(cells))
            return stamps, [], None
        if kind == "m" or _ELAPSED.match(str(cells[len(cells) // 2])):
            numbers = np.asarray(pd.to_timedelta(cells, errors="coerce").total_seconds())
            return stamps, [], (numbers, replace(column, unit=SECOND))
        some = [str(cell).strip() for cell in cells[:: max(len(cells) // 200, 1)].tolist()]
        if sum(bool(_NUMBER.fullmatch(text.removesuffix("Z"))) for text in some) > len(some) / 2:
            if (moments := run_together(cells, are_dates)) is not None:
                _put_moments(stamps, moments.tz_localize("UTC") if "Z" in some[0] else moments)
                return stamps, [], None
            if kind not in "iuf":
                cells = [str(cell).strip().replace(",", ".") for cell in cells.tolist()]
            return stamps, [], (np.asarray(pd.to_numeric(cells, errors="coerce"), float), column)
        if iso := _PLAIN_ISO.fullmatch(some[0]):
            style = f"%Y-%m-%d{iso[1]}%H:%M:%S{'.%f' * bool(iso[2])}"
            moments = pd.to_datetime(cells, format=style, errors="coerce", cache=False)
            if all(map(is_blank, cells[moments.isna()].tolist())):
                _put_moments(stamps, moments)
                return stamps, [], None
        texts = [_text(cell) for cell in cells.tolist()]
        dates, stamps.since[:-1], stamps.offset[:-1], names = taken_apart(texts)
        stamps.day[:-1] = 0
        self._name_zones(names)
        return stamps, dates, None

    def _counted(self, cells: Floats, column: Column, own: Stamps, date: Stamps | None) -> Stamps:
        """`cells` are the column's different numbers, and `date` is that of the same rows."""
        numbers = np.append(np.where(np.abs(cells) < 1e19, cells, np.nan), np.nan)[column.codes]
        if np.isnan(numbers).all():
            return own
        offset, unit = own.offset, column.unit and column.unit.name
        if dated := since_1970(numbers, column):
            seconds, how, is_utc = dated
            offset = np.zeros(len(numbers)) if is_utc else offset
        elif not unit and np.nanmax(numbers) <= 1:
            return Stamps(own.day, np.round(numbers * DAY, 3), offset)
        elif date and (since := since_midnight(numbers, date.day, column)) is not None:
            self._notes.reading.append(f"{shown(column.title)} is the time of day")
            return Stamps(own.day, since, offset)
        else:
            seconds, how = from_own_zero(numbers, column), f"{unit or 's'} from a zero of its own"
            self.dated = False
        self._notes.reading.append(f"{shown(column.title)} counts {how}")
        return Stamps(seconds // DAY * DAY, seconds % DAY, offset)

    def _order(self, dates: list[str]) -> bool:
        """Whether the day comes before the month."""
        pairs = {(int(m[1]), int(m[3])): m[0] for t in dates if (m := DAY_AND_MONTH.search(t))}
        day_first = [text for (a, b), text in pairs.items() if b <= 12 < a <= 31]
        month_first = [text for (a, b), text in pairs.items() if a <= 12 < b <= 31]
        if day_first and month_first:
            raise InputError(
                f"{day_first[0]} has the day first and {month_first[0]} the month; write all dates "
                "in one way"
            )
        if day_first or month_first:
            if self.dayfirst is None:
                self.dayfirst = bool(day_first)
            elif self.dayfirst != bool(day_first):
                first = "day" if self.dayfirst else "month"
                raise InputError(
                    f"{(day_first or month_first)[0]} does not have the {first} first; write the "
                    "dates of all logs in one way, and check --day-first or --month-first"
                )
        unclear = [text for (a, b), text in pairs.items() if a != b and max(a, b) <= 12]
        if unclear and self.dayfirst is None:
            raise InputError(
                f"the date {unclear[0]} may have the day or the month first; give --day-first or "
                "--month-first (in Python, dayfirst=True or False)"
            )
        return bool(self.dayfirst)


def _text(cell: object) -> str:
    """A workbook's time of day is a quantity."""
    if isinstance(cell, str):
        return cell.strip()[:80]
    if isinstance(cell, Quantity) and cell.unit in (SECOND, TYPED_CLOCK):
        minutes, seconds = divmod(cell.value * (60 if cell.unit is TYPED_CLOCK else 1) % DAY, 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)[:80]


def _put_moments(stamps: Stamps, moments: Any) -> None:
    wall = moments.tz_localize(None)
    midnight = wall.normalize()
    stamps.day[:-1] = seconds_of(midnight)
    stamps.since[:-1] = (wall - midnight).total_seconds()
    if moments.tz is not None:
        stamps.offset[:-1] = (wall - moments.tz_convert(None)).total_seconds()


def resolution(*times: Floats) -> float:
    """The step to which the stamps are rounded."""
    known = np.concatenate([each[np.isfinite(each)][:5000] for each in times])
    for step in (60, 10, 1, 0.1, 0.01, 0.001) if len(known) >= 50 else (1, 0.1, 0.01, 0.001):
        if np.mean(np.abs(known - np.round(known / step) * step) < 1e-5) >= 0.98:
            return float(step)
    return 1e-6


def require_readable(table: Log, column: Column, time: Floats, stamps: Stamps) -> None:
    """A few cells that are no times are left out. Many mean that the column was misread."""
    bad = np.flatnonzero(np.isnan(time) & (column.codes != NONE))
    bad = bad[[not is_blank(column.cell(row)) for row in bad.tolist()]] if len(bad) else bad
    if len(bad) > max(0.05 * len(time), 3) or (len(bad) and np.isnan(time).all()):
        row = bad[0]
        advice = "a date and a time, such as 2025-03-03 14:05:30"
        if stamps.undated[row]:
            advice = "its date too, in this cell or in a column Date"
        raise checks.refuse(table.place(column, row), str(column.cell(row)), advice)
