"""Buffer plans against enumeration and against long simulations of their own."""

from __future__ import annotations

import time
from collections.abc import Iterator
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
    shortfalls = [shortfall_from_optimum(seed) for seed in range(40)]
    print(
        f"\nOn {len(shortfalls)} enumerated lines {sum(s < 1e-9 for s in shortfalls)} plans are "
        f"optimal, and the worst is {max(shortfalls):.3f}% short."
    )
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
