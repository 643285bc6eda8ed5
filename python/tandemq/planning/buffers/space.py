"""The buffer plans that are allowed, and what they cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..._native import kernels
from ...model import checks
from ...model.checks import Floats
from ...model.errors import InputError
from ...model.line import Line, is_list, spread
from ...model.link import LEVELS, Link

Places = NDArray[np.int64]  # a plan, or a row per plan
By = Literal["places", "length"]
MAX_PLACES = 100_000
PLACES = checks.whole(0, MAX_PLACES)
_COST = checks.Range(1e-9, 1e12, "a positive cost per place; a minimum keeps places that are free")
_LENGTH = checks.Range(0, 1e15, "a length of 0 or more")
SLACK = 1 + 1e-12  # a sum of costs may round upward


@dataclass(frozen=True)
class Space:
    """A plan has an entry for each of `links`, which are positions in the line's `buffer`.

    An entry counts rows of `lanes` places, which on a conveyor stand side by side.

    Attributes:
        size: what a row takes of a `total`: its places, or its length.
    """

    line: Line
    links: Places
    low: Places
    high: Places
    cost: Floats
    lanes: Places
    size: Floats
    max_sojourn: float = math.inf

    @classmethod
    def of(cls, line: Line, minimum: Any, maximum: Any, cost: Any, by: By = "places") -> Space:
        given = {"minimum": minimum, "maximum": maximum, "cost": cost}
        owner = "gap between stations" if line.links is None else "link"
        columns = [spread(f, v, len(line.buffer), owner) for f, v in given.items()]
        links, rows = planned_links(line, maximum, by), []
        for k in links:
            with checks.located(_buffer_name(line, k)):
                rows.append(
                    _in_rows(line.links[k] if line.links else None, by, *(c[k] for c in columns))
                )
        lows, highs, prices, lanes, sizes = np.array(rows, dtype=np.float64).reshape(-1, 5).T
        PLACES.check("the sum of the minima", lows.sum())
        planned, least, most, abreast = (np.array(v, np.int64) for v in (links, lows, highs, lanes))
        own = line if has_conveyors(line) else line._as_series() or line
        return cls(own, planned, least, most, prices, abreast, sizes)

    @cached_property
    def is_series(self) -> bool:
        """In a plain series no plan locks up, and a further place never does harm."""
        return self.line._plant.is_series() and not has_conveyors(self.line)

    def rows_for(self, places: Any) -> Places:
        """The plan that has at least these places."""
        return np.asarray(-(-np.asarray(places, np.int64) // self.lanes))

    def plan_of(self, buffer: Any) -> Places:
        return self.rows_for(np.minimum(np.array(buffer)[self.links], 2 * MAX_PLACES * self.lanes))

    def places(self, plan: Places) -> int:
        return int(plan @ self.lanes)

    @cached_property
    def present(self) -> Places:
        return self.plan_of(self.line.buffer)

    @cached_property
    def quantity(self) -> Places:
        """The jobs that leave each buffer together. Fewer places than that may gain nothing."""
        links = self.line.links
        return self.rows_for([links[k].quantity if links else 1 for k in self.links])

    def buffer(self, plan: Places) -> tuple[Any, ...]:
        """The plan with the buffers that stay as they are."""
        places = list(self.line.buffer)
        for k, planned in zip(self.links.tolist(), (plan * self.lanes).tolist(), strict=True):
            places[k] = planned
        return tuple(places)

    def line_with(self, plan: Places) -> Line:
        return self.line.replace(buffer=self.buffer(plan))

    def plant_with(self, plan: Places) -> kernels.Plant:
        """The same for the core, in a hundredth of the time."""
        return kernels.with_buffers(
            self.line._plant, self.links.tolist(), (plan * self.lanes).tolist()
        )

    def valid_plant(self, plan: Places) -> kernels.Plant | None:
        """None if it cannot start with these buffers."""
        try:
            return self.plant_with(plan)
        except InputError:
            return None

    def clipped(self, plan: NDArray[Any]) -> Places:
        return np.asarray(np.clip(plan, self.low, self.high).astype(np.int64))

    def spent(self, plan: Places) -> float:
        return float(plan @ self.cost)

    def allows(self, plan: Places, budget: float) -> bool:
        within = ((self.low <= plan) & (plan <= self.high)).all()
        return bool(within) and self.spent(plan) <= budget * SLACK

    def could_grow(self, plan: Places, budget: float) -> bool:
        left = budget * SLACK - self.spent(plan)
        return bool(((plan < self.high) & (self.cost <= left)).any())

    @cached_property
    def grain(self) -> float:
        """The least difference in cost that is worth telling apart."""
        if not self.cost.size:
            return 1.0
        unit = 10.0 ** (math.floor(math.log10(self.cost.max())) - 6)
        common = math.gcd(*np.rint(self.cost / unit).astype(np.int64).tolist()) * unit
        return max(common, float(self.cost.min()) / 8)

    def scaled(self, like: NDArray[Any], budget: float) -> Places:
        """The plan that spends the budget in nearly the proportions of another."""
        shape = like + 0.5

        def sizes(factor: float) -> Floats:
            return np.asarray(np.minimum(np.maximum(factor * shape, self.low), self.high))

        low, high = 0.0, budget / float((shape * self.cost).min(initial=budget + 1))
        while high - low > 1e-3 / shape.max(initial=1) and low < (low + high) / 2 < high:
            middle = (low + high) / 2
            within = sizes(middle) @ self.cost <= budget * SLACK
            low, high = (middle, high) if within else (low, middle)
        plan = sizes(low).astype(np.int64)
        return self.filled(plan, budget, sizes(low) - plan)

    def even(self, budget: float) -> Places:
        """Equal buffers, counted in finished jobs: four wheels are as much as one frame."""
        pieces = np.array(kernels.pieces_per_job(self.line._plant))[self.links] / self.lanes
        return self.scaled(pieces / pieces.min(initial=math.inf) - 0.5, budget)

    def filled(self, plan: Places, budget: float, priority: NDArray[Any]) -> Places:
        """Spends what is left, on a place each in the order of priority."""
        plan, left = plan.copy(), budget * SLACK - self.spent(plan)
        while (open_gaps := np.flatnonzero((plan < self.high) & (self.cost <= left))).size:
            share = max(int(left / self.cost[open_gaps].sum()), 1)
            for gap in open_gaps[np.argsort(-priority[open_gaps], kind="stable")].tolist():
                added = min(share, self.high[gap] - plan[gap], int(left / self.cost[gap]))
                plan[gap] += added
                left -= added * self.cost[gap]
                if left < self._cheapest:
                    break
        return plan

    @cached_property
    def _cheapest(self) -> float:
        return float(self.cost.min())


def _in_rows(link: Link | None, by: By, low: Any, high: Any, price: Any) -> tuple[float, ...]:
    """A buffer's entries of `low`, `high`, `cost`, `lanes` and `size`."""
    belt = link.conveyor if link else None
    lanes = belt.lanes if belt else 1
    size = belt.pitch if belt and by == "length" else lanes
    low = (_LENGTH if by == "length" else PLACES).check("minimum", 0 if low is None else low)
    if high is None or (checks.is_number(high) and high == math.inf):
        high = math.inf
    else:
        high = (_LENGTH if by == "length" else checks.BUFFER).check("maximum", high)
    least = max(
        math.ceil(low / size / SLACK), math.ceil(_fewest_places(link) / lanes) if link else 0
    )
    if belt and by == "length" and low == belt.length:  # whose last row may be incomplete
        least = belt.buffer // lanes
    most = math.floor(min(high / size * SLACK, MAX_PLACES))
    if most < least:
        reason = "the minimum" if high < low else "whole rows up to its minimum and its levels"
        raise checks.refuse("maximum", high, f"at least {reason}, {max(low, least * size):.10g}")
    return least, most, size * _COST.check("cost", price), lanes, size


