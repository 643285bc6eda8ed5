"""Whether the stated errors hold on lines that keep many jobs in step, and with rare stops.

Steady lines have SCVs of 0 to 0.1, up to 500 servers and transits of up to 1,000 cycles. Each is
set beside a very long run on other random numbers. Rare stops are set beside the formula of
Pollaczek and Khinchine, in runs of at most a second.
"""

from __future__ import annotations

import math
import sys

import numpy as np

import tandemq as tq

FIGURES = ("throughput", "sojourn")


def steady_line(seed: int) -> tq.Line:
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 6))

    def up_to(most: int, chance: float) -> int:
        return int(most ** rng.random() + 0.5) if rng.random() < chance else 0

    stations = []
    for i in range(count):
        servers, transit = max(up_to(500, 0.4), 1), up_to(1000, 0.3) if i else 0
        stations.append(
            tq.Station(
                f"S{i}",
                servers * rng.uniform(0.7, 1.3),
                scv=rng.choice([0, 0.001, 0.01, rng.uniform(0, 0.1)]),
                servers=servers,
                transit=transit,
                buffer=int(transit * rng.uniform(0.2, 1.5) + rng.integers(0, 10)) if i else None,
            )
        )
    held = sum(s.servers + s.transit for s in stations)
    limit = max(int(held * rng.uniform(0.5, 1.2)), 1) if rng.random() < 0.15 else None
    return tq.Line(stations, wip_limit=limit)


def bound(line: tq.Line) -> float:
    """No station, conveyor or set of cards passes more jobs than this."""
    rates = [s.servers / s.mean for s in line]
    rates += [((s.buffer or 0) + s.servers) / (s.transit + s.mean) for s in line]
    return min(*rates, (line.wip_limit or math.inf) / sum(s.mean + s.transit for s in line))


def long_run(line: tq.Line, seed: int) -> tq.Result:
    """Ten times the jobs of a default run and four times its warm-up, and never few of either."""
    usual = tq.simulate(line, seed=seed)
    jobs, warmup = max(10 * usual.jobs, 4_000_000), max(4 * usual.warmup, 100_000)
    return tq.simulate(line, jobs=jobs, warmup=warmup, replications=32, seed=10**6 + seed)


def steady(count: int) -> None:
    held, silent, warned, beyond = dict.fromkeys(FIGURES, 0), [], 0, 0
    for seed in range(count):
        line = steady_line(seed)
        found = tq.evaluate(line, seed=seed)
        truth = long_run(line, seed)
        for figure in FIGURES:
            value, right = getattr(found, figure), getattr(truth, figure)
            reach = math.hypot(*(getattr(each, f"{figure}_error") for each in (found, truth)))
            held[figure] += abs(value - right) <= reach
            if abs(value / right - 1) > 0.01 and not found.warnings:
                silent.append((seed, figure, value, right))
        warned += bool(found.warnings)
        beyond += found.throughput > bound(line) * (1 + 1e-9)
    for figure in FIGURES:
        print(f"{figure} within its error: {held[figure]} of {count}")
    print(f"with a warning: {warned}; above a bound: {beyond}")
    print(f"more than 1% off without a warning: {len(silent)}", *silent)


def rare_stops(seeds: int) -> None:
    print("jobs between stops, repair time: held, warned of the station, neither")
    for between, repair in [(10.0**k, r * 10 ** (k / 2)) for k in range(2, 8) for r in (0.1, 0.63)]:
        station = tq.Station("A", 1, scv=0.1, mtbf=between, mttr=repair)
        line = tq.Line([station], arrivals=tq.Exponential(2))
        mean = 1 + repair / between
        truth = mean + (1.1 * mean**2 + 2 * repair**2 / between) / 2 / (2 - mean)
        runs = [
            tq.simulate(line, seed=seed, tolerance=0.005, time_limit=1) for seed in range(seeds)
        ]
        held = np.array([abs(run.sojourn - truth) <= run.sojourn_error for run in runs])
        warned = np.array(["station 'A'" in " ".join(run.warnings) for run in runs])
        print(f"{between:.0e} {repair:7.1f}: {held.sum()} {warned.sum()} {(~held & ~warned).sum()}")


if __name__ == "__main__":
    steady(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
    rare_stops(20)
