"""The places and transit time of each link, and the cells that give them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import NamedTuple

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from ..model.units import rate_text
from .cells import Quantity, is_blank, rough_number
from .conveyors import MeasureCell, conveyors_end, rows_of_links, tell_side
from .draft import Draft, LinkDraft
from .headers import parts_of
from .routing import links_by
from .stops import mean_cycle
from .values import Table
from .vocabulary import BUFFERS, CONVEYORS
from .words import folded

_KINDS = ("count", "time", "clock")
_LENGTH = checks.Range(0, 1e15, "0 or a positive time", also=(math.inf,))


class BufferCell(NamedTuple):
    """A cell that gives places, for writing new ones into it.

    Attributes:
        links: by the name at their other end, the links among which its number is divided.
        per_place: what one place adds to its number.
    """

    table: Table
    column: str
    row: int
    links: dict[str, list[int]]
    per_place: float


class _Places:
    """Turns a cell's places, pieces or minutes of output into the places of a link."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self._flows = draft, dict[LinkDraft, float]()

    def factor(
        self, table: Table, column: str, row: int, given: Quantity, link: LinkDraft
    ) -> float:
        draft = self.draft
        if given.unit and given.unit.kind != "count":
            self._flows = self._flows or _nominal_flows(draft, table.place(column, row))
            return table.converted(column, row, Quantity(1, given.unit)) * self._flows.get(link, 0)
        level = draft.levels.get(given.unit.noun) if given.unit else None
        return level / draft.stations[link.target].contents if level else 1

    def of(self, table: Table, column: str, row: int, given: Quantity, factor: float) -> float:
        try:
            places = given.value if factor == 1 else _LENGTH.check("", given.value) * factor
            whole = places if factor == 1 or places == math.inf else round(places)
            return checks.BUFFER.check("", whole)
        except InputError:
            raise table.refuse(column, row, checks.BUFFER.advice) from None


def _nominal_flows(draft: Draft, place: str) -> dict[LinkDraft, float]:
    """The jobs per time unit on each link while the slowest station runs without a stop."""
    leaving, entering = links_by(draft, "source"), links_by(draft, "target")
    flows, busiest = dict[LinkDraft, float](), 0.0
    for k in reversed(draft.order):
        fields = draft.stations[k].fields
        onward = [link for link in leaving[k] if not link.backward]
        feeding = [link for link in entering[k] if not link.backward]
        if len(onward) > 1 or (len(feeding) > 1 and fields.get("join") == "any"):
            raise InputError(f"{place} is a time, but the flow splits or merges; give places")
        jobs = (flows[onward[0]] if onward else 1) * fields.get("pack", 1) / fields.get("yields", 1)
        flows |= {link: jobs * link.fields.get("quantity", 1) for link in feeding}
        at_once = fields["servers"] * fields.get("batch", 1) * fields.get("pack", 1)
        busiest = max(busiest, jobs * mean_cycle(draft, k) / at_once)
    rate = rate_text(1 / busiest, None, draft.table.unit).replace(
        "jobs", draft.fields.get("unit", "jobs")
    )
    draft.notes.append(f"A buffer's time is of output at the slowest station's speed, {rate}")
    return {link: jobs / busiest for link, jobs in flows.items()}


