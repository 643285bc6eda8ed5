"""Lines and results as JSON documents. schema.json describes them."""

from __future__ import annotations

import json
from itertools import count
from typing import Any

from ..model import checks
from ..model.document import LINE_VERSION, line_document
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from .stored_line import checked_object, number, restored_line
from .stored_result import RESULT_VERSION, restored_result, result_document

MAX_OBJECTS = 50_000
MAX_PLANT_OBJECTS = 500_000  # each stop, link and distribution is one


def parsed(text: str) -> Any:
    objects, most = count(1), MAX_PLANT_OBJECTS if '"stations"' in text else MAX_OBJECTS

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if next(objects) > most:
            raise InputError(f"the JSON has more than {most:,} objects; give one line")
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
    except RecursionError:
        raise InputError("the JSON nests deeper than any line does; give one line") from None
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
    restore = restored_line if kind == "tandemq.line" else restored_result
    return restore(stored, version)
