"""The account from a plant's ideal rate to the one that it delivers.

It is kept at the station with the least capacity. Each moment of that station's open time is either
work that ends up in a good job, or one loss, so the account adds up. Its ratio is Nakajima's OEE.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .._native import kernels
from ..model.line import Line
from ..model.result import Result
from ..model.routes import Routes
from ..model.station import BREAKDOWN

Factor = Literal["availability", "performance", "quality"]
_MOST_STOPS = 4
_NOISE = 0.01  # by which a simulated share of time may miss its long-run value
_SMALLEST = 1e-6


class Loss(NamedTuple):
    """`share` is of the ideal rate. `kind` is the share of time that it stems from, or "scrap"."""

    label: str
    kind: str
    factor: Factor
    share: float


@dataclass(frozen=True)
class Account:
    """Rates are in good jobs per elapsed time.

    Attributes:
        ideal: if `station` worked whenever it is open, and no job were scrapped or reworked.
    """

    station: int
    ideal: float
    delivered: float
    losses: tuple[Loss, ...]

    @property
    def oee(self) -> float:
        return self.delivered / self.ideal

    def factors(self) -> dict[Factor, float]:
        """Their product is the OEE."""
        left, factors = 1.0, dict[Factor, float]()
        for factor in ("availability", "performance", "quality"):
            lost = sum(loss.share for loss in self.losses if loss.factor == factor)
            factors[factor], left = 1 - lost / left, left - lost
        return factors


def account_of(line: Line, result: Result) -> Account:
    routes = Routes(line)
    k = _least_capacity(routes, result)
    again, good = _fates(line, routes, result, k)
    open_share, quality = 1 - float(result.closed[k]), (1 - again) * good
    working = float(result.busy[k]) / open_share
    ideal = result.throughput / (working * quality)
    # A simulation's noise would make a machine of 36,000 an hour one of 35,987. So where the input
    # alone gives the ideal rate, that is taken, and the idle times absorb the difference.
    nominal = _nominal_rate(line, routes, k)
    noise = _NOISE + 3 * (result.throughput_error or 0) / result.throughput
    if abs(nominal / ideal - 1) < noise:
        ideal = max(nominal, result.throughput / quality)
        working = result.throughput / (ideal * quality)
    idle = _idle_times(line, result, k)
    if (total := sum(loss.share for loss in idle)) < _SMALLEST:
        ideal, working = result.throughput / quality, 1
    losses = [
        *(loss._replace(share=loss.share * (1 - working) / (total or 1)) for loss in idle),
        Loss("Done again as rework", "scrap", "quality", working * again),
        Loss("Scrapped there or later", "scrap", "quality", working * (1 - again) * (1 - good)),
    ]
    return Account(k, ideal, result.throughput, tuple(x for x in losses if x.share > _SMALLEST))


class Speed(NamedTuple):
    """A station's speeds in finished jobs, as multiples of the lowest rated speed.

    Attributes:
        net: what its own stops and changeovers leave of the rated one.
    """

    station: int
    rated: float
    net: float
    catch_up: float


def speeds_of(line: Line, result: Result) -> list[Speed]:
    """Of machines in a row, in the order of flow. Any other plant has no such profile."""
    routes, rated = Routes(line), {}
    if any(len(out) > 1 for out in routes.out) or any(station.join for station in line):
        return []
    for k in (k for k in routes.order if result.busy[k] > 0):
        calendar = line.stations[k].calendar or line.calendar
        rated[k] = _nominal_rate(line, routes, k) / (calendar.open_share if calendar else 1)
    least, stopped = min(rated.values(), default=1), result.down + result.changeover
    return [
        Speed(k, own, own * up, own * line.stations[k].catch_up)
        for k, rate in rated.items()
        for own, up in [(rate / least, float(result.busy[k] / (result.busy[k] + stopped[k])))]
    ]


def _least_capacity(routes: Routes, result: Result) -> int:
    """The station that is idle least. One that only reworks, or fills a growing buffer, is none."""
    piles_up = [False] * len(routes.order)
    for i in reversed(routes.order):
        piles_up[i] = any(
            result.buffer_level[k] == math.inf
            or (not routes.ways[k].backward and piles_up[routes.ways[k].target])
            for k in routes.out[i]
        )
    load = (result.busy + result.down + result.changeover) / np.maximum(1 - result.closed, 1e-300)
    return max(
        (i for i in range(len(load)) if result.busy[i] > 0),
        key=lambda i: (routes.delivers[i], not piles_up[i], round(float(load[i]), 9)),
    )


def _fates(line: Line, routes: Routes, result: Result, k: int) -> tuple[float, float]:
    """The chances that a job of station k comes back to it, and that in the end it leaves good."""
    count = len(line)
    if not any(station.scrap for station in line) and not any(w.backward for w in routes.ways):
        return 0, 1
    steps: list[tuple[int, int, float]] = []
    for i, out in enumerate(routes.out):
        flows = [float(result.link_flow[a]) if len(result.link_flow) else 1 for a in out]
        for a, flow in zip(out, flows, strict=True):
            share = routes.ways[a].share
            if share is None:
                share = flow / sum(flows) if sum(flows) else 1 / len(out)
            steps.append((i, routes.ways[a].target, share * (1 - line.stations[i].scrap)))
    # With k as an end, both are chances of absorption in a Markov chain.
    ends = np.zeros((count, 2))
    ends[:, 1] = [(1 - s.scrap) * share for s, share in zip(line, routes.exit_share, strict=True)]
    for i, target, chance in steps:
        ends[i, 0] += chance * (target == k)
    steps = [step for step in steps if step[1] != k]
    if any(way.backward and not way.carriers for way in routes.ways):
        system = np.eye(count)
        for i, target, chance in steps:
            system[i, target] -= chance
        ends[:] = np.linalg.solve(system, ends)
    else:
        place = {i: n for n, i in enumerate(routes.order)}
        for i, target, chance in sorted(steps, key=lambda step: -place[step[0]]):
            ends[i] += chance * ends[target]
    again, leaves = ends[k].tolist()
    return again, leaves / (1 - again)


def _nominal_rate(line: Line, routes: Routes, k: int) -> float:
    """Station k's rate in finished jobs, if all of its jobs took the main way."""
    station = line.stations[k]
    calendar = station.calendar or line.calendar
    rate = (
        station.servers
        * station.batch
        * station.yields
        / float(kernels.mean_services(line._plant)[k])
    )
    while ways := [way for way in routes.onward(k) if routes.delivers[way.target]]:
        way = max(ways, key=lambda way: way.share or 1)
        k = way.target
        rate *= line.stations[k].yields / (line.stations[k].pack * way.quantity)
    return rate * (calendar.open_share if calendar else 1)


