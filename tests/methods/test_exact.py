import math
import random

import numpy as np
import pytest
from hypothesis import given, strategies as st

import tandemq as tq
from common import even_line, family
from growth import STIFF
from helpers import assert_consistent, assert_interruptible, lines
from oracles import chain

pytestmark = pytest.mark.kernel
small_lines = lines(stations=(2, 4), buffer=(0, 3))


@pytest.mark.parametrize(
    ("step", "throughput"), [(0.1, 0.710), (0.2, 0.765), (0.5, 0.861), (1, 0.929)]
)
def test_table_6_of_bierbooms_et_al(step, throughput):
    line = tq.Line.from_arrays(1 / (1 + step * np.arange(4)), 1, 1)
    assert round(tq.solve_exact(line).throughput, 3) == throughput


def test_reference_chains():
    lines, truth = family("stations")
    for line, throughput, wip in zip(lines, truth["throughput"], truth["wip"], strict=True):
        result = tq.solve_exact(line)
        assert (result.throughput, result.wip) == pytest.approx((throughput, wip), rel=1e-10)
        assert (result.method, result.throughput_error, result.sojourn_error) == ("exact", 0, 0)


def small_line(rng):
    times = [
        tq.Exponential(1.3),
        tq.TwoMoment(1, 0.6),
        tq.TwoMoment(0.8, 3),
        tq.Hyperexponential([0.2, 0.5, 0.3], [2, 0.5, 1]),
        tq.PhaseType([0.3, 0.7], [[-2, 1], [0.5, -1.5]]),
    ]
    stations = [
        tq.Station(
            f"S{i}",
            rng.choice(times),
            buffer=rng.choice([0, 1, 2]) if i else None,
            servers=rng.choice([1, 1, 2]),
            scrap=rng.choice([0, 0.2]),
            **rng.choice([{}, {}, {"mtbf": 9, "mttr": 2}]),
        )
        for i in range(rng.randint(1, 3))
    ]
    blocking, limit = rng.choice(["after", "before"]), rng.choice([None, None, 2, 4])
    return tq.Line(stations, blocking=blocking, wip_limit=limit)


@pytest.mark.parametrize("seed", range(25))
def test_equals_a_brute_force_chain(seed):
    line = small_line(random.Random(seed))
    result = tq.solve_exact(line)
    for name, value in chain.solve(line).items():
        assert getattr(result, name) == pytest.approx(value, abs=1e-9), name
    assert_consistent(line, result)


@pytest.mark.parametrize("seed", range(12))
def test_all_figures_agree_with_simulation(seed):
    line = small_line(random.Random(seed))
    if seed % 2:
        line = line.replace(arrivals=tq.Exponential(1.5), entry_buffer=seed % 3)
    exact, simulated = tq.solve_exact(line).to_dict(), tq.simulate(line, jobs=10**6).to_dict()
    figures = "throughput sojourn wip scrap_rate loss_probability entry_level"
    for name in (*figures.split(), "blocked", "starved", "buffer_level"):
        assert exact[name] == pytest.approx(simulated[name], rel=0.01, abs=0.003), name


@given(small_lines, st.floats(1e-6, 1e6))
def test_time_unit_reversal_and_buffer_space(line, factor):
    result = tq.solve_exact(line)
    assert_consistent(line, result)
    slower = tq.solve_exact(tq.Line(s.replace(mean=s.mean * factor) for s in line))
    assert slower.sojourn == pytest.approx(result.sojourn * factor, rel=1e-8)
    fields = ([s.mean for s in line], [s.scv for s in line], line.buffer)
    mirrored = tq.solve_exact(tq.Line.from_arrays(*(values[::-1] for values in fields)))
    assert mirrored.throughput == pytest.approx(result.throughput, rel=1e-9)
    roomier = line.replace_station(1, buffer=line.buffer[0] + 1)
    assert tq.solve_exact(roomier).throughput > result.throughput


@pytest.mark.parametrize("means", [(1, 1), (1, 3), (3, 1), (1e-6, 1)])
def test_long_buffers_and_distant_rates(means):
    line = tq.Line.from_arrays(means, [2, 0.5], 20_000)
    result, expected = tq.solve_exact(line), tq.decompose(line)
    assert (result.throughput, result.wip) == pytest.approx((expected.throughput, expected.wip))


def test_unlimited_buffers():
    assert tq.solve_exact(tq.Line.from_arrays([1, 2], 1, math.inf)).wip == math.inf
    closed = tq.Line.from_arrays([1, 1, 1], 1, math.inf, wip_limit=4)
    assert tq.solve_exact(closed).throughput == pytest.approx(4 / 6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (even_line(9, 1, 4), "4,976,784 states, and max_states is 2,000,000; raise it.*evaluate"),
        (even_line(5000, 1e-9, 10**7, wip_limit=10**7), "more than"),
        (even_line(scv=0), "station 'Station 1'.*is not phase-type; use tandemq.simulate"),
        (even_line(2).replace_station(1, service=tq.Lognormal(1, 1)), "Lognormal"),
        (even_line(2).replace_station(1, mtbf=9, mttr=tq.Constant(1)), "mttr at station"),
        (even_line(2, transit=1), "transit=1"),
        (tq.Line.from_arrays([2, 1], 1, math.inf), "unlimited buffer before station"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(tq.UnsupportedError, match=message):
        tq.solve_exact(line)


def test_the_count_is_the_size_of_the_chain():
    line = even_line(4, 2, 2, servers=2, wip_limit=9)
    states = tq.solve_exact(line).states
    assert tq.solve_exact(line, max_states=states).states == states
    with pytest.raises(tq.UnsupportedError, match=f"takes {states:,} states"):
        tq.solve_exact(line, max_states=states - 1)


def test_interrupt():
    assert_interruptible(lambda: tq.solve_exact(even_line(3, 1, 700)))


def test_a_stiff_chain_keeps_its_digits():
    """The value is from elimination, which takes seconds and 300 MB on this chain."""
    assert tq.solve_exact(STIFF).sojourn == pytest.approx(1301.214059123, rel=1e-10)
