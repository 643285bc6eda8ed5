"""How a line prints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .. import text
from .calendar import Calendar
from .distributions import Distribution, TwoMoment
from .line_fields import LineFields
from .link import LEVELS
from .station import PLANT_FIELDS, Station


def line_page(line: LineFields) -> text.Page:
    facts = [
        (field.replace("_", " "), _cell(v) if isinstance(v, Mapping | tuple | Calendar) else str(v))
        for field, v in line._arguments().items()
        if field not in ("stations", "links", "routes")
    ]
    stations = line.stations
    always: tuple[str, ...] = ("mean", "scv", "buffer") if line.links is None else ("mean", "scv")
    if line.routes:
        always = ()
    others = (
        *(["buffer"] if line.routes else []),
        "servers",
        "mtbf",
        "mttr",
        "scrap",
        "transit",
        *PLANT_FIELDS,
    )
    columns = {"station": list(line.names), **_columns(stations, always, others)}
    columns.pop("stops", None)
    shapes = [dict.fromkeys(type(time).__name__ for time in _times(s).values()) for s in stations]
    if not line.routes and any(list(shape) != [TwoMoment.__name__] for shape in shapes):
        columns["shape"] = [", ".join(shape) for shape in shapes]
    more = []
    if stops := [(station.name, stop) for station in stations for stop in station.stops]:
        fields = _columns([stop for _, stop in stops], ("every", "lasts"), ("basis", "crew"))
        more.append({"stop": [f"{name}: {stop.name}" for name, stop in stops], **fields})
    if line.links:
        fields = _columns(line.links, ("buffer",), ("quantity", "share", "transit", "carriers"))
        if any(belts := [link.conveyor for link in line.links]):
            fields["transit"] = [_cell(link.transit) for link in line.links]
            for field in ("length", "speed", "pitch", "lanes"):
                fields[field] = [_cell(belt and getattr(belt, field)) for belt in belts]
            if any(belt and not belt.accumulates for belt in belts):
                fields["accumulates"] = [str(belt.accumulates) if belt else "" for belt in belts]
        fields |= _columns(line.links, (), LEVELS)
        more.append({"link": [link.name for link in line.links], **fields})
    notes = list(line.reading)
    if line.routes:
        routes = line.routes[: text.MOST_ROWS]
        fields = _columns(routes, ("lot",), ("arrivals", "priority", "lead_time"))
        ways = [text.some([" or ".join(s.stations) for s in r.steps], 8) for r in routes]
        more.append({"route": [route.name for route in routes], **fields, "steps": ways})
        if len(routes) < len(line.routes):
            notes.insert(0, f"These are the first {len(routes)} of {len(line.routes):,} routes.")
    return text.Page([("stations", str(len(line))), *facts], columns, notes, more)


def _times(station: Station) -> Mapping[str, Distribution]:
    return station.service if isinstance(station.service, Mapping) else {"": station.service}


def _columns(
    records: Sequence[Any], always: Sequence[str], others: Sequence[str]
) -> dict[str, list[str]]:
    """The others are left out where every record has the default."""
    used = {field for record in records for field in record._arguments()}
    return {
        field: [_cell(_value(record, field)) for record in records]
        for field in (*always, *others)
        if field in always or field in used
    }


def _value(record: Any, field: str) -> Any:
    if field not in ("mean", "scv"):
        return getattr(record, field)
    values = {product: getattr(time, field) for product, time in _times(record).items()}
    return values if len(set(values.values())) > 1 else values.popitem()[1]


def _cell(value: Any) -> str:
    if isinstance(value, Calendar):
        return f"{value.open_share:.1%} of {value.period:g} {value.time_unit or ''}".rstrip()
    if isinstance(value, Distribution):
        return f"{value.mean:g}"
    if isinstance(value, Mapping):
        return _cell(tuple(value.items()))
    if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    if isinstance(value, tuple) and all(isinstance(item, tuple) for item in value):
        names = [key if isinstance(key, str) else " to ".join(key) for key, _ in value]
        return text.some([f"{n} {_cell(v)}" for n, (_, v) in zip(names, value, strict=True)], 4)
    return "" if value is None else f"{value:g}" if isinstance(value, float | int) else str(value)
