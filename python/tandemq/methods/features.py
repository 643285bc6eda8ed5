"""What the methods for plain series share."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from ..text import figure


def as_written(result: Result, line: Line) -> Result:
    """The result of a plain series, with the links and the stops' names that the line has."""
    if line._plain:
        return result
    failing = [station for station in line.stations if station.stops or station.mtbf]
    losses = [
        replace(loss, stop=station.stops[0].name) if station.stops else loss
        for loss, station in zip(result.stops, failing, strict=True)
    ]
    if not line.links:
        return replace(result, stops=tuple(losses))
    flows = (result.busy * [s.servers * (1 - s.scrap) / s.mean for s in line.stations])[:-1]
    return replace(result, stops=tuple(losses), links=tuple(pairwise(line.names)), link_flow=flows)


def overloaded(supply: float, capacity: float, per: str = "time unit") -> InputError:
    """For the calls that take rates and no `Line`."""
    return InputError(
        f"the line is overloaded: {figure(supply)} jobs per {per} arrive and the capacity is "
        f"{figure(capacity)}, a load of {supply / capacity:.4g}; give a load clearly below 1"
    )
