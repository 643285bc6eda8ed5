"""A line from its stored document, which model/document.py writes."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from ..model import checks
from ..model.calendar import CALENDAR_FIELDS, Calendar
from ..model.document import DISTRIBUTIONS, UNLIMITED
from ..model.errors import InputError
from ..model.line import LINE_OPTIONS, PLANT_OPTIONS, Line
from ..model.link import LINK_FIELDS, Link
from ..model.station import PLANT_FIELDS, STATION_FIELDS, Station, has_means
from ..model.stop import STOP_FIELDS, Stop

# Programs that export JSON often put numbers in quotes.
QUOTED_NUMBER = r"^\s*\d+(\.\d+)?([eE][-+]?\d+)?\s*$"
_TEXTS = ("name", "source", "target", "crew", "operator", "unit", "start", "zone")


def checked_object(place: str, value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise checks.refuse(place, value, "an object")
    for key in value if keys else ():
        checks.choice(f"a key of {place}", key, keys or ())
    return dict(value)


def number(value: Any) -> Any:
    if value == UNLIMITED:
        return math.inf
    return float(value) if isinstance(value, str) and re.match(QUOTED_NUMBER, value) else value


def line_options(stored: Mapping[str, Any]) -> dict[str, Any]:
    return _arguments({key: stored.get(key) for key in LINE_OPTIONS})


def restored_line(stored: Mapping[str, Any], version: int | None = None) -> Line:
    fields = checked_object("the line", stored, ("stations", *LINE_OPTIONS, *PLANT_OPTIONS))
    entries = fields.pop("stations", None)
    if not isinstance(entries, list) or not 1 <= len(entries) <= checks.MAX_STATIONS:
        raise checks.refuse("stations", entries, f"a list of 1 to {checks.MAX_STATIONS:,} objects")
    stations = [_station(i, entry) for i, entry in enumerate(entries)]
    newer = [key for key in PLANT_OPTIONS if key in fields]
    newer += [key for entry in entries for key in PLANT_FIELDS if key in entry]
    newer += ["a service time per product" for s in stations if isinstance(s.service, Mapping)]
    if version == 1 and newer:
        raise InputError(f"{newer[0]} is not part of format version 1; give version 2")
    if version == 2 and not newer:
        raise InputError(
            "version is 2, but the line has only the keys of version 1; give version 1, or upgrade "
            'the line by adding a key of version 2, such as "links": null'
        )
    return Line(stations, **_arguments(fields))


def _station(position: int, entry: Any) -> Station:
    with checks.located(f"stations[{position}]"):
        arguments = _arguments(checked_object("the station", entry, STATION_FIELDS))
        if "mean" in arguments and "service" in arguments:
            raise InputError("both mean and service are given; give one")
        name = arguments.pop("name", f"Station {position + 1}")
        service = arguments.pop("service", arguments.pop("mean", None))
        if "scv" in arguments and not has_means(service):
            raise InputError("scv is given, but a distribution has its own; drop one")
        return Station(name, service, **arguments)


def _arguments(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A null stands for the default."""
    return {key: _argument(key, value) for key, value in entries.items() if value is not None}


def _argument(key: str, value: Any) -> Any:
    if key in _TEXTS:
        return value
    if key == "stops":
        return [_record(Stop, "the stop", v, STOP_FIELDS, 3) for v in _list(key, value)]
    if key == "links":
        return [_record(Link, "the link", v, LINK_FIELDS, 2) for v in _list(key, value)]
    if key == "calendar":
        return _record(Calendar, "the calendar", value, CALENDAR_FIELDS, 2)
    if key in ("crews", "mix"):
        return {name: number(v) for name, v in checked_object(key, value).items()}
    if key == "sequence":
        return [(product, number(jobs)) for product, jobs in _rows(key, value, 2)]
    if key == "open":
        return [(number(start), number(end)) for start, end in _rows(key, value, 2)]
    if key == "changeover" and isinstance(value, Mapping) and "from" in value:
        rows = checked_object("from", checked_object(key, value, ("from",))["from"])
        return {
            (old, new): _time(key, time)
            for old, row in rows.items()
            for new, time in checked_object(f"from {checks.shown(old)}", row).items()
        }
    if key == "service" and isinstance(value, Mapping) and "products" in value:
        times = checked_object("products", checked_object(key, value, ("products",))["products"])
        return {product: _time(key, time) for product, time in times.items()}
    return _time(key, value)


def _list(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise checks.refuse(key, value, "a list")
    return value


def _rows(key: str, value: Any, length: int) -> list[Any]:
    for row in _list(key, value):
        if not isinstance(row, list) or len(row) != length or None in row:
            raise checks.refuse(f"an entry of {key}", row, f"a list of {length} values")
    return list(value)


def _record(kind: Any, place: str, value: Any, keys: tuple[str, ...], required: int) -> Any:
    arguments = _arguments(checked_object(place, value, keys))
    return kind(**dict.fromkeys(keys[:required]) | arguments)


def _time(key: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return number(value)
    with checks.located(key):
        name = checks.choice("distribution", value.get("distribution"), DISTRIBUTIONS)
        kind = DISTRIBUTIONS[str(name)]
        checked_object("the distribution", value, ("distribution", *kind._PARAMETERS))
        if "generator" in value:
            _list("generator", value["generator"])
        return kind(**{name: number(value.get(name)) for name in kind._PARAMETERS})
