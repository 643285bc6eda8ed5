"""How time grows with the size of a line. With a path, it also draws the plot."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import tandemq as tq
from common import even_line, print_machine, print_table

A = tq.Line.from_arrays
STIFF = A(
    [1e-9, 1e-3, 1, 1],
    scv=[1, 100, 1, 1],
    buffer=5,
    mtbf=[1e-10, 1, 0.1, 10],
    mttr=[1e-11, 0.1, 9.9, 1],
    scrap=[0.99, 0, 0, 0],
)


def uneven(stations: int, scv: float = 0.5, buffer: int = 3, **fields: float) -> tq.Line:
    means = np.random.default_rng(1).uniform(0.9, 1.1, stations)
    return A(means, scv=scv, buffer=buffer, **fields)


def automatic(stations: int) -> tq.Line:
    return uneven(stations, 0, 20, mtbf=200, mttr=10)


def with_buffers(places: int) -> tq.Line:
    return A([1, 1, 1], scv=0.5, buffer=places)


Series = tuple[Callable[[tq.Line], tq.Result], Callable[[int], tq.Line], tuple[int, ...]]
BY_STATIONS: dict[str, Series] = {
    "evaluate": (tq.evaluate, uneven, (10, 30, 100, 300, 1000)),
    "decompose": (tq.decompose, uneven, (10, 30, 100, 300, 1000)),
    "decompose, equal stations": (tq.decompose, even_line, (10, 30, 100, 300, 1000, 10_000)),
    "decompose, by flow": (tq.decompose, automatic, (10, 30, 100, 300, 1000)),
}
BY_PLACES: dict[str, Series] = {
    "evaluate": (tq.evaluate, with_buffers, (10, 100, 1000, 9999)),
    "decompose": (tq.decompose, with_buffers, (10, 100, 1000, 9999)),
}
Timings = dict[str, dict[int, float]]


def timed(call: Callable[[], tq.Result]) -> tuple[float, tq.Result]:
    """The least of up to five processor times, as far as they fit in a third of a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.3:
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return min(times), result


def measure(title: str, all_series: dict[str, Series]) -> Timings:
    timings: Timings = {name: {} for name in all_series}
    rows = []
    for name, (method, line_of, sizes) in all_series.items():
        for size in sizes:
            timings[name][size], result = timed(partial(method, line_of(size)))
            error = f"{(result.throughput_error or np.nan) / result.throughput:.2%}"
            ms = f"{1e3 * timings[name][size]:,.1f}"
            rows.append((name, size, ms, result.method, error.strip("na%"), result.converged))
    print_table(f"By {title}", ("call", title, "ms", "method", "error, %", "converged"), rows)
    return timings


def draw(tables: dict[str, Timings], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.6), layout="constrained")
    axes = figure.subplots(1, len(tables), sharey=True)
    for ax, (title, timings) in zip(axes, tables.items(), strict=True):
        for (name, times), marker in zip(timings.items(), "os^v"[: len(timings)], strict=True):
            ax.loglog(list(times), list(times.values()), marker=marker, label=name)
        ax.loglog([10, 1e4], [1e-3, 1], "k:", label="in proportion to the size")
        ax.set(xlabel=title)
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("seconds")
    axes[0].legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    print_machine()
    seconds, chain = timed(partial(tq.solve_exact, STIFF))
    print(f"\nA stiff chain takes {1e3 * seconds:.0f} ms, and balances to {chain.residual:.0e}.")
    # On thousands of uneven stations the iteration does not converge, so it is given few sweeps.
    for stations in (1000, 10_000):
        seconds, result = timed(partial(tq.decompose, uneven(stations), max_sweeps=4))
        print(f"{result.sweeps} sweeps over {stations:,} uneven stations take {seconds:.2f} s.")
    tables = {"stations": BY_STATIONS, "places in each of two buffers": BY_PLACES}
    timings = {title: measure(title, series) for title, series in tables.items()}
    if len(sys.argv) > 1:
        draw(timings, sys.argv[1])


if __name__ == "__main__":
    main()
