"""`tandemq batch` on one and on two Dask workers, and what a piece of work costs the others."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from distributed import Client, LocalCluster

import tandemq as tq
from batch_scale import run_batch
from common import print_machine, random_arrays, speed_up, write_arrays

PIECES = 64


@contextmanager
def cluster_of(workers: int) -> Iterator[str]:
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **options) as cluster:
        with Client(cluster) as client:
            client.run(lambda: tq.evaluate_many([]).status)
        yield cluster.scheduler_address


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder, cluster_of(1) as one, cluster_of(2) as two:
        write_arrays(source := Path(folder, "lines.csv"), random_arrays(1024 * PIECES))
        gain = speed_up(*(partial(run_batch, source, "--scheduler", at) for at in (one, two)), 5)
        start = time.process_time()  # the schedulers run in this process
        usage = run_batch(source, "--scheduler", one)
        costs = usage.seconds, time.process_time() - start, usage.cpu_seconds
    print(f"\nTwo Dask workers are {gain} times as fast as one.")
    worker, scheduler, command = (1e3 * seconds / PIECES for seconds in costs)
    print(
        f"A piece of 1,024 lines takes a worker {worker:.0f} ms, the scheduler at most "
        f"{scheduler:.0f} ms and the command at most {command:.0f} ms."
    )


if __name__ == "__main__":
    main()
