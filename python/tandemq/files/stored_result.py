"""Results as JSON documents. One of a plain line is written as version 1, any other as 2."""

from __future__ import annotations

import math
import types
from dataclasses import MISSING, fields, is_dataclass, replace
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..model import checks
from ..model.outcome import Histogram
from ..model.result import (
    PLANT_FIELDS,
    PLANT_SHARES,
    SHARES,
    ChainResult,
    DecompositionResult,
    Result,
    SimulationResult,
    jsonable,
)
from .stored_line import checked_object

RESULT_VERSION = 2
KINDS: dict[str, type[Result]] = {
    "plain": Result,
    "decomposition": DecompositionResult,
    "chain": ChainResult,
    "simulation": SimulationResult,
}
_ANY = checks.Range(-math.inf, math.inf, "a number")


def result_document(result: Result) -> dict[str, Any]:
    kind = next(name for name, known in KINDS.items() if type(result) is known)
    figures = result.to_dict()
    plain = not (result.links or result.products or result.crews)
    plain = plain and result == replace(result, **result._as_plain_line())
    if plain:
        figures = {name: value for name, value in figures.items() if name not in PLANT_FIELDS}
    version = 1 if plain else RESULT_VERSION
    stored = {"format": "tandemq.result", "version": version, "kind": kind, **figures}
    if isinstance(result, DecompositionResult):
        stored["trace"] = jsonable(result.trace)
    if isinstance(result, SimulationResult):
        bins = result.sojourn_distribution
        stored["sojourn_distribution"] = bins and jsonable([bins.low, bins.high, bins.count])
    return stored


def restored_result(stored: dict[str, Any], version: int) -> Result:
    kind = KINDS[checks.choice("kind", stored.pop("kind", None), KINDS)]
    values = _record("the result", kind, stored, PLANT_FIELDS if version == 1 else ())
    count, links = len(values["stations"]), len(values.get("links", ()))
    lengths = dict.fromkeys(SHARES if version == 1 else (*SHARES, *PLANT_SHARES), count)
    for name, length in (
        lengths | {"buffer_level": links or count - 1, "link_flow": links}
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
