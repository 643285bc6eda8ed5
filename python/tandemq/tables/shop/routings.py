"""The layout of a sheet of routings: which rows are operations, and of which part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby

from ...model.checks import shown
from ...model.errors import InputError
from .. import shop_vocabulary as words
from ..cells import is_blank, name_in, unit_of
from ..grid import Row, cell_at
from ..headers import Heading
from ..layout import mapping
from ..words import NO, folded, phrases
from .headings import TIMES
from .table import Sheetful, ShopTable
from .times import basis_of

_OUT_OF_USE = NO | phrases(
    "0, closed, inactive, obsolete, deleted, archived, cancelled, disabled, under development, "
    "draft, inaktiv, gesperrt, gelöscht"
)


def in_use(sheet: Sheetful, meant: Mapping[int, Heading]) -> list[tuple[int, Row]]:
    """The rows that no status takes out of use."""
    rows = sheet.rows
    for k in (k for k, each in meant.items() if each.field == "status"):
        out = {str(cell) for cell in sheet.distinct(k) if folded(cell) in _OUT_OF_USE}
        rows = [entry for entry in rows if str(cell_at(entry[1], k)) not in out] or rows
    return rows


class Routings:
    """
    Attributes:
        table: all rows, for what they say of the parts. `row_keys` has each one's part or routing.
        blocks: the rows that are operations; one table for each if they run across the row.
        by_part: whether the keys are parts, and not routings that parts refer to.
    """

    def __init__(self, sheet: Sheetful) -> None:
        self.sheet = sheet
        across = sheet.names.across(sheet.titles)
        taken = {k for group in across for k in group}
        self.meant = sheet.settle_by_content(
            {k: m for k, m in sheet.meant.items() if k not in taken}
        )
        if not {"product", "routing"} & {each.field for each in self.meant.values()}:
            key = min(self.meant, key=lambda k: (self.meant[k].field != "key", self.meant[k].rank))
            self.meant[key] = Heading("product")
        groups = [self._with_centre(group) for group in across or [self.meant]]
        sheet.meant |= self.meant | {k: each for group in groups for k, each in group.items()}
        fields = {each.field for each in self.meant.values()}
        self.by_part, unit = "product" in fields, sheet.options.time_unit
        key_field = "product" if self.by_part else "routing"
        if fields & {"hours factor"} or self._has_standards():
            unit = unit or "h"
        if not sheet.rows:
            raise InputError(f"{sheet.on}there are headings but no operations; give a row for each")
        own = {k: m for k, m in self.meant.items() if m.field in (*words.OF_PARTS, "version")}
        keys = self._keys(sheet.table(own, unit), key_field)
        rows = self._rows_in_use(keys)
        self.blocks = list[ShopTable]()
        for group in groups:
            self.blocks.append(self._block(group, rows, unit))
            unit = self.blocks[-1].unit
        self.unit = unit
        self.table = self.blocks[0]
        if across or len(self.table) < len(rows):
            self.table = sheet.table(self.meant, unit, rows)
        self.row_keys = [keys[index] for index, _ in self.table.rows]
        self.block_keys = [[keys[index] for index, _ in table.rows] for table in self.blocks]
        self.keys = set(self.row_keys)
        for field in ("routing", "version") if self.by_part else ("version",):
            self._require_one(field)
        self._ask_about_kinds()

    def _has_standards(self) -> bool:
        bases = (k for k, each in self.meant.items() if each.field == "basis")
        return any(
            basis.unit
            for k in bases
            for c in self.sheet.distinct(k)
            if (basis := basis_of(name_in(c)))
        )

    def _with_centre(self, meant: dict[int, Heading]) -> dict[int, Heading]:
        """Without a column of work centres, the operations go by their names."""
        sheet, fields = self.sheet, {each.field for each in meant.values()}
        if fields.isdisjoint(TIMES):
            raise InputError(
                f"{sheet.on}none of the columns {shown(sheet.titles)} is a run time; name one so, "
                f"or map it, as with {mapping('HEADING', 'run time (min)')}"
            )
        for k, each in meant.items() if "name" not in fields else ():
            if each.field == "operation":
                meant[k] = Heading("name")
                return meant
        if "name" not in fields:
            raise InputError(
                f"{sheet.on}none of the columns {shown(sheet.titles)} names the work centre; name "
                f"one so, or map it, as with {mapping('HEADING', 'work centre')}"
            )
        return meant

    def _keys(self, table: ShopTable, field: str) -> dict[int, str]:
        """By the row's index. A part that is named once holds for the rows below it."""
        names = table.texts(field)
        given = list(filter(None, names))
        is_once = len(set(given)) == len(list(groupby(given)))
        for row, name in enumerate(names if len(given) < len(names) else ()):
            if not name and not (row and is_once):
                raise table.refuse(field, row, f"the {'part' if self.by_part else 'routing'}")
            names[row] = name or names[row - 1]
        self._unnamed = {
            i for (i, _), name in zip(table.rows, table.texts(field), strict=True) if not name
        }
        return {index: name for (index, _), name in zip(table.rows, names, strict=True)}

    def _rows_in_use(self, keys: dict[int, str]) -> list[tuple[int, Row]]:
        """The rows below a part's first share its status."""
        kept, rows, is_kept = {index for index, _ in in_use(self.sheet, self.meant)}, [], True
        for index, row in self.sheet.rows:
            is_kept = is_kept if index in self._unnamed else index in kept
            if is_kept and index in kept:
                rows.append((index, row))
        table = self.sheet.tables[0]
        table.pass_over("status", None)
        if len(rows) < len(keys):
            table.ledger.notes.append(
                f"{len(keys) - len(rows):,} rows are not in use, by their status"
            )
        return rows

    def _block(
        self, meant: dict[int, Heading], rows: list[tuple[int, Row]], unit: str | None
    ) -> ShopTable:
        needed = ("name", "sequence", "changeover", *TIMES)
        figures = [k for k, each in meant.items() if each.field in needed]
        filled = [e for e in rows if not all(is_blank(cell_at(e[1], k)) for k in figures)]
        if any(each.field == "hours factor" for each in meant.values()):
            timed = (k for k, m in meant.items() if m.field in (*TIMES, "changeover", "move"))
            meant = meant | {k: meant[k]._replace(unit=unit_of("h")) for k in timed}
        table = self.sheet.table(meant, unit, filled)  # type: ignore[arg-type]
        table.cells("queue")
        return table

    def _require_one(self, field: str) -> None:
        table, seen = self.table, defaultdict[str, set[str]](set)
        for row, text in enumerate(table.texts(field) if table.has(field) else ()):
            if table.rows[row][0] in self._unnamed and not text:
                continue
            key = self.row_keys[row]
            seen[key].add(text)
            if len(seen[key]) > 1:
                raise InputError(
                    f"{table.place(field, row)}: {shown(key)} has the routings "
                    f"{shown(sorted(seen[key]))}; keep the rows of the one in use, or mark the "
                    "others 'inactive' in a column Status"
                )

    def _ask_about_kinds(self) -> None:
        """SAP's control key says whether an operation is scheduled, or done outside."""
        table = self.blocks[0]
        if len(kinds := set(map(name_in, table.texts("kind"))) - {""}) > 1:
            reading = "every operation loads its work centre"
            advice = "give the others a move time in place of their run time"
            table.propose("kind", f"has the kinds {shown(sorted(kinds))}", reading, advice)

    def settle_lot(self, parts_have_lots: bool) -> None:
        """Business Central's routing lines have a lot size for which their run time is given."""
        table = self.blocks[0]
        if not table.has("lot") or table.columns["lot"].mapped:
            return
        is_line_of_a_routing = not self.by_part and "routing no" in folded(table.title("routing"))
        if is_line_of_a_routing and not table.has("base quantity"):
            column = table.columns["lot"]
            self.table.columns.pop("lot")
            table.columns["base quantity"] = column
        elif parts_have_lots and set(table.texts("lot")) <= {"", "0", "1"}:
            self.sheet.meant[self.table.columns.pop("lot").position] = Heading("single")
        elif parts_have_lots and "batch" in folded(table.title("lot")):
            raise table.ambiguity("lot", ("base quantity", "lot"))
