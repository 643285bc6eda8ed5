import json
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from common import even_line, family
from helpers import assert_consistent, assert_interruptible, lines
from oracles.events import Plant
from simulation_coverage import coverage


def random_line(rng, scrap=False):
    def time(mean):
        return rng.choice(
            [tq.Constant(mean), tq.Exponential(mean), tq.Gamma(mean, 0.4), tq.Uniform(0, 2 * mean)]
        )

    def station(i):
        servers, fails = rng.choice([1, 1, 2, 3]), rng.random() < 0.4
        return tq.Station(
            f"S{i}",
            time(servers * rng.uniform(0.6, 1)),
            buffer=rng.choice([0, 1, 3]) if i else None,
            transit=rng.choice([0, 0, 0.7]) if i else 0,
            servers=servers,
            scrap=rng.choice([0, 0.2]) if scrap else 0,
            mtbf=time(rng.uniform(5, 10)) if fails else None,
            mttr=time(rng.uniform(1, 2)) if fails else None,
            failures=rng.choice(["operating", "clock"]),
        )

    arrivals = rng.choice([None, None, tq.Exponential(8), tq.Gamma(1.2, 2)])
    return tq.Line(
        [station(i) for i in range(rng.randint(1, 4))],
        blocking=rng.choice(["after", "before"]),
        wip_limit=rng.choice([None, None, 3, 7]),
        arrivals=arrivals,
        entry_buffer=rng.choice([0, 2]) if arrivals and arrivals.mean < 2 else None,
    )


@pytest.mark.parametrize(
    "seed", [*range(1, 6), *(pytest.param(s, marks=pytest.mark.slow) for s in (0, *range(6, 24)))]
)
def test_any_line_agrees_with_a_plain_simulation(seed):
    rng = random.Random(seed)
    line = random_line(rng, scrap=seed % 2)
    result = tq.simulate(line, jobs=200_000, buffer_histograms=seed % 3 == 0)
    plant = Plant(line, rng)
    elapsed = plant.finish(5000)
    assert result.throughput == pytest.approx(5000 / elapsed, rel=0.05)
    assert result.sojourn == pytest.approx(np.mean(plant.sojourns), rel=0.06)
    assert result.loss_probability == pytest.approx(plant.lost / max(plant.arrived, 1), abs=0.025)
    shares = np.array([result.busy, result.blocked, result.starved, result.down])
    assert shares == pytest.approx(plant.shares / elapsed, abs=0.03)
    levels = [result.entry_level, *result.buffer_level]
    assert levels == pytest.approx(plant.levels / elapsed, rel=0.1, abs=0.06)
    if seed % 3 == 0:
        means = [np.arange(len(shares)) @ shares for shares in result.buffer_histograms]
        assert means == pytest.approx(result.buffer_level.tolist(), rel=0.03, abs=0.01)
    assert_consistent(line, result)


