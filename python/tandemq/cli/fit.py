"""Build a line from the plant's logs of parts and stops."""

from __future__ import annotations

import io
import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.read import read_line
from ..files.write import check_ending, save, write_atomically
from ..model import checks
from ..model.errors import InputError
from ..model.extras import extra
from . import log_options, quantities
from .terminal import progress_bar

if TYPE_CHECKING:
    from ..logs.fitted import Fitted, StopLog

_PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", help=f"{log_options.SCANS_HELP}; without it the stops are only counted"
    )
    parser.add_argument(
        "--like", metavar="FILE", help="a line that gives what the logs do not show"
    )
    parser.add_argument("--buffer", metavar="PLACES", help="of a series, such as 2,0,4")
    parser.add_argument(
        "--tolerance", type=quantities.share, help="of the model's output against the log's (0.03)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="save the line: .xlsx, .json, .csv")
    parser.add_argument(
        "--plot", metavar="FILE", help=f"draw the data against the fits: {', '.join(_PICTURES)}"
    )
    log_options.add_logs(parser)


def run(options: Namespace) -> int:
    from ..logs.fitting import fit, read_stops  # slow to import

    if options.file is None:
        for flag in ("like", "buffer", "output", "plot", "end", "gaps", "tolerance", "sheet"):
            if getattr(options, flag) is not None:
                raise InputError(f"--{flag} needs a log of parts; give its file too")
        if options.stops is None:
            raise InputError("there is no log; give a file of scans, or one of stops with --stops")
        reading = log_options.reading_from(options)
        _show(read_stops(options.stops, sheet=options.stops_sheet, **reading), options)
        return 0
    settings = log_options.settings_from(options)
    output, picture = (name and Path(name) for name in (options.output, options.plot))
    if output:
        check_ending(output)
    if picture:
        checks.choice(f"the ending of {picture}", picture.suffix.lower(), _PICTURES)
        extra("matplotlib", "--plot")
    if options.like is not None:
        settings["like"] = read_line(options.like)
    if options.buffer is not None:
        settings["buffer"] = quantities.numbers("--buffer", options.buffer)
    with progress_bar() as progress:
        fitted = fit(options.file, progress=progress, **settings)
    _show(fitted, options)
    if output:
        save(fitted.line, output)
    if picture:
        write_atomically(picture, _picture(fitted, picture.suffix[1:].lower()))
    return 0


def _show(answer: Fitted | StopLog, options: Namespace) -> None:
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if options.json else answer)


def _picture(fitted: Fitted, kind: str) -> bytes:
    from ..logs.charts import draw_fits

    figure, file = extra("matplotlib.figure", "--plot").Figure(), io.BytesIO()
    draw_fits(fitted, figure).savefig(file, format=kind)
    return file.getvalue()
