"""Poisson arrivals to a line of constant service times (Lee and Seo 2015)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .. import text
from .._native import kernels
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.line import Blocking, is_list, spread
from ..model.outcome import Outcome
from .features import overloaded
from .parallel import stop_check

MAX_STATIONS = 1000
_RATE = checks.Range(1e-15, 1e15, "a positive number of arrivals per time unit")
_RISK = checks.Range(1e-300, 1, "a probability above 0")
_MOST_ENUMERATED = 10

# An offset and a slope. When all jobs arrive at once, an event's time for job k is the largest
# offset + k * slope.
Rays = list[tuple[float, float]]


class Delay(Outcome):
    """The time from a job's arrival to one of its events. It is worked out on first use."""

    def __init__(self, rate: float, rays: Rays) -> None:
        self._rate, self._rays = rate, rays

    def __reduce__(self) -> tuple[Any, ...]:
        return Delay, (self._rate, self._rays)

    @cached_property
    def _kernel(self) -> kernels.Delay:
        return kernels.Delay(self._rate, self._rays, stop_check.get())

    def _moment(self, order: int) -> float:
        return self._kernel.moment(order)

    def var(self) -> float:
        least = max(offset for offset, _ in self._rays)  # taken out, so that nothing cancels
        excess = Delay(self._rate, [(offset - least, slope) for offset, slope in self._rays])
        return Outcome.var(excess)

    def _sf(self, x: Floats) -> Floats:
        return self._kernel.tail(x)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self._kernel.quantile(above)


@dataclass(frozen=True, repr=False)
class ConstantTandem:
    """What `constant_tandem` returns. Stations count from 0."""

    arrival_rate: float
    service: tuple[float, ...]
    buffer: tuple[float, ...]
    blocking: Blocking

    @property
    def max_arrival_rate(self) -> float:
        """The line is stable below this."""
        return 1 / self._least_cycle

    @property
    def load(self) -> float:
        return self.arrival_rate * self._least_cycle

    @cached_property
    def start(self) -> tuple[Delay, ...]:
        """For each station, the time from arrival at the line to the start of service there."""
        return tuple(self._delay(i) for i in range(len(self.service)))

    @cached_property
    def sojourn(self) -> Delay:
        """It does not depend on the buffers, except on one of 0 under blocking before service."""
        return self._delay(None)

    @cached_property
    def mean_wait(self) -> Floats:
        """For each station, from the end of service at the one before, or arrival, to its start."""
        means = [start.mean() for start in self.start]
        return np.maximum(np.diff(means, prepend=0) - (0, *self.service[:-1]), 0)

    def highest_rate(self, *, within: float, risk: float, station: int | None = None) -> float:
        """The highest arrival rate with P(time > `within`) <= `risk`.

        The time is that to the start at `station`, or by default the sojourn.
        """
        keeps = self._promise(within, risk, station)
        low, high = 0.0, self.max_arrival_rate
        if not keeps(replace(self, arrival_rate=high * 1e-300)):
            least = text.figure(self._delay(station).ppf(0))
            raise InputError(f"within is {within:g}, but even a lone job takes {least}; give more")
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if keeps(replace(self, arrival_rate=middle)) else (low, middle)
            )
        return low

    def smallest_buffers(
        self, *, within: float, risk: float, station: int | None = None
    ) -> tuple[int, ...]:
        """The N - 1 buffers of least total size with P(time > `within`) <= `risk`, at this rate.

        The time is that to the start at `station`, or by default the sojourn. Buffers only move
        where jobs wait: what one saves at a station, jobs wait further down.

        Under blocking before service this is the exact minimum for up to 11 stations. On longer
        lines it separates the slowest pairs of stations first.
        """
        keeps = self._promise(within, risk, station)
        gaps = len(self.service) - 1
        unlimited = replace(self, buffer=(math.inf,) * gaps)
        if not keeps(unlimited):
            raise InputError(
                f"risk is {risk:g}, but even with unlimited buffers it is "
                f"{unlimited._delay(station).sf(within):.4g}; allow more time, or fewer arrivals"
            )
        # A place right behind the station shields it from every slower station downstream.
        behind = gaps if station is None else station % (gaps + 1)
        plans = []
        for base in self._uncouplings():

            def plan(extra: int, base: tuple[int, ...] = base) -> tuple[int, ...]:
                return tuple(places + extra * (gap == behind) for gap, places in enumerate(base))

            extra = _least(lambda n: keeps(replace(self, buffer=plan(n))), 10**7 * (behind < gaps))
            if extra is not None:
                plans.append(plan(extra))
        if not plans:
            raise InputError(f"risk is {risk:g}, which takes over 10 million places; allow more")
        return min(plans, key=sum)

    def _uncouplings(self) -> Iterator[tuple[int, ...]]:
        """Under blocking before service, two stations with no place between work as one."""
        gaps = range(len(self.service) - 1)
        pairs = sorted(gaps, key=lambda g: -self.service[g] - self.service[g + 1])
        if self.blocking == "after":
            pairs = []
        for count in range(len(pairs) + 1):
            few = len(pairs) <= _MOST_ENUMERATED
            for chosen in combinations(pairs, count) if few else [pairs[:count]]:
                yield tuple(int(gap in chosen) for gap in gaps)

    def _promise(
        self, within: float, risk: float, station: int | None
    ) -> Callable[[ConstantTandem], bool]:
        time = np.array([checks.TIME_OR_ZERO.check("within", within)])
        allowed, count = _RISK.check("risk", risk), len(self.service)
        if station is not None:
            checks.whole(-count, count - 1).check("station", station)
        return lambda line: line.load < 1 and bool(line._delay(station)._sf(time)[0] <= allowed)

    @cached_property
    def _least_cycle(self) -> float:
        ((_, slope),) = self._rays(None)
        return slope

    def _delay(self, station: int | None) -> Delay:
        return Delay(self.arrival_rate, self._rays(station))

    def _rays(self, station: int | None) -> Rays:
        place = None if station is None else int(station) % len(self.service)
        return kernels.constant_rays(self.service, self.buffer, self.blocking == "before", place)

    def __repr__(self) -> str:
        sojourn = text.figure(self.sojourn.mean())
        return f"<ConstantTandem: load {self.load:.4g}, mean lead time {sojourn}>"


