"""What `fit` and `read_stops` return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..files.stored import document
from ..model.distributions import Distribution
from ..model.hours import hours_of
from ..model.line import Fit, Line
from ..model.result import jsonable
from ..model.typed import Json
from ..model.units import handy_unit, time_text
from ..text import Columns, Page, Printable, figure, filled_columns, places
from .blocks import Figure
from .censored import Sample
from .noise import Contribution, Input
from .records import Notes


@dataclass(frozen=True)
class Observed:
    """The times behind one fitted distribution.

    Attributes:
        input: "cycle time", with the product if they differ, or a stop's name.
        count: all observations.
        blocked: those of them that are only an upper bound.
    """

    station: str
    input: str
    count: int
    blocked: int
    distribution: Distribution = field(compare=False)
    sample: Sample = field(compare=False, repr=False)


@dataclass(frozen=True)
class Draft:
    """A line with its noise, before it has been run against the log's own output."""

    line: Line
    inputs: list[Input]
    observed: list[Observed]
    output: Figure
    open_time: Figure
    notes: Notes


def remarks(
    warnings: Sequence[str], left_out: Mapping[str, int], reading: Sequence[str]
) -> list[str]:
    rows = [f"Left out, {count:,} row{'s' * (count > 1)}: {why}" for why, count in left_out.items()]
    return [
        *(f"Note: {warning}" for warning in warnings),
        *rows,
        *(f"Read: {how}" for how in reading),
    ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Fitted(Fit, Printable):
    """A line that was fitted to logs. Times are seconds, and rates are per second.

    Attributes:
        line: with the log's noise as its `uncertainty`. Planning calls take the fit in its place.
        throughput: of `line`, per elapsed time.
        throughput_error: its 95% half-width, mostly from the sampling noise of the log.
        open_share: the share of the time in which the line is open.
        logged_throughput: the log's own output, per open second.
        contributions: each input's part of the error, the largest first.
        inputs: the figures of the log without each of its blocks, and how each changes `line`.
        observed: the data behind each distribution, which `plot.fits` draws.
        parts: the good parts that left the line during the log.
        warnings: what the data cannot tell.
        left_out: the number of rows that were not used, by reason.
        reading: how the logs were read.
    """

    line: Line = field(compare=False)
    throughput: float
    throughput_error: float
    open_share: float
    logged_throughput: float
    contributions: tuple[Contribution, ...]
    inputs: tuple[Input, ...] = field(compare=False)
    observed: tuple[Observed, ...]
    parts: int
    warnings: tuple[str, ...]
    left_out: dict[str, int]
    reading: tuple[str, ...]

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON. The line is as `save` writes it."""
        return {"line": document(self.line), **jsonable(self)}

    def __repr__(self) -> str:
        rate = hours_of(self.line).rate_text(self.throughput, self.throughput_error)
        return f"<Fitted: {len(self.line)} stations, {rate}, {len(self.warnings)} warnings>"

    def _page(self) -> Page:
        made = hours_of(self.line).output_text(self.throughput, self.throughput_error)
        facts = [("Throughput", made), ("In the log", f"{self._logged()}, {self.parts:,} parts")]
        if self.contributions and (most := self.contributions[0]).error:
            told = f"{most.input} at {most.station}, {most.share:.0%} of the uncertainty"
            facts.append(("Measure next", told))
        tables = [table for table in (self._links(), self._stops()) if any(table.values())]
        notes = remarks(self.warnings, self.left_out, self.reading)
        return Page(facts, self._stations(), notes, tables)

    def _logged(self) -> str:
        return hours_of(self.line).rate_text(self.logged_throughput * self.open_share)

    def _stations(self) -> Columns:
        rows = []
        for station in self.line:
            service = station.service
            times = {"": service} if isinstance(service, Distribution) else service
            seen = [
                o for o in self.observed if o.station == station.name and "cycle" in o.input[:5]
            ]
            blocked = sum(o.blocked for o in seen) / max(sum(o.count for o in seen), 1)
            change = station.changeover
            changes = (
                [change] if isinstance(change, Distribution) else list((change or {}).values())
            )
            for position, (product, time) in enumerate(times.items()):
                once = {
                    "Servers": str(station.servers) * (station.servers > 1),
                    "Batch": str(station.batch) * (station.batch > 1),
                    "Buffer before": "" if station.buffer is None else places(station.buffer),
                    "Scrap": f"{station.scrap:.1%}" * (station.scrap > 0),
                    "Changeover, s": "/".join(sorted({figure(c.mean, 3) for c in changes})[:4]),
                    "Parts blocked": f"{blocked:.0%}" * bool(seen),
                }
                rows.append(
                    {"Station": station.name * (not position), "Product": product}
                    | {"Cycle, s": figure(time.mean), "SCV": f"{time.scv:.2g}"}
                    | {"Shape": type(time).__name__}
                    | {title: cell * (not position) for title, cell in once.items()}
                )
        return filled_columns(rows)

    def _links(self) -> Columns:
        return filled_columns(
            [
                {"Link": f"{link.source} to {link.target}", "Buffer": places(link.buffer)}
                | {"Share": f"{link.share:.1%}" if link.share else ""}
                | {"Quantity": str(link.quantity) * (link.quantity > 1)}
                | {"Transit, s": figure(link.transit, 3) * (link.transit > 0)}
                for link in self.line.links or ()
            ]
        )

    def _stops(self) -> Columns:
        counts = {(each.station, each.input): each.count for each in self.observed}
        units = {"operating": "of work", "clock": "of open time"}
        return filled_columns(
            [
                {
                    "Stop": f"{station.name}: {stop.name}",
                    "Seen": f"{counts.get((station.name, stop.name), 0):,}",
                    "Every": f"{duration(stop.every.mean)} {units[stop.basis]}"
                    if stop.basis in units
                    else f"{stop.every.mean:,.0f} cycles",
                    "Lasts": duration(stop.lasts.mean),
                    "SCV": f"{stop.lasts.scv:.2g}",
                }
                for station in self.line
                for stop in station.stops
            ]
        )


@dataclass(frozen=True)
class StopTotal:
    """The stops of one station for one reason. `seconds` is their open time together."""

    station: str
    reason: str
    count: int
    seconds: float


@dataclass(frozen=True, kw_only=True, repr=False)
class StopLog(Printable):
    """A log of stops, with overlaps counted once and closed time cut out.

    Attributes:
        count, seconds: of all stops.
        totals: by station and reason, the costliest first.
        left_out, reading: as in `Fitted`.
    """

    count: int
    seconds: float
    totals: tuple[StopTotal, ...]
    left_out: dict[str, int]
    reading: tuple[str, ...]

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<StopLog: {self.count:,} stops, {time_text(self.seconds, None, 's')}>"

    def _page(self) -> Page:
        rows = [
            {"Station": total.station, "Reason": total.reason, "Stops": f"{total.count:,}"}
            | {"Minutes": f"{total.seconds / 60:,.1f}"}
            | {"Mean, min": f"{total.seconds / 60 / total.count:,.1f}"}
            for total in self.totals
        ]
        facts = [("Stops", f"{self.count:,}"), ("Time lost", f"{self.seconds / 60:,.1f} min")]
        return Page(facts, filled_columns(rows), remarks((), self.left_out, self.reading))


def duration(seconds: float) -> str:
    factor, unit = handy_unit(seconds, "s")
    return f"{figure(seconds * factor, 3)} {unit}"
