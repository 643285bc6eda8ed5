"""From the rows of routings to the steps of each."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ...model import checks
from ...model.checks import Range, shown
from ...model.distributions import Constant, TwoMoment, time_of
from ...model.errors import InputError
from ...model.route import Step
from ..draft import Draft
from ..operations import kind_of_machine
from ..services import SPEED
from ..values import Table
from ..words import NO, YES, folded, nearest
from .centres import Centre
from .table import positive
from .times import RowTimes, is_spelt, over, plus

_STEP = checks.RANGES["step"]
_ALSO = YES | {"1"}
_RANK = re.compile(r"\D{0,12}?(\d{1,9}(?:[.,]\d{1,9})?)[ -]?[a-z]?")


class Operation(NamedTuple):
    """One row. `fields` are keywords of `Step`, before the centre's efficiency."""

    table: Table
    row: int
    rank: float | None
    centres: tuple[Centre, ...]
    run: Any
    scv: float | None
    is_alternative: bool
    fields: dict[str, Any]


def names_in(cell: str, is_known: Callable[[str], object] | None = None) -> list[str]:
    """The work centres of a cell such as "Mill 1 or Mill 2"."""
    if is_known and is_known(cell):
        return [cell]
    parts = re.split(r"[,;|/]| or | oder " if is_known else r"[,;|]| or | oder ", cell)
    return list(dict.fromkeys(filter(None, map(str.strip, parts))))


def is_flag(cell: str) -> bool:
    return folded(cell) in _ALSO | NO | {"", "0"}


class StepReader:
    def __init__(self, draft: Draft, centres: list[Centre]) -> None:
        self.draft, self.centres, self._found = draft, centres, dict[str, tuple[Centre, ...]]()
        self.assumes_scv = False

    def _named(self, table: Table, field: str, row: int, cell: str) -> tuple[Centre, ...]:
        if cell not in self._found:
            found = []
            for name in names_in(cell, self.draft.find):
                if not (places := self.draft.find(name)):
                    near = shown(nearest(name, (centre.name for centre in self.centres)))
                    raise InputError(
                        f"{table.place(field, row)}: no work centre is called {shown(name)}; the "
                        f"nearest name is {near}"
                    )
                found += [self.centres[k] for k in places]
            if not found:
                raise table.refuse(field, row, "the work centre")
            self._found[cell] = tuple(found)
        return self._found[cell]

    def _where(self, table: Table, row: int, cell: str, others: str) -> tuple[Centre, ...]:
        found = self._named(table, "name", row, cell)
        if others:
            found += self._named(table, "alternatives", row, others)
        if found[0].alternatives:
            own = self.draft.stations[self.draft.find(found[0].name)[0]].rows[0]
            found += self._named(self.draft.table, "alternatives", own, found[0].alternatives)
        return found if len(found) == 1 else tuple({c.name: c for c in found}.values())

    def operations(self, table: Table) -> list[Operation]:
        """One for each row."""
        times = RowTimes(table)
        names, others = table.texts("name"), table.texts("alternatives")
        flags = {cell: folded(cell) in _ALSO for cell in set(others) if is_flag(cell)}
        columns: dict[str, list[Any]] = {
            "name": table.texts("operation"),
            "family": table.texts("family"),
            "setup": times.delays("changeover"),
            "teardown": times.delays("teardown"),
            "move": times.moves(),
            "share": table.shares("sampling", _STEP["share"]),
            "scrap": _scrap(table),
            "transfer": positive(table, "transfer", _STEP["transfer"]),
            "operators": table.counts("needed", Range(0, 1e4, "a number of people")),
        }
        filled = [(keyword, values) for keyword, values in columns.items() if any(values)]
        speeds = table.shares("efficiency", SPEED) if table.has("efficiency") else None
        operations = []
        for row, rank in enumerate(_ranks(table)):
            other = others[row]
            centres = self._where(table, row, names[row], "" if other in flags else other)
            fields = {keyword: values[row] for keyword, values in filled if values[row]}
            run, scv = times.run(row, fields, any(c.has_operator for c in centres))
            if speeds and self.draft.table.layout.grid is not table.layout.grid:
                run = over(run, speeds[row] or 1)
                fields["setup"] = over(fields.get("setup", 0), speeds[row] or 1)
            operations.append(
                Operation(table, row, rank, centres, run, scv, flags.get(other, False), fields)
            )
        return operations

    def steps(
        self, operations: list[Operation], family: str | None
    ) -> list[tuple[float | None, Step]]:
        """Those of one routing, with their numbers. `family` is for the steps that name none."""
        if all(each.rank is not None for each in operations):
            operations = sorted(operations, key=lambda each: (each.rank, each.is_alternative))
        groups: list[list[Operation]] = []
        for each in operations:
            if groups and (
                each.is_alternative or (each.rank is not None and each.rank == groups[-1][0].rank)
            ):
                groups[-1].append(each)
            else:
                groups.append([each])
        steps = []
        for group in groups:
            for rows in self._visits(group) if len(group) > 1 else [group]:
                try:
                    steps.append((rows[0].rank, self._step(rows, family)))
                except InputError as error:
                    place = rows[0].table.place("", rows[0].row)
                    raise InputError(f"{place}: {error}") from None
        return steps

    def _visits(self, rows: list[Operation]) -> list[list[Operation]]:
        """Rows of one operation number: a set-up beside its run, or alternatives."""
        table, answer = rows[0].table, self.draft.options.repeats
        if answer == "series":
            return [[each] for each in rows]
        merged = []
        for _, same in groupby(rows, lambda each: each.centres):
            first, *more = sorted(same, key=lambda each: "per" in each.fields)
            for each in more:
                if "per" not in each.fields or "per" in first.fields or is_spelt(each.run):
                    raise InputError(
                        f"{each.table.place('sequence', each.row)}: row {table.number(first.row)} "
                        "has that operation at that work centre too; keep one, or give --repeats "
                        "series if both are done"
                    )
                setup = plus(first.fields.get("setup", 0), each.run)
                first = first._replace(fields=first.fields | {"setup": setup})
            merged.append(first)
        kinds = {kind_of_machine(each.centres[0].name) for each in merged}
        if len(kinds) > 1 and answer != "parallel" and not merged[-1].is_alternative:
            raise InputError(
                f"{table.place('sequence', merged[1].row)}: row {table.number(merged[0].row)} has "
                "that operation too. If either work centre can do it, give --repeats parallel; if "
                "a lot passes each, --repeats series; if one is a person, name it as the other's "
                "Operator and delete its row"
            )
        for each in merged[1:]:
            for keyword, value in each.fields.items():
                differs = keyword != "name" and value != merged[0].fields.get(keyword)
                if differs and not table.names.confirms(table.title("name")):
                    finding = (
                        f"has alternatives with another {keyword} in row "
                        f"{table.number(each.row)}, but only their run times can differ"
                    )
                    table.propose("name", finding, "the first one's holds", "make them equal")
        self.draft.notes.append("Rows of one operation number are alternatives")
        return [merged]

    def _step(self, rows: list[Operation], family: str | None) -> Step:
        first, times = rows[0], dict[str, Any]()
        for each in rows:
            for centre in each.centres:
                times[centre.name] = self._time(each, centre)
        centre, fields = first.centres[0], first.fields
        if centre.setup or centre.teardown or centre.setup_speed != 1:
            fields = dict(fields)
            for keyword, added in (("setup", centre.setup), ("teardown", centre.teardown)):
                fields[keyword] = over(plus(fields.get(keyword, 0), added), centre.setup_speed)
        if family and "family" not in fields:
            fields = fields | {"family": family}
        if not all(times.values()) and not any(map(fields.get, ("setup", "teardown", "move"))):
            raise InputError("the operation takes no time; give a run, set-up or move time")
        if setup := fields.get("setup"):
            fields = fields | {"setup": _constant(setup)}
        if len(times) == 1:
            return Step(centre.name, times[centre.name], **fields)
        return Step(times, **fields)

    def _time(self, operation: Operation, centre: Centre) -> Any:
        run = over(operation.run, centre.run_speed)
        if not run or is_spelt(run):
            return run
        scv = centre.scv if operation.scv is None else operation.scv
        if scv is None:
            options = self.draft.options
            scv, self.assumes_scv = options.stand_in_scv, options.scv is not None
        if scv is None:
            raise InputError(
                "nothing gives the variability of the run time; give a column SCV, CV or standard "
                "deviation, or pass --scv (0 for constant times)"
            )
        return TwoMoment(run, scv)


