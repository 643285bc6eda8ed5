"""What is known about a line's buffers without running it."""

from __future__ import annotations

import math

import numpy as np

from ..._native import kernels
from ...model import checks
from ...model.line import Line
from ...model.result import Result
from ...model.units import rate_text
from .space import Places, Space


class Bounds:
    """Of any plant.

    Attributes:
        ceiling: a throughput that no buffers can beat; infinite if none is known.
    """

    ceiling = math.inf

    def __init__(self, space: Space) -> None:
        self.space, self.line = space, space.line

    def least_places(self, throughput: float) -> Places:
        """Room to gather what a station takes or puts out at once, and for the jobs in transit."""
        line, space = self.line, self.space
        pieces = kernels.pieces_per_job(line._plant)
        places = []
        for k in space.links.tolist():
            link = line.links[k] if line.links else None
            source, target = (
                (line[link.source], line[link.target]) if link else line.stations[k:][:2]
            )
            taken = target.batch * target.pack * (link.quantity if link else 1)
            under_way = math.ceil(throughput * pieces[k] * (link or target).transit)
            places.append(max(taken, source.batch * source.yields) - 1 + under_way)
        return space.clipped(space.rows_for(places))

    def least_places_within(self, budget: float) -> Places:
        """Those, or as much of them as the budget allows, and the rest spread evenly."""
        space, least = self.space, self.least_places(0)
        if not space.allows(least, budget):
            return space.scaled(least, budget)
        return space.filled(least, budget, 0 * space.cost)

    def cause(self, result: Result | None = None) -> str:
        """What limits the throughput."""
        assert result is not None
        at_work = (result.busy + result.down + result.changeover) / (1 - result.closed).clip(1e-9)
        name = checks.shown(result.stations[int(at_work.argmax())])
        return f"station {name} is then working or stopped for {at_work.max():.0%} of its open time"


class SeriesBounds(Bounds):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._traffic = traffic = kernels.Traffic(self.line._plant)
        self._pass_times = kernels.pass_times(self.line.replace(buffer=0)._plant)
        self._servers = np.array([station.servers for station in self.line.stations[1:]])
        self.ceiling = traffic.survival / traffic.least_cycle

    def least_places(self, throughput: float) -> Places:
        """The places that Little's law asks for. A line without randomness needs no more."""
        held = throughput / self._traffic.survival * self._traffic.visits[1:] * self._pass_times
        return self.space.clipped(np.ceil(held * (1 - 1e-11)) - self._servers)

    def least_places_within(self, budget: float) -> Places:
        """Those for the highest throughput that the budget allows, and the rest spread evenly."""
        space = self.space
        low, high = 0.0, self.ceiling
        if space.allows(self.least_places(high), budget):
            low = high
        while high - low > 1e-6 * high:
            middle = (low + high) / 2
            fits = space.allows(self.least_places(middle), budget)
            low, high = (middle, high) if fits else (low, middle)
        return space.filled(self.least_places(low), budget, 0 * space.cost)

    def cause(self, result: Result | None = None) -> str:
        slowest = checks.shown(self.line.names[int(self._traffic.demand.argmax())])
        return f"station {slowest} sets a ceiling of {rate_with_unit(self.ceiling, self.line)}"


def bounds_of(space: Space) -> Bounds:
    return SeriesBounds(space) if space.is_series else Bounds(space)


def rate_with_unit(value: float, line: Line) -> str:
    """As it is printed, and as `target_throughput` takes it."""
    shown = rate_text(value, None, line.time_unit)
    return (
        f"{shown} ({value:.4g} per {line.time_unit})" if line.time_unit in ("s", "min") else shown
    )
