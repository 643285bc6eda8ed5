"""What the user knows beside the logs, by the indices and in the seconds that a log has."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import timezone
from itertools import pairwise
from typing import Any

import numpy as np

from ..model import checks
from ..model.calendar import Calendar
from ..model.checks import Floats
from ..model.distributions import Distribution
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line, spread
from ..model.shifts import ClockRange, Days
from ..model.station import BREAKDOWN, Station
from ..model.stop import Stop
from ..model.units import DAY, SECONDS, WEEK
from .clocks import Clock
from .hours import Hours, find_hours
from .records import Notes
from .route import Pair, Route
from .spells import Spells


@dataclass(frozen=True)
class Known:
    """Attributes:
    line: the given one, in seconds.
    buffer: as the user gave it, for a route that may not be known yet.
    hours: of the stations that have their own.
    loops: for each limit on carriers, who gives them back, who takes them, and how many.
    operated: the stations that may wait for an operator.
    breaks, days: by which the line's hours are amended, whether these are given or found.
    """

    line: Line | None = None
    buffer: Any = None
    calendar: Calendar | None = None
    names: tuple[str, ...] = ()
    route: Route | None = None
    places: dict[Pair, float] = field(default_factory=dict)
    transit: dict[Pair, float] = field(default_factory=dict)
    servers: dict[int, int] = field(default_factory=dict)
    batch: dict[int, int] = field(default_factory=dict)
    hours: dict[int, Hours] = field(default_factory=dict)
    loops: tuple[tuple[int, int, int], ...] = ()
    operated: frozenset[int] = frozenset()
    breaks: Spells = field(default_factory=Spells)
    days: tuple[int, ...] | None = None

    @classmethod
    def of(cls, line: Line | None, calendar: Calendar | None = None, buffer: Any = None) -> Known:
        if calendar is not None:
            checks.instance("calendar", calendar, Calendar)
        if line is None:
            return cls(buffer=buffer, calendar=calendar)
        line = in_seconds(line)
        ways: list[tuple[Pair, float, float, int]] = [
            ((k - 1, k), station.buffer or 0, station.transit, 1)
            for k, station in enumerate(line.stations)
            if k and not line.links
        ]
        loops = []
        for link in line.links or ():
            pair = line.index(link.source), line.index(link.target)
            if link.carriers:
                loops.append((*pair, link.carriers))
            else:
                ways.append((pair, link.buffer, link.transit, link.quantity))
        stations = dict(enumerate(line.stations))
        route = Route(
            len(line),
            {pair: quantity * stations[pair[1]].pack for pair, _, _, quantity in ways},
            frozenset(k for k, station in stations.items() if station.join == "all"),
            frozenset(k for k, station in stations.items() if station.split == "all"),
        )
        for k, station in stations.items():
            if station.yields > 1 and route.before(k):
                raise UnsupportedError(
                    f"station {checks.shown(station.name)} makes {station.yields} jobs of one, "
                    "which a log cannot follow; fit the line from this station on, and the rest "
                    "apart"
                )
        if line.wip_limit:
            first = next((k for k in stations if not route.before(k)), 0)
            loops.append((max(stations, key=lambda k: route.phase[k]), first, line.wip_limit))
        return cls(
            line,
            buffer,
            calendar or line.calendar,
            line.names,
            route,
            {pair: places for pair, places, _, _ in ways},
            {pair: transit for pair, _, transit, _ in ways if transit},
            {k: station.servers for k, station in stations.items()},
            {k: station.batch * station.yields for k, station in stations.items()},
            {k: hours_of(station.calendar) for k, station in stations.items() if station.calendar},
            tuple(loops),
            frozenset(k for k, station in stations.items() if station.operator),
        )

    def amending(self, breaks: Iterable[ClockRange] | None, days: Days | None) -> Known:
        if breaks is None and days is None:
            return self
        between = Calendar.weekly(["00:00-24:00"], days="Mon-Sun", breaks=breaks or ())
        known = replace(self, breaks=Spells(*np.array(hours_of(between).open).T).gaps(0, WEEK))
        if days is not None:
            noons = hours_of(Calendar.weekly(["12:00-13:00"], days=days)).open
            known = replace(known, days=tuple(int(noon // DAY) for noon, _ in noons))
        if (hours := self.line_hours) is None:
            return known
        if hours.start is not None or hours.period not in (DAY, WEEK):
            raise InputError(
                "--break and --days amend the hours of a day or a week, and the given calendar has "
                "others; put them into that calendar, or give --shift too"
            )
        hours = hours.amended(known.breaks, known.days)
        return replace(known, calendar=Calendar(hours.period, hours.open, zone=self.time_zone))

    def hours_in(
        self,
        scans: Floats,
        cycle: float,
        stopped: Spells,
        clock: Clock,
        notes: Notes,
        refine: Callable[[Hours, Floats, Clock], Hours] | None = None,
    ) -> Hours | None:
        """The line's hours: the given ones, or else those of `find_hours`, amended."""
        if self.calendar or self.hours:
            return self.line_hours
        if hours := find_hours(scans, cycle, stopped, clock):
            hours = refine(hours, scans, clock) if refine else hours
            every_day = ", on every day of the week; if not, give --days Mon-Fri"
            days = every_day * (hours.period == DAY and not self.days)
            notes.reading.append(f"The log shows these working hours: {hours}{days}")
        if self.breaks or self.days:
            hours = (hours or Hours(DAY, ((0, DAY),))).amended(self.breaks, self.days)
            notes.reading.append(f"With the given breaks and days, the working hours are {hours}")
        return hours

    def calendar_for(self, hours: Hours | None) -> Calendar | None:
        return self.calendar or (Calendar(hours.period, hours.open) if hours else None)

    def on(self, route: Route, names: list[str]) -> Known:
        """With the user's buffers on the links of this route."""
        if self.buffer is None:
            return self
        links = list(route.links)
        if self.route is None:
            order = sorted(range(route.size), key=lambda station: route.phase[station])
            if set(links) != (set(links := list(pairwise(order)))):
                ways = [f"{names[source]} to {names[target]}" for source, target in route.links]
                raise InputError(
                    f"buffer is for a series, but the parts went {checks.shown(ways)}; give the "
                    "buffers in a line with links, as like"
                )
        sizes = spread("buffer", self.buffer, len(links), "gap between stations")
        places = [checks.BUFFER.count("buffer", size) for size in sizes]
        return replace(self, places=dict(zip(links, places, strict=True)))

    @property
    def line_hours(self) -> Hours | None:
        return hours_of(self.calendar) if self.calendar else None

    @property
    def time_zone(self) -> str | None:
        return self.calendar.zone if self.calendar else None

    @property
    def blocks_before(self) -> bool:
        return self.line is not None and self.line.blocking == "before"

    @property
    def first_repair(self) -> float:
        """The longest mean stop of a first station."""
        if self.line is None or self.route is None:
            return 0
        firsts = (self.line[k] for k in range(len(self.line)) if not self.route.before(k))
        return max((stop.lasts.mean for each in firsts for stop in stops_of(each)), default=0)

    @property
    def is_open(self) -> bool:
        return self.line is not None and self.line.arrivals is not None


