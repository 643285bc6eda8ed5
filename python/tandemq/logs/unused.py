"""Asks about the columns of a log that the fit does not use, but that can change the flow."""

from __future__ import annotations

import re

import numpy as np

from ..model.checks import Floats, shown
from ..model.errors import InputError
from ..tables.cells import rough_number
from ..tables.layout import mapping
from ..tables.words import folded
from .columns import Column, Log
from .headings import ignoring
from .records import NONE, Indices
from .states import giving

_QUIET = r"cost|price|value|kosten|preis|[$€£]|\b(?:eur|usd)\b|note|comment|remark|bemerk|descri"
_ZONE = r"(?:time ?)?zone|tz|(?:utc|tz|zone) offset|zeitzone"
_LINE = r"(?:production |assembly )?(?:line|linie|linea|ligne|plant|site|werk)(?: id| no| name)?"
_PIECES = (
    r"\b(?:qty|quantity|quantite|cantidad|pieces|pcs|units|parts|yield|good|cavities|anzahl)\b"
    r"|menge|stuck|\b(?:lot|batch) ?size|losgro|^(?:(?:piece|part|unit) )?count$"
)
_OF_ORDERS = r"order|auftrag|total|target|plan"
_SCRAP = r"scrap|reject|\bn[oi][ko]\b|ausschuss|\bdefective\b|\bpass(?:ed)?\b|\bfail(?:ed)?\b"
_LOSSES = r"set ?up|change ?over|\brust|\bpaused?\b|\bbreak\b|down ?time"
_TIMES = r"^(?:count|occurrences|frequency|anzahl|stops|(?:number|no) of \w+|stop count)$"
_WORKERS = r"operator|worker|employee|bediener|werker|mitarbeit|robot|\bcrew\b|crane"


def _title(column: Column) -> str:
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", column.title)
    title = " ".join(re.sub(r"[-_.]", " ", folded(words)).split())
    return "" if re.search(_QUIET, title) else title


def _numbers(column: Column) -> set[float]:
    """Those of an identifier count nothing."""
    if re.search(r"\b(?:id|no|nr|number|code|reason)$", _title(column)):
        return set()
    found = map(rough_number, column.cells[:1000].tolist())
    return {number for number in found if number is not None}


def _question(column: Column, finding: str, remedy: str) -> InputError:
    return InputError(
        f"column {shown(column.title)} {finding}. {remedy}; if it does not change the flow, give "
        f"{ignoring(column.title)}"
    )


def ask_of_any_log(column: Column, station: Indices, has_zone: bool) -> None:
    title = _title(column)
    if re.fullmatch(_ZONE, title) and not has_zone:
        told = r"UTC|GMT|[A-Z]{1,3}[SDE]T|\w+/\w+|[-+]\d\d:?\d\d"
        if title != "zone" or any(re.fullmatch(told, word) for word in column.names()[1]):
            remedy = "Put the offsets into the stamps, or give --time-zone"
            raise _question(column, "gives the zone of the stamps", remedy)
    if re.fullmatch(_LINE, title):
        codes, lines = column.names()
        known = (codes != NONE) & (station != NONE)
        pairs = np.unique(station[known] * len(lines) + codes[known])
        if 1 < len(lines) <= 50 and len(pairs) > len(np.unique(station[known])):
            finding = f"has {shown(lines)} with the same stations"
            raise _question(column, finding, "Give the rows of one line")


def ask_of_stops(columns: list[Column], station: Indices, has_zone: bool) -> None:
    for column in columns:
        ask_of_any_log(column, station, has_zone)
        if re.search(_TIMES, _title(column)) and _numbers(column) - {0, 1}:
            raise _question(column, "counts several stops in a row", "Give a row for each stop")


def ask_of_scans(table: Log, station: Indices, start: Floats, end: Floats, has_zone: bool) -> None:
    for column in table.unused:
        ask_of_any_log(column, station, has_zone)
        title = _title(column)
        if (
            re.search(_PIECES, title)
            and not re.search(_OF_ORDERS, title)
            and _numbers(column) - {0, 1}
        ):
            finding = "gives a row several pieces, and the fit would count it as one"
            raise _question(column, finding, "Give a row for each piece, or count in lots")
        if re.search(_SCRAP, title) and "result" not in table.columns:
            codes, words = column.names()
            if len(np.unique(codes)) > 1:
                rarest = words[int(np.argmin(np.bincount(codes[codes != NONE])))]
                flags = f"{mapping(column.title, 'result')} {giving(rarest, 'scrap')}"
                raise _question(column, "may mark bad parts", f"Say so with {flags}")
        if re.search(_LOSSES, title) and _numbers(column) - {0}:
            finding = "holds lost time, which the fit would count as work"
            raise _question(column, finding, "Give it as a log of stops, with --stops")
        if re.search(_WORKERS, title):
            _ask_if_shared(column, table, station, start, end)
    if "machine" in table.columns:
        _ask_if_shared(table.columns["machine"], table, station, start, end)
    released, parts = table.columns.get("release"), len(table.columns["part"].cells)
    has_starts = "event" in table.columns or np.isfinite(start).any()
    if released and not has_starts and len(released.cells) > max(parts / 20, 3):
        finding = "says when parts were released, so the first station may have waited for them"
        raise _question(released, finding, "Give the starts of the visits too")


def _ask_if_shared(
    column: Column, table: Log, station: Indices, start: Floats, end: Floats
) -> None:
    """One name that stays with several stations, which work by turns as far as the log shows."""
    codes, names = column.names()
    rows = np.flatnonzero((codes != NONE) & (station != NONE) & np.isfinite(end))[:100_000]
    rows = rows[np.lexsort((end[rows], station[rows]))]
    if len(rows) < 100:
        return
    changes = np.bincount(station[rows[1:]], np.diff(codes[rows]) != 0)
    steady = changes < 0.1 * np.bincount(station[rows[1:]])
    everywhere = len(np.unique(station[rows]))
    rows = rows[steady[station[rows]]]
    for code in np.argsort(-np.bincount(codes[rows]))[:20].tolist():
        own = rows[codes[rows] == code]
        own = own[np.argsort(end[own], kind="stable")]
        moves = np.diff(station[own]) != 0
        if moves.sum() < max(20, 0.1 * len(own)):
            continue
        places = np.unique(station[own])
        if np.isfinite(start[own]).mean() > 0.5:
            is_shared = np.mean((start[own[1:]] < end[own[:-1]] - 1)[moves]) < 0.02
        else:  # a name at every station is a shift's, and a short one is a lane's
            is_shared = len(places) < everywhere and len(names[code]) > 2
        if is_shared:
            stations = table.columns["station"].names()[1]
            finding = f"has {shown(names[code])} at {shown([stations[k] for k in places])}"
            remedy = "If they take turns, give a line with that operator as --like, and ignore it"
            raise _question(column, finding, remedy)
