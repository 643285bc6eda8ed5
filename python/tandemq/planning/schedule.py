"""The operations of a run as a table, and a schedule in the forms in which people give it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from datetime import datetime
from itertools import repeat
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from .. import text
from .._native import kernels
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.extras import extra
from ..model.line import Line
from ..model.order import Order, is_date
from ..model.typed import DataFrame, Json
from ..model.units import SECONDS, in_unit, is_duration
from .dates import Start, date_text

Plan = Mapping[str, Any] | Iterable[Any]
_COLUMNS = ("order", "step", "station", "server", "start", "end")
# Those of `Schedule.to_frame`, which say nothing more about the plan.
_DERIVED = ("product", "criticality", "slack", "start_date", "end_date")
_ADVICE = (
    f"a dict of each station's sequence, or a table with the columns {', '.join(_COLUMNS)}; "
    "or read a file with read_schedule"
)


class Operation(NamedTuple):
    """A row of a schedule: `order`, `step`, `station`, `server`, `start` and `end`.

    Steps and servers count from 0, and times from the start. An operation begins with its set-up.
    What a schedule that was read does not say is None.
    """

    order: str
    step: int
    station: str
    server: int
    start: float
    end: float


class Schedule(Sequence[Operation], text.Printable):
    """A table of operations. A position gives a row, and a name such as "start" a column."""

    def __init__(
        self,
        columns: Mapping[str, Any],
        start: Start,
        line: Line,
        products: Mapping[str, str | None],
    ) -> None:
        self._columns: dict[str, np.ndarray[Any, Any]] = dict(columns)
        self._start, self._line = start, line
        self._products = products  # by the names of the orders

    @classmethod
    def of_run(
        cls,
        found: Mapping[str, Floats],
        start: Start,
        line: Line,
        products: Mapping[str, str | None],
    ) -> Schedule:
        """From the core's columns, which have positions in place of names."""
        plan = cls(found, start, line, products)
        for column in ("order", "step", "station", "server"):
            plan._columns[column] = found[column].astype(np.int64)
        for column, names in (("order", list(plan._products)), ("station", line.names)):
            plan._columns[column] = np.array(names, dtype=object)[plan._columns[column]]
        return plan

    @classmethod
    def of_table(
        cls,
        table: Mapping[str, list[Any]],
        origin: datetime | None,
        line: Line,
        orders: Sequence[Order],
    ) -> Schedule:
        """It may lack `server`, `start` and `end`. Its times count from `origin`."""
        columns = {
            name: np.array(table[name], dtype=object if name in ("order", "station") else None)
            for name in _COLUMNS
            if name in table
        }
        products = {own.name or str(k): own.product for k, own in enumerate(orders, 1)}
        return cls(columns, Start(0, origin, SECONDS[line.time_unit or "s"]), line, products)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def __len__(self) -> int:
        return len(self._columns["order"])

    def __iter__(self) -> Iterator[Operation]:
        columns = self._columns
        return map(
            Operation, *(columns[c].tolist() if c in columns else repeat(None) for c in _COLUMNS)
        )

    @overload
    def __getitem__(self, key: int) -> Operation: ...
    @overload
    def __getitem__(self, key: slice) -> list[Operation]: ...
    @overload
    def __getitem__(self, key: Literal["order", "station"]) -> NDArray[np.object_]: ...
    @overload
    def __getitem__(self, key: Literal["step", "server"]) -> NDArray[np.int64]: ...
    @overload
    def __getitem__(self, key: Literal["start", "end", "criticality", "slack"]) -> Floats: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[np.generic]: ...
    def __getitem__(self, key: int | slice | str) -> object:
        if isinstance(key, str):
            return self._columns[checks.choice("the column", key, self._columns)]
        if isinstance(key, slice):
            return [self[row] for row in range(len(self))[key]]
        return Operation(*(self._cell(column, key) for column in _COLUMNS))

    def _cell(self, column: str, row: int) -> Any:
        return self._columns[column].item(row) if column in self._columns else None

    def _dates(self) -> dict[str, list[datetime]]:
        if self._start.date is None:
            return {}
        return {
            f"{column}_date": [self._start.date_at(time) for time in self._columns[column].tolist()]
            for column in ("start", "end")
            if column in self._columns
        }

    def to_dict(self) -> dict[str, list[Json]]:
        """The columns, ready for JSON."""
        dates = {name: [date.isoformat() for date in own] for name, own in self._dates().items()}
        columns = {name: column.tolist() for name, column in self._columns.items()}
        return columns | {name: [*own] for name, own in dates.items()}

    def to_frame(self) -> DataFrame:
        """A pandas frame, with dates too if the start is one."""
        return extra("pandas", "a data frame").DataFrame(self._columns | self._dates())

    def __repr__(self) -> str:
        return f"<Schedule: {len(self):,} operations>"

    def _page(self) -> text.Page:
        def when(time: float) -> str:
            return date_text(self._start.date_at(time)) if self._start.date else text.figure(time)

        forms: dict[str, Callable[[Any], str]] = {
            "start": when,
            "end": when,
            "criticality": "{:.0%}".format,
            "slack": text.figure,
        }
        columns = {
            name.capitalize(): [forms.get(name, str)(cell) for cell in column.tolist()]
            for name, column in self._columns.items()
        }
        return text.Page([("Operations", f"{len(self):,}")], columns)


