"""The simulation of plants against Cimba, on one thread and with the same models."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from common import print_machine, print_table
from plant_peers import DAY, PEERS, Peer
from tandemq._native import kernels

REPLICATIONS, HORIZON, REPEATS = 32, 20 * DAY, 5
T = TypeVar("T")


def timed(run: Callable[[], T]) -> tuple[float, T]:
    start = time.process_time()
    result = run()
    return time.process_time() - start, result


def simulate(peer: Peer) -> tuple[np.ndarray, float]:
    """The throughput of each replication, and the services of all."""
    run = kernels.PlantSimulation(peer.line._plant, replications=REPLICATIONS)
    run.advance_to([HORIZON] * REPLICATIONS)
    tallies = run.tallies()
    jobs = np.array([each["good_jobs"] for each in tallies])
    return jobs / HORIZON, sum(each["services"].sum() for each in tallies)


def compare(peer: Peer) -> list[str]:
    peer.run(DAY, 1)  # compiles the model
    own_time = peer_time = math.inf
    for _ in range(REPEATS):
        seconds, (own, services) = timed(lambda: simulate(peer))
        own_time = min(own_time, seconds)
        seconds, theirs = timed(lambda: peer.run(HORIZON, REPLICATIONS))
        setup, _ = timed(lambda: peer.run(1, REPLICATIONS))
        peer_time = min(peer_time, seconds - setup)
    error = math.sqrt((own.var(ddof=1) + theirs.var(ddof=1)) / REPLICATIONS)
    assert abs(own.mean() - theirs.mean()) < 4 * error, peer.name
    return [
        peer.name,
        f"{1e9 * own_time / services:.1f}",
        f"{1e9 * peer_time / services:.0f}",
        f"{peer_time / own_time:.1f}",
        f"{3600 * own.mean():.2f} and {3600 * theirs.mean():.2f} (+/- {2 * 3600 * error:.2f})",
    ]


def main() -> None:
    print_machine()
    header = ["plant", "tandemq", "Cimba", "ratio", "jobs an hour in both"]
    print_table("CPU nanoseconds per job and station", header, map(compare, PEERS))


if __name__ == "__main__":
    main()
