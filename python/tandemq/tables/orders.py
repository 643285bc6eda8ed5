"""The sheet Orders: a row for each order, in the order in which they are worked."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import product

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.order import QUANTITY, Order, checked_when
from .cells import is_blank
from .headers import is_identifier, is_money
from .layout import has_digits
from .sheets import ORDER_TITLES, Sheet
from .typed import in_one_job
from .unused import refuse_unread
from .values import Table
from .vocabulary import Field
from .words import plain

ORDERS = Sheet(
    "Orders",
    ORDER_TITLES,
    own={
        "name": Field(
            "text",
            "the order's name",
            "order, name, order no, order number, order id, work order, id, auftrag, "
            "auftragsnummer, pedido, orden, commande, encomenda",
        ),
        "product": Field(
            "text",
            "the product",
            "product, item, article, sku, model, variant, part, part number, material, produkt, "
            "artikel, producto, produit, produto",
        ),
        "quantity": Field(
            "number",
            "the good jobs to make",
            "quantity, qty, order quantity, order qty, jobs, units, pieces, amount, menge, "
            "stückzahl, anzahl, cantidad, quantité, quantidade",
        ),
        "due": Field(
            "mixed",
            "the due date, or the time until it",
            "due, due date, due time, due in, due by, deadline, delivery date, ship date, termin, "
            "liefertermin, fällig, fecha de entrega, vencimiento, échéance, date de livraison, "
            "prazo, data de entrega",
        ),
    },
)
_DAY_FORMS = ("%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y")
_CLOCK_FORMS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_DUE_ADVICE = "a date such as 2027-01-08 or 2027-01-08 14:00, or a time such as 36 h"
# A column of this kind would change the dates, and the book has no place for it.
_WOULD_MATTER = re.compile(
    r"prio|release|start|earliest|seq|rank|status|done|complete|remain|open|freigabe|beginn|inicio"
)


def orders_of(table: Table, line: Line) -> list[Order]:
    if "quantity" not in table.columns:
        raise InputError("no column of the orders gives their quantity; name one Quantity")
    quantities = table.counts("quantity", QUANTITY)
    names, products = table.texts("name"), table.texts("product")
    orders = []
    slashes = _slash_forms(table)
    for row, cell in enumerate(table.cells("due")):
        if (quantity := quantities[row]) is None:
            raise table.refuse("quantity", row, QUANTITY.advice)
        due = _due(table, row, cell, slashes)
        written = table.parse("quantity", row, table.cells("quantity")[row])
        unit = (written and written.unit) or table.columns["quantity"].unit
        with table.located("", row):
            jobs = -(-int(quantity) // in_one_job("the quantity", unit, line))
            orders.append(Order(products[row] or None, jobs, due=due, name=names[row] or None))
    if not orders:
        raise InputError("there are headings but no orders; give a row per order")
    unread = [
        column.title
        for column in table.layout.unused
        if (filled := table.layout.filled(column.position))
        and (
            _WOULD_MATTER.search(plain(column.title))
            or (
                not table.has("due")
                and has_digits(filled)
                and not (is_identifier(column.title) or is_money(column.title))
            )
        )
    ]
    rule = "all orders are made in full, in the order of the rows, from the start on"
    refuse_unread(unread, f"{rule}, and their dates are called Due")
    return orders


def _due(table: Table, row: int, cell: object, slashes: list[str]) -> float | datetime.date | None:
    if is_blank(cell):
        return None
    if isinstance(cell, datetime.date):
        # A spreadsheet stores a day as its midnight.
        is_day = isinstance(cell, datetime.datetime) and cell.time() == datetime.time()
        return cell.date() if is_day else cell  # type: ignore[attr-defined]
    if isinstance(cell, str):
        with suppress(InputError):
            return checked_when("due", cell.strip() if "-" in cell else "")
        if dates := _dates(cell, (*_DAY_FORMS, *slashes)):
            if len(dates) > 1:
                raise table.refuse(
                    "due", row, "a date such as 2027-01-08, as this has two readings"
                )
            return dates.pop()
    found = table.parse("due", row, cell)
    unit = found and (found.unit or table.stated("due"))
    # A bare number may be a date that has lost its format.
    if found is None or (unit.kind != "time" if unit else table.unit is not None):
        raise table.refuse("due", row, _DUE_ADVICE)
    with table.located("due", row):
        time = table.converted("due", row, found._replace(unit=unit))
        return checks.TIME_OR_ZERO.check("due", time)


def _dates(cell: str, forms: Iterable[str]) -> set[datetime.date]:
    dates = set[datetime.date]()
    if not re.search(r"\d{4}", cell):
        return dates
    for form, clock in product(forms, _CLOCK_FORMS):
        with suppress(ValueError):
            moment = datetime.datetime.strptime(cell.strip(), form + clock)
            dates.add(moment if clock else moment.date())
    return dates


def _slash_forms(table: Table) -> list[str]:
    """A number above 12 anywhere in the column shows which comes first, the day or the month."""
    column = "\n".join(cell.strip() for cell in table.cells("due") if isinstance(cell, str))
    pairs = re.findall(r"^(\d\d?)/(\d\d?)/", column, re.MULTILINE)
    forms = {"%m/%d/%Y": 0, "%d/%m/%Y": 1}
    return [form for form, month in forms.items() if all(int(p[month]) <= 12 for p in pairs)]
