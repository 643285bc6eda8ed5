"""The sheet Orders: a row for each order, with where it stands."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...model import checks
from ...model.checks import shown
from ...model.errors import InputError
from ...model.line import Line
from ...model.order import QUANTITY, Order
from ...model.route import Route
from ..cells import rough_number
from ..grid import Grid
from ..headers import is_identifier, is_money
from ..layout import has_digits
from ..options import ReadOptions
from ..sheets import ORDERS
from ..shop.parts import priorities_in
from ..shop.table import ShopTable
from ..typed import in_one_job
from ..words import folded
from .moments import Moments
from .steps import Steps, prefer_steps
from .table import BookSheet, Known, statuses_of

FIRST = ("lowest", "highest")
_PIECES = replace(QUANTITY, also=(0,))
# An unknown column of this kind would change the dates.
_WOULD_MATTER = (
    r"prio|urgen|\brush|expedit|release|start|earliest|seq|rank|status|done|complete|remain|open"
    r"|\bhold|predecess|depends|parent|current|freigabe|beginn|inicio"
)
Fields = dict[str, Any]  # the arguments of an order


def orders_of(
    grid: Grid, line: Line, options: ReadOptions, first: str | None, dayfirst: bool | None
) -> list[Order]:
    made = [route.name for route in line.routes or ()] or [*line.products, *line._idle_products]
    products = Known(made, "a part that has a routing" if line.routes else "a product of the line")
    stations = Known(line.names, "a work centre")
    sheet = BookSheet(grid, ORDERS, options, {"product": products, "station": stations})
    prefer_steps(sheet, line)
    table = sheet.open_rows(line.time_unit)
    if not table.has("quantity") and table.has("open"):
        table.rename("open", "quantity")
    sheet.require(table, "quantity", "Quantity")
    if not len(table):
        raise InputError("there are headings but no open orders; give a row per order")
    if len(made) > 1 and line.routes:
        sheet.require(table, "product", "Part")
    named = products.column(table, "product", len(made) > 1 and bool(line.routes)) if made else ()
    moments = Moments(table, ("due", "end", "release", "start"), dayfirst)
    columns: dict[str, Any] = {
        "product": named or [text or None for text in table.texts("product")],
        "quantity": _pieces(table, "quantity", line),
        "name": _names(table, bool(line.routes)),
        "due": moments.column("due" if table.has("due") else "end"),
        "release": moments.column("release" if table.has("release") else "start"),
        "priority": _priorities(table, first),
        "remaining": _remaining(table),
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    _place(table, line, rows, stations)
    orders = []
    for row, fields in enumerate(rows):
        if fields["quantity"] > 0:
            with table.located("", row):
                orders.append(Order(**fields))
    if not orders:
        raise InputError("nothing is left to make of any order; give a row per open order")
    sheet.refuse_unread(_WOULD_MATTER, () if table.has("due", "end") else _may_be_due(sheet))
    return orders


def _may_be_due(sheet: BookSheet) -> list[int]:
    return [
        k
        for k, title in enumerate(sheet.titles)
        if has_digits(sheet.sample(k)) and not (is_identifier(title) or is_money(title))
    ]


def _pieces(table: ShopTable, field: str, line: Line) -> list[int | None]:
    """In the line's finished jobs."""
    counts = table.counts(field, QUANTITY if field == "quantity" else _PIECES)
    pieces = list[int | None]()
    for row, (count, cell) in enumerate(zip(counts, table.cells(field), strict=True)):
        if count is None and field == "quantity":
            raise table.refuse(field, row, QUANTITY.advice)
        size = 1
        if count:
            written = table.parse(field, row, cell)
            if unit := (written and written.unit) or table.columns[field].unit:
                with table.located("", row):
                    size = in_one_job("the quantity", unit, line)
        pieces.append(None if count is None else -(-int(count) // size))
    return pieces


def _names(table: ShopTable, must_differ: bool) -> list[str | None]:
    names, rows = table.texts("name"), dict[str, int]()
    for row, name in enumerate(names if must_differ else ()):
        if name and rows.setdefault(name, row) != row:
            advice = f"a name of its own, since row {table.number(rows[name])} has this one too"
            raise table.refuse("name", row, advice)
    return [name or None for name in names]


def _priorities(table: ShopTable, first: str | None) -> list[float | None]:
    """The highest goes first. Turned round they stay above 0, which an order without one has."""
    field = next((f"{own} first" for own in FIRST if table.has(f"{own} first")), "priority")
    first = first if field == "priority" else field.split()[0]
    values, texts = priorities_in(table, field), table.texts(field)
    numbers = {rough_number(text) for text in set(texts)} - {None}
    if not numbers:
        return values
    for row, text in enumerate(texts):
        if text and rough_number(text) is None:
            raise table.refuse(field, row, "a number, as in the other rows")
    if first is None and len(numbers) > 1:
        low, high = (shown(pick(v for v in values if v is not None)) for pick in (min, max))
        raise InputError(
            f"in {table.column_name(field)}, {low} may go before {high} or after it; say which "
            f"with --first lowest or --first highest, or go on without it with "
            f"{table.ignoring(field)}"
        )
    top = 1 + max(value for value in values if value is not None)
    return [top - v if v is not None and first == "lowest" else v for v in values]


def _remaining(table: ShopTable) -> list[float | None]:
    if table.has("remaining") and table.unit and not table.columns["remaining"].mapped:
        is_bare = folded(table.title("remaining")) in ("remaining", "left")
        if is_bare and not all(
            q.unit for q in table.quantities("remaining", ("time", "clock"), "a time") if q
        ):
            raise table.ambiguity(
                "remaining", ("remaining (min)", "open"), "may be a time or pieces"
            )
    return table.times("remaining", checks.TIME_OR_ZERO)


def _place(table: ShopTable, line: Line, rows: list[Fields], known: Known) -> None:
    """Says where each order stands. One that is finished is left with no quantity."""
    stations, statuses = known.column(table, "station"), statuses_of(table)
    routes = [line.routes[fields["product"] or 0] for fields in rows] if line.routes else []
    places: list[Any]
    if routes:
        steps = Steps(table, line, [route.name for route in routes], stations)
        places = [
            steps.only_visit(row) if step is None and stations[row] else step
            for row, step in enumerate(steps.positions())
        ]
    else:  # on a line an order stands before a station, or in a link
        places = [
            known.find(text) or text or station
            for text, station in zip(table.texts("step"), stations, strict=True)
        ]
        for row, count in enumerate(table.texts("step from 0")):
            places[row] = int(count) if count.isdecimal() else count or places[row]
    columns = (_pieces(table, field, line) for field in ("done", "open", "delivered"))
    for row, (fields, done, left, gone) in enumerate(zip(rows, *columns, strict=True)):
        if left is not None and left > fields["quantity"]:
            raise table.refuse("open", row, f"at most the order's {fields['quantity']:,}")
        done = fields["quantity"] - left if done is None and left is not None else done or 0
        done, fields["quantity"] = max(done - (gone or 0), 0), fields["quantity"] - (gone or 0)
        fields["step"] = places[row]
        if statuses[row] == "waiting" or (places[row] is None and not fields["remaining"]):
            fields["remaining"] = None
        if places[row] is None and fields["remaining"]:
            raise table.refuse("remaining", row, "the operation at which it is in work too")
        if places[row] is None and routes and statuses[row] == "begun" and not done:
            advice = "the operation at which it stands too; or have it begin anew with "
            raise table.refuse("status", row, advice + table.ignoring("status"))
        if places[row] is None or not routes:
            fields["quantity"] -= done
        elif fields["quantity"] > 0:
            _advance(fields, routes[row], stations[row], done)
        is_begun = bool(fields["step"]) or fields["remaining"] is not None
        if is_begun and not table.has("release"):
            fields["release"] = None  # its planned start is overtaken


def _advance(fields: Fields, route: Route, station: str | None, done: int) -> None:
    """By the pieces that are done at its step."""
    step, quantity = route.steps[fields["step"]], fields["quantity"]
    if done >= quantity and not fields["remaining"]:
        fields |= {"step": fields["step"] + 1, "remaining": None}
        fields["quantity"] *= fields["step"] < len(route.steps)
    elif done and fields["remaining"] is None:
        time = step.times[step.stations.index(station) if station else 0]
        whole = (time.mean if time else 0) * (quantity if step.per == "piece" else 1)
        fields["remaining"] = whole * (quantity - done) / quantity
    if fields["remaining"] is not None:
        fields["station"] = station
