"""Job shops: the errors and times of `evaluate` and `decompose`, and the simulator beside others.

python bench/shops.py [the path of fab.json]

That file is the wafer fab HVLM of SMT2020 (Kopp, Hassoun, Kalir and Mönch, 2020) in minutes, as a
case like those of reference/shops.json. It is its authors' data, and no part of this project.
"""

from __future__ import annotations

import json
import math
import resource
import sys
import time
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tandemq as tq
from common import percent_off, print_machine, print_table, reference, shop_of, timed
from tandemq._native import kernels

CASES = reference("shops")
YEAR = 365 * 24 * 60


def default_evaluate() -> None:
    found: dict[str, list[tuple[float, ...]]] = {}
    for case in CASES:
        for seed in (1, 2):
            seconds, result = timed(partial(tq.evaluate, shop_of(case), seed=seed, threads=1))
            off = abs(result.sojourn - case["sojourn"])
            covered = off <= result.sojourn_error + 2 * case["sojourn_se"]
            row = (100 * off / case["sojourn"], 100 * covered, seconds)
            found.setdefault(case["family"], []).append(row)
    found["all"] = [row for own in found.values() for row in own]
    rows = []
    for name, own in found.items():
        off, covered, seconds = np.transpose(own)
        times = f"{np.median(seconds):.2f}", f"{seconds.max():.2f}"
        rows.append((name, f"{off.mean():.2f}", f"{covered.mean():.0f}", *times))
    header = ["family", "mean error of the lead time, %", "covered, %", "median s", "longest s"]
    goals = ("goal", "at most 0.6", "at least 90", "at most 0.3", "")
    print_table("Default `evaluate`, with 2 seeds", header, [*rows, goals])


def random_shop(rng: np.random.Generator, kind: str) -> tq.Line:
    """3 to 12 stations with loads of 50 to 90%, and routes that may come back to them."""
    count, has_lots = rng.integers(3, 13), kind == "lots"

    def station(i: int) -> tq.Station:
        repair = rng.uniform(0.5, 4) * (has_lots and rng.random() < 0.4)
        fails = {"mtbf": repair * rng.uniform(8, 30), "mttr": repair} if repair else {}
        return tq.Station(f"W{i}", servers=rng.choice([1, 1, 2, 3, 5]), **fails)

    def step(i: int, lot: int) -> dict[str, Any]:
        extras = {"share": 0.5, "scrap": 0.05, "move": 1}
        return {
            "station": f"W{i}",
            "service": rng.lognormal(0, 0.6) / lot,
            "scv": rng.choice([0, 0.1, 0.25, 0.5, 1, 2]),
            "setup": rng.uniform(0.1, 1) * has_lots,
        } | {name: value for name, value in extras.items() if has_lots and rng.random() < 0.2}

    def route() -> tuple[int, tq.TwoMoment, list[dict[str, Any]]]:
        lot = rng.choice([5, 20, 100]) if has_lots else 1
        in_order = np.flatnonzero(np.r_[True, rng.random(count - 1) < 0.85])
        way = in_order if kind == "flow" else rng.integers(count, size=rng.integers(2, 10))
        gap = tq.TwoMoment(rng.uniform(5, 20), rng.choice([0, 0.25, 0.25, 1, 1, 3]))
        return lot, gap, [step(i, lot) for i in way]

    stations = [station(i) for i in range(count)]
    routes = [route() for _ in range(rng.integers(1, 5) if kind == "flow" else rng.integers(3, 15))]

    def shop() -> tq.Line:
        made = []
        for lot, gap, steps in routes:
            allowed = 3 * sum(each["service"] * lot + each["setup"] for each in steps)
            own = [tq.Step(**each) for each in steps]
            made.append(tq.Route(f"P{len(made)}", own, lot=lot, arrivals=gap, lead_time=allowed))
        return tq.Line(stations, routes=made)

    loads, wanted = tq.loads(shop()).load, rng.uniform(0.5, 0.9, count)
    for each in (each for *_, steps in routes for each in steps):
        i = int(each["station"][1:])
        for name in ("service", "setup"):
            each[name] *= wanted[i] / loads[i]
    return shop()


def estimate_row(name: str, cases: list[tuple[tq.Line, Any, Any]]) -> list[str]:
    """Each case has a shop, and its routes' true lead times and shares on time."""
    off, on_time_off, seconds = [], [], []
    for shop, lead_times, on_time in cases:
        result = tq.decompose(shop)
        off.extend(percent_off(result.route_sojourn, lead_times))
        on_time_off.extend(100 * abs(result.on_time - on_time))
        call = partial(tq.decompose, shop)
        seconds.append(min(timeit.repeat(call, timer=time.process_time, number=20, repeat=3)) / 20)
    errors = (np.mean(off), np.quantile(off, 0.95), max(off), np.mean(on_time_off))
    times = (np.median(seconds), max(seconds))
    return [name, str(len(off)), *(f"{e:.1f}" for e in errors), *(f"{1e3 * t:.2f}" for t in times)]


