"""The report's time against that of the calls that it makes, its memory, and its time limit."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import print_machine, print_table

# A process of its own for each case, so that the peak of memory is that case's.
MEASURE = """
import resource, sys, time
import numpy as np
import tandemq as tq
from tandemq.report.runs import Runs

stations, limit = int(sys.argv[1]), float(sys.argv[2]) or None
line = tq.Line.from_arrays(np.random.default_rng(1).uniform(0.9, 1.1, stations), 0.5, 3)
parts, required = [], Runs.required

def timed(call):
    def wrapper(*given, **named):
        start = time.perf_counter()
        try:
            return call(*given, **named)
        finally:
            parts.append(time.perf_counter() - start)
    return wrapper

Runs.required, tq.report.study.evaluate = timed(required), timed(tq.evaluate)
start = time.perf_counter()
page = tq.html_report(line, time_limit=limit)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.perf_counter() - start, sum(parts), peak, len(page) / 1000)
"""


def row(stations: int, limit: float) -> tuple[str, ...]:
    command = [sys.executable, "-c", MEASURE, str(stations), str(limit)]
    whole, parts, peak, size = map(float, subprocess.check_output(command).split())
    figures = f"{whole:.2f}", f"{whole - parts:.2f}", f"{peak:.0f}", f"{size:.0f}"
    return f"{stations:,}", f"{limit:g}" if limit else "none", *figures


def body_shop() -> tuple[str]:
    """The whole command, from the start of Python."""
    path = Path(__file__).resolve().parents[1] / "examples/body_shop.xlsx"
    before = sum(os.times()[2:4])
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tandemq", "report", str(path)]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return (f"{sum(os.times()[2:4]) - before:.1f}",)


def main() -> None:
    print_machine()
    header = ("stations", "time limit, s", "s", "s beyond its parts", "MB", "kB of the page")
    cases = ((10, 0), (100, 0), (100, 2), (1000, 2))
    print_table("The report on a series", header, [row(*case) for case in cases])
    print_table("The report of the body shop", ("CPU s",), [body_shop()])


if __name__ == "__main__":
    main()
