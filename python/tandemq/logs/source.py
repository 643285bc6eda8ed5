"""The logs of one call, and what reading them has in common."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ..methods.watch import Watch
from ..model import checks
from .clocks import Clock
from .columns import Log, is_path, read_log
from .downtime import read_stoppages
from .gaps import CHOICES
from .headings import Headings
from .records import Notes, Stoppages
from .stamps import Dates
from .states import States


@dataclass(frozen=True)
class Source:
    """The logs, and how to read them."""

    scans: Any
    stops: Any
    end: str | None = None
    time_zone: str | None = None
    dayfirst: bool | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | int | None = None
    stops_sheet: str | int | None = None
    states: Mapping[str, str] | None = None
    gaps: str | None = None


def naming(source: object, otherwise: str) -> AbstractContextManager[None]:
    return checks.located(str(source) if is_path(source) else otherwise)


class Reader:
    """Holds the main log's `table` until `stoppages` has read the other."""

    def __init__(self, source: Source, time_zone: str | None, watch: Watch) -> None:
        checks.choice("end", source.end, ("done", "exit", None))
        checks.choice("gaps", source.gaps, CHOICES)
        self.source, self.watch, self.notes = source, watch, Notes()
        self.headings, self.states = Headings(source.columns), States(source.states)
        self.dates = Dates(source.time_zone or time_zone, source.dayfirst, self.notes)
        with self.named():
            self.table: Log = read_log(source.scans, self.headings, source.sheet, watch)

    def named(self, otherwise: str = "the log of parts") -> AbstractContextManager[None]:
        return naming(self.source.scans, otherwise)

    def stoppages(self) -> Stoppages | None:
        """The last step, after which each heading and word that the user gave must have come."""
        del self.table
        source, found = self.source, None
        if source.stops is not None:
            with naming(source.stops, "the log of stops"):
                stops = read_log(source.stops, self.headings, source.stops_sheet, self.watch)
                found = read_stoppages(stops, self.dates, self.states, self.notes)
        self.headings.require_used()
        self.states.require_used()
        return found

    @property
    def clock(self) -> Clock:
        return self.dates.clock or Clock.steady()
