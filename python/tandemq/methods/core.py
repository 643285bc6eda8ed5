"""What goes into a call of the C++ core, and what comes back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from ..model.line import Line
from ..model.outcome import Histogram
from ..model.parts import ByName, CrewLoad, ProductFlow, StopLoss
from ..model.result import ChainResult, DecompositionResult, Result, SimulationResult
from .parallel import stop_check
from .watch import Watch

R = TypeVar("R", bound=Result)


def limits(watch: Watch) -> tuple[Any, ...]:
    """The seconds that are left, those that the user gave, and the two callbacks."""
    report = watch.report if watch.followed else None
    return max(watch.remaining(), 1e-9), watch.asked, report, stop_check.get()


def result_of(fields: dict[str, Any]) -> Result:
    fields["stops"] = tuple([StopLoss(**stop) for stop in fields["stops"]])
    fields["products"] = ByName([ProductFlow(**product) for product in fields["products"]])
    fields["crews"] = ByName([CrewLoad(**crew) for crew in fields["crews"]])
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
