"""Opens a file by its content, whatever its name ends in, or a folder of tables."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

from ..model import checks
from ..model.errors import InputError
from ..model.line import LINE_OPTIONS, Line
from ..model.result import Result
from ..model.units import TimeUnit
from ..tables import frames, sheets
from ..tables.frames import grid_of
from ..tables.grid import Grid
from ..tables.options import ReadOptions
from ..tables.plant import Reading, read_plant
from ..tables.reading import book_of, book_of_frames, book_of_one, read_book
from ..tables.sheets import Book, Names, Sheet
from ..tables.shop import headings
from ..tables.shop.sorting import shop_book
from . import stored
from .delimited import Score, decoded, text_grid
from .stored_line import line_options, restored_line

MAX_BYTES = 100_000_000
MAX_FILES = 100
FilePath = str | os.PathLike[str]


@dataclass
class Source:
    """What was read, kept for writing changes back.

    Attributes:
        content: the file's bytes. A folder has none.
        files: the bytes of each table of a folder, by its file's name.
        book: the tables, unless the file is a stored line.
    """

    name: str
    content: bytes | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    book: Book | None = None


def checked_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise checks.refuse("path", path, "the name of a file")
    return Path(path)


def is_workbook(content: bytes) -> bool:
    """By the whole mark of a ZIP archive, since a text may start with "PK" too."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _content(path: FilePath | BinaryIO) -> bytes:
    try:
        if hasattr(path, "read"):
            content = path.read(MAX_BYTES + 1)
        else:
            with checked_path(path).open("rb") as file:
                content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    content = content.encode() if isinstance(content, str) else content
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; give one line")
    return content


def is_table(file: Path) -> bool:
    """Whether a folder's file is read as one of its tables."""
    return file.suffix.lower() in (".csv", ".tsv") and not file.name.startswith(".")


def tables_in(folder: Path) -> list[Path]:
    return sorted(filter(is_table, folder.glob("*")))


def _no_plant() -> InputError:
    return InputError(
        f"this is a folder; give a file, or a folder of up to {MAX_FILES} tables of which one is "
        "Stations.csv or holds routings"
    )


def source_of(path: FilePath | BinaryIO) -> Source:
    name = str(getattr(path, "name", "the file") if hasattr(path, "read") else path)
    with checks.located(name):
        if hasattr(path, "read") or not checked_path(path).is_dir():
            return Source(name, _content(path))
        tables = tables_in(checked_path(path))
        if not 0 < len(tables) <= MAX_FILES:
            raise _no_plant()
        files = {}
        for file in tables:
            with checks.located(file.name):
                files[file.name] = _content(file)
        return Source(name, files=files)


def read_line(
    path: FilePath | BinaryIO,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str | None = None,
    time_unit: TimeUnit | None = None,
    scv: float | None = None,
    decimal: str | None = None,
    mttr: float | str | None = None,
    unit: str | None = None,
    oee: str | None = None,
    failed: str | None = None,
    repeats: str | None = None,
    join: str | None = None,
    split: str | None = None,
    confirm: Iterable[str] | str | None = None,
) -> Line:
    """Reads a line from CSV, TSV, XLSX or JSON, or from a folder of CSV files.

    Its `reading` tells how each column was read.

    Args:
        path: a file's or folder's name, or an open file.
        sheet: of a workbook, the one with the stations, by name or by number from 1.
        columns, ignore and all others: as in `Line.from_table`.
    """
    options = ReadOptions(
        *(columns, ignore, time_unit, scv, decimal, mttr, unit),
        *(oee, failed, repeats, join, split, confirm),
    )
    return read_source(source_of(path), sheet, options).line


def read_source(source: Source, sheet: str | int | None, options: ReadOptions) -> Reading:
    with checks.located(source.name):
        content = source.content
        if content is not None and is_workbook(content):
            source.book = workbook_book(content, sheet, options)
            return read_book(source.book, options)
        if content is not None and content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
            raise InputError("this is a PDF, an .xls or has a password; save it as .xlsx or .csv")
        if sheet is not None:
            raise checks.refuse("sheet", sheet, "none, since this is no workbook")
        if content is None:
            grids = [_file_grid(name, each, options) for name, each in source.files.items()]
            source.book = shop_book(grids, lambda grid: grid, options)
            if not (source.book or any(sheets.STATIONS.is_titled(grid.title) for grid in grids)):
                raise _no_plant()
            source.book = source.book or sheets.book_of(grids, lambda grid: grid)
            return read_book(source.book, options)
        text, notes = decoded(content)
        if _is_json(text, source):
            return _json_line(stored.parsed(text), options, source)
        source.book = book_of_one(text_grid(text, notes, _score(options)), options)
        return read_book(source.book, options)


