"""The least WIP limit with which a line still reaches a throughput."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...methods.simulation.model import SeriesModel
from ...methods.simulation.options import RunOptions
from ...methods.simulation.paired import Entry
from ...methods.watch import Watch
from ...model.line import Line
from ...model.result import Result
from ..variants import side_by_side

_NANOSECONDS = 3e8  # for each limit that is tried


def least_wip_limit(line: Line, result: Result, goal: float, run: RunOptions, watch: Watch) -> int:
    """`result` shows that the line reaches the goal. What a limit costs is measured against it."""
    doubt = result.throughput_error or 0.0

    def lead(entries: Sequence[Entry]) -> tuple[float, float]:
        change, error = entries[1].minus(entries[0], "throughput")
        if entries[1].result.throughput_error == 0:
            return entries[1].result.throughput * (1 + 1e-11) - goal, 0.0
        return result.throughput + change - goal, error

    def undecided(entries: Sequence[Entry]) -> float:
        ahead, error = lead(entries)
        return error / max(abs(ahead - doubt) / 2, doubt / 2, 1e-4 * goal)

    model = SeriesModel(line)
    work = model.reach @ (model.mean + [station.transit for station in line.stations])
    short = max(math.ceil(goal / model.survival * work * (1 - 1e-9)) - 1, 0)  # Little's law
    enough = min(int(sum(line.buffer) + model.servers.sum()), line.wip_limit or 10**7)
    while enough - short > 1 and not watch.expired():
        limit = (short + enough) // 2
        both = [line, line.replace(wip_limit=limit)]
        ahead, error = lead(side_by_side(both, run, watch, undecided, _NANOSECONDS))
        holds = ahead >= (math.hypot(error, doubt) if error else 0)
        short, enough = (short, limit) if holds else (limit, enough)
    return enough
