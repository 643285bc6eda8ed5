"""Decomposition of one line or many: that of Bierbooms, Adan and van Vuuren (2013), or by flow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from ..model import checks
from ..model.batch import LineArrays
from ..model.batch_result import BatchResult
from ..model.errors import ConvergenceError, InputError, UnsupportedError
from ..model.line import Line
from ..model.result import SHARES, DecompositionResult, Result
from .core import limits, result_of, with_warnings_of
from .features import is_basic, require_only, series_of
from .fixed_point import NOT_CONVERGED, Settings, State
from .unlimited import solve_in_sections
from .watch import Watch

SUPPORTED = ("mtbf",)
R = TypeVar("R", bound=Result)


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

    Args:
        variant: "published" follows the paper, and takes two moments of each station's time.
            "balanced" conserves flow in two more places, and is more accurate. "flow" treats jobs
            as a fluid, for steady cycles with stops, and also takes assembly trees. "auto" is
            "flow" where that fits and no `solver` or `max_phases` is given, and else "balanced".
        solver: how each buffer's subsystem is solved. All give the same answer; "auto" takes the
            cheapest.
        start: the decomposition of a similar line with as many stations, to start from.
        trace: whether to keep the throughput and residual of each sweep.
        max_phases: an SCV below 1 / max_phases is raised to it. By default 12, or 100 for a line of
            two stations.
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
    misfit = _flow_misfit(line, settings)
    if variant == "flow" or misfit is None:
        return with_warnings_of(line, _by_flow(line, settings, trace))
    try:
        if not is_basic(line):
            require_only(line, SUPPORTED, "decomposition")
    except UnsupportedError as error:
        raise UnsupportedError(f"{error}; {misfit}" if misfit else str(error)) from None
    series = series_of(line, "decomposition")
    result = solve_in_sections(series, partial(_decompose, settings, start, trace))
    return with_warnings_of(line, as_written(result, line))


def as_written(result: R, line: Line) -> R:
    """The result of a plain series, with the links and the stops' names that the line has."""
    if line._plain:
        return result
    failing = [station for station in line.stations if station.stops or station.mtbf]
    losses = [
        replace(loss, stop=station.stops[0].name) if station.stops else loss
        for loss, station in zip(result.stops, failing, strict=True)
    ]
    if not line.links:
        return replace(result, stops=tuple(losses))
    flows = (result.busy * [s.servers * (1 - s.scrap) / s.mean for s in line.stations])[:-1]
    return replace(result, stops=tuple(losses), links=tuple(pairwise(line.names)), link_flow=flows)


def _flow_misfit(line: Line, settings: Settings) -> str | None:
    """None if flow decomposition is the method to take, and else the reason, where one helps."""
    if not settings.may_flow or (line._plain and not any(s.mtbf for s in line.stations)):
        return ""
    return kernels.flow_misfit(line._plant)


def _by_flow(line: Line, settings: Settings, keep_trace: bool) -> DecompositionResult:
    fields, trace = kernels.decompose_flow(
        line._plant, settings.max_residual, int(settings.max_sweeps), limits(Watch())
    )
    if keep_trace:
        fields["trace"] = tuple(trace)
    return cast(DecompositionResult, result_of(fields))


def _decompose(
    settings: Settings, start: DecompositionResult | None, keep_trace: bool, line: Line
) -> DecompositionResult:
    state = State.of_lines([line])
    guess = start._unknowns if start is not None and start.converged else None
    warm = guess is not None and guess.shape == state.unknowns.shape
    if warm:
        state.unknowns[:] = guess
    trace: list[tuple[float, float]] = []
    state.iterate(
        settings, warm=warm, observe=(lambda *sweep: trace.append(sweep)) if keep_trace else None
    )
    if not np.isfinite(state.residual[0]):
        raise ConvergenceError("the decomposition broke down on this line")
    measures = state.measures()
    return DecompositionResult(
        **{name: float(measures[name][0]) for name in ("throughput", "sojourn", "wip")},  # type: ignore[arg-type]
        **{name: measures[name] for name in SHARES},
        buffer_level=measures["buffer_level"][1:],
        stations=line.names,
        method="decomposition",
        time_unit=line.time_unit,
        converged=bool(state.residual[0] <= settings.max_residual),
        warnings=state.warnings(settings)[0],
        sweeps=int(state.sweeps[0]),
        residual=float(state.residual[0]),
        trace=tuple(trace),
        _unknowns=state.unknowns,
    )


def decompose_plain_rows(
    lines: LineArrays | Sequence[Line], settings: Settings, out: BatchResult
) -> NDArray[np.intp]:
    """Solves, all at once, the rows that need no special care. Returns their numbers."""
    if settings.variant == "flow":
        return np.flatnonzero([])
    if isinstance(lines, LineArrays):
        rows, state = _plain_array_rows(lines, settings)
        out.time_unit[rows] = lines.options.get("time_unit")
    else:
        rows = np.flatnonzero([_is_plain(line, settings) for line in lines])
        plain = [lines[row] for row in rows.tolist()]
        state = State.of_lines(plain)
        out.time_unit[rows] = [line.time_unit for line in plain]
    if not rows.size:
        return rows
    try:
        state.iterate(settings)
    except InputError:
        return rows[:0]  # one at a time, only the row at fault is refused
    sound = np.isfinite(state.residual)
    measures = state.measures()
    stations = np.diff(state.first)
    row_of = np.repeat(rows, stations)
    column_of = np.arange(len(row_of)) - np.repeat(state.first[:-1], stations)
    kept = np.repeat(sound, stations)
    for name in SHARES:
        getattr(out, name)[row_of[kept], column_of[kept]] = measures[name][kept]
    kept &= column_of > 0
    out.buffer_level[row_of[kept], column_of[kept] - 1] = measures["buffer_level"][kept]
    for row, warnings in zip(rows, state.warnings(settings), strict=True):
        out.warnings[row] = warnings
    stopped = rows[state.residual > settings.max_residual]
    out.status[stopped], out.message[stopped] = "not converged", NOT_CONVERGED
    rows = rows.compress(sound)
    for name in ("throughput", "sojourn", "wip"):
        getattr(out, name)[rows] = measures[name][sound]
    out.scrap_rate[rows] = out.loss_probability[rows] = out.entry_level[rows] = 0
    out.method[rows] = "decomposition"
    return rows


def _is_plain(line: object, settings: Settings) -> bool:
    if not isinstance(line, Line) or np.inf in line.buffer or not is_basic(line):
        return False
    return _flow_misfit(line, settings) is not None


def _plain_array_rows(lines: LineArrays, settings: Settings) -> tuple[NDArray[np.intp], State]:
    columns = lines.columns
    plain = lines.valid() & _is_plain(Line.from_arrays(1, 1, **lines.options), settings)
    plain &= ((columns["servers"] == 1) & (columns["scrap"] == 0)).all(axis=1)
    plain &= (np.isfinite(columns["buffer"]) & (columns["transit"] == 0)).all(axis=1)
    if settings.may_flow:
        steady = (columns["scv"] <= kernels.FLOW_MOST_SCV).all(axis=1)
        plain &= ~(steady & (columns["mtbf"] > 0).any(axis=1))
    rows = np.flatnonzero(plain)
    mean, scv, mtbf, mttr = (columns[f][rows].ravel() for f in ("mean", "scv", "mtbf", "mttr"))
    buffer = np.c_[np.zeros(len(rows)), columns["buffer"][rows]].ravel()
    first = np.arange(len(rows) + 1, dtype=np.int64) * lines.stations
    return rows, State(first, mean, scv, buffer, mtbf, mttr, stop_scv=2)
