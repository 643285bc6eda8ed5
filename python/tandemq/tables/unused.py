"""Says which columns and sheets were left out, and warns of those that could change the answer."""

from __future__ import annotations

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from ..model.checks import shown
from ..model.errors import InputError
from . import cells, vocabulary
from .cells import is_blank
from .grid import UNCOMPUTED, Grid
from .layout import Column, Layout, ignoring, mapping
from .values import Table, name_in
from .words import folded, is_slip_of, plain

_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}(?: .*)?")
_MOMENT = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}[ t]\d\d?:\d\d.*")
# A number with a word or two, such as "24 trays", "x2" or "1 in 4".
_FIGURE = re.compile(
    r"(?:[~<>=x\u00d7\u2248$\u20ac\u00a3]|ca\.?|approx\.?|every)? ?[-+]?\.?\d.{0,24}"
)
_RANKS = r"(?:seq\.?|step|op)(?: no\.?)?|sequence|order|reihenfolge"
Find = Callable[[str], list[int]]
_COUNTS = r"\b(?:no|nr|number|#)\.? (?:of|de)\b|^# ?\w|\bper\b"


def holds_number(cell: object) -> bool:
    if isinstance(cell, str):
        text = plain(cell)
        return cell == UNCOMPUTED or bool(_FIGURE.fullmatch(text) and not _DATE.fullmatch(text))
    return cells.rough_number(cell) is not None


def is_identifier(title: str) -> bool:
    text = re.sub(r"[_\s]+", " ", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", title)))
    return bool(re.fullmatch(vocabulary.IDENTIFIERS, text)) and not re.search(_COUNTS, text)


def _numbers_the_rows(numbers: Sequence[float | None]) -> bool:
    first = numbers[0]
    return (
        len(numbers) > 1 and first in (0, 1) and all(n == k + first for k, n in enumerate(numbers))
    )


def left_out(table: Table) -> list[Column]:
    """Every column that gives the plant nothing."""
    used = {table.columns[name].position for name in table.used & table.columns.keys()}
    used |= {
        column.position for name, column in table.layout.unit_columns.items() if name in table.used
    }
    layout = table.layout
    every = (
        *layout.unused,
        *layout.ignored,
        *table.columns.values(),
        *layout.unit_columns.values(),
    )
    return sorted(c for c in {c.position: c for c in every}.values() if c.position not in used)


def warnings_of(table: Table, find: Find, own: Sequence[int | None]) -> list[str]:
    """`find` gives the stations of a name, and `own` has each row's station."""
    advice = {
        table.columns[f].position: text for f, text in table.passed.items() if f in table.columns
    }
    of_sheet = f" of sheet {shown(table.layout.grid.title)}" * bool(table.layout.grid.title)
    warnings = []
    for column in left_out(table):
        if column in table.layout.ignored or advice.get(column.position, "") is None:
            continue
        hint = advice.get(column.position)
        if reason := _doubt(table, column, find, own) or (hint and "may change the answer"):
            hint = (
                hint or f"If it changes the flow, say how with {mapping(column.title, 'MEANING')}."
            )
            warnings.append(
                f"Column {shown(column.title)}{of_sheet} {reason}, but is not used. {hint} "
                f"{ignoring(column.title)} drops it without this warning."
            )
    return warnings


def _doubt(table: Table, column: Column, find: Find, own: Sequence[int | None]) -> str:
    """Why an unused column may matter, or ""."""
    title, every = folded(column.title), table.cells_of(column)
    filled = [cell for cell in every if not is_blank(cell)]
    numbers = [cells.rough_number(cell) for cell in filled]
    if re.fullmatch(_RANKS, title):
        ranks = [number for number in numbers if number is not None]
        is_series = table.columns.keys().isdisjoint(("next", "previous", "product"))
        return "gives another order than the rows" if is_series and ranks != sorted(ranks) else ""
    if not filled or re.fullmatch(vocabulary.CIRCUMSTANCES, title):
        return ""
    if column not in table.layout.labels and (told := _told_in_words(table, filled)):
        return told
    if re.fullmatch(vocabulary.NOTES, title) and None in numbers:
        return ""
    stations_of = defaultdict[str, set[object]](set)
    for row, cell in enumerate(every):
        if not is_blank(cell):
            stations_of[name_in(cell)].add(row if own[row] is None else own[row])
    repeats = any(len(stations) > 1 for stations in stations_of.values())
    if column in table.layout.labels:
        return "is the same for several stations" * (repeats and _may_be_shared(title))
    for name, stations in stations_of.items():
        words = () if holds_number(name) else (name, *re.split(r"[,;+&/]", name))
        if any(set(find(word.strip())) - stations for word in words):
            return "names stations"
    may_flow = re.search(vocabulary.FLOW_WORDS, title)
    # Small numbers that repeat identify nothing.
    counts = repeats and all(number is not None and number < 100 for number in numbers)
    if is_identifier(column.title) and not counts and not (may_flow and len(filled) < len(every)):
        return "is the same for several stations" * (repeats and _may_be_shared(title))
    is_index = title.startswith("column ") and _numbers_the_rows(numbers)
    if any(map(holds_number, filled)) and not is_index:
        return "holds numbers"
    if repeats and _may_be_shared(title):
        return "is the same for several stations"
    if title not in vocabulary.WORDED_HEADINGS and is_slip_of(title, vocabulary.WORDED_HEADINGS):
        return "looks like a misspelt heading"
    return "may change the flow" if may_flow else ""


def _told_in_words(table: Table, filled: Sequence[object]) -> str:
    """What the cells say of the flow although no column gives it, or ""."""
    for fields, pattern, what in (
        (("servers", "batch"), vocabulary.COUNT_IN_WORDS, "a batch or of parallel machines"),
        (("sampling", "next"), vocabulary.SAMPLE_IN_WORDS, "a step that only some jobs take"),
    ):
        if not any(map(table.has, fields)) and any(re.search(pattern, folded(c)) for c in filled):
            return f"tells of {what}"
    return ""


def _may_be_shared(title: str) -> bool:
    is_kind = re.search(r"type|typ\b|tipo|model|make|brand|class|status", title)
    return bool(re.search(vocabulary.SHARED_WORDS, title)) and not is_kind


def sheet_warning(grid: Grid, find: Find) -> str | None:
    """For a sheet of another name, if it has figures about the stations."""
    filled = [cell for row in grid.rows for cell in row if not is_blank(cell)]
    if any(map(holds_number, filled)) and any(
        find(name_in(c)) for c in filled if isinstance(c, str)
    ):
        return (
            f"Sheet {shown(grid.title)} names stations and holds numbers, but is not used. If it "
            "is part of the plant, call it Links, Stops, Products, Changeovers, Crews or Calendar; "
            f"{ignoring(grid.title)} drops it without this warning."
        )
    return None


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
