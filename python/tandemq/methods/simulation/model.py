"""A line as the simulator sees it: what is known without running it, and its limits."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._native import kernels
from ...model.checks import Floats, shown
from ...model.distributions import Distribution, PhaseType, TwoMoment
from ...model.errors import UnsupportedError
from ...model.line import Line
from ..kernel_input import kernel_line

MAX_PLACES = 2_000_000
MAX_SERVERS = 20_000
MAX_EVENTS_PER_JOB = 1000

# Nominal nanoseconds (see costs.py) per job and station: the recursion, and a sample by kind.
_PLAIN_COST, _LANE_COST, EVENT_COST = 0.3, 1.1, 22.0
_QUICK_SAMPLE, _SLOW_SAMPLE, _FAILURE_COST = 0.4, 1.1, 0.25


class Model:
    """Attributes with an entry per station:

    reach: the share of the jobs that get there.
    work: the mean time per job, with the repairs of failures that count operating time.
    """

    def __init__(self, line: Line) -> None:
        self.line = line
        self.kernel = kernel_line(line)
        rows = [
            (s.mean, s.servers, s.scrap, s.availability, s.failures == "clock")
            for s in line.stations
        ]
        self.mean, self.servers, scrap, self.availability, by_clock = np.array(rows).T
        self.by_clock = by_clock > 0
        self.work: Floats = np.where(self.by_clock, self.mean, self.mean / self.availability)
        passing = np.cumprod(1 - scrap)
        self.reach: Floats = passing / (1 - scrap)
        self.survival = float(passing[-1])
        self.demand: Floats = self.reach * self.mean / self.availability / self.servers
        self.least_cycle = float(self.demand.max())
        self.arrival_gap = line.arrivals.mean if line.arrivals else 0.0
        self._refuse_past_limits()

    @cached_property
    def job_cost(self) -> float:
        """Roughly the nanoseconds that one job takes to simulate."""
        if not kernels.runs_in_lanes(self.kernel):
            lost = self.least_cycle / self.arrival_gap if self.arrival_gap else 0
            return EVENT_COST * (len(self.line) + lost + self._small_events)
        plain = self.survival == 1 and self.servers.max() == 1
        cost = _PLAIN_COST if plain else _LANE_COST
        sampling = sum(
            (s.scv > 0)
            * (_QUICK_SAMPLE if s.scv >= 0.5 and type(s.service) is TwoMoment else _SLOW_SAMPLE)
            + _FAILURE_COST * (s.up_time is not None)
            for s in self.line.stations
        )
        recursion = cost * (len(self.line) + self.servers.sum() / 8)
        return float(recursion + sampling + 4 * self._small_events)

    @cached_property
    def jobs_per_failure(self) -> Floats:
        """Jobs that enter the line between two failures of a station, or inf."""
        mtbf = np.array([station.mtbf or math.inf for station in self.line.stations])
        pace = max(self.least_cycle, self.arrival_gap) * self.availability * self.servers
        return np.asarray(mtbf / np.where(self.by_clock, pace, self.mean * self.reach))

    @cached_property
    def largest_scv(self) -> float:
        scvs = (station.scv for station in self.line.stations)
        return max(self.line.arrivals.scv if self.line.arrivals else 0, *scvs)

    def _refuse_past_limits(self) -> None:
        line = self.line
        finite = [b for b in (line.entry_buffer, *line.buffer) if b < math.inf]
        for what, count, most, advice in (
            ("places and cards", sum(finite) + (line.wip_limit or 0), MAX_PLACES, "; use inf"),
            ("servers", self.servers.sum(), MAX_SERVERS, ""),
        ):
            if count > most:
                raise UnsupportedError(
                    f"the line has {count:,.0f} {what}, and simulation takes {most:,}"
                    + (advice and f"{advice} for a buffer that never fills")
                )
        if self.survival < 1e-4:
            raise UnsupportedError(
                f"only {self.survival:.3g} of the jobs escape scrap; simulation needs 0.0001"
            )
        events = {"arrivals": _jumps(line.arrivals)}
        if line.entry_buffer < math.inf:
            events["arrivals"] += self.least_cycle / self.arrival_gap
        # A clock keeps failing through the longest pause anywhere in the line.
        pauses = [s.transit + (s.mttr or 0) for s in line.stations]
        pace = max(self.least_cycle, self.arrival_gap, sum(pauses) / MAX_EVENTS_PER_JOB)
        for s in line.stations:
            count = _jumps(s.service)
            if s.up_time and s.repair_time:
                cycles = pace / s.up_time.mean if s.failures == "clock" else s.mean / s.up_time.mean
                count += cycles * (1 + _jumps(s.up_time) + _jumps(s.repair_time))
            if count:
                events[f"station {shown(s.name)}"] = count
        self._small_events = sum(events.values())
        for place, count in events.items():
            if count > MAX_EVENTS_PER_JOB:
                raise UnsupportedError(
                    f"{place}: {count:.3g} failures, phases or lost arrivals fall on each job, and "
                    f"simulation takes {MAX_EVENTS_PER_JOB:,}; check that all times have one unit"
                )


def _jumps(time: Distribution | None) -> float:
    if not isinstance(time, PhaseType):
        return 0.0
    rates = np.array(time.generator)
    return float(np.dot(time.initial, np.linalg.solve(rates, rates.diagonal())))
