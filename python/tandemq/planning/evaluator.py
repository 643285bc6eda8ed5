"""The one evaluator of a line's variants, from which every search takes its figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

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

THROUGHPUT, SOJOURN = kernels.Figure.throughput, kernels.Figure.sojourn
EXACT_NANOSECONDS = 1e8  # that one evaluation may cost to be exact
_LAST_RESORT = 0.05  # the tolerance of a run that has to ignore the time limit
_SEED_STEP = 0x7F4A7C15  # odd and large, so that calls with nearby seeds share no run
_AT_ONCE = 64  # variants, since thousands of long lines would fill memory

Variants = Iterable[kernels.Plant | None]  # None is one that cannot run


@dataclass(frozen=True)
class Scoring:
    """Turns a figure into a positive score, of which more is better. `offset` is added to a time,
    since tardiness may be 0."""

    figure: kernels.Figure = THROUGHPUT
    offset: float = 0.0

    @property
    def sign(self) -> int:
        """Of the figure's change in a gain."""
        return 1 if self.figure in (THROUGHPUT, kernels.Figure.on_time) else -1

    def score(self, value: Any) -> Any:
        if self.sign < 0:
            return 1 / (value + self.offset)
        return value if self.figure == THROUGHPUT else 1 + value


@dataclass(frozen=True)
class Estimate:
    """A variant's result. Errors are 95% half-widths. Only a measurement has a lateness."""

    source: kernels.Measurement | Result
    scoring: Scoring

    @cached_property
    def result(self) -> Result:
        return self.source if isinstance(self.source, Result) else result_of(self.source.result())

    def _with_error(self, figure: kernels.Figure) -> tuple[float, float]:
        if isinstance(self.source, Result) or figure in (THROUGHPUT, SOJOURN):
            result, name = self.result, figure.name
            return getattr(result, name), getattr(result, f"{name}_error") or 0.0
        return self.source.figure(figure)

    @cached_property
    def value(self) -> float:
        return self._with_error(self.scoring.figure)[0]

    @property
    def score(self) -> float:
        return float(self.scoring.score(self.value))

    @property
    def scale(self) -> float:
        """Of which a tolerance in the score is a share."""
        return self.score

    @property
    def error(self) -> float:
        """Of the score."""
        return self._with_error(self.scoring.figure)[1] * self._slope(self)

    def _slope(self, other: Estimate) -> float:
        return 1.0 if self.scoring.sign > 0 else self.score * other.score

    def gain(self, other: Estimate, figure: kernels.Figure | None = None) -> tuple[float, float]:
        """In the figure's own unit, with its error. Noise cancels if the two ran side by side."""
        figure = self.scoring.figure if figure is None else figure
        if self is other:
            return 0.0, 0.0
        if isinstance(self.source, Result) or isinstance(other.source, Result):
            own, theirs = self._with_error(figure), other._with_error(figure)
            return Scoring(figure).sign * (own[0] - theirs[0]), math.hypot(own[1], theirs[1])
        return self.source.gain_over(other.source, figure)

    def lead(self, other: Estimate) -> tuple[float, float]:
        """The same for the score."""
        gain, error = self.gain(other)
        return self._slope(other) * gain, self._slope(other) * error


# How many times too large the errors still are.
Excess = Callable[[Sequence[Estimate]], float]


class Evaluator:
    """`figure` is what variants are judged by. Work and costs are nominal nanoseconds."""

    def __init__(
        self, run: RunOptions, figure: kernels.Figure = THROUGHPUT, offset: float = 0
    ) -> None:
        self.run, self.figure, self._seed = run, figure, run.seed
        self.scoring = Scoring(figure, offset)

    def fresh_seed(self) -> int:
        """Another at each call, so that no run judges a plan that it had a part in choosing."""
        seed, self._seed = self._seed, (self._seed + _SEED_STEP) % 2**32
        return seed

    def estimate(self, result: Result) -> Estimate:
        return Estimate(result, self.scoring)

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
            return [Estimate(each, self.scoring) for each in found]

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
        return kernels.VariantRuns(
            pilot, [*others, pilot], self.figure, run.seed, run.threads, limits(watch)
        )

    def require_steady(self, plant: kernels.Plant, watch: Watch) -> None:
        """Raises an `InputError` if it is overloaded, diverges or locks up."""
        with suppress(ConvergenceError):  # the time was too short to tell
            self.runs_like(plant, watch.part(0.1))

    # These three give a row of the throughput and the sojourn time for each variant, without
    # errors; a lateness that is the figure takes the time's place. One that cannot run has no
    # throughput. They raise `OutOfTime` if the watch runs out.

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
        values = means[:, int(self.figure != THROUGHPUT)]
        return np.where(means[:, 0] > 0, self.scoring.score(values), 0)


def _means(
    variants: Variants, method: Callable[[list[kernels.Plant]], list[list[float]]]
) -> Floats:
    rows, left = list[list[float]](), iter(variants)
    while some := list(islice(left, _AT_ONCE)):
        found = iter(method([plant for plant in some if plant is not None]))
        rows += [[0, math.inf] if plant is None else next(found) for plant in some]
    return np.array(rows, float).reshape(-1, 2)
