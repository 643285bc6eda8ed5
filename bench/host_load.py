"""What a host program sees: many threads at once, memory over time, and the cost of the import."""

from __future__ import annotations

import ctypes
import operator
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import tandemq as tq
from common import even_line, print_machine, random_line, speed_up

CALLS: tuple[Callable[[tq.Line], float], ...] = (
    lambda line: tq.decompose(line).throughput,
    lambda line: tq.solve_exact(line).sojourn,
    lambda line: tq.solve_windows(line, width=2).throughput,
    lambda line: tq.simulate(line, jobs=4000, threads=2).sojourn,
    lambda line: tq.evaluate(line, tolerance=0.02).throughput,
    lambda line: tq.forecast(line, jobs=5, runs=10, threads=2).mean(),
    lambda line: tq.constant_tandem(0.5, [s.mean for s in line], line.buffer).start[0].ppf(0.9),
    lambda line: tq.evaluate_many([line, line], method="decomposition").wip[1],
)


def small_call(number: int) -> float:
    rng = np.random.default_rng(number)
    return CALLS[number % len(CALLS)](random_line(rng, rng.integers(2, 5), scv=(0.5, 3), buffer=2))


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


class HeapCounts(ctypes.Structure):
    """glibc's `struct mallinfo2`."""

    _fields_ = (
        ("before", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("between", ctypes.c_size_t * 2),
        ("allocated", ctypes.c_size_t),
        ("after", ctypes.c_size_t * 2),
    )


def allocated_megabytes() -> float:
    """Unlike the resident size, this leaves out the freed memory that each thread's heap keeps."""
    counts = ctypes.CFUNCTYPE(HeapCounts)(("mallinfo2", ctypes.CDLL(None)))()
    return float(counts.mapped + counts.allocated) / 1e6


def import_seconds(module: str) -> float:
    code = f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # as it is once installed
    return float(subprocess.check_output([sys.executable, "-c", code], env=cached))


def main() -> None:
    print_machine()
    alone, same, memory = list(map(small_call, range(20_000))), 0, []
    with ThreadPoolExecutor(8) as pool:
        # Three rounds, since each thread's allocator takes a while to reach its working size.
        for first in [*range(0, 20_000, 4000)] * 3:
            numbers = range(first, first + 4000)
            same += sum(map(operator.eq, pool.map(small_call, numbers), alone[first:]))
            memory.append((resident_megabytes(), allocated_megabytes()))
    print(f"\n{same:,} of {3 * len(alone):,} small calls from 8 threads equal those from one.")
    for kind, sizes in zip(("resident", "allocated"), zip(*memory, strict=True), strict=True):
        print(f"MB {kind} after each 4,000:", *(f"{size:.1f}" for size in sizes))

    def simulate_all(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda s: tq.simulate(even_line(), jobs=10**6, seed=s), range(16)))

    gain = speed_up(lambda: simulate_all(1), lambda: simulate_all(2))
    print(f"Simulations called from two threads run {gain} times as fast as from one.")
    imports = ("numpy", "numpy, tandemq", "tandemq; tandemq.evaluate")
    numpy, ours, used = np.min([list(map(import_seconds, imports)) for _ in range(25)], axis=0)
    print(
        f"`import tandemq` with NumPy takes {ours / numpy:.2f} times `import numpy`, and "
        f"{used / numpy:.2f} times once `evaluate` is loaded."
    )


if __name__ == "__main__":
    main()
