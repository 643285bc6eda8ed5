import pytest

import tandemq as tq
from helpers import ROOT
from oracles import factory
from oracles.factory import Cell, exponential, lognormal
from tandemq.cli import main

JAM = ("Jam", 1500, exponential(90), "operating")
CELLS = [Cell("Saw", lognormal(48, 0.2)), Cell("Mill", lognormal(60, 0.1), stops=(JAM,))]
CELLS.append(Cell("Wash", lognormal(54, 0.3)))
RUN = factory.run(*factory.series(CELLS, [1, 2]), 3000)
SCANS, STOPS = factory.exit_log(RUN[0], step=1), factory.stop_log(RUN[1], step=1)
TRUE = tq.Line(
    [
        tq.Station("Saw", 48, scv=0.2),
        tq.Station("Mill", 60, scv=0.1, buffer=1, mtbf=1500, mttr=90),
        tq.Station("Wash", 54, scv=0.3, buffer=2),
    ]
)


@pytest.mark.parametrize("stops", [STOPS, None], ids=["stop log", "scans alone"])
def test_the_true_model_agrees(stops):
    found = tq.validate(TRUE, SCANS, stops=stops)
    assert (found.agrees, found.station, found.disagreements) == (True, None, [])
    figures = {(check.station, check.figure): check.log for check in found.checks}
    scans, length = RUN[0], RUN[0].Exit.max()
    parts = scans.groupby("Serial").agg({"Start": "min", "Exit": "max"})
    saw = scans[scans.Station == "Saw"]
    assert figures[None, "output per hour"] == pytest.approx(3000 / length, rel=0.002)
    assert figures[None, "sojourn time"] == pytest.approx((parts.Exit - parts.Start).mean(), abs=2)
    blocked = (saw.Exit - saw.Done).sum() / length
    assert figures["Saw", "blocked"] == pytest.approx(blocked, abs=0.015)
    assert len(found.shifts) == length // (8 * 3600)


@pytest.mark.parametrize(
    ("station", "change", "stops", "named"),
    [
        ("Mill", {"mean": 66}, STOPS, "cycle time"),
        ("Mill", {"mean": 54}, None, "cycle time"),
        ("Mill", {"mttr": 200}, STOPS, "length of stops"),
        ("Mill", {"mtbf": 600}, STOPS, "number of stops"),
        ("Mill", {"mtbf": 400}, None, "stop time per part"),
        ("Wash", {"scv": 1.5}, STOPS, "spread of the cycle time"),
        ("Wash", {"buffer": 5}, STOPS, "buffer from Mill"),
        ("Saw", {"scrap": 0.05}, STOPS, "scrap"),
    ],
)
def test_a_wrong_input_is_named(station, change, stops, named):
    found = tq.validate(TRUE.replace_station(station, **change), SCANS, stops=stops)
    assert (found.agrees, found.station, found.input) == (False, station, named)
    assert f"the {named} at {station} is" in str(found)


def test_a_log_that_cannot_tell_does_not_agree():
    found = tq.validate(TRUE.replace_station("Mill", mtbf=9000, mttr=2000), SCANS[:60])
    assert found.agrees is None
    assert "the log cannot tell" in str(found)


def test_it_says_how_long_a_log_could_tell():
    short = tq.validate(TRUE, SCANS[SCANS.Serial.isin(SCANS.Serial.unique()[:40])], gaps="busy")
    assert short.agrees is None
    assert f"about {short.parts_needed:,} parts" in str(short)
    for share, verdict in ((1, True), (0.25, None)):
        serials = SCANS.Serial.unique()[: max(int(share * short.parts_needed), 40)]
        found = tq.validate(TRUE, SCANS[SCANS.Serial.isin(serials)], gaps="busy")
        assert (found.agrees, found.parts_needed is None) == (verdict, bool(verdict))


def test_a_line_in_minutes():
    stations = [s.replace(mean=s.mean / 60) for s in TRUE]
    stations[1] = stations[1].replace(mtbf=25, mttr=1.5)
    assert tq.validate(tq.Line(stations, time_unit="min"), SCANS, stops=STOPS).agrees


def test_a_station_without_scans_is_refused():
    with pytest.raises(tq.InputError, match="station 'Dry' of the line has no scans"):
        tq.validate(TRUE.replace_station("Wash", name="Dry"), SCANS)


def test_the_commands(tmp_path, capsys):
    logs = [str(ROOT / "examples/scans.csv"), "--stops", str(ROOT / "examples/downtime.csv")]
    book, picture = tmp_path / "line.xlsx", tmp_path / "fits.png"
    assert main(["fit", *logs, "-o", str(book), "--plot", str(picture)]) == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert main(["validate", str(book), *logs]) == 0
    line = tq.read_line(book)
    tq.save(line.replace_station("Weld", mean=1.1 * line["Weld"].mean), book)
    capsys.readouterr()
    assert main(["validate", str(book), *logs]) == 1
    assert "the cycle time at Weld" in capsys.readouterr().out
