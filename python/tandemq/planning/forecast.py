"""When an order is done, or what a shift delivers, from today's state of the line."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import text
from ..methods.features import is_random, series_of
from ..methods.simulation.options import checked_seed, t_quantile
from ..methods.simulation.outlook import Outlook
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.checks import Floats
from ..model.errors import InputError
from ..model.line import Line, spread
from ..model.outcome import Histogram
from ..model.result import jsonable
from ..model.units import TimeUnit, time_text

QUANTILES = (0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99)
OPERATING_TIME = "Times are operating time, without shifts or breaks."
_FEWEST_RUNS, _MOST_RUNS, _NANOSECONDS = 400, 10_000, 3e8
_Z = 1.96
_COUNT = checks.whole(0, 10_000_000)


class Forecast(Histogram, text.Printable):
    """What `forecast` returns: the distribution of the time to finish `jobs`, or of the good jobs
    finished by `horizon`. Errors are 95% half-widths.

    Attributes:
        runs: the simulated futures.
        due, quota: the goal that `chance` takes by default.
    """

    def __init__(
        self,
        outcomes: Floats,
        *,
        certain: bool,
        jobs: int | None,
        horizon: float | None,
        goal: float | None,
        time_unit: TimeUnit | None,
        seed: int,
        shortfall: Sequence[str],
    ) -> None:
        values, count = np.unique(outcomes, return_counts=True)
        super().__init__(values, values, count.astype(np.float64))
        self.jobs, self.horizon, self.runs = jobs, horizon, len(outcomes)
        self.due = goal if jobs else None
        self.quota = None if jobs else goal
        self.time_unit, self.seed = time_unit, seed
        self.converged, self.warnings = not shortfall, (*shortfall, OPERATING_TIME)
        self._certain, self._goal = certain, goal

    @property
    def mean_error(self) -> float:
        if self._certain or self.runs < 2:
            return 0.0 if self._certain else math.inf
        return t_quantile(self.runs - 1) * self.std() / math.sqrt(self.runs - 1)

    def ppf_error(self, q: ArrayLike) -> Any:
        """The error of `ppf(q)`, from the order statistics around it."""

        def error(share: Floats) -> Floats:
            reach = _Z * np.sqrt(share * (1 - share) / self.runs) + 1 / self.runs
            low, middle, high = (self.ppf((share + k * reach).clip(0, 1)) for k in (-1, 0, 1))
            return np.asarray(np.maximum(high - middle, middle - low))

        return self._each(error, "q", q, checks.PROBABILITY)

    def chance(self, goal: ArrayLike | None = None) -> Any:
        """That of finishing the order by a time, or of a shift's making at least a quota."""
        if goal is None and (goal := self._goal) is None:
            raise InputError(f"goal is missing; give a {'time' if self.jobs else 'quota'}")
        if self.jobs:
            return self._each(lambda x: self._cdf(x * (1 + 1e-12)), "goal", goal)
        return self._each(lambda x: self._sf(np.ceil(x) - 1), "goal", goal)

    def chance_error(self, goal: ArrayLike | None = None) -> Any:
        """The error of `chance(goal)`, after Agresti and Coull (1998)."""
        share = (self.chance(goal) * self.runs + 2) / (self.runs + 4)
        return (not self._certain) * _Z * (share * (1 - share) / (self.runs + 4)) ** 0.5

    def to_dict(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        asked = self._goal is not None
        return {
            **{name: getattr(self, name) for name in ("jobs", "horizon", "due", "quota")},
            "mean": self.mean(),
            "mean_error": jsonable(self.mean_error),
            "std": self.std(),
            "quantiles": [
                {"probability": q, "value": self.ppf(q), "error": self.ppf_error(q)}
                for q in QUANTILES
            ],
            "chance": self.chance() if asked else None,
            "chance_error": self.chance_error() if asked else None,
            **{name: getattr(self, name) for name in ("time_unit", "runs", "seed", "converged")},
            "warnings": list(self.warnings),
        }

    def _text(self, value: float, error: float) -> str:
        if self.jobs:
            return time_text(value, error, self.time_unit)
        return f"{value:,.0f}{f' +/- {math.ceil(error):,}' if 0 < error < math.inf else ''} jobs"

    def _page(self) -> text.Page:
        if self.jobs:
            facts = [("Order", f"{self.jobs:,} good jobs")]
            bound, goal = "done within", f"Done by {time_text(self.due or 0, 0, self.time_unit)}"
        else:
            facts = [("Shift", time_text(self.horizon or 0, None, self.time_unit))]
            bound, goal = "at least", f"At least {self.quota or 0:,.0f} jobs"
        if self._goal is not None:
            facts.append((goal, f"{self.chance():.1%} +/- {self.chance_error():.1%}"))
        facts.append(("Mean", self._text(self.mean(), self.mean_error)))
        for sure in (0.5, 0.9, 0.95, 0.99):
            q = sure if self.jobs else 1 - sure
            facts.append((f"{sure:.0%} {bound}", self._text(self.ppf(q), self.ppf_error(q))))
        facts.append(("Method", f"simulation of {self.runs:,} runs, seed {self.seed}"))
        return text.Page(facts, notes=[f"Note: {warning}" for warning in self.warnings])


def forecast(
    line: Line,
    *,
    jobs: int | None = None,
    horizon: float | None = None,
    contents: Sequence[int] | Mapping[str, int] | None = None,
    down: Iterable[str | int] = (),
    due: float | None = None,
    quota: int | None = None,
    runs: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Forecast:
    """The distribution of the time to finish an order, or of the output of a shift.

    Times are operating time, without shifts or breaks. Machines start without a job, and the line
    keeps taking in new ones.

    Args:
        jobs: the good jobs of the order.
        horizon: or the length of the shift.
        contents: the jobs now in each of the N - 1 buffers, or a dict from a station's name to the
            jobs in front of it, which can also name the entry queue. Empty by default.
        down: the stations under repair now; one entry for each server that is.
        due, quota: a time for the order, or an output for the shift, whose chance the result shows.
        runs: by default 10,000, or down to 400 if they are long.
        time_limit: seconds, after which the runs so far are returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    line = series_of(line, "forecast")
    if (jobs is None) == (horizon is None):
        raise InputError("give either jobs, for an order, or horizon, for a shift")
    goal = None
    if jobs is not None:
        jobs = checks.whole(1, 10**12).integer("jobs", jobs)
        if quota is not None:
            raise InputError("quota is given for an order; give due, or a horizon instead of jobs")
        goal = None if due is None else checks.TIME_OR_ZERO.check("due", due)
    else:
        horizon = checks.TIME.check("horizon", horizon)
        if due is not None:
            raise InputError("due is given for a shift; give a quota, or jobs instead of horizon")
        goal = None if quota is None else checks.whole(0, 10**15).integer("quota", quota)
    seed, threads = checked_seed(seed), checks.THREADS.integer("threads", threads)
    watch = Watch(time_limit, progress)
    outlook = Outlook(line, _contents(line, contents), _down(line, down), jobs or 0, horizon or 0)
    certain = not is_random(line)
    if runs is None:
        affordable = min(max(_NANOSECONDS / outlook.run_cost(), _FEWEST_RUNS), _MOST_RUNS)
        runs = 1 if certain else int(round(affordable, -2))
    runs = checks.whole(1, 10_000_000).integer("runs", runs)
    outcomes = outlook.outcomes(runs, seed, threads, watch)
    stopped = f"The time limit ended the forecast after {len(outcomes):,} of {runs:,} runs."
    return Forecast(
        outcomes,
        certain=certain,
        jobs=jobs,
        horizon=horizon,
        goal=goal,
        time_unit=line.time_unit,
        seed=seed,
        shortfall=[stopped] * (len(outcomes) < runs),
    )


def _contents(line: Line, given: Sequence[int] | Mapping[str, int] | None) -> list[int]:
    """The jobs in front of each station."""
    counts: list[Any] = [0] * len(line)
    if isinstance(given, Mapping):
        with checks.located("contents"):
            for name, count in given.items():
                counts[line.index(name)] = count
    elif given is not None:
        counts[1:] = spread("contents", given, len(line) - 1, "gap between stations")
    places = (line.entry_buffer if line.arrivals else 0, *line.buffer)
    for i, (station, most) in enumerate(zip(line.stations, places, strict=True)):
        field = f"contents before station {checks.shown(station.name)}"
        counts[i] = _COUNT.integer(field, counts[i])
        if counts[i] > most:
            raise checks.refuse(field, counts[i], f"at most the {most:g} places there")
    if sum(counts[1:]) > (line.wip_limit or math.inf):
        raise checks.refuse("the sum of contents", sum(counts[1:]), "at most the wip_limit")
    return counts


def _down(line: Line, given: Iterable[str | int]) -> list[int]:
    if not isinstance(given, Iterable):
        raise checks.refuse("down", given, "a list of stations")
    counts = [0] * len(line)
    with checks.located("down"):
        for position in map(line.index, [given] if isinstance(given, str) else given):
            station = line.stations[position]
            name = checks.shown(station.name)
            counts[position] += 1
            if station.repair_time is None:
                raise InputError(f"station {name} has no repair time; give it an mtbf and mttr")
            if counts[position] > station.servers:
                raise InputError(f"station {name} is named more often than it has servers")
    return counts
