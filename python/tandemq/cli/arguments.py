"""The arguments that several subcommands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..files.read import read_line
from ..model import checks
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import Line
from ..model.units import SECONDS
from . import quantities


def add_file(parser: ArgumentParser, what: str) -> Any:
    parser.add_argument("file", help=f"CSV, TSV, XLSX or JSON, with a row per {what}")
    group = parser.add_argument_group("reading the file")
    group.add_argument("--sheet", help="of a workbook, by name or number")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="if it is not evident")
    return group


def add_line(parser: ArgumentParser) -> None:
    group = add_file(parser, "station")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADING=MEANING",
        help='such as "Takt=mean (s)" or "Buffer old=ignore"; may be repeated',
    )
    group.add_argument("--time-unit", choices=list(SECONDS), help="of times that state none")
    group.add_argument("--scv", type=float, help="of stations that state no variability")
    group = parser.add_argument_group("the line")
    group.add_argument("--blocking", choices=["after", "before"], help="service (default: after)")
    group.add_argument("--wip-limit", type=int, metavar="JOBS", help="cards or pallets")
    group.add_argument(
        "--arrivals", metavar="RATE", help="such as 70/h, or the time between two: 50s"
    )
    group.add_argument("--arrival-scv", type=float, metavar="SCV", help="default: 1, Poisson")
    group.add_argument("--entry-buffer", type=float, metavar="PLACES", help="default: unlimited")


def line_from(options: Namespace, path: str | None = None) -> Line:
    columns = {}
    for mapping in options.column:
        title, equals, meaning = mapping.rpartition("=")
        if not equals:
            raise checks.refuse("--column", mapping, "HEADING=MEANING, such as 'Takt=mean (s)'")
        columns[title] = meaning.strip()
    reading = given(options, "sheet", "time_unit", "scv", "decimal")
    line = read_line(path or options.file, columns=columns or None, **reading)
    changes = given(options, "blocking", "wip_limit", "entry_buffer")
    if options.arrivals is not None:
        mean = quantities.gap("--arrivals", options.arrivals, line)
        with checks.located("--arrivals"):
            scv = 1 if options.arrival_scv is None else options.arrival_scv
            changes["arrivals"] = TwoMoment(mean, scv)
    elif options.arrival_scv is not None:
        raise InputError("--arrival-scv is given without --arrivals; give both")
    changed = line.replace(**changes)
    changed._set(reading=line.reading)
    return changed


RUN = ("tolerance", "time_limit", "seed", "threads")


def add_run(parser: ArgumentParser, tolerance: bool = True) -> None:
    group = parser.add_argument_group("the run")
    if tolerance:
        group.add_argument(
            "--tolerance", type=quantities.share, help="relative error to reach, such as 0.005"
        )
    group.add_argument("--time-limit", type=float, metavar="SECONDS")
    group.add_argument("--seed", type=int, help="of the random numbers (default: 1)")
    group.add_argument("--threads", type=int, help="default: 1")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def output_from(options: Namespace) -> Path | None:
    """Checked before the work, so that none is done in vain."""
    if options.output is None:
        return None
    path = Path(options.output)
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise checks.refuse("--output", options.output, "a file in a folder that exists")
    if path.exists() and Path(options.file).exists() and path.samefile(options.file):
        raise checks.refuse("--output", options.output, "another file than the input")
    return path


def require_taken(method: str, function: Callable[..., object], options: dict[str, Any]) -> None:
    for name in sorted(options.keys() - (function.__kwdefaults__ or {}).keys()):
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} means nothing to --method {method}; leave it out")
