"""Plots with Matplotlib. Each draws on `ax`, or else on a new figure, and returns the axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from . import text
from .drawing.axes import POINTS, Painter, in_full, paint_flows, wrapped
from .drawing.columns import columns_of
from .drawing.sketch import COLOURS
from .logs.charts import draw_fits
from .logs.fitted import Fitted
from .methods.auto import evaluate
from .model import checks
from .model.errors import InputError, UnsupportedError
from .model.extras import extra
from .model.hours import hours_of
from .model.line import Line
from .model.line_sketch import flows_of, sketch_of
from .model.outcome import Outcome
from .model.result import SHARES, Result
from .model.shop_tables import STATES
from .model.typed import Duration
from .model.units import handy_unit, in_unit
from .planning.bands import bands_of, marks_of, window_of
from .planning.bottlenecks import KINDS, Bottlenecks, Kind
from .planning.buffers.allocation import Allocation
from .planning.forecast import Forecast
from .planning.losses import account_of
from .planning.timeline import telling_timeline, timeline_of
from .report.figures import Figures, percent
from .tables.draft import Goal

__all__ = [
    "book",
    "buffer_curve",
    "buffer_levels",
    "distribution",
    "fits",
    "gains",
    "gantt",
    "plant",
    "shares",
    "waterfall",
]

_BLUE, _ORANGE, _GREY, _BLACK = (COLOURS[share] for share in SHARES)
_AS_TEXT = {"parse_math": False, "usetex": False}
_MOST_ROWS = 100


def _axes(ax: Any, rows: int = 0, size: tuple[float, float] | None = None) -> Any:
    if ax is not None:
        return ax
    size = size or (7, min(1.4 + 0.24 * max(rows, 5), 100) if rows else 4)
    return extra("matplotlib.pyplot", "plotting").subplots(figsize=size, layout="constrained")[1]


def _name_rows(ax: Any, names: Sequence[str], every: int = 1) -> None:
    labels = [text.printable(name if len(name) <= 40 else f"{name[:39]}\u2026") for name in names]
    ax.set_yticks(range(0, len(names), every), labels[::every], **_AS_TEXT)
    ax.yaxis.set_major_formatter(partial(_plain_label, ax.yaxis, labels))
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)


def _plain_label(axis: Any, labels: Sequence[str], row: float, tick: int | None) -> str:
    """A tick that Matplotlib makes anew would read a name such as $a_$ as a formula again."""
    if tick is not None:
        made = axis.get_major_ticks(tick + 1)[tick]
        for label in (made.label1, made.label2):
            label.set(**_AS_TEXT)
    return labels[int(row)] if row in range(len(labels)) else ""


def _legend(ax: Any) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)


def _require_pair(line: Line, result: Result) -> None:
    checks.instance("line", line, Line)
    checks.instance("result", result, Result)
    if len(line) != len(result.stations):
        raise checks.refuse("the length of line", len(line), "the line that gave this result")
    if len(line.routes or ()) != len(result.routes):
        routes = len(line.routes or ())
        raise checks.refuse("the routes of line", routes, "the line that gave this result")
    if not line.routes and len(line.buffer) != len(result.buffer_level):
        raise checks.refuse("the links of line", len(line.buffer), "the line that gave this result")


def plant(line: Line, result: Result | Bottlenecks | None = None, *, ax: Any = None) -> Any:
    """The stations, buffers and loops, from left to right; of a shop, its loads and flows.

    With a result it shows each station's time and each buffer's mean content, and with what
    `bottlenecks` returned also the bottleneck.
    """
    marked: set[int] = set()
    if isinstance(result, Bottlenecks):
        marked, result = result._positions(), result.result
    if result is not None:
        _require_pair(line, result)
    if checks.instance("line", line, Line).routes:
        chart = flows_of(line, result)
        ax = _axes(ax, size=(6.5, 0.6 + 0.36 * len(chart.rows)))
        paint_flows(ax, chart)
        return ax
    drawing = wrapped(columns_of(sketch_of(line, result, marked)))
    inches = min(POINTS / 72, 100 / drawing.height)
    ax = _axes(ax, size=(inches * drawing.width, inches * drawing.height))
    Painter(ax, drawing)
    return ax


def waterfall(line: Line, result: Result | None = None, *, ax: Any = None) -> Any:
    """From the ideal rate to the delivered one, loss by loss."""
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError(
            "waterfall cannot show routes, since a shop has no one ideal rate; plot shares(result)"
        )
    result = evaluate(line) if result is None else result
    _require_pair(line, result)
    account, figures = account_of(line, result), Figures(line, result, Goal())
    labels = ["Ideal rate", *(loss.label for loss in account.losses), "Delivered"]
    colours = ["#7d8791", *(COLOURS[loss.kind] for loss in account.losses), _BLUE]
    parts = np.array([1, *(loss.share for loss in account.losses), account.oee])
    ax, ideal = _axes(ax, len(labels) + 2), account.ideal * figures.hour.length
    starts = ideal * np.array([0, *(1 - np.cumsum(parts[1:-1])), 0])
    bars = ax.barh(range(len(labels)), ideal * parts, left=starts, color=colours)
    ax.bar_label(bars, [percent(part, figures.error) for part in parts], padding=3)
    _name_rows(ax, labels)
    ax.set_xlim(0, 1.15 * ideal)
    in_full(ax.xaxis)
    ax.set_xlabel(text.printable(figures.per()), **_AS_TEXT)
    ax.set_title(f"Losses at {text.printable(line.names[account.station][:40])}", **_AS_TEXT)
    return ax


def gantt(
    line: Line,
    *,
    start: Duration = 0,
    length: Duration | None = None,
    seed: int | None = None,
    ax: Any = None,
) -> Any:
    """What each machine does in one run, for the first 100 stations and 3 machines of each.

    By default it shows the stretch around a long stop, and of a shop three lead times. With a
    `length` it shows that much from `start` on, of a run that begins empty at time 0.
    """
    checks.instance("line", line, Line)
    start = checks.TIME_OR_ZERO.check("start", in_unit("start", start, line.time_unit))
    if length is not None:
        length = checks.TIME.check("length", in_unit("length", length, line.time_unit))
        shown = timeline_of(line, start, length, seed, _MOST_ROWS)
    elif start:
        raise checks.refuse("start", start, "a length too")
    elif line.routes:
        start = length = 3 * evaluate(line, tolerance=0.05).sojourn
        shown = timeline_of(line, start, length, seed, _MOST_ROWS)
    else:
        shown = telling_timeline(line, evaluate(line, tolerance=0.02), seed, _MOST_ROWS)
    ax, (factor, unit) = _axes(ax, len(shown.rows)), handy_unit(shown.length, line.time_unit)
    seen: dict[str, Any] = {}
    for row, (_, machines) in enumerate(shown.rows):
        height = 0.8 / len(machines)
        for lane, spells in enumerate(machines):
            for state in dict.fromkeys(spell.state for spell in spells):
                spans = [
                    (factor * (start + a), factor * (b - a)) for s, a, b in spells if s == state
                ]
                band = (row - 0.4 + lane * height, height)
                seen[state] = ax.broken_barh(spans, band, facecolor=COLOURS[state])
    for state, bars in seen.items():
        bars.set_label(_state_name(state, bool(line.routes)))
    _name_rows(ax, [line.names[i] for i, _ in shown.rows])
    ax.set(xlim=(factor * start, factor * (start + shown.length)), xlabel=unit or "time")
    in_full(ax.xaxis)
    _legend(ax)
    return ax


def book(forecast: Forecast, ax: Any = None) -> Any:
    """A Gantt chart with each order's band of completion, from its 10% to its 90% time.

    The orders stand as they are done. Of more than 100, only some have their names.
    """
    if not checks.instance("forecast", forecast, Forecast).orders:
        raise InputError("the forecast has no orders; give one of a book, or plot its distribution")
    bands = sorted(bands_of(forecast), key=lambda band: band.likely)
    rows, window, is_long = list(enumerate(bands)), window_of(bands), len(bands) > _MOST_ROWS
    ax = _axes(ax, _MOST_ROWS // 3 if is_long else len(bands))
    work = [(k, *own) for k, band in rows for own in ([] if is_long else band.work)]
    for lines, colour, width, label in (
        ([(k, b.release, b.early) for k, b in rows], _GREY, 0.5, None),
        (work, _GREY, 4, "operations"),
        ([(k, b.early, b.safe) for k, b in rows if not b.is_at_risk], _BLUE, 7, "done, 8 in 10"),
        ([(k, b.early, b.safe) for k, b in rows if b.is_at_risk], _ORANGE, 7, "may be late"),
    ):
        if lines:
            thin = min(width, 1.5) if is_long else width
            ax.hlines(*zip(*lines, strict=True), colors=colour, linewidths=thin, label=label)
    colours = [_ORANGE if band.is_at_risk else _BLUE for band in bands]
    ax.scatter(
        [b.likely for b in bands], range(len(bands)), 2 if is_long else 120, colours, marker="|"
    )
    if dues := [(b.due, k) for k, b in rows if b.due is not None and b.due <= window[1]]:
        times, at = zip(*dues, strict=True)
        size = 1 if is_long else 20
        ax.scatter(
            np.maximum(times, window[0]),
            at,
            size,
            _BLACK,
            marker="D",
            label="due",
            clip_on=False,
            zorder=3,
        )
    _name_rows(ax, [band.name for band in bands], math.ceil(len(bands) / 25) if is_long else 1)
    ax.set_xticks(*zip(*marks_of(forecast, window, 6) or [(0, "")], strict=True))
    ax.set_xlim(window)
    ax.grid(axis="x", color=_GREY, linewidth=0.4)
    ax.set_axisbelow(True)
    _legend(ax)
    return ax


def _state_name(state: str, is_shop: bool) -> str:
    return STATES[state][1].lower() if is_shop and state in STATES else state


def shares(result: Result, *, ax: Any = None) -> Any:
    """How each station spends the time for which it is open."""
    names = checks.instance("result", result, Result).stations
    ax, left = _axes(ax, len(names)), np.zeros(len(names))
    states = tuple(name for name in result._shares if name != "closed")
    if result.routes:  # the parts of the load come first
        states = tuple(name for name in STATES if getattr(result, name).any())
    for name in states:
        width, hatch = 100 * result._of_open_time(name), "///" * (name == "blocked")
        label = _state_name(name, bool(result.routes))
        ax.barh(range(len(names)), width, left=left, color=COLOURS[name], hatch=hatch, label=label)
        left = left + width
    _name_rows(ax, names)
    ax.set(xlim=(0, 100), xlabel=f"% of the {'open ' * bool(result.closed.any())}time")
    _legend(ax)
    return ax


def buffer_levels(result: Result, line: Line | None = None, *, ax: Any = None) -> Any:
    """The mean content of each buffer, and with `line` its places. A shop's are its queues."""
    names, levels = checks.instance("result", result, Result).stations[1:], result.buffer_level
    if result.routes:
        names, levels = result.stations, result.queue
    names = tuple(f"{source} to {target}" for source, target in result.links) or names
    ax, rows = _axes(ax, len(names)), range(len(names))
    if line is not None:
        _require_pair(line, result)
        ax.barh(rows, np.nan_to_num(line.buffer, posinf=0), color=_GREY, label="places")
    ax.barh(rows, np.nan_to_num(levels, posinf=0), color=_BLUE, height=0.5, label="mean content")
    for row in np.flatnonzero(np.isinf(levels)):
        ax.text(0, row, " grows without bound", va="center")
    _name_rows(ax, names)
    ax.set_xlabel("lots" if result.routes else "jobs")
    in_full(ax.xaxis)
    ax.set_ylabel("buffer" if result.links else "buffer before")
    _legend(ax)
    return ax


