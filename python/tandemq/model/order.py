"""An order of a book."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from . import checks, shifts
from .value import Value

QUANTITY = checks.OPTIONS["quantity"]
When = float | date | str


class Order(Value):
    """So many good jobs of one product.

    Args:
        product: its name, or None on a line without products.
        due: a time from the start of the forecast, or a date. A day without a time of day means the
            end of that day.
        name: what tables call the order; by default its number in the book.
    """

    product: str | None
    quantity: int
    due: float | date | None = None
    name: str | None = None

    def __init__(
        self,
        product: str | None,
        quantity: int,
        *,
        due: When | None = None,
        name: str | None = None,
    ) -> None:
        self._set(
            product=None if product is None else checks.name("product", product),
            quantity=QUANTITY.integer("quantity", quantity),
            due=None if due is None else checked_when("due", due),
            name=None if name is None else checks.name("name", name),
        )

    def _arguments(self) -> dict[str, Any]:
        given = self._off_default(("due", "name"))
        return {"product": self.product, "quantity": self.quantity, **given}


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
