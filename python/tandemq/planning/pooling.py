"""Forecasts of a line whose figures are uncertain: the runs are shared among plausible lines."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import text
from .._native import kernels
from ..methods.core import limits
from ..methods.watch import Watch
from ..model import checks
from ..model.checks import Floats
from ..model.errors import ConvergenceError
from ..model.line import Line
from ..model.uncertainty import Plausible, Z
from .question import Question

Found = dict[str, Any]
Kernel = Callable[[Any, dict[str, Any], Any], Found]
_LINES = (16, 32)  # the fewest and the most
_TOO_FEW = 8  # lines
_RUNS_OF_EACH = 16  # fill a vector of the kernels
_SEED_STEP = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Pool:
    """The plausible lines of a forecast, with the seed and the number of the runs of each.

    Attributes:
        has_chance: whether anything is random in one line's runs.
    """

    lines: Sequence[Line]
    seeds: Sequence[int]
    runs: Sequence[int]
    has_chance: bool

    def run(self, number: int) -> tuple[Line, int, int]:
        """The line and the seed of a run, and its number among theirs."""
        k = int(np.searchsorted(np.cumsum(self.runs), number, side="right"))
        return self.lines[k], self.seeds[k], number - sum(self.runs[:k])

    def share(self, values: Floats, weights: Floats) -> float:
        """The share of the variance that lies between the lines. Values are in the runs' order."""
        own = np.repeat(np.arange(len(self.runs)), self.runs)
        values = values - values[0]
        whole = weights @ (values - np.average(values, weights=weights)) ** 2
        means = np.bincount(own, weights * values) / np.bincount(own, weights)
        freedom = len(values) - len(self.runs)
        if not whole or not self.has_chance or not freedom:
            return float(whole > 0 and not self.has_chance)
        within = weights @ (values - means[own]) ** 2 / freedom
        return max(1 - float(within / (whole / (len(values) - 1))), 0.0)

    def mean_error(self, values: Floats, weights: Floats, of_runs: float | None) -> float | None:
        """The error of the runs, and the 95% range of the lines' own means."""
        variance = np.average((values - np.average(values, 0, weights)) ** 2, 0, weights)
        between = Z * math.sqrt(self.share(values, weights) * variance)
        return None if of_runs is None else math.hypot(of_runs, between)


def chance_range(chance: float, share: float) -> tuple[float, float]:
    """The 95% range of the lines' own chances, if their outcomes are normal on some scale."""
    from statistics import NormalDist  # slow to import

    if not 0 < chance < 1:
        return chance, chance
    normal = NormalDist()
    middle, reach = normal.inv_cdf(chance), Z * math.sqrt(share)
    rest = max(math.sqrt(1 - share), 1e-9)
    return normal.cdf((middle - reach) / rest), normal.cdf((middle + reach) / rest)


def rank_error(shares: Floats, share: float, lines: int) -> Floats:
    """The 95% error of the pooled chances that comes from there being only so many lines.

    Their design takes out the linear term of Mehler's series for the variance of a line's chance.
    """
    from statistics import NormalDist  # slow to import

    z = np.array([NormalDist().inv_cdf(q) for q in np.clip(shares, 1e-9, 1 - 1e-9)])
    weights = [share**k / math.factorial(k) for k in range(2, 21)]
    variance = np.polynomial.hermite_e.hermevander(z, 19)[:, 1:] ** 2 @ weights
    return np.asarray(Z * np.sqrt(variance * np.exp(-z * z) / (2 * math.pi) / lines))


