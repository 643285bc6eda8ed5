"""Bars and curves in plain HTML and SVG, which reflow on a phone and need no library."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from .. import text
from ..model.result import SHARES
from .markup import Markup, tag

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 420, 250, 56, 16, 26, 44


def bar(parts: Iterable[tuple[str, float]], label: str = "") -> Markup:
    """Each part is a class and a share of the width."""
    pieces = (
        tag(f"i.{kind}", style=f"width:{100 * min(share, 1):.2f}%")
        for kind, share in parts
        if share >= 5e-4
    )
    spoken = {"role": "img", "aria_label": label} if label else {"aria_hidden": "true"}
    return tag("span.bar", *pieces, **spoken)


def legend() -> Markup:
    meanings = ("working", "blocked: no room after it", "starved: nothing to work on", "in repair")
    keys = (tag("span", tag(f"i.{s}"), m) for s, m in zip(SHARES, meanings, strict=True))
    return tag("p.legend", *keys)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "plain") -> Markup:
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    body = (
        tag("tr", tag("th", row[0], scope="row"), *(tag("td", c) for c in row[1:])) for row in rows
    )
    return tag("div.scroll", tag(f"table.{kind}", head, tag("tbody", *body)))


def _ticks(low: float, high: float, least_step: float = 0) -> list[float]:
    span = max(high - low, abs(high) * 1e-2, 1e-300)
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = max(next(power * m for m in (1, 2, 5, 10) if power * m >= span / 5), least_step)
    first = math.floor(low / step)
    return [k * step for k in range(first, max(math.ceil(high / step), first + 1) + 1)]


def curve(
    points: Sequence[tuple[float, float]], now: tuple[float, float], x_title: str, y_title: str
) -> Markup:
    xs, ys = zip(*points, now, strict=True)
    across, up = _ticks(min(xs), max(xs), 1), _ticks(min(ys), max(ys))
    right, floor = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM

    def x(value: float) -> float:
        return round(_LEFT + (right - _LEFT) * (value - across[0]) / (across[-1] - across[0]), 1)

    def y(value: float) -> float:
        return round(floor - (floor - _TOP) * (value - up[0]) / (up[-1] - up[0]), 1)

    marks = []
    for value in up:
        marks.append(tag("line.grid", x1=_LEFT, x2=right, y1=y(value), y2=y(value)))
        marks.append(tag("text", f"{value:,.6g}", x=_LEFT - 6, y=y(value) + 4, text_anchor="end"))
    marks += [tag("text", f"{v:,.0f}", x=x(v), y=floor + 18, text_anchor="middle") for v in across]
    marks += [
        tag("text", x_title, x=(_LEFT + right) / 2, y=_HEIGHT - 6, text_anchor="middle"),
        tag("text", y_title, x=4, y=13),
        tag("polyline", points=" ".join(f"{x(a)},{y(b)}" for a, b in points)),
        *(tag("circle", cx=x(a), cy=y(b), r=3.5) for a, b in points),
        tag("rect.now", x=x(now[0]) - 4.5, y=y(now[1]) - 4.5, width=9, height=9),
        tag("text.strong", "today", x=x(now[0]) + 8, y=min(y(now[1]) + 16, floor - 4)),
    ]
    spoken = "; ".join(f"{a:,.0f} places: {text.figure(b)}" for a, b in points)
    return tag("svg", *marks, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=spoken)
