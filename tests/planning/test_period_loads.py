"""A book's work by station and period."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

import tandemq as tq
from hosts import in_c
from random_plants import random_plant
from random_shops import random_shop
from tandemq import Order, Route, Station, Step
from tandemq.files.stored import document

WEEKDAYS = tq.Calendar.weekly(["08:00-16:00"])


def shop(*steps, stations=None, **more):
    stations = stations or [Station("Saw"), Station("Mill")]
    return tq.Line(stations, routes=[Route("Shaft", steps)], **more)


def step(station, mean, **more):
    return Step(station, mean, scv=0, **more)


def work(line, *orders, period=10, **state):
    return tq.loads(line, orders=orders, period=period, **state).work


def same(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_orders_go_forward_and_wait_in_no_queue():
    line = shop(step("Saw", 1, setup=2, move=5), step("Mill", 2, teardown=1))
    same(work(line, Order(None, 4)), [[6, 0], [0, 9]])
    found = tq.loads(
        line, orders=[Order(None, 4), Order(None, 4), Order(None, 9, release=5)], period=10
    )
    same(found.setup, [[6, 0, 0, 0], [0, 2, 0, 1]])
    same(found.load, [[1.7, 0.6, 0, 0], [0, 1.8, 0.9, 1]])
    assert (found.starts.tolist(), found.overloaded) == ([0, 10, 20, 30], ("Saw", "Mill"))
    same(work(line, Order(None, 4, step=1), down={"Saw": 12}), [[10, 2], [9, 0]])
    same(work(line, Order(None, 4, step=0, remaining=3)), [[3, 0], [2, 7]])


def test_weeks_follow_each_station_s_calendar():
    stations = [Station("Saw", calendar=WEEKDAYS, servers=2), Station("Mill")]
    line = shop(step("Saw", 1), step("Mill", 3), stations=stations, time_unit="h")
    found = tq.loads(line, orders=[Order(None, 50, release="2027-01-05")], start="2027-01-04")
    same(found.work, [[32, 18, 0], [0, 110, 40]])  # the saw is done on Wednesday at 10:00
    same(found.open, [[80] * 3, [168] * 3])
    assert found.dates == tuple(datetime(2027, 1, day) for day in (4, 11, 18))
    assert "Saw             40%         22%          0%  21%" in str(found)
    assert json.loads(json.dumps(found.to_dict()))["dates"][1] == "2027-01-11T00:00:00"
    frame = found.to_frame()
    assert frame.loc[4, ["station", "date", "work"]].tolist() == [
        "Mill",
        datetime(2027, 1, 11),
        pytest.approx(110),
    ]
    days = tq.loads(line, orders=[Order(None, 9)], start="2027-01-08", period=timedelta(days=1))
    same(days.load[0], [0.5, 0, 0, 1 / 16, 0])
    assert "closed" in str(days)


def test_families_are_set_up_as_the_lots_come():
    routes = [Route(name, [step("Saw", 1, setup=3, family=name)]) for name in "AB"]
    line = tq.Line([Station("Saw")], routes=routes)
    orders = [Order("A", 1), Order("B", 1, release=2), Order("A", 1, release=1)]
    same(work(line, *orders), [[9]])
    same(work(line, *orders, setup="A"), [[6]])


def test_stops_scrap_samples_alternatives_and_batches_count_by_their_means():
    saw = Station("Saw", mtbf=10, mttr=1, stops=[tq.Stop("Tool", 4, 2, basis="cycles")])
    line = shop(
        step("Saw", 1, scrap=0.2), step("Mill", 1, share=0.5), stations=[saw, Station("Mill")]
    )
    found = tq.loads(line, orders=[Order(None, 10)], period=100)
    same([found.run, found.stops], [[[12.5], [5]], [[1.25 * 1.5], [0]]])
    same(work(shop(Step({"Saw": 1, "Mill": 3}, scv=0)), Order(None, 8), period=100), [[6], [6]])
    oven = shop(step("Oven", 8, per="lot"), stations=[Station("Oven", batch=4)])
    same(work(oven, *[Order(None, 7)] * 3), [[6]])
    late_scrap = shop(step("Saw", 1), step("Mill", 1, scrap=0.5))
    same(work(late_scrap, Order(None, 2, step=1)), [[2], [4]])


def test_pieces_that_go_ahead_start_the_next_step():
    same(
        work(shop(step("Saw", 1, transfer=2), step("Mill", 2)), Order(None, 10)),
        [[10, 0, 0], [8, 10, 2]],
    )


def test_the_stations_of_a_line_work_side_by_side():
    stations = [
        Station("Cut", {"A": 1, "B": 2}, scv=0, changeover=3),
        Station("Pack", 2, scv=0, buffer=5, scrap=0.5),
    ]
    line = tq.Line(stations, mix={"A": 0.5, "B": 0.5})
    same(work(line, Order("A", 5)), [[10, 0, 0], [9, 10, 1]])
    same(
        work(line, Order("A", 1), Order("B", 1), Order("A", 1, priority=1), period=99), [[11], [12]]
    )
    same(work(line, Order("A", 4, step="Pack"), period=99), [[4], [16]])


def test_an_order_before_an_assembly_still_needs_its_other_parts():
    line = tq.Line(
        [
            Station("Frame", 5, scv=0),
            Station("Wheel", 1, scv=0),
            Station("Fit", 2, scv=0, join="all"),
        ],
        links=[tq.Link("Frame", "Fit", buffer=3), tq.Link("Wheel", "Fit", buffer=8, quantity=4)],
    )
    same(work(line, Order(None, 3), period=99), [[15], [12], [6]])
    same(work(line, Order(None, 3, step="Frame->Fit"), period=99), [[0], [12], [6]])


def test_the_work_is_the_same_however_it_is_cut():
    for seed in range(60):
        line, rng = (random_shop if seed % 2 else random_plant)(seed), random.Random(seed)
        names = [route.name for route in line.routes or ()] or line.products or [None]
        orders = [
            Order(rng.choice(names), rng.randint(1, 30), release=rng.uniform(0, 50))
            for _ in range(8)
        ]
        whole, cut = (tq.loads(line, orders=orders, period=p, start=3) for p in (1e7, 1.7))
        for part in ("run", "setup", "stops"):
            same(getattr(cut, part).sum(axis=1), getattr(whole, part)[:, 0])
        assert (cut.work >= 0).all()
        assert not cut.work[cut.open == 0].any()


def test_a_line_s_book_brings_the_long_run_work_of_its_jobs():
    for seed in range(30):
        line = random_plant(
            seed,
            {"assembly", "rework", "shares", "scrap", "pack", "yields", "batch", "stops", "cycles"},
        )
        found, usual = tq.loads(line, orders=[Order(None, 100)], period=1e7), tq.loads(line)
        same(found.work[:, 0], usual.load * 100 / usual.throughput)


def test_a_host_gets_the_same_loads():
    line = shop(step("Saw", 1, setup=2), step("Mill", 2), time_unit="d")
    found = in_c(document(line), {}, "loads", {"orders": [{"quantity": 4, "release": 2}]})
    ours = tq.loads(line, orders=[Order(None, 4, release=2)])
    assert (found["work"], found["period"]) == (ours.work.ravel().tolist(), 7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 5}, "period is given without orders"),
        ({"orders": [Order(None, 1)]}, "period is missing"),
        ({"orders": [Order(None, 1)], "period": 0}, "period is 0"),
        ({"orders": [Order(None, 1)], "period": timedelta(1)}, "a time_unit"),
        ({"orders": [Order(None, 1, release=1e12)], "period": 1}, "period is 1; give a longer one"),
        ({"orders": [Order(None, 1, step=3)], "period": 1}, "order '1': step is 3"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.loads(shop(step("Saw", 1)), **options)
