"""Reads a line from a CSV file with a row per station."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line, TimeUnit
from ..model.station import Station

MAX_BYTES = 20_000_000
_COLUMNS = (
    "name",
    "mean",
    "scv",
    "buffer",
    "mtbf",
    "mttr",
    "servers",
    "scrap",
    "transit",
    "failures",
)


def read_line(path: str | os.PathLike[str], *, time_unit: TimeUnit | None = None) -> Line:
    """Reads a CSV file with the columns name, mean, scv, buffer and other fields of `Station`."""
    with checks.located(str(path)):
        try:
            with Path(path).open("rb") as file:
                content = file.read(MAX_BYTES + 1)
            if len(content) > MAX_BYTES:
                raise InputError(f"the file is larger than {MAX_BYTES:,} bytes")
            rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
        except (OSError, UnicodeError, csv.Error) as error:
            raise InputError(getattr(error, "strerror", None) or str(error)) from None
        header = [cell.strip().lower() for cell in rows[0]] if rows else []
        for column in header:
            checks.choice("a column's name", column, _COLUMNS)
        if "mean" not in header or len(set(header)) < len(header):
            raise InputError("the first row must name each column once, and one of them mean")
        stations: list[Station] = []
        for number, row in enumerate(rows[1:], 2):
            if any(cell.strip() for cell in row):
                with checks.located(f"row {number}"):
                    stations.append(_station(header, row, len(stations)))
        return Line(stations, time_unit=time_unit)


def _station(header: list[str], row: list[str], position: int) -> Station:
    if any(cell.strip() for cell in row[len(header) :]):
        raise InputError(f"there are {len(row)} cells; give {len(header)}, one per column")
    cells = {
        column: cell.strip() for column, cell in zip(header, row, strict=False) if cell.strip()
    }
    name = cells.pop("name", f"Station {position + 1}")
    values: dict[str, Any] = {"mean": None, "failures": cells.pop("failures", "operating")}
    for column, cell in cells.items():
        try:
            values[column] = float(cell)
        except ValueError:
            raise checks.refuse(column, cell, "a number") from None
    return Station(name, values.pop("mean"), **values)