def _score(options: ReadOptions) -> Score:
    return lambda rows: max(Names(options).score(rows), headings.score(options, rows))


def _file_grid(name: str, content: bytes, options: ReadOptions) -> Grid:
    title = Path(name).stem
    known = sheets.kind_of(title)
    score = Names(options, known).score if known else _score(options)
    with checks.located(name):
        try:
            return text_grid(*decoded(content), score, title)
        except InputError:
            is_of_shop = any(each.is_titled(title) for each in headings.SHEETS.values())
            if known or is_of_shop:
                raise
            return Grid([], title=title)  # a table that is no part of the plant


def workbook_book(content: bytes, sheet: str | int | None, options: ReadOptions) -> Book:
    from .workbook import opened  # zipfile is slow to import

    with opened(content) as workbook:
        chosen = None if sheet is None else workbook.title_of(sheet)
        if len(workbook.parts) == 1:
            return book_of_one(workbook.grid(*workbook.parts), options)
        shown = [t for t in workbook.parts if t not in workbook.hidden] or list(workbook.parts)
        titles = [t for t in workbook.parts if t in shown or t == chosen or sheets.kind_of(t)]
        heads = [workbook.head(title) for title in titles]
        return book_of(heads, options, lambda head: workbook.grid(head.title), chosen)


def read_grid(source: Source, names: Names) -> Grid | None:
    """A table beside the plant: a sheet or a folder's file of its name, or a file of its own."""
    from .workbook import opened  # zipfile is slow to import

    kind, content = names.sheet, source.content
    if content is None:
        for name, each in source.files.items():
            if kind.is_titled(title := Path(name).stem):
                with checks.located(name):
                    return text_grid(*decoded(each), names.score, title)
        return None
    if is_workbook(content):
        with opened(content) as workbook:
            titles = [title for title in workbook.parts if kind.is_titled(title)]
            alone = source.book is None and len(workbook.parts) == 1
            titles = titles or list(workbook.parts) * alone
            return workbook.grid(titles[0]) if titles else None
    text, notes = decoded(content)
    if _is_json(text, source):
        document = stored.parsed(text)
        is_saved = isinstance(document, dict) and "tables" in document
        return grid_among(document["tables"] if is_saved else document, kind)
    return text_grid(text, notes, names.score) if source.book is None else None


def grid_among(tables: Any, kind: Sheet) -> Grid | None:
    """From a frame, or from a dict of them by the names of sheets."""
    if not (isinstance(tables, Mapping) and any(map(frames.is_table, tables.values()))):
        return grid_of(tables)
    titled = (grid_of(own, str(title)) for title, own in tables.items() if kind.is_titled(title))
    return next(titled, None)


def _is_json(text: str, source: Source) -> bool:
    is_named = source.name.lower().endswith(".json")
    return is_named or bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text))


def _json_line(document: Any, options: ReadOptions, source: Source) -> Reading:
    """A stored line, or tables as lists of objects, with or without the line's own fields."""
    if not isinstance(document, dict) or not document.keys().isdisjoint(("Stations", "Routings")):
        source.book = book_of_frames(document, options)
        return read_book(source.book, options)
    stations = document.get("stations")
    rows = [row for row in stations if isinstance(row, dict)] if isinstance(stations, list) else []
    nested = any(isinstance(value, dict | list) for row in rows for value in row.values())
    is_plant = not document.keys().isdisjoint(("links", "crews", "sequence", "mix", "calendar"))
    if "format" in document or nested or (is_plant and rows):
        line = stored.restored(document) if "format" in document else restored_line(document)
        if not isinstance(line, Line):
            raise InputError("this is a stored result; give a line")
        for name, value in options.given().items():
            if name not in ("time_unit", "unit"):
                raise checks.refuse(name, value, "none for a stored line")
        units = {
            "time_unit": line.time_unit or options.time_unit,
            "unit": options.unit or line.unit,
        }
        return Reading(line.replace(**units), [])
    own = line_options(document)
    rest = {key: value for key, value in document.items() if key not in LINE_OPTIONS}
    if stations is not None:
        for key in rest.keys() - {"stations", "name", "title", "description", "notes"}:
            checks.choice("a key of the line", key, ("stations", *LINE_OPTIONS))
    if "time_unit" in own:
        options = replace(options, time_unit=own.pop("time_unit"))
    return read_plant(
        Book({"Stations": grid_of(rest if stations is None else stations)}), options, **own
    )


def load(path: FilePath) -> Line | Result:
    """The line or result that `save` wrote to a JSON file."""
    with checks.located(str(path)):
        text = decoded(_content(path))[0]
        if not text.lstrip().startswith("{"):
            raise InputError("this is not what `save` writes as JSON; for a table use `read_line`")
        return stored.restored(stored.parsed(text))
