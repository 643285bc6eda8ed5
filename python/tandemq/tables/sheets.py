"""The sheets of a plant, and what each one's headings mean."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from . import book_vocabulary, cells, headers, shop_vocabulary, vocabulary
from .grid import HEADER_ROWS, MAX_COLUMNS, Grid, Row
from .headers import Heading, heading, stop_heading
from .options import ReadOptions
from .vocabulary import SERIES_FIELDS, Field
from .words import folded, phrases, plain


@dataclass(frozen=True)
class Sheet:
    """A kind of sheet.

    Attributes:
        titles: what else its tab or file may be called.
        usual: the fields of the usual vocabulary that it takes.
        own: further fields, or further names of those. These names come first.
        needs: the fields without which it is not of this kind. Of "mtbf every", either will do.
    """

    name: str
    titles: str = ""
    usual: Collection[str] = ()
    own: Mapping[str, Field] = field(default_factory=dict)
    needs: Collection[str] = ()

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {name: vocabulary.FIELDS[name] for name in self.usual} | dict(self.own)

    @cached_property
    def index(self) -> dict[headers.Key, tuple[str, int]]:
        return headers.index_of({name: own.names for name, own in self.own.items()})

    def is_titled(self, title: str) -> bool:
        return folded(title).replace("_", " ") in phrases(f"{self.name}, {self.titles}") - {""}


_SPREADS = ("scv", "cv", "std", "variance", "distribution")
_REPAIRS = ("mttr", "mttr std", "mttr cv", "mttr scv", "mttr distribution")
_WHERE = Field("text", "the station", "station, machine, at, applies to")
STATIONS = Sheet(
    "Stations", "station, stationen, estaciones, postes, estações, postos", tuple(vocabulary.FIELDS)
)
LINKS = Sheet(
    "Links",
    "link, connections, verbindungen, enlaces, conexiones, liaisons, ligações",
    ("transit", *vocabulary.CONVEYOR_COLUMNS),
    {
        "conveyor length": Field("measure", "the conveyor's length", "length, länge, longueur"),
        "conveyor speed": Field("measure", "the conveyor's speed", "speed, geschwindigkeit"),
        "previous": Field("text", "where jobs come from", "source, de, desde, quelle"),
        "next": Field("text", "where they go", "target, a, hacia, para"),
        "buffer": Field("mixed", "waiting places", "places, capacity, size, plätze"),
        "quantity": Field(
            "number",
            "jobs that the target takes for one of its own",
            "quantity, qty, pieces per unit, qty per unit, quantity per unit, menge, anzahl, "
            "cantidad, quantité, quantidade",
        ),
        "share": Field("share", "the share of the jobs that go this way", "probability, split"),
        "carriers": Field(
            "number",
            "pallets or cards that return this way",
            "carriers, pallets, cards, kanbans, kanban cards, skids, fixtures, werkstückträger, "
            "paletten, palets, palettes, paletes",
        ),
    },
    needs=("previous", "next"),
)
STOPS = Sheet(
    "Stops",
    "failures, breakdowns, störungen, stillstände, paradas, averías, arrêts, pannes, falhas",
    ("mtbf", "every", "mcbf", *_REPAIRS),
    {
        "name": _WHERE,
        "stop": Field("text", "the cause", "name, description, type, nom, nombre, nome"),
        "lasts": Field("time", "the length of a stop", "time, length"),
        "failures": Field("text", "what the time between stops counts", "basis, counts, based on"),
        "repairers": Field("text", "who repairs it", "crew, team, équipe, equipo"),
    },
    needs=("mtbf every mcbf",),
)
PRODUCTS = Sheet(
    "Products",
    "product, product mix, mix, produkte, productos, produits, produtos",
    ("mean", "rate", "share", "changeover", "demand", *_SPREADS),
    {
        "name": _WHERE,
        "product": Field("text", "the product", "name, nom, nombre, nome"),
        "lot": Field("number", "jobs in a row", "batch, quantity, qty, jobs, menge, cantidad"),
    },
    needs=("product",),
)
CHANGEOVERS = Sheet(
    "Changeovers",
    "changeover, setups, set-ups, rüstzeiten, rüstmatrix, cambios, changements, trocas",
    own={
        "name": _WHERE,
        "previous": Field("text", "the last product", "from product, from to, from/to, de, desde"),
        "next": Field("text", "the next product", "to product, a, hacia, para"),
        "changeover": Field("time", "the time of the changeover", "time, duration, dauer, minutes"),
    },
    needs=("changeover",),
)
CREWS = Sheet(
    "Crews",
    "crew, operators, teams, personal, equipos, équipes, equipas",
    own={
        "crew": Field(
            "text",
            "the crew's name",
            "crew, name, team, pool, group, operator, gruppe, equipo, équipe, nom, nombre, nome",
        ),
        "operators": Field(
            "number", "its members", "size, members, count, number, qty, anzahl, cantidad"
        ),
    },
    needs=("crew", "operators"),
)
CALENDAR = Sheet(
    "Calendar",
    "calendars, shifts, kalender, schichten, calendario, turnos, calendrier, horaires",
    own={
        "name": _WHERE,
        "kind": Field(
            "text",
            "a shift, a break or a holiday",
            "kind, type, what, shift, name, art, typ, schicht, tipo, turno, équipe",
        ),
        "weekdays": Field("text", "the days", "days, day, weekdays, date, wochentage, tag, datum"),
        "start": Field(
            "mixed", "the start", "start, from, opens, beginn, von, inicio, desde, début, de"
        ),
        "end": Field("mixed", "the end", "end, to, until, closes, ende, bis, fin, hasta, fim, até"),
        "period": Field("number", "the time after which it repeats", "period"),
        "time_unit": Field("text", "the unit of the period and its times", "counted in"),
        "first day": Field("text", "the date of time 0", "first day"),
        "zone": Field("text", "the time zone", "time zone"),
    },
    needs=("start", "end"),
)
SETTINGS = Sheet(
    "Settings",
    "einstellungen, ajustes, paramètres, configurações",
    own={
        "setting": Field("text", "what is set", "setting, name, parameter, einstellung, ajuste"),
        "value": Field("text", "its value", "value, wert, valor, valeur"),
    },
    needs=("setting", "value"),
)
DISTRIBUTIONS = Sheet(
    "Distributions",
    own={
        "label": Field("text", "what the other sheets call it", "label, name"),
        "distribution": Field("text", "the distribution, over as many rows as it needs"),
    },
    needs=("label", "distribution"),
)
PLANT_SHEETS = (
    *(STATIONS, LINKS, STOPS, PRODUCTS, CHANGEOVERS, CREWS, CALENDAR, SETTINGS, DISTRIBUTIONS),
)
# Planning calls read these. They are no part of the plant.
OPTION_TITLES = "investments, optionen, maßnahmen, investitionen, opciones, opções"
ORDERS = Sheet(
    "Orders",
    "order book, work orders, production orders, open orders, aufträge, fertigungsaufträge, "
    "pedidos, commandes, encomendas",
    own=book_vocabulary.ORDERS,
)
SCHEDULE = Sheet(
    "Schedule",
    "plan, production schedule, dispatch list, belegungsplan",
    own=book_vocabulary.SCHEDULE,
)
STATE = Sheet(
    "Machine state",
    "machine states, machine status, floor state, maschinenstatus",
    own=book_vocabulary.STATE,
)
BOOK_SHEETS = (ORDERS, SCHEDULE, STATE)


def is_for_planning(head: Grid) -> bool:
    """A sheet called Schedule that names no orders may hold shifts, which are part of the plant."""
    if SCHEDULE.is_titled(head.title) and head.rows:
        found = (heading(cell, SCHEDULE.index) for row in head.rows[:10] for cell in row)
        return any(meant and meant.field == "name" and meant.rank < _BARE_NAME for meant in found)
    is_options = folded(head.title) in phrases(f"options, {OPTION_TITLES}")
    return is_options or any(sheet.is_titled(head.title) for sheet in BOOK_SHEETS)


_BARE_NAME = SCHEDULE.own["name"].names.split(", ").index("reference")  # and all that follow


@dataclass
class Book:
    """A plant's tables by the name of their kind of sheet, and the tops of all other sheets.

    `planning` has those of options and orders, and `parts` a shop's lists of parts and demand.
    """

    grids: dict[str, Grid]
    unused: list[Grid] = field(default_factory=list)
    planning: list[Grid] = field(default_factory=list)
    parts: list[Grid] = field(default_factory=list)


def kind_of(title: str) -> Sheet | None:
    return next((sheet for sheet in PLANT_SHEETS if sheet.is_titled(title)), None)


def book_of(
    heads: Sequence[Grid],
    whole: Callable[[Grid], Grid],
    names: Names | None = None,
    chosen: str | None = None,
) -> Book:
    """Sorts sheets by their titles. `heads` has their tops, and `whole` gives all of one.

    The stations are on the sheet that is `chosen`, or called so, or else that holds a line.
    """
    names = names or Names()
    free = [h for h in heads if not kind_of(h.title) and not is_for_planning(h)]
    lines = [head for head in heads if names.holds_a_line(head.rows)]
    first = [h for h in heads if (h.title == chosen if chosen else kind_of(h.title) is STATIONS)]
    first = first or [head for head in lines if head in free] or lines
    if len(first) > 1:
        titles = shown([head.title for head in first])
        raise InputError(f"the sheets {titles} each hold a line; pick one with --sheet")
    stations = first[0] if first else max(free or heads, key=lambda head: names.score(head.rows))
    book = Book({"Stations": whole(stations)})
    for head in heads:
        kind = kind_of(head.title)
        if head is stations or (chosen and head in lines and kind in (None, STATIONS)):
            continue
        if kind and kind.name not in book.grids:
            book.grids[kind.name] = whole(head)
        elif kind or head in free:
            book.unused.append(head)
        else:
            book.planning.append(head)
    return book


def _bare(title: object) -> str:
    return re.sub(r" ?[(\[].*", "", plain(title))


class Names:
    """The meaning of the headings of one kind of sheet, with those that the caller has mapped."""

    def __init__(self, options: ReadOptions | None = None, sheet: Sheet = STATIONS) -> None:
        options = options or ReadOptions()
        self.sheet, self.mapped = sheet, dict[str, Heading]()
        self._ignored = set(map(plain, options.ignore or ()))
        self._confirmed = set(map(plain, options.confirm or ()))
        self._has_side_files = options.has_side_files
        for title, meaning in (options.columns or {}).items():
            meant = self._meaning(meaning)
            if meant is None or meant.strange:
                advice = f"one of {', '.join(SERIES_FIELDS)}, another of the manual or ignore"
                raise checks.refuse(
                    f"the meaning of column {shown(title)}",
                    meaning,
                    f"{advice}, with a unit in brackets if needed",
                )
            self.mapped[plain(title)] = meant

    def _meaning(self, meaning: object) -> Heading | None:
        if not isinstance(meaning, str):
            return None
        name, unit = _bare(meaning), _unit_in_brackets(meaning)
        sheets = (self.sheet, *PLANT_SHEETS, *BOOK_SHEETS)
        exact = name == "ignore" or any(name in sheet.fields for sheet in sheets)
        exact = exact or name in shop_vocabulary.ROUTINGS
        if name in vocabulary.CONVEYOR_COLUMNS:
            unit = unit or cells.measure_of(plain(meaning).removeprefix(name))
        if name == "demand":
            unit = unit or shop_vocabulary.without_period(meaning)[1]
        if exact and (unit or name == plain(meaning)):
            return Heading(name, unit)
        return heading(meaning) or stop_heading(meaning)

    def ignores(self, title: object) -> bool:
        """A heading may be named without its unit."""
        mapped = self.mapped.get(plain(title))
        named = bool(self._ignored) and not self._ignored.isdisjoint((plain(title), _bare(title)))
        return named or (mapped is not None and mapped.field == "ignore")

    def confirms(self, title: object) -> bool:
        return not self._confirmed.isdisjoint((plain(title), _bare(title)))

    def __call__(self, title: object) -> Heading | None:
        if title is None:
            return None
        if self.ignores(title):
            return Heading("ignore")
        own = (heading(title, self.sheet.index) if self.sheet.own else None) or heading(title)
        if meant := self.mapped.get(plain(title)):
            unit = meant.unit or (own and own.unit) or _unit_in_brackets(title)
            own = Heading(meant.field, unit or None, rank=-1)
        base = own.field.partition(":")[0] if own else ""
        return own if base in self.sheet.fields or base == "unit" else None

    def require_found(self, titles: Sequence[str], elsewhere: Iterable[object] = ()) -> None:
        """Refuses a mapped, ignored or confirmed heading that no sheet has."""
        if not (self.mapped or self._ignored or self._confirmed):
            return
        found = [*titles, *elsewhere]
        listed = f"one of {', '.join([shown(title) for title in titles if title][:12])}"
        for title in () if self._has_side_files else self.mapped.keys() - set(map(plain, found)):
            raise checks.refuse("the column to map", title, listed)
        known = {*map(plain, found), *map(_bare, found)}
        for title in () if self._has_side_files else self._ignored - known:
            raise checks.refuse("the column to ignore", title, listed)
        for title in self._confirmed - known:
            raise checks.refuse("the column to confirm", title, listed)

    def fields_in(self, row: Row) -> set[str]:
        return {meant.field for meant in map(self, row[:MAX_COLUMNS]) if meant}

    def header(self, rows: Sequence[Row]) -> tuple[int, int]:
        """How many fields the best row names, and its index. A cycle time counts double."""

        def score(row: Row) -> int:
            fields = self.fields_in(row)
            return len(fields) + (not fields.isdisjoint(("mean", "rate")))

        scores = [score(row) for row in rows[:HEADER_ROWS]] or [0]
        return max(scores), scores.index(max(scores))

    def score(self, rows: Sequence[Row]) -> int:
        return self.header(rows)[0]

    def holds_a_line(self, rows: Sequence[Row]) -> bool:
        """Whether the headings name a cycle time and at least two more of a line's figures."""
        fields = self.fields_in(rows[self.header(rows)[1]]) if rows else set()
        return len(fields & set(SERIES_FIELDS)) > 2 and not fields.isdisjoint(("mean", "rate"))


def _unit_in_brackets(title: object) -> cells.Unit | None:
    stated = re.search(r"[(\[] ?([^(\[]*?) ?[)\]]$", plain(title))
    return cells.unit_of(stated[1]) if stated else None
