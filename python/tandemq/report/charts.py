"""Charts in plain HTML and SVG, which reflow on a phone and need no library."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from .. import text
from ..drawing.sketch import MEANINGS
from ..drawing.web import bar
from ..model.line import Line
from ..model.units import handy_unit
from ..planning.losses import Account, Speed
from ..planning.timeline import Spell, Timeline
from ..text.markup import Markup, tag
from .figures import Figures, fixed, last_digit, percent
from .parts import table

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 460, 250, 60, 28, 26, 44
_LETTER = 7.5  # the width of a digit in a chart
_TRACK = 600
_LONGEST_LABEL = 14


def legend(states: Iterable[str]) -> Markup:
    shown = set(states)
    keys = (tag("span", tag(f"i.{s}"), meaning) for s, meaning in MEANINGS.items() if s in shown)
    return tag("p.legend", *keys)


def account_digit(account: Account, figures: Figures) -> int:
    ideal = account.ideal * figures.hour.length
    return last_digit(ideal, figures.error * account.oee * ideal, 3 if ideal < 1000 else 4)


def waterfall(account: Account, figures: Figures) -> Markup:
    """Each loss's bar starts where the one before ends. Small losses need a scale that is cut."""
    digit, left = account_digit(account, figures), 1.0
    cut = min(math.floor(10 * (account.oee - (1 - account.oee) / 3)) / 10, 0.9)
    cut = cut if cut >= 0.5 and account.losses else 0

    def row(label: str, kind: str, start: float, share: float) -> tuple[str, ...]:
        rate = fixed(share * account.ideal * figures.hour.length, digit)
        parts = [("gap", start - cut), (kind, share)] if start else [(kind, share - cut)]
        drawn = bar((name, width / (1 - cut)) for name, width in parts)
        return label, rate, percent(share, figures.error), drawn

    rows = [row("Ideal rate", "ideal", 0, 1)]
    for loss in account.losses:
        left -= loss.share
        rows.append(row(loss.label, loss.kind, left, loss.share))
    rows.append(row("Delivered", "busy", 0, account.oee))
    scale = tag("span.scale", tag("span", f"{cut:.0%}"), tag("span", "100%"))
    headings = ("", f"Per {figures.hour.name.removeprefix('working ')}", "Share", scale)
    return table(headings, rows, "waterfall.cut" if cut else "waterfall")


def gantt(line: Line, timeline: Timeline) -> Markup:
    def lane(spells: Sequence[Spell], row: int) -> Iterable[Markup]:
        for state in dict.fromkeys(spell.state for spell in spells):
            ends = (
                [round(_TRACK * time / timeline.length) for time in spell[1:]]
                for spell in spells
                if spell.state == state
            )
            yield tag(f"path.{state}", d="".join(f"M{a} {row + 0.5}H{b}" for a, b in ends))

    rows = []
    for i, machines in timeline.rows:
        lanes = (shape for row, spells in enumerate(machines) for shape in lane(spells, row))
        view = f"0 0 {_TRACK} {len(machines)}"
        is_cause = timeline.stop is not None and timeline.stop[0] == i
        rows.append(tag("span.cause" if is_cause else "span", line.names[i]))
        rows.append(tag("svg", *lanes, viewBox=view, preserveAspectRatio="none"))
    factor, unit = handy_unit(timeline.length, line.time_unit)
    length = factor * timeline.length
    times = _ticks(0, length)
    labels = _labels(times)
    room = length * len(labels[-1]) / 28  # that a label takes on a phone
    marks = [
        tag("span", labels[k], style=f"left:{100 * times[k] / length:.1f}%")
        for k in range(0, len(times), math.ceil(room / times[1]))
        if times[k] + room <= length
    ]
    axis = tag("span.unit", unit or "time"), tag("div.axis", *marks)
    spoken = "What each station does, moment by moment"
    return tag("div.gantt", *rows, *axis, role="img", aria_label=spoken)


def _ticks(low: float, high: float, least_step: float = 0, most: int = 6) -> list[float]:
    span = max(high - low, abs(high) * 1e-2, 1e-300)
    power = 10.0 ** math.floor(math.log10(span / most))
    step = max(next(power * m for m in (1, 2, 5, 10, 20) if power * m >= span / most), least_step)
    first = math.floor(low / step)
    return [k * step for k in range(first, max(math.ceil(high / step), first + 1) + 1)]


def _labels(ticks: Sequence[float]) -> list[str]:
    decimals = max(-math.floor(math.log10((ticks[1] - ticks[0]) * 1.001)), 0)
    return [f"{tick:,.{decimals}f}" if tick else "0" for tick in ticks]


