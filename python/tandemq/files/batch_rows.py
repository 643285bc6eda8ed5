"""The rows of a batch's input, and the pieces in which they are evaluated."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import BinaryIO

from ..model.batch import LineArrays
from ..model.errors import InputError
from ..model.line import Line
from ..tables import cells
from ..tables.frames import grid_of
from ..tables.headers import is_identifier
from ..tables.sheets import Names
from ..tables.unused import is_aside, refuse_unread
from ..tables.vocabulary import NOTES
from ..tables.words import folded
from . import stored
from .delimited import HEAD, Record, decoded, delimiter_of, encoding_of, records
from .read import MAX_BYTES, is_workbook, workbook_book


@dataclass
class Piece:
    """`groups` has the lines that are evaluated together, with their places in the piece."""

    first: int
    labels: list[list[str]] = field(default_factory=list)
    groups: list[tuple[list[int], LineArrays | list[Line]]] = field(default_factory=list)
    errors: dict[int, InputError] = field(default_factory=dict)


def refuse_numbers(titles: Sequence[str]) -> None:
    """These columns hold numbers, and would only be copied to the results."""
    label = r"(?:scenario|case|variant|label|run|row|key|design)(?: .*)?"
    unread = [
        title
        for title in titles
        if not (
            re.fullmatch(f"{label}|{NOTES}", folded(title))
            or is_identifier(title)
            or is_aside(title)
        )
    ]
    refuse_unread(unread, "it holds numbers, and would only be copied to the results")


def decimal_mark(delimiter: str, words: Sequence[str]) -> str | None:
    if delimiter in (",", ""):
        return "."
    return cells.decimal_mark(words) or ("." if delimiter != ";" else None)


def require_width(row: Sequence[str], width: int) -> None:
    if len(row) > width and any(map(str.strip, row[width:])):
        raise InputError(f"the row has {len(row)} cells; give {width}, one per heading")


def rows_of(
    file: BinaryIO, sheet: str | None, score: Callable[[Sequence[Sequence[str]]], int]
) -> tuple[Iterator[Record], str, bool]:
    """With the delimiter, and whether all is ASCII. `score` counts known headings in some rows.

    Text is streamed. A workbook or JSON is read whole, within the limits of a line's file.
    """
    start = file.read(4 * HEAD)
    file.seek(0)
    encoding = encoding_of(iter(partial(file.read, 1 << 20), b""))
    file.seek(0)
    text = start.decode(encoding, errors="replace")
    if is_workbook(start) or re.match(r"\s*\[\s*\{", text):
        if len(content := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; save it as CSV")
        if is_workbook(start):
            grid = workbook_book(content, sheet, Names()).grids["Stations"]
        else:
            grid = grid_of(stored.parsed(decoded(content)[0]))
        rows = [list(map(_word, row)) for row in grid.rows]
        for (row, position), origin in grid.merged.items():
            if any(rows[row]) and position < len(rows[origin]):
                rows[row] += [""] * (position + 1 - len(rows[row]))
                rows[row][position] = rows[origin][position]
        return (Record(row, "") for row in rows), "", all(all(map(str.isascii, r)) for r in rows)
    is_ascii = all(map(bytes.isascii, iter(partial(file.read, 1 << 20), b"")))
    file.seek(0)
    delimiter = delimiter_of(text, score)
    return (
        _text_rows(io.TextIOWrapper(file, encoding, "replace", newline=""), delimiter),
        delimiter,
        is_ascii,
    )


def _text_rows(text: io.TextIOWrapper, delimiter: str) -> Iterator[Record]:
    try:
        yield from records(text, delimiter)
    finally:
        if not text.closed:
            text.detach()


def _word(cell: object) -> str:
    if isinstance(cell, cells.Quantity):
        return f"{cell.value}{cell.unit.name if cell.unit else ''}"
    return (
        " ".join(map(_word, cell)) if isinstance(cell, list) else "" if cell is None else str(cell)
    )
