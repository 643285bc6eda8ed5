"""Writes files whole or not at all, and so that a spreadsheet runs none of their text."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..model import checks
from ..model.batch_result import BatchResult
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from ..tables.layout import Grid
from ..tables.stations import line_of
from . import stored
from .read import MAX_BYTES, FilePath, checked_path

Rows = Sequence[Sequence[object]]
_FORMULA = re.compile(r"['\s]*[-=+@]|[\t\r]")


def write_atomically(path: FilePath, content: bytes) -> None:
    target = checked_path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device is not replaced
            target.write_bytes(content)
            return
        target = target.resolve()
        draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def as_text(text: str) -> str:
    """With a quote in front of what a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def _cell(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "inf"
    return value


def write_table(path: FilePath, rows: Rows) -> None:
    suffix = _suffix(path, (".csv", ".tsv", ".xlsx"))
    rows = [list(map(_cell, row)) for row in rows]
    if suffix == ".xlsx":
        from .workbook import workbook_bytes  # zipfile is slow to import

        write_atomically(path, workbook_bytes(rows))
        return
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if suffix == ".csv" else "\t")
    writer.writerows([as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    # Without the mark Excel garbles all that is not ASCII.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, text.getvalue().encode(encoding, errors="backslashreplace"))


def _suffix(path: FilePath, known: Sequence[str]) -> str:
    return checks.choice(f"the ending of {path}", Path(checked_path(path)).suffix.lower(), known)


def check_ending(path: FilePath) -> str:
    return _suffix(path, (".json", ".csv", ".tsv", ".xlsx"))


def save(value: Line | Result | BatchResult, path: FilePath) -> None:
    """Writes to .json, which `load` reads back equal, or as a table to .csv, .tsv or .xlsx.

    A line's table has a row per station, and `read_line` reads it. A result's also has the whole
    line's figures in each row. A batch has a row per line, and no JSON form.
    """
    if not isinstance(value, Line | Result | BatchResult):
        raise checks.refuse(
            "value",
            value,
            "a Line, Result or BatchResult; a planning answer has .result and .to_dict()",
        )
    if check_ending(path) == ".json" and not isinstance(value, BatchResult):
        content = _json_text(stored.document(value)).encode(errors="backslashreplace")
        if len(content) > MAX_BYTES:
            raise InputError(f"that takes {len(content):,} bytes, and `load` reads {MAX_BYTES:,}")
        write_atomically(path, content)
    elif isinstance(value, Line):
        write_table(path, _line_rows(value))
    else:
        columns = value._columns()
        write_table(path, [list(columns), *zip(*columns.values(), strict=True)])


def _json_text(document: dict[str, object]) -> str:
    """A key, or a station, on each line."""

    def text(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(text, value)) + "\n  ]"
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    return "{\n" + ",\n".join(f'  "{k}": {text(v)}' for k, v in document.items()) + "\n}\n"


def _line_rows(line: Line) -> Rows:
    if not line._plain:
        raise InputError("a table cannot hold all of this line; save it to a .json file")
    unit = f" ({line.time_unit})" if line.time_unit else ""
    usual = {"servers": 1, "scrap": 0, "transit": 0, "failures": "operating"}
    columns: dict[str, list[object]] = {}
    for field in ("name", "mean", "scv", "buffer", "mtbf", "mttr", *usual):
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
    raise InputError("a table cannot hold all of this line; save it to a .json file")
