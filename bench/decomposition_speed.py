"""The decomposition against plain NumPy, and its growth with threads, stations and buffers."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import dense_decomposition
import tandemq as tq
from common import best_time, best_times, even_line, family, print_machine, print_table, speed_up


def batch(lines: list[tq.Line], threads: int = 1) -> Callable[[], object]:
    return partial(tq.evaluate_many, lines, method="decomposition", threads=threads)


def main() -> None:
    print_machine()
    grid, _ = family("grid800")
    # On longer lines the baseline takes minutes each, and the ratio is higher still.
    sample = [line for line in grid if len(line) <= 8][5::27]
    start = time.perf_counter()
    dense = [
        dense_decomposition.decompose([s.mean for s in line], [s.scv for s in line], line.buffer)
        for line in sample
    ]
    baseline = time.perf_counter() - start
    ours = tq.evaluate_many(sample, method="decomposition")
    gap = np.abs(ours.throughput / [row[0] for row in dense] - 1).max()
    rows = [
        (f"{len(sample)} grid lines, dense NumPy", f"{baseline:.1f} s", "1"),
        (
            "the same, `evaluate_many`",
            f"{1e3 * (t := best_time(batch(sample))):.1f} ms",
            f"{baseline / t:,.0f}",
        ),
        ("800 grid lines, one thread", f"{best_time(batch(grid)):.2f} s", "1"),
        ("the same, two threads", "", speed_up(batch(grid), batch(grid, threads=2))),
    ]
    print_table(f"Speed (throughputs agree to {gap:.0e})", ("job", "time", "speed-up"), rows)

    rows = []
    for sizes in (
        [(n, 3) for n in (8, 80)],
        [(n, 3) for n in (100, 1000)],
        [(8, 100), (8, 10_000)],
    ):
        times = best_times(
            *(partial(tq.decompose, even_line(n, 2, b)) for n, b in sizes), repeats=50
        )
        rows += [
            (n, b, f"{1e3 * t:.2f} ms", f"{t / times[0]:.1f}")
            for (n, b), t in zip(sizes, times, strict=True)
        ]
    print_table("Equal stations with SCV 2", ("stations", "buffers", "time", "ratio"), rows)

    solvers = ("auto", "level-reduction", "doubling", "matrix-geometric")
    rows = []
    for buffer in (3, 10, 30, 100, 10_000):
        runs = (partial(tq.decompose, even_line(4, 2, buffer), solver=s) for s in solvers)
        rows.append((buffer, *(f"{1e3 * t:.2f}" for t in best_times(*runs, repeats=20))))
    print_table("Milliseconds by solver, 4 stations", ("buffers", *solvers), rows)


if __name__ == "__main__":
    main()
