"""Writes files whole or not at all, and so that a spreadsheet runs none of their text."""

from __future__ import annotations

import csv
import errno
import io
import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from ..model import checks
from ..model.batch_result import BatchResult
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import Fit, Line
from ..model.result import Result
from ..model.shop_tables import Table
from ..planning.schedule import Schedule
from ..tables.cells import as_text
from ..tables.export import cell_of, sheets_of
from ..tables.grid import Grid, Rows
from ..tables.plant import line_of
from . import stored
from .book_tables import Answer, tables_of
from .read import MAX_BYTES, FilePath, checked_path, read_line


def write_atomically(path: FilePath, content: bytes) -> None:
    target = checked_path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device is not replaced
            target.write_bytes(content)
            return
        target = target.resolve()
        mode = target.stat().st_mode if target.exists() else None
        if mode is not None and not (mode & 0o222 and os.access(target, os.W_OK)):
            raise PermissionError(errno.EACCES, "it is read-only")
        draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if mode is not None:
                with suppress(OSError):  # some drives have no permissions
                    draft.chmod(mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _not_written(path, error) from None
    with suppress(
        OSError
    ):  # the new name must outlast a power cut too, where folders can be synced
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _not_written(path: FilePath, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}")


def _cell(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "inf"
    return value


def _workbook(path: FilePath, sheets: Mapping[str, Rows]) -> bytes:
    from .spreadsheet import workbook_bytes  # zipfile is slow to import

    try:
        return workbook_bytes(
            {t: [list(map(_cell, row)) for row in rows] for t, rows in sheets.items()}
        )
    except OSError as error:  # openpyxl writes each sheet to a temporary file
        raise _not_written(path, error) from None


def write_sheets(path: FilePath, sheets: Mapping[str, Rows]) -> None:
    write_atomically(path, _workbook(path, sheets))


def write_table(path: FilePath, rows: Rows) -> None:
    suffix = _suffix(path, (".csv", ".tsv", ".xlsx"))
    if suffix == ".xlsx":
        write_sheets(path, {"Sheet": rows})
        return
    rows = [list(map(_cell, row)) for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if suffix == ".csv" else "\t")
    writer.writerows([as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    # Without the mark Excel garbles all that is not ASCII.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding, errors="backslashreplace"))


def write_tables(path: FilePath, tables: Mapping[str, Table]) -> None:
    """A workbook gets a sheet for each. Else they follow one another under common headings."""
    if check_ending(path) == ".xlsx":
        write_sheets(path, {title.capitalize(): _rows(table) for title, table in tables.items()})
        return
    headings = list(dict.fromkeys(name for table in tables.values() for name in table))
    headings.sort(key=lambda name: f"{name}s" not in tables)  # the names come first
    rows: list[Sequence[object]] = [headings]
    for table in tables.values():
        blank = [None] * len(next(iter(table.values())))
        rows += zip(*(table.get(name, blank) for name in headings), strict=True)
    write_table(path, rows)


def _rows(table: Table) -> Rows:
    return [list(table), *zip(*table.values(), strict=True)]


def write_json(path: FilePath, document: Mapping[str, object]) -> None:
    write_atomically(path, _json_text(document).encode(errors="backslashreplace"))


def _suffix(path: FilePath, known: Sequence[str]) -> str:
    return checks.choice(f"the ending of {path}", Path(checked_path(path)).suffix.lower(), known)


def check_ending(path: FilePath) -> str:
    return _suffix(path, (".json", ".csv", ".tsv", ".xlsx"))


def save(
    value: Line | Fit | Result | BatchResult | Answer, path: FilePath, *, sheets: bool = False
) -> None:
    """Writes to .json, which `load` reads back equal, or as a table to .csv, .tsv or .xlsx.

    A series becomes a table with a row per station, and a plant a workbook with a sheet for its
    stations, links, stops and so on; `read_line` reads both back equal. A result's table also has
    the whole line's figures in each row, and a shop's has rows for the whole, the routes and the
    stations. A batch has a row per line, and no JSON form.

    A forecast or a quote has a row per order, and as a workbook or JSON also its schedule and the
    machines' state. `read_orders`, `read_schedule` and `read_state` read these back.

    Args:
        sheets: write a series to .xlsx as a plant's sheets too, which can hold all of any line.
    """
    if isinstance(value, Answer):
        _save_book(value, path)
        return
    if isinstance(value, Fit):
        value = value.line
    if not isinstance(value, Line | Result | BatchResult):
        raise checks.refuse(
            "value",
            value,
            "a Line, Result, BatchResult, forecast, quote or schedule; another planning answer "
            "has .result and .to_dict()",
        )
    if check_ending(path) == ".json" and not isinstance(value, BatchResult):
        content = _json_text(stored.document(value)).encode(errors="backslashreplace")
        if len(content) > MAX_BYTES:
            raise InputError(f"that takes {len(content):,} bytes, and `load` reads {MAX_BYTES:,}")
        write_atomically(path, content)
    elif isinstance(value, Line) and (checks.flag("sheets", sheets) or _needs_sheets(value)):
        _save_sheets(value, path)
    elif isinstance(value, Line):
        write_table(path, _line_rows(value))
    elif isinstance(value, Result) and value.routes:
        write_tables(path, value._shop_tables())
    else:
        write_table(path, _rows(value._columns()))


def _save_book(answer: Answer, path: FilePath) -> None:
    ending = check_ending(path)
    tables = tables_of(answer, every=ending in (".json", ".xlsx"))
    if ending == ".json":
        figures = {} if isinstance(answer, Schedule) else answer.to_dict()
        tables.pop("Summary", None)
        columns = {
            title: {
                name: [str(c) if isinstance(c, date) else c for c in own]
                for name, own in table.items()
            }
            for title, table in tables.items()
        }
        write_json(path, figures | {"tables": columns})
    elif ending == ".xlsx":
        write_tables(path, tables)
    else:
        write_table(path, _rows(*tables.values()))


def _json_text(document: Mapping[str, object]) -> str:
    """A key, or a station, on each line."""

    def text(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(text, value)) + "\n  ]"
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    return "{\n" + ",\n".join(f'  "{k}": {text(v)}' for k, v in document.items()) + "\n}\n"


def _needs_sheets(line: Line) -> bool:
    return bool(not line._plain or line.unit or line.uncertainty)


def check_holds(path: FilePath, line: Line, sheets: bool = False) -> None:
    """Refuses a single table for a line that needs several."""
    if check_ending(path) in (".csv", ".tsv") and (sheets or _needs_sheets(line)):
        part = "all of this line"
        if line.uncertainty and line._plain:
            part = "the line's uncertainty, which with_uncertainty({}) drops"
        raise InputError(f"one table cannot hold {part}; save it to a .json or .xlsx file")


def _save_sheets(line: Line, path: FilePath) -> None:
    check_holds(path, line, sheets=True)
    content = _workbook(path, sheets_of(line))
    try:
        cause = "" if read_line(io.BytesIO(content)) == line else "it would not read back equal"
    except InputError as error:
        cause = str(error)
    if cause:
        raise InputError(f"a workbook cannot hold this line ({cause}); save it to a .json file")
    write_atomically(path, content)


def _line_rows(line: Line) -> Rows:
    unit = f" ({line.time_unit})" if line.time_unit else ""
    usual = {"servers": 1, "scrap": 0, "transit": 0, "failures": "operating"}
    columns: dict[str, list[object]] = {"name": list(map(cell_of, line.names))}
    for field in ("mean", "scv", "buffer", "mtbf", "mttr", *usual):
        values = [getattr(station, field) for station in line.stations]
        title = field + unit * (field in ("mean", "mtbf", "mttr", "transit"))
        if any(value != usual.get(field) for value in values):
            columns["buffer before" if field == "buffer" else title] = values
    if any(type(station.service) is not TwoMoment for station in line.stations):
        columns["distribution"] = [type(station.service).__name__ for station in line.stations]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    with suppress(InputError):
        if line_of(Grid(rows)) == line:
            return rows
    raise InputError(
        "one table cannot hold all of this line; save it to a .json file, or to an .xlsx file with "
        "sheets=True"
    )