def answer(kernel: Kernel, asked: Question, watch: Watch) -> Found:
    """What the core's forecast or quote gives, over all lines that the asked one could be."""
    line, options = asked.line, asked.options
    if not line.uncertainty:
        return kernel(line._plant, options, limits(watch))
    # The line as it stands checks the question, and tells how many runs are affordable.
    runs = options.get("runs")
    is_valid = type(runs) is int and 0 < runs * max(len(asked.orders), 1) <= 1e6
    trial = options | {"runs": 2} if is_valid else options
    first = kernel(line._plant, trial, limits(watch.part(1 if is_valid else 0.4).at("planning", 0)))
    has_chance, seed = not first["sample"][2], first["figures"]["seed"]
    if runs is None:
        runs = first["figures"]["runs"] if has_chance else 2 * _LINES[1]
    count = max(min(max(runs // _RUNS_OF_EACH, _LINES[0]), _LINES[1], runs // 2), 1)
    plausible = Plausible(line, count)
    lines, seeds, parts = list[Line](), list[int](), list[Found]()
    for k, own in enumerate(plausible):
        if parts and watch.expired():
            break
        its = {"runs": (runs + k) // count, "seed": (seed + k * _SEED_STEP) % 2**63 if k else seed}
        step = watch.at("simulating", k / count)
        try:
            with checks.located("a line within the uncertainty of the figures"):
                parts.append(_in_time(kernel, own, options | its, step, 1 / (count - k)))
        except ConvergenceError:
            if not (parts and watch.expired()):
                raise
            break
        lines.append(own)
        seeds.append(its["seed"])

    def pooled(plain: Found, own: list[Found]) -> Found:
        own = [part for part in own if part]
        done = [part["figures"]["runs"] for part in own]
        found = _pooled(plain, own, Pool(lines, seeds, done, has_chance))
        figures = found["figures"]
        notes = [note for note in figures["warnings"] if not note.startswith("The time limit")]
        figures["converged"] = sum(done) == runs and (is_valid or plain["figures"]["converged"])
        if not figures["converged"]:
            ended = f"after {sum(done):,} runs, on {len(own)} of {count} plausible lines"
            notes.insert(0, f"The time limit ended the forecast {ended}.")
        note = spread_note(figures["uncertainty_share"], plausible.lost)
        if len(own) < _TOO_FEW:
            note = "The line's figures are uncertain, but so few runs cannot allow for that."
        figures["warnings"] = [*notes, note]
        return found

    found = pooled(first, parts)
    if first.get("without"):
        found["without"] = pooled(first["without"], [part["without"] for part in parts])
    return found


def _in_time(
    kernel: Kernel, line: Line, options: dict[str, Any], watch: Watch, share: float
) -> Found:
    """Within a share of the time, so that all lines have their turn; or else a single run."""
    try:
        return kernel(line._plant, options, limits(watch.part(share)))
    except ConvergenceError:
        return kernel(line._plant, options | {"runs": 1}, limits(watch))


def spread_note(share: float, lost: Sequence[str]) -> str:
    gone = f" The line no longer has {text.some([checks.shown(k) for k in lost])}." if lost else ""
    return (
        f"The line's figures are uncertain, and the answer allows for it: {1 - share:.0%} of its "
        f"variance is the plant's chance, and {share:.0%} is the error of the fitted or stated "
        f"figures, which a longer log would lessen.{gone}"
    )


def _pooled(plain: Found, parts: list[Found], pool: Pool) -> Found:
    figures = dict(plain["figures"])

    def weights_of(part: Found) -> Floats:
        own = part["weights"] if figures["orders"] else part["sample"][1]
        own = own if len(own) else np.ones(part["figures"]["runs"])
        return np.asarray(own / own.mean())

    def averaged(values: list[Any]) -> Any:
        return np.average(values, axis=0, weights=pool.runs)

    weights = np.concatenate([weights_of(part) for part in parts])
    times = np.concatenate([part["times"] for part in parts])
    rows = np.concatenate([p["weighted_times" if len(p["weights"]) else "times"] for p in parts])
    whole = rows.max(axis=1) if rows.size else np.concatenate([p["sample"][0] for p in parts])
    found = plain | {"times": times, "weighted_times": rows, "weights": weights, "pool": pool}
    found["unseen_share"] = plain["unseen_share"] * min(figures["runs"] / len(weights), 1)
    own, found["sample"] = distribution(whole, weights, False, found, figures["due"])
    figures |= {key: value for key, value in own.items() if not key.startswith("tardiness")}
    figures["runs"] = len(weights)
    if figures["working_time"] is not None:
        figures["working_time"] = float(averaged([p["figures"]["working_time"] for p in parts]))
    if rows.size:
        due = np.array([math.inf if o["due"] is None else o["due"] for o in figures["orders"]])
        late = np.maximum(rows - due, 0)
        for name, values in (("lateness", late.sum(1)), ("late_orders", (late > 0).sum(1))):
            mean = float(averaged([part["figures"][name] for part in parts]))
            error = distribution(values.astype(float), weights, False, found, None)[0]["mean_error"]
            figures |= {name: mean, f"{name}_error": error}
        figures["orders"] = [
            own | {"waits_at": _usual([part["figures"]["orders"][k]["waits_at"] for part in parts])}
            for k, own in enumerate(figures["orders"])
        ]
        found["typical_run"] = int(np.argsort(times.max(axis=1))[(len(times) - 1) // 2])
        if len(plain["criticality"]):
            found |= {own: averaged([p[own] for p in parts]) for own in ("criticality", "slack")}
    return found | {"figures": figures}


def _usual(stations: list[str | None]) -> str | None:
    return max(filter(None, stations), key=stations.count, default=None)


def distribution(
    values: Floats, weights: Floats, is_certain: bool, found: Found, due: float | None
) -> tuple[dict[str, Any], tuple[Floats, Floats, bool]]:
    """The figures and the sorted sample of one outcome, from its values in the runs' order."""
    rising = np.argsort(values)
    sample = (values[rising], weights[rising], is_certain)
    figures = kernels.order_figures(sample, found["unseen_share"], due)
    if pool := found.get("pool"):
        figures["uncertainty_share"] = pool.share(values, weights)
        figures["plausible_lines"] = len(pool.runs)
        figures["mean_error"] = pool.mean_error(values, weights, figures["mean_error"])
        if due is not None:
            late = np.maximum(values - due, 0)
            figures["tardiness_error"] = pool.mean_error(late, weights, figures["tardiness_error"])
    return figures, sample


def paired(base: Found, other: Found, books: tuple[Any, Any]) -> dict[str, Any]:
    """The core's difference of two books. Its errors also cover how it varies among the lines."""
    found = kernels.book_difference(*books)
    pool, twin = base.get("pool"), other.get("pool")
    if pool is None or twin is None or pool.runs != twin.runs or len(pool.runs) < 2:
        return found
    if any(len(book[2]) != sum(pool.runs) for book in books):  # the time ran out
        return found
    ends = np.cumsum(pool.runs)[:-1]
    pieces = ([(*book[:2], own, False) for own in np.split(book[2], ends)] for book in books)
    parts = [kernels.book_difference(one, two) for one, two in zip(*pieces, strict=True)]

    runs = np.mean(pool.runs)
    has_chance = pool.has_chance and runs > 1

    def widen(whole: dict[str, Any], each: list[dict[str, Any]]) -> None:
        for name in [key.removesuffix("_error") for key in whole if key.endswith("_error")]:
            # Analysis of variance: the lines' own means scatter by the chance of their runs too.
            scatter = Z * float(np.std([own[name] for own in each], ddof=1))
            of_runs = whole[f"{name}_error"]
            between = (scatter**2 - len(each) * of_runs**2 * has_chance) / (1 - has_chance / runs)
            whole[f"{name}_error"] = math.sqrt(of_runs**2 + max(between, 0))

    widen(found, parts)
    for k, order in enumerate(found["orders"]):
        widen(order, [part["orders"][k] for part in parts])
    return found
