"""Lines without randomness. They settle into a pattern that repeats, and that is measured
exactly."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ..model.errors import UnsupportedError
from ..model.line import Line
from ..model.result import Result
from .features import overloaded
from .simulation.estimates import line_figures
from .simulation.model import Model
from .simulation.replications import GOOD_SOJOURN, Replications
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
    model = Model(line)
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
