"""Rank every single change, from a faster cycle to one more pallet, by what it would gain."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..planning.bottlenecks import bottlenecks
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument("--cycle-cut", type=quantities.share, metavar="SHARE", help="default: 0.05")
    parser.add_argument("--repair-cut", type=quantities.share, metavar="SHARE", help="default: 0.2")
    for name in ("changeover", "scrap"):
        parser.add_argument(
            f"--{name}-cut", type=quantities.share, metavar="SHARE", help="default: 0.2"
        )
    parser.add_argument(
        "--buffer-step", type=int, metavar="PLACES", help="default: one that suits the line"
    )
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line = arguments.line_from(options)
    sizes = ("cycle_cut", "repair_cut", "changeover_cut", "scrap_cut", "buffer_step")
    settings = arguments.given(options, *arguments.RUN, *sizes)
    with progress_bar() as progress:
        found = bottlenecks(line, progress=progress, **settings)
    return show(found, line, options.json)
