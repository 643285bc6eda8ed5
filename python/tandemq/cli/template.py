"""The command `template`."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from ..files.template import TEMPLATES, usual_name, write_template
from ..model.errors import InputError
from ..text import printable
from .command import Command


class Template(Command):
    """Write a starter sheet to fill in."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        where = parser.add_mutually_exclusive_group()
        where.add_argument(
            "file", nargs="?", help=".csv, .tsv, .xlsx or .json (default: line.csv, or KIND.xlsx)"
        )
        where.add_argument("-o", "--output", metavar="FILE", help="the same")
        parser.add_argument("--kind", choices=list(TEMPLATES), default="series", help="of plant")
        parser.add_argument("--force", action="store_true", help="replace a file that exists")

    def run(self) -> int:
        options = self.options
        path = options.file or options.output or usual_name(options.kind)
        if Path(path).exists() and not options.force:
            raise InputError(f"{path} exists; give another name, or --force to replace it")
        write_template(path, options.kind)
        print(printable(f"Wrote {path}. Put in your stations, then run: tandemq evaluate {path}"))
        return 0
