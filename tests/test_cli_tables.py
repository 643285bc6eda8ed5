"""What the commands add to the reader: questions, the plant's own units, and the user's sheet."""

import io
import json
import re
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter

import tandemq as tq
from tandemq import text
from tandemq.cli import main
from tandemq.files.amend import save_buffers
from tandemq.files.read import read_source, source_of
from tandemq.files.template import write_template
from tandemq.files.write import write_sheets
from tandemq.tables.options import ReadOptions

LINE = "Station,CT (s),SCV,Buffer before,Demand per year\nCut,60,1,,9000\nWeld,60,1,1,9000\n"
STEADY = "Machine,Speed (bottles/h),CV,Buffer before\nFiller,36000,0,\nLabeller,40000,0,5\n"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, command, *flags):
        (tmp_path / "line.csv").write_text(content)
        assert main([command, "line.csv", *flags]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in flags else out

    return run


@pytest.mark.parametrize(
    "command",
    ["evaluate", "bottlenecks", "buffers", "compare --set Cut.mean=50", "forecast --jobs 5"],
)
def test_a_question_stops_every_command_and_a_warning_stands_above_it(run, capsys, command):
    out = run(LINE, *command.split())
    assert out.startswith("Warning: The output is not compared")
    assert out.count("not compared") == 1
    assert "'Demand per year'" in run(LINE, *command.split(), "--json")["warnings"][0]
    assert "Warning" not in run(
        LINE.replace("Demand per year", "Wear"), *command.split(), "--ignore", "wear"
    )
    name, *flags = command.split()
    assert main([name, "line.csv", *flags]) == 2
    out, err = capsys.readouterr()
    assert not out and '--ignore "Wear"' in err


def test_a_warning_reaches_the_report_and_results(run, tmp_path):
    assert run(LINE, "report").startswith("Warning: The output")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("not compared") < page.index("jobs per hour")
    line = tq.read_line("line.csv").replace(buffer=2)
    for method in (tq.evaluate, tq.simulate, tq.decompose, tq.solve_exact, tq.solve_windows):
        assert method(line).warnings.count(line.warnings[0]) == 1


def test_output_against_demand(run):
    output = run(STEADY, "evaluate", "--demand", "240000/shift", "--shift", "7.5h", "--json")[
        "output"
    ]
    assert output["unit"] == "bottles"
    assert output["per_shift"]["output"] == pytest.approx(270_000, rel=1e-3)
    assert output["share_of_demand"] == pytest.approx(1.125, rel=1e-3)
    shifts = "CT (min),SCV,Shifts,Hours per shift,Days per week\n6,0,2,7.5,5\n"
    output = run(shifts, "evaluate", "--takt", "5min", "--json")["output"]
    made = [output[f"per_{period}"]["output"] for period in ("hour", "shift", "day", "week")]
    assert made == pytest.approx([10, 75, 150, 750], rel=3e-3)
    assert output["per_day"]["demand"] == pytest.approx(180)
    assert "missed by 16.7% (takt 300 s)" in run(shifts, "evaluate", "--demand", "180/day")


def test_a_speed_can_be_set(run):
    changes = [
        "--set",
        "Filler.rate=38000",
        "--set",
        "Filler.rate=+5%",
        "--set",
        "Filler.speed=650/min",
    ]
    found = run(STEADY, "compare", *changes, "--json")["differences"]
    assert [row["throughput"] for row in found] == pytest.approx([2000, 1800, 3000], rel=0.01)


def test_an_error_has_the_digits_that_it_supports():
    assert text.changes([1.822], [0.099]) == ["+1.82 +/- 0.10"]
    assert text.with_error(1.822, 0.014) == "1.822 +/- 0.014"
    assert text.with_error(743_260.4, 2_104.2) == "743,300 +/- 2,100"


@pytest.mark.parametrize(
    "content", [LINE, '[{"mean": 1, "scv": 1}, {"mean": 1, "scv": 1, "buffer": 1}]']
)
def test_standard_input(monkeypatch, capsys, content):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content.encode())))
    assert main(["evaluate", "-", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["busy"] == pytest.approx([0.75, 0.75])


@pytest.mark.parametrize("command", ["evaluate", "buffers"])
def test_the_file_is_saved_whatever_befalls_the_terminal(run, tmp_path, monkeypatch, command):
    class Full(io.StringIO):
        def write(self, _):
            raise OSError("the terminal is gone")

    (tmp_path / "line.csv").write_text(LINE)
    for stream, status in ((None, 0), (Full(), 2)):
        monkeypatch.setattr(sys, "stdout", stream)
        assert main([command, "line.csv", "-o", "saved.csv"]) == status
        (tmp_path / "saved.csv").unlink()


def test_new_buffers_change_only_their_cells_of_a_text_file(run, tmp_path):
    before = (
        "Linie 4; Stand März\r\nStation;Taktzeit (min);CV;Puffer danach;Notiz\r\n"
        'Sägen;1,0;1;8 Stk;"alt; laut"\r\nBohren;1,0;1;0;neu\r\n'
        '"Packen";1,0;1;;\r\nSumme;3,0;;8;\r\n'
    )
    (tmp_path / "alt.csv").write_bytes(before.encode("cp1252"))
    assert main(["buffers", "alt.csv", "-o", "neu.csv"]) == 0
    after = before.replace(";8 Stk;", ";4 Stk;").replace(";0;neu", ";4;neu")
    assert (tmp_path / "neu.csv").read_bytes() == after.encode("cp1252")


def saved(source, target, buffer):
    source = source_of(source)
    reading = read_source(source, None, ReadOptions())
    line = reading.line.replace(buffer=buffer)
    save_buffers(source, reading, line, target)
    assert tq.read_line(target) == line


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize("buffer", [[1, 5, 3, 3], [3, 3, 0, 4], [4, 3, 2, 2]])
def test_new_buffers_of_machines_side_by_side(tmp_path, side, buffer):
    first, last = ("", 4) if side == "before" else (4, "")
    (tmp_path / "a.csv").write_text(
        f"Op,Machine,CT (s),CV,Buffer {side}\n10,Saw,9,0,{first}\n"
        f"20,Mill 1,60,0,4\n20,Mill 2,90,0,4\n30,Wash,9,0,{last}\n"
    )
    saved(tmp_path / "a.csv", tmp_path / "b.csv", buffer)
    saved(tmp_path / "b.csv", tmp_path / "c.csv", [2, 2, 2, 2])


def test_a_copy_that_cannot_hold_the_new_buffers_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("Station,CT (s),CV,Buffer before,Rework\nA,9,0,,\nB,9,0,2,5%")
    with pytest.raises(tq.InputError, match=r"no cell for the new buffers of \['B->B'\]"):
        saved(tmp_path / "a.csv", tmp_path / "b.csv", [3, 9])
    assert not (tmp_path / "b.csv").exists()


def test_new_buffers_keep_a_workbooks_formulas_and_charts(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Line 4")
        sheet.write_row(0, 0, ["Station", "CT (min)", "SCV", "Buffer before"])
        sheet.write_row(1, 0, ["Cut", 1, 0])
        sheet.write_row(2, 0, ["Weld", None, 0, "2"])
        sheet.write_formula("B3", "=B2*2", None, 2)
        (chart := book.add_chart({"type": "bar"})).add_series({"values": "='Line 4'!B2:B3"})
        sheet.insert_chart("F2", chart)
    saved(tmp_path / "a.xlsx", tmp_path / "b.xlsx", [7])
    old, new = (
        zipfile.ZipFile(io.BytesIO((tmp_path / n).read_bytes())) for n in ("a.xlsx", "b.xlsx")
    )
    changed = [name for name in old.namelist() if old.read(name) != new.read(name)]
    assert sorted(changed) == ["xl/workbook.xml", "xl/worksheets/sheet1.xml"]
    assert openpyxl.load_workbook(tmp_path / "b.xlsx").active["B3"].value == "=B2*2"


@pytest.mark.parametrize("target", ["b.csv", "b.xlsx"])
def test_new_buffers_in_minutes_and_for_each_feeder(tmp_path, target):
    (tmp_path / "a.csv").write_text(
        "Name,Speed (bph),CV,Buffer before (min)\nA,22000,0,\nB,20000,0,2\nC,23000,0,3\nD,24000,0,2"
    )
    saved(tmp_path / "a.csv", tmp_path / target, [1, 1234, 0])
    (tmp_path / "a.csv").write_text(
        "Name,CT,CV,Buffer before,Feeds\nA,1,0,,Join\nB,1,0,,Join\nJoin,1,0,4,"
    )
    saved(tmp_path / "a.csv", tmp_path / target, [3, 5])


@pytest.mark.parametrize("target", ["b.csv", "b.xlsx"])
def test_new_buffers_become_lengths_and_keep_their_sensors(tmp_path, target):
    write_template(tmp_path / "a.csv", "packaging")
    saved(tmp_path / "a.csv", tmp_path / target, [1000, 1600, 960, 300])


def test_new_buffers_in_a_sheet_of_links(tmp_path):
    write_template(tmp_path / "a.xlsx", "assembly")
    saved(tmp_path / "a.xlsx", tmp_path / "b.xlsx", [5, 12, 2, 0, 3, 9, 6])


@pytest.mark.parametrize("target", ["b.csv", "b.xlsx"])
def test_dashes_signs_and_clock_times_survive_a_copy(tmp_path, target):
    rows = [
        ["CT (s)", "SCV", "Buffer before"],
        ["+60", 0, "-"],
        [30, 0, "0:02:00"],
        [30, 0, "1:00"],
    ]
    write_sheets(tmp_path / "a.xlsx", {"Line": rows})
    saved(tmp_path / "a.xlsx", tmp_path / target, [5, 3])


def test_a_folder_becomes_a_workbook_with_all_its_tables(tmp_path):
    (folder := tmp_path / "plant").mkdir()
    (folder / "Stations.csv").write_text(STEADY)
    for name in ("Notes [old]", "Orders", "x" * 40 + "1", "x" * 40 + "2"):
        (folder / f"{name}.csv").write_text("Quantity\n5")
    saved(folder, tmp_path / "a.xlsx", [3])
    titles = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert (len(titles), titles[1:3]) == (5, ["Orders", "Notes _old_"])
    assert max(map(len, titles)) <= 31


@pytest.mark.parametrize("name", ["a;=1+1;", "a,=1+1", "a\t@b", "a\n-1", "'=a;'+b", 'a;"=1'])
@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_no_separator_turns_a_name_into_a_formula(tmp_path, name, suffix):
    line = tq.Line([tq.Station(name, 60, scv=1)])
    tq.save(line, path := tmp_path / f"a{suffix}")
    assert not re.search(r'(^|[;,\t\n])"*[-=+@]', path.read_text())
    assert tq.read_line(path) == line


@pytest.mark.parametrize(
    "command",
    [
        "evaluate a.csv -o ./a.csv",
        "evaluate plant -o plant/Stations.csv",
        "evaluate plant -o link.csv",
        "buffers plant -o plant/Links.csv",
        "invest plant --options a.csv -o a.csv",
        "report plant --orders a.html -o a.html",
        "report plant a.html -o a.html",
        "batch a.csv -o a.csv --force",
        "batch a.html --line a.csv -o a.csv --force",
        "fit a.html --stops a.csv -o a.csv",
        "fit a.html --like plant -o plant/Stations.csv",
        "fit a.png --plot a.png",
    ],
)
def test_no_command_overwrites_an_input(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant").mkdir()
    files = [tmp_path / name for name in ("a.csv", "a.html", "a.png", "plant/Stations.csv")]
    for file in files:
        file.write_text(STEADY)
    (tmp_path / "link.csv").hardlink_to(files[-1])
    assert main(command.split()) == 2
    assert re.search("than the inputs|outside the input folder", capsys.readouterr().err)
    assert {file.read_text() for file in files} == {STEADY}


@pytest.mark.parametrize(
    ("command", "file"),
    [("buffers", "line.json"), ("buffers", "line.xlsx"), ("invest", "line.xlsx")],
)
def test_a_table_that_cannot_hold_the_plan_is_refused_before_the_search(
    tmp_path, monkeypatch, capsys, command, file
):
    monkeypatch.chdir(tmp_path)
    line = tq.Line.from_arrays([1, 1], 1, 2, names=["A", "B"], time_unit="s")
    tq.save(line.with_uncertainty({"A.mean": 0.05}), file)
    monkeypatch.setattr("tandemq.cli.command.LineCommand.call", None)
    assert main([command, file, "-o", "plan.csv"]) == 2
    assert "cannot hold" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cell", "cost"),
    [("$85,000", 85000), ("85.000 €", 85000), ("$1.250k", 1250), ("$0.125", 0.125)],
)
def test_a_price_has_no_thousandths(tmp_path, cell, cost):
    path, line = tmp_path / "options.csv", tq.Line.from_arrays([1, 1], 1, 2, names=["A", "B"])
    path.write_text(f'Option,Cost,Change\nRoom,"{cell}",B.buffer=+1\n', encoding="utf-8")
    assert tq.read_options(path, line)[0].cost == cost
