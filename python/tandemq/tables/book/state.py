"""The sheet Machine state: a row for each machine that is down or set up."""

from __future__ import annotations

from collections import defaultdict
from typing import TypedDict

from ...model import checks
from ...model.checks import shown
from ...model.errors import InputError
from ...model.line import Line
from .. import book_vocabulary as words
from ..grid import Grid
from ..options import ReadOptions
from ..sheets import STATE
from ..shop.table import ShopTable
from ..words import NO, YES, folded
from .table import BookSheet, Known

_WOULD_MATTER = r"down|repair|until|back|avail|remain|set ?up|status|\beta\b|\bbis\b"


class State(TypedDict):
    """Keywords of `forecast` and `quote`."""

    down: list[str | tuple[str, float]]
    setup: dict[str, str | list[str | None]] | None


def state_of(grid: Grid, line: Line, options: ReadOptions) -> State:
    known = Known(line.names, "a work centre")
    sheet = BookSheet(grid, STATE, options, {"station": known})
    table = sheet.table(sheet.meant, line.time_unit)
    sheet.require(table, "station", "Work centre")
    if table.columns.keys().isdisjoint(("status", "down", "remaining", "setup")):
        sheet.require(table, "status", "Status")
    stations = [name or "" for name in known.column(table, "station", needed=True)]
    rows = defaultdict[str, list[int]](list)
    for row, name in enumerate(stations):
        rows[name].append(row)
        if len(rows[name]) > line[name].servers:
            raise InputError(
                f"{table.place('station', row)}: {shown(name)} has more rows than its "
                f"{line[name].servers:,} machine{'s' * (line[name].servers > 1)}; give one for each"
            )
    made, setup = _setups(table, line, stations), dict[str, str | list[str | None]]()
    for name, own in rows.items():
        if any(families := [made[row] for row in own]):
            families += [None] * (line[name].servers - len(own))
            setup[name] = families if len(families) > 1 else families[0] or ""
    down = _down(table, line, stations)
    sheet.refuse_unread(_WOULD_MATTER)
    return {"down": down, "setup": setup or None}


def _down(table: ShopTable, line: Line, stations: list[str]) -> list[str | tuple[str, float]]:
    field = "down" if table.has("down") else "status"
    is_down, is_up = words.DOWN, words.UP
    if field == "down":
        is_down, is_up = is_down | YES | {"1"}, is_up | NO | {"0"}
    columns = (
        table.texts(field),
        table.times("remaining", checks.TIME_OR_ZERO),
        table.texts("stop"),
    )
    down = list[str | tuple[str, float]]()
    for row, (name, text, left, stop) in enumerate(zip(stations, *columns, strict=True)):
        if text and folded(text) not in is_down | is_up:
            raise table.refuse(field, row, "yes or no" if field == "down" else "down or up")
        if not (folded(text) in is_down or (left and not text)):
            continue
        if stop:
            stops = [own.name for own in line[name].stops]
            if not (found := Known(stops, "").find(stop)):
                raise table.refuse(
                    "stop", row, f"one of the stops of {shown(name)}, {shown(stops)}"
                )
            name = f"{name}.{found}"
        down.append((name, left) if left else name)
    return down


def _setups(table: ShopTable, line: Line, stations: list[str]) -> list[str | None]:
    """In a shop, a part stands for its family at that station."""
    if not line.routes:
        made = (*line.products, *line._idle_products)
        return Known(made, "a product of the line").column(table, "setup")
    families = {step.family: None for route in line.routes for step in route.steps if step.family}
    parts = {route.name: route for route in line.routes}
    found = Known([*families, *parts], "a family or a part").column(table, "setup")
    for row, name in enumerate(found):
        if name and name not in families:
            own = {step.family for step in parts[name].steps if stations[row] in step.stations}
            if len(own) != 1:
                raise table.refuse("setup", row, f"a family that {shown(stations[row])} makes")
            found[row] = own.pop()
    return found
