"""Exact chains of neighbouring stations, coupled through the stations that they share."""

from __future__ import annotations

from typing import cast

from .._native import kernels
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import ChainResult
from .core import limits, result_of, with_warnings_of
from .exact import MAX_STATES, STATES
from .watch import Watch


def solve_windows(
    line: Line,
    *,
    width: int | None = None,
    budget: int | None = None,
    max_states: int = MAX_STATES,
) -> ChainResult:
    """Approximates a saturated line of reliable single servers with blocking after service.

    The error is estimated from narrower windows, so there is none at a width of 2. At the full
    width the answer is exact.

    Each further station of width cuts the error to a half or a third, until it is about 0.3%. On
    lines of 20 stations and more it then stalls, because no window sees the long waves in the line.
    With SCVs near 5 the throughput can be 3% too low. The stated error allows for this, and a
    throughput that rises with the width is extrapolated.

    Args:
        width: the stations in each window.
        budget: or the states that all windows may have together, 70,000 by default. Each is then as
            wide as that allows, and at least 3 stations.
        max_states: more states than these are refused.
    """
    checks.instance("line", line, Line)
    limit = STATES.integer("max_states", max_states)
    if width is not None and budget is not None:
        raise InputError("both width and budget are given; give one")
    wanted = None if width is None else checks.whole(2, checks.MAX_STATIONS).integer("width", width)
    allowed = None if budget is None else STATES.integer("budget", budget)
    fields = kernels.solve_windows(line._plant, wanted, allowed, limit, limits(Watch()))
    return with_warnings_of(line, cast(ChainResult, result_of(fields, line)))
