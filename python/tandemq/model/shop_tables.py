"""A shop's figures as tables, in pieces, lots, lead times and shares of the open time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .. import text
from .parts import RouteFlow
from .units import TimeUnit, lead_time_unit

Table = dict[str, list[Any]]

PARTS = {"queue": "Queue", "setup": "Set-up", "run": "Run", "move": "Move"}
# A result's shares of time, as columns of a table and as headings.
STATES = {
    "busy": ("run", "Run"),
    "changeover": ("setup", "Set-up"),
    "down": ("stops", "Stops"),
    "waiting": ("waiting_for_crew", "Waits for crew"),
    "blocked": ("blocked", "Blocked"),
    "starved": ("idle", "Idle"),
}
ALL_ROWS = "to_frame() and a saved result have them all."


def is_overload(load: float) -> bool:
    return load > 1 + 1e-9


def is_due(route: RouteFlow) -> bool:
    """Whether it has a due time, and the method tells how that is kept."""
    return route.on_time_error > 0 or route.on_time < 1 or route.tardiness > 0


def mean_by_pieces(routes: Iterable[RouteFlow], figure: str) -> float | None:
    made = [(route.throughput, getattr(route, figure)) for route in routes if route.throughput]
    return sum(n * value for n, value in made) / sum(n for n, _ in made) if made else None


def share_on_time(routes: Iterable[RouteFlow]) -> float | None:
    """Of the pieces that have a due time."""
    return mean_by_pieces(filter(is_due, routes), "on_time")


def route_table(routes: Sequence[RouteFlow], has_errors: bool) -> Table:
    """A route without a due time has None for its lateness."""
    table: Table = {"route": [route.name for route in routes]}

    def add(title: str, name: str, only_due: bool = False) -> None:
        for ending in ("", "_error") if has_errors else ("",):
            table[title + ending] = [
                getattr(r, name + ending) if is_due(r) or not only_due else None for r in routes
            ]

    add("throughput", "throughput")
    add("lead_time", "sojourn")
    table |= {f"{part}_time": [getattr(route, part) for route in routes] for part in PARTS}
    within = [dict(route.sojourn_quantiles) for route in routes]
    for share in max(within, key=len):
        table[f"lead_time_p{100 * share:g}"] = [times.get(share) for times in within]
    if any(map(is_due, routes)):
        add("on_time", "on_time", only_due=True)
        add("tardiness", "tardiness", only_due=True)
    return table


def route_columns(
    routes: Sequence[RouteFlow], has_errors: bool, mean: float, unit: TimeUnit | None
) -> tuple[text.Columns, list[str]]:
    """With a note if there are too many to show all. `mean` is the shop's lead time."""
    weights = [(r.throughput * r.tardiness * is_due(r), r.throughput * r.sojourn) for r in routes]
    shown, notes = [routes[k] for k in text.leading(weights)], []
    if len(shown) < len(routes):
        what = "lateness" if max(weights)[0] > 0 else "WIP"
        notes = [f"Of {len(routes):,} routes, these {len(shown)} add most to the {what}."]
    factor, handy = lead_time_unit(mean, unit)
    parts = {part: title for part, title in PARTS.items() if any(getattr(r, part) for r in shown)}

    def time(value: float | None) -> str:
        return "" if value is None else text.fixed_like(factor * value, factor * mean)

    rows = [
        {
            "Route": route.name,
            f"Lead time ({handy or 'time units'})": time(route.sojourn),
            "+/-": time(route.sojourn_error if has_errors else None),
            **{title: time(getattr(route, part)) for part, title in parts.items()},
            "95% within": time(dict(route.sojourn_quantiles).get(0.95)),
            "On time": f"{route.on_time:.1%}" if is_due(route) else "",
            "Tardiness": time(route.tardiness if is_due(route) else None),
        }
        for route in shown
    ]
    return text.filled_columns(rows), notes


def load_columns(table: Mapping[str, Sequence[Any]]) -> tuple[text.Columns, list[str]]:
    """Of a table of stations or crews. Of many it has the busiest, and all that are overloaded."""
    (kind, names), loads = next(iter(table.items())), table["load"]
    rows = text.leading(loads, sum(map(is_overload, loads)))
    columns = {kind.capitalize(): [names[i] for i in rows]}
    for name, title in (("load", "Load"), *STATES.values(), ("closed", "Closed")):
        if name == "load" or any(table[name][i] >= 5e-4 for i in rows if name in table):
            columns[title] = [f"{table[name][i]:.1%}" for i in rows]
    if "lots_waiting" in table:
        columns["Lots waiting"] = [f"{table['lots_waiting'][i]:,.2f}" for i in rows]
    note = f"Of {len(names):,} {kind}s, these {len(rows):,} have the highest loads."
    return columns, [note] * (len(rows) < len(names))
