"""Write one page for a plant manager: output against demand, the losses and the best actions."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..files.decisions import has_sheet, read_options, read_orders
from ..files.write import write_atomically
from ..model import checks
from ..model.errors import InputError
from ..planning.variants import plannable
from ..report import page_of
from ..report.runs import Runs
from ..report.study import Brief, study_of
from ..tables.investments import OPTIONS
from ..tables.orders import ORDERS
from ..tables.output import output_of
from ..text import Page, printable
from . import arguments, compare, demand, forecast, invest
from .terminal import headline, progress_bar, show_reading


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    compare.add_variants(parser)
    parser.add_argument("-o", "--output", default="report.html", help="default: report.html")
    parser.add_argument("--title", help="default: the file's name")
    demand.add_arguments(parser)
    parser.add_argument(
        "--orders", metavar="FILE", help="with a row per order (default: the sheet Orders)"
    )
    parser.add_argument("--start", metavar="WHEN", help='of the orders, such as "2027-01-04 06:00"')
    invest.add_terms(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line = plannable(arguments.line_from(options))
    if Path(options.output).suffix.lower() not in (".html", ".htm", ""):
        raise checks.refuse(
            "--output", options.output, "a name in .html; a browser prints it to PDF"
        )
    source, orders = arguments.read_from(options)[0], None
    if options.orders or has_sheet(source, ORDERS):
        orders = read_orders(
            options.orders or source, line, decimal=options.decimal, ignore=options.ignore
        )
    choices = None
    if options.options or has_sheet(source, OPTIONS):
        choices = read_options(
            options.options or source, line, decimal=options.decimal, ignore=options.ignore
        )
    elif arguments.given(options, "budget", "target", "margin", "holding_cost", "hours_per_year"):
        raise InputError("there is nothing to buy; give --options, or add a sheet Options")
    scenarios = compare.variants_from(options, line)
    for path in options.variants:
        line = arguments.with_warnings(line, [f"{path}: {w}" for w in scenarios[path].warnings])
    brief = Brief(
        demand.goal_from(options, line),
        demand.shift_from(options, line),
        scenarios,
        orders,
        None if options.start is None else forecast.when("--start", options.start, line),
        choices,
        invest.terms_from(options, line),
    )
    with progress_bar() as progress:
        runs = Runs(line, progress, **arguments.given(options, "time_limit", "seed", "threads"))
        study = study_of(line, brief, runs, **arguments.given(options, "tolerance"))
    page = page_of(options.title or Path(options.file).stem, study)
    write_atomically(options.output, page.encode())
    print(headline(study.result, line), end="\n\n")
    if output := output_of(line, study.result, brief.goal, brief.shift):
        print(Page((), output.columns()).plain(), end="\n\n")
    print(f"Wrote {printable(options.output)}")
    show_reading(line)
    return 0