def plan_columns(plan: Plan, line: Line, start: Start) -> dict[str, list[Any]]:
    """As the core takes them."""
    if isinstance(plan, Schedule):
        # Its times count from the start of its own forecast.
        own = plan._start.date
        shift = start.time_at("start", own) if own and start.date else 0
        return {
            c: (plan._columns[c] + shift if c in ("start", "end") else plan[c]).tolist()
            for c in _COLUMNS
            if c in plan.columns
        }
    if hasattr(plan, "columns") and hasattr(plan, "to_dict"):
        table = {column: plan[column] for column in plan.columns}  # type: ignore[index]
    elif not isinstance(plan, Mapping):
        table = _columns_of_rows(checks.listed("schedule", plan, kernels.MAX_OPERATIONS, _ADVICE))
    elif "order" in plan and "station" in plan and all(own.name != "order" for own in line):
        table = dict(plan)
    else:
        return _columns_of_sequences(plan)
    table = {str(name).strip().lower(): column for name, column in table.items()}
    if unknown := [name for name in table if name not in (*_COLUMNS, *_DERIVED)]:
        advice = f"any of {', '.join(_COLUMNS)}; or read an export with read_schedule"
        raise checks.refuse("a column of schedule", unknown[0], advice)
    return {name: _cells(name, table[name], start) for name in _COLUMNS if name in table}


def _cells(name: str, column: Iterable[Any], start: Start) -> list[Any]:
    field = f"schedule: {name}"
    cells: list[Any] = []
    for cell in checks.listed(field, column, kernels.MAX_OPERATIONS, "a list"):
        if name in ("start", "end") and is_date(cell):
            cells.append(start.time_at(field, cell))
        elif name in ("start", "end") and is_duration(cell):
            cells.append(in_unit(field, cell, start.unit))
        elif name == "order" and checks.is_number(cell):
            cells.append(checks.shown(cell))  # a table's order numbers are names
        else:
            cells.append(_cell(cell))
    return cells


def _cell(cell: object) -> object:
    """What JSON cannot hold becomes its text, which the core then refuses."""
    if cell is None or isinstance(cell, str | int | float):
        return cell
    return float(cell) if checks.is_number(cell) else checks.shown(cell)


def _columns_of_rows(rows: Sequence[Any]) -> dict[str, Any]:
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    for k, record in enumerate(records):
        if isinstance(record, tuple | list) and len(record) == len(_COLUMNS):
            records[k] = dict(zip(_COLUMNS, record, strict=True))
        elif not isinstance(record, Mapping):
            raise checks.refuse(f"schedule[{k}]", record, "a row with " + ", ".join(_COLUMNS))
    names = {name: None for record in records for name in record}
    return {name: [record.get(name) for record in records] for name in names}


def _columns_of_sequences(plan: Mapping[str, Any]) -> dict[str, list[Any]]:
    def is_operation(entry: Any) -> bool:
        is_pair = isinstance(entry, tuple | list) and len(entry) == 2
        return isinstance(entry, str) or (
            is_pair
            and not isinstance(entry[1], tuple | list)
            and (isinstance(entry, tuple) or checks.is_number(entry[1]))
        )

    rows: list[tuple[Any, ...]] = []
    for station, given in plan.items():
        field = f"schedule at {checks.shown(station)}"
        entries = checks.listed(field, given, kernels.MAX_OPERATIONS, "a list of orders")
        by_server = entries and all(isinstance(e, list) and not is_operation(e) for e in entries)
        for server, sequence in enumerate(entries) if by_server else [(None, entries)]:
            for entry in sequence:
                batch = len(rows) if isinstance(entry, Set) else None
                for own in [entry] if batch is None else sorted(entry, key=str):
                    if not is_operation(own):
                        raise InputError(
                            f"{field} has {checks.shown(own)}; give an order's name, a pair of a "
                            "name and a step, or a set of them for a batch"
                        )
                    order, step = (own, None) if isinstance(own, str) else own
                    rows.append((str(order), _cell(step), str(station), server, batch))
    names = ("order", "step", "station", "server", "batch")
    return {name: [row[k] for row in rows] for k, name in enumerate(names)}
