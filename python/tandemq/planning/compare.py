"""What-if: variants against a base line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import text
from .._native import kernels
from ..methods.core import limits, request, result_of
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.line import Line
from ..model.result import Result, SimulationResult, jsonable
from ..model.units import gain_texts, rate_text, shown_rate, time_text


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
    named = _named(variants)
    found = kernels.compare(
        base._plant,
        [name.encode(errors="surrogatepass") for name, _ in named],
        [line._plant for _, line in named],
        request(tolerance=tolerance, jobs=jobs, seed=seed, threads=threads),
        limits(Watch(time_limit, progress)),
    )
    rows = (
        Difference(**row | {"result": result_of(row["result"])}) for row in found["differences"]
    )
    found |= {"base": result_of(found["base"]), "differences": tuple(rows)}
    return Comparison(**found)


def _named(variants: Sequence[object]) -> list[tuple[str, Line]]:
    pairs: list[tuple[str, object]] = []
    for given in variants:
        if isinstance(given, Mapping):
            pairs += ((str(name), line) for name, line in given.items())
        else:
            for line in given if isinstance(given, list | tuple) else [given]:
                pairs.append((f"Variant {len(pairs) + 1}", line))
    return [(n, checks.instance(f"variant {checks.shown(n)}", line, Line)) for n, line in pairs]
