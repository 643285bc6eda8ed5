"""The commands `forecast` and `quote`."""

from __future__ import annotations

from argparse import ArgumentParser
from typing import Any

from ..files.write import check_ending, save
from ..model.errors import InputError
from ..model.line import Line
from ..model.order import Order
from ..planning import forecast_result, quote
from ..planning.forecast import forecast
from ..tables import typed
from . import arguments
from .command import LineCommand
from .terminal import show


class _FromToday(LineCommand):
    has_tolerance = False

    @staticmethod
    def add_state(parser: ArgumentParser) -> None:
        arguments.add_schedule(parser)
        arguments.add_changes(parser)
        state = arguments.add_state(parser)
        state.add_argument(
            "--steady", action="store_true", help="start at a typical moment of the running plant"
        )
        state.add_argument(
            "--contents",
            metavar="JOBS",
            help="now in the buffers: 3,0,2 for each in turn, or Weld=3,Test=2 "
            "by the station after it",
        )
        parser.add_argument("--runs", type=int, help="futures to simulate")
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="save the orders' dates: .csv, .xlsx, .json"
        )

    def settings(self, orders: list[Order] | None) -> dict[str, Any]:
        """Those that both commands pass on."""
        options, settings = self.options, self.given("runs", "steady", "background")
        if options.output:
            check_ending(options.output)
        self.line = self.with_changes(options.set)
        if options.contents is not None and "=" in options.contents:
            pairs = (entry.rpartition("=") for entry in options.contents.split(","))
            settings["contents"] = {n.strip(): typed.numbers("--contents", v) for n, _, v in pairs}
        elif options.contents is not None:
            settings["contents"] = typed.numbers("--contents", options.contents)
        return settings | self.state() | self.schedule(orders)

    def answer(self, found: forecast_result.Forecast | quote.Quote) -> int:
        if self.options.output:  # first, since a reader of the terminal's text may stop early
            save(found, self.options.output)
        return show(found, self.line, self.options.json)


class Forecast(_FromToday):
    """From today's state, forecast which orders will be late or what a shift delivers."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        question = parser.add_mutually_exclusive_group()
        question.add_argument("--jobs", type=int, help="good jobs in the order")
        question.add_argument("--horizon", metavar="TIME", help="length of the shift, such as 7.5h")
        arguments.add_orders(parser, question)
        parser.add_argument("--due", metavar="WHEN", help="a time such as 9h, or a date")
        parser.add_argument("--quota", type=int, metavar="JOBS", help="for the shift")
        _FromToday.add_state(parser)

    def run(self) -> int:
        options, settings, orders = self.options, self.given("jobs", "quota"), None
        settings |= {name: self.when(name) for name in self.given("horizon", "due")}
        if options.jobs is None and options.horizon is None and not (orders := self.orders()):
            flags = "--orders" if self.line.routes else "--jobs, --horizon or --orders"
            raise InputError(f"give {flags}, or add a sheet Orders to the file")
        settings |= self.settings(orders)
        return self.answer(self.call(forecast, self.line, orders=orders, **settings))


class Quote(_FromToday):
    """Find the date that a new order can be promised, and what it costs the others."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        new = parser.add_argument_group("the new order")
        new.add_argument("--product", "--part", metavar="NAME")
        new.add_argument("--quantity", type=int, required=True, metavar="PIECES")
        new.add_argument("--name", help="default: New order")
        new.add_argument("--release", metavar="WHEN", help="default: the start")
        new.add_argument("--due", metavar="WHEN", help="the date that the customer asks for")
        new.add_argument("--rush", action="store_true", help="it gets a priority above all others")
        new.add_argument("--confidence", type=arguments.share, metavar="SHARE", help="default: 0.9")
        arguments.add_orders(parser)
        _FromToday.add_state(parser)

    def run(self) -> int:
        options, orders = self.options, self.orders() or []
        settings = self.given("confidence") | self.settings(orders)
        if options.rush and self.line.routes and "schedule" not in settings:
            self.line, orders = _heeding_priority(self.line, orders)
        others = [own.priority or 0 for own in (*orders, *(self.line.routes or ()))]
        order = Order(
            options.product,
            options.quantity,
            name=options.name,
            release=self.when("release"),
            due=self.when("due"),
            priority=max(others, default=0) + 1 if options.rush else None,
        )
        return self.answer(self.call(quote.quote, self.line, orders, order, **settings))


def _heeding_priority(shop: Line, orders: list[Order]) -> tuple[Line, list[Order]]:
    """Unless a rule has the priority, it goes first, and all present work keeps its turn."""
    if any("priority" in (own.rule or shop.rule or ()) for own in shop):
        return shop, orders
    heeding = shop.replace(
        stations=[own.replace(rule=("priority", *(own.rule or shop.rule or ()))) for own in shop],
        routes=[route.replace(priority=0) for route in shop.routes or ()],
    )
    heeding._set(reading=shop.reading)
    return heeding, [order.replace(priority=None) for order in orders]
