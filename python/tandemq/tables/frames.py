"""Data frames and lists of dicts as grids."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import is_list
from .grid import MAX_COLUMNS, MAX_ROWS, Grid, too_large


def grid_of(table: Any, title: str = "") -> Grid:
    """Rows count from 1, without the headings."""
    return Grid(_rows(table), first_row=0, title=title)


def is_table(value: Any) -> bool:
    """Whether a dict's value is a whole sheet, and not a column."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return isinstance(value, Mapping) or hasattr(type(value), "columns")


def _rows(table: Any) -> list[Any]:
    kind = type(table)
    for method in ("compute", "collect"):  # of Dask's frames, and Polars' lazy ones
        if hasattr(kind, method):
            raise InputError(f"table is a lazy frame; give table.{method}()")
    if hasattr(kind, "columns") and len(getattr(table, "shape", ())) == 2:
        if table.shape[0] > MAX_ROWS or table.shape[1] > MAX_COLUMNS:
            raise too_large()
        if hasattr(kind, "iter_rows"):
            return [list(table.columns), *table.iter_rows()]
        if hasattr(kind, "to_pydict"):
            columns = (column.to_pylist() for column in table.columns)
            return [list(table.column_names), *zip(*columns, strict=True)]
        if hasattr(kind, "reset_index"):
            return _pandas_rows(table)
    if isinstance(table, Mapping) and all(map(is_list, table.values())):
        lengths = {len(values) for values in table.values()}
        if len(lengths) > 1:
            raise checks.refuse("the columns' length", sorted(lengths), "the same for all")
        return [list(map(str, table)), *islice(zip(*table.values(), strict=True), MAX_ROWS)]
    records: list[Any] = list(islice(table, MAX_ROWS)) if isinstance(table, Iterable) else [None]
    if len(records) == MAX_ROWS:
        raise too_large()
    if not all(isinstance(record, Mapping) for record in records):
        raise checks.refuse("table", table, "a pandas, Polars or Arrow frame, or a list of dicts")
    titles = list(dict.fromkeys(title for record in records for title in record))
    if len(titles) > MAX_COLUMNS:
        raise too_large()
    return [list(map(str, titles)), *([record.get(t) for t in titles] for record in records)]


def _pandas_rows(table: Any) -> list[Any]:
    """A named or textual index is a column too. The levels of a heading are joined."""
    index = table.index
    if any(name is not None for name in index.names) or index.dtype.kind == "O":
        names = ["id" if name is None else name for name in index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    levels = (title if isinstance(title, tuple) else (title,) for title in table.columns)
    titles = [
        " ".join(str(part) for part in parts if not str(part).startswith("Unnamed: ")).strip()
        for parts in levels
    ]
    return [titles, *table.astype(object).where(table.notna(), None).to_numpy().tolist()]
