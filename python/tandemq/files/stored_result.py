"""Results as JSON documents. Version 1 lacks the figures of plants, and 2 of shops and halts."""

from __future__ import annotations

import math
import types
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..model import checks
from ..model.errors import InputError
from ..model.outcome import Histogram
from ..model.result import (
    HALT_FIELDS,
    PLANT_FIELDS,
    PLANT_SHARES,
    SHARES,
    ChainResult,
    DecompositionResult,
    Result,
    SimulationResult,
    jsonable,
)

RESULT_VERSION = 3
KINDS: dict[str, type[Result]] = {
    "plain": Result,
    "decomposition": DecompositionResult,
    "chain": ChainResult,
    "simulation": SimulationResult,
}
_ANY = checks.Range(-math.inf, math.inf, "a number")


def result_document(result: Result) -> dict[str, Any]:
    kind = next(name for name, known in KINDS.items() if type(result) is known)
    stored = {
        "format": "tandemq.result",
        "version": RESULT_VERSION
        if result.routes or result.halts.any() or result.restarting.any()
        else 2,
        "kind": kind,
    }
    stored |= result.to_dict()
    for name in HALT_FIELDS if stored["version"] == 2 else ():
        del stored[name]
    if isinstance(result, DecompositionResult):
        stored["trace"] = jsonable(result.trace)
    if isinstance(result, SimulationResult):
        bins = result.sojourn_distribution
        stored["sojourn_distribution"] = bins and jsonable([bins.low, bins.high, bins.count])
    return stored


def checked_object(place: str, value: Any, keys: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise checks.refuse(place, value, "an object")
    for key in value if keys else ():
        checks.choice(f"a key of {place}", key, keys)
    return dict(value)


def restored_result(stored: dict[str, Any]) -> Result:
    version = checks.whole(1, 10**6).integer("version", stored.pop("version"))
    if version > RESULT_VERSION:
        raise InputError(
            f"version is {version}, and this tandemq reads {RESULT_VERSION}; upgrade it"
        )
    stored = {key: value for key, value in stored.items() if key not in ("format", "$schema")}
    kind = KINDS[checks.choice("kind", stored.pop("kind", None), KINDS)]
    values = _record("the result", kind, stored, PLANT_FIELDS if version == 1 else ())
    count, links = len(values["stations"]), len(values.get("links", ()))
    lengths = dict.fromkeys(SHARES if version == 1 else (*SHARES, *PLANT_SHARES, "halts"), count)
    if values.keys().isdisjoint(HALT_FIELDS):
        lengths |= dict.fromkeys(HALT_FIELDS, 0)
    for name, length in (
        lengths
        | {"buffer_level": 0 if values.get("routes") else links or count - 1, "link_flow": links}
    ).items():
        if len(values.get(name, ())) != length:
            raise checks.refuse(name, stored.get(name), f"as many entries as {count} stations need")
    return kind(**values)


def _record(place: str, kind: type, stored: Any, left_out: tuple[str, ...] = ()) -> dict[str, Any]:
    known = {f.name: f for f in fields(kind) if f.name[0] != "_" and f.name not in left_out}
    stored, hints = checked_object(place, stored, known), get_type_hints(kind)
    return {
        name: _value(name, hints[name], stored.get(name))
        for name, field in known.items()
        if name in stored or (field.default is MISSING and field.default_factory is MISSING)
    }


def _value(name: str, kind: Any, value: Any) -> Any:
    """By the field's type. A null stands for infinity, unless the field may be None."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return None if value is None else _value(name, parts[0], value)
    if origin is Literal:
        return checks.choice(name, value, parts)
    if kind is float:
        return math.inf if value is None else _ANY.check(name, value)
    if kind in (int, bool, str):
        advice = {int: "a whole number", bool: "true or false", str: "a text"}[kind]
        if type(value) is not kind:
            raise checks.refuse(name, value, advice)
        return value
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**_record(name, kind, value))
    if not isinstance(value, list):
        raise checks.refuse(name, value, "a list")
    if kind is Histogram:
        bins = checks.numbers(name, value, (2,), "three equal lists of numbers")
        if len(bins) != 3 or not (bins[2] > 0).all() or not np.isfinite(bins).all():
            raise checks.refuse(name, value, "the bins' lower ends, upper ends and counts")
        return Histogram(*bins)
    if kind == checks.Floats:
        return np.array([_value(name, float, item) for item in value], dtype=np.float64)
    if len(parts) == 2 and parts[1] is not ... and len(value) != 2:
        raise checks.refuse(name, value, "a pair")
    return origin(_value(name, parts[0], item) for item in value)
