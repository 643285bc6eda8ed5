"""Draws the times of a log against the distributions that were fitted to them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..methods.sampling import draws
from ..model.distributions import Distribution
from ..model.errors import InputError
from ..text import printable
from .fitted import Fitted, Observed

_BLUE, _ORANGE, _GREY = "#0072b2", "#e69f00", "#9aa1a8"
_MOST = 120
_POINTS = 300


def draw_fits(fitted: Fitted, figure: Any) -> Any:
    shown = sorted(fitted.observed, key=lambda each: not each.input.startswith("cycle"))[:_MOST]
    if not shown:
        raise InputError("the log has no single cycles and no stops, so there is nothing to draw")
    columns = min(len(shown), 4 if len(shown) > 9 else 3)
    rows = math.ceil(len(shown) / columns)
    figure.set_size_inches(max(3.2 * columns, 7), 2.3 * rows + 0.5)
    figure.set_layout_engine("constrained")
    lines: dict[str, Any] = {}
    for position, observed in enumerate(shown, 1):
        ax = figure.add_subplot(rows, columns, position)
        _draw(ax, observed, observed.distribution)
        lines |= {line.get_label(): line for line in ax.get_lines()}
        if position % columns == 1 % columns:
            ax.set_ylabel("% within this time")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _draw(ax: Any, observed: Observed, distribution: Distribution) -> None:
    sample, model = observed.sample, np.sort(draws(distribution, 20_000))
    longest = max(float(np.quantile(sample.time, 0.98)), float(np.quantile(model, 0.98)))
    time = np.linspace(0, 1.15 * longest, _POINTS)
    below = np.searchsorted(sample.time, time, side="right")
    if observed.blocked:
        ax.plot(time, 100 * below / len(sample), ":", color=_GREY, label="log, blocking included")
    corrected = np.append(0, np.cumsum(sample.mass))[below]
    ax.plot(time, 100 * corrected, color=_BLUE, lw=2.5, label="log")
    fitted = np.searchsorted(model, time, side="right") / len(model)
    ax.plot(time, 100 * fitted, "--", color=_ORANGE, label="fit")
    title = printable(f"{observed.station[:24]}: {observed.input[:24]}")
    ax.set_title(title, parse_math=False, usetex=False, fontsize=10)
    ax.set(xlabel=f"s ({type(distribution).__name__}, {observed.count:,} times)", ylim=(0, 102))
    ax.grid(alpha=0.3)
