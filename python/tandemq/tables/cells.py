"""Numbers and units as they are written in cells."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Literal, NamedTuple

from ..model.errors import InputError


class Unit(NamedTuple):
    """`seconds` is a time's size, a rate's period, or a clock's last field (0 if unsaid)."""

    kind: Literal["time", "rate", "clock", "percent", "count"]
    seconds: float
    name: str


class Quantity(NamedTuple):
    value: float
    unit: Unit | None = None


SECOND, PERCENT = Unit("time", 1, "s"), Unit("percent", 0, "%")
_TIMES = {
    word: Unit("time", seconds, words.split()[0])
    for seconds, words in {
        0.001: "ms msec millisecond milliseconds",
        1: "s sec secs second seconds sek",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
    }.items()
    for word in words.split()
}
_JOB = "job|part|piece|pc|unit|item|cycle|ea|pallet|place|slot|machine|server|qty|count|no|number"
_JOBS = rf"(?:(?:{_JOB})s?|#)"
_CLOCKS = {"m:s": 1, "h:m": 60, "h:m:s": 1, "min:s": 1, "h:min": 60, "min:sec": 1}
_BLANK = re.compile(r"|n/?a|n\.a\.?|nan|none|null|nil|:?[-\u2013\u2014]+:?")
_UNLIMITED = re.compile(r"\+?(?:inf|infinite|infinity|unlimited|no limit|never|\u221e)")
_NUMBER = re.compile(r"([-+]?[\d.,][\d.,' ]*?)(e[-+]?\d+)? ?([^\d.,' :].*)?")
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d+)?) ?([a-z]*)")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,' "}
_LONGEST = 200


def plain(cell: object) -> str:
    """Lower case, in ordinary characters and with single spaces."""
    text = unicodedata.normalize("NFKC", str(cell)[: 2 * _LONGEST]).casefold()
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell or _BLANK.fullmatch(plain(cell)) is not None
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def unit_of(text: str) -> Unit | None:
    text = re.sub(r" ?(?:/|\bper\b) ?", "/", re.sub(r"^in |\.", "", text)).strip()
    if text in ("%", "percent", "pct"):
        return PERCENT
    if clock := _CLOCKS.get(re.sub(r"([hms])\1", r"\1", text)):
        return Unit("clock", clock, text)
    if re.fullmatch(rf"{_JOBS}|-|1|fraction|ratio|share", text):
        return Unit("count", 0, text)
    if re.fullmatch("[jpu]ph", text):
        text = "/h"
    if (rate := re.fullmatch(rf"(?:{_JOBS}|1)?/(\w+)", text)) and rate[1] in _TIMES:
        return Unit("rate", _TIMES[rate[1]].seconds, f"per {_TIMES[rate[1]].name}")
    return _TIMES.get(re.sub(rf"/{_JOBS}$", "", text))


def _decimal_marks(digits: str) -> set[str]:
    """Those with which these digits are a number."""
    marks = set()
    for mark, other in (".,", ",."):
        whole, _, fraction = digits.partition(mark)
        grouped = any(_GROUPED[between].fullmatch(whole) for between in (other, "'", " "))
        fits = (grouped or re.fullmatch(r"[-+]?\d*", whole)) and re.fullmatch(r"\d*", fraction)
        if fits and any(map(str.isdigit, digits)):
            marks.add(mark)
    return marks


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark that the cells show, "" if they show both, or None if neither."""
    shown = set()
    for cell in cells:
        if isinstance(cell, str) and (number := _NUMBER.fullmatch(plain(cell))):
            marks = _decimal_marks(number[1])
            shown |= marks if len(marks) == 1 else set()
    return None if not shown else shown.pop() if len(shown) == 1 else ""


def quantity(cell: object, decimal: str | None) -> Quantity | None:
    """None if it is not a number. A clock time of two fields counts in its last."""
    if isinstance(cell, Quantity):
        return cell
    if isinstance(cell, datetime.timedelta):
        return Quantity(cell.total_seconds(), SECOND)
    if isinstance(cell, bool) or not isinstance(cell, str | Real | Decimal | datetime.time):
        return None
    if isinstance(cell, Real | Decimal):
        try:
            return Quantity(float(cell))
        except (OverflowError, ValueError):
            return None
    text = plain(cell)
    if _UNLIMITED.fullmatch(text):
        return Quantity(math.inf)
    if clock := _CLOCK.fullmatch(text):
        value = 60 * (60 * int(clock[1] or 0) + int(clock[2])) + float(clock[3].replace(",", "."))
        first = _TIMES.get(clock[4], SECOND).name
        if clock[4] and first not in ("h", "min"):
            return None
        step = {"h": 60, "min": 1, "s": 0}[first]
        return Quantity(value, SECOND if clock[1] else Unit("clock", step, "m:ss"))
    number = _NUMBER.fullmatch(text) if len(text) < _LONGEST else None
    if not number or not (marks := _decimal_marks(number[1])):
        return None
    unit = unit_of(number[3]) if number[3] else None
    if number[3] and not unit:
        return None
    values = {
        mark: float(re.sub(rf"[^-+\d{mark}]", "", number[1]).replace(",", ".") + (number[2] or ""))
        for mark in marks
    }
    if len(set(values.values())) == 1:
        return Quantity(values.popitem()[1], unit)
    if number[2] or decimal:
        return Quantity(min(values.values(), key=abs) if number[2] else values[decimal or ""], unit)
    low, high = sorted(values.values())
    raise InputError(
        f"{str(cell).strip()!r} may be {low:g} or {high:g}; name the decimal mark with --decimal"
    )
