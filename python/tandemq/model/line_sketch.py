"""What the drawing of a line shows of its stations and buffers."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from .. import text
from ..drawing import web
from ..drawing.flows import FlowChart, flow_chart
from ..drawing.sketch import Arrow, Box, Sketch, Tank
from ..text.markup import tag
from .errors import InputError, UnsupportedError
from .line_fields import LineFields
from .result import Result
from .routes import Routes
from .station import Station
from .units import SECONDS, TimeUnit, duration_text

MOST_STATIONS, MOST_LINKS = 1000, 2000
_FASTEST_CYCLE = 2  # seconds; of a faster machine people give the speed


def is_drawable(line: LineFields) -> bool:
    return len(line) <= MOST_STATIONS and len(line.buffer) <= MOST_LINKS


def sketch_of(
    line: LineFields, result: Result | None = None, bottleneck: Collection[int] = ()
) -> Sketch:
    """With a result, stations show their time and buffers their mean content."""
    if not is_drawable(line):
        raise UnsupportedError(
            f"a drawing holds up to {MOST_STATIONS:,} stations and {MOST_LINKS:,} links, and this "
            f"line has {len(line):,} and {len(line.buffer):,}; draw a part of it"
        )
    routes = Routes(line)
    shares = open_shares(result) if result else [()] * len(line)
    boxes = [
        Box(
            station.name,
            _detail(station, line),
            shares[i],
            is_bottleneck=i in bottleneck,
            is_exit=routes.exit_share[i] > 0 and not routes.onward(i),
        )
        for i, station in enumerate(line.stations)
    ]
    arrows = []
    for k, way in enumerate(routes.ways):
        notes = [f"{100 * way.share:.3g}%"] if way.share and way.share < 1 else []
        notes += [f"\u00d7 {way.quantity:,}"] * (way.quantity > 1)
        if way.carriers:
            notes = [f"{way.carriers:,} carrier{'s' * (way.carriers > 1)}"]
        elif way.backward:
            notes.append("rework")
        tank = _tank(way.buffer, float(result.buffer_level[k]) if result else None, " ".join(notes))
        arrows.append(
            Arrow(
                way.source,
                way.target,
                tank,
                "carriers" if way.carriers else "rework" if way.backward else "jobs",
                (way.share or 1) * routes.delivers[way.target],
            )
        )
    queue = _tank(line.entry_buffer, result.entry_level if result else None, "arrivals")
    return Sketch(boxes, arrows, routes.order, (routes.entry, queue) if line.arrivals else None)


def flows_of(shop: LineFields, result: Result | None = None) -> FlowChart:
    """With a result, the loads are its own."""
    found = shop._plant.loads()
    flows = ((flow["source"], flow["target"], flow["lots"]) for flow in found["flows"])
    return flow_chart(shop.names, (result.load if result else found["load"]).tolist(), flows)


def notebook_drawing(line: LineFields) -> str:
    """Empty for a line that is too large, and for a shop that releases no lots."""
    try:
        drawing = web.flows(flows_of(line)) if line.routes else web.drawn(sketch_of(line))
    except InputError:
        return ""
    return tag("div.tandemq", tag("style", web.style()), drawing)


def open_shares(result: Result) -> list[tuple[tuple[str, float], ...]]:
    """How each station spends the time for which it is open."""
    names = [name for name in result._shares if name != "closed"]
    rows = zip(*(getattr(result, name).tolist() for name in names), strict=True)
    return [
        tuple((name, share / (sum(row) or 1)) for name, share in zip(names, row, strict=True))
        for row in rows
    ]


def _tank(places: float, level: float | None, note: str) -> Tank:
    inside = "\u221e" if places == math.inf else _short(places)
    if level is None:
        return Tank(inside, note)
    if level == math.inf:
        return Tank(inside, note, "grows", 1)
    below = f"{level:.1f}" if level < 9.95 else _short(level)
    return Tank(inside, note, below * (places > 0), min(level / places, 1) if places else 0)


def _short(count: float) -> str:
    if count < 9999.5:
        return f"{count:,.0f}"
    return f"{count / 1e3:.0f}k" if count < 999_500 else f"{count / 1e6:.3g}M"


def _detail(station: Station, line: LineFields) -> str:
    service = station.service
    times = [service[p] for p in line.products] if isinstance(service, Mapping) else [service]
    low, high = min(time.mean for time in times), max(time.mean for time in times)
    detail = _cycle(low, high, station.batch, line.time_unit)
    detail += f" \u00d7 {station.servers:,}" * (station.servers > 1)
    roles = {
        f"packs {station.pack:,}": station.pack > 1,
        f"makes {station.yields:,}": station.yields > 1,
        "joins": station.join == "all",
        "splits": station.split == "all",
    }
    return ", ".join([detail, *(role for role, holds in roles.items() if holds)])


def _cycle(low: float, high: float, batch: int, unit: TimeUnit | None) -> str:
    if unit and low == high and batch == 1 and low * SECONDS[unit] < _FASTEST_CYCLE:
        return f"{text.figure(SECONDS['h'] / SECONDS[unit] / low)}/h"
    shortest, longest = (duration_text(time, unit, 3 if low == high else 2) for time in (low, high))
    if shortest != longest:
        figure, _, own_unit = shortest.partition("\u00a0")
        same_unit = own_unit == longest.partition("\u00a0")[2]
        longest = f"{figure if same_unit else shortest}\u2013{longest}"
    return longest + f" per {batch:,}" * (batch > 1)
