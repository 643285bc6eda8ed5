"""Plots with Matplotlib. Each draws on `ax`, or else on a new figure, and returns the axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from . import text
from .logs.charts import draw_fits
from .logs.fitted import Fitted
from .model import checks
from .model.extras import extra
from .model.line import Line
from .model.outcome import Outcome
from .model.result import SHARES, Result
from .model.units import shown_rate
from .planning.bottlenecks import Bottlenecks
from .planning.buffers.allocation import Allocation
from .planning.forecast import Forecast

__all__ = ["buffer_curve", "buffer_levels", "distribution", "fits", "gains", "shares"]

_BLUE, _ORANGE, _GREY, _BLACK = "#0072b2", "#e69f00", "#c9ced3", "#1b1f23"


def _axes(ax: Any, rows: int = 0) -> Any:
    if ax is not None:
        return ax
    size = (7, min(1.4 + 0.24 * max(rows, 5), 100) if rows else 4)
    return extra("matplotlib.pyplot", "plotting").subplots(figsize=size, layout="constrained")[1]


def _name_rows(ax: Any, names: Sequence[str]) -> None:
    labels = [text.printable(name if len(name) <= 40 else f"{name[:39]}\u2026") for name in names]
    ax.set_yticks(range(len(names)), labels, parse_math=False, usetex=False)
    ax.yaxis.set_major_formatter(partial(_plain_label, ax.yaxis, labels))
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)


def _plain_label(axis: Any, labels: Sequence[str], row: float, tick: int | None) -> str:
    """A tick that Matplotlib makes anew would read a name such as $a_$ as a formula again."""
    if tick is not None:
        made = axis.get_major_ticks(tick + 1)[tick]
        for label in (made.label1, made.label2):
            label.set(parse_math=False, usetex=False)
    return labels[int(row)] if row in range(len(labels)) else ""


def _legend(ax: Any) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)


def shares(result: Result, *, ax: Any = None) -> Any:
    """How each station spends its time."""
    names = checks.instance("result", result, Result).stations
    ax, left = _axes(ax, len(names)), np.zeros(len(names))
    for name, colour in zip(SHARES, (_BLUE, _ORANGE, _GREY, _BLACK), strict=True):
        width, hatch = 100 * getattr(result, name), "///" * (name == "blocked")
        ax.barh(range(len(names)), width, left=left, color=colour, hatch=hatch, label=name)
        left = left + width
    _name_rows(ax, names)
    ax.set(xlim=(0, 100), xlabel="% of the time")
    _legend(ax)
    return ax


def buffer_levels(result: Result, line: Line | None = None, *, ax: Any = None) -> Any:
    """The mean content of each buffer, and with `line` its places."""
    names, levels = checks.instance("result", result, Result).stations[1:], result.buffer_level
    ax, rows = _axes(ax, len(names)), range(len(names))
    if line is not None:
        if len(checks.instance("line", line, Line)) != len(result.stations):
            raise checks.refuse("the length of line", len(line), "the line that gave this result")
        ax.barh(rows, np.nan_to_num(line.buffer, posinf=0), color=_GREY, label="places")
    ax.barh(rows, np.nan_to_num(levels, posinf=0), color=_BLUE, height=0.5, label="mean content")
    for row in np.flatnonzero(np.isinf(levels)):
        ax.text(0, row, " grows without bound", va="center")
    _name_rows(ax, names)
    ax.set(xlabel="jobs", ylabel="buffer before")
    _legend(ax)
    return ax


def gains(
    found: Bottlenecks, *, kind: Literal["cycle", "repair", "buffer"] = "cycle", ax: Any = None
) -> Any:
    """One kind of gain from `bottlenecks`, largest first, with its errors."""
    if not isinstance(found, Bottlenecks):
        raise checks.refuse("found", found, "what tandemq.bottlenecks returned")
    ranked = getattr(found, checks.choice("kind", kind, ("cycle", "repair", "buffer")))
    ax, (factor, rate) = _axes(ax, len(ranked)), shown_rate(found.result.time_unit)
    values, errors = ([factor * getattr(g, name) for g in ranked] for name in ("gain", "error"))
    ax.barh(range(len(ranked)), values, xerr=errors, color=_BLUE)
    _name_rows(ax, [gain.station for gain in ranked])
    ax.set(xlabel=f"gain, {rate}", title=found._headings()[kind])
    return ax


def fits(fitted: Fitted, *, figure: Any = None) -> Any:
    """Each station's times in the log against its fitted distribution. Returns the figure."""
    if not isinstance(fitted, Fitted):
        raise checks.refuse("fitted", fitted, "what tandemq.fit returned")
    return draw_fits(fitted, figure or extra("matplotlib.pyplot", "plotting").figure())


