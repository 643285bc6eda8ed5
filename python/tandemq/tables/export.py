"""A plant as sheets that read back equal."""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from ..model.calendar import Calendar
from ..model.distributions import Constant, Distribution, Exponential, TwoMoment
from ..model.line import Line
from ..model.link import Link
from ..model.route import Step
from ..model.station import Station
from ..model.uncertainty import applicable
from ..model.units import DAY, WEEKDAYS
from . import shapes
from .calendars import clock_text
from .cells import as_text, is_blank, name_in
from .operations import is_telling, numbers_in
from .output import goal_of
from .rows import is_summary
from .sheets import PLANT_SHEETS
from .words import name_key

Record = dict[str, object]
_SIZES = {"batch": "Parts per cycle", "pack": "Pack", "yields": "Yields"}
_LONGEST_CELL = 30_000  # Excel takes 32,767 characters


def sheets_of(line: Line) -> dict[str, list[list[object]]]:
    """By title, the rows of each sheet that the line needs, its headings first."""
    return (_ShopWriter if line.routes else _Writer)(line).sheets()


def cell_of(name: str | None) -> str | None:
    """In double quotes, if the reader would take it for something else."""
    if name is None:
        return None
    usual = name.isprintable() and name_in(name) == name and not re.search("_x|^[#/]|:$", name)
    if usual and not (is_blank(name) or is_summary(name) or is_telling(name)):
        return name
    quoted = json.dumps(name).replace("_x", r"\u005fx")
    if as_text(quoted) == quoted:
        return quoted
    return re.sub("[-=+@]", lambda sign: f"\\u{ord(sign[0]):04x}", quoted)


