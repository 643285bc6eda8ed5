"""One simulation from warm-up to result, of a line that is known to be stable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model import checks
from ...model.line import Line
from ...model.outcome import Histogram
from ...model.result import SimulationResult
from ..watch import Watch
from .estimates import Estimate
from .model import Model
from .replications import Replications
from .warmup import WarmUp, find_warm_up

DEFAULT_SEED = 1
TOLERANCE = checks.Range(1e-6, 0.5, "a relative error from 1e-6 to 0.5, such as 0.005 for 0.5%")
QUANTILES = (0.5, 0.9, 0.95, 0.99)

_FAILURES_TO_SEE = 300
# A run tends to stop when its spread happens to be low, by about half that spread's standard error.
STOPPING_ALLOWANCE = 1.06
# Without a number of jobs or a time limit, a tolerance is given up after this much work.
MOST_NANOSECONDS = 2e11


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return DEFAULT_SEED
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**64:
        raise checks.refuse("seed", seed, "a whole number from 0 to 2**64 - 1")
    return int(seed)


@dataclass(frozen=True)
class Plan:
    """With neither `jobs` nor `tolerance`, the run lasts until its watch runs out."""

    jobs: int | None = None
    tolerance: float | None = None
    seed: int = DEFAULT_SEED
    threads: int = 1
    replications: int | None = None
    warmup: int | None = None
    antithetic: bool = False
    control_variates: bool = True
    sojourn_distribution: bool = False
    buffer_histograms: bool = False


def replication_count(model: Model, plan: Plan) -> int:
    """More replications feed more threads, but each pays for a warm-up."""
    if plan.replications:
        return plan.replications
    count = 64 if plan.antithetic else 32
    if plan.tolerance is None and plan.jobs is None:
        return max(count, 16 * plan.threads)
    jobs = plan.jobs or 0.1 / (plan.tolerance or 1) ** 2
    size = sum(b for b in model.line.buffer if b < math.inf) + 30 * model.servers.sum()
    while count < 512 and jobs >= 8000 * count**2 and count * size < 1e6:
        count *= 2
    return count


def least_jobs(model: Model, tolerance: float) -> float:
    """The jobs, of all replications together, below which rare events make an interval
    dishonest."""
    matters = 1 - model.availability > tolerance / 20
    rare = model.jobs_per_failure[matters].max(initial=0)
    return max(_FAILURES_TO_SEE * max(rare, 1 + model.largest_scv), 4096 / model.survival)


def run(line: Line, plan: Plan, watch: Watch) -> SimulationResult:
    model = Model(line)
    count = replication_count(model, plan)
    most = math.ceil(plan.jobs / count) if plan.jobs else math.inf
    if plan.warmup is None:
        warm_up = find_warm_up(model, plan.seed, most if plan.jobs else 0, watch.part(0.2))
    else:
        warm_up = WarmUp(plan.warmup)
    replications = Replications(
        model,
        plan.seed,
        count,
        threads=plan.threads,
        pairing="antithetic" if plan.antithetic else "none",
        sojourn_histogram=plan.sojourn_distribution,
        level_histograms=plan.buffer_histograms,
    )
    skipped = warm_up.jobs
    if plan.jobs and plan.warmup is None:
        skipped = max(skipped, int(most) // 50)  # mostly the same for variants of a line
    if not replications.run_to(skipped, watch.part(0.6), "warming up"):
        warm_up = WarmUp(replications.jobs, warm_up.gap or model.work.sum())
    skipped = replications.jobs
    replications.reset()

    if plan.tolerance is None:
        finished = replications.run_to(most, watch, "simulating") or plan.jobs is None
        estimate = Estimate(replications, warm_up.gap, plan.control_variates)
    else:
        if plan.jobs is None and watch.limit == math.inf:
            most = math.ceil(MOST_NANOSECONDS / (count * model.job_cost))
        first = max(skipped, least_jobs(model, plan.tolerance) / count)
        estimate, finished = _run_to_tolerance(replications, plan, warm_up, first, most, watch)

    shortfall = []
    if not finished:
        goal = f"{100 * plan.tolerance:.2g}%" if plan.tolerance else f"{plan.jobs:,} jobs"
        shortfall.append(cut_short(watch, _relative_error(line, estimate), goal))
    return result_of(replications, estimate, plan, WarmUp(skipped, warm_up.gap), shortfall)


def cut_short(watch: Watch, reached: float, goal: str) -> str:
    cause = "The time limit" if watch.mostly_used() else "The limit on work"
    return f"{cause} ended the run at an error of {100 * reached:.2g}%, short of {goal}."


def result_of(
    replications: Replications,
    estimate: Estimate,
    plan: Plan,
    warm_up: WarmUp,
    shortfall: Sequence[str] = (),
) -> SimulationResult:
    return SimulationResult(
        **estimate.figures(),
        **_histograms(replications, plan),
        method="simulation",
        converged=not shortfall,
        warnings=(*shortfall, *_warnings(replications.model.line, estimate, warm_up)),
        seed=plan.seed,
        jobs=replications.jobs * replications.count,
        replications=replications.count,
        warmup=warm_up.jobs,
    )


def _relative_error(line: Line, estimate: Estimate) -> float:
    if line.arrivals:
        return estimate.sojourn_error / estimate.sojourn
    return estimate.throughput_error / estimate.throughput


def _run_to_tolerance(
    replications: Replications, plan: Plan, warm_up: WarmUp, jobs: float, most: float, watch: Watch
) -> tuple[Estimate, bool]:
    line, tolerance = replications.model.line, plan.tolerance or 0
    while True:
        in_time = replications.run_to(math.ceil(min(jobs, most)), watch, "simulating")
        estimate = Estimate(replications, warm_up.gap, plan.control_variates, STOPPING_ALLOWANCE)
        excess = _relative_error(line, estimate) / tolerance
        # No length of run makes up for a sojourn time that had not settled.
        hopeless = line.arrivals is not None and warm_up.gap > tolerance * estimate.sojourn
        if excess <= 1 or not in_time or replications.jobs >= most or hopeless:
            return estimate, excess <= 1
        jobs = replications.jobs * min(1.15 * excess**2, 30)


def _warnings(line: Line, estimate: Estimate, warm_up: WarmUp) -> tuple[str, ...]:
    warnings = []
    if warm_up.gap:
        warnings.append(
            "The line had not forgotten its empty start after the warm-up, so WIP and sojourn time "
            "are probably too low. The errors are widened for it; more jobs or time would help."
        )
    if estimate.unseen_loss.max() > 1e-3:
        name = checks.shown(line.names[int(estimate.unseen_loss.argmax())])
        warnings.append(f"The run was too short to see many failures of station {name}.")
    return tuple(warnings)


def _histograms(replications: Replications, plan: Plan) -> dict[str, Any]:
    kernel, fields = replications.kernel, dict[str, Any]()
    if plan.sojourn_distribution and len((bins := kernel.sojourn_histogram())[0]):
        sojourn = Histogram(*bins)
        fields["sojourn_distribution"] = sojourn
        fields["sojourn_quantiles"] = tuple((q, sojourn.ppf(q)) for q in QUANTILES)
    if plan.buffer_histograms:
        times = [kernel.level_histogram(i) for i in range(1, len(replications.model.line))]
        shares = [t / t.sum() if t.sum() else np.ones(1) for t in times]
        fields["buffer_histograms"] = tuple(tuple(np.trim_zeros(s, "b").tolist()) for s in shares)
    return fields
