"""The iteration of Bierbooms, Adan and van Vuuren (2013), section 3.

A line has a subsystem for each buffer. Its unknowns are the time between its arrivals, and the
times for which the next buffer blocks it. Other hosts run the same steps from `converge` in
cpp/src/decomposition/iteration.cpp.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

from .._native import kernels
from ..model import checks

VARIANTS = ("auto", "balanced", "published", "flow")
SOLVERS = ("auto", "level-reduction", "doubling", "matrix-geometric")
attempts = lru_cache(8)(kernels.attempts)


@dataclass(frozen=True)
class Settings:
    variant: str = "auto"
    solver: str = "auto"
    max_phases: int | None = None
    max_residual: float = 1e-9
    max_sweeps: int = 1000

    def __post_init__(self) -> None:
        checks.choice("variant", self.variant, VARIANTS)
        checks.choice("solver", self.solver, SOLVERS)
        if self.max_phases is not None:
            checks.whole(2, 25).check("max_phases", self.max_phases)
        checks.Range(1e-13, 1e-3, "1e-13 to 1e-3").check("max_residual", self.max_residual)
        checks.whole(1, 100_000).check("max_sweeps", self.max_sweeps)

    def phases(self) -> tuple[int, int]:
        """The bound on phases in longer lines, and in lines of two stations."""
        if self.max_phases is None:
            return kernels.MAX_PHASES
        return int(self.max_phases), int(self.max_phases)

    def for_core(self) -> tuple[int, int, int, int, float, int]:
        choices = VARIANTS.index(self.variant), SOLVERS.index(self.solver)
        return *choices, *self.phases(), float(self.max_residual), int(self.max_sweeps)


def converge(line: kernels.Iteration, settings: Settings, warm: bool) -> None:
    """The first attempt serves nearly every line. The others start elsewhere, or step with care."""
    for attempt in attempts(int(settings.max_sweeps), warm):
        if _iterate(line, attempt, attempt.goal(settings.max_residual)) and not attempt.is_eased():
            return


def _iterate(line: kernels.Iteration, attempt: kernels.Attempt, goal: float) -> bool:
    # Step 0: choose initial values for the unknowns.
    line.guess(attempt)
    for sweeps_left in reversed(range(attempt.sweeps)):
        # Step 2: from the last subsystem to the first, solve it, and pass its blocking upstream.
        residual = line.sweep()
        # Step 3: stop when neighbouring subsystems agree.
        if residual <= goal:
            return True
        if sweeps_left == 0 or residual == math.inf:
            break
        # Step 1: pass starving downstream, and correct the arrivals so that flow is conserved.
        line.correct_arrivals()
    return line.take_best() <= goal
