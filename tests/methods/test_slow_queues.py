"""Plants whose buffers fill slowly, or whose losses come in long periods."""

import math

import pytest

import tandemq as tq
from slow_plants import closed_loop
from tandemq import Station as S


def holds(result, figure, truth, noise=0.0):
    error = getattr(result, f"{figure}_error")
    return abs(getattr(result, figure) - truth) <= math.hypot(error, noise)


def count_held(line, figure, truth, noise=0.0, seeds=12, **options):
    results = (tq.evaluate(line, seed=seed, **options) for seed in range(seeds))
    return sum(holds(result, figure, truth, noise) for result in results)


def test_a_tool_change_before_nearly_balanced_stations():
    """The first station gives 60 s a job, and the others keep up."""
    tool = tq.Stop("Tool", every=50, lasts=tq.Constant(500), basis="cycles")
    others = [S(f"S{i}", 59, scv=0.1, buffer=50) for i in (1, 2, 3)]
    line = tq.Line([S("M", 50, scv=0.1, stops=[tool]), *others])
    long = tq.simulate(line, warmup=20_000, jobs=4_000_000, seed=100)
    assert long.sojourn == pytest.approx(1320, rel=0.01)
    assert count_held(line, "throughput", 1 / 60) >= 10
    assert count_held(line, "sojourn", long.sojourn, long.sojourn_error) >= 10


def test_many_machines_before_an_oven():
    line = tq.Line([S("A", 1190, scv=0.3, servers=20), S("B", 237, scv=0.3, batch=4, buffer=200)])
    long = tq.simulate(line, warmup=200_000, jobs=10_000_000, seed=100)
    assert long.sojourn == pytest.approx(6400, rel=0.05)
    assert count_held(line, "sojourn", long.sojourn, long.sojourn_error, seeds=8) >= 6


@pytest.mark.parametrize("seed", range(4))
def test_a_loop_of_thousands_of_carriers_against_mean_value_analysis(seed):
    line, truth = closed_loop(seed)
    result = tq.simulate(line, tolerance=0.005, time_limit=0.1)
    for figure, (value, _) in truth.items():
        assert abs(getattr(result, figure) - value) <= 1.5 * getattr(result, f"{figure}_error")


@pytest.mark.parametrize("time_limit", [0.02, 0.3])
def test_a_run_that_is_cut_inside_a_week(time_limit):
    weekdays = tq.Calendar(604_800, [(0, 432_000)])
    second = S("B", 10, scv=0.1, buffer=50, mtbf=2000, mttr=10, failures="clock")
    line = tq.Line([S("A", 60, scv=0.1, calendar=weekdays), second])
    result = tq.simulate(line, jobs=10**9, time_limit=time_limit)
    assert abs(result.throughput - 5 / 7 / 60) <= 1.5 * result.throughput_error
    assert result.throughput_error < 0.1 * result.throughput


@pytest.mark.parametrize("jobs", [1000, 10**6])
def test_long_campaigns_count_by_their_jobs(jobs):
    first = S("A", {"X": 1, "Y": 3}, scv=0.1, operator="Team", attended=0.1)
    line = tq.Line(
        [first, S("B", 0.2, scv=0.1, buffer=9)],
        sequence=[("X", jobs), ("Y", jobs)],
        crews={"Team": 1},
    )
    result = tq.evaluate(line)
    assert abs(result.throughput - 0.5) <= 1.5 * result.throughput_error <= 0.01


@pytest.mark.parametrize("by_events", [False, True])
def test_a_server_that_is_down_leaves_the_jobs_to_the_others(by_events):
    """A job waits for a repair only if its server fails under it, or if all eight are down."""
    weld = S("Weld", 1, scv=0, servers=8, mtbf=4000, mttr=1000, failures="clock")
    line = tq.Line([weld], arrivals=tq.Constant(10))
    result = tq.simulate(line, jobs=10**6, buffer_histograms=by_events)
    assert result.sojourn == pytest.approx(1 + 1000 / 4000, rel=0.1)


def test_a_batch_takes_the_time_of_its_slowest_product():
    oven = S("Oven", {"A": tq.Constant(10), "B": tq.Constant(100)}, buffer=2, batch=2)
    line = tq.Line([S("Saw", 1, scv=0), oven], sequence=[("A", 1), ("B", 1)])
    assert tq.evaluate(line).throughput == pytest.approx(2 / 100, rel=0.005)
