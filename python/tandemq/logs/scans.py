"""Reads a log of parts: a time for each part and station, a start and an end, or events."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..model import checks
from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from ..model.units import DAY, HOUR, WEEK
from .columns import Column, Log
from .events import by_codes, by_words
from .headings import ignoring
from .intervals import moment_columns, start_and_end
from .records import NONE, Indices, Notes, Visits
from .repeats import with_lots_together, without_repeats, without_strays
from .stamps import Dates, require_readable, resolution
from .states import States, giving
from .unused import ask_of_scans

MAX_STATIONS = 300
MAX_PRODUCTS = 100
_MOMENT = 4.0  # seconds between two bookings that are made together


def read_scans(table: Log, dates: Dates, states: States, notes: Notes) -> tuple[Visits, str | None]:
    """The visits, and which moment their end is if the events' names say so."""
    columns, others = dict(table.columns), list(table.others)
    if "station" not in columns and "machine" in columns:
        columns["station"] = columns.pop("machine")
    if "event" not in columns and "start" not in columns and len(table.rows):
        for column in filter(None, (columns.get("result"), *others)):
            shares = (states.rows([column], *m).mean() for m in (["start"], ["done", "exit"]))
            if len(column.cells) < 20 and min(shares) > 0.2:
                columns = {f: c for f, c in columns.items() if c is not column} | {"event": column}
                break
    table = replace(table, columns=columns)
    _require_columns(table, columns)
    used = ("part", "station", "machine", "product", "event", "result", *moment_columns(table))
    told = [f"{shown(columns[field].title)} is the {field}" for field in used if field in columns]
    notes.reading += [*table.notes, f"In the log of parts, {', '.join(told)}"]

    def names(field: str) -> tuple[Indices, list[str]]:
        if field not in columns:
            return np.full(len(table.rows), NONE), []
        return columns[field].names(loosely=field != "part")

    (part, serials), (station, stations) = names("part"), names("station")
    (machine, machines), (product, products) = names("machine"), names("product")
    start, end, twice = row_times(table, dates, station)
    if (instant := _copied(start, end, station)).any():
        notes.reading.append(f"In {instant.sum():,} rows the start is the end, which is the exit")
        start[instant] = np.nan
    ask_of_scans(table, station, start, end, dates.zone is not None)
    nothing, lots = np.zeros(len(end), bool), np.full(len(serials) + 1, NONE)
    lots[part] = names("lot")[0]
    rejected = _rejected(columns["result"], states) if "result" in columns else nothing
    step = resolution(start, end) if np.isfinite(end).any() else 1
    visits = Visits(
        *(part, station, machine, product, start, end, rejected, nothing),
        *(serials, stations, machines, products, step, lots[:-1]),
    )
    kept = ~nothing
    for reason, rows in {
        "no serial or no station": (part == NONE) | (station == NONE),
        "in the hour that repeats when the clocks go back": twice,
        "no readable time": np.isnan(end),
        "the end is before the start": end < start,
    }.items():
        notes.leave_out(reason, kept & rows)
        kept &= ~rows
    visits, moment = visits.only(kept), None
    if "event" in columns and not visits.has_starts:
        visits, moment = by_words(visits, columns["event"], kept, states, notes)
    elif not visits.has_starts:
        spare = [columns[field] for field in ("result", "reason", "product") if field in columns]
        visits = by_codes(visits, [*spare, *others], kept, notes)
    visits = without_strays(visits, notes)
    _require_flow(visits, columns)
    visits = with_lots_together(without_repeats(visits, notes))
    if dates.zone is None and dates.dated and not dates.stated_offsets:
        _require_no_double_hour(visits, dates)
    return _with_products(visits, notes), moment


def _require_columns(table: Log, columns: dict[str, Column]) -> None:
    missing = [field for field in ("part", "station") if field not in columns]
    timed = {"time", "end", "date", "end date"} & columns.keys()
    if not timed and not {"start", "duration"} <= columns.keys():
        missing.append("end" if "start" in columns else "time")
    if len(columns) > 1 and not len(table.rows):
        raise InputError("there are headings but no rows; give a row per part and station")
    if not missing:
        return
    if missing == ["part"] and "reason" not in columns and "start" not in columns:
        hint = "For a log of machines, name its state or count with --column. Else name"
    elif missing == ["part"] and ("reason" in columns or {"start", "end"} <= columns.keys()):
        hint = "If this is a log of stops, give it with --stops. Else name"
    else:
        hint = "A log of parts has a row for each part and station. If this is one, name"
    what = {"part": "the part's serial", "station": "the station"}
    lacking = " or ".join(what.get(field, "the time at which the part left") for field in missing)
    raise InputError(
        f"no column of {shown(table.titles)} gives {lacking}. {hint} the column with "
        f"--column 'HEADING={missing[0]}'"
    )


