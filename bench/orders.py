"""Books, replays and quotes of a shop, beside the same recursion in NumPy.

A path as its argument gives job shop instances with known completions: a JSON list with `jobs`,
`fifo`, `spt`, `optimum` and `schedule`.
"""

from __future__ import annotations

import json
import resource
import sys
from pathlib import Path
from typing import Any

import numpy as np

import tandemq as tq
from common import best_time, best_times, print_machine, print_table

SCV = 0.3
SHIFTS = tq.Calendar.weekly(["06:00-14:00", "14:00-22:00"], breaks=["10:00-10:30", "18:00-18:30"])


def random_book(
    orders: int, steps: int, machines: int, scv: float = SCV, move: float | None = None
) -> tuple[tq.Line, list[tq.Order]]:
    """Each order has a route of its own, with times of 10 to 110 minutes."""
    rng = np.random.default_rng(1)
    routes = [
        tq.Route(
            f"P{k}",
            [
                tq.Step(f"M{machine}", tq.Gamma(rng.uniform(10, 110), scv), move=move)
                for machine in rng.permutation(machines)[:steps]
            ],
        )
        for k in range(orders)
    ]
    shop = tq.Line([tq.Station(f"M{m}") for m in range(machines)], routes=routes, time_unit="min")
    due = rng.uniform(0.2, 1.1, orders) * 60 * orders * steps / machines
    book = [tq.Order(f"P{k}", 1, name=f"O{k}", due=due[k], priority=k % 3) for k in range(orders)]
    return shop, book


def in_numpy(shop: tq.Line, plan: Any, runs: int) -> Any:
    """A function that replays the plan, with a vector of runs for each operation."""
    tasks = []
    for row in sorted(plan, key=lambda row: row.start):
        time = shop.routes[int(row.order[1:])].steps[row.step].times[0]
        tasks.append((int(row.order[1:]), int(row.station[1:]), 1 / time.scv, time.mean * time.scv))

    def replay() -> np.ndarray:
        rng = np.random.default_rng(1)
        ready, free = np.zeros((len(shop.routes), runs)), np.zeros((len(shop), runs))
        for order, machine, shape, scale in tasks:
            ready[order] = np.maximum(ready[order], free[machine]) + rng.gamma(shape, scale, runs)
            free[machine] = ready[order]
        return ready.T

    return replay


def replayed(shop: tq.Line, book: list[tq.Order], plan: Any, runs: int) -> Any:
    return lambda: tq.forecast(shop, orders=book, schedule=plan, runs=runs)


def large_replay() -> None:
    shop, book = random_book(5000, 10, 100)
    plan = tq.forecast(shop, orders=book, runs=1).schedule()
    seconds = best_time(replayed(shop, book, plan, 1000), 2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row = ["5,000 orders, 50,000 operations, 1,000 runs", f"{seconds:.2f}", f"{peak:.0f}"]
    print_table("A large replay", ["book", "s", "MB of the whole process"], [row])


def replays() -> None:
    rows = []
    for scv, move in ((SCV, None), (1, None), (SCV, 30)):
        shop, book = random_book(300, 12, 20, scv, move)
        plan = tq.forecast(shop, orders=book, runs=1).schedule()
        rough = shop.replace(
            stations=[own.replace(mtbf=1200, mttr=60) for own in shop], calendar=SHIFTS
        )
        ours, peer = replayed(shop, book, plan, 4000), in_numpy(shop, plan, 4000)
        plain, with_stops, numpy = best_times(
            ours, replayed(rough, book, plan, 4000), peer, repeats=3
        )
        off = np.abs(ours().times.mean(axis=0) / peer().mean(axis=0) - 1).mean()
        beside = ["", ""] if move else [f"{numpy / plain:.1f}", f"{100 * off:.2f}%"]
        name = f"SCV {scv}" + ", with moves" * bool(move)
        rows.append([name, f"{1e3 * plain:.0f}", *beside, f"{with_stops / plain:.1f}"])
    header = ["times", "ms", "NumPy / this", "means differ by", "with stops and shifts / this"]
    print_table("Replay of 300 orders of 12 operations, 4,000 runs", header, rows)


def rules() -> None:
    plain, book = random_book(300, 12, 20)
    new, rows = tq.Order("P0", 1, priority=9), []
    for rule in ("fifo", "edd", ["priority", "slack"], "cr", ["priority", "cr"]):
        shop = plain.replace(rule=rule)
        seconds = best_times(
            lambda shop=shop: tq.forecast(shop, orders=book, runs=1000),
            lambda shop=shop: tq.quote(shop, book, new),
            repeats=2,
        )
        rows.append([rule, *(f"{each:.2f}" for each in seconds)])
    header = ["rule", "1,000 runs (s)", "a quote (s)"]
    print_table("300 orders of 12 operations, all released at once", header, rows)


def instances(path: Path) -> None:
    rows = []
    for case in json.loads(path.read_text()):
        routes = [
            tq.Route(f"J{k}", [tq.Step(f"M{machine}", time, scv=0) for machine, time in job])
            for k, job in enumerate(case["jobs"])
        ]
        shop = tq.Line([tq.Station(f"M{m}") for m in range(len(case["schedule"]))], routes=routes)
        book = [tq.Order(route.name, 1, name=route.name) for route in routes]
        same = [
            tq.forecast(shop.replace(rule=rule), orders=book).times[0].tolist() == case[rule]
            for rule in ("fifo", "spt")
        ]
        plan = {f"M{m}": [f"J{k}" for k in jobs] for m, jobs in enumerate(case["schedule"])}
        makespan = tq.forecast(shop, orders=book, schedule=plan).mean()
        rows.append([case["name"], *same, makespan, case["optimum"]])
    print_table("Instances", ["name", "fifo agrees", "spt agrees", "replayed", "optimum"], rows)


if __name__ == "__main__":
    print_machine()
    large_replay()
    replays()
    rules()
    for argument in sys.argv[1:]:
        instances(Path(argument))
