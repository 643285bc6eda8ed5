"""Reads a log of parts: a time for each part and station, a start and an end, or events."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model import checks
from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from .clocks import DAY, HOUR, WEEK
from .columns import Column, Table
from .intervals import moment_columns, start_and_end
from .records import NONE, Indices, Notes, Visits
from .stamps import Dates, require_readable, resolution

MAX_STATIONS = 300
MAX_PRODUCTS = 100
_STARTS = "start started begin in entry enter entered load loaded checkin trackin movein"
_DONES = "done complete completed finish finished end ended stop"
_EXITS = "exit exited out leave left depart departed departure unload checkout trackout moveout"
_REJECTS = "scrap scrapped reject rejected nok notok ng nio fail failed bad ausschuss"


def read_scans(table: Table, dates: Dates, notes: Notes) -> tuple[Visits, str | None]:
    """The visits, and which moment their end is if the events' names say so."""
    columns = dict(table.columns)
    if "station" not in columns and "machine" in columns:
        columns["station"] = columns.pop("machine")
    if "event" not in columns and "result" in columns:
        steps = columns["result"].matches(f"{_STARTS} {_DONES} {_EXITS}".split())
        if steps.any() and columns["result"].matches(_STARTS.split()).mean() > 0.2:
            columns["event"] = columns.pop("result")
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
    start, end, twice = _times(table, dates, station)
    nothing = np.zeros(len(end), bool)
    rejected = columns["result"].matches(_REJECTS.split()) if "result" in columns else nothing
    step = resolution(start, end) if np.isfinite(end).any() else 1
    visits = Visits(
        *(part, station, machine, product, start, end, rejected, nothing),
        *(serials, stations, machines, products, step),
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
        visits, moment = _paired(visits, columns["event"], kept, notes)
    visits = _without_strays(_without_duplicates(visits, notes), notes)
    _require_flow(visits, columns)
    if dates.zone is None and dates.dated and not dates.stated_offsets:
        _require_no_double_hour(visits, dates)
    return _with_products(visits, notes), moment


def _require_columns(table: Table, columns: dict[str, Column]) -> None:
    missing = [field for field in ("part", "station") if field not in columns]
    timed = {"time", "end", "date", "end date"} & columns.keys()
    if not timed and not {"start", "duration"} <= columns.keys():
        missing.append("end" if "start" in columns else "time")
    if not missing:
        if not len(table.rows):
            raise InputError("there are headings but no rows; give a row per part and station")
        return
    if missing == ["part"] and ("reason" in columns or {"start", "end"} <= columns.keys()):
        hint = "If this is a log of stops, give it with --stops. Else name"
    else:
        hint = "A log of parts has a row for each part and station. If this is one, name"
    what = {"part": "the part's serial", "station": "the station"}
    lacking = " or ".join(what.get(field, "the time at which the part left") for field in missing)
    raise InputError(
        f"no column of {shown(table.titles)} gives {lacking}. {hint} the column with "
        f"--column 'HEADING={missing[0]}'"
    )


def _times(table: Table, dates: Dates, station: Indices) -> tuple[Floats, Floats, Flags]:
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


def _paired(visits: Visits, event: Column, kept: Flags, notes: Notes) -> tuple[Visits, str | None]:
    """Joins each part's start at a station with its end there."""
    starts, dones, exits = (event.matches(w.split())[kept] for w in (_STARTS, _DONES, _EXITS))
    if not (dones | exits).any():
        kinds = event.names()[1]
        if len(kinds) == 1 and not starts.any():
            return visits, None
        raise InputError(
            f"column {shown(event.title)} has the events {shown(kinds)}; call them start and done "
            f"or exit, or leave the column out with --column {shown(event.title + '=ignore')}"
        )
    both = min(dones.sum(), exits.sum()) > 0.25 * max(dones.sum(), exits.sum())
    ends = (dones if starts.any() else exits) if both else dones | exits
    notes.leave_out("events other than a start or an end", ~(starts | dones | exits))
    order = np.flatnonzero(starts | ends)
    keys = (starts, visits.end, visits.station, visits.part)
    order = order[np.lexsort([key[order] for key in keys])]
    same = (np.diff(visits.part[order]) == 0) & (np.diff(visits.station[order]) == 0)
    # A start and an end with one stamp are sorted end first, as between two visits in a row.
    instant = same & ends[order[:-1]] & starts[order[1:]] & (np.diff(visits.end[order]) == 0)
    instant &= ~np.append(False, same & starts[order[:-1]])[:-1]
    swap = np.flatnonzero(instant)
    order[swap], order[swap + 1] = order[swap + 1], order[swap]
    pair = same & starts[order[:-1]] & ends[order[1:]]
    start = visits.start.copy()
    start[order[1:][pair]] = visits.end[order[:-1][pair]]
    lone = starts.copy()
    lone[order[:-1][pair]] = False
    notes.leave_out("a start without an end", lone)
    moment = "done" if both and starts.any() else "exit" if exits.any() else None
    return replace(visits, start=start).only(ends), moment


def _without_duplicates(visits: Visits, notes: Notes) -> Visits:
    """A part that is scanned again before the station could have worked on it counts once."""
    visits = visits.only(np.lexsort((visits.end, visits.station, visits.part)))
    again = np.append(False, (np.diff(visits.part) == 0) & (np.diff(visits.station) == 0))
    again = again[: len(visits)]
    pause = np.diff(visits.end, prepend=np.nan)
    turn = np.argsort(np.lexsort((visits.end, visits.part))) if again.any() else visits.part
    again &= (np.diff(turn, prepend=0) == 1) | (pause <= visits.resolution)  # else it is rework
    for station in np.unique(visits.station[again])[:MAX_STATIONS]:
        gaps = np.diff(visits.end[visits.at(station)])
        gaps = gaps[gaps > 0]
        soon = 0.1 * np.quantile(gaps, 0.75) if len(gaps) else 0
        again &= (visits.station != station) | (pause <= soon)
    notes.leave_out("duplicates", again)
    return visits.only(~again)


def _without_strays(visits: Visits, notes: Notes) -> Visits:
    """Leaves out a few rows that lie far from the rest in time, as from a clock that was reset."""
    if len(visits) < 100:
        return visits
    times = np.sort(visits.end)
    few = len(times) // 100
    far = np.flatnonzero(np.diff(times) > max(times[-1 - few] - times[few], 4 * DAY))
    low = max(times[far[far < few] + 1], default=-np.inf)
    high = min(times[far[far >= len(times) - 1 - few]], default=np.inf)
    stray = (visits.end < low) | (visits.end > high)
    notes.leave_out("long before or after the rest", stray)
    return visits.only(~stray)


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
    if len(visits) > 4 * parts * stations:
        raise InputError(
            f"this is no flow of parts: the {parts:,} values of column "
            f"{shown(columns['part'].title)} come back to each station again and again, as "
            "carriers, lots or sampled counters do; give a log with a serial for each part"
        )
    if parts < 3:
        raise InputError(f"the log has {parts} part{'s' * (parts > 1)}; give at least 3")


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
