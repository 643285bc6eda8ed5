"""Whether an unlimited buffer grows, where the rates on its two sides are close."""

from math import inf

import pytest

import tandemq as tq

pytestmark = pytest.mark.kernel
line_of = tq.Line.from_arrays


@pytest.mark.parametrize("method", [tq.evaluate, tq.simulate, tq.decompose])
@pytest.mark.parametrize("second", [0.999, 0.99999, 1])
@pytest.mark.parametrize("last_buffer", [inf, 3])
def test_it_stays_empty_between_constant_stations(method, second, last_buffer):
    line = line_of([1, second, 0.1], scv=[0, 0, 0.1], buffer=[inf, last_buffer])
    assert method(line).sojourn == pytest.approx(1.1 + second, rel=0.002)


@pytest.mark.parametrize(
    ("line", "sojourn"),
    [
        # The first station is blocked behind three waiting jobs and one in work.
        (line_of([0.1, 1, 0.999], scv=[0.1, 0, 0], buffer=[3, inf]), 5.999),
        (line_of([0.1, 1, 1], scv=[0.1, 0, 0], buffer=[3, inf]), 6),
        (line_of([1, 1, 0.1], scv=0, buffer=inf, scrap=[0, 0.1, 0]), 2.1),
        (line_of([1, 0.1], scv=[0, 0.1], buffer=inf, arrivals=tq.Constant(1)), 1.1),
    ],
)
def test_what_varies_elsewhere_does_not_fill_it(line, sojourn):
    assert tq.evaluate(line).sojourn == pytest.approx(sojourn, rel=0.002)


def test_close_rates_are_measured_closely():
    line = line_of([0.5, 1, 0.999, 0.5], scv=0.002, buffer=[5, inf, 5])
    # Kingman's wait is 2 at the third station, behind 7 before it, and 1.5 of work from there on.
    assert tq.evaluate(line).sojourn == pytest.approx(10.5, rel=0.05)


@pytest.mark.parametrize("method", [tq.evaluate, tq.decompose])
@pytest.mark.parametrize(
    "line",
    [
        line_of([1, 1.00001, 0.1], scv=[0, 0, 0.1], buffer=[inf, 3]),
        line_of([1, 1, 0.8], scv=[0, 0, 0.1], buffer=[inf, 0]),
        line_of([1, 1], scv=[0, 0.1], buffer=inf),
        line_of([1, 1, 1, 1], scv=1, buffer=[2, inf, 2]),
    ],
)
def test_it_grows_if_what_follows_is_no_faster(method, line):
    result = method(line)
    assert result.sojourn == inf
    assert "grows without bound" in result.warnings[-1]


@pytest.mark.slow
def test_close_rates_are_told_apart_in_a_plant_with_links():
    means = {"A": 1, "B": 0.998, "C": 0.1, "D": 0.1}
    stations = [tq.Station(name, mean, scv=0.3) for name, mean in means.items()]
    links = [
        tq.Link("A", "B", buffer=inf),
        *(tq.Link("B", to, buffer=inf, share=0.5) for to in "CD"),
    ]
    result = tq.evaluate(tq.Line(stations, links=links))
    # Kingman's wait of 150, and 2.1 of work.
    assert abs(result.sojourn - 152.1) < 2 * result.sojourn_error < 100
