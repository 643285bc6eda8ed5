"""The JSON schema of stored lines and results, from the core's tables and the results' types.

`python tests/schema_writer.py > python/tandemq/files/schema.json` brings the file up to date.
"""

from __future__ import annotations

import json
from dataclasses import MISSING, fields, is_dataclass
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from tandemq._native import kernels
from tandemq.files.stored_result import KINDS, RESULT_VERSION
from tandemq.model.checks import LIMITS, Floats
from tandemq.model.document import UNLIMITED
from tandemq.model.outcome import Histogram
from tandemq.model.uncertainty import ERROR

Schema = dict[str, Any]
_NULL = {"type": "null"}
_OBJECT = {"type": "object"}
# Programs that export JSON often put numbers in quotes.
_QUOTED_NUMBER = r"^\s*\d+(\.\d+)?([eE][-+]?\d+)?\s*$"


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _any(*options: Schema) -> Schema:
    return {"anyOf": [part for option in options for part in option.get("anyOf", [option])]}


def _list(items: Schema, least: int, most: int) -> Schema:
    return {"type": "array", "items": items, "minItems": least, "maxItems": most}


def _row(*cells: Schema) -> Schema:
    return {"type": "array", "prefixItems": cells, "minItems": len(cells), "items": False}


def _by_name(values: Schema, least: int) -> Schema:
    names = {"propertyNames": _ref("name"), "minProperties": least}
    return _OBJECT | names | {"additionalProperties": values}


def _closed(properties: Schema, required: list[str]) -> Schema:
    return _OBJECT | {"additionalProperties": False, "required": required, "properties": properties}


def _number(allowed: dict[str, Any], quoted: bool = True) -> Schema:
    low, high = (int(end) if allowed["whole"] else end for end in (allowed["low"], allowed["high"]))
    options = [
        {"type": "integer" if allowed["whole"] else "number", "minimum": low, "maximum": high}
    ]
    if allowed["or_zero"]:
        options.append({"const": 0})
    if allowed["or_unlimited"]:
        options.append({"const": UNLIMITED})
    return _any(*options, _ref("quoted_number")) if quoted else _any(*options)


def _field(record: str, name: str) -> Schema:
    facts = kernels.FIELDS[record][name]
    if facts["form"] == "choice":
        return {"enum": [choice for choice in facts["choices"] if choice]}
    if facts["form"] in ("text", "station", "crew"):
        return _ref("name")
    if facts["form"] == "distribution":
        return _ref("distribution")
    number = _number(facts["range"])
    return number if facts["form"] == "number" else _any(number, _ref("distribution"))


def _record(record: str, **own: Schema) -> Schema:
    """A null stands for the default of a field that is not required."""
    properties, table = {}, kernels.FIELDS[record]
    for name, facts in table.items():
        value = own.get(name) or _field(record, name)
        properties[name] = value if facts["required"] else _any(value, _NULL)
    return _closed(properties, [name for name, facts in table.items() if facts["required"]])


def _distribution() -> Schema:
    options = []
    for name, parameters in kernels.DISTRIBUTIONS.items():
        properties: Schema = {"distribution": {"const": name}}
        for key, facts in parameters.items():
            properties[key] = _number(facts["range"], quoted=not facts["dimensions"])
            for _ in range(facts["dimensions"]):
                properties[key] = _list(properties[key], 1, facts["longest"])
        options.append(_closed(properties, list(properties)))
    return _OBJECT | {"oneOf": options}


_RULE = _any(_ref("name"), _list(_ref("name"), 1, 20))


def _step() -> Schema:
    time, most = _field("step", "service"), LIMITS["alternatives"]
    return _record(
        "step",
        station=_any(_ref("name"), _list(_ref("name"), 1, most)),
        service=_any(time, _list(time, 1, most)),
        family=_ref("name"),
    )


def _station() -> Schema:
    time, changeover = _field("station", "service"), _field("station", "changeover")
    pairs = _closed({"from": _by_name(_by_name(changeover, 0), 0)}, ["from"])
    return _record(
        "station",
        service=_any(time, _closed({"products": _by_name(time, 1)}, ["products"])),
        stops=_list(_ref("stop"), 0, LIMITS["stops"]),
        changeover=_any(changeover, pairs),
        rule=_RULE,
        calendar=_ref("calendar"),
    )


