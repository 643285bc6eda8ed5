"""`allocate_buffers` on plants, on fast lines and on long ones."""

import math
import time
from itertools import pairwise

import numpy as np
import pytest

import tandemq as tq
from common import bottling_line, even_line
from helpers import ROOT
from planning_quality import LAYOUTS, plant_shortfall
from plants import plant

REWORK = {"AB": {}, "BC": {"share": 0.3}, "BD": {"share": 0.7}, "CB": {}}


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= len(LAYOUTS))) for s in range(50)]
)
def test_is_within_a_thousandth_of_the_enumerated_optimum(seed):
    assert plant_shortfall(seed) <= 0.1


def test_places_stay_unused_where_they_do_harm():
    """A job that queues for the slow machine keeps its pallet from the fast one."""
    links = {"AB": {}, "AC": {}, "BD": {}, "CD": {}, "DA": {"carriers": 4}}
    stations = {
        "A": {"service": 0.1, "split": "free"},
        "C": {"service": 20},
        "D": {"service": 0.1, "join": "any"},
    }
    line = plant(links, stations)
    plan = tq.allocate_buffers(line, total=6, maximum=[0, 6, 0, 0, None])
    rates = [tq.solve_exact(line.replace(buffer=[0, b, 0, 0, 4])).throughput for b in range(7)]
    assert rates[0] > 1.05 * rates[6]
    assert (plan.buffer, plan.result.throughput) == ((0, 0, 0, 0, 4), pytest.approx(max(rates)))
    assert any("leaves space unused" in warning for warning in plan.warnings)
    assert all(a.throughput <= b.throughput + 1e-8 for a, b in pairwise(plan.curve))


def test_a_ring_gets_the_room_that_keeps_it_from_locking_up():
    """B and C hold each other up if all four pallets fit into their ring and fill it."""
    line = plant(REWORK | {"DA": {"carriers": 4}}, {"B": {"join": "any"}})
    plan = tq.allocate_buffers(line, total=3)
    for buffer in (plan.buffer, *(point.buffer for point in plan.curve)):
        assert buffer[1] + buffer[3] + 2 > 4
    with pytest.raises(tq.DeadlockError, match="the least that was found safe takes 3"):
        tq.allocate_buffers(line, total=2)


def test_an_unlimited_link_that_frees_a_ring_stays():
    line = plant(REWORK | {"CB": {"buffer": math.inf}}, {"B": {"join": "any"}})
    plan = tq.allocate_buffers(line, total=4, curve=False, tolerance=0.01)
    assert (plan.buffer[3], plan.total) == (math.inf, 4)


def test_the_cheapest_plan_for_a_target_on_an_assembly():
    line = plant("AC BC", {"A": {"service": 0.5}, "C": {"join": "all"}})
    rates = {
        (a, b): tq.solve_exact(line.replace(buffer=[a, b])).throughput
        for a in range(4)
        for b in range(8)
    }
    plan = tq.allocate_buffers(line, target_throughput=0.83, curve=False)
    assert plan.meets_target
    assert plan.total == min(sum(buffer) for buffer, rate in rates.items() if rate >= 0.83)


def test_a_simulated_search_empties_the_buffers_that_do_harm():
    """The stations share two operators, and a place before Coat lowers the output."""
    cell = tq.read_line(ROOT / "examples" / "cell.xlsx")
    plan = tq.allocate_buffers(cell, total=65, curve=False, seed=6)
    assert plan.buffer[1] == 0
    (check,) = tq.compare(cell, plan.line, tolerance=0.004, seed=7)
    assert check.throughput > 0.02 * plan.result.throughput
    assert plan.gain == pytest.approx(check.throughput, abs=2 * plan.gain_error)


def test_a_fast_line_gets_its_places_around_the_filler():
    line = bottling_line()
    plan = tq.allocate_buffers(line, total=4000)
    assert plan.total == 4000
    assert plan.gain > 0.012 * 8.607
    # Simulated bottle by bottle, which the search never does.
    check = tq.simulate(plan.line, jobs=20_000_000, seed=5)
    assert plan.result.throughput == pytest.approx(check.throughput, abs=2 * check.throughput_error)


@pytest.mark.slow
def test_a_long_line_gains_from_moving_a_few_places():
    line = tq.Line.from_arrays(np.random.default_rng(1).uniform(0.9, 1.1, 100), 0.5, 3)
    plan = tq.allocate_buffers(line, total=297, curve=False)
    assert tq.compare(line, plan.line, seed=9)[0].throughput > 0.005 * plan.result.throughput


def test_a_wip_limit_that_binds_is_named():
    line = even_line(6, wip_limit=12)
    plan = tq.allocate_buffers(line, total=60, curve=False, tolerance=0.005)
    assert any("The WIP limit of 12 binds" in warning for warning in plan.warnings)
    plan = tq.allocate_buffers(line, total=2, curve=False, tolerance=0.005)
    assert not any("WIP limit" in warning for warning in plan.warnings)


@pytest.mark.parametrize("goal", [{"total": 6}, {"target_throughput": 0.5}])
def test_the_shortest_time_limit_still_gives_a_safe_plan(goal):
    line = plant(REWORK | {"CB": {"buffer": math.inf}}, {"B": {"join": "any"}})
    plan = tq.allocate_buffers(line, time_limit=1e-4, **goal)
    assert not plan.converged
    assert "time limit" in plan.warnings[0]
    assert tq.simulate(plan.line, jobs=1000).throughput > 0.3


def test_a_search_gives_up_only_when_its_time_is_nearly_over():
    start = time.monotonic()
    plan = tq.allocate_buffers(even_line(12), total=60, tolerance=1e-6, time_limit=0.6)
    assert not plan.converged
    assert time.monotonic() - start > 0.7 * 0.6