def hours_of(calendar: Calendar) -> Hours:
    unit, start = SECONDS[calendar.time_unit or "s"], calendar.start
    spans = tuple((unit * opens, unit * closes) for opens, closes in calendar.open)
    if start is None:
        return Hours(unit * calendar.period, spans)
    zero = start.replace(tzinfo=start.tzinfo or timezone.utc).timestamp()
    return Hours(unit * calendar.period, spans, zero, start.tzinfo is not None)


def stops_of(station: Station) -> tuple[Stop, ...]:
    """With the one that `mtbf` and `mttr` stand for."""
    if station.up_time is None or station.repair_time is None:
        return station.stops
    breakdown = Stop(BREAKDOWN, station.up_time, station.repair_time, basis=station.failures)
    return (breakdown, *station.stops)


def in_seconds(line: Line) -> Line:
    """A line without a unit is taken to be in seconds."""
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError("fit and validate cannot model routes; give a line without them")
    factor = SECONDS[line.time_unit or "s"]
    if factor == 1:
        return line.replace(time_unit="s")

    def scaled(value: Any) -> Any:
        if isinstance(value, Distribution):
            return value.scaled(factor)
        if isinstance(value, Calendar):
            return value.replace(time_unit=value.time_unit or line.time_unit)
        return value and {key: scaled(each) for key, each in value.items()}

    def converted(station: Station) -> Station:
        stops = [
            stop.replace(
                every=stop.every if stop.basis == "cycles" else scaled(stop.every),
                lasts=scaled(stop.lasts),
            )
            for stop in station.stops
        ]
        times = {
            k: scaled(getattr(station, k))
            for k in ("service", "changeover", "attended", "calendar")
        }
        times |= {"mtbf": scaled(station.up_time), "mttr": scaled(station.repair_time)}
        return station.replace(
            stops=stops, transit=factor * station.transit, restart=factor * station.restart, **times
        )

    return line.replace(
        stations=map(converted, line.stations),
        links=line.links and [link.replace(transit=factor * link.transit) for link in line.links],
        calendar=scaled(line.calendar),
        arrivals=scaled(line.arrivals),
        time_unit="s",
    )
