"""The parts: which routing each takes, in what lots, and how often."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...model import checks
from ...model.calendar import Calendar
from ...model.checks import Range, shown
from ...model.distributions import Distribution, Exponential, TwoMoment
from ...model.errors import InputError
from ...model.route import Route, Step
from ...model.units import DAY, SECONDS, WEEK
from .. import cells
from ..cells import Quantity
from ..draft import Draft
from ..layout import mapping
from ..values import Table
from ..words import folded, name_key
from .centres import calendars_of

_ROUTE = checks.RANGES["route"]
_DEMAND = Range(0, 1e15, "a number of pieces")
_PRIORITIES = {
    "low": -1,
    "normal": 0,
    "medium": 0,
    "standard": 0,
    "high": 1,
    "urgent": 2,
    "rush": 2,
}


@dataclass
class Part:
    """`given` has each field's value, with the table and the row that give it."""

    name: str
    given: dict[str, tuple[Any, Table, int]] = field(default_factory=dict)

    def get(self, name: str) -> Any:
        return self.given[name][0] if name in self.given else None

    def refuse(self, name: str, advice: str) -> InputError:
        _, table, row = self.given[name]
        return table.refuse(name, row, advice)


def gather(parts: dict[str, Part], table: Table, names: Sequence[str], links: bool) -> None:
    """Adds what a table says of each row's part. With `links`, it may name the part's routing."""
    arrivals = table.times("arrivals", checks.TIME)
    columns: dict[str, list[Any]] = {
        "lot": table.counts("lot", Range(0, math.inf, _ROUTE["lot"].advice)),
        "demand": _demands(table),
        "arrivals": [t and (table.as_spelt("arrivals", k, t) or t) for k, t in enumerate(arrivals)],
        "arrival scv": table.counts("arrival scv", checks.SCV),
        "mix": table.shares("mix", checks.PROBABILITY),
        "priority": priorities_in(table, "priority"),
        "lead time": table.times("lead time", checks.TIME_OR_ZERO),
        **{f: [text or None for text in table.texts(f)] for f in ("routing", "family") if links},
    }
    keys = {name: name_key(name) for name in set(names)}
    for name in dict.fromkeys(names):
        parts.setdefault(keys[name], Part(name))
    for column, values in columns.items():
        for row, value in enumerate(values if column in table.columns else ()):
            if value is None:
                continue
            first, other, at = parts[keys[names[row]]].given.setdefault(column, (value, table, row))
            if links and column == "demand" and other is table and at != row:
                raise table.refuse("product", row, "one row for each part, with its whole demand")
            if first != value:
                advice = f"what {other.place(column, at)} has for that part, or nothing"
                raise table.refuse(column, row, advice)


def _demands(table: Table) -> list[Quantity | None]:
    found = table.quantities("demand", ("rate", "count"), "pieces per time, such as 400/week")
    table.checked("demand", [each and each.value for each in found], _DEMAND)
    for row, each in enumerate(found):
        if each and each.value and not (each.unit and each.unit.seconds):
            flag = mapping(table.title("demand"), "demand (per week)")
            advice = f"its period too: per hour, day, week, month or year, as with {flag}"
            raise table.refuse("demand", row, f"{advice}; or {table.ignoring('demand')}")
    return found


def priorities_in(table: Table, field: str) -> list[float | None]:
    texts, numbers = table.texts(field), dict[str, float | None]({"": None})
    for row, text in enumerate(texts):
        if text not in numbers:
            numbers[text] = _PRIORITIES.get(folded(text), cells.rough_number(text))
            if numbers[text] is None:
                raise table.refuse(field, row, "a number, or low, normal, high or urgent")
    return [numbers[text] for text in texts]


