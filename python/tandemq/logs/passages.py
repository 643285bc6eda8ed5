"""Follows each part from visit to visit, and fills in the scans that were missed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from .records import Indices, Notes, Visits
from .route import OF_SHOPS, Pair, Route

_MOST_IN_A_ROW = 4  # missed scans of one part


@dataclass(frozen=True)
class Passage:
    """The parts that went along a link, in order: the visit before and the visit after.

    `put` is NONE where a counted part is not known.
    """

    put: Indices
    take: Indices

    def __len__(self) -> int:
        return len(self.put)


@dataclass(frozen=True)
class Flow:
    """The visits with the missed ones, and what became of the part after each.

    Attributes:
        passages: of the links along which parts keep their serials.
        scrapped, finished, pending: whether the part left as scrap, as a good part, or was still
            on its way when the log ended.
        entries, exits: the stations at which parts start, and those at which good parts leave.
    """

    visits: Visits
    passages: dict[Pair, Passage]
    scrapped: Flags
    finished: Flags
    pending: Flags
    entries: list[int]
    exits: list[int]


def follow(visits: Visits, route: Route, notes: Notes) -> Flow:
    logged = len(visits)
    traffic = np.bincount(visits.station, minlength=route.size)
    passages, entries = _passages(visits, route), _entries(visits, route)
    # Where most parts of a feeder are not seen again, they have serials of their own.
    counted = {
        link
        for link, passage in passages.items()
        if len(passage) <= 0.2 * traffic[list(link)].min()
        and (link[1] in route.assembles or len(route.before(link[1])) == 1)
        and (link[0] in route.divides or len(route.after(link[0])) == 1)
    }
    counted |= {link for link, quantity in route.links.items() if quantity > 1}
    for _ in range(_MOST_IN_A_ROW):
        passages = {link: each for link, each in passages.items() if link not in counted}
        more = _with_missed(visits, route, passages, entries)
        if len(more) == len(visits):
            break
        visits = more
        passages = _passages(visits, route)
    passages = {link: each for link, each in passages.items() if link not in counted}
    ended, pending = _ends(visits, route, passages)
    if (more := _with_missed_last(visits, route, passages, ended)) is not visits:
        visits = more
        passages = {k: each for k, each in _passages(visits, route).items() if k not in counted}
        ended, pending = _ends(visits, route, passages)
    _require_few_missed(visits, route)
    if len(visits) > logged:
        notes.reading.append(f"{len(visits) - logged:,} missed scans were bridged")
    last = _exits(visits, route, ended)
    exits = np.isin(visits.station, last)
    feeds = np.isin(visits.station, [source for source, _ in counted])
    scrapped = ended & np.where(exits | feeds, visits.rejected, True)
    # Where scans are missed, a few parts lose all their later ones.
    twice = 4 * visits.guessed.mean() ** 2
    for station in range(route.size):
        own = visits.station == station
        lost = own & scrapped & ~visits.rejected
        if twice and lost.sum() <= 3 + twice * own.sum():
            scrapped, pending = scrapped & ~lost, pending | lost
    return Flow(visits, passages, scrapped, ended & exits & ~scrapped, pending, entries, last)


def _passages(visits: Visits, route: Route) -> dict[Pair, Passage]:
    order = np.lexsort((visits.end, route.phase[visits.station], visits.part))
    stations, found = visits.station[order], {}
    for source, target in route.links:
        wanted = np.zeros(route.size, bool)
        wanted[[source, *([target] if source in route.divides else route.after(source))]] = True
        own = order[wanted[stations]]
        put, take = own[:-1], own[1:]
        went = (visits.station[put] == source) & (visits.station[take] == target)
        went &= visits.part[put] == visits.part[take]
        put, take = put[went], take[went]
        turn = np.lexsort((visits.end[take], visits.end[put]))
        found[source, target] = Passage(put[turn], take[turn])
    return found


def _with_missed(
    visits: Visits, route: Route, passages: dict[Pair, Passage], entries: list[int]
) -> Visits:
    """Adds a visit before each one to which the part came from nowhere."""
    missed: list[tuple[Indices, int, Floats]] = []
    for station in range(route.size):
        links = [link for link in passages if link[1] == station and len(passages[link])]
        links.sort(key=lambda link: -len(passages[link]))
        own = visits.at(station)
        if station in route.assembles:
            cases = [(link, own[~np.isin(own, passages[link].take)]) for link in links]
        else:
            lone = ~np.isin(own, np.concatenate([own[:0], *(passages[k].take for k in links)]))
            again = np.ones(len(own), bool)
            again[np.unique(visits.part[own], return_index=True)[1]] = False
            inner = [link for link in links if route.loops(link)]
            outer = [link for link in links if not route.loops(link)]
            if not outer and station not in entries:
                outer = inner
            cases = [(link, own[lone & again]) for link in inner[:1]]
            cases += [(link, own[lone & ~again]) for link in outer[:1]]
        for link, lonely in cases:
            put, take = (np.sort(visits.end[k]) for k in (passages[link].put, passages[link].take))
            lonely = lonely[visits.end[lonely] > take[0]]  # the others passed before the log began
            if len(lonely):
                guess = np.interp(visits.end[lonely], take, put)
                if route.loops(link):
                    guess = _after_the_last_scan(visits, lonely, guess)
                missed.append((lonely, link[0], guess))
    for lonely, station, guess in missed:
        visits = visits.with_missed(lonely, station, guess)
    return visits


def _entries(visits: Visits, route: Route) -> list[int]:
    """In a loop that nothing feeds, it is the station at which most parts are first seen."""
    first = np.unique(visits.part, return_index=True)[1]
    counts = np.bincount(visits.station[first], minlength=route.size) + 1
    fed_by = route.reaches.T
    heads = [k for k in range(route.size) if route.reaches[k, fed_by[k]].all()]
    return sorted({int(np.argmax(counts * fed_by[station])) for station in heads})


def _after_the_last_scan(visits: Visits, lonely: Indices, guess: Floats) -> Floats:
    order = np.flatnonzero(np.isin(visits.part, visits.part[lonely]))
    order = order[np.lexsort((visits.end[order], visits.part[order]))]
    last = np.full(len(visits), -np.inf)
    same = visits.part[order[1:]] == visits.part[order[:-1]]
    last[order[1:][same]] = visits.end[order[:-1][same]]
    return np.asarray(np.clip(guess, last[lonely] + 1e-3, visits.end[lonely] - 1e-3))


def _ends(visits: Visits, route: Route, passages: dict[Pair, Passage]) -> tuple[Flags, Flags]:
    """The visits after which a part left the plant, and those after which it still waited."""
    last = np.ones(len(visits), bool)
    horizon = np.full(route.size, np.inf)
    for (source, _), passage in sorted(passages.items(), key=lambda item: len(item[1])):
        last[passage.put] = False
        if len(passage) and not route.is_final(source):
            horizon[source] = visits.end[passage.put[-1]]
    for source in range(route.size):
        ways = [each for link, each in passages.items() if link[0] == source and len(each)]
        if ways and sum(map(len, ways)) > 0.9 * np.count_nonzero(visits.station == source):
            horizon[source] = visits.end[max(ways, key=len).put[-1]]
    pending = last & (visits.end >= horizon[visits.station]) & ~visits.rejected
    return last & ~pending, pending


def _with_missed_last(
    visits: Visits, route: Route, passages: dict[Pair, Passage], ended: Flags
) -> Visits:
    """A part that is not seen at the last station is scrap, or its scan there was missed.

    It is taken for a missed scan if such parts are no more common than missed scans elsewhere.
    """
    rate = visits.guessed.sum() / max(sum(map(len, passages.values())), 1)
    says_scrap = (visits.rejected & ended).any()
    for (source, target), passage in passages.items():
        if route.after(target) or len(passage) < np.count_nonzero(visits.station == source) / 2:
            continue
        gone = np.flatnonzero(ended & (visits.station == source) & ~visits.rejected)
        gone = gone[~np.isin(visits.part[gone], visits.part[visits.station == target])]
        expected = rate * len(passage)
        if len(gone) and (says_scrap or len(gone) <= 1.5 * expected + 3 * math.sqrt(expected)):
            put, take = (np.sort(visits.end[each]) for each in (passage.put, passage.take))
            visits = visits.with_missed(gone, target, np.interp(visits.end[gone], put, take))
            ended = np.append(ended, np.ones(len(gone), bool))
    return visits


def _exits(visits: Visits, route: Route, ended: Flags) -> list[int]:
    """In a final loop, it is the station after which most parts end."""
    counts = np.bincount(visits.station[ended], minlength=route.size)
    final = [station for station in range(route.size) if route.is_final(station)]
    return sorted({int(np.argmax((counts + 1) * route.reaches[station])) for station in final})


def _require_few_missed(visits: Visits, route: Route) -> None:
    for station in range(route.size):
        share = visits.guessed[visits.station == station].mean()
        if share > 0.5:
            raise InputError(
                f"this is no flow of parts along one route: {share:.0%} of the parts that should "
                f"have passed {shown(visits.stations[station])} have no scan there. Give the log "
                f"of one line, or its links with --like. {OF_SHOPS}"
            )
