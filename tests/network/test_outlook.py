import numpy as np
import pytest

import tandemq as tq
from common import plant_of, reference
from network.runs import assert_mean
from tandemq._native import kernels


def fixed(name, mean, **fields):
    return tq.Station(name, mean, scv=0, **fields)


def outcomes(line, runs=1, **outlook):
    return kernels.forecast_plant(line._plant, runs, **outlook).squeeze()


def test_a_run_from_empty_is_the_replication_of_a_simulation():
    line = plant_of(reference("plants")[7])
    times, jobs = outcomes(line, 70, good_jobs=50, threads=2), outcomes(line, 70, horizon=5000)
    for r in (0, 1, 69):
        exits = kernels.trace(line._plant, 1e5, replication=r)["exits"]["time"]
        assert (times[r], jobs[r]) == (exits[49], (exits <= 5000).sum())


def test_an_order_takes_its_working_days():
    line = tq.Line([fixed("Mill", 0.1)], calendar=tq.Calendar(24, [(6, 14)]))
    assert outcomes(line, good_jobs=240) == 2 * 24 + 14
    assert outcomes(line, good_jobs=240, start=24 + 7) == 3 * 24
    assert outcomes(line, horizon=24, start=7, warmup=1000) == 80


def test_contents_hold_their_carriers():
    links = [tq.Link("a", "b", buffer=5), tq.Link("b", "a", carriers=3)]
    line = tq.Line([fixed("a", 10), fixed("b", 1)], links=links)
    assert outcomes(line, good_jobs=4, contents=[(0, 3, -1)]) == 12
    with pytest.raises(tq.InputError, match="at most the carriers that return to 'a', 3"):
        outcomes(line, good_jobs=4, contents=[(0, 4, -1)])


@pytest.mark.parametrize("basis", ["operating", "clock", "cycles"])
def test_a_station_starts_down_only_if_asked(basis):
    stop = tq.Stop("Fault", every=10**6, lasts=tq.Constant(10**6), basis=basis)
    line = tq.Line([fixed("a", 1, stops=[stop])])
    assert (outcomes(line, 100, good_jobs=1) == 1).all()
    assert outcomes(line, good_jobs=1, down=[(0, 0, 7)]) == 8
    assert_mean(outcomes(line, 4000, good_jobs=1, down=[(0, -1, -1)]), 5e5, within=0.05)


def test_orders_are_released_in_turn_at_every_first_station():
    line = tq.Line(
        [
            fixed("Frame", {"A": 5, "B": 7}, changeover=20),
            fixed("Wheel", 1),
            fixed("Fit", 2, join="all"),
        ],
        links=[tq.Link("Frame", "Fit", buffer=2), tq.Link("Wheel", "Fit", buffer=8, quantity=4)],
        mix={"A": 0.5, "B": 0.5},
    )
    assert outcomes(line, orders=[(1, 3), (0, 2)]).tolist() == [23, 53]
    assert outcomes(line, orders=[(1, 3), (0, 2)], contents=[(0, 2, -1)]).tolist() == [14, 39]


def test_scrap_is_made_good():
    line = tq.Line([fixed("a", 1), fixed("b", 1, scrap=0.5, buffer=1)])
    assert_mean(outcomes(line, 40_000, orders=[(0, 1)]), 4)  # each try takes 2


def test_the_last_batch_of_an_order_is_served_short():
    line = tq.Line([fixed("a", 1), fixed("Oven", 10, batch=4, buffer=4)])
    assert outcomes(line, orders=[(0, 6)]) == 24


def test_stations_side_by_side_share_an_order():
    line = tq.Line(
        [fixed("Old", 2), fixed("New", 1), fixed("Pack", 0.25, join="any")],
        links=[tq.Link("Old", "Pack", buffer=2), tq.Link("New", "Pack", buffer=2)],
    )
    assert outcomes(line, orders=[(0, 30)]) == 20.5


def test_the_steady_state_delivers_the_throughput():
    case = reference("plants")[2]
    jobs = outcomes(plant_of(case), 2000, horizon=2000, warmup=2e4)
    assert_mean(jobs / 2000, case["throughput"])
    assert np.mean(outcomes(plant_of(case), 200, horizon=2000)) < 0.9 * jobs.mean()


def test_a_fast_line_waits_for_a_station_that_has_no_stops():
    line = tq.Line([fixed("a", 0.01, mtbf=10**6, mttr=1), fixed("b", 0.02, buffer=500)])
    assert np.median(outcomes(line, 5, horizon=1000, down=[(1, -1, 600)])) == 20_000
