"""Rebuilds when each part could start at each station, and whether it had to wait to leave."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.checks import Flags, Floats, shown
from .downtime import Outages, outages, silent_part
from .feeders import positions
from .fills import Fill, Traffic, find_fill
from .known import Known
from .passages import Flow, Passage
from .records import NONE, Indices, Notes, Stoppages, picked
from .route import Pair, Route
from .servers import Servers, find_servers
from .spells import Spells
from .transits import find_transit


class Timeline:
    """Arrays have an entry for each visit, and lists one for each station.

    Attributes:
        left: when the part left the station.
        free: when its server was free for it.
        begin: when it had both come and a free server.
        sure: whether `begin` rests on scans, and on no guess.
        slack: NaN if the part was not blocked, else by how much its work may exceed its stay.
        judged: whether it is known if it was blocked.
        end_is_exit: False if the logged end is that of the work.
    """

    def __init__(self, flow: Flow, route: Route, known: Known, closed: list[Spells], cycle: float):
        self.visits, self.route, self.closed = flow.visits, route, closed
        self.passages = dict(flow.passages)
        self.fills: dict[Pair, Fill] = {}
        self.transit = dict.fromkeys(route.links, 0.0) | known.transit
        self.outages: dict[int, Outages] = {}
        self.end_is_exit = True
        self.left = self.visits.end.copy()
        self._flow, self._known, self.cycle = flow, known, cycle
        self._halts: dict[tuple[int, int], Spells] = {}
        self._rests: dict[tuple[int, int], Spells] = {}
        ready = self._ready()[0]
        self.servers: list[Servers] = [
            find_servers(
                self.visits,
                station,
                ready,
                [each for link, each in self.passages.items() if link[1] == station],
                station in route.assembles,
                known.servers.get(station, 1),
                known.batch.get(station),
            )
            for station in range(route.size)
        ]
        self.server, self.previous = np.zeros((2, len(self.visits)), np.int64)
        for own in self.servers:
            self.server[own.visits], self.previous[own.visits] = own.server, own.previous
        turn = np.zeros(len(self.visits), np.int64)
        for own in self.servers:
            turn[own.visits] = np.arange(len(own.visits))
        for link, passage in flow.passages.items():
            if (
                link[1] in route.assembles
            ):  # which takes the first part in line, whatever its serial
                self.passages[link] = Passage(
                    passage.put, passage.take[np.argsort(turn[passage.take])]
                )
        self._start()
        for link in route.links.keys() - self.passages.keys():
            self.passages[link] = self._counted(link)
        self._start()
        self.slack, self.judged = np.full(len(self.visits), np.nan), ~flow.pending

    def working(self, station: int, visits: Indices, start: Floats, end: Floats) -> Floats:
        """The time between two moments of these visits in which the server was open and up."""
        if self.servers[station].count == 1:
            return self._halts.get((station, 0), self.closed[station]).outside(start, end)
        time = np.zeros(len(visits))
        for server in range(self.servers[station].count):
            own = self.server[visits] == server
            halts = self._halts.get((station, server), self.closed[station])
            time[own] = halts.outside(start[own], end[own])
        return time

    def add_stops(
        self, station: int, log: Stoppages, rows: Indices, machine: Indices, notes: Notes
    ) -> None:
        server = self._stopped_servers(station, log.start[rows], log.end[rows], machine)
        start, end, own = log.start.copy(), log.end.copy(), self.servers[station]
        for each in np.unique(server).tolist():
            made, mine = own.visits[own.server == each], rows[server == each]
            exits = np.sort(self.visits.end[made[~self.visits.guessed[made]]])
            margin = log.resolution + self.visits.resolution
            start[mine], end[mine] = silent_part(start[mine], end[mine], exits, own.batch, margin)
        if cut := np.count_nonzero((start != log.start) | (end != log.end)):
            name = shown(self.visits.stations[station])
            notes.reading.append(f"{cut:,} stops at {name} are cut to the time without a scan")
        log = replace(log, start=start, end=end)
        found = self.outages[station] = outages(log, rows, server, self.closed[station], notes)
        for each in np.unique(found.server).tolist():
            own = found.server == each
            down = Spells(found.start[own], found.end[own])
            self._halts[station, each] = self.closed[station] | down

    def add_rests(self, station: int, chosen: Flags) -> None:
        """These stops come between two jobs, and the server takes no part during them."""
        found = self.outages[station]
        for each in np.unique(found.server[chosen]).tolist():
            own = chosen & (found.server == each)
            self._rests[station, each] = Spells(found.start[own], found.end[own])

    def find_blocking(self, end: str | None) -> None:
        """`end` is "done", "exit", or None to tell from the log."""
        self._start()
        if self.visits.has_starts and end != "exit":
            waited = self._blocked_after_done()
            if end == "done" or waited >= max(3, len(self.visits) / 1000):
                self.end_is_exit = False
                self._find_transits()
                return
            self.left, self.fills = self.visits.end.copy(), {}
            self.judged = ~self._flow.pending
            self._start()
        if self._known.blocks_before:
            return
        # An assembly's takes depend on its other links, whose clocks the first round compares.
        for _ in range(1 + bool(self.route.assembles)):
            self.fills = {link: self._fill(link, self.left, self.begin) for link in self.passages}
            self._start()
        for link, fill in self.fills.items():
            seen = self.passages[link].put != NONE
            put, room = self.passages[link].put[seen], fill.room[seen]
            slack = np.where(fill.blocked[seen], room + fill.width - self.left[put], np.nan)
            self.slack[put] = np.fmax(self.slack[put], slack)
            self.judged[put] &= ~np.isnan(room)
            if len(put) and link not in self._flow.passages:
                own = self.servers[link[0]].visits
                self.judged[own[~np.isin(own, put) & ~self.visits.rejected[own]]] = False
            elif len(put) and self.left[self.servers[link[1]].visits[0]] < self.left[put[0]]:
                self.judged[put[: fill.places + 1]] = False  # parts from before the log were ahead
        self._find_transits()

    def _arrivals(self, link: Pair) -> Floats:
        offset = self.fills[link].offset if link in self.fills else 0
        return picked(self.left, self.passages[link].put, -np.inf) - offset + self.transit[link]

    def _ready(self, without: Pair | None = None) -> tuple[Floats, Flags]:
        """When each visit's parts had all come, and whether that is known."""
        visits = self.visits
        ready, sure = np.full(len(visits), -np.inf), np.ones(len(visits), bool)
        came = np.zeros(len(visits), np.int64)
        for link, passage in self.passages.items():
            came[passage.take] += 1
            if link != without:
                np.maximum.at(ready, passage.take, self._arrivals(link))
                sure[passage.take[visits.guessed[passage.put] & (passage.put != NONE)]] = False
        needed = np.zeros(self.route.size, np.int64)
        for station in range(self.route.size):
            links = [link for link in self.passages if link[1] == station]
            if station not in self._flow.entries:
                needed[station] = len(links) if station in self.route.assembles else bool(links)
        return ready, sure & (came >= needed[visits.station])

    def _start(self) -> None:
        visits = self.visits
        self.free = picked(self.left, self.previous, -np.inf)
        for (station, server), rests in self._rests.items():
            mine = (visits.station == station) & (self.server == server)
            self.free[mine] = rests.resumed(self.free[mine], -2 * visits.resolution - 1e-3)
        self._free_is_sure = (self.previous == NONE) | ~visits.guessed[self.previous]
        ready, sure = self._ready()
        for own in (each for each in self.servers if each.batch > 1):
            latest = np.full(own.job.max() + 1, -np.inf)
            np.maximum.at(latest, own.job, ready[own.visits])
            ready[own.visits] = latest[own.job]
            sure[own.visits] = ~np.isin(own.job, own.job[~sure[own.visits]])
        for source, target, count in self._known.loops:
            self._wait_for_carriers(source, target, count)
        for link, places in self._known.places.items() if self._known.blocks_before else ():
            if places < len(passage := self.passages[link]):
                put, room = passage.put[int(places) :], self.free[passage.take]
                self.free[put] = np.maximum(self.free[put], room[: len(put)])
        self.begin = np.maximum(self.free, ready)
        self.sure = sure & self._free_is_sure & (self.previous != NONE)

    def _wait_for_carriers(self, source: int, target: int, count: int) -> None:
        """The k-th part to start needs the carrier of the (k - count)-th to give one back."""
        visits, own = self.visits, self.servers[target].visits
        own = own[np.sort(np.unique(visits.part[own], return_index=True)[1])]
        gives = (visits.station == source) | self._flow.scrapped
        back = np.full(len(visits.serials), -np.inf)
        np.maximum.at(back, visits.part[gives], self.left[gives])
        returned = np.sort(back[visits.part[own]][np.isfinite(back[visits.part[own]])])
        waiting = own[count:][: len(returned)]
        returned = returned[: len(waiting)]
        in_time = returned < self.left[waiting]
        self.free[waiting[in_time]] = np.maximum(self.free[waiting], returned)[in_time]

    def _counted(self, link: Pair) -> Passage:
        source, target = link
        visits, quantity = self.visits, self.route.links[link]
        puts = visits.at(source)
        puts, takes = puts[~self._flow.scrapped[puts]], self.servers[target].visits
        gaps = np.diff(visits.end[visits.at(target)])
        start = visits.start[takes]
        latest = np.where(np.isnan(start), visits.end[takes] - np.quantile(gaps, 0.1) / 2, start)
        found = positions(
            visits.end[puts],
            np.sort(np.where(np.isnan(start), self.begin[takes], start)),
            np.sort(latest) + visits.resolution,
            quantity,
            self._known.places.get(link),
            visits.resolution,
            self.cycle,
        )
        return Passage(np.where(found == NONE, NONE, puts[found]), np.repeat(takes, quantity))

    def _stopped_servers(self, station: int, start: Floats, end: Floats, named: Indices) -> Indices:
        """Where the log does not name the machine, it is the one whose part stayed longest."""
        own = self.servers[station]
        if own.count == 1:
            return np.zeros(len(start), np.int64)
        stays = []
        for server in range(own.count):
            visits = own.visits[own.server == server]
            at = visits[np.searchsorted(self.left[visits], (start + end) / 2) % max(len(visits), 1)]
            inside = np.minimum(self.left[at], end) - np.maximum(self.begin[at], start)
            stays.append(inside + 1e-3 * np.minimum(self.left[at] - self.begin[at], 1e6))
        server = np.argmax(stays, axis=0)
        for position, machine in enumerate(own.machines):
            server[named == machine] = position
        return np.asarray(server)

    def _fill(self, link: Pair, left: Floats, since: Floats, by_start: bool = False) -> Fill:
        (source, target), visits = link, self.visits
        put, take = self.passages[link].put, self.passages[link].take
        taken, sure = self.free[take], self._free_is_sure[take]
        if target in self.route.assembles:
            others, known = self._ready(without=link)
            taken, sure = np.maximum(taken, others[take]), sure & known[take]
        if by_start:
            # The start of another product may be logged after the changeover.
            same = visits.product[take] == visits.product[self.previous[take]]
            sure = same & np.isfinite(visits.start[take])
            taken = np.where(sure, visits.start[take], self.begin[take])
        if self._known.hours.get(source) != self._known.hours.get(target):
            taken = self.closed[target].resumed(taken, visits.resolution)
        since = picked(since, put)
        if self.servers[source].count > 1:
            since[1:] = np.maximum(since[1:], picked(self.left, put[:-1]))
        since[~np.isfinite(since)] = np.nan
        traffic = Traffic(
            np.where(visits.guessed[put], np.nan, picked(left, put)),
            taken,
            sure,
            lambda moment: self.working(source, put, since, moment),
            visits.resolution,
            self.cycle,
        )
        return find_fill(traffic, self._known.places.get(link))

    def _blocked_after_done(self) -> int:
        """Takes the ends for those of the work, and counts the parts that then waited for room.

        A station that was blocked starts its next part at the moment at which there is room.
        """
        visits = self.visits
        following, waited = np.full(len(visits), np.nan), 0
        alike = (self.previous != NONE) & (visits.product == visits.product[self.previous])
        following[self.previous[alike]] = visits.start[alike]
        for link, passage in self.passages.items():
            fill = self.fills[link] = self._fill(link, following, visits.end, by_start=True)
            put, room = passage.put, fill.room
            if fill.seen:
                held = (put != NONE) & (room > visits.end[put] + 2 * fill.width)
                waited += int(np.count_nonzero(held & fill.blocked))
                self.left[put[held]] = np.maximum(self.left[put], room)[held]
                self.judged[put[(put != NONE) & np.isnan(room)]] = False
        self._start()
        return waited

    def _find_transits(self) -> None:
        visits = self.visits
        for link, passage in self.passages.items():
            station, fill = link[1], self.fills[link]
            if link in self._known.transit or station in self.route.assembles:
                continue
            if self.servers[station].batch > 1 or not len(passage):
                continue
            product = np.argmax(np.bincount(visits.product[passage.take] + 1)) - 1
            own = self.sure[passage.take] & self.judged[passage.take] & (passage.put != NONE)
            for each in (passage.take, self.previous[passage.take]):
                own &= (visits.product[each] == product) & ~visits.guessed[each]
            take, came = passage.take[own], self._arrivals(link)[own]
            until = np.where(np.isnan(visits.start[take]), visits.end[take], visits.start[take])
            slack = np.where(np.isnan(visits.start[take]), self.slack[take], np.nan)
            time = self.working(station, take, self.begin[take], until)
            least = max(visits.resolution, 0.02 * self.cycle)
            transit = find_transit(time, slack, self.free[take] - came, visits.resolution, least)
            # Unless a full buffer has compared the clocks, this may be their difference too.
            self.transit[link] = max(transit, 0) if fill.seen else transit
        self._start()
