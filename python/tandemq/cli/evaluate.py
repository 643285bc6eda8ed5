"""The command `evaluate`."""

from __future__ import annotations

from argparse import ArgumentParser
from dataclasses import replace

from ..files.write import check_ending, save
from ..methods.batch import METHODS
from ..model.hours import hours_of
from ..tables.draft import Goal
from ..tables.output import output_of
from . import arguments
from .command import RUN, LineCommand
from .terminal import progress_bar, show


class Evaluate(LineCommand):
    """Show the throughput, lead time and WIP of a line, or a shop's lead times and loads."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        arguments.add_changes(parser)
        arguments.add_method(parser)
        parser.add_argument("--width", type=int, help="of the windows, with --method windows")
        parser.add_argument("--max-states", type=int, help="with --method exact or windows")
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="save the result: .json, .csv, .xlsx"
        )
        arguments.add_demand(parser)
        group = parser.add_argument_group("with --method simulation")
        group.add_argument("--jobs", type=int, help="to measure, in all replications together")
        for flag, what in (
            ("sojourn-distribution", "quantiles"),
            ("buffer-histograms", "JSON only"),
        ):
            group.add_argument(f"--{flag}", action="store_true", default=None, help=what)

    def run(self) -> int:
        options, method = self.options, METHODS[self.options.method]
        line = self.with_changes(options.set)
        simulated = ("jobs", "sojourn_distribution", "buffer_histograms")
        settings = self.method_settings(*RUN, "deterministic", "width", "max_states", *simulated)
        if output := options.output:
            check_ending(output)
        goal, shift = self.goal(), self.time("shift")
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
        result = replace(result, _line_hours=hours_of(line, shift))
        return show(result, line, options.json, output=made)
