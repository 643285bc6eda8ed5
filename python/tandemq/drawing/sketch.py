"""What a drawing shows, before anything has a place."""

from __future__ import annotations

from typing import Literal, NamedTuple

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = {
    "busy": "#0072b2",
    "blocked": "#e69f00",
    "starved": "#c9ced3",
    "down": "#1b1f23",
    "changeover": "#009e73",
    "waiting": "#56b4e9",
    "closed": "#f4f1ea",
    "restarting": "#f0e442",
    "scrap": "#cc79a7",
}
MEANINGS = {
    "busy": "working",
    "blocked": "blocked: no room after it",
    "starved": "starved: nothing to work on",
    "down": "stopped",
    "changeover": "changing over",
    "waiting": "waiting for people",
    "closed": "closed",
    "restarting": "restarting after a halt",
}


class Box(NamedTuple):
    """A station. `shares` are pairs of a key of `MEANINGS` and a share of the time."""

    name: str
    detail: str
    shares: tuple[tuple[str, float], ...] = ()
    is_bottleneck: bool = False
    is_exit: bool = False


class Tank(NamedTuple):
    """A buffer: the texts in, above and below it, and the share of it that is filled."""

    inside: str
    above: str = ""
    below: str = ""
    fill: float = 0


class Arrow(NamedTuple):
    """Only "rework" and "carriers" lead back. The straight way follows the largest `weight`."""

    source: int
    target: int
    tank: Tank
    kind: Literal["jobs", "rework", "carriers"] = "jobs"
    weight: float = 1


class Sketch(NamedTuple):
    """`order` lists the boxes so that arrows for jobs lead to later ones.

    `entry` is a box with a queue of arrivals in front of it.
    """

    boxes: list[Box]
    arrows: list[Arrow]
    order: list[int]
    entry: tuple[int, Tank] | None = None
