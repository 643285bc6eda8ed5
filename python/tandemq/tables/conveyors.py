"""Conveyors by their measures, the levels of their sensors, restart times and catch-up speeds."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..model import checks
from ..model.conveyor import Conveyor
from ..model.link import LEVELS
from ..model.units import SECONDS
from .cells import Quantity
from .draft import Draft, LinkDraft
from .routing import links_by
from .values import Table
from .words import NO, YES, folded

_LENGTH, _SPEED, _PITCH = "conveyor length", "conveyor speed", "pitch"
_EXAMPLES = {_LENGTH: "24 m", _SPEED: "30 m/min", _PITCH: "70 mm"}
_LEVELS = {field.replace("_", " "): field for field in LEVELS}
_A_LEVEL = "a number of jobs, a share of the places such as 40%, or a length such as 6 m"


class MeasureCell(NamedTuple):
    """A cell whose number changes with its link's places: a length, or a level in percent.

    Attributes:
        per_place: what one place adds to a length.
        level: the jobs that a percentage stands for.
    """

    table: Table
    column: str
    row: int
    link: int
    per_place: float = 0
    level: int = 0

    def number(self, places: float) -> float:
        if self.per_place:  # upward, since a length that is a little short loses a row
            return math.ceil(1e6 * places * self.per_place - 1e-4) / 1e6
        return round(100 * self.level / places, 6)


def _scaled(value: float, factor: float) -> float:
    """70 mm is just 0.07 m."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


class LinkColumns:
    """The conveyor and the levels that each row of one table gives."""

    def __init__(self, draft: Draft, table: Table) -> None:
        self.draft, self.table = draft, table
        self.levels = {
            name: table.quantities(name, ("count", "percent", "length"), _A_LEVEL)
            for name in _LEVELS
        }
        self.measures: dict[str, list[Quantity | None]] = {}
        if table.has(_LENGTH):
            self.measures = {
                name: table.quantities(name, ("speed" if name == _SPEED else "length",), example)
                for name, text in _EXAMPLES.items()
                for example in [f"a measure such as {text}"]
            }
            self.lanes = table.counts("lanes", checks.RANGES["conveyor"]["lanes"])
            self.accumulates = table.texts("accumulates")

    def has_conveyor(self, row: int) -> bool:
        return bool(self.measures and self.measures[_LENGTH][row])

    def _measure(self, name: str, row: int) -> tuple[float, float]:
        """In metres and the line's time unit, and the size of the cell's unit in those."""
        table, given, example = self.table, self.measures[name][row], _EXAMPLES[name]
        if name not in table.columns:
            raise table.refuse(_LENGTH, row, f"a column {name.capitalize()!r} too, as in {example}")
        if not given or not 0 < given.value < math.inf:
            raise table.refuse(name, row, f"a positive measure, such as {example}")
        if table.unit and not given.unit:
            raise table.refuse(name, row, f"its unit in the heading or the cell, as in {example}")
        size = given.unit.seconds if given.unit else 1
        if name == _SPEED and given.unit:
            if not table.unit:
                raise table.refuse(name, row, "the cycle times a unit too, or --time-unit")
            size = float(f"{size * SECONDS[table.unit]:.15g}")
        return _scaled(given.value, size), size

    def set_conveyor(self, row: int, position: int) -> list[MeasureCell]:
        table = self.table
        if not self.has_conveyor(row):
            if self.measures and self.measures[_SPEED][row]:
                raise table.refuse(_LENGTH, row, "the length of the conveyor that has this speed")
            return []
        (length, size), (speed, _), (pitch, _) = (self._measure(name, row) for name in _EXAMPLES)
        if (word := folded(self.accumulates[row])) and word not in (*YES, *NO, "0", "1"):
            raise table.refuse("accumulates", row, "yes or no")
        lanes, accumulates = int(self.lanes[row] or 1), word not in (*NO, "0")
        with table.located(_LENGTH, row):
            belt = Conveyor(length, speed, pitch, lanes=lanes, accumulates=accumulates)
        self.draft.links[position].fields["conveyor"] = belt
        return [MeasureCell(table, _LENGTH, row, position, pitch / lanes / size)]

    def set_levels(self, row: int, position: int) -> list[MeasureCell]:
        link, cells = self.draft.links[position], []
        for name, column in self.levels.items():
            if given := column[row]:
                jobs, field = self._jobs(name, row, given, link), _LEVELS[name]
                if jobs or field == "resume_level":  # which at 0 waits for an empty link
                    with self.table.located(name, row):
                        level = checks.RANGES["link"][field].integer(field, jobs)
                    link.fields[field] = level
                    if given.unit and given.unit.kind == "percent":
                        cells.append(MeasureCell(self.table, name, row, position, level=level))
        return cells

    def _jobs(self, name: str, row: int, given: Quantity, link: LinkDraft) -> float:
        table, (value, unit), belt = self.table, given, link.fields.get("conveyor")
        places = belt.buffer if belt else link.fields.get("buffer", math.inf)
        if not 0 <= value < 1e15 or not (unit or value.is_integer()):
            raise table.refuse(name, row, _A_LEVEL)
        if not unit or unit.kind == "count":
            size = self.draft.levels.get(unit.noun) if unit else None
            return (
                round(value * size / self.draft.stations[link.target].contents) if size else value
            )
        if unit.kind == "percent":
            if places == math.inf:
                raise table.refuse(name, row, "a number of jobs, since the buffer is unlimited")
            cell = table.parse(name, row, table.cells(name)[row])  # without the heading's unit
            if value > 100 or (0 < value < 1 and not (cell and cell.unit)):
                raise table.refuse(name, row, "a share up to 100%, with a % sign if it is below 1%")
            return max(round(value * places / 100), int(value > 0))
        if not belt:
            raise table.refuse(name, row, "a number of jobs, or the conveyor's length and pitch")
        if (length := _scaled(value, unit.seconds)) > belt.length:
            raise table.refuse(name, row, f"a place on the conveyor, which has {belt.length:g} m")
        return int(belt.replace(length=max(length, belt.pitch)).buffer) if value else 0


