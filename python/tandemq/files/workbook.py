"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from ..model import checks
from ..model.errors import InputError, TandemqError
from ..model.extras import extra
from ..tables.cells import PERCENT, Quantity, plain, unit_of
from ..tables.layout import HEADER_ROWS, MAX_COLUMNS, MAX_ROWS, Grid, Names, too_large

MAX_UNPACKED_BYTES = 50_000_000
_UNCOMPUTED = "a formula with no saved value (save it in Excel)"
_A_LINE = 3  # the score of a cycle time and one more heading


def workbook_grid(content: bytes, sheet: str | int | None, names: Names) -> Grid:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to {unpacked:,} bytes, and the limit is "
                f"{MAX_UNPACKED_BYTES:,}; copy the line's sheet to a workbook of its own"
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # on styles, which are not read
            return _grid(archive, content, sheet, names)
    except TandemqError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its parser trips over
        cause = checks.shown(str(error) or type(error).__name__)
        raise InputError(f"this is no readable workbook ({cause}); save it as .xlsx") from None


def _grid(archive: zipfile.ZipFile, content: bytes, sheet: str | int | None, names: Names) -> Grid:
    openpyxl = extra("openpyxl", "reading a workbook")

    def sheets(values: bool) -> dict[str, Any]:
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=values, keep_links=False
        )
        return {each.title: each for each in book.worksheets}

    parts = [name for name in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", name)]
    if len(parts) == 1:  # before openpyxl spends seconds on its texts
        _require_small(archive.read(parts[0]))
    computed = sheets(True)
    title = _chosen(computed, sheet, names)
    source = archive.read(computed[title]._worksheet_path)
    _require_small(source)
    rows = _rows(computed[title], MAX_ROWS)
    if re.search(rb"<(?:\w+:)?f[ >]", source):
        for own, cells in zip(rows, _cells(sheets(False)[title], MAX_ROWS), strict=False):
            for position, cell in enumerate(cells):
                if cell.data_type == "f" and own[position] is None:
                    own[position] = _UNCOMPUTED
    # A value that is merged down a column holds for each of its rows.
    for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source)[:MAX_ROWS]:
        left, top, right, bottom = openpyxl.utils.range_boundaries(span.decode())
        for row in rows[top:bottom] if left == right <= MAX_COLUMNS else ():
            row[left - 1] = rows[top - 1][left - 1]
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return Grid(rows, "sheet", notes=[f"Sheet: {checks.shown(title)}"] * (len(computed) > 1))


def _require_small(source: bytes) -> None:
    end = max(source.rfind(tag) for tag in (b"</v>", b"</is>", b":v>", b":is>"))
    start = max(source.rfind(tag, 0, end) for tag in (b"<row ", b":row "))
    numbered = re.match(rb'[^>]*? r="(\d{1,9})"', source[max(start, 0) : start + 500])
    rows = int(numbered[1]) if numbered else source.count(b"row>", 0, max(end, 0)) // 2
    if rows > MAX_ROWS or re.search(rb'c r="(?:[A-Z]{3}|[H-Z][A-Z])\d+"[^>/]*>', source):
        raise too_large()


def _chosen(sheets: dict[str, Any], sheet: str | int | None, names: Names) -> str:
    titles = list(sheets)
    if sheet is not None:
        for position, title in enumerate(titles, 1):
            if str(sheet).casefold() == title.casefold():
                return title
            if str(sheet) == str(position) and str(sheet) not in titles:
                return title
        raise checks.refuse("sheet", sheet, f"one of {checks.shown(titles)}, or its number from 1")
    visible = [title for title in titles if sheets[title].sheet_state == "visible"] or titles
    if len(visible) == 1:
        return visible[0]
    scores = {title: names.header(_rows(sheets[title], HEADER_ROWS))[0] for title in visible}
    lines = [title for title in visible if scores[title] > _A_LINE]
    if len(lines) > 1:
        raise InputError(
            f"the sheets {checks.shown(lines)} each hold a line; pick one with --sheet"
        )
    return max(visible, key=scores.__getitem__)


def _cells(sheet: Any, most: int) -> Any:
    sheet.reset_dimensions()  # some programs state wrong ones
    return sheet.iter_rows(min_row=1, max_row=most, min_col=1, max_col=MAX_COLUMNS)


def _rows(sheet: Any, most: int) -> list[list[object]]:
    return [
        [None if cell.value is None and cell.data_type != "str" else _value(cell) for cell in cells]
        for cells in _cells(sheet, most)
    ]


def _value(cell: Any) -> object:
    """As the sheet shows it."""
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else value
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "").lower()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and "s" not in style:
        # Excel takes a typed 1:30 for hours and minutes, whatever was meant.
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if "%" in style and isinstance(value, int | float):
        return Quantity(round(100 * value, 13), PERCENT)
    suffix = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', cell.number_format.split(";")[0])))
    if isinstance(value, int | float) and suffix.strip() and (unit := unit_of(plain(suffix))):
        return Quantity(value, unit)
    return value


def workbook_bytes(rows: Sequence[Sequence[object]]) -> bytes:
    openpyxl = extra("openpyxl", "writing a workbook")
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheet, illegal = book.active, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE
    sheet.freeze_panes = "B2"
    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row, 1):
            cell = sheet.cell(number, position)
            cell.value = illegal.sub("\ufffd", value) if isinstance(value, str) else value
            if isinstance(value, str):
                cell.data_type = "s"  # never a formula
                column = sheet.column_dimensions[cell.column_letter]
                column.width = min(max(column.width, len(value) + 2), 70)
            if number == 1:
                cell.font = openpyxl.styles.Font(bold=True)
    book.save(file)
    return file.getvalue()
