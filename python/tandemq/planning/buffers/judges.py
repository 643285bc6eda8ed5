"""What tells a search how good its plans are: exact chains, or runs on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...methods.auto import CLOSED_FORM_COST, Choice
from ...methods.parallel import OutOfTime, map_in_order
from ...methods.simulation import screening
from ...methods.simulation.model import SeriesModel
from ...methods.simulation.options import RunOptions
from ...methods.watch import Watch
from ...model.checks import Floats
from ...model.line import Line
from .space import Places, Space

Measure = Callable[[Places, Watch], Floats]

# A rough judge's jobs per unit of SCV. Its noise misplaces buffers, which costs only its square.
_JOBS = 30_000
# The most work for one round of a search, which tries about three plans per buffer, or else a few
# that the critical path suggests.
_ROUND_NANOSECONDS, _EXACT_ROUND_NANOSECONDS = 2e8, 1e8
_TRACED_ROUND = 12
_FEWEST_JOBS = 256


class Judge:
    """Remembers the throughput and sojourn time of each plan that it has measured.

    Attributes:
        resolution: the relative gain that is worth a further round.
        criticality: if there is one, a rough worth of all buffers for the cost of a few plans.
        can_probe: whether it is affordable to try each buffer in turn.
        correction: factors on the two figures, from a precise evaluation of a nearby plan.
    """

    def __init__(
        self,
        measure: Measure,
        resolution: float,
        criticality: Measure | None = None,
        can_probe: bool = True,
    ) -> None:
        self._measure, self.resolution = measure, resolution
        self.criticality, self.can_probe = criticality, can_probe
        self.correction = np.ones(2)
        self.known: dict[tuple[int, ...], list[float]] = {}

    def __call__(self, plans: Places, watch: Watch) -> Floats:
        """A row of the two figures per plan. Raises `OutOfTime` if new ones would come too late."""
        keys = list(map(tuple, plans.tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in self.known]:
            if watch.expired():
                raise OutOfTime
            figures = self._measure(np.array(new, dtype=np.int64), watch).tolist()
            self.known.update(zip(new, figures, strict=True))
        return np.asarray(np.array([self.known[key] for key in keys]) * self.correction)

    def calibrate(self, plan: Places, throughput: float, sojourn: float, watch: Watch) -> None:
        self.correction *= np.array([throughput, sojourn]) / self(plan[None], watch)[0]


class Panel:
    """Judges of rising precision, for plans of about the size of `typical`."""

    def __init__(
        self, line: Line, space: Space, typical: Places, run: RunOptions, effort: float = 1
    ) -> None:
        self._line = line.replace(buffer=typical.tolist())
        self._stand_in = screening.stand_in(self._line)
        self._run, self._effort = run, effort
        self._round = 3 * len(line)
        # The critical path tells nothing of sojourn times, and saves nothing on a short line.
        self._may_trace = space.max_sojourn == math.inf and self._round > _TRACED_ROUND

    @cached_property
    def rough(self) -> Judge:
        if self._exact_cost <= CLOSED_FORM_COST and self._stand_in_is_slow:
            return self._exact
        return self._screen(self._stand_in, 0, 1, 2e-4)

    @cached_property
    def fine(self) -> Judge:
        if self._exact_cost * self._round <= _EXACT_ROUND_NANOSECONDS:
            return self._exact
        return self._screen(self._stand_in, 1, 8, 5e-5)

    @cached_property
    def final(self) -> Judge:
        """For the few finalists, and always on the true line."""
        if self._exact_cost <= _EXACT_ROUND_NANOSECONDS / 2:
            return self._exact
        return self._screen(self._line, 2, 24, 0)

    @property
    def _stand_in_is_slow(self) -> bool:
        return not screening.shares_samples(self._stand_in)

    @cached_property
    def _exact_cost(self) -> float:
        return Choice(self._line, self._run, Watch()).exact_cost()

    @cached_property
    def _exact(self) -> Judge:
        def measure(plans: Places, watch: Watch) -> Floats:
            quiet = watch.silent()

            def solve(plan: list[int]) -> tuple[float, float]:
                choice = Choice(self._line.replace(buffer=plan), self._run, quiet)
                result = choice.exactly(math.inf) or choice.cheapest()
                if quiet.expired():
                    raise OutOfTime
                return result.throughput, result.sojourn

            threads = self._run.threads if self._exact_cost > CLOSED_FORM_COST else 1
            return np.array(list(map_in_order(solve, plans.tolist(), threads)))

        return Judge(measure, 1e-8)

    def _screen(self, line: Line, stream: int, length: float, resolution: float) -> Judge:
        model = SeriesModel(line)
        warmup = model.warm_up_jobs / 4
        jobs = max(_JOBS * max(model.variability, 0.3), _least_jobs(model) / 8)
        jobs = max(self._effort * length * jobs / screening.REPLICATIONS, warmup)
        work = screening.job_cost(line) * screening.REPLICATIONS * (warmup + jobs)
        plans = self._effort * min(length, 4) / 4 * _ROUND_NANOSECONDS / work
        traced = self._may_trace and screening.shares_samples(line)
        can_probe = not traced or plans >= self._round / 2
        tried = _TRACED_ROUND if not can_probe or not resolution else self._round
        shrink = min(max(plans / tried, _FEWEST_JOBS / (warmup + jobs)), 1)
        sizes = (math.ceil(shrink * warmup), math.ceil(shrink * jobs))
        screen = screening.Screen(line, self._run.seed, stream, *sizes, self._run.threads)
        return Judge(screen.measure, resolution, screen.criticality if traced else None, can_probe)


def _least_jobs(model: SeriesModel) -> float:
    """Enough to see 300 failures of each station that is down for a quarter percent of its time."""
    between = [
        (station.mtbf or 0) / (station.mean * reach)
        for station, reach in zip(model.line.stations, model.reach, strict=True)
        if station.availability < 0.9975
    ]
    return float(max(model.least_jobs, 300 * max(between, default=0)))
