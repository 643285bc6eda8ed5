import numpy as np
import pytest
from scipy import linalg, optimize, special, stats

import tandemq as tq
from tandemq.methods.sampling import draws

pytestmark = pytest.mark.kernel


def mixture(weights, parts):
    return lambda x: sum(w * part.cdf(x) for w, part in zip(weights, parts, strict=True))


def mixed_erlang(scv):
    k = np.ceil(1 / scv)
    p = (k * scv - np.sqrt(k * (1 + scv) - k * k * scv)) / (1 + scv)
    return mixture([p, 1 - p], [stats.gamma(n, scale=2 / (k - p)) for n in (k - 1, k)])


def balanced(scv):
    p = (1 + np.sqrt((scv - 1) / (scv + 1))) / 2
    return mixture([p, 1 - p], [stats.expon(scale=1 / p), stats.expon(scale=1 / (1 - p))])


def weibull(shape):
    law = stats.weibull_min(shape)
    return tq.Weibull(law.mean(), law.var() / law.mean() ** 2), law.cdf


def cut_normal(cut):
    law = stats.truncnorm(cut, np.inf, loc=-cut)
    return tq.Normal(law.mean(), law.var() / law.mean() ** 2), law.cdf


def lognormal(scv):
    return tq.Lognormal(2, scv), stats.lognorm(np.log1p(scv) ** 0.5, scale=2 / (1 + scv) ** 0.5).cdf


RATES = np.array([[-3, 2, 0.5], [1, -2, 0], [0, 0.1, -0.2]])
CASES = [
    (tq.Exponential(2), stats.expon(scale=2).cdf),
    *((tq.TwoMoment(2, scv), mixed_erlang(scv)) for scv in (0.7, 0.3, 0.13, 0.11, 0.0007)),
    *((tq.TwoMoment(2, scv), balanced(scv)) for scv in (1.01, 2, 100)),
    (tq.Erlang(2, 3), stats.gamma(3, scale=2 / 3).cdf),
    *((tq.Gamma(2, c), stats.gamma(1 / c, scale=2 * c).cdf) for c in (1e-6, 0.05, 0.9, 1, 3)),
    *map(lognormal, (1e-4, 0.5, 20)),
    *map(weibull, (0.4, 1.5, 30)),
    *map(cut_normal, (-20, -1, 0, 1.5)),
    (tq.Uniform(1, 4), stats.uniform(1, 3).cdf),
    (tq.Triangular(1, 2, 5), stats.triang(0.25, 1, 4).cdf),
    (tq.Triangular(0, 0, 5), stats.triang(0, 0, 5).cdf),
    (
        tq.Hyperexponential([0.5, 0.49, 0.01], [1, 0.1, 30]),
        mixture([0.5, 0.49, 0.01], [stats.expon(scale=m) for m in (1, 0.1, 30)]),
    ),
    (
        tq.PhaseType([0.6, 0.4, 0], RATES),
        lambda x: 1 - ([0.6, 0.4, 0] @ linalg.expm(RATES * x)).sum(),
    ),
]


def assert_follows(time, cdf, count, rarest):
    """A chi-square test on bins that are even in the middle and shrink into both tails."""
    samples = np.sort(draws(time, count, 7))
    levels = special.expit(np.linspace(*special.logit([rarest, 1 - rarest]), 41))
    edges = [
        optimize.brentq(lambda x, q=q: cdf(x) - q, 0, 1e6, xtol=1e-40, maxiter=500) for q in levels
    ]
    seen = np.diff([0, *np.searchsorted(samples, edges), count])
    assert stats.chisquare(seen, count * np.diff([0, *levels, 1])).pvalue > 1e-4
    assert samples[0] >= 0
    assert samples.mean() == pytest.approx(time.mean, rel=4.5 * (time.scv / count) ** 0.5 + 1e-6)


@pytest.mark.parametrize(("time", "cdf"), CASES, ids=[repr(case[0])[:40] for case in CASES])
def test_samples_follow_their_distribution(time, cdf):
    assert_follows(time, cdf, 1_000_000, 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("time", "cdf"), CASES, ids=[repr(case[0])[:40] for case in CASES])
def test_far_tails(time, cdf):
    assert_follows(time, cdf, 50_000_000, 1e-6)


def test_constant_and_observed_times():
    assert set(draws(tq.Constant(0.1), 100, 1)) == {0.1}
    samples = draws(tq.Empirical([3, 0, 3, 7]), 100_000, 1)
    values, counts = np.unique(samples, return_counts=True)
    assert values == pytest.approx([0, 3, 7])
    assert stats.chisquare(counts, [25_000, 50_000, 25_000]).pvalue > 1e-3


def test_streams_are_not_correlated():
    first, second = (draws(tq.Uniform(0, 1), 1 << 20, s) for s in (1, 2))
    for other in (second, np.roll(first, 1), np.roll(first, 16)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 4e-3
