"""What each machine does during a short stretch of one run, for a Gantt chart."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from ..methods.simulation.options import checked_seed
from ..model.line import Line
from ..model.result import Result
from ..model.routes import Routes

MOST_MACHINES = 3  # that are shown of one station
_SLICES = 600
_SERVICES, _LEAST_SERVICES = 100_000, 2_000
_CYCLES, _STOPS, _CANDIDATES, _RUNS = 25, 20, 12, 6
_BLOCKED, _STARVED, _DOWN = map(kernels.STATES.index, ("blocked", "starved", "down"))
Columns = dict[str, NDArray[Any]]


class Spell(NamedTuple):
    state: str
    start: float
    end: float


class _Stop(NamedTuple):
    clarity: float
    station: int
    start: float
    end: float


@dataclass(frozen=True)
class Timeline:
    """Times count from `start`.

    Attributes:
        rows: in the order of flow, each station's position and the spells of each of its machines.
            A stretch shorter than a 600th of the whole goes to the state that fills most of it.
        stop: the station whose stop the stretch was chosen for, and that stop.
    """

    start: float
    length: float
    rows: list[tuple[int, list[list[Spell]]]]
    stop: tuple[int, Spell] | None = None


def timeline_of(
    line: Line, start: float, length: float, seed: int | None, most_stations: int
) -> Timeline:
    """Of a run that begins empty at time 0."""
    intervals = kernels.trace(line._plant, start + length, seed=checked_seed(seed))["intervals"]
    return Timeline(start, length, _rows(intervals, _flow(line)[:most_stations], start, length))


def telling_timeline(line: Line, result: Result, seed: int | None, most_stations: int) -> Timeline:
    """The stretch around that long stop of a run which idles the other stations most."""
    open_share = 1 - result.closed
    if not any(station.calendar for station in line):  # closed hours would only pause all alike
        line, open_share = line.replace(calendar=None), np.ones(len(line))
    means = kernels.mean_services(line._plant)
    load = result.busy / np.maximum(1 - result.closed, 1e-300)
    rates = load * open_share * [station.servers for station in line] / means
    cycle = float(np.median(1 / rates[rates > 0]))
    least = max(_CYCLES * cycle, 3 * float(means[load > 0.1].max(initial=0)))
    horizon = _horizon(line, rates, means, least)
    intervals, stop = _run_with_stop(line, horizon, checked_seed(seed))
    flow = _flow(line)
    if stop is None:
        length = min(least, horizon)
        start = _busiest(intervals, length, horizon)
        return Timeline(start, length, _rows(intervals, flow[:most_stations], start, length))
    _, station, began, ended = stop
    length = min(max(3 * (ended - began), least), horizon)
    start = min(max(began - length / 6, 0), horizon - length)
    first = max(min(flow.index(station) - most_stations // 2, len(flow) - most_stations), 0)
    rows = _rows(intervals, flow[first : first + most_stations], start, length)
    return Timeline(start, length, rows, (station, Spell("down", began - start, ended - start)))


def _flow(line: Line) -> list[int]:
    """The line's own order if jobs follow it."""
    if line.routes:
        return list(range(len(line)))
    routes = Routes(line)
    follows = all(way.backward or way.source < way.target for way in routes.ways)
    return list(range(len(line))) if follows else routes.order


def _horizon(line: Line, rates: NDArray[Any], means: NDArray[Any], least: float) -> float:
    """Long enough for the rarest stop to come several times, as far as that is quick."""
    gaps = [
        (stop.every.mean * (means[i] if stop.basis == "cycles" else 1) + stop.lasts.mean, s.servers)
        for i, s in enumerate(line)
        for stop in s.stops
    ]
    gaps += [(s.mtbf + s.mttr, s.servers) for s in line if s.mtbf and s.mttr]
    events = float(rates.sum()) + sum(servers / gap for gap, servers in gaps)
    periods = [s.calendar.period for s in line if s.calendar and not s.calendar.time_unit]
    wanted = max(
        _STOPS * max((gap for gap, _ in gaps), default=0),
        (4 + len(line) / 2) * least,
        _LEAST_SERVICES / events,
        *periods,
    )
    return float(min(wanted, _SERVICES / events))


