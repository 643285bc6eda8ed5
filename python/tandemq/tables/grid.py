"""The cells of one table, before anything is known of their meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model.checks import MAX_STATIONS
from ..model.errors import InputError

HEADER_ROWS = 100
MAX_LINE_ROWS = MAX_STATIONS + 2 * HEADER_ROWS
MAX_ROWS = 1_000_000  # of routings or parts
MAX_CELLS = 30_000_000
MAX_COLUMNS = 208  # GZ in a spreadsheet
UNCOMPUTED = "a formula with no saved value (recalculate and save it)"
Row = Sequence[object]
Rows = Sequence[Row]


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells.

    Attributes:
        delimiter: that of a text file, "sheet" for a workbook, or "" for Python's own values.
        first_row: the number that messages give to the first row.
        title: of the sheet, where there are several.
        merged: for each (row, column) that is merged with a cell above, the row of that cell.
    """

    rows: Sequence[Row]
    delimiter: str = ""
    first_row: int = 1
    notes: Sequence[str] = ()
    title: str = ""
    merged: Mapping[tuple[int, int], int] = field(default_factory=dict)

    def fill_merged(self, rows: list[list[Any]], blank: object) -> None:
        """In a copy of its rows, repeats each merged cell in the rows that hold anything."""
        for (index, position), origin in self.merged.items():
            if any(rows[index]) and position < len(rows[origin]):
                rows[index] += [blank] * (position + 1 - len(rows[index]))
                rows[index][position] = rows[origin][position]


def cell_at(row: Row, position: int) -> object:
    return row[position] if position < len(row) else None


def cell_name(row: int, position: int) -> str:
    """As a spreadsheet names the cell, such as "B7". `row` counts from 1, `position` from 0."""
    first, second = divmod(position, 26)
    return f"{chr(64 + first) if first else ''}{chr(65 + second)}{row}"


def too_large() -> InputError:
    return InputError(
        f"the table has more than {MAX_LINE_ROWS:,} rows or {MAX_COLUMNS} columns; give one line "
        f"of up to {MAX_STATIONS:,} stations, or routings of up to {MAX_ROWS:,} rows and "
        f"{MAX_CELLS:,} cells"
    )
