"""What each method is expected to cost, in nominal nanoseconds: those of a fast AVX-512 core.

They depend on the line alone, so choices and budgets of work are the same on every machine. Only
their ratios matter, and bench/cost_model.py sets those beside measurements.
"""

from __future__ import annotations

import math

from ..model.line import Line

_CALL = 150_000
CLOSED_FORM = 1_000_000
WINDOW_STATE = 1200


def chain_cost(line: Line, states: float) -> float:
    """Passes grow with the second-largest buffer; with only one large buffer, elimination wins."""
    sizes = sorted(
        min(b, line.wip_limit or b) + 2
        for b in (0, 0, line.entry_buffer, *line.buffer)
        if b < math.inf or line.wip_limit
    )
    steps = math.sqrt(max(max(s.scv, 1 / s.scv) for s in line.stations))
    slow = math.sqrt(max((s.mttr or 0) / s.mean for s in line.stations))
    passes = 30 + 6 * sizes[-1] * (1 + slow / 2) * math.sqrt(steps)
    iterating = 0.6 * passes * (2 + len(line))
    eliminating = 0.3 * (2 * states / sizes[-1]) ** 2 + 10 * states / sizes[-1]
    return _CALL + states * (100 + 25 * len(line) + min(iterating, eliminating))


def variability(line: Line) -> float:
    """The mean SCV of the stations' times, with their repairs."""
    scvs = [s.scv + 2 * (1 - s.availability) * (s.mttr or 0) / s.mean for s in line.stations]
    return max(sum(scvs) / len(line), 0.01)


def warm_up_jobs(line: Line) -> float:
    """A buffer of b places forgets its start in about b^2 jobs, divided by the variability."""
    places = [min(b, line.wip_limit or 1000 if b == math.inf else b) + 1 for b in line.buffer]
    return float(64 + sum(b**1.5 for b in places) ** (4 / 3) / max(variability(line), 0.3))


def simulation_cost(line: Line, job_cost: float, tolerance: float) -> float:
    measured = (10 if line.arrivals else 0.6) * variability(line) / len(line) ** 0.5 / tolerance**2
    return float(6 * _CALL + job_cost * (100 * min(warm_up_jobs(line), 1e8 / job_cost) + measured))
