"""The sheets beside a plant: its orders, schedule and state, and what could be bought."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.option import Option
from ..model.order import Order
from ..planning.question import book_of
from ..planning.schedule import Schedule
from ..tables.book.orders import FIRST, orders_of
from ..tables.book.schedule import schedule_of
from ..tables.book.state import State, state_of
from ..tables.cells import is_blank
from ..tables.grid import HEADER_ROWS, Grid
from ..tables.investments import OPTIONS, options_of
from ..tables.layout import find_layout
from ..tables.options import ReadOptions
from ..tables.output import goal_of
from ..tables.sheets import ORDERS, SCHEDULE, STATE, Names, Sheet
from ..tables.shop.headings import ShopNames
from ..tables.values import Table
from .read import FilePath, Source, grid_among, read_grid, source_of

Ignored = Iterable[str] | str | None


def read_orders(
    path: Any,
    line: Line,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    ignore: Ignored = None,
    first: str | None = None,
    dayfirst: bool | None = None,
) -> list[Order]:
    """The orders of a workbook's sheet Orders, a folder's Orders.csv, a file or a frame.

    Times are converted to the unit of `line`. Orders that are finished are left out.

    Args:
        columns, decimal, ignore: as in `Line.from_table`.
        first: whether the "lowest" or the "highest" number of a column Priority goes first.
        dayfirst: whether 02/04/2027 is in April, where no other date shows that.
    """
    checks.choice("first", first, (*FIRST, None))
    checks.choice("dayfirst", dayfirst, (True, False, None))
    with _opened(path, ORDERS, line, columns, decimal, ignore) as (grid, options):
        return orders_of(grid, line, options, first, dayfirst)


def read_schedule(
    path: Any,
    line: Line,
    orders: Iterable[Order],
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    ignore: Ignored = None,
    dayfirst: bool | None = None,
) -> Schedule:
    """The plan for these orders from a sheet Schedule, a file or a frame, as `forecast` takes it.

    The keywords are those of `read_orders`.
    """
    checks.choice("dayfirst", dayfirst, (True, False, None))
    book = book_of(orders)
    with _opened(path, SCHEDULE, line, columns, decimal, ignore) as (grid, options):
        return Schedule.of_table(*schedule_of(grid, line, book, options, dayfirst), line, book)


def read_state(
    path: Any,
    line: Line,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    ignore: Ignored = None,
) -> State:
    """The `down` and `setup` of `forecast`, from a sheet Machine state, a file or a frame.

    The keywords are those of `read_orders`.
    """
    with _opened(path, STATE, line, columns, decimal, ignore) as (grid, options):
        return state_of(grid, line, options)


def read_options(
    path: FilePath | Source, line: Line, *, decimal: str | None = None, ignore: Ignored = None
) -> list[Option]:
    """The options of a workbook's sheet Options, a folder's Options.csv, or a file of their own.

    Their changes are checked against `line`, and times are converted to its unit.
    """
    with _opened(path, OPTIONS, line, None, decimal, ignore) as (grid, options):
        layout = find_layout(grid, Names(options, OPTIONS))
        return options_of(Table(layout, OPTIONS, options, line.time_unit), line)


def has_sheet(source: Source, kind: Sheet) -> bool:
    """Whether the plant's own workbook or folder has one, with any rows."""
    for head in source.book.planning if source.book else ():
        if kind.is_titled(head.title):
            if not head.rows:  # a folder's file that could not be read, and whose reader says why
                return source.content is None
            top = _names(ReadOptions(), kind).header(head.rows)[1]
            return not all(all(map(is_blank, row)) for row in head.rows[top + 1 :])
    return False


def _names(options: ReadOptions, kind: Sheet) -> Names:
    return Names(options, kind) if kind is OPTIONS else ShopNames(options, kind)


@contextmanager
def _opened(
    path: Any,
    kind: Sheet,
    line: Line,
    columns: Mapping[str, str] | None,
    decimal: str | None,
    ignore: Ignored,
) -> Iterator[tuple[Grid, ReadOptions]]:
    """Errors inside it name the file."""
    ignored = (
        *goal_of(checks.instance("line", line, Line)).ignored,
        *(ReadOptions(ignore=ignore).ignore or ()),
    )
    options = ReadOptions(columns, ignored, decimal=decimal, has_side_files=True)
    source = path if isinstance(path, Source) else None
    if isinstance(path, str | os.PathLike) or hasattr(type(path), "read"):
        source = source_of(path)
    with checks.located(source.name) if source else nullcontext():
        grid = read_grid(source, _names(options, kind)) if source else grid_among(path, kind)
        if grid is None:
            raise InputError(f"there is no sheet {kind.name}; add one, or give its file")
        if not isinstance(path, Source):  # else the headings may be those of the plant
            tops = [cell for row in grid.rows[:HEADER_ROWS] for cell in row]
            titles = [str(cell) for row in grid.rows[:1] for cell in row]
            _names(ReadOptions(columns), kind).require_found(titles, tops)
        yield grid, options
