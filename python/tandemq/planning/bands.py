"""What a Gantt chart of a book shows: each order's band of completion, and a scale of time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ..model.units import DAY, HOUR, WEEK, lead_time_unit
from .forecast_result import SAFE, Forecast

_FARTHEST_DUE = 1.25  # times the time shown; a later due date would squeeze the bands
_DATE_STEPS = (*(HOUR * k for k in (1, 2, 4, 6, 12)), DAY, 2 * DAY, WEEK, 2 * WEEK, 4 * WEEK)


class Band(NamedTuple):
    """An order is done between `early` and `safe` in 8 runs of 10. Times count from the start.

    `work` has the starts and ends of its operations in a shop's typical run.
    """

    name: str
    release: float
    early: float
    likely: float
    safe: float
    due: float | None
    chance: float | None
    work: list[tuple[float, float]]

    @property
    def is_at_risk(self) -> bool:
        return self.chance is not None and self.chance < SAFE


def bands_of(book: Forecast) -> list[Band]:
    """In the order of the book."""
    work = defaultdict[str, list[tuple[float, float]]](list)
    for row in book.schedule() if book._asked.line.routes else ():
        work[row.order].append((row.start, row.end))
    releases = book._asked.options["orders"].get("release") or [None] * len(book.orders)
    bands = []
    for order, release in zip(book.orders, releases, strict=True):
        early, likely, safe = order.ppf([1 - SAFE, 0.5, SAFE]).tolist()
        chance = None if order.due is None else order.chance()
        begin = max(release or 0, 0)
        bands.append(
            Band(order.name, begin, early, likely, safe, order.due, chance, work[order.name])
        )
    return bands


def window_of(bands: Sequence[Band], is_close: bool = False) -> tuple[float, float]:
    """From the first work on these orders to their last band, or to a due date near it.

    If it `is_close`, work long before the bands is cut off. A missed due date never is.
    """
    earliest, last = min(band.early for band in bands), max(band.safe for band in bands)
    first = min(earliest, *(band.work[0][0] if band.work else band.release for band in bands))
    if is_close and earliest < last:
        first = max(first, earliest - 2 * (last - earliest))
    first = min((first, *(max(band.due, 0) for band in bands if band.due is not None)))
    if not first < last:
        first, last = 0, last or 1
    reach = first + _FARTHEST_DUE * (last - first)
    last = max((last, *(band.due for band in bands if band.due and band.due <= reach)))
    margin = 0.03 * (last - first)
    return max(first - margin, 0), last + margin


def marks_of(book: Forecast, window: tuple[float, float], most: int) -> list[tuple[float, str]]:
    """Round times with their labels; from a date, round hours, days or Mondays."""
    (low, high), span = window, window[1] - window[0]
    start = book._start
    if start.date is None or span * start.seconds < 3 * HOUR:
        factor, unit = lead_time_unit(high, book.time_unit)
        least = factor * span / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * m for m in (1, 2, 5, 10, 20) if power * m >= least)
        values = (
            k * step for k in range(math.ceil(factor * low / step), int(factor * high / step) + 1)
        )
        return [(value / factor, f"{value:,.12g} {unit or ''}".strip()) for value in values]
    least = span * start.seconds / most
    step = next((own for own in _DATE_STEPS if own >= least), WEEK * math.ceil(least / WEEK))
    first = datetime.combine(start.date_at(low).date(), datetime.min.time())
    first -= timedelta(days=first.weekday() * (step >= WEEK))
    marks = []
    for k in range(most + int(DAY // step) + 2):
        moment = first + timedelta(seconds=k * step)
        label = f"{moment.day} {moment:%b}" + f" {moment:%y}" * (step > 4 * WEEK)
        if step < DAY:
            label = f"{moment:%a %H:%M}" if moment.hour else label
        if low <= (time := start.time_at("a mark", moment)) <= high:
            marks.append((time, label))
    return marks
