"""A table with a row per line, read piece by piece into arrays."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np

from ..model import checks
from ..model.batch import PER_GAP, RANGES, LineArrays
from ..model.errors import InputError
from ..tables import cells
from ..tables.headers import heading, is_identifier, resembles
from ..tables.layout import ignoring
from ..tables.unused import holds_number
from ..tables.vocabulary import FIELDS, SERIES_FIELDS
from ..tables.words import plain
from .batch_rows import BatchTable, Piece, refuse_numbers
from .delimited import Record

_OPTIONS = ("blocking", "wip_limit")
_CELLS_PER_PIECE = 50_000


class LineTable(BatchTable):
    """A field is one column, of a number or a list of them, or numbered columns such as mean_1."""

    def __init__(
        self, file: BinaryIO, sheet: str | None, decimal: str | None, ignore: Sequence[str]
    ) -> None:
        super().__init__(file, sheet, ignore)
        self._fields: dict[str, list[int]] = {}
        self._options: dict[str, int] = {}
        titles = list(self.titles)
        while not titles[-1].strip():
            titles.pop()
        self._name_columns(titles)
        sample = self._sample(max(_CELLS_PER_PIECE // len(self.titles) // 10, 1))
        self._refuse_numbers(sample)
        read = (cell for own in self._fields.values() for p in own for cell in sample[p])
        self._decimal = decimal or self._decimal_mark(" ".join(read).split())

    def _is_field(self, title: str) -> bool:
        return _split(title)[0] in RANGES

    def _find_headings(self, rows: list[list[str]]) -> int:
        for index, row in enumerate(rows):
            if any(_split(title)[0] == "mean" for title in row):
                return index
        raise InputError(
            "no column is named mean or mean_1; give a row per line under them, or a row of "
            "changes per variant of the plant that --line names"
        )

    def _refuse_numbers(self, sample: list[list[str]]) -> None:
        """Refuses a column that is known to change the flow, since a row is a plain series."""
        numeric = []
        for position, title in zip(self.carried, self.labels, strict=True):
            meant, numbers = heading(title), any(map(holds_number, sample[position]))
            if not numbers or self._names.ignores(title) or is_identifier(title):
                continue
            if meant and meant.field in FIELDS and FIELDS[meant.field].kind != "text":
                raise InputError(
                    f"column {checks.shown(title)} changes the flow, and a row of a batch is a "
                    "plain series; vary a plant with --line, or go on without it with "
                    f"{ignoring(title)}"
                )
            if not meant:
                numeric.append(title)
        refuse_numbers(numeric)

    def _name_columns(self, titles: Sequence[str]) -> None:
        numbered: dict[str, dict[int, int]] = {}
        for position, title in enumerate(titles):
            name, number = _split(title)
            meant = heading(re.sub(r"\d+", "", title))
            if self._names.ignores(title):
                self.carried.append(position)
            elif name in _OPTIONS and number is None and name not in self._options:
                self._options[name] = position
            elif name in RANGES and number not in numbered.setdefault(name, {}):
                numbered[name][number] = position  # type: ignore[index]
            elif name in (*_OPTIONS, *RANGES):
                raise InputError(f"column {checks.shown(title)} stands twice; keep one")
            elif (meant and meant.field in SERIES_FIELDS and meant.field != "name") or (
                resembles(title) or name in ("arrivals", "entry_buffer")
            ):
                known = ", ".join((*RANGES, *_OPTIONS))
                advice = f"one of {known} without a unit, or a name that sounds like none"
                raise checks.refuse("a column's name", title, advice)
            else:
                self.carried.append(position)
        for name, columns in numbered.items():
            numbers = sorted(columns, key=lambda number: -1 if number is None else number)
            if numbers != [None] and (None in numbers or numbers[-1] - numbers[0] >= len(numbers)):
                raise InputError(
                    f"give one column {name}, or {name}_1, {name}_2, ... without a gap"
                )
            self._fields[name] = [columns[number] for number in numbers]
        if "scv" not in self._fields:
            raise InputError("no column is named scv or scv_1; give one, with 0 for constant times")

    def _fill(self, piece: Piece, rows: Iterator[Record]) -> None:
        groups, size = defaultdict[tuple[Any, ...], dict[int, list[float]]](dict), 0
        for place, (key, values) in self._each(piece, rows, self._line):
            groups[key][place] = values
            if (size := size + len(values) + len(self.titles) // 10) > _CELLS_PER_PIECE:
                break
        for key, lines in groups.items():
            try:
                piece.groups.append((list(lines), self._arrays(key, np.array([*lines.values()]))))
            except InputError as error:
                piece.errors |= dict.fromkeys(lines, error)

    def _line(self, row: list[str]) -> tuple[tuple[Any, ...], list[float]]:
        """What lines must share to be in one array, and all the numbers of this one."""
        values: list[float] = []
        counts = []
        for name, positions in self._fields.items():
            words = [row[p] for p in positions] if len(positions) > 1 else row[positions[0]].split()
            try:
                if self._decimal != "." or "_" in "".join(words):  # Python reads 1_0 as 10
                    raise ValueError
                numbers = list(map(float, words))
            except ValueError:
                numbers = self._numbers(name, words, len(positions) > 1)
            values += numbers
            counts.append(len(numbers))
        key = (*counts, *(row[position].strip().lower() for position in self._options.values()))
        return key, values

    def _numbers(self, name: str, words: list[str], numbered: bool) -> list[float]:
        """Blank cells at the end belong to a shorter line. Others stand for the usual value."""
        usual = {"servers": 1.0, "mtbf": 0.0, "mttr": 0.0, "scrap": 0.0, "transit": 0.0}.get(name)
        while words and cells.is_blank(words[-1]):
            words.pop()
        numbers = []
        for word in words:
            if "," in word and self._decimal == ".":
                raise checks.refuse(
                    name, word, "a decimal point, and spaces between a list's numbers"
                )
            with checks.located(name):
                value = cells.quantity(word, self._decimal)
            if usual is not None and cells.is_blank(word):
                value = cells.Quantity(usual)
            if value is None or (value.unit and (name, value.unit.kind) != ("scrap", "percent")):
                raise checks.refuse(
                    name, word, "a number without a unit, or a list with spaces between"
                )
            numbers.append(value.value / (100 if value.unit else 1))
        return numbers

    def _arrays(self, key: tuple[Any, ...], values: np.ndarray) -> LineArrays:
        counts = dict(zip(self._fields, key, strict=False))
        arguments: dict[str, Any] = {}
        for name, word in zip(self._options, key[len(counts) :], strict=True):
            if not cells.is_blank(word):
                number = cells.quantity(word, self._decimal)
                arguments[name] = number.value if number and not number.unit else word
        stations = max(count + (name in PER_GAP and count > 1) for name, count in counts.items())
        stations = (
            counts["mean"] if counts["mean"] > 1 or len(self._fields["mean"]) > 1 else stations
        )
        parts = np.split(values, np.cumsum(list(counts.values()))[:-1], axis=1)
        for name, part in zip(counts, parts, strict=True):
            wanted, given = stations - (name in PER_GAP), part.shape[1]
            numbered, required = len(self._fields[name]) > 1, name in ("mean", "scv", "buffer")
            if not required and given < wanted and (numbered or not given):
                part = np.pad(
                    part, ((0, 0), (0, wanted - given)), constant_values=name == "servers"
                )
            elif (given != wanted and (numbered or given != 1)) or not stations:
                raise InputError(f"{name} has {given} entries; give {wanted or 'one per station'}")
            arguments[name] = part
        arguments["mean"] = np.broadcast_to(arguments["mean"], (len(values), stations))
        return LineArrays.of(arguments)


@lru_cache(maxsize=1024)
def _split(title: str) -> tuple[str, int | None]:
    name, number = re.fullmatch(r"(?s)(.*?)[ _\[]?(\d{1,6})?\]?", plain(title)).groups()  # type: ignore[union-attr]
    return name.replace(" ", "_"), int(number) if number else None
