"""Reads a log with a row for each state of a machine, or for each reading of its counter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model import checks
from ...model.checks import Flags, Floats, shown
from ...model.errors import InputError
from ..columns import Column, Log
from ..downtime import has_states
from ..intervals import moment_columns
from ..records import NONE, Indices, Notes
from ..scans import row_times
from ..stamps import Dates, resolution
from ..states import WAITS, States, giving
from ..unused import ask_of_any_log

MAX_MACHINES = 30
ROLES = ("running", *WAITS, "closed", "stop")
RUNNING, WAITING, STARVED, BLOCKED, CLOSED, STOP = range(len(ROLES))
# By the codes of ISA-TR88.00.02.
_PACKML = (
    "Undefined Clearing Stopped Starting Idle Suspended Execute Stopping Aborting Aborted Holding "
    "Held Unholding Suspending Unsuspending Resetting Completing Complete"
)
_WRAPS = (2**15, 2**16, 10**4, 10**5, 10**6, 2**31, 2**32)


@dataclass(frozen=True)
class Machine:
    """The rows of one machine, in the order of time.

    Attributes:
        role: what each row's state means, or NONE.
        reason: an index into the log's reasons.
        read: the moments at which the counters were read.
        good, rejected: the pieces since the reading before.
        resets: how often a counter began again at 0.
    """

    name: str
    start: Floats
    end: Floats
    role: Indices
    reason: Indices
    read: Floats
    good: Floats
    rejected: Floats
    resets: int


@dataclass(frozen=True)
class MachineLog:
    """`resolution` is that of the stamps, or the time between two polls of the states."""

    machines: list[Machine]
    reasons: list[str]
    resolution: float
    is_polled: bool


def is_of_machines(table: Log, states: States) -> bool:
    """Such a log has no serials. It may name products and orders, and number its rows."""
    columns, rows = table.columns, len(table.rows)
    if not {"station", "machine"} & columns.keys() or not moment_columns(table) or not rows:
        return False
    state, part = _states(table, states), columns.get("part")
    if part and part.title.casefold() == "id" and len(part.cells) == rows:
        part = None
    if part or ("lot" in columns and "start" in columns):
        runs = state is not None and states.rows([state], "running").mean() > 0.15
        return bool(runs and (part is None or len(part.cells) < rows / 50))
    return "count" in columns or state is not None


def _states(table: Log, states: States) -> Column | None:
    named = [table.columns[field] for field in ("result", "event") if field in table.columns]
    worded = [
        column
        for column in (*named, table.columns.get("reason"), *table.others)
        if column and has_states(column, states)
    ]
    return next(iter(worded or named), None)


def read_machines(table: Log, dates: Dates, states: States, notes: Notes) -> MachineLog:
    columns, state = table.columns, _states(table, states)
    place = columns.get("station") or columns["machine"]
    station, names = place.names()
    _require_a_series(table, station, names)
    for column in table.others:
        ask_of_any_log(column, station, dates.zone is not None)
    start, end, twice = row_times(table, dates, station)
    has_spans = bool(np.isfinite(start).any())
    told = {"station": place, "state": state} | {
        field: columns.get(field) for field in ("count", "rejects", *moment_columns(table))
    }
    said = [f"{shown(column.title)} is the {field}" for field, column in told.items() if column]
    notes.reading += [*table.notes, f"In the log of machines, {', '.join(said)}"]
    kept = np.ones(len(end), bool)
    for cause, rows in {
        "no station": station == NONE,
        "in the hour that repeats when the clocks go back": twice,
        "no readable time": np.isnan(end) | (has_spans & np.isnan(start)),
        "the end is before the start": end < start,
    }.items():
        notes.leave_out(cause, kept & rows)
        kept &= ~rows
    count = np.bincount(station + 1)[station + 1]
    stray = (count < 3) & (count.max() > 50) & ~(end - start > np.ptp(end[kept].tolist() or 0) / 2)
    notes.leave_out("a station with fewer than 3 rows", kept & stray)
    kept &= ~stray
    word, words = state.names() if state else (np.full(len(end), NONE), [])
    good, rejected = (
        columns[field].numbers() if field in columns else np.full(len(end), np.nan)
        for field in ("count", "rejects")
    )
    # Of two changes with one stamp the later holds, also in a file with the newest row first.
    turn = np.arange(len(end)) * (-1 if np.mean(np.diff(end) < 0) > 0.4 else 1)
    order = np.lexsort((turn, end, start if has_spans else end, station))
    order = order[kept[order]]
    cells = np.nan_to_num([station, word, start, end, good], nan=-1)[:, order]
    again = np.append(False, ~np.diff(cells).any(axis=0))[: len(order)]
    notes.leave_out("duplicates", again)
    order = order[~again]
    if not len(order):
        raise InputError("no row has a station and a time; give both")
    step = resolution(start[order], end[order])
    read, is_polled = end.copy(), False
    if not has_spans:
        start, stated = read, order[word[order] != NONE]
        follows = np.diff(station[stated]) == 0
        end[stated[:-1][follows]] = read[stated[1:][follows]]
        if is_polled := follows.any() and np.mean(np.diff(word[stated])[follows] == 0) > 0.5:
            step = float(np.median((end - start)[stated]))
    times = np.bincount(word[order] + 1, (end - start)[order], len(words) + 1)[1:].astype(float)
    words = _in_words(state, words, times, states, notes)
    role = np.array([*_roles(state, words, times, states, notes), NONE])[word]
    if (given := columns.get("reason")) and given is not state:
        codes, reasons = given.names()
        word, words = np.where(codes == NONE, word, codes + len(words)), [*words, *reasons]
        role[(role == STOP) & states.rows([given], "closed")] = CLOSED
    machines = []
    for own in np.split(order, np.flatnonzero(np.diff(station[order])) + 1):
        counted = own[np.isfinite(good[own])]
        made, resets = _increments(good[counted])
        lost = np.zeros(len(counted))
        known = np.isfinite(rejected[counted])
        lost[known] = _increments(rejected[counted][known], resets is not None)[0]
        if "count" in columns and columns["count"].title.casefold().startswith("total"):
            made -= lost
        machines.append(
            Machine(
                *(names[station[own[0]]], start[own], end[own], role[own], word[own]),
                *(read[counted], made, lost, 0 if resets is None else int(resets.sum())),
            )
        )
    return MachineLog(machines, words, step, bool(is_polled))


def _require_a_series(table: Log, station: Indices, names: list[str]) -> None:
    if len(names) > MAX_MACHINES:
        advice = f"the states or counters of a line of up to {MAX_MACHINES}"
        raise checks.refuse("the number of stations", len(names), advice)
    if {"station", "machine"} <= table.columns.keys():
        machine = table.columns["machine"].names()[0]
        for k, name in enumerate(names):
            if len(np.unique(machine[(station == k) & (machine != NONE)])) > 1:
                raise InputError(
                    f"{shown(name)} has several machines, and states or counters can only be "
                    "fitted to single machines in a row; give a log with serials"
                )


def _in_words(
    state: Column | None, words: list[str], times: Floats, states: States, notes: Notes
) -> list[str]:
    """PackML's codes are known by their heading, or by much time in Execute."""
    names = {str(code): name for code, name in enumerate(_PACKML.split())}
    if not state or "6" not in words or set(words) - set(names) or any(map(states.is_given, words)):
        return words
    mostly = times[words.index("6")] > 0.15 * times.sum() and len(words) > 2
    mostly &= bool({"4", "5"} & set(words)) and max(map(int, words)) >= 9
    if not mostly and not any(k in state.title.casefold() for k in ("packml", "current")):
        return words
    notes.reading.append(f"The codes in {shown(state.title)} are PackML's, with 6 for Execute")
    return [names[word] for word in words]