def row_times(table: Log, dates: Dates, station: Indices) -> tuple[Floats, Floats, Flags]:
    """Starts and ends, and which rows cannot be placed before or after a change of the clocks."""
    fields = moment_columns(table)
    if {"start", "start date"} & set(fields):
        start, end, spread = start_and_end(table, dates)
    else:
        stamps = dates.read(table, fields)
        own = stamps[fields[0]].on(stamps[fields[-1]])
        end, latest = dates.moments(own)
        require_readable(table, table.columns[fields[0]], end, own)
        start, spread = np.full(len(end), np.nan), latest - end
    twice = spread > 0
    # In a file that is in the order of the events, the repeated hour starts with a jump back.
    nights = (end // WEEK)[twice]
    for code, night in {*zip(station[twice].tolist(), nights.tolist(), strict=True)}:
        rows = np.flatnonzero(twice & (station == code) & (end // WEEK == night))
        jumps = np.flatnonzero(np.diff(end[rows]) < -HOUR / 4)
        if len(jumps) == 1:
            later = rows[jumps[0] + 1 :]
            start[later] += spread[later] * (end[later] - start[later] < HOUR / 2)
            end[later] += spread[later]
            twice[rows] = False
    return start, end, twice


def _copied(start: Floats, end: Floats, station: Indices) -> Flags:
    """Many systems fill an unknown start with the end, or book both within moments."""
    if np.mean(end - start <= _MOMENT) > 0.95:
        gaps = np.diff(np.sort(end[station == np.median(station) // 1]))
        if np.count_nonzero(gaps > 5 * _MOMENT) > len(gaps) / 2:
            return np.asarray(start <= end)
    return np.asarray(start == end)


def _rejected(result: Column, states: States) -> Flags:
    """A status may be anything, but the few words of a result must each be known."""
    codes, words = result.names()
    rejected = states.rows([result], "scrap")
    unknown = [w for w in words if not states.means(w, "good", "scrap", "start", "done", "exit")]
    is_status = re.search("stat|zustand", result.title, re.IGNORECASE)
    if unknown and 1 < len(words) <= 6 and not is_status and not rejected.any():
        rarest = min(unknown, key=lambda word: np.count_nonzero(codes == words.index(word)))
        raise InputError(
            f"column {shown(result.title)} has the results {shown(words)}; name that of bad parts, "
            f"as with {giving(rarest, 'scrap')}, or leave it out with {ignoring(result.title)}"
        )
    return rejected


def _require_flow(visits: Visits, columns: dict[str, Column]) -> None:
    if not len(visits):
        raise InputError("no row has a serial, a station and a time; give all three")
    stations, parts = len(np.unique(visits.station)), len(np.unique(visits.part))
    if stations > MAX_STATIONS:
        title = shown(columns["station"].title)
        advice = f"a line of up to {MAX_STATIONS}, or check that this column names stations"
        raise checks.refuse(f"the number of stations in column {title}", stations, advice)
    if np.ptp(visits.end) > 20 * 365 * DAY:
        raise InputError("the log covers more than 20 years; check its dates")
    if len(visits) > 6 * parts * stations and _arrivals(visits) > 6 * parts * stations:
        raise InputError(
            f"this is no flow of parts: the {parts:,} values of column "
            f"{shown(columns['part'].title)} come back to each station again and again, as "
            "carriers, lots or sampled counters do; give a log with a serial for each part"
        )
    if parts < 3:
        raise InputError(f"the log has {parts} part{'s' * (parts > 1)}; give at least 3")


def _arrivals(visits: Visits) -> int:
    """Rows in a row with one serial, as those of a lot's pieces, count once."""
    order = np.lexsort((visits.part, visits.end, visits.machine, visits.station))
    return int(np.count_nonzero(np.diff(visits.part[order])))


def _require_no_double_hour(visits: Visits, dates: Dates) -> None:
    """Clocks go back in a Sunday's first hours, and then two hours have the same stamps."""
    hours, counts = np.unique(visits.end // HOUR, return_counts=True)
    if len(hours) < 12 or counts.max() < 30 or dates.clock is None:
        return
    hour = hours[np.argmax(counts)] * HOUR
    in_week = (hour - dates.clock.monday) % WEEK
    if 6 * DAY - HOUR <= in_week <= 6 * DAY + 3 * HOUR and counts.max() > 1.4 * np.sort(counts)[-2]:
        raise InputError(
            f"the hour from {dates.clock.shown(hour)} has twice as many scans as others, so the "
            "clocks seem to have gone back; give --time-zone, such as Europe/Berlin"
        )


def _with_products(visits: Visits, notes: Notes) -> Visits:
    """Gives a part's product to those of its rows that lack it."""
    known = visits.product != NONE
    used, codes = np.unique(visits.product[known], return_inverse=True)
    product = np.full(len(visits.serials), NONE)
    if len(used) > MAX_PRODUCTS:
        notes.warnings.append(
            f"the log has {len(used):,} products, and more than {MAX_PRODUCTS} are treated as one; "
            "give a column of product families to tell them apart"
        )
    if not 1 < len(used) <= MAX_PRODUCTS:
        return replace(visits, product=product[visits.part], products=[])
    product[visits.part[known]] = codes
    names = [visits.products[code] for code in used]
    return replace(visits, product=product[visits.part], products=names)
