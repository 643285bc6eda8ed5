"""`tandemq batch` on one and on two Dask workers, and what a piece of work costs the others."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

import tandemq as tq
from batch_scale import run_batch
from common import print_machine, random_arrays, write_arrays

PIECES = 64


def on_cluster(source: Path, workers: int) -> tuple[float, float, float]:
    """Seconds, and the CPU seconds of the scheduler, which runs here, and of the command."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        client.run(lambda: tq.evaluate_many([]).status)
        start = time.process_time()
        usage = run_batch(source, "--scheduler", cluster.scheduler_address)
        return usage.seconds, time.process_time() - start, usage.cpu_seconds


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        write_arrays(source := Path(folder, "lines.csv"), random_arrays(1024 * PIECES))
        (one, *_), (two, scheduler, command) = (on_cluster(source, workers) for workers in (1, 2))
    print(f"\nTwo Dask workers are {one / two:.2f} times as fast as one.")
    worker, scheduler, command = (1e3 * seconds / PIECES for seconds in (one, scheduler, command))
    print(
        f"A piece of 1,024 lines takes a worker {worker:.0f} ms, the scheduler at most "
        f"{scheduler:.0f} ms and the command at most {command:.0f} ms."
    )


if __name__ == "__main__":
    main()
