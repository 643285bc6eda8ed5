"""`tandemq batch` on a million lines beside `evaluate_many`. Takes an optional count."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import tandemq as tq
from common import print_machine, print_table, random_arrays, write_arrays

# A child's own peak, which the resource counters would mix with that of its parent.
_MEASURED = (
    "import sys, tandemq.cli; status = tandemq.cli.main(sys.argv[1:]); "
    "print(*(l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l)); sys.exit(status)"
)


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def run_batch(source: Path, *flags: str) -> Usage:
    command = ["batch", str(source), "-o", f"{source}.out", "--force", "--method=decomposition"]
    start, cpu = time.perf_counter(), sum(os.times()[2:4])
    printed = subprocess.check_output([sys.executable, "-c", _MEASURED, *command, *flags])
    seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - cpu
    return Usage(seconds, cpu, int(printed.split()[-1]) / 1000)


def main() -> None:
    print_machine()
    many = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    few = random_arrays(many // 10)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_arrays(small, few)
        write_arrays(large, random_arrays(many))
        start = time.process_time()
        tq.evaluate_many(**few, method="decomposition")
        library = time.process_time() - start
        rows = [(f"`evaluate_many`, {many // 10:,} lines", f"{library:.0f}", "", "100%")]
        for count, source in ((many // 10, small), (many, large)):
            _, seconds, peak = run_batch(source)
            rate = count / seconds / (many // 10 / library)
            rows.append((f"`batch`, {count:,}", f"{seconds:.0f}", f"{peak:.0f}", f"{rate:.0%}"))
        print_table("Lines of 8 stations by decomposition", ("job", "CPU s", "MB", "rate"), rows)


if __name__ == "__main__":
    main()
