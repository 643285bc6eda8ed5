"""The rows of a batch's input, and the pieces in which they are evaluated."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import BinaryIO, TypeVar

from ..model.batch import LineArrays
from ..model.designs import Designs
from ..model.errors import InputError
from ..model.line import Line
from ..tables import cells
from ..tables.frames import grid_of
from ..tables.headers import is_identifier
from ..tables.options import ReadOptions
from ..tables.sheets import Names
from ..tables.unused import is_aside, refuse_unread
from ..tables.vocabulary import NOTES
from ..tables.words import folded
from . import stored
from .delimited import HEAD, Record, blocks_of, decoded, delimiter_of, records, text_of
from .read import MAX_BYTES, is_workbook, workbook_book

T = TypeVar("T")
_HEADER_ROWS = 20


@dataclass
class Piece:
    """`groups` has the lines that are evaluated together, with their places in the piece."""

    first: int
    labels: list[list[str]] = field(default_factory=list)
    groups: list[tuple[list[int], LineArrays | Designs | list[Line]]] = field(default_factory=list)
    errors: dict[int, InputError] = field(default_factory=dict)


class BatchTable:
    """The rows under the headings. Text is streamed, and a workbook or JSON is read whole.

    Attributes:
        carried: the positions of the columns that are only copied to the results.
        is_ascii: whether all of its text is.
    """

    def __init__(self, file: BinaryIO, sheet: str | None, ignore: Sequence[str]) -> None:
        rows = self._records(file, sheet)
        head = list(islice(rows, _HEADER_ROWS))
        top = self._find_headings([row.cells for row in head])
        self.titles, self.carried = head[top].cells, list[int]()
        self._names = Names(ReadOptions(ignore=ignore))
        self._names.require_found(self.titles)
        below = chain(head[top + 1 :], rows)
        self._rows: Iterator[Record] = (r for r in below if r.fault or "".join(r.cells).strip())

    @property
    def labels(self) -> list[str]:
        return [self.titles[position] for position in self.carried]

    def _is_field(self, title: str) -> bool:
        raise NotImplementedError

    def _find_headings(self, rows: list[list[str]]) -> int:
        raise NotImplementedError

    def _fill(self, piece: Piece, rows: Iterator[Record]) -> None:
        raise NotImplementedError

    def pieces(self, skip: int, most_lines: int) -> Iterator[Piece]:
        rows, piece = islice(self._rows, skip, None), Piece(skip)
        while True:
            self._fill(piece, islice(rows, most_lines))
            if not piece.labels:
                return
            yield piece
            piece = Piece(piece.first + len(piece.labels))

    def _each(
        self, piece: Piece, rows: Iterator[Record], read: Callable[[list[str]], T]
    ) -> Iterator[tuple[int, T]]:
        """What `read` makes of each row, with its place. The piece takes labels and errors."""
        width = len(self.titles)
        for place, (row, _, fault) in enumerate(rows):
            row += [""] * (width - len(row))
            piece.labels.append([row[position] for position in self.carried])
            try:
                if fault:
                    raise InputError(f"row {piece.first + place + 1} {fault}")
                if len(row) > width and any(map(str.strip, row[width:])):
                    raise InputError(f"the row has {len(row)} cells; give {width}, one per heading")
                yield place, read(row)
            except InputError as error:
                piece.errors[place] = error

    def _sample(self, rows: int) -> list[list[str]]:
        """The first rows, column by column."""
        first = list(islice(self._rows, rows))
        self._rows = chain(first, self._rows)
        return [[c for row in first for c in row.cells[k : k + 1]] for k in range(len(self.titles))]

    def _decimal_mark(self, words: Iterable[str]) -> str | None:
        if self._delimiter in (",", ""):
            return "."
        return cells.decimal_mark(words) or ("." if self._delimiter != ";" else None)

    def _records(self, file: BinaryIO, sheet: str | None) -> Iterator[Record]:
        def score(rows: Sequence[Sequence[str]]) -> int:
            return max((sum(map(self._is_field, row[:1000])) for row in rows), default=0)

        self.is_ascii = all(map(bytes.isascii, blocks_of(file)))
        is_book = is_workbook(next(blocks_of(file), b""))
        text = text_of(file)
        try:
            start = text.read(HEAD)
            text.seek(0)
            if not (is_book or re.match(r"\s*\[\s*\{", start)):
                self._delimiter = delimiter_of(start, score)
                yield from records(text, self._delimiter)
                return
            if len(content := file.read(MAX_BYTES + 1)) > MAX_BYTES:
                raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; save it as CSV")
        finally:
            if not text.closed:
                text.detach()
        if is_book:
            grid = next(iter(workbook_book(content, sheet, ReadOptions()).grids.values()))
        else:
            grid = grid_of(stored.parsed(decoded(content)[0]))
        rows = [list(map(_word, row)) for row in grid.rows]
        grid.fill_merged(rows, "")
        self._delimiter, self.is_ascii = "", all(all(map(str.isascii, row)) for row in rows)
        yield from (Record(row, "") for row in rows)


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


def _word(cell: object) -> str:
    if isinstance(cell, cells.Quantity):
        return f"{cell.value}{cell.unit.name if cell.unit else ''}"
    return (
        " ".join(map(_word, cell)) if isinstance(cell, list) else "" if cell is None else str(cell)
    )
