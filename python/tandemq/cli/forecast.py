"""From today's state, forecast when an order is done or what a shift delivers."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..planning.forecast import forecast
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    question = parser.add_mutually_exclusive_group(required=True)
    question.add_argument("--jobs", type=int, help="good jobs in the order")
    question.add_argument("--horizon", metavar="TIME", help="length of the shift, such as 7.5h")
    parser.add_argument("--due", metavar="TIME", help="operating time left for the order")
    parser.add_argument("--quota", type=int, metavar="JOBS", help="for the shift")
    parser.add_argument(
        "--contents",
        metavar="JOBS",
        help="now in the buffers: 3,0,2 for each in turn, or Weld=3,Test=2 by the station after it",
    )
    parser.add_argument(
        "--down", action="append", metavar="STATION", help="under repair now; may be repeated"
    )
    parser.add_argument("--runs", type=int, help="futures to simulate")
    arguments.add_json(parser)
    arguments.add_run(parser, tolerance=False)


def run(options: Namespace) -> int:
    line = arguments.line_from(options)
    settings = arguments.given(options, *arguments.RUN, "jobs", "quota", "down", "runs")
    for name, text in arguments.given(options, "horizon", "due").items():
        settings[name] = quantities.duration(f"--{name}", text, line)
    if options.contents is not None and "=" in options.contents:
        pairs = (entry.rpartition("=") for entry in options.contents.split(","))
        settings["contents"] = {n.strip(): quantities.numbers("--contents", v) for n, _, v in pairs}
    elif options.contents is not None:
        settings["contents"] = quantities.numbers("--contents", options.contents)
    with progress_bar() as progress:
        found = forecast(line, progress=progress, **settings)
    return show(found, line, options.json)
