"""A book of 300 orders on a line against the same jobs as a sequence."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import tandemq as tq
from common import best_times, print_machine, print_table

ORDERS, RUNS, PRODUCTS = 300, 1000, "ABCD"
SHIFTS = [tq.Calendar.weekly([hours]) for hours in ("06:00-22:00", "07:00-23:00")]


def line(sequence: list[tuple[str, int]], **changes: dict[int, Any]) -> tq.Line:
    """Six stations with changeovers. `changes` gives a field's values by station."""
    rng = np.random.default_rng(6)
    stations = []
    for i in range(6):
        own = {name: values[i] for name, values in changes.items() if i in values}
        size = own.get("servers", 1) * own.get("batch", 1)
        times = {product: size * rng.uniform(0.8, 1.2) for product in PRODUCTS}
        buffer = 5 if i else None
        stations.append(tq.Station(f"S{i}", times, scv=0.3, buffer=buffer, changeover=4, **own))
    return tq.Line(stations, sequence=sequence, time_unit="min")


def row(name: str, turns: dict[str, Any], **changes: dict[int, Any]) -> tuple[str, ...]:
    rng = np.random.default_rng(1)
    sequence = [(str(rng.choice(list(PRODUCTS))), int(rng.integers(5, 36))) for _ in range(ORDERS)]
    orders = [
        tq.Order(*order, **{field: values[k] for field, values in turns.items()})
        for k, order in enumerate(sequence)
    ]
    run = partial(tq.forecast, line(sequence, **changes), runs=RUNS, threads=1)
    jobs = sum(jobs for _, jobs in sequence)
    book, plain = best_times(partial(run, orders=orders), partial(run, jobs=jobs), repeats=3)
    return name, f"{1e3 * book:.0f}", f"{1e3 * plain:.0f}", f"{book / plain:.1f}"


def main() -> None:
    print_machine()
    every, rng = range(6), np.random.default_rng(2)
    releases, priorities = np.sort(rng.uniform(0, 8000, ORDERS)), rng.integers(3, size=ORDERS)
    rows = [
        row("changeovers", {}),
        row("breakdowns", {}, mtbf=dict.fromkeys(every, 200), mttr=dict.fromkeys(every, 10)),
        row("one calendar", {}, calendar=dict.fromkeys(every, SHIFTS[0])),
        row("two calendars", {}, calendar={i: SHIFTS[i // 3] for i in every}),
        row("an oven", {}, batch={3: 4}),
        row("releases", {"release": releases}),
        row("priorities", {"priority": priorities}),
        row("releases and priorities", {"release": releases, "priority": priorities}),
        row("parallel servers", {}, servers={1: 2, 4: 3}),
        row("scrap", {}, scrap={2: 0.02, 5: 0.03}),
        row("scrap and parallel servers", {}, scrap={2: 0.02, 5: 0.03}, servers={1: 2, 4: 3}),
    ]
    header = ("line", "book, ms", "sequence, ms", "ratio")
    print_table(f"{ORDERS} orders of 5 to 35 jobs on six stations, {RUNS:,} runs", header, rows)


if __name__ == "__main__":
    main()
