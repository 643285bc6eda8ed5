"""Shops beside closed forms and published values."""

import numpy as np
import pytest

import tandemq as tq
from tandemq import Constant, Exponential, Line, Route, Station, Step


def shop(routes, **options):
    """`options` may hold the fields of a station, under its name."""
    names = dict.fromkeys(n for route in routes for step in route.steps for n in step.stations)
    stations = [Station(name, **options.pop(name, {})) for name in names]
    return Line(stations, routes=routes, **options)


def route(name, stations, times, gap=None, scv=1, **fields):
    steps = [Step(station, time, scv=scv) for station, time in zip(stations, times, strict=True)]
    return Route(name, steps, arrivals=gap and Exponential(gap), **fields)


def assert_lead_times(line, expected, tolerance=0.01):
    result = tq.evaluate(line, tolerance=tolerance)
    assert np.all(abs(result.route_sojourn - expected) <= 1.5 * result.route_sojourn_error)
    assert result.sojourn_error <= tolerance * result.sojourn
    return result


def alone(*steps, lot=1, **options):
    """The figures of lots that never meet."""
    line = shop([Route("P", steps, lot=lot, arrivals=Constant(1000))], **options)
    return tq.simulate(line, jobs=3000)


def test_jackson_with_re_entry():
    line = shop([route("X", "ABA", [1, 2, 1], 5), route("Y", "BA", [2, 1], 8)])
    a, b = 1 / (1 - 2 / 5 - 1 / 8), 2 / (1 - 2 / 5 - 2 / 8)
    result = assert_lead_times(line, [2 * a + b, a + b])
    assert result.load == pytest.approx([0.525, 0.65], rel=0.01)
    assert result.queue == pytest.approx([0.525**2 / 0.475, 0.65**2 / 0.35], rel=0.05)
    assert result.wip == pytest.approx(result.throughput * result.sojourn)


def test_cobham_priorities():
    line = shop([route("X", "A", [1], 4, priority=1), route("Y", "A", [2], 4)], rule="priority")
    residual = 1 / 4 + 4 / 4
    expected = [1 + residual / 0.75, 2 + residual / 0.75 / 0.25]
    assert_lead_times(line, expected)
    assert_lead_times(line.replace(rule="spt"), expected)


def test_pollaczek_khinchine_with_lots_and_set_ups():
    step = Step("A", 0.5, scv=0.4, setup=3, move=2)
    line = shop([Route("P", [step], lot=10, arrivals=Exponential(10))])
    wait = (64 + 0.4 * 25) / 10 / (2 * 0.2)
    result = assert_lead_times(line, [wait + 10])
    own = result.routes["P"]
    assert (own.queue, own.setup, own.run, own.move) == pytest.approx((wait, 3, 5, 2), rel=0.03)
    assert result.throughput == pytest.approx(1)


def test_lateness_and_quantiles_of_an_exponential_lead_time():
    own = assert_lead_times(shop([route("P", "A", [1], 2, lead_time=3)]), [2], 0.005).routes[0]
    assert abs(own.on_time - (1 - np.exp(-1.5))) <= 1.5 * own.on_time_error
    assert abs(own.tardiness - 2 * np.exp(-1.5)) <= 1.5 * own.tardiness_error
    for share, time in own.sojourn_quantiles:
        assert time == pytest.approx(-2 * np.log(1 - share), rel=0.05)


def test_mean_value_analysis():
    routes = [route("X", "AB", [1, 2]), route("Y", "ACA", [1, 3, 1], lot=1)]
    demands, queues = np.array([1.25, 1.5, 0.75]), np.zeros(3)
    for lots in range(1, 6):
        stays = demands * (1 + queues)
        queues = lots / stays.sum() * stays
    result = tq.evaluate(shop(routes, mix={"X": 0.75, "Y": 0.25}, wip_limit=5))
    assert abs(result.throughput - 5 / stays.sum()) <= 1.5 * result.throughput_error
    assert result.wip == pytest.approx(5)


