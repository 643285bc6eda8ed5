"""How sure a line's figures are, and the lines that it could just as well be.

A figure's error is a 95% half-width: the truth lies between the figure over 1 + error and the
figure times that, and its logarithm is normal. Figures err independently, unless they share a key.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Generic

import numpy as np

from . import checks, paths
from .checks import Floats
from .distributions import Gamma, Lognormal, Weibull
from .errors import InputError
from .line_fields import AnyLine, LineFields
from .value import FrozenDict

Z = 1.96
TOGETHER = " & "
ERROR = checks.Range(0, 10, "a relative error from 0 to 10, such as 0.05")
_MOST_KEYS = 10_000
_STATED = {"time", "rate", "share"}


def checked_errors(line: LineFields, given: object) -> FrozenDict[str, float]:
    if not isinstance(given, Mapping) or len(given) > _MOST_KEYS:
        advice = f"a dict from up to {_MOST_KEYS:,} paths to their relative errors"
        raise checks.refuse("uncertainty", given, advice)
    errors = {}
    for key, error in given.items():
        with checks.located(f"the uncertainty of {checks.shown(key)}"):
            errors[key] = ERROR.check("the error", error)
            _targets(line, key)
    for key, fault in _faults(line, errors).items():
        raise InputError(f"the uncertainty of {checks.shown(key)}: {fault}")
    return FrozenDict((key, error) for key, error in errors.items() if error)


def applicable(line: LineFields, errors: Mapping[str, float]) -> FrozenDict[str, float]:
    """Without the figures that the line does not have, as after a station was taken out."""
    faults = _faults(line, errors)
    return FrozenDict((key, error) for key, error in errors.items() if key not in faults)


def _faults(line: LineFields, errors: Mapping[str, float]) -> dict[str, InputError]:
    """By halving, since each trial builds the whole line."""
    keys = list(errors)
    try:
        _scaled(line, [(t, 1 + errors[key]) for key in keys for t in _targets(line, key)])
    except InputError as error:
        if len(keys) == 1:
            return {keys[0]: error}
        one, two = ({key: errors[key] for key in keys[half::2]} for half in (0, 1))
        return _faults(line, one) | _faults(line, two)
    return {}


def _targets(line: LineFields, key: object) -> list[paths.Target]:
    if not isinstance(key, str):
        raise checks.refuse("the figure", key, f"a path such as '{line.names[-1]}.mean'")
    try:
        targets = [paths.target_of(line, key)]
    except InputError:
        if TOGETHER not in key:
            raise
        targets = [paths.target_of(line, path) for path in key.split(TOGETHER)]
    if any(own.field != "scv" and own.unit not in _STATED for own in targets):
        raise checks.refuse("the figure", key, "a time, a rate, a share or an SCV")
    return targets


def _scaled(line: AnyLine, factors: Iterable[tuple[paths.Target, float]]) -> AnyLine:
    """Shares stay below 1, and a named distribution keeps its family."""
    left: dict[paths.Target, float] = {}
    for target, factor in factors:
        left[target] = left.get(target, 1) * factor
    changes: list[tuple[paths.Target, paths.How, Any]] = []
    for target in [own for own in left if own[:2] == ("station", "scv")]:
        time = line.stations[target.position].service
        speed = left.get(target._replace(field="rate"), 1)
        if isinstance(time, Gamma | Lognormal | Weibull) and speed == 1:
            mean = time.mean * left.pop(target._replace(field="mean"), 1)
            new = type(time)(mean, time.scv * left.pop(target))
            changes.append((target._replace(field="service"), "set", new))
    for target, factor in left.items():
        if target.unit == "share" and target.record != "steps":
            share = paths.value_at(line, target)
            factor /= 1 + (share if checks.is_number(share) else 0) * (factor - 1)  # of the odds
        if target.field == "share":  # one at a time, so that the others can make up for it
            line = paths.changed(line, [(target, "scale", factor)])
        else:
            changes.append((target, "scale", factor))
    return paths.changed(line, changes)


class Plausible(Generic[AnyLine]):
    """`count` lines that together stand for what is known of `line`.

    Lines with the same keys get the same factors, so that their differences are paired.
    """

    def __init__(self, line: AnyLine, count: int) -> None:
        known = applicable(line, line.uncertainty)
        self._line, self.lost = (
            line,
            [k for k, e in line.uncertainty.items() if e and k not in known],
        )
        self._targets = [_targets(line, key) if key in known else [] for key in line.uncertainty]
        deviations = np.log1p(list(line.uncertainty.values())) / Z
        self._factors = np.exp(_design(count, len(deviations)) * deviations)

    def __iter__(self) -> Iterator[AnyLine]:
        for row in self._factors.tolist():
            pairs = zip(self._targets, row, strict=True)
            yield _scaled(self._line, [(own, f) for targets, f in pairs for own in targets])


@lru_cache(maxsize=8)
def _design(count: int, width: int) -> Floats:
    """A Latin hypercube of normal scores, by ranked Gram-Schmidt (Owen 1994).

    Each column has mean 0 and variance 1, and hardly any correlation with those before it.
    """
    from statistics import NormalDist  # slow to import

    scores = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    scores /= math.sqrt(scores @ scores / count) or 1
    columns = np.random.default_rng(0).standard_normal((width, count))
    for k, column in enumerate(columns):
        before = columns[: min(k, count // 2)].T
        for _ in range(3):
            rest = column - before @ np.linalg.lstsq(before, column, rcond=None)[0] if k else column
            column[np.argsort(rest)] = scores
    return columns.T
