"""Machines in parallel, and jobs that go together: batches, packs and parts per unit."""

from __future__ import annotations

import re

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from .draft import Draft
from .layout import ignoring, mapping
from .routing import links_by
from .words import NOUNS, folded

LOT = checks.whole(0, 1_000_000)
_QUESTIONS = {
    "capacity": ("servers", "batch", "buffer before", "rate (per h)"),
    "count": ("servers", "per unit", "batch"),
}


def ask_about(draft: Draft, name: str, meanings: tuple[str, ...], lead: str = "") -> InputError:
    title = draft.table.title(name)
    flags = ", ".join(mapping(title, meaning) for meaning in meanings)
    return InputError(
        f"{draft.table.column_name(name)} {lead or 'can mean several things'}; say which with "
        f"{flags}, or go on without it with {ignoring(title)}"
    )


def settle_headings(draft: Draft) -> None:
    """Some plants say "batch" for the lot between two changeovers, and others the reverse."""
    table = draft.table
    for name, meanings in _QUESTIONS.items():
        if {folded(cell) for cell in table.texts(name)} - {"", "1"}:
            raise ask_about(draft, name, meanings)
        table.pass_over(name, None)
    has_changeover = table.has("changeover") or "Changeovers" in draft.sheets
    if table.has("batch") and has_changeover and not table.has("lot"):
        title = table.title("batch")
        is_plain = not re.search(r"cycle|once|load|nest|zyklus|ciclo|takt", folded(title))
        if is_plain and not table.columns["batch"].mapped and "Products" not in draft.sheets:
            table.rename("batch", "lot")
            draft.warnings.append(
                f"Column {shown(title)} was read as the jobs between two changeovers, each with "
                f"its own cycle time. If they are served together, give {mapping(title, 'batch')}; "
                f"{mapping(title, 'lot')} confirms the reading."
            )
    elif table.has("lot") and not (has_changeover or table.has("batch") or any(draft.row_products)):
        title, sizes = table.title("lot"), set(table.texts("lot"))
        table.pass_over("lot")
        is_run = re.search(r"\brun\b|campaign|set ?up|changeover", folded(title))
        if len(sizes) > 1 and sizes & {"", "1"} and not (table.columns["lot"].mapped or is_run):
            table.rename("lot", "batch")
            draft.warnings.append(
                f"Column {shown(title)} was read as jobs that are served together in one cycle "
                f"time. {mapping(title, 'batch')} confirms that, and {ignoring(title)} drops it."
            )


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
    batches = set(sizes["batch"])
    if len(batches) == 1 and len(sources) > 1 and "batch" in draft.stations[0].fields:
        how = (
            "is the same everywhere, and each cycle time was read as that of a whole batch. If it "
            "is that of one piece"
        )
        _warn(draft, "batch", how, ignoring(table.title("batch")))
    cutting = [k for k in sources if sources[k] and "yields" in draft.stations[k].fields]
    if cutting and folded(table.title("yields")) != "yields":
        how = (
            f"lets {draft.listed(cutting)} make several jobs of each that comes in. If as many "
            "come in as go out"
        )
        _warn(draft, "yields", how, mapping(table.title("yields"), "batch"))
    _follow_packs(draft, sources, sizes["pack"])
    _read_quantities(draft)


def _warn(draft: Draft, name: str, how: str, flag: str) -> None:
    if not draft.table.columns[name].mapped and not draft.sheets:
        draft.warnings.append(f"Column {shown(draft.table.title(name))} {how}, give {flag}.")


def _follow_packs(draft: Draft, sources: dict[int, list[int]], given: list[float | None]) -> None:
    """People repeat "bottles per case" at the stations that handle the cases."""
    table = draft.table
    if not any("pack" in station.fields for station in draft.stations):
        return
    literal = folded(table.title("pack")) == "pack" or table.columns["pack"].mapped
    if len(set(given)) == 1 and len(given) > 1 and not literal:
        raise InputError(
            f"{table.column_name('pack')} is the same in every row; fill it only at the station "
            f"that packs, or go on without it with {ignoring(table.title('pack'))}"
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
                draft.warnings.append(
                    f"By {table.column_name('per unit')}, {shown(station.name)} works on "
                    f"{pieces:g} parts for each job of {shown(source.name)}. If it uses up that "
                    "many in one cycle, put the number in the row of the station that makes them."
                )
        for link, count in zip(feeders, taken, strict=True):
            if count != int(count):
                feeder = shown(draft.stations[link.source].name)
                raise draft.refuse("per unit", k, f"a number that divides that of {feeder}")
            if count > 1:
                link.fields.setdefault("quantity", count)
        if per_unit[k] > 1 and all(link.backward for link in leaving[k]):
            draft.warnings.append(
                f"The throughput counts the parts of {shown(station.name)}, of which "
                f"{table.column_name('per unit')} gives {per_unit[k]:g} to a unit."
            )
