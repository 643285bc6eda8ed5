"""The cells of a table by field and row, where each stands, and what is to be asked about them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field as attribute

from ..model.checks import shown
from ..model.errors import InputError
from . import cells
from .cells import is_blank, name_in
from .grid import UNCOMPUTED, cell_at, cell_name
from .layout import Column, Layout, confirming, ignoring, mapping
from .options import ReadOptions
from .rows import Rows, find_rows
from .sheets import Names, Sheet


@dataclass
class Ledger:
    """How a table was read.

    Attributes:
        questions: what has to be answered before its values may be relied on.
        used: the fields that were asked for. Any other column counts as unused.
        remarks: how each column was read.
        meanings: the field that a column proved to be, where its heading left that open.
        passed: for a column that was looked at and left unused, what to advise, or None if its
            cells change nothing.
    """

    questions: list[str]
    notes: list[str]
    used: set[str] = attribute(default_factory=set)
    remarks: dict[str, str] = attribute(default_factory=dict)
    meanings: dict[str, str] = attribute(default_factory=dict)
    passed: dict[str, str | None] = attribute(default_factory=dict)


class TextTable:
    def __init__(self, layout: Layout, sheet: Sheet, options: ReadOptions) -> None:
        self.layout, self.sheet, self.columns = layout, sheet, layout.columns
        self.names = Names(options, sheet)
        found = self._found_rows()
        self.rows, self._filled = found.chosen, dict[int, bool]()
        self.ledger = Ledger(found.questions, [*layout.grid.notes, *found.notes])

    def _found_rows(self) -> Rows:
        return find_rows(self.layout, self.names)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *fields: str) -> bool:
        """Whether any row gives one of them."""
        return any(self._is_filled(self.columns[f].position) for f in fields if f in self.columns)

    def _is_filled(self, position: int) -> bool:
        if position not in self._filled:
            self._filled[position] = not all(is_blank(cell_at(r, position)) for _, r in self.rows)
        return self._filled[position]

    def title(self, field: str) -> str:
        return self.columns[field].title

    def cells_of(self, column: Column) -> list[object]:
        return [cell_at(row, column.position) for _, row in self.rows]

    def _cells(self, field: str) -> list[object]:
        return self.cells_of(self.columns[field]) if field in self.columns else [None] * len(self)

    def _cell(self, field: str, index: int) -> object:
        return cell_at(self.rows[index][1], self.columns[field].position)

    def cells(self, field: str) -> list[object]:
        self.ledger.used.add(field)
        return self._cells(field)

    def pass_over(self, field: str, advice: str | None = "") -> None:
        self.ledger.used.discard(field)
        self.ledger.passed[field] = advice

    def propose(self, field: str, finding: str, reading: str, otherwise: str) -> None:
        """Asks, unless the caller has confirmed that the column is to be read in this way."""
        title = self.title(field)
        if self.names.confirms(title):
            self.ledger.notes.append(f"As confirmed for {shown(title)}, {reading}")
        else:
            self.ledger.questions.append(
                f"{self.column_name(field)} {finding}. If {reading}, give {confirming(title)}; if "
                f"not, {otherwise}"
            )

    def ambiguity(self, field: str, meanings: Sequence[str], lead: str = "") -> InputError:
        flags = ", ".join(mapping(self.title(field), meaning) for meaning in meanings)
        return InputError(
            f"{self.column_name(field)} {lead or 'can mean several things'}; say which with "
            f"{flags}, or go on without it with {self.ignoring(field)}"
        )

    def ignoring(self, field: str) -> str:
        return ignoring(self.title(field))

    def number(self, index: int) -> int:
        return self.rows[index][0] + self.layout.grid.first_row

    def place(self, field: str, index: int) -> str:
        grid, column = self.layout.grid, self.columns.get(field)
        place = f"row {self.number(index)}" + (f", column {shown(column.title)}" if column else "")
        if not grid.title:
            return place
        cell = f", cell {cell_name(self.number(index), column.position)}" if column else ""
        return f"sheet {shown(grid.title)}{cell if grid.delimiter else ''}, {place}"

    def column_name(self, field: str) -> str:
        title = self.layout.grid.title
        return f"column {shown(self.title(field))}" + f" of sheet {shown(title)}" * bool(title)

    @contextmanager
    def located(self, field: str, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.place(field, index)}: {error}") from None

    def refuse(self, field: str, index: int, advice: str) -> InputError:
        cell = cells.written(self._cells(field)[index])
        content = "empty" if cell is None or (isinstance(cell, str) and not cell) else shown(cell)
        return InputError(f"{self.place(field, index)} is {content}; give {advice}")

    def texts(self, field: str) -> list[str]:
        """With "" for an empty cell."""
        column = self.cells(field)
        if field not in self.columns:
            return [""] * len(column)
        names = {cell: _text(cell) for cell in {cell for cell in column if isinstance(cell, str)}}
        if UNCOMPUTED in names:
            raise self.refuse(field, list(map(str, column)).index(UNCOMPUTED), "a value")
        return [names[cell] if isinstance(cell, str) else _text(cell) for cell in column]


def _text(cell: object) -> str:
    return "" if is_blank(cell) else name_in(cell)
