"""The results of many lines, as arrays with a row per line."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import checks
from .batch_parts import (
    NAMED,
    CrewColumns,
    Parts,
    ProductColumns,
    RouteColumns,
    columns_of,
    fields_of_row,
    parts_of,
    store_part,
)
from .checks import Flags, Floats
from .errors import ConvergenceError, InputError, TandemqError, UnsupportedError
from .extras import extra
from .parts import ByName
from .result import ERRORS, FIGURES, PLANT_SHARES, SHARES, Result, jsonable
from .typed import DataFrame, Json

Objects = NDArray[np.object_]
_ERRORS = {"invalid": InputError, "unsupported": UnsupportedError, "failed": ConvergenceError}


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The attributes of `Result`, each with a row per line.

    NaN stands for a figure that does not exist: in a row that failed, past the end of a line that
    is shorter than the longest, and for an error of None.

    `batch[i]` is the `Result` of one row, or raises that row's error. A slice, a list of rows or a
    mask gives a smaller batch.

    Attributes:
        status: "ok", "not converged", "invalid", "unsupported" or "failed".
        message: why a row is not "ok", else "".
        products, routes, crews: by name or position, each with its figures as arrays.
        route_sojourn, route_sojourn_error, on_time: those of the routes, with a column for each.
    """

    throughput: Floats
    sojourn: Floats
    wip: Floats
    scrap_rate: Floats
    loss_probability: Floats
    entry_level: Floats
    busy: Floats
    blocked: Floats
    starved: Floats
    down: Floats
    buffer_level: Floats
    throughput_error: Floats
    sojourn_error: Floats
    method: Objects
    time_unit: Objects
    warnings: Objects
    status: Objects
    message: Objects
    _stations: Objects = field(compare=False)  # each row's names
    _parts: Parts = field(default_factory=dict, compare=False)
    # By row, kind and station. A batch of plain series has none, and so needs no memory for them.
    _plant_shares: Floats | None = field(default=None, compare=False)

    def _plant_share(self, name: str) -> Floats:
        if self._plant_shares is None:
            return self.busy * 0
        return self._plant_shares[:, PLANT_SHARES.index(name)]

    @property
    def changeover(self) -> Floats:
        return self._plant_share("changeover")

    @property
    def waiting(self) -> Floats:
        return self._plant_share("waiting")

    @property
    def closed(self) -> Floats:
        return self._plant_share("closed")

    @property
    def restarting(self) -> Floats:
        return self._plant_share("restarting")

    @property
    def _further_shares(self) -> tuple[str, ...]:
        return () if self._plant_shares is None else PLANT_SHARES

    @property
    def products(self) -> ByName[ProductColumns]:
        return columns_of(self._parts, "products")

    @property
    def routes(self) -> ByName[RouteColumns]:
        return columns_of(self._parts, "routes")

    @property
    def crews(self) -> ByName[CrewColumns]:
        return columns_of(self._parts, "crews")

    def _by_route(self, name: str) -> Floats:
        columns = [getattr(route, name) for route in self.routes]
        return np.reshape(columns, (len(columns), len(self))).T

    @property
    def route_sojourn(self) -> Floats:
        return self._by_route("sojourn")

    @property
    def route_sojourn_error(self) -> Floats:
        return self._by_route("sojourn_error")

    @property
    def on_time(self) -> Floats:
        return self._by_route("on_time")

    @property
    def ok(self) -> Flags:
        return np.asarray(self.status == "ok")

    def __len__(self) -> int:
        return len(self.status)

    @overload
    def __getitem__(self, rows: int | np.integer[Any]) -> Result: ...
    @overload
    def __getitem__(self, rows: slice | list[int] | NDArray[Any]) -> BatchResult: ...
    def __getitem__(self, rows: Any) -> Result | BatchResult:
        if isinstance(rows, int | np.integer):
            return self._result(range(len(self))[rows])
        if not isinstance(rows, slice) and np.ndim(rows) != 1:
            raise checks.refuse("the index", rows, "a row, a slice, a list of rows or a mask")
        own = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        parts = {key: {k: v[rows] for k, v in part.items()} for key, part in self._parts.items()}
        return BatchResult(**own, _parts=parts)

    def _error(self, row: int, place: str = "") -> TandemqError | None:
        kind = _ERRORS.get(self.status[row])
        return kind(place + self.message[row]) if kind else None

    def _result(self, row: int) -> Result:
        if error := self._error(row, f"row {row}: "):
            raise error
        own: dict[str, Any] = {name: float(getattr(self, name)[row]) for name in FIGURES + ERRORS}
        own |= {name: None for name in ERRORS if np.isnan(own[name])}
        own |= {name: getattr(self, name)[row] for name in ("method", "time_unit", "warnings")}
        for name in (*SHARES, *self._further_shares, "buffer_level"):
            values = getattr(self, name)[row]
            own[name] = values[~np.isnan(values)]
        own |= fields_of_row(self._parts, row)
        return Result(**own, stations=self._stations[row], converged=self.status[row] == "ok")

    def __repr__(self) -> str:
        return f"<BatchResult: {len(self):,} lines, {int(self.ok.sum()):,} ok>"

    def to_dict(self) -> dict[str, Json]:
        """The attributes as lists, ready for JSON."""
        further = {name: jsonable(getattr(self, name)) for name in self._further_shares}
        parts = {kind: jsonable(own) for kind in NAMED if (own := getattr(self, kind))}
        return dict(jsonable(self)) | further | parts

    def to_frame(self, table: str = "lines") -> DataFrame:
        """A pandas frame with a row per line. Stations' columns are numbered from 1, and those of
        products, routes and crews are named like "Shaft.on_time".

        The tables "products", "routes" and "crews" have a row for each of these in each line.
        """
        is_wide = checks.choice("table", table, ("lines", *NAMED)) == "lines"
        columns = self._columns() | self._part_columns() if is_wide else self._stacked(table)
        return extra("pandas", "a data frame").DataFrame(columns)

    def _part_columns(self) -> dict[str, list[Any]]:
        return {
            f"{part.name}.{name}": values.tolist()
            for kind in NAMED
            for part in getattr(self, kind)
            for name, values in vars(part).items()
            if name != "name"
        }

    def _stacked(self, kind: str) -> dict[str, Any]:
        parts = getattr(self, kind)
        names = [field.name for field in fields(NAMED[kind])][1:]
        figures = {name: np.transpose([getattr(p, name) for p in parts]).ravel() for name in names}
        columns = {
            "row": np.repeat(np.arange(len(self)), len(parts)),
            kind.removesuffix("s"): np.tile(np.array([p.name for p in parts], object), len(self)),
        }
        exists = ~np.isnan(figures[names[0]])
        return {name: values[exists] for name, values in (columns | figures).items()}

    def _columns(self, by_station: bool = True) -> dict[str, list[Any]]:
        names = ("status", *FIGURES, *ERRORS, "method", "time_unit", "message")
        columns = {name: getattr(self, name).tolist() for name in names}
        columns["warnings"] = list(map(" ".join, self.warnings))
        for name in (*SHARES, *self._further_shares, "buffer_level") if by_station else ():
            for number, values in enumerate(getattr(self, name).T.tolist(), 1):
                columns[f"{name}_{number}"] = values
        return columns


