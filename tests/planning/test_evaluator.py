import math
from itertools import product

import pytest

import tandemq as tq

MEANS = [0.7, 0.5]


def fed(means, time=tq.Exponential):
    """A Weibull time with an SCV of 1 is exponential, but has to be simulated."""
    times = [time(mean) if time is tq.Exponential else time(mean, 1) for mean in means]
    stations = [tq.Station("A", times[0]), tq.Station("B", times[1], buffer=math.inf)]
    return tq.Line(stations, arrivals=tq.Exponential(1))


def jackson(means):
    return sum(mean / (1 - mean) for mean in means)


@pytest.mark.parametrize("time", [tq.Exponential, tq.Weibull])
def test_levers_can_be_judged_by_the_sojourn_time(time):
    found = tq.bottlenecks(fed(MEANS, time), objective="sojourn", cycle_cut=0.1, tolerance=0.01)
    assert found.bottleneck == ("A",)
    for gain, means in zip(found.cycle, ([0.63, 0.5], [0.7, 0.45]), strict=True):
        saved = jackson(MEANS) - jackson(means)
        assert gain.gain == pytest.approx(saved, abs=2 * gain.error + 1e-9)


@pytest.mark.parametrize("time", [tq.Exponential, tq.Weibull])
def test_options_can_be_chosen_by_the_sojourn_time(time):
    options = [tq.Option(name, 1, scale={f"{name}.mean": 0.6}, most=2) for name in "AB"]
    winner = tq.invest(
        fed(MEANS, time), options, objective="sojourn", budget=2, tolerance=0.02
    ).counts
    plans = (plan for plan in product(range(3), repeat=2) if sum(plan) <= 2)
    assert winner == min(plans, key=lambda p: jackson([0.7 * 0.6 ** p[0], 0.5 * 0.6 ** p[1]]))