class Supply:
    """Makes the routes. `scv` is that of the time between two lots, where a part gives none."""

    def __init__(self, draft: Draft, parts: Iterable[Part], scv: float | None) -> None:
        self.draft, self.scv, self.rates = draft, scv, dict[str, float]()
        self.is_closed = "wip_limit" in draft.fields
        self.lots = next((part.given["lot"][1] for part in parts if "lot" in part.given), None)
        calendars = set(calendars_of(draft))
        self._open = {
            "per d": max(self._share_of_days(each) for each in calendars),
            **dict.fromkeys(
                ("per h", "per min", "per s"), max(c.open_share if c else 1 for c in calendars)
            ),
        }

    def _share_of_days(self, calendar: Calendar | None) -> float:
        """Those on which work starts. The hours after midnight belong to the day before."""
        if calendar is None:
            return 1
        unit = SECONDS[calendar.time_unit or self.draft.table.unit or "s"]
        days = {int(start * unit // DAY) for start, end in calendar.open}
        for start, end in calendar.open:
            days.update(range(int(start * unit // DAY), int((end * unit - DAY / 2) // DAY) + 1))
        return min(len(days) * DAY / (calendar.period * unit), 1)

    def route(self, part: Part, steps: list[Step]) -> Route:
        lot = self._lot(part, steps)
        arrivals, scv = part.get("arrivals"), part.get("arrival scv")
        if (demand := part.get("demand")) and demand.value:
            if arrivals:
                raise part.refuse("arrivals", "it or the demand, not both")
            arrivals = lot / self._started(part, demand, steps)
        if arrivals and not isinstance(arrivals, Distribution):
            scv = self.scv if scv is None else scv
            _, table, row = part.given.get("arrivals") or part.given["demand"]
            with table.located("", row):
                arrivals = Exponential(arrivals) if scv is None else TwoMoment(arrivals, scv)
            if scv is None and not self.is_closed and demand:
                self.draft.notes.append("Lots are released at random, at the rate of the demand")
        if self.is_closed:
            self.rates[part.name] = part.get("mix") or (1 / arrivals.mean if arrivals else 0)
        elif part.get("mix"):
            raise part.refuse("mix", "a 'WIP limit' too in the sheet Settings, or a demand instead")
        return Route(
            part.name,
            steps,
            lot=lot,
            arrivals=None if self.is_closed else arrivals,
            priority=part.get("priority") or 0,
            lead_time=part.get("lead time") or None,
        )

    def _lot(self, part: Part, steps: list[Step]) -> int:
        if (lot := part.get("lot")) is not None:
            if lot < 1 or lot % 1 or lot > _ROUTE["lot"].high:
                raise part.refuse("lot", _ROUTE["lot"].advice)
            return int(lot)
        demand = part.get("demand")
        if demand and demand.value:
            _, table, row = part.given["demand"]
            if self.lots:
                raise table.refuse("lot" if table is self.lots else "product", row, "its lot size")
            by_lot = any(step.setup or step.teardown or step.per == "lot" for step in steps)
            if by_lot and not table.ledger.questions:
                finding = "comes with set-ups but no lot sizes"
                table.propose("demand", finding, "a lot is one piece", "add a column 'Lot size'")
        return 1

    def _started(self, part: Part, demand: Quantity, steps: list[Step]) -> float:
        """The pieces to release per elapsed time unit."""
        unit, period = self.draft.table.unit, demand.unit or cells.SECOND
        if unit is None:
            raise part.refuse("demand", "the run times a unit too, as with --time-unit min")
        share = self._open.get(period.name, 1) if period.seconds < WEEK else 1
        if share < 1:
            self.draft.notes.append(f"A demand {period.name} counts working time only")
        good = math.prod(1 - step.share * step.scrap for step in steps)
        if good < 1:
            self.draft.notes.append("More is released than the demand, to make up for scrap")
        return demand.value * share * SECONDS[unit] / period.seconds / good

    def mix(self) -> dict[str, float] | None:
        total = math.fsum(self.rates.values())
        if not total:
            return None
        scale = 1 if abs(total - 1) < 1e-9 else total
        return {name: rate / scale for name, rate in self.rates.items() if rate}


def ask_about_unrouted(part: Part) -> None:
    """A part that is wanted and has no routing may be bought, or misspelt."""
    for column in ("demand", "arrivals", "mix"):
        value = part.get(column)
        if value and getattr(value, "value", True):
            _, table, row = part.given[column]
            if not table.ledger.questions and not table.names.confirms(table.title("product")):
                finding = f"has {shown(part.name)} in row {table.number(row)}, which has no routing"
                table.propose("product", finding, "such parts are bought", "add their operations")
