"""Gives each box a column and a height, and each arrow the height of its track.

The main way is one straight row. Every feeder and branch is a straight row too, stacked above or
below what is there already, and loops go around the outside. Lengths are in units of the font's
size, and heights grow downwards.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from .sketch import Arrow, Box, Sketch

TANK_REACH = 2.0  # above and below its track, with its texts
_BETWEEN_BOXES = 0.9
_CROSSING = 10  # the detour that a loop takes rather than pass a box in the column of one end


def reach(box: Box) -> float:
    """Half of its height."""
    return 1.9 + 0.45 * bool(box.shares) + 0.55 * box.is_bottleneck


class Row(NamedTuple):
    """Boxes that stand at one height, with the arrows before, between and after them."""

    boxes: list[int]
    arrows: list[int]


class Placement:
    """Column c has two layers: 2c for the buffers in front of its boxes, and 2c + 1 for these.

    Attributes:
        column, height: of each box.
        track: the height of each arrow.
        stacks: the boxes of each column.
    """

    def __init__(self, sketch: Sketch) -> None:
        self._boxes, self._arrows = sketch.boxes, sketch.arrows
        self._into: list[list[int]] = [[] for _ in sketch.boxes]
        self._out: list[list[int]] = [[] for _ in sketch.boxes]
        for k, arrow in enumerate(sketch.arrows):
            if arrow.kind == "jobs":
                self._out[arrow.source].append(k)
                self._into[arrow.target].append(k)
        self.column = self._columns(sketch.order)
        self.stacks: list[list[int]] = [[] for _ in range(max(self.column) + 1)]
        for i, column in enumerate(self.column):
            self.stacks[column].append(i)
        self.height: dict[int, float] = {}
        self.track: dict[int, float] = {}
        self._top = [math.inf] * (2 * len(self.stacks))
        self._bottom = [-math.inf] * (2 * len(self.stacks))
        firsts = (i for i in range(len(sketch.boxes)) if not self._into[i])
        for first in sorted(firsts, key=lambda i: -self._ahead[i]):
            if first not in self.height:
                self._place_part(first)
        rest = (k for k in range(len(sketch.arrows)) if k not in self.track)
        for k in sorted(rest, key=lambda k: len(self._layers(sketch.arrows[k]))):
            self._place_loop(k)

    def _columns(self, order: list[int]) -> list[int]:
        """As far left as the arrows allow, but a feeder moves up to the box that it feeds."""
        arrows, column = self._arrows, [0] * len(order)
        for i in order:
            column[i] = max((column[arrows[k].source] + 1 for k in self._into[i]), default=0)
        self._behind, self._ahead = list(column), [0] * len(order)
        for i in reversed(order):
            if targets := [arrows[k].target for k in self._out[i]]:
                column[i] = min(column[target] for target in targets) - 1
                self._ahead[i] = max(self._ahead[target] for target in targets) + 1
        return column

    def _place_part(self, first: int) -> None:
        """Everything that jobs connect with `first`, depth first, so that rows nest."""
        row = self._grown(Row([first], []), forwards=True)
        lowest = max(self._bottom)
        self._put(row, 0 if lowest == -math.inf else lowest + reach(self._boxes[first]) + 1)
        pending = [self._touching(row)]
        while pending:
            k = next(pending[-1], None)
            if k is None:
                pending.pop()
            elif k not in self.track:
                arrow, row = self._arrows[k], Row([], [k])
                anchor = self.height.get(arrow.target, self.height.get(arrow.source, 0))
                for end, forwards in ((arrow.source, False), (arrow.target, True)):
                    if end not in self.height:
                        row = self._grown(Row([end], [k]), forwards)
                above, below = self._free_heights(self._reaches(row), anchor)
                is_feeder = bool(row.boxes) and not self._into[row.boxes[-1]]
                prefers_above = anchor - above < below - anchor + (1 if is_feeder else -1)
                self._put(row, above if prefers_above else below)
                pending.append(self._touching(row))

    def _grown(self, row: Row, forwards: bool) -> Row:
        """Follows the main way from the row's box, up to an end or a box that has its place."""
        arrows = self._arrows
        while ways := (self._out if forwards else self._into)[row.boxes[-1]]:
            if forwards:
                k = max(ways, key=lambda k: (arrows[k].weight, self._ahead[arrows[k].target]))
            else:
                k = max(ways, key=lambda k: self._behind[arrows[k].source])
            row.arrows.append(k)
            if (box := arrows[k].target if forwards else arrows[k].source) in self.height:
                break
            row.boxes.append(box)
        return row

    def _touching(self, row: Row) -> Iterator[int]:
        """In the order in which their rows do not cross: the shorter reach comes first."""
        boxes = sorted(row.boxes, key=lambda i: self.column[i])
        yield from (k for i in boxes for k in self._into[i])
        yield from (k for i in reversed(boxes) for k in self._out[i])

    def _layers(self, arrow: Arrow) -> range:
        left, right = sorted((self.column[arrow.source], self.column[arrow.target]))
        if arrow.kind == "jobs":
            return range(2 * left + 2, 2 * right + 1)
        return range(2 * left + 1, 2 * right + 2)

    def _reaches(self, row: Row) -> dict[int, float]:
        """The room that a row needs above and below itself, by layer."""
        reaches = {layer: TANK_REACH for k in row.arrows for layer in self._layers(self._arrows[k])}
        for i in row.boxes:
            reaches[2 * self.column[i]] = TANK_REACH
            reaches[2 * self.column[i] + 1] = reach(self._boxes[i]) + _BETWEEN_BOXES / 2
        return reaches

    def _free_heights(self, reaches: dict[int, float], anchor: float) -> tuple[float, float]:
        return (
            min(anchor, *(self._top[layer] - room for layer, room in reaches.items())),
            max(anchor, *(self._bottom[layer] + room for layer, room in reaches.items())),
        )

    def _put(self, row: Row, height: float) -> None:
        self.height |= dict.fromkeys(row.boxes, height)
        self.track |= dict.fromkeys(row.arrows, height)
        for layer, room in self._reaches(row).items():
            self._top[layer] = min(self._top[layer], height - room)
            self._bottom[layer] = max(self._bottom[layer], height + room)

    def _place_loop(self, k: int) -> None:
        row, ends = Row([], [k]), self._arrows[k][:2]

        def detour(track: float) -> float:
            return sum(
                abs(track - self.height[end]) + _CROSSING * self.is_hidden(end, track)
                for end in ends
            )

        above, below = self._free_heights(self._reaches(row), self.height[ends[0]])
        self._put(row, min((below, above), key=detour))

    def is_hidden(self, box: int, track: float) -> bool:
        """Whether another box stands between this one and a track."""
        low, high = sorted((self.height[box], track))
        return any(low < self.height[other] < high for other in self.stacks[self.column[box]])
