"""Keeps a command from writing over its own inputs."""

from __future__ import annotations

import os
import stat
from argparse import Namespace
from pathlib import Path

from ..files.read import checked_path, is_table, tables_in
from ..model import checks

_OUTPUTS = ("output", "plot")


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
