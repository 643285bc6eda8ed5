"""The results of many lines, as arrays with a row per line."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import Flags, Floats
from .errors import InputError, TandemqError, UnsupportedError
from .extras import extra
from .result import ERRORS, FIGURES, PLANT_SHARES, SHARES, Result, jsonable

Objects = NDArray[np.object_]


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The attributes of `Result`, each with a row per line.

    NaN stands for a figure that does not exist: in a row that failed, past the end of a line that
    is shorter than the longest, and for an error of None.

    Attributes:
        status: "ok", "not converged", "invalid", "unsupported" or "failed".
        message: why a row is not "ok", else "".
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
    def ok(self) -> Flags:
        return np.asarray(self.status == "ok")

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        return f"<BatchResult: {len(self):,} lines, {int(self.ok.sum()):,} ok>"

    def to_dict(self) -> dict[str, Any]:
        """The attributes as lists, ready for JSON."""
        further = {name: jsonable(getattr(self, name)) for name in self._further_shares}
        return dict(jsonable(self)) | further

    def to_frame(self) -> Any:
        """A pandas frame with a row per line. Stations' columns are numbered from 1."""
        return extra("pandas", "a data frame").DataFrame(self._columns())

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
    for name, value in labels.items():
        arrays[name] = np.empty(rows, dtype=object)
        arrays[name].fill(value)
    return BatchResult(**arrays)


def store_result(batch: BatchResult, row: int, result: Result) -> None:
    for name in (*FIGURES, *ERRORS, "method", "time_unit", "warnings"):
        getattr(batch, name)[row] = getattr(result, name)
    for name in (*SHARES, *batch._further_shares, "buffer_level"):
        values = getattr(result, name)
        getattr(batch, name)[row, : len(values)] = values
    if not result.converged:
        batch.status[row], batch.message[row] = "not converged", result.warnings[0]


def store_error(batch: BatchResult, row: int, error: TandemqError) -> None:
    status = "invalid" if isinstance(error, InputError) else "failed"
    batch.status[row] = "unsupported" if isinstance(error, UnsupportedError) else status
    batch.message[row] = str(error)


def store_batch(batch: BatchResult, rows: slice | NDArray[np.intp], part: BatchResult) -> None:
    stored = [field.name for field in fields(batch) if field.compare]
    for name in (*stored, *batch._further_shares):
        values = getattr(part, name)
        getattr(batch, name)[(rows, *map(slice, values.shape[1:]))] = values
