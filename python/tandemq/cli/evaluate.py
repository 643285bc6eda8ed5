"""Show the throughput, sojourn time and WIP of a line."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..files.write import check_ending, save
from ..methods.batch import METHODS
from ..model import checks
from ..model.line import Line
from ..tables.draft import Goal
from ..tables.output import output_of
from . import arguments, quantities
from .terminal import progress_bar, show

_DEMAND = "a rate, such as 50/h, 400/shift, 800/day or 4000/week"


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument("--method", choices=list(METHODS), default="auto")
    parser.add_argument(
        "--deterministic", action="store_true", default=None, help="use no random numbers"
    )
    parser.add_argument("--width", type=int, help="of the windows, with --method windows")
    parser.add_argument("--max-states", type=int, help="with --method exact or windows")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save the result: .json, .csv, .xlsx"
    )
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--demand", metavar="RATE", help="such as 400/day or 200/shift")
    goal.add_argument("--takt", metavar="TIME", help="such as 55s")
    parser.add_argument("--shift", metavar="TIME", help="working time of a shift, such as 7.5h")
    arguments.add_json(parser)
    arguments.add_run(parser)
    group = parser.add_argument_group("with --method simulation")
    group.add_argument("--jobs", type=int, help="to measure, in all replications together")
    for flag, what in (("sojourn-distribution", "quantiles"), ("buffer-histograms", "JSON only")):
        group.add_argument(f"--{flag}", action="store_true", default=None, help=what)


def run(options: Namespace) -> int:
    method = METHODS[options.method]
    settings = arguments.given(
        options,
        *arguments.RUN,
        "deterministic",
        "width",
        "max_states",
        "jobs",
        "sojourn_distribution",
        "buffer_histograms",
    )
    arguments.require_taken(options.method, method, settings)
    line, output = arguments.line_from(options), arguments.output_from(options)
    if output:
        check_ending(output)
    goal, shift = _goal(options, line), None
    if options.shift is not None:
        shift = checks.TIME.check("--shift", quantities.duration("--shift", options.shift, line))
    with progress_bar() as progress:
        if "progress" in (method.__kwdefaults__ or {}):
            settings["progress"] = progress
        result = method(line, **settings)
    if output:  # first, since a reader of the terminal's text may stop early
        save(result, output)
    # The JSON of a plain line stays that of `Result.to_dict`.
    calendars = (line.calendar, *(station.calendar for station in line))
    is_asked = not options.json or line.unit or shift or goal != Goal() or any(calendars)
    made = output_of(line, result, goal, shift) if is_asked else None
    return show(result, line, options.json, output=made)


def _goal(options: Namespace, line: Line) -> Goal:
    goal = arguments.read_from(options)[1].goal
    if options.demand is not None:
        demand = quantities.parsed("--demand", options.demand, ("rate",), _DEMAND)
        if not (demand.unit and 0 < demand.value < math.inf):
            raise checks.refuse("--demand", options.demand, _DEMAND)
        return replace(goal, demand=demand, takt=None)
    if options.takt is not None:
        takt = checks.TIME.check("--takt", quantities.duration("--takt", options.takt, line))
        return replace(goal, demand=None, takt=takt)
    return goal
