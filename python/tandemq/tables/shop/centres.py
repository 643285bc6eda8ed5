"""The work centres: their machines, people, stops and hours."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ...model import checks
from ...model.calendar import Calendar
from ...model.checks import Range, shown
from ...model.distributions import Constant
from ...model.errors import InputError
from ...model.units import DAY, HOUR, SECONDS, WEEK
from ..calendars import read_calendars
from ..crews import Crews
from ..draft import Draft, StationDraft
from ..products import changeovers_by_pair, sheet_rules
from ..services import SPEED, SPREAD
from ..settings import Settings
from ..stops import read_stops
from ..values import Table
from ..words import folded, name_key
from .table import positive

_STATION = checks.RANGES["station"]
_MOST_MACHINES = 20  # a larger "capacity" is more likely hours or pieces
_OPENS = 6 * HOUR
_OTHER_HOURS = "For other times of day, give the shifts in a sheet Calendar instead"
WEEKLY_HOURS = Range(0.1, 168, "working hours up to 168 a week")
_RULES = {"fcfs": "fifo", "first in first out": "fifo", "critical ratio": "cr", "due date": "edd"}


@dataclass
class Centre:
    """What a work centre does to the steps there. Times are divided by its two speeds."""

    name: str
    run_speed: float
    setup_speed: float
    setup: float
    teardown: float
    scv: float | None
    alternatives: str
    has_operator: bool


def rules_in(text: str) -> list[str]:
    parts = (folded(part) for part in re.split(r"[,;>]| then ", text))
    return [
        _RULES.get(part, re.sub("[ -]", "_", part.replace("set-up", "setup"))) for part in parts
    ]


def read_centres(draft: Draft, settings: Settings) -> list[Centre]:
    table, rows_of = draft.table, defaultdict[str, list[int]](list)
    names = table.texts("name")
    if "" in names:
        raise table.refuse("name", names.index(""), "the work centre's name")
    for row, name in enumerate(names):
        rows_of[name_key(name)].append(row)
    draft.stations = [StationDraft(names[rows[0]], rows) for rows in rows_of.values()]
    draft.order, draft.row_products = list(range(len(draft.stations))), [""] * len(table)
    _settle_capacity(table)
    given: dict[str, list[Any]] = {
        "servers": table.counts("servers", checks.SERVERS),
        "batch": positive(table, "batch", _STATION["batch"]),
        "min batch": positive(table, "min batch", _STATION["min_batch"]),
        "buffer before": table.counts("buffer before", checks.BUFFER),
        "rule": [rules_in(text) if text else None for text in table.texts("rule")],
    }
    for field, values in given.items():
        keyword = field.removesuffix(" before").replace(" ", "_")
        for station, value in zip(draft.stations, draft.each(field, values), strict=True):
            if value is not None:
                station.fields[keyword] = value
            station.fields.setdefault("servers", 1)
    _read_people_and_stops(draft)
    _read_hours(draft, settings)
    if not table.has("servers"):
        draft.notes.append("Each work centre has one machine")
    columns: dict[str, list[Any]] = {
        **{f: table.shares(f, SPEED) for f in ("efficiency", "utilization", "performance")},
        **{f: table.times(f, checks.TIME_OR_ZERO) for f in ("changeover", "teardown")},
        "scv": table.counts("scv", checks.SCV),
        "cv": table.shares("cv", SPREAD),
        "alternatives": table.texts("alternatives"),
    }
    each = zip(*(draft.each(field, values) for field, values in columns.items()), strict=True)
    centres = []
    for station, row in zip(draft.stations, each, strict=True):
        efficiency, usable, speed, setup, teardown, scv, cv, others = row
        both = (efficiency or 1) * (usable or 1)
        centres.append(
            Centre(
                *(station.name, both * (speed or 1), both, setup or 0, teardown or 0),
                *(scv if cv is None else cv**2, others or "", "operator" in station.fields),
            )
        )
    return centres


def _settle_capacity(table: Table) -> None:
    """Business Central's capacity counts machines, and Odoo's the pieces that are made at once."""
    for field in ("capacity", "count"):
        if not table.has(field):
            continue
        unit = table.columns[field].unit
        if unit and unit.kind == "time" and unit.noun == "d" and not table.has("hours per day"):
            table.rename(field, "hours per day")
            continue
        is_count = not table.stated(field)
        counts = set(filter(None, table.counts(field, SPREAD))) if is_count else set()
        if counts == {1}:
            table.pass_over(field, None)
        elif not counts or table.has("servers", "performance") or max(counts) > _MOST_MACHINES:
            raise table.ambiguity(field, ("servers", "batch", "hours per week"))
        else:
            table.rename(field, "servers")


def _read_people_and_stops(draft: Draft) -> None:
    table, crews = draft.table, Crews(draft)
    crews.read_operators()
    for station, name in zip(
        draft.stations, draft.each("setter", table.texts("setter")), strict=True
    ):
        station.fields["setter"] = crews.named(table, "setter", station.rows[0], name or "") or None
        station.fields["service"] = Constant(1)  # only stops by cycles would ask for it
    sheet = draft.sheets.get("Stops")
    if sheet and sheet.has("mcbf"):
        raise sheet.ambiguity("mcbf", ("every (cycles)",), "may count lots or pieces")
    read_stops(draft, crews.repairers(table), crews.repairers(sheet))
    for station in draft.stations:
        del station.fields["service"]
    if sheet and any(
        s.basis == "cycles" for k in draft.stations for s in k.fields.get("stops", ())
    ):
        sheet.propose("every", "may count lots or pieces", "it counts lots", "give an MTBF")
    draft.fields["crews"] = crews.sizes


def _weekly(hours: float, days: int | None, table: Table) -> Calendar | None:
    if hours == WEEK / HOUR:
        return None
    if table.unit is None:
        raise InputError("there are working hours, but the times have no unit; give --time-unit")
    days, unit = days or (5 if hours <= 120 else 7), SECONDS[table.unit]
    length = hours * HOUR / days
    starts = [day * DAY + min(_OPENS, max(DAY - length, 0)) for day in range(days)]
    return Calendar(WEEK / unit, [(start / unit, (start + length) / unit) for start in starts])


def _weekly_hours(table: Table, field: str) -> list[float | None]:
    """Odoo names a schedule by its hours, as in "Standard 40 hours/week"."""
    if field != "schedule":
        table.pass_over("schedule", None)
        return table.counts(field, WEEKLY_HOURS)
    hours: list[float | None] = []
    for row, text in enumerate(table.texts("schedule")):
        found = re.search(r"(\d+(?:[.,]\d+)?) ?h\w* ?(?:/|per) ?week", folded(text))
        if text and not found:
            raise table.refuse("schedule", row, "hours and their period, such as 40 h/week")
        hours.append(float(found[1].replace(",", ".")) if found else None)
    return table.checked("schedule", hours, WEEKLY_HOURS)


def _read_hours(draft: Draft, settings: Settings) -> None:
    table, usual = draft.table, settings.number("hours_per_week")
    if usual is not None:
        usual = WEEKLY_HOURS.check("the setting 'Hours per week'", usual)
    field = "hours per week" if table.has("hours per week") else "schedule"
    hours = draft.each(field, _weekly_hours(table, field))
    if not (usual or any(hours)):
        read_calendars(draft, settings.dated(), _OPENS)
        _require_working_days(draft)
        if "Calendar" not in draft.sheets and any(calendars_of(draft)):
            draft.notes += ["A day's shifts begin at 06:00 where they fit", _OTHER_HOURS]
        return
    has_several = any(station.fields["servers"] > 1 for station in draft.stations)
    if has_several and table.has(field) and re.search("capac|kapaz", folded(table.title(field))):
        finding, advice = "may be the hours of all machines together", "divide it by the machines"
        table.propose(field, finding, "they are those of each", advice)
    if "Calendar" in draft.sheets:
        raise InputError(
            "both the hours per week and a calendar give working hours; keep one. "
            "For holidays, keep the calendar and give the shifts there too"
        )
    days = draft.each("days", table.counts("days", checks.whole(1, 7)))
    calendars = []
    for k, (own, count) in enumerate(zip(hours, days, strict=True)):
        if not (own := own or usual) or own > 24 * (count or 7):
            raise draft.refuse("hours per week", k, "its working hours, up to 24 a day")
        calendars.append(_weekly(own, int(count or 0), table))
    if len(set(calendars)) == 1:
        draft.fields["calendar"] = calendars[0]
    else:
        for station, calendar in zip(draft.stations, calendars, strict=True):
            station.fields["calendar"] = calendar
    draft.notes += [
        "A week's hours are spread evenly over its working days, from 06:00 where they fit",
        _OTHER_HOURS,
    ]


def calendars_of(draft: Draft) -> list[Calendar | None]:
    return [s.fields.get("calendar") or draft.fields.get("calendar") for s in draft.stations]


def _require_working_days(draft: Draft) -> None:
    """Hours per day say nothing about weekends, on which dates and a week's output depend."""
    table = draft.table
    daily = next(filter(table.has, ("hours per day", "shifts", "shift length")), None)
    if not daily or table.has("days") or not table.unit:
        return
    advice = "give a column 'Days per week'"
    table.propose(daily, "does not say on how many days", "they are five a week", advice)
    day = DAY / SECONDS[table.unit]
    for station, calendar in zip(draft.stations, calendars_of(draft), strict=True):
        times = calendar.open if calendar else [(0, day)]
        week = [(k * day + start, k * day + end) for k in range(5) for start, end in times]
        station.fields["calendar"] = Calendar(7 * day, week)
    draft.fields.pop("calendar", None)


def read_changeovers(draft: Draft, families: Iterable[str]) -> None:
    if not (sheet := draft.sheets.get("Changeovers")):
        return
    draft.products, rules = list(families), defaultdict[int, dict[tuple[str, str], Any]](dict)
    if not draft.products:
        title = shown(sheet.layout.grid.title)
        raise InputError(f"sheet {title} has changeovers; give the steps a column Family")
    sheet_rules(draft, sheet, rules)
    for k, rule in rules.items():
        draft.stations[k].fields["changeover"] = changeovers_by_pair(rule, draft.products)
