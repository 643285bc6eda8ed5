"""Lines without randomness. They settle into a pattern that repeats, and that is measured
exactly."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.checks import Floats
from ..model.errors import UnsupportedError
from ..model.line import Line
from ..model.result import Result
from .features import overloaded
from .simulation.model import SeriesModel
from .simulation.replications import BLOCKED, GOOD_SOJOURN, LOST, STARVED, STAY, WAIT, Replications
from .unlimited import solve_in_sections
from .watch import Watch

_MOST_NANOSECONDS = 2e9
_TIE = 1e-12


def solve_periodic(line: Line) -> Result:
    return solve_in_sections(line, _solve)


def pass_times(line: Line) -> list[float]:
    """For each buffer, the least mean time for which a job holds a place of it and its station."""
    before = line.blocking == "before"
    return [s.transit + s.mean + before * earlier.mean for earlier, s in pairwise(line.stations)]


def _circuits(line: Line) -> list[tuple[float, int, int]]:
    """What a fixed number of jobs must pass in turn: its time, that number, and its first
    station."""
    circuits = [(s.mean, s.servers, i) for i, s in enumerate(line.stations)]
    before = line.blocking == "before"
    for i, (station, time) in enumerate(zip(line.stations[1:], pass_times(line), strict=True), 1):
        if station.buffer != math.inf:
            circuits.append((time, int(station.buffer or 0) + station.servers, i - before))
    if line.wip_limit:
        circuits.append((sum(s.mean + s.transit for s in line.stations), line.wip_limit, 0))
    return circuits


def _solve(line: Line) -> Result:
    circuits = _circuits(line)
    cycle = max(time / jobs for time, jobs, _ in circuits)
    critical = [circuit for circuit in circuits if circuit[0] / circuit[1] >= cycle * (1 - _TIE)]
    period = math.lcm(*(jobs for _, jobs, _ in critical))
    model = SeriesModel(line)
    places = model.servers.sum() + sum(b for b in line.buffer if b < math.inf)
    held = np.zeros(len(line))
    if line.arrivals is None:
        if period == 1:
            # What is in front of the bottleneck fills up in the end, however slowly.
            held[min(first for *_, first in critical)] = (
                4 * cycle * (places + (line.wip_limit or 0))
            )
    elif line.arrivals.mean >= cycle * (1 - _TIE):
        cycle, period = line.arrivals.mean, 1
    elif line.entry_buffer == math.inf:
        raise overloaded(1 / line.arrivals.mean, 1 / cycle, line.names[0], line.time_unit)
    else:
        raise UnsupportedError("constant arrivals that are partly lost need not repeat a pattern")

    run = Replications(model, 1, 16, pairing="twins", held_until=held.tolist())
    jobs, earlier = period * math.ceil((16 + places) / period), None
    while jobs * 16 * model.job_cost < _MOST_NANOSECONDS:
        run.reset()
        run.run_to(jobs, Watch(), "")
        sums = run.per_job()[1]
        if earlier is not None and np.allclose(sums, earlier, 1e-10, 1e-10 * sums[GOOD_SOJOURN]):
            return Result(
                **line_figures(model, np.maximum(sums, 0), cycle, float(sums[GOOD_SOJOURN])),
                method="exact",
                throughput_error=0.0,
                sojourn_error=0.0,
            )
        jobs, earlier = 2 * jobs, sums
    raise UnsupportedError("this line takes too long to settle into a pattern that repeats")


def line_figures(model: SeriesModel, sums: Floats, cycle: float, sojourn: float) -> dict[str, Any]:
    """The fields of a `Result`. What follows from the time between jobs is computed, not
    counted."""
    line, rate = model.line, 1 / cycle
    availability, by_clock = np.array([(s.availability, s.failures == "clock") for s in line]).T
    busy = rate * model.reach * model.mean / model.servers
    down = np.where(by_clock, 1 - availability, busy / availability - busy)
    idle = np.maximum(1 - busy - down, 0)
    waiting = sums[BLOCKED] + sums[STARVED]
    blocked_part = np.divide(sums[BLOCKED], waiting, out=np.zeros_like(idle), where=waiting > 0)
    if line.arrivals is None:
        blocked_part[0] = 1
    in_transit = [station.servers * (station.transit > 0) for station in line.stations[1:]]
    return {
        "throughput": rate * model.survival,
        "sojourn": sojourn,
        "wip": rate * (sojourn if model.survival == 1 else float(sums[STAY])),
        "scrap_rate": rate * (1 - model.survival),
        "loss_probability": 1 - rate * model.arrival_gap if sums[LOST] else 0.0,
        "entry_level": min(rate * float(sums[WAIT][0]), float(line.entry_buffer)),
        "stations": line.names,
        "busy": busy,
        "blocked": idle * blocked_part,
        "starved": idle * (1 - blocked_part),
        "down": down,
        "buffer_level": np.minimum(rate * sums[WAIT][1:], np.add(line.buffer, in_transit)),
        "time_unit": line.time_unit,
    }
