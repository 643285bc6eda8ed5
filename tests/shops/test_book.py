"""A shop's book: cases that can be worked by hand, the forms of a schedule, and refusals."""

import json
import math
import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from helpers import assert_interruptible
from random_shops import BOOK, machine_shop, random_book, random_shop

pytestmark = pytest.mark.kernel

A, B = tq.Order("X", 1, name="A"), tq.Order("Y", 1, name="B")


def two_machines(scv=0, **fields):
    """X takes 3 on M and 2 on N, and Y takes 4 on N and 1 on M."""
    x = tq.Route("X", [tq.Step("M", 3, scv=scv), tq.Step("N", 2, scv=scv, name="Grind")])
    y = tq.Route("Y", [tq.Step("N", 4, scv=scv), tq.Step("M", 1, scv=scv)])
    return tq.Line([tq.Station("M"), tq.Station("N")], routes=[x, y], **fields)


def one_station(*steps, rule=None, **station):
    routes = [tq.Route(name, [step]) for name, step in zip("XYZ", steps, strict=False)]
    return tq.Line([tq.Station("M", **station)], routes=routes, rule=rule)


def times(shop, *orders, **options):
    return tq.forecast(shop, orders=orders, **options).times[0].tolist()


def test_a_book_by_hand():
    book = tq.forecast(two_machines(), orders=[A.replace(due=5), B.replace(due=5)])
    assert (book.times.tolist(), book.lateness, book.late_orders) == ([[6, 5]], 1, 1)
    a, b = book.orders
    assert (a.chance(), a.tardiness, a.waits_at, b.chance(), b.waits_at) == (0, 1, "N", 1, None)
    rows = [
        ("A", 0, "M", 0, 0, 3),
        ("A", 1, "N", 0, 4, 6),
        ("B", 0, "N", 0, 0, 4),
        ("B", 1, "M", 0, 4, 5),
    ]
    assert list(book.schedule()) == rows


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"orders": pd.DataFrame({"Part": ["X"], "Quantity": [1]})}, "is a table; .*read_orders"),
        ({"orders": "orders.csv"}, "'orders.csv'; .*read_orders"),
        ({"orders": [A], "schedule": "plan.csv"}, "'plan.csv'; .*read_schedule"),
        ({"orders": [A.replace(due="2027-01-08")]}, "the start has no date; .*start="),
    ],
)
def test_a_refusal_names_the_next_step(given, message):
    with pytest.raises(tq.InputError, match=message):
        tq.forecast(two_machines(time_unit="h"), **given)


def test_the_state_of_the_floor():
    shop = two_machines()
    assert times(shop, A.replace(step="Grind"), B) == [2, 7]
    assert times(shop, A.replace(step=1), B.replace(remaining=1.5)) == [3.5, 2.5]
    assert times(shop, B.replace(remaining=1.5), down={"N": 10}) == [12.5]
    assert times(shop, A.replace(release=2), B.replace(release=-3)) == [7, 6]
    steel, iron = (tq.Step("M", 1, scv=0, setup=5, family=name) for name in ("Steel", "Iron"))
    lathe = one_station(steel, iron, rule="setup")
    assert times(lathe, A, B) == [6, 12]
    assert times(lathe, A, B, setup={"M": "Iron"}) == times(lathe, A, B, setup="Iron") == [7, 1]


def test_due_times_and_priorities_are_the_routes_unless_given():
    shop = one_station(*[tq.Step("M", 2, scv=0)] * 2).change({"Y.lead_time": 3, "Y.priority": 1})
    assert tq.forecast(shop, orders=[A, B.replace(release=4)]).orders["B"].due == 7
    assert (
        times(shop.replace(rule="edd"), A, B)
        == times(shop.replace(rule="priority"), A, B)
        == [4, 2]
    )
    assert times(shop.replace(rule="edd"), A.replace(due=1), B) == [2, 4]
    urgent = [A.replace(priority=2), B]
    assert times(shop.replace(rule="priority"), *urgent) == [2, 4]
    assert "No station has the rule 'priority'" in tq.forecast(shop, orders=urgent).warnings[0]


