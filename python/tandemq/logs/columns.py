"""The columns of a log, from a file or a frame. A column keeps each different cell once."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, islice, zip_longest
from typing import Any

import numpy as np

from ..files.delimited import HEAD, blocks_of, delimiter_of, notes_on, text_of, text_records
from ..files.read import checked_path, is_workbook
from ..methods.watch import Watch
from ..model import checks
from ..model.checks import Floats, shown
from ..model.errors import InputError
from ..model.extras import extra
from ..tables.cells import Unit, decimal_mark, is_blank, quantity
from ..tables.grid import HEADER_ROWS, MAX_COLUMNS, UNCOMPUTED
from ..tables.words import plain
from .formats import BEGINNING, is_xes, xes_events
from .headings import SPARE, Headings, ignoring, unit_in
from .records import NONE, Indices, bare_name

MAX_ROWS = 3_000_000
MAX_BYTES = 600_000_000
_CHUNK = 100_000  # rows
_FEW = 2000  # different cells in a chunk, above which an unknown column is of no interest
_WHOLE = re.compile(r"[0-9]+")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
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
    meaning: str | None = None

    def cell(self, row: int) -> object:
        return "" if self.codes[row] == NONE else self.cells[self.codes[row]]

    def numbers(self) -> Floats:
        """Each row's count of pieces, or NaN for an empty cell."""
        if self.cells.dtype.kind in "iuf":
            values = np.asarray(self.cells, float)
        else:
            cells = self.cells.tolist()
            values = np.asarray(pandas().to_numeric(self.cells, errors="coerce"), float)
            odd = np.flatnonzero([not _WHOLE.fullmatch(str(cell)) for cell in cells]).tolist()
            texts = [str(cells[k]).strip() for k in odd if not is_blank(cells[k])]
            decimal = decimal_mark([cells[k] for k in odd]) or "."
            # Pieces are whole, so 1.024 has a mark for thousands, as has 1.000 beside 999.
            if (
                texts
                and all(map(_GROUPED.fullmatch, texts))
                and (
                    np.delete(values, odd).any() or not all(text.endswith("000") for text in texts)
                )
            ):
                decimal = "," if "." in texts[0] else "."
            for k in odd:
                with checks.located(f"column {shown(self.title)}"):
                    found = None if is_blank(cells[k]) else quantity(cells[k], decimal)
                values[k] = found.value if found else np.nan if is_blank(cells[k]) else -1
        for k in np.flatnonzero((values < 0) | (values > 1e15))[:1]:
            place = f"a cell of column {shown(self.title)}"
            raise checks.refuse(place, str(self.cells[k]), "a number of 0 or more")
        return np.asarray(np.append(values, np.nan)[self.codes])

    def names(self, loosely: bool = True) -> tuple[Indices, list[str]]:
        """Each row's index into the different names, or NONE. Their spelling may be loose."""
        return self._loose_names if loosely else self._names(str)

    @cached_property
    def _loose_names(self) -> tuple[Indices, list[str]]:
        return self._names(lambda name: plain(name).rstrip("."))

    def _names(self, key: Callable[[str], str]) -> tuple[Indices, list[str]]:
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
            recoded.append(found.setdefault(key(name), len(names)))
            if len(found) > len(names):
                names.append(name)
        return np.array([*recoded, NONE], dtype=np.int64)[self.codes], names


@dataclass(frozen=True)
class Log:
    """Attributes:
    columns: the best one for each meaning.
    others: those of the rest that may matter, unless the caller has left them out.
    rows: the number that messages give to each row.
    """

    columns: dict[str, Column]
    others: list[Column]
    titles: list[str]
    rows: Indices
    notes: list[str]

    @property
    def unused(self) -> list[Column]:
        """Those for which logs of parts and of stops have no use."""
        return [*self.others, *(self.columns[field] for field in SPARE if field in self.columns)]

    def place(self, column: Column, row: int) -> str:
        return f"row {self.rows[row]}, column {shown(column.title)}"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def read_log(source: Any, headings: Headings, sheet: str | int | None, watch: Watch) -> Log:
    if not is_path(source):
        return _frame_table(source, headings)
    path = checked_path(source)
    try:
        with path.open("rb") as opened:
            piped = None if path.is_file() else io.BytesIO(opened.read(MAX_BYTES + 1))
            return _file_table(piped or opened, headings, sheet, watch)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


