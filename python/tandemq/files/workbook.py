"""Reads Excel workbooks, through openpyxl."""

from __future__ import annotations

import datetime
import html
import io
import posixpath
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache
from typing import Any
from xml.etree import ElementTree

from ..model import checks
from ..model.errors import InputError, TandemqError
from ..model.extras import extra
from ..tables.cells import PERCENT, SECOND, TYPED_CLOCK, Quantity, unit_of
from ..tables.grid import HEADER_ROWS, MAX_COLUMNS, MAX_ROWS, UNCOMPUTED, Grid, too_large
from ..tables.words import plain
from .formulas import Formulas, Place

MAX_UNPACKED_BYTES = 500_000_000
MAX_STYLES = 140_000  # Excel's own limit is 65,490 cell formats, and as many named ones
# `catch_warnings` swaps a list of the whole process, so two threads must not be in it at once.
_WARNINGS_LOCK = threading.RLock()
_LONG_SHEET = 300_000  # bytes
_PLAIN_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"((?: s="\d+"| t="(?:[nsbe]|str|inlineStr)")*) ?'
    rb'(?:/>|>(?:<v>([^<]*)</v>|<v ?/>|<is><t(?: xml:space="preserve")?>([^<]*)</t></is>)?</c>)'
)
_ZEROS = (0, datetime.time(), datetime.timedelta())


@contextmanager
def opened(content: bytes, long: bool = False) -> Iterator[Workbook]:
    """A `long` one, such as a log, may have any number of rows."""
    try:
        with _WARNINGS_LOCK, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # on styles, which are not read
            yield Workbook(content, long)
    except TandemqError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its parser trips over
        cause = checks.shown(str(error) or type(error).__name__)
        raise InputError(f"this is no readable workbook ({cause}); save it as .xlsx") from None


