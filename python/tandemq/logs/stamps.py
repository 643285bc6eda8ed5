"""Time stamps as seconds. pandas parses them; this module settles what they leave open."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import checks, shifts
from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from ..tables.cells import is_blank
from .clocks import DAY, Clock
from .columns import Column, Table, pandas
from .records import NONE, Notes
from .spellings import COMPACT, DAY_AND_MONTH, midnights, seconds_of, taken_apart

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_EXCEL_ZERO = -25569 * DAY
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
        return Stamps(np.where(np.isnan(self.day), dates.day, self.day), self.since, self.offset)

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
        self._notes = notes

    def read(self, table: Table, fields: tuple[str, ...]) -> dict[str, Stamps]:
        """All at once, since one column may show which number is the day in another."""
        columns = {field: table.columns[field] for field in fields if field in table.columns}
        pieces = {field: self._pieces(column) for field, column in columns.items()}
        written = set[str]().union(*(dates for _, dates in pieces.values()))
        dayfirst = self._order(sorted(written))
        days = midnights(written, dayfirst)
        found = {}
        for field, (stamps, dates) in pieces.items():
            if dates:
                stamps.day[:-1] += [days[text] for text in dates]
                stamps.since[:-1][np.isinf(stamps.day[:-1])] = np.nan
            stamps.day[~((_YEARS[0] < stamps.day) & (stamps.day < _YEARS[1]))] = np.nan
            codes = columns[field].codes
            found[field] = Stamps(stamps.day[codes], stamps.since[codes], stamps.offset[codes])
        return found

    def moments(self, stamps: Stamps) -> tuple[Floats, Floats]:
        """The first and the last moment that each stamp may mean."""
        wall, stated = stamps.day + stamps.since, ~np.isnan(stamps.offset)
        stated &= ~np.isnan(wall)
        moment = wall - stamps.offset
        self.stated_offsets |= bool(stated.any())
        if self.zone and self.dated:
            clock = Clock.of_zone(self.zone, wall)
        elif self.clock is None and stated.any():
            clock = Clock.of_offsets(moment[stated], stamps.offset[stated])
        else:
            clock = self.clock or Clock.steady(self.dated)
            if stated.any() and not clock.offsets.any() and stamps.offset[stated].any():
                return wall, wall  # the other stamps are the wall's too
        self.clock = self.clock or clock
        first, last = clock.moments(wall)
        return np.where(stated, moment, first), np.where(stated, moment, last)

    def _pieces(self, column: Column) -> tuple[Stamps, list[str]]:
        """For each different cell and an empty one. Dates in words are still to be added."""
        pd, count = pandas(), len(column.cells)
        stamps = Stamps(*np.full((3, count + 1), np.nan))
        kind = column.cells.dtype.kind
        if kind == "M":
            _put_moments(stamps, pd.DatetimeIndex(column.cells))
        elif kind == "m":
            stamps.day[:-1], stamps.since[:-1] = 0, column.cells.total_seconds()
            self.dated = False
        elif kind in "iuf":
            self._put_numbers(stamps, np.asarray(column.cells, float), column)
        else:
            texts = [str(cell).strip()[:80] for cell in column.cells.tolist()]
            if all(map(_PLAIN_ISO.fullmatch, texts)):
                _put_moments(stamps, pd.to_datetime(texts, format="ISO8601", errors="coerce"))
                return stamps, []
            some = texts[:: max(count // 200, 1)]
            numeric = sum(bool(_NUMBER.fullmatch(t)) and not COMPACT.fullmatch(t) for t in some)
            if numeric <= len(some) / 2 or re.fullmatch(r"(?:19|20)\d{6}", some[len(some) // 2]):
                dates, stamps.since[:-1], stamps.offset[:-1] = taken_apart(texts)
                stamps.day[:-1] = 0
                return stamps, dates
            numbers = pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
            self._put_numbers(stamps, np.asarray(numbers, float), column)
        return stamps, []

    def _put_numbers(self, stamps: Stamps, numbers: Floats, column: Column) -> None:
        numbers = np.where(np.abs(numbers) < 1e19, numbers, np.nan)
        known = np.sort(numbers[~np.isnan(numbers)])
        if not len(known):
            return
        low, middle, high = known[len(known) // 50], np.median(known), known[-1]
        unit = column.unit.seconds if column.unit else None
        if middle >= 5e8:
            unit = next(size for size in (1, 1e-3, 1e-6, 1e-9, 1e-12) if middle * size < 5e10)
            seconds, how = numbers * unit, "time since 1970"
            stamps.offset[:-1] = 0
        elif unit is None and low > 30_000 and high < min(70_000, low + 2000):
            seconds, how = np.round(numbers * DAY + _EXCEL_ZERO, 3), "Excel's days"
        elif unit is None and high <= 1:
            stamps.since[:-1] = np.round(numbers * DAY, 3)
            return
        else:
            name = column.unit.name if column.unit else "s"
            seconds, how, self.dated = (
                numbers * (unit or 1),
                f"{name} from a zero of its own",
                False,
            )
        self._notes.reading.append(f"{shown(column.title)} counts {how}")
        stamps.day[:-1] = seconds // DAY * DAY
        stamps.since[:-1] = seconds - stamps.day[:-1]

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


def require_readable(table: Table, column: Column, time: Floats, stamps: Stamps) -> None:
    """A few cells that are no times are left out. Many mean that the column was misread."""
    bad = np.flatnonzero(np.isnan(time) & (column.codes != NONE))
    bad = bad[[not is_blank(column.cell(row)) for row in bad.tolist()]] if len(bad) else bad
    if len(bad) > max(0.05 * len(time), 3) or (len(bad) and np.isnan(time).all()):
        row = bad[0]
        advice = "a date and a time, such as 2025-03-03 14:05:30"
        if stamps.undated[row]:
            advice = "its date too, in this cell or in a column Date"
        raise checks.refuse(table.place(column, row), str(column.cell(row)), advice)
