"""What `fit` returns for confirmations."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import date

from ...methods.loads import loads
from ...model.order import Order
from ...model.typed import Json
from ...model.units import handy_unit
from ...text import Columns, Page, filled_columns, leading, with_error
from ..fitted import Fitted, duration, remarks
from .standards import Standard

_MOST_STANDARDS = 15


@dataclass(frozen=True, kw_only=True, repr=False)
class FittedShop(Fitted):
    """A shop that was fitted to confirmations. Lead times are means, in seconds of open time.

    `contributions` are parts of `sojourn_error`, and `parts` are pieces.

    Attributes:
        sojourn: the model's lead time; `math.inf` if it cannot keep up.
        sojourn_error: its 95% half-width, mostly from the sampling noise of the log.
        logged_sojourn: that of the log's finished orders; without releases, from their starts.
        standard_sojourn: that of the model with the times of `like`, if it was given.
        standards: those times beside the floor's, the costliest difference first.
        orders: those that are open at `now`, the log's last moment, as `forecast` takes them.
    """

    sojourn: float
    sojourn_error: float
    logged_sojourn: float
    standard_sojourn: float | None
    standards: tuple[Standard, ...]
    orders: tuple[Order, ...] = field(compare=False)
    now: date | None = field(compare=False)

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON. The line is as `save` writes it."""
        orders = [
            {k: str(v) if isinstance(v, date) else v for k, v in order._arguments().items()}
            for order in self.orders
        ]
        return super().to_dict() | {"orders": orders, "now": str(self.now) if self.now else None}

    def __repr__(self) -> str:
        return f"<FittedShop: {len(self.line)} stations, lead time {self._lead_time()}>"

    def _lead_time(self) -> str:
        return _lead_time(self.sojourn, self.sojourn_error)

    def _page(self) -> Page:
        working = " of working time" * (self.open_share < 1)
        facts = [("Lead time", self._lead_time() + working * math.isfinite(self.sojourn))]
        facts.append(("In the log", f"{_lead_time(self.logged_sojourn)}, at {self._logged()}"))
        if self.standard_sojourn is not None:
            facts.append(("By the standards", _lead_time(self.standard_sojourn)))
        if self.contributions and (most := self.contributions[0]).error:
            told = f"{most.input} of {most.station}, {most.share:.0%} of the uncertainty"
            facts.append(("Least sure", told))
        if self.orders:
            facts.append(
                ("Open orders", f"{len(self.orders):,}" + f" at {self.now}" * bool(self.now))
            )
        if self.line.rule and self.line.rule != ("fifo",):
            facts.append(("Rule", ", ".join(self.line.rule)))
        tables = [table for table in (self._routes(), self._standards()) if any(table.values())]
        return Page(
            facts, self._stations(), remarks(self.warnings, self.left_out, self.reading), tables
        )

    def _stations(self) -> Columns:
        found, rows = loads(self.line), []
        for k in leading(found.load.tolist()):
            own = [each for each in self.standards if each.station == found.stations[k]]
            planned = sum(each.lots * each.planned for each in own)
            actual = sum(each.lots * each.actual for each in own)
            rows.append(
                {"Work centre": found.stations[k], "Machines": str(self.line[k].servers)}
                | {"Load": f"{found.load[k]:.0%}"}
                | {"Set-ups": f"{found.setup[k]:.0%}" * bool(found.setup[k])}
                | {"Floor over standard": f"{actual / planned - 1:+.0%}" if planned else ""}
            )
        return filled_columns(rows)

    def _routes(self) -> Columns:
        routes, rows = self.line.routes or (), []
        for k in leading([1 / route.arrivals.mean if route.arrivals else 0 for route in routes]):
            route = routes[k]
            way = [
                ("({})" if s.share < 0.95 else "{}").format("/".join(s.stations))
                for s in route.steps
            ]
            rows.append(
                {"Route": route.name, "Lot": f"{route.lot:,}"}
                | {"Every": duration(route.arrivals.mean) if route.arrivals else ""}
                | {"Family": next((step.family for step in route.steps if step.family), "")}
                | {"Steps": " > ".join(way[:8]) + " ..." * (len(way) > 8)}
            )
        return filled_columns(rows)

    def _standards(self) -> Columns:
        return filled_columns(
            [
                {
                    "Standard that is off": f"{each.route}: {_step(each.step)}",
                    "Work centre": each.station,
                }
                | {"Lots": f"{each.lots:,}", "Standard": duration(each.planned)}
                | {"Floor": duration(each.actual)}
                | {"By": f"{each.actual / each.planned - 1:+.0%}" if each.planned else ""}
                for each in [each for each in self.standards if each.differs][:_MOST_STANDARDS]
            ]
        )


def _step(step: str | int) -> str:
    return step if isinstance(step, str) else f"step {step + 1}"


def _lead_time(value: float, error: float = math.inf) -> str:
    if not math.isfinite(value):
        return "none, since the shop cannot keep up"
    factor, unit = handy_unit(value, "s")
    return f"{with_error(factor * value, factor * error if error < math.inf else None)} {unit}"
