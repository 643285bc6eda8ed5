"""Plants in sweeps and batches, and in the commands for planning."""

import csv
import json

import openpyxl
import pytest

import tandemq as tq
from helpers import ROOT
from plants import plant
from tandemq.cli import main
from tandemq.planning.buffers import present_places

LINE = plant(
    {"AC": {}, "BC": {}, "CA": {"carriers": 3}},
    {"A": {"mtbf": 60, "mttr": 6}, "C": {"join": "all"}},
    time_unit="s",
)


def exact(**changes):
    paths = {"places": "B->C.buffer", "pallets": "C->A.carriers", "repair": "A.mttr"}
    return tq.solve_exact(LINE.change({paths[k]: v for k, v in changes.items()})).throughput


@pytest.fixture
def answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tq.save(LINE, "plant.xlsx")

    def answer(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return answer


def test_a_sweep_over_links():
    grid = tq.sweep(LINE, {"B->C.buffer": [0, 4], "C->A.carriers": [1, 2]})
    truth = [exact(places=b, pallets=c) for b in (0, 4) for c in (1, 2)]
    assert len(set(truth)) == 4
    assert tq.evaluate_many(grid, method="exact").throughput == pytest.approx(truth)


def test_bottlenecks_and_compare(answer):
    gain = exact(pallets=4) - exact()
    assert answer("bottlenecks", "plant.xlsx")["carrier"][0]["gain"] == pytest.approx(gain)
    (row,) = answer("compare", "plant.xlsx", "--set", "C->A.carriers=+1")["differences"]
    assert row["throughput"] == pytest.approx(gain)


def test_a_batch_of_changes(answer, tmp_path):
    (tmp_path / "rows.csv").write_text(
        "Case;A.mttr (min);B->C.buffer;C->A.carriers\n"
        "today;;;\nquick;0,05;;\nroomy;;+2;1\nhalved;-50%;;\nwrong;;-3;\nword;soon;;\n"
    )
    flags = ["--line", "plant.xlsx", "-o", "out.csv", "--method", "exact", "--by-station"]
    assert main(["batch", "rows.csv", *flags]) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    truth = [exact(), exact(repair=3), exact(places=4, pallets=1), exact(repair=3)]
    assert [float(row["throughput"]) for row in rows[:4]] == pytest.approx(truth)
    assert (rows[2]["Case"], len(rows[2]["buffer_level"].split())) == ("roomy", 3)
    assert [row["status"] for row in rows[4:]] == ["invalid"] * 2
    assert "buffer is -1" in rows[4]["message"]
    assert "'soon'" in rows[5]["message"]


@pytest.mark.parametrize(
    ("table", "message"),
    [("X.mttr\n1\n", "column 'X.mttr'"), ("Case\na\n", "no column names a field")],
)
def test_a_batch_refuses_headings_that_name_no_field(answer, tmp_path, capsys, table, message):
    (tmp_path / "rows.csv").write_text(table)
    assert main(["batch", "rows.csv", "--line", "plant.xlsx", "-o", "out.csv"]) != 0
    assert message in capsys.readouterr().err


def test_a_plan_changes_only_the_buffer_cells_of_a_workbook(answer):
    def cells(path):
        book = openpyxl.load_workbook(path)
        return {(s.title, c.coordinate): c.value for s in book for row in s.rows for c in row}

    source = ROOT / "examples" / "body_shop.xlsx"
    main(["buffers", str(source), "--total", "60", "--time-limit", "0.3", "-o", "new.xlsx"])
    old, new = cells(source), cells("new.xlsx")
    changed = {
        (sheet, cell[0]) for sheet, cell in old | new if old[sheet, cell] != new[sheet, cell]
    }
    assert changed == {("Links", "C")}
    assert present_places(tq.read_line("new.xlsx")) == 60
