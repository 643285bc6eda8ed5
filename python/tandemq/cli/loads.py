"""The command `loads`."""

from __future__ import annotations

from argparse import ArgumentParser

from ..files.write import check_ending, write_json, write_tables
from ..methods.loads import loads
from . import arguments
from .command import LineCommand
from .terminal import show


class Loads(LineCommand):
    """Show each station's and crew's work over its open time, also if they cannot keep up."""

    has_run = False
    means_only = True

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        arguments.add_changes(parser)
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="save the loads: .json, .csv, .xlsx"
        )

    def run(self) -> int:
        output, line = self.options.output, self.with_changes(self.options.set)
        found = loads(line)
        if output and check_ending(output) == ".json":
            write_json(output, found.to_dict())
        elif output:
            write_tables(output, found._tables(with_flows=check_ending(output) == ".xlsx"))
        return show(found, line, self.options.json)
