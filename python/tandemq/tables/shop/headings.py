"""The three kinds of sheet of a shop, and what their headings mean."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache

from .. import headers, shop_vocabulary as words
from ..cells import Unit, unit_of
from ..grid import MAX_COLUMNS, Row
from ..headers import Heading, heading
from ..options import ReadOptions
from ..sheets import BOOK_SHEETS, Names, Sheet
from ..vocabulary import Field
from ..words import folded, plain

_OF_CENTRES = (
    *("mtbf", "mttr", "availability", "downtime", "failures", "repairers"),
    *("mttr std", "mttr cv", "mttr scv", "mttr distribution", "operator", "setter"),
    *("shifts", "shift length", "hours per day", "working time", "breaks", "days"),
)
CENTRE_FIELDS = (*_OF_CENTRES, *words.OF_CENTRES)
ROUTINGS = Sheet(
    "Routings",
    "routing, routing lines, routes, route operations, operations, bom operations, arbeitspläne, "
    "arbeitsplan, vorgänge, rutas, gammes, roteiros, routing line, current operations",
    (*_OF_CENTRES, "scv", "cv", "std", "distribution", "yield"),
    words.ROUTINGS,
)
CENTRES = Sheet(
    "Work centres",
    "work centers, work centre, work center, workcenters, workcentres, machines, resources, "
    "resource, resource groups, workstations, workstation, stations, capacities, arbeitsplätze, "
    "maschinen, centros de trabajo, postes de charge",
    (*_OF_CENTRES, "scv", "cv", "capacity", "count", "operators", "crew size", "buffer before"),
    words.CENTRES,
)
PARTS = Sheet(
    "Parts",
    "part, items, item, materials, products, product, demand, forecast, articles, artikel, teile, "
    "bedarf, demanda, demande",
    own=words.PARTS,
)
TIMES = ("mean", "rate", "lot time", "labour")
SHEETS = {sheet.name: sheet for sheet in (ROUTINGS, CENTRES, PARTS)}
_KINDS = SHEETS | {sheet.name: sheet for sheet in BOOK_SHEETS}
_OF_A_STEP = {"name", "scv", "cv", "std", "distribution", "yield", "unit", *words.OF_STEPS}
_NUMBERED = re.compile(r"(?<![\d/])(?<!per )(\d{1,3})(?!\d)")


def _squashed(text: str) -> str:
    """Also without the e that `folded` drops only from some words, as from QUEUETIME."""
    return re.sub("(?<=[aou])e", "", re.sub(r"[\W_]", "", folded(text)))


@cache
def _indices(name: str) -> tuple[dict[str, Heading], dict[headers.Key, tuple[str, int]]]:
    """A sheet's names without their spaces, and by their words."""
    exact: dict[str, Heading] = {}
    bare = {}
    for field, known in _KINDS[name].own.items():
        for rank, each in enumerate(filter(None, known.names.split(", "))):
            text, _, unit = each.partition(" (")
            exact.setdefault(_squashed(text), Heading(field, unit_of(unit[:-1]), rank=rank))
        bare[field] = re.sub(r" \(.*?\)", "", known.names)
    return exact, headers.index_of(bare)


def _spelt(title: str, name: str) -> Heading | None:
    exact, by_words = _indices(name)
    if (found := exact.get(_squashed(title))) and "%" not in title:
        return found._replace(unit=found.unit or _last_unit(title, _KINDS[name].own[found.field]))
    found = heading(title, by_words)
    # Those words are fillers on a line, but "Actual time" is no standard and "Size" no number.
    if found and (found.field == "key" or re.search(r"\bactual\b", folded(title))):
        return None
    return found


def _last_unit(title: str, field: Field) -> Unit | None:
    unit = headers.parts_of(title)[1]
    return unit if unit and unit.kind == field.kind == "time" else None


