"""Tables 2 to 7 of Bierbooms, Adan and van Vuuren (2013) beside ours, and the other families."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import tandemq as tq
from common import SIMULATED_FAMILIES, family, percent_off, print_table

# By table: how it groups lines, and the paper's mean errors in throughput and sojourn.
PAPER: dict[str, tuple[Callable[[tq.Line], object], dict[object, tuple[float, float]]]] = {
    "Table 2, buffers": (
        lambda line: line.buffer[:2],
        {
            (0, 0): (1.41, 3.94),
            (1, 1): (3.99, 2.89),
            (3, 3): (3.32, 2.03),
            (5, 5): (2.23, 2.25),
            (0, 2): (1.56, 2.38),
            (1, 3): (3.36, 2.41),
            (3, 5): (2.71, 1.88),
            (5, 7): (1.88, 2.50),
        },
    ),
    "Table 3, SCVs": (
        lambda line: (line[0].scv, line[1].scv),
        {
            (0.5, 0.5): (0.77, 2.37),
            (1, 1): (1.22, 2.18),
            (2, 2): (1.85, 2.24),
            (3, 3): (2.90, 2.40),
            (5, 5): (5.58, 3.29),
            (0.5, 1): (0.88, 2.53),
            (1, 1.5): (1.22, 2.26),
            (2, 2.5): (2.00, 2.23),
            (3, 3.5): (3.19, 2.40),
            (5, 5.5): (5.96, 3.43),
        },
    ),
    "Table 4, means": (
        lambda line: (line[0].mean, line[1].mean),
        {(1, 1): (2.65, 2.50), (1, 1.2): (2.46, 2.57)},
    ),
    "Table 5, stations": (
        len,
        {4: (2.26, 1.77), 8: (2.68, 1.82), 16: (2.68, 1.63), 24: (2.55, 2.65), 32: (2.61, 4.80)},
    ),
}

# Rates, SCV, buffers, and the paper's true and approximate throughputs.
SMALL_LINES = {
    "Table 6": [
        ((1, 1.1, 1.2, 1.3), 1, (1, 1, 1), 0.710, 0.702),
        ((1, 1.2, 1.4, 1.6), 1, (1, 1, 1), 0.765, 0.759),
        ((1, 1.5, 2, 2.5), 1, (1, 1, 1), 0.861, 0.858),
        ((1, 2, 3, 4), 1, (1, 1, 1), 0.929, 0.929),
    ],
    "Table 7": [
        ((0.5, 0.5, 0.5), 0.75, (2, 2), 0.385, 0.383),
        ((0.5, 0.5, 0.5), 2, (2, 2), 0.322, 0.317),
        ((0.5, 0.5, 0.5), 2, (2, 9), 0.360, 0.353),
    ],
}
FIGURES = ("throughput", "sojourn")


def errors(name: str, variant: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    lines, truth = family(name)
    result = tq.evaluate_many(
        lines, method="decomposition", variant=variant, max_sweeps=330, threads=2
    )
    return result.ok, {k: percent_off(getattr(result, k), truth[k]) for k in FIGURES}


def main() -> None:
    lines, _ = family("grid800")
    _, balanced = errors("grid800", "balanced")
    converged, published = errors("grid800", "published")
    print(f"Mean absolute errors in %. 'published' counts its {converged.sum()} converged lines.")
    header = [f"{k}: {who}" for k in FIGURES for who in ("paper", "published", "balanced")]
    for title, (key, paper) in PAPER.items():
        rows = []
        for group, quoted in paper.items():
            chosen = np.array([key(line) == group for line in lines])
            cells = [
                (value, published[k][chosen & converged].mean(), balanced[k][chosen].mean())
                for k, value in zip(FIGURES, quoted, strict=True)
            ]
            rows.append((group, *(f"{cell:.2f}" for cell in np.ravel(cells))))
        print_table(title, ("group", *header), rows)

    for title, cases in SMALL_LINES.items():
        rows = []
        for case in cases:
            line = tq.Line.from_arrays(1 / np.array(case[0]), case[1], case[2])
            ours = [tq.decompose(line, variant=v).throughput for v in ("published", "balanced")]
            rows.append((*case, *(f"{value:.4f}" for value in ours)))
        header = ["rates", "SCV", "buffers", "paper: true", "paper: App", "published", "balanced"]
        print_table(title, header, rows)

    rows = []
    for name in SIMULATED_FAMILIES:
        converged, off = errors(name, "balanced")
        cells = [f"{off[k].mean():.2f} ({off[k].max():.1f})" for k in FIGURES]
        rows.append((name, f"{converged.sum()} of {len(converged)}", *cells))
    print_table("Mean (worst) error in %", ("family", "converged", *FIGURES), rows)


if __name__ == "__main__":
    main()
