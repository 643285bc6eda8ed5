"""How good and how fast `invest` and `gradient` are. Name parts to run only those."""

from __future__ import annotations

import math
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import tandemq as tq
from common import best_times, print_machine, print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles.purchases import best_within, every_plan, shop
from oracles.slopes import hits, random_line

KINDS = ("mean", "mtbf", "mttr", "scrap")


def small_lines() -> None:
    rows = []
    for options, shops in ((7, 4), (12, 2)):
        short, searched, counts = [], 0, []
        for seed in range(shops):
            line, choices, line_with = shop(seed, options)
            plans = every_plan(choices, line_with)
            counts.append(len(plans))
            for share in (0.15, 0.3, 0.5, 0.7):
                budget = share * max(cost for cost, _ in plans.values())
                found = tq.invest(line, choices, budget=budget)
                _, throughput = plans[tuple(found.chosen.get(o.name, 0) for o in choices)]
                short.append(1 - throughput / best_within(plans, budget))
                searched += not found.proven
        span = f"{min(counts):,} to {max(counts):,}"
        rows.append([options, span, len(short), searched, f"{max(short):.4%}"])
    header = ["options", "plans", "budgets", "by search", "furthest below the best"]
    print_table("invest against every plan, with two equal bottlenecks", header, rows)


def body_shop() -> None:
    path = Path(__file__).parents[1] / "examples/body_shop.xlsx"
    line = tq.read_line(path)
    options, rows = tq.read_options(path, line), []
    start = time.process_time()
    tq.simulate(line, jobs=1_000_000)
    million = time.process_time() - start
    for seed in (1, 2, 3):
        start = time.process_time()
        plan = tq.invest(line, options, objective="throughput", budget=200_000, seed=seed)
        seconds = time.process_time() - start
        check = tq.compare(line, plan.line, jobs=1_500_000, seed=1000 + seed)[0]
        percent = 100 / plan.base.throughput
        apart = abs(plan.gain - check.throughput) / math.hypot(
            plan.gain_error, check.throughput_error
        )
        rows.append(
            [
                seed,
                f"{seconds:.1f}",
                f"{seconds / million:.1f}",
                f"{percent * plan.gain:.2f} +/- {percent * plan.gain_error:.2f}",
                f"{percent * check.throughput:.2f} +/- {percent * check.throughput_error:.2f}",
                f"{apart:.2f}",
            ]
        )
    header = [
        "seed",
        "CPU s",
        "runs of a million jobs",
        "stated gain, %",
        "long run, %",
        "errors apart",
    ]
    print_table(f"invest on the body shop: {len(options)} options and 200,000", header, rows)


def coverage() -> None:
    rows = []
    for plain, count, options in (
        (False, 40, {}),
        (True, 100, {"jobs": 200_000, "by": "mean"}),
        (False, 40, {"jobs": 100_000}),
    ):
        found = []
        for seed in range(100, 100 + count):
            line = random_line(seed, plain)
            slopes = tq.gradient(line, seed=seed, **options)
            found += hits(line, slopes, KINDS[:1] if plain else KINDS)
        covered, errors = np.array(found).T
        rows.append(
            [slopes.method, len(found), f"{covered.mean():.1%}", f"{np.median(errors):.3%}"]
        )
    header = ["method", "derivatives", "within the error", "median error"]
    print_table("gradient against the exact chain", header, rows)


def gradient_cost() -> None:
    means, rows = np.random.default_rng(1).uniform(0.9, 1.1, 30), []
    for scv, buffer in ((1, 2), (0.5, 3), (0.1, 10)):
        line, ratios = tq.Line.from_arrays(means, scv, buffer), []
        for jobs in (100_000, 2_000_000):
            runs = (partial(call, line, jobs=jobs) for call in (tq.gradient, tq.simulate))
            ratios.append(f"{np.divide(*best_times(*runs)):.1f}")
        rows.append([scv, buffer, *ratios])
    header = ["SCV", "buffers", "100,000 jobs", "2 million"]
    print_table("gradient of 30 stations, in simulations of the same length", header, rows)


if __name__ == "__main__":
    print_machine()
    for part in (small_lines, body_shop, coverage, gradient_cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
