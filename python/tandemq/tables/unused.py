"""Says which columns and sheets were left out, and asks about those that could change the flow.

A column is passed over in silence only if its heading or its cells show that it cannot.
"""

from __future__ import annotations

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..model.checks import shown
from ..model.errors import InputError
from . import cells, vocabulary
from .cells import is_blank, name_in
from .draft import Draft
from .grid import UNCOMPUTED, Grid, cell_at
from .headers import is_identifier, is_money, parts_of
from .layout import Column, Layout, ignoring, mapping
from .values import Table
from .words import NO, NOUNS, YES, folded, is_slip_of, plain, resource_key

_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}(?: .*)?")
_MOMENT = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}[ t]\d\d?:\d\d.*")
# A number with a word or two, such as "24 trays", "x2" or "1 in 4".
_FIGURE = re.compile(
    r"(?:[~<>=x\u00d7\u2248$\u20ac\u00a3]|ca\.?|approx\.?|every)? ?[-+]?\.?\d.{0,24}"
)
_PHASES = r"process|proce[sz]|prozess|stage|etap"
_CELLS = r"\b(?:work ?)?cell\b|zelle\b"
_DEMAND = r"\b(?:demand[ae]?|(?:jahres|kunden)?bedarf|nachfrage)\b"
_ON_FAILURE = r"\b(?:on|if|when) (?:fail|reject)|bei fehler"
_SAME, _NAMES, _NUMBERS = "is the same for several stations", "names stations", "holds numbers"
_LONGEST_NAME = 4  # words; more make a note


def holds_number(cell: object) -> bool:
    if isinstance(cell, str):
        text = plain(cell)
        return cell == UNCOMPUTED or bool(_FIGURE.fullmatch(text) and not _DATE.fullmatch(text))
    return cells.rough_number(cell) is not None


def _numbers_the_rows(numbers: Sequence[float | None]) -> bool:
    first = numbers[0]
    return (
        len(numbers) > 1 and first in (0, 1) and all(n == k + first for k, n in enumerate(numbers))
    )


def left_out(table: Table) -> list[Column]:
    """Every column that gives the plant nothing."""
    used = {table.columns[name].position for name in table.ledger.used & table.columns.keys()}
    used |= {
        column.position
        for name, column in table.layout.unit_columns.items()
        if name in table.ledger.used
    }
    layout = table.layout
    every = (
        *layout.unused,
        *layout.ignored,
        *table.columns.values(),
        *layout.unit_columns.values(),
    )
    return sorted(c for c in {c.position: c for c in every}.values() if c.position not in used)


def _is_demand(table: Table, column: Column) -> bool:
    """One demand for the whole line changes no flow."""
    filled = {plain(cell) for cell in table.cells_of(column) if not is_blank(cell)}
    return len(filled) == 1 and bool(re.search(_DEMAND, folded(column.title)))


def unclear_demand(table: Table) -> str:
    """The heading of a demand that could not be read, such as one per year, or ""."""
    unread = (column for column in left_out(table) if column not in table.layout.ignored)
    return next((column.title for column in unread if _is_demand(table, column)), "")


def questions_of(draft: Draft, table: Table) -> Iterator[str]:
    advice = {
        table.columns[f].position: text
        for f, text in table.ledger.passed.items()
        if f in table.columns
    }
    if is_own := table is draft.table:
        of_row = {row: k for k, station in enumerate(draft.stations) for row in station.rows}
        own: list[int | None] = [of_row[row] for row in range(len(table))]
    else:
        own = [found[0] if found else None for found in draft.owners(table)]
    of_sheet = f" of sheet {shown(table.layout.grid.title)}" * bool(table.layout.grid.title)
    for column in left_out(table):
        hint, every = advice.get(column.position, ""), table.cells_of(column)
        if column in table.layout.ignored or hint is None or _is_demand(table, column):
            continue
        if column in table.layout.labels:
            reason = _why_a_label_matters(draft, column.title, every, own) if is_own else ""
        else:
            reason = _why_it_matters(draft, column.title, every, own, is_own)
        if reason or hint:
            hint = hint or _meanings(column.title, reason if is_own else "")
            yield (
                f"column {shown(column.title)}{of_sheet} {reason or 'may change the flow'}, but is "
                f"not used. {hint}; or go on without it with {ignoring(column.title)}"
            )


