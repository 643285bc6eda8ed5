"""Exact chains of neighbouring stations, coupled through the stations that they share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from .._native import kernels
from ..model import checks
from ..model.errors import ConvergenceError, InputError
from ..model.line import Line
from ..model.result import ChainResult
from . import chains
from .chains import Span
from .exact import solve_whole
from .features import series_of
from .fixed_point import NOT_CONVERGED
from .unlimited import solve_in_sections

NAME = "the method of windows"
DEFAULT_BUDGET = 70_000
LEAST_ERROR = 0.0005
_AGREEMENT = 1e-5
# Once windows cover most of a line the error falls fast, so further width is worth more.
_SHORT_LINE_FACTOR = 4


@dataclass(frozen=True)
class Layout:
    spans: Sequence[Span]
    states: float


def solve_windows(
    line: Line,
    *,
    width: int | None = None,
    budget: int | None = None,
    max_states: int = chains.MAX_STATES,
) -> ChainResult:
    """Approximates a saturated line of reliable single servers with blocking after service.

    The error is estimated from narrower windows, so there is none at a width of 2. At the full
    width the answer is exact.

    Args:
        width: the stations in each window.
        budget: or the states that all windows may have together, 70,000 by default. Each is then as
            wide as that allows, and at least 3 stations.
        max_states: more states than these are refused.
    """
    line = series_of(line, "the window method")
    limit = chains.STATES.integer("max_states", max_states)
    if width is not None and budget is not None:
        raise InputError("both width and budget are given; give one")
    wanted = None if width is None else checks.whole(2, checks.MAX_STATIONS).integer("width", width)
    allowed = DEFAULT_BUDGET if budget is None else chains.STATES.integer("budget", budget)
    chains.chain_input(line, (), NAME)

    def solve(part: Line) -> ChainResult:
        chains.require_finite(part, NAME)
        kernel = chains.chain_input(part, (), NAME)
        if wanted is None:
            layout = affordable_layout(kernel, min(allowed, limit), limit, budget is None)
        else:
            layout = _even_layout(kernel, wanted)
        if layout.states > limit:
            raise chains.too_large(layout.states, True, limit, "use narrower windows or evaluate")
        return solve_layout(part, kernel, layout)

    return solve_in_sections(line, solve)


def _sizes(kernel: tuple[Any, ...], spans: Sequence[Span]) -> list[float]:
    return [states for states, _ in kernels.count_states(kernel, spans, 1e9)]


def _even_layout(kernel: tuple[Any, ...], width: int) -> Layout:
    count = len(kernel[0])
    width = min(width, count)
    spans = [(first, first + width - 1) for first in range(count - width + 1)]
    return Layout(spans, sum(_sizes(kernel, spans if width <= kernels.WIDEST else spans[:1])))


def affordable_layout(
    kernel: tuple[Any, ...], budget: float, limit: float, favour_short: bool = True
) -> Layout:
    """The widest windows within the budget. All have about as many states, not as many stations."""
    count = len(kernel[0])
    best = _even_layout(kernel, 3)
    most = min(_SHORT_LINE_FACTOR * budget, limit) if favour_short else budget
    if best.states > most:
        return best
    size = dict(zip(best.spans, _sizes(kernel, best.spans), strict=True))
    narrowest, spans = list(best.spans), list(best.spans)
    while spans := [(a, b + 1) for a, b in spans if b + 1 < count and size[a, b] <= most / 2]:
        size.update(zip(spans, _sizes(kernel, spans), strict=True))
    # Windows that double in size are tried in turn, since a wider one can replace several.
    caps = sorted({s for s in size.values() if s <= most})
    for cap, larger in pairwise([*caps, math.inf]):
        if larger < math.inf and int(4 * math.log2(cap)) == int(4 * math.log2(larger)):
            continue
        chosen = _widest([*narrowest, *(span for span in size if size[span] <= cap)])
        states = sum(size[span] for span in chosen)
        covers_most = 2 * min(b - a + 1 for a, b in chosen) > count
        if states <= (most if covers_most else budget):
            best = Layout(chosen, states)
    return best


def _widest(spans: Iterable[Span]) -> list[Span]:
    """Those that lie within no other."""
    kept: list[Span] = []
    for first, last in sorted(spans, key=lambda span: (span[0], -span[1])):
        if not kept or last > kept[-1][1]:
            kept.append((first, last))
    return kept


def _narrower(spans: Sequence[Span]) -> list[Span]:
    return _widest(
        p for a, b in spans for p in (((a, b - 1), (a + 1, b)) if b > a + 1 else [(a, b)])
    )


def solve_layout(line: Line, kernel: tuple[Any, ...], layout: Layout) -> ChainResult:
    if len(layout.spans) == 1:
        return replace(solve_whole(line, kernel), method="windows")
    ladder = [layout.spans]
    while len(ladder) < 3 and (narrower := _narrower(ladder[0])) != ladder[0]:
        ladder.insert(0, narrower)
    rungs = chains.solve(kernel, ladder, _AGREEMENT)
    if not all(math.isfinite(rung.residual) for rung in rungs):
        raise ConvergenceError("the windows broke down on this line; use tandemq.simulate")
    found = [chains.figures(line, rung.occupancy) for rung in rungs]
    throughputs, sojourns = ([f[name] for f in found] for name in ("throughput", "sojourn"))
    fields = chains.figures(line, rungs[-1].occupancy, _extrapolation(throughputs))
    width = min(last - first + 1 for first, last in layout.spans)
    converged = rungs[-1].residual <= _AGREEMENT
    if width > 2 and converged:
        # Waves that are longer than a window change little with its width, and lower the estimate.
        variability = max(1.0, sum(station.scv for station in line.stations) / len(line))
        unseen = LEAST_ERROR + 0.002 * variability * (1 - width / len(line))
        change = _change(throughputs)
        fields["throughput_error"] = fields["throughput"] * (change + unseen)
        fields["sojourn_error"] = fields["sojourn"] * (max(change, _change(sojourns)) + 2 * unseen)
    return ChainResult(
        **fields,
        method="windows",
        converged=converged,
        warnings=() if converged else (NOT_CONVERGED,),
        states=int(rungs[-1].states),
        width=width,
        residual=rungs[-1].residual,
    )


def _change(values: Sequence[float]) -> float:
    """The last relative change, or a third of the one before: the last can be 0 by chance."""
    changes = [abs(new / old - 1) for old, new in pairwise(values)]
    return max(change / math.pow(3, age) for age, change in enumerate(reversed(changes)))


def _extrapolation(throughputs: Sequence[float]) -> float:
    """Aitken's factor, for a throughput that rises with the width. One that falls overshoots."""
    if len(throughputs) < 3 or not throughputs[0] < throughputs[1] < throughputs[2]:
        return 1.0
    step = throughputs[2] - throughputs[1]
    ratio = min(step / (throughputs[1] - throughputs[0]), 0.6)
    return 1 + step * ratio / (1 - ratio) / throughputs[2]
