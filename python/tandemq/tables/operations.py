"""What the names and numbers of operations say: their order, and which stand side by side."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise

from ..model.checks import shown
from . import vocabulary
from .cells import is_blank, is_quoted, name_in
from .draft import Draft, StationDraft
from .layout import Column, ignoring, mapping
from .vocabulary import base
from .words import folded, plain, resource_key

_RANK = re.compile(r"(?:op|avo|ag|step|seq)?[ .-]?(\d{1,9})(?:[.,](\d{1,9})|[ -]?([a-h]))?")
_NUMBERED_NAME = re.compile(r"(?:op|avo)[ .-]?(\d{1,9})(?!\d)")
_ALTERNATIVE = re.compile(r"[ ,:-]*[(\[]?\b(?:alternat(?:e|ive?|if|iv[ao])|alt\.)[)\]]?$")
_LETTERED = re.compile(r"(op ?\d+)[ -]?[a-h]")


def _is_routed(draft: Draft) -> bool:
    """Whether the order of the rows says nothing of the flow."""
    has = draft.table.has
    return has("next", "previous") or ("Links" in draft.sheets and not has(*vocabulary.BUFFERS))


def _ranks(draft: Draft, column: Column) -> dict[int, float]:
    """By row, if each filled cell is a number such as 0020, 20.5 or OP20."""
    cells = draft.table.cells_of(column)
    found = {r: _RANK.fullmatch(folded(name_in(c))) for r, c in enumerate(cells) if not is_blank(c)}
    ranks = {row: float(f"{rank[1]}.{rank[2] or 0}") for row, rank in found.items() if rank}
    return ranks if len(ranks) == len(found) else {}


def in_sequence(draft: Draft, groups: list[list[int]]) -> list[list[int]]:
    """The rows of each station, in the order of their operation numbers."""
    table, given = draft.table, draft.table.columns.get("sequence")
    if _is_routed(draft):
        table.pass_over("sequence", None)
        return groups
    others = sorted({*table.layout.labels, *table.layout.unused})
    numbered = [
        column
        for column in others
        if re.search(vocabulary.SEQUENCE, folded(column.title))
        and _only_names(draft, column)
        and _ranks(draft, column)
    ]
    if given and not _ranks(draft, given):
        table.pass_over("sequence", "Fill it with numbers such as 10, 20, 30")
    elif given:
        table.cells("sequence")
        numbered = [given]
    counters = [c for c in others if re.fullmatch(vocabulary.NUMBERING, folded(c.title))]
    for column in numbered or counters:
        ranks = _ranks(draft, column)
        if _follows(draft, groups, ranks) or not (numbered or _are_steps(ranks)):
            continue
        own = [{ranks[row] for row in rows if row in ranks} for rows in groups]
        can_sort = all(len(each) == 1 for each in own)
        # Numbers that start again may be those of another line or branch.
        are_distinct = can_sort and len(list(groupby(own))) == len(set(ranks.values()))
        if can_sort and (
            given or (len(numbered) == 1 and are_distinct and not draft.sheets.get("Links"))
        ):
            table.columns["sequence"] = column
            table.cells("sequence")
            return [rows for _, rows in sorted(zip(map(min, own), groups, strict=True))]
        advice = f"give {mapping(column.title, 'sequence')}" if can_sort else "sort the rows by it"
        draft.ask(
            f"column {shown(column.title)} gives another order than the rows. If the jobs follow "
            f"it, {advice}; if they follow the rows, give {ignoring(column.title)}"
        )
    if not numbered:
        _ask_about_numbered_names(draft, groups)
    return groups


def numbers_in(names: Iterable[str]) -> dict[int, float]:
    """By position, those of names such as "OP30 Grind"."""
    found = (_NUMBERED_NAME.match(folded(name)) for name in names)
    return {k: float(number[1]) for k, number in enumerate(found) if number}


def _ask_about_numbered_names(draft: Draft, groups: list[list[int]]) -> None:
    """The heading "name" is that of a saved line, whose order is right."""
    table = draft.table
    ranks = numbers_in(table.texts("name"))
    if not _follows(draft, groups, ranks) and table.title("name") != "name":
        finding = "has operation numbers in another order than the rows"
        table.propose("name", finding, "the jobs follow the rows", "sort the rows by it")


def _only_names(draft: Draft, column: Column) -> bool:
    """An "Op no." numbers the operations, and an "Op cost" does not."""
    words = re.sub(vocabulary.SEQUENCE, "", folded(column.title).replace("_", " "))
    return column in draft.table.layout.labels or bool(
        re.fullmatch(r"(?:\W|no?|nr|num\w*|id|code|order|de|of|routing|process)*", words)
    )


def _follows(draft: Draft, groups: list[list[int]], ranks: dict[int, float]) -> bool:
    routes = defaultdict[str, list[float]](list)
    for row in (row for rows in groups for row in rows if row in ranks):
        routes[draft.row_products[row]].append(ranks[row])
    return all(route == sorted(route) for route in routes.values())


def _are_steps(ranks: dict[int, float]) -> bool:
    """Whether they count in ones or tens, as no inventory numbers do."""
    numbers = sorted(set(ranks.values()))
    return numbers[-1] <= 2 * len(numbers) or all(number % 5 == 0 for number in numbers)


def _names(draft: Draft, column: Column) -> list[str]:
    cells = draft.table.cells_of(column)
    own = (cells[station.rows[0]] for station in draft.stations)
    return ["" if is_blank(cell) else folded(name_in(cell)) for cell in own]


def _stem(name: str) -> str:
    """The operation of "OP10B", or of "Turn (alternative)"."""
    if lettered := _LETTERED.fullmatch(name):
        return lettered[1]
    return re.sub(vocabulary.ALTERNATIVE, "", name).strip(" ()[],-:") or name


def _operations(draft: Draft, column: Column) -> list[str]:
    """A "Turn (alternative)" is of the operation "Turn". A backup may work only in a breakdown."""
    return [_ALTERNATIVE.sub("", name) or name for name in _names(draft, column)]


def _stands_in(name: str) -> bool:
    """A "Backup lathe" may, and "Mount backup battery" does not."""
    found = re.search(vocabulary.ALTERNATIVE, name)
    if not found:
        return False
    before, after = name[: found.start()], name[found.end() :]
    return not (re.search(r"[a-z] $", before) and re.fullmatch(r"(?: [a-z]+)+", after))


def kind_of_machine(name: str) -> str:
    """The "lathe" of "Lathe 2"."""
    return re.split(r"[\W\d_]", folded(name))[0]


def is_telling(name: str) -> bool:
    """Whether a station of this name may be asked about."""
    patterns = (vocabulary.COUNT_IN_WORDS, vocabulary.ALTERNATIVE, vocabulary.REVISIT, _LETTERED)
    return any(re.search(pattern, folded(name)) for pattern in patterns)


def _operation_columns(draft: Draft) -> list[Column]:
    table = draft.table
    every = dict.fromkeys(
        (*table.layout.labels[1:], *table.layout.unused, table.columns.get("sequence"))
    )
    return [
        column
        for column in every
        if column
        and (column.mapped or re.search(vocabulary.OPERATIONS, folded(column.title)))
        and (column.mapped or _only_names(draft, column))
    ]


def _stems(draft: Draft, column: Column) -> list[str]:
    """In a column of operations, 20A and 20B are of one operation too."""
    is_operation = re.search(vocabulary.OPERATIONS, folded(column.title))
    names = _names(draft, column)
    for k, (above, own) in enumerate(pairwise(draft.stations) if is_operation else (), 1):
        if not names[k] and kind_of_machine(own.name) == kind_of_machine(
            above.name
        ):  # as from a merged cell
            names[k] = names[k - 1]
    return [
        _stem(f"op{n}" if is_operation and re.fullmatch(r"\d+[ -]?[a-h]?", n) else n) for n in names
    ]


def _runs(labels: list[str]) -> list[list[int]]:
    return [list(run) for _, run in groupby(range(len(labels)), lambda k: labels[k] or k)]


def ask_about_names(draft: Draft) -> None:
    """A name may tell of several machines, or of one that stands in for another."""
    table = draft.table
    if "name" not in table.columns:
        return
    cells = table.cells("name")
    for station in () if table.has("servers", "batch") else draft.stations:
        if re.search(vocabulary.COUNT_IN_WORDS, folded(station.name)) and not is_quoted(
            cells[station.rows[0]]
        ):
            finding = f"has a number in the name {shown(station.name)}"
            advice = "put it in a column Machines or 'Batch size'"
            table.propose("name", finding, "each row is one machine for one job", advice)
            break
    if draft.options.repeats not in ("series", "shared"):
        _ask_about_revisits(draft)
        if not (_is_routed(draft) or table.has("parallel group")):
            _ask_about_alternatives(draft)


def _ask_about_revisits(draft: Draft) -> None:
    """Such as "Mill (second pass)" after "Mill"."""
    cells, first = draft.table.cells("name"), dict[str, int]()
    for k, station in enumerate(() if draft.table.has("operator") else draft.stations):
        machine = re.sub(vocabulary.REVISIT, "", folded(station.name)).strip(" ()[],-:")
        pair = [first.setdefault(machine, k), k]
        told = (draft.stations[each] for each in pair if pair[0] != k)
        if any(
            re.search(vocabulary.REVISIT, folded(s.name)) and not is_quoted(cells[s.rows[0]])
            for s in told
        ):
            draft.ask(
                f"in {draft.table.column_name('name')}, {draft.listed(pair)} may be visits to one "
                "machine. If so, give them one name and --repeats shared; if not, --repeats series"
            )
            return


def _ask_about_alternatives(draft: Draft) -> None:
    table, operations = draft.table, _operation_columns(draft)
    is_told = draft.options.repeats == "parallel"
    columns = dict.fromkeys((table.columns["name"], *table.layout.labels, *operations))
    grouped = {
        k
        for column in (columns if is_told else operations)
        for run in _runs((_stems if is_told else _operations)(draft, column))
        if len(run) > 1
        for k in run
    }
    for column in columns:
        names, stems, cells = _names(draft, column), _stems(draft, column), table.cells_of(column)
        alike = {k for run in _runs(stems) if len({names[k] for k in run}) > 1 for k in run}
        for k, name in enumerate(names):
            cell = cells[draft.stations[k].rows[0]]
            if (k in alike or _stands_in(name)) and k not in grouped and not is_quoted(cell):
                how = "--repeats parallel" if k in alike else "one number in a column Operation"
                draft.ask(
                    f"in column {shown(column.title)}, {shown(name_in(cell))} may be one of "
                    f"several machines for one operation. If they stand side by side, give {how}; "
                    "if every job passes each, --repeats series"
                )
                return


def differ(draft: Draft, rows: list[int], but: tuple[str, ...], blanks: bool) -> bool:
    """Whether any other field differs between these rows. With `blanks`, an empty cell counts."""
    table = draft.table
    for name, column in table.columns.items():
        if base(name) not in but:
            cells = (table.rows[row][1][column.position : column.position + 1] for row in rows)
            forms = {"" if not cell or is_blank(cell[0]) else plain(cell[0]) for cell in cells}
            if len(forms if blanks and not name.startswith("buffer") else forms - {""}) > 1:
                return True
    return False


def side_by_side(draft: Draft) -> None:
    """Stations that follow each other with one operation."""
    table, is_told = draft.table, draft.options.repeats == "parallel"
    column = table.columns.get("parallel group")
    labels = _stems if is_told else _operations
    if not column:
        columns = [*_operation_columns(draft), *table.layout.labels * is_told]
        column = next(
            (c for c in columns if len(_runs(labels(draft, c))) < len(draft.stations)), None
        )
    if not column:
        return
    runs = _runs(labels(draft, column))
    table.columns["parallel group"] = column
    cells, stations = table.cells("parallel group"), list[StationDraft]()
    for run in runs:
        members = [draft.stations[k] for k in run]
        if len(run) > 1:
            told = f"{draft.listed(run)} have one {shown(column.title)}"
            kinds = {kind_of_machine(each.name) for each in members}
            if len(kinds) > 1 and not (
                is_told or (column.mapped and column != table.columns.get("sequence"))
            ):
                draft.ask(
                    f"{told}. If they stand side by side, give --repeats parallel; if every job "
                    "passes each, --repeats series"
                )
            draft.notes.append(f"{told}, and stand side by side")
            rows = [row for each in members for row in each.rows]
            if len(rows) == len(run) and not differ(draft, rows, ("name", "parallel group"), True):
                members = [StationDraft(name_in(cells[rows[0]]), rows, {"copies": len(run)})]
        for each in members:
            each.leader = len(stations)
        stations += members
    draft.stations = stations


def share_machines(draft: Draft) -> None:
    """Operations that name one machine take turns on it, as they would with a person."""
    table = draft.table
    # Where the rows are machines already, or have people, the reader asks instead.
    fields = ("operator", "operators", "crew size", "servers", "parallel group")
    title = folded(table.title("name")) if "name" in table.columns else ""
    if not re.search(vocabulary.OPERATIONS, title) or table.has(*fields):
        return
    for column in () if "Crews" in draft.sheets else table.layout.unused:
        names = list(map(resource_key, _names(draft, column)))
        twice = [name for name, count in Counter(filter(None, names)).items() if count > 1]
        heading, spelt = folded(column.title), dict(zip(names, _names(draft, column), strict=True))
        is_asset = re.fullmatch(vocabulary.ASSETS, heading)
        # A work centre may also be a department, with a machine for each operation.
        is_place = is_asset or re.fullmatch(vocabulary.WORK_CENTRES, heading)
        are_machines = all(
            (is_asset and re.search(r"\d", name)) or re.search(vocabulary.MACHINES, spelt[name])
            for name in twice
        )
        if is_place and twice and len(set(names)) > 1 and are_machines:
            table.columns["operator"] = column._replace(mapped=True)
            draft.notes.append(f"Operations with one {shown(column.title)} take turns on it")
            return
