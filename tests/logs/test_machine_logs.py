"""Lines from states and counters, which the plain simulator writes."""

import json

import numpy as np
import pandas as pd
import pytest

import tandemq as tq
from oracles import factory
from oracles.factory import Cell, constant, exponential, lognormal
from tandemq.cli import main
from tandemq.logs.machines.reading import _increments

MEANS = {"Saw": 48, "Mill": 58, "Wash": 50}
JAM = ("Jam", 1500, exponential(150), "operating")
CELLS = [Cell(name, lognormal(mean, 0.1), stops=(JAM,)) for name, mean in MEANS.items()]
VISITS, STOPS, RATE = factory.run(*factory.series(CELLS, [1, 3]), 2000)
STATES = factory.state_log(VISITS, STOPS, step=1)
UNCOUNTED = STATES.drop(columns="Count")
DOWNTIME = factory.stop_log(STOPS, step=1)


def assert_true(fitted, within=0.03, output=0.025):
    line = fitted.line
    assert line.names == tuple(MEANS)
    assert [station.mean for station in line] == pytest.approx([*MEANS.values()], rel=within)
    assert line.buffer == pytest.approx((1, 3), abs=1)
    assert fitted.throughput / fitted.open_share == pytest.approx(RATE, rel=output)


def test_states_alone_give_cycles_buffers_stops_and_the_order():
    fitted = tq.fit(UNCOUNTED.sort_values("Station", kind="stable"))
    assert_true(fitted, output=0.04)  # the number of pieces has noise of its own here
    assert fitted.line.buffer == (1, 3)
    assert [station.scv for station in fitted.line] == pytest.approx([0.1] * 3, rel=0.3)
    assert [station.stops[0].name for station in fitted.line] == ["Jam"] * 3
    assert fitted.parts == pytest.approx(2000, rel=0.03)
    truth = tq.Line.from_arrays([*MEANS.values()], 0.1, [1, 3], mtbf=1500, mttr=150)
    assert abs(fitted.throughput - tq.evaluate(truth).throughput) < fitted.throughput_error
    slower = fitted.inputs[0].change(fitted.line, 2)
    assert slower["Saw"].mean == pytest.approx(2 * fitted.line["Saw"].mean)


