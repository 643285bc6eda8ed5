"""Conveyors, levels, restarts and catch-up speeds, against what can be worked out by hand."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from network.runs import share, tallies
from plants import plant
from tandemq._native import kernels


def pair(first, second, link, a=None, b=None, **options):
    """Two stations with constant times."""
    stations = [tq.Station("A", first, scv=0, **a or {}), tq.Station("B", second, scv=0, **b or {})]
    return tq.Line(stations, links=[tq.Link("A", "B", **link)], **options)


def starts(line, station, horizon):
    services = kernels.trace(line._plant, horizon)["services"]
    return services["start"][services["station"] == station].tolist()


def test_a_conveyor_gives_its_link_places_and_transit():
    belt = tq.Conveyor(length=24, speed=0.4, pitch=0.07, lanes=3)
    line = pair(1, 1, {"conveyor": belt})
    assert (line.links[0].buffer, line.links[0].transit) == (342 * 3, 60)
    assert tq.Conveyor(0.7, 1, 0.07).buffer == 10
    assert starts(line, 1, 62.5) == [61, 62]
    for changes, buffer, transit in [
        ({"A->B.length": 48}, 685 * 3, 120),
        ({"A->B.conveyor.speed": 0.8}, 342 * 3, 30),
        ({"A->B.buffer": 599}, 600, 35),
        ({"buffer": 600}, 600, 35),
        ({"B.transit": 12}, 342 * 3, 12),
    ]:
        link = line.change(changes).links[0]
        assert (link.buffer, link.transit) == (buffer, pytest.approx(transit))
    assert line.links[0].replace(conveyor=None) == tq.Link("A", "B", buffer=1026, transit=60)


def test_a_sweep_in_the_core_lengthens_a_conveyor_as_python_does():
    line = pair(0.01, 0.01, {"conveyor": tq.Conveyor(2, 0.1, 1)})
    for axis in ("A->B.buffer", "A->B.length"):
        batch = tq.evaluate_many(tq.sweep(line, {axis: [1, 4]}))
        assert batch.throughput == pytest.approx([2 / 10.01, 5 / 40.01])


def test_a_fast_target_goes_and_stops_between_empty_and_its_start_level():
    line = pair(1, 0.6, {"buffer": 50, "start_level": 10}, b={"restart": 2})
    # The 10th job comes at 10. Job k would start at 12 + 0.6 (k - 1), but the 29th is not there.
    assert starts(line, 1, 40.3) == pytest.approx([12 + 0.6 * k for k in range(28)] + [40])
    result = tq.evaluate(line)
    assert result.throughput == pytest.approx(1, rel=0.005)
    assert result.halts == pytest.approx([0, 1 / 28], rel=0.01)
    assert result.restarting == pytest.approx([0, 2 / 28], rel=0.01)
    assert result.starved == pytest.approx([0, 0.4 - 2 / 28], rel=0.01)
    assert result.sojourn == pytest.approx(1 + 11 - 0.4 * 13.5 + 0.6, rel=0.01)


@pytest.mark.parametrize(("resume", "restart"), [(0, 4), (5, 12), (12, 3), (12, 20.25)])
def test_a_fast_source_starves_its_target_if_it_resumes_too_late(resume, restart):
    line = pair(0.5, 1, {"buffer": 20, "resume_level": resume}, {"restart": restart})
    # After the link is down to its level, B has work for `resume + 1`, and the next job comes after
    # `restart + 0.5`. A then gains half a job with each, until it finds 20 in the link.
    idle = max(restart + 0.5 - (resume + 1), 0)
    ahead = max(resume + 1 - (restart + 0.5), 0)
    jobs = next(k for k in range(99) if ahead + k - 20 > 0.5 * k) + 1
    result = tq.evaluate(line, tolerance=0.001)
    assert abs(result.throughput - jobs / (jobs + idle)) <= 1.5 * result.throughput_error
    assert result.halts[0] == pytest.approx(1 / (jobs + idle), rel=0.01)


def test_a_station_pays_one_restart_for_two_halts_and_none_after_a_repair():
    stations = {
        "A": {"service": 3, "scv": 0, "yields": 2},
        "B": {"service": 0.1, "scv": 0, "restart": 0.5},
        "C": {"service": 1, "scv": 0},
    }
    line = plant({"AB": {"start_level": 2}, "BC": {"buffer": 0, "resume_level": 0}}, stations)
    # Its second job is blocked from 3.7 to 4.6, and then it waits for the next two, at 6.
    assert starts(line, 1, 7) == pytest.approx([3.5, 3.6, 6.5, 6.6])
    jam = tq.Stop("Jam", every=1, lasts=tq.Constant(1), basis="cycles")
    line = pair(1, 0.5, {"buffer": 2, "resume_level": 1}, {"restart": 5, "stops": [jam]})
    assert starts(line, 0, 5) == [0, 2, 4]


def test_a_station_catches_up_while_enough_jobs_wait():
    line = pair(1, 1.2, {"buffer": 9, "catch_up_level": 3}, b={"catch_up": 1.5})
    result = tq.evaluate(line)
    assert result.throughput == pytest.approx(1, rel=0.005)
    assert result.blocked[0] == 0
    assert set(np.diff(starts(line, 1, 100)).round(6)) == {0.8, 1.2}


def test_the_jobs_of_a_batch_reach_a_level_together_after_a_free_split():
    stations = {
        "A": {"service": 10, "scv": 0, "batch": 3, "split": "free"},
        "B": {"service": 2, "scv": 0, "catch_up": 2},
        "C": {"service": 2, "scv": 0},
    }
    line = plant({"AB": {"buffer": 5, "catch_up_level": 3}, "AC": {}}, stations)
    assert starts(line, 1, 19) == [10, 11, 13]


def test_a_job_keeps_its_place_on_a_server_that_it_restarts():
    line = pair(1, 2, {"buffer": 0, "start_level": 1}, b={"restart": 5}, blocking="before")
    assert starts(line, 1, 7) == [6]
    assert kernels.trace(line._plant, 7)["services"]["departure"][0] == 1


def test_loads_and_bounds_count_the_catch_up_speed():
    link, fast = {"buffer": 9, "catch_up_level": 3}, {"catch_up": 1.5, "mtbf": 90, "mttr": 10}
    line = pair(0.1, 1.2, link, b=fast, arrivals=tq.Exponential(1))
    found = tq.loads(line)
    assert found.load == pytest.approx([0.1, 0.8 / 0.9])
    assert "catch-up speed counts for B" in str(found)
    assert tq.evaluate(line, tolerance=0.2).throughput == pytest.approx(1, rel=0.02)
    saturated = line.replace(arrivals=None)
    assert tq.loads(saturated).throughput == pytest.approx(0.9 / 0.8)
    assert kernels.least_cycle(saturated._plant) == pytest.approx(0.8 / 0.9)
    assert tq.evaluate(saturated).throughput == pytest.approx(0.9 / 0.8, rel=0.01)


@pytest.mark.parametrize("transit", [0, 0.5])
@pytest.mark.parametrize("lots", [{"pack": 4}, {"yields": 3}])
def test_scrap_and_measured_jobs_count_in_finished_jobs(lots, transit):
    stations = {"A": {"scrap": 0.2}, "B": {"scrap": 0.1, **lots}}
    line = plant({"AB": {"buffer": 5, "transit": transit}}, stations)
    result = tq.simulate(line, jobs=20_000)
    assert result.scrap_rate / result.throughput == pytest.approx(1 / (0.8 * 0.9) - 1, rel=0.05)
    assert result.jobs == pytest.approx(20_000, rel=0.1)
    if not transit:
        exact = tq.solve_exact(line)
        assert exact.scrap_rate / exact.throughput == pytest.approx(1 / (0.8 * 0.9) - 1)


def test_a_belt_that_does_not_accumulate_hands_every_stop_on():
    jam = tq.Stop("Jam", every=100, lasts=tq.Constant(20.5), basis="cycles")
    belt = tq.Conveyor(length=100, speed=10, pitch=1)
    line = pair(1, 0.5, {"conveyor": belt}, b={"stops": [jam]})
    assert tq.evaluate(line).throughput == pytest.approx(1, rel=0.005)
    # The next job reaches the head 0.5 into the stop, so the belt and A stand for 20.
    rigid = line.change({"A->B.accumulates": False})
    assert tq.evaluate(rigid).throughput == pytest.approx(100 / 120, rel=0.005)
    with pytest.raises(tq.UnsupportedError, match="accumulates=False at link 'A' to 'B'"):
        tq.decompose(rigid)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 5), st.integers(1, 3), st.integers(1, 3), st.sampled_from([0, 0.7]))
def test_neutral_levels_give_the_line_without_them(places, first, second, transit):
    stations = {"A": {"servers": first, "mtbf": 9, "mttr": 2}, "B": {"servers": second}}
    line = plant({"AB": {"buffer": places, "transit": transit}}, stations)
    levels = {"start_level": 1, "resume_level": places, "catch_up_level": 1}
    neutral = line.change({f"A->B.{field}": level for field, level in levels.items()})
    assert starts(neutral, 1, 200) == starts(line, 1, 200)


def test_a_restart_waits_through_the_night_and_the_shares_sum_to_one():
    calendar = tq.Calendar(20, [(0, 11)])
    line = pair(1, 0.6, {"buffer": 50, "start_level": 10}, b={"restart": 2}, calendar=calendar)
    assert starts(line, 1, 21.1) == [21]
    counted = tallies(line, 2000)
    assert counted.time.sum(axis=-1) == pytest.approx(2000)
    assert share(counted, "restarting")[0, 1] == pytest.approx(counted.halts[0, 1] / 1000, abs=1e-3)


def test_the_last_jobs_of_a_book_do_not_wait_for_the_start_level():
    line = pair(1, 0.5, {"buffer": 50, "transit": 3, "start_level": 10}, b={"restart": 2})
    book = tq.forecast(line, orders=[tq.Order("x", quantity=4)], runs=8)
    assert book.times[0, 0] == pytest.approx(4 + 3 + 2 + 2)


@pytest.mark.parametrize(
    ("link", "b", "options", "words"),
    [
        ({"buffer": 9, "start_level": 6, "resume_level": 4}, {}, {}, "start_level is 6 and resume"),
        (
            {"buffer": 9, "resume_level": 4},
            {"pack": 6},
            {},
            "takes 6 jobs at once and resume_level",
        ),
        ({"buffer": 9, "start_level": 11}, {}, {}, "start_level is 11.*can gather 10"),
        (
            {"buffer": 9, "start_level": 6},
            {},
            {"wip_limit": 5},
            "start_level of 6, which wip_limit",
        ),
        ({"conveyor": tq.Conveyor(9, 1, 1, accumulates=False), "start_level": 2}, {}, {}, "stands"),
    ],
)
def test_levels_that_would_lock_the_line_are_refused(link, b, options, words):
    with pytest.raises(tq.DeadlockError, match=words):
        pair(1, 1, link, b=b, **options)


def test_a_level_that_locks_two_branches_is_named():
    links = {"AB": {"buffer": 20, "start_level": 12}, "AC": {}, "BD": {}, "CD": {}}
    line = plant(links, {"A": {"split": "all"}, "D": {"join": "all"}})
    with pytest.raises(tq.DeadlockError, match="from 'A' to 'B' a lower start_level"):
        tq.evaluate(line)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: tq.Conveyor(0.05, 1, 0.07), "length is 0.05; give at least its pitch"),
        (lambda: tq.Conveyor(1, 0, 1), "speed is 0"),
        (lambda: tq.Conveyor(1e9, 1, 1), "number of places"),
        (lambda: tq.Link("A", "B", buffer=1, conveyor=tq.Conveyor(1, 1, 1)), "both conveyor and"),
        (lambda: pair(1, 1, {"buffer": 1}, b={"catch_up": 1.1}), "no link in has a catch_up_level"),
        (lambda: pair(1, 1, {"buffer": 1, "resume_level": 0}, blocking="before"), "resume_level"),
        (lambda: pair(1, 1, {"buffer": 1}).change({"A->B.length": 2}), "has no conveyor"),
        (lambda: tq.Link("A", "B", conveyor=tq.Conveyor(1, 1, 1)).replace(buffer=math.inf), "inf"),
    ],
)
def test_what_has_no_meaning_is_refused(build, words):
    with pytest.raises(tq.InputError, match=words):
        build()


def test_a_line_and_its_result_are_stored_as_version_3(tmp_path):
    belt = tq.Conveyor(24, 0.4, 0.07, lanes=3)
    link = {"conveyor": belt, "start_level": 150, "resume_level": 700, "catch_up_level": 300}
    line = pair(1, 0.5, link, {"restart": 10}, {"restart": 6, "catch_up": 1.15}, time_unit="s")
    result = tq.simulate(line, jobs=50_000)
    assert "Halts per hour" in str(result)
    assert "resume_level" in str(line)
    for stored in (line, pair(1, 1, {"conveyor": belt.replace(accumulates=False)}), result):
        tq.save(stored, path := tmp_path / "stored.json")
        assert json.loads(path.read_text())["version"] == 3
        assert tq.load(path) == stored
