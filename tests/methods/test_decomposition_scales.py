"""Lines that take both decompositions: steady cycles, long tails, and varying cycles with stops."""

import math

import numpy as np
import pytest

import tandemq as tq
from common import even_line, family, percent_off
from decomposition_random import series
from helpers import assert_consistent

pytestmark = pytest.mark.kernel


def test_varying_cycles_with_breakdowns_are_near_simulation():
    rng = np.random.default_rng(5)
    lines = [series(rng, (0.3, 1), 29, fails=True) for _ in range(20)]
    ours = tq.evaluate_many(lines, method="decomposition")
    truth = tq.evaluate_many(lines, method="simulation", jobs=1_000_000)
    errors = percent_off(ours.throughput, truth.throughput)
    assert ours.ok.all()
    assert errors.mean() < 1
    assert errors.max() < 3
    assert percent_off(ours.sojourn, truth.sojourn).mean() < 3


def test_accuracy_on_the_steady_reference_lines():
    lines, truth = family("steady")
    result = tq.evaluate_many(lines, method="decomposition")
    errors = percent_off(result.throughput, truth["throughput"])
    assert result.ok.all()
    assert errors.mean() < 0.6
    assert errors.max() < 2
    assert percent_off(result.sojourn, truth["sojourn"]).mean() < 2.5


@pytest.mark.parametrize(
    "line",
    [
        even_line(6, 0.3, 5, mtbf=2000, mttr=200),
        even_line(6, 0.2, 0, mtbf=2000, mttr=200),
        even_line(6, 0.01, 0),
        even_line(8, 0.01, 1),
        even_line(2, 0.001, 0),
        even_line(5, 0.6, 4, mtbf=300, mttr=30).replace_station(
            2, stops=[tq.Stop("Jam", every=40, lasts=2)]
        ),
    ],
)
def test_even_lines_are_near_simulation(line):
    result, truth = tq.decompose(line), tq.simulate(line, jobs=2_000_000)
    assert result.throughput == pytest.approx(truth.throughput, rel=0.015)
    assert result.sojourn == pytest.approx(truth.sojourn, rel=0.03)
    assert not result.warnings
    assert_consistent(line, result)


def in_a_row(time):
    return tq.Line([tq.Station(f"S{i}", time, buffer=3 if i else None) for i in range(6)])


@pytest.mark.parametrize(
    "time",
    [
        tq.Gamma(1, 6),
        tq.Lognormal(1, 6),
        tq.Weibull(1, 6),
        tq.Hyperexponential([0.99, 0.01], [1, 30]),
        tq.Empirical([1] * 99 + [30]),
    ],
    ids=lambda time: type(time).__name__,
)
def test_the_shape_of_a_long_tail_counts(time):
    line = in_a_row(time)
    result, truth = tq.decompose(line), tq.simulate(line, tolerance=0.004)
    assert result.throughput == pytest.approx(truth.throughput, rel=0.04)


@pytest.mark.parametrize(
    ("time", "same"),
    [
        (tq.Hyperexponential([0.9, 0.1], [1, 9]), tq.PhaseType([0.9, 0.1], [[-1, 0], [0, -1 / 9]])),
        (tq.Hyperexponential([0.9, 0.1], [1, 9]), tq.TwoMoment(1.8, 41 / 9)),
        (tq.Weibull(2, 1), tq.Exponential(2)),
    ],
)
def test_one_distribution_under_two_names_has_one_answer(time, same):
    one, other = tq.decompose(in_a_row(time)), tq.decompose(in_a_row(same))
    assert (one.throughput, one.wip) == pytest.approx((other.throughput, other.wip), rel=1e-5)


@pytest.mark.parametrize("scv", [0.05, 0.7, 3])
def test_the_loop_of_the_core_equals_that_of_python(scv):
    line = tq.Line.from_arrays(np.linspace(1.1, 0.9, 9), scv, 20, mtbf=100, mttr=5)
    in_core, in_python = tq.evaluate(line, deterministic=True), tq.decompose(line)
    for name in ("throughput", "sojourn", "sweeps", "residual"):
        assert getattr(in_core, name) == getattr(in_python, name)


def test_steady_lines_with_bottlenecks_that_nearly_tie_converge():
    rng = np.random.default_rng(1)
    for _ in range(60):
        mean, scv = rng.choice([0.5, 0.9, 1, 1.002], 8), rng.uniform(0.001, 0.2, 8)
        assert tq.decompose(tq.Line.from_arrays(mean, scv, rng.integers(0, 11, 7))).converged


def test_constant_lines_are_exact():
    rng = np.random.default_rng(0)
    for _ in range(200):
        count = rng.integers(2, 9)
        mean, buffer = rng.choice([0.1, 0.3, 0.7, 0.7001], count), rng.integers(0, 5, count - 1)
        line = tq.Line.from_arrays(mean, 0, buffer)
        result, truth = tq.decompose(line), tq.evaluate(line)
        assert (truth.method, result.warnings) == ("exact", ())
        for name in ("throughput", "sojourn", "buffer_level", "starved", "blocked"):
            assert getattr(result, name) == pytest.approx(getattr(truth, name), abs=1e-9), line


def uneven(scv, **stops):
    return tq.Line.from_arrays([1, 0.9, 1.05, 0.95, 1], scv, [2, 0, 4, 1], **stops)


@pytest.mark.parametrize(
    ("line", "neighbour"),
    [
        (uneven(0), uneven(1e-14)),
        (uneven(0.25), uneven(0.25 - 1e-8)),
        (uneven(0.1), uneven(0.1, mtbf=1e12, mttr=50)),
        (uneven(0.7), uneven(0.7, mtbf=1e12, mttr=50)),
        (uneven(0.7), uneven(0.7, mtbf=50, mttr=1e-7)),
        (uneven(0, mtbf=90, mttr=9), uneven(1e-14, mtbf=90, mttr=9)),
        (uneven(0, mtbf=90, mttr=9), uneven(0, mtbf=90, mttr=9 + 1e-8 * np.arange(5))),
        (uneven(0.25, mtbf=90, mttr=9), uneven(0.25 - 1e-8, mtbf=90, mttr=9)),
    ],
)
def test_nothing_jumps_where_the_method_changes(line, neighbour):
    one, other = tq.decompose(line), tq.decompose(neighbour)
    assert (one.throughput, one.wip) == pytest.approx((other.throughput, other.wip), rel=2e-5)


@pytest.mark.parametrize("stops", [{}, {"mtbf": 200, "mttr": 20}])
def test_throughput_falls_as_cycles_vary_more(stops):
    rates = [tq.decompose(uneven(scv, **stops)).throughput for scv in np.geomspace(1e-4, 2, 60)]
    assert (rates < 1.001 * np.minimum.accumulate(rates)).all()
    assert (np.diff(rates[30:]) < 0).all()


def test_a_queue_that_only_the_line_without_stops_has_does_not_carry_over():
    line = tq.Line.from_arrays([0.8, 0.9, 0.5], 0.5, [math.inf, 3], mtbf=[4, 0, 0], mttr=[2, 0, 0])
    assert tq.decompose(line).sojourn == pytest.approx(tq.simulate(line).sojourn, rel=0.1)
