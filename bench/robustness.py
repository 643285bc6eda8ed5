"""Every method on wild lines: each must give a sound result or a clear refusal.

Takes the number of decompositions, which may be 0.
"""

from __future__ import annotations

import math
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import tandemq as tq
from common import print_table

# The analytic methods have no time limit, so theirs is one on states.
METHODS: dict[str, Callable[[tq.Line], tq.Result]] = {
    "decompose": tq.decompose,
    "solve_exact": partial(tq.solve_exact, max_states=100_000),
    "solve_windows": partial(tq.solve_windows, max_states=100_000),
    "simulate": partial(tq.simulate, tolerance=0.005, time_limit=0.3),
    "evaluate": partial(tq.evaluate, time_limit=0.3),
    "evaluate, deterministic": partial(tq.evaluate, deterministic=True, time_limit=0.3),
}


def wild_line(seed: int) -> tq.Line:
    """1 to 200 stations, SCVs of 0 to 50, buffers of 0 to 1,000, and means up to 1e6 apart.

    One line in ten has over 20 stations, and one in twenty SCVs below 0.3. Those take most of the
    time.
    """
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float, count: int | None = None) -> np.ndarray:
        return np.exp(rng.uniform(math.log(low), math.log(high), count))

    count = int(spread(21, 201)) if rng.random() < 0.1 else int(rng.integers(1, 21))
    mean = spread(1, 10 ** rng.choice([0.01, 0.1, 0.3, 1, 6]), count)
    scv = spread(rng.choice([0.05, 0.3, 1], p=[0.025, 0.325, 0.65]), rng.choice([1, 5, 50]), count)
    scv *= rng.random(count) >= rng.choice([0, 0.1], p=[0.975, 0.025])
    buffer = spread(1, rng.choice([4, 20, 1002]), count - 1).astype(int) - 1
    return tq.Line.from_arrays(mean * spread(1e-3, 1e3), scv, buffer)


def outcome(method: str, seed: int) -> tuple[str, float]:
    line, start = wild_line(seed), time.perf_counter()
    try:
        result = METHODS[method](line)
    except tq.TandemqError:
        return "refused", time.perf_counter() - start
    seconds = time.perf_counter() - start
    errors = (result.throughput_error or 0, result.sojourn_error or 0)
    shares = np.array([result.busy, result.blocked, result.starved, result.down])
    figures = np.r_[result.throughput, result.sojourn, result.wip, errors, result.buffer_level]
    ceiling = min(station.rate for station in line) * (1 + 1e-12) + errors[0]
    sound = np.isfinite(figures).all() and figures.min() >= 0 and 0 < result.throughput <= ceiling
    if not (sound and np.allclose(shares.sum(axis=0), 1) and (result.converged or result.warnings)):
        return f"unsound (seed {seed})", seconds
    return "converged" if result.converged else "said not converged", seconds


def main() -> None:
    decompositions = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for method in METHODS if decompositions else list(METHODS)[1:]:
            seeds = range(decompositions if method == "decompose" else 200)
            kinds, seconds = zip(
                *pool.map(partial(outcome, method), seeds, chunksize=5), strict=True
            )
            counts = ", ".join(f"{count:,} {kind}" for kind, count in Counter(kinds).most_common())
            rows.append((method, counts, f"{np.median(seconds):.3f}", f"{max(seconds):.1f}"))
    print_table("Wild lines", ("method", "outcomes", "median s", "most s"), rows)


if __name__ == "__main__":
    main()