def _file_table(file: Any, headings: Headings, sheet: str | int | None, watch: Watch) -> Log:
    size = file.seek(0, os.SEEK_END)
    if size > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; give a shorter period")
    file.seek(0)
    start = file.read(BEGINNING)
    file.seek(0)
    if is_xes(start):
        return _frame_table(xes_events(file.read(), MAX_BYTES), headings)
    if is_workbook(start[:8]):
        return _workbook_table(file.read(), headings, sheet, watch)
    if start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"PAR1", b"\x1f\x8b")):
        raise InputError("this is no text and no .xlsx workbook; save it as .csv, or give a frame")
    for ending in (b"\n", b"\r"):
        for rows in accumulate(block.count(ending) for block in blocks_of(file)):
            _require_few(rows - HEADER_ROWS)
    with text_of(file, newline=None) as text:
        delimiter = delimiter_of(beginning := text.read(HEAD), headings.score)
        head = [row.cells for row in islice(text_records(beginning, delimiter), HEADER_ROWS)]
        titles, top = _titles(head, headings)
        text.seek(0)

        def chunks() -> Iterator[Any]:
            for chunk in _split(text, delimiter, head, top, len(titles)):
                watch.report("reading the log", file.tell() / size)
                yield chunk

        table = _table(titles, chunks(), top + 2, headings)
    table.notes.extend(notes_on(text))
    return table


def _split(
    text: Any, delimiter: str, head: list[list[str]], top: int, titled: int
) -> Iterator[Any]:
    """The rows below the headings, as arrays with a column for each heading."""
    pd = pandas()
    advice = "has more cells than there are headings; put quotes around one with the separator"
    options = {"skipinitialspace": delimiter != "\t", "skip_blank_lines": False, "na_filter": False}
    names = range(max(titled, *map(len, head[top:])) + 1)
    try:
        with pd.read_csv(
            text,
            sep=delimiter,
            header=None,
            names=names,
            skiprows=top,
            dtype=object,
            chunksize=_CHUNK,
            **options,
        ) as chunks:
            for chunk in chunks:
                cells = chunk.to_numpy()
                for row in chunk.index[cells[:, titled:].astype(bool).any(axis=1)][:1]:
                    raise InputError(f"row {top + 1 + row} {advice}")
                for column in cells.T:
                    if "\n" in "".join(column.tolist()):
                        _require_own_rows(column, delimiter, titled, top + 1 + chunk.index[0])
                yield cells[int(chunk.index[0] == 0) :, :titled]
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise InputError(f"row {line[1]} {advice}") from None
        row = re.search(r"starting at row (\d+)", str(error))
        place = f"row {int(row[1]) + 1}" if row else "a row"
        raise InputError(f"{place} opens a quote and does not close it; add one") from None


def _require_own_rows(cells: Any, delimiter: str, width: int, first: int) -> None:
    """A cell may hold line breaks, but two stray quotes make one cell of the rows between them."""
    for row, cell in enumerate(cells.tolist(), first):
        if (
            "\n" in cell
            and cell.count(delimiter) >= width - 1
            and re.search(r"\d:\d\d|\d{4}", cell)
        ):
            raise InputError(f"row {row} opens a quote and does not close it; add one")


def _workbook_table(
    content: bytes, headings: Headings, sheet: str | int | None, watch: Watch
) -> Log:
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
            for number, row in enumerate(book.long_rows(title)):
                if number % 1000 == 0:
                    watch.report(f"reading row {number:,}", 0)
                yield row

        body = rows()
        head = list(islice(body, HEADER_ROWS))
        titles, top = _titles(head, headings)

        def chunks(rest: Iterator[Sequence[object]]) -> Iterator[Any]:
            while chunk := list(islice(rest, _CHUNK)):
                cells = np.full((len(chunk), len(titles)), None)
                for own, row in zip(cells, chunk, strict=True):
                    for position, cell in enumerate(row[: len(titles)]):
                        own[position] = cell
                yield cells

        table = _table(titles, chunks(chain(head[top + 1 :], body)), top + 2, headings)
    for column in table.columns.values():
        if UNCOMPUTED in (cells := column.cells.tolist()):
            row = int(np.argmax(column.codes == cells.index(UNCOMPUTED)))
            raise InputError(f"{table.place(column, row)} is {UNCOMPUTED}")
    return table


