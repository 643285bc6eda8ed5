import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import dense_decomposition
import tandemq as tq
from common import even_line, family, percent_off
from decomposition_accuracy import SMALL_LINES
from helpers import assert_consistent, assert_interruptible, lines
from oracles import chain
from tandemq.methods import fixed_point

pytestmark = pytest.mark.kernel

SOLVERS = ["level-reduction", "doubling", "matrix-geometric"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("buffer", [0, 1, 2, 1000, 100_000])
@pytest.mark.parametrize("excess", [0, 1e-12, -1e-12, 1e-6, 0.3, -0.3])
def test_two_exponential_stations_match_the_closed_form(solver, buffer, excess):
    result = tq.decompose(tq.Line.from_arrays([1, 1 + excess], 1, buffer), solver=solver)
    levels = np.arange(buffer + 3)
    log_weights = levels * np.log(1 + excess)
    pi = np.exp(log_weights - log_weights.max())
    pi /= pi.sum()
    assert result.throughput == pytest.approx(1 - pi[-1], rel=1e-10)
    assert result.wip == pytest.approx(1 + pi @ np.minimum(levels, buffer + 1), rel=1e-9)


@given(lines(stations=(2, 2), scv=(0.05, 100), buffer=(0, 8)), st.sampled_from(SOLVERS))
def test_two_stations_match_the_full_chain(line, solver):
    result, truth = tq.decompose(line, solver=solver), chain.solve(line)
    assert result.throughput == pytest.approx(truth["throughput"], rel=1e-10)
    assert result.wip == pytest.approx(truth["wip"], rel=1e-10)
    assert not result.warnings


@pytest.mark.parametrize("variant", ["balanced", "published"])
def test_matches_the_dense_version(variant):
    arrays = [1, 1.2, 0.9, 1.1, 1], [0.4, 2, 1, 0.7, 3], [2, 0, 3, 1]
    result = tq.decompose(tq.Line.from_arrays(*arrays), variant=variant)
    throughput, sojourn, _ = dense_decomposition.decompose(*arrays, variant == "published")
    assert (result.throughput, result.sojourn) == pytest.approx((throughput, sojourn), rel=1e-7)


@pytest.mark.parametrize("row", SMALL_LINES["Table 6"])
def test_published_variant_gives_table_6(row):
    rates, scv, buffer, _, printed = row
    line = tq.Line.from_arrays(1 / np.array(rates), scv, buffer)
    assert tq.decompose(line, variant="published").throughput == pytest.approx(printed, abs=0.002)


@pytest.mark.parametrize(
    ("name", "throughput_limit", "sojourn_limit"), [("grid800", 0.8, 1.5), ("mixed", 1.2, 3.2)]
)
def test_accuracy_on_reference_lines(name, throughput_limit, sojourn_limit):
    cases, truth = family(name)
    result = tq.evaluate_many(cases, method="decomposition", threads=2)
    assert result.ok.all()
    assert percent_off(result.throughput, truth["throughput"]).mean() <= throughput_limit
    assert percent_off(result.sojourn, truth["sojourn"]).mean() <= sojourn_limit


@pytest.mark.parametrize(
    "line",
    [
        even_line(4, 2, 7),
        even_line(3, 0.5, 300),
        tq.Line.from_arrays([1, 1 + 1e-12, 1 - 1e-12], [2, 0.4, 1], 50),
        tq.Line.from_arrays([1, 2, 0.5, 1.5], [3, 0.5, 1, 2], [40, 0, 25]),
        tq.Line.from_arrays([1e-3, 1e3, 1], [2, 0.5, 1], [4, 9]),
    ],
)
def test_solvers_agree(line):
    first, *others = (tq.decompose(line, solver=s, max_residual=1e-11) for s in SOLVERS)
    for other in others:
        assert other.converged
        assert other.throughput == pytest.approx(first.throughput, rel=1e-9)
        assert other.buffer_level == pytest.approx(first.buffer_level, rel=1e-9, abs=1e-9)


@given(lines())
def test_flow_is_conserved(line):
    result = tq.decompose(line)
    assert result.converged
    assert_consistent(line, result)
    assert result.wip == pytest.approx((1 - result.starved).sum() + result.buffer_level.sum())


@given(lines(), st.sampled_from([1e-9, 1 / 60, 3600, 1e9]))
def test_time_unit_does_not_matter(line, factor):
    scaled = tq.Line([station.replace(mean=station.mean * factor) for station in line])
    before, after = tq.decompose(line), tq.decompose(scaled)
    assert after.throughput * factor == pytest.approx(before.throughput, rel=1e-8)
    assert after.wip == pytest.approx(before.wip, rel=1e-7)


@given(lines())
def test_throughput_rises_with_buffer_space(line):
    roomier = line.replace(buffer=[places + 1 for places in line.buffer])
    assert tq.decompose(roomier).throughput >= tq.decompose(line).throughput * (1 - 1e-9)


@given(lines(stations=(2, 2)))
def test_two_stations_are_reversible(line):
    reverse = tq.Line([line[1].replace(buffer=None), line[0].replace(buffer=line.buffer[0])])
    assert tq.decompose(reverse).throughput == pytest.approx(tq.decompose(line).throughput, 1e-12)


@pytest.mark.parametrize(
    "line",
    [
        even_line(1),
        even_line(6, 1, 0),
        even_line(6, 2, 100_000),
        even_line(1000, 2, 3),
        even_line(5, 100, 2),
        even_line(4, 0, 1),
        tq.Line.from_arrays([1e-3, 1e3, 1e-3, 1, 1e3], [0, 100, 1, 0.2, 0], [0, 100_000, 3, 0]),
        tq.Line.from_arrays([1e-15, 1e15, 1e-15], [0, 1e4, 0], [10**7, 0]),
        tq.Line.from_arrays([1, 1e6], 0, 5),
    ],
    ids=lambda line: f"{len(line)}-{line[0].mean:g}-{line[0].scv:g}",
)
def test_extreme_lines(line):
    result = tq.decompose(line)
    assert result.converged
    assert 0 < result.throughput <= min(station.rate for station in line) * (1 + 1e-12)
    assert_consistent(line, result)


@pytest.mark.parametrize("seed", range(4))
def test_long_lines_with_several_near_bottlenecks_converge(seed):
    """Among many instant stations, four slow ones decide where the queues stand."""
    rng = np.random.default_rng(seed)
    mean = 10 ** rng.uniform(-6, -0.5, 60)
    mean[[5, 20, 38, 52]] = rng.uniform(0.9, 1, 4)
    line = tq.Line.from_arrays(mean, rng.uniform(1, 4, 60), (10 ** rng.uniform(0, 2, 59)).round())
    result = tq.decompose(line)
    assert result.converged
    assert result.throughput == pytest.approx(tq.simulate(line).throughput, rel=0.03)


def fall_backs():
    """Each attempt with the easier lines before it, but for the last and slow ones."""
    steps = []
    for attempt in fixed_point.attempts(1000, False)[:-3]:
        steps.append(attempt)
        if not attempt.is_eased():
            yield steps
            steps = []


@pytest.mark.parametrize("steps", list(fall_backs()))
def test_every_fall_back_finds_the_same_fixed_point(steps, monkeypatch):
    line = tq.Line.from_arrays([1, 0.2, 1.1, 0.5, 1], [1, 9, 0.5, 3, 1], [40, 0, 7, 2])
    usual = tq.decompose(line)
    monkeypatch.setattr(fixed_point, "attempts", lambda *_: steps)
    result = tq.decompose(line)
    assert result.converged
    assert result.buffer_level == pytest.approx(usual.buffer_level, abs=1e-6)


def test_the_published_variant_raises_an_scv_and_says_so():
    steady, raised = (
        tq.decompose(even_line(3, scv), variant="published", max_phases=5) for scv in (0.01, 0.2)
    )
    assert "below 0.2" in steady.warnings[0]
    assert steady.throughput == pytest.approx(raised.throughput)


def test_the_published_variant_takes_breakdowns_by_the_effective_process_time():
    failing = tq.Line.from_arrays([2, 2.5], 0.5, 3, mtbf=[40, 0], mttr=[10, 0])
    # Hopp and Spearman: mean t / A, and SCV c + 2 A (1 - A) mttr / t at availability A = 0.8.
    effective = tq.Line.from_arrays([2.5, 2.5], [0.5 + 2 * 0.8 * 0.2 * 10 / 2, 0.5], 3)
    result = tq.decompose(failing, variant="published")
    assert result.throughput == pytest.approx(tq.decompose(effective).throughput, rel=1e-12)
    assert result.down == pytest.approx([result.busy[0] / 4, 0])
    assert "Breakdowns" in result.warnings[0]


def test_the_published_variant_takes_any_distribution_by_two_moments():
    shaped = tq.Line([tq.Station("a", tq.Uniform(0, 2)), tq.Station("b", tq.Gamma(1, 3), buffer=2)])
    plain = tq.Line.from_arrays(1, [1 / 3, 3], 2)
    result = tq.decompose(shaped, variant="published")
    assert result.throughput == pytest.approx(tq.decompose(plain).throughput)
    assert "their shape" in result.warnings[0]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("servers", [1, 2]),
        ("scrap", 0.1),
        ("transit", 3),
        ("blocking", "before"),
        ("wip_limit", 2),
        ("arrivals", tq.Exponential(2)),
    ],
)
def test_refuses_what_it_cannot_model(field, value):
    with pytest.raises(tq.UnsupportedError, match=field):
        tq.decompose(even_line(2, **{field: value}))


