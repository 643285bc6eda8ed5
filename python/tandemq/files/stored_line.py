"""A line from its stored document. The core checks the document, so this only converts it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .._native import kernels
from ..model.calendar import Calendar
from ..model.conveyor import Conveyor
from ..model.document import DISTRIBUTIONS, UNLIMITED
from ..model.line import LINE_OPTIONS, Line
from ..model.link import Link
from ..model.route import Route, Step
from ..model.station import Station
from ..model.stop import Stop

# The keys that hold records, or lists of them: each one's name in the core's table, and its class.
_RECORDS: dict[str, tuple[str, type]] = {
    "stops": ("stop", Stop),
    "links": ("link", Link),
    "conveyor": ("conveyor", Conveyor),
    "calendar": ("calendar", Calendar),
    "routes": ("route", Route),
    "steps": ("step", Step),
}
_WORDS = ("text", "choice", "station", "crew")


def restored_line(document: dict[str, Any]) -> Line:
    kernels.Plant(document)
    stations = [_station(i, entries) for i, entries in enumerate(document["stations"], 1)]
    line = Line(stations, **_arguments("line", document | {"stations": None}))
    errors = document.get("uncertainty")
    return line if errors is None else line.with_uncertainty(errors)


def line_options(document: Mapping[str, Any]) -> dict[str, Any]:
    """Those that stand beside a table of stations."""
    own = {key: document.get(key) for key in LINE_OPTIONS}
    kernels.Plant(own | {"stations": [{"mean": 1, "scv": 1}]})
    return _arguments("line", own)


def _station(number: int, entries: Mapping[str, Any]) -> Station:
    arguments = _arguments("station", entries)
    arguments.setdefault("name", f"Station {number}")
    if "mean" in arguments:
        arguments["service"] = arguments.pop("mean")
    return Station(**arguments)


def _arguments(record: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """A null stands for the default."""
    fields = kernels.FIELDS[record]
    return {
        key: value if fields[key]["form"] in _WORDS else _argument(key, value)
        for key, value in entries.items()
        if value is not None and key in fields
    }


def _argument(key: str, value: Any) -> Any:
    if key in _RECORDS:
        record, kind = _RECORDS[key]
        if isinstance(value, list):
            return [kind(**_arguments(record, entries)) for entries in value]
        return kind(**_arguments(record, value))
    if key in ("rule", "family", "station"):
        return value
    if key == "service" and isinstance(value, list):
        return [_value(time) for time in value]
    if key == "sequence":
        return [(product, _value(jobs)) for product, jobs in value]
    if key == "open":
        return [(_value(start), _value(end)) for start, end in value]
    if key in ("crews", "mix"):
        return {name: _value(number) for name, number in value.items()}
    if isinstance(value, dict) and "products" in value:
        return {product: _value(time) for product, time in value["products"].items()}
    if isinstance(value, dict) and "from" in value:
        rows = value["from"].items()
        return {(old, new): _value(time) for old, row in rows for new, time in row.items()}
    return _value(value)


def _value(value: Any) -> Any:
    """A number, which may stand in quotes, or a distribution."""
    if isinstance(value, dict):
        kind = DISTRIBUTIONS[value["distribution"]]
        return kind(**{name: _value(value[name]) for name in kind._PARAMETERS})
    if isinstance(value, str):
        return math.inf if value == UNLIMITED else float(value)
    return value