def test_a_batch_waits_only_for_lots_on_their_way():
    bake = tq.Step("Oven", 10, scv=0, per="lot", family="Hot")
    routes = [tq.Route("X", [bake]), tq.Route("Y", [tq.Step("M", 4, scv=0), bake])]
    shop = tq.Line([tq.Station("M"), tq.Station("Oven", batch=3)], routes=routes)
    assert times(shop, A, B) == [14, 14]
    assert times(shop, A, B.replace(release=1)) == [10, 20]
    assert times(shop, A, B, schedule={"M": ["B"], "Oven": ["A", "B"]}) == [10, 20]
    assert times(shop, A, B, schedule={"M": ["B"], "Oven": [{"A", "B"}]}) == [14, 14]


def test_scrap_is_made_good_and_a_sampled_step_counts_by_its_share():
    steps = [tq.Step("M", 2, scv=0, scrap=0.2), tq.Step("M", 10, scv=0, share=0.3)]
    shop = tq.Line([tq.Station("M")], routes=[tq.Route("X", steps)])
    book = tq.forecast(shop, orders=[A])
    held = tq.forecast(shop, orders=[A], schedule=book.schedule())
    assert book.mean() == pytest.approx(2 / 0.8 + 3, abs=1.5 * book.mean_error)
    assert (held.times == book.times).all()
    run = int(book.times[:, 0].argmax())
    assert book.schedule(run)[-1].end == book.times[run, 0]


def test_background_lots_arrive_beside_the_book():
    """An order that comes to an M/M/1 queue in its steady state stays 1 / (1 - load)."""
    shop = tq.Line(
        [tq.Station("M")],
        routes=[tq.Route("X", [tq.Step("M", 1, scv=1)], arrivals=tq.Exponential(2))],
    )
    late = [A.replace(release=100)]
    alone, busy = (tq.forecast(shop, orders=late, background=b) for b in (False, True))
    assert alone.mean() == pytest.approx(101, abs=1.5 * alone.mean_error)
    assert busy.mean() == pytest.approx(102, abs=1.5 * busy.mean_error)


def test_a_wip_limit_holds_orders_back():
    shop = two_machines(wip_limit=1, mix={"X": 0.5, "Y": 0.5})
    assert times(shop, A, B) == [5, 10]
    assert times(shop, A, B.replace(step=1)) == [6, 1]
    assert times(shop, A.replace(release=1), background=True) == [10]


def test_criticality_and_slack_by_hand():
    held = tq.forecast(two_machines(), orders=[A, B], schedule={"M": ["A", "B"], "N": ["B", "A"]})
    assert (held.criticality.tolist(), held.slack.tolist()) == ([0, 1, 1, 0], [1, 0, 0, 1])
    assert (held.criticality["A", 1], held.schedule()["slack"][0]) == (1, 1)


def test_criticality_is_the_chance_of_being_the_longer_of_two():
    routes = [tq.Route("X", [tq.Step("M", 1, scv=1)]), tq.Route("Y", [tq.Step("N", 3, scv=1)])]
    shop = tq.Line([tq.Station("M"), tq.Station("N")], routes=routes)
    held = tq.forecast(shop, orders=[A, B], schedule={"M": ["A"], "N": ["B"]}, runs=40_000)
    assert held.criticality.tolist() == pytest.approx([0.25, 0.75], abs=0.01)
    assert held.slack.tolist() == pytest.approx([0.75 * 3, 0.25], rel=0.04)


def test_a_crew_passes_criticality_on():
    routes = [tq.Route("X", [tq.Step("M", 2, scv=0)]), tq.Route("Y", [tq.Step("N", 3, scv=0)])]
    stations = [tq.Station(name, operator="One") for name in "MN"]
    shop = tq.Line(stations, routes=routes, crews={"One": 1})
    held = tq.forecast(shop, orders=[A, B], schedule={"M": ["A"], "N": ["B"]})
    assert (held.mean(), held.criticality.tolist()) == (5, [1, 1])


def test_every_form_of_a_schedule():
    shop, start = machine_shop().replace(time_unit="h"), "2027-01-04 06:00"
    plan = tq.forecast(shop, orders=BOOK, start=start).schedule()
    frame = plan.to_frame()
    dated = frame.assign(start=frame.start_date, end=frame.end_date)
    lists = {name: [] for name in frame.station}
    for row in sorted(plan, key=lambda row: row.start):
        lists[row.station].append(row.order if row.step else (row.order, 0))
    forms = [
        frame,
        dated,
        frame[::-1],
        pd.DataFrame(plan),
        list(plan),
        frame.to_dict("records"),
        lists,
    ]
    first, *others = (
        tq.forecast(shop, orders=BOOK, start=start, schedule=form, runs=50).times
        for form in (plan, json.loads(json.dumps(plan.to_dict())), *forms)
    )
    assert all((first == other).all() for other in others)