def test_law_and_kelton():
    routes = [
        route("1", "CABE", [0.5, 0.6, 0.85, 0.5], 0.25 / 0.3, 0.5),
        route("2", "DAC", [1.1, 0.8, 0.75], 0.25 / 0.5, 0.5),
        route("3", "BEADC", [1.2, 0.25, 0.7, 0.9, 1], 0.25 / 0.2, 0.5),
    ]
    sizes = {name: {"servers": n} for name, n in zip("ABCDE", (4, 3, 4, 4, 1), strict=True)}
    assert tq.evaluate(shop(routes, **sizes)).sojourn == pytest.approx(4.33, rel=0.008)


def test_lu_and_kumar_diverges_under_its_priorities():
    routes = [route("P", "ABBA", [0.1, 0.6, 0.1, 0.6], 1)]
    assert tq.evaluate(shop(routes), tolerance=0.01).sojourn == pytest.approx(9.505, rel=0.015)
    unstable = shop(routes, A={"rule": "fewest_steps"}, B={"rule": "most_steps"})
    with pytest.raises(tq.InputError, match=r"diverges.*'A' \(load 0.700\)"):
        tq.evaluate(unstable)


def test_parallel_servers_do_not_stop_for_maintenance_together():
    """Two of the 40 are down on average, and 20 suffice. If all stop at once, lots wait long."""
    service = tq.Stop("Service", 2000, Constant(200), basis="cycles")
    line = shop([route("P", "A", [1], 1 / 20, scv=0.001)], A={"servers": 40, "stops": [service]})
    result = tq.simulate(line, jobs=32 * 100_000, warmup=1000)
    assert result.down[0] == pytest.approx(0.05, rel=0.03)
    assert result.sojourn == pytest.approx(1, abs=0.01)


def test_intervals_hold_at_a_load_of_95_percent():
    line = shop([route("P", "AB", [0.95, 0.5], 1)])
    results = [tq.evaluate(line, tolerance=0.1, seed=seed) for seed in range(40)]
    assert sum(abs(r.sojourn - 20) <= r.sojourn_error for r in results) >= 35
    for i, load in enumerate([0.95, 0.5]):
        assert (
            sum(abs(r.queue[i] - load**2 / (1 - load)) <= r.queue_error[i] for r in results) >= 35
        )
        assert sum(abs(r.load[i] - load) <= r.load_error[i] for r in results) >= 35
    assert max(r.queue_error[0] / r.queue[0] for r in results) < 0.3


@pytest.mark.parametrize(("second", "lead_time"), [(2, 10 + 3 + 200), (0.5, 100 + 3 + 5)])
def test_transfer_batches_overlap(second, lead_time):
    steps = Step("A", 1, scv=0, transfer=10, move=3), Step("B", second, scv=0)
    result = alone(*steps, lot=100)
    assert result.sojourn == pytest.approx(lead_time)
    assert dict(result.routes[0].sojourn_quantiles)[0.9] == pytest.approx(lead_time)


def test_an_oven_waits_for_its_least_load():
    oven = Step("A", 10, scv=0, per="lot")
    assert alone(oven, A={"batch": 4, "min_batch": 1}).sojourn == pytest.approx(10)
    assert alone(oven, A={"batch": 4, "min_batch": 3}).sojourn == pytest.approx(1010, rel=0.02)


def test_scrap_and_sampled_steps():
    result = alone(Step("A", 2, scv=0, share=0.25, scrap=0.2, move=4), Step("B", 1, scv=0), lot=3)
    assert result.throughput == pytest.approx(3 * 0.95 / 1000)
    assert result.scrap_rate == pytest.approx(3 * 0.05 / 1000)
    assert abs(result.sojourn - (3 + 10 * 0.2 / 0.95)) <= 1.5 * result.sojourn_error


