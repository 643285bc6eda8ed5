"""Opens a file by its content, whatever its name ends in."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import LINE_OPTIONS, Line
from ..model.result import Result
from ..model.units import TimeUnit
from ..tables.frames import grid_of
from ..tables.layout import Names
from ..tables.stations import line_of
from . import stored
from .delimited import decoded, text_grid
from .stored_line import line_options, restored_line

MAX_BYTES = 20_000_000
FilePath = str | os.PathLike[str]


def checked_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise checks.refuse("path", path, "the name of a file")
    return Path(path)


def _content(path: FilePath) -> bytes:
    try:
        with checked_path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES:,} bytes; give one line")
    return content


def read_line(
    path: FilePath,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: TimeUnit | None = None,
    scv: float | None = None,
    decimal: str | None = None,
) -> Line:
    """Reads a line from CSV, TSV, XLSX or JSON. Its `reading` tells how each column was read.

    Args:
        sheet: of a workbook, by name or by number from 1. By default the one that holds a line.
        columns, time_unit, scv, decimal: as in `Line.from_table`.
    """
    options = {"columns": columns, "time_unit": time_unit, "scv": scv, "decimal": decimal}
    with checks.located(str(path)):
        content = _content(path)
        if content.startswith(b"PK"):
            from .workbook import workbook_grid  # zipfile is slow to import

            return line_of(workbook_grid(content, sheet, Names(columns)), **options)  # type: ignore[arg-type]
        if content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
            raise InputError("this is a PDF, an .xls or has a password; save it as .xlsx or .csv")
        if sheet is not None:
            raise checks.refuse("sheet", sheet, "none, since this is no workbook")
        text, notes = decoded(content)
        if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text) or str(path).lower().endswith(".json"):
            return _json_line(stored.parsed(text), options)
        return line_of(text_grid(text, notes, Names(columns)), **options)  # type: ignore[arg-type]


def _json_line(document: Any, options: dict[str, Any]) -> Line:
    """A stored line, or a table as a list of objects, with or without the line's own fields."""
    if not isinstance(document, dict):
        return line_of(grid_of(document), **options)
    stations = document.get("stations")
    nested = isinstance(stations, list) and any(
        isinstance(value, dict)
        for row in stations
        if isinstance(row, dict)
        for value in row.values()
    )
    if "format" in document or nested:
        line = stored.restored(document) if "format" in document else restored_line(document)
        if not isinstance(line, Line):
            raise InputError("this is a stored result; give a line")
        for name in ("columns", "scv", "decimal"):
            if options[name] is not None:
                raise checks.refuse(name, options[name], "none for a stored line")
        return line if line.time_unit else line.replace(time_unit=options["time_unit"])
    own = line_options(document)
    rest = {key: value for key, value in document.items() if key not in LINE_OPTIONS}
    if stations is not None:
        for key in rest.keys() - {"stations", "name", "title", "description", "notes"}:
            checks.choice("a key of the line", key, ("stations", *LINE_OPTIONS))
    return line_of(grid_of(rest if stations is None else stations), **options | own)


def load(path: FilePath) -> Line | Result:
    """The line or result that `save` wrote to a JSON file."""
    with checks.located(str(path)):
        text = decoded(_content(path))[0]
        if not text.lstrip().startswith("{"):
            raise InputError("this is not what `save` writes as JSON; for a table use `read_line`")
        return stored.restored(stored.parsed(text))
