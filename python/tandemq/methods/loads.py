"""Work over open time, by arithmetic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import text
from ..model import checks
from ..model.checks import Floats
from ..model.extras import extra
from ..model.line import Line
from ..model.result import jsonable
from ..model.units import TimeUnit, rate_text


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

    @property
    def overloaded(self) -> tuple[str, ...]:
        """The stations and crews with a load above 1."""
        pairs = zip((*self.stations, *self.crews), (*self.load, *self.crew_load), strict=True)
        return tuple(name for name, load in pairs if load > 1 + 1e-9)

    def to_dict(self) -> dict[str, Any]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def to_frame(self) -> Any:
        """A pandas frame with a row per station."""
        parts = {name: getattr(self, name) for name in ("load", "run", "setup", "stops")}
        return extra("pandas", "a data frame").DataFrame({"station": self.stations, **parts})

    def __repr__(self) -> str:
        return f"<Loads: {len(self.stations)} stations, the highest {self.load.max():.3f}>"

    def _page(self) -> text.Page:
        busiest = int(self.load.argmax())
        facts = [
            ("Output", rate_text(self.throughput, None, self.time_unit)),
            ("Highest load", f"{self.stations[busiest]}, {self.load[busiest]:.1%}"),
        ]
        if self.overloaded:
            facts.append(("Cannot keep up", text.some(list(self.overloaded))))
        facts += [
            (f"Crew {name}", f"{load:.1%} load")
            for name, load in zip(self.crews, self.crew_load, strict=True)
        ]
        parts = {"Load": self.load, "Run": self.run, "Set-up": self.setup, "Stops": self.stops}
        shares = {title: [f"{x:.1%}" for x in part] for title, part in parts.items() if part.any()}
        return text.Page(facts, {"Station": list(self.stations), **shares})


def loads(line: Line) -> Loads:
    """Each station's and crew's work over its open time. It answers also where they cannot keep up.

    A line without arrivals is taken at the rate that fills its busiest station or crew. Batches
    count as full, the set-ups of families as if the lots came in random order, and alternative
    stations as evenly loaded.
    """
    fields = checks.instance("line", line, Line)._plant.loads()
    fields["flows"] = tuple(StationFlow(**flow) for flow in fields["flows"])
    return Loads(**fields)