class Workbook:
    """`tabs` has every tab's title in order, charts too. `parts` has each worksheet's XML file."""

    def __init__(self, content: bytes, long: bool = False) -> None:
        self._content, self.archive = content, zipfile.ZipFile(io.BytesIO(content))
        _require_readable(self.archive)
        self._openpyxl = extra("openpyxl", "reading a workbook")
        self.main_part = _targets(self.archive, "", "/officeDocument").popitem()[1]
        main = self.archive.read(self.main_part)
        if b"purl.oclc.org/ooxml" in main:
            raise InputError("this is a Strict Open XML file; save it as an Excel Workbook (.xlsx)")
        self._to_be_computed = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', main))
        self._is_from_excel = b'appName="xl"' in main
        self.formula_texts, self._saved_of = cache(self._texts), cache(self._saved)
        worksheets = _targets(self.archive, self.main_part, "/worksheet")
        tabs = ElementTree.fromstring(main).findall("{*}sheets/{*}sheet")
        self.tabs = [tab.attrib["name"] for tab in tabs]
        self.hidden = {
            tab.attrib["name"] for tab in tabs if tab.get("state", "visible") != "visible"
        }
        self.parts = {
            tab.attrib["name"]: worksheets[value]
            for tab in tabs
            for key, value in tab.attrib.items()
            if key.endswith("}id") and value in worksheets
        }
        if len(self.parts) == 1 and not long:  # before openpyxl spends seconds on its texts
            _require_small(self.archive.read(next(iter(self.parts.values()))))

    def _load(self, values: bool) -> Any:
        return self._openpyxl.load_workbook(
            io.BytesIO(self._content), read_only=True, data_only=values, keep_links=False
        )

    @cached_property
    def _values(self) -> Any:
        return self._load(True)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(False)

    def title_of(self, sheet: str | int) -> str:
        """By name, or by the number of its tab."""
        named = [title for title in self.parts if title.casefold() == str(sheet).casefold()]
        numbered = [title for n, title in enumerate(self.tabs, 1) if str(n) == str(sheet)]
        for title in (*named, *numbered):
            if title in self.parts:
                return title
        advice = f"one of {checks.shown(list(self.parts))}, or the number of its tab from 1"
        raise checks.refuse("sheet", sheet, advice)

    def head(self, title: str) -> Grid:
        """Enough of a sheet to tell what it holds."""
        return Grid(_trimmed(self._rows(title, HEADER_ROWS)), "sheet", title=title)

    def long_rows(self, title: str) -> Iterator[list[object]]:
        """Row by row, by the rules of `grid`. A date stays whole, whatever its format hides."""
        source, uncached = self.archive.read(self.parts[title]), self._uncached(title)
        merged = self._merged(source, source.count(b"row ") + HEADER_ROWS)
        book, above = self._formulas if uncached else self._values, list[object]()
        book[title].reset_dimensions()
        for number, cells in enumerate(book[title].iter_rows(min_row=1)):
            row: list[object] = []
            for column, cell in enumerate(cells):
                place, value = (title, number + 1, column + 1), cell.value
                if place in uncached:
                    value = self._computed(place, cell, uncached[place])
                else:
                    value = self._saved_of(title)[0].get(place) if uncached else value
                    if not isinstance(value, str | datetime.date | datetime.timedelta | None):
                        value = self._value(value, cell.number_format)
                row.append(value)
            for column in (k for k in range(len(above)) if merged and (number, k) in merged):
                row += [None] * (column + 1 - len(row))
                row[column] = above[column]
            yield (above := row)

    def _merged(self, source: bytes, rows: int) -> dict[tuple[int, int], int]:
        merged: dict[tuple[int, int], int] = {}
        for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
            left, top, _, bottom = self._openpyxl.utils.range_boundaries(span.decode())
            for row in range(top, min(bottom, rows)) if left <= MAX_COLUMNS else ():
                if (row, left - 1) in merged:
                    raise InputError(f"the merged cells {span.decode()} overlap; unmerge them")
                merged[row, left - 1] = top - 1
        return merged

    def grid(self, title: str) -> Grid:
        source = self.archive.read(self.parts[title])
        _require_small(source)
        rows = self._plain_rows(title, source) or self._rows(title, MAX_ROWS)
        if uncached := self._uncached(title):
            for row, cells in enumerate(_cells(self._formulas[title], MAX_ROWS), 1):
                for column, cell in enumerate(cells, 1):
                    if (place := (title, row, column)) in uncached:
                        rows[row - 1][column - 1] = self._computed(place, cell, uncached[place])
        for row, column in (merged := self._merged(source, len(rows))):
            rows[row][column : column + 1] = [None] * (column < len(rows[row]))
        return Grid(_trimmed(rows), "sheet", title=title * (len(self.parts) > 1), merged=merged)

    @cached_property
    def formulas(self) -> Formulas:
        def saved(place: Place) -> object:
            values, uncached = self._saved_of(place[0])
            if place in uncached and (not uncached[place] or self.formulas.computed(place)):
                raise ValueError(place)
            return values.get(place)

        names = {name: each.attr_text for name, each in self._values.defined_names.items()}
        for title in self.parts:  # a sheet's own name hides the workbook's
            names |= dict.fromkeys(self._values[title].defined_names, "#REF!")
        return Formulas(self.formula_texts, saved, self.parts, names)

    def _texts(self, title: str) -> dict[Place, str]:
        """With "" for a formula of an array or a data table."""
        if not re.search(rb"<(?:\w+:)?f[ >]", self.archive.read(self.parts[title])):
            return {}
        return {
            (title, cell.row, cell.column): cell.value if isinstance(cell.value, str) else ""
            for cell in _filled(self._formulas[title])
            if cell.data_type == "f"
        }

    def _uncached(self, title: str) -> dict[Place, bool]:
        """The formulas with no saved value or with 0, and whether that 0 can be believed.

        XlsxWriter saves 0 for every formula, and asks for them to be computed on opening.
        LibreOffice does not do so, and saves the zeros again without that request.
        """
        return self._saved_of(title)[1] if self.formula_texts(title) else {}

    def _saved(self, title: str) -> tuple[dict[Place, object], dict[Place, bool]]:
        values: dict[Place, object] = {
            (title, cell.row, cell.column): "" if cell.value is None else cell.value
            for cell in _filled(self._values[title])
        }
        formulas = self.formula_texts(title)
        uncached = {place for place in formulas if values.get(place) in (None, *_ZEROS)}
        computed_columns = {place[2] for place in formulas.keys() - uncached}
        return values, {
            place: place in values
            and not self._to_be_computed
            and (self._is_from_excel or place[2] in computed_columns)
            for place in uncached
        }

    def _computed(self, place: Place, cell: Any, may_be_zero: bool) -> object:
        value = self.formulas.computed(place)
        if value is None and not may_be_zero:
            return UNCOMPUTED
        dates, style = self._openpyxl.utils.datetime, cell.number_format
        if self._openpyxl.styles.numbers.is_date_format(style):
            return self._value(dates.from_excel(value or 0, self._values.epoch), style)
        return self._value(value or 0, style)

    def _rows(self, title: str, most: int) -> list[list[object]]:
        return [
            [self._value(c.value, c.number_format) if _is_filled(c) else None for c in cells]
            for cells in _cells(self._values[title], most)
        ]

    def _plain_rows(self, title: str, source: bytes) -> list[list[object]] | None:
        """Those of a long sheet of plain values, five times as fast as openpyxl makes its cells."""
        if len(source) < _LONG_SHEET or self.formula_texts(title):
            return None
        sheet, utils = self._values[title], self._openpyxl.utils
        columns = {utils.get_column_letter(k + 1).encode(): k for k in range(MAX_COLUMNS)}

        @cache
        def format_of(style: int) -> Any:
            cell = self._openpyxl.cell.read_only.ReadOnlyCell(sheet, 1, 1, None, style_id=style)
            return cell.number_format

        @cache
        def kind_and_format(attributes: bytes) -> tuple[bytes, str, bool]:
            given = dict(re.findall(rb'(\w+)="(\w*)"', attributes))
            style = format_of(int(given.get(b"s", 0)))
            return given.get(b"t", b"n"), style, self._openpyxl.styles.numbers.is_date_format(style)

        @lru_cache(maxsize=100_000)
        def value_of(attributes: bytes, text: bytes) -> object:
            kind, style, is_date = kind_and_format(attributes)
            if kind == b"s":
                return self._value(self._values.shared_strings[int(text)], style)
            if kind == b"n":
                number: Any = int(text) if text.lstrip(b"-").isdigit() else float(text)
                if is_date:
                    number = utils.datetime.from_excel(number, self._values.epoch)
                return number if style == "General" else self._value(number, style)
            if kind == b"b":
                return text == b"1"
            return self._value(html.unescape(text.decode()), style)

        rows, count, above = list[list[object]](), 0, b""
        row: list[object] = []
        for found in _PLAIN_CELL.finditer(source):
            count += 1
            letters, number, attributes, value, text = found.groups()
            if not (value or text):
                continue
            if number != above:
                if not len(rows) < int(number) <= MAX_ROWS:
                    return None
                rows += [[] for _ in range(int(number) - len(rows))]
                above, row = number, rows[-1]
            if gap := columns[letters] - len(row):
                if gap < 0:
                    return None
                row += [None] * gap
            row.append(value_of(attributes, value or text))
        return rows if count == source.count(b"<c ") + source.count(b"<c>") else None

    def _value(self, value: Any, number_format: str | None) -> object:
        """As the sheet shows it."""
        if value is None or isinstance(value, str):
            return self._openpyxl.utils.escape.unescape(value or "")
        if isinstance(value, bool):
            return value
        first = (number_format or "").split(";")[0]
        # Without literal text, padding, colours and locales.
        style = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', "", first.lower())
        if isinstance(value, datetime.date) and re.search("[dy]|mmm", style):
            return value
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            days = self._openpyxl.utils.datetime.to_excel(value, self._values.epoch)
            seconds = round(days * 86400, 6)
            # Excel takes a typed 1:30 for hours and minutes, whatever was meant.
            shows_hours = "h" in style or ("[" not in style and seconds >= 3600)
            if seconds % 60 or seconds < 0 or ("s" in style and not shows_hours):
                return Quantity(seconds, SECOND)
            if "s" not in style and "[" not in style:
                return Quantity(seconds / 60, TYPED_CLOCK)
            hours, minutes = divmod(round(seconds / 60), 60)
            return f"{hours}:{minutes:02}:00" if shows_hours else Quantity(seconds, SECOND)
        if "%" in style:
            return Quantity(round(100 * value, 13), PERCENT)
        literals = re.findall(r'[_*].|"([^"]*)"|\\(.)', first)
        if (suffix := plain("".join(map("".join, literals)))) and (unit := unit_of(suffix)):
            return Quantity(value, unit)
        return value


