"""Variants of a line on common random numbers, so that the noise cancels in their differences."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..._native import kernels
from ...model.line import Line
from ...model.result import Result
from ..core import limits, result_of
from ..watch import Watch
from .options import RunOptions

Figure = Literal["throughput", "sojourn"]


@dataclass(frozen=True)
class Entry:
    """A variant's result and, if it was simulated, each replication's part in its errors."""

    result: Result
    measurement: kernels.Measurement | None = None

    def minus(self, other: Entry, figure: Figure) -> tuple[float, float]:
        """The difference and its 95% half-width."""
        difference: float = getattr(self.result, figure) - getattr(other.result, figure)
        if not (self.measurement and other.measurement and math.isfinite(difference)):
            return difference, 0.0
        return self.measurement.minus(other.measurement, figure == "sojourn")


# How many times too large the errors still are.
Excess = Callable[[Sequence[Entry]], float]


def require_stable(line: Line, options: RunOptions, watch: Watch) -> None:
    """Refuses a series with arrivals in which a queue grows without bound."""
    kernels.require_stable(line._plant, options.seed, options.threads, limits(watch))


def run_paired(
    lines: Sequence[Line],
    options: RunOptions,
    watch: Watch,
    excess: Excess,
    most_nanoseconds: float,
    slowest_to_settle: Sequence[int],
) -> list[Entry]:
    """Runs stable lines for `options.jobs`, or else ever longer until `excess` is at most 1."""

    def entries(found: Sequence[kernels.Measurement]) -> list[Entry]:
        return [Entry(result_of(each.result()), each) for each in found]

    found = kernels.run_paired(
        [line._plant for line in lines],
        options.jobs,
        options.seed,
        options.threads,
        most_nanoseconds,
        list(slowest_to_settle),
        lambda found: excess(entries(found)),
        limits(watch),
    )
    return entries(found)
