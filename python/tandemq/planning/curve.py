"""Throughput and lead time against WIP, and the clearing function that they give."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import text
from ..methods.auto import evaluate
from ..methods.batch import evaluate_many
from ..methods.loads import loads
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.checks import Floats
from ..model.designs import Changes, Designs
from ..model.errors import ConvergenceError, TandemqError, UnsupportedError
from ..model.extras import extra
from ..model.hours import Hours, hours_of
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.typed import DataFrame, Duration, Json
from ..model.units import TimeUnit

_SHARES_OF_CAPACITY = np.array([0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95])
_LIMITS = sorted({round(2 ** (k / 2)) for k in range(41)})  # two steps double the limit
_LIMITS_AT_ONCE = 4
# The curve ends where twice the limit gives little more, and the capacity is near. The first alone
# would end it on the plateau before the buffers are full enough to bridge long stops.
_FLAT, _NEAR = 1.03, 0.95
_MANY_LOTS = 1024  # a shop needs some limit


class Segments(NamedTuple):
    """A clearing function: `throughput <= intercepts[k] + slopes[k] * wip` for every k."""

    slopes: Floats
    intercepts: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OperatingCurve(text.Printable):
    """What `operating_curve` returns. The arrays have an entry for each point, by rising WIP.

    Attributes:
        wip, throughput, sojourn: as in `Result`.
        throughput_error, sojourn_error: as in `Result`, and NaN where that has None.
        wip_error: what those two allow by Little's law.
        changes: the value of each path at each point.
        results: all the figures of each point.
        converged: False if a point missed the tolerance, or the time limit left some out.
    """

    wip: Floats
    wip_error: Floats
    throughput: Floats
    throughput_error: Floats
    sojourn: Floats
    sojourn_error: Floats
    time_unit: TimeUnit | None
    converged: bool
    warnings: tuple[str, ...]
    changes: Mapping[str, Floats] = field(compare=False)
    results: tuple[Result, ...] = field(compare=False)
    _hours: Hours = field(compare=False)

    def segments(self) -> Segments:
        """The least concave function that starts at 0, never falls, and lies below no point.

        Its last segment is flat, at the highest throughput of the curve.
        """
        best = int(self.throughput.argmax()) + 1
        corners = [(0.0, 0.0)]
        for point in zip(self.wip[:best].tolist(), self.throughput[:best].tolist(), strict=True):
            while len(corners) > 1 and not _bends_down(*corners[-2:], point):
                corners.pop()
            corners.append(point)
        wip, rate = np.transpose(corners)
        slopes = np.append(np.diff(rate) / np.diff(wip), 0.0)
        return Segments(slopes, rate - slopes * wip)

    def to_dict(self) -> dict[str, Json]:
        """The attributes but `results`, ready for JSON."""
        changes = {path: jsonable(values) for path, values in self.changes.items()}
        return {**jsonable(self), "changes": changes}

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row per point."""
        figures = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return extra("pandas", "a data frame").DataFrame({**self.changes, **figures})

    def __repr__(self) -> str:
        reach = f"WIP {self.wip[0]:.3g} to {self.wip[-1]:.3g}"
        return f"<OperatingCurve: {len(self.wip)} points, {reach}>"

    def _page(self) -> text.Page:
        factor = self._hours.rate()[0]
        table = {path: [f"{v:.4g}" for v in values] for path, values in self.changes.items()}
        table["WIP"] = _texts(self.wip, self.wip_error)
        table[self._hours.heading()] = _texts(
            factor * self.throughput, factor * self.throughput_error
        )
        table[f"Lead time ({self.time_unit or 'time units'})"] = _texts(
            self.sojourn, self.sojourn_error
        )
        facts = [("Highest throughput", self._hours.output_text(self.throughput.max()))]
        return text.Page(facts, table, [f"Note: {warning}" for warning in self.warnings])


def _texts(values: Floats, errors: Floats) -> list[str]:
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [text.with_error(value, None if math.isnan(error) else error) for value, error in pairs]


def _bends_down(*points: tuple[float, float]) -> bool:
    (x0, y0), (x1, y1), (x2, y2) = points
    return (y1 - y0) * (x2 - x1) > (y2 - y1) * (x1 - x0) * (1 + 1e-12)


class _Point(NamedTuple):
    settings: dict[str, float]
    outcome: Result | TandemqError


