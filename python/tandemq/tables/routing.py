"""Where the jobs go: the order of the rows, columns such as "Next station", and the sheet Links."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from ..model import checks
from ..model.checks import Range, shown
from ..model.errors import InputError
from .draft import Draft, LinkDraft
from .options import ANSWERS
from .vocabulary import BUFFERS
from .words import folded, meanings, nearest, phrases

COUNT = checks.whole(1, 10_000_000)
_LINK_SHARE = Range(1e-9, 1, "a share of the jobs above 0 and up to 100%")
_OUTSIDE = phrases(
    "end, exit, out, done, finish, finished, finished goods, fg, customer, ship, shipping, "
    "dispatch, stock, warehouse, sink, start, source, raw material, supplier, ende, ausgang, "
    "versand, lager, kunde, fin, salida, cliente, inicio, sortie, client, début, fim, saída, 0"
)
_RULES = {
    "join": meanings({"all": "assemble assembly and alle montage", "any": "merge or either"}),
    "split": meanings({"all": "apart disassemble and alle", "free": "any or either frei"}),
}
_ASSEMBLES = r"assem|join|mount|marr|\bmat(?:e|ing)|\bfit|fram|weld|mont|fug|ensambl|hochzeit|union"
_SLIP = 0.7  # the likeness of "Jion" and "Join" is 0.75
_SHARED = re.compile(r"(.+?)[ :=(]*([\d.,]+) ?%\)?")


def route(draft: Draft) -> None:
    """Sets the links, but for their buffers and for rework."""
    listed = _sheet_links(draft)
    said = _column_links(draft)
    has_buffers = draft.table.has(*BUFFERS)
    only_loops = all("carriers" in k.fields or k.target <= k.source for k in listed)
    if not said and ("Links" not in draft.sheets or (has_buffers and only_loops)):
        said = [link for pair in _row_order(draft).items() for link in _between(draft, *pair)]
    pairs = {(k.source, k.target) for k in listed if "carriers" not in k.fields}
    draft.links = [link for link in said if (link.source, link.target) not in pairs] + listed
    find_order(draft)


def _row_order(draft: Draft) -> dict[int, int]:
    """From each operation's first machine to that of the next."""
    leaders = [k for k, station in enumerate(draft.stations) if station.leader == k]
    return dict(pairwise(leaders))


def _members(draft: Draft, leader: int) -> range:
    end = leader + 1
    while end < len(draft.stations) and draft.stations[end].leader == leader:
        end += 1
    return range(leader, end)


def _between(draft: Draft, source: int, target: int) -> list[LinkDraft]:
    return [LinkDraft(i, j) for i in _members(draft, source) for j in _members(draft, target)]


def _one_operation(draft: Draft, found: list[int], place: str) -> list[int]:
    if len({draft.stations[k].leader for k in found}) > 1:
        raise InputError(f"{place}: {len(found)} stations go by that name; give each its own")
    return found


def _sheet_links(draft: Draft) -> list[LinkDraft]:
    sheet, links = draft.sheets.get("Links"), list[LinkDraft]()
    if sheet is None:
        return links
    values = {
        "quantity": sheet.counts("quantity", COUNT),
        "share": sheet.shares("share", _LINK_SHARE),
        "carriers": sheet.counts("carriers", checks.whole(0, 10_000_000)),
    }
    for row, names in enumerate(zip(sheet.texts("previous"), sheet.texts("next"), strict=True)):
        if any(folded(name) in _OUTSIDE and not draft.find(name) for name in names):
            sheet.ledger.notes.append(f"Row {sheet.number(row)} leads into or out of the plant")
            continue
        ends = []
        for column, name in zip(("previous", "next"), names, strict=True):
            if not name:
                raise sheet.refuse(column, row, "a station, in the columns From and To")
            ends.append(
                _one_operation(
                    draft, draft.named(sheet, column, row, name), sheet.place(column, row)
                )
            )
        given = {name: column[row] for name, column in values.items() if column[row]}
        if len(ends[0]) * len(ends[1]) > 1:
            raise sheet.refuse("previous" if ends[0][1:] else "next", row, "one of its machines")
        links.append(LinkDraft(ends[0][0], ends[1][0], given, row))
    return links


