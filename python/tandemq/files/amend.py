"""Writes a line's new buffers into a copy of the table that it came from, and keeps all else."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

from ..model.checks import shown
from ..model.errors import InputError
from ..model.line import Line
from ..tables import cells
from ..tables.buffers import BufferCell
from ..tables.conveyors import MeasureCell
from ..tables.grid import Grid, Rows, cell_at
from ..tables.plant import Reading
from .delimited import records, text_of
from .read import FilePath, Source, is_workbook
from .write import check_ending, check_holds, save, write_atomically, write_sheets, write_table

# New cells by the title of their sheet, the index of their row, and their position.
Changes = dict[tuple[str, int, int], float | str]


def check_target(source: Source, line: Line, path: FilePath) -> None:
    """Before any work is done."""
    if _suffix(source, path) in (".csv", ".tsv") and source.book and len(source.book.grids) > 1:
        raise InputError(f"{path} cannot hold several sheets; give a name in .xlsx or .json")
    if source.book is None:
        check_holds(path, line)


def _suffix(source: Source, path: FilePath) -> str:
    """Only the copy of a workbook can have macros."""
    if Path(path).suffix.lower() == ".xlsm" and is_workbook(source.content or b""):
        return ".xlsm"
    return check_ending(path)


def save_buffers(source: Source, reading: Reading, line: Line, path: FilePath) -> None:
    """`line` is the one that was read, with other buffers."""
    check_target(source, line, path)
    suffix, book, content = _suffix(source, path), source.book, source.content
    if suffix == ".json" or book is None:
        save(line, path, sheets=suffix == ".xlsx")
        return
    changes = _changes(reading, line.buffer)
    grid = book.grids["Stations"]
    if content and is_workbook(content) and suffix in (".xlsx", ".xlsm"):
        from .spreadsheet import with_cells  # zipfile is slow to import

        places = {(title, row + 1, at + 1): new for (title, row, at), new in changes.items()}
        write_atomically(path, with_cells(content, places, suffix))
    elif suffix == ".xlsx":
        grids = (*book.grids.values(), *book.planning, *book.unused)
        write_sheets(path, {each.title: _rows(each, changes) for each in grids})
    elif content and grid.delimiter not in ("", "sheet") and _keeps_dialect(source, suffix):
        write_atomically(path, _with_cells(content, grid.delimiter, changes))
    else:
        write_table(path, _rows(grid, changes))


def _keeps_dialect(source: Source, suffix: str) -> bool:
    return {Path(source.name).suffix.lower(), suffix} != {".csv", ".tsv"}


def _changes(reading: Reading, places: Sequence[float]) -> Changes:
    old, changes, links = reading.line.buffer, Changes(), reading.line.links or ()
    counts = [cell for cell in reading.buffers if isinstance(cell, BufferCell)]
    written = {link for cell in counts for group in cell.links.values() for link in group}
    for measure in (cell for cell in reading.buffers if isinstance(cell, MeasureCell)):
        written |= {measure.link} if measure.per_place else set()
        if old[measure.link] != places[measure.link]:
            changes |= _new_measure(measure, places[measure.link])
    if lost := [links[k].name for k in range(len(old)) if old[k] != places[k] and k not in written]:
        raise InputError(
            f"the table has no cell for the new buffers of {shown(lost)}; save them to a .json file"
        )
    for cell in counts:
        every = [link for group in cell.links.values() for link in group]
        if all(old[link] == places[link] for link in every):
            continue
        # Machines side by side divide one number evenly, so other sizes are written by link.
        sizes = ([places[link] for link in group] for group in cell.links.values())
        is_even = all(s == sorted(s, reverse=True) and not s[0] - s[-1] > 1 for s in sizes)
        own = cell if is_even else cell._replace(links={links[k].name: [k] for k in every})
        changes |= _new_cell(own, places)
    return changes


def _located(cell: BufferCell | MeasureCell) -> tuple[tuple[str, int, int], object]:
    """Its key among the changes, and what it holds now."""
    table, position = cell.table, cell.table.columns[cell.column].position
    grid, index = table.layout.grid, table.rows[cell.row][0]
    index = grid.merged.get((index, position), index)
    return (grid.title, index, position), cell_at(grid.rows[index], position)


def _new_measure(cell: MeasureCell, places: float) -> Changes:
    """A level in percent gets the share that keeps its sensor where it was."""
    (key, old), number, table = _located(cell), cell.number(places), cell.table
    own = cells.split_measure(old)[1]
    unit = "%" if not cell.per_place else f" {own.name}" if own else ""
    if not unit and table.layout.grid.delimiter in ("", "sheet"):
        return {key: number}
    return {key: f"{number:f}".rstrip("0").rstrip(".").replace(".", table.decimal_mark) + unit}


def _new_cell(cell: BufferCell, places: Sequence[float]) -> Changes:
    (key, old), table, grid = _located(cell), cell.table, cell.table.layout.grid
    ending = re.search(r"(?<=\d) ?[^\W\d_][^=;]*$", old) if isinstance(old, str) else None
    unit = ending[0] if ending else ""
    numbers = {
        name: sum(places[link] for link in links) * cell.per_place
        for name, links in cell.links.items()
    }
    if not unit and not (isinstance(old, str) and "=" in old):
        stated = table.parse(cell.column, cell.row, old)
        if stated and stated.unit and stated.unit.kind != "count":
            # As text, since the cell's format may be that of a duration.
            size = table.converted(cell.column, cell.row, stated._replace(value=1))
            numbers = {name: number * size for name, number in numbers.items()}
            unit = f" {table.unit}"

    def text(number: float) -> str:
        digits = f"{number:.0f}" if number.is_integer() else f"{number:.7f}".rstrip("0")
        return "unlimited" if number == math.inf else digits.replace(".", table.decimal_mark) + unit

    first, *others = map(float, numbers.values())
    new: float | str = "; ".join(f"{name}={text(float(n))}" for name, n in numbers.items())
    if set(others) <= {first} and not (others and all("->" in name for name in numbers)):
        is_number = grid.delimiter in ("", "sheet") and not unit and first < math.inf
        new = (int(first) if first.is_integer() else round(first, 7)) if is_number else text(first)
    return {key: new}


def _rows(grid: Grid, changes: Changes) -> Rows:
    rows = [[cells.written(cell) for cell in row] for row in grid.rows]
    for (title, index, position), new in changes.items():
        if title == grid.title:
            rows[index][position] = new
    grid.fill_merged(rows, None)
    return [[_typed(cell) for cell in row] for row in rows]


def _typed(cell: object) -> object:
    """A spreadsheet should see a plain number as one."""
    if isinstance(cell, str) and re.fullmatch(r"0|[1-9]\d{0,8}", cell):
        return int(cell)
    return cell if cell != "" else None


def _with_cells(content: bytes, delimiter: str, changes: Changes) -> bytes:
    """Rows without a change keep their bytes, and the file keeps its encoding."""
    errors = "surrogateescape"  # Windows-1252 leaves five bytes undefined
    file = text_of(io.BytesIO(content), errors)
    by_row: dict[int, dict[int, float | str]] = {}
    for (_, index, position), new in changes.items():
        by_row.setdefault(index, {})[position] = new
    out = io.StringIO()
    for index, (row, text, _) in enumerate(records(file, delimiter)):
        if index not in by_row:
            out.write(text)
            continue
        row_cells = [by_row[index].get(position, cell) for position, cell in enumerate(row)]
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter).writerow(row_cells)
        out.write(line.getvalue()[:-2] + text[len(text.rstrip("\r\n")) :])
    return out.getvalue().encode(file.encoding, errors)
