"""Names, numbers and units as they are written in cells."""

from __future__ import annotations

import datetime
import json
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from ..model.checks import shown
from ..model.errors import InputError
from .words import LONGEST, NOUNS, folded, meanings, plain


class Unit(NamedTuple):
    """`seconds` is a time's size, a rate's period, or a clock's last field (0 if unsaid). Of a
    length it is the size in metres, and of a conveyor's speed that in metres a second.

    `noun` is what a rate counts or what a time is per, such as "bottles", "cycles" or "shift".
    """

    kind: Literal["time", "rate", "clock", "percent", "count", "length", "speed"]
    seconds: float
    name: str
    noun: str = ""

    @property
    def is_for_several(self) -> bool:
        """As "min per 100 pieces" is. Its `seconds` are those of one piece."""
        return self.kind == "time" and " per " in self.name


class Quantity(NamedTuple):
    value: float
    unit: Unit | None = None


SECOND, PERCENT = Unit("time", 1, "s"), Unit("percent", 0, "%")
# A spreadsheet's cell in the format h:mm, into which people also type minutes and seconds.
TYPED_CLOCK = Unit("clock", 0, "h:mm or m:ss")
_SIZES = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86400, "week": 604800, "shift": 0}
_PERIODS = meanings(
    {
        "ms": "msec millisecond milliseconds",
        "s": "sec secs second seconds sek sekunde sekunden seg segundo segundos seconde secondes",
        "min": "mins minute minutes minuten minuto minutos mn",
        "h": "hr hrs hour hours stunde stunden hora horas heure heures",
        "d": "day days tag tage día días jour jours",
        "week": "weeks wk woche wochen semana semanas semaine semaines",
        "shift": "schicht turno équipe poste",
    }
)
_TIMES = {w: Unit("time", _SIZES[name], name) for w, name in _PERIODS.items() if name != "shift"}
_COUNTED = re.compile(
    r"(?:place|slot|machine|server|qty|count|no|number|people|person|fte|anzahl|platze|nr)s?"
    r"|[-1#x]|fraction|ratio|share"
)
_METRES = {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_LENGTHS = meanings(
    {
        "m": "metre metres meter meters metro metros",
        "cm": "",
        "mm": "",
        "ft": "foot feet",
        "in": "inch inches",
    }
)
_SHORT_RATES = {"j": "pieces", "p": "pieces", "u": "pieces", "b": "bottles", "s": "cycles"}
_CLOCKS = {"m:s": 1, "h:m": 60, "h:m:s": 1, "min:s": 1, "h:min": 60, "min:sec": 1}
_BLANK = re.compile(r"|n/?a|n\.a\.?|nan|none|null|nil|[:']?[-\u2013\u2014]+:?")
_UNLIMITED = re.compile(
    r"\+?(?:inf|infinite|infinity|unlimited|no limit|never|\u221e|unbegrenzt|unendlich"
    r"|ilimitad[oa]|infinit[oa]|illimit[e\u00e9]e?|infini)"
)
_NUMBER = re.compile(r"([-+]?[\d.,][\d.,' ]*?)(e[-+]?\d+)? ?([^\d.,' :].*)?")
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d+)?) ?([a-z]*)")
_ONES = str.maketrans("23456789", "1" * 8)  # numbers of one form show the same mark
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,' "}


# Where a formula could start, also for a spreadsheet that splits the text at another separator.
_FORMULA_START = r"""(^|[;\t\r\n]|,(?!\s)){}(?=['"\s]*[-=+@])"""


def as_text(text: str) -> str:
    """With a quote in front of whatever a spreadsheet would take for a formula."""
    return text if text == "-" else re.sub(_FORMULA_START.format(""), r"\1'", text)


def unguarded(text: str) -> str:
    """Undoes `as_text`."""
    return re.sub(_FORMULA_START.format("'"), r"\1", text) if "'" in text else text


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell or (not cell[-1].isdigit() and _is_blank_text(cell))
    if isinstance(cell, np.timedelta64 | np.datetime64):
        return bool(np.isnat(cell))
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")  # of pandas


@lru_cache(maxsize=4096)
def _is_blank_text(cell: str) -> bool:
    return _BLANK.fullmatch(plain(cell)) is not None


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    text = re.sub(r"^(?:in|en|em) |\.", "", folded(text))
    text = re.sub(r" ?(?:/|\b(?:per|pro|je|por|par)\b) ?", "/", text).strip()
    if text in ("%", "percent", "pct", "prozent"):
        return PERCENT
    if clock := _CLOCKS.get(re.sub(r"([hms])\1", r"\1", text)):
        return Unit("clock", clock, text)
    if text in NOUNS or _COUNTED.fullmatch(text):
        return Unit("count", 0, text, NOUNS.get(text, ""))
    if short := re.fullmatch("([jpubs])p([hm])", text):
        text = f"{_SHORT_RATES[short[1]]}/{'h' if short[2] == 'h' else 'min'}"
    if text in ("cph", "cpm"):  # cans, cases, cartons or cycles
        text = "/h" if text == "cph" else "/min"
    above, per, below = text.partition("/")
    period = "h" if below == "std" else _PERIODS.get(below)
    if period and (above in NOUNS or above in ("", "1", "#", "qty")):
        return Unit("rate", _SIZES[period], f"per {period}", NOUNS.get(above, ""))
    time = _TIMES.get("h" if per and above == "std" else above)
    several = re.fullmatch(r"([1-9]\d{0,5}) ?([a-z]*)", below)
    if time and several and below != "1" and NOUNS.get(several[2] or "pieces") == "pieces":
        name = f"{time.name} per {several[1]} pieces"
        return Unit("time", time.seconds / int(several[1]), name, "pieces")
    if time and per:
        noun = NOUNS.get(below) or period or ("cycles" if _COUNTED.fullmatch(below) else "")
        return time._replace(noun=noun) if noun else None
    return time


