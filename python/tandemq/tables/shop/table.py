"""A shop's table: its columns by what they hold, and its cells read once for each spelling."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...model import checks
from ...model.checks import shown
from ...model.errors import InputError
from ...model.units import SECONDS, TimeUnit
from .. import cells, headers, shop_vocabulary as words, vocabulary
from ..cells import Quantity, is_blank, name_in
from ..grid import MAX_COLUMNS, Grid, Row, cell_at, too_large
from ..headers import Heading
from ..layout import Column, Layout, ignoring, mapping, take_row_of_units
from ..options import ReadOptions
from ..rows import Rows, is_summary, unmerged
from ..sheets import Sheet
from ..unused import holds_number, is_aside
from ..values import Table
from ..words import NO, YES, folded, name_key, plain
from .headings import ROUTINGS, ShopNames

_SAMPLE = 200  # cells by which a column is judged
_PLAIN = {mark: re.compile(rf"\d{{1,15}}(?:[{mark}]\d{{1,20}})?") for mark in ".,"}
_FLAGS = YES | NO | {"0", "1"}


class ShopTable(Table):
    """Several may lie over one grid: one for each operation across a row, say."""

    def __init__(
        self,
        layout: Layout,
        sheet: Sheet,
        options: ReadOptions,
        unit: TimeUnit | None,
        labelled: Mapping[str, str],
        rows: list[tuple[int, Row]],
    ) -> None:
        self._given, self._known = rows, dict[tuple[str, object, Any], Quantity | None]()
        self._converted = dict[tuple[str, Quantity, int], float]()
        super().__init__(layout, sheet, options, unit, labelled)
        for field in ("lot time", "labour") if self.unit is None else ():
            if self.has(field):
                units = (self.stated(field), *(q.unit for q in self._parsed(field) if q))
                size = next((each.seconds for each in units if each), None)
                self.unit = self.unit or next((u for u in SECONDS if SECONDS[u] == size), None)

    def _found_rows(self) -> Rows:
        return Rows(self._given)

    def _quantity(self, field: str, index: int, cell: object, beside: object) -> Quantity | None:
        if type(beside) is str:
            beside = words.UNIT_CODES.get(beside.lower(), beside)
        if type(cell) not in (str, int, float) or not isinstance(beside, str | None):
            return super()._quantity(field, index, cell, beside)
        if (key := (field, cell, beside)) in self._known:
            return self._known[key]
        is_text = type(cell) is str
        if not is_text or (self._decimal and _PLAIN[self._decimal].fullmatch(str(cell))):
            value = Quantity(float(str(cell).replace(",", ".")))
            found: Quantity | None = (
                value if is_blank(beside) else self._with_unit(field, index, value, beside)
            )
        else:
            found = super()._quantity(field, index, cell, beside)
        if (field, index) not in self.spelt:
            self._known[key] = found
        return found

    def converted(self, field: str, index: int, found: Quantity, power: int = 1) -> float:
        if (key := (field, found, power)) not in self._converted:
            self._converted[key] = super().converted(field, index, found, power)
        return self._converted[key]

    def positions(self) -> set[int]:
        """Of the columns that were read, or found to change nothing."""
        done = self.ledger.used | {f for f, advice in self.ledger.passed.items() if advice is None}
        both = (self.columns, self.layout.unit_columns)
        return {each[field].position for each in both for field in done & each.keys()}


class Sheetful:
    """A grid with its headings found.

    Attributes:
        rows: each one's index in the grid and its cells, without totals and repeated headings.
        meant: what the heading at each position says.
        tables: those that were laid over it.
    """

    def __init__(
        self, grid: Grid, sheet: Sheet, options: ReadOptions, labelled: Mapping[str, str]
    ) -> None:
        self.grid, self.sheet, self.options, self._labelled = grid, sheet, options, labelled
        self.names, self.tables = ShopNames(options, sheet), list[ShopTable]()
        if not any(map(any, grid.rows)):
            raise InputError(f"{self.on}there is nothing; give headings and rows, or leave it out")
        if max(map(len, grid.rows)) > MAX_COLUMNS:
            raise too_large()
        top = self.names.header(grid.rows)[1] if grid.delimiter else 0
        heads = grid.rows[top]
        below = [k for k in range(top + 1, len(grid.rows)) if not all(map(is_blank, grid.rows[k]))]
        self._layout = layout = Layout(grid, top, below)
        titles = [("" if c is None else " ".join(str(c).split()), self.names(c)) for c in heads]
        take_row_of_units(layout, titles, self.names)
        self.titles = [title or f"column {k + 1}" for k, (title, _) in enumerate(titles)]
        self.meant = {k: meant for k, (_, meant) in enumerate(titles) if meant}
        layout.columns = {str(k): Column(k, "") for k in self.meant}
        self.rows = [
            (index, row)
            for index, row in unmerged(layout).items()
            if row[:2] != heads[:2] and not self._is_aside(index, row)
        ]
        width = max((len(row) for _, row in self.rows), default=0)
        self.titles += [f"column {k + 1}" for k in range(len(heads), width)]

    def _is_aside(self, index: int, row: Row) -> bool:
        """A total, or a remark below or between the rows."""
        grid, width = self.grid, len(self.grid.rows[self._layout.top])
        if len(row) > width and grid.delimiter != "sheet" and any(row[width:]):
            raise InputError(
                f"{self.on}row {index + grid.first_row} has {len(row)} cells under {width} "
                f"headings; put quotes around a cell that holds {grid.delimiter!r}"
            )
        if len(row) > 2 and row[0] and row[1] and row[2] and index != self._layout.below[-1]:
            return False
        first, *rest = (cell for cell in row if not is_blank(cell))
        if not isinstance(first, str) or cells.is_quoted(first):
            return False
        is_remark = not rest and (":" in first or first[0] in "#*" or len(first.split()) > 4)
        stands_out = len(rest) + 1 < width or index == self._layout.below[-1]
        sums_up = is_summary(first) and stands_out and all(map(holds_number, rest))
        return is_remark or (sums_up and bool(re.search("total|sum|gesamt", folded(first))))

    @property
    def on(self) -> str:
        return f"sheet {shown(self.grid.title)}, " * bool(self.grid.title)

    def distinct(self, position: int, most: int | None = None) -> list[object]:
        """The filled cells of a column, or of its top rows, each once."""
        column = (cell_at(row, position) for _, row in self.rows[:most])
        found = {cell if type(cell) is str else repr(cell): cell for cell in column}
        return [cell for cell in found.values() if not is_blank(cell)]

    def _holds_numbers(self, position: int) -> bool:
        sample = (self.distinct(position, _SAMPLE) or self.distinct(position))[:_SAMPLE]
        return 2 * sum(cells.rough_number(cell) is not None for cell in sample) > len(sample)

    def settle_by_content(self, meant: dict[int, Heading]) -> dict[int, Heading]:
        """What a routing's columns are, where a heading can mean two things."""
        meant, fields = dict(meant), [each.field for each in meant.values()]
        titles = list(map(folded, self.titles))
        if {"group", "group counter"} <= set(titles):  # SAP's two numbers of a routing
            meant.setdefault(titles.index("group"), Heading("routing"))
        if {"sequence", "operation"} <= set(titles):  # SAP's Sequence 0 holds all operations
            outer, inner = titles.index("sequence"), titles.index("operation")
            if len(self.distinct(outer)) == 1 and self._holds_numbers(inner):
                meant |= {outer: Heading("key"), inner: Heading("sequence")}
        for k, each in meant.items():
            title, new = folded(self.titles[k]), each.field
            if each.rank < 0:
                continue
            if each.field == "name" and re.fullmatch(r"(machine|maschine|maquina)( ?\(.*)?", title):
                is_time = fields.count("name") > 1 and "mean" not in fields
                new = "mean" if is_time and self._holds_numbers(k) else new
            elif each.field == "operation" and self._holds_numbers(k) and "sequence" not in fields:
                new = "sequence" if "name" in fields or "key" in fields else new
            elif each.field == "sequence" and self.distinct(k, _SAMPLE):
                numbered = any(re.search(r"\d", str(cell)) for cell in self.distinct(k, _SAMPLE))
                new = new if numbered else "operation"
            elif title.startswith("fixed time") and set(map(plain, self.distinct(k))) <= _FLAGS:
                new = "basis"
            elif each.field == "demand" and not each.unit and "demand" not in title:
                new = "single" if set(map(plain, self.distinct(k))) <= {"1", "1.0"} else new
            elif each.field == "servers" and set(map(plain, self.distinct(k))) <= {"0", "1"}:
                new = "single"  # Epicor's machines for the operation, not those of its work centre
            elif title == "no." and "routing" in fields:  # in Business Central, what Type says
                new, each = "name", each._replace(rank=0)
                meant |= {p: m._replace(rank=50) for p, m in meant.items() if m.field == "name"}
            if new != each.field:
                unit = each.unit or headers.parts_of(title)[1]
                meant[k] = each._replace(field=new, unit=unit if unit and unit.seconds else None)
        return meant

    def assume_minutes(self, fields: Collection[str]) -> None:
        for k, each in self.meant.items():
            is_bare = each.field in fields and not each.unit
            if is_bare and all(_PLAIN["."].fullmatch(str(cell)) for cell in self.distinct(k)):
                self.meant[k] = each._replace(unit=cells.unit_of("min"))

    def best_key(self, field: str, wanted: Collection[str]) -> None:
        """Of the columns that may name the rows, takes the one that has most of these names."""
        keys = set(map(name_key, wanted))

        def merit(k: int) -> tuple[bool, int, bool, int]:
            found = len(keys & {name_key(name_in(cell)) for cell in self.distinct(k)})
            return self.meant[k].rank < 0, found, self.meant[k].field == field, -self.meant[k].rank

        able = [k for k, meant in self.meant.items() if meant.field in (field, "key")]
        if not able:
            what = "part" if field == "product" else "work centre"
            raise InputError(
                f"{self.on}none of the columns {shown(self.titles)} names the {what}; name one so, "
                f"or map it, as with {mapping('HEADING', field)}"
            )
        best = max(able, key=merit) if len(able) > 1 else able[0]
        self.meant |= {k: Heading(field if k == best else "key") for k in able}

    def table(
        self,
        meant: Mapping[int, Heading],
        unit: TimeUnit | None,
        rows: list[tuple[int, Row]] | None = None,
    ) -> ShopTable:
        layout = replace(self._layout, columns={}, unit_columns={}, labels=[], unused=[])
        units = {}
        for k, each in sorted(meant.items(), key=lambda entry: entry[1].rank):
            column = Column(k, self.titles[k], each.unit, each.rank < 0)
            kind = self.sheet.fields[each.field].kind if each.field in self.sheet.fields else ""
            if vocabulary.base(each.field) == "unit":
                units[column] = each.field.partition(":")[2]
            elif kind and (kind == "text" or column.mapped or not headers.is_money(column.title)):
                rival = layout.columns.get(each.field)
                if each.strange and kind != "text":
                    continue  # and so it is asked about
                if not rival or not (self.distinct(rival.position, _SAMPLE) or rival.mapped):
                    layout.columns[each.field] = column
        self._attach(layout, units)
        table = ShopTable(
            layout,
            self.sheet,
            self.options,
            unit,
            self._labelled,
            self.rows if rows is None else rows,
        )
        self.tables.append(table)
        return table

    def _attach(self, layout: Layout, units: dict[Column, str]) -> None:
        """Each to the time that its heading names, or beside it. A lone one holds for all."""
        timed = {
            column.position: field
            for field, column in layout.columns.items()
            if self.sheet.fields[field].kind in ("time", "rate") or field == "queue"
        }
        bare = [column.position for column, owner in units.items() if not owner]
        side = max((-1, 1), key=lambda side: sum(k + side in timed for k in bare))
        for column, owner in units.items():
            codes = [plain(cell) for cell in self.distinct(column.position)]
            found = [cells.unit_of(words.UNIT_CODES.get(code, code)) for code in codes]
            if not owner and not any(unit and unit.kind != "count" for unit in found):
                continue  # it is the part's unit of measure
            if owner := owner or timed.get(column.position + side, ""):
                layout.unit_columns.setdefault(owner, column)
            if len(units) == 1 and not units[column] and self.sheet is ROUTINGS:
                for field in timed.values():
                    if not layout.columns[field].unit and field not in ("demand", "rate"):
                        layout.unit_columns.setdefault(field, column)

    def left_out(self) -> list[int]:
        read = set[int]().union(*(table.positions() for table in self.tables))
        return [k for k in range(len(self.titles)) if k not in read]

    def questions(self) -> Iterator[str]:
        """About each column that nothing read, unless it is plain that it changes no flow."""
        for k in self.left_out():
            title = self.titles[k]
            if not self.names.ignores(title) and (reason := self._why_it_matters(k)):
                sheet = f" of sheet {shown(self.grid.title)}" * bool(self.grid.title)
                yield (
                    f"column {shown(title)}{sheet} {reason}, but is not used. If it has one of the "
                    f"manual's meanings, give {mapping(title, 'MEANING')}; or go on without it "
                    f"with {ignoring(title)}"
                )

    def _why_it_matters(self, position: int) -> str:
        title, filled = self.titles[position], self.distinct(position)
        text = folded(re.sub("(?<=[a-z])(?=[A-Z])|_", " ", title))
        sample, meant = filled[:_SAMPLE], self.meant.get(position)
        field = vocabulary.base(meant.field) if meant else ""
        nothing = {"single": {0, 1}, "whole": {0, 100}}.get(field, {0})
        if all(folded(cell) in NO or cells.rough_number(cell) in nothing for cell in sample):
            return ""
        if field in ("key", "unit", "operation", "queue") or self._follows(position, field):
            return ""
        has_numbers = any(map(holds_number, sample))
        is_flag = not YES.isdisjoint(map(folded, sample))
        if re.fullmatch(vocabulary.NOTES, text) or headers.is_money(title):
            return ""
        said = " ".join((text, *map(folded, sample[:9])))
        if re.search(words.OUTSIDE, said) and "id" not in text.split() and len(filled) < 9:
            return "may tell of work that is done outside"
        is_partial = len(filled) > 1 or any(is_blank(cell_at(r, position)) for _, r in self.rows)
        if is_partial and re.search(words.EXPIRY, text):
            return "may tell of rows that no longer hold"
        is_kind = re.search(r"\b(?:type|kind|category|priority)\b", text) and is_partial
        if is_kind and re.search(rf"{vocabulary.ALTERNATIVE}|rework|secondary", said):
            return "may tell of operations that not every lot passes"
        if field and (has_numbers or field != "status"):
            return "may change the flow"
        may_flow = re.search(vocabulary.FLOW_WORDS, text)
        if re.search(words.BOOKKEEPING, text) or is_aside(title):
            return ""
        if len(filled) == 1 and not (has_numbers or is_flag) and headers.is_identifier(title):
            return ""
        if re.search(r"calend|kalend|\btool|fixture|werkzeug", text) and len(filled) > 1:
            return "may change the flow"
        if headers.is_identifier(title) and not may_flow:
            return ""
        is_bare = title.startswith(("column ", "Unnamed")) and len(filled) == len(self.rows)
        if is_bare and [cells.rough_number(c) for c in sample[:3]] in ([0, 1, 2], [1, 2, 3]):
            return ""
        return "holds numbers" if has_numbers else "may change the flow" * bool(may_flow or is_flag)

    def _follows(self, position: int, field: str) -> bool:
        """Whether it is another name of what was read, such as a part's or a work centre's."""
        for table in self.tables if field in ("name", "product", "routing", "sequence") else ():
            if own := table.columns.get(field):
                seen: dict[str, str] = {}
                pairs = ((cell_at(r, own.position), cell_at(r, position)) for _, r in table.rows)
                return all(
                    seen.setdefault(str(name), str(other)) == str(other)
                    for name, other in pairs
                    if not is_blank(other)
                )
        return False

    def reading(self) -> Iterator[str]:
        told: dict[int, str] = {}
        for table in self.tables:
            for field in table.ledger.used & table.columns.keys():
                remark = table.ledger.remarks.get(field)
                meaning = self.sheet.fields[field].meaning + f", {remark}" * bool(remark)
                told[table.columns[field].position] = meaning
        where = f"{shown(self.grid.title)}, " * bool(self.grid.title)
        yield from (f"{where}{shown(self.titles[k])}: {told[k]}" for k in sorted(told))
        if ignored := [shown(self.titles[k]) for k in self.left_out() if self.distinct(k, _SAMPLE)]:
            yield f"{where}{'i' if where else 'I'}gnored: {', '.join(ignored)}"
        yield from (note for table in self.tables for note in table.ledger.notes)


def positive(table: Table, field: str, allowed: checks.Range) -> list[Any]:
    """The counts, with None for the 0 that planning systems write for nothing."""
    return [count or None for count in table.counts(field, replace(allowed, also=(0,)))]
