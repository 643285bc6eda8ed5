"""Write a starter sheet to fill in."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..files.template import write_template
from ..model.errors import InputError
from ..text import printable


def add_arguments(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("file", nargs="?", help=".csv, .tsv, .xlsx or .json (default: line.csv)")
    where.add_argument("-o", "--output", metavar="FILE", help="the same")
    parser.add_argument("--force", action="store_true", help="replace a file that exists")


def run(options: Namespace) -> int:
    path = options.file or options.output or "line.csv"
    if Path(path).exists() and not options.force:
        raise InputError(f"{path} exists; give another name, or --force to replace it")
    write_template(path)
    print(printable(f"Wrote {path}. Put in your stations, then run: tandemq evaluate {path}"))
    return 0
