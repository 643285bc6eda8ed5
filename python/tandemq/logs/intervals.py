"""The start and the end of each row, from whichever columns a log has for them."""

from __future__ import annotations

import numpy as np

from ..model import checks
from ..model.checks import Floats
from ..model.units import DAY, HOUR
from ..tables.cells import decimal_mark, is_blank, quantity
from .columns import Column, Log
from .stamps import Dates, Stamps, require_readable


def moment_columns(table: Log) -> tuple[str, ...]:
    """The fields that give the times. Without a start, these are the time and the date."""
    has = table.columns.keys()
    if {"start", "start date"} & has:
        ends = [field for field in ("end", "end date") if field in has]
        others = [field for field in ("start", "start date", "date") if field in has]
        return (*others, *(ends or [field for field in ("duration", "time") if field in has][:1]))
    time = next((field for field in ("end", "time") if field in has), None)
    date = next((field for field in ("end date", "date") if field in has), None)
    return tuple(field for field in (time, date) if field)


def start_and_end(table: Log, dates: Dates) -> tuple[Floats, Floats, Floats]:
    """Also by how much each row may be later, if its hour came twice."""
    stamps = dates.read(table, tuple(f for f in moment_columns(table) if f != "duration"))
    own = next(field for field in ("start", "start date", "time", "date") if field in stamps)
    begun = stamps[own].on(stamps.get("start date") or stamps.get("date"))
    start, latest = dates.moments(begun)
    require_readable(table, table.columns[own], start, begun)
    field = next((f for f in ("end", "end date", "time") if f in stamps and f != own), None)
    if field is None:
        return start, start + durations(table, table.columns["duration"]), latest - start
    ended = stamps[field].on(stamps.get("end date"))
    # An end without a date is on the start's day, or on the next if it would come before it.
    overnight = ended.undated & (ended.since < begun.since - HOUR)
    day = np.where(
        np.isnan(begun.day) & ("date" in stamps), stamps.get("date", begun).day, begun.day
    )
    ended = ended.on(
        Stamps(day + DAY * overnight, ended.since, np.where(ended.undated, begun.offset, np.nan))
    )
    end, last = dates.moments(ended)
    require_readable(table, table.columns[field], end, ended)
    wrapped = end < start
    return start, np.where(wrapped, last, end), np.where(wrapped, 0, last - end)


def durations(table: Log, column: Column) -> Floats:
    cells = column.cells.tolist()
    decimal, seconds = decimal_mark(cells), []
    for code, cell in enumerate(cells):
        with checks.located(f"column {checks.shown(column.title)}"):
            value = None if is_blank(cell) else quantity(cell, decimal or ".")
        unit = value and (value.unit if value.unit and value.unit.seconds else column.unit)
        if value and value.unit and value.unit.kind == "clock" and not value.unit.seconds:
            unit = column.unit if column.unit and column.unit.kind == "clock" else None
        if is_blank(cell):
            seconds.append(np.nan)
        elif value and unit and unit.kind in ("time", "clock") and abs(value.value) < 1e12:
            seconds.append(value.value * unit.seconds)
        else:
            place = table.place(column, int(np.argmax(column.codes == code)))
            advice = "a time with its unit, in the cell or as in the heading 'Duration (min)'"
            raise checks.refuse(place, cell, advice)
    return np.asarray(np.array([*seconds, np.nan])[column.codes])
