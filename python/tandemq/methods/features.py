"""What some methods cannot model, so that each refuses it in the same words."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ..model.checks import instance
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line
from ..text import figure

SERIES = ("arrivals", "blocking", "wip_limit", "servers", "scrap", "transit", "mtbf", "failures")


def features(line: Line) -> Iterator[tuple[str, str]]:
    """Each feature that the line has, with a phrase that names its field, value and station."""
    return iter(line._plant.features().items())


def is_basic(line: Line) -> bool:
    """Whether the line has no feature but breakdowns by operating time.

    It spares a batch the core's copy of each line. Any field that is newer than those named here
    makes a line other than `_plain`.
    """
    if not line._plain or line.arrivals or line.wip_limit or line.blocking != "after":
        return False
    return all(
        s.servers == 1 and not s.scrap and not s.transit and s.failures == "operating"
        for s in line.stations
    )


def series_of(line: object, method: str, field: str = "line") -> Line:
    """The line written as a plain series, for a method that takes no other."""
    plant = instance(field, line, Line)
    series = plant._as_series()
    if series is None:
        raise _refusal(plant, SERIES, method)
    return series


def require_only(line: Line, supported: Collection[str], method: str) -> None:
    if any(feature not in supported for feature, _ in features(line)):
        raise _refusal(line, supported, method)


def _refusal(line: Line, supported: Collection[str], method: str) -> UnsupportedError:
    refused = (phrase for feature, phrase in features(line) if feature not in supported)
    return UnsupportedError(f"{method} cannot model {', '.join(refused)}")


def overloaded(supply: float, capacity: float, per: str = "time unit") -> InputError:
    """For the calls that take rates and no `Line`."""
    return InputError(
        f"the line is overloaded: {figure(supply)} jobs per {per} arrive and the capacity is "
        f"{figure(capacity)}, a load of {supply / capacity:.4g}; give a load clearly below 1"
    )
