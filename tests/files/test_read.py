import datetime
import io
import json
import math
import zipfile
from contextlib import suppress

import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from helpers import ROOT
from input_limits import PAST_LIMITS
from tandemq.tables.headers import heading

CLEAN = """name,mean (s),scv,buffer,mtbf (s),mttr (s)
Cut,90,0.25,,,
Bend,72,1,3,5400,120
Pack,60,0,0,,
"""
LINE = tq.Line.from_arrays(
    [90, 72, 60],
    [0.25, 1, 0],
    [3, 0],
    mtbf=[0, 5400, 0],
    mttr=[0, 120, 0],
    names=["Cut", "Bend", "Pack"],
    time_unit="s",
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="line.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tq.read_line(tmp_path / name, **options)

    return read


def in_seconds(line):
    scale = {"s": 1, "min": 60, "h": 3600}[line.time_unit]
    times = [scale * (time or 0) for s in line for time in (s.mean, s.mtbf, s.mttr)]
    return [*times, *(s.scv for s in line), *line.buffer]


def assert_same(line):
    assert line.names == LINE.names
    assert in_seconds(line) == pytest.approx(in_seconds(LINE), rel=1e-9)


def workbook(*sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {'ABC'[number]}")
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[-1])
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [line.split(",") for line in CLEAN.splitlines()]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
AS_SAVED = {
    "semicolons": GERMAN,
    "thousands points": GERMAN.replace("5400", "5.400"),
    "thousands spaces": GERMAN.replace("5400", "5\u00a0400"),
    "thousands commas": CLEAN.replace("5400", '"5,400"'),
    "tabs": CLEAN.replace(",", "\t")
    .upper()
    .replace("UT", "ut")
    .replace("END", "end")
    .replace("ACK", "ack"),
    "sep line": "sep=;\n" + GERMAN,
    "old Mac": CLEAN.replace("\n", "\r"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Gehäuse \u2013 Linie 2\n" + GERMAN).encode("cp1252"),
    "titles": "Line 4\nTime,12:30\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n \n"),
    "totals": CLEAN + "Total,222,,3,,\nAverage,74,,,,\n",
    "subtotals": CLEAN.replace("Pack", "Subtotal A,162,1,3,,\nForming total,162,1,3,,\nPack")
    + "Bottleneck,90,,,,\n",
    "two rows of headings": "Station,Cycle time,,Buffer,MTBF (s),MTTR (s)\n,Mean (s),SD (s),,,\n"
    + "Cut,90,45,,,\nBend,72,72,3,5400,120\nPack,60,0,0,,",
    "downtime": "name,mean (s),scv,buffer,Downtime %,MTTR (min)\nCut,90,.25,,0,\n"
    f"Bend,72,1,3,{100 / 46},2\nPack,60,0,0,,",
    "bare totals": CLEAN + ",222,,3,,\n",
    "footer": CLEAN + "\nApproved\nSource: time study\n",
    "notes": CLEAN.replace("\n", ',"old, noisy"\n'),
    "blanks": CLEAN.replace(",,,", ",N/A,0,0").replace(",,", ",-,n/a"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "Markdown": "".join(f"| {' | '.join(r)} |\n" for r in (ROWS[0], ["---"] * 6, *ROWS[1:])),
    "units in cells": "name,CT,CV,buffer,MTBF,MTTR\nCut,1.5 min,50%,,,\nBend,72s,1,3,1.5 h,2 min\n"
    "Pack,60 sec,0,0,,",
    "clock times": "Op,Cycle,SD,Buffer after,MTBF,MTTR\nCut,1:30,0:45,3,,\n"
    "Bend,1:12,1:12,0,1:30:00,2:00\nPack,1:00,0,,,",
    "hours and minutes": CLEAN.replace("mtbf (s)", "mtbf (h:mm)").replace("5400", "1:30"),
    "row of units": CLEAN.replace(" (s)", "").replace("\nCut", "\n,[s],-,pcs,s,s\nCut"),
    "groups": ",Cycle time (s),,Buffer,,\nStation,Mean,SD,after,MTBF [h],MTTR [min]\n"
    "Cut,90,45,3,,\nBend,72,72,0,1.5,2\nPack,60,0,,,",
    "rates": "Machine,JPH,CV %,Buffer,MTBF_min,mttrMin\n"
    "Cut,40,50,3,,\nBend,50,100,0,90,2\nPack,60,0,,,",
    "availability": f"name,mean (s),scv,buffer,Availability,MTTR (min)\nCut,90,.25,,100%,\n"
    f"Bend,72,1,3,{100 * 45 / 46},2\nPack,60,0,0,,",
    "both buffers": CLEAN.replace("buffer,", "buffer in,buffer out,")
    .replace(",,,", ",,3,,")
    .replace(",3,5400", ",3,0,5400")
    .replace(",0,,\n", ",0,,,\n"),
    "workbook": workbook([["Read me"]], [["Line 4"], [], *([None, *row] for row in ROWS)]),
    "JSON table": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]),
}


