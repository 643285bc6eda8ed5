"""The figure by which changes are judged, and how its gains read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, get_args

from .. import text
from ..model.units import TimeUnit, rate_text, shown_rate, time_text

Objective = Literal["throughput", "sojourn", "tardiness", "on_time"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
TITLES = {
    "throughput": "Throughput",
    "sojourn": "Lead time",
    "tardiness": "Tardiness",
    "on_time": "On time",
    "load": "Highest load",
}
_SHARES = ("on_time", "load")


def shown_unit(objective: str, unit: TimeUnit | None, pieces: bool = False) -> tuple[float, str]:
    """The factor to the unit in which changes of the objective are shown, and that unit."""
    if objective == "throughput":
        factor, rate = shown_rate(unit)
        return factor, rate.replace("jobs", "pieces") if pieces else rate
    return (100.0, "percentage points") if objective in _SHARES else (1.0, unit or "time units")


def gain_unit(objective: str, unit: TimeUnit | None, pieces: bool = False) -> str:
    """Such as "min of lead time saved"."""
    name = shown_unit(objective, unit, pieces)[1]
    if objective in ("sojourn", "tardiness"):
        return f"{name} of {TITLES[objective].lower()} saved"
    return name + {"on_time": " on time", "load": " of load saved"}.get(objective, "")


def change_texts(
    objective: str, changes: Iterable[tuple[float, float]], unit: TimeUnit | None
) -> list[str]:
    factor, pairs = shown_unit(objective, unit)[0], list(changes)
    return text.changes(*([factor * pair[k] for pair in pairs] for k in (0, 1)))


def fact(
    objective: str, value: float, error: float | None, unit: TimeUnit | None, pieces: bool = False
) -> tuple[str, str]:
    """The objective's title, and its value in words."""
    if objective in _SHARES:
        return TITLES[objective], f"{value:.1%}"
    if objective != "throughput":
        return TITLES[objective], time_text(value, error, unit)
    rate = rate_text(value, error, unit)
    return TITLES[objective], rate.replace("jobs", "pieces") if pieces else rate
