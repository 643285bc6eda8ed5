"""What some methods cannot model, so that each refuses it in the same words."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Literal

from ..model.checks import shown
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line
from ..model.units import TimeUnit, shown_rate
from ..text import figure


def features(line: Line) -> Iterator[tuple[str, str]]:
    """Each feature that the line has, with a phrase that names its field, value and station."""
    if line.arrivals is not None:
        yield "arrivals", "arrivals"
    if line.blocking != "after":
        yield "blocking", f"blocking={line.blocking!r}"
    if line.wip_limit is not None:
        yield "wip_limit", f"wip_limit={line.wip_limit}"
    for station in line.stations:
        found = []
        if station.servers > 1:
            found.append("servers")
        if station.scrap:
            found.append("scrap")
        if station.transit:
            found.append("transit")
        if station.up_time:
            found += ["mtbf", "failures"] if station.failures == "clock" else ["mtbf"]
        for field in found:
            yield (
                field,
                f"{field}={shown(getattr(station, field))} at station {shown(station.name)}",
            )


def is_random(line: Line) -> bool:
    if line.arrivals is not None and line.arrivals.scv > 0:
        return True
    return any(station.scv or station.scrap or station.up_time for station in line.stations)


def require_only(line: Line, supported: Collection[str], method: str) -> None:
    refused: dict[str, str] = {}
    for feature, phrase in features(line):
        if feature not in supported:
            refused.setdefault(feature, phrase)
    if refused:
        raise UnsupportedError(f"{method} cannot model {', '.join(refused.values())}")


def overloaded(
    supply: float,
    capacity: float,
    station: str | None = None,
    unit: TimeUnit | Literal["slot"] | None = None,
) -> InputError:
    factor, rate = (1.0, "jobs per slot") if unit == "slot" else shown_rate(unit)
    place = f" at station {shown(station)}" if station else ""
    return InputError(
        f"the line is overloaded: {figure(factor * supply)} {rate} arrive{place} "
        f"and the capacity is {figure(factor * capacity)}, a load of {supply / capacity:.4g}; "
        "give a load clearly below 1"
    )
