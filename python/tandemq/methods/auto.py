"""Chooses the cheapest method that meets a tolerance."""

from __future__ import annotations

from ..model.line import Line
from ..model.result import Result
from ..model.typed import Duration
from .core import solved
from .simulation.options import DEFAULT_TOLERANCE
from .watch import Callback, Watch


def evaluate(
    line: Line,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    deterministic: bool = False,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Result:
    """Evaluates any line by the cheapest method that meets the tolerance.

    The same call gives the same answer, unless `time_limit` cuts it short. The result's `method`
    and `reason` say what ran and why.

    Args:
        tolerance: the relative error allowed in the throughput; in an open line, in the lead time.
        deterministic: keep to methods without random numbers. These may miss the tolerance, and
            then warn.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    options = {"tolerance": tolerance, "seed": seed, "threads": threads}
    watch = Watch(time_limit, progress)
    result: Result = solved(line, "auto", watch, deterministic=deterministic, **options)
    return result
