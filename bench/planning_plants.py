"""Time and memory of `bottlenecks` and `allocate_buffers` on plants, fast lines and long lines.

Each call runs in a process of its own, so that the peak of memory is that call's.
"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import tandemq as tq
from common import best_time, bottling_line, print_machine, print_table, speed_up
from tandemq.planning.buffers import present_places

EXAMPLES = Path(__file__).parents[1] / "examples"
FILES = ("body_shop.xlsx", "bottling.xlsx", "cell.xlsx", "gearbox.csv", "pumps.csv")
CALLS = ("bottlenecks", "allocate_buffers")


def uneven_line(stations: int) -> tq.Line:
    return tq.Line.from_arrays(np.random.default_rng(1).uniform(0.9, 1.1, stations), 0.5, 3)


# How to make each plant, and the goal.
CASES: dict[str, tuple[Callable[[], tq.Line], str]] = {
    "bottling line": (bottling_line, "1 s, 150 MB"),
    "the same, 10 times as fast": (partial(bottling_line, 10), "twice the row above"),
    **{name: (partial(tq.read_line, EXAMPLES / name), "2 s") for name in FILES},
    "10 stations": (partial(uneven_line, 10), ""),
    "100 stations": (partial(uneven_line, 100), "2 s, 150 MB"),
}


def planning(call: str, line: tq.Line, threads: int = 1) -> Callable[[], object]:
    """The plan is for the present places."""
    total = {} if call == "bottlenecks" else {"total": int(present_places(line))}
    return partial(getattr(tq, call), line, threads=threads, **total)


def measured(case: str, call: str, repeats: int) -> str:
    run = planning(call, CASES[case][0]())
    seconds = min(timeit.repeat(run, timer=time.process_time, repeat=repeats, number=1))
    return f"{seconds:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def main() -> None:
    quick = "--quick" in sys.argv
    print_machine()
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        rows = [
            (
                case,
                *(pool.submit(measured, case, c, 1 if quick else 3).result() for c in CALLS),
                goal,
            )
            for case, (_, goal) in CASES.items()
        ]
    print_table("CPU time on one thread", ("plant", *CALLS, "goal"), rows)
    longest = uneven_line(1000)
    limited = (partial(planning(call, longest), time_limit=2) for call in CALLS)
    row = [f"{best_time(run, 1):.1f} s" for run in limited]
    print_table("1,000 stations with a time limit of 2 s", CALLS, [row])
    rows = []
    for name in FILES:
        line = CASES[name][0]()
        pairs = ((planning(call, line), planning(call, line, 2)) for call in CALLS)
        rows.append((name, *(speed_up(*pair, repeats=1 if quick else 5) for pair in pairs)))
    print_table("Two threads against one (goal: 1.7)", ("plant", *CALLS), rows)


if __name__ == "__main__":
    main()
