"""Releases, priorities and steps of the orders on a line."""

import random

import numpy as np
import pytest

import tandemq as tq
from network.twins import draws_of
from oracles.line_book import LineBook
from random_plants import FEATURES, random_plant
from tandemq import Order

MIX = {"A": 0.5, "B": 0.5}


def fixed(name, mean, **fields):
    return tq.Station(name, mean, scv=0, **fields)


CELL = tq.Line(
    [fixed("Cut", {"A": 2, "B": 3}, changeover=10), fixed("Pack", 1, buffer=4, changeover=5)],
    mix=MIX,
)


def times(line, *orders, **state):
    return tq.forecast(line, orders=orders, runs=3, **state).times[0].tolist()


@pytest.mark.parametrize("size", [1, 10])  # by events, and by a recursion
def test_the_released_order_of_the_highest_priority_is_next(size):
    line = tq.Line([fixed("Cut", 1 / size), fixed("Pack", 0.01, buffer=1)])

    def done(*turns):
        orders = [Order(None, 4 * size, release=r, priority=p) for r, p in turns]
        return [round(time - 0.01, 6) for time in times(line, *orders)]

    assert done((0, 0), (0, 1), (0, 1)) == [12, 4, 8]
    assert done((20, 9), (0, 0), (-5, 0)) == [24, 4, 8]
    assert done((0, 0), (0, 0), (1, 1)) == [4, 12, 8]
    assert done((0, 0), (0, 0), (4, 1)) == [4, 12, 8]
    assert done((0, 0), (0, 0), (4.5, 1)) == [4, 8, 12]
    assert done((3, 0), (2, 0), (1, 0)) == [9, 13, 5]


def test_a_release_is_a_date_and_waits_for_the_shift():
    line = tq.Line(
        [fixed("Bench", 6)], calendar=tq.Calendar.weekly(["08:00-16:00"]), time_unit="min"
    )
    orders = [
        Order(None, 10, release="2027-01-09"),
        Order(None, 10, release="2027-01-11 07:00", priority=1),
        Order(None, 20, release="2027-01-08 15:00"),
    ]
    book = tq.forecast(line, orders=orders, start="2027-01-08 08:00")
    assert [f"{order.date():%a %H}" for order in book.orders] == ["Mon 11", "Mon 10", "Mon 09"]


def test_all_first_stations_take_the_orders_in_one_sequence():
    line = tq.Line(
        [fixed("Frame", 5), fixed("Wheel", 1), fixed("Fit", 2, join="all")],
        links=[tq.Link("Frame", "Fit", buffer=2), tq.Link("Wheel", "Fit", buffer=8)],
        mix=MIX,
    )
    assert times(line, Order("A", 2), Order("A", 1), Order("B", 1, release=6, priority=1)) == [
        12,
        17,
        22,
    ]


def test_a_batch_does_not_wait_for_a_release():
    line = tq.Line([fixed("a", 1), fixed("Oven", 10, batch=4, buffer=4)])
    assert times(line, Order(None, 2), Order(None, 2, release=3)) == [12, 22]
    assert times(line, Order(None, 2), Order(None, 2, release=1)) == [14, 14]


def test_an_order_stands_in_the_buffer_before_its_step():
    for step in ("Pack", 1, "Cut->Pack"):
        assert times(CELL, Order("A", 5, priority=3), Order("A", 3, step=step)) == [11, 3]
    assert times(CELL, Order("A", 2), Order("B", 3, step=1)) == [10, 3]
    assert times(CELL, Order("A", 5, step="Cut")) == [11]
    cases = tq.Line([fixed("Fill", 9), fixed("Box", 2, pack=6, buffer=20)])
    assert times(cases, Order(None, 1), Order(None, 3, step="Box")) == [56, 6]


def test_contents_count_only_for_released_orders():
    assert times(CELL, Order("A", 2, release=50), contents={"Pack": {"A": 2}}) == [55]


def test_setups_by_station_and_server():
    assert times(CELL, Order("A", 1), setup={"Pack": "B"}) == [8]
    assert times(CELL, Order("A", 1), setup={"Cut": "B", "Pack": "A"}) == [13]
    twins = tq.Line([fixed("Cut", 1, servers=2, changeover=100)], mix=MIX)
    assert times(twins, Order("A", 40), setup={"Cut": ["A", "A"]}) == [20]
    assert times(twins, Order("A", 40), setup={"Cut": [None, "B"]}) == [101]


