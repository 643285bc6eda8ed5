"""Chooses a distribution for observed times."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..methods.sampling import draws
from ..model.checks import Floats
from ..model.distributions import (
    Constant,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from .censored import Sample

_SLICES = 200
_DRAWS = 100 * _SLICES
_FEWEST = 20  # exact times that can tell one shape from another
_CLOSE = 0.01  # a mean distance between quantiles, relative to the mean, that no result feels
SHORTEST = 1e-6


def _uniform(mean: float, scv: float) -> Distribution:
    half = mean * math.sqrt(3 * scv)
    return Uniform(rounded(mean - half), rounded(mean + half))


# Each family with the largest SCV for which it is tried.
_FAMILIES: dict[Callable[[float, float], Distribution], float] = {
    Lognormal: 100,
    Gamma: 100,
    Weibull: 100,
    Normal: 0.1,
    _uniform: 0.33,
}


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


@lru_cache(maxsize=512)
def _unit_slices(family: Callable[[float, float], Distribution], scv: float) -> Floats:
    slices = np.sort(draws(family(1, scv), _DRAWS)).reshape(_SLICES, -1).mean(axis=1)
    return np.asarray(slices / slices.mean())


def named_shape(sample: Sample, resolution: float) -> Distribution | None:
    """The family whose quantiles are nearest to the sample's, if they are near enough."""
    mean = rounded(max(sample.mean, SHORTEST))
    # Two rounded stamps add a sixth of the step's square on average, and a quarter at most.
    scv = (sample.variance - resolution**2 / 6) / mean**2
    if sample.variance <= 0.3 * resolution**2 or scv < 1e-6:
        return Constant(mean)
    if sample.exact.sum() < _FEWEST:
        return Gamma(mean, rounded(scv, 2))
    slices = sample.slices(_SLICES) / mean

    def distance(family: Callable[[float, float], Distribution], scv: float) -> float:
        return float(np.abs(_unit_slices(family, scv) - slices).mean())

    # The sample's own SCV hangs on its few longest times, so its neighbours are tried too.
    tried = [(f, rounded(scv, 2)) for f, most in _FAMILIES.items() if rounded(scv, 2) <= most]
    if not tried:
        return None
    family, best = min(tried, key=lambda pair: distance(*pair))
    if scv > 0.3:
        near = {rounded(scv * 1.06**step, 2) for step in range(-4, 5)}
        near = {each for each in near if each <= _FAMILIES[family]} | {best}
        best = min(sorted(near), key=lambda each: distance(family, each))
    noise = 2 * sample.mean_error / mean + resolution / mean / 3
    if distance(family, best) > _CLOSE + noise:
        return None
    if abs(best - 1) < 0.3 and distance(Gamma, 1) <= distance(family, best) + noise / 4:
        return Exponential(mean)
    return family(mean, best)


def shape(sample: Sample, resolution: float) -> Distribution:
    """A named distribution, or else the observed times themselves."""
    return named_shape(sample, resolution) or Empirical(
        [rounded(max(time, SHORTEST)) for time in sample.slices(min(_SLICES, len(sample)))]
    )


def with_spread(distribution: Distribution, factor: float) -> Distribution:
    """The same mean, and about `factor` times the standard deviation."""
    scv = distribution.scv * factor**2
    if isinstance(distribution, Empirical):
        times = np.array(distribution.samples) / distribution.mean
        powers = [times**power for power in np.geomspace(0.3, 3, 121)]
        nearest = min(powers, key=lambda each: abs(each.var() / each.mean() ** 2 - scv))
        return Empirical(np.maximum(nearest * distribution.mean / nearest.mean(), SHORTEST))
    family = type(distribution) if isinstance(distribution, Lognormal | Weibull) else Gamma
    return family(distribution.mean, min(max(scv, 1e-8), 1e3))
