"""Unlimited buffers in a saturated line.

Such a buffer grows without bound unless what follows it is faster than what feeds it. If it grows,
neither side ever waits for the other, and the two sides are separate saturated lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..model.checks import shown
from ..model.line import Line
from ..model.result import PLANT_SHARES, SHARES, Result
from .features import is_random

R = TypeVar("R", bound=Result)


def section(line: Line, first: int, end: int) -> Line:
    """The stations from `first` to before `end`, as a saturated line."""
    stations = [
        line.stations[first].replace(buffer=None, transit=0),
        *line.stations[first + 1 : end],
    ]
    return Line(stations, blocking=line.blocking, time_unit=line.time_unit)


def unlimited_buffers(line: Line) -> list[int]:
    """The positions of the stations that have one in front of them."""
    return [i for i, station in enumerate(line.stations) if station.buffer == math.inf]


def solve_in_sections(
    line: Line, solve: Callable[[Line], R], screen: Callable[[Line], Result] | None = None
) -> R:
    """Applies `solve`, which must take unlimited buffers that do not grow, to any line.

    `screen`, or else `solve`, gives the throughputs that decide which buffers grow.
    """
    if not unlimited_buffers(line):
        return solve(line)
    solve = cache(solve)
    return joined(line, [solve(part) for part in independent_parts(line, screen or solve)])


def independent_parts(line: Line, screen: Callable[[Line], Result]) -> list[Line]:
    """The line, cut at the buffers that grow. The last part's throughput is the line's."""
    cuts = unlimited_buffers(line) if line._plain else []
    if not cuts or line.wip_limit is not None or line.arrivals is not None:
        return [line]
    # At equal rates a buffer has no stationary level either, unless nothing varies.
    margin = 1 if is_random(line) else -1
    growing, supply, supply_error = [], math.inf, 0.0
    for first, end in pairwise([0, *cuts, len(line)]):
        result = screen(section(line, first, end))
        supply *= math.prod(1 - station.scrap for station in line.stations[first:end])
        error = result.throughput_error or 0.0
        doubt = 1e-9 * result.throughput + 1.5 * math.hypot(error, supply_error)
        if result.throughput <= supply + margin * doubt:
            growing.append(first)
            supply, supply_error = result.throughput, error
    if growing == [0]:
        return [line]
    return [section(line, *ends) for ends in pairwise([*growing, len(line)])]


def joined(line: Line, parts: Sequence[R]) -> R:
    """The line's result from those of its independent parts."""
    if len(parts) == 1:
        return parts[0]
    names = ", ".join(shown(part.stations[0]) for part in parts[1:])
    warning = (
        f"The unlimited buffer before {names} grows without bound, because the stations after it "
        "are no faster than those before it. WIP and sojourn time are unbounded."
    )
    parts_by_doubt = sorted(parts, key=lambda part: part.converged)
    warnings = dict.fromkeys(w for part in parts_by_doubt for w in part.warnings)
    kinds = (*SHARES, *PLANT_SHARES)
    shares = {name: np.concatenate([getattr(part, name) for part in parts]) for name in kinds}
    return replace(
        parts[-1],
        stations=line.names,
        sojourn=math.inf,
        wip=math.inf,
        sojourn_error=None if parts[-1].sojourn_error is None else 0.0,
        scrap_rate=sum(part.scrap_rate for part in parts),
        buffer_level=np.concatenate([np.r_[math.inf, part.buffer_level] for part in parts])[1:],
        stops=tuple(stop for part in parts for stop in part.stops),
        converged=all(part.converged for part in parts),
        warnings=(*warnings, warning),
        **shares,  # type: ignore[arg-type]
    )
