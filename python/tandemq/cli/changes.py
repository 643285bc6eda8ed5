"""Changes to a line as people type them, such as Weld.mttr=2min or Saw.mean=-10%."""

from __future__ import annotations

import re
from typing import Any

from ..model import checks
from ..model.line import Line
from ..model.paths import How, Target, target_of
from . import quantities

_WORDS = ("blocking", "failures", "name", "join", "split", "operator", "basis", "crew")


def assigned(line: Line, assignment: str) -> tuple[Target, How, Any]:
    key, equals, text = assignment.rpartition("=")
    if not equals:
        raise checks.refuse("the change", assignment, "STATION.FIELD=VALUE")
    return change(line, target_of(line, re.sub(r"\.speed$", ".rate", key)), text)


def change(line: Line, target: Target, text: str) -> tuple[Target, How, Any]:
    """A value with a sign is added to the present one."""
    field, unit = target.field, target.unit
    if field in _WORDS or text == "none":
        return target, "set", None if text == "none" else text
    relative = text.startswith(("+", "-"))
    if text.endswith("%") and (relative or unit == "share"):
        share = quantities.parsed(field, text, ("percent",), "a percentage").value / 100
        if relative and unit == "share":
            raise checks.refuse(field, text, "the new share, without a sign")
        return (target, "scale", 1 + share) if relative else (target, "set", share)
    if unit in ("time", "rate"):
        value = (quantities.duration if unit == "time" else quantities.speed)(field, text, line)
    else:
        value = quantities.parsed(field, text, (), "a number").value
    return target, "add" if relative else "set", value
