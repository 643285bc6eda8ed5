import math
from itertools import product

import pytest

import tandemq as tq
from tandemq._native import kernels
from tandemq.methods.simulation.options import RunOptions
from tandemq.methods.watch import Watch
from tandemq.planning.evaluator import Evaluator

SOJOURN = kernels.Figure.sojourn
MEANS = [0.7, 0.5]


def fed(means, time=tq.Exponential):
    """A Weibull time with an SCV of 1 is exponential, but has to be simulated."""
    times = [time(mean) if time is tq.Exponential else time(mean, 1) for mean in means]
    stations = [tq.Station("A", times[0]), tq.Station("B", times[1], buffer=math.inf)]
    return tq.Line(stations, arrivals=tq.Exponential(1))


def jackson(means):
    return sum(mean / (1 - mean) for mean in means)


def test_each_method_gives_every_variant_its_own_row():
    """Two exponential stations deliver (b + 2) / (b + 3). There are more than go in one batch."""
    evaluator, places = Evaluator(RunOptions()), [0, None, 3] * 25
    line = tq.Line.from_arrays([1, 1], 1, 3)
    plants = [None if b is None else line.replace(buffer=b)._plant for b in places]
    rates = [0 if b is None else (b + 2) / (b + 3) for b in places]
    assert evaluator.solved(plants, Watch())[:, 0] == pytest.approx(rates)
    runs = evaluator.runs_like(line._plant, Watch())
    one, two = (evaluator.simulated(plants, runs, 2e5, s, Watch())[:, 0] for s in (0, 1))
    assert one == pytest.approx(rates, rel=0.02)
    assert one[0] == one[-3] != two[0]


def test_no_two_evaluations_share_a_seed():
    evaluator = Evaluator(RunOptions(seed=5))
    seeds = {evaluator.evaluate(fed(MEANS, tq.Weibull), 0.1, Watch()).seed for _ in range(3)}
    assert len(seeds) == 3


def test_a_shorter_time_is_a_lead():
    plants = [fed(means, tq.Weibull)._plant for means in (MEANS, [0.6, 0.5])]
    evaluator = Evaluator(RunOptions(), SOJOURN)
    base, faster = evaluator.side_by_side(plants, lambda _: 2, 2e7, Watch())
    lead, error = faster.lead(base)
    assert lead == pytest.approx(1 / jackson([0.6, 0.5]) - 1 / jackson(MEANS), abs=2 * error)
    assert 0 < error < lead / 10
    assert base.score == pytest.approx(1 / jackson(MEANS), abs=2 * base.error)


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
