"""Writes Excel workbooks, and changes single cells in one that a user has made."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

from ..model.errors import InputError
from ..model.extras import extra
from ..tables.grid import Rows, cell_name
from .formulas import Place
from .workbook import opened

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 70
_CELL = re.compile(rb"(?s)<(\w+:)?c( [^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)")
_FORMULA = re.compile(rb"(?s)<(?:\w+:)?f\b([^>]*?)(?:/>|>.*?</(?:\w+:)?f>)")
_MAIN_TYPE = re.compile(rb"application/vnd\.[\w.-]+\.(?:sheet|template)(?:\.\w+)?\.main\+xml")
_MAIN_TYPES = {
    ".xlsx": b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    ".xlsm": b"application/vnd.ms-excel.sheet.macroEnabled.main+xml",
}


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    openpyxl = extra("openpyxl", "writing a workbook")
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        # Excel takes 31 characters, and openpyxl adds a number to a title that is taken.
        allowed = re.sub(r"[][:*?/\\\0-\x1f]", "_", _NOT_XML.sub("_", title))[:28].strip("'")
        _fill(openpyxl, book.create_sheet(allowed or "Stations"), rows)
    book.save(file)
    return file.getvalue()


def _fill(openpyxl: Any, sheet: Any, rows: Rows) -> None:
    sheet.freeze_panes = "B2"
    widths: dict[str, int] = {}
    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row, 1):
            cell = sheet.cell(number, position)
            if isinstance(value, str):
                cell.value, cell.data_type = _NOT_XML.sub("\ufffd", value), "s"  # never a formula
                widths[cell.column_letter] = max(widths.get(cell.column_letter, 11), len(value))
            elif isinstance(value, float):  # openpyxl would round it to 16 digits
                cell.value, cell.data_type = repr(float(value)), "n"
            else:
                cell.value = value
            if number == 1:
                cell.font = openpyxl.styles.Font(bold=True)
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width + 2, _WIDEST)


def with_cells(content: bytes, changes: Mapping[Place, float | str], suffix: str) -> bytes:
    """The workbook with new values in some cells. The title of a lone sheet may be "".

    Formulas that depend on them lose their saved values, an .xlsx has no macros, and every other
    byte is kept. Loading and saving it with openpyxl would drop charts, pictures and all values.
    """
    with opened(content) as workbook:
        archive, main, first = workbook.archive, workbook.main_part, next(iter(workbook.parts))
        parts = {name: archive.read(name) for name in archive.namelist()}
        changes = {(title or first, *at): new for (title, *at), new in changes.items()}  # type: ignore[misc]
        stale = workbook.formulas.depending_on(changes)
        for title in {place[0] for place in (*changes, *stale)}:
            part = workbook.parts[title]
            parts[part] = _patched(
                parts[part], title, changes, stale, workbook.formula_texts(title)
            )
    # Excel computes the formulas anew if an older version has saved them, and rebuilds their list.
    parts[main] = re.sub(rb'calcId="\d+"', b'calcId="1"', parts[main])
    dropped = "calcChain" if suffix == ".xlsm" else "calcChain|vbaProject"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as changed:
        for name, part_bytes in parts.items():
            if name.endswith((".rels", "[Content_Types].xml")):
                part_bytes = re.sub(rf"<[^<>]*(?:{dropped})[^<>]*/>".encode(), b"", part_bytes)
                part_bytes = _MAIN_TYPE.sub(_MAIN_TYPES[suffix], part_bytes)
            if not re.search(dropped, name):
                changed.writestr(name, part_bytes)
    return file.getvalue()


def _patched(
    source: bytes,
    title: str,
    changes: Mapping[Place, float | str],
    stale: set[Place],
    texts: Mapping[Place, str],
) -> bytes:
    utils = extra("openpyxl", "writing a workbook").utils
    left = {place: new for place, new in changes.items() if place[0] == title}
    orphaned = set[bytes]()  # shared formulas whose text stood in a changed cell
    arrays = []  # the areas of stale formulas that fill several cells

    def replaced(found: re.Match[bytes]) -> bytes:
        prefix, attributes, formula = found[1] or b"", found[2], _FORMULA.search(found[3] or b"")
        if not (name := _attribute(attributes, "r")):
            return found[0]
        row, column = utils.coordinate_to_tuple(name.decode())
        place, own = (title, row, column), formula[1] if formula else b""
        group, span = _attribute(own, "si"), _attribute(own, "ref").decode()
        if ":" in span and not group:
            west, north, east, south = utils.range_boundaries(span)
            rows, columns = range(north, south + 1), range(west, east + 1)
            if any(at[1] in rows and at[2] in columns for at in left):
                raise _unchangeable(f"the array formula in {span}")
            if place in stale:
                arrays.append((rows, columns))
        if place in left:
            orphaned.update([group] if span and group else [])
            value, kept = left.pop(place), re.sub(rb' (?:t|cm|vm)="\w+"', b"", attributes)
            if isinstance(value, str):
                return _element(prefix, kept + b' t="inlineStr"', "<@is><@t>\0</@t></@is>", value)
            return _element(prefix, kept, "<@v>\0</@v>", str(value))
        body = found[3] or b""
        if formula and group in orphaned:
            body = body.replace(formula[0], _xml(prefix, "<@f>\0</@f>", texts[place][1:]))
        if place in stale or any(row in rows and column in columns for rows, columns in arrays):
            body = re.sub(rb"(?s)<(\w+:)?v\b.*", b"", body)
            attributes = re.sub(rb' (?:t|vm)="\w+"', b"", attributes)
        if body == (found[3] or b""):
            return found[0]
        return b"<%bc%b>%b</%bc>" % (prefix, attributes, body, prefix)

    source = _CELL.sub(replaced, source)
    for _, row, column in left:
        raise _unchangeable(f"cell {cell_name(row, column - 1)}")
    return source


def _attribute(attributes: bytes, name: str) -> bytes:
    found = re.search(rf'\b{name}="([^"]*)"'.encode(), attributes)
    return found[1] if found else b""


def _xml(prefix: bytes, form: str, text: str) -> bytes:
    """In `form`, @ stands for the prefix of the tags, and a null for the text."""
    text = escape(_NOT_XML.sub("\ufffd", text))
    return form.replace("@", prefix.decode()).replace("\0", text).encode()


def _element(prefix: bytes, attributes: bytes, form: str, text: str) -> bytes:
    return b"<%bc%b>%b</%bc>" % (prefix, attributes, _xml(prefix, form, text), prefix)


def _unchangeable(what: str) -> InputError:
    return InputError(f"{what} cannot be changed in this workbook; save the line to a .json file")
