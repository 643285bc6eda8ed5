"""Draws from a distribution, by the simulator's own sampler."""

from __future__ import annotations

from .._native import kernels
from ..model.checks import Floats
from ..model.distributions import Distribution
from ..model.line import Line
from ..model.station import Station


def draws(distribution: Distribution, count: int, seed: int = 1) -> Floats:
    return kernels.sample(Line([Station("Draws", distribution)])._plant, seed, count)
