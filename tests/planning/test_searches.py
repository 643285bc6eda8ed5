"""The searches, on problems whose best plan and errors are known."""

import pytest

import tandemq as tq

# A Weibull time with an SCV of 1 is exponential, but has to be simulated. With b places the pair
# delivers (b + 2) / (b + 3).
PAIR = tq.Line([tq.Station("A", tq.Weibull(1, 1)), tq.Station("B", tq.Weibull(1, 1), buffer=1)])


def test_a_buffer_search_goes_on_until_it_is_at_the_best_plan():
    line = tq.Line.from_arrays([1, 1, 0.4], 1, [0, 60])
    rates = [tq.solve_exact(line.replace(buffer=[b, 60 - b])).throughput for b in range(61)]
    assert tq.allocate_buffers(line, total=60, curve=False).buffer[0] == rates.index(max(rates))


@pytest.mark.parametrize("seed", range(3))
def test_buffers_keep_a_target_and_a_cap_beyond_their_errors(seed):
    """Two places give exactly the target, which no simulation can confirm."""
    asked = {"tolerance": 0.005, "seed": seed, "curve": False}
    plan = tq.allocate_buffers(PAIR, target_throughput=0.8, **asked)
    assert (plan.buffer, plan.meets_target) == ((3,), True)
    cap = 1.0001 * tq.allocate_buffers(PAIR, total=2, minimum=2, **asked).result.sojourn
    try:
        capped = tq.allocate_buffers(PAIR, total=2, minimum=2, max_sojourn=cap, **asked).result
    except tq.InputError as error:
        assert "max_sojourn" in str(error)
    else:
        assert capped.sojourn + capped.sojourn_error <= cap


def test_buffers_do_not_meet_a_target_that_is_within_their_error():
    plan = tq.allocate_buffers(PAIR, target_throughput=0.79, minimum=2, tolerance=0.02, curve=False)
    result = plan.result
    assert plan.meets_target == (result.throughput - result.throughput_error >= 0.79)


def test_no_point_of_the_curve_is_surer_than_the_plan():
    plan = tq.allocate_buffers(PAIR, total=4, tolerance=0.005)
    assert len(plan.curve) > 3
    for point in plan.curve:
        assert point.throughput_error >= plan.result.throughput_error > 0
        truth = (point.total + 2) / (point.total + 3)
        assert point.throughput == pytest.approx(truth, abs=2 * point.throughput_error)


def test_a_purchase_does_not_meet_a_target_that_is_within_its_error():
    options = [tq.Option("Place", 1, add={"B.buffer": 1})]
    for seed in range(4):
        found = tq.invest(PAIR, options, target_throughput=0.7997, tolerance=0.01, seed=seed)
        result = found.result
        assert found.meets_target == (result.throughput - result.throughput_error >= 0.7997)


def test_the_errors_of_a_purchase_are_those_of_its_runs():
    line, options = PAIR.replace(time_unit="h"), [tq.Option("Place", 1, add={"B.buffer": 1})]
    found = tq.invest(line, options, budget=1, margin=3, hours_per_year=1000, tolerance=0.005)
    (same,) = tq.compare(line, found.line, jobs=found.result.jobs, seed=found.result.seed)
    assert found.gain_error == pytest.approx(same.throughput_error, rel=0.15)
    assert found.gain == pytest.approx(4 / 5 - 3 / 4, abs=2 * found.gain_error)
    assert found.profit_error == pytest.approx(3 * 1000 * found.gain_error)