def test_packml_codes_in_shifts(tmp_path, capsys):
    hours = {"hours": ((6, 14),), "step": 1}
    log = factory.state_log(VISITS, STOPS.assign(Reason=11), (6, 5, 5), **hours)
    # The machines are idle overnight, and take up their states in the morning.
    nights = []
    for closes in factory.MONDAY + pd.to_timedelta([14, 38, 62, 86], "h"):
        last = log[log.Time < closes].groupby("Station").tail(1)
        nights += [
            last.assign(Time=closes, State=4),
            last.assign(Time=closes + pd.Timedelta("16h")),
        ]
    pd.concat([*nights, log]).to_csv(path := tmp_path / "states.csv", index=False)
    assert main(["fit", str(path), "--days", "Mon-Fri", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["open_share"] == pytest.approx(40 / 168)
    assert found["throughput"] / found["open_share"] == pytest.approx(RATE, rel=0.025)


def test_states_that_stand_overnight():
    log = factory.state_log(VISITS, STOPS, hours=((6, 10), (10.5, 14)), step=1)
    assert_true(fitted := tq.fit(log.assign(Order=log.index // 500, Part="Housing")))
    assert fitted.open_share == pytest.approx(7.5 / 24)


def test_states_that_are_polled_need_their_counter():
    polls = factory.counter_log(VISITS, 60, step=1).sort_values("Time")
    log = pd.merge_asof(polls, UNCOUNTED, on="Time", by="Station")
    assert_true(tq.fit(log), within=0.06)
    with pytest.raises(tq.InputError, match="add a column Count"):
        tq.fit(log.drop(columns="Counter"))


def test_counts_at_each_stop_do_not_show_who_waits():
    with pytest.raises(tq.InputError, match="irregular times"):
        tq.fit(STATES[STATES.State.eq("Jam") | STATES.groupby("Station").State.shift().eq("Jam")])


def test_only_unknown_states_are_asked_about_and_an_alarm_text_is_the_reason():
    log = STATES.replace({"Running": "Automatic", "Jam": "Fault"})
    log["Alarm text"] = log.State.map({"Fault": "Chip jam"})
    with pytest.raises(tq.InputError, match=r"\['Automatic', 'Fault'\]. Say which are running, as"):
        tq.fit(log)
    fitted = tq.fit(log, states={"Automatic": "running"})
    assert fitted.line["Mill"].stops[0].name == "Chip jam"


def test_other_codes_are_asked_about():
    coded = STATES.replace({"Running": "1", "Starved": "2", "Blocked": "3", "Jam": "7"})
    with pytest.raises(tq.InputError, match='--state "1=running"'):
        tq.fit(coded)
    with pytest.raises(tq.InputError, match="=waiting"):
        tq.fit(coded, states={"1": "running"})
    coded["End"] = coded.groupby("Station").Time.shift(-1)
    coded["Count"] = -coded.groupby("Station").Count.diff(-1)
    meanings = {"1": "running", "2": "starved", "3": "blocked"}
    assert_true(tq.fit(coded.rename(columns={"Time": "Start"}), states=meanings))


def test_states_that_show_no_single_cycle_need_the_cycle_times():
    cells = [Cell("Fill", constant(2), stops=(JAM,))]
    visits, stops, rate = factory.run(cells, [], 9000)
    log = factory.state_log(visits, stops, step=1).drop(columns="Count")
    with pytest.raises(tq.InputError, match="add a column Count"):
        tq.fit(log)
    like = tq.Line([tq.Station("Fill", 2, scv=0)])
    assert tq.fit(log, like=like).throughput == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("form", ["totals", "by interval", "on change", "wrapping", "1.024"])
def test_counters_with_a_log_of_stops(form):
    log = factory.counter_log(VISITS, 120, step=1)
    if form == "by interval":
        log["Counter"] = log.groupby("Station").Counter.diff()
    if form == "wrapping":
        log["Counter"] = (log.Counter + log.Station.map({"Saw": 65000}).fillna(7)) % 2**16
    if form == "1.024":
        log["Counter"] = [f"{count:,}".replace(",", ".") for count in log.Counter]
    if form == "on change":
        log = factory.exit_log(VISITS, step=1).drop(columns="Serial")
        log["Counter"] = log.groupby("Station").cumcount()
    fitted = tq.fit(log, stops=DOWNTIME)
    assert_true(fitted, within=0.06)
    assert fitted.line.buffer == (1, 3)


def test_counters_that_lose_scrap():
    cells = [CELLS[0], Cell("Mill", lognormal(58, 0.1), stops=(JAM,), scrap=0.08), CELLS[2]]
    visits, stops, rate = factory.run(*factory.series(cells, [1, 3]), 2000)
    fitted = tq.fit(factory.counter_log(visits, 120), stops=factory.stop_log(stops))
    assert fitted.line["Mill"].scrap == pytest.approx(0.08, abs=0.015)
    assert fitted.throughput == pytest.approx(rate, rel=0.025)


def test_counters_in_different_units_are_refused():
    log = factory.counter_log(VISITS, 120)
    log.loc[(log.Station == "Wash").to_numpy(), "Counter"] //= 6
    with pytest.raises(tq.InputError, match="in one unit"):
        tq.fit(log)


@pytest.mark.parametrize(
    ("values", "pieces"),
    [
        ([5, 9, 14, 18, 22, 27, 31, 3, 8], [0, 4, 5, 4, 4, 5, 4, 3, 5]),
        ([90, 94, 99, 0, 107, 111, 116, 120, 124], [0, 4, 5, 0, 8, 4, 5, 4, 4]),
        ([4, 5, 4, 0, 5, 3], [4, 5, 4, 0, 5, 3]),
    ],
)
def test_a_counter_that_is_reset_or_misread(values, pieces):
    assert _increments(np.array(values, float))[0].tolist() == pieces
