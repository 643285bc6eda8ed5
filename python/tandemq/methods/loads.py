"""Work over open time, by arithmetic."""

from __future__ import annotations

from dataclasses import dataclass, field

from .. import text
from ..model import checks
from ..model.checks import Floats
from ..model.extras import extra
from ..model.hours import Hours, hours_of
from ..model.line import Line
from ..model.result import jsonable
from ..model.shop_tables import Table, is_overload, load_columns
from ..model.typed import DataFrame, Json
from ..model.units import TimeUnit


@dataclass(frozen=True)
class StationFlow:
    """The lots per time unit that go from one station straight to another."""

    source: str
    target: str
    lots: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Loads(text.Printable):
    """What `loads` returns.

    Attributes:
        load: each station's work over the open time of its servers. It may exceed 1.
        run, setup, stops: its parts. `setup` has the teardowns and changeovers too.
        crew_load: the same for each of `crews`.
        throughput: the good pieces per time unit that these loads bring.
        flows: those between the stations of a shop.
    """

    stations: tuple[str, ...]
    load: Floats
    run: Floats
    setup: Floats
    stops: Floats
    crews: tuple[str, ...]
    crew_load: Floats
    throughput: float
    flows: tuple[StationFlow, ...]
    time_unit: TimeUnit | None
    _hours: Hours = field(compare=False)
    _notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def overloaded(self) -> tuple[str, ...]:
        """The stations and crews with a load above 1."""
        return tuple(name for name, load in self._by_name() if is_overload(load))

    def _by_name(self) -> list[tuple[str, float]]:
        names, every = (*self.stations, *self.crews), (*self.load, *self.crew_load)
        return list(zip(names, every, strict=True))

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def to_frame(self, table: str = "stations") -> DataFrame:
        """A pandas frame of the "stations", or of the "crews" or "flows" if there are any."""
        tables = self._tables(with_flows=True)
        columns = tables[checks.choice("table", table, tables)]
        return extra("pandas", "a data frame").DataFrame(columns)

    def _tables(self, with_flows: bool = False) -> dict[str, Table]:
        parts = {name: getattr(self, name).tolist() for name in ("load", "run", "setup", "stops")}
        tables = {"stations": {"station": list(self.stations), **parts}}
        if self.crews:
            tables["crews"] = {"crew": list(self.crews), "load": self.crew_load.tolist()}
        if self.flows and with_flows:
            names = ("source", "target", "lots")
            tables["flows"] = {name: [getattr(f, name) for f in self.flows] for name in names}
            tables["flows"]["time_unit"] = [self.time_unit] * len(self.flows)
        return tables

    def __repr__(self) -> str:
        return f"<Loads: {len(self.stations)} stations, the highest {self.load.max():.3f}>"

    def _page(self) -> text.Page:
        ranked = sorted(self._by_name(), key=lambda pair: -pair[1])
        facts = [
            ("At a rate of", self._hours.output_text(self.throughput)),
            ("Highest load", f"{ranked[0][0]}, {ranked[0][1]:.1%} of its open time"),
        ]
        if self.overloaded:
            names = [name for name, load in ranked if is_overload(load)]
            facts.insert(0, ("Overloaded", text.some(names)))
        tables, left_out = zip(*map(load_columns, self._tables().values()), strict=True)
        notes = [f"{note} to_frame() and -o have them all." for own in left_out for note in own]
        notes += self._notes
        if self.overloaded and max(self.load - self.setup) <= 1 < max(self.load):
            notes.append(
                "Without set-ups the stations' work would fit. Those of families count as if the "
                "lots came in random order, and the rule 'setup' may need fewer."
            )
        return text.Page(facts, tables[0], notes, tables[1:])


def loads(line: Line) -> Loads:
    """The long-run loads, as `tandemq.loads` gives them without orders."""
    fields = checks.instance("line", line, Line)._plant.loads()
    fields["flows"] = tuple(StationFlow(**flow) for flow in fields["flows"])
    routes, notes = line.routes or (), []
    if not (line.arrivals or any(route.arrivals for route in routes)):
        notes.append("No arrivals are given, so the rate is the highest that the loads allow.")
    if any(len(step.stations) > 1 for route in routes for step in route.steps):
        notes.append("Alternative stations count as evenly loaded; evaluate gives each its own.")
    if quick := [station.name for station in line if station.catch_up > 1]:
        notes.append(f"The catch-up speed counts for {text.some(quick)}.")
    return Loads(**fields, _hours=hours_of(line), _notes=tuple(notes))
