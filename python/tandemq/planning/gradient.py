"""The derivatives of the throughput or lead time, for optimisers and for sensitivity tables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from .. import text
from .._native import kernels
from ..methods.core import limits, request
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.checks import Floats
from ..model.hours import Hours, hours_of
from ..model.line import Line
from ..model.result import jsonable
from ..model.typed import Duration, Json
from ..model.units import TimeUnit
from .objective import Objective, fact, shown_unit

By = Literal["mean", "mtbf", "mttr", "changeover", "scrap"]
KINDS: tuple[By, ...] = get_args(By)
_HEADINGS = ("Cycle time", "MTBF", "MTTR", "Changeover", "Scrap")


@dataclass(frozen=True, kw_only=True)
class StopGradient:
    """The derivatives by a stop's two means. A count of cycles has none."""

    station: str
    name: str
    every: float | None
    every_error: float | None
    lasts: float | None
    lasts_error: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gradient(text.Printable):
    """The objective's derivatives, with an entry per station. Errors are 95% half-widths.

    A kind that was not asked for is empty, and a station without such a time has 0. Where a station
    has several times of a kind, the entry is for lengthening all by the same amount. In a shop a
    station's run times keep their ratios, and so do its set-ups: the entry is by their mean for a
    lot.

    Attributes:
        objective, value: the figure that is derived, and what it is now.
        mean, mtbf, mttr, changeover: by that mean time. Stops by cycles are only in `stops`.
        scrap: by the share that is scrapped.
        stops: the derivatives by each stop's own times.
        method: "exact", "perturbation analysis" or "paired differences".
        jobs: the measured jobs of each run, or 0.
    """

    stations: tuple[str, ...]
    throughput: float
    throughput_error: float
    objective: Objective
    value: float
    value_error: float
    mean: Floats
    mean_error: Floats
    mtbf: Floats
    mtbf_error: Floats
    mttr: Floats
    mttr_error: Floats
    changeover: Floats
    changeover_error: Floats
    scrap: Floats
    scrap_error: Floats
    stops: tuple[StopGradient, ...]
    method: str
    jobs: int
    time_unit: TimeUnit | None
    converged: bool
    warnings: tuple[str, ...]
    _hours: Hours = field(compare=False)

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Gradient of {len(self.stations)} stations, by {self.method}>"

    def _page(self) -> text.Page:
        unit = self.time_unit
        factor, rate = shown_unit(self.objective, self._hours)
        facts = [
            fact(self.objective, self.value, self.value_error, self._hours),
            ("Changes", f"in {rate}, for one {unit or 'time unit'} more, or 1% more scrap"),
            ("Method", self.method),
        ]

        def shown(values: Iterable[Any], errors: Iterable[Any], scale: float = factor) -> list[str]:
            pairs = list(zip(values, errors, strict=True))
            known = [(scale * v, scale * e) for v, e in pairs if e and e < math.inf]
            # An exact method's errors are below the digits that are shown.
            exact = all(e <= 1e-3 * max(abs(v) for v, _ in known) for _, e in known)
            texts = iter(text.changes([v for v, _ in known], [0 if exact else e for _, e in known]))
            return [next(texts) if e and e < math.inf else "" for _, e in pairs]

        columns = {"Station": list(self.stations)}
        for kind, heading in zip(KINDS, _HEADINGS, strict=True):
            if (errors := getattr(self, f"{kind}_error")).any():
                scale = factor / 100 if kind == "scrap" else factor
                columns[heading] = shown(getattr(self, kind), errors, scale)
        stops = [stop for stop in self.stops if stop.every_error or stop.lasts_error]
        of_stops = {
            "Stop": [f"{stop.station}: {stop.name}" for stop in stops],
            "Time between": shown((s.every for s in stops), (s.every_error for s in stops)),
            "Length": shown((s.lasts for s in stops), (s.lasts_error for s in stops)),
        }
        more = [of_stops] if any(stop.name != "Breakdown" for stop in stops) else []
        return text.Page(facts, columns, [f"Note: {warning}" for warning in self.warnings], more)


def gradient(
    line: Line,
    *,
    objective: Objective | None = None,
    by: By | Iterable[By] | None = None,
    tolerance: float | None = None,
    jobs: int | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Gradient:
    """The derivative of the objective by each station's times and scrap, with its error.

    Perturbation analysis follows the critical path of one run, the chain of services that decides
    when the last job leaves. It tells little about scrap, so those derivatives have wide errors
    unless `by` names them. Paired differences take steps of 2% for cycle times and scrap, and 10%
    for other times, and their errors include what the size of the step causes. At a kink, as
    between two equal constant stations, the derivative is the mean of both sides, and its error
    reaches to each.

    Args:
        objective: as in `bottlenecks`.
        by: some of "mean", "mtbf", "mttr", "changeover" and "scrap"; by default all.
        tolerance: of the noise, relative to the largest derivative of a kind, where each is taken
            for a change of 1%. By default 0.02, as far as a few seconds of work reach.
        jobs: or simulate this many jobs in each run.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    checks.instance("line", line, Line)
    if by is not None and not isinstance(by, str):
        by = checks.listed("by", by, 99, f"some of {', '.join(KINDS)}")
    options = request(
        objective=objective, by=by, tolerance=tolerance, jobs=jobs, seed=seed, threads=threads
    )
    found = kernels.gradient(line._plant, options, limits(Watch(time_limit, progress)))
    found["stops"] = tuple(StopGradient(**stop) for stop in found["stops"])
    found["warnings"] = tuple(dict.fromkeys((*line.warnings, *found["warnings"])))
    return Gradient(**found, _hours=hours_of(line))
