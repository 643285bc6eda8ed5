"""What a shop's figures rest on."""

from __future__ import annotations

from collections.abc import Iterable

from ...model.line import Line
from ...model.route import Route
from ...model.station import Station
from ...model.units import HOUR, WEEK, duration_text
from ...planning.compare import paired_method
from ...text import places, some
from ...text.markup import Markup, tag
from ..assumptions import ON_TOP, stop_rows, with_input
from ..parts import bullets, section
from .figures import ranked_table
from .study import BookFindings, ShopFindings


def assumptions(findings: ShopFindings) -> Markup:
    line = findings.today.line
    return _with_tables(line, (*_long_run(line), *_rules(line)))


def book_assumptions(findings: BookFindings) -> Markup:
    book = findings.book
    is_replay = book is not None and "schedule" in book._asked.options
    method = (
        [f"The dates are from {book.runs:,} simulated runs, with seed {book.seed}."] if book else []
    )
    return _with_tables(findings.line, (*method, *_rules(findings.line, is_replay)))


def _with_tables(line: Line, rules: Iterable[str]) -> Markup:
    tables = {
        "stations": [_station(station, line) for station in line],
        "stops": [row for station in line for row in stop_rows(station, line.time_unit)],
        "routes": [_route(route, line) for route in line.routes or ()],
    }
    shown = [ranked_table(rows, f"inputs.{what}", what) for what, rows in tables.items() if rows]
    return with_input(line, rules, shown)


def _long_run(line: Line) -> Iterable[str]:
    yield "Figures are long-run averages. Lead times count elapsed time, from release to exit."
    if line.wip_limit:
        yield f"{line.wip_limit:,} lots are in the shop: one is released whenever one leaves."
    else:
        yield "Each route releases its lots on its own, however full the shop is."


def _rules(line: Line, is_replay: bool = False) -> Iterable[str]:
    rule = ", then ".join(line.rule or ("fifo",))
    others = ", unless its station has a rule of its own" * any(station.rule for station in line)
    if is_replay:
        yield "Each machine keeps to the schedule's sequence, and waits for a lot that is late."
    else:
        yield f"A free machine takes the next lot by the rule {rule}{others}."
    yield "No lot interrupts another."
    yield "A lot's time at a step varies independently of its other steps, and of other lots."
    yield "Waiting for people or for room counts as queue."
    if line.crews:
        yield "People answer calls in the order in which they come, and need no time to walk."


def _time(value: float | None, line: Line) -> str:
    return duration_text(value, line.time_unit, 3, own=False) if value else ""


def _station(station: Station, line: Line) -> dict[str, str]:
    calendar = station.calendar or line.calendar
    return {
        "Station": station.name,
        "Machines": f"{station.servers:,}",
        "Lots in a batch": f"{station.batch:,}" * (station.batch > 1),
        "Places": "" if station.buffer is None else places(station.buffer),
        "Rule": ", ".join(station.rule or ()),
        "MTBF": _time(station.mtbf, line),
        "MTTR": _time(station.mttr, line),
        "Operator": station.operator or "",
        "Setter": station.setter or "",
        "Open": _open(calendar.open_share, line) if calendar else "",
    }


def _open(share: float, line: Line) -> str:
    return f"{share * WEEK / HOUR:.4g} h a week" if line.time_unit else f"{share:.1%}"


def _route(route: Route, line: Line) -> dict[str, str]:
    share = (line.mix or {}).get(route.name)
    return {
        "Route": route.name,
        "Lot": f"{route.lot:,}",
        "Released every": _time(route.arrivals.mean if route.arrivals else None, line),
        "Share of the lots": f"{100 * share:.3g}%" if share else "",
        "Planned lead time": _time(route.lead_time, line),
        "Priority": f"{route.priority:g}" if route.priority else "",
        "Steps": some([" or ".join(step.stations) for step in route.steps], 6),
    }


def appendix(findings: ShopFindings) -> Markup:
    today = findings.today
    arithmetic = (
        "by arithmetic: batches count as full, alternative stations as evenly loaded, and the "
        "set-ups of families as if the lots came in random order."
    )
    items = [f"Loads and flows are {arithmetic}"]
    if today.result:
        items = [
            f"Lead times and loads: {today.result._details()[-1][1]}. Every \u00b1 "
            "is a margin that holds with 95% confidence.",
            f"Flows, and the load of a crew whose stations differ in their hours, are {arithmetic}",
        ]
    if book := findings.book:
        items.append(f"The order book: {book.runs:,} simulated runs, with seed {book.seed}.")
    if any(case.difference for case in findings.scenarios.values()):
        items.append("Scenarios are simulated on the same random numbers as today's shop.")
    notes = list(today.result.warnings) if today.result else []
    if gains := findings.gains:
        items += [f"Single changes: {paired_method(gains.result)}."] if gains.result else []
        notes += [f"Single changes: {note}" for note in gains.warnings if note not in notes]
    elif "gains" in findings.obstacles:
        notes.append(f"The best actions are left out. {findings.obstacles['gains']}")
    for name, case in findings.scenarios.items():
        own = case.result.warnings if case.result else [case.stall.cause] if case.stall else []
        notes += [f"{name}: {note}" for note in own if note not in notes]
    return section(
        "Appendix: Method and error",
        bullets([*items, findings.doubt.note if findings.doubt else ON_TOP]),
        *(tag("p", f"Note: {note}") for note in notes if note not in today.line.warnings),
        tag("p.aside", "Made with tandemq."),
    )
