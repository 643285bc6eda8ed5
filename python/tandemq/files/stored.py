"""Lines and results as JSON documents. schema.json describes them."""

from __future__ import annotations

import json
import math
import re
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from ..model import checks
from ..model.document import LINE_VERSION, line_document
from ..model.errors import InputError
from ..model.line import Line
from ..model.outcome import Histogram
from ..model.result import (
    SHARES,
    ChainResult,
    DecompositionResult,
    Result,
    SimulationResult,
    jsonable,
)
from ..model.units import SECONDS
from .stored_line import checked_object, number, restored_line

VERSION = 1
MAX_DEPTH = 20
MAX_OBJECTS = 1_000_000
_RESULTS: dict[str, type[Result]] = {
    "plain": Result,
    "decomposition": DecompositionResult,
    "chain": ChainResult,
    "simulation": SimulationResult,
}
_ANY = checks.Range(-math.inf, math.inf, "a number")


def parsed(text: str) -> Any:
    bare = re.sub(r'"[^"\\]*(?:\\.[^"\\]*)*"?', "", text).encode(errors="replace")
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    depth = np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1).cumsum()
    if depth.max(initial=0) > MAX_DEPTH or bare.count(b"{") > MAX_OBJECTS:
        raise InputError(
            f"the JSON nests deeper than {MAX_DEPTH} or has more than {MAX_OBJECTS:,} objects; "
            "give one line"
        )

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise InputError(f"the key {checks.shown(key)} stands twice in an object; keep one")
            entries[key] = value
        return entries

    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except ValueError as error:
        advice = "give plain JSON, without comments or a comma after the last item"
        raise InputError(f"{error}; {advice}") from None


def document(value: Line | Result) -> dict[str, Any]:
    if isinstance(value, Line):
        return line_document(value)
    kind = next(name for name, known in _RESULTS.items() if type(value) is known)
    stored = {"format": "tandemq.result", "version": VERSION, "kind": kind, **value.to_dict()}
    if isinstance(value, DecompositionResult):
        stored["trace"] = jsonable(value.trace)
    if isinstance(value, SimulationResult):
        bins = value.sojourn_distribution
        stored["sojourn_distribution"] = bins and jsonable([bins.low, bins.high, bins.count])
    return stored


def restored(stored: Any) -> Line | Result:
    stored = checked_object("the document", stored)
    kind = checks.choice("format", stored.pop("format", None), ("tandemq.line", "tandemq.result"))
    version = checks.whole(1, 10**6).integer("version", number(stored.pop("version", None)))
    latest = LINE_VERSION if kind == "tandemq.line" else VERSION
    if version > latest:
        raise InputError(f"version is {version}, and this tandemq reads {latest}; upgrade it")
    stored.pop("$schema", None)
    return restored_line(stored, version) if kind == "tandemq.line" else _result(stored)


def _result(stored: dict[str, Any]) -> Result:
    kind = _RESULTS[checks.choice("kind", stored.pop("kind", None), _RESULTS)]
    known = {f.name: f for f in fields(kind) if not f.name.startswith("_")}
    checked_object("the result", stored, known)
    values = {
        name: _field(name, str(field.type), stored.get(name))
        for name, field in known.items()
        if name in stored or field.default is MISSING
    }
    count = len(values["stations"])
    for name in (*SHARES, "buffer_level"):
        if len(values[name]) != count - (name == "buffer_level"):
            raise checks.refuse(name, stored[name], f"as many entries as {count} stations need")
    return kind(**values)


def _field(name: str, kind: str, value: Any) -> Any:
    """By the field's annotation. A null stands for infinity, unless the field may be None."""
    if value is None and kind.endswith("| None"):
        return None
    if kind == "Floats" or kind.startswith(("tuple", "Histogram")):
        if not isinstance(value, list):
            raise checks.refuse(name, value, "a list")
        if kind.startswith("Histogram"):
            bins = checks.numbers(name, value, (2,), "three equal lists of numbers")
            if len(bins) != 3 or not (bins[2] > 0).all() or not np.isfinite(bins).all():
                raise checks.refuse(name, value, "the bins' lower ends, upper ends and counts")
            return Histogram(*bins)
        inner = "tuple" if kind.startswith("tuple[tuple") else "str" if "str" in kind else "float"
        items = tuple(_field(name, inner, item) for item in value)
        if "float, float" in kind and any(len(pair) != 2 for pair in items):
            raise checks.refuse(name, value, "a list of pairs")
        return np.array(items, dtype=np.float64) if kind == "Floats" else items
    if kind.startswith("float"):
        return math.inf if value is None else _ANY.check(name, value)
    if kind.startswith("TimeUnit"):
        return checks.choice(name, value, SECONDS)
    wanted = {"int": int, "bool": bool}.get(kind, str)
    if type(value) is not wanted:
        raise checks.refuse(
            name, value, {int: "a whole number", bool: "true or false"}.get(wanted, "a text")
        )
    return value
