"""A table with a row per variant of one plant, and a column per field that changes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

from ..model import checks
from ..model.designs import Designs
from ..model.errors import InputError
from ..model.line import Line
from ..model.paths import How, Target, changed, target_of
from ..tables import cells
from ..tables.layout import ignoring
from ..tables.unused import holds_number
from .batch_rows import BatchTable, Piece, refuse_numbers
from .delimited import Record

ReadChange = Callable[[Line, Target, str], tuple[Target, How, Any]]
_SAMPLED_ROWS = 200


class ChangeTable(BatchTable):
    """A heading is a path such as Weld.mttr, with a unit in brackets if the cells have none.

    A blank cell leaves its field as it is.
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
        super().__init__(file, sheet, ignore)
        self._changes: dict[Target, tuple[int, str]] = {}
        unused, words = [], []
        for position, column in enumerate(self._sample(_SAMPLED_ROWS)):
            is_ignored = self._names.ignores(title := self.titles[position])
            if not is_ignored and self._add_change(position, title):
                words += column
                continue
            self.carried += [position] if title.strip() else []
            if not is_ignored and any(map(holds_number, column)):
                unused.append(title)
        refuse_numbers(unused)
        self._decimal = decimal or self._decimal_mark(words)

    def _is_field(self, title: str) -> bool:
        path = _path_and_unit(title)[0]
        return path in ("buffer", "wip_limit", "blocking", "entry_buffer", "rule") or _is_path(path)

    def _find_headings(self, rows: list[list[str]]) -> int:
        for index, row in enumerate(rows):
            if any(map(self._is_field, row[:1000])):
                return index
        raise InputError(
            "no column names a field of the line; give headings such as "
            f"{checks.shown(f'{self._line.names[-1]}.mean')}, and a row per variant"
        )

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

    def _fill(self, piece: Piece, rows: Iterator[Record]) -> None:
        lines = dict(self._each(piece, rows, self._variant))
        piece.groups.append((list(lines), Designs(self._line, list(lines.values()))))

    def _variant(self, row: Sequence[str]) -> Line:
        changes = []
        for target, (position, unit) in self._changes.items():
            if not (text := row[position].strip()):
                continue
            with checks.located(f"column {checks.shown(self.titles[position])}"):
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
