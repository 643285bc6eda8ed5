"""Operating curves against mean value analysis and Jackson's networks."""

import numpy as np
import pytest

import tandemq as tq

MEANS = np.array([1.0, 2.0, 0.5])


def mean_value_analysis(demands, jobs):
    """The throughput of a closed network of exponential servers, and the wait at the first."""
    queues = np.zeros(len(demands))
    for n in range(1, int(jobs) + 1):
        stays = demands * (1 + queues)
        queues = n * stays / stays.sum()
    return jobs / stays.sum(), stays[0] - demands[0]


def assert_within(values, errors, truth):
    assert (abs(values - truth) <= 2 * errors + 1e-6 * truth).all()
    assert (errors <= 0.2 * truth).all()


def shop(**options):
    steps = [tq.Step(name, mean, scv=1) for name, mean in (("A", 1), ("B", 1.2), ("A", 1))]
    route = tq.Route("Part", steps, arrivals=options.pop("arrivals", None))
    return tq.Line([tq.Station("A"), tq.Station("B")], routes=[route], **options)


@pytest.mark.parametrize(
    ("line", "demands"),
    [
        (tq.Line.from_arrays(MEANS, scv=1, buffer=np.inf), MEANS),
        (shop(wip_limit=3), np.array([2, 1.2])),
    ],
)
def test_a_closed_system_follows_mean_value_analysis_until_it_is_flat(line, demands):
    curve = tq.operating_curve(line)
    limits = curve.changes["wip_limit"]
    truth, first_wait = np.transpose([mean_value_analysis(demands, n) for n in limits])
    sojourn = limits / truth - first_wait * (not line.routes)  # a line counts from the first start
    assert limits[:4].tolist() == [1, 2, 3, 4] and curve.converged
    assert_within(curve.throughput, curve.throughput_error, truth)
    assert_within(curve.sojourn, curve.sojourn_error, sojourn)
    assert_within(curve.wip, curve.wip_error, truth * sojourn)
    assert truth[-1] > 0.98 / demands.max() and limits[-1] < 32
    assert len(curve.to_frame()) == len(curve.to_dict()["wip"]) == len(limits)
    assert "Lead time" in str(curve)


def test_the_carriers_of_a_loop_as_the_points():
    stations = [tq.Station(name, mean, scv=1) for name, mean in zip("ABC", MEANS, strict=True)]
    links = [tq.Link("A", "B", buffer=9), tq.Link("B", "C", buffer=9)]
    plant = tq.Line(stations, links=[*links, tq.Link("C", "A", carriers=3)])
    curve = tq.operating_curve(plant, changes={"C->A.carriers": [5, 1, -1, 2]})
    assert curve.changes["C->A.carriers"].tolist() == [1, 2, 5]
    truth = np.array([mean_value_analysis(MEANS, n)[0] for n in (1, 2, 5)])
    assert_within(curve.throughput, curve.throughput_error, truth)
    assert "leaves out 1 of 4 points. At 'C->A.carriers' = -1" in curve.warnings[-1]
    with pytest.raises(tq.InputError, match="carriers"):
        tq.operating_curve(plant, changes={"C->A.carriers": [-1]})


@pytest.mark.parametrize(
    ("line", "demands"),
    [
        (tq.Line.from_arrays(MEANS, scv=1, buffer=np.inf, arrivals=tq.Exponential(1)), MEANS),
        (shop(arrivals=tq.Exponential(5)), np.array([2, 1.2])),
    ],
)
def test_arrivals_rise_to_the_capacity_as_in_a_jackson_network(line, demands):
    curve = tq.operating_curve(line, tolerance=0.05)
    (gaps,) = curve.changes.values()
    loads = demands / gaps[:, None]
    assert loads.max(axis=1)[[0, -1]] == pytest.approx([0.1, 0.95], rel=0.01)
    assert_within(curve.throughput, curve.throughput_error, 1 / gaps)
    assert_within(curve.wip, curve.wip_error, (loads / (1 - loads)).sum(axis=1))


def test_constant_times_give_the_best_case_in_two_segments():
    line = tq.Line.from_arrays([1, 2, 1, 2], scv=0, buffer=5)
    slopes, intercepts = tq.operating_curve(line).segments()
    wip = np.linspace(0, 20, 41)
    cleared = (intercepts + slopes * wip[:, None]).min(axis=1)
    assert cleared == pytest.approx(np.minimum(wip / 6, 0.5), rel=1e-3)


def test_segments_are_the_least_concave_bound_of_any_points():
    rng = np.random.default_rng(1)
    line = tq.Line.from_arrays([1, 1], scv=1, buffer=1)
    rows = {"Station 1.mean": rng.uniform(0.5, 9, 30), "buffer": rng.integers(0, 9, 30)}
    curve = tq.operating_curve(line, changes=rows)
    slopes, intercepts = curve.segments()
    slack = intercepts + slopes * curve.wip[:, None] - curve.throughput[:, None]
    assert slack.min() > -1e-12 and (np.diff(slopes) < 0).all()
    assert intercepts[0] == slopes[-1] == 0
    assert ((slack < 1e-12).sum(axis=0) >= [1, *[2] * (len(slopes) - 2), 1]).all()


def test_the_curve_starts_at_the_first_limit_that_fills_a_batch():
    stations = [tq.Station("A", 1, scv=0), tq.Station("Oven", 4, scv=0, batch=6, buffer=20)]
    curve = tq.operating_curve(tq.Line(stations), tolerance=0.05)
    assert curve.changes["wip_limit"][0] == 6 and curve.converged
    assert curve.throughput[[0, -1]] == pytest.approx([0.6, 1], rel=0.01)


def test_the_curve_goes_on_past_the_plateau_before_long_stops_are_bridged():
    line = tq.Line.from_arrays([1, 1], scv=0, buffer=2000, mtbf=600, mttr=200)
    curve = tq.operating_curve(line, tolerance=0.02)
    assert curve.throughput[[1, 3]] == pytest.approx(0.6, rel=0.04)  # as with no buffer
    assert curve.throughput[-1] > 0.92 * tq.evaluate(line).throughput
