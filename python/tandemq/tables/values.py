"""The cells of each column as names, or as numbers in the line's units."""

from __future__ import annotations

import datetime
import json
import math
import re
import statistics
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property

from ..model import checks
from ..model.checks import shown
from ..model.distributions import Distribution
from ..model.errors import InputError
from ..model.units import SECONDS, TimeUnit
from . import cells, shapes
from .cells import PERCENT, TYPED_CLOCK, Quantity, Unit, is_blank
from .grid import UNCOMPUTED, cell_at, cell_name
from .layout import Column, Layout, confirming, mapping
from .options import ReadOptions
from .rows import find_rows
from .sheets import STATIONS, Names, Sheet
from .words import NOUNS, folded, plain

Values = list[float | None]
_LARGEST_PLAIN_CV, _LEAST_PERCENT_CV = 10, 1
_NEAR_ONE = ("availability", "yield", "oee", "performance")  # nobody means 1% or less of these
_NEAR_ZERO = ("scrap", "downtime", "rework")
_PER_PERIOD = ("working time", "hours per day", "shift length", "breaks")
_WHOLE_MINUTES = re.compile(r"\d+:\d\d:00")
_ONE_IN = re.compile(r"1 ?(?:/|in|of|aus|von|de|sur|em) ?(\d{1,9})|every (\d{1,9})(?:st|nd|rd|th)")


def base(field: str) -> str:
    """The field without the stop or product that it belongs to."""
    return field.partition(":")[0]