@lru_cache(maxsize=4096)
def _constant(time: Any) -> Any:
    """Most set-ups are one of a few round numbers."""
    return time_of("setup", time, Constant, _STEP["setup"])


def _scrap(table: Table) -> list[float | None]:
    passed = table.shares("yield", Range(1e-4, 1, "a share up to 100%", also=(0,)))
    scrap = table.shares("scrap", _STEP["scrap"])
    return [lost or (kept and 1 - kept) for lost, kept in zip(scrap, passed, strict=True)]


@lru_cache(maxsize=4096)
def rank_in(text: str) -> float | None:
    """An operation's number, from "0010" or "Op 10"."""
    found = _RANK.fullmatch(folded(text))
    return float(found[1].replace(",", ".")) if found else None


def _ranks(table: Table) -> Sequence[float | None]:
    texts = table.texts("sequence")
    ranks = list(map(rank_in, texts))
    for row, text in enumerate(texts if None in ranks and any(texts) else ()):
        if ranks[row] is None and (text or not table.has("alternatives")):
            raise table.refuse("sequence", row, "the operation's number, such as 20")
    return ranks


def require_chains(table: Table, routings: dict[str, list[Operation]]) -> None:
    """Each operation's successor has to be the next by number, since a lot does not split."""
    following = table.texts("next")
    for operations in routings.values() if any(following) else ():
        ranks = sorted({each.rank or 0 for each in operations})
        after = dict(pairwise(ranks))
        for each in operations:
            text = following[each.row]
            if text and rank_in(text) != after.get(each.rank or 0, 0):
                advice = "the next higher operation, since a lot does one at a time"
                raise table.refuse("next", each.row, f"{advice}; or {table.ignoring('next')}")
