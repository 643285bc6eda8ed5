"""Decomposition of one line or many. The core prepares each line, and Python iterates it.

The iteration starts around the bottleneck, and takes Newton steps with Anderson mixing. If that
stalls, as on some long lines with several near bottlenecks, it tries other starts, damped steps,
easier lines as stepping stones, and last the paper's plain sweeps. Stations that repeat along a
line share their first derivatives.

Of the solvers for a buffer's chain, "level-reduction" costs in proportion to the buffer's size.
"doubling", which never subtracts, and "matrix-geometric", the paper's R and R-hat by shifted cyclic
reduction, cost its logarithm. All agree to 1e-9, also at zero drift.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import kernels
from ..model import checks
from ..model.batch import LineArrays
from ..model.batch_result import BatchResult
from ..model.distributions import Exponential, TwoMoment
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line
from ..model.result import DecompositionResult, Result
from ..model.station import Station
from .core import limits, result_of, with_warnings_of
from .fixed_point import Settings, converge
from .watch import Watch


def decompose(
    line: Line,
    *,
    variant: Literal["auto", "balanced", "published", "flow"] = "auto",
    solver: Literal["auto", "level-reduction", "doubling", "matrix-geometric"] = "auto",
    start: Result | None = None,
    trace: bool = False,
    max_phases: int | None = None,
    max_residual: float = 1e-9,
    max_sweeps: int = 1000,
) -> DecompositionResult:
    """Approximates a saturated line of single servers by solving each buffer on its own.

    An open shop gets a network estimate instead. It needs the variant "auto", and the other options
    do not apply to it.

    Args:
        variant: "published" follows the paper, and takes two moments of each station's time.
            "balanced" conserves flow in two more places, and follows stops, steady cycles and long
            tails by flow decomposition. "flow" is that alone, which treats jobs as a fluid and also
            takes assembly trees. "auto" is "balanced" for a series, and "flow" for a tree.
        solver: how each buffer's subsystem is solved. All give the same answer; "auto" takes the
            cheapest.
        start: the decomposition of a similar line with as many stations, to start from.
        trace: whether to keep the throughput and residual of each sweep.
        max_phases: the most phases of a time in a subsystem. By default 12, or 100 for a line of
            two stations. "published" raises an SCV below 1 / max_phases to that.
        max_residual: the iteration has converged when neighbouring subsystems agree this well.
        max_sweeps: if it has not converged by then, the result says so.
    """
    checks.instance("line", line, Line)
    settings = Settings(variant, solver, max_phases, max_residual, max_sweeps)
    if start is not None and not (
        isinstance(start, DecompositionResult) and len(start.stations) == len(line)
    ):
        advice = f"a result of decompose for a line of {len(line)} stations"
        raise InputError(f"start is {checks.shown(start)}; give {advice}")
    guess = start._unknowns if start is not None and start.converged else None
    sweeps: list[tuple[float, float]] = []
    observe = (lambda *sweep: sweeps.append(sweep)) if trace else None
    unknowns = None

    def iterate(iteration: kernels.Iteration) -> None:
        nonlocal unknowns
        try:
            converge(iteration, settings, warm=guess is not None and iteration.start_from(guess))
        except ValueError as error:
            raise UnsupportedError(f"{error}; use solver='auto'") from None
        unknowns = iteration.unknowns()

    fields = kernels.decompose(line._plant, settings.for_core(), iterate, observe, limits(Watch()))
    fields.update(trace=tuple(sweeps[len(sweeps) - fields["sweeps"] :]), _unknowns=unknowns)
    return with_warnings_of(line, cast(DecompositionResult, result_of(fields, line)))


class Rows:
    """Lines laid end to end. The kernel reads and writes these attributes by name."""

    FIELDS = ("mean", "scv", "buffer", "mtbf", "mttr")
    FIGURES = ("throughput", "sojourn", "wip")  # and then whether the line has converged
    SHARES = ("busy", "blocked", "starved", "down")  # and then the level before the station

    def __init__(self, lengths: ArrayLike, stations: ArrayLike) -> None:
        self.first = np.r_[0, np.cumsum(lengths)].astype(np.int64)
        self.stations = np.ascontiguousarray(stations, dtype=float)
        self.figures = np.full((len(self.first) - 1, len(self.FIGURES) + 1), np.nan)
        self.shares = np.full((self.first[-1], len(self.SHARES) + 1), np.nan)


def decompose_plain_rows(
    lines: LineArrays | Sequence[Line], settings: Settings, out: BatchResult
) -> NDArray[np.intp]:
    """Solves, in one call of the core, the rows that `Rows` can hold. Returns their numbers."""
    if settings.variant == "flow":
        return np.flatnonzero([])  # its warnings name stations
    if isinstance(lines, LineArrays):
        rows, packed = _plain_array_rows(lines)
        out.time_unit[rows] = lines.options.get("time_unit")
    else:
        rows = np.flatnonzero([_is_plain(line) for line in lines])
        plain = [lines[row] for row in rows.tolist()]
        stations = [
            (s.mean, s.scv, s.buffer or 0, s.mtbf or 0, s.mttr or 0)
            for line in plain
            for s in line.stations
        ]
        packed = Rows([len(line) for line in plain], stations)
        out.time_unit[rows] = [line.time_unit for line in plain]
    warnings = kernels.decompose_rows(packed, settings.for_core(), limits(Watch()))
    row_of = np.repeat(rows, np.diff(packed.first))
    column_of = np.arange(len(row_of)) - np.repeat(packed.first[:-1], np.diff(packed.first))
    for k, name in enumerate(Rows.FIGURES):
        getattr(out, name)[rows] = packed.figures[:, k]
    for k, name in enumerate(Rows.SHARES):
        getattr(out, name)[row_of, column_of] = packed.shares[:, k]
    fed = column_of > 0
    out.buffer_level[row_of[fed], column_of[fed] - 1] = packed.shares[fed, -1]
    converged = packed.figures[:, -1]
    for row, own in zip(rows.tolist(), warnings, strict=True):
        out.warnings[row] = own
    for row in rows[converged == 0]:
        out.status[row], out.message[row] = "not converged", out.warnings[row][0]
    rows = rows.compress(~np.isnan(converged))
    out.scrap_rate[rows] = out.loss_probability[rows] = out.entry_level[rows] = 0
    out.method[rows] = "decomposition"
    return rows


def _is_plain(line: object) -> bool:
    """Any field that is newer than those named here makes a line other than `_plain`."""
    if not isinstance(line, Line) or not line._plain or line.warnings or np.inf in line.buffer:
        return False
    if line.arrivals or line.wip_limit or line.blocking != "after":
        return False
    return all(
        s.servers == 1
        and not (s.scrap or s.transit)
        and type(s._time) is TwoMoment
        and (not s.mtbf or _fails_plainly(s))
        for s in line.stations
    )


def _fails_plainly(station: Station) -> bool:
    times = {type(station.up_time), type(station.repair_time)}
    return station.failures != "clock" and times == {Exponential}


def _plain_array_rows(lines: LineArrays) -> tuple[NDArray[np.intp], Rows]:
    columns = dict(lines.columns)
    plain = lines.valid() & _is_plain(Line.from_arrays(1, 1, **lines.options))
    plain &= ((columns["servers"] == 1) & (columns["scrap"] == 0)).all(axis=1)
    plain &= (np.isfinite(columns["buffer"]) & (columns["transit"] == 0)).all(axis=1)
    fails = columns["mtbf"] > 0
    plain &= (~fails | (np.isfinite(columns["mtbf"]) & (columns["mttr"] > 0))).all(axis=1)
    columns["buffer"] = np.c_[np.zeros(len(lines)), columns["buffer"]]
    rows = np.flatnonzero(plain)
    stations = np.stack([columns[name][rows] for name in Rows.FIELDS], axis=-1)
    return rows, Rows([lines.stations] * len(rows), stations)