@pytest.mark.parametrize("how", AS_SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(read, how):
    assert read(CLEAN) == LINE
    assert_same(read(AS_SAVED[how]))


@pytest.mark.parametrize(
    ("title", "field", "unit"),
    [
        ("Cycle Time (s)", "mean", "s"),
        ("Avg. process time in minutes", "mean", "min"),
        ("cycle_time_sec", "mean", "s"),
        ("CT / min", "mean", "min"),
        ("C/T (s/part)", "mean", "s"),
        ("Rate per hour", "rate", "per h"),
        ("rate_per_min", "rate", "per min"),
        ("Parts/h", "rate", "per h"),
        ("Jobs per hour", "rate", "per h"),
        ("Speed [pcs/min]", "rate", "per min"),
        ("UPH", "rate", "per h"),
        ("Cycle time std dev (s)", "std", "s"),
        ("Standard deviation of cycle time", "std", None),
        ("CV\u00b2", "scv", None),
        ("Coefficient of variation", "cv", None),
        ("No. of machines", "servers", None),
        ("# Machines", "servers", None),
        ("Station no.", "name", "no"),
        ("Machine name", "name", None),
        ("Buffer size (after)", "buffer after", None),
        ("Buffer capacity", "buffer", None),
        ("Mean time to repair (min)", "mttr", "min"),
        ("Mean time between failures [h]", "mtbf", "h"),
        ("% Scrap", "scrap", "%"),
        ("Yield %", "yield", "%"),
        ("Min cycle time", None, None),
        ("Cycle time min", "mean", "min"),
        ("Notes", None, None),
    ],
)
def test_usual_headings(title, field, unit):
    meant = heading(title)
    assert (meant and meant.field, meant and meant.unit and meant.unit.name) == (field, unit)


def test_the_other_columns_and_the_echo(read):
    line = read(
        "Station,Takt,Distribution,CV,Machines,Yield,Buffer after,Transit (s),Owner\n"
        "a,1,lognormal,0.5,2,98,unlimited,30,x\nb,2,exponential,,,,4,,y\n",
        columns={"takt": "mean (min)"},
    )
    assert line == tq.Line(
        [
            tq.Station("a", tq.Lognormal(1, 0.25), servers=2, scrap=0.02),
            tq.Station("b", 2, scv=1, buffer=math.inf, transit=0.5),
        ],
        time_unit="min",
    )
    assert "'Takt': a machine's mean cycle time, in min" in line.reading
    assert "Ignored: 'Owner'" in line.reading
    assert "buffer of 4 is not used" in line.reading[-1]


def test_options_supply_what_is_missing(read):
    bare = "name,mean,buffer,mtbf,mttr (min)\na,30,,3.600,2\n".replace(",", ";")
    line = read(bare, time_unit="s", scv=0.1, decimal=",")
    assert line["a"] == tq.Station("a", 30, scv=0.1, mtbf=3600, mttr=120)
    assert read("mean,scv\n1,1").time_unit is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",3,", ",three,"), "row 3, column 'buffer' is 'three'"),
        (CLEAN.replace(",3,", ",2.5,"), "row 3, column 'buffer' is '2.5'; give a whole"),
        (CLEAN.replace(",3,", ",,"), "row 3, column 'buffer' is empty; give its places"),
        (CLEAN.replace("0.25", "#DIV/0!"), "row 2, column 'scv' is '#DIV/0!'"),
        (CLEAN.replace("0.25", ""), "row 2, column 'scv' is empty; .* --scv"),
        (CLEAN.replace("0.25", "0,25"), "row 2 has 7 cells under 6"),
        (CLEAN.replace("120", ""), r"row 3, column 'mtbf \(s\)' is '5400'; give an MTTR"),
        (CLEAN.replace("5400", "0"), r"row 3, column 'mttr \(s\)' is '120'; give an MTBF"),
        (CLEAN.replace("mtbf (s)", "mtbf"), "column 'mtbf' is '5400'; give its unit"),
        (CLEAN.replace("mean (s)", "mean"), "the cycle times have no unit"),
        (CLEAN.replace("mtbf (s)", "mtbf (cycles)"), "has the unit cycles; give a time"),
        (CLEAN.replace("mttr (s)", "mttr (shifts)"), "'shifts' is not a known unit"),
        (CLEAN.replace("mtbf (s)", "mtbf").replace("5400", "1:30"), "h:mm"),
        (CLEAN.replace("mtbf (s)", "MTBF 2025"), "'MTBF 2025' may be the mtbf"),
        (CLEAN.replace("mean (s)", "takt"), "none of the columns .* --column"),
        (CLEAN.replace("scv", "CT (s)"), "both give the mean"),
        (CLEAN.replace("Bend", '"Bend'), "row 3 opens a quote"),
        (CLEAN + "Ship,,,,,\n", "row 5, column 'buffer' is empty|row 5, column 'mean"),
        ("mean,scv,buffer\n1,1,2\n1,1,2", "2 buffers for 1 gaps; say whether"),
        ("mean,buffer\n1,\n1,2", "variability .* --scv"),
        ("mean,scv\n1,1\n1,1", "no column gives the buffers"),
        ("mean,scv,availability\n1,1,90%", "row 2, column 'availability' .* repair time"),
        ("mean,scv,availability,mtbf,mttr\n1,1,0.8,9,1", "the 90.0% that its MTBF"),
        ("mean,scv,scrap\n1,1,2", "column 'scrap' is '2'; give a % sign"),
        ("mean,cv\n1,25", "column 'cv' is '25'; give a % sign"),
        ("mean,cv\n1,inf", "column 'cv' is 'inf'; give 0 for constant times"),
        ("mean,scv,scrap\n1,1,inf", "column 'scrap' is 'inf'; give a share"),
        ("mean,cv %\n1,0.25", "column 'cv %' is '0.25'; give a % sign"),
        ("CT min,CT max,CV\n45,55,0.3", "none of the columns"),
        ("CT (min),SD\n1:30,10", "column 'SD' is '10'; give its unit"),
        ("mean,scv,MTFB,MTRR\n1,1,9,1", "'MTFB' may be the mtbf"),
        ("mean,scv,Machnes\n1,1,2", "'Machnes' may be the servers"),
        ("mean,cv,sd\n10,0.5,1", "agrees with column 'cv'"),
        ("mean;scv\n1.250;1", "'1.250' may be 1.25 or 1250; .* --decimal"),
        ("mean,scv", "no stations"),
        ("", "no table"),
        (CLEAN.encode("utf-8-sig") + b"S\xe4ge", "starts as UTF-8 .* save it as CSV UTF-8"),
        (b"\xd0\xcf\x11\xe0....", "save it as .xlsx"),
        (workbook(ROWS)[:2000], "no readable workbook"),
        (workbook(ROWS, ROWS), "pick one with --sheet"),
        (workbook([*ROWS[:2], [*ROWS[2][:4], "=ABS(5400)", "=2*60"]]), "no saved value"),
        (workbook([ROWS[0], ["a", datetime.date(2026, 5, 1), 1]]), "give a number"),
        ('{"stations": [{"mean": 1, "mean": 2}]}', "'mean' stands twice"),
        ('{"stations": [{"mean": 1, "scv": 1}], "wip": 3}', "a key of the line is 'wip'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_unclear_is_named(read, content, message):
    with pytest.raises(tq.InputError, match=message):
        read(content)


def test_a_workbook_is_read_as_it_shows(read):
    def edit(sheet):
        sheet["C2"].number_format = sheet["C3"].number_format = "0%"
        sheet["B2"].number_format, sheet["B3"].number_format = "h:mm", "mm:ss"
        sheet.merge_cells("E2:E3")

    rows = [
        ["Station", "CT (m:ss)", "Scrap (%)", "Buffer", "SCV"],
        [10, datetime.time(1, 30), 0.02, None, 0.5],
        [20, datetime.time(0, 1, 12), 0.005, "4", None],
    ]
    line = read(workbook(ROWS, rows, edit=edit), sheet="sheet b")
    assert line == tq.Line.from_arrays(
        [90, 72], 0.5, 4, scrap=[0.02, 0.005], names=["10", "20"], time_unit="s"
    )
    assert read(workbook(ROWS, rows), sheet=1) == LINE

    def in_minutes(sheet):
        sheet["A2"].number_format = '0.0 "min"'

    assert read(workbook([["CT", "CV"], [2, 0]], edit=in_minutes)).time_unit == "min"


def test_a_station_may_have_total_in_its_name(read):
    assert read(CLEAN.replace("Pack", "Total inspection")).names[-1] == "Total inspection"


@pytest.mark.parametrize("make", [pd.read_csv, pl.read_csv, lambda f: pd.read_csv(f, index_col=0)])
def test_frames(make):
    assert tq.Line.from_table(make(io.BytesIO(CLEAN.encode()))) == LINE


def test_lists_of_dicts_and_dicts_of_lists():
    frame = pd.read_csv(io.StringIO(CLEAN))
    for table in (frame.to_dict("records"), frame.to_dict("list"), frame.convert_dtypes()):
        assert tq.Line.from_table(table) == LINE
    with pytest.raises(tq.InputError, match="row 2, column 'mean' is -1"):
        tq.Line.from_table([{"mean": 1, "scv": 1}, {"mean": -1, "scv": 1, "buffer": 0}])


@pytest.mark.parametrize("message", PAST_LIMITS)
def test_limits(read, message):
    with pytest.raises(tq.InputError, match=message):
        read(PAST_LIMITS[message]())


@given(
    st.lists(st.tuples(st.floats(0.01, 1e5), st.floats(0, 9), st.integers(0, 5000)), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.permutations(range(3)),
)
def test_any_figures_survive_any_dialect(tmp_path_factory, stations, dialect, encoding, order):
    rows = [("Mean", "SCV", "Buffer before"), *([f"{v:.4f}" for v in row] for row in stations)]
    text = "\r\n".join(dialect[0].join(row[k] for k in order) for row in rows)
    path = tmp_path_factory.mktemp("dialect") / "line.txt"
    path.write_bytes(text.replace(".", dialect[1]).encode(encoding))
    mean, scv, buffer = zip(*([float(v) for v in row] for row in rows[1:]), strict=True)
    assert tq.read_line(path) == tq.Line.from_arrays(mean, scv, buffer[1:])


CELLS = st.one_of(
    st.sampled_from(["", "1", "0", "2,5", "1e400", "inf", "95%", "1:30", "3 min", "60/h", "Total"]),
    st.text("0123456789.,:-e %sh/", max_size=8),
    st.text(max_size=5),
    st.floats(),
    st.integers(),
    st.sampled_from([None, True, 1e-300, 1e300, 10**400, datetime.timedelta(0), [1], 1j]),
)
TITLES = st.sampled_from(
    [
        "name",
        "rate",
        "CT (min)",
        "rate (1/h)",
        "cv",
        "sd",
        "variance",
        "buffer",
        "buffer after",
        "mtbf",
        "mttr (h:mm)",
        "machines",
        "availability",
        "yield",
        "scrap",
        "transit",
        "failures",
        "distribution",
        "",
    ]
)
SPLICES = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4),
        st.binary(max_size=3)
        | st.sampled_from(
            [b'"', b",", b"\n", b"-", b"0", b"e99", b":", b"null", b"[]", b"{}", b"."]
        ),
    ),
    max_size=4,
)


