"""The options that all simulations share."""

from __future__ import annotations

from ...model import checks

DEFAULT_SEED = 1
DEFAULT_TOLERANCE = 0.005


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return DEFAULT_SEED
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**64:
        raise checks.refuse("seed", seed, "a whole number from 0 to 2**64 - 1")
    return int(seed)
