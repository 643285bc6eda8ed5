"""What the subcommands have in common."""

from __future__ import annotations

import math
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, BinaryIO, TypeVar

from ..files.decisions import has_sheet, read_options, read_orders, read_schedule, read_state
from ..files.read import Source, read_source, source_of
from ..methods.batch import METHODS
from ..model import checks
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import Line
from ..model.option import Option
from ..model.order import Order, When
from ..model.paths import changed
from ..planning.investment.money import terms_of
from ..tables import typed
from ..tables.changes import assigned
from ..tables.draft import Goal
from ..tables.investments import OPTIONS
from ..tables.options import ANSWERS, ReadOptions
from ..tables.output import demand_of, goal_of, with_demand
from ..tables.sheets import ORDERS, SCHEDULE, STATE, Names, Sheet
from . import arguments
from .terminal import progress_bar

T = TypeVar("T")
RUN = ("tolerance", "time_limit", "seed", "threads")
MONEY = ("budget", "margin", "holding_cost", "hours_per_year", "write_off_years")


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise InputError("standard input is closed; give a file")
    return sys.stdin.buffer


class Command:
    """The name of a subclass is that of its command, and its docstring is the command's help."""

    def __init__(self, options: Namespace) -> None:
        self.options = options

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        raise NotImplementedError

    def run(self) -> int:
        """Returns the exit status."""
        raise NotImplementedError

    def given(self, *names: str) -> dict[str, Any]:
        return {name: v for name in names if (v := getattr(self.options, name, None)) is not None}

    def meanings(self, flag: str, form: str) -> dict[str, str]:
        """Of a repeated flag such as --column "Takt=mean (s)"."""
        found = {}
        for entry in getattr(self.options, flag) or ():
            word, equals, meaning = entry.rpartition("=")
            if not equals:
                raise checks.refuse(f"--{flag}", entry, form)
            found[word] = meaning.strip()
        return found

    def method_settings(self, *names: str) -> dict[str, Any]:
        method, settings = self.options.method, self.given(*names)
        for name in sorted(settings.keys() - (METHODS[method].__kwdefaults__ or {}).keys()):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} means nothing to --method {method}; leave it out")
        return settings

    def call(self, function: Callable[..., T], *given: Any, **settings: Any) -> T:
        """With the flags of the run, and a bar that shows its progress."""
        with progress_bar() as progress:
            return function(*given, progress=progress, **self.given(*RUN), **settings)


