"""The sheet Settings: what belongs to the whole plant, and answers to the reader's questions."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

from ..model import checks
from ..model.checks import shown
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.option import MONEY, YEARS
from ..model.units import SECONDS
from . import cells, shapes, vocabulary
from .cells import Quantity, is_blank
from .draft import Draft
from .headers import is_identifier
from .layout import ignoring
from .money import amount, multiplier
from .options import ANSWERS, ReadOptions
from .unused import holds_number, is_aside
from .values import Table
from .words import folded, is_slip_of, nearest

_NAMES = {
    "time_unit": "time unit, zeiteinheit",
    "unit": "unit, jobs are, einheit, unidad, unité, unidade",
    "scv": "scv",
    "mttr": "mttr",
    "decimal": "decimal, decimal mark",
    **{name: name for name in ANSWERS},
    "blocking": "blocking",
    "wip_limit": "wip limit, conwip, max wip",
    "arrivals": "arrivals, arrival rate, time between arrivals",
    "arrival_scv": "arrival scv",
    "entry_buffer": "entry buffer",
    "demand": "demand, bedarf, demanda, demande",
    "takt": "takt, takt time, taktzeit, kundentakt",
    "shift": "shift, shift length, schichtlänge",
    "budget": "budget, presupuesto, orçamento",
    "margin": "margin, margin per job, margin per unit, contribution margin, deckungsbeitrag, "
    "margen, marge, margem",
    "holding_cost": "holding cost, holding cost per year, lagerkosten",
    "hours_per_year": "hours per year, working hours per year, stunden pro jahr",
    "write_off_years": "write off years, write-off years, depreciation years, abschreibungsjahre",
    "start": "start, start date, first day",
    "zone": "time zone, zone",
}
_LISTS = ("ignore", "confirm", "column")  # which may stand in several rows
_UNCERTAINTY = "uncertainty"  # and so may this
_KEYS = {folded(name): key for key, names in _NAMES.items() for name in names.split(", ")}
_OF_SHOPS = {"rule": "rule", "dispatching rule": "rule", "hours per week": "hours_per_week"}


def _may_matter(name: str, cell: object) -> bool:
    if is_slip_of(folded(name), (*_KEYS, *_LISTS, _UNCERTAINTY)):
        return True
    if is_aside(name) or is_identifier(name) or re.fullmatch(vocabulary.NOTES, folded(name)):
        return False
    return holds_number(cell) or bool(re.search(vocabulary.FLOW_WORDS, folded(name)))


class Settings:
    """`rows` has the row of each setting that has a value."""

    def __init__(self, sheet: Table | None, for_shop: bool = False) -> None:
        self.sheet, self.rows, self._units = sheet, dict[str, int](), dict[str, Any]()
        self._lists: dict[str, list[str]] = {key: [] for key in _LISTS}
        self._unknown: dict[str, int] = {}
        self._errors: list[int] = []
        if sheet is None:
            return
        self._texts = sheet.texts("value")
        for row, (name, cell) in enumerate(
            zip(sheet.texts("setting"), sheet.cells("value"), strict=True)
        ):
            bare, _, unit = folded(name).replace("_", " ").partition("(")
            bare = bare.strip(" :")
            key = _KEYS.get(bare) or (_OF_SHOPS.get(bare) if for_shop else None)
            if key in self.rows:
                raise sheet.refuse("setting", row, "each setting once")
            if key and not is_blank(cell):
                self.rows[key], self._units[key] = row, cells.unit_of(unit.strip(") "))
            elif bare == _UNCERTAINTY and not is_blank(cell):
                self._errors.append(row)
            elif bare in _LISTS and not is_blank(cell):
                if bare == "column" and "=" not in self._texts[row]:
                    raise sheet.refuse("value", row, "HEADING=MEANING, such as Takt=mean (s)")
                self._lists[bare].append(self._texts[row])
            elif not is_blank(cell) and _may_matter(name, cell):
                self._unknown[name] = row

    def text(self, key: str) -> str | None:
        return self._texts[self.rows[key]] if key in self.rows else None

    def _quantity(self, key: str, kinds: tuple[str | None, ...], advice: str) -> Quantity | None:
        if self.sheet is None or key not in self.rows:
            return None
        row = self.rows[key]
        found = self.sheet.parse("value", row, self.sheet.cells("value")[row])
        unit = found and (found.unit or self._units[key])
        if found is None or (unit and unit.kind) not in kinds or not found.value >= 0:
            raise self.sheet.refuse("value", row, advice)
        return Quantity(found.value, unit)

    def number(self, key: str) -> float | None:
        found = self._quantity(key, (None, "count"), "a number")
        return found and found.value

    def options(self, given: ReadOptions) -> ReadOptions:
        """The caller's options come first."""
        for key in (field.name for field in dataclasses.fields(given)):
            if self.sheet and key in self.rows and getattr(given, key) is None:
                text: Any = self.number(key) if key == "scv" else self.text(key)
                if key == "time_unit" and (unit := cells.unit_of(text)):
                    text = unit.name
                with self.sheet.located("value", self.rows[key]):
                    given = dataclasses.replace(
                        given, **{key: text.lower() if key in ANSWERS else text}
                    )
        pairs = (text.rpartition("=") for text in self._lists["column"])
        return dataclasses.replace(
            given,
            columns={title.strip(): to.strip() for title, _, to in pairs}
            | dict(given.columns or {}),
            ignore=(*self._lists["ignore"], *(given.ignore or ())),
            confirm=(*self._lists["confirm"], *(given.confirm or ())),
        )

    def dated(self) -> dict[str, Any]:
        return {key: self.text(key) for key in ("start", "zone") if key in self.rows}

    def apply(self, draft: Draft, labelled: dict[str, str]) -> None:
        sheet = self.sheet
        if sheet is None:
            return
        sheet.unit, draft.goal.ignored = draft.table.unit, tuple(self._lists["ignore"])
        sheet.ledger.questions += [
            f"in {sheet.place('setting', row)}, the setting {shown(name)} is not known. The "
            f"nearest is {shown(nearest(name, _KEYS))}; or go on without it with {ignoring(name)}"
            for name, row in self._unknown.items()
            if not draft.table.names.ignores(name)
        ]
        given = {key: self.number(key) for key in ("wip_limit", "entry_buffer")}
        draft.fields |= {key: value for key, value in given.items() if value is not None}
        if blocking := self.text("blocking"):
            draft.fields["blocking"] = blocking.lower()
        if demand := self._quantity("demand", ("rate",), "a rate, such as 400/day"):
            draft.goal.demand = demand
        if takt := self._quantity("takt", (None, "time", "clock"), "a time, such as 55 s"):
            draft.goal.takt = sheet.converted("value", self.rows["takt"], takt)
        if shift := self._quantity("shift", ("time",), "a working time, such as 7.5 h"):
            draft.goal.shift = shift.value * (shift.unit or cells.SECOND).seconds
        draft.uncertainty = self._uncertainty(sheet)
        draft.goal.money = self._money(sheet)
        if text := self.text("arrivals"):
            with sheet.located("value", self.rows["arrivals"]):
                spelt = shapes.parsed(labelled.get(text, text))
            draft.fields["arrivals"] = spelt or self._arrivals(sheet)
        listed = [f"{re.sub('_', ' ', key)} {self.text(key)[:40]}" for key in self.rows]  # type: ignore[index]
        listed += [f"{key} {shown(text)}" for key in _LISTS for text in self._lists[key]]
        listed += [f"the uncertainty of {len(self._errors):,} figures"] * bool(self._errors)
        sheet.ledger.notes.append(f"Settings: {', '.join(listed)}")
        sheet.ledger.remarks.clear()

    def _uncertainty(self, sheet: Table) -> dict[str, float]:
        errors = {}
        for row in self._errors:
            path, _, error = cells.name_in(self._texts[row]).rpartition("=")
            found = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:e-?\d+)?) ?%", error.strip(), re.ASCII)
            if not (path := path.strip()) or not found or path in errors:
                raise sheet.refuse("value", row, "each figure once, as in Weld.mean = 5%")
            errors[path] = float(f"{float(found[1].replace(',', '.')) / 100:.12g}")
        return errors

    def _money(self, sheet: Table) -> dict[str, float]:
        money = {}
        for key in ("budget", "margin", "holding_cost"):
            if (row := self.rows.get(key)) is not None:
                with sheet.located("setting", row):
                    factor = multiplier(sheet.texts("setting")[row])
                value = amount(sheet, "value", row, factor, is_price=key == "budget")
                with sheet.located("value", row):
                    money[key] = MONEY.check(key, value)
        if hours := self._quantity("hours_per_year", (None, "time"), "hours, such as 3750"):
            money["hours_per_year"] = hours.value * (hours.unit.seconds / 3600 if hours.unit else 1)
        if (years := self.number("write_off_years")) is not None:
            with sheet.located("value", self.rows["write_off_years"]):
                money["write_off_years"] = YEARS.check("write_off_years", years)
        return money

    def _arrivals(self, sheet: Table) -> TwoMoment:
        advice = "a rate such as 70/h, or the time between two, such as 50 s"
        row = self.rows["arrivals"]
        found = self._quantity("arrivals", (None, "time", "clock", "rate"), advice)
        if found and found.unit and found.unit.kind == "rate":
            if not (found.value and found.unit.seconds and sheet.unit):
                raise sheet.refuse("value", row, advice)
            mean = found.unit.seconds / SECONDS[sheet.unit] / found.value
        else:
            mean = sheet.converted("value", row, found or Quantity(0))
        scv = self.number("arrival_scv")
        try:
            return TwoMoment(checks.TIME.check("the mean", mean), 1 if scv is None else scv)
        except InputError as error:
            raise InputError(f"{sheet.place('value', row)}: {error}") from None
