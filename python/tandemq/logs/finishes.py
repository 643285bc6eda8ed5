"""When the blocked parts of parallel servers were done.

Blocked parts leave in the order in which they were done. So a part's stay bounds its work from
above, and the parts before and after it bound it too. Drawing each time between its bounds and
estimating again (stochastic EM with a Gibbs sampler) converges to the likeliest distribution.
"""

from __future__ import annotations

import numpy as np

from ..model.checks import Floats
from .censored import Sample
from .records import NONE, Indices, picked

_ROUNDS = 40
_MOST_DRAWS = 3_000_000  # a long log has rounds enough with fewer


def drawn_times(
    stay: Floats, slack: Floats, began: Floats, ahead: Indices, kind: Indices
) -> tuple[Floats, Floats]:
    """Times and slacks in which only those remain bounds that no other part bounds from below.

    Args:
        stay, slack: as in `Sample.of`.
        began: when each part's work began, on a clock on which it took no other time.
        ahead: the part that left into the same buffer just before each, or NONE.
        kind: the same number for the parts whose times have one distribution.
    """
    blocked = ~np.isnan(slack)
    if not blocked.any():
        return stay, slack
    behind = np.full(len(stay), NONE)
    behind[ahead[ahead != NONE]] = np.flatnonzero(ahead != NONE)
    rng = np.random.default_rng(1)
    time, seen, rest = stay.copy(), stay.copy(), slack.copy()
    for _ in range(min(max(_MOST_DRAWS // len(stay), 15), _ROUNDS)):
        samples = {
            k: Sample.of(seen[kind == k], seen[kind == k], rest[kind == k]) for k in np.unique(kind)
        }
        # Two neighbours are never drawn at once.
        for _ in range(3):
            lot = rng.random(len(stay)) * blocked
            own = np.flatnonzero(lot > np.maximum(picked(lot, ahead, 0), picked(lot, behind, 0)))
            done = began + time
            high = np.clip(
                picked(done, behind[own], np.inf) - began[own], 0, stay[own] + slack[own]
            )
            low = np.clip(picked(done, ahead[own], -np.inf) - began[own], 0, high)
            for k, sample in samples.items():
                mine = kind[own] == k
                time[own[mine]] = sample.between(low[mine], high[mine], rng.random(mine.sum()))
            seen[own], rest[own] = np.where(low > 0, time[own], high), np.where(low > 0, np.nan, 0)
    return seen, rest
