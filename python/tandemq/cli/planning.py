"""The commands of the planning calls."""

from __future__ import annotations

import math
from argparse import ArgumentParser

from ..files.amend import check_target, save_buffers
from ..files.write import check_holds, save
from ..model.errors import InputError
from ..planning.bottlenecks import bottlenecks
from ..planning.buffers import allocate_buffers, lengths_of, present_length, present_places
from ..planning.campaigns import campaigns
from ..planning.compare import compare
from ..planning.gradient import KINDS, gradient
from ..planning.investment import invest
from ..planning.objective import OBJECTIVES
from ..report.shop.study import TIME_LIMIT
from ..tables import typed
from . import arguments
from .command import LineCommand
from .terminal import show


def _add_objective(parser: ArgumentParser, *more: str) -> None:
    parser.add_argument(
        "--objective",
        choices=(*OBJECTIVES, *more),
        help="default: sojourn, the lead time, for a shop with arrivals; else throughput",
    )


class Bottlenecks(LineCommand):
    """Rank every single change, from a faster cycle to one more pallet, by what it would gain."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        _add_objective(parser)
        parser.add_argument(
            "--cycle-cut", type=arguments.share, metavar="SHARE", help="default: 0.05"
        )
        parser.add_argument(
            "--repair-cut", type=arguments.share, metavar="SHARE", help="default: 0.2"
        )
        for name in ("changeover", "scrap"):
            parser.add_argument(
                f"--{name}-cut", type=arguments.share, metavar="SHARE", help="default: 0.2"
            )
        parser.add_argument(
            "--buffer-step", type=int, metavar="PLACES", help="default: one that suits the line"
        )

    def run(self) -> int:
        sizes = self.given("cycle_cut", "repair_cut", "changeover_cut", "scrap_cut", "buffer_step")
        if self.line.routes and not self.given("time_limit", "tolerance"):
            self.options.time_limit = TIME_LIMIT
        return show(
            self.call(bottlenecks, self.line, **sizes, **self.given("objective")),
            self.line,
            self.options.json,
        )


class Buffers(LineCommand):
    """Find the best buffers for some space or budget, or the cheapest that reach a target."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        goal = parser.add_mutually_exclusive_group()
        goal.add_argument(
            "--total", type=float, metavar="PLACES", help="default: the present places"
        )
        goal.add_argument("--budget", type=float, metavar="COST")
        goal.add_argument(
            "--target",
            "--target-throughput",
            metavar="RATE",
            help="such as 55/h or 400/shift, of working time as rates are printed",
        )
        each = "one number, or one per buffer with commas between"
        parser.add_argument("--minimum", metavar="PLACES", help=f"{each}, or 'present'")
        parser.add_argument("--maximum", metavar="PLACES", help="likewise")
        parser.add_argument("--cost", help=f"of a place: {each}")
        parser.add_argument(
            "--by",
            choices=("places", "length"),
            help="with length, the total, the limits and the cost are in metres of conveyor",
        )
        parser.add_argument("--max-sojourn", metavar="TIME", help="a cap on the lead time: 20min")
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="a copy of the file with the new buffers"
        )

    def run(self) -> int:
        options, line, settings = self.options, self.line, self.given("total", "budget", "by")
        by_length = options.by == "length"
        if line.routes:
            raise InputError("buffers cannot model routes; compare shops with other buffers")
        if options.output:
            check_target(self.source, line, options.output)
        for name, text in self.given("minimum", "maximum", "cost").items():
            present = text == "present" and name != "cost"
            now = lengths_of(line) if by_length else line.buffer
            settings[name] = now if present else typed.numbers(f"--{name}", text)
        if options.max_sojourn is not None:
            settings["max_sojourn"] = typed.duration("--max-sojourn", options.max_sojourn, line)
        if options.target is not None:
            settings["target_throughput"] = typed.throughput("--target", options.target, line)
        elif options.budget is None and options.total is None and by_length:
            settings["total"] = present_length(line)
        elif options.budget is None and options.total is None:
            settings["total"] = present_places(line, settings.get("maximum"))
            if settings["total"] == math.inf:
                raise InputError(
                    "a present buffer is unlimited; give --total, --budget or --target"
                )
        plan = self.call(allocate_buffers, line, **settings)
        if options.output:  # first, since a reader of the terminal's text may stop early
            save_buffers(self.source, self.reading, plan.line, options.output)
        return show(plan, line, options.json)


class Compare(LineCommand):
    """Show what changes to a line would bring, each with its error."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        arguments.add_variants(parser)
        parser.add_argument("--jobs", type=int, help="to simulate of each line")

    def run(self) -> int:
        if not (variants := self.variants()):
            raise InputError("there is nothing to compare; give a second file, or --set")
        comparison = self.call(compare, self.line, variants, **self.given("jobs"))
        others = {path: variants[path] for path in self.options.variants}
        return show(comparison, self.line, self.options.json, others)


class Invest(LineCommand):
    """Find what to buy: the best options for a budget, or the cheapest that reach a target."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        _add_objective(parser, "profit")
        arguments.add_terms(parser)
        parser.add_argument("-o", "--output", metavar="FILE", help="save the line with the plan")

    def run(self) -> int:
        if output := self.options.output:
            check_holds(output, self.line)
        if (choices := self.investments()) is None:
            raise InputError("give --options, or add a sheet Options to the file")
        plan = self.call(invest, self.line, choices, **self.terms(), **self.given("objective"))
        if output:  # first, since a reader of the terminal's text may stop early
            save(plan.line, output)
        return show(plan, self.line, self.options.json)


class Campaigns(LineCommand):
    """Set the size of campaigns against throughput and lead time."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        parser.add_argument("--sizes", metavar="JOBS", help="of a mean campaign, such as 20,50,100")

    def run(self) -> int:
        settings = self.given("sizes")
        if settings:
            sizes = typed.numbers("--sizes", settings["sizes"])
            settings["sizes"] = sizes if isinstance(sizes, list) else [sizes]
        return show(self.call(campaigns, self.line, **settings), self.line, self.options.json)


class Gradient(LineCommand):
    """Derive the throughput or lead time by every cycle time, stop, changeover and scrap rate."""

    @staticmethod
    def add_own(parser: ArgumentParser) -> None:
        _add_objective(parser)
        parser.add_argument(
            "--by", action="append", choices=KINDS, help="may be repeated (default: all)"
        )
        parser.add_argument("--jobs", type=int, help="to simulate in each run")

    def run(self) -> int:
        found = self.call(gradient, self.line, **self.given("objective", "by", "jobs"))
        return show(found, self.line, self.options.json)
