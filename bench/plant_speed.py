"""`simulate` against Cimba, on one thread and with the same models; and what a crew costs.

Our time includes the search for a warm-up, the shares of time and the intervals. Cimba's leaves out
its compilation and its set-up.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

import tandemq as tq
from common import plant_of, print_machine, print_table, reference, timed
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


def family_rows() -> Iterator[list[str]]:
    """The median over each family's reference plants, in runs of a million jobs."""

    def cost(line: tq.Line) -> float:
        runs = [timed(lambda: tq.simulate(line, jobs=1_000_000, replications=32)) for _ in range(3)]
        seconds, result = min(runs, key=lambda run: run[0])
        return 1e9 * seconds / ((result.jobs + 32 * result.warmup) * len(line))

    for family in ("assembly", "loops", "calendars"):
        cases = [case for case in reference("plants") if case["family"] == family]
        yield [family, f"{statistics.median(cost(plant_of(case)) for case in cases):.2f}"]


def with_fitter(line: tq.Line) -> tq.Line:
    """One fitter repairs the faults of all stations."""

    def stop(own: tq.Stop) -> tq.Stop:
        return own.replace(crew="Fitter") if own.name == "fault" else own

    stations = [each.replace(stops=[*map(stop, each.stops)]) for each in line]
    return line.replace(stations=stations, crews={"Fitter": 1})


def evaluated(line: tq.Line) -> tuple[float, tq.Result]:
    runs = [timed(lambda seed=seed: tq.evaluate(line, seed=seed, threads=1)) for seed in range(9)]
    return 1e3 * sum(seconds for seconds, _ in runs) / len(runs), runs[0][1]


def crew_rows() -> Iterator[list[str]]:
    for case in reference("plants"):
        line = plant_of(case)
        if case["family"] not in ("assembly", "loops") or not line[0].stops:
            continue
        (alone, _), (shared, result) = evaluated(line), evaluated(with_fitter(line))
        figures = f"{result.crews['Fitter'].load:.2f} {alone:.1f} {shared:.1f} {shared / alone:.1f}"
        yield [f"{case['family']}, {len(line)} stations", *figures.split()]


def main() -> None:
    print_machine()
    header = ["plant", "fitter's load", "without", "with", "ratio (goal: 1.5 below a load of 1/3)"]
    print_table(
        "CPU milliseconds of `evaluate`, with one fitter for all faults", header, crew_rows()
    )
    print_table("CPU nanoseconds per job and station", ["family", "ns"], family_rows())
    header = ["plant", "tandemq", "Cimba", "ratio", "goal", "jobs an hour in both"]
    rows = map(compare, PEERS, JOBS, GOALS)
    print_table("CPU nanoseconds per good job and station", header, rows)


if __name__ == "__main__":
    main()