def test_planned_starts_and_servers():
    table = {"order": ["A", "B"], "station": ["M", "M"], "start": [5, 6], "end": [7, 8]}
    shop = one_station(*[tq.Step("M", 2, scv=0)] * 2, servers=2)
    assert times(shop, A, B, schedule=table) == [2, 2]
    assert times(shop, A, B, schedule=table, early=False) == [7, 8]
    assert times(shop, A, B, schedule={"M": [[], ["B", "A"]]}) == [4, 2]


def test_a_plan_of_the_morning_is_replayed_from_the_floor_at_noon():
    plan = {"M": ["A", "B"], "N": ["B", "A"]}
    assert times(two_machines(), A.replace(step=1, remaining=1), B, schedule=plan) == [1, 6]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_a_late_order_changes_no_other_and_threads_change_nothing(seed):
    shop = random_shop(seed)
    orders = random_book(shop, seed)
    try:
        book = tq.forecast(shop, orders=orders, runs=150)
    except tq.DeadlockError:
        return
    late = tq.Order(shop.routes[0].name, 1, name="Late", release=book.times.max() + 1, priority=9)
    more = tq.forecast(shop, orders=[late, *orders], runs=150, threads=2)
    assert (more.times[:, 1:] == book.times).all()
    assert [o.waits_at for o in more.orders[1:]] == [o.waits_at for o in book.orders]


def test_an_order_keeps_its_times_when_the_book_changes():
    shop = one_station(tq.Step("M", 1, scv=1), tq.Step("M", 1, scv=1), servers=2)
    one, two = (tq.forecast(shop, orders=own, runs=5000).times for own in ([A, B], [B, A]))
    assert (one == two[:, ::-1]).all()
    assert abs(np.corrcoef(one.T)[0, 1]) < 0.04
    assert abs(np.corrcoef(one[1:, 0], one[:-1, 0])[0, 1]) < 0.04


def test_a_quote_and_what_it_costs():
    shop = one_station(*[tq.Step("M", 60, scv=0)] * 2, rule="priority").replace(time_unit="min")
    book = [A.replace(priority=9), B.replace(due=150)]
    offer = tq.quote(shop, book, tq.Order("X", 2, priority=5), start="2027-01-04 06:00")
    assert (offer.time, offer.date) == (180, datetime(2027, 1, 4, 9))
    assert (offer.delays.tolist(), offer.delays["B"], offer.cost.lateness) == ([0, 120], 120, 90)
    assert "B " in str(offer) and json.dumps(offer.to_dict())
    assert tq.quote(shop, [], A).time == 60
    # Under a plan the new order takes the time in which the server would wait.
    planned = tq.quote(
        shop, [A, B.replace(release=200)], tq.Order("X", 1), schedule={"M": ["A", "B"]}
    )
    assert (planned.time, planned.book.schedule()[-1].start) == (120, 60)


def test_books_are_compared_run_by_run():
    shop = machine_shop()
    base = tq.forecast(shop, orders=BOOK)
    fewer = tq.forecast(shop, orders=BOOK[:3])
    found = tq.compare(base, {"Same": base, "Fewer": fewer})
    assert (found["Same"].lateness_error, found["Same"].significant) == (0, False)
    assert found["Fewer"].delays.tolist() == pytest.approx(
        (fewer.times - base.times[:, :3]).mean(axis=0)
    )
    assert found["Fewer"].lateness == pytest.approx(fewer.lateness - base.lateness)
    faster = tq.compare(shop, shop.change({"Lathe.mttr": 1.8}), orders=BOOK)[0]
    assert faster.completion < -faster.completion_error > -base.mean_error / 3
    assert "Fewer" in str(found) and json.dumps(found.to_dict())


def test_results_print_the_late_orders_first_and_can_be_kept():
    orders = [BOOK[0].replace(due=500), BOOK[1].replace(due=1)]
    book = tq.forecast(
        machine_shop(),
        orders=orders,
        schedule=tq.forecast(machine_shop(), orders=orders).schedule(),
    )
    assert str(book).index("\nB ") < str(book).index("\nA ")
    assert book.to_frame().tardiness.tolist() == pytest.approx(
        [0, book.times[:, 1].mean() - 1], abs=0.01
    )
    assert "Criticality" in str(book.schedule())
    copy = pickle.loads(pickle.dumps(book))
    assert copy.to_dict() == book.to_dict() and copy.criticality["A", 0] == book.criticality[0]


