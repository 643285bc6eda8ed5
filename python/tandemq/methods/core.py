"""What goes into a call of the C++ core, and what comes back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._native import kernels
from ..model import checks
from ..model.hours import hours_of
from ..model.line import Line
from ..model.outcome import Histogram
from ..model.parts import ByName, CrewLoad, ProductFlow, RouteFlow, StopLoss
from ..model.result import ChainResult, DecompositionResult, Result, SimulationResult
from .parallel import stop_check
from .watch import Watch

R = TypeVar("R", bound=Result)


def limits(watch: Watch) -> tuple[Any, ...]:
    """The seconds that are left, those that the user gave, and the two callbacks."""
    report = watch.report if watch.followed else None
    return max(watch.remaining(), 1e-9), watch.asked, report, stop_check.get()


def request(**options: Any) -> dict[str, Any]:
    """Options as the C interface takes them. The core checks them."""
    return {name: _plain(value) for name, value in options.items() if value is not None}


def _plain(value: Any) -> Any:
    """What JSON cannot hold becomes its text, which the core then refuses."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.bool_ | np.integer) and not isinstance(value, np.timedelta64):
        return value.item()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return float(value) if checks.is_number(value) else checks.shown(value)


def solved(line: Line, method: str, watch: Watch, **options: Any) -> Any:
    """The result of the core's method "auto", "exact" or "simulation"."""
    plant = checks.instance("line", line, Line)._plant
    fields = kernels.solve(plant, request(method=method, **options), limits(watch))
    return with_warnings_of(line, result_of(fields, line))


def result_of(fields: dict[str, Any], line: Line | None = None) -> Result:
    """With its `line` it prints in that line's words and shifts."""
    if line is not None:
        fields["_line_hours"] = hours_of(line)
    fields["stops"] = tuple([StopLoss(**stop) for stop in fields["stops"]])
    fields["products"] = ByName([ProductFlow(**product) for product in fields["products"]])
    fields["crews"] = ByName([CrewLoad(**crew) for crew in fields["crews"]])
    fields["routes"] = ByName([RouteFlow(**route) for route in fields.get("routes", ())])
    if "sojourn_distribution" in fields:
        fields["sojourn_distribution"] = Histogram(*fields["sojourn_distribution"])
    if "sweeps" in fields:
        return DecompositionResult(**fields)
    kind = SimulationResult if "seed" in fields else ChainResult if "states" in fields else Result
    return kind(**fields)


def with_warnings_of(line: Line, result: R) -> R:
    """What may have been misread in a line's table comes first in each of its results."""
    if not line.warnings:
        return result
    return replace(result, warnings=tuple(dict.fromkeys((*line.warnings, *result.warnings))))