def read_buffers(draft: Draft) -> list[BufferCell | MeasureCell]:
    table, places = draft.table, _Places(draft)
    cells: list[BufferCell | MeasureCell] = [*_sheet_buffers(draft, places)]
    open_links = [k for k in draft.links if not k.fields.keys() & {"buffer", "carriers"}]
    columns = [name for name in BUFFERS if name in table.columns]
    belt_end = conveyors_end(draft)
    side = "buffer after" if belt_end == "source" else "buffer before"
    for column in reversed(columns):
        given = table.quantities(column, _KINDS, "a number of places, or a time of output")
        side = column if column != "buffer" else side if belt_end else _side(draft, given)
        cells += _column_buffers(draft, places, column, side, given, open_links)
        table.ledger.meanings[column] = side
    end = "source" if side == "buffer after" else "target"
    if belt_end == "target" and end == "source":  # a row tells of one link, and not of two
        belt_end = end
    told = rows_of_links(draft, belt_end or end)
    tell_side(draft, belt_end or end)
    cells += [cell for own, row, position in told for cell in own.set_conveyor(row, position)]
    for link in open_links:
        if link.fields.keys() & {"buffer", "conveyor"}:
            continue
        if belt_end and not columns and link.row is None:
            wanted = "the conveyor's length, or its places in a column 'Buffer before'"
            raise draft.refuse("conveyor length", getattr(link, end), wanted)
        if link.row is not None:
            raise draft.sheets["Links"].refuse("buffer", link.row, "its places, 0 for none")
        if not columns:
            raise InputError(
                "no column gives the buffers; name one 'buffer before' or 'buffer after', with the "
                "waiting places of each station"
            )
        raise draft.refuse(columns[0], getattr(link, end), "its places, 0 for none")
    links = links_by(draft, end)
    _take_moves_on_conveyors(draft)
    for k, transit in enumerate(draft.each("transit", table.times("transit", checks.TIME_OR_ZERO))):
        forward = [link for link in links[k] if not link.backward]
        if transit and not forward:
            raise draft.refuse("transit", k, "it in the same row as its buffer")
        for link in forward if transit else ():
            link.fields.setdefault("transit", transit)
    for own, row, position in told:
        fields = draft.links[position].fields
        if "conveyor" in fields and (twice := sorted(fields.keys() & {"buffer", "transit"})):
            advice = f"either that or the link's {twice[0]}, which follows from its measures"
            raise own.table.refuse("conveyor length", row, advice)
    cells += [cell for own, row, position in told for cell in own.set_levels(row, position)]
    return cells


def _take_moves_on_conveyors(draft: Draft) -> None:
    """A job on a conveyor holds a place while it moves. One on a truck does not."""
    table = draft.table
    for column in () if table.has("transit") else table.layout.unused:
        words, unit = parts_of(column.title)
        if words not in (["move", "time"], ["move"]):
            continue
        moved = zip(table.rows, table.cells_of(column), strict=True)
        rows = [row for (_, row), cell in moved if rough_number(cell)]
        if rows and all(re.search(CONVEYORS, folded(" ".join(map(str, row)))) for row in rows):
            table.columns["transit"] = column._replace(unit=unit)
            draft.notes.append("Jobs move on a conveyor, so each holds a place of the buffer")
            return


def _sheet_buffers(draft: Draft, places: _Places) -> list[BufferCell]:
    sheet, cells = draft.sheets.get("Links"), list[BufferCell]()
    if sheet is None:
        return cells
    given = sheet.quantities("buffer", _KINDS, "a number of places, or a time of output")
    transits = sheet.times("transit", checks.TIME_OR_ZERO)
    for position, link in enumerate(draft.links):
        if link.row is not None and transits[link.row]:
            link.fields["transit"] = transits[link.row]
        if link.row is not None and (value := given[link.row]):
            factor = places.factor(sheet, "buffer", link.row, value, link)
            link.fields["buffer"] = places.of(sheet, "buffer", link.row, value, factor)
            cells.append(BufferCell(sheet, "buffer", link.row, {"": [position]}, 1 / (factor or 1)))
    return cells


def _side(draft: Draft, given: list[Quantity | None]) -> str:
    """Which end of a column that is just called "buffer" has no buffer."""
    values = [q and q.value for q in draft.each("buffer", given)]
    ends = []
    for end in ("target", "source"):
        linked = {getattr(link, end) for link in draft.links if not link.backward}
        ends.append({value for k, value in enumerate(values) if k not in linked})
    first, last = ends
    if first == {None} or (not any(first) and last != {None}) or len(values) == 1:
        return "buffer before"
    if not any(last):
        return "buffer after"
    title = draft.table.title("buffer")
    raise InputError(
        f"column {shown(title)} has {len(values)} buffers for {len(values) - 1} gaps; say whether "
        f'they stand before or after their stations, in the heading or as with --column "{title}='
        'buffer before"'
    )


