"""The figures of a batch that belong to one product, route, crew, stop, link or station."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Floats
from .parts import ByName, CrewLoad, ProductFlow, RouteFlow, StopLoss
from .result import Result

# A part's kind and two names. Its columns start with its "position" in each row's list of that
# kind, and are NaN in the rows that lack it.
Key = tuple[str, str, str]
Parts = dict[Key, dict[str, Floats]]
_OF_QUEUES = ("queue", "load", "queue_error", "load_error")


@dataclass(frozen=True, eq=False)
class ProductColumns:
    """The figures of a `ProductFlow`, with an entry per row."""

    name: str
    throughput: Floats
    sojourn: Floats
    throughput_error: Floats
    sojourn_error: Floats


@dataclass(frozen=True, eq=False)
class RouteColumns:
    """The figures of a `RouteFlow`, with an entry per row."""

    name: str
    throughput: Floats
    throughput_error: Floats
    sojourn: Floats
    sojourn_error: Floats
    queue: Floats
    setup: Floats
    run: Floats
    move: Floats
    on_time: Floats
    on_time_error: Floats
    tardiness: Floats
    tardiness_error: Floats


@dataclass(frozen=True, eq=False)
class CrewColumns:
    """The figures of a `CrewLoad`, with an entry per row."""

    name: str
    load: Floats
    wait: Floats


NAMED = {"products": ProductColumns, "routes": RouteColumns, "crews": CrewColumns}


def columns_of(parts: Parts, kind: str) -> ByName[Any]:
    return ByName(
        NAMED[kind](name, **{field: v for field, v in columns.items() if field != "position"})
        for (own, name, _), columns in parts.items()
        if own == kind
    )


def parts_of(result: Result) -> Iterator[tuple[Key, dict[str, float]]]:
    def figures(position: int, record: object) -> dict[str, float]:
        own = {name: v for name, v in vars(record).items() if isinstance(v, float | int)}
        return {"position": position, **own}

    for kind in NAMED:
        for k, record in enumerate(getattr(result, kind)):
            yield (kind, record.name, ""), figures(k, record)
    for k, stop in enumerate(result.stops):
        yield ("stops", stop.station, stop.stop), figures(k, stop)
    for k, (source, target) in enumerate(result.links):
        yield ("links", source, target), {"position": k, "flow": result.link_flow[k]}
    for k, rate in enumerate(result.halts if result.halts.any() else ()):
        yield ("halts", result.stations[k], ""), {"position": k, "rate": rate}
    for k in range(len(result.queue)):
        own = {name: getattr(result, name) for name in _OF_QUEUES}
        cells = {name: values[k] if len(values) else np.nan for name, values in own.items()}
        yield ("queues", result.stations[k], ""), {"position": k, **cells}


def store_part(parts: Parts, size: int, rows: Any, key: Key, figures: dict[str, Any]) -> None:
    if key not in parts:
        parts[key] = {field: np.full(size, np.nan) for field in figures}
    for field, values in figures.items():
        parts[key][field][rows] = values


def fields_of_row(parts: Parts, row: int) -> dict[str, Any]:
    """As `Result` takes them."""

    def listed(kind: str) -> list[tuple[Key, dict[str, Any]]]:
        found = [
            (key, {field: float(values[row]) for field, values in columns.items()})
            for key, columns in parts.items()
            if key[0] == kind and columns["position"][row] >= 0
        ]
        return sorted(found, key=lambda part: part[1].pop("position"))

    def array(kind: str, field: str) -> Floats:
        return np.array([figures[field] for _, figures in listed(kind)], np.float64)

    return {
        "products": ByName(ProductFlow(key[1], **own) for key, own in listed("products")),
        "routes": ByName(RouteFlow(key[1], **own) for key, own in listed("routes")),
        "crews": ByName(CrewLoad(key[1], **own) for key, own in listed("crews")),
        "stops": tuple(StopLoss(*key[1:], **own) for key, own in listed("stops")),
        "links": tuple(key[1:] for key, _ in listed("links")),
        "link_flow": array("links", "flow"),
        "halts": array("halts", "rate"),
        **{name: (own := array("queues", name))[~np.isnan(own)] for name in _OF_QUEUES},
        "route_sojourn": array("routes", "sojourn"),
        "route_sojourn_error": array("routes", "sojourn_error"),
        "on_time": array("routes", "on_time"),
    }
