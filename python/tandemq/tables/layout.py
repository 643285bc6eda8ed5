"""Finds the headings and the stations among titles, units, totals and notes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from ..model import checks
from ..model.checks import MAX_STATIONS, shown
from ..model.errors import InputError
from . import cells
from .cells import Unit, is_blank, plain
from .headers import FIELDS, Heading, heading, resembles

HEADER_ROWS = 100
MAX_ROWS = MAX_STATIONS + 2 * HEADER_ROWS
MAX_COLUMNS = 208  # GZ in a spreadsheet
Row = Sequence[object]
_TOTAL = re.compile(
    r"(?:grand |line |overall )?(?:totals?|sum|summe|gesamt|average|avg|mean|median|\u03c3|\u2211"
    r"|bottleneck|max|maximum|min|minimum|takt|takt time)(?: line| ?\(.*\))?[:.]?"
    r"|.*\b(?:sub-? ?total|zwischensumme)\b.*"
)
_MAY_BE_TOTAL = re.compile(r"\b(?:totals?|sum|summe|gesamt)\b")
_RELATED = {
    "availability": ("mtbf", "downtime"),
    "downtime": ("mtbf", "availability"),
    "scrap": ("yield",),
    "yield": ("scrap",),
}


@dataclass(frozen=True)
class Grid:
    """`delimiter` is that of a text file, "sheet" for a workbook, or "" for Python's own values."""

    rows: Sequence[Row]
    delimiter: str = ""
    first_row: int = 1
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Column:
    position: int
    title: str
    unit: Unit | None


