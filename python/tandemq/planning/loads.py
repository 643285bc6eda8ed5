"""Work over open time: in the long run, or that of a book by period."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import overload

import numpy as np

from .. import text
from .._native import kernels
from ..methods.core import limits, request
from ..methods.loads import Loads, loads as long_run_loads
from ..methods.watch import Watch
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.extras import extra
from ..model.line import Line
from ..model.order import Order, When
from ..model.result import jsonable
from ..model.shop_tables import Table, is_overload
from ..model.typed import DataFrame, Json
from ..model.units import SECONDS, TimeUnit, in_unit, lead_time_unit
from .dates import date_text
from .question import Down, Setup, book_of, question

_FIGURES = ("work", "run", "setup", "stops", "open", "load")
_PRINTED_PERIODS = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeriodLoads(text.Printable):
    """What `loads` returns for a book. The tables have a row for each station, a column a period.

    Attributes:
        starts: of the periods, from the start. `dates` has them as dates, if the start is one.
        work: the time that the orders take of the station's servers.
        run, setup, stops: its parts. `setup` has the teardowns and changeovers too.
        open: the open time of all its servers.
        load: work over open time. It may exceed 1, and is 0 in a period without open time.
    """

    stations: tuple[str, ...]
    period: float
    starts: Floats
    dates: tuple[datetime, ...] | None
    work: Floats
    run: Floats
    setup: Floats
    stops: Floats
    open: Floats
    load: Floats
    time_unit: TimeUnit | None

    @property
    def overloaded(self) -> tuple[str, ...]:
        """The stations with a load above 1 in some period."""
        peaks = zip(self.stations, self.load.max(axis=1), strict=True)
        return tuple(name for name, peak in peaks if is_overload(peak))

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        dates = self.dates and [moment.isoformat() for moment in self.dates]
        return {name: jsonable(own) for name, own in (vars(self) | {"dates": dates}).items()}

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each station and period."""
        return extra("pandas", "a data frame").DataFrame(self._table())

    def _table(self) -> Table:
        count = len(self.stations)
        return {
            "station": [name for name in self.stations for _ in self.starts],
            "start": self.starts.tolist() * count,
            **({"date": list(self.dates) * count} if self.dates else {}),
            **{name: getattr(self, name).ravel().tolist() for name in _FIGURES},
        }

    def __repr__(self) -> str:
        stations, periods = self.load.shape
        return f"<PeriodLoads: {stations} x {periods}, the highest {self.load.max():.3f}>"

    def _headings(self, periods: Iterable[int]) -> list[str]:
        factor, unit = lead_time_unit(self.period, self.time_unit)
        if not self.dates or self.period * SECONDS[self.time_unit or "s"] < 60:
            return [f"{self.starts[p] * factor:,.10g} {unit or ''}".strip() for p in periods]
        by_day = self.period * SECONDS[self.time_unit or "s"] > 25 * 3600
        named = [
            f"{self.dates[p]:%Y-%m-%d}" if by_day else date_text(self.dates[p]) for p in periods
        ]
        # An hour comes twice when the clocks go back.
        return [name + " again" * (name in named[:k]) for k, name in enumerate(named)]

    def _page(self) -> text.Page:
        station, period = map(int, np.unravel_index(self.load.argmax(), self.load.shape))
        peak = f"{self.stations[station]}, {self.load.max():.1%} from {self._headings([period])[0]}"
        factor, unit = lead_time_unit(self.period, self.time_unit)
        length = f"{self.period * factor:,.6g} {unit or 'time units'}"
        facts = [("Periods", f"{len(self.starts):,} of {length}"), ("Highest load", peak)]
        if self.overloaded:
            facts.insert(0, ("Overloaded", text.some(self.overloaded)))
        rows = text.leading(self.load.max(axis=1).tolist())
        periods = range(min(len(self.starts), _PRINTED_PERIODS))
        columns = {"Station": [self.stations[i] for i in rows]}
        for p, heading in zip(periods, self._headings(periods), strict=True):
            columns[heading] = [
                f"{self.load[i, p]:.0%}" if self.open[i, p] else "closed" for i in rows
            ]
        opens = self.open.sum(axis=1)
        columns["All"] = [
            f"{self.work[i].sum() / opens[i]:.0%}" if opens[i] else "closed" for i in rows
        ]
        notes = ["Work over open time in each period, if no order waited in a queue."]
        if (len(rows), len(periods)) != self.load.shape:
            notes.append("These are the first periods of the busiest stations; to_frame() has all.")
        return text.Page(facts, columns, notes)


@overload
def loads(line: Line) -> Loads: ...
@overload
def loads(
    line: Line,
    *,
    orders: Iterable[Order],
    start: When | None = None,
    period: float | timedelta | None = None,
    down: Down = (),
    setup: Setup | None = None,
) -> PeriodLoads: ...
def loads(
    line: Line,
    *,
    orders: Iterable[Order] | None = None,
    start: When | None = None,
    period: float | timedelta | None = None,
    down: Down = (),
    setup: Setup | None = None,
) -> Loads | PeriodLoads:
    """Each station's work over its open time. It answers also where they cannot keep up.

    Without orders these are the long-run loads, with those of the crews. A line without arrivals is
    then taken at the rate that fills its busiest station or crew, and the set-ups of families as if
    the lots came in random order. Batches count as full, and alternative stations as evenly loaded.

    In a book, stops, scrap that is made good and sampled steps count by their means. A repair under
    way adds to `stops`, and delays no order. Families and products are set up in the order in which
    they come. On a line, each station begins an order when its first job comes, and ends no earlier
    than its last job allows.

    Args:
        orders: a book, whose work is shown by period. Each order goes forward from its release and
            its present step, on mean times and without waiting in any queue.
        period: its length, as a time or a `timedelta`. By default a week, if the line has a unit.
        start, down, setup: as in `forecast`.
    """
    if orders is None:
        given = {"start": start, "period": period, "down": down or None, "setup": setup}
        if name := next((name for name, own in given.items() if own is not None), None):
            raise InputError(f"{name} is given without orders; give those too, or leave it out")
        return long_run_loads(line)
    watch = Watch(None, None)
    asked = question(line, book_of(orders), watch, start=start, down=down, setup=setup)
    options = asked.options | request(period=in_unit("period", period, line.time_unit))
    fields = kernels.period_loads(asked.line._plant, options, limits(watch))
    fields |= {name: fields[name].reshape(len(line), -1) for name in _FIGURES}
    dates = tuple(map(asked.start.date_at, fields["starts"].tolist())) if asked.start.date else None
    return PeriodLoads(**fields, dates=dates)
