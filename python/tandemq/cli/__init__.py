"""The `tandemq` command. Each subcommand is a subclass of `Command`."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..model.errors import InputError, MissingExtraError, TandemqError
from ..text import printable
from .batch import Batch
from .evaluate import Evaluate
from .forecast import Forecast, Quote
from .loads import Loads
from .logs import Fit, Validate
from .outputs import check_outputs
from .planning import Bottlenecks, Buffers, Campaigns, Compare, Gradient, Invest
from .report import Report
from .serve import Serve
from .template import Template

_PLANNING = (Bottlenecks, Buffers, Compare, Invest, Forecast, Quote, Campaigns, Gradient)
_COMMANDS = (Evaluate, Loads, *_PLANNING, Report, Fit, Validate, Template, Batch, Serve)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, or 2 after bad input, or 1 if the answer falls short of what was asked."""
    parser = _Parser(prog="tandemq", description="Analyse a production line.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=sys.modules["tandemq"].__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for kind in _COMMANDS:
        command = commands.add_parser(
            kind.__name__.lower(), help=kind.__doc__, description=kind.__doc__, allow_abbrev=False
        )
        command.set_defaults(kind_of_command=kind)
        kind.add_arguments(command)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller, who wants only files or the status
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal lacks
    try:
        options = parser.parse_args(arguments)
        check_outputs(options)
        status: int = options.kind_of_command(options).run()
        sys.stdout.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        print(f"tandemq: {printable(str(error))}", file=sys.stderr)
        return 2
    except TandemqError as error:
        print(f"tandemq: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError | MissingExtraError) else 1
    except KeyboardInterrupt:
        return 130
    return status