class _Writer:
    titles = tuple(sheet.name for sheet in PLANT_SHEETS)

    def __init__(self, line: Line) -> None:
        self.line, self.unit = line, f" ({line.time_unit})" if line.time_unit else ""
        self.records = defaultdict[str, list[Record]](list)
        self.repeats = max(Counter(map(name_key, line.names)).values()) > 1

    def sheets(self) -> dict[str, list[list[object]]]:
        line = self.line
        self._products()
        self.records["Crews"] = [
            {"Crew": cell_of(name), "Size": n} for name, n in line.crews.items()
        ]
        self._calendar(None, line.calendar)
        for position, station in enumerate(line.stations):
            self._station(position, station)
        for link in line.links or ():
            self._link(link)
        self._settings()
        sheets: dict[str, list[list[object]]] = {}
        for title in self.titles:
            records = self.records[title]
            # The cycle time's heading gives the line its unit, even above empty cells.
            used = [
                heading
                for heading in dict.fromkeys(heading for record in records for heading in record)
                if any(record.get(heading) is not None for record in records)
                or (title, heading) == ("Stations", f"Cycle time{self.unit}")
            ]
            if records:
                sheets[title] = [[*used], *([record.get(h) for h in used] for record in records)]
            elif title == "Links" and line.links is not None:
                sheets[title] = [["From", "To"]]
        return sheets

    def _link(self, link: Link) -> None:
        belt, unit = link.conveyor, self.line.time_unit
        metres, speed = (" (m)", f" (m/{unit})") if unit else ("", "")
        self.records["Links"].append(
            {
                "From": cell_of(link.source),
                "To": cell_of(link.target),
                "Buffer": None if belt or link.buffer == link.carriers else link.buffer,
                "Quantity": link.quantity if link.quantity > 1 else None,
                "Share": link.share,
                f"Transit{self.unit}": None if belt else link.transit or None,
                "Carriers": link.carriers,
                f"Length{metres}": belt and belt.length,
                f"Speed{speed}": belt and belt.speed,
                f"Pitch{metres}": belt and belt.pitch,
                "Lanes": belt and belt.lanes,
                "Accumulates": "no" if belt and not belt.accumulates else None,
                "Start level": link.start_level,
                "Resume level": link.resume_level,
                "Catch-up level": link.catch_up_level,
            }
        )

    def _products(self) -> None:
        for product, jobs in self.line.sequence or ():
            self.records["Products"].append({"Product": cell_of(product), "Lot size": jobs})
        for product, share in (self.line.mix or {}).items():
            self.records["Products"].append({"Product": cell_of(product), "Share": share})

    def _time(self, time: Distribution | None, usual: type | None) -> object:
        """A number for the shape that a number means there. A long text has a sheet of its own."""
        if time is None or type(time) is usual:
            return time and time.mean
        if len(text := shapes.spelt(time)) <= _LONGEST_CELL:
            return text
        rows = self.records["Distributions"]
        label = f"distribution {len(rows) + 1}"
        for start in range(0, len(text), _LONGEST_CELL):
            rows.append(
                {"Label": label, "Distribution": json.dumps(text[start : start + _LONGEST_CELL])}
            )
        return label

    def _service(self, time: Any) -> Record:
        time = time if isinstance(time, Distribution) else None
        return {
            f"Cycle time{self.unit}": self._time(time, TwoMoment),
            "SCV": time.scv if type(time) is TwoMoment else None,
        }

    def _station(self, position: int, station: Station) -> None:
        unit, name = (
            self.unit,
            f"S{position + 1} of the line" if self.repeats else cell_of(station.name),
        )
        by_pair = isinstance(station.changeover, Mapping)
        changeover: Any = station.changeover
        self.records["Stations"].append(
            {
                "Station": cell_of(station.name),
                "ID": name if self.repeats else None,
                **self._service(station.service),
                "Machines": station.servers,
                "Buffer before": station.buffer,
                f"Transit{unit}": station.transit or None,
                f"MTBF{unit}": self._time(station.up_time, Exponential),
                f"MTTR{unit}": self._time(station.repair_time, Exponential),
                "Failures": "clock" if station.failures == "clock" else None,
                "Scrap": station.scrap or None,
                "Join": station.join,
                "Split": station.split,
                **{
                    title: n if (n := getattr(station, f)) > 1 else None
                    for f, title in _SIZES.items()
                },
                f"Changeover{unit}": None if by_pair else self._time(changeover, Constant),
                "Operator": cell_of(station.operator),
                f"Attended{unit}": self._time(station.attended, Constant),
                f"Restart{unit}": station.restart or None,
                "Catch-up": station.catch_up if station.catch_up > 1 else None,
            }
        )
        for stop in station.stops:
            counted = stop.basis == "cycles"
            self.records["Stops"].append(
                {
                    "Station": name,
                    "Stop": cell_of(stop.name),
                    f"MTBF{unit}": None if counted else self._time(stop.every, Exponential),
                    "Every (cycles)": int(stop.every.mean) if counted else None,
                    f"MTTR{unit}": self._time(stop.lasts, Exponential),
                    "Basis": "clock" if stop.basis == "clock" else None,
                    "Crew": cell_of(stop.crew),
                }
            )
        for product, time in (
            station.service.items() if isinstance(station.service, Mapping) else ()
        ):
            self.records["Products"].append(
                {"Product": cell_of(product), "Station": name, **self._service(time)}
            )
        for (old, new), time in changeover.items() if by_pair else ():
            self.records["Changeovers"].append(
                {
                    "Station": name,
                    "From product": cell_of(old),
                    "To product": cell_of(new),
                    f"Changeover{unit}": self._time(time, Constant),
                }
            )
        self._calendar(name, station.calendar)

    def _calendar(self, station: str | None, calendar: Calendar | None) -> None:
        if calendar is None:
            return
        rows = _shift_rows(calendar)
        if not rows:
            rows = [{"Start": start, "End": end} for start, end in calendar.open]
            rows[0] |= {
                "Period": calendar.period,
                "Counted in": calendar.time_unit,
                "First day": calendar.start and calendar.start.isoformat(),
                "Time zone": calendar.zone,
            }
        self.records["Calendar"] += [{"Station": station, **row} for row in rows]

    def _settings(self) -> None:
        line, goal = self.line, goal_of(self.line)
        demand, per = goal.demand or (None, None)
        settings = {
            "Unit": cell_of(line.unit),
            "Blocking": "before" if line.blocking == "before" else None,
            "WIP limit": line.wip_limit,
            "Arrivals": self._time(line.arrivals, None),
            "Entry buffer": line.entry_buffer if line.arrivals else None,
            "Repeats": "series" if self.repeats else None,
            "Confirm": "Share" if line.mix and any(s.changeover for s in line.stations) else None,
            "Shift length": goal.shift and f"{goal.shift / 3600:.12g} h",
            "Demand": per and f"{demand:.12g} {per.name}",
            f"Takt{self.unit}": goal.takt,
            **{key.replace("_", " ").capitalize(): value for key, value in goal.money.items()},
        }
        self.records["Settings"] = [
            {"Setting": name, "Value": value}
            for name, value in settings.items()
            if value is not None
        ]
        self.records["Settings"] += [
            {"Setting": "Uncertainty", "Value": cell_of(f"{path} = {100 * error:.12g}%")}
            for path, error in applicable(line, line.uncertainty).items()
        ]
        if (numbers := list(numbers_in(line.names).values())) != sorted(numbers):
            self.records["Settings"].append({"Setting": "Confirm", "Value": "Station"})


