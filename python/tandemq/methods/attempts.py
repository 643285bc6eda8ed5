"""The ways in which the decomposition seeks its fixed point, in the order in which it tries them.

The first serves nearly every line. On long lines with several near bottlenecks no one way always
converges, but they fail on different lines.
"""

from __future__ import annotations

from typing import NamedTuple

# As in decomposition.hpp.
AROUND_BOTTLENECK, UNBLOCKED, GIVEN, MARCHING = range(4)
NEWTON, PLAIN, RELAYED = range(3)


class Attempt(NamedTuple):
    """One run of the iteration. Most fields are the `Options` of decomposition.hpp.

    With `eased`, it first solves a row of easier lines, each from the solution of the one before.
    In these that field ("buffer" or "scv") is held below each of the `caps` in turn.
    """

    start: int
    sweeps: int
    damping: float = 0.0
    max_move: float = 0.5
    scheme: int = NEWTON
    max_correction: float = 1e9
    eased: str = ""
    caps: tuple[int, ...] = ()


SWEEPS_PER_CAP, ROUGH_RESIDUAL = 15, 1e-3
_DOUBLINGS = tuple(2**k for k in range(10))

WARM = (Attempt(GIVEN, 12),)
BY_NEWTON = (
    Attempt(AROUND_BOTTLENECK, 16, 1e-3),
    Attempt(AROUND_BOTTLENECK, 70, 0.1, 4.0, max_correction=0.15),
    Attempt(MARCHING, 35, 0.01, 20.0, RELAYED),
    Attempt(MARCHING, 50, 0.03, 4.0, max_correction=0.1),
    Attempt(AROUND_BOTTLENECK, 45, 1.0, 4.0),
    Attempt(AROUND_BOTTLENECK, 40, 0.01, 1.5, eased="buffer", caps=(0, *_DOUBLINGS)),
    Attempt(MARCHING, 50, 1.0, 20.0),
    Attempt(AROUND_BOTTLENECK, 40, 0.01, 1.5, eased="scv", caps=_DOUBLINGS[:6]),
    Attempt(MARCHING, 70, 0.1, 1.5),
    Attempt(AROUND_BOTTLENECK, 50, 1.0, 4.0, RELAYED),
    Attempt(AROUND_BOTTLENECK, 70, 0.01, 2.0, max_correction=0.07),
)
ALL = (
    *BY_NEWTON,
    Attempt(UNBLOCKED, 200, scheme=PLAIN),
    Attempt(GIVEN, 30, 1e-3),
    Attempt(UNBLOCKED, 100_000, scheme=PLAIN),
)
# From the solution with fewer phases.
REFINING = (
    Attempt(GIVEN, 15, 1e-3),
    Attempt(GIVEN, 40, 0.1, 4.0, max_correction=0.15),
    *BY_NEWTON[1:5],
)
