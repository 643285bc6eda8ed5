"""Amounts of money, with or without their currency. All of a plant's are taken to be in one."""

from __future__ import annotations

import re

from ..model import checks
from .cells import is_blank
from .values import Table
from .words import plain

_CURRENCY = (
    r"(?:us|r|[ac])?[$€£¥₹₩₺]|eur(?:os?)?|usd|gbp|chf|jpy|cny|rmb|inr|krw|brl|mxn|cad|aud|sek|nok"
    r"|dkk|pln|czk|huf|try|zar|dollars?"
)
_AMOUNT = re.compile(rf"(-?) ?(?:{_CURRENCY})? ?(.*?) ?(k?) ?(?:{_CURRENCY})?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PER = r"(?:each|(?:per|a|/) ?(?:year|yr|a|job|unit|piece|part)(?: and year| ?/ ?year)?|p\.a\.)"
_UNIT = re.compile(
    rf"(?:in )?(k|t(?=€|eur)|thousands?|1,?000|'?000s?)? ?(?:{_CURRENCY})? ?(k)? ?{_PER}?"
)


def multiplier(title: str) -> float:
    """1,000 for a heading such as "Cost (k€)". Refuses what else its brackets may say."""
    for remark in re.findall(r"[(\[] ?(.*?) ?[)\]]", plain(title)):
        if not (unit := _UNIT.fullmatch(remark)):
            raise checks.refuse("the unit", remark, "a currency such as EUR, or none")
        return 1000 if unit[1] or unit[2] else 1
    return 1


def amount(
    table: Table, field: str, row: int, factor: float = 1, *, is_price: bool
) -> float | None:
    """A price has no thousandths, so $85,000 and 85.000 € are alike. A margin may have them."""
    cell = table.cells(field)[row]
    if is_blank(cell):
        return None
    if isinstance(cell, str) and (parts := _AMOUNT.fullmatch(plain(cell))):
        cell, factor = parts[1] + parts[2], 1000 if parts[3] else factor
        if is_price and factor == 1 and cell != parts[0] and _THOUSANDS.fullmatch(cell):
            cell = re.sub(r"[.,]", "", cell)
    found = table.parse(field, row, cell)
    if found is None or found.unit:
        raise table.refuse(field, row, "an amount, such as 80000")
    return found.value * factor