def _entries(
    draft: Draft, column: str, row: int, cell: str
) -> Iterator[tuple[list[int], float | None]]:
    """The stations that a cell lists, each with its share. None are listed for the exit."""
    separators = r"\s*(?:[;+&|\n]|,(?!\d+ ?%)|/|\b(?:and|or|und|oder|y|et|ou)\b(?=\s))\s*"
    for entry in [cell] if draft.find(cell) else filter(None, re.split(separators, cell)):
        share = None
        if not draft.find(entry) and (parts := _SHARED.fullmatch(entry)):
            percent = draft.table.parse(column, row, parts[2])
            with draft.table.located(column, row):
                share = _LINK_SHARE.check("the share", percent and percent.value / 100)
            entry = parts[1]
        if folded(entry) in _OUTSIDE and not draft.find(entry):
            yield [], share
        else:
            found = draft.named(draft.table, column, row, entry)
            yield _one_operation(draft, found, draft.table.place(column, row)), share


def _names_stations(draft: Draft, column: str) -> bool:
    """A column "To" or "Parent" may be about something else, such as dates or departments."""
    table = draft.table
    if not table.has(column):
        return False
    words = [
        w.strip() for cell in table.texts(column) for w in (cell, *re.split(r"[,;+&/(:]", cell))
    ]
    words += [found[1] for word in words if (found := _SHARED.fullmatch(word))]
    names = [station.name for station in draft.stations]
    misspelt = (nearest(word, names, _SLIP) for word in list(dict.fromkeys(words))[:20])
    if table.columns[column].mapped or any(map(draft.find, words)) or any(misspelt):
        return True
    table.pass_over(column, "None of its cells names a station")
    return False


def _column_links(draft: Draft) -> list[LinkDraft]:
    table, links = draft.table, dict[tuple[int, int], LinkDraft]()
    silent = set(range(len(draft.stations)))  # those that say nothing of where they feed
    for column in ("next", "previous"):
        if not _names_stations(draft, column):
            continue
        for own, cell in enumerate(draft.each(column, table.texts(column))):
            for found, share in _entries(draft, column, draft.stations[own].rows[0], cell or ""):
                silent -= {own} if column == "next" else set(found)
                for other in found:
                    pair = (own, other) if column == "next" else (other, own)
                    link = links.setdefault(pair, LinkDraft(*pair))
                    link.fields |= {"share": share / len(found)} if share else {}
    last = draft.stations[-1].leader
    following = _row_order(draft)
    unsaid = [k for k in sorted(silent) if draft.stations[k].leader != last]
    if links and unsaid and len(silent) > 1:
        column = "next" if "next" in table.ledger.used else "previous"
        if column == "next":
            for k in unsaid:
                for other in _members(draft, following[draft.stations[k].leader]):
                    links[k, other] = LinkDraft(k, other)
        how = "each feeds the next row" if column == "next" else "their jobs leave the plant"
        advice = "name the next station, or write End" if column == "next" else "add them to it"
        table.propose(
            column, f"does not say where the jobs of {draft.listed(unsaid)} go", how, advice
        )
    return list(links.values())


def find_order(draft: Draft) -> None:
    """A depth-first walk from the first stations. A link to a station on the way leads back."""
    leaving = defaultdict[int, list[LinkDraft]](list)
    for link in draft.links:
        link.backward = "carriers" in link.fields
        if not link.backward:
            leaving[link.source].append(link)
    fed = {link.target for links in leaving.values() for link in links}
    seen, finished = set[int](), dict[int, None]()
    for start in sorted(range(len(draft.stations)), key=fed.__contains__):
        way = [] if start in seen else [(start, iter(leaving[start]))]
        seen.add(start)
        while way:
            if (step := next(way[-1][1], None)) is None:
                finished[way.pop()[0]] = None
            elif step.target not in seen:
                seen.add(step.target)
                way.append((step.target, iter(leaving[step.target])))
            else:
                step.backward = step.target not in finished
    draft.order = list(finished)[::-1]


def links_by(draft: Draft, end: str) -> defaultdict[int, list[LinkDraft]]:
    """The links that carry jobs, by their "source" or "target"."""
    links = defaultdict[int, list[LinkDraft]](list)
    for link in draft.links:
        if "carriers" not in link.fields:
            links[getattr(link, end)].append(link)
    return links