def test_loads_are_work_over_open_time():
    steps = [
        Step("A", 1, scv=0.02, setup=6, teardown=2, attended=0.5, operators=2, scrap=0.5),
        Step({"B": 1, "C": 2}, scv=0.3),
    ]
    line = shop(
        [Route("P", steps, lot=10, arrivals=Exponential(60))],
        A={"operator": "Team", "setter": "Setter", "mtbf": 50, "mttr": 10},
        calendar=tq.Calendar(24, [(0, 12)]),
        crews={"Team": 2, "Setter": 1},
    )
    found = tq.loads(line)
    assert found.load == pytest.approx([20 / 30, 1 / 9, 1 / 9])
    assert found.crew_load == pytest.approx([8 / 30, 6 / 30])
    assert [flow.lots * 180 for flow in found.flows] == pytest.approx([1, 0.5])
    result = tq.evaluate(line, tolerance=0.02)
    assert result.load[0] == pytest.approx(found.load[0], rel=0.02)
    assert [2 * crew.load for crew in result.crews] == pytest.approx(found.crew_load, rel=0.03)


def test_an_overloaded_shop_names_each_load():
    routes = [route("P", "ABC", [1.2, 0.9, 0.6], 1)]
    line = shop(routes, B={"operator": "K"}, C={"operator": "K"}, crews={"K": 1})
    assert tq.loads(line).overloaded == ("A", "K")
    with pytest.raises(tq.InputError, match=r"'A' has a load of 1.20, crew 'K' has a load of 1.50"):
        tq.evaluate(line)
    pair = shop([Route("P", [Step(["A", "B"], 2.2, scv=1)], arrivals=Exponential(1))])
    with pytest.raises(tq.InputError, match=r"'A' has a load of 1.10, station 'B'"):
        tq.simulate(pair)


def test_a_rule_can_spare_set_ups_that_random_order_cannot_afford():
    def family(name):
        step = Step("A", 0.6, scv=0.5, setup=1.2, family=name)
        return Route(name, [step], arrivals=Exponential(2))

    line = shop([family("X"), family("Y")])
    assert tq.loads(line).load[0] == pytest.approx(1.2)
    assert tq.evaluate(line.replace(rule="setup"), tolerance=0.02).load[0] < 1
    with pytest.raises(tq.InputError, match="diverges"):
        tq.evaluate(line)


def test_limited_buffers_block_as_on_a_line_and_can_lock_up():
    row = shop([route("P", "AB", [1, 1])], B={"buffer": 1}, wip_limit=9)
    assert tq.evaluate(row).throughput == pytest.approx(3 / 4, rel=0.01)
    ring = shop([route("P", "ABA", [1, 1, 1], 4)], A={"buffer": 0}, B={"buffer": 0})
    with pytest.raises(tq.DeadlockError, match="'A' waits for room at 'B'"):
        tq.evaluate(ring)
    ovens = {name: {"batch": 3} for name in "AB"}
    routes = [route("X", "A", [1]), route("Y", "B", [1])]
    with pytest.raises(tq.DeadlockError, match="batches that cannot fill"):
        tq.evaluate(shop(routes, mix={"X": 0.5, "Y": 0.5}, wip_limit=4, **ovens))


def test_waiting_for_a_crew_counts_as_queue():
    routes = [
        Route(name, [Step(name, 4, scv=0, setup=setup)], arrivals=Constant(100))
        for name, setup in (("A", 1), ("B", 2), ("C", 0))
    ]
    manned = {name: {"operator": "K"} for name in "ABC"}
    result = tq.simulate(shop(routes, crews={"K": 1}, **manned), jobs=3000)
    parts = [(own.queue, own.setup, own.run) for own in result.routes]
    assert np.array(parts) == pytest.approx(np.array([(10, 1, 4), (4, 2, 4), (0, 0, 4)]))


def test_two_crews_that_repair_for_each_other_lock_up():
    def manned(operator, repairer):
        return {"operator": operator, "stops": [tq.Stop("Jam", 5, 1, crew=repairer)]}

    routes = [route("X", "A", [1]), route("Y", "B", [1])]
    options = {"mix": {"X": 0.5, "Y": 0.5}, "wip_limit": 6, "crews": {"K": 1, "L": 1}}
    with pytest.raises(tq.DeadlockError, match="'A' holds the crew 'K'"):
        tq.evaluate(shop(routes, A=manned("K", "L"), B=manned("L", "K"), **options))
