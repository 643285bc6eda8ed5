"""Buffer plans against enumeration and against long simulations of their own."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

import tandemq as tq
from common import family, print_table, random_line


def splits(total: int, gaps: int) -> Iterator[list[int]]:
    for bars in combinations(range(total + gaps - 1), gaps - 1):
        yield (np.diff([-1, *bars, total + gaps - 1]) - 1).tolist()


def shortfall_from_optimum(seed: int) -> float:
    """In % of the throughput, on a random line that is small enough to enumerate."""
    rng = np.random.default_rng(seed)
    stations = int(rng.integers(3, 7))
    fails = stations < 5 and seed % 3 == 0
    line = random_line(rng, stations, scv=(0.5, 4), spread=0.3, fails=fails)
    total = int(rng.integers(2, 22 - 3 * stations + 2))
    plan = tq.allocate_buffers(line, total=total, curve=False)
    found = {
        tuple(split): tq.solve_exact(line.replace(buffer=split)).throughput
        for split in splits(total, stations - 1)
    }
    return 100 * (1 - found[plan.buffer] / max(found.values()))


# Each link is two stations, and a * marks the return of carriers.
LAYOUTS = {
    "assembly": "AC BC CD",
    "two assemblies": "AC BC CE DE",
    "fork and join": "AB AC BD CD",
    "uneven fork and join": "AB BC AC CD",
    "pallet loop": "AB BC CD CA*",
    "assembly on pallets": "AC BC CD DA*",
    "two loops": "AB BC CD BA* DB*",
    "branches that merge": "AB AC BD CD",
    "rework on pallets": "AB BC CB BD DA*",
    "parts in pairs": "AC BC CD",
}


def small_plant(seed: int) -> tq.Line:
    """Exponential stations with random means, in each of the layouts in turn."""
    rng = np.random.default_rng(seed)
    layout, pairs = list(LAYOUTS.items())[seed % len(LAYOUTS)]
    routed = {"branches that merge": ("AB", "AC"), "rework on pallets": ("BC", "BD")}.get(layout)
    share = rng.uniform(0.15, 0.5)
    fields = {pair: {"share": s} for pair, s in zip(routed or (), (share, 1 - share), strict=False)}
    fields |= {"BC": {"quantity": 2}} if layout == "parts in pairs" else {}
    links = [
        tq.Link(*pair[:2], carriers=int(rng.integers(2, 6)))
        if "*" in pair
        else tq.Link(*pair, buffer=3, **fields.get(pair, {}))
        for pair in pairs.split()
    ]

    def station(name: str) -> tq.Station:
        for_jobs = [link for link in links if not link.carriers]
        joins = sum(link.target == name for link in for_jobs) > 1
        splits = sum(link.source == name for link in for_jobs) > 1 and not routed
        mean = rng.uniform(0.6, 1.4) / (2 if (layout, name) == ("parts in pairs", "B") else 1)
        join = ("any" if routed else "all") if joins else None
        return tq.Station(name, mean, scv=1, join=join, split="all" if splits else None)

    return tq.Line(map(station, sorted(set(pairs) - set(" *"))), links=links)


def plant_shortfall(seed: int) -> float:
    """In % of the best throughput of all plans that take the places or fewer."""
    line, total = small_plant(seed), 3 + seed // len(LAYOUTS) % 5
    planned = [k for k, link in enumerate(line.links) if not link.carriers]
    found = {}
    for *places, _ in splits(total, len(planned) + 1):
        buffer = np.array(line.buffer)
        buffer[planned] = places
        with suppress(tq.DeadlockError):
            found[tuple(buffer)] = tq.solve_exact(line.replace(buffer=buffer)).throughput
    try:
        plan = tq.allocate_buffers(line, total=total, curve=False)
    except tq.DeadlockError:
        return 100.0 * bool(found)
    return 100 * (1 - found[plan.buffer] / max(found.values()))


def target_rows(name: str, step: int = 2) -> list[tuple[float, float, float]]:
    """For every other line: the plan's lead over its target in %, its share of the present places,
    and seconds. The target is what the line delivers now, or a fifth of the way to its ceiling."""
    lines, truth = family(name)
    rows = []
    for row in range(0, len(lines), step):
        line, now = lines[row], truth["throughput"][row]
        target = now + row % 4 / 10 * (min(station.rate for station in line) - now)
        start = time.perf_counter()
        plan = tq.allocate_buffers(line, target_throughput=target, curve=False, seed=row)
        seconds = time.perf_counter() - start
        check = tq.simulate(plan.line, tolerance=0.0002, seed=10**6 + row, threads=2)
        share = plan.total / max(sum(line.buffer), 1) if row % 4 == 0 else np.nan
        rows.append((100 * (check.throughput / target - 1), share, seconds))
    return rows


def main() -> None:
    kinds = (("lines", shortfall_from_optimum, 40), ("plants", plant_shortfall, 100))
    for kind, shortfall, count in kinds:
        shortfalls = list(map(shortfall, range(count)))
        print(
            f"\nOn {count} enumerated {kind} {sum(s < 1e-6 for s in shortfalls)} plans are "
            f"optimal, and the worst is {max(shortfalls):.3f}% short (goal: 0.1%)."
        )
    if "--quick" in sys.argv:
        return
    table = []
    for name in ("mixed", "breakdown"):
        leads, shares, seconds = np.array(target_rows(name)).T
        table.append(
            (
                name,
                f"{(leads >= 0).sum()} of {len(leads)}",
                f"{leads.min():+.3f}",
                f"{np.median(leads):+.3f}",
                f"{np.nanmedian(shares):.0%}",
                f"{np.median(seconds):.1f} ({seconds.max():.0f})",
            )
        )
    header = ("family", "met", "least lead, %", "median", "places for today's rate", "s (most)")
    print_table("Plans for a target, in an independent simulation to 0.02%", header, table)


if __name__ == "__main__":
    main()
