"""Simulation of any line."""

from __future__ import annotations

from ...model.line import Line
from ...model.result import SimulationResult
from ...model.typed import Duration
from ..core import solved
from ..watch import Callback, Watch
from .options import DEFAULT_TOLERANCE

__all__ = ["DEFAULT_TOLERANCE", "simulate"]


def simulate(
    line: Line,
    *,
    jobs: int | None = None,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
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
    result: SimulationResult = solved(
        line,
        "simulation",
        Watch(time_limit, progress),
        jobs=jobs,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
        replications=replications,
        warmup=warmup,
        antithetic=antithetic,
        control_variates=control_variates,
        sojourn_distribution=sojourn_distribution,
        buffer_histograms=buffer_histograms,
    )
    return result