@lru_cache(maxsize=4096)
def _meaning(title: str, name: str) -> Heading | None:
    """Odoo writes "Operations/Duration", and ERPNext "Operation Time (Operations)", in minutes."""
    fields = _KINDS[name].fields
    if re.fullmatch(r"(?i)batch size \(operations\)", title):  # ERPNext divides the time by it
        return Heading("base quantity") if "base quantity" in fields else None
    title, is_of_operations = re.subn(r"(?i)^operation(?:s|_ids) ?/ ?| ?\(operations\)$", "", title)
    found = _plain_meaning(title, name)
    if not found or found.field not in fields:
        return found
    if found.field in ("hours per week", "hours factor"):
        return found._replace(unit=None)
    if found.field == "rate" and found.unit and found.unit.kind == "time":  # NetSuite's run rate
        return found._replace(field="mean")
    if is_of_operations and not found.unit and fields[found.field].kind == "time":
        return found._replace(unit=unit_of("min"))
    return found


def _plain_meaning(title: str, name: str) -> Heading | None:
    fields = _KINDS[name].fields
    title = re.sub(r"(?i)\((\w+) ?(?:/|per) ?(?:lot|batch|order)\)", r"per lot (\1)", title)
    title = re.sub(r"(?i)\((h|hrs?|hours) ?(?:/|per) ?(?:week|wk)\)", "(hours per week)", title)
    if owner := words.UNIT_COLUMNS.get(re.sub(r"[ _]", "", plain(title)).lower()):
        return Heading(f"unit:{owner}")
    if re.search(r"(?i)\(hours per week\)", title) and "hours per week" in fields:
        return Heading("hours per week")
    rest, period = words.without_period(title) if "demand" in fields else (title, None)
    if period and (found := _spelt(rest, PARTS.name)) and found.field == "demand":
        is_speed = name == ROUTINGS.name and period.name == "per h" and unit_of(rest)
        return Heading("rate" if is_speed else "demand", period, found.strange, found.rank)
    if _squashed(title) not in _indices(name)[0]:
        named = re.fullmatch(words.UNIT_WORDS, plain(title))
        of = named and _spelt(re.sub("(?i)^machine$", "machine time", named[1]), name)
        if of and (fields[of.field].kind == "time" or of.field == "queue"):
            return Heading(f"unit:{of.field}")
    if found := _spelt(title, name):
        return found
    usual = heading(title)
    if usual and usual.field == "buffer":
        usual = usual._replace(field="buffer before")
    if usual and usual.field in fields and usual.field not in ("name", "product", "next"):
        return usual._replace(rank=usual.rank + 100)
    return None


class ShopNames(Names):
    def __call__(self, title: object) -> Heading | None:
        if not isinstance(title, str) or not title:
            return None
        if self.ignores(title):
            return Heading("ignore")
        own = _meaning(title[:400].strip(), self.sheet.name)
        if meant := self.mapped.get(plain(title)):
            if meant.field not in self.sheet.fields:
                return None
            unit = meant.unit or (own and own.unit) or headers.parts_of(title)[1]
            return Heading(meant.field, unit, rank=-1)
        return own

    def across(self, titles: Row) -> list[dict[int, Heading]]:
        """Where the operations run across the row, as "Op 1" and "Run 1" do: each one's columns."""
        groups = defaultdict[int, dict[int, Heading]](dict)
        for position, title in enumerate(titles[:MAX_COLUMNS]):
            if not isinstance(title, str) or self.ignores(title):
                continue
            if number := _NUMBERED.search(title):
                rest = f"{title[: number.start()]} {title[number.end() :]}"
                meant = self(rest) or self(re.sub(r"(?i)^(?:operation|op|step)[\W_]+", "", rest))
                if plain(title) in self.mapped:
                    meant = self(title)
                if meant and meant.field.partition(":")[0] in _OF_A_STEP:
                    groups[int(number[1])][position] = meant
        whole = [
            group
            for _, group in sorted(groups.items())
            if any(meant.field in ("name", "operation") for meant in group.values())
            and any(meant.field in TIMES for meant in group.values())
        ]
        return whole if len(whole) > 1 else []

    def fields_in(self, row: Row) -> set[str]:
        fields = super().fields_in(row) - {"ignore"}
        if self.sheet is ROUTINGS and fields:
            fields |= {meant.field for group in self.across(row) for meant in group.values()}
        return fields

    def fields_of(self, rows: Sequence[Row]) -> set[str]:
        return self.fields_in(rows[self.header(rows)[1]]) if rows else set()


def score(options: ReadOptions, rows: Sequence[Row]) -> int:
    """How well the top rows do as the headings of any of a shop's sheets."""
    return max(ShopNames(options, sheet).score(rows[:10]) for sheet in SHEETS.values())
