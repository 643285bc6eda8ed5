"""Workbooks as Excel, XlsxWriter and other programs save them."""

import datetime
import io
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pandas as pd
import pytest

import tandemq as tq
from tandemq.files.workbook import opened
from tandemq.tables.output import goal_of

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


def minutes_and_seconds(cells, style, through, heading="CT (m:ss)", **options):
    rows = [[heading, "SCV", "Buffer before"], *([cell, 0, 1] for cell in cells)]
    file = workbook(rows, {f"A{row}": style for row in range(2, len(rows) + 1)})
    if through == "pandas":
        return [s.mean for s in tq.Line.from_table(pd.read_excel(file), **options)]
    return [s.mean for s in tq.read_line(file, **options)]


@pytest.mark.parametrize("through", ["workbook", "pandas"])
def test_minutes_and_seconds_that_a_spreadsheet_took_for_hours_and_minutes(through):
    time, delta = datetime.time, datetime.timedelta
    assert minutes_and_seconds([time(1, 4), time(0, 45)], "h:mm", through) == [64, 45]
    assert minutes_and_seconds([time(0, 1, 4), time(0, 2)], "h:mm:ss", through) == [64, 120]
    for cells, style in (([time(0, 45)], "h:mm:ss"), ([delta(hours=1.5)], "[h]:mm:ss")):
        with pytest.raises(tq.InputError, match=r"mean \(h:mm\)\" or .*mean \(m:ss\)"):
            minutes_and_seconds(cells, style, through)
    for meaning, seconds in (("mean (h:mm)", 2700), ("mean (m:ss)", 45)):
        answer = {"columns": {"CT (m:ss)": meaning}}
        assert minutes_and_seconds([time(0, 45)], "h:mm:ss", through, **answer) == [seconds]
    with pytest.raises(tq.InputError, match="typed 1:30"):
        minutes_and_seconds([time(1, 4)], "h:mm", through, "CT")


def test_more_than_a_day_under_minutes_and_seconds_was_typed():
    cells = [datetime.timedelta(hours=25), datetime.timedelta(hours=1.5)]
    assert minutes_and_seconds(cells, "[h]:mm:ss", "workbook") == [1500, 90]
    assert minutes_and_seconds(cells, "[mm]:ss", "workbook") == [90000, 5400]
    assert tq.read_line(io.BytesIO(b"CT (m:ss),SCV\n25:00:00,0"))[0].mean == 1500


@pytest.mark.parametrize("heading", ["Scrap %", "Rework (%)", "Sampling %", "Downtime [%]"])
def test_a_frame_has_lost_the_format_of_a_percentage(heading):
    file = workbook([["CT (s)", "SCV", heading], [60, 0, 0.02]], {"C2": "0%"})
    frame, field = pd.read_excel(file), heading.split()[0].lower()
    with pytest.raises(tq.InputError, match=r"0.02 may be 0.02% or, .* 2%"):
        tq.Line.from_table(frame, mttr=60)
    answered = tq.Line.from_table(frame, mttr=60, columns={heading: f"{field} (fraction)"})
    file.seek(0)
    assert answered == tq.read_line(file, mttr=60)
    assert answered != tq.Line.from_table(frame, mttr=60, columns={heading: f"{field} (%)"})


def with_hours(*hours):
    def edit(book):
        sheet = book.create_sheet("Calendar")
        for row in [("Kind", "Days", "Start", "End"), *((k, "Mon", a, b) for k, a, b in hours)]:
            sheet.append(row)

    return tq.read_line(workbook(edit=edit))


def test_a_time_of_day_with_a_point():
    expected = tq.Calendar.weekly(["06:30-14:50"], days="Mon")
    for start, end in ((6.3, 14.5), ("6.30", "14.50"), ("6,30", "14:50")):
        assert with_hours(("Day", start, end)).calendar == expected
    for start in (6.5, 6.2, 6.75, "6.50", 0.25):
        with pytest.raises(tq.InputError, match="a time of day"):
            with_hours(("Day", start, 14))


def test_a_saved_plant_keeps_the_length_of_its_shifts(tmp_path):
    line = with_hours(("Early", 6, 11), ("Late", 11, 16), ("Break", "8:00", "8:30"))
    tq.save(line, tmp_path / "a.xlsx")
    assert goal_of(tq.read_line(tmp_path / "a.xlsx")).shift == 4.75 * 3600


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


def test_a_long_sheet_has_the_cells_that_openpyxl_finds(monkeypatch):
    row = ["A & <b>", " 007", 3, -2.5e-7, None, True, 0.25, datetime.time(0, 1, 4), "#N/A", "é\n"]
    file = workbook([row, [], [None, datetime.datetime(2027, 1, 4)]], {"G1": "0%", "C1": '0 "s"'})
    with opened(file.getvalue()) as book:
        (title,) = book.parts
        expected = book.grid(title)
        monkeypatch.setattr("tandemq.files.workbook._LONG_SHEET", 0)
        monkeypatch.setattr(book, "_rows", None)
        found = book.grid(title)
    assert found.rows == expected.rows