def spliced(content, splices):
    for where, length, new in splices:
        at = int(where * len(content))
        content = content[:at] + new + content[at + length :]
    return content


def fuzz_tables(table):
    with suppress(tq.TandemqError):
        assert len(tq.Line.from_table([{"mean": 1, "scv": 1} | row for row in table])) >= 1


def fuzz_files(folder, content, splices, part):
    if isinstance(content, bytes) and content.startswith(b"PK") and part:
        source = zipfile.ZipFile(io.BytesIO(content))
        with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
            for name in source.namelist():
                target.writestr(name, spliced(source.read(name), splices * (part in name)))
        content = file.getvalue()
    else:
        content = spliced(content.encode() if isinstance(content, str) else content, splices)
    (folder / "fuzzed").write_bytes(content)
    for reader in (tq.read_line, tq.load):
        with suppress(tq.TandemqError):
            assert str(reader(folder / "fuzzed"))


@pytest.mark.parametrize("examples", [300, pytest.param(3000, marks=pytest.mark.slow)])
def test_damaged_input_gives_a_line_or_our_error(tmp_path, examples):
    stored = [path.read_bytes() for path in sorted((ROOT / "tests/files/version1").iterdir())]
    tables = st.lists(st.dictionaries(TITLES, CELLS, max_size=3), max_size=3)
    files = st.sampled_from([*AS_SAVED.values(), *stored])
    parts = st.sampled_from(["", "sheet2", "workbook.xml", "styles"])
    bounded = settings(max_examples=examples)
    bounded(given(tables)(fuzz_tables))()
    bounded(given(st.just(tmp_path), files, SPLICES, parts)(fuzz_files))()
