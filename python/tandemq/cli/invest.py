"""Find what to buy: the best options for a budget, or the cheapest that reach a target."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from ..files.decisions import has_sheet, read_options
from ..files.write import check_ending, save
from ..model.errors import InputError
from ..model.line import Line
from ..planning.investment import invest
from ..planning.investment.money import terms_of
from ..tables.investments import OPTIONS
from ..tables.output import demand_of
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    add_terms(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the line with the plan")
    arguments.add_json(parser)
    arguments.add_run(parser)


def add_terms(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the investment (defaults: the sheet Settings)")
    group.add_argument(
        "--options", metavar="FILE", help="with a row per option (default: the sheet Options)"
    )
    goal = group.add_mutually_exclusive_group()
    goal.add_argument("--budget", type=float, metavar="COST", help="without one, any price")
    goal.add_argument(
        "--target",
        "--target-throughput",
        metavar="RATE",
        help="such as 55/h, closed hours included; or 'demand'",
    )
    group.add_argument("--margin", type=float, metavar="AMOUNT", help="that one more job earns")
    group.add_argument(
        "--holding-cost", type=float, metavar="AMOUNT", help="of a job in the plant for a year"
    )
    group.add_argument("--hours-per-year", type=float, metavar="HOURS", help="of work")


def terms_from(options: Namespace, line: Line) -> dict[str, Any]:
    """The keywords of `invest` from the flags, and else from the file."""
    goal = arguments.read_from(options)[1].goal
    given = arguments.given(options, "budget", "margin", "holding_cost", "hours_per_year")
    terms = terms_of(line, goal, given)
    if options.target is not None:
        terms.pop("budget", None)
        is_demand = options.target == "demand"
        target = (
            demand_of(line, goal)
            if is_demand
            else quantities.throughput("--target", options.target, line)
        )
        if target is None:
            raise InputError("the file has no demand; give --target a rate, such as 55/h")
        return terms | {"target_throughput": target}
    return {"budget": math.inf} | terms


def run(options: Namespace) -> int:
    line, output = arguments.line_from(options), arguments.output_from(options)
    if output:
        check_ending(output)
    source = options.options or arguments.read_from(options)[0]
    if not options.options and not has_sheet(source, OPTIONS):
        raise InputError("give --options, or add a sheet Options to the file")
    choices = read_options(source, line, decimal=options.decimal, ignore=options.ignore)
    settings = terms_from(options, line) | arguments.given(options, *arguments.RUN)
    with progress_bar() as progress:
        plan = invest(line, choices, progress=progress, **settings)
    if output:  # first, since a reader of the terminal's text may stop early
        save(plan.line, output)
    return show(plan, line, options.json)
