"""Measured time divided by the time that `evaluate` predicts, on random lines."""

from __future__ import annotations

import numpy as np

import tandemq as tq
from common import best_time, print_table, random_line
from tandemq._native import kernels

WINDOW_STATE = 1200  # kWindowStateCost in cpp/src/analytic/exact/windows.hpp


def main() -> None:
    rng = np.random.default_rng(0)
    ratios: dict[str, list[float]] = {"exact": [], "simulation": [], "windows": []}
    for case in range(300):
        line = random_line(rng, rng.integers(2, 6 if case % 2 else 30), fails=case % 3 == 0)
        exact = kernels.exact_cost(line._plant)
        predictions = [("simulation", tq.simulate, kernels.simulation_cost(line._plant, 0.005))]
        if exact < 2e8:
            predictions.append(("exact", tq.solve_exact, exact))
        elif case % 6 == 2:
            states = tq.solve_windows(line).states
            predictions.append(("windows", tq.solve_windows, states * WINDOW_STATE))
        for name, method, cost in predictions:
            ratios[name].append(1e9 * best_time(lambda m=method, line=line: m(line), 1) / cost)
    rows = [
        (name, len(found), *(f"{q:.2f}" for q in np.quantile(found, [0.1, 0.5, 0.9])))
        for name, found in ratios.items()
    ]
    print_table("Measured over predicted time", ("method", "lines", "10%", "median", "90%"), rows)


if __name__ == "__main__":
    main()
