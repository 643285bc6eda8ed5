"""What the uncertainty of a line's figures adds to the errors of long-run answers."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..methods.auto import evaluate
from ..methods.watch import Callback, Watch
from ..model.errors import ConvergenceError, InputError
from ..model.line import Line
from ..model.parts import ByName
from ..model.result import Result
from ..model.typed import Duration
from ..model.uncertainty import Plausible, Z
from ..model.value import FrozenDict
from .variants import is_open_shop, takes_all_arrivals

Answer = TypeVar("Answer")
LINES = 16
_FEWEST = 4


def in_step(lines: Sequence[Line]) -> list[Line]:
    """With their errors in one order, so that a figure that they share errs alike in all."""
    keys = dict.fromkeys(key for line in lines for key in line.uncertainty)
    copies = [copy.copy(line) for line in lines]
    for line in copies:
        if line.uncertainty:
            line._set(uncertainty=FrozenDict((key, line.uncertainty.get(key, 0)) for key in keys))
    return copies


def rough_tolerance(line: Line) -> float:
    """Four times the usual one, so that all plausible lines take about the work of one answer."""
    return 0.04 if is_open_shop(line) else 0.02 if takes_all_arrivals(line) else 0.004


def answers(
    lines: Sequence[Line], solve: Callable[[Sequence[Line], Watch], Answer], watch: Watch
) -> list[Answer]:
    """Those of `solve` for each plausible set of the lines that has an answer in time."""
    found = []
    for k, own in enumerate(zip(*(Plausible(line, LINES) for line in in_step(lines)), strict=True)):
        if watch.expired():
            break
        try:
            found.append(solve(own, watch.part(1 / (LINES - k)).at("other figures", k / LINES)))
        except (InputError, ConvergenceError):  # it cannot keep up, or the time is up
            continue
    return found


def wider_error(error: float, each: Sequence[Any], figure: str) -> float:
    """With the 95% range of the figure in `each`, less what their own runs add to that."""
    values = np.array([getattr(own, figure) for own in each])
    if len(each) < _FEWEST or not np.isfinite(values).all():
        return error
    of_runs = np.mean([(getattr(own, f"{figure}_error") or 0) ** 2 for own in each])
    return math.sqrt(error**2 + max(Z**2 * values.var() - of_runs, 0))


def widened(whole: Answer, each: Sequence[Any], *figures: str) -> Answer:
    """An error that is not known stays so."""
    errors = {name: getattr(whole, f"{name}_error") for name in figures}
    wider = {f"{k}_error": wider_error(e, each, k) for k, e in errors.items() if e is not None}
    changed: Answer = replace(whole, **wider)  # type: ignore[type-var]
    return changed


def error_note(what: str, before: float, after: float, count: int) -> str:
    """`before` and `after` are an error without and with the uncertainty."""
    start = "The line's figures are uncertain"
    if count < _FEWEST:
        return f"{start}, but the errors leave that out: too few plausible lines had an answer."
    share = 1 - (before / after) ** 2 if 0 < after < math.inf else 0
    missing = (
        f" Of {LINES} plausible lines, {LINES - count} could not keep up or ran out of time, so "
        "the true error is larger."
    )
    return (
        f"{start}, and the error of {what} allows for it: {share:.0%} of its square comes from the "
        f"fitted or stated figures, which a longer log would lessen, and the rest from the runs."
    ) + missing * (count < LINES)


@dataclass(frozen=True)
class Doubt:
    """A result whose errors cover the line's uncertainty, and a note that says so.

    `is_whole` if every plausible line had an answer.
    """

    result: Result
    note: str
    is_whole: bool

    @property
    def in_short(self) -> str:
        short = "The input figures are uncertain, and the margins above allow for that."
        return short if self.is_whole else self.note


def doubt_of(
    line: Line,
    result: Result,
    *,
    time_limit: Duration | None,
    seed: int | None,
    threads: int,
    progress: Callback | None,
) -> Doubt:
    def solve(own: Sequence[Line], watch: Watch) -> Result:
        limit = watch.limit if watch.limit < math.inf else None
        tolerance = rough_tolerance(line)
        return evaluate(own[0], tolerance=tolerance, time_limit=limit, seed=seed, threads=threads)

    each = answers([line], solve, Watch(time_limit, progress))
    wide = widened(result, each, "throughput", "sojourn")
    what, error = "the output", "throughput_error"
    if line.routes:
        figures = ("throughput", "sojourn", "on_time", "tardiness")
        routes = ByName(
            widened(route, [own.routes[k] for own in each], *figures)
            for k, route in enumerate(result.routes)
        )
        errors = np.array([route.sojourn_error for route in routes])
        wide = replace(wide, routes=routes, route_sojourn_error=errors)
        what, error = "the lead time", "sojourn_error"
    before, after = (getattr(own, error) or 0 for own in (result, wide))
    return Doubt(wide, error_note(what, before, after, len(each)), len(each) == LINES)
