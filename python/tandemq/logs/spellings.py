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
from ..tables.cells import is_blank
from .clocks import DAY
from .columns import pandas

_TIME_OF_DAY = re.compile(
    r"T?(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]\.?m\.?)?"
    r" ?(?:Z|UTC|GMT|(?=[-+]\d)|(?=$)|(?= ))",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?$")
DAY_AND_MONTH = re.compile(r"(?<!\d)(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
COMPACT = re.compile(r"((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)(Z?)")


def taken_apart(texts: list[str]) -> tuple[list[str], Floats, Floats]:
    """Each stamp's date in words, its seconds since midnight, and its offset from UTC."""
    heads, tails, shared = [], [], dict[str, str]()
    for text in texts:
        if (colon := text.find(":")) < 0:
            text = COMPACT.sub(r"\1 \2:\3:\4\5", text)
            colon = text.find(":") if ":" in text else len(text) + 2
        hour = colon - 2 if colon > 2 else 0
        heads.append(shared.setdefault(head := text[:hour], head))
        tails.append(text[hour:])
    codes, different = pandas().factorize(np.array(tails, dtype=object))
    del tails
    times, offsets, rests = zip(*map(_time_and_rest, different.tolist()), strict=True)
    if any(rests):
        heads = [f"{head} {rests[code]}" for head, code in zip(heads, codes.tolist(), strict=True)]
    return heads, _times_of_day(list(times))[codes], np.array(offsets)[codes]


def _time_and_rest(text: str) -> tuple[str, float, str]:
    """The time of day that a text starts with, its offset, and what else may be of the date."""
    if not (found := _TIME_OF_DAY.search(text)):
        return "", np.nan, text
    time, rest = f"{found[1]} {found[2][0]}m" if found[2] else found[1], text[found.end() :].strip()
    if zone := _OFFSET.match(rest):
        return time, float(f"{zone[1]}{3600 * int(zone[2]) + 60 * int(zone[3] or 0)}"), ""
    return time, 0 if found[0][-1] in "ZCTzct" else np.nan, "" if rest.isalpha() else rest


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


def midnights(dates: set[str], dayfirst: bool) -> dict[str, float]:
    """NaN for no date, and infinity for a text that is not one."""
    pd, found = pandas(), {}
    for text in dates:
        date = re.sub(r"(?<=\d)T$", "", text.strip(" ,_:@"))
        if is_blank(date) or re.match(r"1899-12-3|1900-01-0", date):  # Excel's days of a bare time
            found[text] = np.nan
        elif len(re.findall(r"\d", date)) < 3 or len(dates) > 50_000:
            found[text] = np.inf
        else:
            first = dayfirst and bool(DAY_AND_MONTH.search(date))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # on formats that it had to guess
                day = pd.to_datetime([date], format="mixed", dayfirst=first, errors="coerce")
            found[text] = (
                np.inf if day.isna()[0] else seconds_of(day.tz_localize(None).normalize())[0]
            )
    return found


def seconds_of(moments: Any) -> Floats:
    return np.asarray((moments - pandas().Timestamp(0).as_unit("s")).total_seconds())
