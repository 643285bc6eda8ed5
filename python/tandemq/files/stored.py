"""Lines and results as JSON documents. schema.json describes them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from itertools import count
from typing import Any

from ..model import checks
from ..model.document import line_document
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from .stored_line import restored_line
from .stored_result import checked_object, restored_result, result_document

MAX_OBJECTS = 3_000_000  # each step, stop, link and distribution is one


def parsed(text: str) -> Any:
    objects = count(1)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if next(objects) > MAX_OBJECTS:
            raise InputError(f"the JSON has more than {MAX_OBJECTS:,} objects; give one line")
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
    kind = checks.choice("format", stored.get("format"), ("tandemq.line", "tandemq.result"))
    if stored.get("version") is None:
        raise InputError("version is missing; give that of the format, such as 2")
    return restored_line(stored) if kind == "tandemq.line" else restored_result(stored)


def line_of_dict(given: Mapping[str, object]) -> Line:
    """By way of its text, so that it is checked as a file is."""
    try:
        text = json.dumps(dict(given), allow_nan=False)
    except (TypeError, ValueError, RecursionError) as error:
        advice = 'give only dicts, lists, texts and numbers, with "unlimited" for infinity'
        raise InputError(f"the document is no JSON ({error}); {advice}") from None
    return restored_line(parsed(text))