def name_in(cell: object) -> str:
    """A name in double quotes is taken letter for letter."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else shown(cell)
    if not isinstance(cell, str):
        return "" if is_blank(cell) else str(cells.written(cell))
    name = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()
    if len(name) > 2 and name[0] == name[-1] == '"':
        with suppress(ValueError):
            return str(json.loads(name))
    return cells.unguarded(name)


def is_quoted(cell: object) -> bool:
    """Such a name is only a name, whatever it seems to say."""
    return isinstance(cell, str) and cell.strip().startswith('"')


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


class Table:
    """One table's values, by field and row. A column that nobody asks for counts as unused.

    Attributes:
        unit: the line's time unit. The stations' table finds it, and the others are given it.
        questions: what has to be answered before its values may be relied on.
        remarks: how each column was read.
        meanings: the field that a column proved to be, where its heading left that open.
        spelt: the distributions that cells spell out, by field and row.
        passed: for a column that was looked at and left unused, what to advise, or None if its
            cells change nothing.
    """

    def __init__(
        self,
        layout: Layout,
        sheet: Sheet,
        options: ReadOptions,
        unit: TimeUnit | None = None,
        labelled: Mapping[str, str] | None = None,
    ) -> None:
        self.layout, self.sheet, self.columns = layout, sheet, layout.columns
        self.names = Names(options, sheet)
        found = find_rows(layout, self.names)
        self.rows, self.questions = found.chosen, found.questions
        self.notes = [*layout.grid.notes, *found.notes]
        self.used, self.remarks = set[str](), dict[str, str]()
        self.passed, self.meanings = dict[str, str | None](), dict[str, str]()
        self.spelt = dict[tuple[str, int], Distribution]()
        self._clocks = dict[str, tuple[float, bool]]()
        self._labelled, self._quantities = labelled or {}, dict[str, list[Quantity | None]]()
        numeric = [field for field in self.columns if sheet.fields[base(field)].kind != "text"]
        self._decimal = options.decimal
        if self._decimal is None:
            self._decimal = cells.decimal_mark(c for f in numeric for c in self._cells(f))
        if self._decimal == ",":
            self.notes.append("Numbers have a decimal comma")
        self._assumed, self.unit = options.time_unit, unit or options.time_unit
        cycles = [f for name in ("mean", "rate") for f in self.columns if base(f) == name]
        cycles.sort(key=lambda field: not layout.filled(self.columns[field].position))
        written = [q.unit for f in cycles[:1] for q in self._parsed(f) if q and q.unit]
        self._cycle_is_clock = any(unit.kind == "clock" for unit in written)
        stated = next(filter(None, [*map(self.stated, cycles[:1]), *written]), None)
        if stated and not unit and (sheet is STATIONS or self.unit is None):
            size = stated.seconds if stated.kind in ("time", "rate") else 1
            self.unit = next((unit for unit in SECONDS if SECONDS[unit] == size), "s")

    @property
    def decimal_mark(self) -> str:
        return self._decimal or ("," if self.layout.grid.delimiter == ";" else ".")

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, field: str) -> bool:
        """Whether any row gives it."""
        return field in self.columns and self.columns[field].position in self._filled

    @cached_property
    def _filled(self) -> set[int]:
        every = (*self.columns.values(), *self.layout.unused, *self.layout.labels)
        return {c.position for c in every if not all(map(is_blank, self.cells_of(c)))}

    def title(self, field: str) -> str:
        return self.columns[field].title

    def cells_of(self, column: Column) -> list[object]:
        return [cell_at(row, column.position) for _, row in self.rows]

    def _cells(self, field: str) -> list[object]:
        return self.cells_of(self.columns[field]) if field in self.columns else [None] * len(self)

    def _cell(self, field: str, index: int) -> object:
        return cell_at(self.rows[index][1], self.columns[field].position)

    def cells(self, field: str) -> list[object]:
        self.used.add(field)
        return self._cells(field)

    def pass_over(self, field: str, advice: str | None = "") -> None:
        self.used.discard(field)
        self.passed[field] = advice

    def propose(self, field: str, doubt: str, reading: str, otherwise: str) -> None:
        """Asks, unless the caller has confirmed that the column is to be read in this way."""
        title = self.title(field)
        if self.names.confirms(title):
            self.notes.append(f"As confirmed for {shown(title)}, {reading}")
        else:
            self.questions.append(
                f"{self.column_name(field)} {doubt}. If {reading}, give {confirming(title)}; if "
                f"not, {otherwise}"
            )

    def rename(self, field: str, new: str) -> None:
        """Gives a column another meaning."""
        self.columns[new] = self.columns.pop(field)
        self._quantities.pop(new, None)
        self._quantities.pop(field, None)

    def number(self, index: int) -> int:
        return self.rows[index][0] + self.layout.grid.first_row

    def place(self, field: str, index: int) -> str:
        grid, column = self.layout.grid, self.columns.get(field)
        place = f"row {self.number(index)}" + (f", column {shown(column.title)}" if column else "")
        if not grid.title:
            return place
        cell = f", cell {cell_name(self.number(index), column.position)}" if column else ""
        return f"sheet {shown(grid.title)}{cell if grid.delimiter else ''}, {place}"

    def column_name(self, field: str) -> str:
        title = self.layout.grid.title
        return f"column {shown(self.title(field))}" + f" of sheet {shown(title)}" * bool(title)

    @contextmanager
    def located(self, field: str, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.place(field, index)}: {error}") from None

    def refuse(self, field: str, index: int, advice: str) -> InputError:
        cell = cells.written(self._cells(field)[index])
        content = "empty" if cell is None or (isinstance(cell, str) and not cell) else shown(cell)
        return InputError(f"{self.place(field, index)} is {content}; give {advice}")

    def texts(self, field: str) -> list[str]:
        """With "" for an empty cell."""
        column = self.cells(field)
        for index, cell in enumerate(column):
            if isinstance(cell, str) and cell == UNCOMPUTED:
                raise self.refuse(field, index, "a value")
        return ["" if is_blank(cell) else name_in(cell) for cell in column]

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
        value = self.parse(field, index, cell)
        if value is None:
            raise self.refuse(field, index, "a number")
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
        self.used.add(field)
        stated, parsed, column = self.stated(field), self._parsed(field), []

        def fits(unit: Unit | None) -> bool:
            per_period = unit and unit.kind == "time" and unit.noun in ("d", "shift", "week", "h")
            if unit and unit.is_for_several:
                return base(field) in ("mean", "std")
            return not unit or (unit.kind in kinds and (not per_period or field in _PER_PERIOD))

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

    def times(self, field: str, allowed: checks.Range, power: int = 1) -> Values:
        """A rate, for a power of -1. A variance has a power of 2."""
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
        said = self.remarks.get(field, "")
        if name and name not in said.removeprefix("in ").split(" and "):
            self.remarks[field] = f"{said} and {name}" if said else "in " * (power > 0) + name
        own = SECONDS[self.unit] if self.unit else 1
        if seconds == own:
            return found.value
        up, down = (seconds, own) if power > 0 else (own, seconds)
        return float(found.value * up ** abs(power) / down ** abs(power))

    def as_spelt(self, field: str, index: int, mean: float) -> Distribution | None:
        """The distribution that a cell spells out, in the unit in which it has that mean."""
        time = self.spelt.get((field, index))
        return time if time is None or time.mean == mean else time.scaled(mean / time.mean)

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
        if not step and field in _PER_PERIOD[:3]:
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
            if field in _PER_PERIOD[:3] or not (is_typed or isinstance(cell, datetime.time)):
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
            self.remarks[field] = "as a fraction" if any(bare.values()) and not percent else "in %"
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
