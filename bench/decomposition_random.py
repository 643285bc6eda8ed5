"""`decompose` against long simulations, on random lines of several kinds.

Takes the number of lines of each kind, and a seed. The method's constants were not chosen on the
lines of the default seed.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

import numpy as np

import tandemq as tq
from common import percent_off, print_machine, print_table

Range = tuple[float, float]


def log_uniform(rng: np.random.Generator, bounds: Range, count: int) -> np.ndarray:
    return np.exp(rng.uniform(*np.log(bounds), count))


def series(
    rng: np.random.Generator,
    scv: Range | None,
    buffer: int,
    *,
    stations: tuple[int, int] = (3, 10),
    fails: bool = False,
) -> tq.Line:
    """Means of 0.85 to 1.15. Repairs take 5 to 200 cycles, at availabilities of 86 to 98%."""
    count = int(rng.integers(stations[0], stations[1] + 1))
    mttr = log_uniform(rng, (5, 200), count) * fails
    return tq.Line.from_arrays(
        rng.uniform(0.85, 1.15, count),
        log_uniform(rng, scv, count) if scv else 0,
        rng.integers(0, buffer + 1, count - 1),
        mtbf=mttr * rng.uniform(6, 50, count),
        mttr=mttr,
    )


def shaped(rng: np.random.Generator, scv: Range) -> tq.Line:
    line, shape = series(rng, scv, 10), [tq.Gamma, tq.Lognormal, tq.Weibull][rng.integers(3)]
    return tq.Line([tq.Station(s.name, shape(s.mean, s.scv), buffer=s.buffer) for s in line])


def observed(rng: np.random.Generator) -> tq.Line:
    """Samples of steady cycles, among which 1 to 5% are held up for 2 to 30 cycles on average."""

    def samples(mean: float, scv: float) -> tq.Empirical:
        held_up = rng.random(500) < rng.uniform(0.01, 0.05)
        times = rng.gamma(1 / scv, scv, 500)
        times += held_up * rng.exponential(log_uniform(rng, (2, 30), 1), 500)
        return tq.Empirical(times * mean / times.mean())

    line = series(rng, (0.01, 0.3), 10)
    return tq.Line([tq.Station(s.name, samples(s.mean, s.scv), buffer=s.buffer) for s in line])


def assembly(rng: np.random.Generator) -> tq.Line:
    """A series in which one station feeds a later one than the next."""
    line = series(rng, (0.005, 0.1), 10, stations=(4, 10), fails=True)
    skips = int(rng.integers(len(line) - 2))
    joins = int(rng.integers(skips + 2, len(line)))
    names = line.names
    links = [
        tq.Link(names[i], names[joins if i == skips else i + 1], buffer=places)
        for i, places in enumerate(line.buffer)
    ]
    stations = [
        s.replace(buffer=None, join="all" if i == joins else None) for i, s in enumerate(line)
    ]
    return tq.Line(stations, links=links)


KINDS: dict[str, Callable[[np.random.Generator], tq.Line]] = {
    "SCV 0.3 to 1, breakdowns, buffers to 29": lambda r: series(r, (0.3, 1), 29, fails=True),
    "the same, buffers to 3": lambda r: series(r, (0.3, 1), 3, fails=True),
    "SCV 0.005 to 0.25, breakdowns": lambda r: series(r, (0.005, 0.25), 10, fails=True),
    "constant cycles, breakdowns, buffers to 29": lambda r: series(r, None, 29, fails=True),
    "SCV 0.005 to 0.25, buffers to 3": lambda r: series(r, (0.005, 0.25), 3),
    "SCV 0.3 to 5": lambda r: series(r, (0.3, 5), 10),
    "SCV 5 to 50": lambda r: series(r, (5, 50), 10),
    "gamma, lognormal or Weibull, SCV 0.2 to 2": lambda r: shaped(r, (0.2, 2)),
    "the same, SCV 2 to 10": lambda r: shaped(r, (2, 10)),
    "observed cycles with outliers": observed,
    "12 to 40 stations, SCV 0.3 to 3": lambda r: series(r, (0.3, 3), 10, stations=(12, 40)),
    "the same, SCV 0.3 to 1, breakdowns, buffers to 29": lambda r: series(
        r, (0.3, 1), 29, stations=(12, 40), fails=True
    ),
    "assembly, SCV 0.005 to 0.1, breakdowns": assembly,
}


def main(count: int = 60, seed: int = 2013) -> None:
    print_machine()
    rows = []
    for kind, draw in KINDS.items():
        rng = np.random.default_rng([seed, len(rows)])
        lines, results, seconds = [draw(rng) for _ in range(count)], [], []
        for line in lines:
            start = time.process_time()
            results.append(tq.decompose(line))
            seconds.append(time.process_time() - start)
        truths = [tq.simulate(line, tolerance=0.002, seed=k) for k, line in enumerate(lines)]
        cells = []
        for figure in ("throughput", "sojourn"):
            off = percent_off(*([getattr(r, figure) for r in each] for each in (results, truths)))
            cells.append(f"{off.mean():.1f} ({off.max():.1f})")
        stopped = sum(not result.converged for result in results)
        rows.append((kind, *cells, f"{1e3 * np.median(seconds):.1f}", stopped))
    header = ("lines", "throughput", "sojourn", "median ms", "not converged")
    print_table(f"Mean (worst) error in % on {count} lines of each kind", header, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
