"""A drawing on Matplotlib's axes."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import Any, NamedTuple

from ..text import printable
from .columns import BOX_WIDTH, TANK_HEIGHT, TANK_WIDTH, Column, Point
from .flows import FLOW_KEY, OVERLOAD, FlowChart, name_parts
from .layout import reach
from .sketch import COLOURS, Box, Tank

POINTS = 9.0  # the size of the type, and so of the drawing's unit, on a figure made for it
_WIDEST = 112
_LETTERS = 13  # that fit a box's line
_INK, _FAINT, _MARK = "#1b1f23", "#525b64", "#d55e00"
_STROKES = {
    "jobs": ("#6b747d", "-"),
    "rework": ("#b0548a", ":"),
    "carriers": (COLOURS["changeover"], "--"),
}


class Wrapped(NamedTuple):
    """The columns, each with the place of its origin, and the size of them all."""

    placed: list[tuple[Point, Column]]
    width: float
    height: float


def wrapped(columns: list[Column]) -> Wrapped:
    rows: list[list[tuple[float, Column]]] = [[]]
    x = width = height = 0.0
    for column in columns:
        if x + column.width > _WIDEST:
            rows, x = [*rows, []], 0
        rows[-1].append((x, column))
        x += column.width
        width = max(width, x)
    placed = []
    for row in rows:
        tops, bottoms = zip(*(column.extent for _, column in row), strict=True)
        placed += [((x, height - min(tops)), column) for x, column in row]
        height += max(bottoms) - min(tops) + 1
    return Wrapped(placed, width + 0.3, height - 1)


class Painter:
    """The type is sized for the room that the axes have now."""

    def __init__(self, ax: Any, drawing: Wrapped) -> None:
        from matplotlib import patches, path, transforms

        self._ax, self._patches, self._path = ax, patches, path.Path
        ax.set(xlim=(0, drawing.width), ylim=(drawing.height, 0), aspect="equal")
        ax.set_axis_off()
        room = ax.get_window_extent()
        self._unit = min(room.width / drawing.width, room.height / drawing.height)
        self._unit *= 72 / ax.figure.dpi
        for origin, column in drawing.placed:
            self._transform = transforms.Affine2D().translate(*origin) + ax.transData
            self._column(column)

    def _add(self, patch: Any, weight: float = 0, **style: Any) -> None:
        patch.set(transform=self._transform, linewidth=weight * self._unit, clip_on=False, **style)
        self._ax.add_artist(patch)

    def _rectangle(self, corner: Point, width: float, height: float, **style: Any) -> None:
        self._add(self._patches.Rectangle(corner, width, height), **style)

    def _text(self, at: Point, words: str, size: float = 0.85, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "color": _FAINT, "linespacing": 1} | style
        style |= {"transform": self._transform, "parse_math": False, "usetex": False}
        if words:
            self._ax.text(*at, words, fontsize=size * self._unit, in_layout=False, **style)

    def _column(self, column: Column) -> None:
        path = self._path
        for kind, start, steps in column.strokes:
            codes = [path.CURVE4 if len(step) > 1 else path.LINETO for step in steps for _ in step]
            shape = path([start, *(p for step in steps for p in step)], [path.MOVETO, *codes])
            colour, dashes = _STROKES[kind]
            self._add(self._patches.PathPatch(shape), 0.14, fill=False, ec=colour, ls=dashes)
        for head, points in column.heads:
            self._add(self._patches.Polygon(points), fc=_STROKES[head][0])
        for centre, tank in column.tanks:
            self._tank(centre, tank)
        for centre, box in column.boxes:
            self._box(centre, box)

    def _tank(self, centre: Point, tank: Tank) -> None:
        x, y = centre
        corner = (x - TANK_WIDTH / 2, y - TANK_HEIGHT / 2)
        self._rectangle(corner, TANK_WIDTH, TANK_HEIGHT, fc="white")
        self._rectangle(corner, TANK_WIDTH * tank.fill, TANK_HEIGHT, fc="#a9d3ee")
        self._rectangle(corner, TANK_WIDTH, TANK_HEIGHT, weight=0.1, fill=False, ec=_FAINT)
        self._text((x, y + 0.05), tank.inside, color=_INK, weight="bold")
        self._text((x, y - 1.3), tank.above)
        self._text((x, y + 1.4), tank.below)

    def _box(self, centre: Point, box: Box) -> None:
        left, half = centre[0] - BOX_WIDTH / 2, reach(box)
        edge, face = (_MARK, "#fff6ef") if box.is_bottleneck else ("#8a939c", "white")
        frame = {"weight": 0.22 if box.is_bottleneck else 0.1, "ec": edge, "fc": face}
        self._rectangle((left, centre[1] - half), BOX_WIDTH, 2 * half, **frame)
        name = textwrap.wrap(printable(box.name), _LETTERS, max_lines=3, placeholder="")
        name = name if len(name) < 3 else [name[0], f"{name[1][: _LETTERS - 1]}\u2026"]
        x, y = left + 0.45, centre[1] - half + 0.8 + 0.5 * len(name)
        self._text((x, y - 0.5 * len(name) + 0.5), "\n".join(name), 0.9, **_NAME)
        self._text((x, y + 0.75), box.detail, 0.8, ha="left")
        if box.is_bottleneck:
            self._text((x, y + 1.8), "bottleneck", ha="left", color=_MARK, weight="bold")
        for kind, share in box.shares:
            width = share * (BOX_WIDTH - 0.9)
            self._rectangle((x, centre[1] + half - 1), width, 0.6, fc=COLOURS[kind])
            x += width


_NAME = {"ha": "left", "color": _INK, "weight": "bold"}


def paint_flows(ax: Any, chart: FlowChart) -> None:
    """The stations are 2 wide, and the arcs have as much on either side."""
    from matplotlib import patches, path

    count, plain = len(chart.rows), {"parse_math": False, "usetex": False, "fontsize": POINTS}
    ax.set(xlim=(-3, 3), ylim=(count, 0), xticks=[], yticks=[], frame_on=False)
    ax.set_xlabel(f"{FLOW_KEY}\n{chart.note}".strip(), color=_FAINT, **plain)
    for row, (name, load) in enumerate(chart.rows):
        ax.add_artist(patches.Rectangle((-1, row + 0.1), 2, 0.8, fill=False, ec="#8a939c"))
        colour = _MARK if load >= OVERLOAD else COLOURS["busy"]
        ax.add_artist(patches.Rectangle((-1, row + 0.76), 2 * min(load, 1), 0.14, fc=colour))
        head, tail = name_parts(name)
        name = name if len(name) <= 20 else f"{head[: 19 - len(tail)]}\u2026{tail}"
        ax.text(-0.95, row + 0.45, printable(name), va="center", **plain)
        ax.text(0.95, row + 0.45, f"{load:.0%}", ha="right", va="center", **plain)
    for arc in chart.arcs:
        start, end, out = arc.curve(count)
        side, colour = (1, COLOURS["busy"]) if arc.is_forward else (-1, _STROKES["rework"][0])
        far = side * (1 + 2.6 * out)
        points = [(side, start), (far, start), (far, end), (side * 1.08, end)]
        shape = path.Path(points, [path.Path.MOVETO, *[path.Path.CURVE4] * 3])
        ink = {"lw": 0.5 + 3.5 * arc.weight, "alpha": 0.35 + 0.45 * arc.weight}
        ax.add_artist(patches.PathPatch(shape, fill=False, ec=colour, **ink))
        tip = [(side, end), (side * 1.1, end - 0.15), (side * 1.1, end + 0.15)]
        ax.add_artist(patches.Polygon(tip, fc=colour))


def in_full(*axes: Any) -> None:
    """Marks read 1,200,000, with no factor or offset in a corner, and are few enough to fit."""
    for axis in axes:
        if axis.get_scale() == "linear":
            axis.set_major_formatter(partial(_mark, axis))
            if axis.axis_name == "x" and max(map(abs, axis.get_view_interval())) >= 1e4:
                axis.axes.locator_params("x", nbins=5)


def _mark(axis: Any, value: float, _position: int | None) -> str:
    low, high = axis.get_view_interval()
    return f"{value:,.12g}" if abs(value) > 1e-9 * abs(high - low) else "0"
