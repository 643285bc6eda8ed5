"""Over many seeds, the stated errors are 95% half-widths: neither too small nor far too large."""

import numpy as np
import pytest

import tandemq as tq
from plants import plant

SEEDS = range(400)
SERIES = tq.Line.from_arrays([1, 0.9, 1], [1, 2, 0.5], 2)
ASSEMBLY = plant("AC BC", {"C": {"join": "all"}})
CREW = plant("AB", {name: {"operator": "K"} for name in "AB"}, crews={"K": 1})


def assert_half_widths(found, errors, truth):
    """For a normal estimate, the root mean square of these ratios is 1 / 1.96."""
    ratios = (np.array(found) - truth) / np.array(errors)
    assert np.mean(abs(ratios) <= 1) >= 0.92
    assert 0.3 < np.sqrt(np.mean(ratios**2)) < 0.57


def assert_figure(results, figure, truth):
    errors = [getattr(result, f"{figure}_error") for result in results]
    assert_half_widths([getattr(result, figure) for result in results], errors, truth)


@pytest.mark.parametrize("line", [SERIES, ASSEMBLY, CREW], ids=["series", "assembly", "crew"])
def test_a_run_to_a_tolerance(line):
    exact = tq.solve_exact(line)
    results = [tq.simulate(line, tolerance=0.02, seed=seed) for seed in SEEDS]
    assert_figure(results, "sojourn", exact.sojourn)
    if line is not CREW:  # whose control variates leave no noise in its throughput
        assert_figure(results, "throughput", exact.throughput)


def test_a_plant_that_is_simulated_in_open_time():
    exact = tq.solve_exact(ASSEMBLY)
    line = ASSEMBLY.replace(calendar=tq.Calendar(4, [(0, 1)]))
    results = [tq.simulate(line, tolerance=0.02, seed=seed) for seed in SEEDS]
    assert_figure(results, "throughput", exact.throughput / 4)
    assert_figure(results, "sojourn", exact.sojourn * 4)


def test_a_paired_difference():
    faster = SERIES.change(scale={"Station 2.mean": 0.8})
    gain = tq.solve_exact(faster).throughput - tq.solve_exact(SERIES).throughput
    rows = [tq.compare(SERIES, faster, jobs=16_000, seed=seed).differences[0] for seed in SEEDS]
    assert_figure(rows, "throughput", gain)


def test_the_routes_of_a_shop():
    def route(name, stations, gap):
        steps = [tq.Step(station, 1, scv=1) for station in stations]
        return tq.Route(name, steps, arrivals=tq.Exponential(gap))

    routes = [route("X", "AB", 2), route("Y", "B", 5)]
    shop = tq.Line([tq.Station("A"), tq.Station("B")], routes=routes)
    results = [tq.simulate(shop, tolerance=0.05, seed=seed) for seed in range(250)]
    assert_figure(results, "sojourn", (1 + 0.7 / 0.3) / 0.7)
    assert_figure([result.routes["Y"] for result in results], "sojourn", 1 / 0.3)


def test_a_stop_that_most_runs_miss():
    """It takes a hundredth of the time, and a run of this length expects 0.3 of them."""
    line = ASSEMBLY.change({"C.mtbf": 1e5, "C.mttr": 1.3e3})
    exact = tq.solve_exact(line).throughput
    results = [tq.simulate(line, jobs=30_000, warmup=10, seed=seed) for seed in range(60)]
    assert sum(abs(r.throughput - exact) <= r.throughput_error for r in results) >= 55