class LineCommand(Command):
    """A command on the line of a file. `line` has the changes that the flags ask for."""

    has_json = has_run = has_tolerance = True
    means_only = False

    def __init__(self, options: Namespace) -> None:
        super().__init__(options)
        told = self.given("ignore", "confirm", "time_unit", "scv", "decimal", "mttr", "unit")
        self._how = ReadOptions(
            self.meanings("column", "HEADING=MEANING, such as 'Takt=mean (s)'") or None,
            has_side_files=bool(self.given("orders", "options", "schedule", "state")),
            means_only=self.means_only,
            **told | self.given(*ANSWERS),
        )
        self.source = source_of(standard_input() if options.file == "-" else options.file)
        self.reading = read_source(self.source, options.sheet, self._how)
        self.line = self._with_flags(self.reading.line)

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        arguments.add_line(parser)
        cls.add_own(parser)
        if cls.has_json:
            arguments.add_json(parser)
        if cls.has_run:
            arguments.add_run(parser, cls.has_tolerance)

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        raise NotImplementedError

    def _with_flags(self, line: Line) -> Line:
        options, changes = self.options, self.given("blocking", "wip_limit", "entry_buffer")
        if options.arrivals is not None:
            mean = typed.gap("--arrivals", options.arrivals, line)
            with checks.located("--arrivals"):
                scv = 1 if options.arrival_scv is None else options.arrival_scv
                changes["arrivals"] = TwoMoment(mean, scv)
        elif options.arrival_scv is not None:
            raise InputError("--arrival-scv is given without --arrivals; give both")
        flagged = line.replace(**changes) if changes else line
        flagged._set(reading=line.reading)
        return flagged

    def variants(self) -> dict[str, Line]:
        options, variants = self.options, {}
        for path in dict.fromkeys(options.variants):
            source = self.source  # since standard input cannot be read again
            if path != options.file:
                source = source_of(standard_input() if path == "-" else path)
            variants[path] = self._with_flags(read_source(source, options.sheet, self._how).line)
        return variants | {" ".join(changes): self.with_changes(changes) for changes in options.set}

    def with_changes(self, changes: Sequence[str]) -> Line:
        """The line after those of one --set."""
        if not changes:
            return self.line
        with checks.located(f"--set {' '.join(changes)}"):
            line = changed(self.line, [assigned(self.line, change) for change in changes])
        line._set(reading=self.line.reading)
        return line

    def goal(self) -> Goal:
        goal = goal_of(self.line)
        if self.options.demand is not None:
            return with_demand(goal, "--demand", self.options.demand)
        return replace(goal, demand=None, takt=takt) if (takt := self.time("takt")) else goal

    def time(self, name: str) -> float | None:
        flag, text = f"--{name}", getattr(self.options, name)
        return (
            None if text is None else checks.TIME.check(flag, typed.duration(flag, text, self.line))
        )

    def when(self, name: str) -> When | None:
        text: str | None = getattr(self.options, name)
        if text == "now":
            return datetime.now().astimezone().replace(microsecond=0)
        if text is None or re.match(r"\d{4}-\d\d-", text):
            return text
        return typed.duration(f"--{name}", text, self.line)

    def _beside(self, flag: str, kind: Sheet) -> Source | None:
        """The file of that flag, or else the plant's own if it has such a sheet."""
        if path := getattr(self.options, flag):
            return source_of(standard_input() if path == "-" else path)
        heads = self.source.book.planning if self.source.book else ()
        titles = [head.title for head in heads if kind.is_titled(head.title)]
        is_wanted = not any(map(Names(self._how).ignores, titles))
        return self.source if is_wanted and has_sheet(self.source, kind) else None

    def _told(self, *more: str) -> dict[str, Any]:
        return {"columns": self._how.columns, **self.given("decimal", "ignore", *more)}

    def orders(self) -> list[Order] | None:
        source = self._beside("orders", ORDERS)
        return read_orders(source, self.line, **self._told("first", "dayfirst")) if source else None

    def schedule(self, orders: list[Order] | None) -> dict[str, Any]:
        """The keywords `schedule` and `early`."""
        settings = self.given("early")
        if self.options.schedule and not orders:
            raise InputError("--schedule is given without orders; give --orders too")
        if orders and (source := self._beside("schedule", SCHEDULE)):
            settings["schedule"] = read_schedule(
                source, self.line, orders, **self._told("dayfirst")
            )
        return settings

    def state(self) -> dict[str, Any]:
        """The keywords `start`, `down` and `setup`. A flag overrules the sheet."""
        options, line = self.options, self.line
        state: dict[str, Any] = {"down": [], "setup": None}
        is_wanted = options.state or not getattr(options, "steady", False)
        if is_wanted and (source := self._beside("state", STATE)):
            state.update(read_state(source, line, **self._told()))
        down = [self._down(entry) for entry in options.down or ()]
        named = {place for place, _ in down}
        listed = [(own, None) if isinstance(own, str) else own for own in state["down"]]
        state["down"] = [*(own for own in listed if own[0] not in named), *down]
        by_station = dict[str, list[str]]()
        for entry in options.setup or ():
            name, _, made = entry.partition("=")
            if made and entry not in line.products:
                by_station.setdefault(name, []).append(made)
            elif len(options.setup) > 1:
                raise checks.refuse("--setup", entry, "its station too, as in Lathe=Steel")
            else:
                state["setup"] = entry
        if by_station:
            state["setup"] = (state["setup"] or {}) | by_station
        return state | {"start": self.when("start")}

    def _down(self, entry: str) -> tuple[str, float | None]:
        name, timed, left = entry.rpartition("=")
        is_timed = timed and entry not in self.line.names
        return (name, typed.duration("--down", left, self.line)) if is_timed else (entry, None)

    def investments(self) -> list[Option] | None:
        source = self._beside("options", OPTIONS)
        return (
            read_options(source, self.line, **self.given("decimal", "ignore")) if source else None
        )

    def terms(self) -> dict[str, Any]:
        """The keywords of `invest` from the flags, and else from the file."""
        line, text = self.line, self.options.target
        terms = terms_of(line, goal_of(line), self.given(*MONEY))
        if text is None:
            return {"budget": math.inf} | terms
        terms.pop("budget", None)
        if text != "demand":
            return terms | {"target_throughput": typed.throughput("--target", text, line)}
        if (demand := demand_of(line, goal_of(line))) is None:
            raise InputError("the file has no demand; give --target a rate, such as 55/h")
        return terms | {"target_throughput": demand}
