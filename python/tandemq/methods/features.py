"""What some methods cannot model, so that each refuses it in the same words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ..model.checks import instance
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line
from ..model.result import Result
from ..text import figure

SERIES = ("arrivals", "blocking", "wip_limit", "servers", "scrap", "transit", "mtbf", "failures")


def features(line: Line) -> Iterator[tuple[str, str]]:
    """Each feature that the line has, with a phrase that names its field, value and station."""
    return iter(line._plant.features().items())


def series_of(line: object, method: str, field: str = "line") -> Line:
    """The line written as a plain series, for a method that takes no other."""
    plant = instance(field, line, Line)
    series = plant._as_series()
    if series is None:
        refused = (phrase for feature, phrase in features(plant) if feature not in SERIES)
        raise UnsupportedError(f"{method} cannot model {', '.join(refused)}")
    return series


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
