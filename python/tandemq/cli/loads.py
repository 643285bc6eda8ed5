"""The command `loads`."""

from __future__ import annotations

from argparse import ArgumentParser

from ..files.book_tables import moment_cell
from ..files.write import check_ending, write_json, write_tables
from ..model.errors import InputError
from ..model.line import Line
from ..planning.loads import loads
from ..tables import typed
from ..tables.sheets import ORDERS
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
        arguments.add_orders(parser)
        parser.add_argument(
            "--period",
            metavar="TIME",
            help="show the orders' work by day, week or a time such as 8h, not the long-run loads",
        )
        arguments.add_state(parser)
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="save the loads: .json, .csv, .xlsx"
        )

    def run(self) -> int:
        output, line = self.options.output, self.with_changes(self.options.set)
        if self.given("orders", "period", "start", "state", "down", "setup") or (
            line._makes_to_order and self._beside("orders", ORDERS)
        ):
            return self._by_period(line)
        found = loads(line)
        if output and check_ending(output) == ".json":
            write_json(output, found.to_dict())
        elif output:
            write_tables(output, found._tables(with_flows=check_ending(output) == ".xlsx"))
        return show(found, line, self.options.json)

    def _by_period(self, line: Line) -> int:
        output, text, self.line = self.options.output, self.options.period, line
        if (orders := self.orders()) is None:
            raise InputError("give --orders, or add a sheet Orders to the file")
        period = text and typed.duration("--period", f"1 {text}" if text.isalpha() else text, line)
        found = loads(line, orders=orders, period=period, **self.state())
        if output and check_ending(output) == ".json":
            write_json(output, found.to_dict())
        elif output:
            table = found._table()
            table |= {"date": list(map(moment_cell, table["date"]))} if found.dates else {}
            write_tables(output, {"loads": table})
        return show(found, line, self.options.json)