def rows_of_links(draft: Draft, end: str) -> list[tuple[LinkColumns, int, int]]:
    """Each row that tells of a link's conveyor or levels, with the position of that link.

    Among the stations, a row tells of the link that has it as its `end`.
    """
    found, table = list[tuple[LinkColumns, int, int]](), draft.table
    if sheet := draft.sheets.get("Links"):
        columns = LinkColumns(draft, sheet)
        found += [(columns, k.row, at) for at, k in enumerate(draft.links) if k.row is not None]
    if not table.has(_LENGTH, *_LEVELS):
        return found
    columns, links = LinkColumns(draft, table), links_by(draft, end)
    positions = {link: k for k, link in enumerate(draft.links)}
    given = {**columns.measures, **columns.levels}
    for name, column in given.items():
        draft.each(name, column)  # the rows of one station must agree
    for k, station in enumerate(draft.stations):
        told = [
            (name, row)
            for row in station.rows
            for name, column in given.items()
            if column[row] and name != _PITCH
        ]
        if not told:
            continue
        forward = [link for link in links[k] if not link.backward]
        if len(forward) != 1 or forward[0].row is not None:
            way = "into" if end == "target" else "out of"
            advice = f"nothing, since no link leads {way} this station"
            raise table.refuse(*told[0], "it in the sheet Links" if forward else advice)
        found += [(columns, row, positions[forward[0]]) for row in {row for _, row in told}]
    return found


def conveyors_end(draft: Draft) -> str | None:
    """A row's conveyor leads to its station, unless a first station has one and no last one."""
    table = draft.table
    if not table.has(_LENGTH):
        return None
    given = {k for k, cell in enumerate(draft.each(_LENGTH, table.texts(_LENGTH))) if cell}
    fed, feeding = (links_by(draft, end).keys() for end in ("target", "source"))
    return "source" if given - fed and given <= feeding else "target"


def tell_side(draft: Draft, end: str) -> None:
    side = f"{'before' if end == 'target' else 'after'} the station"
    draft.table.ledger.remarks |= {_LENGTH: side} | dict.fromkeys(_LEVELS, f"on the link {side}")


def read_controls(draft: Draft) -> None:
    """Each station's restart time and catch-up speed."""
    table = draft.table
    restarts = draft.each("restart", table.times("restart", checks.TIME_OR_ZERO))
    wanted = "a factor such as 1.15, a share of its speed such as 115%, or a speed"
    speeds = table.quantities("catch up", ("percent", "rate"), wanted)
    factors = [given and _catch_up(draft, row, given) for row, given in enumerate(speeds)]
    for row, factor in enumerate(factors):
        if factor is not None and not 1 <= factor <= 10:
            raise table.refuse("catch up", row, f"from 1 to 10 times its own speed: {wanted}")
    for station, restart, factor in zip(
        draft.stations, restarts, draft.each("catch up", factors), strict=True
    ):
        station.fields |= {"restart": restart} if restart else {}
        station.fields |= {"catch_up": factor} if factor else {}


def _catch_up(draft: Draft, row: int, given: Quantity) -> float:
    table, (value, unit) = draft.table, given
    if not unit or unit.kind == "percent":
        return value / 100 if unit else value
    own = table.quantities("rate", ("rate", "time"), "a rate")[row]
    if not (own and own.value and own.unit and own.unit.seconds and unit.seconds):
        raise table.refuse("catch up", row, "a share such as 115%, or the machine's own speed too")
    nouns = (unit.noun or own.unit.noun, own.unit.noun or unit.noun)
    if nouns[0] != nouns[1] and not draft.levels.keys() >= set(nouns):
        raise table.refuse("catch up", row, f"it in {nouns[1]}, as the machine's own speed")
    fast, usual = (draft.levels.get(noun, 1) for noun in nouns)
    return value * fast * own.unit.seconds / (own.value * usual * unit.seconds)
