"""Promises from lines whose figures are uncertain, against closed forms."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import tandemq as tq
from helpers import ROOT
from tandemq.model.uncertainty import Plausible

SIGMA = math.log(1.1) / 1.96
ONE = tq.Line([tq.Station("Saw", 1, scv=1)]).with_uncertainty({"Saw.mean": 0.1})
JAM = tq.Stop("Jam", 50, 2)
PAIR = tq.Line(
    [
        tq.Station("Saw", tq.Lognormal(1, 0.2), scrap=0.6),
        tq.Station("=Mill", 1, scv=0.5, buffer=2, stops=[JAM]),
    ]
).with_uncertainty(
    {"Saw.mean & =Mill.mean": 0.07, "=Mill.Jam.every": 1.5, "Saw.scv": 0.3, "Saw.scrap": 4}
)
SHOP = tq.Line(
    [tq.Station("Saw")], routes=[tq.Route("Shaft", [tq.Step("Saw", 1, scv=0)])]
).with_uncertainty({"Saw.mean & Saw.setup": 0.1})


@pytest.fixture(scope="module")
def fitted():
    return tq.fit(ROOT / "examples/scans.csv", stops=ROOT / "examples/downtime.csv")


def test_an_order_is_a_lognormal_mixture_of_gamma_times():
    found = tq.forecast(ONE, jobs=400, due=420, runs=8000)
    factors = np.exp(SIGMA * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    chances = stats.gamma.cdf(420 / factors, 400)
    assert found.chance() == pytest.approx(chances.mean(), abs=0.015)
    assert found.chance_interval() == pytest.approx(np.quantile(chances, [0.025, 0.975]), abs=0.04)
    assert stats.gamma.cdf(found.ppf(0.9) / factors, 400).mean() == pytest.approx(0.9, abs=0.012)
    between, within = np.var(400 * factors), 400 * np.mean(factors**2)
    assert found.uncertainty_share == pytest.approx(between / (between + within), abs=0.025)
    assert found.mean_error == pytest.approx(1.96 * math.sqrt(between), rel=0.04)
    assert found.to_dict()["chance_interval"] == list(found.chance_interval())
    assert f"{found.uncertainty_share:.0%} is the error of the fitted" in str(found)


def test_the_error_of_a_date_covers_that_of_so_few_lines():
    """One job through twelve constant stations takes a sum of lognormal times."""
    line = tq.Line.from_arrays([1] * 12, scv=0, buffer=0)
    found = tq.forecast(
        line.with_uncertainty({f"{n}.mean": 0.1 for n in line.names}), jobs=1, runs=640
    )
    sums = np.exp(SIGMA * np.random.default_rng(1).standard_normal((50_000, 12))).sum(axis=1)
    shares = [0.1, 0.5, 0.75, 0.9]
    assert all(abs(found.ppf(shares) - np.quantile(sums, shares)) < found.ppf_error(shares))
    assert all(found.ppf_error(shares) < sums.std())


def test_under_a_time_limit_all_lines_have_their_turn():
    found = tq.forecast(ONE, jobs=10_000, runs=1_000_000, time_limit=0.4)
    assert not found.converged
    assert found.warnings[0].startswith("The time limit ended")
    assert found.runs < 16 or found.to_dict()["plausible_lines"] > 1


def test_a_shift_makes_a_mixture_of_poisson_counts():
    found = tq.forecast(ONE, horizon=400, quota=380, runs=4000)
    rates = 400 * np.exp(SIGMA * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    assert found.to_dict()["chance"] == pytest.approx(stats.poisson.sf(379, rates).mean(), abs=0.02)


@pytest.mark.parametrize("runs", [1, 2, 5, 33, 700])
def test_the_runs_are_as_many_as_asked_and_repeat(runs):
    one, two = (tq.forecast(PAIR, orders=[tq.Order(None, 9)], runs=runs, threads=n) for n in (1, 2))
    assert (one.runs, one.times.shape, one.converged) == (runs, (runs, 1), True)
    assert np.array_equal(one.times, two.times)


def test_a_quote_of_constant_times_has_only_the_error_of_its_figures():
    offer = tq.quote(SHOP, [tq.Order("Shaft", 60, release=1e-6)], tq.Order("Shaft", 40))
    assert offer.time == pytest.approx(40 * math.exp(1.2816 * SIGMA), rel=0.005)
    assert offer.order.uncertainty_share == 1
    delay = offer.cost.orders[0]
    assert (delay.delay, delay.delay_error) == pytest.approx((40, 40 * 1.96 * SIGMA), rel=0.05)
    for run in (0, 37):
        assert max(offer.book.schedule(run)["end"]) == pytest.approx(offer.book.times[run].max())


def test_plausible_lines_keep_shapes_and_shares():
    lines = list(Plausible(PAIR, 32))
    assert all(type(line[0].service) is tq.Lognormal for line in lines)
    assert [line[0].mean for line in lines] == pytest.approx([line[1].mean for line in lines])
    odds = [line[0].scrap / (1 - line[0].scrap) for line in lines]
    logs = np.log([odds, [line[1].stops[0].every.mean for line in lines]])
    assert logs.mean(axis=1) == pytest.approx(np.log([1.5, 50]))
    assert 1.96 * logs.std(axis=1) == pytest.approx(np.log([5, 2.5]))
    assert abs(np.corrcoef(logs)[0, 1]) < 0.1


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_files_keep_it(tmp_path, fitted, ending):
    for line in (ONE, PAIR, SHOP, fitted):
        tq.save(line, path := tmp_path / f"line.{ending}")
        own = getattr(line, "line", line).uncertainty
        assert list(tq.read_line(path).uncertainty.items()) == list(own.items()) != []


def test_copies_keep_it_and_a_forecast_names_what_is_gone(tmp_path):
    assert pickle.loads(pickle.dumps(PAIR)).uncertainty == PAIR.uncertainty
    cured = PAIR.replace_station(1, stops=[])
    assert "no longer has '=Mill.Jam.every'" in tq.forecast(cured, jobs=5, runs=16).warnings[-1]
    stored = json.loads(json.dumps(cured.to_dict()))
    assert (stored["version"], len(tq.Line.from_dict(stored).uncertainty)) == (3, 3)
    with pytest.raises(tq.InputError, match="cannot hold the line's uncertainty"):
        tq.save(ONE, tmp_path / "line.csv")


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ({"Sow.mean": 0.1}, "Sow"),
        ({"Saw.mean": -1}, "relative error"),
        ({"Saw.mean": math.nan}, "relative error"),
        ({"Saw.servers": 0.1}, "a time, a rate"),
        ({"Saw.mttr": 0.1}, "Saw.mttr"),
        ({3: 0.1}, "a path"),
        (0.1, "a dict"),
    ],
)
def test_bad_errors_are_refused(errors, message):
    with pytest.raises(tq.InputError, match=message):
        ONE.with_uncertainty(errors)


def test_a_long_order_from_a_fit_is_as_unsure_as_its_throughput(fitted):
    found = tq.forecast(fitted, jobs=10_000, runs=128)
    stated = fitted.throughput_error / fitted.throughput
    assert found.mean_error / found.mean() == pytest.approx(stated, rel=0.35)
    assert found.uncertainty_share > 0.7


def test_a_gain_is_as_unsure_as_the_rate_that_it_is_a_share_of():
    """Halving the only time adds the rate itself, whose error is the time's."""
    error = pytest.approx(1.96 * SIGMA, rel=0.02)
    found = tq.compare(ONE, ONE.change(scale={"Saw.mean": 0.5}), ONE)
    assert (found[0].throughput_error, found.base.throughput_error) == (error, error)
    assert (found[0].significant, found[1].throughput_error) == (True, 0)
    sure = tq.compare(ONE, ONE.change(scale={"Saw.mean": 0.95}).with_uncertainty({}))[0]
    assert (sure.throughput_error, sure.significant) == (error, False)
    line, option = ONE.replace(time_unit="h"), tq.Option("Blade", 1, scale={"Saw.mean": 0.5})
    plan = tq.invest(line, [option], budget=1, margin=2, hours_per_year=1000)
    assert (plan.gain_error, plan.profit_error / 2000) == (error, error)
    assert tq.warning_code(plan.warnings[-1]) == "uncertain_figures"
    assert tq.invest(line, [option], target_throughput=1.95).meets_target is False


def test_books_are_paired_whatever_the_order_of_the_errors():
    other = PAIR.with_uncertainty(dict(reversed(PAIR.uncertainty.items())))
    found = tq.compare(PAIR, other, orders=[tq.Order(None, 20)], runs=64)[0]
    assert (found.completion, found.completion_error) == (0, 0)


def test_a_report_gives_the_error_of_the_figures():
    page = tq.html_report(ONE.replace(time_unit="min"), demand="58/h")
    assert "too uncertain to tell whether demand is met" in page
    assert "100% of its square comes from the fitted or stated figures" in page
