"""The command `report`."""

from __future__ import annotations

import copy
from argparse import ArgumentParser
from pathlib import Path

from ..files.write import write_atomically
from ..model import checks
from ..model.errors import InputError
from ..planning.variants import plannable
from ..report import page_of
from ..report.runs import Runs
from ..report.study import Brief, findings_of
from ..tables.output import output_of
from ..text import Page, printable
from . import arguments
from .command import MONEY, LineCommand
from .terminal import headline, progress_bar, show_reading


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
        options, line = self.options, copy.copy(plannable(self.line))
        if Path(options.output).suffix.lower() not in (".html", ".htm", ""):
            raise checks.refuse(
                "--output", options.output, "a name in .html; a browser prints it to PDF"
            )
        orders, choices = self.orders(), self.investments()
        if choices is None and self.given("target", *MONEY):
            raise InputError("there is nothing to buy; give --options, or add a sheet Options")
        scenarios = self.variants()
        others = [f"{path}: {w}" for path in options.variants for w in scenarios[path].warnings]
        line._set(warnings=(*line.warnings, *others))
        goal, shift = self.goal(), self.time("shift")
        brief = Brief(goal, shift, scenarios, orders, self.when("start"), choices, self.terms())
        with progress_bar() as progress:
            runs = Runs(line, progress, **self.given("time_limit", "seed", "threads"))
            findings = findings_of(line, brief, runs, **self.given("tolerance"))
        page = page_of(options.title or Path(options.file).stem, findings)
        write_atomically(options.output, page.encode())
        print(headline(findings.result, line), end="\n\n")
        if output := output_of(line, findings.result, brief.goal, brief.shift):
            print(Page((), output.columns()).plain(), end="\n\n")
        print(f"Wrote {printable(options.output)}")
        show_reading(line)
        return 0