def test_refuses_failures_by_the_clock():
    line = even_line(2).replace_station(1, mtbf=9, mttr=1, failures="clock")
    with pytest.raises(tq.UnsupportedError, match="failures='clock' at station 'Station 2'"):
        tq.decompose(line)


def test_a_stable_unlimited_buffer_is_a_single_server_queue():
    result = tq.decompose(tq.Line.from_arrays([1, 0.8], [1, 3], math.inf))
    assert result.buffer_level[0] == pytest.approx(
        0.8**2 * (1 + 3) / (2 * 0.2)
    )  # Pollaczek-Khinchine


@pytest.mark.parametrize("last_mean", [1.5, 2])
def test_a_growing_buffer_is_unbounded(last_mean):
    result = tq.decompose(tq.Line.from_arrays([1, 1, last_mean], 1, [0, math.inf]))
    assert result.throughput == pytest.approx(1 / last_mean)
    assert result.busy == pytest.approx([2 / 3, 2 / 3, 1])
    assert result.wip == result.sojourn == result.buffer_level[1] == math.inf
    assert result.to_dict()["wip"] is None
    assert "'Station 3' grows without bound" in result.warnings[0]


def test_warm_start_saves_sweeps_and_changes_nothing():
    line = even_line(40)
    nearby = line.replace_station(17, mean=1.01)
    cold, warm = tq.decompose(nearby), tq.decompose(nearby, start=tq.decompose(line))
    assert warm.sweeps < cold.sweeps
    assert warm.throughput == pytest.approx(cold.throughput, rel=1e-7)
    with pytest.raises(tq.InputError, match="start"):
        tq.decompose(even_line(5), start=cold)