def network_estimate() -> None:
    rows = []
    for family in ("fifo", "lots"):
        own = [case for case in CASES if case["family"] == family]
        cases = [(shop_of(case), case["route_sojourn"], case["on_time"]) for case in own]
        rows.append(estimate_row(f"reference, {family}", cases))
    rng = np.random.default_rng(1)
    for kind in ("fifo", "lots", "flow"):
        shops = [random_shop(rng, kind) for _ in range(30)]
        truths = [tq.evaluate(shop, tolerance=0.01, threads=1) for shop in shops]
        cases = [(s, t.route_sojourn, t.on_time) for s, t in zip(shops, truths, strict=True)]
        rows.append(estimate_row(f"random, {kind}", cases))
    header = ["shops", "routes", "mean error, %", "95% within", "largest", "on time, points off"]
    goals = ["goal", "", "at most 7", "", "", "", "under 0.2", ""]
    print_table("`decompose`, by route", [*header, "median ms", "longest ms"], [*rows, goals])


def published_shops() -> None:
    """The values are those of other simulators."""
    import shop_peers as peers

    steps = [tq.Step(*step, scv=1) for step in zip("ABBA", (0.1, 0.6, 0.1, 0.6), strict=True)]
    route = tq.Route("P", steps, arrivals=tq.Exponential(1))
    reentrant = tq.Line([tq.Station("A"), tq.Station("B")], routes=[route])
    cases = (("Law and Kelton", peers.line(), 4.330), ("Lu and Kumar", reentrant, 9.505))
    rows = []
    for name, shop, value in cases:
        seconds, result = timed(partial(tq.evaluate, shop, threads=1))
        found = f"{result.sojourn:.3f} +/- {result.sojourn_error:.3f}"
        estimate = f"{tq.decompose(shop).sojourn:.3f}"
        rows.append((name, f"{value:.3f}", found, f"{seconds:.2f}", estimate))
    print_table("Published shops", ["shop", "lead time", "`evaluate`", "s", "`decompose`"], rows)
    try:
        result = tq.evaluate(reentrant.change({"A.rule": "fewest_steps", "B.rule": "most_steps"}))
    except tq.InputError as error:
        print(f"With Lu and Kumar's priorities, {error}")
    else:
        sys.exit(f"Lu and Kumar's priorities diverge, but got a lead time of {result.sojourn}")


def beside_peers() -> None:
    """Our time includes the warm-up and the intervals. Cimba's leaves out its set-up."""
    import shop_peers as peers  # here, so that they take none of the fab's memory

    def own(lots: int) -> tuple[float, float]:
        result = tq.simulate(peers.line(), jobs=lots, threads=1)
        return result.sojourn, result.jobs + result.warmup * result.replications

    runs = {
        "tandemq": partial(own, 1_000_000),
        "Cimba": lambda: (peers.with_cimba(400_000), 400_000),
        "SimPy": lambda: (peers.with_simpy(20_000), 20_000),
    }
    peers.with_cimba(1)  # compiles the model
    setups = {"Cimba": min(timed(partial(peers.with_cimba, 1))[0] for _ in range(3))}
    ns, hours = dict.fromkeys(runs, math.inf), {}
    for name, run in [*runs.items()] * 4:
        seconds, (hours[name], lots) = timed(run)
        seconds -= setups.get(name, 0)
        ns[name] = min(ns[name], 1e9 * seconds / lots / peers.OPERATIONS_PER_LOT)
    assert max(percent_off(list(hours.values()), hours["tandemq"])) < 10, hours
    rows = [(n, f"{ns[n]:.0f}", f"{ns[n] / ns['tandemq']:.1f}", f"{hours[n]:.2f}") for n in runs]
    header = ["simulator", "ns an operation", "ratio (goal: 4 for Cimba)", "mean lead time, h"]
    print_table("Law and Kelton's shop", header, rows)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def wafer_fab(path: str) -> None:
    case = json.loads(Path(path).read_text())
    fab = shop_of(case)
    run = kernels.PlantSimulation(fab._plant, replications=1)
    run.advance_to([YEAR])  # fills the fab
    a_year = min(timed(partial(run.advance_to, [years * YEAR]))[0] for years in (2, 3))
    seconds, result = timed(partial(tq.evaluate, fab, threads=1))
    header = ["s a simulated year (goal: 2)", "`evaluate`, s", "peak MB (goal: 200)"]
    row = (f"{a_year:.2f}", f"{seconds:.0f}", f"{peak_megabytes():.0f}")
    print_table("The wafer fab", header, [row])
    rows = [
        (
            route.name,
            f"{route.sojourn / 1440:.2f} +/- {route.sojourn_error / 1440:.2f}",
            f"{truth / 1440:.2f}",
            f"{100 * (route.sojourn / truth - 1):+.1f}",
        )
        for route, truth in zip(result.routes, case["route_sojourn"], strict=True)
    ]
    print_table("Its lead times", ["route", "days", "reference", "off, % (goal: 3)"], rows)
    print(*result.warnings, sep="\n")


def main() -> None:
    print_machine()
    if sys.argv[1:]:
        wafer_fab(sys.argv[1])  # first, since the peak of memory is that of the process
    default_evaluate()
    network_estimate()
    published_shops()
    beside_peers()


if __name__ == "__main__":
    main()
