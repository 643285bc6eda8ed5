"""Says which columns and sheets were left out, and warns of those that could change the answer."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence

from ..model.checks import shown
from ..model.errors import InputError
from . import cells, vocabulary
from .cells import is_blank
from .grid import UNCOMPUTED, Grid
from .layout import Column, Layout, ignoring, mapping
from .values import Table, name_in
from .words import folded, plain

_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-]\d{2,4}(?: .*)?")
_MOMENT = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}[ t]\d\d?:\d\d.*")
# A number with a word or two, such as "24 trays", "x2" or "1 in 4".
_FIGURE = re.compile(
    r"(?:[~<>=x\u00d7\u2248$\u20ac\u00a3]|ca\.?|approx\.?|every)? ?[-+]?\.?\d.{0,24}"
)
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


def warnings_of(table: Table, find: Callable[[str], list[int]], own: Sequence[str]) -> list[str]:
    """`find` gives the stations of a name, and `own` has the station's name for each row."""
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


def _doubt(
    table: Table, column: Column, find: Callable[[str], list[int]], own: Sequence[str]
) -> str:
    """Why an unused column may matter, or ""."""
    title, every = folded(column.title), table.cells_of(column)
    filled = [cell for cell in every if not is_blank(cell)]
    numbers = [cells.rough_number(cell) for cell in filled]
    if re.fullmatch(
        r"seq\.?(?: no\.?)?|sequence|order|step(?: no\.?)?|op(?: no\.?)?|reihenfolge", title
    ):
        ranks = [number for number in numbers if number is not None]
        is_series = table.columns.keys().isdisjoint(("next", "previous", "product"))
        return "gives another order than the rows" if is_series and ranks != sorted(ranks) else ""
    if column in table.layout.labels or not filled:
        return ""
    is_note = re.fullmatch(vocabulary.NOTES, title)
    for row, cell in enumerate(every):
        if isinstance(cell, str) and not is_blank(cell) and not holds_number(cell):
            words = [cell] if is_note else [cell, *re.split(r"[,;+&/]", cell)]
            names = (
                word.strip()
                for word in words
                if row >= len(own) or folded(word) != folded(own[row])
            )
            if any(map(find, names)) and not is_identifier(column.title):
                return "names stations"
    if is_identifier(column.title) and not re.search(vocabulary.FLOW_WORDS, title):
        return ""
    if is_note:
        return "holds numbers" if None not in numbers else ""
    if any(map(holds_number, filled)) and not (
        title.startswith("column ") and _numbers_the_rows(numbers)
    ):
        return "holds numbers"
    return "may change the flow" if re.search(vocabulary.FLOW_WORDS, title) else ""


def sheet_warning(grid: Grid, find: Callable[[str], list[int]]) -> str | None:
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