def operating_curve(
    line: Line,
    *,
    changes: Changes | None = None,
    tolerance: float = 0.01,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> OperatingCurve:
    """Throughput and lead time against the work in process.

    With arrivals, all of them are scaled together, from 10% to 95% of the capacity. Without, the
    `wip_limit` rises from 1 until the throughput is within 5% of the capacity, and twice the limit
    adds less than 3%.

    Args:
        changes: other points, as in `evaluate_many`, such as the carriers of a loop.
        tolerance, seed, threads: as in `evaluate`, for each point.
        time_limit: seconds for the whole curve.
        progress: as in `simulate`.
    """
    checks.instance("line", line, Line)
    watch = Watch(time_limit, progress)
    options: dict[str, Any] = {"tolerance": tolerance, "seed": seed}

    def points_of(rows: Changes) -> list[_Point]:
        designs = Designs.of(line, rows)
        batch = evaluate_many(
            line,
            changes=rows,
            threads=threads,
            time_limit=_seconds(watch),
            progress=(lambda now: watch.report(now.stage, now.done)) if progress else None,
            **options,
        )
        points = []
        for row in range(len(batch)):
            outcome = batch._error(row) or batch[row]
            if isinstance(outcome, Result) and not 0 < outcome.wip < math.inf:
                outcome = UnsupportedError("the WIP has no bound; limit the buffers that grow")
            points.append(_Point(designs.settings(row), outcome))
        return points

    if changes is not None:
        return _curve(line, points_of(changes))
    if gaps := _times_between_arrivals(line):
        load = _share_of_capacity(line, watch, seed)
        return _curve(
            line, points_of({path: gap * load / _SHARES_OF_CAPACITY for path, gap in gaps.items()})
        )
    return _curve(line, _by_rising_limit(points_of, _least_capacity(line, watch, seed)))


def _seconds(watch: Watch) -> float | None:
    return None if watch.limit == math.inf else max(watch.remaining(), 1e-6)


def _times_between_arrivals(line: Line) -> dict[str, float]:
    if line.arrivals:
        return {"arrivals": line.arrivals.mean}
    return {f"{r.name}.arrivals": r.arrivals.mean for r in line.routes or () if r.arrivals}


def _share_of_capacity(line: Line, watch: Watch, seed: int | None) -> float:
    """That which the present arrivals take. Blocking keeps a line below what its loads allow."""
    offered = loads(line)
    if line.routes:
        return float(max([*offered.load, *offered.crew_load]))
    saturated = line.replace(arrivals=None, entry_buffer=None)
    capacity = evaluate(saturated, time_limit=_seconds(watch.part(0.2)), seed=seed)
    return offered.throughput / capacity.throughput


def _least_capacity(line: Line, watch: Watch, seed: int | None) -> float:
    """0 if it is unknown, as for a plant that locks up without its limit."""
    try:
        free = line.replace(wip_limit=_MANY_LOTS if line.routes else None)
        found = evaluate(free, tolerance=0.02, time_limit=_seconds(watch.part(0.2)), seed=seed)
    except TandemqError:
        return 0.0
    return found.throughput - (found.throughput_error or 0)


def _by_rising_limit(points_of: Callable[[Changes], list[_Point]], capacity: float) -> list[_Point]:
    points: list[_Point] = []
    rates: list[float] = []
    for first in range(0, len(_LIMITS), _LIMITS_AT_ONCE):
        for point in points_of({"wip_limit": _LIMITS[first : first + _LIMITS_AT_ONCE]}):
            if isinstance(point.outcome, Result):
                if not rates:
                    points.clear()  # those limits were too low to fill a batch
                rates.append(point.outcome.throughput)
            points.append(point)
            if isinstance(point.outcome, UnsupportedError | ConvergenceError):
                return points
            if rates and not isinstance(point.outcome, Result):
                return points
            if len(rates) > 2 and _NEAR * capacity <= rates[-1] < _FLAT * rates[-3]:
                return points
    return points


def _curve(line: Line, points: list[_Point]) -> OperatingCurve:
    if not points:
        raise checks.refuse("changes", "empty", "at least one row")
    found = [(own, result) for own, result in points if isinstance(result, Result)]
    failed = [(own, error) for own, error in points if not isinstance(error, Result)]
    if not found:
        raise failed[-1][1]
    found.sort(key=lambda point: (point[1].wip, point[1].throughput))
    results = tuple(result for _, result in found)
    warnings = [warning for result in results for warning in result.warnings]
    if failed:
        own, error = failed[0]
        where = ", ".join(f"{checks.shown(path)} = {own[path]:g}" for path in list(own)[:3])
        warnings.append(
            f"The curve leaves out {len(failed):,} of {len(points):,} points. At {where}: {error}."
        )

    def column(name: str) -> Floats:
        return np.array([getattr(result, name) for result in results], dtype=float)

    wip, throughput, sojourn = map(column, ("wip", "throughput", "sojourn"))
    throughput_error, sojourn_error = column("throughput_error"), column("sojourn_error")
    return OperatingCurve(
        wip=wip,
        wip_error=wip * (throughput_error / throughput + sojourn_error / sojourn),
        throughput=throughput,
        throughput_error=throughput_error,
        sojourn=sojourn,
        sojourn_error=sojourn_error,
        time_unit=line.time_unit,
        converged=all(result.converged for result in results)
        and not any(isinstance(error, ConvergenceError) for _, error in failed),
        warnings=tuple(dict.fromkeys(warnings)),
        changes={path: np.array([own[path] for own, _ in found], float) for path in found[0][0]},
        results=results,
        _hours=hours_of(line),
    )
