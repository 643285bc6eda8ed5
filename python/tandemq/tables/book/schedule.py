"""The sheet Schedule: a row for each operation, with its station and its start or its turn."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

from ...model import checks, shifts
from ...model.checks import shown
from ...model.errors import InputError, UnsupportedError
from ...model.line import Line
from ...model.order import Order
from ...model.units import SECONDS
from ..cells import name_in, rough_number
from ..grid import Grid
from ..options import ReadOptions
from ..sheets import SCHEDULE
from ..shop.steps import rank_in
from ..shop.table import ShopTable
from .moments import Moment, Moments, may_be_serials
from .steps import Steps, prefer_steps
from .table import BookSheet, Known

_TURN = checks.Range(-1e15, 1e15, "its place in the station's sequence, such as 3")
_MAY_SORT = r"start|begin|seq|rank|prio|date|time"
Columns = dict[str, list[Any]]


def schedule_of(
    grid: Grid, shop: Line, orders: Sequence[Order], options: ReadOptions, dayfirst: bool | None
) -> tuple[Columns, datetime | None]:
    """The columns that it has of `Forecast.schedule()`, and the date from which its times count."""
    if not shop.routes:
        raise UnsupportedError(
            "a schedule needs a shop with routes; on a line, give the orders in their sequence"
        )
    book = {order.name or str(k): order for k, order in enumerate(orders, 1)}
    known = {
        "name": Known(book, "an order of the book, or the status closed"),
        "station": Known(shop.names, "a work centre"),
    }
    sheet = BookSheet(grid, SCHEDULE, options, known)
    prefer_steps(sheet, shop)
    _take_machines(sheet, shop)
    table = sheet.open_rows(shop.time_unit)
    sheet.require(table, "name", "Order")
    sheet.require(table, "station", "Work centre")
    if not len(table):
        raise InputError("there are headings but no operations; give a row for each")
    names, stations = (known[field].column(table, field, needed=True) for field in known)
    columns: Columns = {"order": names, "station": stations}
    if table.has("server"):
        columns["server"] = _servers(table, shop, columns["station"])
    times, origin = _times(table, shop, dayfirst)
    columns |= times
    columns["step"] = _steps(table, shop, book, columns)
    sheet.refuse_unread(_MAY_SORT if not (times or table.has("turn")) else None)
    if not times and table.has("turn"):
        rows = _in_turn(table, columns)
        columns = {name: [column[row] for row in rows] for name, column in columns.items()}
    return columns, origin


def _take_machines(sheet: BookSheet, shop: Line) -> None:
    """Beside the work centre, a further column may name its machines."""
    named = sorted(sheet.positions("station"), key=lambda k: sheet.meant[k].rank)
    if sheet.positions("server") or all(station.servers == 1 for station in shop):
        return
    for k in named[1:]:
        rows = (row for _, row in sheet.rows if len(row) > max(k, named[0]))
        pairs = {(name_in(row[named[0]]), name_in(row[k])) for row in rows}
        if len(pairs) > len(dict(pairs)):
            sheet.meant[k] = sheet.meant[k]._replace(field="server")
            return


def _servers(table: ShopTable, shop: Line, stations: Sequence[str]) -> list[int | None]:
    """A station's servers are alike, so their names only have to tell them apart."""
    labels, rows = (
        defaultdict[str, dict[str, int]](dict),
        list(zip(stations, table.texts("server"), strict=True)),
    )
    for row, (station, label) in enumerate(rows):
        if label:
            labels[station].setdefault(label, row)
    numbers = dict[tuple[str, str], int]()
    for station, firsts in labels.items():
        count, named = shop[station].servers, sorted(firsts, key=lambda own: (len(own), own))
        if len(firsts) > count:
            advice = f"one of {shown(list(firsts)[:count])}, since {shown(station)} has no more"
            raise table.refuse("server", list(firsts.values())[count], advice)
        is_own = set(named) <= set(map(str, range(count)))
        numbers |= {(station, own): int(own) if is_own else k for k, own in enumerate(named)}
    return [numbers.get(row) for row in rows]


