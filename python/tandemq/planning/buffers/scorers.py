"""What tells a search how good its plans are: exact chains, flow decomposition, or runs on common
random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._native import kernels
from ...methods.auto import Choice
from ...methods.parallel import OutOfTime
from ...methods.watch import Watch
from ...model.checks import Floats
from ...model.errors import ConvergenceError
from ...model.line import Line
from ..evaluator import Evaluator
from . import screening
from .lockups import LockUps
from .space import Places, Space

Measure = Callable[[Places, Watch], Floats]

# The figures of a plan that locks up. They are finite, so that a search can do sums with them.
LOCKED = (1e-100, 1e100)
EXACT = 1e-8  # the resolution of a scorer without error
# A rough run's jobs per unit of SCV. Throughput is flat near the best plan, so a plan that noise
# has moved a little from there loses very little.
_JOBS = 30_000
# The most work for one round of a search, which tries about three plans per buffer, or else a few
# that the critical path suggests.
_ROUND_NANOSECONDS, _TRACED_ROUND = 1.2e8, 12
# A round may cost this much to be exact. A plant gets more, since its simulation is slower.
_EXACT_ROUND_NANOSECONDS = {"series": 1e8, "plant": 4e8}
_EXACT_NANOSECONDS = 3e9  # for the whole search of a plant
# Where plans cannot share their samples: the work of a whole stage, and the rounds it is sized for.
_ROUGH_NANOSECONDS, _FINE_NANOSECONDS, _FINAL_NANOSECONDS = 7e7, 8e7, 3e7
_ROUNDS, _FINALISTS = 3, 8
_FEWEST_JOBS = 256
_MOST_STATIONS_FOR_FLOW = 30  # a round of decompositions grows with the cube of the stations
_MOST_STATIONS_FOR_CURVE = 50  # on a longer line a search adds little to a scaled plan


class Scorer:
    """Remembers the throughput and sojourn time of each plan that it has measured.

    Attributes:
        resolution: the relative gain that is worth a further round.
        criticality: if there is one, a rough worth of all buffers for the cost of a few plans.
        can_probe: whether it is affordable to try each buffer in turn.
        is_noisy: whether the runs of two plans soon lose step, so that small gains drown.
        most_plans: a search starts no further round after this many.
        correction: factors on the two figures, from a precise evaluation of a nearby plan.
    """

    def __init__(
        self,
        measure: Measure,
        resolution: float,
        *,
        criticality: Measure | None = None,
        can_probe: bool = True,
        is_noisy: bool = False,
        most_plans: float = math.inf,
    ) -> None:
        self._measure, self.resolution = measure, resolution
        self.criticality, self.can_probe, self.most_plans = criticality, can_probe, most_plans
        self.is_noisy, self.correction = is_noisy, np.ones(2)
        self.known: dict[bytes, tuple[float, float]] = {}

    def __call__(self, plans: Places, watch: Watch) -> Floats:
        """A row of the two figures per plan. Raises `OutOfTime` if new ones would come too late."""
        keys = [plan.tobytes() for plan in plans]
        if new := {key: row for row, key in enumerate(keys) if key not in self.known}:
            if watch.expired():
                raise OutOfTime
            figures = self._measure(plans[list(new.values())], watch).clip(*LOCKED)
            self.known.update(zip(new, map(tuple, figures.tolist()), strict=True))
        return np.asarray(np.array([self.known[key] for key in keys]) * self.correction)

    @property
    def is_spent(self) -> bool:
        return len(self.known) >= self.most_plans

    def tried(self) -> list[Places]:
        return [np.frombuffer(key, np.int64) for key in self.known]

    def reject(self, plan: Places) -> None:
        """For a plan that can lock up, though it did not in its run."""
        self.known[plan.tobytes()] = LOCKED

    def calibrate(self, plan: Places, throughput: float, sojourn: float, watch: Watch) -> None:
        precise = np.array([throughput, sojourn]).clip(*LOCKED)
        self.correction *= precise / self(plan[None], watch)[0]


class Scorers:
    """Of rising precision, for plans of about the size of `typical`, which must not lock up."""

    def __init__(
        self,
        space: Space,
        lockups: LockUps,
        typical: Places,
        evaluator: Evaluator,
        samples: screening.Samples,
        effort: float = 1,
    ) -> None:
        self._space, self._lockups, self._samples = space, lockups, samples
        self._line = space.line_with(typical)
        self._evaluator, self._effort = evaluator, effort
        self._round = 3 * (len(typical) + 1)
        self._runs: kernels.VariantRuns | None = None

    @cached_property
    def rough(self) -> Scorer:
        if self._stand_in:
            return self._screen(self._stand_in, 0, 1, 2e-4)
        if self._is_exact(self._round):
            return self._exact
        if self._suits_flow():
            most = 2 * _ROUNDS * self._round * min(self._effort, 1) ** 2
            return Scorer(self._decompose, 1e-5, most_plans=most)
        return self._simulated(0, 1, 5e-4, _ROUGH_NANOSECONDS, _ROUNDS * self._round)

    @cached_property
    def fine(self) -> Scorer:
        if self._is_exact(self._round):
            return self._exact
        if self._stand_in:
            return self._screen(self._stand_in, 1, 8, 5e-5)
        return self._simulated(1, 8, 1e-4, _FINE_NANOSECONDS, _ROUNDS * self._round)

    @cached_property
    def final(self) -> Scorer:
        """For the few finalists, and always on the true line."""
        if self._is_exact(2):
            return self._exact
        if self._stand_in is self._line:
            return self._screen(self._line, 2, 24, 0)
        return self._simulated(2, 24, 0, _FINAL_NANOSECONDS, _FINALISTS)

    @property
    def rough_is_cheap(self) -> bool:
        """Whether it can be asked for many searches."""
        if self._stand_in:
            return len(self._line) <= _MOST_STATIONS_FOR_CURVE
        return self._is_exact(8 * self._round) or self._suits_flow()

    def _is_exact(self, plans: float) -> bool:
        kind = "series" if self._space.is_series else "plant"
        return self._exact_cost * plans <= _EXACT_ROUND_NANOSECONDS[kind]

    @cached_property
    def _exact_cost(self) -> float:
        choice = Choice(self._line, self._evaluator.run, Watch())
        cost = choice.exact_cost()
        # Only solving shows whether the jobs in an unlimited link have a bound.
        may_grow = not self._space.is_series and math.inf in self._line.buffer
        if may_grow and (2 * cost > _EXACT_ROUND_NANOSECONDS["plant"] or not choice.exactly(cost)):
            return math.inf
        return cost

    @cached_property
    def _exact(self) -> Scorer:
        def measure(plans: Places, watch: Watch) -> Floats:
            self._lockups.check(plans)
            plant_with, is_safe = self._space.plant_with, self._lockups.is_safe
            return self._evaluator.solved(
                (plant_with(p) if is_safe(p) else None for p in plans), watch
            )

        most = math.inf if self._space.is_series else _EXACT_NANOSECONDS / self._exact_cost
        return Scorer(measure, EXACT, most_plans=most)

    def _suits_flow(self) -> bool:
        line = self._line
        if len(line) > _MOST_STATIONS_FOR_FLOW or math.inf in line.buffer:
            return False
        return kernels.suits_flow(line._plant)

    def _decompose(self, plans: Places, watch: Watch) -> Floats:
        return self._evaluator.decomposed(map(self._space.valid_plant, plans), watch)

    def _simulated(
        self, stream: int, length: float, resolution: float, work: float, plans: int
    ) -> Scorer:
        """Each plan has a run of its own."""
        work *= self._effort

        def measure(rows: Places, watch: Watch) -> Floats:
            if self._runs is None:
                try:
                    self._runs = self._evaluator.runs_like(self._line._plant, watch.part(0.9))
                except ConvergenceError:  # not one job was finished in time
                    raise OutOfTime from None
            cost = max(min(work / plans, self._runs.cost(jobs)), self._runs.least_cost())
            scorer.most_plans = max(work / cost, plans / 2)
            plants = map(self._space.valid_plant, rows)
            return self._evaluator.simulated(plants, self._runs, cost, stream, watch)

        jobs = self._effort * length * _JOBS * max(kernels.variability(self._line._plant), 0.3)
        scorer = Scorer(measure, resolution, is_noisy=not self._space.is_series)
        return scorer

    @cached_property
    def _stand_in(self) -> Line | None:
        """A series on which all plans can share their samples. A flow is faster without that."""
        if not self._space.is_series or kernels.runs_as_fluid(self._line._plant):
            return None
        return screening.stand_in(self._line)

    def _screen(self, line: Line, stream: int, length: float, resolution: float) -> Scorer:
        settling, fewest, variability = kernels.series_scales(line._plant)
        warmup = settling / 4
        jobs = max(_JOBS * max(variability, 0.3), fewest / 8, _jobs_for_failures(line) / 8)
        jobs = max(self._effort * length * jobs / screening.REPLICATIONS, warmup)
        work = screening.job_cost(line) * screening.REPLICATIONS * (warmup + jobs)
        plans = self._effort * min(length, 4) / 4 * _ROUND_NANOSECONDS / work
        # The critical path says nothing of sojourn times, and saves nothing on a short line.
        traced = self._space.max_sojourn == math.inf and self._round > _TRACED_ROUND
        can_probe = not traced or plans >= self._round / 2
        tried = _TRACED_ROUND if not can_probe or not resolution else self._round
        shrink = min(max(plans / tried, _FEWEST_JOBS / (warmup + jobs)), 1)
        warmup, jobs = shrink * warmup, shrink * jobs
        room = screening.stored_jobs(line) - warmup - 2
        if resolution and not can_probe and room > warmup:  # else each round would draw anew
            jobs = min(jobs, room)
        sizes = (math.ceil(warmup), math.ceil(jobs))
        run = self._evaluator.run
        screen = screening.Screen(line, run.seed, stream, *sizes, run.threads, self._samples)
        criticality = screen.criticality if traced else None
        return Scorer(screen.measure, resolution, criticality=criticality, can_probe=can_probe)


def _jobs_for_failures(line: Line) -> float:
    """Enough to see 300 failures of each station that is down for a quarter percent of its time."""
    between = [
        (station.mtbf or 0) / (station.mean * visits)
        for station, visits in zip(line.stations, kernels.Traffic(line._plant).visits, strict=True)
        if station.availability < 0.9975
    ]
    return 300 * float(max(between, default=0))
