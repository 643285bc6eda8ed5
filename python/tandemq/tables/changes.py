"""Changes to a line as people type them, such as Weld.mttr=2min or Saw.mean=-10%."""

from __future__ import annotations

import math
import re
from typing import Any

from ..model import checks
from ..model.calendar import Calendar
from ..model.line import Line
from ..model.link import LEVELS
from ..model.paths import How, Target, target_of
from . import cells, typed

_WORDS = ("blocking", "failures", "name", "join", "split", "operator", "basis", "crew")
_SHOP_WORDS = ("setter", "family", "per")
_HEADED = {
    "speed": "rate",
    "cycle": "mean",
    "cycle_time": "mean",
    "machines": "servers",
    "buffer_before": "buffer",
    "restart_time": "restart",
}


def assigned(line: Line, assignment: str) -> tuple[Target, How, Any]:
    key, equals, text = assignment.rpartition("=")
    if not equals:
        raise checks.refuse("the change", assignment, "STATION.FIELD=VALUE")
    return change(line, target_of(line, named_path(line, key)), text)


def named_path(line: Line, path: str) -> str:
    """A field may be written as a column is headed. A conveyor's speed is its own."""
    owner, dot, written = path.rpartition(".")
    field = re.sub(r"[ -]", "_", written.strip().lower())
    if field != "speed" or owner not in (link.name for link in line.links or ()):
        field = _HEADED.get(field, field)
    return owner + dot + field if dot else path


def change(line: Line, target: Target, text: str) -> tuple[Target, How, Any]:
    """A value with a sign is added to the present one."""
    field, unit = target.field, target.unit
    if field in (*_WORDS, *_SHOP_WORDS) or text == "none":
        return target, "set", None if text == "none" else text
    if field in ("rule", "station"):
        names = [text] if text in line.names else [name.strip() for name in text.split(",")]
        return target, "set", names
    if field == "calendar":
        return target, "add" if text.startswith("+") else "set", _calendar(line, target, text)
    relative = text.startswith(("+", "-"))
    if text.endswith("%") and (relative or unit == "share"):
        share = typed.parsed(field, text, ("percent",), "a percentage").value / 100
        if relative and unit == "share":
            raise checks.refuse(field, text, "the new share, without a sign")
        return (target, "scale", 1 + share) if relative else (target, "set", share)
    if (measure := _measure(line, target, text)) is not None:
        value = measure
    elif unit in ("time", "rate"):
        value = (typed.duration if unit == "time" else typed.speed)(field, text, line)
    else:
        value = typed.parsed(field, text, (), "a number").value
    return target, "add" if relative else "set", value


def _measure(line: Line, target: Target, text: str) -> float | None:
    """Such as 6m, 30m/min, 115% or a level of 40%, where the field takes that."""
    field, (number, unit) = target.field, cells.split_measure(text)
    link = line.links[target.position] if line.links and field in LEVELS else None
    if text.endswith("%") and (link or field == "catch_up"):
        share = typed.parsed(field, text, ("percent",), "a percentage").value / 100
        if link and not (0 <= share <= 1 and link.buffer < math.inf):
            raise checks.refuse(field, text, "jobs, or up to 100% of a buffer that is limited")
        return round(share * link.buffer) if link else share
    if not unit or not (link or target.record == "conveyor"):
        return None
    if unit.kind != ("speed" if field == "speed" else "length") or field == "lanes":
        raise checks.refuse(field, text, "a length such as 6m, a speed such as 30m/min, or lanes")
    value = typed.parsed(field, str(number), (), "a number").value * unit.seconds
    if field == "speed":
        return value / typed.duration(field, "1s", line)
    if link and not (link.conveyor and math.isfinite(value)):
        raise checks.refuse(field, text, "a number of jobs, or a place on the link's conveyor")
    belt = link.conveyor if link else None
    return int(round(value / belt.pitch, 9)) * belt.lanes if belt else value


def _calendar(line: Line, target: Target, text: str) -> Calendar:
    """Such as "+Sat 06:00-14:00" or "Mon-Fri 06:00-10:00, 10:30-14:00"."""
    parts = re.fullmatch(r"\+?([^\d]+)(\d.*)", text)
    if not parts:
        raise checks.refuse("calendar", text, "days and hours, such as +Sat 06:00-14:00")
    own = line.stations[target.position].calendar if target.record == "station" else None
    present = own or line.calendar
    dated = present._off_default(("start", "zone")) if present else {}
    weeks = 1 if text.startswith("+") else None  # a longer period may have holidays
    return Calendar.weekly(parts[2], days=parts[1].strip(" :"), weeks=weeks, **dated)
