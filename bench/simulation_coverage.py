"""How often the simulator's 95% interval holds the reference value, over 400 runs or more."""

from __future__ import annotations

import math
import time

import numpy as np

import tandemq as tq
from common import SIMULATED_FAMILIES, family, print_table


def coverage(name: str, runs: int = 400) -> dict[str, float]:
    lines, truth = family(name)
    seeds = math.ceil(runs / len(lines))
    start = time.perf_counter()
    results = [
        [tq.simulate(line, tolerance=0.005, seed=1000 * s + i) for i, line in enumerate(lines)]
        for s in range(seeds)
    ]
    found = {"runs": seeds * len(lines)}
    found["ms"] = 1e3 * (time.perf_counter() - start) / found["runs"]
    for figure in {"throughput", "sojourn"} & truth.keys():
        values, errors = (
            np.array([[getattr(result, field) for result in row] for row in results])
            for field in (figure, f"{figure}_error")
        )
        reach = np.hypot(errors, 1.96 * truth.get(f"{figure}_se", 0))
        found[figure] = 100 * (np.abs(values - truth[figure]) <= reach).mean()
        found[f"{figure} bias"] = 100 * (values / truth[figure] - 1).mean()
    return found


def main() -> None:
    columns = {"runs": ".0f", "throughput": ".1f", "throughput bias": "+.3f"}
    columns |= {"sojourn": ".1f", "sojourn bias": "+.3f", "ms": ".1f"}
    rows = []
    for name in (*SIMULATED_FAMILIES, "stations"):
        found = coverage(name)
        rows.append(
            (name, *(format(found[k], f) if k in found else "" for k, f in columns.items()))
        )
    print_table("Coverage and mean signed error in %", ("family", *columns), rows)


if __name__ == "__main__":
    main()
