"""Simulation of any line.

The core takes the fastest kernel that it can. Beside the features in docs/simulation.md:

- A plain series has faster lanes of its own. They also take arrivals, most stops by the clock, a
  WIP limit, blocking before service, and either scrap or parallel servers.
- Repair crews run ahead on up to 64 single servers with limited buffers and at most one shared
  calendar. A crew at a station with batches or packs needs events, and so does a conveyor into an
  assembly or a loop.
- A forecast needs events for crews, for several exits, and for some starting states, such as jobs
  in a loop.
- A line's book runs in lanes if its jobs start in the same sequence in every run. With scrap, or
  with orders that overtake each other, it runs ahead on a row of stations without batches or packs.
  It needs events elsewhere, with `steady=True`, and where a batch may wait for a later release.
- A shop runs on events. A very large one, such as a wafer fab, gets 8 or 16 replications.
- A shop's fixed schedule is a recursion for 64 runs at once, and a backward pass gives the slacks.
  It needs events for crews, limited buffers, transfer batches, sampled steps, scrap, a WIP limit,
  or a stop by the clock beside another stop.

A flow has one rate through a row of stations. Parallel machines are a speed that follows the
machines that are up, and a catch-up speed is a mix of both speeds while the queue stands at its
level. Small packs are part of the flow, and a link counts the room that gathering them takes. Large
ones, such as pallets, are taken, served and put out whole.
"""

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
