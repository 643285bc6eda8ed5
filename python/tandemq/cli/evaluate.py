"""Show the throughput, sojourn time and WIP of a line."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..files.write import check_ending, save
from ..methods.batch import METHODS
from ..tables.draft import Goal
from ..tables.output import output_of
from . import arguments, demand
from .terminal import progress_bar, show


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
    demand.add_arguments(parser)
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
    goal, shift = demand.goal_from(options, line), demand.shift_from(options, line)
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
