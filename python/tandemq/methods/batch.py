"""Evaluates many lines in one call."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence, Sized
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._native import kernels
from ..model import checks
from ..model.batch import ARRAY_ARGUMENTS, LineArrays
from ..model.batch_result import BatchResult, blank_batch, store_batch, store_error, store_result
from ..model.designs import Changes, Designs
from ..model.errors import ConvergenceError, InputError, TandemqError
from ..model.line import Line
from ..model.result import Result
from ..model.sweep import Sweep
from ..model.typed import Duration
from .auto import evaluate
from .decomposition import decompose, decompose_plain_rows
from .exact import solve_exact
from .fixed_point import Settings
from .overrides import solve_designs, solve_in_core
from .parallel import OutOfTime, map_in_order, stop_check, until
from .simulation import simulate
from .watch import Callback, Watch
from .windows import solve_windows

if TYPE_CHECKING:
    from concurrent.futures import Executor

METHODS: dict[str, Callable[..., Result]] = {
    "auto": evaluate,
    "exact": solve_exact,
    "windows": solve_windows,
    "decomposition": decompose,
    "simulation": simulate,
}
Lines = LineArrays | Sequence[Line]
MAX_CELLS = 200_000_000
MAX_ITERATED_STATIONS = 2_000_000
_STATIONS_PER_PIECE = 8192
_CORE_METHODS = ("auto", "exact", "simulation")


class Allowance(NamedTuple):
    """The time for a piece of a batch.

    Attributes:
        deadline: of the whole batch, by the clock that a cluster's computers share.
        later: the rows that each worker has to do after this piece.
    """

    deadline: float
    later: float

    def remaining(self) -> float:
        return self.deadline - time.time()

    def for_row(self, rows_left: int) -> float:
        return kernels.seconds_for_row(self.remaining(), self.later + max(rows_left, 1))


def evaluate_many(
    lines: Line | Iterable[Line] | None = None,
    *,
    changes: Changes | None = None,
    method: str = "auto",
    threads: int = 1,
    executor: Executor | None = None,
    time_limit: Duration | None = None,
    progress: Callback | None = None,
    **arguments: Any,
) -> BatchResult:
    """Evaluates many designs of one line, a list of lines, a `sweep`, or lines given as arrays.

    Without a time limit, a row's result does not depend on the other rows or on `threads`. A bad
    row gets a status and a message, and does not spoil the others.

    Args:
        changes: with one line, a dict or a frame from paths such as "Weld.buffer" to arrays of one
            length. Each row is a design. Those that are simulated share their random numbers and
            one long run of the line itself, which makes each far cheaper than `evaluate`.
        method: "auto" for `evaluate`, or "exact", "windows", "decomposition" or "simulation".
        threads: the threads to spread the rows over.
        executor: a `concurrent.futures` executor to use instead of threads. If it has more than 16
            workers, give their number as `threads`.
        time_limit: seconds for the whole call, which the rows share. Rows that it does not reach
            have the status "failed".
        progress: as in `simulate`.
        arguments: without `lines`, those of `Line.from_arrays` (`mean`, `scv`, `buffer`, ...),
            where any array may have a row per line. All others are options of the method.
    """
    watch = Watch(time_limit, progress)
    deadline = time.time() + watch.remaining()
    checks.choice("method", method, METHODS)
    threads = checks.THREADS.integer("threads", threads)
    if executor is not None and not hasattr(executor, "submit"):
        raise checks.refuse("executor", executor, "a concurrent.futures.Executor")
    arrays = {name: arguments.pop(name) for name in ARRAY_ARGUMENTS if name in arguments}
    batch: Lines
    if lines is None and changes is None:
        batch = LineArrays.of(arrays)
    elif arrays and lines is not None:
        raise InputError(f"both lines and {next(iter(arrays))} are given; give lines or arrays")
    elif changes is not None:
        batch = Designs.of(lines, changes)
    elif isinstance(lines, Line | str) or not isinstance(lines, Iterable):
        raise checks.refuse("lines", lines, "a list of tandemq.Line, or one with changes")
    else:
        batch = lines if isinstance(lines, Sweep) else _listed(lines)
    check_options(method, arguments)
    stations, links = _widths(batch)
    width = stations + 4 + (0 if links is None else max(stations, links) + _most_parts(batch))
    if len(batch) * width > MAX_CELLS:
        raise InputError(
            f"the results of {len(batch):,} lines of {stations:,} stations would take over 8 GB; "
            "evaluate a slice at a time"
        )

    is_in_core = isinstance(batch, Designs) and method in _CORE_METHODS
    if isinstance(batch, Designs) and is_in_core and (executor is None or not len(batch)):
        return solve_designs(batch, method, arguments | {"threads": threads}, watch)

    # Small enough to keep every worker busy to the end, large enough to hide the cost of a piece.
    workers = max(threads, 4) if executor is not None else threads
    size = max(_STATIONS_PER_PIECE // max(stations, 8), 1)
    size = size if workers == 1 else min(size, 1 + len(batch) // (16 * workers))
    size = min(size, 1 + len(batch) // 50) if watch.followed else size
    size = designs_per_piece(len(batch), workers) if is_in_core else size
    pieces = (
        (
            _packed(batch[start : start + size], executor is not None),
            Allowance(deadline, max(len(batch) - start - size, 0) / threads),
        )
        for start in range(0, len(batch), size)
    )
    out, done = blank_batch(len(batch), stations, links), 0

    def report() -> None:
        watch.report("evaluating the lines", done / len(batch))

    work = partial(_evaluate_allowed, method, arguments)
    for part in map_in_order(work, pieces, threads, executor, report if watch.followed else None):
        store_batch(out, slice(done, done + len(part)), part)
        done += len(part)
        report()
    return out


def designs_per_piece(designs: int, workers: int) -> int:
    """Each piece runs the base for itself, which takes as long as some fifty designs."""
    return min(max(designs // workers + 1, 64), 512)


def _listed(lines: Iterable[Line]) -> list[Line]:
    """An iterator may be endless, so it is read up to a limit."""
    if isinstance(lines, Sized):
        return list(lines)
    listed, stations = [], 0
    for line in lines:
        listed.append(line)
        stations += len(line) if isinstance(line, Line) else 1
        if stations > MAX_ITERATED_STATIONS:
            raise InputError(
                f"lines is an iterator of more than {MAX_ITERATED_STATIONS:,} stations in all; "
                "give a list, a sweep or arrays"
            )
    return listed


def _packed(lines: Lines, travels: bool) -> Lines:
    if isinstance(lines, Sweep):
        return lines._packed()
    return (travels and isinstance(lines, list) and LineArrays.of_lines(lines)) or lines


def check_options(method: str, options: dict[str, Any]) -> None:
    """A bad option is no fault of any row, so it is tried on the simplest of lines."""
    known = [
        name for name in METHODS[method].__kwdefaults__ or () if name not in ("start", "trace")
    ]
    for name in options:
        checks.choice(f"an option of method {method!r}", name, known)
    if options:
        quick = {name: 1 for name in ("jobs", "warmup") if method == "simulation"}
        for name in quick.keys() & options.keys():
            checks.whole(name == "jobs", 10**12).check(name, options[name])
        METHODS[method](Line.from_arrays(1, 1), **options | quick)


def _evaluate_allowed(
    method: str, options: dict[str, Any], piece: tuple[Lines, Allowance]
) -> BatchResult:
    return evaluate_piece(method, options, *piece)


def evaluate_piece(
    method: str, options: dict[str, Any], lines: Lines, allowed: Allowance
) -> BatchResult:
    if isinstance(lines, Designs) and method in _CORE_METHODS:
        share = len(lines) / (len(lines) + allowed.later)
        seconds = max(share * allowed.remaining(), min(allowed.remaining(), 0.01), 1e-6)
        return solve_designs(lines, method, options, Watch(seconds))
    out = blank_batch(len(lines), *_widths(lines))
    left = np.ones(len(lines), dtype=bool)
    # Rows that are solved together are lost together, so they may use only a part of their time.
    with suppress(OutOfTime, ConvergenceError):
        seconds = min(allowed.for_row(len(lines)) * len(lines), allowed.remaining()) / 4
        with until(Watch(max(seconds, 1e-6))):
            if method == "decomposition" and not isinstance(lines, Sweep | Designs):
                done = decompose_plain_rows(lines, Settings(**options), out)
                left[done] = False
                _name_stations(lines, done.tolist(), out)
            elif isinstance(lines, LineArrays | Sweep):
                left[solve_in_core(lines, method, options, out)] = False
    check, rows = stop_check.get(), np.flatnonzero(left).tolist()
    for k, row in enumerate(rows):
        if check is not None:
            check()  # a short line is done before its kernel would call it
        try:
            seconds = allowed.for_row(len(rows) - k)
        except ConvergenceError as error:
            out.status[rows[k:]], out.message[rows[k:]] = "failed", str(error)
            break
        try:
            line = lines.line(row) if isinstance(lines, LineArrays) else lines[row]
            store_result(out, row, _solved(METHODS[method], line, options, seconds, allowed))
        except TandemqError as error:
            store_error(out, row, error)
    return out


def _name_stations(lines: Lines, rows: list[int], out: BatchResult) -> None:
    if not isinstance(lines, LineArrays):
        for row in rows:
            out._stations[row] = lines[row].names
    elif rows:
        out._stations.fill(lines.line(rows[0]).names)


def _solved(
    solve: Callable[..., Result],
    line: Line,
    options: dict[str, Any],
    seconds: float,
    allowed: Allowance,
) -> Result:
    """A method that has no answer before its end may take all the time that is left."""
    if seconds == math.inf:
        return solve(line, **options)
    if "time_limit" in (solve.__kwdefaults__ or ()):
        return solve(line, **options, time_limit=seconds)
    try:
        with until(Watch(max(allowed.remaining(), seconds))):
            return solve(line, **options)
    except OutOfTime:
        raise ConvergenceError("the time limit ended in this row; allow more time") from None


def _most_parts(lines: Lines) -> int:
    """Roughly, in units of a station's figures. A route has three times as many."""
    some = [lines.line] if isinstance(lines, Sweep | Designs) else lines
    return max(
        (
            3 * len(line.routes or ())
            + len(line.products)
            + sum(len(s.stops) for s in line.stations)
            for line in (() if isinstance(some, LineArrays) else some)
            if isinstance(line, Line) and not line._plain
        ),
        default=0,
    )


def _widths(lines: Lines) -> tuple[int, int | None]:
    """The most stations of any line, and the most links, or None if no line can be a plant."""
    if isinstance(lines, LineArrays):
        return lines.stations, None
    if isinstance(lines, Sweep):
        return len(lines.line), lines._most_links()
    if isinstance(lines, Designs):
        return len(lines.line), len(lines.line.links or ()) if lines.for_core().has_plants else None
    valid = [line for line in lines if isinstance(line, Line)]
    links = (len(line.links or ()) for line in valid if not line._plain)
    return max(map(len, valid), default=0), max(links, default=None)
