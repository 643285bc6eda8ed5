"""Books and replays against the plain simulator, and the two kernels against each other."""

import functools
import itertools
import random

import numpy as np
import pytest

import tandemq as tq
from oracles.book import Book, sampler
from random_shops import BOOK, FEATURES, machine_shop, random_book, random_shop
from tandemq._native import kernels

pytestmark = pytest.mark.kernel

IN_LANES = {"servers", "lots", "setups", "families", "changeovers", "teardown", "moves"}
IN_LANES |= {"alternatives", "batches", "stops", "calendars", "rules"}


def with_constant_steps(shop):
    def constant(time):
        return time and tq.Constant(time.mean)

    def step(own):
        times = {
            name: constant(getattr(own, name)) for name in ("setup", "teardown", "move", "attended")
        }
        fields = {name: getattr(own, name) for name in ("family", "per", "operators", "transfer")}
        return tq.Step(own.stations, [constant(time) for time in own.times], **times, **fields)

    def station(own):
        if isinstance(own.changeover, dict):
            return own.replace(changeover={pair: constant(t) for pair, t in own.changeover.items()})
        return own.replace(changeover=constant(own.changeover))

    routes = [route.replace(steps=[step(own) for own in route.steps]) for route in shop.routes]
    return shop.replace(stations=[station(own) for own in shop], routes=routes)


def kernel_stops(shop, orders, seed):
    @functools.cache
    def stream(kind, count, **which):
        return kernels.draws(shop._plant, kind, count, seed=seed, **which).tolist()

    constants = sampler(shop, orders, None)

    def draw(kind, k, **which):
        if "route" in which:
            return constants(kind, k, **which)
        return stream(kind, 2 if kind == "start" else 256 << (k // 256).bit_length(), **which)[k]

    return draw


def starts_up(shop, seed):
    """A forecast begins with every station up, and the stream of a steady run need not."""
    places = [(i, s) for i, own in enumerate(shop) if own.stops for s in range(own.servers)]
    return not any(
        kernels.draws(shop._plant, "start", 2, seed=seed, station=i, server=s)[1] for i, s in places
    )


def sequences(schedule):
    rows = sorted(schedule, key=lambda row: (row.station, row.server, row.start))
    return {
        place: [
            [(row.order, row.step) for row in batch]
            for _, batch in itertools.groupby(own, lambda row: row.start)
        ]
        for place, own in itertools.groupby(rows, lambda row: (row.station, row.server))
    }


def check_against_plain(seed):
    shop = with_constant_steps(random_shop(seed, FEATURES - {"sampled", "scrap"}))
    orders = random_book(shop, seed)
    if not starts_up(shop, seed):
        return
    draw = kernel_stops(shop, orders, seed)
    plain = Book(shop, orders, draw).times(600)
    try:
        book = tq.forecast(shop, orders=orders, runs=1, seed=seed)
    except tq.DeadlockError:
        assert np.isinf(plain).any()
        return
    assert book.times[0] == pytest.approx(plain, abs=1e-5)
    if any(own.buffer is not None for own in shop):
        return  # the plain simulator looks for room at all alternatives, also under a plan
    # Other stops make the plan differ from what the rules would do.
    plan = tq.forecast(shop, orders=orders[::-1], runs=1, seed=seed + 1).schedule()
    plain = Book(shop, orders, draw, sequences(plan)).times(600)
    try:
        held = tq.forecast(shop, orders=orders, schedule=plan, runs=1, seed=seed)
    except tq.DeadlockError:
        assert shop.wip_limit and np.isinf(plain).any()
        return
    assert held.times[0] == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_books_and_replays_that_mix_all_features(seed):
    check_against_plain(seed)


@pytest.mark.slow
def test_many_books():
    for seed in range(60, 1000):
        check_against_plain(seed)


@pytest.mark.parametrize("seed", range(80))
def test_lanes_and_events_replay_alike(seed):
    rng, shop = random.Random(seed), random_shop(seed, IN_LANES)
    orders = random_book(shop, seed)
    state = {"start": rng.choice([0, 10.5]), "runs": 70, "seed": seed}
    state["down"] = {own.name: rng.choice([None, 2]) for own in shop if own.stops and seed % 2}
    orders[0] = orders[0].replace(release=None, remaining=rng.choice([None, 0.7]))
    state |= {
        "schedule": tq.forecast(shop, orders=orders, **state).schedule(),
        "early": seed % 3 > 0,
    }
    # A buffer that never fills leaves the replay to the event kernel.
    roomy = shop.replace(stations=[own.replace(buffer=1000) for own in shop])
    lanes, events = (tq.forecast(own, orders=orders, **state) for own in (shop, roomy))
    np.testing.assert_allclose(lanes.times, events.times, rtol=1e-9)
    np.testing.assert_allclose(lanes.criticality, events.criticality)
    np.testing.assert_allclose(lanes.slack, events.slack, atol=1e-6)
    assert [o.waits_at for o in lanes.orders] == [o.waits_at for o in events.orders]


def assert_dates_hold(dates, shop, orders, **state):
    draw = sampler(shop, orders, np.random.default_rng(1))
    plain = np.array([Book(shop, orders, draw, **state).times() for _ in range(1500)])
    held = (plain[:, -len(dates) :] <= dates).mean(axis=0)
    assert ((held >= 0.87) & (held <= 0.93)).all(), held


def test_the_90_percent_dates_of_a_book_hold():
    book = tq.forecast(machine_shop(), orders=BOOK)
    assert_dates_hold([order.ppf(0.9) for order in book.orders], machine_shop(), BOOK)


def test_those_from_the_state_of_the_floor_hold():
    orders = [BOOK[0].replace(step=1), BOOK[1].replace(remaining=1.5), *BOOK[2:]]
    state = {"down": {"Lathe": 2.5}, "setup": {"Lathe": "Steel"}}
    book = tq.forecast(machine_shop(), orders=orders, **state)
    assert_dates_hold([order.ppf(0.9) for order in book.orders], machine_shop(), orders, **state)


@pytest.mark.parametrize(("scrap", "early"), [(0, True), (0.05, False)])
def test_those_of_a_replay_hold(scrap, early):
    shop = machine_shop().change({"Shaft.1.scrap": scrap})
    plan = tq.forecast(shop.change({"rule": "spt"}), orders=BOOK).schedule()
    held = tq.forecast(shop, orders=BOOK, schedule=plan, early=early)
    starts = None if early else {(row.order, row.step): row.start for row in plan}
    dates = [order.ppf(0.9) for order in held.orders]
    assert_dates_hold(dates, shop, BOOK, plan=sequences(plan), starts=starts)


def test_a_quote_holds():
    new = tq.Order("Shaft", 8, name="New", priority=5)
    offer = tq.quote(machine_shop(), BOOK, new)
    assert_dates_hold([offer.time], machine_shop(), [*BOOK, new])
