"""The time for which a station waits, traced to the stations that caused it."""

from __future__ import annotations

from typing import Literal, NamedTuple

from .._native import kernels
from ..methods.simulation.options import checked_seed
from ..model.line import Line
from ..model.result import Result


class Cause(NamedTuple):
    """`share` is of the waiting station's elapsed time.

    Attributes:
        kind: "stops" for the breakdowns, changeovers and other stops of `station`, however many
            stations handed them on. "pace" if it was at work, but too slow.
    """

    station: int
    kind: Literal["stops", "pace"]
    share: float


def causes_of(line: Line, result: Result, station: int, seed: int | None = None) -> list[Cause]:
    """The largest first. They sum to its starved, blocked and restarting time in `result`."""
    by_stops, by_pace = kernels.lost_time(line._plant, station, checked_seed(seed))
    lost = float(result.starved[station] + result.blocked[station] + result.restarting[station])
    scale = lost / ((sum(by_stops) + sum(by_pace)) or 1)
    causes = [Cause(i, "stops", scale * share) for i, share in enumerate(by_stops)]
    causes += [Cause(i, "pace", scale * share) for i, share in enumerate(by_pace)]
    return sorted((cause for cause in causes if cause.share > 0), key=lambda cause: -cause.share)