def measure_of(text: str) -> Unit | None:
    """A length or a conveyor's speed. Only their own columns ask, since "m" may be minutes."""
    text = re.sub(r"^in (?=\w)|\.", "", folded(text).strip("()[] "))
    text = {"fpm": "ft/min", "mpm": "m/min"}.get(text, text)
    above, *below = re.split(r" ?/ ?| (?:per|pro|por|par) ", text, maxsplit=1)
    if not (name := _LENGTHS.get(above)):
        return None
    if not below:
        return Unit("length", _METRES[name], name)
    time = _TIMES.get(below[0])
    return time and Unit("speed", _METRES[name] / time.seconds, f"{name}/{time.name}")


def split_measure(cell: object) -> tuple[object, Unit | None]:
    """The number and the unit of a cell such as "24 m"."""
    number = _NUMBER.fullmatch(plain(cell)) if isinstance(cell, str) else None
    if number and number[3] and (unit := measure_of(number[3])):
        return number[1] + (number[2] or ""), unit
    return cell, None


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
    shown, texts = set(), {cell for cell in cells if isinstance(cell, str)}
    for cell in {text.translate(_ONES) for text in texts}:
        if not cell.isdigit() and (number := _NUMBER.fullmatch(plain(cell))):
            marks = _decimal_marks(number[1])
            shown |= marks if len(marks) == 1 else set()
    return None if not shown else shown.pop() if len(shown) == 1 else ""


def quantity(cell: object, decimal: str | None) -> Quantity | None:
    """None if it is not a number. A clock time of two fields counts in its last."""
    if isinstance(cell, Quantity):
        return cell
    if isinstance(cell, np.timedelta64):
        fixed = np.datetime_data(cell.dtype)[0] not in ("Y", "M", "generic")
        return Quantity(float(cell / np.timedelta64(1, "s")), SECOND) if fixed else None
    if isinstance(cell, datetime.timedelta):
        return Quantity(cell.total_seconds(), SECOND)
    if isinstance(cell, bool) or not isinstance(cell, str | Real | Decimal | datetime.time):
        return None
    if isinstance(cell, Real | Decimal):
        try:
            return Quantity(float(cell))
        except (OverflowError, ValueError):
            return None
    text = unguarded(plain(cell))
    if text.isascii() and text.isdigit() and len(text) < LONGEST:
        return Quantity(float(text))
    if _UNLIMITED.fullmatch(text):
        return Quantity(math.inf)
    if clock := _CLOCK.fullmatch(text):
        value = 60 * (60 * int(clock[1] or 0) + int(clock[2])) + float(clock[3].replace(",", "."))
        first = _TIMES.get(clock[4], SECOND).name
        if clock[4] and first not in ("h", "min"):
            return None
        step = {"h": 60, "min": 1, "s": 0}[first]
        return Quantity(value, SECOND if clock[1] else Unit("clock", step, "m:ss"))
    number = _NUMBER.fullmatch(text) if len(text) < LONGEST else None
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


def rough_number(cell: object) -> float | None:
    """The number in a cell, for judging what a row or column is. It is never used as a figure."""
    value = None if is_blank(cell) else quantity(cell, decimal_mark([cell]) or ".")
    return value.value if value else None


def written(cell: object) -> object:
    """A cell as a message quotes it."""
    if isinstance(cell, Quantity) and cell.unit is TYPED_CLOCK:
        return "{}:{:02}".format(*divmod(round(cell.value), 60))
    if isinstance(cell, Quantity):
        return f"{cell.value:.15g} {cell.unit.name if cell.unit else ''}".strip()
    return cell


def name_in(cell: object) -> str:
    """A name in double quotes is taken letter for letter."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else shown(cell)
    if not isinstance(cell, str):
        return "" if is_blank(cell) else str(written(cell))
    name = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()
    if len(name) > 2 and name[0] == name[-1] == '"':
        with suppress(ValueError):
            return str(json.loads(name))
    return unguarded(name)


def is_quoted(cell: object) -> bool:
    """Such a name is only a name, whatever it seems to say."""
    return isinstance(cell, str) and cell.strip().startswith('"')
