"""Write one page for a plant manager: the answer, the losses and what to improve."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..files.write import write_atomically
from ..model import checks
from ..report import build_report
from ..text import printable
from . import arguments
from .terminal import headline, progress_bar, show_reading


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_line(parser)
    parser.add_argument("-o", "--output", default="report.html", help="default: report.html")
    parser.add_argument("--title", help="default: the file's name")
    arguments.add_run(parser)


def run(options: Namespace) -> int:
    line = arguments.line_from(options)
    arguments.output_from(options)
    if Path(options.output).suffix.lower() not in (".html", ".htm", ""):
        raise checks.refuse(
            "--output", options.output, "a name in .html; a browser prints it to PDF"
        )
    title = options.title or Path(options.file).stem
    with progress_bar() as progress:
        page, result = build_report(
            line, title, progress, **arguments.given(options, *arguments.RUN)
        )
    write_atomically(options.output, page.encode())
    print(f"{headline(result, line)}\n\nWrote {printable(options.output)}")
    show_reading(line)
    return 0