def _roles(
    state: Column | None, words: list[str], times: Floats, states: States, notes: Notes
) -> list[int]:
    """Once work and waiting are known, any other word is a stop."""
    roles = [next((k for k, r in enumerate(ROLES) if states.means(w, r)), NONE) for w in words]
    unknown = [word for word, role in zip(words, roles, strict=True) if role == NONE]
    waits = {WAITING, STARVED, BLOCKED} & set(roles)
    if state and words and (RUNNING not in roles or (not waits and len(unknown) > 1)):
        first = next((words[k] for k in np.argsort(-times) if roles[k] == NONE), "WORD")
        example = giving("WORD" if waits else first, "waiting" if RUNNING in roles else "running")
        lacking = ["running"] * (RUNNING not in roles)
        lacking += ["waiting, starved or blocked"] * (not waits)
        found = f"the unknown states {shown(unknown)}" if unknown else f"only {shown(words)}"
        raise InputError(
            f"column {shown(state.title)} has {found}. Say which are "
            f"{', and which are '.join(lacking)}, as with {example}; the rest are stops. "
            "If this is a log of stops alone, give it with --stops"
        )
    if unknown:
        notes.reading.append(f"These states are stops: {shown(unknown)}")
    return [STOP if role == NONE else role for role in roles]


def _increments(values: Floats, is_running: bool | None = None) -> tuple[Floats, Flags | None]:
    """The pieces of each row and, if the column is a running total, where that was reset."""
    steps = np.diff(values, prepend=values[:1])
    if is_running is None:
        is_running = bool(np.sum(steps > 0) > 3 * np.sum(steps < 0) + 2)
    if not is_running:
        return values.copy(), None
    # A reading that fails may give 0, after which the count goes on.
    failed = (steps < 0) & (values == 0) & (np.roll(values, -1) >= np.roll(values, 1))
    failed &= np.roll(values, 1) > 5 * np.median(steps[steps > 0].tolist() or 0)
    values = np.where(failed, np.roll(values, 1), values)
    steps = np.diff(values, prepend=values[:1])
    resets = steps < 0
    for wrap in _WRAPS:
        wrapped = resets & (values.max(initial=0) < wrap) & (steps + wrap <= steps.max(initial=0))
        steps[wrapped] += wrap
        resets &= ~wrapped
    return np.where(resets, values, steps), resets
