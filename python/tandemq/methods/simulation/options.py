"""The options that all simulations share."""

from __future__ import annotations

from dataclasses import dataclass

from ...model import checks
from ..watch import Watch

DEFAULT_SEED = 1
DEFAULT_TOLERANCE = 0.005
TOLERANCE, JOBS = checks.OPTIONS["tolerance"], checks.OPTIONS["jobs"]
# Without a number of jobs or a time limit, a tolerance is given up after this much work.
MOST_NANOSECONDS = 2e11


def checked_seed(seed: int | None) -> int:
    if seed is None:
        return DEFAULT_SEED
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**64:
        raise checks.refuse("seed", seed, "a whole number from 0 to 2**64 - 1")
    return int(seed)


@dataclass(frozen=True)
class RunOptions:
    """With neither `jobs` nor `tolerance`, a run lasts until its time limit."""

    jobs: int | None = None
    tolerance: float | None = None
    seed: int = DEFAULT_SEED
    threads: int = 1


def cut_short(watch: Watch, reached: float, goal: str) -> str:
    cause = "The time limit" if watch.mostly_used() else "The limit on work"
    return f"{cause} ended the run at an error of {100 * reached:.2g}%, short of {goal}."
