"""Operators, setters and repairers, and which stations share them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict

from ..model import checks
from ..model.checks import shown
from ..model.errors import InputError
from . import cells
from .draft import Draft, known_name
from .layout import mapping
from .values import Table
from .words import NO, YES, folded, phrases, resource_key

_SIZE = checks.whole(0, 10_000)
_PEOPLE = checks.Range(0, 1e4, "a number")
_NOBODY = NO | phrases("auto, automatic, automated, unmanned, nobody, automatisch, automático, 0")
_SOMEBODY = YES - {"x", "y", "j"} | phrases("manual, manned, manuell, manuel")
_OF_THE_CREW = r"size|headcount|fte|effectif"
_NUMBERED = r"\b(?:id|no|nr|name|number)\b|#"


class Crews:
    """`sizes` has each crew's members. With a sheet Crews, it has all that there may be."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.sizes = draft, dict[str, int]()
        self._spelling: dict[str, str] = {}
        self._setters: dict[int, str] = {}  # who does each station's changeover, if that is a stop
        self.sheet = sheet = draft.sheets.get("Crews")
        if sheet is None:
            return
        sizes = sheet.counts("operators", checks.whole(1, 10_000))
        for row, (name, size) in enumerate(zip(sheet.texts("crew"), sizes, strict=True)):
            if not name or name in self.sizes:
                raise sheet.refuse("crew", row, "a name that no other crew has")
            if size is None:
                raise sheet.refuse("operators", row, "the number of its members, in a column Size")
            self.sizes[name] = int(size)

    def named(self, table: Table, column: str, row: int, name: str) -> str:
        if name in self.sizes:
            return name
        if not name or folded(name) in _NOBODY | _SOMEBODY:
            return ""
        if self.sheet:
            return known_name(table, column, row, name, list(self.sizes), "crew")
        if re.search(r"[,;&+/]| (?:and|or|und|oder|y|et|e|ou) ", name):
            advice = "one name; for a team, name it here and give its size in a sheet Crews"
            raise table.refuse(column, row, f"{advice}, or go on with {table.ignoring(column)}")
        name = self._spelling.setdefault(resource_key(name), name)
        self.sizes.setdefault(name, 1)
        return name

    def own(self, station: int, role: str, size: float) -> str:
        """A crew that serves one station."""
        name = f"{role} of {self.draft.stations[station].name}"
        name += f" ({station + 1})" * (name in self.sizes)
        self.sizes[name] = int(size)
        return name

    def read_operators(self) -> None:
        draft, table = self.draft, self.draft.table
        names = draft.each("operator", table.texts("operator"))
        given = [name for name in names if name]
        if given and all(cells.rough_number(name) is not None for name in given) and not self.sheet:
            column = table.columns["operator"]
            if not column.mapped and not re.search(_NUMBERED, folded(column.title)):
                if set(given) - {"0", "1"}:
                    lead = "may name the operators or count them"
                    raise table.ambiguity("operator", ("operator", "servers", "crew size"), lead)
                named = mapping(column.title, "operator")
                table.pass_over(
                    "operator", f"If 1 is one person for all those stations, give {named}"
                )
                names = [None] * len(names)
        sizes = draft.each("crew size", table.counts("crew size", _SIZE))
        counts = draft.each("operators", table.counts("operators", _PEOPLE))
        stated: dict[str, float] = {}
        for k, station in enumerate(draft.stations):
            name = self.named(table, "operator", station.rows[0], names[k] or "")
            size = sizes[k] or (counts[k] if name else None)
            if (
                name
                and (counts[k] or 1) != 1
                and (sizes[k] or self.sheet or names.count(names[k]) > 1)
                and not re.search(_OF_THE_CREW, folded(table.title("operators")))
            ):
                lead = f"may count the members of {shown(name)}, or those that one job needs"
                raise table.ambiguity("operators", ("crew size", "needed"), lead)
            if name and size and not self.sheet:
                if stated.setdefault(name, size) != size or size != int(size):
                    column_name = "crew size" if sizes[k] else "operators"
                    raise draft.refuse(column_name, k, f"one whole size for crew {shown(name)}")
                self.sizes[name] = int(size)
            elif not name and size:
                name = self.own(k, "Operators", size)
            elif not name and counts[k] and counts[k] != station.fields["servers"]:
                lead = "may count benches side by side, or the people who tend the machines"
                raise table.ambiguity("operators", ("servers", "crew size"), lead)
            if name:
                station.fields["operator"] = name
        if not any(names):
            table.pass_over("operators", None)
        self._read_setters()

    def _read_setters(self) -> None:
        """Without a setter, the operator does the changeover."""
        draft, table = self.draft, self.draft.table
        setters = draft.each("setter", table.texts("setter"))
        for k, (station, given) in enumerate(zip(draft.stations, setters, strict=True)):
            operator = station.fields.get("operator", "")
            if not station.fields.keys() & {"changeover", "stops"}:
                continue
            if (
                given
                and cells.rough_number(given) is not None
                and not (self.sheet or table.columns["setter"].mapped)
            ):
                raise table.ambiguity("setter", ("setter",), "may name the setters or count them")
            name = self.named(table, "setter", station.rows[0], given) if given else operator
            if "stops" in station.fields:
                self._setters[k] = name
            elif name != operator:
                advice = "the station's operator, who changes it from product to product"
                raise draft.refuse(
                    "setter", k, f"{advice}, or go on with {table.ignoring('setter')}"
                )

    def _form_teams(self, others: set[str | None]) -> None:
        """Members who always work in twos are half as many teams. `others` do other work too."""
        draft, table = self.draft, self.draft.table
        needs = defaultdict[str, set[float]](set)
        for k, need in enumerate(draft.each("needed", table.counts("needed", _PEOPLE))):
            fields = draft.stations[k].fields
            if need == 0:
                fields.pop("operator", None)
            elif name := fields.get("operator"):
                needs[name].add(need or 1)
            elif need and need % 1:
                advice = "whole people, and a shared one's name in a column Operator"
                raise draft.refuse("needed", k, f"{advice}; or {table.ignoring('needed')}")
        for name, (need, *more) in needs.items():
            if need == 1 and not more:
                continue
            if more or need % 1 or need > self.sizes[name] or name in others:
                raise InputError(
                    f"in {table.column_name('needed')}, all work of {shown(name)} has to need the "
                    f"same whole number of its {self.sizes[name]} members; correct it or the 'Crew "
                    f"size', or go on with one for each job with {table.ignoring('needed')}"
                )
            self.sizes[name] //= int(need)
            draft.notes.append(
                f"{shown(name)} work in teams of {need:g}, which count as its members"
            )

    def repairers(self, table: Table | None) -> list[str]:
        """For each row. A number gives each station a crew of its own."""
        draft = self.draft
        if table is None:
            return []
        crews = table.texts("repairers")
        if shared := set(filter(None, table.counts("shared repairers", _SIZE))):
            if len(shared) > 1:
                raise draft.table.ambiguity(
                    "shared repairers", ("repairers",), "differs between the rows"
                )
            self.sizes["Repairers"] = int(shared.pop())
            return ["Repairers"] * len(table)
        counted = [cells.rough_number(name) for name in crews if name and name not in self.sizes]
        if not counted or None in counted or table is not draft.table:
            crews = [self.named(table, "repairers", row, name) for row, name in enumerate(crews)]
            return crews if self.sheet or table is not draft.table else self._contested(crews)
        for k, name in enumerate(draft.each("repairers", crews)):
            station = draft.stations[k]
            with table.located("repairers", station.rows[0]):
                size = _SIZE.check("repairers", cells.rough_number(name) or 0)
            crew = self.own(k, "Repairers", size) if 0 < size < station.fields["servers"] else ""
            for row in station.rows:
                crews[row] = crew
        if (
            len(draft.stations) > 1
            and len(set(counted)) == 1
            and any(counted)
            and not table.columns["repairers"].mapped
        ):
            lead = "may count each station's own repairers, or those of the whole line"
            raise table.ambiguity("repairers", ("repairers", "shared repairers"), lead)
        return crews

    def _contested(self, crews: list[str]) -> list[str]:
        """Without those who look after one machine alone, since no repair waits for them."""
        machines = Counter[str | None]()
        for k, station in enumerate(self.draft.stations):
            own = (station.fields.get("operator"), self._setters.get(k))
            for crew in {*own, *(crews[row] for row in station.rows)}:
                machines[crew] += station.fields["servers"]
        is_called_elsewhere = "Stops" in self.draft.sheets
        return [crew if machines[crew] > 1 or is_called_elsewhere else "" for crew in crews]

    def _ask_about_stops(self, station: int) -> None:
        """Unlike a breakdown, a stop after a count begins once the operator has left."""
        draft = self.draft
        if "Stops" in draft.sheets or draft.table.has("repairers"):
            return
        stops = draft.stations[station].fields.get("stops", [])
        others = stops[:-1] if station in self._setters else stops
        if draft.table.has("operator") and any(s.basis == "cycles" and not s.crew for s in others):
            draft.table.propose(
                "operator",
                "is shared by stations that stop after a count of jobs",
                "those stops need no operator",
                "name who sees to them in a column 'Repaired by'",
            )

    def finish(self) -> None:
        """An operator who is never waited for changes nothing, and a plain line solves faster."""
        draft, machines = self.draft, Counter[str | None]()
        repairing = {stop.crew for s in draft.stations for stop in s.fields.get("stops", ())}
        setting = {
            name
            for k, name in self._setters.items()
            if name != draft.stations[k].fields.get("operator")
        }
        self._form_teams(repairing | setting)
        for k, station in enumerate(draft.stations):
            for name in {station.fields.get("operator"), self._setters.get(k)}:
                machines[name] += station.fields["servers"]
        crews = {
            name: size
            for name, size in self.sizes.items()
            if self.sheet or name in repairing or machines[name] > size
        }
        for k, station in enumerate(draft.stations):
            fields = station.fields
            if fields.get("operator") in crews:
                self._ask_about_stops(k)
            if self._setters.get(k) in crews:
                fields["stops"][-1] = fields["stops"][-1].replace(crew=self._setters[k])
            if fields.get("operator") not in crews:
                fields["operator"] = fields["attended"] = None
            elif crews[fields["operator"]] < fields["servers"] and not (
                self.sheet or "attended" in fields
            ):
                draft.table.propose(
                    next(filter(draft.table.has, ("operator", "crew size"))),
                    f"gives {draft.listed([k])} fewer operators than machines",
                    "a machine works only while one is there",
                    "give the manual part of the cycle in a column Attended",
                )
        if crews:
            draft.fields["crews"] = crews
            listed = [f"{shown(name)} ({size})" for name, size in crews.items()]
            draft.notes.append(f"Crews, with their members: {', '.join(listed[:8])}")