def _targets(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The files of one kind that a part of the workbook refers to, by their ids."""
    folder, name = posixpath.split(part)
    relations = ElementTree.fromstring(
        archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
    )
    return {
        each.attrib["Id"]: posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip(
            "/"
        )
        for each in relations
        if each.attrib["Type"].endswith(kind)
    }


def _require_readable(archive: zipfile.ZipFile) -> None:
    unpacked, names = sum(part.file_size for part in archive.infolist()), archive.namelist()
    advice = "copy the values of the plant's sheets to a new workbook"
    if unpacked > (most := MAX_UNPACKED_BYTES):
        raise InputError(
            f"the workbook unpacks to {unpacked:,} bytes, and the limit is {most:,}; {advice}"
        )
    if "content.xml" in names:
        raise InputError("this is an OpenDocument file (.ods); save it as .xlsx or .csv")
    if not any(name.endswith(".xml") and "sheet" in name for name in names):
        raise InputError("this is no readable workbook (it has no sheets); save it as .xlsx")
    for styles in (archive.read(name) for name in names if name.endswith("styles.xml")):
        formats = styles.count(b"<xf") + styles.count(b":xf ")
        if formats > MAX_STYLES or styles.count(b"<") > 4 * MAX_STYLES:
            raise InputError(f"the workbook has more than {MAX_STYLES:,} styles; {advice}")


def _require_small(source: bytes) -> None:
    end = max(source.rfind(tag) for tag in (b"</v>", b"</is>", b":v>", b":is>"))
    start = max(source.rfind(tag, 0, end) for tag in (b"<row ", b":row "))
    numbered = re.match(rb'[^>]*? r="(\d{1,9})"', source[max(start, 0) : start + 500])
    rows = int(numbered[1]) if numbered else source.count(b"row>", 0, max(end, 0)) // 2
    if rows > MAX_ROWS or re.search(rb'c r="(?:[A-Z]{3}|[H-Z][A-Z])\d+"[^>/]*>', source):
        raise too_large()


def _cells(sheet: Any, most: int) -> Any:
    sheet.reset_dimensions()  # some programs state wrong ones
    return sheet.iter_rows(min_row=1, max_row=most, min_col=1, max_col=MAX_COLUMNS)


def _is_filled(cell: Any) -> bool:
    """A formula whose value is the empty text has no value but a type."""
    return cell.value is not None or cell.data_type == "str"


def _filled(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()
    return (cell for row in sheet.iter_rows(min_row=1) for cell in row if _is_filled(cell))


def _trimmed(rows: list[list[object]]) -> list[list[object]]:
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return rows
