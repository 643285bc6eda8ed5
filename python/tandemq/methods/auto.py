"""Chooses the cheapest method that meets a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .._native import kernels
from ..model import checks
from ..model.errors import ConvergenceError, UnsupportedError
from ..model.line import Line
from ..model.result import Result
from . import chains, costs, exact, windows
from .constant import is_constant_tandem, solve_constant
from .core import limits, result_of
from .decomposition import decompose
from .features import is_random, series_of
from .parallel import OutOfTime, until
from .periodic import solve_periodic
from .simulation import DEFAULT_TOLERANCE
from .simulation.model import SeriesModel
from .simulation.options import TOLERANCE, RunOptions, checked_seed
from .unlimited import solve_in_sections
from .watch import Callback, Watch

# An answer without error is worth waiting a little longer for.
_WORTH_OF_EXACTNESS = 1.5


def evaluate(
    line: Line,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    deterministic: bool = False,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Result:
    """Evaluates any line by the cheapest method that meets the tolerance.

    The same call gives the same answer, unless `time_limit` cuts it short. The result's `method`
    and `reason` say what ran and why.

    Args:
        tolerance: the relative error allowed in the throughput; in an open line, in the sojourn.
        deterministic: keep to methods without random numbers. These may miss the tolerance, and
            then warn.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    line = series_of(line, "evaluate")
    plan = checked_plan(tolerance, seed, threads)
    watch = Watch(time_limit, progress)
    if checks.flag("deterministic", deterministic):
        return solve_in_sections(line, lambda part: Choice(part, plan, watch).analytic())
    return Choice(line, plan, watch).cheapest()


def checked_plan(tolerance: float, seed: int | None, threads: int) -> RunOptions:
    return RunOptions(
        tolerance=TOLERANCE.check("tolerance", tolerance),
        seed=checked_seed(seed),
        threads=checks.THREADS.integer("threads", threads),
    )


