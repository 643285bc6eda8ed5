"""The columns of a log, from a file or a frame. A column keeps each different cell once."""

from __future__ import annotations

import io
import os
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np

from ..files.delimited import HEAD, delimiter_of, encoding_of, row_chunks
from ..files.read import checked_path
from ..methods.watch import Watch
from ..model import checks
from ..model.checks import Flags, shown
from ..model.errors import InputError
from ..model.extras import extra
from ..tables.cells import Unit, is_blank, plain
from ..tables.grid import HEADER_ROWS, MAX_COLUMNS
from .headings import Headings
from .records import NONE, Indices, folded

MAX_ROWS = 20_000_000
MAX_BYTES = 2_000_000_000
_CHUNK = 500  # rows, which are gone again before the garbage collector looks at them
_BLOCK = 1 << 20
_MOMENTS = ("time", "start", "end")


def pandas() -> Any:
    return extra("pandas", "reading a log")


@dataclass(frozen=True)
class Column:
    """`cells[codes[k]]` is the cell of row k. An empty one may have the code NONE."""

    title: str
    unit: Unit | None
    codes: Indices
    cells: Any

    def cell(self, row: int) -> object:
        return "" if self.codes[row] == NONE else self.cells[self.codes[row]]

    def names(self, loosely: bool = True) -> tuple[Indices, list[str]]:
        """Each row's index into the different names, or NONE. Letter case may be ignored."""
        found: dict[str, int] = {}
        names, recoded = list[str](), []
        for cell in self.cells.tolist():
            whole = isinstance(cell, float) and cell.is_integer()
            if whole and abs(cell) > 2**53:
                raise InputError(
                    f"column {shown(self.title)} has numbers such as {cell:.6g}, which have lost "
                    "their last digits; read or export it as text"
                )
            name = " ".join(str(int(cell) if whole else cell).split())
            if not name or (len(name) < 5 and is_blank(name) and name not in ("NA", "Na")):
                recoded.append(NONE)
                continue
            recoded.append(found.setdefault(name.casefold() if loosely else name, len(names)))
            if len(found) > len(names):
                names.append(name)
        return np.array([*recoded, NONE], dtype=np.int64)[self.codes], names

    def matches(self, words: Iterable[str]) -> Flags:
        codes, names = self.names()
        wanted = set(words)
        return np.array([*(folded(name) in wanted for name in names), False])[codes]


@dataclass(frozen=True)
class Table:
    """`rows` has the number that messages give to each row."""

    columns: dict[str, Column]
    titles: list[str]
    rows: Indices
    notes: list[str]

    def place(self, column: Column, row: int) -> str:
        return f"row {self.rows[row]}, column {shown(column.title)}"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def read_table(source: Any, headings: Headings, sheet: str | int | None, watch: Watch) -> Table:
    if not is_path(source):
        return _frame_table(source, headings)
    path = checked_path(source)
    try:
        with path.open("rb") as opened:
            piped = None if path.is_file() else io.BytesIO(opened.read(MAX_BYTES + 1))
            return _file_table(piped or opened, headings, sheet, watch)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


def _file_table(file: Any, headings: Headings, sheet: str | int | None, watch: Watch) -> Table:
    size = file.seek(0, os.SEEK_END)
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; give a shorter period")
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    if start.startswith(b"PK\3\4"):
        return _workbook_table(file.read(), headings, sheet, watch)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"\x1f\x8b")):
        raise InputError("this is no text and no .xlsx workbook; save it as .csv, or give a frame")
    encoding = encoding_of(iter(lambda: file.read(_BLOCK), b""))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace", newline="") as text:
        delimiter = delimiter_of(text.read(HEAD), headings.score)
        text.seek(0)

        def chunks() -> Iterator[list[list[str]]]:
            for chunk in row_chunks(text, delimiter):
                watch.report("reading the log", file.tell() / size)
                yield chunk

        table = _rows_table(chain.from_iterable(chunks()), headings, ragged=False)
    if encoding == "cp1252":
        table.notes.append("The text is not UTF-8, and was read as Windows-1252")
    return table


def _workbook_table(
    content: bytes, headings: Headings, sheet: str | int | None, watch: Watch
) -> Table:
    from ..files.workbook import opened  # zipfile is slow to import

    with opened(content, long=True) as book:
        if sheet is None:
            visible = [title for title in book.parts if title not in book.hidden] or book.parts
            scores = {title: headings.score(book.head(title).rows) for title in visible}
            logs = [title for title in scores if scores[title] >= 3]
            if len(logs) > 1:
                raise InputError(
                    f"the sheets {shown(logs)} each hold a log; pick with --sheet and --stops-sheet"
                )
            title = max(scores, key=scores.__getitem__)
        else:
            title = book.title_of(sheet)

        def rows() -> Iterator[Sequence[object]]:
            for number, row in enumerate(book.values(title)):
                if number % 1000 == 0:
                    watch.report(f"reading row {number:,}", 0)
                yield row

        return _rows_table(rows(), headings, ragged=True)


