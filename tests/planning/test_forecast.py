import math
import random

import numpy as np
import pytest
from scipy import stats

import tandemq as tq
from common import even_line
from helpers import assert_interruptible
from oracles.events import Plant

SHARES = [0.05, 0.5, 0.9, 0.99]


def test_one_station_matches_the_closed_forms():
    line = tq.Line.from_arrays([2], 1, scrap=0.2)
    order, erlang = tq.forecast(line, jobs=20, due=60), stats.gamma(20, scale=2.5)
    assert (abs(order.ppf(SHARES) - erlang.ppf(SHARES)) <= 1.5 * order.ppf_error(SHARES)).all()
    assert order.ppf_error(0.5) < 0.01 * order.ppf(0.5)
    assert order.mean() == pytest.approx(50, abs=1.5 * order.mean_error)
    assert order.chance() == pytest.approx(erlang.cdf(60), abs=1.5 * order.chance_error())
    shift, poisson = tq.forecast(line, horizon=50, quota=20), stats.poisson(20)
    assert shift.ppf(SHARES) == pytest.approx(poisson.ppf(SHARES), abs=1)
    assert shift.chance() == pytest.approx(poisson.sf(19), abs=1.5 * shift.chance_error())


@pytest.mark.parametrize(
    "fields", [{}, {"servers": [1, 2, 1], "scrap": 0.1}, {"blocking": "before"}, {"wip_limit": 5}]
)
def test_a_line_matches_a_plain_simulation(fields):
    line = tq.Line.from_arrays(
        [1, 1.2, 0.9], 1, [3, 2], mtbf=[20, 0, 30], mttr=[12, 0, 4], **fields
    )
    state, rng = {"contents": [3, 1], "down": ["Station 1"]}, random.Random(1)
    plain = [Plant(line, rng, **state).finish(10) for _ in range(600)]
    found = tq.forecast(line, jobs=10, **state)
    assert stats.kstest(plain, found.cdf).pvalue > 0.001
    assert stats.kstest(plain, tq.forecast(line, jobs=10, contents=[3, 1]).cdf).pvalue < 0.001


def test_a_constant_line_is_certain():
    line = tq.Line.from_arrays([1, 3, 2], 0, 2, time_unit="min")
    assert tq.forecast(line, jobs=5).ppf([0, 1]).tolist() == [18, 18]
    stocked = tq.forecast(line, jobs=2, contents={"Station 3": 2}, due=4)
    assert (stocked.mean(), stocked.chance(), stocked.chance_error()) == (4, 1, 0)
    assert tq.forecast(line, horizon=18).mean() == 5
    assert "operating time" in str(stocked)


