"""Workbooks as Excel, XlsxWriter and other programs save them."""

import datetime
import io
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
import xlsxwriter

import tandemq as tq

ROWS = [["Station", "CT (s)", "SCV", "Buffer before"], ["Cut", 60, 0, None], ["Weld", 50, 0, 2]]


def workbook(rows=ROWS, formats=None, merges=(), edit=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, style in (formats or {}).items():
        book.active[cell].number_format = style
    for span in merges:
        book.active.merge_cells(span)
    if edit:
        edit(book)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def rewritten(file, part, old, new):
    source, target = zipfile.ZipFile(file), io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            content = source.read(name)
            assert old in content or name != part
            archive.writestr(name, content.replace(old, new) if name == part else content)
    return io.BytesIO(target.getvalue())


def by_xlsxwriter(heading, value):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["CT (s)", "SCV", heading])
        sheet.write_row(1, 0, [60, 0])
        sheet.write_formula(1, 2, "=1/10", book.add_format({"num_format": "0%"}), value)
    return io.BytesIO(file.getvalue())


def test_a_formula_that_was_never_computed_is_not_zero():
    with pytest.raises(tq.InputError, match="column 'Scrap' is 'a formula with no saved value"):
        tq.read_line(by_xlsxwriter("Scrap", 0))
    assert tq.read_line(by_xlsxwriter("Scrap", 0.1))[0].scrap == 0.1
    assert "'Wear' holds numbers" in tq.read_line(by_xlsxwriter("Wear", 0)).warnings[0]
    computed = rewritten(by_xlsxwriter("Scrap", 0), "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert tq.read_line(computed)[0].scrap == 0


def duration(seconds, style, heading="CT", **options):
    file = workbook([[heading, "SCV"], [seconds / 86400, 0]], {"A2": style})
    line = tq.read_line(file, **options)
    return line[0].mean * {"s": 1, "min": 60, "h": 3600}[line.time_unit]


@pytest.mark.parametrize("style", ["[h]:mm", "[m]", '[m] "min"', "[mm]:ss", "h:mm:ss", "[s]"])
@pytest.mark.parametrize("seconds", [2700, 90, 30 * 3600])
def test_a_duration_is_its_stored_value(style, seconds):
    assert duration(seconds, style) == pytest.approx(seconds)
    assert duration(seconds, style, "CT (min)") == pytest.approx(seconds)


def test_the_format_into_which_people_type_two_things_is_asked_about():
    for heading in ("CT", "CT (min)"):
        with pytest.raises(tq.InputError, match=r"is '0:45'; .*=mean \(h:mm\)\" or .*\(m:ss\)"):
            duration(2700, "h:mm", heading)
    assert duration(2700, "h:mm", columns={"CT": "mean (h:mm)"}) == 2700
    assert duration(2700, "h:mm", "CT (m:ss)") == 45
    assert duration(90, "h:mm") == 90


def test_a_date_is_no_duration():
    with pytest.raises(tq.InputError, match="give a number"):
        tq.read_line(workbook([["CT", "SCV"], [datetime.datetime(2026, 1, 2, 3, 4), 0]]))


def test_merged_cells():
    rows = [
        ["Station", "CT", "SCV", "Buffer before", "Notes", "Scrap", None],
        [None, "s", None, None, None, None, None],
        ["Cut", 60, 0, None, "old", "5%", None],
        [None, None, None, None, "noisy"],
        ["Weld", 50, 0, 2, "new"],
        [None, None, None, None, "quiet"],
    ]
    pairs = [f"{column}{row}:{column}{row + 1}" for column in "ABCD" for row in (3, 5)]
    headings = [f"{column}1:{column}2" for column in "ACDE"]
    line = tq.read_line(workbook(rows, merges=[*pairs, *headings, "F3:G6"]))
    assert line == tq.read_line(workbook()).replace_station(0, scrap=0.05).replace_station(
        1, scrap=0.05
    )


def test_escapes_padding_and_chart_sheets():
    rows = [["Cycle time_x000D_\n(s)", "SCV"], [60, 0.5]]
    assert tq.read_line(workbook(rows, {"B2": "0.0_%"}))[0] == tq.Station("Station 1", 60, scv=0.5)

    def chart_first(book):
        book.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())

    assert tq.read_line(workbook(edit=chart_first), sheet=2).names == ("Cut", "Weld")
    with pytest.raises(tq.InputError, match="sheet is 1; give one of"):
        tq.read_line(workbook(edit=chart_first), sheet=1)


def test_other_kinds_of_file_are_named():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "<office:document-content/>")
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml"
    styles = b'<cellXfs count="1">'
    for content, message in (
        (io.BytesIO(file.getvalue()), r"OpenDocument file \(.ods\)"),
        (rewritten(workbook(), "xl/workbook.xml", usual, strict), "Strict Open XML"),
        (rewritten(workbook(), "xl/styles.xml", styles, styles + b"<xf/>" * 800_000), "styles"),
    ):
        with pytest.raises(tq.InputError, match=message):
            tq.read_line(content)


def test_threads_leave_the_warning_filters_as_they_were():
    content, before = workbook().getvalue(), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: tq.read_line(io.BytesIO(content)), range(24)))) == 1
    assert warnings.filters == before
