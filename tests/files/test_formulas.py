"""Formulas without a saved value, and copies of workbooks with other buffers."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter

import tandemq as tq
from tandemq.files.amend import save_buffers
from tandemq.files.read import read_source, source_of
from tandemq.tables.options import ReadOptions

HEAD = ["Station", "CT (s)", "SCV", "Buffer before"]
RECALCULATE = ' fullCalcOnLoad="1"'
AS_EXCEL = {RECALCULATE: ""}
AS_LIBREOFFICE = {RECALCULATE: "", 'appName="xl"': 'appName="Calc"'}


def workbook(buffers=(1, 7), saved=None, edits=None, edit=None):
    """XlsxWriter saves 0 for each formula, unless `saved` has its value."""
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet("Stations")
        rows = [HEAD, ["Cut", 60, 1], ["Weld", 50, 1], ["Pack", 20, 1]]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for number, buffer in enumerate(buffers, 2):
            sheet.write(
                number, 3, buffer, *([None, saved[buffer]] if buffer in (saved or ()) else [])
            )
        book.add_worksheet("Bill's data").write_column(0, 0, [4, "text", None, 6])
        book.define_name("Places", "='Bill''s data'!$A$4")
        if edit:
            edit(book, sheet)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name).decode()
            for pattern, replacement in (edits or {}).items():
                part = re.sub(pattern, replacement, part)
            new.writestr(name, part)
    return io.BytesIO(changed.getvalue())


@pytest.mark.parametrize("edits", [None, AS_LIBREOFFICE], ids=["XlsxWriter", "LibreOffice"])
@pytest.mark.parametrize(
    ("formula", "places"),
    [
        ("=2+3*4", 14),
        ("=(2 + 3) * -(-4)", 20),
        ("=20-6-4", 10),
        ("=B2/4/3", 5),
        ("=$B$2*10%", 6),
        ("=D4*2+D9", 6),
        ("=SUM('Bill''s data'!A1:A4, 1)", 11),
        ("=AVERAGE('Bill''s data'!A1:A4)+MAX(B2:B4)-MIN(B2,B4)", 45),
        ("=Places", 6),
        ("=B2-B2", 0),
    ],
)
def test_plain_arithmetic_is_computed(edits, formula, places):
    assert tq.read_line(workbook([formula, "=1+2"], edits=edits)).buffer == (places, 3)


@pytest.mark.parametrize("edits", [None, AS_LIBREOFFICE], ids=["XlsxWriter", "LibreOffice"])
@pytest.mark.parametrize("formula", ["=ROUND(B2/7,0)", "=2^3", "=A2+1", "=D3+1", "=1/0", "=D4+1"])
def test_another_formula_that_was_never_computed_is_not_zero(edits, formula):
    with pytest.raises(tq.InputError, match=r"cell D3, .* is 'a formula with no saved value"):
        tq.read_line(workbook([formula, "=ABS(2)"], edits=edits))


def test_a_computed_zero_is_believed():
    zero, two = "=ABS(0)", "=ABS(2)"
    assert tq.read_line(workbook([zero, zero], edits=AS_EXCEL)).buffer == (0, 0)
    assert tq.read_line(workbook([zero, two], {two: 2}, AS_LIBREOFFICE)).buffer == (0, 2)


def copy(source, target, buffer=(5, 7)):
    source = source_of(source)
    reading = read_source(source, None, ReadOptions())
    save_buffers(source, reading, reading.line.replace(buffer=buffer), target)
    return target


def test_a_copy_keeps_a_shared_formula_whose_first_cell_changes(tmp_path):
    edits = AS_EXCEL | {
        '<c r="D3".*?</c>': '<c r="D3"><f t="shared" ref="D3:D4" si="0">IF(B3&lt;30,7,1)</f>'
        "<v>1</v></c>",
        '<c r="D4".*?</c>': '<c r="D4"><f t="shared" si="0"/><v>7</v></c>',
    }
    path = copy(workbook(edits=edits), tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(path).active["D4"].value == "=IF(B4<30,7,1)"
    assert tq.read_line(path).buffer == (5, 7)


def test_a_copy_drops_just_the_values_that_depend_on_its_changes(tmp_path):
    formulas = ["=A3+1", "=ABS(Places)", "=ABS(Stations!D3)", '=INDIRECT("B2")', "=Stations!D4"]

    def edit(book, _):
        sums = book.add_worksheet("Sums")
        for row, formula in enumerate(formulas):
            sums.write_formula(row, 0, formula, None, 9)
        settings = book.add_worksheet("Settings")
        settings.write("A1", "WIP limit")
        settings.write_formula("B1", "=SUM(Stations!D3:D4)+3", None, 11)

    path = copy(workbook(edits=AS_EXCEL, edit=edit), tmp_path / "a.xlsx")
    values, texts = (
        [cell.value for cell in openpyxl.load_workbook(path, data_only=only)["Sums"]["A"]]
        for only in (True, False)
    )
    assert (values, texts) == ([None, 9, None, None, 9], formulas)
    assert tq.read_line(path).wip_limit == 15


def test_a_part_of_an_array_formula_is_not_changed(tmp_path):
    def edit(_, sheet):
        sheet.write_array_formula("D3:D4", "{=C3:C4}", None, 1)

    with pytest.raises(tq.InputError, match="array formula in D3:D4"):
        copy(workbook(edits=AS_EXCEL, edit=edit), tmp_path / "a.xlsx")


@pytest.mark.parametrize("suffix", [".xlsx", ".xlsm"])
def test_a_copy_has_macros_only_under_their_ending(tmp_path, suffix):
    def edit(book, _):
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)

    with zipfile.ZipFile(copy(workbook(edit=edit), tmp_path / f"a{suffix}")) as archive:
        listings = archive.read("[Content_Types].xml") + archive.read("xl/_rels/workbook.xml.rels")
        traces = {b"macroEnabled" in listings, b"vba" in listings}
        assert traces | {"xl/vbaProject.bin" in archive.namelist()} == {suffix == ".xlsm"}
