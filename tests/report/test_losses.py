"""The account from the ideal rate to the delivered one, against hand calculations."""

import pytest

import tandemq as tq
from tandemq.planning.losses import account_of

S, L = tq.Station, tq.Link


def account(line):
    found = account_of(line, tq.evaluate(line, tolerance=0.003))
    assert found.oee + sum(loss.share for loss in found.losses) == pytest.approx(1, abs=1e-5)
    availability, performance, quality = found.factors().values()
    assert availability * performance * quality == pytest.approx(found.oee, abs=1e-5)
    return found, {loss.label: loss.share for loss in found.losses}


def test_one_machine_has_the_textbook_oee():
    # Of 100 units of work, stops add 10 and 5, and 2 changeovers of 4 for each 100 jobs add 8.
    stops = [tq.Stop("Jam", 10, 1), tq.Stop("Tips", 20, tq.Constant(1), basis="cycles")]
    line = tq.Line(
        [S("A", 1, scv=0, stops=stops, changeover=4, scrap=0.1)],
        sequence=[("X", 50), ("Y", 50)],
        calendar=tq.Calendar(2400, [(0, 800)]),
    )
    found, losses = account(line)
    assert found.ideal == pytest.approx(1 / 3)
    expected = {"Stop: Jam": 10, "Stop: Tips": 5, "Changeovers": 8, "Scrapped there or later": 10}
    assert losses == pytest.approx({k: v / 123 for k, v in expected.items()}, abs=0.004)
    assert found.factors() == pytest.approx(
        {"availability": 100 / 123, "performance": 1, "quality": 0.9}, abs=0.004
    )


def test_rework_is_a_loss_of_quality():
    line = tq.Line(
        [S("Feed", 0.1, scv=0), S("Test", 1, scv=0, join="any"), S("Out", 0.1, scv=0)],
        links=[
            L("Feed", "Test", buffer=1),
            L("Test", "Test", buffer=float("inf"), share=0.2),
            L("Test", "Out", buffer=1, share=0.8),
        ],
    )
    found, losses = account(line)
    assert (found.station, found.ideal) == (1, pytest.approx(1, abs=0.004))
    assert losses == pytest.approx({"Done again as rework": 0.2}, abs=0.004)


def test_the_ideal_rate_is_in_finished_jobs():
    line = tq.Line(
        [
            S("Wheel", 1, scv=0, mtbf=9, mttr=1),
            S("Frame", 1, scv=0),
            S("Mount", 1, scv=0, join="all"),
        ],
        links=[L("Wheel", "Mount", buffer=8, quantity=4), L("Frame", "Mount", buffer=2)],
    )
    found, losses = account(line)
    assert (found.station, found.ideal) == (0, pytest.approx(1 / 4, abs=0.001))
    assert losses == pytest.approx({"Breakdowns": 0.1}, abs=0.004)


def test_a_station_that_fills_a_growing_buffer_is_not_the_constraint():
    found, losses = account(tq.Line.from_arrays([1, 2], 1, float("inf")))
    assert (found.station, found.ideal, losses) == (1, pytest.approx(0.5), {})
