"""How a buffer moves the wait in a line of constant times. With a path, it draws the tails."""

from __future__ import annotations

import sys

import numpy as np

import tandemq as tq

lines = {places: tq.constant_tandem(0.5, [1, 1.5], buffer=[places]) for places in (0, 2, 5, 10)}
for places, line in lines.items():
    print(f"{places} places: 99% start within {line.start[0].ppf(0.99):.2f}", end=", ")
    print(f"and leave within {line.sojourn.ppf(0.99):.2f}")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure((6.5, 3.8), layout="constrained")
    ax, x = figure.subplots(), np.linspace(0, 25, 500)
    ax.semilogy(x, lines[0].sojourn.sf(x), "k--", label="sojourn, any buffer")
    for places, line in lines.items():
        ax.semilogy(x, line.start[0].sf(x), label=f"wait at the first station, {places} places")
    ax.set(xlabel="x", ylabel="P(time > x)")
    ax.legend(fontsize="small")
    figure.savefig(sys.argv[1], dpi=90)
