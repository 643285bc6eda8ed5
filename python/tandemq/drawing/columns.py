"""The shapes of a drawing, cut into columns that wrap like the words of a text.

Every arrow crosses a column's edge on the level, so it goes on at the same height in the next row.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .layout import TANK_REACH, Placement, reach
from .sketch import Arrow, Box, Sketch, Tank

Point = tuple[float, float]
BOX_WIDTH, TANK_WIDTH, TANK_HEIGHT = 8.0, 3.0, 1.4
_LEAD, _HEAD, _BESIDE, _EXIT = 0.6, 0.6, 1.1, 1.5
_COLUMNS_IN_A_ROW = 8


class Stroke(NamedTuple):
    """Each step is one point, for a straight line to it, or the three of a Bezier curve."""

    kind: Literal["jobs", "rework", "carriers"]
    start: Point
    steps: list[tuple[Point, ...]]


@dataclass
class Column:
    """x counts from its left edge, and y from the main way. Boxes and tanks have their centre."""

    tank_x: float
    box_left: float
    width: float
    boxes: list[tuple[Point, Box]] = field(default_factory=list)
    tanks: list[tuple[Point, Tank]] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    heads: list[tuple[str, tuple[Point, Point, Point]]] = field(default_factory=list)

    @property
    def extent(self) -> tuple[float, float]:
        """Its top and its bottom."""
        spans = [(y, reach(box) + 0.3) for (_, y), box in self.boxes]
        spans += [(y, TANK_REACH) for (_, y), _ in self.tanks]
        spans += [(y, 0.4) for s in self.strokes for _, y in (s.start, *(p[-1] for p in s.steps))]
        return min(y - room for y, room in spans), max(y + room for y, room in spans)

    def point_at(self, kind: str, tip: Point, direction: Point = (1, 0)) -> None:
        (x, y), (dx, dy) = tip, (_HEAD * part for part in direction)
        wings = (x - dx - dy / 2, y - dy + dx / 2), (x - dx + dy / 2, y - dy - dx / 2)
        self.heads.append((kind, (tip, *wings)))


def columns_of(sketch: Sketch) -> list[Column]:
    layout = Placement(sketch)
    columns = _empty_columns(sketch, layout)
    for i, box in enumerate(sketch.boxes):
        column, y = columns[layout.column[i]], layout.height[i]
        column.boxes.append(((column.box_left + BOX_WIDTH / 2, y), box))
        if box.is_exit:
            right = column.box_left + BOX_WIDTH
            column.strokes.append(Stroke("jobs", (right, y), [((right + _EXIT - _HEAD, y),)]))
            column.point_at("jobs", (right + _EXIT - 0.2, y))
    if sketch.entry:
        column, y = columns[layout.column[sketch.entry[0]]], layout.height[sketch.entry[0]]
        column.strokes.append(Stroke("jobs", (_LEAD / 3, y), [((column.box_left - _HEAD, y),)]))
        column.point_at("jobs", (column.box_left, y))
        column.tanks.append(((column.tank_x, y), sketch.entry[1]))
    ends = Counter[tuple[int, bool, bool]]()
    for k, arrow in enumerate(sketch.arrows):
        if arrow.kind == "jobs":
            _add_way(columns, layout, arrow, layout.track[k])
        else:
            _add_loop(columns, layout, sketch, arrow, layout.track[k], ends)
    return columns


def _empty_columns(sketch: Sketch, layout: Placement) -> list[Column]:
    """Each has room for its arrows to bend before and after their tanks."""
    count = len(layout.stacks)
    before, after, tail = [_LEAD] * count, [_LEAD] * count, [0.0] * count

    def bend(rise: float) -> float:
        return min(1.1 + 0.08 * abs(rise), 4) if rise else 0

    for k, arrow in enumerate(sketch.arrows):
        source, target = layout.column[arrow.source], layout.column[arrow.target]
        track = layout.track[k]
        if arrow.kind == "jobs":
            before[source + 1] = max(before[source + 1], bend(track - layout.height[arrow.source]))
            after[target] = max(after[target], bend(track - layout.height[arrow.target]))
            continue
        if layout.is_hidden(arrow.source, track):
            tail[source] = max(tail[source], _BESIDE + 0.2)
        if layout.is_hidden(arrow.target, track):
            after[target] = max(after[target], _BESIDE)
    columns = []
    for c, stack in enumerate(layout.stacks):
        left = before[c] + TANK_WIDTH + after[c] + _HEAD
        # A drawing that takes several rows keeps the first gap, so that its boxes line up.
        if c == 0 and count <= _COLUMNS_IN_A_ROW and not sketch.entry:
            left = after[c] - _LEAD / 2 + _HEAD * (after[c] > _LEAD)
        end = max(tail[c], _EXIT * any(sketch.boxes[i].is_exit for i in stack))
        columns.append(Column(before[c] + TANK_WIDTH / 2, left, left + BOX_WIDTH + end))
    return columns


def _bend(start: Point, end: Point) -> tuple[Point, ...]:
    middle = (start[0] + end[0]) / 2
    return (end,) if start[1] == end[1] else ((middle, start[1]), (middle, end[1]), end)


def _add_way(columns: list[Column], layout: Placement, arrow: Arrow, track: float) -> None:
    first, last = layout.column[arrow.source], layout.column[arrow.target]
    column, y = columns[first], layout.height[arrow.source]
    if column.width > column.box_left + BOX_WIDTH:
        start = (column.box_left + BOX_WIDTH, y)
        column.strokes.append(Stroke("jobs", start, [((column.width, y),)]))
    for c in range(first + 1, last + 1):
        column, start = columns[c], (0.0, y if c == first + 1 else track)
        steps = [_bend(start, (column.tank_x - TANK_WIDTH / 2, track))]
        if c < last:
            steps.append(((column.width, track),))
        else:
            behind = (column.tank_x + TANK_WIDTH / 2, track)
            tip = (column.box_left, layout.height[arrow.target])
            steps += [(behind,), _bend(behind, (tip[0] - _HEAD, tip[1]))]
            column.point_at("jobs", tip)
            column.tanks.append(((column.tank_x, track), arrow.tank))
        column.strokes.append(Stroke("jobs", start, steps))


def _add_loop(
    columns: list[Column],
    layout: Placement,
    sketch: Sketch,
    arrow: Arrow,
    track: float,
    ends: Counter[tuple[int, bool, bool]],
) -> None:
    """`ends` counts the loops that use each corner of a box, so that they keep apart."""

    def way_to_track(box: int, side: int) -> list[Point]:
        """From the box's top or bottom, or from its side if another box is in the way."""
        x, y = columns[layout.column[box]].box_left + BOX_WIDTH / 2, layout.height[box]
        down = 1 if track > y else -1
        earlier = ends[box, side > 0, down > 0] % 3
        ends[box, side > 0, down > 0] += 1
        if not layout.is_hidden(box, track):
            x += side * (2.1 + 0.7 * earlier)
            return [(x, y + down * reach(sketch.boxes[box])), (x, track)]
        x, y = x + side * BOX_WIDTH / 2, y + down * (1.5 - 0.4 * earlier)
        beside = x + side * (_BESIDE - 0.2 * earlier)
        return [(x, y), (beside, y), (beside, track)]

    first, last = layout.column[arrow.target], layout.column[arrow.source]
    leaving, coming = way_to_track(arrow.source, 1), way_to_track(arrow.target, -1)
    for c in range(first, last + 1):
        start, *rest = [
            *(leaving if c == last else [(columns[c].width, track)]),
            *(coming[::-1] if c == first else [(0.0, track)]),
        ]
        columns[c].strokes.append(Stroke(arrow.kind, start, [(point,) for point in rest]))
    tip, before = coming[:2]
    direction = (1, 0) if tip[1] == before[1] else (0, 1 if tip[1] > before[1] else -1)
    columns[first].point_at(arrow.kind, tip, direction)
    middle = columns[(first + last + 1) // 2]
    x = middle.tank_x if (last - first) % 2 else middle.box_left + BOX_WIDTH / 2
    middle.tanks.append(((x, track), arrow.tank))
