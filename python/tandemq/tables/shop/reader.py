"""From a shop's sheets to its `Line`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...model.checks import shown
from ...model.errors import InputError
from ...model.line import Line
from ...model.route import Route
from ...model.station import Station
from ...model.units import DAY
from .. import sheets, unused, vocabulary
from ..cells import is_blank, name_in
from ..draft import Draft
from ..grid import HEADER_ROWS, Grid, Row, cell_at
from ..headers import Heading, is_money
from ..layout import ignoring
from ..options import ReadOptions
from ..plant import SheetReader, put_questions
from ..settings import Settings
from ..sheets import Book, Names, Sheet
from ..words import folded, name_key
from . import centres
from .headings import CENTRE_FIELDS, CENTRES, PARTS, ROUTINGS
from .parts import Part, Supply, ask_about_unrouted, gather
from .routings import Routings, in_use
from .steps import Operation, StepReader, is_flag, names_in, require_chains
from .table import Sheetful, ShopTable


def read_shop(book: Book, options: ReadOptions) -> Line:
    return _Reader(book, options).shop()


class _Reader:
    def __init__(self, book: Book, options: ReadOptions) -> None:
        self.book, self.beside, self.sheets = book, SheetReader(book, options), list[Sheetful]()
        self.settings = Settings(self.beside.table(sheets.SETTINGS), for_shop=True)
        self.options = self.beside.options = self.settings.options(options)
        self.beside.read_distributions()
        every = (*book.grids.values(), *book.parts, *book.unused, *book.planning)
        tops = [
            c for grid in every for row in ([grid.title], *grid.rows[:HEADER_ROWS]) for c in row
        ]
        self.routings = Routings(self._sheet(book.grids[ROUTINGS.name], ROUTINGS))
        titles = self.routings.sheet.titles
        numberless = [re.sub(r"\d+", " ", title) for title in titles]
        Names(self.options).require_found(titles, [*tops, *numberless])
        self.unit, self.warnings = self.routings.unit, list[str]()
        self.numbers = dict[str, tuple[float, ...]]()
        self.draft = Draft(self._centres(), self.options, self.beside.tables)

    def _sheet(self, grid: Grid, kind: Sheet) -> Sheetful:
        self.sheets.append(Sheetful(grid, kind, self.options, self.beside.labelled))
        return self.sheets[-1]

    def _centres(self) -> ShopTable:
        """Their own sheet, or else the first rows of the routings that say something of each."""
        blocks = self.routings.blocks
        if grid := self.book.grids.get(CENTRES.name):
            sheet = self._sheet(grid, CENTRES)
            sheet.best_key("name", {name for table in blocks for name in table.texts("name")})
            if any(folded(title) == "time efficiency" for title in sheet.titles):
                sheet.assume_minutes(("changeover", "teardown"))  # as Odoo does
            return sheet.table(sheet.meant, self.unit)
        sheet, found = self.routings.sheet, dict[tuple[str, ...], tuple[int, Row]]()
        meant = {k: m for k, m in self.routings.meant.items() if m.field in CENTRE_FIELDS}
        at = blocks[0].columns["name"].position
        meant = {k: m for k, m in meant.items() if m.field != "name"}
        for table in blocks:
            pairs = zip(table.texts("name"), table.texts("alternatives"), strict=True)
            seen = set()
            for (index, row), (cell, others) in zip(table.rows, pairs, strict=True):
                said = tuple(str(cell_at(row, k)) for k in meant)
                if (cell, others, said) in seen:
                    continue
                seen.add((cell, others, said))
                for name in names_in(cell):
                    own = [*row[:at], *[None] * (at - len(row)), name, *row[at + 1 :]]
                    found.setdefault((name, *said), (index, own))
                for name in () if is_flag(others) else names_in(others):
                    found.setdefault((name,), (index, [*[None] * at, name]))
        return sheet.table(meant | {at: Heading("name")}, self.unit, list(found.values()))

    def shop(self) -> Line:
        draft = self.draft
        for sheet in (sheets.STOPS, sheets.CREWS, sheets.CALENDAR):
            self.beside.table(sheet, unit=self.unit)
        try:
            routes = self._routes()
        except InputError:
            put_questions(draft, [*self._asked(), *self.beside.questions])
            raise
        put_questions(draft, [*self._asked(), *self.beside.questions, *self._unused(routes)])
        stations = []
        for station in draft.stations:
            with draft.table.located("", station.rows[0]):
                stations.append(Station(station.name, **station.fields))
        line = Line(
            stations, routes=routes, time_unit=self.unit, unit=self.options.unit, **draft.fields
        )
        told = [note for sheet in self.sheets for note in sheet.reading()]
        told += [note for table in draft.sheets.values() for note in table.ledger.notes]
        line._set(reading=tuple(dict.fromkeys((*told, *draft.notes))))
        line._set(warnings=tuple(self.warnings), _goal=draft.goal, _numbers=self.numbers)
        return line.with_uncertainty(draft.uncertainty) if draft.uncertainty else line

    def _asked(self) -> list[str]:
        return [
            q for sheet in self.sheets for table in sheet.tables for q in table.ledger.questions
        ]

    def _parts(self) -> dict[str, Part]:
        parts, routings, tables = dict[str, Part](), self.routings, []
        for grid in self.book.parts:
            sheet = self._sheet(grid, PARTS)
            if not routings.by_part and not any(m.field == "routing" for m in sheet.meant.values()):
                sheet.best_key("product", [part.name for part in parts.values()] or routings.keys)
            else:
                sheet.best_key("product", routings.keys if routings.by_part else ())
            table = sheet.table(sheet.meant, self.unit, in_use(sheet, sheet.meant))
            table.pass_over("status", None)
            names = table.texts("product")
            if "" in names:
                raise table.refuse("product", names.index(""), "the part")
            is_label = table.has("family") and folded(table.title("family")) == "family"
            if is_label and "Changeovers" not in self.book.grids:
                table.columns["key"] = table.columns.pop("family")
                sheet.meant[table.columns["key"].position] = Heading("key")
            gather(parts, table, names, links=True)
            tables.append(table)
        routings.settle_lot(any(table.has("lot") for table in tables))
        own = (
            {} if any(p.get("routing") for p in parts.values()) and not routings.by_part else parts
        )
        gather(own, routings.table, routings.row_keys, links=False)
        for part in parts.values() if own is not parts else ():
            if shared := own.get(name_key(part.get("routing") or part.name)):
                part.given = shared.given | part.given
        return parts

    def _routes(self) -> list[Route]:
        draft, routings = self.draft, self.routings
        reader = StepReader(draft, centres.read_centres(draft, self.settings))
        self.settings.apply(draft, self.beside.labelled)
        if rule := self.settings.text("rule"):
            draft.fields["rule"] = centres.rules_in(rule)
        parts = self._parts()
        operations = defaultdict[str, list[Operation]](list)
        for table, keys in zip(routings.blocks, routings.block_keys, strict=True):
            folded_keys = {key: name_key(key) for key in set(keys)}
            for key, operation in zip(keys, reader.operations(table), strict=True):
                operations[folded_keys[key]].append(operation)
        require_chains(routings.blocks[0], operations)
        supply = Supply(draft, parts.values(), self.settings.number("arrival_scv"))
        is_by_part = "Changeovers" in self.book.grids and not any(
            table.has("family") for sheet in self.sheets for table in sheet.tables
        )
        made, ranks, routes = dict[tuple[str, Any], Any](), dict[str, Any](), []
        for key, part in parts.items():
            named = None if routings.by_part else part.get("routing")
            key = name_key(named) if named else key
            if key not in operations:
                if named:
                    raise part.refuse("routing", "a routing that has operations")
                ask_about_unrouted(part)
                continue
            family = part.name if is_by_part else part.get("family")
            if (key, family) not in made:
                ranks[key], made[key, family] = zip(
                    *reader.steps(operations[key], family), strict=True
                )
            if None not in ranks[key]:
                self.numbers[part.name] = ranks[key]
            routes.append(supply.route(part, made[key, family]))
        families = dict.fromkeys(s.family for steps in made.values() for s in steps if s.family)
        self.beside.table(sheets.CHANGEOVERS, families, self.unit)
        centres.read_changeovers(draft, families)
        draft.fields["mix"] = supply.mix()
        self._check_hours(parts, routes)
        self._check_batches(routes)
        self._remark(routes, reader.assumes_scv)
        unsaid = [
            r.name for r in routes if not (r.arrivals or parts[name_key(r.name)].get("demand"))
        ]
        if unsaid and not supply.is_closed and any(part.get("demand") for part in parts.values()):
            self.warnings.append(
                f"No demand is given for {shown(unsaid)}, so they load no work centre. If that is "
                "meant, give them a demand of 0."
            )
        return routes

    def _check_hours(self, parts: dict[str, Part], routes: list[Route]) -> None:
        """Days of demand and the dates of orders depend on the hours. Rates by the hour do not."""
        table = self.draft.table
        is_told = table.has("hours per week", "schedule", "hours per day", "shifts", "days")
        if is_told or "hours_per_week" in self.settings.rows or not self.unit:
            return
        if any(centres.calendars_of(self.draft)):
            return
        demands = [demand for part in parts.values() if (demand := part.get("demand"))]
        is_daily = any(demand.unit and demand.unit.seconds >= DAY for demand in demands)
        is_to_order = "wip_limit" not in self.draft.fields and not any(r.arrivals for r in routes)
        if CENTRES.name not in self.book.grids and not table.has("servers"):
            self.warnings.append(
                "No work centres are given, so each is one machine that works round the clock, "
                "weekends too. If they are not, add a table Work centres with the columns "
                "'Work centre', 'Machines' and 'Hours per week'."
            )
        elif is_daily or is_to_order:
            self.warnings.append(
                "No working hours are given, so the shop works round the clock. If it does not, "
                "add a column 'Hours per week'."
            )
        else:
            self.draft.notes.append("Without working hours, the shop works round the clock")

    def _check_batches(self, routes: list[Route]) -> None:
        table = self.draft.table
        ovens = {s.name for s in self.draft.stations if s.fields.get("batch", 1) > 1}
        there = [s for r in routes if ovens and r.lot > 1 for s in r.steps if s.station in ovens]
        if there and not (table.columns["batch"].mapped or "lots" in folded(table.title("batch"))):
            advice = "give the lots that fit in a column 'Lots per batch'"
            table.propose("batch", "may count lots or pieces", "it counts lots", advice)
        first = self.routings.blocks[0]
        if any(step.per == "piece" for step in there) and not first.has("basis"):
            finding = f"has a time a piece at {shown(min(ovens))}, which serves batches"
            advice = "write 'lot' beside it in a column Per"
            first.propose("name", finding, "a batch takes that times its lot size", advice)

    def _remark(self, routes: list[Route], assumes_scv: bool) -> None:
        draft = self.draft
        if assumes_scv:
            draft.notes.append(f"The given SCV of {self.options.scv:g} stands in for run times")
        idle = [route.name for route in routes if not route.arrivals]
        if idle and "wip_limit" not in draft.fields:
            draft.notes.append(f"Without demand, and so made only to orders: {shown(idle)}")
        rules = (draft.fields.get("rule"), *(s.fields.get("rule") for s in draft.stations))
        if len({route.priority for route in routes}) > 1 and not any(rules):
            self.warnings.append(
                "The parts have priorities, but lots are served first come, first served. To serve "
                "the highest first, give the setting Rule the value priority."
            )

    def _unused(self, routes: list[Route]) -> Iterator[str]:
        draft = self.draft
        for sheet in self.sheets:
            yield from sheet.questions()
        for table in draft.sheets.values():
            if table is not self.settings.sheet:
                yield from unused.questions_of(draft, table)
        names = {route.name for route in routes} if self.book.unused else set()
        for grid in self.book.unused:
            title, every = folded(grid.title), [c for row in grid.rows for c in row]
            if draft.table.names.ignores(grid.title) or is_money(grid.title):
                continue
            texts = [name_in(cell) for cell in every if not is_blank(cell)]
            is_about = any(text in names or draft.find(text) for text in texts)
            may_flow = is_about or re.search(rf"{vocabulary.FLOW_WORDS}|hours|calend|demand", title)
            is_note = re.fullmatch(vocabulary.NOTES, title)
            if may_flow and not is_note and any(map(unused.holds_number, every)):
                yield (
                    f"sheet {shown(grid.title)} may change the flow, but is not used. If it is "
                    "part of the shop, call it Work centres, Parts, Stops, Changeovers, Crews, "
                    f"Calendar or Orders; or go on without it with {ignoring(grid.title)}"
                )
