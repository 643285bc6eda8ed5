"""A workbook's formulas, where their saved values are missing or out of date.

Only plain arithmetic is computed. All else is left to a spreadsheet program.
"""

from __future__ import annotations

import math
import operator
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from ..model.extras import extra

Place = tuple[str, int, int]  # a sheet's title, and a row and a column from 1
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_MOST_STEPS = 1_000_000  # cells that are looked up for one workbook
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {
    "SUM(": math.fsum,
    "MIN(": min,
    "MAX(": max,
    "AVERAGE(": statistics.fmean,
}
_OPERATORS = ({"+": operator.add, "-": operator.sub}, {"*": operator.mul, "/": operator.truediv})


class _Area(NamedTuple):
    title: str
    rows: range
    columns: range


class Formulas:
    """The formulas of one workbook.

    Args:
        texts: gives a sheet's formulas by their places.
        saved: gives a cell's saved value, or raises `ValueError` if that cannot be relied on.
        titles: of the sheets.
        names: what each defined name stands for.
    """

    def __init__(
        self,
        texts: Callable[[str], Mapping[Place, str]],
        saved: Callable[[Place], object],
        titles: Iterable[str],
        names: Mapping[str, str],
    ) -> None:
        self._texts, self._saved, self._names = texts, saved, names
        self._titles = {title.casefold(): title for title in titles}
        self._openpyxl = extra("openpyxl", "reading a workbook")
        self._computed, self._steps = dict[Place, float | None](), 0

    def computed(self, place: Place) -> float | None:
        """None unless the formula has only numbers, cells, + - * /, SUM, MIN, MAX and AVERAGE."""
        if place not in self._computed:
            self._computed[place] = None  # which also ends a circular reference
            with suppress(ValueError, ArithmeticError, LookupError, RecursionError):
                tokens = self._tokens(self._texts(place[0])[place])
                value = self._expression(tokens, place[0])
                self._computed[place] = None if tokens else round(value, 12)
        return self._computed[place]

    def depending_on(self, changed: Iterable[Place]) -> set[Place]:
        """The formulas whose values may change with these cells."""
        waiting = {
            place: self._areas(text, title)
            for title in self._titles.values()
            for place, text in self._texts(title).items()
        }
        spans: dict[tuple[str, int], tuple[int, int]] = {}  # each column's first and last change
        found, new = set[Place](), list(changed)
        while new:
            for title, row, column in new:
                first, last = spans.get((title, column), (row, row))
                spans[title, column] = min(first, row), max(last, row)
            new = [
                place
                for place, areas in waiting.items()
                if areas is None
                or any(
                    title == own and column in columns and rows.start <= last and first < rows.stop
                    for own, rows, columns in areas
                    for (title, column), (first, last) in spans.items()
                )
            ]
            found.update(new)
            self._steps += len(waiting)
            waiting = {place: areas for place, areas in waiting.items() if place not in found}
            if self._steps > _MOST_STEPS:
                return found | waiting.keys()
        return found

    def _tokens(self, text: str) -> deque[Any]:
        try:
            tokens = self._openpyxl.formula.Tokenizer(text).items
        except (self._openpyxl.formula.tokenizer.TokenizerError, IndexError):
            raise ValueError(text) from None
        return deque(token for token in tokens if token.type != "WHITE-SPACE")

    def _area(self, reference: str, title: str) -> _Area:
        sheet, _, cells = self._names.get(reference, reference).rpartition("!")
        left, top, right, bottom = self._openpyxl.utils.range_boundaries(cells)
        if not (top and left) and ":" not in cells:
            raise ValueError(reference)
        sheet = sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
        return _Area(
            self._titles[sheet.casefold()] if sheet else title,
            range(top or 1, (bottom or _LAST_ROW) + 1),
            range(left or 1, (right or _LAST_COLUMN) + 1),
        )

    def _areas(self, text: str, title: str) -> list[_Area] | None:
        """None if the text does not show which cells it takes."""
        with suppress(ValueError, LookupError):
            if text and not any(name in text.upper() for name in ("INDIRECT(", "OFFSET(")):
                tokens = self._tokens(text)
                return [self._area(t.value, title) for t in tokens if t.subtype == "RANGE"]
        return None

    def _values(self, area: _Area) -> list[object]:
        self._steps += len(area.rows) * len(area.columns)
        if self._steps > _MOST_STEPS:
            raise ValueError(area)
        values = []
        for place in product([area.title], area.rows, area.columns):
            try:
                values.append(self._saved(place))
            except ValueError:
                if (value := self.computed(place)) is None:
                    raise
                values.append(value)
        return values

    def _expression(self, tokens: deque[Any], title: str, level: int = 0) -> float:
        if level == len(_OPERATORS):
            value = self._operand(tokens, title)
            return value / 100 if _takes(tokens, "%") else value
        value = self._expression(tokens, title, level + 1)
        while tokens and (apply := _OPERATORS[level].get(tokens[0].value)):
            tokens.popleft()
            value = apply(value, self._expression(tokens, title, level + 1))
        return value

    def _operand(self, tokens: deque[Any], title: str) -> float:
        token = tokens.popleft()
        if token.type == "OPERATOR-PREFIX":
            return self._operand(tokens, title) * (-1 if token.value == "-" else 1)
        if token.subtype == "NUMBER":
            return float(token.value)
        if token.subtype == "RANGE":
            (cell,) = self._values(self._area(token.value, title))
            return _number(0 if cell is None else cell)
        function = math.fsum if token.value == "(" else _FUNCTIONS[token.value.upper()]
        numbers = []
        while True:
            is_range = tokens[0].subtype == "RANGE" and tokens[1].value in (",", ")")
            if is_range and token.value != "(":
                cells = self._values(self._area(tokens.popleft().value, title))
                numbers += [_number(cell) for cell in cells if not _is_passed_over(cell)]
            else:
                numbers.append(self._expression(tokens, title))
            if _takes(tokens, ")"):
                return function(numbers)
            if not _takes(tokens, ","):
                raise ValueError(tokens[0].value)


def _takes(tokens: deque[Any], text: str) -> bool:
    return bool(tokens and tokens[0].value == text and tokens.popleft())


def _is_passed_over(cell: object) -> bool:
    """A function leaves out the empty cells and texts of a range, but not errors such as #N/A."""
    return cell is None or (isinstance(cell, str) and not cell.startswith("#"))


def _number(cell: object) -> float:
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        raise ValueError(cell)
    return cell
