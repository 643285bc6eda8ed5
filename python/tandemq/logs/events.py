"""Makes visits of a log that has a row for each start and another for each end."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..model.checks import Flags, shown
from ..model.errors import InputError
from .columns import Column
from .headings import ignoring
from .records import Notes, Visits
from .states import States, giving


def by_words(
    visits: Visits, event: Column, kept: Flags, states: States, notes: Notes
) -> tuple[Visits, str | None]:
    """The visits, and which moment their end is. `kept` are the column's rows that they have."""
    starts, dones, exits = (states.rows([event], m)[kept] for m in ("start", "done", "exit"))
    if not (dones | exits).any():
        kinds = event.names()[1]
        if len(kinds) == 1 and not starts.any():
            return visits, None
        raise InputError(
            f"column {shown(event.title)} has the events {shown(kinds)}; say which is the start, "
            f"done or exit, as with {giving(kinds[-1] if kinds else 'WORD', 'exit')}, or leave the "
            f"column out with {ignoring(event.title)}"
        )
    both = min(dones.sum(), exits.sum()) > 0.25 * max(dones.sum(), exits.sum())
    ends = (dones if starts.any() else exits) if both else dones | exits
    notes.leave_out("events other than a start or an end", ~(starts | dones | exits))
    moment = "done" if both and starts.any() else "exit" if exits.any() else None
    return _paired(visits, starts, ends, notes), moment


def by_codes(visits: Visits, columns: Iterable[Column], kept: Flags, notes: Notes) -> Visits:
    """Under any heading, two codes of which each visit has first one and then the other."""
    coded = [column for column in columns if len(column.cells) <= 4 and len(column.names()[1]) == 2]
    if not coded:
        return visits
    order = np.lexsort((visits.end, visits.station, visits.part))
    same = (np.diff(visits.part[order]) == 0) & (np.diff(visits.station[order]) == 0)
    for column in coded if same.sum() > 0.4 * len(visits) else ():
        codes, words = column.names()
        for first in (0, 1):
            starts, ends = codes[kept] == first, codes[kept] == 1 - first
            if np.mean((starts[order[:-1]] & ends[order[1:]])[same]) > 0.8:
                notes.reading.append(
                    f"{shown(words[first])} in {shown(column.title)} is the start of a visit"
                )
                return _paired(visits, starts, ends, notes)
    return visits


def _paired(visits: Visits, starts: Flags, ends: Flags, notes: Notes) -> Visits:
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
    return replace(visits, start=start).only(ends)
