"""A table with a row per variant of one plant, and a column per field that changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.paths import How, Target, changed, target_of
from ..tables import cells
from ..tables.layout import ignoring
from ..tables.options import ReadOptions
from ..tables.sheets import Names
from ..tables.unused import holds_number
from .batch_rows import Piece, decimal_mark, refuse_numbers, require_width, rows_of

ReadChange = Callable[[Line, Target, str], tuple[Target, How, Any]]
_SAMPLED_ROWS = 200


class ChangeTable:
    """A heading is a path such as Weld.mttr, with a unit in brackets if the cells have none.

    A blank cell leaves its field as it is. The attributes are those of `LineTable`.
    """

    def __init__(
        self,
        line: Line,
        read_change: ReadChange,
        file: BinaryIO,
        sheet: str | None,
        decimal: str | None,
        ignore: Sequence[str],
    ) -> None:
        self._line, self._read_change = line, read_change
        rows, delimiter, self.is_ascii = rows_of(file, sheet, self._score)
        head = list(islice(rows, _SAMPLED_ROWS))
        top = next((i for i, row in enumerate(head[:20]) if self._score([row.cells])), None)
        if top is None:
            raise InputError(
                "no column names a field of the line; give headings such as "
                f"{checks.shown(f'{line.names[-1]}.mean')}, and a row per variant"
            )
        self._titles = head[top].cells
        self._rows = (
            r for r in chain(head[top + 1 :], rows) if r.fault or "".join(r.cells).strip()
        )
        names = Names(ReadOptions(ignore=ignore))
        names.require_found(self._titles)
        self._changes: dict[Target, tuple[int, str]] = {}
        self._carried: list[int] = []
        unused, words = [], []
        for position, title in enumerate(self._titles):
            column = [c for row in head[top + 1 :] for c in row.cells[position : position + 1]]
            if not names.ignores(title) and self._add_change(position, title):
                words += column
                continue
            self._carried += [position] if title.strip() else []
            if not names.ignores(title) and any(map(holds_number, column)):
                unused.append(title)
        self.labels = [self._titles[position] for position in self._carried]
        refuse_numbers(unused)
        self._decimal = decimal or decimal_mark(delimiter, words)

    def _score(self, rows: Sequence[Sequence[str]]) -> int:
        def is_field(title: str) -> bool:
            path = _path_and_unit(title)[0]
            return path in ("buffer", "wip_limit", "blocking", "entry_buffer") or _is_path(path)

        return max((sum(map(is_field, row[:1000])) for row in rows), default=0)

    def _add_change(self, position: int, title: str) -> bool:
        path, unit = _path_and_unit(title)
        try:
            target = target_of(self._line, path)
        except InputError as error:
            if not _is_path(path):
                return False
            raise InputError(
                f"column {checks.shown(title)}: {error}, or go on with {ignoring(title)}"
            ) from None
        if target in self._changes:
            raise InputError(f"column {checks.shown(title)} stands twice; keep one")
        self._changes[target] = position, unit
        return True

    def pieces(self, skip: int, most_lines: int) -> Iterator[Piece]:
        rows, first = islice(self._rows, skip, None), skip
        while some := list(islice(rows, most_lines)):
            places, lines = list[int](), list[Line]()
            piece = Piece(first, groups=[(places, lines)])
            for place, (row, _, fault) in enumerate(some):
                row += [""] * (len(self._titles) - len(row))
                piece.labels.append([row[position] for position in self._carried])
                try:
                    if fault:
                        raise InputError(f"row {first + place + 1} {fault}")
                    lines.append(self._variant(row))
                    places.append(place)
                except InputError as error:
                    piece.errors[place] = error
            first += len(some)
            yield piece

    def _variant(self, row: Sequence[str]) -> Line:
        require_width(row, len(self._titles))
        changes = []
        for target, (position, unit) in self._changes.items():
            if not (text := row[position].strip()):
                continue
            with checks.located(f"column {checks.shown(self._titles[position])}"):
                if number := re.fullmatch(r"([+-]?)([\d.,]*\d(?:[eE][+-]?\d+)?) *(\D*)", text):
                    if (size := cells.quantity(number[2], self._decimal)) is None:
                        raise checks.refuse(target.field, text, "a number")
                    text = f"{number[1]}{size.value!r}{number[3] or unit}"
                changes.append(self._read_change(self._line, target, text))
        return changed(self._line, changes)


def _path_and_unit(title: str) -> tuple[str, str]:
    with_unit = re.fullmatch(r"([^\[\]]*[a-z]) ?[(\[]([^()\[\]]{1,20})[)\]]", title.strip())
    return (with_unit[1], with_unit[2]) if with_unit else (title.strip(), "")


def _is_path(text: str) -> bool:
    return bool(re.search(r"\S\.[A-Za-z_]{3,}$", text))
