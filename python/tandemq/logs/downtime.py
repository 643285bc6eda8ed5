"""Reads a log of stops, and counts them in open time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model.checks import Floats, shown
from ..model.errors import InputError
from .columns import Table
from .intervals import moment_columns, start_and_end
from .records import NONE, Indices, Notes, Stoppages
from .spells import Spells, overlaps
from .stamps import Dates, resolution

# Rows of a state log that tell of the flow, which the model finds for itself.
_NO_STOPS = (
    "starved starving starvation blocked blocking idle running run producing production working "
    "busy waiting waitingforparts noparts outfeedfull outfeedblocked infeedempty"
)


def read_stoppages(table: Table, dates: Dates, notes: Notes) -> Stoppages:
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
    why = next((f for f in ("reason", "event", "product", "result") if f in columns), None)
    if why == "product" and columns[why].title.casefold() != "type":
        why = None
    meanings = {field: field for field in (*places, *moment_columns(table))}
    meanings |= {why: "reason"} if why else {}
    told = [f"{shown(columns[field].title)} is the {meant}" for field, meant in meanings.items()]
    notes.reading += [*table.notes, f"In the log of stops, {', '.join(told)}"]

    unnamed = np.full(len(table.rows), NONE), list[str]()
    station, stations = columns[places[0]].names()
    machine, machines = columns["machine"].names() if len(places) > 1 else unnamed
    reason, reasons = columns[why].names() if why else unnamed
    start, end, _ = start_and_end(table, dates)
    kept = np.ones(len(start), bool)
    for cause, rows in {
        "stops without a station": station == NONE,
        "stops without a readable start and end": np.isnan(end - start),
        "stops that end before they start": end < start,
        "stops of no length": end == start,
        "states that are no stops, such as starved or blocked": (
            columns[why].matches(_NO_STOPS.split()) if why else ~kept
        ),
    }.items():
        notes.leave_out(cause, kept & rows)
        kept &= ~rows
    _, first = np.unique(np.column_stack([station, machine, reason, start, end]), True, axis=0)
    once = np.isin(np.arange(len(kept)), first)
    notes.leave_out("duplicate stops", kept & ~once)
    kept &= once
    return Stoppages(
        *(station[kept], machine[kept], reason[kept], start[kept], end[kept]),
        *(stations, machines, reasons),
        resolution(start[kept], end[kept]) if kept.any() else 1,
    )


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
        first, reach = overlaps(start, np.where(goes_on, closed.resumed(end, -1e-3) + 1e-3, end))
        firsts.append(own[first])
        ends.append(reach)
    first, end = np.concatenate(firsts), np.concatenate(ends)
    if joined := len(rows) - len(first):
        notes.left_out["stops that overlap an earlier one, and count with it"] += joined
    start = log.start[rows[first]]
    return Outages(server[first], log.reason[rows[first]], start, end, closed.outside(start, end))