@dataclass
class Choice:
    """`passed_over` collects why earlier methods were not taken."""

    line: Line
    plan: RunOptions
    watch: Watch

    def __post_init__(self) -> None:
        self.tolerance = self.plan.tolerance or DEFAULT_TOLERANCE
        self.passed_over: list[str] = []

    def cheapest(self) -> Result:
        # Where nothing else can meet a time limit, a simulation can at least be cut short.
        affordable = min(self.simulation_cost, 0.5e9 * self.watch.asked)
        if result := self.exactly(_WORTH_OF_EXACTNESS * affordable):
            return result
        budget = min(affordable / (4 * costs.WINDOW_STATE), 1e6)
        if self.tolerance > 4 * windows.LEAST_ERROR and budget > 3000:
            result = self._windows(budget, budget)
            if result and _meets(result, self.tolerance / 2):
                return self._explained(result, "Windows meet half the tolerance")
            if result:
                self.passed_over.append("Windows were not accurate enough.")
        run = (self.tolerance, self.plan.seed, self.plan.threads, None, None, False, True)
        fields = kernels.simulate(self.line._plant, None, *run, False, False, limits(self.watch))
        result = result_of(fields)
        return self._explained(result, "Simulation is the cheapest way to the tolerance")

    def exactly(self, most_cost: float) -> Result | None:
        """The answer without error, if there is one at no more than this cost."""
        return self._closed_form() or self._exact(most_cost)

    def analytic(self) -> Result:
        strictness = (DEFAULT_TOLERANCE / self.tolerance) ** 2
        budget = min(windows.DEFAULT_BUDGET * max(strictness, 1), chains.MAX_STATES)
        result = self.exactly(5 * budget * costs.WINDOW_STATE)
        if not result and (result := self._windows(budget, chains.MAX_STATES)):
            result = self._explained(result, "Windows are the best method without random numbers")
            if result.converged and not _meets(result, self.tolerance):
                warning = (
                    f"The estimated error is above the tolerance of {100 * self.tolerance:g}%."
                )
                result = replace(result, warnings=(*result.warnings, warning))
        result = result or self._exact(math.inf)
        if result:
            return result
        try:
            result = self._decomposition()
        except UnsupportedError as error:
            reasons = " ".join([*dict.fromkeys(self.passed_over), _sentence(error)])
            raise UnsupportedError(
                f"no method without random numbers takes this line, so drop deterministic. "
                f"{reasons}"
            ) from None
        warning = "This is a decomposition, whose error is unknown and can be several percent."
        result = replace(result, warnings=(*result.warnings, warning))
        return self._explained(result, "Only the decomposition is left")

    @cached_property
    def simulation_cost(self) -> float:
        try:
            return costs.simulation_cost(self.line, SeriesModel(self.line).job_cost, self.tolerance)
        except UnsupportedError:
            return math.inf

    @cached_property
    def chain(self) -> tuple[tuple[Any, ...], float] | None:
        """The line for the kernel, and the states of its chain."""
        try:
            kernel = chains.chain_input(self.line, exact.SUPPORTED, exact.NAME)
            chains.require_finite(self.line, exact.NAME)
        except UnsupportedError as error:
            self.passed_over.append(_sentence(error))
            return None
        ((states, _),) = kernels.count_states(kernel, [(0, len(self.line) - 1)], chains.MAX_STATES)
        return kernel, states

    def exact_cost(self) -> float:
        if not is_random(self.line) or is_constant_tandem(self.line):
            return costs.CLOSED_FORM
        if self.chain is None or self.chain[1] > chains.MAX_STATES:
            return math.inf
        return costs.chain_cost(self.line, self.chain[1])

    def _closed_form(self) -> Result | None:
        if not is_random(self.line):
            result = self._attempt(lambda: solve_periodic(self.line))
            return result and self._explained(result, "Nothing in this line is random")
        if is_constant_tandem(self.line):
            result = self._attempt(lambda: solve_constant(self.line))
            return result and self._explained(result, "Poisson arrivals meet constant times")
        return None

    def _exact(self, most_cost: float) -> Result | None:
        if self.chain is None:
            return None
        kernel, states = self.chain
        if not self.exact_cost() <= min(most_cost, 1e12):
            self.passed_over.append(f"The exact chain would have {states:,.3g} states.")
            return None
        result = self._attempt(lambda: exact.solve_whole(self.line, kernel))
        self.passed_over = [] if result else self.passed_over
        return result and self._explained(result, f"The chain has only {states:,.0f} states")

    def _windows(self, budget: float, limit: float) -> Result | None:
        def solve() -> Result:
            kernel = chains.chain_input(self.line, (), windows.NAME)
            layout = windows.affordable_layout(kernel, budget, limit)
            if layout.states > limit:
                raise UnsupportedError(f"windows would have {layout.states:,.3g} states")
            return windows.solve_layout(self.line, kernel, layout)

        return self._attempt(solve) if self.chain else None

    def _decomposition(self) -> Result:
        with suppress(OutOfTime), until(self.watch):
            return decompose(self.line)
        result = decompose(self.line, max_phases=2, max_sweeps=10)
        warning = "The time limit left room for only a rough decomposition."
        return replace(result, converged=False, warnings=(warning, *result.warnings))

    def _attempt(self, method: Callable[[], Result]) -> Result | None:
        try:
            with until(self.watch.part(0.8)):
                return method()
        except (UnsupportedError, ConvergenceError) as error:
            self.passed_over.append(_sentence(error))
        except OutOfTime:
            self.passed_over.append("The time limit stopped a more accurate method.")
        return None

    def _explained(self, result: Result, reason: str) -> Result:
        return replace(result, reason=" ".join([f"{reason}.", *dict.fromkeys(self.passed_over)]))


def _meets(result: Result, tolerance: float) -> bool:
    error = result.throughput_error
    return error is not None and error <= tolerance * result.throughput


def _sentence(error: Exception) -> str:
    cause = str(error).rpartition("; ")[0] or str(error)
    return f"{cause[0].upper()}{cause[1:]}."
