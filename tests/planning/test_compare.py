import math
import time

import pytest

import tandemq as tq
from common import even_line
from helpers import assert_interruptible
from planning_speed import saving_of_pairing


def test_small_lines_are_compared_exactly():
    base = even_line(2, 1, 0)
    found = tq.compare(base, {"one": base.replace(buffer=1), "same": base})
    assert found["one"].throughput == pytest.approx(3 / 4 - 2 / 3)
    assert (found["one"].throughput_error, found["one"].significant) == (0, True)
    assert (found[1].throughput, found[1].significant) == (0, False)


@pytest.mark.parametrize("fails", [{}, {"mtbf": 60, "mttr": 6}])
@pytest.mark.parametrize("change", [{"buffer": 3}, {"mean": 0.9}, {"servers": 2}])
def test_intervals_hold_the_exact_difference(fails, change):
    base = even_line(3, 1, 2, **fails)
    variant = base.replace_station(1, **change)
    truth = tq.compare(base, variant)[0]
    assert truth.result.method == "exact"
    runs = [tq.compare(base, variant, jobs=60_000, seed=seed)[0] for seed in range(100)]
    for figure in ("throughput", "sojourn"):
        misses = [
            abs(getattr(run, figure) - getattr(truth, figure)) / getattr(run, f"{figure}_error")
            for run in runs
        ]
        assert sum(miss <= 1 for miss in misses) >= 89
        assert max(misses) > 0.5


def test_pairing_saves_nine_tenths_of_the_jobs():
    assert saving_of_pairing(even_line(), 4) >= 10


def test_the_tolerance_is_met_on_any_number_of_threads():
    base = even_line(9, 0.5, 4, mtbf=200, mttr=10)
    variants = [base.replace_station(i, mean=0.9) for i in range(9)]
    one, two = (tq.compare(base, variants, tolerance=0.002, threads=t) for t in (1, 2))
    assert one == two
    assert max(row.throughput_error for row in one) <= 0.002 * one.base.throughput


def test_an_open_line_is_judged_by_its_sojourn():
    base = tq.Line.from_arrays([1], 1, arrivals=tq.Exponential(2))
    (faster,) = tq.compare(base, base.replace_station(0, mean=0.5))
    assert (faster.throughput, faster.significant) == (0, True)
    assert faster.sojourn == pytest.approx(1 / 1.5 - 2, abs=2 * faster.sojourn_error)
    with pytest.raises(tq.InputError, match="variant 'slow': the line is overloaded"):
        tq.compare(base, {"slow": base.replace_station(0, mean=3)})


def test_growing_buffers():
    base = tq.Line.from_arrays([1, 2, 2], 1, [math.inf, 0])
    wider, bounded = tq.compare(base, base.replace_station(2, buffer=1), base.replace(buffer=0))
    assert wider.throughput == pytest.approx(3 / 8 - 1 / 3)
    assert (wider.sojourn, bounded.sojourn) == (0, -math.inf)


def test_time_limit_and_interrupt():
    both = even_line(12), even_line(12).replace_station(3, mean=0.8)
    start = time.monotonic()
    found = tq.compare(*both, tolerance=1e-6, time_limit=0.3)
    assert time.monotonic() - start < 20
    assert not found.converged
    assert "time limit" in found.warnings[0]
    assert found[0].significant
    assert_interruptible(lambda: tq.compare(*both, tolerance=1e-6))


@pytest.mark.parametrize(
    ("variants", "message"),
    [
        ((), "there are 0 variants"),
        ((3,), "variant 'Variant 1' is 3; give a tandemq.Line"),
        ((even_line(time_unit="s"),), "time_unit of variant"),
    ],
)
def test_refusals(variants, message):
    with pytest.raises(tq.InputError, match=message):
        tq.compare(even_line(), *variants)


def test_a_time_limit_ends_the_rounds_with_a_warning():
    both = even_line(12), even_line(12).replace_station(3, mean=0.8)
    found = tq.compare(*both, tolerance=1e-6, time_limit=0.2)
    assert not found.converged
    assert "short of 0.0001%" in found.warnings[0]
    assert found[0].throughput > found[0].throughput_error
