"""Where buffer space should go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

from ..._native import kernels
from ...methods.core import limits, request, result_of
from ...methods.watch import Callback, Watch
from ...model import checks
from ...model.line import Line, is_list
from ...model.typed import Duration
from ...model.units import in_unit
from .allocation import Allocation, CurvePoint

MAX_PLACES = kernels.MAX_PLACES


def allocate_buffers(
    line: Line,
    *,
    total: float | None = None,
    budget: float | None = None,
    target_throughput: float | None = None,
    minimum: float | Sequence[float] = 0,
    maximum: float | Sequence[float] | None = None,
    cost: float | Sequence[float] | None = None,
    margin: float | None = None,
    holding_cost: float | None = None,
    demand: float | None = None,
    max_sojourn: Duration | None = None,
    max_wip: float | None = None,
    by: Literal["places", "length"] = "places",
    curve: bool = True,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Allocation:
    """Finds the buffers that deliver most for some space, reach a target cheaply or earn most.

    The plan replaces the present buffers. Give one of `total`, `budget` and `target_throughput`,
    or a `margin`, for which they are only limits.
    In a plant, the links for carriers and the unlimited ones stay as they are, no plan that can
    lock up is returned, and places are left unused where they would do harm.

    Args:
        total: the places of all buffers together.
        budget: what they may cost together.
        target_throughput: in good jobs per time unit of the line.
        minimum, maximum, cost: places, and the cost of a place; for all buffers, or for each entry
            of the line's `buffer`. An unlimited link is planned if it has a maximum of its own.
            A place costs 1 by default. With a margin its cost is per time unit, and by default 0.
        margin, holding_cost, demand: as in `select_best`. The plan is then chosen by its profit.
        by: with "length" only the conveyors are planned, and `total`, `minimum`, `maximum` and
            `cost` are of their length. Either way a conveyor changes by whole rows, with its
            transit time, and stays long enough for its levels.
        max_wip, max_sojourn: caps on the mean WIP and lead time. Space may then be left unused.
        curve: whether to add the curve of throughput against space.
        tolerance: of the evaluation that confirms the plan; 0.001, or 0.0007 for a target, as far
            as that is quick. A smaller one lengthens the search too.
        time_limit: seconds, after which the best plan so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch, plant = Watch(time_limit, progress), checks.instance("line", line, Line)._plant
    options = request(
        total=total,
        budget=budget,
        target_throughput=target_throughput,
        minimum=_listed(minimum),
        maximum=_listed(maximum),
        cost=_listed(cost),
        margin=margin,
        holding_cost=holding_cost,
        demand=demand,
        max_sojourn=in_unit("max_sojourn", max_sojourn, line.time_unit),
        max_wip=max_wip,
        by=by,
        curve=curve,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
    )
    found = kernels.allocate_buffers(plant, options, limits(watch))
    for entry in (found, *found["curve"]):
        entry["buffer"] = tuple(math.inf if b is None else b for b in entry["buffer"])
    found["present"], found["curve"] = line.buffer, tuple(CurvePoint(**p) for p in found["curve"])
    for name in ("result", "base"):
        found[name] = found[name] and result_of(found[name], line)
    return Allocation(**found, line=line.replace(buffer=found["buffer"]))


def _listed(values: Any) -> Any:
    return list(values) if is_list(values) else values


def present_places(line: Line, maximum: Any = None) -> float:
    """Of the buffers that a plan sets."""
    links = kernels.planned_links(line._plant, request(maximum=_listed(maximum)))
    return sum(line.buffer[k] for k in links)


def lengths_of(line: Line) -> tuple[float | None, ...]:
    return tuple(link.conveyor.length if link.conveyor else None for link in line.links or ())


def present_length(line: Line) -> float:
    return math.fsum(filter(None, lengths_of(line)))
