"""The full Markov chain of a line."""

from __future__ import annotations

from typing import Any

from .._native import kernels
from ..model.errors import ConvergenceError
from ..model.line import Line
from ..model.result import ChainResult
from . import chains
from .features import series_of
from .unlimited import solve_in_sections

SUPPORTED = ("arrivals", "blocking", "wip_limit", "servers", "scrap", "mtbf")
NAME = "the exact solver"
_GOAL, _MAX_RESIDUAL = 1e-11, 1e-9


def solve_exact(line: Line, *, max_states: int = chains.MAX_STATES) -> ChainResult:
    """Solves the Markov chain of a line with phase-type service times.

    It covers both blocking rules, parallel servers, scrap, a WIP limit, exponential breakdowns by
    operating time, and Poisson arrivals to a finite entry buffer.

    Args:
        max_states: a larger chain is refused before any of it is built.
    """
    line = series_of(line, "the exact solver")
    limit = chains.STATES.integer("max_states", max_states)
    chains.chain_input(line, SUPPORTED, NAME)

    def solve(part: Line) -> ChainResult:
        chains.require_finite(part, NAME)
        kernel = chains.chain_input(part, SUPPORTED, NAME)
        ((states, complete),) = kernels.count_states(kernel, [(0, len(part) - 1)], limit)
        if states > limit:
            raise chains.too_large(states, complete, limit, "use tandemq.evaluate")
        return solve_whole(part, kernel)

    return solve_in_sections(line, solve)


def solve_whole(line: Line, kernel: tuple[Any, ...]) -> ChainResult:
    (solved,) = chains.solve(kernel, [[(0, len(line) - 1)]], _GOAL)
    if not solved.residual <= _MAX_RESIDUAL:
        raise ConvergenceError(
            f"the balance equations of {solved.states:,.0f} states hold only to "
            f"{solved.residual:.2g} after {solved.iterations:,} passes; use tandemq.simulate"
        )
    return ChainResult(
        **chains.figures(line, solved.occupancy),
        method="exact",
        throughput_error=0.0,
        sojourn_error=0.0,
        states=int(solved.states),
        width=len(line),
        residual=solved.residual,
    )