def _chosen(titles: Sequence[object], headings: Headings) -> dict[str, int]:
    for title in titles:
        headings.unused.pop(plain(title), None)
    found = headings.positions(titles)
    for field in ("part", "station", *_MOMENTS):
        if len(found.get(field, ())) > 1:
            first, second = (str(titles[position]) for position in found[field][:2])
            if field in _MOMENTS or bare_name(first) == bare_name(second):
                raise InputError(
                    f"the columns {shown(first)} and {shown(second)} both give the {field}; rename "
                    f"one, or leave it out with {ignoring(second)}"
                )
    return {field: positions[0] for field, positions in found.items()}


def _titles(head: Sequence[Sequence[object]], headings: Headings) -> tuple[list[object], int]:
    """The headings, with the units from a row below them, and the last of these rows."""
    score, top = headings.best_row([row[:MAX_COLUMNS] for row in head])
    if not score:
        top = next((k for k, row in enumerate(head) if not all(map(is_blank, row))), NONE)
    if top == NONE:
        raise InputError("there is no table; give a row of headings and a row per scan or stop")
    below = ["" if is_blank(cell) else str(cell) for row in head[top + 1 : top + 2] for cell in row]
    if any(map(unit_in, below)) and not any(map(str.isdigit, "".join(below))):
        units = [f" ({cell.strip('()[] ')})" * bool(unit_in(cell)) for cell in below]
        pairs = zip_longest(head[top], units[: len(head[top])], fillvalue="")
        return [f"{title or ''}{unit}" for title, unit in pairs], top + 1
    return list(head[top]), top


def _table(titles: Sequence[object], chunks: Iterable[Any], first: int, headings: Headings) -> Log:
    """Without empty rows and repeated headings. `first` is the number of the chunks' first row."""
    texts = ["" if title is None else str(title).strip() for title in titles[:MAX_COLUMNS]]
    chosen, numbers = _chosen(texts, headings), [np.zeros(0, np.int64)]
    cells = {k: [np.zeros(0, object)] for k, title in enumerate(texts) if title}
    key = min(chosen.values(), default=0)
    for chunk in chunks:
        _require_few(first + len(chunk) - HEADER_ROWS)
        kept = chunk[:, key].astype(bool) & (chunk[:, key] != titles[key])
        odd = chunk[~kept]
        kept[~kept] = odd.astype(bool).any(axis=1) & (odd != [titles]).any(axis=1)
        numbers.append(first + np.flatnonzero(kept))
        first += len(chunk)
        cells = {
            k: [*before, chunk[kept, k]]
            for k, before in cells.items()
            if _may_matter(texts[k], chunk[:, k], headings)
        }
    columns = {k: _column(texts[k], np.concatenate(cells.pop(k)), headings) for k in list(cells)}
    best = {field: columns.pop(position) for field, position in chosen.items()}
    return Log(best, list(columns.values()), list(filter(None, texts)), np.concatenate(numbers), [])


def _may_matter(title: str, cells: Any, headings: Headings) -> bool:
    if meaning := headings.meaning(title):
        return meaning != "ignore"
    try:
        return len(pandas().Series(cells[:_CHUNK], dtype=cells.dtype).unique()) <= _FEW
    except TypeError:  # lists or dicts
        return False


def _column(title: str, cells: Any, headings: Headings) -> Column:
    pd = pandas()
    codes, different = pd.factorize(cells)
    if not isinstance(different.dtype, np.dtype | pd.DatetimeTZDtype):  # Arrow's, or categories
        different = np.fromiter(different.tolist(), object, len(different))
    if pd.api.types.infer_dtype(different) == "timedelta":
        different = pd.to_timedelta(different)
    return Column(
        title, headings.unit(title), codes.astype(np.int64), different, headings.meaning(title)
    )


def _require_few(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the log has more than {MAX_ROWS:,} rows; give a shorter period")


def _frame_table(frame: Any, headings: Headings) -> Log:
    pd = pandas()
    if hasattr(frame, "iter_rows"):  # Polars, whose own conversion needs PyArrow
        _require_few(len(frame))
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
    chosen, every = _chosen(titles, headings), [cells for _, cells in frame.items()]
    try:
        columns = {
            k: _column(title, every[k], headings)
            for k, title in enumerate(titles)
            if _may_matter(title, every[k].array, headings)
        }
    except TypeError as error:
        raise InputError(f"a cell cannot be read ({error}); give texts, numbers or dates") from None
    best = {field: columns.pop(position) for field, position in chosen.items()}
    return Log(best, list(columns.values()), titles, np.arange(1, len(frame) + 1), [])
