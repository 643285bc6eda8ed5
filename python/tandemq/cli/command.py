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

from ..files.decisions import has_sheet, read_options, read_orders
from ..files.read import read_source, source_of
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
from ..tables.orders import ORDERS
from ..tables.output import demand_of, goal_of, with_demand
from . import arguments
from .terminal import progress_bar

T = TypeVar("T")
RUN = ("tolerance", "time_limit", "seed", "threads")
MONEY = ("budget", "margin", "holding_cost", "hours_per_year")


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
            has_side_files=bool(self.given("orders", "options")),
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

    def orders(self) -> list[Order] | None:
        if not (self.options.orders or has_sheet(self.source, ORDERS)):
            return None
        source = self.options.orders or self.source
        return read_orders(source, self.line, **self.given("decimal", "ignore"))

    def investments(self) -> list[Option] | None:
        if not (self.options.options or has_sheet(self.source, OPTIONS)):
            return None
        source = self.options.options or self.source
        return read_options(source, self.line, **self.given("decimal", "ignore"))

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
