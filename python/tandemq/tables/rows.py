"""Tells the rows of a table from its totals and notes."""

from __future__ import annotations

import math
import re
import statistics
from dataclasses import dataclass, field
from itertools import accumulate

from ..model.checks import shown
from ..model.errors import InputError
from . import cells
from .cells import is_blank
from .grid import HEADER_ROWS, Row, cell_at
from .layout import Layout, confirming, ignoring
from .sheets import STATIONS, Names
from .vocabulary import BUFFERS
from .words import folded

_ENDING = r"(?: line| ?\(.*\))?[:.]?"
_TOTAL = re.compile(
    r"(?:grand |line |overall )?(?:totals?|totale?s|sum|summe|gesamt|gesamtsumme|suma|somme|soma"
    rf"|total general|total geral|\u03c3|\u2211){_ENDING}"
    r"|.*\b(?:sub-? ?total|zwischensumme|sous-total)\b.*"
)
# These sum up a line at the foot of its table, whatever their figures.
_FOOT = re.compile(
    r"(?:overall|(?:whole |entire |the )?line|all(?: stations)?|plant|system|takt(?: time)?|demand"
    rf"|target|linie|insgesamt|linea|ligne|linha|global|ensemble){_ENDING}"
)
# These do so if their figure is what they say. Otherwise they are stations.
_STATISTIC = re.compile(
    r"(?:line |overall )?(?:average|avg|mean|median|bottleneck|max|maximum|min|minimum|slowest"
    rf"|mittelwert|durchschnitt|engpass|promedio|media|moyenne|goulot|gargalo){_ENDING}"
)
_MAY_BE_TOTAL = re.compile(r"\b(?:totals?|sum|summe|gesamt)\b")


