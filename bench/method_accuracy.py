"""Accuracy against time for every method on each family.

With a path, it also draws the plot. With a number after that, it takes at most so many lines of
each family.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import tandemq as tq
from common import SIMULATED_FAMILIES, family, percent_off, print_machine, print_table

METHODS: dict[str, Callable[[tq.Line, int], tq.Result]] = {
    "decompose": lambda line, _: tq.decompose(line),
    "exact, up to 100,000 states": lambda line, _: tq.solve_exact(line, max_states=100_000),
    "windows": lambda line, _: tq.solve_windows(line, max_states=300_000),
    "evaluate, deterministic": lambda line, _: tq.evaluate(line, deterministic=True),
    "evaluate": lambda line, seed: tq.evaluate(line, seed=seed),
    "simulate to 0.1%": lambda line, seed: tq.simulate(line, tolerance=0.001, seed=seed),
}


def measure(
    name: str, method: Callable[[tq.Line, int], tq.Result], most: int = 800
) -> dict[str, float]:
    """Errors in %, over the lines that the method takes."""
    lines, truth = family(name)
    if len(lines) > 100 and most > 100 and method is METHODS["windows"]:
        return {}  # there deterministic evaluation gives the same, and each takes minutes
    taken, results, seconds = [], [], []
    for row in sorted(np.random.default_rng(0).permutation(len(lines))[:most].tolist()):
        start = time.process_time()
        try:
            results.append(method(lines[row], row))
        except tq.UnsupportedError:
            continue
        seconds.append(time.process_time() - start)
        taken.append(row)
    if not taken:
        return {}
    found = {"lines": len(taken), "mean ms": 1e3 * np.mean(seconds)}
    found["median ms"] = 1e3 * np.median(seconds)
    for figure in ("throughput", "sojourn"):
        values, errors = (
            np.array([getattr(result, field) for result in results], dtype=float)
            for field in (figure, f"{figure}_error")
        )
        off = percent_off(values, truth[figure][taken])
        found[figure], found[f"worst {figure}"] = off.mean(), off.max()
        held = np.abs(values - truth[figure][taken]) <= errors + 2 * truth[f"{figure}_se"][taken]
        stated = ~np.isnan(errors)
        found[f"{figure} held"] = 100 * held[stated].mean() if stated.any() else np.nan
    return found


def draw(table: dict[str, dict[str, dict[str, float]]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 3.4), layout="constrained")
    axes = figure.subplots(1, len(table), sharex=True, sharey=True)
    for ax, (name, methods) in zip(axes, table.items(), strict=True):
        for (method, found), marker in zip(methods.items(), "os^vDP", strict=True):
            point = found.get("mean ms", np.nan), found.get("throughput", np.nan)
            ax.loglog(*point, marker, label=method, markersize=8)
        ax.set(title=name, xlabel="mean time, ms")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("mean throughput error, %")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)


def main() -> None:
    print_machine()
    most = int(sys.argv[2]) if len(sys.argv) > 2 else 800
    table = {
        n: {m: measure(n, run, most) for m, run in METHODS.items()} for n in SIMULATED_FAMILIES
    }
    rows = [
        (
            name,
            method,
            f["lines"],
            f"{f['mean ms']:.1f} ({f['median ms']:.1f})",
            *(f"{f[k]:.3f} ({f[f'worst {k}']:.1f})" for k in ("throughput", "sojourn")),
            f"{f['throughput held']:.0f}, {f['sojourn held']:.0f}".replace("nan, nan", ""),
        )
        for name, methods in table.items()
        for method, f in methods.items()
        if f
    ]
    header = ("family", "method", "lines", "ms (median)", "throughput", "sojourn", "held")
    print_table("Mean (worst) error in %, and how often the stated errors held", header, rows)

    lines, _ = family("grid800")
    unit = []
    for line in lines[:: -(-len(lines) // most)]:
        run = partial(tq.simulate, line, jobs=4_000_000 // len(line), warmup=0)
        start = time.process_time()
        run()
        unit.append(time.process_time() - start)
    grid = table["grid800"]
    print(
        f"\nOn the grid, deterministic evaluation costs "
        f"{grid['evaluate, deterministic']['mean ms'] / grid['decompose']['mean ms']:.0f} "
        f"decompositions, and plain evaluation "
        f"{grid['evaluate']['median ms'] / (1e3 * np.median(unit)):.2f} times 4 million "
        "job-stations."
    )
    if len(sys.argv) > 1:
        draw(table, sys.argv[1])


if __name__ == "__main__":
    main()
