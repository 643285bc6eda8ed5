import pytest

import tandemq as tq
from helpers import assert_consistent

pytestmark = pytest.mark.kernel


def queue(gap, *arguments, **fields):
    return tq.Line([tq.Station("A", *arguments, **fields)], arrivals=tq.Exponential(gap))


@pytest.mark.parametrize(
    ("line", "sojourn"),
    [
        (queue(1 / 0.999, 1, scv=1), 1000),
        (queue(2, tq.Uniform(0, 2), scrap=0.1), 1 + 2 / 3),
        (queue(1, 1, scv=1, servers=2), 4 / 3),
        (queue(2, 1, scv=0.1, mtbf=1e7, mttr=2000), 1.9506),
        (queue(2, tq.Hyperexponential([1 - 1e-7, 1e-7], [1, 3000])), 2.9009),
        (tq.Line([tq.Station("A", tq.Lognormal(50, 0.001), servers=50)]), 50),
    ],
)
def test_one_station_has_a_formula(line, sojourn):
    result = tq.evaluate(line)
    assert (result.method, result.sojourn_error) == ("exact", 0)
    assert result.sojourn == pytest.approx(sojourn, rel=5e-5)


@pytest.mark.parametrize(
    "fields", [{"scv": 0.3, "mtbf": 5, "mttr": 1}, {"scv": 4}, {"scv": 1, "servers": 7}]
)
def test_the_formula_equals_a_chain_with_a_long_queue(fields):
    line = queue(1.6 / fields.get("servers", 1), 1, scrap=0.1, **fields)
    result, chain = tq.evaluate(line), tq.solve_exact(line.replace(entry_buffer=1000))
    assert "formula" in result.reason
    for name in ("throughput", "sojourn", "wip", "scrap_rate", "entry_level", "starved", "down"):
        assert getattr(result, name) == pytest.approx(getattr(chain, name), rel=1e-8), name


def test_the_formula_takes_repairs_of_any_shape_but_no_other_up_times():
    line = queue(2, tq.Lognormal(1, 0.5), mtbf=10, mttr=tq.Constant(2))
    simulated = tq.simulate(line)
    assert tq.evaluate(line).sojourn == pytest.approx(
        simulated.sojourn, abs=2 * simulated.sojourn_error
    )
    assert tq.evaluate(line.replace_station(0, mtbf=tq.Constant(10))).method == "simulation"


def test_an_overloaded_station_is_refused():
    with pytest.raises(tq.InputError, match=r"overloaded.*station 'A'.*a load of 1;"):
        tq.evaluate(queue(0.5, 1, scv=1, servers=2))


def test_two_stations_with_a_vast_buffer():
    line = tq.Line.from_arrays([1, 1], scv=1, buffer=10**7)
    result = tq.evaluate(line)
    assert (result.method, result.throughput_error) == ("exact", 0)
    assert 1 - result.throughput == pytest.approx(1 / (10**7 + 3), rel=1e-6)
    assert result.buffer_level[0] == pytest.approx(10**7 / 2, rel=1e-7)
    assert_consistent(line, result)


@pytest.mark.parametrize(
    "second", [tq.Gamma(0.8, 0.25), tq.Hyperexponential([0.5, 0.3, 0.2], [0.2, 1, 2])]
)
def test_a_vast_buffer_behind_a_slower_station_is_a_single_server_queue(second):
    line = tq.Line([tq.Station("A", 1, scv=1), tq.Station("B", second, buffer=10**7)])
    waiting = 0.8**2 * (1 + second.scv) / (2 * 0.2)
    assert tq.evaluate(line).buffer_level[0] == pytest.approx(waiting)
    assert tq.evaluate(line, deterministic=True).method == "exact"


def test_a_reason_speaks_a_planners_language():
    line = tq.Line.from_arrays([50, 50], scv=[0, 0.1], buffer=3)
    assert tq.evaluate(line).reason == (
        "Simulation is the cheapest way to the tolerance. "
        "The exact solver cannot model the constant cycle time at station 'Station 1'."
    )