def _idle_times(line: Line, result: Result, k: int) -> list[Loss]:
    """As shares of the elapsed time."""
    down, waiting = float(result.down[k]), float(result.waiting[k])
    is_named_once = line.names.count(line.names[k]) == 1
    stops = [s for s in result.stops if s.station == line.names[k] and is_named_once]
    stops.sort(key=lambda stop: -stop.down)
    causes = {f"Stop: {s.stop}" if s.stop != BREAKDOWN else "Breakdowns": s.down for s in stops}
    if len(causes) > _MOST_STOPS:
        causes = dict(list(causes.items())[: _MOST_STOPS - 1])
        causes["Other stops"] = sum(stop.down for stop in stops[_MOST_STOPS - 1 :])
    if not sum(causes.values()):
        causes = {"Breakdowns": 1}
    scale = down / sum(causes.values())  # stops by the clock can overlap
    for_repair = min(sum(stop.waiting for stop in stops), waiting)
    return [
        *(Loss(label, "down", "availability", scale * share) for label, share in causes.items()),
        Loss("Waiting for a repairer", "waiting", "availability", for_repair),
        Loss("Changeovers", "changeover", "availability", float(result.changeover[k])),
        Loss("Waiting for an operator", "waiting", "performance", waiting - for_repair),
        Loss("Restarts after halts", "restarting", "performance", float(result.restarting[k])),
        Loss("While it is starved", "starved", "performance", float(result.starved[k])),
        Loss("While it is blocked", "blocked", "performance", float(result.blocked[k])),
    ]
