"""Unlimited buffers in a saturated line.

Such a buffer grows without bound unless what follows it is faster than what feeds it. If it grows,
neither side ever waits for the other, and the two sides are separate saturated lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..model.checks import shown
from ..model.line import Line
from ..model.result import SHARES, Result

R = TypeVar("R", bound=Result)


def section(line: Line, first: int, end: int) -> Line:
    """The stations from `first` to before `end`, as a saturated line."""
    stations = [
        line.stations[first].replace(buffer=None, transit=0),
        *line.stations[first + 1 : end],
    ]
    return Line(stations, blocking=line.blocking, time_unit=line.time_unit)


def solve_in_sections(line: Line, solve: Callable[[Line], R]) -> R:
    """Applies `solve`, which must take unlimited buffers that do not grow, to any line."""
    cuts = [i for i, station in enumerate(line.stations) if station.buffer == math.inf]
    if not cuts or line.wip_limit is not None or line.arrivals is not None:
        return solve(line)
    alone = {ends: solve(section(line, *ends)) for ends in pairwise([0, *cuts, len(line)])}
    growing, supply, supply_error = [], math.inf, 0.0
    for (first, end), result in alone.items():
        survival = math.prod(1 - station.scrap for station in line.stations[first:end])
        supply *= survival
        error = result.throughput_error or 0.0
        # At equal rates the buffer has no stationary level either.
        if result.throughput <= supply * (1 + 1e-9) + math.hypot(error, supply_error):
            growing.append(first)
            supply, supply_error = result.throughput, error
    if growing == [0]:
        return solve(line)
    spans = pairwise([*growing, len(line)])
    parts = [alone[ends] if ends in alone else solve(section(line, *ends)) for ends in spans]
    names = ", ".join(shown(line.stations[first].name) for first in growing[1:])
    warning = (
        f"The unlimited buffer before {names} grows without bound, because the stations after it "
        "are no faster than those before it. WIP and sojourn time are unbounded."
    )
    parts_by_doubt = sorted(parts, key=lambda part: part.converged)
    warnings = dict.fromkeys(w for part in parts_by_doubt for w in part.warnings)
    shares = {name: np.concatenate([getattr(part, name) for part in parts]) for name in SHARES}
    return replace(
        parts[-1],
        stations=line.names,
        sojourn=math.inf,
        wip=math.inf,
        sojourn_error=None if parts[-1].sojourn_error is None else 0.0,
        scrap_rate=sum(part.scrap_rate for part in parts),
        buffer_level=np.concatenate([np.r_[math.inf, part.buffer_level] for part in parts])[1:],
        converged=all(part.converged for part in parts),
        warnings=(*warnings, warning),
        **shares,  # type: ignore[arg-type]
    )