def buffer_curve(plan: Allocation, *, ax: Any = None) -> Any:
    """Throughput against buffer space, from `allocate_buffers`."""
    if not isinstance(plan, Allocation) or not plan.curve:
        raise checks.refuse("plan", plan, "what tandemq.allocate_buffers returned, with its curve")
    ax, (factor, rate) = _axes(ax), shown_rate(plan.result.time_unit)
    rows = [(p.cost, factor * p.throughput, factor * p.throughput_error) for p in plan.curve]
    ax.errorbar(*np.array(rows).T, marker="o", color=_BLUE, label="best plans")
    own = [row[:2] for row, p in zip(rows, plan.curve, strict=True) if p.buffer == plan.buffer]
    ax.plot(*own[0], "s", color=_ORANGE, mec=_BLACK, ms=9, zorder=3, label="this plan")
    if plan.target_throughput:
        ax.axhline(factor * plan.target_throughput, color=_BLACK, ls="--", lw=1, label="target")
    ax.set(xlabel="cost" if plan._is_priced() else "places in all buffers", ylabel=rate)
    ax.grid(alpha=0.3)
    _legend(ax)
    return ax


def distribution(outcome: Outcome | Result, *, ax: Any = None) -> Any:
    """The cumulative distribution of a forecast, a response time, or a simulation's sojourn time.

    For the output of a shift it is the chance of at least that many jobs.
    """
    unit, title = getattr(outcome, "time_unit", None), "time"
    shown = outcome
    if isinstance(outcome, Result):
        shown, title = getattr(outcome, "sojourn_distribution", outcome), "sojourn time"
    if not isinstance(shown, Outcome):
        advice = "a distribution, or a result of simulate(..., sojourn_distribution=True)"
        raise checks.refuse("outcome", outcome, advice)
    ax, (low, high) = _axes(ax), shown.ppf([0.001, 0.999])
    margin = 0.05 * ((high - low) or high or 1)
    x = np.linspace(max(low - margin, 0), high + margin, 400)
    label, sure = f"{title}, {unit}" if unit else title, 0.95
    y, side = shown.cdf(x), "within this time"
    if isinstance(shown, Forecast):
        kind = "operating time" if shown.working_time is None else "time"
        label = label.replace("time", f"{kind} for {shown.jobs or 0:,} jobs")
        if shown.horizon:
            label, y, side, sure = "good jobs", shown.chance(x), "of at least this many", 0.05
        if (goal := shown.due or shown.quota or math.nan) > 0:
            ax.axvline(goal, color=_BLACK, ls="--", lw=1, label=f"goal: {shown.chance():.0%}")
    ax.plot(x, 100 * y, color=_BLUE)
    mark = shown.ppf(sure)
    ax.plot(mark, 95, "s", color=_ORANGE, mec=_BLACK, label=f"95%: {text.figure(mark)}")
    ax.set(xlabel=label, ylabel=f"% chance {side}", ylim=(0, 102))
    ax.grid(alpha=0.3)
    _legend(ax)
    return ax