def _times(table: ShopTable, shop: Line, dayfirst: bool | None) -> tuple[Columns, datetime | None]:
    if not table.has("start", "start clock"):
        return {}, None
    moments, found = Moments(table, ("start", "end", "day"), dayfirst), dict[str, list[Moment]]()
    days = moments.column("day") if "start" not in table.columns else None
    for field in ("start", "end"):
        if table.has(field, f"{field} clock"):
            is_bare = not may_be_serials(map(rough_number, table.cells(field)[:1000]))
            found[field] = moments.column(field, is_bare, found.get("start", days))
    is_dated = isinstance(found["start"][0], date)
    for field, column in found.items():
        for row, moment in enumerate(column):
            if moment is None or isinstance(moment, date) != is_dated:
                advice = f"a {'date' if is_dated else 'time'}, as for every operation"
                raise table.refuse(
                    field if field in table.columns else f"{field} clock", row, advice
                )
    origin = None
    times: Columns = found
    if is_dated:
        times, origin = _from_first(found, shop, "end" not in table.columns)
    for row, (start, end) in enumerate(zip(times["start"], times.get("end", ()), strict=False)):
        if end < start:
            raise table.refuse("end", row, "an end that is not before the start")
    return times, origin


def _from_first(found: Columns, shop: Line, may_wrap: bool) -> tuple[Columns, datetime]:
    """`may_wrap` if an end is only a time of day, which can be one of the next day."""
    if shop.time_unit is None:
        raise InputError("the schedule has dates, but the shop's times have no unit; give it one")
    zone = next((calendar.zone for calendar in shop._calendars() if calendar.zone), None)
    moments = {own: shifts.moment("start", own, zone) for own in set().union(*found.values())}
    if len({own.tzinfo is None for own in moments.values()}) > 1:
        raise InputError(
            "only some of the schedule's dates have a time zone; give all one, or none"
        )
    origin, size = min(moments[own] for own in set(found["start"])), SECONDS[shop.time_unit]
    since = {own: shifts.seconds_between(origin, at) / size for own, at in moments.items()}
    times = {field: [since[own] for own in column] for field, column in found.items()}
    if may_wrap and "end" in times:
        day, pairs = timedelta(days=1).total_seconds() / size, zip(*times.values(), strict=True)
        times["end"] = [end + day * (end < start) for start, end in pairs]
    return times, origin


def _steps(table: ShopTable, shop: Line, book: dict[str, Order], columns: Columns) -> list[int]:
    routes, stations = shop.routes, columns["station"]
    assert routes
    products = {}
    for name, order in book.items():
        with checks.located(f"order {shown(name)}"):
            products[name] = routes[order.product or 0].name
    steps = Steps(table, shop, [products[name] for name in columns["order"]], stations)
    keys: Sequence[Any] = columns.get("start", ())
    if steps.has_unknown_numbers:
        positions, keys = (
            list[int | None]([None] * len(table)),
            list(map(rank_in, steps.texts)),
        )
    else:
        positions = steps.positions()
    by_order, found = defaultdict[str, list[int]](list), [0] * len(table)
    for row, name in enumerate(columns["order"]):
        by_order[name].append(row)
    for name, rows in by_order.items():
        route, at, seen = steps.routes[products[name]], book[name].step, dict[int, int]()
        if keys and all(positions[row] is None for row in rows):  # they are the rest of its route
            rest = list(enumerate(sorted(rows, key=keys.__getitem__), len(route.steps) - len(rows)))
            if all(k >= 0 and stations[row] in route.steps[k].stations for k, row in rest):
                for k, row in rest:
                    positions[row] = k
        if not isinstance(at, int):
            at = next((k for k, step in enumerate(route.steps) if at and step.name == at), 0)
        for row in rows:
            found[row] = steps.only_visit(row, at) if (own := positions[row]) is None else own
            if seen.setdefault(found[row], row) != row:
                raise InputError(
                    f"{table.place('', row)}: row {table.number(seen[found[row]])} has this "
                    f"operation of order {shown(name)} too; give it once"
                )
    return found


def _in_turn(table: ShopTable, columns: Columns) -> list[int]:
    turns, seen = table.counts("turn", _TURN), dict[tuple[Any, ...], int]()
    servers = columns.get("server", turns)
    for row, place in enumerate(zip(turns, columns["station"], servers, strict=True)):
        if place[0] is None:
            raise table.refuse("turn", row, _TURN.advice)
        if seen.setdefault(place, row) != row:
            other = f"row {table.number(seen[place])} has it at {shown(place[1])} too"
            raise table.refuse("turn", row, f"a place of its own, since {other}")
    return sorted(range(len(table)), key=lambda row: turns[row] or 0)
