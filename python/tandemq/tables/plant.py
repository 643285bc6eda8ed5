"""From tables to a plant. No figure is invented: what is missing or unclear is asked for."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from ..model import checks
from ..model.checks import shown
from ..model.errors import DeadlockError, InputError
from ..model.line import Line
from ..model.link import Link
from ..model.station import Station
from . import sheets, unused
from .buffers import BufferCell, read_buffers
from .calendars import read_calendars
from .cells import is_blank
from .containers import add_loops, read_containers
from .conveyors import MeasureCell, read_controls
from .crews import Crews
from .draft import Draft, Goal
from .grid import HEADER_ROWS, Grid
from .grouping import group_rows
from .layout import Column, find_layout, ignoring, mapping, require_cycle_time, require_no_near_miss
from .lots import read_lots, settle_headings
from .options import ReadOptions
from .products import product_names, read_changeovers, read_products
from .quality import read_quality
from .routing import route, set_joins, set_splits
from .services import read_services
from .settings import Settings
from .sheets import STATIONS, Book, Names, Sheet
from .stops import read_stops
from .values import Table
from .vocabulary import BUFFERS, base

_MOST_QUESTIONS = 8


class Reading(NamedTuple):
    """A line, and the cells that give its buffers."""

    line: Line
    buffers: list[BufferCell | MeasureCell]


def line_of(grid: Grid, **options: Any) -> Line:
    """The line of one table. The options are those of `Line.from_table`."""
    return read_plant(Book({"Stations": grid}), ReadOptions(**options)).line


def read_plant(book: Book, options: ReadOptions, **line_options: Any) -> Reading:
    """The line has a `reading` that tells how each column was read."""
    reader = SheetReader(book, options)
    settings = Settings(reader.table(sheets.SETTINGS))
    options = reader.options = settings.options(options)
    reader.read_distributions()
    draft = Draft(reader.stations(), options, reader.tables)
    for sheet in (sheets.LINKS, sheets.STOPS, sheets.CREWS, sheets.CALENDAR):
        reader.table(sheet, unit=draft.table.unit)
    reader.table(
        sheets.CHANGEOVERS, reader.products or draft.table.texts("product"), draft.table.unit
    )
    reader.drop_empty(draft.table)
    try:
        buffers = _read_topics(draft, settings, reader.labelled)
        loops = read_containers(draft)
    except InputError:
        put_questions(draft, reader.questions)  # what is refused may follow from what is still open
        raise
    tables = [
        table for table in (draft.table, *draft.sheets.values()) if table is not settings.sheet
    ]
    others = (grid for grid in book.unused if not draft.table.names.ignores(grid.title))
    put_questions(
        draft,
        [
            *reader.questions,
            *(question for table in tables for question in unused.questions_of(draft, table)),
            *filter(None, (unused.sheet_question(draft, grid) for grid in others)),
        ],
    )
    add_loops(draft, loops)
    line = _built(draft, line_options)
    draft.goal.unclear_demand = unused.unclear_demand(draft.table)
    line._set(reading=_reading(draft), warnings=_warnings(draft.goal))
    line._set(_goal=draft.goal)  # for `goal_of`
    return Reading(line.with_uncertainty(draft.uncertainty) if draft.uncertainty else line, buffers)


def put_questions(draft: Draft, others: list[str]) -> None:
    own = (
        question
        for table in (draft.table, *draft.sheets.values())
        for question in table.ledger.questions
    )
    if questions := list(dict.fromkeys((*own, *others))):
        text = ". Also, ".join(questions[:_MOST_QUESTIONS])
        grid = draft.table.layout.grid
        if grid.title or grid.delimiter == "sheet":
            text += ". A flag's name and value in a row of the sheet Settings answer for good"
        raise InputError(text) from None


def _read_topics(
    draft: Draft, settings: Settings, labelled: dict[str, str]
) -> list[BufferCell | MeasureCell]:
    group_rows(draft)
    settle_headings(draft)
    route(draft)
    set_splits(draft)
    read_quality(draft)
    read_lots(draft)
    set_joins(draft)
    read_products(draft)
    read_services(draft)
    read_controls(draft)
    read_changeovers(draft)
    crews = Crews(draft)
    crews.read_operators()
    read_stops(draft, crews.repairers(draft.table), crews.repairers(draft.sheets.get("Stops")))
    crews.finish()
    read_calendars(draft, settings.dated())
    _read_takt(draft)
    settings.apply(draft, labelled)
    return read_buffers(draft)


class SheetReader:
    """`tables` has each sheet beside the stations, once it is read."""

    def __init__(self, book: Book, options: ReadOptions) -> None:
        self.book, self.options = book, options
        self.tables, self.labelled = dict[str, Table](), dict[str, str]()
        self.products, self.questions = list[str](), list[str]()

    def _on(self, grid: Grid) -> AbstractContextManager[None]:
        return checks.located(f"sheet {shown(grid.title)}") if grid.title else nullcontext()

    def table(self, sheet: Sheet, named: Collection[str] = (), unit: Any = None) -> Table | None:
        grid, names = self.book.grids.get(sheet.name), Names(self.options, sheet)
        if grid is None or names.ignores(grid.title):
            return None
        if all(is_blank(cell) for row in grid.rows for cell in row):
            return None
        if sheet is sheets.SETTINGS and names.score(grid.rows) < 2:  # it needs no headings
            rows = [("Setting", "Value"), *grid.rows]
            grid = dataclasses.replace(grid, rows=rows, first_row=grid.first_row - 1, merged={})
        with self._on(grid):
            layout = find_layout(grid, names, named=[name for name in named if name])
        if not layout.below and sheet is not sheets.LINKS:
            return None
        fields = set(map(base, layout.columns))
        if missing := [need for need in map(str.split, sheet.needs) if fields.isdisjoint(need)]:
            wanted = sheet.fields[missing[0][0]].meaning
            self.questions.append(
                f"no column of sheet {shown(grid.title)} gives {wanted}; add one, or go on without "
                f"the sheet with {ignoring(grid.title)}"
            )
            return None
        self.tables[sheet.name] = Table(layout, sheet, self.options, unit, self.labelled)
        return self.tables[sheet.name]

    def read_distributions(self) -> None:
        if table := self.table(sheets.DISTRIBUTIONS):
            for label, part in zip(table.texts("label"), table.texts("distribution"), strict=True):
                self.labelled[label] = self.labelled.get(label, "") + part

    def stations(self) -> Table:
        """Products may have columns among the stations, and stations among the products."""
        book, grid = self.book, self.book.grids["Stations"]
        self.products = product_names(self.table(sheets.PRODUCTS))
        others = [
            each
            for each in (*book.grids.values(), *book.unused, *book.planning)
            if each is not grid
        ]
        elsewhere = [
            c for each in others for row in ([each.title], *each.rows[:HEADER_ROWS]) for c in row
        ]
        if self.options.ignore or self.options.confirm:  # which may name a row of totals
            elsewhere += [cell for row in grid.rows for cell in row[:3] if not is_blank(cell)]
        with self._on(grid):
            layout = find_layout(grid, Names(self.options), elsewhere, self.products)
            unused.refuse_log(layout)
            if not self.products:
                require_cycle_time(layout)
            require_no_near_miss(layout)
        table = Table(layout, STATIONS, self.options, labelled=self.labelled)
        if not len(table):
            raise InputError("there are headings but no stations; give a row per station")
        if products := self.table(sheets.PRODUCTS, table.texts("name"), table.unit):
            table.unit = products.unit
        return table

    def drop_empty(self, stations: Table) -> None:
        """An empty sheet Links means stations without links only if nothing else links them."""
        for name, table in list(self.tables.items()):
            if not len(table) and (name != "Links" or stations.has(*BUFFERS, "next", "previous")):
                del self.tables[name]


def _read_takt(draft: Draft) -> None:
    table = draft.table
    try:
        takts = set(table.times("takt", checks.TIME)) - {None}
    except InputError:
        takts = set()
    if len(takts) == 1:
        draft.goal.takt = takts.pop()
    elif "takt" in table.columns:
        table.pass_over("takt")


def _built(draft: Draft, line_options: dict[str, Any]) -> Line:
    names = [station.name for station in draft.stations]
    in_a_row = [(link.source, link.target) for link in draft.links] == [
        (k, k + 1) for k in range(len(names) - 1)
    ]
    plain = all(link.fields.keys() <= {"buffer", "transit"} for link in draft.links)
    links = None
    if in_a_row and plain and "Links" not in draft.sheets:
        for link in draft.links:
            draft.stations[link.target].fields |= link.fields
    else:
        links = [
            Link(names[link.source], names[link.target], **link.fields) for link in draft.links
        ]
    stations = []
    for station in draft.stations:
        with draft.table.located("", station.rows[0]):
            stations.append(Station(station.name, **station.fields))
    fields = {"links": links, "time_unit": draft.table.unit, **draft.fields, **line_options}
    try:
        return Line(stations, **fields)
    except DeadlockError as error:
        if not any("batch" in station.fields for station in draft.stations):
            raise
        title = draft.table.title("batch")
        raise DeadlockError(
            f"{draft.table.column_name('batch')} was read as jobs that are served together. If it "
            f"is the lot between two changeovers, give {mapping(title, 'lot')}, or go on without "
            f"it with {ignoring(title)}; if not, {error}"
        ) from None


def _titles(columns: list[Column]) -> str:
    return ", ".join(shown(column.title) for column in columns)


def _reading(draft: Draft) -> tuple[str, ...]:
    table, told = draft.table, []
    read = sorted(
        table.ledger.used & table.columns.keys(), key=lambda name: table.columns[name].position
    )
    for name in read:
        kind, _, owner = table.ledger.meanings.get(name, name).partition(":")
        remark = table.ledger.remarks.get(name)
        meaning = STATIONS.fields[kind].meaning + f" ({owner})" * bool(
            owner and kind not in ("handling", "extra time", "attended")
        )
        told.append(f"{shown(table.title(name))}: {meaning}{f', {remark}' if remark else ''}")
        if unit := table.layout.unit_columns.get(name):
            told.append(f"{shown(unit.title)}: the unit of {shown(table.title(name))}")
    if ignored := unused.left_out(table):
        told.append(f"Ignored: {_titles(ignored)}")
    told += table.ledger.notes
    for name, sheet in draft.sheets.items():
        columns = sorted(sheet.columns[field] for field in sheet.ledger.used & sheet.columns.keys())
        ignored = unused.left_out(sheet)
        if name != "Settings":
            rows = f"{len(sheet)} row{'s' * (len(sheet) != 1)} of {_titles(columns)}"
            rest = f"; ignored: {_titles(ignored)}" if ignored else ""
            told.append(f"Sheet {shown(sheet.layout.grid.title)}: {rows}{rest}")
        told += sheet.ledger.notes
    return tuple(dict.fromkeys((*told, *draft.notes)))


def _warnings(goal: Goal) -> tuple[str, ...]:
    """No figure depends on this, since `demand_of` asks."""
    if not goal.unclear_demand:
        return ()
    return (
        f"The output is not compared with column {shown(goal.unclear_demand)}. Give it per hour, "
        "shift, day or week, as in 'Demand (per day)'.",
    )
