"""Draws from a distribution, by the simulator's own sampler."""

from __future__ import annotations

from .._native import kernels
from ..model.checks import Floats
from ..model.distributions import Distribution
from .kernel_input import kernel_time


def draws(distribution: Distribution, count: int, seed: int = 1) -> Floats:
    return kernels.sample(kernel_time(distribution), seed, count)