def _line() -> Schema:
    line = _record(
        "line",
        stations=_list(_ref("station"), 1, LIMITS["stations"]),
        links=_list(_ref("link"), 0, LIMITS["links"]),
        routes=_list(_ref("route"), 1, LIMITS["routes"]),
        rule=_RULE,
        crews=_by_name(_field("crew", "size"), 0),
        sequence=_list(_row(_ref("name"), _field("campaign", "jobs")), 1, LIMITS["sequence"]),
        mix=_by_name(_number(kernels.FIELDS["line"]["mix"]["range"]), 1),
        calendar=_ref("calendar"),
    )
    header = {
        "$schema": {},
        "format": {"const": "tandemq.line"},
        "version": {"enum": [1, 2, 3, "1", "2", "3"]},
        "uncertainty": {
            "type": ["object", "null"],
            "additionalProperties": {"type": "number", "minimum": 0, "maximum": ERROR.high},
        },
    }
    return _closed(header | line["properties"], ["format", "version", "stations"])


def _typed(kind: Any) -> Schema:
    """In a result, a null stands for infinity."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return _any(_typed(parts[0]), _NULL)
    if origin is Literal:
        return {"enum": parts}
    if kind in (float, int, bool, str):
        return {
            "type": {int: "integer", bool: "boolean", str: "string"}.get(kind, ["number", "null"])
        }
    if kind is Histogram:
        return _list({"type": "array", "items": {"type": "number"}}, 3, 3)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        public = [field for field in fields(kind) if not field.name.startswith("_")]
        return _closed(
            {field.name: _typed(hints[field.name]) for field in public},
            [f.name for f in public if f.default is MISSING and f.default_factory is MISSING],
        )
    if kind != Floats and len(parts) == 2 and parts[1] is not ...:
        return _row(*map(_typed, parts))
    return {"type": "array", "items": _typed(float if kind == Floats else parts[0])}


def _result() -> Schema:
    kinds = {name: _typed(kind) for name, kind in KINDS.items()}
    header = {
        "format": {"const": "tandemq.result"},
        "version": {"enum": list(range(1, RESULT_VERSION + 1))},
        "kind": {"enum": list(kinds)},
    }
    properties = {
        key: value for kind in kinds.values() for key, value in kind["properties"].items()
    }
    required = [*header, *kinds["plain"]["required"]]
    return _closed({"$schema": {}} | header | properties, required)


def schema() -> Schema:
    times = (_field("station", "transit"), _field("calendar", "period"))
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A stored tandemq line or result, of version 1 to 3",
        "description": "It has each key with its type and range. The loader also checks that "
        "they fit together, and whether jobs can flow.",
        "oneOf": [_ref("line"), _ref("result")],
        "$defs": {
            "line": _line(),
            "station": _station(),
            "stop": _record("stop"),
            "link": _record("link", conveyor=_ref("conveyor")),
            "conveyor": _record("conveyor", accumulates={"type": "boolean"}),
            "route": _record("route", steps=_list(_ref("step"), 1, LIMITS["steps"])),
            "step": _step(),
            "calendar": _record("calendar", open=_list(_row(*times), 1, LIMITS["open"])),
            "distribution": _distribution(),
            "name": {"type": "string", "pattern": r"\S", "maxLength": LIMITS["name"]},
            "quoted_number": {"type": "string", "pattern": _QUOTED_NUMBER},
            "result": _result(),
        },
    }


def _text(value: Any, indent: str = "") -> str:
    """Whatever is short enough stands on one line."""
    line, inner = json.dumps(value), indent + "  "
    if len(indent + line) <= 100 or not isinstance(value, dict | list | tuple):
        return line
    if isinstance(value, dict):
        entries, ends = [f'"{key}": {_text(item, inner)}' for key, item in value.items()], "{}"
    else:
        entries, ends = [_text(item, inner) for item in value], "[]"
    return ends[0] + ",".join(f"\n{inner}{entry}" for entry in entries) + f"\n{indent}{ends[1]}"


if __name__ == "__main__":
    print(_text(schema()))
