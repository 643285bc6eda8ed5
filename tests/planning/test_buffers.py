import math
from itertools import pairwise, product

import numpy as np
import pytest

import tandemq as tq
from common import even_line, random_line
from helpers import assert_interruptible
from planning_quality import shortfall_from_optimum, target_rows


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 4)) for s in range(40)]
)
def test_is_within_a_thousandth_of_the_optimum(seed):
    assert shortfall_from_optimum(seed) <= 0.1


@pytest.fixture(scope="module", params=range(4))
def enumerated(request):
    rng = np.random.default_rng(request.param)
    line = random_line(rng, 4, scv=(0.5, 3)).replace(buffer=1)
    results = {b: tq.solve_exact(line.replace(buffer=b)) for b in product(range(7), repeat=3)}
    return line, results, rng.integers(1, 5, 3) / 2


def test_budget_with_costs_and_bounds(enumerated):
    line, results, cost = enumerated
    plan = tq.allocate_buffers(line, budget=9, cost=cost, minimum=[0, 0, 2], maximum=6)
    best = max(r.throughput for b, r in results.items() if cost @ b <= 9 and b[2] >= 2)
    assert plan.cost == cost @ plan.buffer <= 9
    assert plan.buffer[2] >= 2
    assert plan.result.throughput == pytest.approx(best, rel=1e-3)
    assert plan.gain == pytest.approx(plan.result.throughput - results[1, 1, 1].throughput)


def test_least_cost_for_a_target(enumerated):
    line, results, cost = enumerated
    target = results[3, 3, 3].throughput
    for prices in (np.ones(3), cost):
        plan = tq.allocate_buffers(line, target_throughput=target, cost=prices, maximum=6)
        assert plan.meets_target
        assert plan.cost == min(prices @ b for b, r in results.items() if r.throughput >= target)


def test_cap_on_sojourn(enumerated):
    line, results, _ = enumerated
    cap = results[2, 2, 2].sojourn
    plan = tq.allocate_buffers(line, total=10, maximum=6, max_sojourn=cap)
    best = max(r.throughput for b, r in results.items() if sum(b) <= 10 and r.sojourn <= cap)
    assert plan.result.sojourn <= cap
    assert plan.result.throughput == pytest.approx(best, rel=1e-3)


def test_cap_on_wip(enumerated):
    line, results, _ = enumerated
    cap = 1.001 * results[2, 2, 2].wip
    plan = tq.allocate_buffers(line, total=10, maximum=6, max_wip=cap, curve=False)
    best = max(r.throughput for b, r in results.items() if sum(b) <= 10 and r.wip <= cap)
    assert plan.result.wip <= cap
    assert plan.result.throughput == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("limit", [None, "total", "demand", "target_throughput", "max_sojourn"])
def test_the_most_profitable_plan(enumerated, limit):
    line, results, cost = enumerated
    small, large = results[1, 1, 1], results[5, 5, 5]
    bounds = {
        "total": 4,
        "demand": small.throughput,
        "target_throughput": 0.999 * large.throughput,
        "max_sojourn": 1.001 * small.sojourn,
    }
    given = {limit: bounds[limit]} if limit else {}
    profits = {
        b: 100 * min(r.throughput, given.get("demand", math.inf)) - r.wip - cost @ b / 2
        for b, r in results.items()
        if sum(b) <= given.get("total", 99) and r.sojourn <= given.get("max_sojourn", math.inf)
        if r.throughput >= given.get("target_throughput", 0)
    }
    money = {"margin": 100, "holding_cost": 1, "cost": cost / 2}
    plan = tq.allocate_buffers(line, maximum=6, curve=False, **money, **given)
    assert plan.profit == pytest.approx(profits[plan.buffer])
    assert plan.profit == pytest.approx(max(profits.values()), rel=1e-3)
    assert "Profit" in str(plan)


@pytest.mark.parametrize("time", [tq.Exponential(1), tq.Weibull(1, 1)])
def test_a_margin_needs_no_bound_on_the_places(time):
    """With b places the pair earns 1000 (b + 2) / (b + 3) - b, which is most at 29."""
    line = tq.Line([tq.Station("A", time), tq.Station("B", time, buffer=math.inf)])
    plan = tq.allocate_buffers(line, margin=1000, cost=1, curve=False)
    truth = 1000 * (plan.total + 2) / (plan.total + 3) - plan.total
    assert truth == pytest.approx(1000 * 31 / 32 - 29, rel=1e-3)
    assert plan.profit == pytest.approx(truth, abs=2 * plan.profit_error + 1e-9)


def test_least_wip_limit(enumerated):
    line, results, _ = enumerated
    target = 0.93 * results[5, 5, 5].throughput
    plan = tq.allocate_buffers(line, target_throughput=target, minimum=5, maximum=5)
    below, at = (tq.solve_exact(plan.line.replace(wip_limit=plan.wip_limit + k)) for k in (-1, 0))
    assert below.throughput < target <= at.throughput


def test_the_curve_of_two_stations_is_the_closed_form():
    plan = tq.allocate_buffers(even_line(2, 1), total=8)
    assert (plan.curve[0].total, plan.curve[-1].total) == (0, 16)
    for point in plan.curve:
        assert point.throughput == pytest.approx((point.total + 2) / (point.total + 3))


