"""Forecasts, quotes and schedules as the tables that `read_orders` and its kin read back."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any

from ..model.line import Line
from ..model.shop_tables import Table
from ..planning.forecast_result import SAFE, Forecast
from ..planning.quote import Quote
from ..planning.schedule import Schedule
from ..tables.export import cell_of
from ..tables.sheets import ORDERS, SCHEDULE, STATE

Answer = Forecast | Quote | Schedule


def tables_of(answer: Answer, every: bool) -> dict[str, Table]:
    """By the titles of their sheets. Unless `every` is asked for, only the first."""
    if isinstance(answer, Schedule):
        return {SCHEDULE.name: _schedule(answer)}
    book = answer.book if isinstance(answer, Quote) else answer
    labels, figures = zip(*answer._page().facts, strict=True)
    summary: dict[str, Table] = {"Summary": {"Figure": list(labels), "Value": list(figures)}}
    if not book.orders:
        return summary
    line, tables = book._asked.line, {ORDERS.name: _orders(book)}
    if isinstance(answer, Quote):
        tables[ORDERS.name][f"Later by{_unit(line)}"] = [*answer.delays.tolist(), None]
    if every and line.routes:
        tables[SCHEDULE.name] = _schedule(book.schedule())
    if every and (state := _state(book)):
        tables[STATE.name] = state
    return tables | summary if every else tables


def _unit(line: Line) -> str:
    return f" ({line.time_unit})" if line.time_unit else ""


def moment_cell(moment: Any) -> Any:
    """A spreadsheet has no time zones, and its midnight stands for a whole day."""
    if isinstance(moment, datetime) and (moment.tzinfo or moment.time() == time()):
        return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
    return moment


def _moments(title: str, moments: list[Any], line: Line) -> Table:
    has_times = any(not isinstance(moment, date | None) for moment in moments)
    return {title + _unit(line) * has_times: list(map(moment_cell, moments))}


def _filled(table: Table) -> Table:
    return {title: own for title, own in table.items() if any(cell is not None for cell in own)}


def _orders(book: Forecast) -> Table:
    line, found = book._asked.line, book.orders
    orders = [own.order for own in found]

    def quantile(title: str, q: float) -> Table:
        return _moments(title, [own.date(q) if book.start else own.ppf(q) for own in found], line)

    steps = [order.step for order in orders]
    are_names = not any(isinstance(step, int) for step in steps)
    return _filled(
        {
            "Order": [cell_of(own.name) for own in found],
            "Product": [cell_of(order.product) for order in orders],
            "Quantity": [order.quantity for order in orders],
            **_moments("Release", [order.release for order in orders], line),
            **_moments("Due", [order.due for order in orders], line),
            "Priority (highest first)": [order.priority for order in orders],
            "Operation" if are_names else "Step (from 0)": [
                cell_of(step) if isinstance(step, str) else step for step in steps
            ],
            "Station": [cell_of(order.station) for order in orders],
            f"Remaining time{_unit(line)}": [order.remaining for order in orders],
            **quantile("Likely done", 0.5),
            **quantile("Safe to promise", SAFE),
            "Chance on time": [None if own.due is None else own.chance() for own in found],
            f"Tardiness{_unit(line)}": [
                None if own.due is None else own.tardiness for own in found
            ],
            "Waits most at": [cell_of(own.waits_at) for own in found],
        }
    )


def _schedule(plan: Schedule) -> Table:
    """In the order of the starts, which so holds even where dates round two of them to one."""
    line, rows = plan._line, list(range(len(plan)))
    columns = {name: plan[name].tolist() for name in plan.columns}
    if "start" in columns:
        rows.sort(key=lambda k: (columns["start"][k], columns.get("end", columns["start"])[k]))
    routes = {route.name: route for route in line.routes or ()}
    labels = {
        name: line._numbers_of(route) or [cell_of(step.name) for step in route.steps]
        for name, route in routes.items()
    }
    products = [plan._products[name] or next(iter(routes)) for name in columns["order"]]
    names = {name: cell_of(name) for name in {*columns["order"], *columns["station"], *products}}
    table: Table = {
        "Order": [names[name] for name in columns["order"]],
        "Product": [names[name] for name in products],
        "Operation": [labels[name][k] for name, k in zip(products, columns["step"], strict=True)],
        "Step (from 0)": columns["step"],
        "Station": [names[name] for name in columns["station"]],
        "Server": columns.get("server", []),
    }
    dates = plan._dates()
    for name in ("start", "end"):
        table |= _moments(name.capitalize(), dates.get(f"{name}_date", columns.get(name, [])), line)
    table |= {"Criticality": columns.get("criticality", [])}
    table |= {f"Slack{_unit(line)}": columns.get("slack", [])}
    return {title: [own[k] for k in rows] for title, own in _filled(table).items()}


def _state(book: Forecast) -> Table:
    """A row for each machine that is down or set up."""
    line, options = book._asked.line, book._asked.options
    setup = options.get("setup") or {}
    setups = setup if isinstance(setup, Mapping) else dict.fromkeys(line.names, setup)
    stops = {f"{s.name}.{stop.name}": (s.name, stop.name) for s in line for stop in s.stops}
    rows = dict[str, list[dict[str, Any]]]()
    for name, given in setups.items():
        made = [given] if isinstance(given, str) else list(given)
        made *= line[name].servers if len(made) == 1 else 1
        rows[name] = [{"Status": "up", "Set up for": cell_of(own)} for own in made]
    for place, left in options.get("down", ()):
        is_stop = place in stops and place not in line.names
        name, stop = stops[place] if is_stop else (line[place].name, None)
        own = rows.setdefault(name, [])
        if not (up := [row for row in own if row["Status"] == "up"]):
            own.append({})
        (up or own[-1:])[0].update({"Status": "down", "Stop": cell_of(stop), "Down for": left})
    every = [{"Station": cell_of(name), **row} for name, own in rows.items() for row in own]
    titles = ("Station", "Status", "Stop", "Down for", "Set up for")
    return _filled(
        {t + _unit(line) * (t == "Down for"): [row.get(t) for row in every] for t in titles}
    )
