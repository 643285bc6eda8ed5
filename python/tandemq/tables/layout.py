"""Finds the headings of a table among its titles and units, and chooses a column for each field."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.checks import shown
from ..model.errors import InputError
from . import cells, headers, vocabulary
from .cells import Unit, is_blank
from .grid import HEADER_ROWS, MAX_COLUMNS, MAX_LINE_ROWS, UNCOMPUTED, Grid, Row, cell_at, too_large
from .headers import Heading, heading, stop_heading
from .sheets import CHANGEOVERS, STATIONS, Names
from .vocabulary import base
from .words import NOUNS, folded, plain

_ROLES = {"mtbf": "every", "mcbf": "every", "every": "every", "mttr": "lasts", "lasts": "lasts"}
_NUMBERED = r"(?:\bno|\bnr|#|\bnumber)\.?$"  # a batch number is no batch size
_SUMMED = ("handling", "extra time", "attended", "lot time")


class Column(NamedTuple):
    """`mapped` if the caller has said what it means."""

    position: int
    title: str
    unit: Unit | None = None
    mapped: bool = False


@dataclass
class Layout:
    """Where things are in a grid.

    Attributes:
        below: the indices of the filled rows under the headings.
        labels: all columns that name the rows, the chosen one first.
        unit_columns: for a field, the column whose cells give its unit.
        unused: the columns that give no field. `ignored` are those that the caller has dropped.
    """

    grid: Grid
    top: int
    below: list[int]
    columns: dict[str, Column] = field(default_factory=dict)
    labels: list[Column] = field(default_factory=list)
    unit_columns: dict[str, Column] = field(default_factory=dict)
    unused: list[Column] = field(default_factory=list)
    ignored: list[Column] = field(default_factory=list)

    def filled(self, position: int) -> list[object]:
        column = (cell_at(self.grid.rows[index], position) for index in self.below)
        return [cell for cell in column if not is_blank(cell)]

    def titles(self) -> list[str]:
        every = {*self.columns.values(), *self.unused, *self.ignored, *self.labels}
        return [column.title for column in sorted(every, key=lambda column: column.position)]


Titles = list[tuple[str, Heading | None]]


def mapping(title: str, meaning: str) -> str:
    return f'--column "{title[:60]}={meaning}"'


def ignoring(title: str) -> str:
    return f'--ignore "{title[:200]}"'


def confirming(title: str) -> str:
    return f'--confirm "{title[:200]}"'


def has_digits(column: Iterable[object]) -> bool:
    return any(cell == UNCOMPUTED or re.search(r"\d", plain(cell)) for cell in map(str, column))


def find_layout(
    grid: Grid, names: Names, elsewhere: Iterable[object] | None = None, named: Collection[str] = ()
) -> Layout:
    """Finds what each column of a grid gives.

    Args:
        elsewhere: the other sheets' headings. If given, each mapped heading must be here or there.
        named: products or stations that may each have a column of times.
    """
    rows = grid.rows
    if len(rows) > MAX_LINE_ROWS or any(len(row) > MAX_COLUMNS for row in rows):
        raise too_large()
    filled = [index for index, row in enumerate(rows) if not all(map(is_blank, row))]
    if not filled:
        raise InputError("there is no table; give a row of headings and a row per station")
    score, top = names.header(rows) if grid.delimiter else (1, 0)
    top = top if score else filled[0]
    if grid.delimiter and top + 1 in filled[: HEADER_ROWS + 1] and _goes_on(rows[top + 1], names):
        top += 1
    layout = Layout(grid, top, [index for index in filled if index > top])
    titles = _titles(rows, top, names)
    if elsewhere is not None:
        names.require_found([title for title, _ in titles], elsewhere)
    if names.sheet is STATIONS:
        _add_stops(titles)
        _add_products(titles, named)
    else:
        _add_matrix(titles, named, "changeover" if names.sheet is CHANGEOVERS else "mean")
    take_row_of_units(layout, titles, names)
    _choose_columns(layout, titles, names)
    return layout


def take_row_of_units(layout: Layout, titles: Titles, names: Names) -> None:
    rows = layout.grid.rows
    if layout.below and _is_units(rows[layout.below[0]], titles, names):
        for position, unit in enumerate(rows[layout.below.pop(0)][: len(titles)]):
            if not is_blank(unit) and plain(unit) not in ("unit", "units"):
                title, meant = titles[position]
                found = _unit_under(unit, meant, names)
                titles[position] = title, meant and meant._replace(unit=found or meant.unit)


def _titles(rows: Sequence[Row], top: int, names: Names) -> Titles:
    """A heading can go on from the row above, as "Mean" and "SD" do under "Cycle time (s)"."""
    titles, group = [], ""
    over = rows[top - 1] if top else ()
    for position in range(max(len(rows[top]), len(over) * (sum(map(bool, over)) > 1))):
        cell, above = cell_at(rows[top], position), cell_at(over, position)
        group = group if is_blank(above) else str(above).strip()
        cell = above if is_blank(cell) and heading(above) else cell
        title = "" if cell is None else " ".join(str(cell).split())
        meant = names(cell)
        if group and title and plain(title) not in names.mapped and names.sheet is STATIONS:
            joint = heading(f"{group} {title}") if not names.ignores(title) else None
            if joint and not joint.strange and (not meant or meant.field in ("mean", joint.field)):
                title, meant = f"{group} {title}", joint
        if not title and names.ignores(f"column {position + 1}"):
            title, meant = f"column {position + 1}", Heading("ignore")
        titles.append((title, meant))
    return titles


def _add_stops(titles: Titles) -> None:
    """Takes pairs such as "PM interval" and "PM duration" for one more stop."""
    halves: dict[str, dict[int, Heading]] = {"every": {}, "lasts": {}}
    for position, (title, meant) in enumerate(titles):
        if not meant and not headers.is_money(title) and (half := stop_heading(title)):
            halves[_ROLES[base(half.field)]][position] = half

    def words(half: Heading) -> set[str]:
        return {word[:5] for word in half.field.partition(":")[2].split()}  # clean and cleaning

    tests: list[Callable[[set[str], set[str]], bool]] = [
        set.__eq__,
        lambda first, second: first < second or second < first,
    ]
    for test in tests:
        for position, every in list(halves["every"].items()):
            lasts = [p for p, half in halves["lasts"].items() if test(words(every), words(half))]
            if len(lasts) == 1:
                other = halves["lasts"].pop(lasts[0])
                name = max((half.field.partition(":")[2] for half in (every, other)), key=len)
                for at, half in ((position, halves["every"].pop(position)), (lasts[0], other)):
                    role = base(half.field)
                    titles[at] = titles[at][0], half._replace(field=f"{role}:{name}")


def _add_products(titles: Titles, products: Collection[str]) -> None:
    """Takes "Cycle time A (s)" for the time of product A."""
    for product in products:
        word = re.compile(rf"(?<![^\W_])(?:product )?{re.escape(folded(product))}(?![^\W_])")
        for position, (title, meant) in enumerate(titles):
            if (not meant or meant.strange) and word.search(folded(title)):
                rest = re.sub(r"\(\s*\)", "", word.sub("", folded(title), count=1)).strip()
                alone = cells.unit_of(rest.strip("()[] "))
                found = Heading("mean", alone) if alone and alone.kind == "time" else heading(rest)
                if found and found.field in ("mean", "rate") and not found.strange:
                    titles[position] = title, found._replace(field=f"{found.field}:{product}")


def _add_matrix(titles: Titles, named: Collection[str], field: str) -> None:
    """Takes "Weld (s)" for the times at that station, or "B" for the changeovers to product B."""
    by_form, found = {folded(name): name for name in named}, {}
    for position, (title, _) in enumerate(titles):
        parts = re.fullmatch(r"(?:to )?(.*?)(?: ?[(\[](.*)[)\]])?", folded(title))
        if parts and parts[1] in by_form and (not parts[2] or cells.unit_of(parts[2])):
            found[position] = Heading(f"{field}:{by_form[parts[1]]}", cells.unit_of(parts[2] or ""))
    for position, meant in found.items():
        if len(found) > 1 or not titles[position][1]:
            titles[position] = titles[position][0], meant


def _goes_on(row: Row, names: Names) -> bool:
    """Whether this row has the lower half of the headings."""
    filled = [cell for cell in row if not is_blank(cell)]
    halves = all(heading(cell) and not _unit(cell) for cell in filled)
    return names.sheet is STATIONS and halves and len(filled) > 1


def _unit(cell: object) -> Unit | None:
    return cells.unit_of(plain(cell).strip("()[] ")) if isinstance(cell, str) else None


def _kind(meant: Heading | None, names: Names) -> str:
    known = meant and names.sheet.fields.get(base(meant.field))
    return known.kind if known else "text"


def _unit_under(cell: object, meant: Heading | None, names: Names) -> Unit | None:
    return _unit(cell) or (
        cells.measure_of(str(cell)) if _kind(meant, names) == "measure" else None
    )


def _is_units(row: Row, titles: Titles, names: Names) -> bool:
    read = [
        _unit_under(cell, meant, names) and plain(cell) != "1"
        for cell, (_, meant) in zip(row, titles, strict=False)
        if _kind(meant, names) != "text" and not is_blank(cell)
    ]
    return bool(read) and all(read)


def _by_content(layout: Layout, column: Column, meant: Heading, names: Names) -> Heading | None:
    """What a column is, where its cells speak against its heading."""
    filled, name = layout.filled(column.position), base(meant.field)
    if column.mapped or not filled:
        return meant
    if _kind(meant, names) != "text" and headers.is_money(column.title):
        return None
    if name == "next" and plain(column.title) == "to do":
        return None
    if name == "unit":
        return meant if any(_unit(cell) for cell in filled if plain(cell) != "1") else None
    if name == "servers" and not any(cells.rough_number(cell) is not None for cell in filled):
        return meant if plain(column.title) == "parallel" else Heading("name", rank=99)
    if name == "operators" and names.sheet is STATIONS and not any(map(cells.rough_number, filled)):
        return meant._replace(field="operator") if set(map(plain, filled)) != {"0"} else meant
    if name in ("batch", "lot", "pack") and re.search(_NUMBERED, plain(column.title)):
        return None
    if name in ("demand", "takt") and meant.strange:  # a demand per year still gives the mix
        return Heading("share", rank=99) if name == "demand" else None
    if name == "capacity" and meant.unit and meant.unit.kind == "rate":
        return meant._replace(field="rate", rank=99)
    if name in (*vocabulary.SERIES_FIELDS, "base quantity") or _kind(meant, names) == "text":
        return meant
    return meant if has_digits(filled) or names.sheet is not STATIONS else None


def _choose_columns(layout: Layout, titles: Titles, names: Names) -> None:
    known: list[tuple[Column, Heading]] = []
    every_title = {plain(title) for title, _ in titles}
    for position, (title, meant) in enumerate(titles):
        column = Column(position, title, meant and meant.unit, bool(meant and meant.rank < 0))
        if meant and meant.field == "ignore":
            layout.ignored.append(column)
            continue
        twin = re.sub(r"\bmin\b", "max", plain(title))
        is_minimum = not column.mapped and twin != plain(title) and twin in every_title
        if meant and not is_minimum and (meant := _by_content(layout, column, meant, names)):
            known.append((column, meant))
        elif title or layout.filled(position):
            layout.unused.append(column._replace(title=title or f"column {position + 1}"))
    units = []
    for column, meant in sorted(known, key=lambda entry: entry[1].rank):
        if base(meant.field) == "unit":
            units.append((column, meant.field.partition(":")[2]))
        else:
            _choose(layout, column, meant, _kind(meant, names))
    if names.sheet is STATIONS:
        _promote_cycle_time(layout)
    for column, owner in units:
        _attach_units(layout, column, owner, names)


def _choose(layout: Layout, column: Column, meant: Heading, kind: str) -> None:
    name, is_used = meant.field, bool(layout.filled(column.position))
    if name == "name":
        layout.labels.append(column)
    if name in _SUMMED and name in layout.columns:
        name = f"{name}:{column.position}"
    if rival := layout.columns.get(name):
        overruled = rival.mapped and not column.mapped
        is_aside = name in ("name", "rate") or (
            kind == "text" and name not in vocabulary.SERIES_FIELDS
        )
        if not is_used or overruled or (is_aside and layout.filled(rival.position)):
            (layout.ignored if overruled else layout.unused).append(column)
            return
        if layout.filled(rival.position):
            raise InputError(
                f"the columns {shown(rival.title)} and {shown(column.title)} both give the "
                f"{name}; drop one, as with {ignoring(column.title)}"
            )
        layout.unused.append(rival)
    if kind == "measure" and (measure := cells.measure_of(meant.strange)):
        column = column._replace(unit=measure)
    elif meant.strange and kind != "text" and is_used:
        if name == "rate" and layout.columns.keys() & {"mean"}:
            layout.unused.append(column)
            return
        convert = "convert the values to s, min, h, d or %"
        if kind == "measure":
            convert = "convert the values to m, cm, mm, ft or in, and a speed to those per s or min"
        if kind == "rate":
            convert = (
                f"if it counts jobs, say so as with {mapping(column.title, f'{name} (per h)')}"
            )
        raise InputError(
            f"column {shown(column.title)}: {shown(meant.strange)} is not a known unit; {convert}, "
            "or if it is only a remark, take it out"
        )
    layout.columns[name] = column


def _promote_cycle_time(layout: Layout) -> None:
    """A "Duration", and in German a "Taktzeit", is the cycle time if nothing else is."""
    columns = layout.columns
    if any(base(name) in ("mean", "rate") for name in columns):
        return
    if "takt" in columns and "taktzeit" in folded(columns["takt"].title):
        columns["mean"] = columns.pop("takt")
    elif "lasts" in columns and columns.keys().isdisjoint(("every", "mtbf", "stop")):
        columns["mean"] = columns.pop("lasts")


def _attach_units(layout: Layout, column: Column, owner: str, names: Names) -> None:
    """To the field that its heading names, or the time on its left, or else the cycle time."""
    timed = {
        other.position: name
        for name, other in layout.columns.items()
        if _kind(Heading(name), names) in ("time", "rate", "mixed")
    }
    left = timed.get(column.position - 1, "")
    units = [unit for cell in layout.filled(column.position) if (unit := _unit(cell))]
    counts = all(unit.kind == "count" for unit in units)
    if left in ("std", "variance") or (left.startswith("buffer") and not counts):
        left = ""
    own = (name for name in ("mean", "rate", "changeover") if name in layout.columns)
    owner = owner or left or next(own, "")
    names_jobs = owner == "rate" and all(folded(unit.name) in NOUNS for unit in units)
    if owner in layout.columns and owner not in layout.unit_columns and (names_jobs or not counts):
        layout.unit_columns[owner] = column
    else:
        layout.unused.append(column)


def require_cycle_time(layout: Layout) -> None:
    if not any(base(name) in ("mean", "rate") for name in layout.columns):
        listed = ", ".join(map(shown, layout.titles()[:12]))
        several = sum(bool(re.search(r"cycle|\bct\b", plain(t))) for t in layout.titles()) > 1
        products = ". For a time per product, name the products in a sheet Products" * several
        raise InputError(
            f"none of the columns {listed} is a cycle time or a rate; name one so, or map it, as "
            f"with {mapping('HEADING', 'mean (s)')}{products}"
        )


_RELATED = {
    "availability": ("mtbf", "downtime"),
    "downtime": ("mtbf", "availability"),
    "scrap": ("yield",),
    "yield": ("scrap",),
}


def require_no_near_miss(layout: Layout) -> None:
    """Refuses an unknown column that sounds like a field which the table does not have."""
    for column in layout.unused:
        like = headers.resembles(column.title)
        if not like or layout.columns.keys() & {like, *_RELATED.get(like, ())}:
            continue
        is_note = re.fullmatch(vocabulary.NOTES, folded(column.title))
        if (
            column not in layout.labels
            and not is_note
            and has_digits(layout.filled(column.position))
        ):
            raise InputError(
                f"column {shown(column.title)} may be the {like}; if it is just that, say so with "
                f"{mapping(column.title, like)}, or else {ignoring(column.title)}"
            )
