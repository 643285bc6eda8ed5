"""The network estimate of a shop, beside closed forms and the simulator."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import tandemq as tq
from hosts import in_c
from random_shops import random_shop
from tandemq import Constant, Exponential, Line, Route, Station, Step, TwoMoment
from tandemq.files.stored import document

TAKEN = {"servers", "lots", "setups", "teardown", "moves", "sampled", "scrap"}
PARTS = ("queue", "setup", "run", "move")


def one_station(*steps, arrivals=None, lead_time=None, **fields):
    route = Route("P", steps, arrivals=arrivals or Exponential(2), lead_time=lead_time)
    return Line([Station("A", **fields)], routes=[route])


def mixed_shop():
    cut = Step("A", 0.2, scv=0.3, setup=0.5, teardown=0.2, move=1)
    check = Step("B", 3, scv=0.5, per="lot", share=0.5, scrap=0.2, move=2)
    routes = [
        Route("X", [cut, check, cut], lot=5, arrivals=TwoMoment(8, 0.25), lead_time=15),
        Route("Y", [Step("B", 2, scv=0.2), cut], lot=2, arrivals=Exponential(4), lead_time=12),
    ]
    return Line([Station("A", mtbf=20, mttr=2), Station("B", servers=2)], routes=routes)


def test_a_jackson_network_is_exact():
    a, b, c = Step("A", 1, scv=1), Step("B", 3, scv=1), Step("C", 2, scv=1, share=0.5)
    routes = [
        Route("X", [a, b, c, a], arrivals=Exponential(5)),
        Route("Y", [b.replace(scrap=0.2), b, a], arrivals=Exponential(8)),
    ]
    result = tq.decompose(
        Line([Station("A"), Station("B", servers=2), Station("C")], routes=routes)
    )
    at_a = 1 / (1 - 2 / 5 - 0.8 / 8)
    at_b = 3 / (1 - (1.5 * (1 / 5 + 1.8 / 8)) ** 2)
    at_c = 2 / (1 - 2 * 0.5 / 5)
    assert result.route_sojourn == pytest.approx([2 * at_a + at_b + at_c / 2, 2 * at_b + at_a])
    assert result.queue[0] == pytest.approx(0.5**2 / 0.5)


@pytest.mark.parametrize("scv", [0, 0.4, 3])
def test_pollaczek_and_khinchine_with_lots_and_breakdowns(scv):
    routes = [
        Route("X", [Step("A", 0.25, scv=scv, setup=0.5)], lot=4, arrivals=Exponential(5)),
        Route("Y", [Step("A", 2, scv=0)], arrivals=Exponential(10)),
    ]
    result = tq.decompose(Line([Station("A", mtbf=10, mttr=1)], routes=routes))
    squares = (1.6**2 + 1.21 * scv + 0.2) / 5 + (2.2**2 + 0.4) / 10
    wait = squares / 2 / (1 - 1.6 / 5 - 2.2 / 10)
    assert result.route_sojourn == pytest.approx([wait + 1.6, wait + 2.2])


@pytest.mark.parametrize("allowed", [0, 0.5, 6, 50, 5000])
def test_the_lateness_of_an_mm1_queue_is_exact(allowed):
    (route,) = tq.decompose(one_station(Step("A", 1, scv=1), lead_time=allowed)).routes
    assert route.on_time == pytest.approx(1 - math.exp(-allowed / 2))
    assert route.tardiness == pytest.approx(2 * math.exp(-allowed / 2), abs=1e-12)


@pytest.mark.parametrize("scv", [0.001, 0.011, 0.3, 5])
def test_the_lateness_of_lots_that_never_wait(scv):
    allowed, time = 1 + math.sqrt(scv), stats.gamma(1 / scv, scale=scv)
    line = one_station(Step("A", tq.Gamma(1, scv)), lead_time=allowed, servers=50)
    (route,) = tq.decompose(line).routes
    assert route.on_time == pytest.approx(time.cdf(allowed), rel=1e-3)
    assert route.tardiness == pytest.approx(time.expect(lambda t: t - allowed, lb=allowed), 0.04)


@pytest.mark.parametrize("load", [0.5, 0.8, 0.95])
def test_regular_arrivals_beside_the_root_of_a_dm1_queue(load):
    root = 0.0
    for _ in range(1000):
        root = math.exp((root - 1) / load)
    result = tq.decompose(one_station(Step("A", 1, scv=1), arrivals=Constant(1 / load)))
    assert result.sojourn == pytest.approx(1 / (1 - root), rel=0.06)


def test_only_the_first_of_equal_constant_stations_has_a_queue():
    route = Route("P", [Step(name, 1, scv=0) for name in "ABC"], arrivals=Exponential(1.25))
    result = tq.decompose(Line([Station(name) for name in "ABC"], routes=[route]))
    assert result.sojourn == pytest.approx(2 + 3, rel=1e-3)


def test_every_figure_is_near_the_simulated_one():
    found, truth = tq.decompose(mixed_shop()), tq.evaluate(mixed_shop())
    for name in ("throughput", "scrap_rate", "busy", "changeover", "down", "starved", "load"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=0.02), name
    for name in ("sojourn", "wip", "route_sojourn", "on_time"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=0.06), name
    assert found.queue == pytest.approx(truth.queue, rel=0.15)
    assert found.stops[0].down == found.down[0]
    for own, true in zip(found.routes, truth.routes, strict=True):
        for name in ("throughput", "setup", "run", "move"):
            assert getattr(own, name) == pytest.approx(getattr(true, name), rel=0.02), name
        assert own.tardiness == pytest.approx(true.tardiness, rel=0.25)


def test_random_shops_are_near_the_simulated_ones():
    shops = [random_shop(seed, TAKEN) for seed in range(20)]
    ratios = [tq.decompose(s).sojourn / tq.evaluate(s, tolerance=0.03).sojourn for s in shops]
    assert np.mean(np.abs(np.subtract(ratios, 1))) < 0.05


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(1e-6, 0.999))
def test_the_figures_of_any_shop_fit_together(seed, load):
    line = random_shop(seed, TAKEN, load)
    result = tq.decompose(line)
    assert result.converged
    assert result.load == pytest.approx(tq.loads(line).load)
    assert result.busy + result.changeover + result.starved == pytest.approx(1)
    for route in result.routes:
        parts = [getattr(route, name) for name in PARTS]
        assert min(*parts, route.tardiness) >= 0
        assert sum(parts) == pytest.approx(route.sojourn)
        assert 0 <= route.on_time <= 1
    if not result.scrap_rate:
        assert result.wip == pytest.approx(result.throughput * result.sojourn)


def test_a_route_without_arrivals_meets_the_others_queues():
    line = one_station(Step("A", 1, scv=1))
    spare = Route("Spare", [Step("B", 2, scv=0), Step("A", 3, scv=0)])
    result = tq.decompose(Line([Station("A"), Station("B")], routes=[*line.routes, spare]))
    assert result.route_sojourn == pytest.approx([2, 2 + 1 + 3])
    assert result.sojourn == pytest.approx(2)


def test_every_door_gives_the_same(tmp_path):
    line = mixed_shop()
    result = tq.decompose(line)
    assert (result.method, result.sojourn_error) == ("decomposition", None)
    assert tq.evaluate(line, deterministic=True).routes == result.routes
    assert tq.decompose(line.replace(rule=["fifo", "edd"])).routes == result.routes
    assert tq.evaluate_many([line], method="decomposition").sojourn[0] == result.sojourn
    reply = in_c(document(line), {}, "evaluate", {"deterministic": True})
    assert reply["route_sojourn"] == result.route_sojourn.tolist()
    tq.save(result, tmp_path / "result.json")
    assert tq.load(tmp_path / "result.json") == result
    assert "Lead time" in str(result)


def test_an_overloaded_shop_raises_the_error_of_evaluate():
    line = one_station(Step("A", 2.5, scv=1))
    with pytest.raises(tq.InputError, match=r"load of 1\.25") as expected:
        tq.evaluate(line)
    for call in (tq.decompose, lambda shop: tq.evaluate(shop, deterministic=True)):
        with pytest.raises(tq.InputError) as raised:
            call(line)
        assert str(raised.value) == str(expected.value)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (one_station(Step("A", 1, scv=1), rule="edd"), "rule='edd' at station 'A'"),
        (one_station(Step("A", 1, scv=1), batch=2), "batch=2 at station 'A'"),
        (one_station(Step("A", 1, scv=1), buffer=2), "buffer=2"),
        (one_station(Step("A", 1, scv=1), mtbf=9, mttr=1, failures="clock"), "clock"),
        (one_station(Step("A", 1, scv=1, setup=0.1, family="Steel")), "family"),
        (one_station(Step("A", 2, scv=0), arrivals=Constant(2)), "a load of 1 at station 'A'"),
    ],
)
def test_what_it_cannot_model_is_refused_by_name(line, named):
    for call in (tq.decompose, lambda shop: tq.evaluate(shop, deterministic=True)):
        with pytest.raises(tq.UnsupportedError, match=f"network estimate cannot model .*{named}"):
            call(line)
