"""Unlimited buffers in a saturated line, for the decomposition that iterates in Python.

The core says which of them grow without bound. The two sides of such a buffer never wait for each
other, so they are solved as separate saturated lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .._native import kernels
from ..model.checks import shown
from ..model.line import Line
from ..model.result import PLANT_SHARES, SHARES, Result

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


def solve_in_sections(line: Line, solve: Callable[[Line], R]) -> R:
    """Applies `solve`, which must take unlimited buffers that do not grow, to a plain series."""
    if not unlimited_buffers(line):
        return solve(line)
    solved = cache(lambda first, end: solve(section(line, first, end)))

    def screen(first: int, end: int) -> tuple[float, float | None]:
        return solved(first, end).throughput, solved(first, end).throughput_error

    firsts = kernels.independent_parts(line._plant, screen)
    if len(firsts) == 1:
        return solve(line)
    return joined(line, [solved(*ends) for ends in pairwise([*firsts, len(line)])])


def joined(line: Line, parts: Sequence[R]) -> R:
    """The line's result from those of its independent parts."""
    names = ", ".join(shown(part.stations[0]) for part in parts[1:])
    unconverged_first = sorted(parts, key=lambda part: part.converged)
    warnings = dict.fromkeys(w for part in unconverged_first for w in part.warnings)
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
        warnings=(*warnings, kernels.GROWS_WITHOUT_BOUND.format(names)),
        **shares,  # type: ignore[arg-type]
    )