def _meanings(title: str, reason: str) -> str:
    if reason == _SAME:
        return (
            f"If they take turns on one machine, tool or person, give {mapping(title, 'operator')}"
            f"; if they stand side by side, {mapping(title, 'parallel group')}"
        )
    if reason.startswith("tells of"):
        return "Give that a column of its own"
    unit, examples = parts_of(title)[1], ""
    if reason == _NAMES:
        examples = ", such as next or previous"
    elif reason == _NUMBERS and unit and unit.kind in ("time", "clock"):
        examples = ", such as transit, extra time or lot time"
    elif reason == _NUMBERS:
        examples = ", such as servers, batch, lot or base quantity"
    return f"If it has one of the manual's meanings{examples}, give {mapping(title, 'MEANING')}"


def _stations_of(every: Sequence[object], own: Sequence[int | None]) -> dict[str, set[int]]:
    """For each cell's text. A row of no station counts as one, below 0."""
    found, spelling = defaultdict[str, set[int]](set), dict[str, str]()
    for row, (cell, station) in enumerate(zip(every, own, strict=True)):
        if not is_blank(cell):
            name = spelling.setdefault(resource_key(name_in(cell)), folded(name_in(cell)))
            found[name].add(-1 - row if station is None else station)
    return found


def _why_a_label_matters(
    draft: Draft, title: str, every: list[object], own: Sequence[int | None]
) -> str:
    """A further column of names may show that stations are one machine, or one operation."""
    title = folded(title)
    operations = [k and draft.stations[k].leader for k in own]
    shared = [each for each in _stations_of(every, operations).values() if len(each) > 1]
    if re.fullmatch(vocabulary.NOTES, title) or re.search("bezeichnung|designation", title):
        return _told_in_words(draft, every, own)
    if re.search(_PHASES, title):
        is_whole = shared == [set(operations)] and len(operations) > 2
        adjacent = any(k + 1 in each for each in shared for k in each)
        return _SAME * (adjacent and not is_whole and draft.options.repeats != "series")
    return _SAME * (bool(shared) and not re.search(vocabulary.SEQUENCE, title))


def is_aside(title: str) -> bool:
    """Whether its heading shows a column to be a cost or a description, whatever its cells hold."""
    text, unit = folded(title).replace("_", " "), parts_of(title)[1]
    is_measure = unit and unit.kind != "count" and title.rstrip().endswith((")", "]", "%"))
    describes = re.search(vocabulary.DESCRIPTIVE, text) and not is_measure
    return is_money(title) or bool(describes and not re.search(vocabulary.FLOW_WORDS, text))


def _why_it_matters(
    draft: Draft, heading: str, every: list[object], own: Sequence[int | None], is_own: bool
) -> str:
    """Why an unused column may matter, or "". `is_own` if it is one of the stations' table."""
    title, filled = folded(heading), [cell for cell in every if not is_blank(cell)]
    numbers = [cells.rough_number(cell) for cell in filled]
    stations_of = _stations_of(every, own)
    if all(n == 0 or folded(cell) in NO for n, cell in zip(numbers, filled, strict=True)):
        return ""
    if told := _told_in_words(draft, every, own):
        return told
    if re.fullmatch(vocabulary.NOTES, title) and None in numbers:
        return ""
    short = [name for name in stations_of if len(name.split()) <= _LONGEST_NAME]
    if is_own and any(re.search(vocabulary.ALTERNATIVE, name) for name in short):
        return "tells of a machine that not every job passes"
    if is_own and re.search(vocabulary.TIME_KINDS, title) and len(stations_of) > 1:
        return "may say what each time is for"
    if is_own and re.search(_CELLS, title) and any(map(_comes_back, stations_of.values())):
        return _SAME
    if (
        is_aside(heading)
        or all(isinstance(c, datetime.date) or _DATE.fullmatch(plain(c)) for c in filled)
        or all(re.search(vocabulary.CURRENCY, name) for name in stations_of)
        or (draft.options.failed and re.search(_ON_FAILURE, title))
    ):
        return ""
    for name, stations in stations_of.items():
        words = () if holds_number(name) else (name, *re.split(r"[,;+&/]", name))
        if any(set(draft.find(word.strip())) - stations for word in words):
            return _NAMES
    if len(stations_of) == 1 and stations_of.keys() <= NOUNS.keys():  # a unit of measure
        return ""
    repeats = any(len(stations_of[name]) > 1 for name in short)
    may_flow = re.search(vocabulary.FLOW_WORDS, title)
    may_be_shared = repeats and bool(re.search(vocabulary.SHARED_WORDS, title))
    # Small numbers that repeat identify nothing.
    counts = repeats and all(number is not None and number < 100 for number in numbers)
    if is_identifier(heading) and not counts and not (may_flow and len(filled) < len(every)):
        return _SAME * (may_be_shared or (is_own and repeats and len(stations_of) > 1))
    is_index = title.startswith(("column ", "unnamed")) and _numbers_the_rows(numbers)
    if any(map(holds_number, filled)) and not is_index:
        return _NUMBERS
    if title not in vocabulary.WORDED_HEADINGS and is_slip_of(title, vocabulary.WORDED_HEADINGS):
        return "looks like a misspelt heading"
    if not YES.isdisjoint(short) or (may_flow and not may_be_shared):
        return "may change the flow"
    is_prose = all(", " in name for name in short)
    return _SAME * (may_be_shared or (is_own and repeats and not is_prose))


