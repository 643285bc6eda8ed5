"""Scrap, yield and rework."""

from __future__ import annotations

import math
import re

from ..model import checks
from ..model.checks import Range, shown
from ..model.errors import InputError
from .draft import Draft, LinkDraft
from .routing import find_order, links_by
from .words import folded

SHARE = Range(0.01, 1, "a share from 1% to 100%")
LOSS = Range(0, 0.99, "a share from 0 to 99%")
ROUNDING = 0.0051  # of a share that is given in whole percent
_FIRST_PASS = r"first|fpy|fty|ftt|ftq|rft|erst|premier|pass"


def read_quality(draft: Draft) -> None:
    table = draft.table
    scraps = draft.each("scrap", table.shares("scrap", checks.SCRAP))
    yields = draft.each("yield", table.shares("yield", SHARE))
    reworks = draft.each("rework", table.shares("rework", LOSS))
    targets = draft.each("rework to", table.texts("rework to"))
    leaving, links_before, scrapped = links_by(draft, "source"), len(draft.links), []
    first_pass = "yield" in table.columns and re.search(_FIRST_PASS, folded(table.title("yield")))
    for k, (scrap, good, rework) in enumerate(zip(scraps, yields, reworks, strict=True)):
        redone = draft.options.failed == "rework" or bool(targets[k])
        if good is not None:
            failed = round(1 - good, 15)
            rest = round(failed - (scrap or 0) - (rework or 0), 15)
            if rework is None and redone and rest > -ROUNDING:
                rework = max(rest, 0)
            elif scrap is None and rework and (first_pass or abs(rest) <= ROUNDING):
                scrap = rest if rest > ROUNDING else 0
            elif scrap is None:
                scrap = failed
                scrapped += [k] if failed else []
            elif min(abs(rest), abs(failed - scrap)) > ROUNDING:
                advice = "one that sums to 100% with the scrap, or none"
                raise draft.refuse(
                    "yield", k, f"{advice}; if the rest is done again, --failed rework"
                )
        draft.stations[k].fields["scrap"] = scrap or 0
        if targets[k] and rework is None:
            raise draft.refuse("rework to", k, "a rework share or a yield beside it")
        if rework:
            _add_rework(draft, k, rework, targets[k], leaving[k])
    if len(draft.links) > links_before:
        find_order(draft)
    if scrapped and first_pass and not draft.options.failed:
        draft.ask(
            f"{table.column_name('yield')} does not say what becomes of the jobs that fail. If "
            "they are scrap, give --failed scrap; if they are done again, --failed rework"
        )
    elif scrapped:
        draft.notes.append(f"The jobs that fail by {table.column_name('yield')} are scrap")
    if table.has("rework time"):
        raise InputError(
            f"{table.column_name('rework time')} gives rework a time of its own; give the repair "
            "bench a row, and name it in a column 'Rework to'. If rework takes the station's usual "
            f"time, go on with {table.ignoring('rework time')}"
        )


def _add_rework(
    draft: Draft, station: int, rework: float, name: str | None, onward: list[LinkDraft]
) -> None:
    """The table's share is of all passes, and a link's is of those that are not scrapped."""
    own, column = draft.stations[station], "rework" if draft.table.has("rework") else "yield"
    share = rework / (1 - own.fields["scrap"])
    if share > LOSS.high:
        raise draft.refuse(column, station, "a share that leaves some good jobs beside the scrap")
    if "split" in own.fields:
        raise draft.refuse(column, station, "none, or shares for the stations that it feeds")
    found = draft.named(draft.table, "rework to", own.rows[0], name) if name else [station]
    target = found[0]
    is_later = target > station and not (draft.table.has("next") or "Links" in draft.sheets)
    if len(found) > 1 or is_later:
        raise draft.refuse(
            "rework to",
            station,
            "one earlier station, or say in a column 'Next station' where each station feeds",
        )
    for link in onward:
        link.fields["share"] = link.fields.get("share", 1) * (1 - share)
    draft.links.append(LinkDraft(station, target, {"share": share, "buffer": math.inf}))
    where = "again at once" if target == station else f"again from {draft.listed(found)}"
    draft.notes.append(
        f"{100 * rework:.3g}% of the passes at {shown(own.name)} are done {where}, with no limit "
        "on the places where they wait"
    )
