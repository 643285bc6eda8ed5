"""Containers that a first station fills, and that come back once the next has emptied them."""

from __future__ import annotations

from typing import NamedTuple

from ..model.checks import shown
from ..model.distributions import Constant
from .draft import Draft, LinkDraft, StationDraft
from .lots import LOT
from .routing import links_by
from .stops import mean_cycle

_HANDOVER = 1e-4  # of a cycle, since a station has to take some time
_SIZES = {"batch", "pack", "yields"}


class Loop(NamedTuple):
    link: LinkDraft
    size: int
    containers: int


def read_containers(draft: Draft) -> list[Loop]:
    """Further down a line, empty containers would count as jobs, so there they are asked about."""
    table, loops = draft.table, []
    if not (table.has("transfer") and table.has("containers")) or draft.products:
        return []
    leaving, entering = links_by(draft, "source"), links_by(draft, "target")
    columns = (draft.each(name, table.counts(name, LOT)) for name in ("transfer", "containers"))
    for k, (size, count) in enumerate(zip(*columns, strict=True)):
        if not count and (size or 1) == 1:
            continue
        link = leaving[k][0] if len(leaving[k]) == 1 and not entering[k] else None
        if not (size and count and link) or not _is_plain(draft, link, entering[link.target], size):
            for name in ("transfer", "containers"):
                table.ledger.used.discard(name)
                table.pass_over(name, "Only a first station's containers are modelled")
            return []
        loops.append(Loop(link, int(size), int(count)))
    return loops


def _is_plain(draft: Draft, link: LinkDraft, entering: list[LinkDraft], size: float) -> bool:
    ends = (draft.stations[link.source].fields, draft.stations[link.target].fields)
    is_one_for_one = all(_SIZES.isdisjoint(end) and not end.get("scrap") for end in ends)
    return is_one_for_one and len(entering) == 1 and link.fields["buffer"] >= size


def add_loops(draft: Draft, loops: list[Loop]) -> None:
    """Two batch stations hand over the full and the empty containers, whose places are carriers."""
    for link, size, containers in loops:
        source, places = link.source, size * containers
        filler, empty, full = draft.stations[source], len(draft.stations), len(draft.stations) + 1
        time = Constant(_HANDOVER * mean_cycle(draft, source))
        for state in ("empty", "full"):
            fields = {"service": time, "batch": size}
            draft.stations.append(StationDraft(f"{filler.name}, {state}", filler.rows, fields))
        link.source = full
        draft.links += [
            LinkDraft(empty, source, {"buffer": places}),
            LinkDraft(source, full, {"buffer": places}),
            LinkDraft(link.target, empty, {"carriers": places}),
        ]
        names = shown([each.name for each in draft.stations[empty:]])
        draft.notes.append(f"The stations {names} hand over the containers")
