"""Chooses the cheapest method that meets a tolerance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .._native import kernels
from ..model import checks
from ..model.line import Line
from ..model.result import Result
from ..model.typed import Duration
from .core import limits, result_of, solved
from .simulation.options import DEFAULT_TOLERANCE, TOLERANCE, RunOptions, checked_seed
from .watch import Callback, Watch

CLOSED_FORM_COST = kernels.CLOSED_FORM_COST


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


def checked_plan(tolerance: float, seed: int | None, threads: int) -> RunOptions:
    return RunOptions(
        tolerance=TOLERANCE.check("tolerance", tolerance),
        seed=checked_seed(seed),
        threads=checks.THREADS.integer("threads", threads),
    )


@dataclass
class Choice:
    """The core's choice of method for one line. Costs are nominal nanoseconds."""

    line: Line
    options: RunOptions
    watch: Watch

    def cheapest(self) -> Result:
        run = self.options
        options = {"tolerance": self._tolerance, "seed": run.seed, "threads": run.threads}
        return result_of(kernels.solve(self.line._plant, options, limits(self.watch)), self.line)

    def exactly(self, most_cost: float) -> Result | None:
        """The answer without error, if there is one at no more than this cost."""
        fields = kernels.evaluate_exactly(self.line._plant, most_cost, limits(self.watch))
        return None if fields is None else result_of(fields, self.line)

    def exact_cost(self) -> float:
        return kernels.exact_cost(self.line._plant)

    @cached_property
    def simulation_cost(self) -> float:
        return kernels.simulation_cost(self.line._plant, self._tolerance)

    @property
    def _tolerance(self) -> float:
        return self.options.tolerance or DEFAULT_TOLERANCE