def _comes_back(stations: set[int]) -> bool:
    return max(stations) - min(stations) >= len(stations)


def _told_in_words(draft: Draft, every: Sequence[object], own: Sequence[int | None]) -> str:
    """What the cells say of the flow although no column gives it, or ""."""
    texts = [folded(cell) if isinstance(cell, str) else "" for cell in every]
    for fields, pattern, what in (
        (("servers", "batch"), vocabulary.COUNT_IN_WORDS, "several machines or pieces"),
        (("sampling", "next"), vocabulary.SAMPLE_IN_WORDS, "a step that only some jobs take"),
        (("base quantity", "batch", "pack"), vocabulary.BASIS_IN_WORDS, "a time for several jobs"),
        (("operator", "setter", "repairers"), vocabulary.SHARING_IN_WORDS, "something shared"),
    ):
        if not draft.table.has(*fields) and any(re.search(pattern, t) for t in texts):
            return f"tells of {what}"
    is_told = draft.table.has("operator", "next", "parallel group") or draft.sheets
    for text, station in () if is_told else zip(texts, own, strict=True):
        words = re.findall(r"[\w-]+", text) if re.search(vocabulary.TIE_IN_WORDS, text) else []
        names = (" ".join(words[k : k + n]) for k in range(len(words)) for n in (1, 2, 3))
        if any(set(draft.find(name)) - {station} for name in names if not name.isdigit()):
            return "tells of stations that share something or stand side by side"
    return ""


def sheet_question(draft: Draft, grid: Grid) -> str | None:
    """For a sheet of another name, if it tells of the flow."""
    rows = [row for row in grid.rows if sum(not is_blank(cell) for cell in row) > 1]
    title = folded(grid.title)
    if not rows or is_money(grid.title) or re.fullmatch(vocabulary.NOTES, title):
        return None
    columns = [[cell_at(row, k) for row in rows] for k in range(max(map(len, rows)))]
    found = [[draft.find(name_in(c)) if isinstance(c, str) else [] for c in col] for col in columns]
    names = max(found, key=lambda column: sum(map(bool, column)))
    if any(names):
        own = [stations[0] if stations else None for stations in names]
        first = own.index(next(k for k in own if k is not None))
        matters = any(
            _why_it_matters(
                draft, name_in(column[0]) if first else "", column[first:], own[first:], False
            )
            for column, stations in zip(columns, found, strict=True)
            if stations is not names
        )
    else:
        matters = bool(re.search(rf"{vocabulary.FLOW_WORDS}|hours|calend", title)) and any(
            holds_number(cell) for row in rows for cell in row
        )
    if not matters:
        return None
    return (
        f"sheet {shown(grid.title)} may change the flow, but is not used. If it is part of the "
        "plant, call it Links, Stops, Products, Changeovers, Crews or Calendar; or go on without "
        f"it with {ignoring(grid.title)}"
    )


def refuse_unread(titles: Sequence[str], why: str) -> None:
    """For tables that are no part of the plant."""
    if titles:
        flags = " ".join(map(ignoring, titles[:8]))
        listed = ", ".join(map(shown, titles[:8]))
        raise InputError(f"nothing reads column {listed}: {why}; go on without it with {flags}")


def refuse_log(layout: Layout) -> None:
    """A log has a moment in each row, and comes back to the same stations."""
    timed = [column for name, column in layout.columns.items() if name in ("mean", "rate")]
    names = layout.filled(layout.labels[0].position) if layout.labels else []
    repeats = len(set(map(folded, names))) < len(names)
    is_line = any(name.startswith(("buffer", "stop")) for name in layout.columns)
    for column in (*timed, *(layout.unused if not timed or (repeats and not is_line) else ())):
        filled = layout.filled(column.position)[:20]
        form = _DATE if repeats and not timed else _MOMENT
        moments = (isinstance(c, datetime.datetime) or form.fullmatch(plain(c)) for c in filled)
        if len(set(map(plain, filled))) > 1 and all(moments):
            raise InputError(
                f"column {shown(column.title)} holds moments in time, so this looks like a log and "
                "not like a line; make a line of it with `tandemq fit`"
            )