def curve(
    points: Sequence[tuple[float, float]],
    now: tuple[float, float, str],
    titles: tuple[str, str],
    demand: float | None = None,
) -> Markup:
    """`now` is a marked point with its label. Demand is drawn if it is near the curve."""
    xs, ys = zip(*points, now[:2], strict=True)
    span = max(ys) - min(ys)
    demands = [demand] if demand and min(ys) - span <= demand <= max(ys) + span else []
    across = _ticks(min(xs), max(xs), 1, most=4)
    up = _ticks(min(*ys, *demands), max(*ys, *demands))
    left = max(_LEFT, 10 + _LETTER * max(map(len, _labels(up))))
    right, floor = _WIDTH - max(_RIGHT, _LETTER * len(_labels(across)[-1]) / 2), _HEIGHT - _BOTTOM

    def x(value: float) -> float:
        return round(left + (right - left) * (value - across[0]) / (across[-1] - across[0]), 1)

    def y(value: float) -> float:
        return round(floor - (floor - _TOP) * (value - up[0]) / (up[-1] - up[0]), 1)

    marks = []
    for value, words in zip(up, _labels(up), strict=True):
        marks.append(tag("line.grid", x1=left, x2=right, y1=y(value), y2=y(value)))
        marks.append(tag("text", words, x=left - 6, y=y(value) + 4, text_anchor="end"))
    marks += [tag("text", f"{v:,.0f}", x=x(v), y=floor + 18, text_anchor="middle") for v in across]
    for value in demands:
        label = y(value) + (14 if y(value) < _TOP + 8 else -5)  # clear of the axis's title
        marks.append(tag("line.demand", x1=left, x2=right, y1=y(value), y2=y(value)))
        marks.append(tag("text.strong", "demand", x=left + 4, y=label))
    marks += [
        tag("text", titles[0], x=(left + right) / 2, y=_HEIGHT - 6, text_anchor="middle"),
        tag("text", titles[1], x=4, y=13),
        tag("polyline", points=" ".join(f"{x(a)},{y(b)}" for a, b in points)),
        *(tag("circle", cx=x(a), cy=y(b), r=3) for a, b in points),
        tag("rect.now", x=x(now[0]) - 4.5, y=y(now[1]) - 4.5, width=9, height=9),
        tag(
            "text.strong",
            now[2],
            x=min(x(now[0]) + 8, _WIDTH - (_LETTER + 1) * len(now[2])),
            y=min(y(now[1]) + 16, floor - 4),
        ),
    ]
    spoken = "; ".join(f"{a:,.0f}: {text.figure(b)}" for a, b in points)
    view = f"0 0 {_WIDTH} {_HEIGHT}"
    return tag("svg.curve", *marks, viewBox=view, role="img", aria_label=f"{titles[0]}. {spoken}")


def profile(names: Sequence[str], speeds: Sequence[Speed]) -> Markup:
    """The V-graph: the machines along the flow, with their speeds in percent."""
    lowest, highest = min(s.net for s in speeds), max(s.catch_up for s in speeds)
    up, right, floor = _ticks(100 * lowest, 100 * highest), _WIDTH - 8, _HEIGHT - _BOTTOM

    def x(position: int) -> float:
        return round(_LEFT + (right - _LEFT) * (position + 0.5) / len(speeds), 1)

    def y(share: float) -> float:
        return round(floor - (floor - _TOP) * (100 * share - up[0]) / (up[-1] - up[0]), 1)

    marks = []
    for value in up:
        level = y(value / 100)
        marks.append(tag("line.grid", x1=_LEFT, x2=right, y1=level, y2=level))
        marks.append(tag("text", f"{value:,.7g}%", x=_LEFT - 6, y=level + 4, text_anchor="end"))
    for kind, field in (("polyline.net", "net"), ("polyline", "rated")):
        points = (f"{x(k)},{y(getattr(speed, field))}" for k, speed in enumerate(speeds))
        marks.append(tag(kind, points=" ".join(points)))
    for k, speed in enumerate(speeds):
        name, top = names[speed.station], y(speed.rated)
        label = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "\u2026"
        turned = f"translate({x(k) + 4} {floor + 14}) rotate(-35)"
        marks.append(tag("text", label, transform=turned, text_anchor="end"))
        marks.append(tag("circle", cx=x(k), cy=top, r=3))
        if speed.catch_up > speed.rated:
            marks.append(tag("circle.fast", cx=x(k), cy=y(speed.catch_up), r=3.5))
        rated = f"{100 * speed.rated:,.0f}"
        marks.append(tag("text.strong", rated, x=x(k), y=top - 10, text_anchor="middle"))
    spoken = "; ".join(f"{names[s.station]}: {s.rated:.0%}, net {s.net:.0%}" for s in speeds)
    view = f"0 0 {_WIDTH} {_HEIGHT + 34}"
    return tag("svg.curve", *marks, viewBox=view, role="img", aria_label=f"Speeds. {spoken}")
