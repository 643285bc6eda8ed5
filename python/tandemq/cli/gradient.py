"""Give the derivative of the throughput by every cycle time, stop, changeover and scrap rate."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..planning.gradient import KINDS, gradient
from . import arguments
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument(
        "--by", action="append", choices=KINDS, help="may be repeated (default: all)"
    )
    parser.add_argument("--jobs", type=int, help="to simulate in each run")
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line, settings = (
        arguments.line_from(options),
        arguments.given(options, *arguments.RUN, "by", "jobs"),
    )
    with progress_bar() as progress:
        found = gradient(line, progress=progress, **settings)
    return show(found, line, options.json)
