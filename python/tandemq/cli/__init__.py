"""The `tandemq` command."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..files.read import read_line
from ..methods.batch import METHODS
from ..model.errors import InputError, TandemqError
from ..model.line import SECONDS
from ..model.text import printable


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, or 2 after bad input, or 1 if there is no answer that can be trusted."""
    parser = _Parser(prog="tandemq", description="Analyse a production line.")
    commands = parser.add_subparsers(dest="command", required=True)
    evaluate = commands.add_parser("evaluate", help="throughput, sojourn time and WIP of a line")
    evaluate.add_argument("file", help="a CSV file with a row per station")
    evaluate.add_argument("--method", choices=list(METHODS), default="decomposition")
    evaluate.add_argument("--time-unit", choices=list(SECONDS), help="the unit of the file's times")
    evaluate.add_argument("--json", action="store_true", help="print the result as JSON")
    try:
        options = parser.parse_args(arguments)
        result = METHODS[options.method](read_line(options.file, time_unit=options.time_unit))
    except TandemqError as error:
        print(f"tandemq: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    print(json.dumps(result.to_dict(), indent=2) if options.json else result)
    return 0 if result.converged else 1
