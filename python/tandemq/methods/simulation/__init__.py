"""Simulation of any line."""

from __future__ import annotations

from dataclasses import replace

from ...model import checks
from ...model.line import Line
from ...model.result import SimulationResult
from ..features import series_of
from ..unlimited import solve_in_sections
from ..watch import Callback, Watch
from .capacity import require_stable
from .run import TOLERANCE, Plan, checked_seed, run

DEFAULT_TOLERANCE = 0.005
_REPLICATIONS = range(32, 4097, 16)


def simulate(
    line: Line,
    *,
    jobs: int | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    replications: int | None = None,
    warmup: int | None = None,
    antithetic: bool = False,
    control_variates: bool = True,
    sojourn_distribution: bool = False,
    buffer_histograms: bool = False,
    progress: Callback | None = None,
) -> SimulationResult:
    """Simulates a line until `jobs`, `tolerance` or `time_limit` is reached, whichever is first.

    With none of the three, the tolerance is 0.005.

    Args:
        jobs: the measured jobs of all replications together, rounded up to equal shares.
        tolerance: the relative 95% half-width of the throughput, or in an open line of the sojourn.
        time_limit: seconds. Only a run that it ends depends on the machine.
        seed: 1 by default. The result does not depend on `threads`.
        replications: a multiple of 16 from 32 on. By default 32, and more for long runs.
        warmup: jobs to skip in each replication, instead of finding that number.
        antithetic: whether every other replication mirrors the random numbers of its neighbour.
        control_variates: whether to correct for how far the drawn times were from their means.
        sojourn_distribution, buffer_histograms: whether the result should have these.
        progress: called with a `Progress` during long runs.
    """
    line = series_of(line, "simulation")
    if jobs is None and tolerance is None and time_limit in (None, float("inf")):
        tolerance = DEFAULT_TOLERANCE
    if replications is not None and replications not in _REPLICATIONS:
        raise checks.refuse("replications", replications, "a multiple of 16 from 32 to 4,096")
    plan = Plan(
        jobs=None if jobs is None else checks.whole(1, 10**15).integer("jobs", jobs),
        tolerance=None if tolerance is None else TOLERANCE.check("tolerance", tolerance),
        seed=checked_seed(seed),
        threads=checks.THREADS.integer("threads", threads),
        replications=replications and int(replications),
        warmup=None if warmup is None else checks.whole(0, 10**12).integer("warmup", warmup),
        antithetic=checks.flag("antithetic", antithetic),
        control_variates=checks.flag("control_variates", control_variates),
        sojourn_distribution=checks.flag("sojourn_distribution", sojourn_distribution),
        buffer_histograms=checks.flag("buffer_histograms", buffer_histograms),
    )
    return simulate_by_plan(line, plan, Watch(time_limit, progress))


def simulate_by_plan(line: Line, plan: Plan, watch: Watch) -> SimulationResult:
    screening = Plan(tolerance=0.001, seed=plan.seed, threads=plan.threads)
    early = watch.part(0.3)
    require_stable(line, screening, early)
    left = len(line)

    def solve(part: Line) -> SimulationResult:
        nonlocal left
        share, left = len(part) / left, left - len(part)
        return run(part, plan, watch.part(share))

    result = solve_in_sections(line, solve, lambda part: run(part, screening, early))
    if result.wip < float("inf"):
        return result
    return replace(result, sojourn_distribution=None, sojourn_quantiles=(), buffer_histograms=())
