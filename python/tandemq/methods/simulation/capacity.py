"""Refuses an open line in which a queue grows without bound."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from ...model.line import Line
from ..features import is_random, overloaded
from ..unlimited import section, unlimited_buffers
from ..watch import Watch
from .model import Model
from .run import Plan, run


def require_stable(line: Line, plan: Plan, watch: Watch) -> None:
    if line.arrivals is None:
        return
    cuts = [] if line.wip_limit else unlimited_buffers(line)
    supply = 1 / line.arrivals.mean
    for first, end in pairwise([0, *cuts, len(line)]):
        part = section(line, first, end).replace(wip_limit=line.wip_limit)
        model = Model(part)
        if first > 0 or line.entry_buffer == math.inf:
            _require_capacity(model, supply, plan, watch, exact=not is_random(line))
            supply *= model.survival
        elif cuts:
            entry = part.replace(arrivals=line.arrivals, entry_buffer=line.entry_buffer)
            supply = run(entry, replace(plan, tolerance=0.002), watch).throughput


def _require_capacity(model: Model, supply: float, plan: Plan, watch: Watch, exact: bool) -> None:
    line = model.line
    one_at_a_time = model.demand @ model.servers + sum(station.transit for station in line)
    if supply * one_at_a_time < 1 and not model.by_clock.any():
        return
    capacity, error = 1 / model.least_cycle, 0.0
    if len(line) > 1 or line.wip_limit:
        for tolerance in (0.02, 0.002, 0.0002):
            result = run(line, replace(plan, tolerance=tolerance), watch)
            capacity = result.throughput / model.survival
            error = 0.0 if exact else 2 * (result.throughput_error or 0) / model.survival
            if supply < capacity - error or (supply > capacity + error and tolerance < 0.01):
                break
    if supply < capacity - error or (exact and supply <= capacity * (1 + 1e-9)):
        return
    # A time limit that cut the measurement short is no evidence of overload.
    if watch.expired() and supply < min(capacity + error, 1 / model.least_cycle):
        return
    raise overloaded(supply, capacity, line.names[0], line.time_unit)
