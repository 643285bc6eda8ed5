"""Reads a log of stops, and counts them in open time."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ..model.checks import Floats, shown
from ..model.errors import InputError
from .columns import Column, Log
from .intervals import moment_columns, start_and_end
from .records import NONE, Indices, Notes, Stoppages
from .spells import Spells, overlaps
from .stamps import Dates, resolution
from .states import WAITS, States, giving
from .unused import ask_of_stops

_WORDED = ("reason", "event", "result")


def read_stoppages(table: Log, dates: Dates, states: States, notes: Notes) -> Stoppages:
    columns = dict(table.columns)
    if not {"start", "start date"} & columns.keys():
        for stand_in, field in (("time", "start"), ("date", "start date")):
            if stand_in in columns and {"end", "duration"} & columns.keys():
                columns[field] = columns.pop(stand_in)
    table = replace(table, columns=columns)
    places = [field for field in ("station", "machine") if field in columns]
    for field, known in {
        "station": places,
        "start": {"start", "start date"} & columns.keys(),
        "end": {"end", "end date", "duration"} & columns.keys(),
    }.items():
        if not known:
            raise InputError(
                f"no column of {shown(table.titles)} gives the stop's {field}; a log of stops has "
                f"a station, a start, and an end or a duration. Name it with --column "
                f"'HEADING={field}'"
            )
    every = (*columns.values(), *table.others)
    typed = [c for c in every if c.meaning == "product" and c.title.casefold() == "type"]
    worded = [c for meaning in _WORDED for c in every if c.meaning == meaning] + typed
    # A column of another name counts if it holds the words for a machine's states.
    worded += [c for c in table.others if not c.meaning and has_states(c, states)]
    meanings = {field: field for field in (*places, *moment_columns(table))}
    told = [f"{shown(columns[field].title)} is the {meant}" for field, meant in meanings.items()]
    told += [f"{shown(column.title)} is the reason" for column in worded[:1]]
    notes.reading += [*table.notes, f"In the log of stops, {', '.join(told)}"]

    unnamed = np.full(len(table.rows), NONE), list[str]()
    station, stations = columns[places[0]].names()
    machine, machines = columns["machine"].names() if len(places) > 1 else unnamed
    ask_of_stops(table.unused, station, dates.zone is not None)
    reason, reasons = _reasons(worded, len(station))
    start, end, _ = start_and_end(table, dates)
    kept = np.ones(len(start), bool)
    flow, closed, stop = (
        states.rows(worded, *meant) & kept for meant in (("running", *WAITS), ["closed"], ["stop"])
    )
    settled = np.array([*map(states.is_given, reasons), False])[reason]
    for cause, rows in {
        "stops without a station": (station == NONE) & ~closed,
        "stops without a readable start and end": np.isnan(end - start),
        "stops that end before they start": end < start,
        "stops of no length": end == start,
        "states that are no stops, such as starved or blocked": flow & ~stop & ~closed,
    }.items():
        notes.leave_out(cause, kept & rows)
        kept &= ~rows
    _, first = np.unique(np.column_stack([station, machine, reason, start, end]), True, axis=0)
    once = np.isin(np.arange(len(kept)), first)
    notes.leave_out("duplicate stops", kept & ~once)
    kept &= once
    return Stoppages(
        *(station, machine, reason, start, end, closed & ~stop, settled | stop),
        *(stations, machines, reasons),
        resolution(start[kept], end[kept]) if kept.any() else 1,
        bool(flow.any()),
    ).only(kept)


def has_states(column: Column, states: States) -> bool:
    return len(column.cells) < 50 and states.rows([column], "running", *WAITS).mean() > 0.05


def _reasons(columns: list[Column], rows: int) -> tuple[Indices, list[str]]:
    """Each row's word in the first column that has one. Only a state stands in for a reason."""
    reason, found = np.full(rows, NONE), dict[str, int]()
    for column in columns:
        if column is columns[0] or re.search("state|zustand", column.title, re.IGNORECASE):
            codes, words = column.names()
            own = np.array([*(found.setdefault(word, len(found)) for word in words), NONE])[codes]
            reason = np.where(reason == NONE, own, reason)
    return reason, list(found)


def require_stops(log: Stoppages) -> None:
    """For a log without scans beside it. Rows that fill a station's time are not all stops."""
    for station in np.unique(log.station).tolist():
        own = np.flatnonzero(log.station == station)
        first, last = log.start[own].min(), log.end[own].max()
        up = Spells(log.start[own], log.end[own]).outside(first, last)
        if len(own) >= 10 and up < 0.05 * (last - first) and not log.settled[own].all():
            words = [log.reasons[k] for k in np.unique(log.reason[own]) if k != NONE] or ["WORD"]
            raise InputError(
                f"the rows at {shown(log.stations[station])} fill all its time, so {shown(words)} "
                f"are states; say which are running or waiting, as with "
                f"{giving(words[0], 'running')}"
            )


def silent_part(
    start: Floats, end: Floats, exits: Floats, batch: int, margin: float
) -> tuple[Floats, Floats]:
    """An alarm may outlast its stop. A server that is down lets one job go at most."""
    first, last = np.searchsorted(exits, [start + margin, end - margin])
    start, end = start.copy(), end.copy()
    for row in np.flatnonzero(last - first > batch).tolist():
        edges = np.concatenate([[start[row]], exits[first[row] : last[row]], [end[row]]])
        longest = np.argmax(np.diff(edges))
        start[row], end[row] = edges[longest], edges[longest + 1]
    return start, end


@dataclass(frozen=True)
class Outages:
    """The stops of one station, each on one server. Those that overlapped are one.

    Attributes:
        reason: that of the first of them, or NONE.
        length: in open time.
    """

    server: Indices
    reason: Indices
    start: Floats
    end: Floats
    length: Floats

    def __len__(self) -> int:
        return len(self.start)


def outages(
    log: Stoppages, rows: Indices, server: Indices, closed: Spells, notes: Notes
) -> Outages:
    length = closed.outside(log.start[rows], log.end[rows])
    lasting = length > 1e-4
    notes.leave_out("stops in closed time", ~lasting)
    rows, server = rows[lasting], server[lasting]
    firsts, ends = [np.zeros(0, np.int64)], [np.zeros(0)]
    for each in np.unique(server):
        own = np.flatnonzero(server == each)
        start, end = log.start[rows[own]], log.end[rows[own]]
        # Many systems close a stop at the end of a shift, and open it again with the next.
        goes_on = np.isin(np.round(closed.clock(end), 3), np.round(closed.clock(start), 3))
        goes_on &= closed.resumed(end, -1e-3) > end
        end = np.where(goes_on, closed.resumed(end, -1e-3) + 1e-3, end)
        # One fault may pass through several states, such as aborted, clearing and resetting.
        first, reach = overlaps(start, end + 1e-3 * log.are_states)
        firsts.append(own[first])
        ends.append(reach - 1e-3 * log.are_states)
    first, end = np.concatenate(firsts), np.concatenate(ends)
    if joined := len(rows) - len(first):
        notes.left_out["stops that overlap an earlier one, and count with it"] += joined
    start = log.start[rows[first]]
    return Outages(server[first], log.reason[rows[first]], start, end, closed.outside(start, end))
