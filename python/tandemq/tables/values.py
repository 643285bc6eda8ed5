"""The times and rates of a table in the line's unit."""

from __future__ import annotations

import datetime
import math
import re
import statistics
from collections.abc import Mapping
from functools import cached_property

from ..model import checks
from ..model.errors import InputError
from ..model.units import SECONDS, TimeUnit
from . import cells
from .cells import TYPED_CLOCK, Quantity, Unit
from .layout import Layout, mapping
from .options import ReadOptions
from .quantities import PER_PERIOD, QuantityTable, Values
from .sheets import STATIONS, Sheet
from .vocabulary import base
from .words import plain

_WHOLE_MINUTES = re.compile(r"\d+:\d\d:00")


def _may_be_typed(cell: object) -> bool:
    """Whether it is a time in whole minutes, as a spreadsheet makes of a typed 1:30."""
    if isinstance(cell, Quantity):
        return cell.unit is TYPED_CLOCK
    if isinstance(cell, datetime.timedelta):
        return not cell.total_seconds() % 60
    return isinstance(cell, str | datetime.time) and bool(_WHOLE_MINUTES.fullmatch(plain(cell)))


def _clock_evidence(column: list[object], parsed: list[Quantity | None]) -> tuple[float, bool]:
    """The median of the times that are beyond doubt, in seconds, and whether any of the others has
    hours where no real duration would: as a time of day, or more than a day of them.
    """
    times, has_hours = [], False
    for cell, found in zip(column, parsed, strict=True):
        if not (found and found.unit and 0 < found.value < math.inf):
            continue
        if not _may_be_typed(cell):
            times += [found.value * found.unit.seconds] if found.unit.kind == "time" else []
        elif not isinstance(cell, datetime.timedelta):
            least = {str: 86400, datetime.time: 3600}.get(type(cell), 0)
            has_hours = has_hours or found.value >= least
    return statistics.median(times or [0]), has_hours


