"""Evaluates many lines in one call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Sized
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model import checks
from ..model.batch import ARRAY_ARGUMENTS, LineArrays
from ..model.batch_result import BatchResult, blank_batch, store_batch, store_error, store_result
from ..model.errors import InputError, TandemqError
from ..model.line import Line
from ..model.result import Result
from ..model.sweep import Sweep
from .auto import evaluate
from .decomposition import decompose, decompose_plain_rows
from .exact import solve_exact
from .fixed_point import Settings
from .overrides import solve_in_core
from .parallel import map_in_order, stop_check
from .simulation import simulate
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


def evaluate_many(
    lines: Iterable[Line] | None = None,
    *,
    method: str = "auto",
    threads: int = 1,
    executor: Executor | None = None,
    **arguments: Any,
) -> BatchResult:
    """Evaluates a list of lines, a `sweep`, or lines given as arrays with a row each.

    A row's result does not depend on the other rows or on `threads`. A bad row gets a status and a
    message, and does not spoil the others.

    Args:
        method: "auto" for `evaluate`, or "exact", "windows", "decomposition" or "simulation".
        threads: the threads to spread the rows over.
        executor: a `concurrent.futures` executor to use instead of threads. If it has more than 16
            workers, give their number as `threads`.
        arguments: without `lines`, those of `Line.from_arrays` (`mean`, `scv`, `buffer`, ...),
            where any array may have a row per line. All others are options of the method.
    """
    checks.choice("method", method, METHODS)
    threads = checks.THREADS.integer("threads", threads)
    if executor is not None and not hasattr(executor, "submit"):
        raise checks.refuse("executor", executor, "a concurrent.futures.Executor")
    arrays = {name: arguments.pop(name) for name in ARRAY_ARGUMENTS if name in arguments}
    batch: Lines
    if lines is None:
        batch = LineArrays.of(arrays)
    elif arrays:
        raise InputError(f"both lines and {next(iter(arrays))} are given; give lines or arrays")
    elif isinstance(lines, Line | str) or not isinstance(lines, Iterable):
        raise checks.refuse("lines", lines, "a list of tandemq.Line")
    else:
        batch = lines if isinstance(lines, Sweep) else _listed(lines)
    check_options(method, arguments)
    stations, links = _widths(batch)
    if len(batch) * (stations + 4 + (0 if links is None else max(stations, links))) > MAX_CELLS:
        raise InputError(
            f"the results of {len(batch):,} lines of {stations:,} stations would take over 8 GB; "
            "evaluate a slice at a time"
        )

    # Small enough to keep every worker busy to the end, large enough to hide the cost of a piece.
    workers = max(threads, 4) if executor is not None else threads
    size = max(_STATIONS_PER_PIECE // max(stations, 8), 1)
    size = size if workers == 1 else min(size, 1 + len(batch) // (16 * workers))
    starts = range(0, len(batch), size)
    pieces = (_packed(batch[start : start + size], executor is not None) for start in starts)
    out = blank_batch(len(batch), stations, links)
    parts = map_in_order(partial(evaluate_piece, method, arguments), pieces, threads, executor)
    for start, part in zip(starts, parts, strict=True):
        store_batch(out, slice(start, start + len(part)), part)
    return out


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


def evaluate_piece(method: str, options: dict[str, Any], lines: Lines) -> BatchResult:
    out = blank_batch(len(lines), *_widths(lines))
    left = np.ones(len(lines), dtype=bool)
    if method == "decomposition" and not isinstance(lines, Sweep):
        left[decompose_plain_rows(lines, Settings(**options), out)] = False
    elif isinstance(lines, LineArrays | Sweep):
        left[solve_in_core(lines, method, options, out)] = False
    check = stop_check.get()
    for row in np.flatnonzero(left).tolist():
        if check is not None:
            check()  # a short line is done before its kernel would call it
        try:
            line = lines.line(row) if isinstance(lines, LineArrays) else lines[row]
            store_result(out, row, METHODS[method](line, **options))
        except TandemqError as error:
            store_error(out, row, error)
    return out


def _widths(lines: Lines) -> tuple[int, int | None]:
    """The most stations of any line, and the most links, or None if no line can be a plant."""
    if isinstance(lines, LineArrays):
        return lines.stations, None
    if isinstance(lines, Sweep):
        return len(lines.line), lines._most_links()
    valid = [line for line in lines if isinstance(line, Line)]
    links = (len(line.links or ()) for line in valid if not line._plain)
    return max(map(len, valid), default=0), max(links, default=None)
