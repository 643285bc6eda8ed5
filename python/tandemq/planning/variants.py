"""Which lines can be planned, and in what form."""

from __future__ import annotations

import math

from .._native import kernels
from ..model import checks
from ..model.errors import UnsupportedError
from ..model.line import Line

CAPACITY = kernels.CAPACITY_NOTE
RATE = checks.Range(1e-300, 1e300, "a positive number of jobs per time unit")


def plannable(line: Line) -> Line:
    """Refuses a line that is too large to plan, and a shop."""
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError(
            "this call cannot model routes; for a shop use bottlenecks, compare or invest"
        )
    kernels.require_plannable(line._plant)
    return line


def takes_all_arrivals(line: Line) -> bool:
    return line.arrivals is not None and line.entry_buffer == math.inf


def is_open_shop(line: Line) -> bool:
    return any(route.arrivals for route in line.routes or ())


def at_capacity(line: Line) -> Line:
    """The line whose throughput responds to a change."""
    return line.replace(arrivals=None) if takes_all_arrivals(line) else line
