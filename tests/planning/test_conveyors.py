"""What `bottlenecks` says of conveyors and their controls, and where lost time comes from."""

import math

import pytest

import tandemq as tq
from common import pet_line
from planning.test_levers import pulled
from plants import plant
from tandemq.planning.causes import causes_of


def test_the_controls_of_a_packaging_line_are_levers():
    line = pet_line()
    found = tq.bottlenecks(line)
    assert found.bottleneck == ("Filler",)
    fields = {gain.kind: set() for gain in found.levers}
    for gain in found.levers:
        fields[gain.kind].add(gain.path.rpartition(".")[2])
        assert pulled(line, gain) != line
    assert fields["sensor"] == {"start_level", "resume_level", "catch_up_level"}
    assert (fields["length"], fields["transit"]) == ({"length"}, {"speed"})
    assert (fields["restart"], fields["catch_up"]) == ({"restart"}, {"catch_up"})
    assert "Recovers in, s" in str(found)


def test_each_control_gains_what_the_line_with_that_change_does():
    # A resumes too late, so B waits in every cycle.
    link = {"buffer": None, "conveyor": tq.Conveyor(20, 4, 0.5), "resume_level": 10}
    stations = {"A": {"service": 0.5, "scv": 0, "restart": 20}, "B": {"scv": 0}}
    line = plant({"AB": link}, stations)
    found = tq.bottlenecks(line, tolerance=0.001)
    for gain in (*found.length, *found.transit, *found.sensor, *found.restart):
        truth = tq.evaluate(pulled(line, gain), tolerance=0.0005).throughput - found.value
        assert gain.gain == pytest.approx(truth, abs=0.002), gain.action
        assert gain.gain > 0.002, gain.action


def guarded_filler(before=None, behind=None):
    """Each neighbour may have one stop of this length in every 20,003 jobs."""

    def stops(lasts):
        return [tq.Stop("Jam", 20_003, tq.Constant(lasts), basis="cycles")] if lasts else []

    return tq.Line(
        [
            tq.Station("Blower", 0.08, scv=0, restart=5, stops=stops(before)),
            tq.Station("Filler", 0.1, scv=0),
            tq.Station("Labeller", 0.08, scv=0, restart=4, stops=stops(behind)),
        ],
        links=[
            tq.Link("Blower", "Filler", buffer=1000, transit=20, resume_level=700),
            tq.Link("Filler", "Labeller", buffer=900, transit=30, start_level=100),
        ],
    )


def test_a_conveyor_absorbs_the_stops_that_it_is_said_to():
    before, behind = tq.bottlenecks(guarded_filler(44, 45), tolerance=0.05).conveyors
    assert (before.station, behind.station) == ("Blower", "Labeller")
    for found, times in ((before, (80, 45, 320)), (behind, (60, 46.1, 240))):
        assert (found.absorbs, found.absorbs_at_least, found.recovery) == pytest.approx(times)

    def lost(**stops):
        result = tq.evaluate(guarded_filler(**stops))
        return (result.starved[1] + result.blocked[1]) * 20_003 / result.throughput

    assert lost(before=44, behind=45) < 0.05
    assert lost(before=90) >= 10
    assert lost(behind=70) >= 10


def test_a_station_that_is_no_faster_never_recovers():
    line = plant({"AB": {"buffer": 9, "transit": 2}})
    assert tq.bottlenecks(line, tolerance=0.05).conveyors[0].recovery == math.inf


@pytest.mark.parametrize("jobs_a_second", [1, 100], ids=["single jobs", "flow"])
def test_lost_time_is_traced_past_the_stations_that_hand_it_on(jobs_a_second):
    def station(name, mean, **more):
        return tq.Station(
            name, mean / jobs_a_second, scv=0, buffer=None if name == "A" else 0, **more
        )

    # Without buffers each stop holds up the whole line, for its own share of the time.
    stops = {"A": {"mtbf": 400, "mttr": 40}, "E": {"mtbf": 800, "mttr": 20}}
    line = tq.Line([station(name, 1, **stops.get(name, {})) for name in "ABCDE"])
    result = tq.evaluate(line)
    causes = causes_of(line, result, 2)
    assert [cause[:2] for cause in causes[:2]] == [(0, "stops"), (4, "stops")]
    assert [cause.share for cause in causes[:2]] == pytest.approx(result.down[[0, 4]], rel=0.12)
    assert sum(cause.share for cause in causes[2:]) < 0.002


@pytest.mark.parametrize("scale", [1, 100], ids=["single jobs", "flow"])
def test_a_fast_station_waits_for_the_pace_and_the_stops_before_it(scale):
    stations = [
        tq.Station("A", 1 / scale, scv=0, mtbf=300, mttr=60),
        tq.Station("B", 0.5 / scale, scv=0, buffer=30 * scale, transit=10),
    ]
    line = tq.Line(stations)
    found = {cause[:2]: cause.share for cause in causes_of(line, tq.evaluate(line), 1)}
    assert found == pytest.approx({(0, "pace"): 5 / 12, (0, "stops"): 1 / 6}, rel=0.06)


def test_the_filler_waits_only_for_stops():
    line = pet_line()
    result = tq.evaluate(line)
    causes = causes_of(line, result, 1)
    assert causes[0][:2] == (0, "stops")
    assert {cause.station for cause in causes if cause.kind == "stops"} >= {0, 2, 3, 4}
    lost = result.starved[1] + result.blocked[1] + result.restarting[1]
    assert sum(cause.share for cause in causes if cause.kind == "stops") > 0.98 * lost
