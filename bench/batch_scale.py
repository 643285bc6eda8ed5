"""`tandemq batch` on a million lines, and on one and two Dask workers. Takes an optional count."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import tandemq as tq
from common import best_time, print_machine, print_table, random_arrays, write_arrays

# A child's own peak, which the resource counters would mix with that of its parent.
_MEASURED = (
    "import sys, tandemq.cli; status = tandemq.cli.main(sys.argv[1:]); "
    "print(*(l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l)); sys.exit(status)"
)


def run_batch(source: Path, *flags: str) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    command = ["batch", str(source), "-o", f"{source}.out", "--force", "--method=decomposition"]
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _MEASURED, *command, *flags])
    return time.perf_counter() - start, int(printed.split()[-1]) / 1000


def on_cluster(source: Path, workers: int) -> tuple[float, float]:
    """Seconds, and the scheduler's CPU seconds, which runs in this process."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        client.run(lambda: tq.__version__)
        start = time.process_time()
        seconds, _ = run_batch(source, "--scheduler", cluster.scheduler_address)
        return seconds, time.process_time() - start


def main() -> None:
    print_machine()
    many = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    few = random_arrays(many // 10)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_arrays(small, few)
        write_arrays(large, random_arrays(many))
        library = best_time(lambda: tq.evaluate_many(**few, method="decomposition"), 1)
        rows = [(f"`evaluate_many`, {many // 10:,} lines", f"{library:.0f}", "", "100%")]
        for count, source in ((many // 10, small), (many, large)):
            seconds, peak = run_batch(source)
            rate = count / seconds / (many // 10 / library)
            rows.append((f"`batch`, {count:,}", f"{seconds:.0f}", f"{peak:.0f}", f"{rate:.0%}"))
        print_table("Lines of 8 stations by decomposition", ("job", "s", "MB", "rate"), rows)
        (one, _), (two, scheduler) = (on_cluster(small, workers) for workers in (1, 2))
    pieces = many // 10 / 1024
    print(f"\nTwo Dask workers are {one / two:.2f} times as fast as one.")
    print(
        f"A piece of 1,024 lines takes a worker {1e3 * one / pieces:.0f} ms, and the scheduler at "
        f"most {1e3 * scheduler / pieces:.0f} ms."
    )


if __name__ == "__main__":
    main()
