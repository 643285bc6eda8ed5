"""Sets a planning system's standard times beside those of the floor."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from ...model.line import Line
from ...model.route import Route, Step
from ...model.units import SECONDS
from ..hours import Hours
from ..known import hours_of
from ..records import bare_name


@dataclass(frozen=True)
class Standard:
    """One step's mean time for a lot, in seconds, with the set-ups that the log had.

    Attributes:
        step: its name, or its position from 0.
        lots: that the log has.
        error: the 95% half-width of `actual`.
    """

    route: str
    step: str | int
    station: str
    lots: int
    planned: float
    actual: float
    error: float

    @property
    def differs(self) -> bool:
        """By more than noise and 2%."""
        return abs(self.actual - self.planned) > max(1.5 * self.error, 0.02 * self.planned)


@dataclass(frozen=True)
class Plan:
    """A step's standard set-up, and its run for a lot, in seconds."""

    step: Step
    setup: float
    run: float


class Standards:
    """The shop that the user gave, by the names of the log."""

    def __init__(self, like: Line | None) -> None:
        self.seconds = SECONDS[(like and like.time_unit) or "s"]
        self._routes = {bare_name(route.name): route for route in (like and like.routes) or ()}
        self._servers = {bare_name(station.name): station.servers for station in like or ()}
        self._hours = (
            {
                bare_name(station.name): hours_of(
                    own.replace(time_unit=own.time_unit or like.time_unit)
                )
                for station in like
                if (own := station.calendar or like.calendar)
            }
            if like
            else {}
        )

    def route(self, name: str) -> Route | None:
        return self._routes.get(bare_name(name))

    def servers(self, centre: str) -> int:
        return self._servers.get(bare_name(centre), 1)

    def hours(self, centre: str) -> Hours | None:
        return self._hours.get(bare_name(centre))

    def plans(self, name: str, lot: int, steps: list[tuple[str | None, str]]) -> list[Plan | None]:
        """For steps with these names and work centres: by name, or else in the order of visits."""
        route, found, visits = self.route(name), list[Plan | None](), Counter[str]()
        for title, centre in steps:
            key = bare_name(centre)
            there = [s for s in (route.steps if route else ()) if key in map(bare_name, s.stations)]
            named = [s for s in there if title and s.name and _same(s.name, title)]
            step = next(iter(named or there[visits[key] :]), None)
            visits[key] += 1
            if step is None:
                found.append(None)
                continue
            time = step.times[[*map(bare_name, step.stations)].index(key)]
            run = (time.mean if time else 0) * (lot if step.per == "piece" else 1)
            setup = step.setup.mean if step.setup else 0
            found.append(Plan(step, setup * self.seconds, run * self.seconds))
        return found


def _same(first: str, second: str) -> bool:
    return bare_name(first).lstrip("0") == bare_name(second).lstrip("0")
