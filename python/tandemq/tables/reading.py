"""From tables to a line, a plant or a shop, whichever they hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..model import checks
from ..model.checks import shown
from ..model.line import Line
from . import frames, sheets
from .grid import Grid
from .options import ReadOptions
from .plant import Reading, read_plant
from .sheets import Book, Names
from .shop.headings import ROUTINGS
from .shop.reader import read_shop
from .shop.sorting import shop_book


def line_of_frames(table: Any, *answers: Any) -> Line:
    """The arguments are those of `Line.from_table`, in their order."""
    options = ReadOptions(*answers)
    return read_book(book_of_frames(table, options), options).line


def book_of_frames(table: Any, options: ReadOptions) -> Book:
    """From one frame, or from a dict of them by the names of sheets."""
    if not (isinstance(table, Mapping) and any(map(frames.is_table, table.values()))):
        return book_of_one(frames.grid_of(table), options)
    grids = []
    for title, each in table.items():
        with checks.located(f"sheet {shown(title)}"):
            grids.append(frames.grid_of(each, str(title)))
    return book_of(grids, options)


def book_of_one(grid: Grid, options: ReadOptions) -> Book:
    return shop_book([grid], lambda grid: grid, options) or Book({"Stations": grid})


def book_of(
    heads: Sequence[Grid],
    options: ReadOptions,
    whole: Callable[[Grid], Grid] = lambda grid: grid,
    chosen: str | None = None,
) -> Book:
    """The arguments are as in `sheets.book_of`."""
    shop = shop_book(heads, whole, options, chosen)
    return shop or sheets.book_of(heads, whole, Names(options), chosen)


def read_book(book: Book, options: ReadOptions) -> Reading:
    if ROUTINGS.name in book.grids:
        return Reading(read_shop(book, options), [])
    return read_plant(book, options)
