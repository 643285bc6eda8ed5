"""Show what changes to a line would bring, each with its error."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.paths import How, Target, changed, target_of
from ..planning.compare import compare
from . import arguments, quantities
from .terminal import progress_bar, show

_WORDS = ("blocking", "failures", "name", "join", "split", "operator", "basis", "crew")


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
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
    parser.add_argument("--jobs", type=int, help="to simulate of each line")
    arguments.add_json(parser)
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    base = arguments.line_from(options)
    variants = {path: arguments.line_from(options, path) for path in options.variants}
    for changes in options.set:
        with checks.located(f"--set {' '.join(changes)}"):
            variants[" ".join(changes)] = changed(base, [_change(base, each) for each in changes])
    if not variants:
        raise InputError("there is nothing to compare; give a second file, or --set")
    settings = arguments.given(options, *arguments.RUN, "jobs")
    with progress_bar() as progress:
        comparison = compare(base, variants, progress=progress, **settings)
    others = {path: variants[path] for path in options.variants}
    return show(comparison, base, options.json, others)


def _change(line: Line, assignment: str) -> tuple[Target, How, Any]:
    """A value with a sign is added to the present one."""
    key, equals, text = assignment.rpartition("=")
    if not equals:
        raise checks.refuse("the change", assignment, "STATION.FIELD=VALUE")
    target = target_of(line, re.sub(r"\.speed$", ".rate", key))
    field, unit = target.field, target.unit
    if field in _WORDS or text == "none":
        return target, "set", None if text == "none" else text
    relative = text.startswith(("+", "-"))
    if text.endswith("%") and (relative or unit == "share"):
        share = quantities.parsed(field, text, ("percent",), "a percentage").value / 100
        if relative and unit == "share":
            raise checks.refuse(field, text, "the new share, without a sign")
        return (target, "scale", 1 + share) if relative else (target, "set", share)
    if unit in ("time", "rate"):
        value = (quantities.duration if unit == "time" else quantities.speed)(field, text, line)
    else:
        value = quantities.parsed(field, text, (), "a number").value
    return target, "add" if relative else "set", value