class _ShopWriter(_Writer):
    titles = ("Routings", "Work centres", "Parts", *_Writer.titles[1:])

    def _products(self) -> None:
        for route in self.line.routes or ():
            arrivals = route.arrivals
            self.records["Parts"].append(
                {
                    "Part": cell_of(route.name),
                    "Lot size": route.lot,
                    f"Time between lots{self.unit}": self._time(arrivals, Exponential),
                    "Mix": (self.line.mix or {}).get(route.name),
                    "Priority": route.priority or None,
                    f"Lead time{self.unit}": route.lead_time,
                }
            )
            numbers = self.line._numbers_of(route)
            if len(set(numbers)) < len(route.steps):
                numbers = [10 * (k + 1) for k in range(len(route.steps))]
            for number, step in zip(numbers, route.steps, strict=True):
                self._step({"Part": cell_of(route.name), "Op no.": number}, step)

    def _step(self, key: Record, step: Step) -> None:
        """A row for each of its stations."""
        delays = {
            f"{field.capitalize()}{self.unit}": time and self._time(time, Constant)
            for field in ("setup", "teardown", "move", "attended")
            for time in [getattr(step, field)]
        }
        for k, (station, time) in enumerate(zip(step.stations, step.times, strict=True)):
            self.records["Routings"].append(
                {
                    **key,
                    "Operation": cell_of(step.name),
                    "Work centre": cell_of(station),
                    "Alternative": "yes" if k else None,
                    f"Run{self.unit}": self._time(time, TwoMoment) or 0,
                    "SCV": time.scv if type(time) is TwoMoment else None,
                    "Per": step.per,
                    **delays,
                    "Family": cell_of(step.family),
                    "Share": step.share if step.share < 1 else None,
                    "Scrap": step.scrap or None,
                    "Operators": step.operators if step.operators > 1 else None,
                    "Transfer batch": step.transfer,
                }
            )

    def _station(self, position: int, station: Station) -> None:
        super()._station(position, station)
        record = self.records["Stations"].pop()
        for title in ("Station", "Parts per cycle", f"Changeover{self.unit}"):
            del record[title]
        self.records["Work centres"].append(
            {
                "Work centre": cell_of(station.name),
                **record,
                "Lots per batch": station.batch if station.batch > 1 else None,
                "Min lots": station.min_batch,
                "Setter": cell_of(station.setter),
                "Rule": ", ".join(station.rule) or None,
            }
        )
        if isinstance(time := station.changeover, Distribution):
            self.records["Changeovers"].append(
                {
                    "Station": cell_of(station.name),
                    f"Changeover{self.unit}": self._time(time, Constant),
                }
            )

    def _settings(self) -> None:
        line = self.line
        super()._settings()
        rows = [row for row in self.records["Settings"] if row["Setting"] != "Confirm"]
        if line.rule:
            rows.append({"Setting": "Rule", "Value": ", ".join(line.rule)})
        if any(record["Every (cycles)"] for record in self.records["Stops"]):
            rows.append({"Setting": "Confirm", "Value": "Every (cycles)"})
        self.records["Settings"] = rows


def _shift_rows(calendar: Calendar) -> list[Record]:
    """As weekdays and clock times, if those give the same calendar."""
    if (calendar.period, calendar.time_unit) != (7 * DAY, "s"):
        return []
    days = defaultdict[tuple[str, str], list[str]](list)
    for start, end in calendar.open:
        for day in range(int(start // DAY), min(int(end // DAY), 6) + 1):
            within = max(start - day * DAY, 0), min(end - day * DAY, DAY)
            if clock_text(within[0]) != clock_text(within[1]):
                days[clock_text(within[0]), clock_text(within[1])].append(WEEKDAYS[day])
    shifts = {day: [times for times in days if day in days[times]] for day in WEEKDAYS}
    if not 0 < len(days) <= 100 or Calendar.weekly(shifts) != calendar:
        return []
    return [
        {"Days": ", ".join(on), "Start": start, "End": end} for (start, end), on in days.items()
    ]