def _run_with_stop(line: Line, horizon: float, seed: int) -> tuple[Columns, _Stop | None]:
    """A run of a fast line holds few stops, so the best of several runs is taken."""
    best: tuple[Columns, _Stop | None] = {}, None
    has_stops = any(station.stops or station.mtbf for station in line)
    for replication in range(_RUNS):
        trace = kernels.trace(line._plant, horizon, seed=seed, replication=replication)
        intervals, exits = trace["intervals"], trace["exits"]["time"]
        filled = min(3 * float(exits[0]), horizon / 2) if len(exits) else 0
        stops = _longer_stops(intervals, filled, horizon)
        stop = max(stops, default=None)
        if not replication or (stop and (best[1] is None or stop > best[1])):
            best = intervals, stop
        if len(stops) >= _CANDIDATES or not has_stops:
            break
    return best


def _longer_stops(intervals: Columns, after: float, horizon: float) -> list[_Stop]:
    """The longest tenth are passed over, as they would mislead."""
    station, state, start, end = (intervals[k] for k in ("station", "state", "start", "end"))
    lasts, down = end - start, state == _DOWN
    is_whole = (start > after) & (end + lasts < horizon) & (intervals["server"] < MOST_MACHINES)
    stops = np.flatnonzero(down & is_whole & (lasts > 0))
    stops = stops[np.argsort(-lasts[stops], kind="stable")][len(stops) // 10 :][:_CANDIDATES]
    idle = (state == _BLOCKED) | (state == _STARVED)
    idle_start, idle_end, down_start, down_end = start[idle], end[idle], start[down], end[down]

    def clarity(k: int) -> float:
        """The idle time that begins during the stop, which counts less with other stops near."""
        caused = (idle_start >= start[k]) & (idle_start < end[k])
        spread = (np.minimum(idle_end[caused], end[k]) - idle_start[caused]).sum()
        near = np.minimum(down_end, end[k] + lasts[k]) - np.maximum(down_start, start[k] - lasts[k])
        return float(spread * lasts[k] / near.clip(0).sum())

    return [
        _Stop(clarity(k), int(station[k]), float(start[k]), float(end[k])) for k in stops.tolist()
    ]


def _busiest(intervals: Columns, length: float, horizon: float) -> float:
    """The start of a late stretch in which much happens, and so not of a night."""
    edges = np.arange(horizon, horizon / 2 - length, -length)[::-1].clip(0)
    return float(edges[np.argmax(np.histogram(intervals["start"], edges)[0])])


def _rows(
    intervals: Columns, stations: list[int], start: float, length: float
) -> list[tuple[int, list[list[Spell]]]]:
    shown = (intervals["end"] > start) & (intervals["start"] < start + length)
    station, server, state, began, ended = (
        intervals[key][shown] for key in ("station", "server", "state", "start", "end")
    )
    edges = np.linspace(0, length, _SLICES + 1)

    def spells(own: NDArray[np.bool_]) -> list[Spell]:
        times = np.append(began[own][0], ended[own]) - start
        states = np.unique(state[own])
        spent = [np.append(0, np.cumsum(np.diff(times) * (state[own] == s))) for s in states]
        most = states[np.argmax([np.diff(np.interp(edges, times, t)) for t in spent], axis=0)]
        cuts = [0, *(np.flatnonzero(np.diff(most)) + 1).tolist(), _SLICES]
        return [
            Spell(kernels.STATES[most[a]], float(edges[a]), float(edges[b]))
            for a, b in pairwise(cuts)
        ]

    lanes = [[(station == i) & (server == m) for m in range(MOST_MACHINES)] for i in stations]
    return [
        (i, [spells(own) for own in machines if own.any()])
        for i, machines in zip(stations, lanes, strict=True)
    ]