def constant_tandem(
    arrival_rate: float,
    service: Sequence[float],
    buffer: Any = None,
    *,
    blocking: Blocking = "after",
) -> ConstantTandem:
    """The exact distributions of waits and lead time, for Poisson arrivals and constant times.

    There may be 1,000 stations. A start time is refused if, at a high load, a slower station
    downstream takes more than 30,000 jobs to be felt. That needs nearly equal times or vast
    buffers.

    Args:
        service: the time of each station. The queue in front of the first is unlimited.
        buffer: the waiting places of the N - 1 buffers, without the servers; may be `math.inf`.
    """
    if not is_list(service) or not 1 <= len(service) <= MAX_STATIONS:
        raise checks.refuse("service", service, f"a list of 1 to {MAX_STATIONS:,} times")
    times = tuple([checks.TIME_OR_ZERO.check(f"service[{i}]", t) for i, t in enumerate(service)])
    if not any(times):
        raise checks.refuse("service", service, "at least one positive time")
    places = spread("buffer", buffer, len(times) - 1, "gap between stations")
    line = ConstantTandem(
        _RATE.check("arrival_rate", arrival_rate),
        times,
        tuple([checks.BUFFER.count("buffer", size) for size in places]),
        checks.choice("blocking", blocking, ("after", "before")),
    )
    if line.load >= 1:
        raise overloaded(line.arrival_rate, line.max_arrival_rate)
    return line


def _least(holds: Callable[[int], bool], most: int) -> int | None:
    """The least whole number up to `most` from which on a condition holds."""
    low, high = -1, 0
    while not holds(high):
        if high >= most:
            return None
        low, high = high, 2 * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
