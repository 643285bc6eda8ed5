"""Dates and times in any spelling.

A log has few different dates and times of day, but as many stamps as rows. So each stamp is taken
apart, and pandas parses each different piece once.
"""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from ..model.checks import Floats
from ..model.units import DAY
from ..tables.cells import is_blank
from .columns import pandas

_TIME_OF_DAY = re.compile(
    r"T?(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([ap])\.?m\b\.?)?(?![\d:])", re.IGNORECASE
)
_ZONE = re.compile(
    r"[(\[]?(?P<name>[A-Z]\w+/[\w/]+|(?!MAY|MAR|JAN|FEB|APR|JU[NL]|AUG|SEP|OCT|NOV|DEC)[A-Z]{1,5}"
    r"(?![A-Za-z])|z$|utc|gmt)? ?(?:(?P<sign>[-+])(?P<h>\d\d?)(?::?(?P<m>\d\d))?(?![-/.\d]))?"
    r"[)\]]?"
)
# The hours by which they are ahead of UTC. Names such as CST and IST stand for several zones.
_NAMED = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_NAMED |= {"MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_NAMED |= {"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
DAY_AND_MONTH = re.compile(r"(?<!\d)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_COMPACT = re.compile(r"((?:19|20)?\d{6})[T _](\d\d)(\d\d)(\d\d(?:\.\d+)?)(?!\d)")
# By the number of digits, the likelier first.
_DIGITS = {
    6: ["%y%m%d"],
    8: ["%Y%m%d"],
    10: ["%y%m%d%H%M"],
    12: ["%Y%m%d%H%M", "%y%m%d%H%M%S"],
    14: ["%Y%m%d%H%M%S", "%d%m%Y%H%M%S"],
    15: ["%y%m%d%H%M%S%f"],
    17: ["%Y%m%d%H%M%S%f"],
}


def run_together(cells: Any, are_dates: bool) -> Any:
    """The moments of digits such as 250303140530, or None if the numbers are no such thing."""
    pd, step = pandas(), max(len(cells) // 200, 1)

    def digits(some: Any) -> list[str]:
        return [str(cell).strip().removesuffix(".0").removesuffix("Z") for cell in some.tolist()]

    some = digits(cells[::step])
    length = len(some[len(some) // 2])
    for style in _DIGITS.get(length, ()) if are_dates or length >= 10 else ():
        years = pd.to_datetime(some, format=style, errors="coerce").year
        # Ten digits that start lower are seconds since 1970.
        if np.mean((years >= (2020 if length == 10 else 1995)) & (years < 2070)) >= 0.95:
            return pd.to_datetime(digits(cells), format=style, errors="coerce")
    return None


def zone_of(text: str) -> tuple[float, str, str]:
    """The offset that a text starts with, or else the name of a zone, and the rest of the text."""
    found = _ZONE.match(text)
    assert found  # every part of the pattern is optional
    name, rest = found["name"] or "", text[found.end() :].strip()
    if found["sign"]:
        seconds = 3600 * int(found["h"]) + 60 * int(found["m"] or 0)
        return float(f"{found['sign']}{seconds}"), "", rest
    if name.upper() in _NAMED:
        return 3600.0 * _NAMED[name.upper()], "", rest
    return np.nan, name, rest


def taken_apart(texts: list[str]) -> tuple[list[str], Floats, Floats, set[str]]:
    """Each stamp's date in words, its seconds since midnight and its offset from UTC.

    The last are the names of the zones whose offset is not known.
    """
    heads, tails, shared = [], [], dict[str, str]()
    for text in texts:
        if not 0 <= (colon := text.find(":")) < len(text) - 3 or colon > 15:
            text = _COMPACT.sub(r"\1 \2:\3:\4", text)
            colon = text.find(":") if ":" in text else len(text) + 2
        hour = colon - 2 if colon > 2 else 0
        heads.append(shared.setdefault(head := text[:hour], head))
        tails.append(text[hour:])
    codes, different = pandas().factorize(np.array(tails, dtype=object))
    del tails
    times, offsets, names, rests = zip(*map(_time_and_rest, different.tolist()), strict=True)
    if any(rests):
        heads = [f"{head} {rests[code]}" for head, code in zip(heads, codes.tolist(), strict=True)]
    return heads, _times_of_day(list(times))[codes], np.array(offsets)[codes], set(names) - {""}


def _time_and_rest(text: str) -> tuple[str, float, str, str]:
    """The time of day that a text starts with, its zone, and what else may be of the date."""
    if not (found := _TIME_OF_DAY.search(text)):
        return "", np.nan, "", text
    offset, name, rest = zone_of(text[found.end() :].strip())
    time = f"{found[1]} {found[2]}m" if found[2] else found[1]
    return time, offset, name, rest if any(map(str.isdigit, rest)) else ""


def _times_of_day(times: list[str]) -> Floats:
    pd = pandas()
    codes, different = pd.factorize(np.array(times, dtype=object))
    texts = pd.Series(different, dtype=object).str.replace(",", ".")
    seconds = np.where(texts.isin(["24:00", "24:00:00"]), DAY, np.nan)
    for clock in ("%H:%M{}", "%I:%M{} %p"):
        for rest in (":%S", ":%S.%f", ""):
            left = np.isnan(seconds)
            parsed = pd.to_datetime(texts[left], format=clock.format(rest), errors="coerce")
            seconds[left] = (parsed - parsed.dt.normalize()).dt.total_seconds()
    return np.asarray(seconds[codes])


def midnights(dates: set[str], dayfirst: bool, yearfirst: bool) -> dict[str, float]:
    """NaN for no date, and infinity for a text that is not one."""
    pd, found = pandas(), {}
    for text in dates:
        date = re.sub(r"(?<=\d)T$", "", text.strip(" ,_:@"))
        if is_blank(date) or re.match(r"1899-12-3|1900-01-0", date):  # Excel's days of a bare time
            found[text] = np.nan
        elif len(re.findall(r"\d", date)) < 3 or len(dates) > 50_000:
            found[text] = np.inf
        else:
            if yearfirst or re.fullmatch(r"\d{6}", date):
                date = re.sub(r"(?<![-/.\d])(?=\d\d([-/.]?)\d\d\1\d\d(?!\d))", "20", date)
            first = dayfirst and bool(DAY_AND_MONTH.search(date))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # on formats that it had to guess
                day = pd.to_datetime([date], format="mixed", dayfirst=first, errors="coerce")
            found[text] = (
                np.inf if day.isna()[0] else seconds_of(day.tz_localize(None).normalize())[0]
            )
    return found


def has_year_first(dates: set[str]) -> bool | None:
    """Whether dates such as 25-03-04 start with the year. None if they do not show it.

    They do if that puts them days apart, and any other order years.
    """
    found = (match for text in dates if (match := DAY_AND_MONTH.search(text)))
    numbers = np.array([[int(m[1]), int(m[3]), int(m[4])] for m in found if len(m[4]) == 2])
    if len(np.unique(numbers, axis=0)) < 2:
        return None
    spans = [
        np.ptp(365 * year + 30.5 * month + day) if month.max() <= 12 and day.max() <= 31 else np.inf
        for year, month, day in (numbers.T[[0, 1, 2]], numbers.T[[2, 1, 0]], numbers.T[[2, 0, 1]])
    ]
    return bool(3 * spans[0] < min(spans[1:]))


def seconds_of(moments: Any) -> Floats:
    return np.asarray((moments - pandas().Timestamp(0).as_unit("s")).total_seconds())
