"""Set the size of campaigns against throughput and lead time."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..planning.campaigns import campaigns
from . import arguments, quantities
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument("--sizes", metavar="JOBS", help="of a mean campaign, such as 20,50,100")
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line, settings = arguments.line_from(options), arguments.given(options, *arguments.RUN)
    if options.sizes is not None:
        sizes = quantities.numbers("--sizes", options.sizes)
        settings["sizes"] = sizes if isinstance(sizes, list) else [sizes]
    with progress_bar() as progress:
        found = campaigns(line, progress=progress, **settings)
    return show(found, line, options.json)
