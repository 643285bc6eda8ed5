"""Limits on the jobs in a line: the least that reaches a throughput, and whether one binds."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..._native import kernels
from ...methods.watch import Watch
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.result import Result
from ..evaluator import Estimate, Evaluator

_NANOSECONDS = {"series": 3e8, "plant": 5e7}  # for each limit that is tried
_NEARLY_ALL = 0.8  # a limit binds if this share of it is in use on average


def least_wip_limit(
    line: Line, result: Result, goal: float, evaluator: Evaluator, watch: Watch
) -> int | None:
    """`result` shows that the line reaches the goal. What a limit costs is measured against it."""
    known_to = result.throughput_error or 0.0

    def lead(entries: Sequence[Estimate]) -> tuple[float, float]:
        change, error = entries[1].lead(entries[0])
        if entries[1].result.throughput_error == 0:
            return entries[1].result.throughput * (1 + 1e-11) - goal, 0.0
        return result.throughput + change - goal, error

    def undecided(entries: Sequence[Estimate]) -> float:
        ahead, error = lead(entries)
        return error / max(abs(ahead - known_to) / 2, known_to / 2, 1e-4 * goal)

    def holds(limit: int) -> bool:
        try:
            both = [line._plant, line.replace(wip_limit=limit)._plant]
            ahead, error = lead(evaluator.side_by_side(both, undecided, work, watch))
        except InputError:  # too few jobs to fill a batch, or to get round a loop
            return False
        return ahead >= (math.hypot(error, known_to) if error else 0)

    short, enough, work = 0, min(_room(line), line.wip_limit or 10**7), _NANOSECONDS["plant"]
    if line._plain:
        traffic, work = kernels.Traffic(line._plant), _NANOSECONDS["series"]
        passage = traffic.visits @ [station.mean + station.transit for station in line.stations]
        short = max(
            math.ceil(goal / traffic.survival * passage * (1 - 1e-9)) - 1, 0
        )  # Little's law
    elif not holds(enough):
        return None
    while enough - short > max(1, enough // 100) and not watch.expired():
        limit = (short + enough) // 2
        short, enough = (short, limit) if holds(limit) else (limit, enough)
    return enough


def _room(line: Line) -> int:
    """The jobs that the stations and the limited buffers can hold."""
    for_jobs = [link.buffer for link in line.links or () if not link.carriers] or line.buffer
    places = sum(places for places in for_jobs if places < math.inf)
    return int(places) + sum(s.servers * s.batch * s.pack for s in line.stations)


def binding_limits(line: Line, result: Result) -> list[str]:
    """Notes on a WIP limit or carriers that keep the planned buffers from filling."""
    notes, room = [], _room(line)
    if line.wip_limit and line.wip_limit < room and result.wip >= _NEARLY_ALL * line.wip_limit:
        notes.append(
            f"The WIP limit of {line.wip_limit:,} binds: the line has room for {room:,} jobs, so "
            "places stay empty. A higher limit may gain more than further places."
        )
    for link, idle in zip(line.links or (), result.buffer_level.tolist(), strict=False):
        if link.carriers and link.carriers < room and idle <= (1 - _NEARLY_ALL) * link.carriers:
            notes.append(
                f"The {link.carriers:,} carriers from {checks.shown(link.target)} to "
                f"{checks.shown(link.source)} are nearly all in use, so they limit what the "
                "buffers on their way can hold. More carriers may gain more than further places."
            )
    return notes
