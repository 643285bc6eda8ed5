"""The figure by which changes are judged, and how its gains read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

from .. import text
from ..model.hours import Hours
from ..model.result import Result
from ..model.units import time_text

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


def shown_unit(objective: str, hours: Hours) -> tuple[float, str]:
    """The factor to the unit in which changes of the objective are shown, and that unit."""
    if objective == "throughput":
        return hours.rate()
    return (
        (100.0, "percentage points") if objective in _SHARES else (1.0, hours.unit or "time units")
    )


def gain_unit(objective: str, hours: Hours) -> str:
    """Such as "min of lead time saved"."""
    name = shown_unit(objective, hours)[1]
    if objective in ("sojourn", "tardiness"):
        return f"{name} of {TITLES[objective].lower()} saved"
    return name + {"on_time": " on time", "load": " of load saved"}.get(objective, "")


def change_texts(objective: str, changes: Iterable[tuple[float, float]], hours: Hours) -> list[str]:
    factor, pairs = shown_unit(objective, hours)[0], list(changes)
    return text.changes(*([factor * pair[k] for pair in pairs] for k in (0, 1)))


def fact(objective: str, value: float, error: float | None, hours: Hours) -> tuple[str, str]:
    """The objective's title, and its value in words."""
    if objective in _SHARES:
        return TITLES[objective], f"{value:.1%}"
    if objective == "tardiness":
        return TITLES[objective], time_text(value, error, hours.unit)
    in_words = hours.output_text if objective == "throughput" else hours.lead_time_text
    return TITLES[objective], in_words(value, error)


def stock_facts(
    now: Result | None, then: Result, time: str | None = "Lead time"
) -> list[tuple[str, str]]:
    """What a recommended plan does to the WIP, and to the lead time under the title `time`."""
    both = [then] if now is None else [then, now]
    times = (time_text(each.sojourn, each.sojourn_error, each.time_unit) for each in both)
    wips = (text.figure(each.wip, 3) for each in both)
    closed = ", closed hours included" * bool(then.closed.any())
    facts = [(time, ", against ".join(times) + closed)] if time else []
    return [*facts, ("WIP", ", against ".join(wips))]


def stock_columns(
    now: Result, more: Sequence[tuple[float, float]], with_lead_time: bool = True
) -> dict[str, list[str]]:
    """The same for a row each, from what it adds to the two, as shares of today's."""

    def share(change: float, whole: float) -> str:
        if math.isnan(change):
            return ""
        if math.isinf(change):
            return "grows" if change > 0 else "settles"
        return f"{round(100 * change / whole):+,}%" if 0 < whole < math.inf else ""

    times = {"Lead time": [share(time, now.sojourn) for time, _ in more]} if with_lead_time else {}
    return times | {"WIP": [share(wip, now.wip) for _, wip in more]}
