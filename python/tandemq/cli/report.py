"""The command `report`."""

from __future__ import annotations

import copy
from argparse import ArgumentParser
from pathlib import Path

from ..files.write import write_atomically
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from ..report import page_of, reportable, studied
from ..report.shop.study import ShopFindings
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
        parser.add_argument(
            "--start", metavar="WHEN", help='of the orders, such as "2027-01-04 06:00"'
        )
        arguments.add_terms(parser)

    def run(self) -> int:
        options, line = self.options, copy.copy(reportable(self.line))
        if Path(options.output).suffix.lower() not in (".html", ".htm", ""):
            raise checks.refuse(
                "--output", options.output, "a name in .html; a browser prints it to PDF"
            )
        # A shop's report has no part for these, so only a flag asks for one.
        orders = self.orders() if options.orders or not line.routes else None
        choices = self.investments() if options.options or not line.routes else None
        if choices is None and self.given("target", *MONEY):
            raise InputError("there is nothing to buy; give --options, or add a sheet Options")
        scenarios = self.variants()
        others = [f"{path}: {w}" for path in options.variants for w in scenarios[path].warnings]
        line._set(warnings=(*line.warnings, *others))
        goal, shift = self.goal(), self.time("shift")
        brief = Brief(goal, shift, scenarios, orders, self.when("start"), choices, self.terms())
        with progress_bar() as progress:
            findings = studied(line, brief, progress, **self.given(*RUN))
        page = page_of(options.title or Path(options.file).stem, findings)
        write_atomically(options.output, page.encode())
        if not isinstance(findings, ShopFindings):
            _show(findings.result, line, brief)
        elif findings.today.result:
            _show(findings.today.result, line, brief)
        elif stall := findings.today.stall:
            show_warnings(line.warnings)
            print(Page((), notes=[f"{stall.verdict.capitalize()}: {stall.cause}"]).plain() + "\n")
        print(f"Wrote {printable(options.output)}")
        show_reading(line)
        return 0


def _show(result: Result, line: Line, brief: Brief) -> None:
    print(headline(result, line), end="\n\n")
    if output := output_of(line, result, brief.goal, brief.shift):
        print(Page((), output.columns()).plain(), end="\n\n")
