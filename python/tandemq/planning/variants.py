"""Variants of a line, evaluated so that their differences are as sharp as can be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..methods.auto import Choice
from ..methods.features import series_of
from ..methods.simulation import DEFAULT_TOLERANCE
from ..methods.simulation.options import RunOptions
from ..methods.simulation.paired import Entry, Excess, require_stable, run_paired
from ..methods.unlimited import independent_parts, joined
from ..methods.watch import Watch
from ..model import checks
from ..model.errors import UnsupportedError
from ..model.line import Line
from ..model.result import Result

MAX_STATIONS = 1000
# Exact answers for all variants are worth this many nanoseconds, even where simulation is cheaper.
_WORTH_OF_EXACTNESS = 3e8

CAPACITY = (
    "With an unlimited entry buffer the line delivers what arrives, so gains are those of its "
    "capacity: what it would deliver with an endless supply."
)


def plannable(line: Line) -> Line:
    """The line written as a plain series."""
    line = series_of(line, "planning")
    if len(line) > MAX_STATIONS:
        raise UnsupportedError(
            f"the line has {len(line):,} stations, and planning takes {MAX_STATIONS:,}"
        )
    return line


def takes_all_arrivals(line: Line) -> bool:
    return line.arrivals is not None and line.entry_buffer == math.inf


def at_capacity(line: Line) -> Line:
    """The line whose throughput responds to a change."""
    return line.replace(arrivals=None) if takes_all_arrivals(line) else line


def side_by_side(
    lines: Sequence[Line],
    plan: RunOptions,
    watch: Watch,
    excess: Excess,
    most_nanoseconds: float,
    *,
    slowest_to_settle: Sequence[int] = (0,),
    labels: Sequence[str] = (),
) -> list[Entry]:
    """All exactly where that is affordable, else all on common random numbers."""
    series = [line._as_series() for line in lines]
    if not all(series):
        return run_paired(lines, plan, watch, excess, most_nanoseconds, slowest_to_settle)
    rough = replace(plan, jobs=None, tolerance=0.002)
    early = watch.part(0.3)
    screen = cache(lambda part: Choice(part, rough, early).cheapest())
    parts = [independent_parts(line, screen) for line in lines]
    limiting = [own[-1] for own in parts]
    labels = labels or ["a variant"] * len(lines)
    results = None if plan.jobs else _exactly(limiting, labels, plan, watch.part(0.6))
    if results:
        entries = [Entry(result) for result in results]
    else:
        for label, line in zip(labels, limiting, strict=True):
            with checks.located(label):
                require_stable(line, rough, early)
        entries = run_paired(limiting, plan, watch, excess, most_nanoseconds, slowest_to_settle)
    return [
        replace(entry, result=joined(line, [*map(screen, own[:-1]), entry.result]))
        for entry, line, own in zip(entries, lines, parts, strict=True)
    ]


def _exactly(
    lines: Sequence[Line], labels: Sequence[str], plan: RunOptions, watch: Watch
) -> list[Result] | None:
    plan = replace(plan, tolerance=min(5 * (plan.tolerance or 1), DEFAULT_TOLERANCE))
    first = Choice(lines[0], plan, watch)
    most = max(_WORTH_OF_EXACTNESS / len(lines), 4 * first.simulation_cost)
    most = min(most, 0.3e9 * watch.asked / len(lines))
    results: list[Result] = []
    for label, line in zip(labels, lines, strict=True):
        step = watch.at("solving variants", len(results) / len(lines))
        with checks.located(label):
            result = Choice(line, plan, step).exactly(most * (2 if results else 1))
        if result is None or watch.expired():
            return None
        results.append(result)
    return results
