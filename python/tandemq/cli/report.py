"""The command `report`."""

from __future__ import annotations

import copy
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

from ..files.write import write_atomically
from ..model import checks
from ..model.errors import InputError
from ..model.hours import hours_of
from ..model.line import Line
from ..model.result import Result
from ..report import page_of, reportable, studied
from ..report.findings import Findings
from ..report.orders import book_verdict
from ..report.shop.study import BookFindings
from ..report.study import Brief
from ..tables.output import output_of
from ..text import Page, printable
from . import arguments
from .command import MONEY, RUN, LineCommand
from .terminal import headline, progress_bar, show_reading, show_warnings


class Report(LineCommand):
    """Write a page for a plant manager: output against demand, the losses and the best actions."""

    has_json = False

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        arguments.add_variants(parser)
        parser.add_argument("-o", "--output", default="report.html", help="default: report.html")
        parser.add_argument("--title", help="default: the file's name")
        arguments.add_demand(parser)
        arguments.add_orders(parser)
        arguments.add_schedule(parser)
        arguments.add_state(parser)
        arguments.add_terms(parser)

    def run(self) -> int:
        options, line = self.options, copy.copy(reportable(self.line))
        if Path(options.output).suffix.lower() not in (".html", ".htm", ""):
            raise checks.refuse(
                "--output", options.output, "a name in .html; a browser prints it to PDF"
            )
        orders = self.orders()
        state = self.state() if orders or self.given("state", "down", "setup") else {}
        state |= self.schedule(orders) | self.given("background")
        state.pop("start", None)
        # A shop's report has no part for these, so only a flag asks for one.
        choices = self.investments() if options.options or not line.routes else None
        if choices is None and self.given("target", *MONEY):
            raise InputError("there is nothing to buy; give --options, or add a sheet Options")
        scenarios = self.variants()
        others = [f"{path}: {w}" for path in options.variants for w in scenarios[path].warnings]
        line._set(warnings=(*line.warnings, *others))
        goal, shift = self.goal(), self.time("shift")
        brief = Brief(
            goal, shift, scenarios, orders, self.when("start"), choices, self.terms(), state
        )
        with progress_bar() as progress:
            findings = studied(line, brief, progress, **self.given(*RUN))
        page = page_of(options.title or Path(options.file).stem, findings)
        write_atomically(options.output, page.encode())
        if isinstance(findings, Findings):
            _show(findings.result, line, brief)
        elif isinstance(findings, BookFindings):
            show_warnings(line.warnings)
        elif findings.today.result:
            _show(findings.today.result, line, brief)
        elif stall := findings.today.stall:
            show_warnings(line.warnings)
            print(Page((), notes=[f"{stall.verdict.capitalize()}: {stall.cause}"]).plain() + "\n")
        for verdict in book_verdict(findings.book):
            print(verdict, end="\n\n")
        print(f"Wrote {printable(options.output)}")
        show_reading(line)
        return 0


def _show(result: Result, line: Line, brief: Brief) -> None:
    print(headline(replace(result, _line_hours=hours_of(line, brief.shift)), line), end="\n\n")
    if output := output_of(line, result, brief.goal, brief.shift):
        print(Page((), output.columns()).plain(), end="\n\n")
