"""`evaluate` on the reference plants: its errors, whether it states them rightly, and its time.

`--quick` leaves out the runs at a tolerance of 0.1%.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np

import tandemq as tq
from common import percent_off, plant_of, print_machine, print_table, reference

SEEDS = (1, 2, 3)
CASES = reference("plants")
TRUTH = np.array([case["throughput"] for case in CASES])
TRUTH_SE = np.array([case["throughput_se"] for case in CASES])


def evaluated(**options: Any) -> np.ndarray:
    """The throughput, its stated error and the CPU milliseconds, each for every plant."""
    rows = []
    for line in map(plant_of, CASES):
        start = time.process_time()
        result = tq.evaluate(line, threads=1, **options)
        seconds = time.process_time() - start
        rows.append((result.throughput, result.throughput_error or 0, 1e3 * seconds))
    return np.transpose(rows)


def default_tolerance() -> None:
    throughput, error, milliseconds = np.stack([evaluated(seed=seed) for seed in SEEDS], axis=1)
    off = percent_off(throughput, TRUTH)
    covered = np.abs(throughput - TRUTH) <= error + 2 * TRUTH_SE
    families = np.array([case["family"] for case in CASES])
    groups = {name: families == name for name in dict.fromkeys(families)} | {"all": slice(None)}
    rows = [
        (
            name,
            f"{off[:, own].mean():.3f}",
            f"{100 * covered[:, own].mean():.0f}",
            f"{np.median(milliseconds[:, own]):.1f}",
            f"{milliseconds[:, own].max():.0f}",
        )
        for name, own in groups.items()
    ]
    header = ["family", "mean error, %", "covered, %", "median ms", "longest ms"]
    goals = ("goal", "at most 0.25", "at least 90", "at most 20", "")
    print_table(f"Default `evaluate`, with {len(SEEDS)} seeds", header, [*rows, goals])


def small_tolerance() -> None:
    throughput, error, milliseconds = evaluated(tolerance=0.001)
    standard_errors = np.abs(throughput - TRUTH) / np.hypot(error / 2, TRUTH_SE)
    row = (
        f"{percent_off(throughput, TRUTH).mean():.3f}",
        f"{standard_errors.max():.1f} (goal: at most 4)",
        f"{np.median(milliseconds):.0f}",
    )
    header = ["mean error, %", "most combined standard errors off", "median ms"]
    print_table("`evaluate` with a tolerance of 0.1%", header, [row])


if __name__ == "__main__":
    print_machine()
    default_tolerance()
    if "--quick" not in sys.argv:
        small_tolerance()