def test_trace_records_each_sweep():
    result = tq.decompose(even_line(), trace=True)
    assert len(result.trace) == result.sweeps
    assert result.trace[-1] == (result.throughput, result.residual)
    assert result == tq.decompose(even_line())


def test_says_when_it_has_not_converged():
    result = tq.decompose(even_line(), max_sweeps=2)
    assert not result.converged
    assert "did not converge" in result.warnings[0]


def test_a_solver_that_would_exhaust_memory_is_refused():
    with pytest.raises(tq.UnsupportedError, match="2 GB"):
        tq.decompose(even_line(3, 0.1, 10**7), solver="level-reduction")


@pytest.mark.parametrize("threads", [1, 2])
def test_answers_ctrl_c(threads):
    slow = [even_line(10_000, 0.25, 1000).replace_station(9, mean=1.01)] * 4
    assert_interruptible(lambda: tq.evaluate_many(slow, method="decomposition", threads=threads))


@pytest.mark.parametrize("seed", range(12))
def test_repeated_stations_that_share_their_work_reach_the_same_fixed_point(seed):
    rng = np.random.default_rng(seed)
    period, count = 1 + seed % 3, 18
    mean, scv = (np.resize(rng.uniform(*ends, period), count) for ends in ((0.8, 1.2), (0.5, 4)))
    buffer = np.resize(rng.integers(0, 12, period), count - 1)
    result = tq.decompose(tq.Line.from_arrays(mean, scv, buffer))
    all_differ = tq.decompose(tq.Line.from_arrays(mean + 1e-13 * np.arange(count), scv, buffer))
    assert result.converged
    assert result.sojourn == pytest.approx(all_differ.sojourn, rel=1e-6)
