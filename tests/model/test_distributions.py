import pytest
from scipy import stats

import tandemq as tq

CASES = [
    (tq.Exponential(3), stats.expon(scale=3)),
    (tq.Erlang(3, 4), stats.erlang(4, scale=0.75)),
    (tq.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.erlang(2, scale=0.5)),
    (tq.Hyperexponential([0.3, 0.7], [2, 2]), stats.expon(scale=2)),
    (tq.Uniform(1, 4), stats.uniform(1, 3)),
    (tq.Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    (tq.Empirical([1, 2, 3, 4]), stats.randint(1, 5)),
]


@pytest.mark.parametrize(("ours", "theirs"), CASES)
def test_moments_and_scaling(ours, theirs):
    scv = theirs.var() / theirs.mean() ** 2
    assert (ours.mean, ours.scv) == pytest.approx((theirs.mean(), scv))
    assert (ours.scaled(60).mean, ours.scaled(60).scv) == pytest.approx((60 * theirs.mean(), scv))


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (tq.Erlang, (1, 2.5), "phases is 2.5"),
        (tq.Gamma, (1, 0), "tandemq.Constant"),
        (tq.Normal, (1, 2), "scv is 2"),
        (tq.Triangular, (1, 5, 3), "high is 3; give at least 5"),
        (tq.Hyperexponential, ([0.5, 0.4], [1, 2]), "sums to 0.9"),
        (tq.Hyperexponential, ([1], [1, 2]), "means has 2 entries"),
        (tq.PhaseType, ([1, 0], [[-1, 2], [0, -1]]), "row 0 of generator"),
        (tq.PhaseType, ([1, 0], [[-1, 1], [1, -1]]), "never left"),
        (tq.PhaseType, ([1, 0], [[-1, -1], [0, -1]]), r"generator\[0, 1\] is -1"),
        (tq.Empirical, ([1, -2],), r"samples\[1\] is -2"),
        (tq.Empirical, ([],), "0 entries"),
    ],
)
def test_bad_parameters(kind, arguments, message):
    with pytest.raises(tq.InputError, match=message):
        kind(*arguments)
