import csv
import json
import math
import sys
from importlib.resources import files

import jsonschema
import openpyxl
import pytest

import tandemq as tq
from common import even_line
from helpers import ROOT

SCHEMA = json.loads(files("tandemq.files").joinpath("schema.json").read_text())
TIMES = (
    *(kind(2, 0.5) for kind in (tq.TwoMoment, tq.Gamma, tq.Lognormal, tq.Weibull, tq.Normal)),
    *(tq.Constant(1), tq.Exponential(1), tq.Erlang(1, 3), tq.Uniform(0, 1)),
    *(tq.Triangular(0, 1, 3), tq.Hyperexponential([0.3, 0.7], [1, 2]), tq.Empirical([0.1, 2])),
    tq.PhaseType([1, 0], [[-2, 1], [0, -3]]),
)
EVERYTHING = tq.Line(
    [
        tq.Station(
            " S\u00e4ge\n", 1 / 3, scv=2, mtbf=tq.Weibull(50, 0.5), mttr=2, failures="clock"
        ),
        tq.Station("unlimited", 1, scv=0, buffer=math.inf, servers=2, scrap=0.1, transit=3),
        *(tq.Station(str(i), time, buffer=i) for i, time in enumerate(TIMES)),
    ],
    blocking="before",
    wip_limit=9,
    arrivals=tq.Erlang(4, 2),
    entry_buffer=5,
    time_unit="min",
)
NAMED = tq.Line.from_arrays(
    [1, 2], 1, 3, names=["=1+1", "@S\u00e4ge"], mtbf=9, mttr=1, time_unit="h"
)


def values():
    short = even_line(3, 0)
    return {
        "line": EVERYTHING,
        "plain": tq.evaluate(short),
        "chain": tq.solve_exact(tq.Line.from_arrays([1, 2], 1, math.inf)),
        "decomposition": tq.decompose(even_line(3), trace=True),
        "simulation": tq.simulate(
            short, jobs=64, sojourn_distribution=True, buffer_histograms=True
        ),
    }


@pytest.mark.parametrize("kind", values())
def test_json_fits_the_schema_and_loads_back_equal(tmp_path, kind):
    value = values()[kind]
    tq.save(value, tmp_path / "a.json")
    jsonschema.validate(json.loads((tmp_path / "a.json").read_bytes()), SCHEMA)
    loaded = tq.load(tmp_path / "a.json")
    assert (loaded, str(loaded)) == (value, str(value))
    assert getattr(loaded, "trace", None) == getattr(value, "trace", None)
    if kind == "simulation":
        assert loaded.sojourn_distribution.ppf(0.3) == value.sojourn_distribution.ppf(0.3)


@pytest.mark.parametrize("path", sorted((ROOT / "tests/files/version1").iterdir()), ids=str)
def test_files_of_version_1_open_whole(tmp_path, path):
    """These files never change."""
    loaded = tq.load(path)
    tq.save(loaded, tmp_path / "again.json")
    old, new = (json.loads(p.read_bytes()) for p in (path, tmp_path / "again.json"))
    assert old.items() <= (new | {"version": 1}).items()
    assert path.stem != "line" or loaded == tq.read_line(path) == EVERYTHING


def test_a_later_version_and_a_misspelt_key_are_refused(tmp_path):
    tq.save(NAMED, path := tmp_path / "a.json")
    text = path.read_text("utf-8")
    for old, new, message in (('n": 2', 'n": 4', "upgrade"), ("mttr", "mtr", "station .*'mtr'")):
        path.write_text(text.replace(old, new), "utf-8")
        with pytest.raises(tq.InputError, match=message):
            tq.load(path)
        assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(json.loads(path.read_bytes()))


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
def test_a_line_as_a_table_reads_back_or_is_refused(tmp_path, ending):
    tq.save(NAMED, path := tmp_path / f"a.{ending}")
    with pytest.raises(tq.InputError, match=r"save it to a \.json"):
        tq.save(NAMED.replace(wip_limit=3), path)
    assert tq.read_line(path) == NAMED


def test_names_stay_text_in_spreadsheets(tmp_path):
    result = tq.evaluate(NAMED)
    tq.save(result, tmp_path / "a.csv")
    tq.save(result, tmp_path / "a.xlsx")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [row["station"] for row in rows] == ["'=1+1", "'@S\u00e4ge"]
    assert float(rows[1]["buffer_level"]) == result.buffer_level[0]
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_frames():
    result = tq.evaluate(NAMED)
    frame = result.to_frame()
    assert (tuple(frame.station), frame.busy.tolist()) == (NAMED.names, result.busy.tolist())
    batch = tq.evaluate_many([NAMED, None]).to_frame()
    assert batch.status.tolist() == ["ok", "invalid"]
    assert batch.busy_2[0] == result.busy[1]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    tq.save(NAMED, path := tmp_path / "a.json")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(tq.InputError, match="No space left"):
        tq.save(EVERYTHING, path)
    assert (tq.load(path), list(tmp_path.iterdir())) == (NAMED, [path])


@pytest.mark.parametrize(
    ("module", "call"),
    [
        ("openpyxl", lambda folder: tq.save(NAMED, folder / "a.xlsx")),
        ("pandas", lambda _: tq.evaluate(NAMED).to_frame()),
        ("matplotlib.pyplot", lambda _: tq.plot.shares(tq.evaluate(NAMED))),
    ],
)
def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch, module, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tq.MissingExtraError, match=f"pip install {module.split('.')[0]}"):
        call(tmp_path)
