"""What-if: variants against a base line."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .. import text
from ..methods.auto import checked_plan
from ..methods.simulation.options import MOST_NANOSECONDS, cut_short
from ..methods.simulation.paired import Entry, Figure
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result, SimulationResult, jsonable
from ..model.units import gain_texts, rate_text, shown_rate, time_text
from .variants import side_by_side, takes_all_arrivals

MAX_VARIANTS = 1000
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A variant's figures less the base line's, with their 95% half-widths.

    Attributes:
        significant: whether the throughput differs by more than its error; if the line takes all
            arrivals, the sojourn time.
        result: the variant's own figures.
    """

    name: str
    throughput: float
    throughput_error: float
    sojourn: float
    sojourn_error: float
    significant: bool
    sojourn_significant: bool
    result: Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(text.Printable):
    """What `compare` returns. Index it by a variant's name or position for its `Difference`."""

    base: Result
    differences: tuple[Difference, ...]
    converged: bool
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.differences)

    def __getitem__(self, variant: str | int) -> Difference:
        if not isinstance(variant, str):
            return self.differences[variant]
        names = [difference.name for difference in self.differences]
        return self.differences[names.index(checks.choice("variant", variant, names))]

    def to_dict(self) -> dict[str, Any]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        significant = sum(difference.significant for difference in self.differences)
        return f"<Comparison: {len(self)} variants, {significant} significant>"

    def _page(self) -> text.Page:
        base, unit = self.base, self.base.time_unit
        rate = shown_rate(unit)[1]
        facts = [
            ("Base throughput", rate_text(base.throughput, base.throughput_error, unit)),
            ("Base sojourn time", time_text(base.sojourn, base.sojourn_error, unit)),
            ("Method", paired_method(base)),
        ]
        rows = self.differences
        columns = {
            "Variant": [row.name for row in rows],
            rate.capitalize(): gain_texts(((r.throughput, r.throughput_error) for r in rows), unit),
            "%": [f"{100 * row.throughput / base.throughput:+.2f}" for row in rows],
            f"Sojourn ({unit or 'time units'})": text.changes(
                [row.sojourn for row in rows], [row.sojourn_error for row in rows]
            ),
            "Significant": ["yes" if row.significant else "no" for row in rows],
        }
        return text.Page(facts, columns, [f"Note: {warning}" for warning in self.warnings])


def paired_method(base: Result) -> str:
    if isinstance(base, SimulationResult):
        return f"simulation on common random numbers, seed {base.seed}"
    return base.method


def compare(
    base: Line,
    /,
    *variants: Line | Sequence[Line] | Mapping[str, Line],
    tolerance: float | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Comparison:
    """Evaluates variants against a base line: exactly, or on common random numbers.

    Args:
        variants: lines, a list of lines, or a dict from names to lines.
        tolerance: the 95% half-width of each difference in throughput, relative to the base line's;
            0.001 by default. If the line takes all arrivals it is on the sojourn time, and 0.005.
        jobs: or simulate this many jobs of each line.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    checks.instance("base", base, Line)
    named = _named(variants, base)
    figure: Figure = "sojourn" if takes_all_arrivals(base) else "throughput"
    if tolerance is not None and jobs is not None:
        raise InputError("both tolerance and jobs are given; give one")
    if tolerance is None:
        tolerance = 0.005 if figure == "sojourn" else 0.001
    plan = checked_plan(tolerance, seed, threads)
    if jobs is not None:
        plan = replace(plan, jobs=checks.whole(1, 10**15).integer("jobs", jobs))
    watch = Watch(time_limit, progress)

    def reached(entries: Sequence[Entry]) -> float:
        largest = max(entry.minus(entries[0], figure)[1] for entry in entries[1:])
        return float(largest / getattr(entries[0].result, figure))

    entries = side_by_side(
        [base, *named.values()],
        plan,
        watch,
        lambda found: reached(found) / float(tolerance),
        MOST_NANOSECONDS,
        slowest_to_settle=range(len(named) + 1),
        labels=["the base line", *(f"variant {checks.shown(name)}" for name in named)],
    )
    shortfall = []
    if plan.jobs and getattr(entries[0].result, "jobs", 0) < plan.jobs:
        shortfall.append(cut_short(watch, reached(entries), f"{plan.jobs:,} jobs"))
    elif not plan.jobs and reached(entries) > tolerance:
        shortfall.append(cut_short(watch, reached(entries), f"{100 * tolerance:.2g}%"))
    notes = dict.fromkeys(warning for entry in entries for warning in entry.result.warnings)
    return Comparison(
        base=entries[0].result,
        differences=tuple(
            _difference(name, entry, entries[0], figure)
            for name, entry in zip(named, entries[1:], strict=True)
        ),
        converged=not shortfall,
        warnings=(*shortfall, *notes),
    )


def _named(variants: Sequence[object], base: Line) -> dict[str, Line]:
    pairs: list[tuple[object, object]] = []
    for given in variants:
        if isinstance(given, Mapping):
            pairs += given.items()
        else:
            for line in given if isinstance(given, list | tuple) else [given]:
                pairs.append((f"Variant {len(pairs) + 1}", line))
    if not 1 <= len(pairs) <= MAX_VARIANTS:
        raise InputError(f"there are {len(pairs):,} variants; give 1 to {MAX_VARIANTS:,}")
    named: dict[str, Line] = {}
    for name, line in pairs:
        label = f"variant {checks.shown(str(name))}"
        if str(name) in named:
            raise InputError(f"{label} is given twice; give each a name of its own")
        named[str(name)] = variant = checks.instance(label, line, Line)
        if variant.time_unit != base.time_unit:
            raise checks.refuse(
                f"time_unit of {label}", variant.time_unit, f"the base line's, {base.time_unit!r}"
            )
    return named


def _difference(name: str, entry: Entry, base: Entry, deciding: Figure) -> Difference:
    def measured(figure: Figure) -> tuple[float, float, bool]:
        value, error = entry.minus(base, figure)
        if math.isnan(value):  # both are unbounded
            return 0.0, 0.0, False
        least = _ROUNDING * min(getattr(each.result, figure) for each in (entry, base))
        return (value, error, abs(value) > error) if abs(value) > least else (0.0, error, False)

    throughput, sojourn = measured("throughput"), measured("sojourn")
    return Difference(
        name=name,
        throughput=throughput[0],
        throughput_error=throughput[1],
        sojourn=sojourn[0],
        sojourn_error=sojourn[1],
        significant=throughput[2] or (deciding == "sojourn" and sojourn[2]),
        sojourn_significant=sojourn[2],
        result=entry.result,
    )