@pytest.mark.kernel
@pytest.mark.parametrize("by_events", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_meet_exact_chains_within_their_stated_errors(seed, by_events):
    """The plain simulation above is too slow to show an error of 1%."""
    rng = np.random.default_rng(seed)
    servers = rng.integers(1, 3, 3)
    line = tq.Line.from_arrays(
        servers * rng.uniform(0.6, 1, 3),
        rng.choice([0.5, 1, 2], 3),
        rng.integers(0, 3, 2),
        servers=servers,
        scrap=rng.choice([0, 0.2], 3) * (by_events or servers.max() == 1),
        mtbf=rng.choice([0, 8], 3),
        mttr=1.5,
        blocking=("after", "before")[seed % 2],
        wip_limit=(None, None, 4)[seed % 3],
        **({"arrivals": tq.Exponential(1.2), "entry_buffer": 2} if seed % 4 == 3 else {}),
    )
    exact = tq.solve_exact(line)
    result = tq.simulate(line, jobs=300_000, buffer_histograms=by_events)
    for name in ("throughput", "sojourn"):
        value, error = getattr(result, name), getattr(result, f"{name}_error")
        assert abs(value - getattr(exact, name)) <= 2 * error <= 0.012 * value, name
    for name in ("busy", "blocked", "starved", "down"):
        assert getattr(result, name) == pytest.approx(getattr(exact, name), abs=0.005), name


@pytest.mark.kernel
@pytest.mark.parametrize("places", [0, 1, 2, 3, 6])
@pytest.mark.parametrize("arrivals", [None, tq.Exponential(2)])
def test_lanes_that_take_several_jobs_in_a_step_meet_the_exact_chain(places, arrivals):
    room = {"arrivals": arrivals, "entry_buffer": 30} if arrivals else {}
    line = tq.Line.from_arrays([1, 0.9, 1.1], 2, [places, 5], **room)
    exact, result = tq.solve_exact(line), tq.simulate(line, jobs=10**6)
    assert abs(result.throughput - exact.throughput) <= 2 * result.throughput_error
    assert abs(result.sojourn - exact.sojourn) <= 2 * result.sojourn_error <= 0.04 * exact.sojourn


@pytest.mark.kernel
@pytest.mark.parametrize("blocking", ["after", "before"])
@pytest.mark.parametrize("places", [0, 2])
def test_lanes_and_events_agree_with_scrap_transit_and_stops_by_the_clock(blocking, places):
    line = tq.Line.from_arrays(
        [1, 1.1, 1.3], 0.6, [places, 0], scrap=[0.2, 0.1, 0.05], transit=[0, 0.3], blocking=blocking
    )
    line = line.replace_station(1, mtbf=20, mttr=3, failures="clock")
    line = line.replace_station(2, mtbf=tq.Constant(30), mttr=2)
    lanes, events = (tq.simulate(line, jobs=10**6, buffer_histograms=on) for on in (False, True))
    for name in ("throughput", "sojourn", "blocked", "starved", "buffer_level"):
        assert getattr(lanes, name) == pytest.approx(getattr(events, name), rel=0.005, abs=0.004)


@pytest.mark.parametrize("scv", [0.3, 0.5, 2, 8])
def test_the_control_on_squared_times_narrows_the_interval_without_bias(scv):
    line = even_line(3, scv, 1)
    plain, result = (
        tq.simulate(line, jobs=10**7, replications=256, control_variates=use)
        for use in (False, True)
    )
    assert abs(result.throughput - tq.solve_exact(line).throughput) < 1.5 * result.throughput_error
    assert result.throughput_error < 0.55 * plain.throughput_error


@pytest.mark.kernel
def test_exact_chains_with_servers_scrap_and_limits():
    lines, truth = family("stations")
    for line, throughput, wip in zip(lines, truth["throughput"], truth["wip"], strict=True):
        result = tq.simulate(line, tolerance=0.002)
        assert abs(result.throughput - throughput) < 2 * result.throughput_error
        assert result.throughput_error <= 0.002 * result.throughput
        assert result.wip == pytest.approx(wip, rel=0.005)


@pytest.mark.parametrize("name", ["mixed", "steady", "breakdown"])
def test_intervals_are_honest(name):
    """Over 240 runs, true 95% intervals fail this one time in 200, and 88% ones pass one in 10."""
    found = coverage(name, runs=240)
    assert min(found["throughput"], found["sojourn"]) >= 91


@pytest.mark.slow
@pytest.mark.parametrize("name", ["grid800", "mixed", "steady", "breakdown", "stations"])
def test_coverage_over_many_seeds(name):
    found = coverage(name)
    assert found["throughput"] >= 92
    assert abs(found["throughput bias"]) < 0.05


def test_a_large_buffer_is_warmed_up():
    line = tq.Line.from_arrays([1, 1], 1, 200)
    result = tq.simulate(line, jobs=200_000)
    assert result.warmup > 5000
    assert abs(result.sojourn - tq.decompose(line).sojourn) < 1.5 * result.sojourn_error
    filling = tq.simulate(tq.Line.from_arrays([1, 1.1], 0.1, 5000))
    assert filling.buffer_level[0] > 4995


def test_rare_long_repairs_are_seen_or_warned_of():
    line = tq.Line.from_arrays([1, 1], 0, 0, mtbf=[1e5, 0], mttr=[1e4, 0])
    assert tq.simulate(line).throughput == pytest.approx(1 / 1.1, rel=0.005)
    short = tq.simulate(line, jobs=1000)
    assert abs(short.throughput - 1 / 1.1) <= short.throughput_error
    assert "too short to see many failures of station 'Station 1'" in short.warnings[0]


def test_open_lines_match_closed_forms():
    queue = tq.Line.from_arrays(1, 1, arrivals=tq.Exponential(1.25))
    result = tq.simulate(queue, sojourn_distribution=True)
    assert (result.throughput, result.throughput_error) == (0.8, 0)
    assert abs(result.sojourn - 5) < 2 * result.sojourn_error <= 0.01 * 5.1
    assert result.entry_level == pytest.approx(3.2, rel=0.015)
    sojourn = result.sojourn_distribution
    assert sojourn.ppf([0.5, 0.99]) == pytest.approx(-5 * np.log([0.5, 0.01]), rel=0.03)
    assert sojourn.sf(5) == pytest.approx(math.exp(-1), rel=0.02)
    assert (sojourn.mean(), sojourn.var()) == pytest.approx((5, 25), rel=0.04)
    erlang_loss = tq.Line.from_arrays(2, 0.3, servers=2, arrivals=tq.Exponential(1), entry_buffer=0)
    assert tq.simulate(erlang_loss, jobs=10**6).loss_probability == pytest.approx(0.4, rel=0.005)
    jackson = tq.Line.from_arrays([1, 0.5], 1, math.inf, arrivals=tq.Exponential(2))
    assert tq.simulate(jackson).sojourn == pytest.approx(2 + 2 / 3, rel=0.01)


def test_overload_is_refused_with_load_and_capacity():
    line = tq.Line.from_arrays([1, 1], 1, 0, arrivals=tq.Exponential(1.25))
    with pytest.raises(
        tq.InputError, match=r"overloaded: 0.8000 .* is 0.66\d+, a load of 1.(2|19)"
    ):
        tq.simulate(line)
    inner = tq.Line.from_arrays([1, 3], 1, math.inf, arrivals=tq.Exponential(1), entry_buffer=2)
    with pytest.raises(tq.InputError, match=r"overloaded.*'Station 2'"):
        tq.simulate(inner)


def test_unlimited_buffers():
    growing = tq.simulate(tq.Line.from_arrays([1, 2, 1], 1, [math.inf, 0]))
    assert growing.throughput == pytest.approx(3 / 7, rel=0.01)
    assert json.loads(json.dumps(growing.to_dict()))["wip"] is None
    stable = tq.simulate(tq.Line.from_arrays([2, 1], 1, math.inf), jobs=10**6)
    assert stable.buffer_level[0] == pytest.approx(0.5, rel=0.03)
    assert tq.simulate(tq.Line.from_arrays([1, 1], 0, math.inf)).sojourn == pytest.approx(2)


@pytest.mark.kernel
def test_clocks_do_not_drift():
    line = tq.Line.from_arrays([1e-6 / 3, 0.1, 1e-6 / 7], 0, 0)
    sojourn = tq.simulate(line, jobs=10**8).sojourn
    assert sojourn == pytest.approx(0.2 + 1e-6 / 7, rel=1e-9)


@pytest.mark.kernel
@pytest.mark.parametrize("fields", [{"mtbf": 30, "mttr": 3}, {"servers": 2, "scrap": 0.1}])
def test_one_seed_gives_one_result(fields):
    line = even_line(4, **fields)
    result = tq.simulate(line, jobs=400_000)
    assert result.seed == 1
    assert tq.simulate(line, jobs=400_000, seed=1, threads=3, time_limit=1000) == result
    assert tq.simulate(line, jobs=400_000, seed=2).throughput != result.throughput


def test_variants_share_random_numbers():
    line = even_line(5, mtbf=50, mttr=5)
    plain = {"jobs": 100_000, "control_variates": False}
    pairs = [
        [tq.simulate(v, seed=s, **plain).throughput for v in (line, line.replace(buffer=4))]
        for s in range(12)
    ]
    assert np.diff(pairs).std() < 0.4 * np.std(pairs, axis=0)[0]


def test_variance_reduction_narrows_the_interval():
    def error(**options):
        line = tq.Line(s.replace(service=tq.Lognormal(1, 0.1)) for s in even_line(3))
        line = line.replace_station(1, mean=1.15)
        return tq.simulate(line, jobs=10**6, replications=512, **options).throughput_error

    plain = error(control_variates=False)
    assert error(control_variates=False, antithetic=True) < 0.85 * plain
    assert error() < 0.6 * plain


@settings(max_examples=15)
@given(lines(), st.floats(1e-3, 1e3))
def test_time_unit_reversal_and_buffer_space(line, factor):
    result = tq.simulate(line)
    assert_consistent(line, result)
    slower = tq.simulate(tq.Line(s.replace(mean=s.mean * factor) for s in line))
    assert slower.throughput * factor == pytest.approx(result.throughput, rel=1e-6)
    fields = ([s.mean for s in line], [s.scv for s in line], line.buffer)
    mirrored = tq.simulate(tq.Line.from_arrays(*(values[::-1] for values in fields)))
    assert mirrored.throughput == pytest.approx(result.throughput, rel=0.015)
    roomier = tq.simulate(line.replace(buffer=np.add(line.buffer, 2)))
    assert roomier.throughput > result.throughput - result.throughput_error


def test_time_limit_progress_and_interrupt():
    reports = []
    result = tq.simulate(even_line(), tolerance=1e-6, time_limit=0.4, progress=reports.append)
    assert not result.converged
    assert "The time limit ended the run at an error of" in result.warnings[0]
    assert 0 < reports[-1].done <= 1
    assert tq.simulate(even_line(), time_limit=0.05).converged
    assert_interruptible(lambda: tq.simulate(even_line(), jobs=10**14, threads=2))


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        (even_line(), {"jobs": 0}, "jobs is 0"),
        (even_line(), {"tolerance": 5}, "tolerance is 5"),
        (even_line(), {"seed": -1}, "seed is -1"),
        (even_line(), {"replications": 10}, "multiple of 16"),
        (even_line(buffer=10**6), {}, "7,000,000 places"),
        (even_line(mtbf=1e-6, mttr=1), {}, r"station 'Station 1': 1e\+06 failures"),
    ],
)
def test_refusals(line, options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.simulate(line, **options)
