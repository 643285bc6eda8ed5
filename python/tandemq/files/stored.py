"""Lines and results as JSON documents. schema.json describes them."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from ..model import checks
from ..model.document import LINE_VERSION, line_document
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import (
    Result,
)
from .stored_line import checked_object, number, restored_line
from .stored_result import RESULT_VERSION, restored_result, result_document

MAX_DEPTH = 20
MAX_OBJECTS = 1_000_000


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
    return result_document(value)


def restored(stored: Any) -> Line | Result:
    stored = checked_object("the document", stored)
    kind = checks.choice("format", stored.pop("format", None), ("tandemq.line", "tandemq.result"))
    version = checks.whole(1, 10**6).integer("version", number(stored.pop("version", None)))
    latest = LINE_VERSION if kind == "tandemq.line" else RESULT_VERSION
    if version > latest:
        raise InputError(f"version is {version}, and this tandemq reads {latest}; upgrade it")
    stored.pop("$schema", None)
    return (
        restored_line(stored, version)
        if kind == "tandemq.line"
        else restored_result(stored, version)
    )
