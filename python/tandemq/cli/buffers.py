"""Find the best buffers for some space or budget, or the cheapest that reach a target."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace

from ..model.errors import InputError
from ..planning.buffers import allocate_buffers
from ..planning.buffers.space import present_places
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--total", type=int, metavar="PLACES", help="default: the present places")
    goal.add_argument("--budget", type=float, metavar="COST")
    goal.add_argument(
        "--target",
        "--target-throughput",
        metavar="RATE",
        help="such as 55/h; a plain number is in the unit in which rates are printed",
    )
    each = "one number, or one per buffer with commas between"
    parser.add_argument("--minimum", metavar="PLACES", help=f"{each}, or 'present'")
    parser.add_argument("--maximum", metavar="PLACES", help="likewise")
    parser.add_argument("--cost", help=f"of a place: {each}")
    parser.add_argument("--max-sojourn", metavar="TIME", help="such as 20min")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a copy of the file with the new buffers"
    )
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line, output = arguments.line_from(options), arguments.output_from(options)
    if output:
        arguments.check_buffers_output(options, output)
    settings = arguments.given(options, *arguments.RUN, "total", "budget")
    for name, text in arguments.given(options, "minimum", "maximum", "cost").items():
        present = text == "present" and name != "cost"
        settings[name] = line.buffer if present else quantities.numbers(f"--{name}", text)
    if options.max_sojourn is not None:
        settings["max_sojourn"] = quantities.duration("--max-sojourn", options.max_sojourn, line)
    if options.target is not None:
        settings["target_throughput"] = quantities.throughput("--target", options.target, line)
    elif options.budget is None and options.total is None:
        settings["total"] = present_places(line, settings.get("maximum"))
        if settings["total"] == math.inf:
            raise InputError("a present buffer is unlimited; give --total, --budget or --target")
    with progress_bar() as progress:
        plan = allocate_buffers(line, progress=progress, **settings)
    if output:  # first, since a reader of the terminal's text may stop early
        arguments.save_buffers_to(options, plan.line, output)
    return show(plan, line, options.json)
