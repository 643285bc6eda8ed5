"""The flags that several subcommands share."""

from __future__ import annotations

from argparse import ArgumentParser
from typing import Any

from ..methods.batch import METHODS
from ..model.units import SECONDS
from ..tables.book.orders import FIRST
from ..tables.options import ANSWERS

_QUESTIONS = {
    "oee": "what an OEE column stands for",
    "failed": "what becomes of the jobs that fail by a yield column",
    "repeats": "what rows of one name are",
    "join": "whether a station that several feed assembles, or merges",
    "split": "whether a station that feeds several sends a piece to each, or its job to a free one",
}


def add_file(parser: ArgumentParser, what: str) -> Any:
    parser.add_argument(
        "file", help=f"CSV, TSV, XLSX or JSON, with a row per {what}; - for standard input"
    )
    group = parser.add_argument_group("reading the file")
    group.add_argument("--sheet", help="of a workbook, by name or number")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="if it is not evident")
    add_repeated(group, "--ignore", "COLUMN", "go on without it")
    return group


def add_line(parser: ArgumentParser) -> None:
    group = add_file(parser, "station")
    add_repeated(group, "--column", "HEADING=MEANING", 'such as "Takt=mean (s)"')
    group.add_argument(
        "--confirm", action="append", metavar="COLUMN", help="it means what a question proposed"
    )
    group.add_argument("--time-unit", choices=list(SECONDS), help="of times that state none")
    group.add_argument("--scv", type=float, help="of stations that state no variability")
    group.add_argument("--mttr", metavar="TIME", help="of stations that stop and state none")
    group.add_argument("--unit", metavar="NAME", help="what the jobs are called, such as bottles")
    for name, question in _QUESTIONS.items():
        group.add_argument(f"--{name}", choices=ANSWERS[name], help=question)
    group = parser.add_argument_group("the line")
    group.add_argument("--blocking", choices=["after", "before"], help="service (default: after)")
    group.add_argument("--wip-limit", type=int, metavar="JOBS", help="cards or pallets")
    group.add_argument(
        "--arrivals", metavar="RATE", help="such as 70/h, or the time between two: 50s"
    )
    group.add_argument("--arrival-scv", type=float, metavar="SCV", help="default: 1, Poisson")
    group.add_argument("--entry-buffer", type=float, metavar="PLACES", help="default: unlimited")


def add_run(parser: ArgumentParser, tolerance: bool = True, time_limit: bool = True) -> None:
    group = parser.add_argument_group("the run")
    if tolerance:
        group.add_argument("--tolerance", type=share, help="relative error to reach, such as 0.005")
    if time_limit:
        group.add_argument("--time-limit", type=float, metavar="SECONDS")
    group.add_argument("--seed", type=int, help="of the random numbers (default: 1)")
    group.add_argument("--threads", type=int, help="default: 1")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def add_variants(parser: ArgumentParser) -> None:
    parser.add_argument("variants", nargs="*", metavar="variant", help="files of changed lines")
    parser.add_argument(
        "--set",
        action="append",
        nargs="+",
        default=[],
        metavar="STATION.FIELD=VALUE",
        help="a variant with these changes, such as Weld.mttr=2min Weld.buffer=+3 Saw.mean=-10%% "
        "or wip_limit=20; repeat it for more variants",
    )


def add_changes(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="PATH=VALUE",
        help="change the line first, such as Weld.mttr=2min, Shaft.Turn.setup=-50%% or rule=edd",
    )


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
        help="such as 55/h or 400/shift, of working time; or 'demand'",
    )
    group.add_argument("--margin", type=float, metavar="AMOUNT", help="that one more job earns")
    group.add_argument(
        "--holding-cost", type=float, metavar="AMOUNT", help="of a job in the plant for a year"
    )
    group.add_argument("--hours-per-year", type=float, metavar="HOURS", help="of work")
    group.add_argument(
        "--write-off-years", type=float, metavar="YEARS", help="over which a price is spread (5)"
    )


def add_demand(parser: ArgumentParser) -> None:
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--demand", metavar="RATE", help="such as 400/day or 200/shift")
    goal.add_argument("--takt", metavar="TIME", help="such as 55s")
    parser.add_argument("--shift", metavar="TIME", help="working time of a shift, such as 7.5h")


def add_orders(parser: ArgumentParser, group: Any = None) -> None:
    (group or parser).add_argument(
        "--orders", metavar="FILE", help="with a row per order (default: the sheet Orders)"
    )
    parser.add_argument(
        "--first", choices=FIRST, help="which number of the orders' priorities goes first"
    )
    add_day_first(parser.add_mutually_exclusive_group())


def add_day_first(group: Any) -> None:
    for flag, value, month in (
        ("--day-first", True, "April"),
        ("--month-first", False, "February"),
    ):
        group.add_argument(
            flag, dest="dayfirst", action="store_const", const=value, help=f"02/04 is in {month}"
        )


def add_schedule(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--schedule",
        metavar="FILE",
        help="a shop's plan to replay, with a row per operation (default: the sheet Schedule)",
    )
    parser.add_argument(
        "--not-early",
        dest="early",
        action="store_const",
        const=False,
        help="no operation starts before its planned start",
    )
    parser.add_argument(
        "--background",
        action="store_true",
        default=None,
        help="without a schedule, the shop's usual demand keeps coming beside the orders",
    )


def add_state(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("the present state")
    group.add_argument(
        "--start",
        metavar="WHEN",
        help='"2027-01-04 06:00", now, or a time into the calendar\'s period',
    )
    group.add_argument(
        "--state",
        metavar="FILE",
        help="with a row per machine that is down or set up (default: the sheet Machine state)",
    )
    add_repeated(group, "--down", "STATION", "under repair now, as in Weld, Weld.Jam or Weld=20min")
    add_repeated(
        group, "--setup", "PRODUCT", "that the stations made last, or one of them: Lathe=Steel"
    )
    return group


def add_method(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=list(METHODS), default="auto")
    parser.add_argument(
        "--deterministic", action="store_true", default=None, help="use no random numbers"
    )


def add_repeated(group: Any, flag: str, metavar: str, what: str, **more: Any) -> None:
    group.add_argument(
        flag, action="append", metavar=metavar, help=f"{what}; may be repeated", **more
    )


def share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)
