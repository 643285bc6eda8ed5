"""The time to build a line, and to hand it to the core."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import tandemq as tq
from common import best_times, print_machine, print_table

NAMES = [f"Station {i + 1}" for i in range(8)]
MEANS, SCVS, BUFFERS = [1.0] * 8, [2.0] * 8, [3] * 7


@dataclass(frozen=True)
class Record:
    """The baseline: what it costs Python to hold a station's numbers unchecked."""

    name: str
    mean: float
    scv: float
    buffer: int | None


def by_station() -> tq.Line:
    rows = zip(NAMES, MEANS, SCVS, [None, *BUFFERS], strict=True)
    return tq.Line([tq.Station(name, mean, scv=scv, buffer=b) for name, mean, scv, b in rows])


def plant(stations: int) -> Callable[[], tq.Line]:
    """A row of stations with two stops each, and a card loop round every pair."""
    stops = [tq.Stop("Jam", every=50, lasts=1), tq.Stop("Tool", 100, 3, basis="cycles")]

    def build() -> tq.Line:
        links = [tq.Link(str(i - 1), str(i), buffer=3) for i in range(1, stations)]
        links += [tq.Link(str(i), str(i - 1), carriers=3) for i in range(1, stations)]
        row = [tq.Station(str(i), 1, scv=1, stops=stops) for i in range(stations)]
        return tq.Line(row, links=links)

    return build


def repeated(build: Callable[[], object], times: int) -> Callable[[], None]:
    def run() -> None:
        for _ in range(times):
            build()

    return run


def main() -> None:
    print_machine()
    arrays = [np.array(values) for values in (MEANS, SCVS, BUFFERS)]
    builds = {
        "8 frozen dataclasses, unchecked": (lambda: [Record(n, 1.0, 2.0, 3) for n in NAMES], 500),
        "`Line` of 8 `Station` calls": (by_station, 500),
        "`from_arrays`, a list and two numbers": (lambda: tq.Line.from_arrays(MEANS, 2, 3), 500),
        "`from_arrays`, three lists": (lambda: tq.Line.from_arrays(MEANS, SCVS, BUFFERS), 500),
        "`from_arrays`, three NumPy arrays": (lambda: tq.Line.from_arrays(*arrays), 500),
        "8 stations, and their copy in the core": (lambda: by_station()._plant, 500),
        "a plant of 100 stations, validated": (plant(100), 2),
        "a plant of 10,000 stations, validated": (plant(10_000), 1),
    }
    totals = best_times(*(repeated(*build) for build in builds.values()), repeats=7)
    times = [total / count for total, (_, count) in zip(totals, builds.values(), strict=True)]
    rows = [
        (name, f"{1e6 * time:,.1f}", f"{time / times[0]:,.1f}")
        for name, time in zip(builds, times, strict=True)
    ]
    print_table("Building a line", ("what", "µs", "ratio to the first"), rows)


if __name__ == "__main__":
    main()
