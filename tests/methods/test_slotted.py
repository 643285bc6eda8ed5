import itertools
import math

import numpy as np
import pytest

import tandemq as tq
from common import reference
from helpers import ROOT, run_python
from tandemq import DMAP, DiscretePH

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("case", reference("discrete-time"), ids=lambda case: case["name"])
def test_reference_values(case):
    servers = (DiscretePH(case[f"alpha{i}"], case[f"T{i}"]) for i in (1, 2))
    line = tq.slotted_tandem(DMAP(case["D0"], case["D1"]), *servers, buffer=case["B"])
    found = {
        "arrival_rate": line.arrival_rate,
        "max_arrival_rate": line.max_arrival_rate,
        "mean_response": line.sojourn.mean(),
        "second_moment_response": line.sojourn.moment(2),
        "mean_node1_response": line.first_sojourn.mean(),
        "blocking_probability": line.blocking_probability,
        "mean_blocking_time": line.blocking_time.mean(),
        "response_pmf": line.sojourn.pmf(case["t"]),
        "response_tail": line.sojourn.sf(case["t"]),
        "node1_response_pmf": line.first_sojourn.pmf(case["t"]),
        "blocking_time_pmf": line.blocking_time.pmf(range(6)),
        "joint_contents": line.joint_contents(4),
    }
    for name, value in found.items():
        assert value == pytest.approx(np.array(case[name]), rel=1e-8, abs=1e-13), name


def test_equals_a_brute_force_chain():
    arrival, first, second, buffer, most = 0.2, 0.5, 0.4, 1, 60
    states = list(itertools.product(range(most + 1), range(buffer + 2), (False, True)))
    steps = np.zeros((len(states), len(states)))
    for source, (one, two, blocked) in enumerate(states):
        for events in itertools.product((0, 1), repeat=3):
            chances = zip(events, (arrival, first, second), strict=True)
            left = two - (events[2] and two > 0)
            done = one > 0 and (blocked or events[1])
            moves = done and left <= buffer
            target = (min(one - moves + events[0], most), left + moves, bool(done and not moves))
            steps[source, states.index(target)] += math.prod(p if e else 1 - p for e, p in chances)
    joint = np.linalg.matrix_power(steps, 4096)[0].reshape(most + 1, buffer + 2, 2).sum(axis=2)
    servers = DiscretePH.geometric(1 / first), DiscretePH.geometric(1 / second)
    line = tq.slotted_tandem(DMAP.bernoulli(arrival), *servers, buffer=buffer)
    assert line.joint_contents(most) == pytest.approx(joint, abs=1e-12)
    jobs = np.add.outer(np.arange(most + 1), np.arange(buffer + 2))
    assert line.sojourn.mean() * arrival == pytest.approx((joint * jobs).sum(), rel=1e-10)


def test_agrees_with_the_recursions_on_sampled_times():
    rng, jobs = np.random.default_rng(1), 400_000
    service = np.c_[rng.choice([1, 5], jobs, p=[0.7, 0.3]), np.full(jobs, 3)]
    arrivals = rng.geometric(0.2, jobs).cumsum()
    times = tq.maxplus.tandem(service, arrivals=arrivals, buffer=0).departure[:, 1] - arrivals
    servers = DiscretePH.tabulated({1: 0.7, 5: 0.3}), DiscretePH.constant(3)
    sojourn = tq.slotted_tandem(DMAP.bernoulli(0.2), *servers, buffer=0).sojourn
    grid = np.arange(40)
    assert sojourn.cdf(grid) == pytest.approx((times[:, None] <= grid).mean(axis=0), abs=0.006)
    assert sojourn.var() == pytest.approx(times.var(), rel=0.05)
    assert sojourn.moment(3) == pytest.approx(sojourn.pmf(range(900)) @ np.arange(900) ** 3)
    for q in (0.1, 0.5, 0.999999):
        assert sojourn.cdf(sojourn.ppf(q) - 1) < q <= sojourn.cdf(sojourn.ppf(q))
    assert sojourn.ppf([0, 1]).tolist() == [4, math.inf]
    assert sojourn.sf([-1, 1e30]).tolist() == [1, 0]
    assert sojourn.pmf([4.5, -1]).tolist() == [0, 0]


def test_the_example_gives_the_figures_of_section_7():
    output = run_python(ROOT / "examples" / "van_houdt_alfa.py").stdout
    for figure in ("118.5179", "147.8936", "0.833009", "0.721434", "149.332", "125.917"):
        assert figure in output


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: DMAP([[0.5, 0], [0, 0.5]], [[0.25, 0.25], [0.5, 0.1]]),
            r"row 1 of D0 \+ D1 sums to 1\.1",
        ),
        (lambda: DiscretePH([1, 0], [[0.5, 0.7], [0, 0]]), r"row 0 of T sums to 1\.2"),
        (lambda: DiscretePH([1], [[1]]), "never left"),
        (lambda: DMAP(1, 0), "never left"),
        (
            lambda: two(DMAP.bernoulli(0.4), DiscretePH.geometric(2), 0),
            r"0\.3750, a load of 1\.067",
        ),
        (lambda: two(DMAP.bernoulli(0.01), DiscretePH.constant(30), 9), "order 9,360"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(tq.InputError, match=message):
        call()


def two(arrivals, service, buffer):
    return tq.slotted_tandem(arrivals, service, service, buffer)
