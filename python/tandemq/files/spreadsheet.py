"""Writes Excel workbooks, and changes single cells in one that a user has made."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from ..model import checks
from ..model.errors import InputError
from ..model.extras import extra
from .workbook import opened

Rows = Sequence[Sequence[object]]
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 70


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    openpyxl = extra("openpyxl", "writing a workbook")
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        _fill(openpyxl, book.create_sheet(title), rows)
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


def with_cells(content: bytes, changes: Mapping[tuple[str, str], float | str]) -> bytes:
    """The workbook with new values in some cells, by sheet and name, and every other byte kept.

    Loading and saving it with openpyxl would drop charts, pictures and the values of formulas.
    """
    with opened(content) as workbook:
        archive, main = workbook.archive, workbook.main_part
        parts = {name: archive.read(name) for name in archive.namelist()}
        for title in {title for title, _ in changes}:
            part = workbook.parts[title or next(iter(workbook.parts))]
            cells = {name.encode(): value for (own, name), value in changes.items() if own == title}
            parts[part] = _patched(parts[part], cells)
    # Excel computes the formulas anew if an older version has saved them, and rebuilds their list.
    parts[main] = re.sub(rb'calcId="\d+"', b'calcId="1"', parts[main])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as changed:
        for name, part_bytes in parts.items():
            listing = name.endswith((".rels", "[Content_Types].xml"))
            if not name.endswith("calcChain.xml"):
                kept = (
                    re.sub(rb"<[^<>]*calcChain[^<>]*/>", b"", part_bytes) if listing else part_bytes
                )
                changed.writestr(name, kept)
    return file.getvalue()


def _patched(source: bytes, cells: dict[bytes, float | str]) -> bytes:
    def replaced(found: re.Match[bytes]) -> bytes:
        prefix, attributes = found[1] or b"", found[2]
        name = re.search(rb'\br="(\w+)"', attributes)
        if not name or name[1] not in cells:
            return found[0]
        value, kept = cells.pop(name[1]), re.sub(rb' (?:t|cm|vm)="\w+"', b"", attributes)
        body = (
            ' t="inlineStr"><@is><@t>\0</@t></@is></@c>'
            if isinstance(value, str)
            else "><@v>\0</@v></@c>"
        )
        text = escape(_NOT_XML.sub("\ufffd", str(value)))
        return (
            b"<"
            + prefix
            + b"c"
            + kept
            + body.replace("@", prefix.decode()).replace("\0", text).encode()
        )

    source = re.sub(rb"(?s)<(\w+:)?c( [^>]*?)(?:/>|>.*?</(?:\w+:)?c>)", replaced, source)
    for name in cells:
        raise InputError(
            f"cell {checks.shown(name.decode())} cannot be changed in this workbook; save the line "
            "to a .json file"
        )
    return source
