"""Replays a plan from OR-Tools CP-SAT, and plans again with slack where it was critical."""

from __future__ import annotations

from typing import Any

from ortools.sat.python import cp_model

import tandemq as tq

MACHINES = ["Saw", "Lathe", "Mill", "Drill"]
JOBS = {  # in minutes
    "W-1": [("Mill", 40), ("Saw", 20), ("Lathe", 20)],
    "W-2": [("Lathe", 90), ("Drill", 60), ("Saw", 60)],
    "W-3": [("Saw", 40), ("Mill", 80), ("Drill", 70)],
    "W-4": [("Mill", 60), ("Lathe", 20), ("Drill", 80)],
    "W-5": [("Saw", 20), ("Lathe", 80), ("Mill", 20)],
}
routes = [tq.Route(name, [tq.Step(*own, scv=0.1) for own in steps]) for name, steps in JOBS.items()]
shop = tq.Line([tq.Station(name) for name in MACHINES], routes=routes, time_unit="min")


def solve(slack: dict[tuple[str, int], int]) -> list[dict[str, Any]]:
    """The rows of the shortest schedule in which each operation has its mean time and its slack."""
    model, rows, uses = cp_model.CpModel(), [], {name: [] for name in MACHINES}
    last = model.new_int_var(0, 10_000, "last")
    for order, steps in JOBS.items():
        end = 0
        for step, (station, mean) in enumerate(steps):
            start, length = model.new_int_var(0, 10_000, ""), mean + slack.get((order, step), 0)
            model.add(start >= end)
            end = start + length
            uses[station].append(model.new_fixed_size_interval_var(start, length, ""))
            rows.append(
                {"order": order, "step": step, "station": station, "start": start, "end": end}
            )
        model.add(last >= end)
    for intervals in uses.values():
        model.add_no_overlap(intervals)
    model.minimize(10_000 * last + sum(row["start"] for row in rows))  # and no needless waits
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    if solver.solve(model) != cp_model.OPTIMAL:
        raise RuntimeError("the solver found no best plan")
    return [row | {key: solver.value(row[key]) for key in ("start", "end")} for row in rows]


def replay(title: str, plan: list[dict[str, Any]]) -> tq.Forecast:
    """Promises each order for its planned end, and runs the plan under random times."""
    promised = {row["order"]: row["end"] for row in plan}
    orders = [tq.Order(name, 1, name=name, due=end) for name, end in promised.items()]
    book = tq.forecast(shop, orders=orders, schedule=plan)
    end = round(max(promised.values()), -1)
    print(f"{title}: ends after {end} min, and misses {book.late_orders:.0f} of 5 dates on average")
    return book


tight = replay("Tight", solve({}))
slack = {
    (order, step): round(0.5 * mean * tight.criticality[order, step])
    for order, steps in JOBS.items()
    for step, (_, mean) in enumerate(steps)
}
eased = replay("With slack", solve(slack))
if min(order.chance() for order in eased.orders) > 0.8:
    print("Every date now holds in more than 8 runs of 10")