def _column_buffers(
    draft: Draft,
    places: _Places,
    column: str,
    side: str,
    given: list[Quantity | None],
    links: list[LinkDraft],
) -> list[BufferCell]:
    table, stations, after = draft.table, draft.stations, side == "buffer after"
    raw = table.cells(column)
    draft.each(column, given)
    rows = [[row for row in station.rows if not is_blank(raw[row])] for station in stations]
    # Machines side by side share one buffer, unless their rows give different ones.
    members = defaultdict[int, list[int]](list)
    for k, station in enumerate(stations):
        members[station.leader].append(k)
    owner = list(range(len(stations)))
    for leader, group in members.items():
        filled = [row for k in group for row in rows[k]]
        if len({given[row] for row in filled}) == 1:
            rows[leader] = filled
            for k in group:
                owner[k] = leader
    bundles = defaultdict[int, defaultdict[int, list[LinkDraft]]](lambda: defaultdict(list))
    for link in links:
        own, other = (link.source, link.target) if after else (link.target, link.source)
        bundles[owner[own]][stations[other].leader].append(link)
    linked = links_by(draft, "source" if after else "target")
    positions, cells = {link: k for k, link in enumerate(draft.links)}, list[BufferCell]()
    for k in (k for k in range(len(stations)) if owner[k] == k and rows[k]):
        row, factor = rows[k][0], 1.0
        if not bundles[k] and (value := given[row]) and value.value:
            places.of(table, column, row, value, 1 if not value.unit else 1e-9)
            end = "last station is never blocked" if after else "first station is never starved"
            others = [link.fields.get("buffer") for link in linked[k]]
            if not others:
                draft.notes.append(f"The {end}, so its buffer of {value.value:g} is not used")
            elif any(link.row is not None for link in linked[k]) and value.value not in others:
                raise table.refuse(column, row, "the buffer of the sheet Links, or nothing")
        own_links = [link for bundle in bundles[k].values() for link in bundle]
        if by_link := _by_link(draft, column, [(r, str(raw[r])) for r in rows[k]], own_links):
            for link, size in by_link.items():
                factor = places.factor(table, column, row, size, link)
                _divide(table, column, row, places.of(table, column, row, size, factor), [link])
            named = {_link_name(draft, link): [positions[link]] for link in by_link}
            cells += [BufferCell(table, column, r, named, 1 / (factor or 1)) for r in rows[k]]
            continue
        listed = None if given[row] else _by_name(draft, column, row, str(raw[row]))
        for other, bundle in bundles[k].items():
            if (value := given[row] if listed is None else listed.get(other)) is None:
                raise table.refuse(column, row, f"places for {shown(stations[other].name)} too")
            factor = places.factor(table, column, row, value, bundle[0])
            _divide(table, column, row, places.of(table, column, row, value, factor), bundle)
            if len(bundle) > 1:
                draft.notes.append(
                    f"The buffer of row {table.number(row)} is divided among the machines"
                )
        if len(bundles[k]) > 1 and listed is None:
            draft.notes.append(f"Each link of {shown(stations[k].name)} has the buffer of its row")
        by_name = {stations[o].name: [positions[link] for link in b] for o, b in bundles[k].items()}
        cells += [
            BufferCell(table, column, r, by_name, 1 / (factor or 1)) for r in rows[k] if by_name
        ]
    return cells


def _link_name(draft: Draft, link: LinkDraft) -> str:
    return f"{draft.stations[link.source].name}->{draft.stations[link.target].name}"


def _by_link(
    draft: Draft, column: str, texts: list[tuple[int, str]], links: list[LinkDraft]
) -> dict[LinkDraft, Quantity]:
    """From cells such as "Saw->Lathe 1=3; Saw->Lathe 2=1", if they give each of these links."""
    table, found = draft.table, {}
    named = {_link_name(draft, link): link for link in links}
    for row, cell in texts:
        for name, _, number in (entry.strip().rpartition("=") for entry in cell.split(";")):
            if name in named and (value := table.parse(column, row, number)):
                found[named[name]] = Quantity(value.value, value.unit or table.stated(column))
    return found if len(found) == len(links) else {}


def _by_name(draft: Draft, column: str, row: int, cell: str) -> dict[int, Quantity]:
    """From a cell such as "Frame=3; Motor=5"."""
    table, found = draft.table, {}
    for entry in filter(str.strip, re.split(r"[;\n]", cell)):
        name, _, number = entry.rpartition("=")
        if (value := table.parse(column, row, number)) is None or not name:
            raise table.refuse(
                column, row, "a number, or one for each link as in 'Frame=3; Motor=5'"
            )
        station = draft.stations[draft.named(table, column, row, name.strip())[0]]
        found[station.leader] = Quantity(value.value, value.unit or table.stated(column))
    return found


def _divide(table: Table, column: str, row: int, total: float, links: list[LinkDraft]) -> None:
    for k, link in enumerate(links):
        share = total if total == math.inf else (total + len(links) - 1 - k) // len(links)
        if link.fields.setdefault("buffer", share) != share:
            raise table.refuse(
                column, row, f"the {link.fields['buffer']:g} of the other buffer column"
            )
