"""`evaluate_many(changes=)` against separate evaluations, and `select_best` at scale.

Takes an optional number of designs for each plant.
"""

from __future__ import annotations

import math
import resource
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

import tandemq as tq
from common import plant_of, print_machine, print_table, reference, speed_up
from tandemq.model.designs import Designs

T = TypeVar("T")
CHECKED = 3  # designs of each plant, against a long run of their own


def changes_of(
    line: tq.Line, count: int, seed: int = 0, places: int = 7, share: float = 0.1
) -> dict[str, np.ndarray]:
    """Each limited buffer varies by up to so many places, and each cycle time by up to a share."""
    rng, changes = np.random.default_rng(seed), {}
    for link in line.links or ():
        if not link.carriers and link.buffer < math.inf:
            sizes = link.buffer + rng.integers(-places, places + 1, count)
            changes[f"{link.name}.buffer"] = np.maximum(sizes, 0)
    for station in line.stations:
        factor = rng.uniform(1 - share, 1 + share, count)
        if isinstance(station.service, Mapping):
            for product, service in station.service.items():
                changes[f"{station.name}.{product}.mean"] = service.mean * factor
        else:
            changes[f"{station.name}.mean"] = station.mean * factor
    return changes


def design_of(line: tq.Line, changes: Mapping[str, Any], row: int) -> tq.Line:
    return Designs.of(line, changes)[row]


def cpu_seconds(call: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    start = time.process_time()
    answer = call(*arguments, **options)
    return time.process_time() - start, answer


def one_plant(
    case: dict[str, Any], seed: int, count: int, places: int, share: float
) -> list[float]:
    """Seconds for a design and for its own evaluation, and the shares of the errors that hold."""
    line = plant_of(case)
    changes = changes_of(line, count, seed, places, share)
    together, batch = cpu_seconds(
        tq.evaluate_many, line, changes=changes, tolerance=0.02, seed=seed
    )
    rows = np.flatnonzero(batch.ok)[:CHECKED]
    alone, holding = [], []
    for row in rows.tolist():
        design, found = design_of(line, changes, row), batch[row]
        alone.append(cpu_seconds(tq.evaluate, design, tolerance=0.02)[0])
        truth = tq.simulate(design, jobs=400_000, seed=1000 + seed)
        holding.append(
            [
                abs(found.throughput - truth.throughput) <= found.throughput_error,
                abs(found.sojourn - truth.sojourn) <= found.sojourn_error,
            ]
        )
    return [together / batch.ok.sum(), float(np.mean(alone)), *np.mean(holding, axis=0)]


def evaluation(count: int) -> None:
    rows = []
    for places, share in ((7, 0.1), (1, 0.01)):
        cases = enumerate(reference("plants"))
        found = np.array([one_plant(case, seed, count, places, share) for seed, case in cases])
        each, alone = 1e3 * np.median(found[:, :2], axis=0)
        rows.append(
            [
                f"{places} places, {share:.0%}",
                f"{each:.2f} ms",
                f"{alone:.1f} ms",
                f"{np.median(found[:, 1] / found[:, 0]):.1f}",
                *(f"{holding:.0%}" for holding in found[:, 2:].mean(axis=0)),
            ]
        )
    header = ["changes", "a design", "`evaluate`", "ratio", "throughputs hold", "sojourns hold"]
    print_table(f"{count} designs of each plant at tolerance=0.02, medians", header, rows)


def selection() -> None:
    rows = []
    for case in reference("plants"):
        if case["family"] != "loops":
            continue
        line = plant_of(case)
        few, many = (
            cpu_seconds(tq.select_best, line, changes=changes_of(line, count))[0]
            for count in (1000, 10_000)
        )
        stops = sum(len(station.stops) for station in line.stations)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        rows.append([len(line), stops, f"{many:.1f} s", f"{many / few:.1f}", f"{peak:.0f} MB"])
    header = ["stations", "stops", "10,000 designs", "over 1,000", "peak so far"]
    print_table("`select_best` on the pallet loops", header, rows)


def correctness() -> None:
    stations = [tq.Station(name, 1, scv=1) for name in "ABCD"]
    links = [*(tq.Link(a, b, buffer=2) for a, b in pairwise("ABCD")), tq.Link("D", "A", carriers=7)]
    line, rows = tq.Line(stations, links=links), []
    for count, share in ((30, 0.1), (300, 0.02)):
        changes = changes_of(line, count, places=1, share=share)
        exact = tq.evaluate_many(line, changes=changes, method="exact")
        goals = {"throughput": exact.throughput, "profit": 10 * exact.throughput - 0.3 * exact.wip}
        for goal, scores in goals.items():
            money = {"margin": 10, "holding_cost": 0.3} if goal == "profit" else {}
            choose = partial(tq.select_best, line, changes=changes, method="simulation", **money)
            good = scores >= 0.995 * scores.max()
            hits = sum(good[choose(seed=seed).index] for seed in range(100))
            rows.append([count, goal, good.sum(), hits])
    header = ["designs", "objective", "within the tolerance", "seeds of 100 that choose one"]
    print_table("Forced to simulate, against exact answers", header, rows)


def threads() -> None:
    line = plant_of(reference("plants")[1])
    run = partial(tq.evaluate_many, line, changes=changes_of(line, 500), tolerance=0.02)
    print("\nTwo threads over one:", speed_up(run, partial(run, threads=2), repeats=7))


if __name__ == "__main__":
    print_machine()
    selection()
    correctness()
    evaluation(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
    threads()
