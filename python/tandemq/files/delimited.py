"""CSV and its relatives, in the encodings and dialects that people's programs write."""

from __future__ import annotations

import codecs
import csv
import io
import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import BinaryIO, NamedTuple, TextIO

from ..model.errors import InputError
from ..tables.grid import HEADER_ROWS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Grid, too_large

DELIMITERS = ",;\t|"
LONGEST_ROW = 2_000_000
HEAD = 100_000  # characters in which the headings are looked for
_NOT_TEXT = {0: None, 26: None}  # padding, and the Ctrl-Z with which DOS ends a file
Score = Callable[[Sequence[Sequence[str]]], int]


class Record(NamedTuple):
    """A row, the text that it was read from, and what is wrong with it if it cannot be read."""

    cells: list[str]
    text: str
    fault: str = ""


def blocks_of(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, 1 << 20), b"")


def text_of(file: BinaryIO, errors: str = "replace", newline: str | None = "") -> io.TextIOWrapper:
    """Unicode in the form that the first bytes show, or else Windows-1252, as Excel saves CSV."""
    encoding: str = json.detect_encoding(next(blocks_of(file), b""))
    try:
        deque(codecs.iterdecode(blocks_of(file), encoding), maxlen=0)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"the text starts as {encoding.removesuffix('-sig').upper()} and goes on as "
                "something else; save it as CSV UTF-8"
            ) from None
        encoding = "cp1252"
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors, newline)


def notes_on(text: TextIO) -> list[str]:
    return ["The text is not UTF-8, and was read as Windows-1252"] * (text.encoding == "cp1252")


def decoded(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess."""
    file = text_of(io.BytesIO(content))
    text = file.read().replace("\0", "")
    if text.lstrip().startswith("```"):  # copied with its Markdown fence
        text = re.sub(r"(?m)^```\w*", "", text)
    return text, notes_on(file)


def records(source: TextIO, delimiter: str) -> Iterator[Record]:
    """A quoted cell may hold line breaks. A stray quote or an endless row spoils no other row."""
    waiting, taken = deque[str](), list[str]()
    size, ran_out = 0, False

    def lines() -> Iterator[str]:
        nonlocal size, ran_out
        while size < LONGEST_ROW:
            if not (line := waiting.popleft() if waiting else source.readline(LONGEST_ROW)):
                break
            taken.append(line)
            size += len(line)
            if len(line) >= LONGEST_ROW:
                break
            yield line.translate(_NOT_TEXT) if "\0" in line or "\x1a" in line else line
        ran_out = True

    while True:
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != "\t")
        fault = "opens a quote and does not close it; add one"
        try:
            for cells in reader:
                if ran_out or (len(taken) > 1 and _swallows_rows(cells, delimiter)):
                    break
                yield Record(cells, "".join(taken))
                taken.clear()
                size = 0
        except csv.Error as error:
            fault = fault if len(taken) > 1 else f"cannot be read ({error}); shorten it"
        if not taken:
            return
        line = taken[0]
        if len(line) >= LONGEST_ROW:
            fault = f"is longer than {LONGEST_ROW:,} characters; shorten it"
            while line and not line.endswith(("\n", "\r")):
                line = source.readline(LONGEST_ROW)
        yield Record([], taken[0], fault)
        waiting.extendleft(reversed(taken[1:]))
        taken.clear()
        size, ran_out = 0, False


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell's later lines look like rows, as between two stray quotes."""
    for cell in cells:
        for rest in cell.splitlines()[1:]:
            parts = rest.split(delimiter)
            if len(parts) >= max(len(cells) - 1, 3) and any(map(_is_number, parts)):
                return True
    return False


def _is_number(text: str) -> bool:
    with suppress(ValueError):
        return float(text.replace(",", ".")) >= 0
    return False


def text_records(text: str, delimiter: str) -> Iterator[Record]:
    return records(io.StringIO(text, newline=""), delimiter)


def delimiter_of(text: str, score: Score) -> str:
    """The one that the file declares, or else the one with which its headings score best."""
    if declared := re.match(r'"?sep=([^\r\n"])', text, re.IGNORECASE):
        return declared[1]

    def head(delimiter: str) -> list[list[str]]:
        return [row.cells for row in islice(text_records(text[:HEAD], delimiter), HEADER_ROWS)]

    return max(DELIMITERS, key=lambda delimiter: score(head(delimiter)))


def text_grid(text: str, notes: list[str], score: Score, title: str = "") -> Grid:
    delimiter = delimiter_of(text, score)
    # Spreadsheets save rows that were only ever formatted.
    body = text.rstrip(f"{delimiter}\r\n \x1a") if len(text) > HEAD else text
    if body.count(delimiter) > MAX_CELLS or max(map(body.count, "\r\n")) > MAX_ROWS:
        raise too_large()
    rows = []
    for number, (cells, _, fault) in enumerate(text_records(body, delimiter)):
        if fault:
            raise InputError(f"row {number + 1} {fault}")
        while len(cells) > MAX_COLUMNS and not cells[-1]:
            cells.pop()
        rows.append(cells)
    return Grid(rows, delimiter, notes=notes, title=title)
