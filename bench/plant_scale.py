"""How the CPU time and memory of a simulation grow with a plant's speed, its size and the run."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import tandemq as tq
from common import bottling_line, print_machine, print_table
from tandemq._native import kernels

HOUR, DAY = 3600, 86400


def even_line(stations: int) -> tq.Line:
    means = np.random.default_rng(1).uniform(0.9, 1.1, stations)
    return tq.Line.from_arrays(means, scv=0.5, buffer=3)


def large_plant(crew: str | None, stations: int = 200, products: int = 50) -> tq.Line:
    """Two shifts on the working days of a year. Every tenth station works only the early one."""
    rng = np.random.default_rng(1)
    days = [day * DAY for day in range(364) if day % 7 < 5 and day % 45 != 3]
    early = [(day + 6 * HOUR, day + 14 * HOUR) for day in days]
    late = [(day + 14.5 * HOUR, day + 22.5 * HOUR) for day in days]
    short_day = tq.Calendar(364 * DAY, early)
    names = [f"P{p}" for p in range(products)]
    return tq.Line(
        [
            tq.Station(
                f"S{i}",
                dict(zip(names, rng.uniform(800, 1000, products), strict=True)),
                scv=0.2,
                buffer=5 if i else None,
                changeover=600,
                stops=[tq.Stop("Fault", 50 * HOUR, HOUR, crew=crew)],
                calendar=short_day if i % 10 == 5 else None,
            )
            for i in range(stations)
        ],
        sequence=[(name, 10) for name in names],
        calendar=tq.Calendar(364 * DAY, sorted(early + late)),
        crews={crew: 4} if crew else None,
    )


def cpu_time(run: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(run, timer=time.process_time, repeat=repeats, number=1))


def with_memory(run: Callable[[], object], repeats: int) -> tuple[float, float]:
    seconds = cpu_time(run, repeats)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def bottling(speed: int, call: str) -> tuple[float, float]:
    line = bottling_line(speed)
    options = {"horizon": 8 * HOUR} if call == "forecast" else {}
    return with_memory(partial(getattr(tq, call), line, **options), 3)


def large(crew: str | None, days: float) -> tuple[float, float]:
    """The kernel alone, since `simulate` runs a calendar for whole periods however few the jobs."""
    run = kernels.PlantSimulation(large_plant(crew)._plant, replications=32)
    return with_memory(partial(run.advance_to, [days * DAY] * 32), 1)


def large_simulation() -> tuple[float, float]:
    return with_memory(partial(tq.simulate, large_plant(None), jobs=60_000), 1)


def alone(task: Callable[..., tuple[float, float]], *arguments: object) -> str:
    """In a process of its own, so that the peak memory is this task's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, megabytes = pool.submit(task, *arguments).result()
    return f"{1e3 * seconds:,.1f} ms, {megabytes:.0f} MB"


def main() -> None:
    print_machine()
    goals = {"evaluate": "10 ms", "forecast": "1 s, 150 MB"}
    rows = [
        (call, alone(bottling, 1, call), alone(bottling, 10, call), goal)
        for call, goal in goals.items()
    ]
    header = ["call", "as it is", "10 times as fast", "goal, and twice that"]
    print_table("The bottling line; the forecast is for 8 hours", header, rows)

    rows = [
        (name, alone(large, crew, 36.4), alone(large, crew, 364))
        for name, crew in (("lanes", None), ("events, for a crew", "Fitters"))
    ]
    header = ["kernel", "32 runs of 36 days", "of 364 days"]
    print_table("200 stations, 50 products and a year's calendar (goal: 200 MB)", header, rows)
    if "--quick" not in sys.argv:
        print(f"\n`simulate(jobs=60_000)` on the first of them: {alone(large_simulation)}")

    # This comes last, because a new process starts with the peak memory of its parent.
    sizes = (100, 1000, 3000, 10_000)
    times = [cpu_time(partial(tq.forecast, even_line(n), jobs=100, runs=16), 3) for n in sizes]
    rows = [(n, f"{1e3 * t:.1f}", f"{1e6 * t / n:.1f}") for n, t in zip(sizes, times, strict=True)]
    print_table("`forecast(jobs=100, runs=16)`", ["stations", "ms", "µs a station"], rows)


if __name__ == "__main__":
    main()
