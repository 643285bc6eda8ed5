"""A batch as the core takes it: one plant, and a matrix of overrides with a row per variant."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from ..model import checks
from ..model.batch import PER_GAP, LineArrays
from ..model.batch_result import BatchResult, store_batch
from ..model.checks import Floats
from ..model.designs import Designs
from ..model.errors import TandemqError
from ..model.line import Line
from ..model.paths import Target
from ..model.result import PLANT_SHARES
from ..model.sweep import Sweep
from .core import limits, request
from .watch import Watch

# Numbers that replace a value, and whose effect does not depend on the other axes of a sweep.
_PLAIN_FIELDS = {
    "line": ("buffer", "wip_limit"),
    "station": ("mean", "buffer", "transit", "servers", "scrap", "mtbf", "mttr"),
    "link": ("buffer", "transit"),
    "stop": ("every", "lasts"),
    "crew": ("size",),
}


class Overrides(NamedTuple):
    """`values` has a column for each path, and a row for each of the batch's `rows`."""

    line: Line
    paths: list[str]
    values: Floats
    rows: NDArray[np.intp]


def solve_in_core(
    lines: LineArrays | Sweep, method: str, options: dict[str, Any], out: BatchResult
) -> NDArray[np.intp]:
    """Solves what rows it can in one call, and returns their numbers. The options are checked."""
    nothing = np.flatnonzero([])
    if method not in ("auto", "exact"):
        return nothing
    try:
        batch = _of_arrays(lines) if isinstance(lines, LineArrays) else _of_sweep(lines)
        if batch is None:
            return nothing
        columns = dict(zip(batch.paths, np.ascontiguousarray(batch.values.T), strict=True))
        found = solve_designs(Designs(batch.line, columns), method, options, Watch(), related=False)
    except TandemqError:
        return nothing
    # The caller asks for a row that is refused on its own, to get the usual message.
    done = np.flatnonzero(~np.isnan(found.throughput))
    store_batch(out, batch.rows[done], found if len(done) == len(found) else found[done])
    return batch.rows[done]


def solve_designs(
    designs: Designs, method: str, options: dict[str, Any], watch: Watch, related: bool = True
) -> BatchResult:
    """In one call of the core. Only `related` designs lean on a run of their line."""
    line, asked = designs.line, request(method=method, **options)
    figures, labels, parts = kernels.solve_designs(
        line._plant, designs.for_core(), related, asked, limits(watch)
    )
    labels["time_unit"] = [unit or None for unit in labels["time_unit"]]
    names = line.names
    labels["_stations"] = [names] * len(designs)
    if line.warnings:
        labels["warnings"] = [(*line.warnings, *own) for own in labels["warnings"]]
    fields: dict[str, Any] = {k: np.fromiter(v, object, len(v)) for k, v in labels.items()}
    if PLANT_SHARES[0] in figures:
        fields["_plant_shares"] = np.stack([figures.pop(name) for name in PLANT_SHARES], axis=1)
    fields.update(figures)
    return BatchResult(**fields, _parts=parts)


def _of_arrays(lines: LineArrays) -> Overrides | None:
    columns = dict(lines.columns)
    fails = (columns["mtbf"] > 0) & (columns["mtbf"] < math.inf)
    rows = np.flatnonzero(lines.valid() & ~(fails & (columns["mttr"] == 0)).any(axis=1))
    if not rows.size:
        return None
    line = lines.line(int(rows[0]))
    for field in ("mtbf", "mttr"):
        columns[field] = np.where(fails, columns[field], 0)
    paths, values = [], []
    for field, column in columns.items():
        own = column[rows]
        for k in np.flatnonzero((own != own[0]).any(axis=0)).tolist():
            paths.append(f"{line.stations[k + (field in PER_GAP)].name}.{field}")
            values.append(own[:, k])
    if not paths:  # all rows are the same
        paths, values = [f"{line.names[0]}.mean"], [columns["mean"][rows, 0]]
    return Overrides(line, paths, np.reshape(values, (len(paths), len(rows))).T, rows)


def _of_sweep(sweep: Sweep) -> Overrides | None:
    line = sweep.line
    if line.warnings or not len(sweep):
        return None
    paths, values = [], []
    for target, picked, back in sweep._axes_by_row():
        plain = target.field in _PLAIN_FIELDS.get(target.record, ())
        if not plain or not all(checks.is_number(value) and abs(value) < 2**53 for value in picked):
            return None
        if target.field in ("mtbf", "mttr") and min(picked) <= 0:
            return None
        paths.append(_path(line, target))
        values.append(np.array(picked, dtype=np.float64)[back])
    return Overrides(line, paths, np.transpose(values), np.arange(len(sweep)))


def _path(line: Line, target: Target) -> str:
    owner = ""
    if target.record == "link":
        owner = (line.links or ())[target.position].name
    elif target.record in ("station", "stop"):
        owner = line.stations[target.position].name
    return ".".join(filter(None, (owner, target.part, target.field)))
