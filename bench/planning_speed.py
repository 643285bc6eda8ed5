"""The buffer search against `evaluate` and simpler searches; `compare` against separate runs."""

from __future__ import annotations

import math
import time

import numpy as np

import tandemq as tq
from common import best_time, even_line, print_machine, print_table, random_line

PLACES = 100


def lines() -> dict[str, tq.Line]:
    rng = np.random.default_rng(20)
    return {
        "equal, SCV 1": even_line(20, 1, 5),
        "equal, SCV 0.2": even_line(20, 0.2, 5),
        "uneven": random_line(rng, 20).replace(buffer=5),
        "very uneven": random_line(rng, 20, spread=0.4).replace(buffer=5),
        "breakdowns": random_line(rng, 20, scv=(0.01, 0.1), spread=0.1, fails=True).replace(
            buffer=5
        ),
    }


def greedy(line: tq.Line) -> tq.Line:
    """One place at a time where it gains most, on common random numbers."""
    line = line.replace(buffer=0)
    for _ in range(PLACES):
        larger = [line.replace_station(i + 1, buffer=b + 1) for i, b in enumerate(line.buffer)]
        gains = [row.throughput for row in tq.compare(line, larger, jobs=200_000, threads=2)]
        line = larger[int(np.argmax(gains))]
    return line


def allocation_row(name: str, line: tq.Line) -> tuple[str, ...]:
    start = time.perf_counter()
    plan = tq.allocate_buffers(line, total=PLACES)
    seconds = time.perf_counter() - start
    unit = np.median([best_time(lambda s=s: tq.evaluate(plan.line, seed=s), 2) for s in range(9)])
    even = line.replace(buffer=np.diff(np.linspace(0, PLACES, len(line)).round()))
    rivals = tq.compare(plan.line, even, greedy(line), tolerance=0.0002, seed=99, threads=2)
    leads = (f"{-100 * row.throughput / rivals.base.throughput:+.2f}" for row in rivals)
    return name, f"{seconds:.2f}", f"{seconds / unit:.0f}", *leads


def saving_of_pairing(line: tq.Line, station: int) -> float:
    """Separate runs need this many times the jobs for the same interval on one more place."""
    larger, jobs = line.replace_station(station, buffer=line[station].buffer + 1), 2_000_000
    paired = tq.compare(line, larger, jobs=jobs)[0].throughput_error
    apart = (tq.simulate(v, jobs=jobs, seed=s) for s, v in enumerate((line, larger), 2))
    return (math.hypot(*(result.throughput_error for result in apart)) / paired) ** 2


def main() -> None:
    print_machine()
    header = ("line", "s", "`evaluate` calls", "% above an even split", "% above greedy")
    rows = [allocation_row(name, line) for name, line in lines().items()]
    print_table(f"20 stations and {PLACES} places, with the curve", header, rows)
    cases = {"8 stations, SCV 2, buffers of 3": even_line(), **lines()}
    rows = [
        (name, f"{saving_of_pairing(line, len(line) // 2):.0f}") for name, line in cases.items()
    ]
    print_table("One more place in the middle", ("line", "times fewer jobs"), rows)


if __name__ == "__main__":
    main()