def _chosen(titles: Sequence[object], headings: Headings) -> dict[str, int]:
    for title in titles:
        headings.unused.pop(plain(title), None)
    found = headings.positions(titles)
    for field in ("part", "station", *_MOMENTS):
        if len(found.get(field, ())) > 1:
            first, second = (str(titles[position]) for position in found[field][:2])
            if field in _MOMENTS or folded(first) == folded(second):
                raise InputError(
                    f"the columns {shown(first)} and {shown(second)} both give the {field}; rename "
                    f"one, or leave it out with --column {shown(second + '=ignore')}"
                )
    return {field: positions[0] for field, positions in found.items()}


def _rows_table(rows: Iterator[Sequence[object]], headings: Headings, ragged: bool) -> Table:
    head = list(islice(rows, HEADER_ROWS))
    score, top = headings.best_row([row[:MAX_COLUMNS] for row in head])
    if not score:
        top = next((k for k, row in enumerate(head) if not all(map(is_blank, row))), NONE)
    if top == NONE:
        raise InputError("there is no table; give a row of headings and a row per scan or stop")
    titles = list(head[top])
    chosen = _chosen(titles[:MAX_COLUMNS], headings)
    cells: dict[str, list[object]] = {field: [] for field in chosen}
    seen: dict[object, object] = {}  # so that equal names share their memory
    numbers, first, width = array("q"), top + 2, len(titles)
    body = chain(head[top + 1 :], rows)
    while chunk := list(islice(body, _CHUNK)):
        kept, rows_kept = chunk, range(first, first + len(chunk))
        if set(map(len, chunk)) == {width} and all(map(any, chunk)) and titles not in chunk:
            numbers.extend(rows_kept)
        else:
            filled = dict(_filled(zip(rows_kept, chunk, strict=True), titles, ragged))
            kept = list(filled.values())
            numbers.extend(filled)
        for field, position in chosen.items():
            own = list(map(itemgetter(position), kept))
            cells[field] += own if field in _MOMENTS else map(seen.setdefault, own, own)
        first += len(chunk)
        _require_few(first)
    texts = ["" if title is None else str(title).strip() for title in titles]
    columns = {
        field: _column(texts[position], np.array(cells.pop(field), dtype=object), headings)
        for field, position in chosen.items()
    }
    return Table(columns, [title for title in texts if title], np.array(numbers, np.int64), [])


def _filled(
    rows: Iterable[tuple[int, Sequence[object]]], titles: list[object], ragged: bool
) -> Iterator[tuple[int, Sequence[object]]]:
    """Without empty rows and repeated headings, and with a cell for each heading."""
    for number, row in rows:
        if not ragged and any(row[len(titles) :]):
            raise InputError(
                f"row {number} has more cells than there are headings; put quotes around a cell "
                "that holds the separator"
            )
        if any(row) and list(row) != titles:
            yield number, [*row, *[None] * (len(titles) - len(row))]


def _column(title: str, cells: Any, headings: Headings) -> Column:
    pd = pandas()
    codes, different = pd.factorize(cells)
    if not isinstance(different.dtype, np.dtype | pd.DatetimeTZDtype):  # Arrow's, or categories
        different = np.fromiter(different.tolist(), object, len(different))
    if pd.api.types.infer_dtype(different) == "timedelta":
        different = pd.to_timedelta(different)
    return Column(title, headings.unit(title), codes.astype(np.int64), different)


def _require_few(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the log has more than {MAX_ROWS:,} rows; give a shorter period")


def _frame_table(frame: Any, headings: Headings) -> Table:
    pd = pandas()
    if hasattr(frame, "iter_rows"):  # Polars, whose own conversion needs PyArrow
        frame = pd.DataFrame(frame.to_dict(as_series=False), dtype=object)
    elif isinstance(frame, dict | list | tuple):
        try:
            frame = pd.DataFrame(frame, dtype=object)  # a gap would make floats of long serials
        except (TypeError, ValueError) as error:
            raise InputError(f"this is no table ({error}); give a frame") from None
    if not isinstance(frame, pd.DataFrame):
        raise checks.refuse("the log", frame, "a file's name, a frame, or a list of dicts")
    _require_few(len(frame))
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    titles = list(map(str, frame.columns))
    try:
        columns = {
            field: _column(titles[position], frame.iloc[:, position], headings)
            for field, position in _chosen(titles, headings).items()
        }
    except TypeError as error:
        raise InputError(f"a cell cannot be read ({error}); give texts, numbers or dates") from None
    return Table(columns, titles, np.arange(1, len(frame) + 1), [])
