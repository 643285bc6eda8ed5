import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from common import even_line, random_line
from helpers import assert_consistent, assert_interruptible, lines

pytestmark = pytest.mark.kernel


def test_the_error_falls_with_the_width_and_ends_at_the_exact_chain():
    line = even_line(8, 0.5, 0)
    exact = tq.solve_exact(line)
    results = [tq.solve_windows(line, width=width) for width in range(2, 10)]
    errors = [abs(result.throughput / exact.throughput - 1) for result in results]
    assert errors[:2] == pytest.approx([0.0925, 0.0296], abs=2e-4)  # an independent prototype's
    assert max(errors[2:]) < 0.003
    assert (results[-1].throughput, results[-1].throughput_error) == (exact.throughput, 0)
    assert results[0].throughput_error is None


@pytest.mark.parametrize("seed", range(10))
def test_stated_errors_hold_on_uneven_lines(seed):
    line = random_line(np.random.default_rng(seed), 6, scv=(0.5, 4), buffer=3, spread=0.3)
    exact, result = tq.solve_exact(line), tq.solve_windows(line, budget=3000)
    assert result.states <= 3000
    assert abs(result.throughput - exact.throughput) <= result.throughput_error
    assert abs(result.sojourn - exact.sojourn) <= result.sojourn_error
    assert result.buffer_level == pytest.approx(exact.buffer_level, abs=0.1)
    assert result.blocked == pytest.approx(exact.blocked, abs=0.02)


@settings(max_examples=20)
@given(lines(stations=(4, 9), buffer=(0, 3)), st.floats(1e-6, 1e6))
def test_flow_and_time_unit(line, factor):
    result = tq.solve_windows(line, width=3)
    assert result.converged
    assert_consistent(line, result)
    slower = tq.solve_windows(tq.Line(s.replace(mean=s.mean * factor) for s in line), width=3)
    assert slower.throughput * factor == pytest.approx(result.throughput, rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"servers": 2}, "servers=2"),
        ({"mtbf": 9, "mttr": 1}, "mtbf=9"),
        ({"blocking": "before"}, "blocking='before'"),
        ({"scrap": 0.1}, "scrap=0.1"),
        ({"buffer": 5000}, "states"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(tq.UnsupportedError, match=message):
        tq.solve_windows(even_line(**fields))


def test_interrupt():
    assert_interruptible(lambda: tq.solve_windows(even_line(100, 2, 3), width=4))
