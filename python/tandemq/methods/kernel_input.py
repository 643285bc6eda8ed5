"""A line as the nested tuples that the compiled kernels read."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._native import kernels
from ..model import distributions as d
from ..model.line import Line
from .features import series_of

# The order of tandemq::Shape. Any other distribution is its own two-moment fit.
_SHAPES = (
    d.TwoMoment,
    d.Gamma,
    d.Lognormal,
    d.Weibull,
    d.Normal,
    d.Uniform,
    d.Triangular,
    d.Hyperexponential,
    d.PhaseType,
    d.Empirical,
)
_FIRST_WITH_PARAMETERS = _SHAPES.index(d.Uniform)


def kernel_time(time: d.Distribution) -> tuple[float, float, int, list[float]]:
    if type(time) is d.TwoMoment:
        return time.mean, time.scv, 0, []
    shape = next((i for i, kind in enumerate(_SHAPES) if isinstance(time, kind)), 0)
    parameters = time._arguments().values() if shape >= _FIRST_WITH_PARAMETERS else ()
    return time.mean, time.scv, shape, [x for part in parameters for x in np.ravel(part).tolist()]


def kernel_count(count: float | None) -> int:
    return kernels.UNLIMITED if count is None or count == math.inf else int(count)


def kernel_line(line: Line) -> tuple[Any, ...]:
    line = series_of(line, "this method")
    stations = [
        (
            kernel_time(s._time),
            kernel_count(buffer),
            s.servers,
            s.scrap,
            s.transit,
            (kernel_time(s.up_time), kernel_time(s.repair_time), s.failures == "clock")
            if s.up_time and s.repair_time
            else None,
        )
        for s, buffer in zip(line.stations, (line.entry_buffer, *line.buffer), strict=True)
    ]
    arrivals = line.arrivals and kernel_time(line.arrivals)
    return stations, line.blocking == "before", kernel_count(line.wip_limit), arrivals
