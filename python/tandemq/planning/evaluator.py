"""The one evaluator of a line's variants, from which every search takes its figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from .._native import kernels
from ..methods.auto import Choice
from ..methods.core import limits, result_of
from ..methods.simulation.options import DEFAULT_TOLERANCE, RunOptions
from ..methods.watch import Watch
from ..model.checks import Floats
from ..model.errors import ConvergenceError
from ..model.line import Line
from ..model.result import Result

THROUGHPUT = kernels.Figure.throughput
EXACT_NANOSECONDS = 1e8  # that one evaluation may cost to be exact
_LAST_RESORT = 0.05  # the tolerance of a run that has to ignore the time limit
_SEED_STEP = 0x7F4A7C15  # odd and large, so that calls with nearby seeds share no run
_AT_ONCE = 64  # variants, since thousands of long lines would fill memory

Variants = Iterable[kernels.Plant | None]  # None is one that cannot run


@dataclass(frozen=True)
class Estimate:
    """A variant's result. Its `score` is the throughput, or the reciprocal of a time, so that more
    is always better. Errors are 95% half-widths."""

    source: kernels.Measurement | Result
    figure: kernels.Figure

    @cached_property
    def result(self) -> Result:
        return self.source if isinstance(self.source, Result) else result_of(self.source.result())

    @property
    def score(self) -> float:
        return self.result.throughput if self.figure == THROUGHPUT else 1 / self.result.sojourn

    @property
    def error(self) -> float:
        if self.figure == THROUGHPUT:
            return self.result.throughput_error or 0.0
        return (self.result.sojourn_error or 0.0) * self.score**2

    def lead(self, other: Estimate) -> tuple[float, float]:
        """The difference in score and its error. Noise cancels if the two ran side by side."""
        if self is other:
            return 0.0, 0.0
        if isinstance(self.source, Result) or isinstance(other.source, Result):
            return self.score - other.score, math.hypot(self.error, other.error)
        gain, error = self.source.gain_over(other.source, self.figure)
        scale = 1.0 if self.figure == THROUGHPUT else self.score * other.score
        return scale * gain, scale * error


# How many times too large the errors still are.
Excess = Callable[[Sequence[Estimate]], float]


class Evaluator:
    """`figure` is what variants are judged by. Work and costs are nominal nanoseconds."""

    def __init__(self, run: RunOptions, figure: kernels.Figure = THROUGHPUT) -> None:
        self.run, self.figure, self._seed = run, figure, run.seed

    def fresh_seed(self) -> int:
        """Another at each call, so that no run judges a plan that it had a part in choosing."""
        seed, self._seed = self._seed, (self._seed + _SEED_STEP) % 2**32
        return seed

    def estimate(self, result: Result) -> Estimate:
        return Estimate(result, self.figure)

    def evaluate(self, line: Line, tolerance: float, watch: Watch, exact: bool = True) -> Result:
        """One line on its own, with a fresh seed."""
        choice = Choice(line, replace(self.run, tolerance=tolerance, seed=self.fresh_seed()), watch)
        most = min(EXACT_NANOSECONDS * exact, 0.1e9 * watch.asked)
        try:
            return choice.exactly(most) or choice.cheapest()
        except ConvergenceError:  # no job was finished in time, but a plan needs its figures
            if watch.limit == math.inf:
                raise
        rough = replace(choice.options, tolerance=max(tolerance, _LAST_RESORT))
        return Choice(line, rough, watch.unlimited()).cheapest()

    def side_by_side(
        self,
        plants: Sequence[kernels.Plant],
        excess: Excess,
        work: float,
        watch: Watch,
        *,
        seed: int | None = None,
        slowest_to_settle: Sequence[int] = (0,),
        differences_only: bool = False,
    ) -> list[Estimate]:
        """All exactly where that is affordable, else all on common random numbers.

        Args:
            excess: the runs grow until it is 1, or until they take `work` together.
            slowest_to_settle: the lines whose warm-up serves for all.
            differences_only: whether the other lines are known not to lock up, and nothing is
                wanted of the results but differences in score. That saves time.
        """

        def estimates(found: Sequence[kernels.Measurement]) -> list[Estimate]:
            return [Estimate(each, self.figure) for each in found]

        run = partial(
            kernels.side_by_side,
            plants,
            self.run.tolerance or DEFAULT_TOLERANCE,
            self.run.seed if seed is None else seed,
            self.run.threads,
            work,
            list(slowest_to_settle),
            differences_only and self.figure == THROUGHPUT,
            lambda found: excess(estimates(found)),
        )
        try:
            return estimates(run(limits(watch)))
        except ConvergenceError:  # no job was finished in time, so the shortest runs must do
            if watch.limit == math.inf:
                raise
        return estimates(run(limits(watch.part(1e-9))))

    def runs_like(
        self, pilot: kernels.Plant, watch: Watch, others: Sequence[kernels.Plant] = ()
    ) -> kernels.VariantRuns:
        """With the pilot's warm-up, and a kernel that also takes the others."""
        run = self.run
        return kernels.VariantRuns(pilot, [*others, pilot], run.seed, run.threads, limits(watch))

    # These three give a row of the throughput and the sojourn time for each variant, without
    # errors. One that cannot run has no throughput. They raise `OutOfTime` if the watch runs out.

    def solved(self, variants: Variants, watch: Watch) -> Floats:
        options = (self.run.tolerance or DEFAULT_TOLERANCE, self.run.seed, self.run.threads)
        return _means(variants, lambda some: kernels.solved_means(some, *options, limits(watch)))

    def decomposed(self, variants: Variants, watch: Watch) -> Floats:
        threads = self.run.threads
        return _means(variants, lambda some: kernels.decomposed_means(some, threads, limits(watch)))

    def simulated(
        self, variants: Variants, runs: kernels.VariantRuns, cost: float, stream: int, watch: Watch
    ) -> Floats:
        """Each for about `cost`, on the common random numbers of this `stream`."""
        return _means(variants, lambda some: runs.means(some, cost, stream, limits(watch)))

    def scores(self, means: Floats) -> Floats:
        return means[:, 0] if self.figure == THROUGHPUT else 1 / means[:, 1]


def _means(
    variants: Variants, method: Callable[[list[kernels.Plant]], list[list[float]]]
) -> Floats:
    rows, left = list[list[float]](), iter(variants)
    while some := list(islice(left, _AT_ONCE)):
        found = iter(method([plant for plant in some if plant is not None]))
        rows += [[0, math.inf] if plant is None else next(found) for plant in some]
    return np.array(rows, float).reshape(-1, 2)
