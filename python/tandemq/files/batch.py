"""From a table of lines to a CSV of results, in bounded memory."""

from __future__ import annotations

import codecs
import csv
import hashlib
import io
import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import text
from ..methods.batch import Allowance, check_options, designs_per_piece, evaluate_piece
from ..methods.parallel import map_in_order
from ..methods.watch import Watch
from ..model import checks
from ..model.batch import LineArrays
from ..model.batch_parts import NAMED
from ..model.batch_result import BatchResult, blank_batch, store_batch, store_error
from ..model.document import line_document
from ..model.errors import ConvergenceError, InputError
from ..model.line import Line
from ..model.result import SHARES
from ..tables.cells import as_text
from .batch_rows import Piece
from .change_table import ChangeTable, ReadChange
from .delimited import blocks_of
from .journal import journal
from .line_table import LineTable

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Each takes a fraction of a second, which is all that an interruption loses.
_LINES_PER_PIECE = {"decomposition": 1024}
_LINES_PER_SLOW_PIECE = 64


def run_batch(
    source: Path,
    target: Path,
    method: str,
    options: dict[str, Any],
    *,
    variants_of: tuple[Line, ReadChange] | None = None,
    by_station: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    overwrite: bool = False,
    threads: int = 1,
    executor: Executor | None = None,
    watch: Watch,
) -> tuple[Counter[str], int]:
    """Returns the rows by status, and how many of them an earlier run had written.

    With `variants_of`, the rows are changes to that line, which that function reads.
    """
    base = variants_of[0] if variants_of else None
    check_options(method, options)
    threads = checks.THREADS.integer("threads", threads)
    if not source.is_file():
        raise InputError(f"{source} is no file; give a table with a row per line")
    if target.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".json", ".tsv"):
        raise InputError(
            f"{target} would hold CSV, since a batch grows by rows; give a name in .csv"
        )
    try:
        file = source.open("rb")
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}") from None
    with file:
        plant = [line_document(base)] if base else []
        settings = json.dumps(
            [method, options, by_station, sheet, decimal, *ignore, *plant], sort_keys=True
        )
        digest, lines = hashlib.sha256(settings.encode()), 0
        for block in blocks_of(file):
            digest.update(block)
            lines += block.count(b"\n")
        with checks.located(str(source)):
            kind = partial(ChangeTable, *variants_of) if variants_of else LineTable
            table = kind(file, sheet, decimal, ignore)
        links = None if base is None else len(base.buffer)
        parts = _part_titles(base) if base else []
        header = _csv(
            [list(_columns(blank_batch(0, 0, links), 0, [], table.labels, by_station, parts))], True
        )
        if not table.is_ascii:  # without the mark Excel garbles it
            header = codecs.BOM_UTF8 + header
        with journal(target, digest.hexdigest(), header, overwrite) as out:
            earlier = out.statuses.total()
            size = _LINES_PER_PIECE.get(method, _LINES_PER_SLOW_PIECE)
            pieces = table.pieces(earlier, designs_per_piece(lines, threads) if base else size)
            work = partial(_results, method, options, table.labels, by_station, links, parts)
            deadline = time.time() + watch.remaining()
            allowed = (
                (
                    piece,
                    Allowance(
                        deadline, max(lines - 1 - piece.first - len(piece.labels), 0) / threads
                    ),
                )
                for piece in pieces
            )

            def report() -> None:
                done = out.statuses.total()
                watch.report(f"{done:,} lines", done / max(lines - 1, 1))

            for rows, statuses in map_in_order(work, allowed, threads, executor, report):
                if watch.expired() and statuses["failed"] and out.statuses.total() > earlier:
                    raise ConvergenceError("the time limit has ended; run again to resume")
                out.append(rows, statuses)
                report()
            return out.statuses, earlier


def _part_titles(line: Line) -> list[str]:
    """The columns of its products or routes, and of its crews."""
    names = {"routes" if line.routes else "products": line.products, "crews": tuple(line.crews)}
    return [
        f"{name}.{figure.name}"
        for kind, own in names.items()
        for name in own
        for figure in fields(NAMED[kind])[1:]
    ]


def _results(
    method: str,
    options: dict[str, Any],
    titles: list[str],
    by_station: bool,
    links: int | None,
    parts: list[str],
    work: tuple[Piece, Allowance],
) -> tuple[bytes, Counter[str]]:
    piece, allowed = work
    groups = [(places, lines) for places, lines in piece.groups if places]
    widths = (g.stations if isinstance(g, LineArrays) else len(g[0]) for _, g in groups)
    out = blank_batch(len(piece.labels), max(widths, default=0), links)
    left = sum(len(places) for places, _ in groups)
    for places, lines in groups:
        left -= len(places)
        own = allowed._replace(later=allowed.later + left)
        store_batch(out, np.array(places), evaluate_piece(method, options, lines, own))
    for place, error in piece.errors.items():
        store_error(out, place, error)
    columns = _columns(out, piece.first, piece.labels, titles, by_station, parts)
    return _csv(zip(*columns.values(), strict=True)), Counter(out.status.tolist())


def _columns(
    batch: BatchResult,
    first: int,
    labels: list[list[str]],
    titles: list[str],
    by_station: bool,
    parts: list[str],
) -> dict[str, Any]:
    figures = batch._columns(by_station=False)
    del figures["time_unit"]
    of_parts = batch._part_columns()
    figures |= {title: of_parts.get(title, [""] * len(batch)) for title in parts}
    columns = {"row": range(first + 1, first + 1 + len(batch)), "status": figures.pop("status")}
    for name, values in figures.items():
        if name in ("message", "warnings"):
            figures[name] = [value and _cell(value) for value in values]
        elif name != "method":
            figures[name] = ["" if value != value else value for value in values]
    for name in (*SHARES, *batch._further_shares, "buffer_level") if by_station else ():
        rows = getattr(batch, name).tolist()
        figures[name] = [" ".join([f"{v:.6g}" for v in row if v == v]) for row in rows]
    for position, title in enumerate(titles):
        if f"{title}_" in columns:
            title += f"_{position + 1}"
        while title in columns or title in figures:
            title += "_"
        columns[title] = [_cell(row[position]) for row in labels]
    return columns | figures


def _cell(value: str) -> str:
    return as_text(value if value.isprintable() else text.printable(value))


def _csv(rows: Any, header: bool = False) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [list(map(_cell, row)) for row in rows] if header else rows
    )
    return buffer.getvalue().encode()
