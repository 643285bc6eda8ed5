"""Show what changes to a line would bring, each with its error."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.paths import changed
from ..planning.compare import compare
from ..tables.changes import assigned
from . import arguments
from .terminal import progress_bar, show


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    add_variants(parser)
    parser.add_argument("--jobs", type=int, help="to simulate of each line")
    arguments.add_json(parser)
    arguments.add_run(parser)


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


def variants_from(options: Namespace, base: Line) -> dict[str, Line]:
    variants = {path: arguments.line_from(options, path) for path in options.variants}
    for changes in options.set:
        with checks.located(f"--set {' '.join(changes)}"):
            variants[" ".join(changes)] = changed(base, [assigned(base, each) for each in changes])
    return variants


def run(options: Namespace) -> int:
    base = arguments.line_from(options)
    variants = variants_from(options, base)
    if not variants:
        raise InputError("there is nothing to compare; give a second file, or --set")
    settings = arguments.given(options, *arguments.RUN, "jobs")
    with progress_bar() as progress:
        comparison = compare(base, variants, progress=progress, **settings)
    others = {path: variants[path] for path in options.variants}
    return show(comparison, base, options.json, others)
