"""The arguments that several subcommands share."""

from __future__ import annotations

import copy
import os
import stat
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ..files.amend import check_target, save_buffers
from ..files.read import Source, checked_path, is_table, read_source, source_of, tables_in
from ..model import checks
from ..model.distributions import TwoMoment
from ..model.errors import InputError
from ..model.line import Line
from ..model.units import SECONDS
from ..tables.options import ANSWERS, ReadOptions
from ..tables.plant import Reading
from . import quantities

_OUTPUTS = ("output", "plot")
_QUESTIONS = {
    "oee": "what an OEE column stands for",
    "failed": "what becomes of the jobs that fail by a yield column",
    "repeats": "what rows of one name are",
    "join": "whether a station that several feed assembles, or merges",
    "split": "whether a station that feeds several sends a piece to each, or its job to a free one",
}


def add_file(parser: ArgumentParser, what: str) -> Any:
    parser.add_argument(
        "file", help=f"CSV, TSV, XLSX or JSON, with a row per {what}; - for standard input"
    )
    group = parser.add_argument_group("reading the file")
    group.add_argument("--sheet", help="of a workbook, by name or number")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="if it is not evident")
    group.add_argument(
        "--ignore", action="append", metavar="COLUMN", help="go on without it; may be repeated"
    )
    return group


def add_line(parser: ArgumentParser) -> None:
    group = add_file(parser, "station")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADING=MEANING",
        help='such as "Takt=mean (s)"; may be repeated',
    )
    group.add_argument(
        "--confirm", action="append", metavar="COLUMN", help="it means what a question proposed"
    )
    group.add_argument("--time-unit", choices=list(SECONDS), help="of times that state none")
    group.add_argument("--scv", type=float, help="of stations that state no variability")
    group.add_argument("--mttr", metavar="TIME", help="of stations that stop and state none")
    group.add_argument("--unit", metavar="NAME", help="what the jobs are called, such as bottles")
    for name, question in _QUESTIONS.items():
        group.add_argument(f"--{name}", choices=ANSWERS[name], help=question)
    group = parser.add_argument_group("the line")
    group.add_argument("--blocking", choices=["after", "before"], help="service (default: after)")
    group.add_argument("--wip-limit", type=int, metavar="JOBS", help="cards or pallets")
    group.add_argument(
        "--arrivals", metavar="RATE", help="such as 70/h, or the time between two: 50s"
    )
    group.add_argument("--arrival-scv", type=float, metavar="SCV", help="default: 1, Poisson")
    group.add_argument("--entry-buffer", type=float, metavar="PLACES", help="default: unlimited")


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise InputError("standard input is closed; give a file")
    return sys.stdin.buffer


def read_from(options: Namespace, path: str | None = None) -> tuple[Source, Reading]:
    """What a file holds. Each is read once, since standard input cannot be read again."""
    path, cache = path or options.file, vars(options).setdefault("files_read", {})
    if path not in cache:
        columns = {}
        for mapping in options.column:
            title, equals, meaning = mapping.rpartition("=")
            if not equals:
                raise checks.refuse("--column", mapping, "HEADING=MEANING, such as 'Takt=mean (s)'")
            columns[title] = meaning.strip()
        told = given(options, "ignore", "confirm", "time_unit", "scv", "decimal", "mttr", "unit")
        told |= given(options, *ANSWERS)
        told["has_side_files"] = bool(given(options, "orders", "options"))
        source = source_of(standard_input() if path == "-" else path)
        cache[path] = (
            source,
            read_source(source, options.sheet, ReadOptions(columns or None, **told)),
        )
    found: tuple[Source, Reading] = cache[path]
    return found


def check_buffers_output(options: Namespace, path: Path) -> None:
    check_target(read_from(options)[0], path)


def save_buffers_to(options: Namespace, line: Line, path: Path) -> None:
    """Writes a copy of the user's file in which only the buffers are those of `line`."""
    save_buffers(*read_from(options), line, path)


def line_from(options: Namespace, path: str | None = None) -> Line:
    line = read_from(options, path)[1].line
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


def with_warnings(line: Line, warnings: Sequence[str]) -> Line:
    """A copy that also warns of what other files left unread."""
    noted = copy.copy(line)
    noted._set(warnings=(*line.warnings, *warnings))
    return noted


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


def check_outputs(options: Namespace) -> None:
    """Before any command runs. Every other argument that names a file or folder is an input."""
    given = vars(options)
    inputs: list[str | int] = []
    for name, value in given.items():
        if name not in (*_OUTPUTS, "command", "title"):
            values = value if isinstance(value, list) else [value]
            inputs += [each for each in values if isinstance(each, str) and each]
    if "-" in inputs:
        inputs.append(0)  # the shell may have opened a file as standard input
    folders = [Path(each) for each in inputs if isinstance(each, str) and os.path.isdir(each)]  # noqa: PTH112
    inputs += [str(table) for folder in folders for table in tables_in(folder)]
    for flag, name in ((flag, given[flag]) for flag in _OUTPUTS if given.get(flag) is not None):
        path = checked_path(name)
        if path.is_dir() or not path.absolute().parent.is_dir():
            raise checks.refuse(f"--{flag}", name, "a file in a folder that exists")
        written = [name, f"{name}.resume"] if options.command == "batch" else [name]
        if any(_is_same(one, other) for one in written for other in inputs):
            raise checks.refuse(f"--{flag}", name, "another file than the inputs")
        if is_table(path) and any(_is_same(str(path.parent), str(each)) for each in folders):
            advice = "a name outside the input folder, where it would be read as a table"
            raise checks.refuse(f"--{flag}", name, advice)


def _is_same(one: str, other: str | int) -> bool:
    try:
        first = Path(one).stat()
        second = os.fstat(other) if isinstance(other, int) else Path(other).stat()
    except (OSError, ValueError):
        return False
    return os.path.samestat(first, second) and not stat.S_ISCHR(first.st_mode)


def output_from(options: Namespace) -> Path | None:
    return None if options.output is None else Path(options.output)


def require_taken(method: str, function: Callable[..., object], options: dict[str, Any]) -> None:
    for name in sorted(options.keys() - (function.__kwdefaults__ or {}).keys()):
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag} means nothing to --method {method}; leave it out")
