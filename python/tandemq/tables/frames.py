"""Data frames and lists of dicts as grids."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from ..model import checks
from ..model.line import is_list
from .layout import MAX_COLUMNS, MAX_ROWS, Grid, too_large


def grid_of(table: Any) -> Grid:
    """Rows count from 1, without the headings."""
    if hasattr(table, "columns") and hasattr(table, "shape"):
        if table.shape[0] > MAX_ROWS or table.shape[1] > MAX_COLUMNS:
            raise too_large()
        if hasattr(table, "iter_rows"):
            return Grid([list(table.columns), *table.iter_rows()], first_row=0)
        if table.index.name is not None or table.index.dtype.kind == "O":
            table = table.reset_index(names=table.index.name or "id", allow_duplicates=True)
        cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        return Grid([list(map(str, table.columns)), *cells], first_row=0)
    if isinstance(table, Mapping) and all(map(is_list, table.values())):
        lengths = {len(values) for values in table.values()}
        if len(lengths) > 1:
            raise checks.refuse("the columns' length", sorted(lengths), "the same for all")
        rows = islice(zip(*table.values(), strict=True), MAX_ROWS)
        return Grid([list(map(str, table)), *rows], first_row=0)
    records: list[Any] = list(islice(table, MAX_ROWS)) if isinstance(table, Iterable) else [None]
    if len(records) == MAX_ROWS:
        raise too_large()
    if not all(isinstance(record, Mapping) for record in records):
        raise checks.refuse("table", table, "a pandas or Polars frame, or a list of dicts")
    titles = list(dict.fromkeys(title for record in records for title in record))
    if len(titles) > MAX_COLUMNS:
        raise too_large()
    cells = [[record.get(title) for title in titles] for record in records]
    return Grid([list(map(str, titles)), *cells], first_row=0)