class Table(QuantityTable):
    """A table whose times and rates are converted to the line's unit.

    Attributes:
        unit: the line's time unit. The stations' table finds it, and the others are given it.
    """

    def __init__(
        self,
        layout: Layout,
        sheet: Sheet,
        options: ReadOptions,
        unit: TimeUnit | None = None,
        labelled: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(layout, sheet, options, labelled or {})
        self._clocks = dict[str, tuple[float, bool]]()
        self._assumed, self.unit = options.time_unit, unit or options.time_unit
        cycles = [f for name in ("mean", "rate") for f in self.columns if base(f) == name]
        cycles.sort(key=lambda field: not layout.filled(self.columns[field].position))
        written = [q.unit for f in cycles[:1] for q in self._parsed(f) if q and q.unit]
        self._cycle_is_clock = any(unit.kind == "clock" for unit in written)
        stated = next(filter(None, [*map(self.stated, cycles[:1]), *written]), None)
        if stated and not unit and (sheet is STATIONS or self.unit is None):
            size = stated.seconds if stated.kind in ("time", "rate") else 1
            self.unit = next((unit for unit in SECONDS if SECONDS[unit] == size), "s")

    def times(self, field: str, allowed: checks.Range, power: int = 1) -> Values:
        """A rate, for a power of -1. A variance has a power of 2."""
        if field not in self.columns:
            return [None] * len(self)
        wanted = "a rate, such as 60/h" if power < 0 else "a time, such as 54 s"
        kinds = ("rate", "time") if power < 0 else ("time", "clock")
        column = self.quantities(field, kinds, wanted)
        for index, found in enumerate(column if power < 0 else ()):
            if found and found.unit and (found.unit.kind == "time" or not found.unit.seconds):
                raise self.refuse(field, index, f"{wanted}, or name the column a cycle time")
        values = [
            found and self.converted(field, i, found, power) for i, found in enumerate(column)
        ]
        return self.checked(field, values, allowed)

    def converted(self, field: str, index: int, found: Quantity, power: int = 1) -> float:
        """In the line's unit."""
        if found.value in (0, math.inf):
            return found.value
        seconds, name = self._seconds(field, index, found)
        said = self.ledger.remarks.get(field, "")
        if name and name not in said.removeprefix("in ").split(" and "):
            self.ledger.remarks[field] = (
                f"{said} and {name}" if said else "in " * (power > 0) + name
            )
        own = SECONDS[self.unit] if self.unit else 1
        if seconds == own:
            return found.value
        up, down = (seconds, own) if power > 0 else (own, seconds)
        return float(found.value * up ** abs(power) / down ** abs(power))

    def _seconds(self, field: str, index: int, found: Quantity) -> tuple[float, str]:
        """The size of a cell's unit, and its name."""
        stated, unit = self.stated(field), found.unit
        if unit is None:
            assumed = self._assumed
            if field in ("std", "variance"):
                own = self._unit_of_cycle(index)
                if own:
                    return own.seconds, own.name
            if self.unit and not assumed:
                advice = "its unit, in the heading or the cell or with --time-unit"
                raise self.refuse(field, index, f"{advice}, since other times have one")
            per = "per " * (self.sheet.fields[base(field)].kind == "rate")
            return (SECONDS[assumed], per + assumed) if assumed else (1, "")
        if self.unit is None:
            raise InputError(
                f"{self.place(field, index)} is in {unit.name}, but the cycle times have no unit; "
                "put it in their heading, or give --time-unit"
            )
        if unit is TYPED_CLOCK:
            return (1, "m:ss") if self._means_minutes(field, index) else (60, "h:mm")
        if unit.kind != "clock":
            is_typed = _may_be_typed(self._cell(field, index)) and self._means_minutes(field, index)
            return (1 / 60, "m:ss") if is_typed else (unit.seconds, unit.name)
        if unit is stated:
            raise self.refuse(field, index, f"a time as {unit.name}, as the heading says")
        step = unit.seconds
        if not step and stated and (stated.kind == "clock" or stated.name == "h"):
            step = stated.seconds if stated.kind == "clock" else 60
        if not step and field in PER_PERIOD[:3]:
            step = 60
        if (
            not step
            and not stated
            and base(field) in ("mtbf", "every")
            and not self._cycle_is_clock
        ):
            raise self.refuse(field, index, "h:mm:ss, or (h:mm) or (m:ss) in the heading")
        return (60, "h:mm") if step == 60 else (1, "m:ss")

    def _means_minutes(self, field: str, index: int) -> bool:
        """Whether a stored 1:30:00 was typed as 1:30 for minutes and seconds."""
        cell, stated = self._cell(field, index), self.stated(field)
        form = stated.name if stated and (stated.kind == "clock" or stated.name == "h") else ""
        is_typed = isinstance(cell, Quantity)
        if form.startswith("h") and not (is_typed and "s" in form):
            return False
        if not form.startswith("m"):
            if field in PER_PERIOD[:3] or not (is_typed or isinstance(cell, datetime.time)):
                return False
        elif is_typed or self.columns[field].mapped:
            return True
        if field not in self._clocks:
            self._clocks[field] = _clock_evidence(self._cells(field), self._parsed(field))
        usual, has_hours = self._clocks[field]
        found = self._parsed(field)[index]
        if found and usual > found.value * (60 if is_typed else 1) / math.sqrt(60):
            return False
        if form.startswith("m") and has_hours:
            return True
        title, name = self.title(field), base(field)
        flags = f"{mapping(title, f'{name} (h:mm)')} or {mapping(title, f'{name} (m:ss)')}"
        cause = "a spreadsheet takes a typed 1:30 for hours and minutes"
        raise self.refuse(field, index, f"its unit, since {cause}: {flags}")

    def _unit_of_cycle(self, index: int) -> Unit | None:
        """That of a row's cycle time, if a standard deviation without a unit can only share it."""
        if "mean" not in self.columns:
            return None
        if "mean" in self.layout.unit_columns and (own := self._parsed("mean")[index]):
            return own.unit if own.unit and own.unit.kind == "time" else None
        return cells.unit_of(self.unit) if self.unit and self._cycles_share_unit else None

    @cached_property
    def _cycles_share_unit(self) -> bool:
        units = {q.unit or self.stated("mean") for q in self._parsed("mean") if q}
        return all(
            u and (u.name == self.unit or (u.kind, self.unit) == ("clock", "s")) for u in units
        )
