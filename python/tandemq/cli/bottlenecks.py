"""Rank stations by what a faster cycle, shorter repairs or one more place would gain."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..planning.bottlenecks import bottlenecks
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument("--cycle-cut", type=quantities.share, metavar="SHARE", help="default: 0.05")
    parser.add_argument("--repair-cut", type=quantities.share, metavar="SHARE", help="default: 0.2")
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line = arguments.line_from(options)
    settings = arguments.given(options, *arguments.RUN, "cycle_cut", "repair_cut")
    with progress_bar() as progress:
        found = bottlenecks(line, progress=progress, **settings)
    return show(found, line, options.json)
