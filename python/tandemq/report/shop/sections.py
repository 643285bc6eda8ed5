"""The loads, lead times, lateness and flows of a shop, and its scenarios."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from ...drawing import web
from ...model.line import Line
from ...model.line_sketch import flows_of
from ...model.result import Result
from ...model.shop_tables import PARTS, is_due, is_overload, share_on_time
from ...model.units import HOUR, WEEK
from ...text import some
from ...text.markup import Markup, tag
from ..figures import percent
from ..parts import aside, block, marked, section, table
from .figures import KINDS, LEADING, Times, count, key, parts_bar, parts_of, period_of, ranked_table
from .study import BookFindings, Case, ShopFindings

Pool = tuple[str, ...]
_LOAD_PARTS = {
    "run": ("busy", "Run"),
    "setup": ("changeover", "Set-up"),
    "stops": ("down", "Stops"),
}


def period_loads(findings: BookFindings) -> str:
    if (found := findings.loads) is None:
        return ""
    columns = found._page().columns
    over = f" Overloaded: {some(found.overloaded)}." if found.overloaded else ""
    key = f"The orders' work over the open time from each date on, if none waited in a queue.{over}"
    return section("Loads", aside(key), table(list(columns), zip(*columns.values(), strict=True)))


def loads(findings: ShopFindings) -> Markup:
    today = findings.today
    line, found, result = today.line, today.loads, today.result
    figures = result._station_table() if result else found._tables()["stations"]
    parts = {name: own for name, own in _LOAD_PARTS.items() if max(figures[name]) >= 0.005}
    full = max(1, today.highest_load()[1])
    rows = []
    for i in sorted(range(len(line)), key=lambda i: -figures["load"][i]):
        station, load = line.stations[i], figures["load"][i]
        calendar = station.calendar or line.calendar
        hours = WEEK / HOUR * station.servers * (calendar.open_share if calendar else 1)
        hours *= line.time_unit is not None
        shares = [(kind, figures[name][i]) for name, (kind, _) in parts.items()]
        rows.append(
            {
                "Station": station.name,
                "Load": _load(load),
                "Weekly hours short": f"{(load - 1) * hours:,.1f}"
                * (hours > 0 and is_overload(load)),
                **{title: f"{figures[name][i]:.0%}" for name, (_, title) in parts.items()},
                "": _against_capacity(shares, full),
            }
        )
    crews = [
        {
            "Crew": name,
            "Load": _load(load),
            "Members": f"{line.crews[name]:,}",
            "": _against_capacity([("waiting", load)], full),
        }
        for name, load in sorted(today.crew_loads().items(), key=lambda pair: -pair[1])
    ]
    words = "Work over open time, the highest first. The mark stands at 100%."
    if line.wip_limit and not result:
        words += " They are those of the highest output that the stations and crews allow."
    return section(
        "Loads",
        aside(words),
        key((kind, title.lower()) for kind, title in parts.values()),
        ranked_table(rows, "bars.loads", "stations"),
        ranked_table(crews, "bars.loads", "crews") if crews else "",
    )


def _load(load: float, decimals: int = 1) -> Markup:
    return marked(f"{load:.{decimals}%}", False if is_overload(load) else None)


def _against_capacity(shares: list[tuple[str, float]], full: float) -> Markup:
    drawn = web.bar((kind, share / full) for kind, share in shares)
    return tag("span.capacity", drawn, style=f"--at:{100 / full:.1f}%")


def lead_times(findings: ShopFindings) -> str:
    line, result = findings.today.line, findings.today.result
    if result is None:
        return ""
    return section("Where the lead time goes", _by_route(line, result), _by_station(line, result))


def _by_route(line: Line, result: Result) -> Markup:
    times, (period, length), parts = Times(result), period_of(line), parts_of(result.routes)
    routes = sorted(result.routes, key=lambda route: -route.throughput * route.sojourn)
    longest = max(route.sojourn for route in routes)
    rows = [
        {
            "Route": route.name,
            f"Lead time ({times.unit})": times.measured(route.sojourn, route.sojourn_error),
            **{PARTS[p]: times.figure(getattr(route, p), route.sojourn_error) for p in parts},
            f"Per {period}": count(length * route.throughput),
            "": parts_bar({part: getattr(route, part) for part in parts}, longest),
        }
        for route in routes
    ]
    return tag(
        "div",
        tag("h3", "By route"),
        aside(f"Those with the most {line._noun} in progress come first."),
        key((KINDS[part], PARTS[part].lower()) for part in parts),
        ranked_table(rows, "shares", "routes"),
    )


def _by_station(line: Line, result: Result) -> str:
    times, queue, lots = Times(result), result.queue.tolist(), _lots_released(line, result)
    total, longest = sum(queue), max(queue)
    rows = [
        {
            "Station": result.stations[i],
            "Lots waiting": f"{queue[i]:,.1f}",
            f"Adds to a lot ({times.unit})": times.figure(queue[i] / lots),  # Little's law
            "Of all waiting": f"{queue[i] / total:.0%}",
            "": parts_bar({"queue": queue[i]}, longest),
        }
        for i in sorted(range(len(queue)), key=lambda i: -queue[i])
        if queue[i] > 0
    ]
    words = "What each queue adds to the average of all lots, also those that do not come there."
    parts = (tag("h3", "By station"), aside(words))
    return tag("div", *parts, ranked_table(rows, "bars", "stations")) if rows else ""


def _lots_released(line: Line, result: Result) -> float:
    routes, mix = line.routes or (), line.mix or {line.products[0]: 1}
    if not line.wip_limit:
        return sum(1 / route.arrivals.mean for route in routes if route.arrivals)
    size = sum(mix.get(route.name, 0) * route.lot for route in routes)
    return (result.throughput + result.scrap_rate) / size


def lateness(findings: ShopFindings) -> str:
    line, result = findings.today.line, findings.today.result
    if result is None:
        return ""
    times, pairs = Times(result), zip(line.routes or (), result.routes, strict=True)
    due = [
        (route.lead_time or 0, flow) for route, flow in pairs if is_due(flow) and flow.throughput
    ]
    if not due:
        return section("Lateness", tag("p", "No route has a planned lead time, so no lot is late."))
    rows = []
    for planned, flow in sorted(due, key=lambda pair: -pair[1].throughput * pair[1].tardiness):
        within = dict(flow.sojourn_quantiles).get(0.95)
        rows.append(
            {
                "Route": flow.name,
                "On time": percent(flow.on_time, flow.on_time_error),
                f"Planned ({times.unit})": times.figure(planned),
                "95% are done within": times.figure(within, flow.sojourn_error) if within else "",
                "Mean tardiness": times.measured(flow.tardiness, flow.tardiness_error),
                "": web.bar([("busy", flow.on_time), ("blocked", 1 - flow.on_time)]),
            }
        )
    words = (
        "A lot is on time if it keeps its route's planned lead time. Tardiness is the time past "
        "that, with 0 for a lot that is on time. The routes that add most to it come first."
    )
    shown = ranked_table(rows, "shares", "routes")
    return section("Lateness", aside(words), key([("busy", "on time"), ("blocked", "late")]), shown)


def flows(findings: ShopFindings) -> Markup:
    today, (period, length) = findings.today, period_of(findings.today.line)
    pools, lots = _pools(today.line), defaultdict[tuple[Pool, Pool], float](float)
    for flow in today.loads.flows:
        lots[pools[flow.source], pools[flow.target]] += flow.lots
    largest = sorted(lots, key=lambda ends: -lots[ends])[: 2 * LEADING]
    if not largest:
        return section("Flows between stations", tag("p", "No lot goes on to another step."))
    rows = [
        (" \u2192 ".join(some(pool, 3) for pool in ends), count(length * today.pace * lots[ends]))
        for ends in largest
    ]
    words = "Alternative stations are counted together. The drawing takes them as evenly loaded."
    shared = aside(words) if max(map(len, pools.values())) > 1 else ""
    listed = block("The largest flows", shared, table(("", f"Lots per {period}"), rows))
    drawing = web.flows(flows_of(today.line, today.result))
    return section("Flows between stations", tag("div.pair", drawing, listed))


def _pools(shop: Line) -> dict[str, Pool]:
    """Each station with its alternatives, and theirs. Between pools the arithmetic is exact."""
    pools: dict[str, Pool] = {name: (name,) for name in shop.names}
    for step in (step for route in shop.routes or () for step in route.steps):
        if len(met := dict.fromkeys(pools[name] for name in step.stations)) > 1:
            joined = tuple(name for pool in met for name in pool)
            pools |= dict.fromkeys(joined, joined)
    return pools


def _verdict(case: Case) -> str:
    if case.stall:
        return marked(case.stall.verdict.removeprefix("the shop "), False)
    return "keeps up" if case.result and case.result.converged else "seems to keep up"


def scenarios(findings: ShopFindings) -> str:
    if not findings.scenarios:
        return ""
    today, cases = findings.today, [findings.today, *findings.scenarios.values()]
    rows = [["Highest load", *(_load(case.highest_load()[1], 0) for case in cases)]]
    rows.append(["It is at", *(case.highest_load()[0] for case in cases)])
    if any(case.stall for case in cases):
        rows.insert(0, ["The shop", *map(_verdict, cases)])

    def add(title: str, cell: Callable[[Case, Result], str]) -> None:
        cells = [cell(case, case.result) if case.result else "" for case in cases]
        rows.extend([[title, *cells]] * any(cells))

    def lead_time(case: Case, result: Result) -> str:
        """Today's and the difference from that, so that the columns agree."""
        if case.difference and today.result:
            return times.figure(today.result.sojourn + case.difference.sojourn, error)
        return times.figure(result.sojourn, result.sojourn_error)

    def change(case: Case, _: Result) -> str:
        own = case.difference
        return times.measured(own.sojourn, own.sojourn_error, signed=True) if own else ""

    def on_time(_: Case, result: Result) -> str:
        share = share_on_time(result.routes)
        return "" if share is None else f"{share:.0%}"

    if first := next((case.result for case in cases if case.result), None):
        times, error, (period, length) = Times(first), first.sojourn_error, period_of(today.line)
        add(f"Lead time ({times.unit})", lead_time)
        add("Against today", change)
        add("On time", on_time)
        add(f"Delivers per {period}", lambda _, result: count(length * result.throughput))
    headings = ("", "Today", *findings.scenarios)
    return section("Scenarios side by side", table(headings, rows, "scenarios.wraps"))