def test_threads_time_limit_and_interrupt():
    one, two = (tq.forecast(even_line(), jobs=30, runs=500, threads=t) for t in (1, 2))
    assert one.to_dict() == two.to_dict()
    cut = tq.forecast(even_line(), jobs=200, runs=10**7, time_limit=0.3)
    assert not cut.converged
    assert np.isfinite(cut.mean_error)
    assert_interruptible(lambda: tq.forecast(even_line(), jobs=10**7))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either jobs"),
        ({"jobs": 5, "contents": [4, 0]}, "before station 'Station 2' is 4; give at most the 3"),
        ({"jobs": 5, "contents": [1]}, "contents has 1 entries; give 2"),
        ({"jobs": 5, "down": ["Station 1"]}, "has no repair time"),
        ({"jobs": 5, "down": ["Weld"]}, "down: station is 'Weld'"),
        ({"jobs": 5, "quota": 3}, "quota is given for an order"),
        ({"horizon": math.inf}, "horizon is inf"),
        ({"jobs": 10**11, "runs": 2}, "operations"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.forecast(even_line(3), **options)


@pytest.mark.parametrize("other_stops", [[], [tq.Stop("Rare", every=1e12, lasts=1)]])
def test_a_clock_stop_starts_down_only_if_asked(other_stops):
    stops = [tq.Stop("Power", every=1e6, lasts=1e6, basis="clock"), *other_stops]
    line = tq.Line([tq.Station("Press", 1, scv=0, stops=stops)])
    assert tq.forecast(line, jobs=1, runs=500).ppf(0.99) == 1
    assert tq.forecast(line, jobs=1, runs=500, down=["Press.Power"]).ppf(0.01) > 1000


def test_a_steady_start_delivers_the_throughput():
    line = tq.Line.from_arrays([1, 1.1, 1, 0.9], 1, 6, mtbf=50, mttr=5)
    long_run = 40 * tq.solve_exact(line).throughput
    empty, steady = (tq.forecast(line, horizon=40, steady=s, runs=3000) for s in (False, True))
    assert steady.mean() == pytest.approx(long_run, abs=1.5 * steady.mean_error)
    assert empty.mean() < 0.85 * long_run
    assert "an empty plant" in str(empty)
    assert "steady state" in str(steady)


def test_a_steady_start_falls_anywhere_in_a_campaign():
    station = tq.Station("Mill", {"A": 1, "B": 4}, scv=0, changeover=50)
    line = tq.Line([station], sequence=[("A", 300), ("B", 100)])
    shift = tq.forecast(line, horizon=40, steady=True, runs=2000)
    assert shift.mean() == pytest.approx(40 * 400 / 800, rel=0.03)


def test_a_chance_stays_between_none_and_all():
    line = tq.Line.from_arrays([1], 1)
    for due in (1, 28, 500):
        order = tq.forecast(line, jobs=20, due=due, runs=50)
        wilson = stats.binomtest(round(50 * order.chance()), 50).proportion_ci(method="wilson")
        assert order.chance_interval() == pytest.approx(tuple(wilson), abs=1e-4)
        assert f"to {100 * wilson.high:.0f}%)" in str(order)
    two = tq.forecast(line, jobs=20, runs=2)
    assert two.mean_error == pytest.approx(12.706 * two.std(), rel=1e-3)


@pytest.mark.parametrize("fields", [{}, {"servers": 3}, {"scrap": 0.02}])
def test_jobs_behind_the_order_change_nothing(fields):
    """The horizon keeps the whole line running, and the order does not."""
    line = tq.Line.from_arrays([1] * 40, 1, 4, **fields)
    order = tq.forecast(line, jobs=5, runs=200)
    time = float(order.ppf(0.5))
    assert tq.forecast(line, horizon=time, quota=5, runs=200).chance() == order.chance(time)


RARE = {"mtbf": 1e7, "mttr": 1e5}


@pytest.mark.parametrize(
    ("fields", "asked", "mean"),
    [
        (RARE, {"jobs": 100}, 101),
        (RARE, {"orders": [tq.Order(None, 100)], "runs": 1000}, 101),
        (RARE, {"horizon": 1000}, 1000 - 1000**2 / 2e7),
        (RARE | {"failures": "clock"}, {"jobs": 100, "runs": 1000}, 101),
        (RARE | {"mtbf": tq.Gamma(1e7, scv=4)}, {"jobs": 100}, 101),
        (RARE | {"servers": 4}, {"orders": [tq.Order(None, 100)], "runs": 1000}, 26),
        (RARE | {"stops": [tq.Stop("Fire", every=1e9, lasts=1e8)]}, {"jobs": 100}, 111),
    ],
)
def test_a_rare_stop_counts_by_its_chance(fields, asked, mean):
    found = tq.forecast(tq.Line([tq.Station("A", 1, scv=0, **fields)]), **asked)
    assert found.mean() == pytest.approx(mean, abs=1.5 * found.mean_error)
    assert found.mean_error < 0.01 * mean


def test_a_rare_stop_shows_in_the_tail():
    found = tq.forecast(tq.Line([tq.Station("A", 1, scv=0, **RARE)]), jobs=100)
    assert 1 - found.chance(101) == pytest.approx(1e-5, rel=0.05)
    assert found.ppf([0.9999, 1 - 5e-6]) == pytest.approx([100, 1e5 * math.log(2)], rel=0.15)


def test_what_no_run_has_met_is_in_the_error():
    few = tq.forecast(tq.Line([tq.Station("A", 1, scv=0, **RARE)]), jobs=100, runs=10)
    assert few.mean() == 100
    assert 1 < few.mean_error < 2
    times = {"usual": tq.Constant(1), "odd": tq.Constant(1e6)}
    mixed = tq.Line([tq.Station("A", times)], mix={"usual": 1 - 1e-8, "odd": 1e-8})
    found = tq.forecast(mixed, jobs=100, runs=100)
    assert found.mean() == pytest.approx(101, abs=found.mean_error)


def test_the_errors_of_a_quantile_and_a_chance_are_the_textbook_ones():
    order, erlang = tq.forecast(tq.Line.from_arrays([1], 1), jobs=20, runs=40_000), stats.gamma(20)
    density = erlang.pdf(erlang.median())
    assert order.ppf_error(0.5) == pytest.approx(1.96 * 0.5 / 200 / density, rel=0.2)
    few = tq.forecast(tq.Line.from_arrays([1], 1), jobs=20, runs=50)
    assert few.chance_error(500) == pytest.approx(1.96**2 / (50 + 1.96**2), rel=1e-3)
