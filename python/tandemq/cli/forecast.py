"""From today's state, forecast when orders are done or what a shift delivers."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from datetime import datetime
from typing import Any

from ..files.decisions import has_sheet, read_orders
from ..model.errors import InputError
from ..model.line import Line
from ..model.order import When
from ..planning.forecast import forecast
from ..tables.orders import ORDERS
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    question = parser.add_mutually_exclusive_group()
    question.add_argument("--jobs", type=int, help="good jobs in the order")
    question.add_argument("--horizon", metavar="TIME", help="length of the shift, such as 7.5h")
    question.add_argument(
        "--orders", metavar="FILE", help="with a row per order (default: the sheet Orders)"
    )
    parser.add_argument("--due", metavar="WHEN", help="a time such as 9h, or a date")
    parser.add_argument("--quota", type=int, metavar="JOBS", help="for the shift")
    state = parser.add_argument_group("the present state")
    state.add_argument(
        "--start",
        metavar="WHEN",
        help='"2027-01-04 06:00", now, or a time into the calendar\'s period',
    )
    state.add_argument(
        "--steady", action="store_true", help="start at a typical moment of the running plant"
    )
    state.add_argument(
        "--contents",
        metavar="JOBS",
        help="now in the buffers: 3,0,2 for each in turn, or Weld=3,Test=2 by the station after it",
    )
    state.add_argument(
        "--down",
        action="append",
        metavar="STATION",
        help="under repair now, as in Weld, Weld.Jam or Weld=20min; may be repeated",
    )
    state.add_argument("--setup", metavar="PRODUCT", help="that the stations made last")
    parser.add_argument("--runs", type=int, help="futures to simulate")
    arguments.add_json(parser)
    arguments.add_run(parser, tolerance=False)


def run(options: Namespace) -> int:
    line = arguments.line_from(options)
    settings = arguments.given(options, *arguments.RUN, "jobs", "quota", "runs", "steady", "setup")
    for name, text in arguments.given(options, "horizon", "due", "start").items():
        settings[name] = when(f"--{name}", text, line)
    if options.jobs is None and options.horizon is None:
        source = options.orders or arguments.read_from(options)[0]
        if not options.orders and not has_sheet(source, ORDERS):
            raise InputError(
                "give --jobs, --horizon or --orders, or add a sheet Orders to the file"
            )
        settings["orders"] = read_orders(
            source, line, decimal=options.decimal, ignore=options.ignore
        )
    if options.contents is not None and "=" in options.contents:
        pairs = (entry.rpartition("=") for entry in options.contents.split(","))
        settings["contents"] = {n.strip(): quantities.numbers("--contents", v) for n, _, v in pairs}
    elif options.contents is not None:
        settings["contents"] = quantities.numbers("--contents", options.contents)
    with progress_bar() as progress:
        found = forecast(line, down=_down(options.down or [], line), progress=progress, **settings)
    return show(found, line, options.json)


def when(flag: str, text: str, line: Line) -> When:
    if text == "now":
        return datetime.now().astimezone().replace(microsecond=0)
    return text if re.match(r"\d{4}-\d\d-", text) else quantities.duration(flag, text, line)


def _down(entries: list[str], line: Line) -> list[Any]:
    def entry(text: str) -> Any:
        name, timed, left = text.rpartition("=")
        is_timed = timed and text not in line.names
        return (name, quantities.duration("--down", left, line)) if is_timed else text

    return list(map(entry, entries))
