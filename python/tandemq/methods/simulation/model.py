"""What the simulator knows of a series without running it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._native import kernels
from ...model.checks import Floats
from ...model.line import Line
from ..kernel_input import kernel_line


class SeriesModel:
    """Refuses a line that is past the simulator's limits.

    Attributes:
        reach: for each station, the share of the jobs that get there.
        work: its mean time per job, with the repairs of failures that count operating time.
        demand: its time for each job that enters the line. The largest is `least_cycle`.
        survival: the share of the jobs that leave as good ones.
        job_cost: roughly the nanoseconds that one job takes to simulate.
        least_jobs: below this many, the spread of the replications says little.
        bunch: the most jobs that can move together, side by side or along a conveyor.
        variability: the mean SCV of the stations' times, with their repairs.
        warm_up_jobs: roughly how many it takes the line to forget its start.
    """

    reach: Floats
    work: Floats
    demand: Floats
    least_cycle: float
    survival: float
    arrival_gap: float
    job_cost: float
    least_jobs: float
    bunch: float
    variability: float
    warm_up_jobs: float

    def __init__(self, line: Line) -> None:
        self.line = line
        self.kernel: tuple[Any, ...] = kernel_line(line)
        vars(self).update(kernels.series_model(line._plant))

    @cached_property
    def mean(self) -> Floats:
        return np.array([station.mean for station in self.line.stations])

    @cached_property
    def pass_times(self) -> list[float]:
        """For each buffer, the least mean time that a job holds a place of it or of its station."""
        return kernels.pass_times(self.line._plant)

    @cached_property
    def servers(self) -> Floats:
        return np.array([station.servers for station in self.line.stations], dtype=np.float64)
