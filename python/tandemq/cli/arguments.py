"""The arguments that several subcommands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from ..files.read import read_line
from ..model import checks
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import SECONDS, Line


def add_line(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a file with a row per station")
    group = parser.add_argument_group("the line")
    group.add_argument("--time-unit", choices=list(SECONDS), help="of times that state none")
    group.add_argument("--blocking", choices=["after", "before"], help="service (default: after)")
    group.add_argument("--wip-limit", type=int, metavar="JOBS", help="cards or pallets")
    group.add_argument(
        "--arrivals", type=float, metavar="TIME", help="mean time between arrivals, if they limit"
    )
    group.add_argument("--arrival-scv", type=float, metavar="SCV", help="default: 1, Poisson")
    group.add_argument("--entry-buffer", type=float, metavar="PLACES", help="default: unlimited")


def line_from(options: Namespace, path: str | None = None) -> Line:
    line = read_line(path or options.file, time_unit=options.time_unit)
    changes = given(options, "blocking", "wip_limit", "entry_buffer")
    if options.arrivals is not None:
        with checks.located("--arrivals"):
            scv = 1 if options.arrival_scv is None else options.arrival_scv
            changes["arrivals"] = TwoMoment(options.arrivals, scv)
    elif options.arrival_scv is not None:
        raise InputError("--arrival-scv is given without --arrivals; give both")
    return line.replace(**changes) if changes else line


RUN = ("tolerance", "time_limit", "seed", "threads")


def add_run(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the run")
    group.add_argument("--tolerance", type=float, help="relative error to reach, such as 0.005")
    group.add_argument("--time-limit", type=float, metavar="SECONDS")
    group.add_argument("--seed", type=int, help="of the random numbers (default: 1)")
    group.add_argument("--threads", type=int, help="default: 1")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def given(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def require_taken(method: str, function: Callable[..., object], options: dict[str, Any]) -> None:
    for name in options.keys() - (function.__kwdefaults__ or {}).keys():
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} means nothing to --method {method}; leave it out")
