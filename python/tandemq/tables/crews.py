"""Operators and repairers, and which stations share them."""

from __future__ import annotations

import re
from collections import Counter

from ..model import checks
from ..model.checks import shown
from . import cells
from .draft import Draft, known_name
from .layout import ignoring, mapping
from .lots import ask_about
from .values import Table
from .words import NO, YES, folded, phrases

_SIZE = checks.whole(0, 10_000)
_NOBODY = NO | phrases("auto, automatic, automated, unmanned, nobody, automatisch, automático, 0")
_SOMEBODY = YES - {"x", "y", "j"} | phrases("manual, manned, manuell, manuel")
_NUMBERED = r"\b(?:id|no|nr|name|number)\b|#"


class Crews:
    """`sizes` has each crew's members. With a sheet Crews, it has all that there may be."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.sizes = draft, dict[str, int]()
        self._spelling: dict[str, str] = {}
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
        if re.search(r"[,;&+/]", name):
            advice = "one name; for a team, name it here and give its size in a sheet Crews"
            raise table.refuse(
                column, row, f"{advice}, or go on with {ignoring(table.title(column))}"
            )
        name = self._spelling.setdefault(folded(name), name)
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
                    raise ask_about(draft, "operator", ("operator", "servers", "crew size"), lead)
                named = mapping(column.title, "operator")
                table.pass_over(
                    "operator", f"If 1 is one person for all those stations, give {named}."
                )
                names = [None] * len(names)
        sizes = draft.each("crew size", table.counts("crew size", _SIZE))
        counts = draft.each(
            "operators", table.counts("operators", checks.Range(0, 1e4, "a number"))
        )
        stated: dict[str, float] = {}
        for k, station in enumerate(draft.stations):
            name = self.named(table, "operator", station.rows[0], names[k] or "")
            size = sizes[k] or (counts[k] if name else None)
            if name and size and not self.sheet:
                if stated.setdefault(name, size) != size or size != int(size):
                    column_name = "crew size" if sizes[k] else "operators"
                    raise draft.refuse(column_name, k, f"one whole size for crew {shown(name)}")
                self.sizes[name] = int(size)
            elif not name and size:
                name = self.own(k, "Operators", size)
            elif not name and counts[k] and counts[k] != station.fields["servers"]:
                lead = "may count benches side by side, or the people who tend the machines"
                raise ask_about(draft, "operators", ("servers", "crew size"), lead)
            if name:
                station.fields["operator"] = name
        if not any(names):
            table.pass_over("operators", None)

    def repairers(self, table: Table | None) -> list[str]:
        """For each row. A number gives each station a crew of its own."""
        draft = self.draft
        if table is None:
            return []
        crews = table.texts("repairers")
        if shared := set(filter(None, table.counts("shared repairers", _SIZE))):
            if len(shared) > 1:
                raise ask_about(
                    draft, "shared repairers", ("repairers",), "differs between the rows"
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
        if len(draft.stations) > 1 and not table.columns["repairers"].mapped:
            title = table.title("repairers")
            draft.warnings.append(
                f"Column {shown(title)} was read as each station's own repairers. If they serve "
                f"all stations, give {mapping(title, 'shared repairers')}; "
                f"{mapping(title, 'repairers')} confirms the reading."
            )
        return crews

    def _contested(self, crews: list[str]) -> list[str]:
        """Without those who look after one machine alone, since no repair waits for them."""
        machines = Counter[str | None]()
        for station in self.draft.stations:
            for crew in {station.fields.get("operator"), *(crews[row] for row in station.rows)}:
                machines[crew] += station.fields["servers"]
        is_called_elsewhere = "Stops" in self.draft.sheets
        return [crew if machines[crew] > 1 or is_called_elsewhere else "" for crew in crews]

    def finish(self) -> None:
        """An operator who is never waited for changes nothing, and a plain line solves faster."""
        draft, machines = self.draft, Counter[str | None]()
        repairing = {stop.crew for s in draft.stations for stop in s.fields.get("stops", ())}
        for station in draft.stations:
            machines[station.fields.get("operator")] += station.fields["servers"]
        crews = {
            name: size
            for name, size in self.sizes.items()
            if self.sheet or name in repairing or machines[name] > size
        }
        for k, station in enumerate(draft.stations):
            fields = station.fields
            if fields.get("operator") not in crews:
                fields["operator"] = fields["attended"] = None
            elif crews[fields["operator"]] < fields["servers"] and "attended" not in fields:
                draft.warnings.append(
                    f"Each machine of {draft.listed([k])} works only while an operator is there, "
                    f"and {shown(fields['operator'])} has {crews[fields['operator']]}. If they run "
                    "on alone, give the manual part of the cycle in a column Attended."
                )
        if crews:
            draft.fields["crews"] = crews
            listed = [f"{shown(name)} ({size})" for name, size in crews.items()]
            draft.notes.append(f"Crews, with their members: {', '.join(listed[:8])}")