@dataclass
class Rows:
    """`chosen` has each row's index in the grid and its cells, with merged cells filled in."""

    chosen: list[tuple[int, Row]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def is_station(self, names: Names, number: int, label: object, usually: bool) -> bool:
        """For a row that may as well sum up the others."""
        if names.ignores(label) or names.confirms(label):
            return names.confirms(label)
        self.questions.append(
            f"row {number} ({shown(label)}) may sum up the others. If it is a station, give "
            f"{confirming(str(label))}; if not, {ignoring(str(label))}"
        )
        return usually


def is_summary(name: str) -> bool:
    """Whether a row of this name may be taken for one that sums up the others."""
    return bool(_MAY_BE_TOTAL.search(folded(name))) or any(
        pattern.fullmatch(folded(name)) for pattern in (_TOTAL, _FOOT, _STATISTIC)
    )


def find_rows(layout: Layout, names: Names) -> Rows:
    what = "stations" if names.sheet is STATIONS else "read"
    grid, columns = layout.grid, layout.columns
    rows = unmerged(layout)
    figures = [column.position for name, column in columns.items() if name != "name"]
    numbered = {i for i in rows if any(not is_blank(cell_at(rows[i], p)) for p in figures)}
    last = max((i for i in numbered if not _is_remark(rows[i], True)), default=layout.top)
    even = len({len(rows[index]) for index in numbered}) == 1
    filled, found, skipped = set(layout.below), Rows(), dict[int, object]()
    for index, row in rows.items():
        label = next(cell for cell in row if not is_blank(cell))
        name = _name(layout, row)
        apart = index > last and not filled.issuperset(range(last + 1, min(index, last + 99)))
        is_total = any(isinstance(t, str) and _TOTAL.fullmatch(folded(t)) for t in (label, name))
        if is_total and what == "stations" and _looks_real(layout, found, row):
            is_total = not found.is_station(names, index + grid.first_row, name or label, False)
        if (
            is_total
            or (index not in numbered and is_blank(name))
            or (index > last and (_is_remark(row, False) or (apart and index not in numbered)))
            or (str(label).lstrip().startswith(("# ", "//")) and _is_remark(row, False))
            or (index == last and is_blank(name) and _is_sum(layout, found, row))
            or (_MAY_BE_TOTAL.search(folded(name)) and _is_sum(layout, found, row))
        ):
            skipped[index] = label
            continue
        beyond = row[len(grid.rows[layout.top]) :]
        shifted = grid.delimiter == "," and not even
        if beyond and grid.delimiter != "sheet" and (shifted or not all(map(is_blank, beyond))):
            raise InputError(
                f"row {index + grid.first_row} has {len(row)} cells under "
                f"{len(grid.rows[layout.top])} headings; put quotes around a cell that holds "
                f"{grid.delimiter!r}"
            )
        found.chosen.append((index, row))
    if what == "stations":
        skipped |= _drop_foot(layout, found, names)
    if skipped:
        listed = [f"{i + grid.first_row} ({shown(skipped[i])})" for i in sorted(skipped)[:5]]
        found.notes.append(f"Not {what}: row {', '.join(listed)}{', ...' * (len(skipped) > 5)}")
    return found


def unmerged(layout: Layout) -> dict[int, Row]:
    """A value that is merged down holds for each of its rows, if the row adds any figure."""
    grid, rows = layout.grid, dict[int, Row]()
    if not grid.merged:
        return {index: grid.rows[index] for index in layout.below}
    read = [column.position for column in layout.columns.values()]
    width = max(position for _, position in grid.merged) + 1
    for index in layout.below:
        row = [*grid.rows[index], *[None] * (width - len(grid.rows[index]))]
        origins = {
            p: o for p in range(width) if (o := grid.merged.get((index, p), -1)) > layout.top
        }
        if not origins or any(not is_blank(cell_at(row, position)) for position in read):
            for position, origin in origins.items():
                row[position] = cell_at(grid.rows[origin], position)
            rows[index] = row
    return rows


def _name(layout: Layout, row: Row) -> object:
    return cell_at(row, layout.columns["name"].position) if "name" in layout.columns else None


def _figure(layout: Layout, row: Row, *fields: str) -> float:
    for name in fields or ("mean", "rate"):
        if name in layout.columns:
            value = cells.rough_number(cell_at(row, layout.columns[name].position))
            return math.nan if value is None else value
    return math.nan


def _is_complete(layout: Layout, above: list[Row], row: Row) -> bool:
    """Whether it fills what every station fills. The buffer after the last one may be empty."""
    return not any(
        is_blank(cell_at(row, column.position))
        and not any(is_blank(cell_at(other, column.position)) for other in above[1:] or above)
        for name, column in layout.columns.items()
        if name in ("mean", "rate", "scv", "cv", "std", "variance", "buffer before")
    )


def _looks_real(layout: Layout, found: Rows, row: Row) -> bool:
    above = [cells_above for _, cells_above in found.chosen[-HEADER_ROWS:]]
    times = [_figure(layout, each) for each in above]
    return _is_complete(layout, above, row) and not (
        _is_sum(layout, found, row) or _sums_up(layout, above, row) or _figure(layout, row) in times
    )


def _sums_up(layout: Layout, above: list[Row], row: Row) -> bool:
    """Whether its cycle time is the sum, mean, median, largest or least of those above."""
    times = [_figure(layout, each) for each in above]
    if len(times) < 2 or not all(0 <= time < 1e100 for time in times):
        return False
    shared = [
        t / (n if (n := _figure(layout, r, "servers")) >= 1 else 1)
        for t, r in zip(times, above, strict=True)
    ]
    ways = (sum, max, min, statistics.fmean, statistics.median)
    own = _figure(layout, row)
    return any(math.isclose(way(of), own, rel_tol=0.01) for way in ways for of in (times, shared))


def _drop_foot(layout: Layout, found: Rows, names: Names) -> dict[int, object]:
    """Takes rows such as "Overall" and "Bottleneck" off the end, unless they are stations."""
    chosen, first_row = found.chosen, layout.grid.first_row

    def label(row: Row) -> object:
        name = _name(layout, row)
        return next(cell for cell in row if not is_blank(cell)) if is_blank(name) else name

    end = len(chosen)
    while end > 1 and any(
        p.fullmatch(folded(label(chosen[end - 1][1]))) for p in (_FOOT, _STATISTIC)
    ):
        end -= 1
    foot, dropped = chosen[end:], {}
    del chosen[end:]
    for index, row in foot:
        above = [cells_above for _, cells_above in chosen]
        complete, matches = _is_complete(layout, above, row), _sums_up(layout, above, row)
        if (complete and not matches and not _FOOT.fullmatch(folded(label(row)))) or (
            complete
            and not _is_sum(layout, found, row)
            and found.is_station(names, index + first_row, label(row), False)
        ):
            chosen.append((index, row))
        else:
            dropped[index] = label(row)
    if len(chosen) > 2 and not dropped:
        (index, row), above = chosen[-1], [cells_above for _, cells_above in chosen[:-1]]
        if _adds_up(layout, above, row) and not found.is_station(
            names, index + first_row, label(row), True
        ):
            dropped[chosen.pop()[0]] = label(row)
    return dropped


def _adds_up(layout: Layout, above: list[Row], row: Row) -> bool:
    """A cycle time may be the sum of those above by chance, so a total needs a second sign."""

    def is_sum(name: str, least: int = 2) -> bool:
        figures = [f for other in above if 0 < (f := _figure(layout, other, name)) < math.inf]
        own = _figure(layout, row, name)
        return len(figures) >= least and math.isclose(sum(figures), own, rel_tol=1e-3)

    if is_sum("mean") and any(map(is_sum, BUFFERS)):
        return True
    own = ("scv", "cv", "std", "variance", "buffer", "buffer before")
    return is_sum("mean", 3) and all(math.isnan(_figure(layout, row, name)) for name in own)


def _is_remark(row: Row, strictly: bool) -> bool:
    """A sentence on its own, such as "Source: time study"."""
    filled = [cell for cell in row if not is_blank(cell)]
    text = filled[0]
    if not isinstance(text, str) or (len(filled) > 1 and not text.rstrip().endswith(":")):
        return False
    if strictly and re.fullmatch(r"[\d\W]+", text):
        return False
    return ":" in text or len(text.split()) > 3 or text.lstrip().startswith(("#", "*", "//"))


def _is_sum(layout: Layout, found: Rows, row: Row) -> bool:
    """Whether a row adds up the last two or more stations before it."""
    above = [cells_above for _, cells_above in found.chosen[-HEADER_ROWS:]]
    if len(above) < 2 or any(is_blank(_name(layout, each)) for each in above):
        return False
    sums = list(accumulate(_figure(layout, each, "mean") for each in reversed(above)))[1:]
    return any(math.isclose(part, _figure(layout, row, "mean"), rel_tol=0.005) for part in sums)