@dataclass
class Layout:
    """`stations` has each one's row number and cells."""

    columns: dict[str, Column] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    stations: list[tuple[int, Row]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Names:
    """The meaning of headings, with those that the caller has mapped."""

    def __init__(self, mapped: Mapping[str, str] | None) -> None:
        if not isinstance(mapped, Mapping | None):
            raise checks.refuse("columns", mapped, "a dict from a heading to what it means")
        self.mapped: dict[str, Heading] = {}
        for title, meaning in (mapped or {}).items():
            meant = Heading("ignore") if meaning == "ignore" else heading(meaning)
            if meant is None or meant.strange:
                advice = f"one of {', '.join(FIELDS)} or ignore, with a unit in brackets if needed"
                raise checks.refuse(f"the meaning of column {shown(title)}", meaning, advice)
            self.mapped[plain(title)] = meant

    def __call__(self, title: object) -> Heading | None:
        if title is None or (meant := self.mapped.get(plain(title))) is None:
            return heading(title)
        stated = re.search(r"[(\[] ?([^(\[]*?) ?[)\]]$", plain(title))
        own = heading(title)
        unit = meant.unit or (own and own.unit) or (stated and cells.unit_of(stated[1]))
        return Heading(meant.field, unit or None, rank=-1)

    def header(self, rows: Sequence[Row]) -> tuple[int, int]:
        """How many fields the best row names, and its index. A cycle time counts double."""

        def score(row: Row) -> int:
            fields = {meant.field for meant in map(self, row[:MAX_COLUMNS]) if meant}
            return len(fields) + (not fields.isdisjoint(("mean", "rate")))

        scores = [score(row) for row in rows[:HEADER_ROWS]] or [0]
        return max(scores), scores.index(max(scores))


def cell_at(row: Row, position: int) -> object:
    return row[position] if position < len(row) else None


def find_layout(grid: Grid, names: Names) -> Layout:
    rows = grid.rows
    if len(rows) > MAX_ROWS or any(len(row) > MAX_COLUMNS for row in rows):
        raise too_large()
    filled = [index for index, row in enumerate(rows) if not all(map(is_blank, row))]
    if not filled:
        raise InputError("there is no table; give a row of headings and a row per station")
    score, top = names.header(rows) if grid.delimiter else (1, 0)
    top = top if score else filled[0]
    if grid.delimiter and top + 1 in filled[: HEADER_ROWS + 1] and _goes_on(rows[top + 1]):
        top += 1
    below = [index for index in filled if index > top]
    titles = _titles(rows, top, names)
    if below and _is_units(rows[below[0]], titles):
        units = rows[below.pop(0)]
        for position, unit in enumerate(units[: len(titles)]):
            if not is_blank(unit) and plain(unit) not in ("unit", "units"):
                title, meant = titles[position]
                titles[position] = title, meant and meant._replace(unit=_unit(unit) or meant.unit)
    layout = Layout(notes=list(grid.notes))
    _choose_columns(layout, titles, [rows[index] for index in below], names)
    _choose_stations(layout, grid, top, below)
    return layout


def too_large() -> InputError:
    return InputError(
        f"the table has more than {MAX_ROWS:,} rows or {MAX_COLUMNS} columns; give one line of up "
        f"to {MAX_STATIONS:,} stations"
    )


def _titles(rows: Sequence[Row], top: int, names: Names) -> list[tuple[str, Heading | None]]:
    """A heading can go on from the row above, as "Mean" and "SD" do under "Cycle time (s)"."""
    titles, group = [], ""
    for position, cell in enumerate(rows[top]):
        above = cell_at(rows[top - 1], position) if top else None
        group = group if is_blank(above) else str(above).strip()
        cell = above if is_blank(cell) and heading(above) else cell
        title = "" if cell is None else " ".join(str(cell).split())
        meant = names(cell)
        if group and title and plain(title) not in names.mapped:
            joint = heading(f"{group} {title}")
            if joint and not joint.strange and (not meant or meant.field in ("mean", joint.field)):
                title, meant = f"{group} {title}", joint
        titles.append((title, meant))
    return titles


def _goes_on(row: Row) -> bool:
    """Whether this row has the lower half of the headings."""
    return all(is_blank(cell) or (heading(cell) and not _unit(cell)) for cell in row) and (
        sum(not is_blank(cell) for cell in row) > 1
    )


def _unit(cell: object) -> Unit | None:
    return cells.unit_of(plain(cell).strip("()[] ")) if isinstance(cell, str) else None


def _is_units(row: Row, titles: Sequence[tuple[str, Heading | None]]) -> bool:
    read = [
        cell
        for cell, (_, meant) in zip(row, titles, strict=False)
        if meant and meant.field not in ("name", "ignore") and not is_blank(cell)
    ]
    return bool(read) and all(_unit(cell) and plain(cell) != "1" for cell in read)


def _choose_columns(
    layout: Layout, titles: Sequence[tuple[str, Heading | None]], rows: Sequence[Row], names: Names
) -> None:
    for title in names.mapped.keys() - {plain(title) for title, _ in titles}:
        raise checks.refuse("the column to map", title, f"one of {_listed(titles)}")

    def is_used(position: int) -> bool:
        return not all(is_blank(cell_at(row, position)) for row in rows)

    ranks: dict[str, int] = {}
    unknown = []
    by_rank = sorted(enumerate(titles), key=lambda entry: entry[1][1].rank if entry[1][1] else 0)
    for position, (title, meant) in by_rank:
        if meant is None:
            unknown.append((position, title))
            continue
        if rival := layout.columns.get(meant.field):
            overruled = meant.field == "name" or ranks[meant.field] < 0 <= meant.rank
            if overruled or not is_used(position):
                continue
            if is_used(rival.position):
                raise InputError(
                    f"the columns {shown(rival.title)} and {shown(title)} both give the "
                    f"{meant.field}; drop one, as with {_mapping(title, 'ignore')}"
                )
        twin = re.sub(r"\bmin\b", "max", plain(title))
        if meant.rank >= 0 and twin != plain(title) and twin in (plain(t) for t, _ in titles):
            unknown.append((position, title))  # a minimum, not minutes
            continue
        if meant.strange and meant.field != "name" and is_used(position):
            raise InputError(
                f"column {shown(title)}: {shown(meant.strange)} is not a known unit; convert the "
                "values to s, min, h, d or %, or if it is only a remark, take it out"
            )
        if meant.field != "ignore":
            layout.columns[meant.field] = Column(position, title, meant.unit)
            ranks[meant.field] = meant.rank
    if "mean" in layout.columns and (
        "rate" not in layout.columns or is_used(layout.columns["mean"].position)
    ):
        layout.columns.pop("rate", None)
    elif "rate" in layout.columns:
        layout.columns.pop("mean", None)
    else:
        raise InputError(
            f"none of the columns {_listed(titles)} is a cycle time or a rate; name one so, or map "
            f"it, as with {_mapping('HEADING', 'mean (s)')}"
        )
    for position, title in unknown:
        like = resembles(title)
        if not like or layout.columns.keys() & {like, *_RELATED.get(like, ())}:
            continue
        if any(re.search(r"\d", str(cell_at(row, position))) for row in rows):
            raise InputError(
                f"column {shown(title)} may be the {like}; if it is just that, say so with "
                f"{_mapping(title, like)}, or else {_mapping(title, 'ignore')}"
            )
    read = {column.position for column in layout.columns.values()}
    layout.ignored = [
        title or f"column {position + 1}"
        for position, (title, _) in enumerate(titles)
        if position not in read and (title or is_used(position))
    ]


def _listed(titles: Sequence[tuple[str, Heading | None]]) -> str:
    return ", ".join([shown(title) for title, _ in titles if title][:12])


def _mapping(title: str, meaning: str) -> str:
    return f'--column "{title[:60]}={meaning}"'


def _choose_stations(layout: Layout, grid: Grid, top: int, below: Sequence[int]) -> None:
    rows, columns = grid.rows, layout.columns
    figures = [column.position for name, column in columns.items() if name != "name"]
    numbered = {i for i in below if any(not is_blank(cell_at(rows[i], p)) for p in figures)}
    last = max((i for i in numbered if not _is_remark(rows[i], True)), default=top)
    even = len({len(rows[index]) for index in numbered}) == 1
    skipped, filled = [], set(below)
    for index in below:
        row, number = rows[index], index + grid.first_row
        label = next(cell for cell in row if not is_blank(cell))
        name = cell_at(row, columns["name"].position) if "name" in columns else None
        apart = index > last and not filled.issuperset(range(last + 1, min(index, last + 99)))
        if (
            any(isinstance(text, str) and _TOTAL.fullmatch(plain(text)) for text in (label, name))
            or (index not in numbered and is_blank(name))
            or (index > last and (_is_remark(row, False) or (apart and index not in numbered)))
            or (str(label).lstrip().startswith(("# ", "//")) and _is_remark(row, False))
            or (index == last and is_blank(name) and _is_sum(layout, row))
            or (_MAY_BE_TOTAL.search(plain(name)) and _is_sum(layout, row))
        ):
            skipped.append(f"{number} ({shown(label)})")
            continue
        beyond = row[len(rows[top]) :]
        shifted = grid.delimiter == "," and not even
        if beyond and grid.delimiter != "sheet" and (shifted or not all(map(is_blank, beyond))):
            raise InputError(
                f"row {number} has {len(row)} cells under {len(rows[top])} headings; put quotes "
                f"around a cell that holds {grid.delimiter!r}"
            )
        layout.stations.append((number, row))
    if skipped:
        layout.notes.append(
            f"Not stations: row {', '.join(skipped[:5])}{', ...' * (len(skipped) > 5)}"
        )
    if not layout.stations:
        raise InputError("there are headings but no stations; give a row per station")


def _is_remark(row: Row, strictly: bool) -> bool:
    """A sentence on its own, such as "Source: time study"."""
    filled = [cell for cell in row if not is_blank(cell)]
    text = filled[0]
    if not isinstance(text, str) or (len(filled) > 1 and not text.rstrip().endswith(":")):
        return False
    if strictly and re.fullmatch(r"[\d\W]+", text):
        return False
    return ":" in text or len(text.split()) > 3 or text.lstrip().startswith(("#", "*", "//"))


def _is_sum(layout: Layout, row: Row) -> bool:
    """Whether a row adds up the last two or more stations before it."""
    if "name" not in layout.columns or "mean" not in layout.columns or len(layout.stations) < 2:
        return False
    above = [cells_above for _, cells_above in layout.stations[-HEADER_ROWS:]]
    if any(is_blank(cell_at(each, layout.columns["name"].position)) for each in above):
        return False
    position = layout.columns["mean"].position
    column = [cell_at(each, position) for each in (*above, row)]
    values = [cells.quantity(cell, cells.decimal_mark(column) or ".") for cell in column]
    *times, total = (value.value if value else math.nan for value in values)
    sums = list(accumulate(reversed(times)))[1:]
    return any(math.isclose(part, total, rel_tol=0.005) for part in sums)
