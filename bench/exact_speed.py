"""The exact solver against SciPy at 100,000 states, its memory at a million, and a plant."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import tandemq as tq
from common import best_time, even_line, print_machine, print_table, timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles.kanban import kanban


def with_scipy(stations: int, buffer: int, solver: str) -> float:
    """Exponential stations, assembled with whole-array steps.

    Gap g counts the jobs that station g has finished and station g + 1 has not.
    """
    top = buffer + 2
    states = np.indices((top + 1,) * (stations - 1), dtype=np.int8).reshape(stations - 1, -1)
    ones = np.ones((1, states.shape[1]), dtype=bool)
    steps = (top + 1) ** np.arange(stations - 2, -1, -1)
    # A blocked station's job counts in the gap behind it, and still takes a place in the one
    # before.
    blocked = np.vstack([states == top, ~ones])
    for g in range(stations - 3, -1, -1):
        blocked[g] = states[g] + blocked[g + 1] >= top
    valid = np.flatnonzero((states + blocked[1:] <= top).all(axis=0))
    number = np.zeros(states.shape[1], dtype=np.int32)
    number[valid] = np.arange(len(valid))
    works = (np.vstack([ones, states > 0]) & ~blocked)[:, valid]
    sources = [np.flatnonzero(row) for row in works]
    shifts = np.r_[steps, 0] - np.r_[0, steps]
    targets = [number[valid[s] + shift] for s, shift in zip(sources, shifts, strict=True)]
    entries = np.concatenate(targets), np.concatenate(sources)
    inflow = scipy.sparse.csr_array((np.ones(len(entries[0])), entries))
    out = works.sum(axis=0).astype(float)
    balance = inflow - scipy.sparse.diags_array(out)
    start = np.full(len(valid), 1 / len(valid))
    scaling = scipy.sparse.diags_array(1 / out)
    change, _ = getattr(scipy.sparse.linalg, solver)(
        balance, -balance @ start, rtol=1e-10, M=scaling
    )
    return float((start + change) @ works[-1] / (start + change).sum())


def kanban_row(cards: int, published: float, goal: float) -> tuple[object, ...]:
    line = kanban(cards)
    runs = [timed(lambda: tq.solve_exact(line)) for _ in range(5)]
    seconds, result = min(runs, key=lambda run: run[0])
    assert abs(result.throughput - published) < 1e-9
    sojourn = "simulated" if result.sojourn_error else "exact"
    return cards, f"{result.states:,}", f"{seconds:.2f}", goal, sojourn


def main() -> None:
    print_machine()
    start = time.perf_counter()
    large = tq.solve_exact(tq.Line.from_arrays([1] * 8, 1, [4, 4, 5, 5, 5, 4, 4]))
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\n{large.states:,} states take {seconds:.1f} s, and the process {peak:.0f} MB.")

    line = even_line(7, 1, 4)
    result, ours = tq.solve_exact(line), best_time(lambda: tq.solve_exact(line), 9)
    rows = [("tandemq", f"{ours:.3f}", 1, f"{result.throughput:.9f}")]
    for solver in ("bicgstab", "lgmres", "gcrotmk"):
        seconds = best_time(lambda solver=solver: with_scipy(7, 4, solver), 3)
        throughput = with_scipy(7, 4, solver)
        rows.append((solver, f"{seconds:.3f}", f"{seconds / ours:.1f}", f"{throughput:.9f}"))
    print_table(f"{result.states:,} states, with assembly", ("", "s", "ratio", "throughput"), rows)
    print_table(
        "The Kanban system of Ciardo and Tilgner",
        ("cards", "states", "CPU s", "goal", "sojourn time"),
        [kanban_row(2, 0.1738717062, 0.2), kanban_row(3, 0.2330711660, 2)],
    )


if __name__ == "__main__":
    main()
