import itertools
import math
import pickle

import mpmath
import pytest
from hypothesis import given, strategies as st

import tandemq as tq
from common import reference
from helpers import assert_consistent

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("case", reference("constant-service"), ids=lambda case: case["name"])
def test_reference_values(case):
    line = tq.constant_tandem(
        case["arrival_rate"],
        case["service_times"],
        buffer=[math.inf if k is None else k - 1 for k in case["capacities"][1:]],
        blocking={"BAS": "after", "BBS": "before"}[case["blocking"]],
    )
    for node in case["nodes"]:
        start = line.start[node["node"] - 1]
        moments = [start.moment(order) for order in (1, 2, 3, 4)]
        assert moments == pytest.approx(node["moments"], rel=1e-10, abs=0)
        assert start.sf(case["x"]) == pytest.approx(node["tail"], rel=1e-10, abs=0)


@pytest.mark.parametrize("load", [1e-5, 0.3, 0.9, 0.999])
def test_md1_in_high_precision(load):
    wait = tq.constant_tandem(load, [1]).start[0]
    with mpmath.workdps(600):
        for x in (0, 0.5, 3, 20.25, 40.5 if load < 0.1 else 300.5):
            rho, terms = mpmath.mpf(load), range(int(x) + 1)
            below = sum(
                (rho * (k - x)) ** k / mpmath.factorial(k) * mpmath.exp(rho * (x - k))
                for k in terms
            )
            assert wait.sf(x) == pytest.approx(float(1 - (1 - rho) * below), rel=1e-10, abs=0)
    mean = load / (2 * (1 - load))
    assert (wait.mean(), wait.var()) == pytest.approx((mean, mean**2 + 2 * mean / 3), rel=1e-10)
    assert wait.sf(wait.isf(1e-12)) == pytest.approx(1e-12, rel=1e-9, abs=0)
    assert wait.ppf([0, 1]).tolist() == [0, math.inf]


@st.composite
def tandems(draw):
    service = draw(st.lists(st.integers(1, 8), min_size=1, max_size=5))
    buffer = [draw(st.sampled_from([0, 1, 2, math.inf])) for _ in service[1:]]
    line = tq.constant_tandem(
        1e-3, service, buffer, blocking=draw(st.sampled_from(["after", "before"]))
    )
    rate = draw(st.floats(0.2, 0.7)) * line.max_arrival_rate
    return tq.constant_tandem(rate, service, buffer, blocking=line.blocking)


@given(tandems())
def test_evaluate_uses_it_and_agrees_with_the_simulator(tandem):
    arrivals = tq.Exponential(1 / tandem.arrival_rate)
    line = tq.Line.from_arrays(
        tandem.service, 0, tandem.buffer, blocking=tandem.blocking, arrivals=arrivals
    )
    result, simulated = tq.evaluate(line), tq.simulate(line, jobs=10**6, sojourn_distribution=True)
    assert result.method == "exact"
    assert_consistent(line, result)
    assert result.sojourn == pytest.approx(tandem.mean_wait.sum() + sum(tandem.service))
    for name in ("sojourn", "entry_level", "blocked", "buffer_level"):
        assert getattr(result, name) == pytest.approx(getattr(simulated, name), rel=0.02, abs=0.003)
    quantiles = simulated.sojourn_distribution.ppf([0.9, 0.99])
    assert tandem.sojourn.ppf([0.9, 0.99]) == pytest.approx(quantiles, rel=0.03)


@given(tandems(), st.data())
def test_smallest_buffers_equal_an_enumeration(tandem, data):
    station = data.draw(st.integers(0, len(tandem.service) - 1))
    within = tandem.start[station].isf(0.05) + 0.01
    best = tandem.smallest_buffers(within=within, risk=0.05, station=station)

    def keeps(buffer):
        try:
            line = tq.constant_tandem(
                tandem.arrival_rate, tandem.service, buffer, blocking=tandem.blocking
            )
        except tq.InputError:
            return False
        return line.start[station].sf(within) <= 0.05

    assert keeps(best)
    plans = itertools.product(range(min(sum(best), 5)), repeat=len(best))
    assert not any(keeps(plan) for plan in plans if sum(plan) < sum(best))


def test_highest_rate_just_keeps_the_promise():
    line = tq.constant_tandem(0.5, [1, 1.5], buffer=[1])
    rate = line.highest_rate(within=4, risk=0.01, station=0)
    assert tq.constant_tandem(rate, [1, 1.5], [1]).start[0].sf(4) == pytest.approx(0.01, rel=1e-9)
    with pytest.raises(tq.InputError, match=r"even a lone job takes 2\.5"):
        line.highest_rate(within=2, risk=0.01)
    with pytest.raises(tq.InputError, match="even with unlimited buffers"):
        line.smallest_buffers(within=3, risk=0.01)


def test_near_ties_vast_buffers_and_zero_times():
    alone = tq.constant_tandem(0.5, [1]).start[0].mean()
    assert tq.constant_tandem(0.5, [1, 1 + 1e-9], [3]).start[0].mean() == pytest.approx(alone)
    assert tq.constant_tandem(0.5, [1, 1.5], [10**7]).start[0].mean() == pytest.approx(alone)
    free = tq.constant_tandem(0.5, [0, 1], [math.inf])
    assert (free.start[0].sf(0), free.start[0].ppf(1), free.start[0].mean()) == (0, 0, 0)
    assert pickle.loads(pickle.dumps(free)).start[0].mean() == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: tq.constant_tandem(0.5, [1, 1.5], [0], blocking="before"),
            r"0\.4000, a load of 1\.25",
        ),
        (lambda: tq.constant_tandem(0.5, [1, -1], [0]), r"service\[1\] is -1"),
        (lambda: tq.constant_tandem(0.5, [1, 1]), "buffer is None"),
        (lambda: tq.constant_tandem(0.5, [1]).sojourn.ppf(99), "q is 99"),
        (lambda: tq.constant_tandem(0.999, [1, 1.0001], [9]).start[0].mean(), "30,000 jobs"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tq.InputError, match=message):
        call()
