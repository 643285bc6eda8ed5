"""Variants of a line, evaluated so that their differences are as sharp as can be."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

from .._native import kernels
from ..methods.core import limits, result_of
from ..methods.simulation.options import DEFAULT_TOLERANCE, RunOptions
from ..methods.watch import Watch
from ..model import checks
from ..model.errors import ConvergenceError
from ..model.line import Line
from ..model.result import Result

CAPACITY = kernels.CAPACITY_NOTE
RATE = checks.Range(1e-300, 1e300, "a positive number of jobs per time unit")


def plannable(line: Line) -> Line:
    """Refuses a line that is too large to plan."""
    kernels.require_plannable(checks.instance("line", line, Line)._plant)
    return line


def takes_all_arrivals(line: Line) -> bool:
    return line.arrivals is not None and line.entry_buffer == math.inf


def at_capacity(line: Line) -> Line:
    """The line whose throughput responds to a change."""
    return line.replace(arrivals=None) if takes_all_arrivals(line) else line


@dataclass(frozen=True)
class Entry:
    """A variant's result and, if it was simulated, each replication's part in its errors."""

    measurement: kernels.Measurement

    @cached_property
    def result(self) -> Result:
        return result_of(self.measurement.result())

    def minus(self, other: Entry, figure: Literal["throughput", "sojourn"]) -> tuple[float, float]:
        """The difference and its 95% half-width."""
        return self.measurement.minus(other.measurement, figure == "sojourn")


def side_by_side(
    plants: Sequence[kernels.Plant],
    options: RunOptions,
    watch: Watch,
    excess: Callable[[Sequence[Entry]], float],
    most_nanoseconds: float,
    *,
    slowest_to_settle: Sequence[int] = (0,),
    throughput_only: bool = False,
) -> list[Entry]:
    """All exactly where that is affordable, else all on common random numbers.

    Args:
        excess: how many times too large the errors still are. The runs grow until that is 1.
        most_nanoseconds: of nominal work, for all lines together.
        slowest_to_settle: the lines whose warm-up serves for all.
        throughput_only: whether the other lines are known not to lock up, and nothing is wanted
            of the results but differences in throughput. That saves time.
    """
    run = partial(
        kernels.side_by_side,
        plants,
        options.jobs,
        options.tolerance or DEFAULT_TOLERANCE,
        options.seed,
        options.threads,
        most_nanoseconds,
        list(slowest_to_settle),
        throughput_only,
        lambda found: excess(list(map(Entry, found))),
    )
    try:
        found = run(limits(watch))
    except ConvergenceError:  # no job was finished in time, so the shortest runs must do
        if watch.limit == math.inf:
            raise
        found = run(limits(watch.part(1e-9)))
    return list(map(Entry, found))
