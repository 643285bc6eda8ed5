"""Check a line against the plant's logs. The status is 1 unless they agree."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace

from ..files.read import read_line
from ..model.units import SECONDS
from . import arguments, log_options, quantities
from .terminal import progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("line", help="CSV, TSV, XLSX or JSON, with a row per station")
    parser.add_argument("file", help=log_options.SCANS_HELP)
    parser.add_argument(
        "--tolerance", type=quantities.share, help="a difference that never counts (default: 0.01)"
    )
    parser.add_argument("--time-unit", choices=list(SECONDS), help="of the line's bare times")
    parser.add_argument("--scv", type=float, help="of stations that state no variability")
    log_options.add_logs(parser)


def run(options: Namespace) -> int:
    from ..logs.validation import validate  # slow to import

    line = read_line(options.line, **arguments.given(options, "time_unit", "scv"))
    settings = log_options.settings_from(options)
    with progress_bar() as progress:
        found = validate(line, options.file, progress=progress, **settings)
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if options.json else found)
    return 0 if found.agrees else 1