def _fewest_places(link: Link) -> float:
    """A plan keeps each sensor on its link, and a conveyor has one row at least."""
    levels = (getattr(link, field) or 0 for field in LEVELS)
    return max([bool(link.conveyor), *(level for level in levels if level <= link.buffer)])


def has_conveyors(line: Line) -> bool:
    return any(link.conveyor for link in line.links or ())


def lengths_of(line: Line) -> tuple[float | None, ...]:
    """Of each link's conveyor. Empty if there is none at all."""
    links = line.links if line.links and has_conveyors(line) else ()
    return tuple(link.conveyor.length if link.conveyor else None for link in links)


def planned_links(line: Line, maximum: Any = None, by: By = "places") -> list[int]:
    """The positions of the buffers that a plan sets.

    In a plant an unlimited link is a store, or keeps a loop from locking up. It stays as it is,
    unless it has a maximum of its own or there is nothing else to plan.
    """
    if by == "length":
        if belts := [k for k, link in enumerate(line.links or ()) if link.conveyor]:
            return belts
        raise InputError("no link has a conveyor, so there is no length to plan; plan by places")
    if line.links is None or (line._plant.is_series() and not has_conveyors(line)):
        return list(range(len(line.buffer)))
    for_jobs = [k for k, link in enumerate(line.links) if not link.carriers]
    own = spread("maximum", maximum if is_list(maximum) else None, len(line.links), "link")
    limited = [
        k for k in for_jobs if line.links[k].buffer < math.inf or own[k] not in (None, math.inf)
    ]
    return limited or for_jobs


def present_places(line: Line, maximum: Any = None) -> float:
    """Of the buffers that a plan sets."""
    return sum(line.buffer[k] for k in planned_links(line, maximum))


def present_length(line: Line) -> float:
    return math.fsum(filter(None, lengths_of(line)))


def _buffer_name(line: Line, position: int) -> str:
    if line.links is None:
        return f"the buffer before station {checks.shown(line.stations[position + 1].name)}"
    return f"the buffer of link {checks.shown(line.links[position].name)}"
