"""Fed the same times, the shop's kernel and the plain simulator finish each lot together."""

import functools
import math

import pytest

import tandemq as tq
from oracles.plant import TICKS
from oracles.shop import Shop
from random_shops import random_shop
from tandemq._native import kernels

pytestmark = pytest.mark.kernel


def first_difference(line, horizon, seed):
    @functools.cache
    def stream(kind, count, **which):
        return kernels.draws(line._plant, kind, count, seed=seed, **which).tolist()

    def draw(kind, k, **which):
        return stream(kind, 2 if kind == "start" else 256 << (k // 256).bit_length(), **which)[k]

    def in_order(exits):
        early = [each for each in exits if each[0] < horizon - 1e-3]
        return sorted(early, key=lambda each: (round(each[0], 4), each[1:3], each[3]))

    plain = Shop(line, draw).run(horizon).exits
    ours = in_order((end / TICKS, route, good, start / TICKS) for end, route, good, start in plain)
    exits = kernels.trace(line._plant, horizon, seed=seed)["exits"]
    columns = [exits[name].tolist() for name in ("time", "product", "good", "started")]
    theirs = in_order(zip(*columns, strict=True))
    for a, b in zip([*ours, [math.inf] * 4], [*theirs, [math.inf] * 4], strict=False):
        if tuple(map(float, a)) != pytest.approx(tuple(map(float, b)), abs=1e-5):
            return a, b
    return None


def differences(seeds):
    found = {seed: first_difference(random_shop(seed), 150, seed) for seed in seeds}
    return {seed: difference for seed, difference in found.items() if difference}


def test_random_shops_that_mix_all_features():
    assert not differences([*range(60), 353])  # there a choice passes through three stations


@pytest.mark.parametrize("rule", ["fifo", "spt", ["priority", "cr"], "most_steps"])
def test_constant_times_bring_many_ties(rule):
    def route(name, times, gap):
        steps = [tq.Step(station, time, scv=0) for station, time in times]
        return tq.Route(name, steps, arrivals=tq.Constant(gap), lead_time=2 * gap)

    routes = [
        route("X", [("A", 2), (["B", "C"], 3), ("A", 1)], 8),
        route("Y", [(["C", "B"], 2), ("A", 2), ("C", 1)], 4),
        route("Z", [("B", 4), ("C", 1)], 8),
    ]
    shop = tq.Line([tq.Station(name) for name in "ABC"], routes=routes, rule=rule)
    assert first_difference(shop, 200, 1) is None


@pytest.mark.parametrize("rule", ["edd", "fifo"])
def test_a_long_run_sets_its_clock_back_unnoticed(rule):
    """A tiny time makes the ticks so short that the clock is set back every 4,096 events."""
    routes = [
        tq.Route(
            f"P{k}",
            [tq.Step("A", 1, scv=0.5, move=1), tq.Step("B", 0.001, scv=0)],
            arrivals=tq.Exponential(3.2),
            lead_time=5 + 3 * k,
        )
        for k in range(3)
    ]
    shop = tq.Line([tq.Station("A"), tq.Station("B")], routes=routes, rule=rule)
    assert first_difference(shop, 3500, 1) is None


@pytest.mark.slow
def test_many_random_shops():
    assert not differences(range(60, 1500))
