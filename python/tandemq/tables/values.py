"""The cells of each column as numbers in the line's units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from ..model.units import SECONDS, TimeUnit
from . import cells
from .cells import PERCENT, Quantity, Unit, is_blank
from .layout import Layout, cell_at

Values = list[float | None]
TEXTS = ("name", "distribution", "failures")
_TIMES = ("mean", "mtbf", "mttr", "transit")
_LARGEST_PLAIN_CV, _LEAST_PERCENT_CV = 10, 1


class Reader:
    """`remarks` collects how each column was read. `unit` is the line's."""

    def __init__(
        self, layout: Layout, delimiter: str, decimal: str | None, time_unit: TimeUnit | None
    ) -> None:
        self.layout, self.remarks = layout, dict[str, str]()
        numeric = [field for field in layout.columns if field not in TEXTS]
        if decimal is None:
            decimal = cells.decimal_mark(cell for f in numeric for cell in self.cells(f))
        self._decimal, self._points_are_usual = decimal, delimiter in (",", "")
        if decimal == ",":
            layout.notes.append("Numbers have a decimal comma")
        self._quantities = {field: self._parse(field) for field in numeric}
        self._assumed = time_unit
        cycle = "mean" if "mean" in layout.columns else "rate"
        written = [q.unit for q in self._quantities[cycle] if q and q.unit]
        stated = next(iter([*filter(None, [self._stated(cycle)]), *written]), None)
        self._cycle_is_clock = any(unit.kind == "clock" for unit in written)
        self.unit = time_unit
        if stated:
            size = stated.seconds if stated.kind in ("time", "rate") else 1
            self.unit = next((unit for unit in SECONDS if SECONDS[unit] == size), "s")

    def cells(self, field: str) -> list[object]:
        column = self.layout.columns.get(field)
        return [column and cell_at(row, column.position) for _, row in self.layout.stations]

    def place(self, field: str, index: int) -> str:
        row = f"row {self.layout.stations[index][0]}"
        column = self.layout.columns.get(field)
        return f"{row}, column {shown(column.title)}" if column else row

    @contextmanager
    def at(self, field: str, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(field, index)}: {error}") from None

    def refuse(self, field: str, index: int, advice: str) -> InputError:
        cell = self.cells(field)[index]
        if isinstance(cell, Quantity):
            cell = f"{cell.value:g} {cell.unit.name if cell.unit else ''}".strip()
        content = "empty" if cell is None or cell == "" else shown(cell)
        return InputError(f"{self.place(field, index)} is {content}; give {advice}")

    def _stated(self, field: str) -> Unit | None:
        unit = self.layout.columns[field].unit
        plain = unit and unit.kind == "count" and (field not in _TIMES or unit.name in ("-", "1"))
        return None if plain else unit

    def _parse(self, field: str) -> list[Quantity | None]:
        parsed: list[Quantity | None] = []
        for index, cell in enumerate(self.cells(field)):
            usual = self._points_are_usual and self._decimal is None and "," not in str(cell)[:400]
            with self.at(field, index):
                value = cells.quantity(cell, "." if usual else self._decimal)
            if is_blank(cell):
                value = None
            elif value is None:
                raise self.refuse(field, index, "a number")
            elif value.unit and value.unit.kind == "count" and field not in _TIMES:
                value = Quantity(value.value)
            parsed.append(value)
        return parsed

    def _column(self, field: str, kinds: tuple[str, ...], wanted: str) -> list[Quantity | None]:
        """With the heading's unit where a cell has none."""
        if field not in self._quantities:
            return [None] * len(self.layout.stations)
        stated, column = self._stated(field), []
        if stated and stated.kind not in kinds and any(self._quantities[field]):
            title = shown(self.layout.columns[field].title)
            raise InputError(f"column {title} has the unit {stated.name}; give {wanted}")
        for index, value in enumerate(self._quantities[field]):
            if value and value.unit and value.unit.kind not in kinds:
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

    def counts(self, field: str) -> Values:
        return [q and q.value for q in self._column(field, (), "a plain number")]

    def times(self, field: str, power: int = 1) -> Values:
        """A rate, for a power of -1. A variance has a power of 2."""
        wanted = "a rate, such as 60/h" if power < 0 else "a time, such as 54 s"
        kinds = ("rate", "time") if power < 0 else ("time", "clock")
        values: Values = []
        units = {}
        for index, found in enumerate(self._column(field, kinds, wanted)):
            if found is None or found.value in (0, math.inf):
                values.append(found and found.value)
                continue
            if power < 0 and found.unit and found.unit.kind == "time":
                raise self.refuse(field, index, f"{wanted}, or name the column a cycle time")
            seconds, name = self._seconds(field, index, found.unit)
            units[name] = True
            own = SECONDS[self.unit] if self.unit else 1
            if seconds == own:
                values.append(found.value)
            else:
                up, down = (seconds, own) if power > 0 else (own, seconds)
                values.append(found.value * up ** abs(power) / down ** abs(power))
        if names := [name for name in units if name]:
            self.remarks[field] = ("" if power < 0 else "in ") + " and ".join(names)
        return values

    def _seconds(self, field: str, index: int, unit: Unit | None) -> tuple[float, str]:
        """The size of a cell's unit, and its name."""
        stated = self._stated(field)
        if unit is None:
            like_cycle = field in ("std", "variance") and self._stated_by_cycle()
            assumed = self.unit if like_cycle else self._assumed
            if self.unit and not assumed:
                advice = "its unit, in the heading or the cell or with --time-unit"
                raise self.refuse(field, index, f"{advice}, since other times have one")
            return (SECONDS[assumed], "per " * (field == "rate") + assumed) if assumed else (1, "")
        if self.unit is None:
            raise InputError(
                f"{self.place(field, index)} is in {unit.name}, but the cycle times have no unit; "
                "put it in their heading, or give --time-unit"
            )
        if unit.kind != "clock":
            return unit.seconds, unit.name
        if unit is stated:
            raise self.refuse(field, index, f"a time as {unit.name}, as the heading says")
        step = unit.seconds
        if not step and stated:
            step = stated.seconds if stated.kind == "clock" else 60 if stated.name == "h" else 1
        if not step and field == "mtbf" and not self._cycle_is_clock:
            raise self.refuse(field, index, "h:mm:ss, or (h:mm) or (m:ss) in the heading")
        return (60, "h:mm") if step == 60 else (1, "m:ss")

    def _stated_by_cycle(self) -> bool:
        """Whether all cycle times are written in the line's unit."""
        if "mean" not in self._quantities:
            return False
        units = {q.unit or self._stated("mean") for q in self._quantities["mean"] if q}
        return all(
            u and (u.name == self.unit or (u.kind, self.unit) == ("clock", "s")) for u in units
        )

    def shares(self, field: str) -> Values:
        column = self._column(field, ("percent",), "a share, such as 0.95 or 95%")
        if field not in self._quantities:
            return [None] * len(column)
        bare = {i: q.value for i, q in enumerate(self._quantities[field]) if q and not q.unit}
        percent, highest = self._stated(field) is not None, max(bare.values(), default=0)
        if field in ("availability", "yield"):  # nobody means 1% or less of these
            percent = highest > 1
        for index, value in bare.items():
            among_percents = len(bare) < sum(q is not None for q in column) and value != 0
            if math.isfinite(value) and (
                (field in ("availability", "yield") and percent and value <= 1)
                or (
                    field in ("scrap", "downtime")
                    and not percent
                    and (value >= 1 or among_percents)
                )
                or (field == "cv" and not percent and value > _LARGEST_PLAIN_CV)
                or (field == "cv" and percent and 0 < value == highest <= _LEAST_PERCENT_CV)
            ):
                raise self.refuse(
                    field, index, "a % sign in each cell, or fractions under a plain heading"
                )
            column[index] = Quantity(value, PERCENT if percent else None)
        if any(q and (q.unit or field != "cv") for q in column):
            self.remarks[field] = "as a fraction" if any(bare.values()) and not percent else "in %"
        return [q and q.value / (100 if q.unit else 1) for q in column]
