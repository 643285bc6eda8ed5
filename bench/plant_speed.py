"""`simulate` against Cimba, on one thread and with the same models.

Our time includes the search for a warm-up, the shares of time and the intervals. Cimba's leaves out
its compilation and its set-up.
"""

from __future__ import annotations

import math

import tandemq as tq
from common import print_machine, print_table, timed
from plant_peers import DAY, PEERS, Peer

REPLICATIONS, HORIZON, REPEATS = 32, 10 * DAY, 5
JOBS = (600_000, 2_000_000, 6_000_000)  # of ours, so that all runs take about as long
GOALS = (6, 20, 60)


def compare(peer: Peer, jobs: int, goal: int) -> list[str]:
    peer.run(DAY, 1)  # compiles the model
    own_time = peer_time = setup = math.inf
    for _ in range(REPEATS):
        seconds, own = timed(lambda: tq.simulate(peer.line, jobs=jobs, replications=REPLICATIONS))
        own_time = min(own_time, seconds)
        seconds, theirs = timed(lambda: peer.run(HORIZON, REPLICATIONS))
        peer_time = min(peer_time, seconds)
        setup = min(setup, timed(lambda: peer.run(1, REPLICATIONS))[0])
    good_share = own.throughput / (own.throughput + own.scrap_rate)
    own_ns = 1e9 * own_time / ((own.jobs + own.warmup * REPLICATIONS) * good_share * len(peer.line))
    peer_ns = 1e9 * (peer_time - setup) / (theirs.sum() * HORIZON * len(peer.line))
    error = math.hypot(own.throughput_error, 2 * theirs.std(ddof=1) / math.sqrt(REPLICATIONS))
    assert abs(own.throughput - theirs.mean()) < 2 * error, peer.name
    return [
        peer.name,
        f"{own_ns:.1f}",
        f"{peer_ns:.0f}",
        f"{peer_ns / own_ns:.1f}",
        str(goal),
        f"{3600 * own.throughput:.2f} and {3600 * theirs.mean():.2f} (+/- {3600 * error:.2f})",
    ]


def main() -> None:
    print_machine()
    header = ["plant", "tandemq", "Cimba", "ratio", "goal", "jobs an hour in both"]
    rows = map(compare, PEERS, JOBS, GOALS)
    print_table("CPU nanoseconds per good job and station", header, rows)


if __name__ == "__main__":
    main()
