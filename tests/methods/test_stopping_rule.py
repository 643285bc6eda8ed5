"""Lines on which replications can agree on a wrong value: bunches, rare stops and long tails."""

import math

import numpy as np
import pytest
from scipy import stats

import tandemq as tq
from tandemq._native import kernels

A = tq.Line.from_arrays


def holds(result, figure, truth, slack=1.5):
    return abs(getattr(result, figure) - truth) <= slack * getattr(result, f"{figure}_error")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("line", "throughput", "bound"),
    [
        (A([30, 30], scv=0.05, buffer=29, transit=[3600]), 0.008263, 30 / 3630),
        (A([1, 26, 0.9], scv=[0.05, 0, 0.05], servers=[1, 20, 1], buffer=5), 20 / 26, 20 / 26),
        (A([1, 300, 0.9], scv=[0.2, 0, 0.2], servers=[1, 200, 1], buffer=5), 2 / 3, 2 / 3),
        (A([1, 1], scv=1, buffer=1000, transit=[1e5]), 0.010009, 1001 / 100_001),
    ],
)
def test_jobs_that_move_in_a_bunch(line, throughput, bound, seed):
    result = tq.evaluate(line, seed=seed)
    assert holds(result, "throughput", throughput)
    assert result.throughput_error <= 0.005 * throughput
    assert result.throughput <= bound * (1 + 1e-12)


@pytest.mark.parametrize(("servers", "scv"), [(50, 0.001), (129, 1), (1000, 1)])
def test_the_sojourn_at_many_servers_is_their_service_time(servers, scv):
    result = tq.simulate(A([servers], scv=scv, servers=[servers]))
    assert holds(result, "sojourn", servers)
    assert result.sojourn == pytest.approx(servers, rel=0.01)


def test_a_place_on_a_full_conveyor_is_worth_its_share():
    line = A([30, 30], scv=0.05, buffer=29, transit=[3600])
    gain = tq.compare(line, line.replace(buffer=30))[0]
    assert gain.throughput == pytest.approx(1 / 3630, rel=0.05)


def stopping_line(jobs_between, repair):
    """Before a station so fast that it adds only its own time, with the mean sojourn time."""
    station = tq.Station("A", 1, scv=0.1, mtbf=jobs_between, mttr=repair)
    line = tq.Line(
        [station, tq.Station("B", 1e-6, scv=0, buffer=math.inf)], arrivals=tq.Exponential(2)
    )
    mean = 1 + repair / jobs_between
    square = 1.1 * mean**2 + 2 * repair**2 / jobs_between
    return line, mean + square / 2 / (2 - mean) + 1e-6


def test_a_stop_too_rare_to_simulate_is_named_and_covered():
    line, truth = stopping_line(1e7, 2000)
    assert truth == pytest.approx(1.951, abs=5e-4)
    result = tq.simulate(line)
    assert not result.converged
    assert "station 'A'" in " ".join(result.warnings)
    assert holds(result, "sojourn", truth)


@pytest.mark.parametrize(("jobs_between", "repair"), [(1e2, 5), (1e4, 15), (1e6, 40)])
def test_rare_stops_against_pollaczek_khinchine(jobs_between, repair):
    line, truth = stopping_line(jobs_between, repair)
    result = tq.simulate(line, tolerance=0.01)
    assert result.converged
    assert holds(result, "sojourn", truth)


def test_a_rare_long_service_is_named_and_covered():
    service = tq.Hyperexponential([1 - 1e-7, 1e-7], [1, 3000])
    line = tq.Line([tq.Station("A", service)], arrivals=tq.Exponential(2))
    result = tq.simulate(line, jobs=10**6)
    assert "longest service times of station 'A'" in result.warnings[0]
    assert holds(result, "sojourn", 2.901, slack=1)


def test_a_rare_stop_that_fills_a_large_buffer():
    line = A([1, 0.9], scv=0.1, buffer=5000, mtbf=[0, 1e7], mttr=[0, 5000])
    short = tq.simulate(line, jobs=10**5)
    assert "station 'Station 2'" in short.warnings[0]
    assert short.sojourn_error > 4  # the long-run sojourn time is near 13, and 2.6 without the stop


def test_quantiles_say_when_they_miss_a_stop():
    line, _ = stopping_line(1e6, 5000)
    assert "quantiles" in tq.simulate(line, jobs=10**4, sojourn_distribution=True).warnings[0]


@pytest.mark.parametrize("fields", [{}, {"entry_buffer": 3}, {"servers": 2}, {"scrap": 0.1}])
def test_long_gaps_between_arrivals_cost_no_digits(fields):
    result = tq.simulate(A([1e-4, 1e-4], scv=1, buffer=2, arrivals=tq.Exponential(1e9), **fields))
    assert result.sojourn == pytest.approx(2e-4, rel=0.01)


def test_a_warm_up_that_is_cut_short_says_how_far_it_may_be_off():
    result = tq.simulate(A([1, 2], scv=1, buffer=400_000), time_limit=0.01)
    assert holds(result, "sojourn", 800_000)
    assert result.converged == (result.sojourn_error < 0.05 * result.sojourn)


def test_too_many_replications_are_refused_before_they_fill_the_memory():
    with pytest.raises(tq.UnsupportedError, match=r"replications is 4096.*give at most"):
        tq.simulate(A(np.ones(10_000), 0.5, 3), replications=4096, warmup=0)


def test_students_quantile():
    for freedom in (*range(1, 12), 31, 500):
        assert kernels.t_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=5e-4)
