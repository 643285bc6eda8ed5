"""What the three tables have in common: their columns, and the names that their cells refer to."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

from ...model.checks import shown
from ...model.errors import InputError
from ...model.units import TimeUnit
from .. import book_vocabulary as words
from ..cells import name_in, rough_number
from ..grid import Grid
from ..headers import Heading
from ..layout import ignoring, mapping
from ..options import ReadOptions
from ..sheets import Sheet
from ..shop.table import Sheetful, ShopTable
from ..words import NO, folded, name_key, nearest
from .moments import is_clock, is_dated

_SAMPLE = 200  # rows by which a column is judged
_MOMENTS = ("due", "release", "start", "end")
# Further columns of these are other names of the same thing.
_LABELS = ("name", "product", "station", "step", "result", "unit")


class Known:
    """Names that a cell may give, also in another case or without a number's leading zeros."""

    def __init__(self, names: Iterable[str], what: str) -> None:
        self._names, self._what = {name: name for name in names}, what
        self._alike = dict[str, str | None]()
        for name in self._names:
            self._alike[_key(name)] = None if _key(name) in self._alike else name

    def find(self, text: str) -> str | None:
        return self._names.get(text) or self._alike.get(_key(text))

    def column(self, table: ShopTable, field: str, needed: bool = False) -> list[str | None]:
        texts = table.texts(field)
        found = {text: self.find(text) for text in dict.fromkeys(texts)}
        for text, name in found.items():
            if name is None and (text or needed):
                near = nearest(text, self._names) if text else next(iter(self._names), None)
                advice = self._what + f", such as {shown(near)}" * bool(near)
                raise table.refuse(field, texts.index(text), advice)
        return [found[text] for text in texts]


def _key(name: str) -> str:
    """A frame with a gap in a column of numbers writes 1001 as 1001.0."""
    number = re.fullmatch(r"0*(\d+)(?:\.0)?", key := name_key(name))
    return number[1] if number else key


class BookSheet(Sheetful):
    """`known` has, by field, the names by which the best of several columns is told."""

    def __init__(
        self, grid: Grid, sheet: Sheet, options: ReadOptions, known: Mapping[str, Known]
    ) -> None:
        super().__init__(grid, sheet, options, {})
        for k, meant in list(self.meant.items()):
            is_time = re.search(r"\b(?:time|hours)\b", folded(self.titles[k])) or (
                meant.unit and meant.unit.kind == "time"
            )
            if is_time and meant.rank >= 0 and meant.field in ("name", "step", "station", "setup"):
                del self.meant[k]
            elif meant.strange in ("gmein", "meins", "meinh"):  # SAP's fields of a unit
                self.meant[k] = meant._replace(strange="")
        for field, names in known.items():
            self.prefer(field, {k: self._found_in(k, names) for k in self.positions(field)})
        for field in _MOMENTS:
            self._join_clock(field)

    def positions(self, field: str) -> list[int]:
        return [k for k, meant in self.meant.items() if meant.field == field]

    def sample(self, position: int) -> list[object]:
        return (self.distinct(position, _SAMPLE) or self.distinct(position))[:_SAMPLE]

    def _found_in(self, position: int, names: Known) -> float:
        cells = self.sample(position)
        return sum(names.find(name_in(cell)) is not None for cell in cells) / max(len(cells), 1)

    def prefer(self, field: str, merits: Mapping[int, float]) -> None:
        """Puts the columns of a field in the order of these merits, but for one that is mapped."""
        best = sorted(merits, key=lambda k: (-merits[k], self.meant[k].rank))
        for rank, k in enumerate(best):
            if self.meant[k].rank >= 0:
                self.meant[k] = self.meant[k]._replace(field=field, rank=rank)

    def _join_clock(self, field: str) -> None:
        """A date may have its time of day in a further column, or its time from the start."""
        positions = self.positions(field)
        dated = [k for k in positions if any(map(is_dated, self.sample(k)))]
        for k in positions if dated or self.positions("day") else ():
            cells = self.sample(k)
            if cells and all(map(is_clock, cells)):
                self.meant[k] = Heading(f"{field} clock")
            elif dated and k not in dated and self.meant[k].rank >= 0:
                self.meant[k] = Heading("result")

    def open_rows(self, unit: TimeUnit | None) -> ShopTable:
        """The table of the rows that no status shows to be over."""
        table = self.table(self.meant, unit)
        statuses = statuses_of(table)
        if "over" not in statuses:
            return table
        self.tables.clear()
        rows = [row for row, status in zip(table.rows, statuses, strict=True) if status != "over"]
        return self.table(self.meant, unit, rows)

    def require(self, table: ShopTable, field: str, heading: str) -> None:
        if field not in table.columns:
            raise InputError(
                f"{self.on}none of the columns {shown(self.titles)} gives "
                f"{self.sheet.fields[field].meaning}; name one {heading}, or map it, as with "
                f"{mapping('HEADING', field)}"
            )

    def refuse_unread(self, pattern: str | None, also: Collection[int] = ()) -> None:
        """Asks about a second column of one meaning, and about headings that match the pattern."""
        table = self.tables[-1]
        taken = {c.position for c in (*table.columns.values(), *table.layout.unit_columns.values())}
        for k, title in enumerate(self.titles):
            meant = self.meant.get(k)
            if k in taken or self.names.ignores(title) or (meant and meant.field in _LABELS):
                continue
            cells = self.distinct(k)
            if all(folded(cell) in NO or rough_number(cell) == 0 for cell in cells):
                continue
            if meant and (rival := table.columns.get(meant.field)):
                if rival.mapped or cells == self.distinct(rival.position):
                    continue
                raise InputError(
                    f"{self.on}the columns {shown(rival.title)} and {shown(title)} both give "
                    f"{self.sheet.fields[meant.field].meaning}; drop one, as with {ignoring(title)}"
                )
            if (
                (meant and meant.strange)
                or k in also
                or (pattern and re.search(pattern, folded(title)))
            ):
                raise InputError(
                    f"{self.on}column {shown(title)} may change the dates, but is not used. If it "
                    f"has one of the manual's meanings, give {mapping(title, 'MEANING')}; or go on "
                    f"without it with {ignoring(title)}"
                )


def statuses_of(table: ShopTable) -> list[str]:
    """Each is "over", "begun", "waiting" or "". SAP lists several, as in "REL PCNF"."""
    texts, found = table.texts("status"), {"": ""}
    kinds = {"over": words.OVER, "begun": words.BEGUN, "waiting": words.WAITING, "": words.TO_DO}
    for text in dict.fromkeys(filter(None, texts)):
        said = {folded(text).replace("_", " ")}
        if all(len(code) <= 4 for code in text.split()) and text.isupper():
            said |= set(folded(text).split()) if "NOT" not in text.split() else set()
        kind = next((kind for kind, known in kinds.items() if said & known), None)
        if kind is None:
            advice = "open, started or closed; or have all rows count with "
            raise table.refuse("status", texts.index(text), advice + table.ignoring("status"))
        found[text] = kind
    return [found[text] for text in texts]
