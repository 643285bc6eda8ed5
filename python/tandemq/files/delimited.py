"""CSV and its relatives, in the encodings and dialects that people's programs write."""

from __future__ import annotations

import codecs
import csv
import io
import re
from contextlib import suppress
from itertools import islice

from ..model.errors import InputError
from ..tables.layout import HEADER_ROWS, MAX_COLUMNS, MAX_ROWS, Grid, Names, too_large

DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 100_000  # characters in which the headings are looked for


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1:400:2]), ("utf-16-be", start[:400:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def decoded(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess."""
    encoding = encoding_of(content + b"\n")
    text = content.decode(encoding, errors="replace").replace("\0", "")
    if text.lstrip().startswith("```"):  # copied with its Markdown fence
        text = re.sub(r"(?m)^```\w*", "", text)
    return text, ["The text is not UTF-8, and was read as Windows-1252"] * (encoding == "cp1252")


def text_grid(text: str, notes: list[str], names: Names) -> Grid:
    def rows(part: str, delimiter: str, strict: bool, most: int) -> list[list[str]]:
        source = io.StringIO(part, newline="")
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=delimiter != "\t")
        found = []
        try:
            for row in islice(reader, most):
                while len(row) > MAX_COLUMNS and not row[-1]:
                    row.pop()
                found.append(row)
        except csv.Error as error:
            if strict:
                raise InputError(f"row {len(found) + 1}: {error}; check its quotes") from None
        return found

    def score(delimiter: str) -> int:
        return names.header(rows(text[:_HEAD], delimiter, False, HEADER_ROWS))[0]

    declared = re.match(r'"?sep=([^\r\n"])', text, re.IGNORECASE)
    delimiter = declared[1] if declared else max(DELIMITERS, key=score)
    # Spreadsheets save rows that were only ever formatted.
    body = text.rstrip(f"{delimiter}\r\n ") if len(text) > _HEAD else text
    if body.count(delimiter) > MAX_ROWS * MAX_COLUMNS:
        raise too_large()
    table = rows(body, delimiter, True, MAX_ROWS + 1)
    _require_closed_quotes(table, delimiter)
    return Grid(table, delimiter, notes=notes)


def _require_closed_quotes(table: list[list[str]], delimiter: str) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    for number, row in enumerate(table, 1):
        for cell in row:
            for rest in cell.splitlines()[1:] if "\n" in cell or "\r" in cell else ():
                parts = rest.split(delimiter)
                if len(parts) >= max(len(row) - 1, 3) and any(map(_is_number, parts)):
                    raise InputError(f"row {number} opens a quote and does not close it; add one")


def _is_number(text: str) -> bool:
    with suppress(ValueError):
        return float(text.replace(",", ".")) >= 0
    return False
