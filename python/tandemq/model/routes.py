"""The ways that jobs and carriers take through a line, by the positions of its stations."""

from __future__ import annotations

from typing import NamedTuple

from .line_fields import LineFields


class Way(NamedTuple):
    """A link, or a buffer of a series. `backward` holds for rework and for returning carriers."""

    source: int
    target: int
    buffer: float
    quantity: int = 1
    share: float | None = None
    carriers: int | None = None
    backward: bool = False


class Routes:
    """
    Attributes:
        ways: in the order of `Line.buffer`.
        order: the stations, so that only backward ways lead to an earlier one.
        exit_share: of each station's good jobs, those that leave the plant.
        out: for each station, the positions in `ways` of its ways for jobs.
        delivers: whether a station's jobs can leave the plant without going back.
        entry: the station that arrivals feed.
    """

    def __init__(self, line: LineFields) -> None:
        self.order, backward, self.exit_share, self.entry = line._plant.graph()
        self.ways = [Way(i, i + 1, places) for i, places in enumerate(line.buffer)]
        if line.links is not None:
            at = {name: i for i, name in enumerate(line.names)}
            self.ways = [
                Way(
                    at[link.source],
                    at[link.target],
                    link.buffer,
                    link.quantity,
                    link.share,
                    link.carriers,
                    backward=back or bool(link.carriers),
                )
                for link, back in zip(line.links, backward, strict=True)
            ]
        self.out: list[list[int]] = [[] for _ in self.order]
        for k, way in enumerate(self.ways):
            if not way.carriers:
                self.out[way.source].append(k)
        self.delivers = [share > 0 for share in self.exit_share]
        for i in reversed(self.order):
            self.delivers[i] |= any(self.delivers[way.target] for way in self.onward(i))

    def onward(self, station: int) -> list[Way]:
        return [self.ways[k] for k in self.out[station] if not self.ways[k].backward]