def blank_batch(rows: int, stations: int, links: int | None = None) -> BatchResult:
    """`links` is the most that a line has, or None if all are plain series."""
    arrays: dict[str, Any] = {name: np.full(rows, np.nan) for name in (*FIGURES, *ERRORS)}
    arrays |= {name: np.full((rows, stations), np.nan) for name in SHARES}
    arrays["buffer_level"] = np.full((rows, max(stations - 1, links or 0)), np.nan)
    if links is not None:
        arrays["_plant_shares"] = np.full((rows, len(PLANT_SHARES), stations), np.nan)
    labels = {"method": "", "time_unit": None, "warnings": (), "status": "ok", "message": ""}
    for name, value in (labels | {"_stations": ()}).items():
        arrays[name] = np.empty(rows, dtype=object)
        arrays[name].fill(value)
    return BatchResult(**arrays)


def store_result(batch: BatchResult, row: int, result: Result) -> None:
    for name in (*FIGURES, *ERRORS, "method", "time_unit", "warnings"):
        getattr(batch, name)[row] = getattr(result, name)
    for name in (*SHARES, *batch._further_shares, "buffer_level"):
        values = getattr(result, name)
        getattr(batch, name)[row, : len(values)] = values
    batch._stations[row] = result.stations
    for key, figures in parts_of(result) if batch._further_shares else ():
        store_part(batch._parts, len(batch), row, key, figures)
    if not result.converged:
        batch.status[row], batch.message[row] = "not converged", result.warnings[0]


def store_error(batch: BatchResult, row: int, error: TandemqError) -> None:
    status = "invalid" if isinstance(error, InputError) else "failed"
    batch.status[row] = "unsupported" if isinstance(error, UnsupportedError) else status
    batch.message[row] = str(error)


def store_batch(batch: BatchResult, rows: slice | NDArray[np.intp], part: BatchResult) -> None:
    stored = [field.name for field in fields(batch) if field.compare]
    for name in (*stored, "_stations", *batch._further_shares):
        values = getattr(part, name)
        getattr(batch, name)[(rows, *map(slice, values.shape[1:]))] = values
    for key, columns in part._parts.items():
        store_part(batch._parts, len(batch), rows, key, columns)