def gains(found: Bottlenecks, *, kind: Kind = "cycle", ax: Any = None) -> Any:
    """One kind of gain from `bottlenecks`, largest first, with its errors."""
    if not isinstance(found, Bottlenecks):
        raise checks.refuse("found", found, "what tandemq.bottlenecks returned")
    ranked = getattr(found, checks.choice("kind", kind, KINDS))
    ax, (factor, rate) = _axes(ax, len(ranked)), found._unit()
    values, errors = ([factor * getattr(g, name) for g in ranked] for name in ("gain", "error"))
    ax.barh(range(len(ranked)), values, xerr=errors, color=_BLUE)
    is_by_station = (
        kind not in ("crew", "lot", "rule")
        and not found.overloads
        and len({gain.position for gain in ranked}) == len(ranked)
    )
    _name_rows(ax, [gain.station if is_by_station else gain.action for gain in ranked])
    ax.set_xlabel(text.printable(f"gain, {rate}"), **_AS_TEXT)
    ax.set_title(found._headings()[kind])
    in_full(ax.xaxis)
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
    ax, (factor, rate) = _axes(ax), hours_of(plan.line).rate()
    rows = [(p.cost, factor * p.throughput, factor * p.throughput_error) for p in plan.curve]
    ax.errorbar(*np.array(rows).T, marker="o", color=_BLUE, label="best plans")
    own = [row[:2] for row, p in zip(rows, plan.curve, strict=True) if p.buffer == plan.buffer]
    ax.plot(*own[0], "s", color=_ORANGE, mec=_BLACK, ms=9, zorder=3, label="this plan")
    if plan.target_throughput:
        ax.axhline(factor * plan.target_throughput, color=_BLACK, ls="--", lw=1, label="target")
    ax.set(xlabel="cost" if plan._is_priced() else "places in all buffers")
    ax.set_ylabel(text.printable(rate), **_AS_TEXT)
    in_full(ax.xaxis, ax.yaxis)
    ax.grid(alpha=0.3)
    _legend(ax)
    return ax


def distribution(outcome: Outcome | Result, *, ax: Any = None) -> Any:
    """The cumulative distribution of a forecast, a response time, or a simulation's lead time.

    For the output of a shift it is the chance of at least that many jobs.
    """
    unit, title = getattr(outcome, "time_unit", None), "time"
    shown = outcome
    if isinstance(outcome, Result):
        shown = getattr(outcome, "sojourn_distribution", outcome)
        title = "lead time"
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
    in_full(ax.xaxis)
    ax.grid(alpha=0.3)
    _legend(ax)
    return ax
