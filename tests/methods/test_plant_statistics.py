"""Warm-up, intervals and faults of whole plants, through the public calls."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from common import plant_of
from helpers import ROOT
from tandemq import Line, Link, Station

INF = math.inf
STATES = ("busy", "blocked", "starved", "down", "changeover", "waiting", "closed", "restarting")


def near(result, figure, truth):
    return abs(getattr(result, figure) - truth) <= 1.5 * getattr(result, f"{figure}_error")


def assembly(frame=1.0, wheel=1.0, mount=1.0, buffers=(2, 2), unit=1.0, **options):
    return Line(
        [
            Station("Frame", frame * unit, scv=1),
            Station("Wheel", wheel * unit, scv=1),
            Station("Mount", mount * unit, scv=1, join="all"),
        ],
        links=[
            Link("Frame", "Mount", buffer=buffers[0]),
            Link("Wheel", "Mount", buffer=buffers[1]),
        ],
        **options,
    )


def reworked(load, **options):
    """A Jackson network: a fifth of the jobs go round again."""
    return Line(
        [Station("Make", 1, scv=1, join="any"), Station("Test", 0.5, scv=1)],
        links=[Link("Make", "Test", buffer=INF), Link("Test", "Make", buffer=INF, share=0.2)],
        arrivals=tq.Exponential(1.25 / load),
        **options,
    )


def test_the_reference_plants():
    cases = json.loads((ROOT / "bench/reference/plants.json").read_text())[:16]
    results = [tq.evaluate(plant_of(case)) for case in cases]
    off = np.array([r.throughput - c["throughput"] for r, c in zip(results, cases, strict=True)])
    reach = [
        r.throughput_error + 2 * c["throughput_se"] for r, c in zip(results, cases, strict=True)
    ]
    assert (np.abs(off) <= reach).sum() >= 14
    for result in results:
        assert result.converged
        assert result.throughput_error <= 0.005 * result.throughput
        assert sum(getattr(result, state) for state in STATES) == pytest.approx(1)


def test_intervals_hold_for_a_closed_loop():
    """Two exponential stations and n pallets deliver n / (n + 1)."""
    line = Line(
        [Station("A", 1, scv=1), Station("B", 1, scv=1)],
        links=[Link("A", "B", buffer=6), Link("B", "A", carriers=6)],
    )
    results = [tq.simulate(line, tolerance=0.02, seed=seed) for seed in range(100)]
    assert sum(abs(r.throughput - 6 / 7) <= r.throughput_error for r in results) >= 89


def test_an_open_plant_with_rework_is_a_jackson_network():
    result = tq.simulate(reworked(0.6), tolerance=0.02)
    assert near(result, "sojourn", (0.6 / 0.4 + 0.3 / 0.7) / 0.48)
    assert near(result, "throughput", 0.48)
    assert result.wip == pytest.approx(result.throughput * result.sojourn, rel=0.01)
    assert result.link_flow == pytest.approx([0.6, 0.12], rel=0.03)


@pytest.mark.parametrize("load", [1.05, 3])
def test_an_overloaded_plant_is_refused(load):
    with pytest.raises(tq.InputError, match="overloaded"):
        tq.simulate(assembly(1, 0.01, 0.01, arrivals=tq.Exponential(1 / load)))


@pytest.mark.parametrize(
    ("frame", "wheel", "grows"), [(1, 2, [0]), (2, 1.9, [1]), (0.2, 0.3, [0, 1])]
)
def test_an_unlimited_buffer_that_grows_is_named(frame, wheel, grows):
    result = tq.simulate(assembly(frame, wheel, 0.5, (INF, INF)))
    assert near(result, "throughput", 1 / max(frame, wheel, 0.5))
    assert np.flatnonzero(np.isinf(result.buffer_level)).tolist() == grows
    assert (result.wip, result.sojourn) == (INF, INF)
    assert "before 'Mount'" in result.warnings[-1]


def test_a_long_queue_that_does_not_grow_is_measured():
    line = Line(
        [Station("A", 1, scv=1), Station("B", 0.98, scv=1, yields=2)],
        links=[Link("A", "B", buffer=INF)],
    )
    result = tq.simulate(line)
    assert abs(result.buffer_level[0] - 0.98**2 / 0.02) < 2 * result.sojourn_error + 3
    assert near(result, "throughput", 2)


def test_a_large_buffer_of_a_plant_is_warmed_up():
    result = tq.simulate(assembly(1, 1.2, 0.1, (3000, 2)))
    assert result.buffer_level[0] > 2990


@pytest.mark.parametrize("seed", range(3))
def test_long_campaigns_are_covered_whole(seed):
    line = Line(
        [Station("Press", {"A": 1, "B": 3}, scv=0, changeover=500)],
        sequence=[("A", 3000), ("B", 1000)],
    )
    result = tq.simulate(line, seed=seed)
    assert near(result, "throughput", 4 / 7)
    assert near(result.products["B"], "throughput", 1 / 7)
    assert result.changeover[0] == pytest.approx(1 / 7, abs=0.01)


def test_one_calendar_for_all_only_stretches_time():
    week = tq.Calendar(period=168, open=[(24 * day + 6, 24 * day + 14) for day in range(5)])
    always, shifts = assembly(unit=0.05), assembly(unit=0.05, calendar=week)
    result = tq.simulate(shifts)
    assert result.throughput == pytest.approx(tq.simulate(always).throughput * 40 / 168)
    assert result.closed == pytest.approx(128 / 168)
    by_the_clock = tq.simulate(shifts, sojourn_distribution=True)
    for figure in ("throughput", "sojourn"):
        reach = math.hypot(*(getattr(r, f"{figure}_error") for r in (result, by_the_clock)))
        assert abs(getattr(result, figure) - getattr(by_the_clock, figure)) <= 1.5 * reach


def test_stations_with_different_shifts():
    one, two = (tq.Calendar(period=1440, open=[(360, end)]) for end in (840, 1320))
    line = Line(
        [Station("Cut", 3, scv=0, calendar=two), Station("Fit", 2, scv=0, calendar=one, buffer=500)]
    )
    result = tq.simulate(line)
    assert near(result, "throughput", 240 / 1440)
    assert result.buffer_level[0] > 400


def test_a_rare_slow_route_is_covered():
    line = Line(
        [
            Station("A", 1, scv=0.1),
            Station("Bay", 1e5, scv=0),
            Station("B", 0.5, scv=0, join="any"),
        ],
        links=[
            Link("A", "B", buffer=2, share=1 - 1e-6),
            Link("A", "Bay", buffer=5, share=1e-6),
            Link("Bay", "B", buffer=2),
        ],
    )
    result = tq.simulate(line, jobs=50_000)
    assert "station 'Bay'" in result.warnings[0]
    assert near(result, "sojourn", 1.6)


def test_a_series_with_links_is_the_plain_line():
    plain = Line.from_arrays([1, 1.1, 0.9], 0.7, [1, 2], mtbf=50, mttr=3)
    links = [Link(*plain.names[i : i + 2], buffer=i + 1) for i in range(2)]
    linked = Line([station.replace(buffer=None) for station in plain], links=links)
    for call in (tq.simulate, tq.evaluate):
        found, expected = call(linked).to_dict(), call(plain).to_dict()
        assert found.pop("link_flow") == pytest.approx([expected["throughput"]] * 2)
        assert found | {"links": [], "link_flow": []} == expected


def test_variants_of_a_plant_share_random_numbers():
    base = assembly(mount=0.9).replace_station("Wheel", mtbf=tq.Gamma(100, 0.5), mttr=5)
    gain = tq.compare(base, base.replace_station("Mount", mean=0.89), jobs=100_000)[0]
    assert 0 < gain.throughput_error < gain.result.throughput_error / 5
    assert gain.throughput > gain.throughput_error


def test_one_seed_gives_one_result_on_any_threads_and_is_stored(tmp_path):
    line = reworked(0.5, mix={"A": 0.5, "B": 0.5}, crews={"Team": 1})
    line = line.replace_station("Test", operator="Team")
    result = tq.simulate(line, tolerance=0.03)
    assert tq.simulate(line, tolerance=0.03, threads=3, time_limit=1000) == result
    assert result.crews["Team"].load == pytest.approx(0.25, rel=0.03)
    tq.save(result, tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["version"] == 2
    assert tq.load(tmp_path / "result.json") == result


@settings(max_examples=5)
@given(st.floats(1e-4, 1e4))
def test_the_time_unit_changes_nothing(unit):
    found, expected = tq.simulate(assembly(unit=unit)), tq.simulate(assembly())
    assert found.throughput * unit == pytest.approx(expected.throughput, rel=0.005)


def test_a_time_limit_ends_a_run_of_a_plant():
    result = tq.simulate(assembly(), tolerance=1e-6, time_limit=0.2)
    assert not result.converged
    assert "time limit" in result.warnings[0]


@pytest.mark.slow
def test_a_time_limit_ends_a_step_that_takes_very_long():
    line = tq.Line(
        [
            tq.Station("A", 1, scv=1, split="free"),
            tq.Station("B", 1, scv=1),
            tq.Station("C", 1e9, scv=0),
        ],
        links=[tq.Link("A", "B", buffer=1), tq.Link("A", "C", buffer=0)],
    )
    with pytest.raises(tq.ConvergenceError, match="time limit"):
        tq.simulate(line, time_limit=0.01)
