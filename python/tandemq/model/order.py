"""An order of a book."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from . import checks, shifts
from .units import TimeUnit, in_unit, is_duration
from .value import Value

QUANTITY = checks.OPTIONS["quantity"]
When = float | timedelta | date | str
_MOMENT = checks.Range(-1e15, 1e15, "a time from the start, or a date")
_DURATION = checks.Range(-1e13, 1e13, "a duration of at most 1e13 seconds")
_TIMES = ("due", "release", "remaining")
_PRIORITY = checks.RANGES["route"]["priority"]
_STEP = checks.Range(0, 1e9, "a step's name, or its position from 0", whole=True)


class Order(Value):
    """So many good jobs of one product. In a shop it is one lot.

    Args:
        product: its name or that of its route, or None where there is only one.
        due: a time from the start of the forecast, or a date. A day without a time of day means the
            end of that day. In a shop it is by default the release plus the route's `lead_time`.
        name: what tables call the order; by default its number in the book.
        release: the time or date before which no work on it starts; by default the start.
        priority: the higher goes first. In a shop it replaces the route's, for the rule "priority".
        step: the step at which it stands now, by its name or its position from 0. On a line, the
            station in front of which its jobs wait.
        remaining: the run time that it has left there, if it is in work.
        station: where it is in work, if its step has several.
    """

    FIELDS = (
        "product",
        "quantity",
        "due",
        "name",
        "release",
        "priority",
        "step",
        "remaining",
        "station",
    )
    product: str | None
    quantity: int
    due: float | timedelta | date | None = None
    name: str | None = None
    release: float | timedelta | date | None = None
    priority: float | None = None
    step: int | str | None = None
    remaining: float | timedelta | None = None
    station: str | None = None

    def __init__(
        self,
        product: str | None,
        quantity: int,
        *,
        due: When | None = None,
        name: str | None = None,
        release: When | None = None,
        priority: float | None = None,
        step: int | str | None = None,
        remaining: float | timedelta | None = None,
        station: str | None = None,
    ) -> None:
        def given(field: str, value: object, check: Callable[[str, object], object]) -> None:
            if field in _TIMES and is_duration(value):
                seconds = in_unit(field, value, "s")
                check(field, seconds)
                self._set(**{field: timedelta(seconds=_DURATION.check(field, seconds))})
            else:
                self._set(**{field: None if value is None else check(field, value)})

        given("product", product, checks.name)
        self._set(quantity=QUANTITY.integer("quantity", quantity))
        given("due", due, checked_moment)
        given("name", name, checks.name)
        given("release", release, checked_moment)
        given("priority", priority, _PRIORITY.check)
        given("step", step, checks.name if isinstance(step, str) else _STEP.integer)
        given("remaining", remaining, checks.TIME_OR_ZERO.check)
        given("station", station, checks.name)

    def replace(self, **changes: Any) -> Order:
        """A copy with some arguments changed."""
        return Order(**self._changed(changes, self.FIELDS))

    def _in_unit(self, unit: TimeUnit | None) -> Order:
        """With numbers for its durations."""
        own = {k: v for k in _TIMES if isinstance(v := getattr(self, k), timedelta)}
        return self.replace(**{k: in_unit(k, v, unit) for k, v in own.items()}) if own else self

    def _arguments(self) -> dict[str, Any]:
        given = self._off_default(self.FIELDS[2:])
        return {"product": self.product, "quantity": self.quantity, **given}


def checked_moment(field: str, value: object) -> float | date:
    """As `checked_when`, but it may have passed."""
    return checked_when(field, value) if is_date(value) else _MOMENT.check(field, value)


def is_date(value: object) -> bool:
    return isinstance(value, date | str | np.datetime64)


def checked_when(field: str, value: object) -> float | date:
    """A time, a moment, or a day if no time of day is given."""
    if not is_date(value):
        return checks.TIME_OR_ZERO.check(field, value)
    if isinstance(value, np.datetime64):
        value = str(value)[:26]  # to the microsecond
    moment = shifts.moment(field, value, None)
    if isinstance(value, datetime):
        return moment.replace(tzinfo=value.tzinfo, fold=value.fold)
    return moment.date() if len(str(value)) <= len("2027-01-04") else moment


def deadline(when: date) -> datetime:
    """A day is over at the next midnight."""
    if isinstance(when, datetime):
        return when
    return datetime(when.year, when.month, when.day) + timedelta(days=1)
