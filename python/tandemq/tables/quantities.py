"""The numbers of a table, each with the unit that its cell or its heading gives."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from ..model import checks
from ..model.checks import shown
from ..model.distributions import Distribution
from ..model.errors import InputError
from . import cells, shapes
from .cells import PERCENT, Quantity, Unit, is_blank
from .layout import Layout, mapping
from .options import ReadOptions
from .sheets import Sheet
from .texts import TextTable
from .vocabulary import base
from .words import NOUNS, folded, plain

Values = list[float | None]
_LARGEST_PLAIN_CV, _LEAST_PERCENT_CV = 10, 1
# Nobody means 1% or less of these.
_NEAR_ONE = ("availability", "yield", "oee", "performance", "efficiency", "utilization")
_NEAR_ZERO = ("scrap", "downtime", "rework")
PER_PERIOD = ("working time", "hours per day", "shift length", "breaks")
_ONE_IN = re.compile(r"1 ?(?:/|in|of|aus|von|de|sur|em) ?(\d{1,9})|every (\d{1,9})(?:st|nd|rd|th)")


class QuantityTable(TextTable):
    """`labelled` has the distributions that a cell may name by their label."""

    def __init__(
        self, layout: Layout, sheet: Sheet, options: ReadOptions, labelled: Mapping[str, str]
    ) -> None:
        super().__init__(layout, sheet, options)
        self.spelt = dict[tuple[str, int], Distribution]()  # in a cell, by field and row
        self._labelled, self._quantities = labelled, dict[str, list[Quantity | None]]()
        numeric = [field for field in self.columns if sheet.fields[base(field)].kind != "text"]
        self._decimal = options.decimal
        if self._decimal is None:
            self._decimal = cells.decimal_mark(c for f in numeric for c in self._cells(f))
        if self._decimal == ",":
            self.ledger.notes.append("Numbers have a decimal comma")

    @property
    def decimal_mark(self) -> str:
        return self._decimal or ("," if self.layout.grid.delimiter == ";" else ".")

    def rename(self, field: str, new: str) -> None:
        """Gives a column another meaning."""
        self.columns[new] = self.columns.pop(field)
        self._quantities.pop(new, None)
        self._quantities.pop(field, None)

    def stated(self, field: str) -> Unit | None:
        unit, kind = self.columns[field].unit, self.sheet.fields[base(field)].kind
        if unit and unit.kind == "count":
            bare = kind in ("number", "share", "text") or not unit.noun
            return None if bare and (kind != "time" or unit.name in ("-", "1")) else unit
        return unit

    def _parsed(self, field: str) -> list[Quantity | None]:
        if field not in self._quantities:
            column = self.layout.unit_columns.get(field)
            units = self.cells_of(column) if column else [None] * len(self)
            self._quantities[field] = [
                None if is_blank(cell) else self._quantity(field, index, cell, unit)
                for index, (cell, unit) in enumerate(zip(self._cells(field), units, strict=True))
            ]
        return self._quantities[field]

    def parse(self, field: str, index: int, cell: object) -> Quantity | None:
        """A number as this table writes them."""
        points_are_usual = self.layout.grid.delimiter in (",", "")
        usual = points_are_usual and self._decimal is None and "," not in plain(cell)
        with self.located(field, index):
            return cells.quantity(cell, "." if usual else self._decimal)

    def _quantity(self, field: str, index: int, cell: object, beside: object) -> Quantity | None:
        kind = self.sheet.fields[base(field)].kind
        if kind == "time" and isinstance(cell, str):
            with self.located(field, index):
                spelt = shapes.parsed(self._labelled.get(cell, cell))
            if spelt:
                self.spelt[field, index] = spelt
                cell = spelt.mean
        if field == "sampling" and (one_in := _ONE_IN.fullmatch(plain(cell))):
            cell = Quantity(100 / max(int(one_in[1] or one_in[2]), 1), PERCENT)
        if field == "base quantity" and isinstance(cell, str):
            words = re.sub(r"^(?:per|pro|je|por|par|pour|for|/) ?", "", folded(cell)).split()
            if words and NOUNS.get(words[-1].rstrip(".")) == "pieces":
                words = words[:-1] or ["1"]
            if any(word in NOUNS for word in words):
                raise self.refuse(field, index, "a number of pieces")
            cell = " ".join(words)
        if field.startswith("buffer") and isinstance(cell, str) and "=" in cell:
            return None  # a buffer for each link, as in "Frame=3; Motor=5"
        cell, measure = cells.split_measure(cell) if kind == "measure" else (cell, None)
        value = self.parse(field, index, cell)
        if value is None:
            raise self.refuse(field, index, "a number")
        if measure:
            return Quantity(value.value, measure)
        if value.unit and value.unit.kind == "count" and kind in ("number", "share"):
            return Quantity(value.value)
        return value if is_blank(beside) else self._with_unit(field, index, value, beside)

    def _with_unit(self, field: str, index: int, value: Quantity, beside: object) -> Quantity:
        unit, stated = cells.unit_of(plain(beside).strip("()[] ")), self.stated(field)
        if unit and unit.kind == "count" and stated and stated.kind == "rate":
            return Quantity(value.value, stated._replace(noun=unit.noun))
        own = value.unit or stated
        if unit and (not own or own[:2] == unit[:2]):
            return Quantity(value.value, unit)
        if unit and value.unit and value.unit.kind == "clock" and unit.kind == "time":
            return Quantity(value.value, value.unit._replace(seconds=60 if unit.name == "h" else 1))
        title = shown(self.layout.unit_columns[field].title)
        advice = f"{own.name}, which {self.column_name(field)} has" if own else "a unit such as min"
        raise InputError(
            f"{self.place('', index)}, column {title} is {shown(beside)}; give {advice}"
        )

    def quantities(self, field: str, kinds: tuple[str, ...], wanted: str) -> list[Quantity | None]:
        """With the heading's unit where a cell has none."""
        if field not in self.columns:
            return [None] * len(self)
        self.ledger.used.add(field)
        stated, parsed, column = self.stated(field), self._parsed(field), []

        def fits(unit: Unit | None) -> bool:
            per_period = unit and unit.kind == "time" and unit.noun in ("d", "shift", "week", "h")
            if unit and unit.is_for_several:
                return base(field) in ("mean", "std")
            return not unit or (unit.kind in kinds and (not per_period or field in PER_PERIOD))

        if stated and not fits(stated) and any(parsed):
            name = stated.name + f" per {stated.noun}" * (
                stated.kind in kinds and not stated.is_for_several
            )
            if base(field) == "mtbf" and stated.kind == "count":
                title = self.title(field)
                wanted += (
                    f". If it fails by chance after that many on average, say so with "
                    f"{mapping(title, 'mcbf')}; if it stops after just that many, with "
                    f"{mapping(title, 'every (cycles)')}"
                )
            raise InputError(f"{self.column_name(field)} has the unit {name}; give {wanted}")
        for index, value in enumerate(parsed):
            if value and not fits(value.unit):
                raise self.refuse(field, index, wanted)
            column.append(value and Quantity(value.value, value.unit or stated))
        return column

    def checked(self, field: str, values: Values, allowed: checks.Range) -> Values:
        for index, value in enumerate(values):
            try:
                if value is not None:
                    allowed.check(field, value)
            except InputError:
                raise self.refuse(field, index, allowed.advice) from None
        return values

    def counts(self, field: str, allowed: checks.Range) -> Values:
        column = self.quantities(field, (), "a plain number")
        return self.checked(field, [q and q.value for q in column], allowed)

    def as_spelt(self, field: str, index: int, mean: float) -> Distribution | None:
        """The distribution that a cell spells out, in the unit in which it has that mean."""
        time = self.spelt.get((field, index))
        return time if time is None or time.mean == mean else time.scaled(mean / time.mean)

    def shares(self, field: str, allowed: checks.Range) -> Values:
        column = self.quantities(field, ("percent",), "a share, such as 0.95 or 95%")
        if field not in self.columns:
            return [None] * len(column)
        bare = {i: q.value for i, q in enumerate(self._parsed(field)) if q and not q.unit}
        percent, highest = self.stated(field) is not None, max(bare.values(), default=0)
        if field in _NEAR_ONE or (field == "share" and not percent):
            percent = highest > 1
        elif percent and 0 < highest < 1 and not field.endswith("cv"):
            self._require_true_percents(field, highest)
        is_cv, has_percents = field.endswith("cv"), len(bare) < sum(map(bool, column))
        for index, value in bare.items():
            if math.isfinite(value) and (
                (field in _NEAR_ONE and percent and value <= 1)
                or (
                    field in _NEAR_ZERO and not percent and (value >= 1 or (has_percents and value))
                )
                or (field == "sampling" and not percent and value > 1)
                or (field == "sampling" and percent and 0 < value == highest <= 1 and len(bare) > 1)
                or (is_cv and not percent and value > _LARGEST_PLAIN_CV)
                or (is_cv and percent and 0 < value == highest <= _LEAST_PERCENT_CV)
            ):
                raise self.refuse(
                    field, index, "a % sign in each cell, or fractions under a plain heading"
                )
            column[index] = Quantity(value, PERCENT if percent else None)
        if any(q and (q.unit or not is_cv) for q in column):
            self.ledger.remarks[field] = (
                "as a fraction" if any(bare.values()) and not percent else "in %"
            )
        return self.checked(
            field, [q and q.value / (100 if q.unit else 1) for q in column], allowed
        )

    def _require_true_percents(self, field: str, value: float) -> None:
        """A frame has lost the format in which a spreadsheet showed 0.02 as 2%."""
        if not (self.layout.grid.delimiter or self.columns[field].mapped):
            title = self.title(field)
            raise InputError(
                f"in {self.column_name(field)}, {value:g} may be {value:g}% or, from a "
                f"spreadsheet's cell, {100 * value:g}%; say which with "
                f"{mapping(title, f'{field} (%)')} or {mapping(title, f'{field} (fraction)')}"
            )
