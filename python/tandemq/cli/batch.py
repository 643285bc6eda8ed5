"""The command `batch`."""

from __future__ import annotations

import csv
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..files.batch import run_batch
from ..files.delimited import LONGEST_ROW
from ..files.read import read_line
from ..methods.watch import Watch
from ..model import checks
from ..model.errors import InputError, TandemqError
from ..model.extras import extra
from ..tables.changes import change
from ..text import printable
from . import arguments
from .command import Command, standard_input
from .terminal import progress_bar, show_warnings

_SECONDS_TO_CONNECT = 10


class Batch(Command):
    """Evaluate a table with a row per line, or per variant of a plant. Run it again to resume."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        arguments.add_file(parser, "line")
        parser.add_argument(
            "-o", "--output", required=True, metavar="FILE", help="CSV of the results"
        )
        parser.add_argument(
            "--line",
            metavar="FILE",
            help="the plant that each row changes; headings are then fields such as Weld.mttr",
        )
        arguments.add_method(parser)
        parser.add_argument(
            "--by-station", action="store_true", help="add shares and buffer levels"
        )
        parser.add_argument("--force", action="store_true", help="start anew, replacing the output")
        parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
        arguments.add_run(parser)

    def run(self) -> int:
        options = self.options
        settings = self.method_settings("tolerance", "seed", "deterministic")
        base = None if options.line is None else read_line(options.line)
        show_warnings(base.warnings if base else ())
        csv.field_size_limit(LONGEST_ROW)  # one cell may list 10,000 stations
        with (
            _file(options.file) as file,
            _cluster(options.scheduler) as where,
            progress_bar() as progress,
        ):
            statuses, earlier = run_batch(
                file,
                Path(options.output),
                options.method,
                settings,
                **self.given("by_station", "sheet", "decimal", "ignore", "threads") | where,
                variants_of=(base, change) if base else None,
                overwrite=options.force,
                watch=Watch(options.time_limit, progress),
            )
        counts = "".join(f", {count:,} {status}" for status, count in statuses.most_common())
        resumed = f" ({earlier:,} from an earlier run)" * bool(earlier)
        print(printable(f"{options.output}: {statuses.total():,} lines{counts}{resumed}"))
        return 0


@contextmanager
def _file(name: str) -> Iterator[Path]:
    """Standard input is copied, since a batch reads its file twice."""
    if name != "-":
        yield Path(name)
        return
    import shutil  # slow to import, as is tempfile
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "standard input")).open("wb") as copy:
            shutil.copyfileobj(standard_input(), copy)
        yield path


@contextmanager
def _cluster(address: str | None) -> Iterator[dict[str, Any]]:
    if address is None:
        yield {}
        return
    distributed = extra("distributed", "--scheduler")
    with ExitStack() as stack:
        try:
            client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            stack.enter_context(client)
            client.wait_for_workers(1, timeout=6 * _SECONDS_TO_CONNECT)
        except Exception as error:  # Dask's error classes differ between its releases
            raise InputError(
                f"--scheduler is {checks.shown(address)}; give the address of a Dask scheduler "
                f"that has workers ({error})"
            ) from None
        threads = min(sum(client.nthreads().values()), int(checks.THREADS.high))
        try:
            yield {"executor": client.get_executor(pure=False), "threads": max(threads, 1)}
        except TandemqError:
            raise
        except Exception as error:  # whatever befell the cluster, the rows so far are kept
            raise TandemqError(f"the cluster failed ({error!r}); run again to resume") from error