def _rule(draft: Draft, name: str) -> list[str | None]:
    rules, words = [], draft.table.texts(name)
    if any(words) and _RULES[name].keys().isdisjoint(map(folded, words)):
        draft.table.pass_over(name, f"Its cells are none of {', '.join(ANSWERS[name])}")
        return [None] * len(draft.stations)
    for k, word in enumerate(draft.each(name, words)):
        if word and folded(word) not in _RULES[name]:
            known = " or ".join(map(repr, ANSWERS[name]))
            raise draft.refuse(name, k, f"{known}, or {draft.table.ignoring(name)}")
        rules.append(_RULES[name][folded(word)] if word else None)
    return rules


def set_splits(draft: Draft) -> None:
    leaving = links_by(draft, "source")
    for k, (station, rule) in enumerate(zip(draft.stations, _rule(draft, "split"), strict=True)):
        links = leaving[k]
        rest = [link for link in links if "share" not in link.fields]
        left = 1 - math.fsum(link.fields.get("share", 0) for link in links)
        if len(rest) == 1 and len(links) > 1 and left > 1e-9 and not rule:
            rest[0].fields["share"] = round(left, 15)
        elif len(rest) == len(links) > 1 and not rule:
            side_by_side = len({draft.stations[link.target].leader for link in links}) == 1
            rule = "free" if side_by_side else draft.options.split
            if not rule:
                raise InputError(
                    f"{draft.table.place('', station.rows[0])}: {shown(station.name)} feeds "
                    f"{draft.listed([link.target for link in links])}; give each a share, as in "
                    "'Oven 90%; Repair 10%', or say whether a job takes the first with room "
                    "(--split free) or is taken apart (--split all)"
                )
        if rule:
            station.fields["split"] = rule


def set_joins(draft: Draft) -> None:
    entering, leaving = links_by(draft, "target"), links_by(draft, "source")
    splitters = [k for k in draft.order if sum(not link.backward for link in leaving[k]) > 1]
    for k, (station, rule) in enumerate(zip(draft.stations, _rule(draft, "join"), strict=True)):
        sources = [link.source for link in entering[k] if not link.backward]
        comes_back = len(sources) < len(entering[k])
        if not rule and len(sources) > 1:
            rule = _join_of(draft, k, sources, splitters, entering)
            if rule == "all" and comes_back:
                raise InputError(
                    f"{draft.table.place('', station.rows[0])}: {shown(station.name)} assembles "
                    "and also takes rework; let the rework go to a station after it"
                )
        if rule or comes_back:
            station.fields["join"] = rule or "any"


def _join_of(
    draft: Draft,
    station: int,
    sources: list[int],
    splitters: list[int],
    entering: dict[int, list[LinkDraft]],
) -> str:
    """Streams that one station has divided come together in the way in which they parted."""
    operations = {draft.stations[k].leader for k in sources}
    name, feeders = draft.stations[station].name, draft.listed(sources)
    if len(operations) == 1:
        return "any"
    if len(operations) < len(sources):
        raise InputError(
            f"{shown(name)} is fed by machines that stand side by side and by another station "
            f"({feeders}); put a station between them, or give a column Join"
        )
    common = set(splitters)
    for source in sources:
        common &= _upstream(source, entering) if common else set()
    if parted := [k for k in splitters if k in common]:
        return "all" if draft.stations[parted[-1]].fields.get("split") == "all" else "any"
    rule = draft.options.join or "all"
    does = "assembles the parts" if rule == "all" else "merges the jobs"
    told = f"{shown(name)} {does} of {feeders}"
    counted = any(link.fields.get("quantity", 1) > 1 for link in entering[station])
    if draft.options.join or counted or re.search(_ASSEMBLES, folded(name)):
        draft.notes.append(told)
    else:
        draft.ask(
            f"{feeders} feed {shown(name)}. If it assembles their parts, give --join all; if it "
            "takes jobs from either, --join any. A column Join says so for each station"
        )
    return rule


def _upstream(station: int, entering: dict[int, list[LinkDraft]]) -> set[int]:
    found, waiting = {station}, [station]
    while waiting:
        for link in entering[waiting.pop()]:
            if not link.backward and link.source not in found:
                found.add(link.source)
                waiting.append(link.source)
    return found
