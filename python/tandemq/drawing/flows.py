"""The flows between a shop's stations, which stand in one column.

Flows to a station further down are arcs on the right, and those back up are arcs on the left.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

FLOW_KEY = "Each station shows its load. Lots go down on the right, and back up on the left."
OVERLOAD = 0.995  # a load that reads as 100% or more is marked
_MOST_STATIONS, _MOST_ARCS, _BUSIEST = 24, 48, 5
_APART = 0.2  # in rows: from the middle of a station to where its arcs leave, and to where they end


class Arc(NamedTuple):
    """`source` and `target` are rows, and `weight` is a share of the largest flow."""

    source: int
    target: int
    weight: float

    @property
    def is_forward(self) -> bool:
        return self.target > self.source

    def curve(self, rows: int) -> tuple[float, float, float]:
        """The heights of its ends in rows, and how far it swings out, as a share of the room."""
        inwards = _APART if self.is_forward else -_APART
        span = abs(self.target - self.source) / (rows - 1)
        return self.source + 0.5 + inwards, self.target + 0.5 - inwards, 0.12 + 0.84 * span**0.7


class FlowChart(NamedTuple):
    """`rows` are names with their loads. `note` says what is left out, if anything is."""

    rows: list[tuple[str, float]]
    arcs: list[Arc]
    note: str


def name_parts(name: str) -> tuple[str, str]:
    """The part that may be cut short, and a short last word, which often tells stations apart."""
    head, _, last = name.rpartition(" ")
    return (head, f" {last}") if head and len(last) <= 4 else (name, "")


def flow_chart(
    names: Sequence[str], loads: Iterable[float], flows: Iterable[tuple[str, str, float]]
) -> FlowChart:
    """Of a large shop it has the busiest stations, and the ends of the largest flows."""
    load = dict(zip(names, loads, strict=True))
    ranked = sorted((flow for flow in flows if flow[0] != flow[1]), key=lambda flow: -flow[2])
    by_load = sorted(names, key=lambda name: -load[name])
    chosen = set(by_load[:_BUSIEST])
    for ends in (*({source, target} for source, target, _ in ranked), *({n} for n in by_load)):
        if len(chosen) + len(ends - chosen) <= _MOST_STATIONS:
            chosen |= ends
    among = [flow for flow in ranked if flow[0] in chosen and flow[1] in chosen]
    order = _in_flow_order([n for n in names if n in chosen], {f[:2]: f[2] for f in among})
    drawn, note = among[:_MOST_ARCS], ""
    if len(order) < len(names) or len(drawn) < len(ranked):
        share = sum(flow[2] for flow in drawn) / (sum(flow[2] for flow in ranked) or 1)
        note = (
            f"It shows {len(order)} of {len(names):,} stations and {len(drawn)} of "
            f"{len(ranked):,} flows, with {share:.0%} of all moves."
        )
    arcs = [Arc(order.index(a), order.index(b), lots / drawn[0][2]) for a, b, lots in drawn]
    return FlowChart([(name, load[name]) for name in order], arcs[::-1], note)


def _in_flow_order(names: list[str], lots: Mapping[tuple[str, str], float]) -> list[str]:
    """The next is the one that gets least from those that are left, for what it sends them."""
    left, order = list(names), []

    def received(name: str) -> float:
        come = sum(lots.get((other, name), 0) for other in left)
        go = sum(lots.get((name, other), 0) for other in left)
        return come / (come + go) if come else 0

    while left:
        order.append(min(left, key=received))
        left.remove(order[-1])
    return order