@pytest.mark.parametrize(
    "fields",
    [
        {"mtbf": 100, "mttr": 8},
        {"servers": [1, 2, 1, 1, 1], "scrap": 0.02},
        {"blocking": "before", "wip_limit": 16},
        pytest.param({"arrivals": tq.Exponential(1.1), "entry_buffer": 3}, marks=pytest.mark.slow),
    ],
)
def test_simulated_plans_beat_an_even_split_and_keep_their_target(fields):
    line = tq.Line.from_arrays([0.6, 1.1, 1, 0.9, 0.5], 0.11, 2, **fields)
    line = line.replace(stations=[s.replace(service=tq.Lognormal(s.mean, 0.6)) for s in line])
    plan = tq.allocate_buffers(line, total=8, tolerance=0.004)
    assert sum(plan.buffer) == 8
    assert plan.gain > plan.gain_error > 0
    for less, more in pairwise(plan.curve):
        assert more.throughput >= less.throughput - more.throughput_error
    target = tq.evaluate(line).throughput
    cheapest = tq.allocate_buffers(line, target_throughput=target, curve=False, tolerance=0.002)
    assert cheapest.meets_target
    assert cheapest.total <= 8
    assert tq.simulate(cheapest.line, tolerance=0.002, seed=77).throughput >= 0.998 * target


@pytest.mark.slow
def test_targets_hold_on_the_reference_lines():
    leads = [row[0] for name in ("mixed", "breakdown") for row in target_rows(name)]
    assert sum(lead >= 0 for lead in leads) >= 38
    assert min(leads) >= -0.3


def test_constant_times_need_only_the_places_that_transit_takes():
    line = tq.Line.from_arrays([1, 1, 1, 1], 0, 9, transit=[3, 0, 6])
    assert tq.allocate_buffers(line, target_throughput=1).buffer == (3, 0, 6)
    assert tq.allocate_buffers(line, total=9).buffer == (3, 0, 6)


def test_an_open_line_gets_the_space_to_keep_up_and_to_keep_its_cap():
    line = even_line(3, 1, 0, arrivals=tq.Exponential(1 / 0.6))
    stable = tq.allocate_buffers(line, target_throughput=0.6, curve=False)
    assert stable.result.throughput == pytest.approx(0.6)
    quick = tq.allocate_buffers(line, target_throughput=0.6, max_sojourn=8.5, curve=False)
    assert stable.result.sojourn > 8.5 >= quick.result.sojourn
    with pytest.raises(tq.InputError, match="the arrivals set a ceiling of 0"):
        tq.allocate_buffers(line, target_throughput=0.7)


def test_one_station_and_unlimited_present_buffers():
    assert tq.allocate_buffers(even_line(1), total=0).buffer == ()
    assert tq.allocate_buffers(even_line(1), target_throughput=0.9).wip_limit == 1
    plan = tq.allocate_buffers(tq.Line.from_arrays([1, 1], 1, math.inf), total=1)
    assert plan.gain == pytest.approx(-0.25)


def test_threads_time_limit_and_interrupt():
    one, two = (tq.allocate_buffers(even_line(7), total=15, threads=t) for t in (1, 2))
    assert one == two
    cut = tq.allocate_buffers(even_line(60), total=600, time_limit=0.3)
    assert (cut.total, cut.converged) == (600, False)
    assert "time limit" in cut.warnings[0]
    assert_interruptible(lambda: tq.allocate_buffers(even_line(200), total=3000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of"),
        ({"target_throughput": 0.6}, "station 'Station 2' sets a ceiling of 0.5000"),
        ({"target_throughput": 0.49, "maximum": 1}, "the largest buffers allowed give 0.4"),
        ({"target_throughput": 0.49, "max_sojourn": 6}, "max_sojourn"),
        ({"total": 3, "minimum": 2}, "total is 3; give at least the 4"),
        ({"total": 3, "max_sojourn": 1}, "max_sojourn is 1, but the shortest"),
        ({"total": 3, "minimum": [0, 2], "maximum": 1}, "'Station 3': maximum is 1"),
        ({"budget": 3, "cost": [1, 0]}, "'Station 3': cost is 0"),
        ({"total": 3, "max_wip": 1}, "max_wip is 1, but the least WIP"),
        ({"total": 3, "cost": [1, 1, 1]}, "cost has 3 entries; give 2"),
        ({"total": 3, "holding_cost": 1}, "margin is missing"),
        ({"margin": 5}, "every place pays"),
        ({"margin": 5, "cost": 1, "target_throughput": 0.6}, "sets a ceiling"),
        ({"budget": 1e9}, "more than 100,000 places"),
        ({"budget": math.inf, "maximum": [3, math.inf]}, "more than 100,000 places"),
        ({"margin": 5, "cost": [1, 0]}, "every place pays"),
        ({"margin": 5, "total": 1, "target_throughput": 0.49}, "within the limits gives 0.4"),
        ({"total": 3, "maximum": {"Station 2": 1}}, "maximum is .*; give a number, or a list"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.allocate_buffers(tq.Line.from_arrays([1, 2, 1], 1, 0), **options)


@pytest.mark.parametrize(
    "terms",
    [
        {"margin": 20, "holding_cost": 0.3, "cost": [0, 0.1]},
        {"margin": 20, "cost": [0, 0.2], "maximum": [4, math.inf]},
        {"margin": 2e-8, "cost": [1e-10, 3e-10], "budget": math.inf, "max_wip": math.inf},
    ],
)
def test_places_may_be_free_or_nearly_so_where_the_profit_decides(terms):
    line = tq.Line.from_arrays([1, 1.2, 1], 1, 0)

    def profit(plan):
        found = tq.solve_exact(line.replace(buffer=plan))
        held = terms.get("holding_cost", 0) * found.wip
        return terms["margin"] * found.throughput - held - np.dot(plan, terms["cost"])

    plans = product(range(5 if "maximum" in terms else 10), range(10))
    assert tq.allocate_buffers(line, curve=False, **terms).buffer == max(plans, key=profit)
