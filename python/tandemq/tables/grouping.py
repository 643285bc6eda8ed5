"""Which rows make one station."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import groupby, pairwise

from ..model.checks import shown
from ..model.errors import InputError
from ..model.line import checked_count
from .cells import is_blank, name_in
from .draft import Draft, StationDraft
from .grid import cell_at
from .layout import Column
from .operations import ask_about_names, differ, in_sequence, share_machines, side_by_side
from .vocabulary import base
from .words import folded, name_key

_OF_STOPS = (
    *("stop", "mtbf", "mttr", "mcbf", "every", "lasts", "availability", "downtime", "failures"),
    *("mttr std", "mttr cv", "mttr scv", "mttr distribution", "repairers"),
)
_MACHINES = r"machine|maschine|maquina|equip|anlage|resource"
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
        _refuse_second_visits(draft, names, groups)
        groups = _along_the_routes(draft, groups)
    else:
        draft.row_products = [""] * len(table)
        _pass_over_products(draft, products)
        if len(groups) < len(names):
            groups = _repeats(draft, names, groups)
    checked_count(len(groups))
    groups = in_sequence(draft, groups)
    draft.stations = [
        StationDraft(names[rows[0]] or f"Station {position + 1}", rows, leader=position)
        for position, rows in enumerate(groups)
    ]
    ask_about_names(draft)
    if draft.options.repeats not in ("series", "shared"):
        side_by_side(draft)
        share_machines(draft)


def _refuse_several_lines(draft: Draft) -> None:
    table = draft.table
    lines = [line for line in table.texts("line") if line]
    distinct = list(dict.fromkeys(lines))
    numbers_rows = len(distinct) == len(table) and all(map(str.isdigit, distinct))
    if len(distinct) > 1 and not (numbers_rows or draft.is_routed):
        raise InputError(
            f"{table.column_name('line')} names several lines, {shown(distinct)}; give each its "
            "own file, or say where each station feeds in a column 'Next station'. If the rows "
            f"are one series, go on with {table.ignoring('line')}"
        )
    table.pass_over("line", None)


def _continue_names(draft: Draft, names: list[str]) -> None:
    """A row without a name may go on with the station above, as its next stop or product."""
    table = draft.table
    stops = [table.cells_of(c) for f, c in table.columns.items() if base(f) in _OF_STOPS]
    products = table.cells("product")
    for row in range(1, len(names)):
        is_stop = (
            not names[row]
            and not _has_time(draft, row)
            and not all(is_blank(c[row]) for c in stops)
        )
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
    if len(set(products) - {""}) > 1 and not (
        draft.is_routed or re.search("model|typ", folded(table.title("product")))
    ):
        draft.ask(
            f"{table.column_name('product')} names several products, but no station has a row for "
            "more than one. Give each station a row per product; or if every job passes every "
            f"station, go on with {table.ignoring('product')}"
        )
    table.pass_over("product", None)


def _refuse_second_visits(draft: Draft, names: list[str], groups: list[list[int]]) -> None:
    """A product with two rows at one station."""
    draft.sums_steps = draft.options.repeats == "steps"
    if draft.sums_steps or draft.options.repeats == "stops" or draft.table.has("stop"):
        return
    for rows in groups:
        rows_of = defaultdict[str, list[int]](list)
        for row in filter(lambda row: _has_time(draft, row), rows):
            rows_of[draft.row_products[row]].append(row)
        if len(rows_of) < sum(map(len, rows_of.values())):
            raise InputError(
                f"{_repeated(draft, names, list(rows_of.values()))}, for one product; give it one "
                "row, or --repeats steps if its times add up in one visit"
            )


def _has_time(draft: Draft, row: int) -> bool:
    table = draft.table
    timed = (c for name, c in table.columns.items() if base(name) in ("mean", "rate"))
    return not all(is_blank(cell_at(table.rows[row][1], column.position)) for column in timed)


def _along_the_routes(draft: Draft, groups: list[list[int]]) -> list[list[int]]:
    """The stations in an order that suits every product."""
    station_of = {row: k for k, rows in enumerate(groups) for row in rows}
    routes = defaultdict[str, list[int]](list)
    for row, product in enumerate(draft.row_products):
        routes[product].append(row)
    rows = sorted(station_of)
    in_blocks = sum(station_of[a] != station_of[b] for a, b in pairwise(rows)) == len(groups) - 1
    if in_blocks or draft.table.has("next", "previous"):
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
    if answer == "shared":
        if table.has("operator"):
            raise InputError(
                "a station cannot wait for a shared machine and for "
                f"{table.column_name('operator')} too; go on without the one with --repeats "
                f"series, or without the other with {table.ignoring('operator')}"
            )
        table.columns["operator"] = table.columns["name"]._replace(mapped=True)
        return single
    if answer == "stops":
        return groups
    if answer and len(runs) > len(groups):
        apart = [rows for rows in groups if rows not in runs]
        raise InputError(
            f"{_repeated(draft, names, apart)}, with other rows between them; give each machine "
            "its own name, or --repeats shared if the jobs come back to one"
        )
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
    timed_once = all(sum(_has_time(draft, row) for row in rows) < 2 for rows in groups)
    if _are_stops(draft, groups) and (table.has("stop") or timed_once):
        return groups
    answers = (
        "--repeats series (stations of their own), parallel (machines side by side), steps (times "
        "that add up), shared (visits to one machine) or stops (a row for each of its stops)"
    )
    if len(names) >= _LOG_ROWS and len(names) >= _LOG_ROWS_PER_NAME * len(groups):
        raise InputError(
            f"{len(names):,} rows have only {len(groups):,} names, so this looks like a log and "
            f"not like a line; make a line of it with `tandemq fit`, or else give {answers}"
        )
    raise InputError(f"{_repeated(draft, names, groups)}; say what they are with {answers}")


def _repeated(draft: Draft, names: list[str], groups: list[list[int]]) -> str:
    first, *others = (rows for rows in groups if len(rows) > 1)
    numbers = ", ".join(str(draft.table.number(row)) for row in first[:6])
    more = f" (and {len(others)} more names repeat)" * bool(others)
    return (
        f"in {draft.table.column_name('name')}, the name {shown(names[first[0]])} repeats in rows "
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


def _are_stops(draft: Draft, groups: list[list[int]]) -> bool:
    repeated = [rows for rows in groups if len(rows) > 1]
    others = tuple(name for name in map(base, draft.table.columns) if name not in _OF_STOPS)
    return all(
        differ(draft, rows, others, True) and not differ(draft, rows, (*_OF_STOPS, "name"), False)
        for rows in repeated
    )
