"""A line as the document that files store and the core reads. files/schema.json describes it."""

from __future__ import annotations

import math
from typing import Any

from .._native import kernels
from . import checks, distributions
from .calendar import Calendar
from .distributions import Distribution, TwoMoment
from .line_fields import LineFields
from .link import LEVELS
from .station import Station
from .uncertainty import applicable
from .value import FrozenDict, Value

LINE_VERSION = kernels.FORMAT_VERSION
UNLIMITED = "unlimited"
DISTRIBUTIONS: dict[str, type[Distribution]] = {
    name: getattr(distributions, name) for name in kernels.DISTRIBUTIONS
}
_NAMES = {kind: name for name, kind in DISTRIBUTIONS.items()}


def line_document(line: LineFields, *, for_core: bool = False) -> dict[str, Any]:
    """No file can hold a user's own class of distribution. The core takes it for the class that
    it derives from, or else by its mean and SCV."""
    fields = line._arguments()
    # The long lists come last, for those who read the file.
    lists = {name: fields.pop(name) for name in ("stations", "links", "routes") if name in fields}
    entries = {name: _entry(value, for_core) for name, value in (fields | lists).items()}
    version = LINE_VERSION if for_core or line.routes or has_controls(line) else 2
    if not for_core and line.uncertainty and (errors := applicable(line, line.uncertainty)):
        version, entries["uncertainty"] = LINE_VERSION, dict(errors)
    return {"format": "tandemq.line", "version": version, **entries}


def has_controls(line: LineFields) -> bool:
    """Whether it has any field of a packaging line. Format 2 has none of them."""
    return any(station.restart or station.catch_up > 1 for station in line.stations) or any(
        link._off_default(("conveyor", *LEVELS)) for link in line.links or ()
    )


def _entry(value: Any, for_core: bool) -> Any:
    if isinstance(value, float):
        return UNLIMITED if value == math.inf else value
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, tuple):
        return [_entry(item, for_core) for item in value]
    if isinstance(value, Station):
        return _station(value, for_core)
    if isinstance(value, Distribution):
        return _distribution(value, for_core)
    if isinstance(value, Calendar):
        return value._arguments()  # numbers and texts already, and there may be many
    entries = value._arguments() if isinstance(value, Value) else value
    return {  # most are names, which need no call
        name: item if type(item) is str else _entry(item, for_core)
        for name, item in entries.items()
    }


def _station(station: Station, for_core: bool) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for field, value in station._arguments().items():
        if isinstance(value, FrozenDict) and field == "changeover":
            times: dict[str, dict[str, Any]] = {}
            for (old, new), time in value.items():
                times.setdefault(old, {})[new] = _entry(time, for_core)
            entries[field] = {"from": times}
        elif isinstance(value, FrozenDict):
            entries[field] = {"products": _entry(value, for_core)}
        elif field == "service" and isinstance(value, float):
            entries["mean"] = value
        else:
            entries[field] = _entry(value, for_core)
    return entries


def _distribution(time: Distribution, for_core: bool) -> dict[str, Any]:
    kind = type(time)
    if kind not in _NAMES:
        if not for_core:
            raise checks.refuse("a distribution to store", kind.__name__, "one of tandemq's own")
        kind = next((base for base in kind.__mro__ if base in _NAMES), TwoMoment)
    return {
        "distribution": _NAMES[kind],
        **{name: getattr(time, name) for name in kind._PARAMETERS},
    }
