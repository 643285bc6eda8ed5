"""The sheets that stand beside a plant: its orders, and what could be bought for it."""

from __future__ import annotations

from collections.abc import Iterable

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.option import Option
from ..model.order import Order
from ..tables.investments import OPTIONS, options_of
from ..tables.options import ReadOptions
from ..tables.orders import ORDERS, orders_of
from ..tables.output import goal_of
from ..tables.sheets import Sheet
from ..tables.values import Table
from .read import FilePath, Source, read_table, source_of


def read_orders(
    path: FilePath | Source,
    line: Line,
    *,
    decimal: str | None = None,
    ignore: Iterable[str] | str | None = None,
) -> list[Order]:
    """The orders of a workbook's sheet Orders, a folder's Orders.csv, or a CSV file of their own.

    Times are converted to the unit of `line`. `ignore` names columns to go on without.
    """
    name, table = _table(path, ORDERS, line, ReadOptions(decimal=decimal, ignore=ignore))
    with checks.located(name):
        return orders_of(table, line)


def read_options(
    path: FilePath | Source,
    line: Line,
    *,
    decimal: str | None = None,
    ignore: Iterable[str] | str | None = None,
) -> list[Option]:
    """The options of a workbook's sheet Options, a folder's Options.csv, or a file of their own.

    Their changes are checked against `line`, and times are converted to its unit.
    """
    name, table = _table(path, OPTIONS, line, ReadOptions(decimal=decimal, ignore=ignore))
    with checks.located(name):
        return options_of(table, line)


def has_sheet(source: Source, kind: Sheet) -> bool:
    """Whether the plant's own workbook or folder has one, with any rows."""
    table = read_table(source, kind)
    return table is not None and len(table) > 0


def _table(
    path: FilePath | Source, kind: Sheet, line: Line, options: ReadOptions
) -> tuple[str, Table]:
    checks.instance("line", line, Line)
    source = path if isinstance(path, Source) else source_of(path)
    ignored = (*goal_of(line).ignored, *(options.ignore or ()))
    table = read_table(source, kind, line.time_unit, options.decimal, ignored)
    if table is None:
        raise InputError(f"{source.name}: there is no sheet {kind.name}; add one, or give its file")
    return source.name, table
