"""Random plants that mix all features: none may crash, hang, or give a figure that cannot be."""

from __future__ import annotations

import argparse
import collections
import sys
import time
from pathlib import Path

import numpy as np

import tandemq as tq
from common import print_machine, print_table
from tandemq._native import kernels

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from random_plants import random_plant

HORIZON = 300.0


def outcome(seed: int) -> str:
    line = random_plant(seed)
    try:
        run = kernels.PlantSimulation(line._plant, seed=seed)
        run.advance_to([HORIZON])
    except tq.DeadlockError:
        services = kernels.trace(line._plant, 4 * HORIZON, seed=seed)["services"]
        started_later = set(services["station"][services["start"] > HORIZON])
        assert len(started_later) < len(line), f"plant {seed} is not locked up"
        return "locks up in the run"
    (tallies,) = run.tallies()
    figures = np.hstack([np.ravel(value) for name, value in tallies.items() if name != "stops"])
    assert np.isfinite(figures).all(), f"plant {seed}"
    assert min(tallies["time"].min(), tallies["wip"], *tallies["content"]) >= 0, f"plant {seed}"
    servers = np.array([station.servers for station in line])
    assert np.allclose(tallies["time"].sum(axis=1), HORIZON * servers), f"plant {seed}"
    try:
        warnings = kernels.check_for_deadlock(line._plant)
    except tq.DeadlockError:
        return "would lock up later"
    try:
        kernels.forecast_plant(line._plant, 1, orders=[(0, 3)], seed=seed)
    except tq.DeadlockError:
        return "locks up in a forecast"
    return "runs, with a warning of a rare lock-up" if warnings else "runs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=20_000)
    counts: collections.Counter[str] = collections.Counter()
    slowest = 0.0
    for seed in range(parser.parse_args().plants):
        start = time.process_time()
        counts[outcome(seed)] += 1
        slowest = max(slowest, time.process_time() - start)
    print_machine()
    print_table("Random plants", ["outcome", "plants"], counts.most_common())
    print(f"\nNone failed. The slowest took {slowest:.2f} s.")


if __name__ == "__main__":
    main()