@pytest.mark.parametrize(
    ("order", "state", "message"),
    [
        ({"step": 1, "remaining": 2}, {}, "order 'X': remaining needs a shop"),
        ({"station": "Cut"}, {}, "order 'X': station needs a shop"),
        ({"step": "Pak"}, {}, "order 'X': step.*'Pak'.*'Pack'"),
        ({"step": 2}, {}, "order 'X': step is 2; give a position below 2"),
        ({"step": 1, "release": 5}, {}, "order 'X': it stands in a buffer"),
        ({"step": 1}, {"contents": {"Pack": 2}}, "'Pack' is 5; give at most the 4 places"),
        ({"step": 1}, {"steady": True}, "order 'X': its step is given with steady"),
        ({"release": 1e15}, {}, "release is 10*; give at most"),
        ({}, {"setup": {"Pak": "A"}}, "setup.*'Pak'"),
        ({}, {"setup": {"Cut": ["A", "B"]}}, "setup at station 'Cut' is a list of 2"),
    ],
)
def test_refusals(order, state, message):
    with pytest.raises(tq.TandemqError, match=message):
        times(CELL, Order("A", 3, name="X", **order), **state)


def some_orders(line, rng, count=6, span=60):
    return [
        Order(
            rng.choice(line.products or [None]),
            rng.randint(1, 9),
            release=rng.choice([0, rng.uniform(0, span), rng.uniform(0, span)]),
            priority=rng.randint(0, 2),
        )
        for _ in range(count)
    ]


def test_a_late_order_changes_no_time_of_the_others(seeds=range(60)):
    compared = 0
    for seed in seeds:
        features = (
            FEATURES
            if seed % 2
            else {"servers", "scrap", "batch", "sequence", "changeover", "constants", "stops"}
        )
        line, rng = random_plant(seed, features), random.Random(seed)
        orders = some_orders(line, rng, span=60 * (seed % 3))
        try:
            before = tq.forecast(line, orders=orders, runs=8).times
        except tq.DeadlockError:
            continue
        release = before.max() + 1e-3
        late = orders[0].replace(quantity=40, release=release, priority=9)
        try:
            after = tq.forecast(line, orders=[late, *orders], runs=8).times
        except tq.DeadlockError:
            continue
        np.testing.assert_array_equal(after[:, 1:], before, str(seed))
        assert (after[:, 0] >= release).all()
        compared += 1
    assert compared > len(seeds) / 2


def test_a_flow_keeps_releases_and_priorities():
    line = tq.Line.from_arrays([0.09, 0.1, 0.08], 0, 500, mtbf=900, mttr=60)
    turns = [(0, 0), (0, 0), (300, 1), (5000, 0)]
    orders = [Order(None, 7000, release=r, priority=p) for r, p in turns]
    flow = tq.forecast(line, orders=orders, runs=100).times
    jobs = tq.forecast(line.replace(wip_limit=5000), orders=orders, runs=100).times
    assert flow.mean(axis=0) == pytest.approx(jobs.mean(axis=0), rel=0.005)
    assert (flow != jobs).any()
    assert (tq.forecast(line, orders=orders[:3], runs=100).times == flow[:, :3]).all()


def row(**more):
    def station(name, a, b, **fields):
        return tq.Station(name, {"A": a, "B": b}, scv=0.5, changeover=tq.Exponential(1.5), **fields)

    return tq.Line(
        [
            station("Cut", 0.8, 1.1, scrap=0.05, calendar=tq.Calendar(20, [(1, 17)])),
            station("Mill", 2, 1.6, servers=2, buffer=2, mtbf=30, mttr=4, scrap=0.1),
            station("Pack", 0.7, 0.9, buffer=1),
        ],
        mix=MIX,
        **more,
    )


@pytest.mark.parametrize("more", [{}, {"wip_limit": 4}])
def test_a_run_is_that_of_the_plain_simulator(more):
    line = row(**more)
    for seed in range(8):
        orders = some_orders(line, random.Random(seed))
        plain = LineBook(line, orders, draws_of(line, seed)).times()
        assert times(line, *orders, seed=seed) == pytest.approx(plain, abs=1e-5)


@pytest.mark.slow
def test_the_90_percent_dates_hold_in_the_plain_simulator():
    line = row()
    turns = [("A", 8, 0, 0), ("B", 6, 0, 0), ("A", 4, 9, 2), ("B", 5, 14, 1), ("A", 5, 50, 0)]
    orders = [Order(product, jobs, release=r, priority=p) for product, jobs, r, p in turns]
    dates = [order.ppf(0.9) for order in tq.forecast(line, orders=orders).orders]
    plain = np.array([LineBook(line, orders, draws_of(line, s)).times() for s in range(2, 1002)])
    held = (plain <= dates).mean(axis=0)
    assert ((held >= 0.87) & (held <= 0.93)).all(), held