def test_a_time_limit_keeps_the_runs_so_far():
    book = tq.forecast(machine_shop(), orders=BOOK, runs=5_000_000, time_limit=0.05)
    assert not book.converged
    assert (book.times == tq.forecast(machine_shop(), orders=BOOK, runs=book.runs).times).all()


def test_ctrl_c_ends_a_book():
    shop = one_station(tq.Step("M", 1, scv=1), mtbf=1, mttr=1)
    assert_interruptible(lambda: tq.forecast(shop, orders=[A.replace(quantity=10**7)], runs=10_000))


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"M": ["A"], "N": ["B", "A"]}, "lacks step 1 of order 'B'; give it a place at 'M'"),
        ({"M": ["A", "B", "A"], "N": ["B", "A"]}, "order 'A': step 0 stands twice"),
        (
            {"M": [("A", 1), "B"], "N": ["B", ("A", 0)]},
            "order 'A': step 1 is planned at station 'M'; give 'N'",
        ),
        ({"M": ["A", "C"]}, "order is 'C'; give the name of an order"),
        ({"Q": ["A"]}, "station is 'Q'; give a station's name"),
        ({"M": [("A", 2)]}, "order 'A': step is 2; give a step of route 'X'"),
        ({"M": [{"A", "B"}], "N": ["B", "A"]}, "give a batch at most 1 lot"),
        ({"M": [["A"], ["B"]], "N": ["B", "A"]}, "the server of step 1 at station 'M' is 1"),
        ({"M": [3]}, "schedule at 'M' has 3"),
        ({"order": ["A"], "station": ["M"], "begin": [0]}, "a column of schedule is 'begin'"),
        ({"order": ["A", "B"], "station": ["M"]}, "station is a list of 1; give 2 entries"),
        ({}, "lacks step 0 of order 'A'"),
        ("plan.csv", "schedule is 'plan.csv'"),
    ],
)
def test_a_wrong_schedule_is_named(plan, words):
    with pytest.raises(tq.InputError, match=words):
        tq.forecast(two_machines(), orders=[A, B], schedule=plan)


def test_a_cycle_is_named():
    with pytest.raises(tq.DeadlockError, match="the schedule has a cycle") as caught:
        tq.forecast(two_machines(), orders=[A, B], schedule={"M": ["B", "A"], "N": ["A", "B"]})
    for operation in (
        "0 of order 'A' at 'M'",
        "1 of order 'A' at 'N'",
        "0 of order 'B' at 'N'",
        "1 of order 'B' at 'M'",
    ):
        assert operation in str(caught.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"orders": [A.replace(step=2)]}, "order 'A': step is 2; give a step of route 'X'"),
        ({"orders": [A.replace(step="Polish")]}, "order 'A': step is 'Polish'"),
        ({"orders": [A.replace(product="Z")]}, "order 'A': product is 'Z'; give a route's name"),
        ({"orders": [A, A]}, "two orders are called 'A'"),
        ({"orders": [A.replace(remaining=1, release=1)]}, "order 'A': it is in work"),
        ({"orders": [A.replace(remaining=1, station="N")]}, "in work at station 'N'; give 'M'"),
        (
            {"orders": [A.replace(remaining=1), B.replace(step=1, remaining=2)]},
            "all servers of station 'M' are taken",
        ),
        ({"orders": [A.replace(quantity=10**12)]}, "order 'A': quantity is 1,000,000,000,000"),
        ({"orders": [A], "setup": "Steel"}, "setup is 'Steel'"),
        ({"orders": [A], "early": False}, "there is no schedule"),
        ({"orders": [A], "background": True}, "no lots are released"),
        ({"jobs": 5}, "a shop cannot take jobs"),
    ],
)
def test_a_wrong_book_is_named(options, words):
    with pytest.raises(tq.TandemqError, match=words):
        tq.forecast(two_machines(), **options)


def test_a_book_that_reaches_too_far_is_refused():
    shop = two_machines(calendar=tq.Calendar(24, [(0, 8)]))
    with pytest.raises(tq.UnsupportedError, match="one run would take"):
        tq.forecast(shop, orders=[A.replace(release=1e14)])
    assert math.isfinite(times(two_machines(), A.replace(release=1e14))[0])
