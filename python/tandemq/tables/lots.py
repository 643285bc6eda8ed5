"""Machines in parallel, and jobs that go together: batches, packs and parts per unit."""

from __future__ import annotations

import re

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from .draft import Draft
from .routing import links_by
from .vocabulary import base
from .words import NOUNS, folded

LOT = checks.whole(0, 1_000_000)
_BATCH_OR_LOT = "may be the jobs that are served together, or those between two changeovers"
_QUESTIONS = {
    "capacity": ("servers", "batch", "buffer before", "rate (per h)"),
    "count": ("servers", "per unit", "batch"),
}


def settle_headings(draft: Draft) -> None:
    """Some plants say "batch" for the lot between two changeovers, and others the reverse."""
    table = draft.table
    for name, meanings in _QUESTIONS.items():
        if {folded(cell) for cell in table.texts(name)} - {"", "1"}:
            raise table.ambiguity(name, meanings)
        table.pass_over(name, None)
    has_changeover = "Changeovers" in draft.sheets or any(
        table.has(name) for name in table.columns if base(name) in ("changeover", "lot time")
    )
    if table.has("batch") and not (table.has("lot") or table.columns["batch"].mapped):
        sizes, title = set(table.texts("batch")), folded(table.title("batch"))
        is_plain = not re.search(r"cycle|once|load|nest|zyklus|ciclo|takt", title)
        may_be_lot = has_changeover and "Products" not in draft.sheets
        is_everywhere = len(sizes) == 1 and len(draft.stations) > 1
        if is_plain and sizes - {"", "1"} and (may_be_lot or is_everywhere):
            raise table.ambiguity("batch", ("batch", "lot"), _BATCH_OR_LOT)
    is_lone = not (has_changeover or table.has("batch") or any(draft.row_products))
    if is_lone and set(table.texts("lot")) - {"", "1"} and not table.columns["lot"].mapped:
        draft.ask(str(table.ambiguity("lot", ("batch", "lot"), _BATCH_OR_LOT)))
    table.pass_over("lot", None)  # without a changeover, it changes nothing


def read_lots(draft: Draft) -> None:
    table = draft.table
    servers = draft.each("servers", table.counts("servers", checks.SERVERS))
    sizes = {
        name: draft.each(name, table.counts(name, LOT)) for name in ("batch", "yields", "pack")
    }
    for k, station in enumerate(draft.stations):
        station.fields["servers"] = int(servers[k] or 1) * station.fields.pop("copies", 1)
        station.fields |= {name: int(n) for name in sizes if (n := sizes[name][k] or 0) > 1}
    entering = links_by(draft, "target")
    sources = {k: [link.source for link in entering[k] if not link.backward] for k in draft.order}
    cutting = [k for k in sources if sources[k] and "yields" in draft.stations[k].fields]
    if cutting and folded(table.title("yields")) != "yields" and not table.columns["yields"].mapped:
        lead = (
            f"may let {draft.listed(cutting)} make several jobs of each that comes in, or serve "
            "that many together"
        )
        raise table.ambiguity("yields", ("yields", "batch"), lead)
    _follow_packs(draft, sources, sizes["pack"])
    _read_quantities(draft)


def _follow_packs(draft: Draft, sources: dict[int, list[int]], given: list[float | None]) -> None:
    """People repeat "bottles per case" at the stations that handle the cases."""
    table = draft.table
    if not any("pack" in station.fields for station in draft.stations):
        return
    literal = folded(table.title("pack")) == "pack" or table.columns["pack"].mapped
    if len(set(given)) == 1 and len(given) > 1 and not literal:
        raise InputError(
            f"{table.column_name('pack')} is the same in every row; fill it only at the station "
            f"that packs, or go on without it with {table.ignoring('pack')}"
        )
    for k, before in sources.items():
        station = draft.stations[k]
        if before:
            feeder = draft.stations[before[0]]
            station.contents = feeder.contents * feeder.fields.get("pack", 1)
            if "pack" in station.fields and given[k] == given[before[0]] and not literal:
                del station.fields["pack"]
                draft.notes.append(f"{shown(station.name)} handles the packs, and packs no further")
    last = draft.stations[draft.order[-1]]
    draft.levels["output"] = last.contents * last.fields.get("pack", 1)
    nouns = [
        NOUNS[word] for word in re.findall(r"\w+", folded(table.title("pack"))) if word in NOUNS
    ]
    if len(nouns) == 2 and sum("pack" in station.fields for station in draft.stations) == 1:
        draft.levels |= {nouns[0]: 1, nouns[1]: draft.levels["output"]}


def _read_quantities(draft: Draft) -> None:
    """Parts per finished unit become each link's quantity, or else what a station makes of one."""
    table, leaving = draft.table, links_by(draft, "source")
    for k, count in enumerate(draft.each("quantity", table.counts("quantity", LOT))):
        for link in leaving[k] if count else ():
            link.fields.setdefault("quantity", count)
    per_unit = [n or 1 for n in draft.each("per unit", table.counts("per unit", LOT))]
    if max(per_unit) == 1:
        return
    entering = links_by(draft, "target")
    yields = [station.fields.get("yields", 1) for station in draft.stations]
    for k, station in enumerate(draft.stations):
        feeders = [link for link in entering[k] if not link.backward]
        made = yields[k] / station.fields.get("pack", 1)
        taken = [round(per_unit[link.source] * made / per_unit[k], 12) for link in feeders]
        for position, link in enumerate(feeders):
            source, pieces = draft.stations[link.source], round(1 / taken[position], 9)
            if pieces > 1 and pieces.is_integer() and "yields" not in source.fields:
                source.fields["yields"], taken[position] = int(pieces), 1
                table.propose(
                    "per unit",
                    f"grows from {shown(source.name)} to {shown(station.name)}",
                    f"each job of the one becomes {pieces:g} jobs of the other",
                    "put the number in the row of the station that makes the parts",
                )
        for link, count in zip(feeders, taken, strict=True):
            if count != int(count):
                feeder = shown(draft.stations[link.source].name)
                raise draft.refuse("per unit", k, f"a number that divides that of {feeder}")
            if count > 1:
                link.fields.setdefault("quantity", count)
        if per_unit[k] > 1 and all(link.backward for link in leaving[k]):
            table.propose(
                "per unit",
                f"is {per_unit[k]:g} at the last station, {shown(station.name)}",
                "the throughput is to count that station's parts",
                "add a row for the station that makes a unit of them",
            )
