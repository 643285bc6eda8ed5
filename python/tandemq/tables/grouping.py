"""Which rows make one station, and which stations stand side by side."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise

from ..model.checks import shown
from ..model.errors import InputError
from ..model.line import checked_count
from . import vocabulary
from .cells import is_blank
from .draft import Draft, StationDraft
from .layout import Column, ignoring, mapping
from .values import base, name_in
from .words import folded, name_key, plain

_OF_STOPS = (
    *("stop", "mtbf", "mttr", "mcbf", "every", "lasts", "availability", "downtime", "failures"),
    *("mttr std", "mttr cv", "mttr scv", "mttr distribution", "repairers"),
)
_MACHINES = r"machine|maschine|maquina|equip|anlage|resource"
_AREAS = r"process|proce[sz]|prozess|stage|etap|work cent"
# No line has so many rows with so few names.
_LOG_ROWS, _LOG_ROWS_PER_NAME = 20, 5


def group_rows(draft: Draft) -> None:
    table = draft.table
    names = [name_in(cell) for cell in table.cells("name")]
    table.texts("name")
    _refuse_several_lines(draft)
    _continue_names(draft, names)
    rows_of = defaultdict[str, list[int]](list)
    for row, name in enumerate(names):
        rows_of[name_key(name) or f"\0{row}"].append(row)
    groups = list(rows_of.values())
    products = _row_products(draft)
    if any(len({products[row] for row in rows} - {""}) > 1 for rows in groups):
        draft.row_products = products
        groups = _along_the_routes(draft, groups)
    else:
        draft.row_products = [""] * len(table)
        _pass_over_products(draft, products)
        if len(groups) < len(names):
            groups = _repeats(draft, names, groups)
    checked_count(len(groups))
    draft.stations = [
        StationDraft(names[rows[0]] or f"Station {position + 1}", rows, leader=position)
        for position, rows in enumerate(groups)
    ]
    for name in (n for n in names if re.search(vocabulary.COUNT_IN_WORDS, folded(n))):
        if not (table.has("servers") or table.has("batch")):
            draft.warnings.append(
                f"The name {shown(name)} gives a number, but the station was read as one machine. "
                "Put the number in a column Machines or 'Batch size'."
            )
    if draft.options.repeats != "series":
        _side_by_side(draft)


def _refuse_several_lines(draft: Draft) -> None:
    table = draft.table
    lines = [line for line in table.texts("line") if line]
    distinct = list(dict.fromkeys(lines))
    numbers_rows = len(distinct) == len(table) and all(map(str.isdigit, distinct))
    is_routed = table.has("next") or table.has("previous") or "Links" in draft.sheets
    if len(distinct) > 1 and not (numbers_rows or is_routed):
        raise InputError(
            f"{table.column_name('line')} names several lines, {shown(distinct)}; give each its "
            "own file, or say where each station feeds in a column 'Next station'. If the rows "
            f"are one series, go on with {ignoring(table.title('line'))}"
        )
    table.pass_over("line", None)


def _continue_names(draft: Draft, names: list[str]) -> None:
    """A row without a name may go on with the station above, as its next stop or product."""
    table = draft.table
    timed = [table.cells_of(c) for f, c in table.columns.items() if base(f) in ("mean", "rate")]
    stops = [table.cells_of(c) for f, c in table.columns.items() if base(f) in _OF_STOPS]
    products = table.cells("product")
    for row in range(1, len(names)):
        is_stop = all(is_blank(c[row]) for c in timed) and not all(is_blank(c[row]) for c in stops)
        is_product = not is_blank(products[row]) and products[row] != products[row - 1]
        if not names[row] and (is_stop or is_product):
            names[row] = names[row - 1]


def _row_products(draft: Draft) -> list[str]:
    """A product that is named once, above its rows, holds for each of them."""
    spelling: dict[str, str] = {}
    products = [spelling.setdefault(name_key(p), p) for p in draft.table.texts("product")]
    given = list(filter(None, products))
    if products[0] and len(given) == len(set(given)) and not any(map(all, pairwise(products))):
        for row in range(1, len(products)):
            products[row] = products[row] or products[row - 1]
    return products


def _pass_over_products(draft: Draft, products: list[str]) -> None:
    table = draft.table
    if len(set(products) - {""}) > 1 and "prod" in folded(table.title("product")):
        draft.warnings.append(
            f"Column {shown(table.title('product'))} "
            "names several products, but no station has a row for more than one. Every job was "
            f"taken to pass every station; {ignoring(table.title('product'))} confirms that."
        )
    table.pass_over("product", None)


def _along_the_routes(draft: Draft, groups: list[list[int]]) -> list[list[int]]:
    """The stations in an order that suits every product."""
    station_of = {row: k for k, rows in enumerate(groups) for row in rows}
    routes = defaultdict[str, list[int]](list)
    for row, product in enumerate(draft.row_products):
        routes[product].append(row)
    rows = sorted(station_of)
    in_blocks = sum(station_of[a] != station_of[b] for a, b in pairwise(rows)) == len(groups) - 1
    if in_blocks or draft.table.has("next") or draft.table.has("previous"):
        return groups
    order: list[int] = []
    for product, route in routes.items():
        at = len(order) - 1 if not product else -1
        for row in route:
            if station_of[row] not in order:
                order.insert(at + 1, station_of[row])
            elif order.index(station_of[row]) < at and product:
                raise InputError(
                    f"{draft.table.place('name', row)}: product {shown(product)} passes its "
                    "stations in another order than those above; give all products one route"
                )
            at = order.index(station_of[row])
    return [groups[k] for k in order]


def _repeats(draft: Draft, names: list[str], groups: list[list[int]]) -> list[list[int]]:
    """Rows of one name, where no product tells them apart."""
    table, answer = draft.table, draft.options.repeats
    single = [[row] for row in range(len(names))]
    runs = [list(run) for _, run in groupby(range(len(names)), lambda r: name_key(names[r]) or r)]
    if answer == "series":
        return single
    if answer == "steps":
        draft.sums_steps = True
        draft.notes.append("Rows of one name that follow each other are steps, whose times add up")
        return runs
    machines = _label(draft, _MACHINES, [run for run in runs if len(run) > 1])
    if answer == "parallel" or machines:
        table.columns.setdefault("parallel group", table.columns["name"])
        labels = table.cells_of(machines) if machines else []
        for run in runs:
            for k, row in enumerate(run if len(run) > 1 else ()):
                names[row] = name_in(labels[row]) if machines else f"{names[row]} {k + 1}"
        return single
    if _are_stops(draft, groups) and (table.has("stop") or runs == groups):
        if not table.has("stop"):
            draft.warnings.append(
                f"{_repeated(draft, names, groups)}, and they differ only in their stops. They "
                "were read as one station; if they are several, give --repeats series or parallel."
            )
        return groups
    answers = (
        "--repeats series (stations of their own), parallel (machines side by side) or steps "
        "(times that add up)"
    )
    if len(names) >= _LOG_ROWS and len(names) >= _LOG_ROWS_PER_NAME * len(groups):
        raise InputError(
            f"{len(names):,} rows have only {len(groups):,} names, so this looks like a log and "
            f"not like a line; make a line of it with `tandemq fit`, or else give {answers}"
        )
    buffers = [table.cells_of(c) for f, c in table.columns.items() if f.startswith("buffer")]
    inner = [row for run in runs for row in run[1:] if row < len(names) - 1]
    if any(all(is_blank(column[row]) for column in buffers) for row in inner):
        raise InputError(f"{_repeated(draft, names, groups)}; say what they are with {answers}")
    draft.warnings.append(
        f"{_repeated(draft, names, groups)}. They were read as stations of their own; say what "
        f"they are with {answers}."
    )
    return single


def _repeated(draft: Draft, names: list[str], groups: list[list[int]]) -> str:
    first, *others = (rows for rows in groups if len(rows) > 1)
    numbers = ", ".join(str(draft.table.number(row)) for row in first[:6])
    more = f" (and {len(others)} more names repeat)" * bool(others)
    return (
        f"In {draft.table.column_name('name')}, the name {shown(names[first[0]])} repeats in rows "
        f"{numbers}{', ...' * (len(first) > 6)}{more}"
    )


def _label(draft: Draft, pattern: str, runs: list[list[int]]) -> Column | None:
    """Another column of names, of this sort, that tells the rows of each run apart."""
    for column in draft.table.layout.labels[1:]:
        cells = [name_in(cell) for cell in draft.table.cells_of(column)]
        apart = all(len({cells[row] for row in run} - {""}) == len(run) for run in runs)
        if runs and apart and re.search(pattern, folded(column.title)):
            return column
    return None


def _differ(draft: Draft, rows: list[int], but: tuple[str, ...], blanks: bool) -> bool:
    """Whether any other field differs between these rows. With `blanks`, an empty cell counts."""
    table = draft.table
    for name, column in table.columns.items():
        if base(name) not in but:
            cells = (table.rows[row][1][column.position : column.position + 1] for row in rows)
            forms = {"" if not cell or is_blank(cell[0]) else plain(cell[0]) for cell in cells}
            if len(forms if blanks and not name.startswith("buffer") else forms - {""}) > 1:
                return True
    return False


def _are_stops(draft: Draft, groups: list[list[int]]) -> bool:
    repeated = [rows for rows in groups if len(rows) > 1]
    others = tuple(name for name in map(base, draft.table.columns) if name not in _OF_STOPS)
    return draft.table.has("stop") or all(
        _differ(draft, rows, others, True) and not _differ(draft, rows, (*_OF_STOPS, "name"), False)
        for rows in repeated
    )


def _runs(draft: Draft, column: Column) -> list[list[int]]:
    cells = draft.table.cells_of(column)
    labels = [None if is_blank(c := cells[s.rows[0]]) else folded(c) for s in draft.stations]
    return [list(run) for _, run in groupby(range(len(labels)), lambda k: labels[k] or k)]


def _warn_of_lettered_operations(draft: Draft) -> None:
    """OP10A and OP10B are usually two machines of one operation."""
    if draft.table.has("next") or draft.table.has("previous") or "Links" in draft.sheets:
        return
    lettered = [re.fullmatch(r"(op ?\d+)[ -]?[a-h]", folded(s.name)) for s in draft.stations]
    for k, (one, other) in enumerate(itertools.pairwise(lettered)):
        if one and other and one[1] == other[1]:
            draft.warnings.append(
                f"{draft.listed([k, k + 1])} were read as a series. If they stand side by side, "
                "give them one number in a column Operation; if not, give --repeats series."
            )
            return


def _side_by_side(draft: Draft) -> None:
    """Stations that follow each other with one operation."""
    table = draft.table
    column = table.columns.get("parallel group")
    numbered = [c for c in table.layout.unused if re.search(vocabulary.OPERATIONS, folded(c.title))]
    for other in () if column else (*table.layout.labels[1:], *numbered):
        runs = [run for run in _runs(draft, other) if len(run) > 1]
        if runs and re.search(vocabulary.OPERATIONS, folded(other.title)):
            column = table.columns["parallel group"] = other
            break
        if runs and re.search(_AREAS, folded(other.title)):
            draft.warnings.append(
                f"{draft.listed(runs[0])} have the same {shown(other.title)}, and were read as a "
                f"series. If they stand side by side, give {mapping(other.title, 'parallel group')}"
                "; if not, --repeats series."
            )
    if not column:
        _warn_of_lettered_operations(draft)
        return
    labels, stations = table.cells("parallel group"), list[StationDraft]()
    for run in _runs(draft, column):
        members = [draft.stations[k] for k in run]
        if len(run) > 1:
            told = f"{draft.listed(run)} have one {shown(column.title)}, and stand side by side"
            kinds = Counter(re.split(r"[\W\d_]", folded(each.name))[0] for each in members)
            if len(kinds) == 1 or column.mapped or draft.options.repeats:
                draft.notes.append(told)
            else:
                draft.warnings.append(f"{told}. If they are a series, give --repeats series.")
            rows = [row for each in members for row in each.rows]
            if len(rows) == len(run) and not _differ(draft, rows, ("name",), True):
                members = [StationDraft(name_in(labels[rows[0]]), rows, {"copies": len(run)})]
        for each in members:
            each.leader = len(stations)
        stations += members
    draft.stations = stations
