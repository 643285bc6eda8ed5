"""Everything that is measured in a log, each figure with its noise.

- Cycle time: from when the part could start until its exit, less closed time and logged stops.
- Stops: one for each reason; without reasons, short ones apart from long ones. A stop counts cycles
  if it follows every nth part, clock time if it strikes an idle station, and else operating time.
  Stays far beyond the rest are unlogged stops.
- Route, shares, rework and scrap: the order of each part's scans, and where they end.
- Feeders: the station that they wait for, also if their parts have serials of their own.
- Servers: the column Machine, names such as Weld 1 and Weld 2, overlapping visits, or overtaking.
- Batches: parts that start or leave together, as when they are booked by the lot.
- Arrivals: the starts of a first station that waits for releases.
- Changeovers: the extra time of the first part after a change of product.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..methods.watch import Watch
from .blocks import Figure, ratio
from .cycles import Cycles, find_cycles
from .history import History
from .known import stops_of
from .records import NONE
from .route import Pair
from .stops import Basis, Kind, logged_kinds, unlogged_kinds


@dataclass(frozen=True)
class StationSurvey:
    """Attributes:
    moments: the mean and the standard deviation of each product's cycle time.
    work: the time of service of all servers together.
    """

    cycles: Cycles
    moments: dict[int, tuple[Figure, Figure]]
    work: Figure
    logged: list[Kind]
    unlogged: list[Kind]
    scrap: Figure


@dataclass(frozen=True)
class Survey:
    """`shares` has each link's share of the good parts of a station that has a choice."""

    history: History
    stations: list[StationSurvey]
    shares: dict[Pair, Figure]
    output: Figure
    open_time: Figure


def survey(history: History, watch: Watch) -> Survey:
    stations = []
    for station in range(history.route.size):
        watch.report("measuring the stations", 0.5 + 0.3 * station / history.route.size)
        stations.append(_station(history, station))
    blocks, end = history.blocks, history.visits.end
    output = blocks.total(end[history.flow.finished & ~history.overtime])
    return Survey(history, stations, _shares(history), output, blocks.elapsed(history.closed.clock))


def _station(history: History, station: int) -> StationSurvey:
    visits, blocks, timeline = history.visits, history.blocks, history.timeline
    cycles, servers = find_cycles(history, station), timeline.servers[station]
    own = servers.visits
    found = {product: blocks.moments(each.sample) for product, each in cycles.service.items()}
    work = np.zeros(len(blocks) + 1)
    for product, (mean, _) in found.items():
        made = own if product == NONE else own[np.maximum(visits.product[own], 0) == product]
        work += blocks.total(visits.end[made]) * mean / servers.batch
    logged: list[Kind] = []
    if (log := history.stoppages) and station in timeline.outages:
        given = stops_of(history.known.line[station]) if history.known.line else ()
        bases: dict[str, Basis] = {stop.name.casefold(): stop.basis for stop in given}
        logged = logged_kinds(timeline, station, log.reasons, log.resolution, blocks, work, bases)
    unlogged = []
    if cycles.unlogged:
        rate = cycles.unlogged_share * len(own) / servers.batch / max(work[0], 1e-9)
        unlogged = unlogged_kinds(cycles.unlogged, rate, blocks, work)
    settled = own[~history.flow.pending[own]]
    scrapped = blocks.total(visits.end[own[history.flow.scrapped[own]]])
    scrap = ratio(scrapped, blocks.total(visits.end[settled]))
    return StationSurvey(cycles, found, work, logged, unlogged, scrap)


def _shares(history: History) -> dict[Pair, Figure]:
    route, end, blocks = history.route, history.visits.end, history.blocks
    passages, shares = history.flow.passages, dict[Pair, Figure]()
    for source in set(range(route.size)) - route.divides:
        links = [link for link in passages if link[0] == source]
        if len(links) + (source in history.flow.exits) > 1:
            went = {link: blocks.total(end[passages[link].put]) for link in links}
            left = blocks.total(end[history.flow.finished & (history.visits.station == source)])
            shares |= {link: ratio(count, sum(went.values(), left)) for link, count in went.items()}
    return shares
