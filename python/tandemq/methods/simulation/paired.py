"""Variants of a line on common random numbers, so that the noise cancels in their differences."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...model.checks import Floats
from ...model.line import Line
from ...model.result import Result
from ..parallel import OutOfTime, map_in_order
from ..watch import Watch
from .estimates import Estimate, length
from .model import Model
from .replications import Replications
from .run import STOPPING_ALLOWANCE, Plan, least_jobs, replication_count, result_of
from .warmup import WarmUp, find_warm_up

Figure = Literal["throughput", "sojourn"]
_FEWEST_JOBS = 16  # in a replication, however short the time
_LEAST_GROWTH = 1.3  # of a round over the last, for it to be worth starting anew


@dataclass(frozen=True)
class Entry:
    """A result with what its error consists of: a part per replication, and a rest."""

    result: Result
    noise: dict[Figure, Floats] = field(default_factory=dict)
    rest: dict[Figure, float] = field(default_factory=dict)

    def minus(self, other: Entry, figure: Figure) -> tuple[float, float]:
        """The difference and its 95% half-width."""
        own, theirs = (getattr(entry.result, figure) for entry in (self, other))
        if not (self.noise and math.isfinite(own + theirs)):
            return own - theirs, 0.0
        noise = length(own * self.noise[figure] - theirs * other.noise[figure])
        return own - theirs, math.hypot(noise, max(self.rest[figure], other.rest[figure]))


# How many times too large the errors still are.
Excess = Callable[[Sequence[Entry]], float]


def run_paired(
    lines: Sequence[Line],
    plan: Plan,
    watch: Watch,
    excess: Excess,
    most_nanoseconds: float,
    slowest_to_settle: Sequence[int],
) -> list[Entry]:
    """Runs stable lines for `plan.jobs`, or else ever longer until `excess` is at most 1.

    Each round starts anew, since hundreds of runs do not fit in memory at once.
    """
    models = [Model(line) for line in lines]
    count = replication_count(models[0], Plan(jobs=plan.jobs or 1))
    cost = count * sum(model.job_cost for model in models)  # of a job in every replication
    settling = watch.part(0.2)
    found = [find_warm_up(models[i], plan.seed, 0, settling) for i in slowest_to_settle]
    warm_up = WarmUp(max(each.jobs for each in found), max(each.gap for each in found))

    affordable = max(min(most_nanoseconds, 0.05e9 * watch.asked) / cost, 2 * _FEWEST_JOBS)
    settled = warm_up
    if warm_up.jobs > affordable / 2:
        settled = WarmUp(int(affordable / 2), warm_up.gap or float(models[0].work.sum()))
    most = max(most_nanoseconds / cost - settled.jobs, _FEWEST_JOBS)
    needed = max(least_jobs(models[i], 0.005) for i in slowest_to_settle) / count
    wanted = plan.jobs / count if plan.jobs else min(max(needed, warm_up.jobs), most)
    jobs = min(wanted, affordable / 2) if watch.asked < math.inf else wanted

    start = time.monotonic()
    # There is no best so far before the first round, so that one is small and ignores the clock.
    entries = _round(models, plan, count, settled, math.ceil(jobs), watch.unlimited())
    while True:
        pace = (time.monotonic() - start) / (jobs + settled.jobs)
        if not plan.jobs and jobs * _LEAST_GROWTH >= wanted:
            over = excess(entries)
            wanted = min(jobs * min(max(1.3 * over**2, 2), 100), most) if over > 1 else 0
        longer = min(wanted, 0.8 * watch.remaining() / pace - settled.jobs)
        if longer <= jobs * (1 if plan.jobs else _LEAST_GROWTH):
            return entries
        start, jobs = time.monotonic(), longer
        try:
            entries = _round(models, plan, count, settled, math.ceil(jobs), watch)
        except OutOfTime:
            return entries


def _round(
    models: Sequence[Model], plan: Plan, count: int, warm_up: WarmUp, jobs: int, watch: Watch
) -> list[Entry]:
    workers = plan.threads if len(models) >= 4 * plan.threads else 1
    stage = f"simulating {len(models):,} variants"

    def run(position: int) -> Entry:
        model = models[position]
        step = watch.at(stage, position / len(models)) if workers == 1 else watch.silent()
        replications = Replications(model, plan.seed, count, threads=plan.threads // workers)
        for part in (warm_up.jobs, jobs):
            replications.reset()
            if not replications.run_to(part, step, stage) or watch.expired():
                raise OutOfTime
        guide = models[0] if len(model.line) == len(models[0].line) else model
        estimate = Estimate(replications, warm_up.gap, True, STOPPING_ALLOWANCE, guide)
        result = result_of(replications, estimate, plan, warm_up)
        unsettled = warm_up.gap * result.throughput / jobs if result.throughput_error else 0.0
        floor = estimate.floor if result.throughput_error else 0.0
        return Entry(
            result,
            {"throughput": estimate.throughput_noise, "sojourn": estimate.sojourn_noise},
            {
                "throughput": result.throughput * (floor + unsettled),
                "sojourn": result.sojourn * estimate.floor + warm_up.gap,
            },
        )

    entries = []
    for entry in map_in_order(run, range(len(models)), workers):
        entries.append(entry)
        watch.report(stage, len(entries) / len(models))
    return entries
