import json
import math

import numpy as np
import pytest

import tandemq as tq
from helpers import ROOT, assert_interruptible
from oracles.slopes import hits, random_line
from tandemq.cli import main

KINDS = ("mean", "mtbf", "mttr", "scrap")


def assert_close(found, kind, expected, most_error):
    value, error = getattr(found, kind), getattr(found, f"{kind}_error")
    assert (np.abs(value - expected) <= 1.5 * error).all(), (value, error)
    assert error.max() <= most_error


@pytest.mark.parametrize(("jobs", "most_error"), [(None, 1e-3), (200_000, 0.05)])
def test_one_station_matches_its_closed_form(jobs, most_error):
    """The throughput is (1 - scrap) / (mean (1 + mttr / mtbf))."""
    found = tq.gradient(tq.Line.from_arrays([2], 1, mtbf=10, mttr=2.5, scrap=0.2), jobs=jobs)
    assert found.throughput == pytest.approx(0.32, rel=0.01)
    for kind, slope in zip(KINDS, (-0.16, 0.0064, -0.0256, -0.4), strict=True):
        assert_close(found, kind, slope, most_error * abs(slope) * (4 if kind == "mtbf" else 1))
    assert (found.stops[0].every, found.stops[0].lasts) == (found.mtbf[0], found.mttr[0])


@pytest.mark.parametrize(
    ("plain", "options", "method", "typical_error"),
    [
        (False, {}, "exact", 1e-3),
        (True, {"jobs": 200_000, "by": "mean"}, "perturbation analysis", 0.02),
        (False, {"jobs": 30_000}, "paired differences", 0.2),
    ],
)
def test_the_errors_cover_the_exact_chain(plain, options, method, typical_error):
    rows = []
    for seed in range(20 if plain else 8):
        line = random_line(seed, plain)
        found = tq.gradient(line, seed=seed, **options)
        assert found.method == method
        rows += hits(line, found, KINDS[:1] if plain else KINDS)
    covered, errors = np.array(rows).T
    assert covered.mean() >= 0.9 and np.median(errors) < typical_error


def test_the_path_of_an_assembly_with_shifts():
    means = {"Cut": 0.6, "Left": 1, "Right": 0.9, "A": 0.7, "B": 0.8, "C": 0.5, "Join": 0.8}
    stations = [tq.Station(name, mean, scv=1) for name, mean in means.items()]
    stations[0], stations[-1] = stations[0].replace(split="all"), stations[-1].replace(join="all")
    links = [tq.Link("Cut", "Left", buffer=1), tq.Link("Cut", "Right", buffer=0)]
    links += [tq.Link(name, "Join", buffer=0) for name in list(means)[1:-1]]
    line = tq.Line(stations, links=links)
    exact = tq.gradient(line, by="mean")
    found = tq.gradient(line.replace(calendar=tq.Calendar(24, [(6, 14)])), jobs=400_000)
    assert (exact.method, found.method) == ("exact", "perturbation analysis")
    assert_close(found, "mean", exact.mean / 3, 0.001)
    assert np.isinf(found.scrap_error).tolist() == [0, 1, 1, 0, 0, 0, 0]


def test_a_long_line_keeps_eulers_rule_and_its_symmetry():
    """Stretching all times stretches the rate, and a line gives the same when it runs backwards."""
    line = tq.Line.from_arrays([1, 1.1, *[1] * 26, 1.1, 1], 0.5, 2)
    found = tq.gradient(line, jobs=500_000)
    assert found.mean @ [s.mean for s in line] == pytest.approx(-found.throughput)
    assert found.throughput == pytest.approx(tq.simulate(line, jobs=200_000).throughput, rel=0.003)
    assert (abs(found.mean - found.mean[::-1]) <= 3 * found.mean_error).all()
    assert found.to_dict() == tq.gradient(line, jobs=500_000, threads=2).to_dict()


def test_rough_derivatives_by_scrap_cover_the_exact_ones():
    line = random_line(3, plain=True)
    rough = tq.gradient(line, jobs=50_000)
    assert all(covered for covered, _ in hits(line, rough, ["scrap"]))
    measured = tq.gradient(line, jobs=50_000, by=["mean", "scrap"])
    assert measured.scrap_error[0] < rough.scrap_error[0] / 2 and not measured.warnings
    assert measured.mttr.size == 0


def test_products_changeovers_and_several_stops():
    """A cycle of 4 jobs has 2 x 1 + 2 x 3 of work, repairs, 2 changeovers and 2 cleanings."""
    stops = [
        tq.Stop("Jam", every=20, lasts=2),
        tq.Stop("Drive", every=40, lasts=6),
        tq.Stop("Clean", every=2, lasts=tq.Constant(1), basis="cycles"),
    ]
    station = tq.Station("Mill", {"A": 1, "B": 3}, scv=0.2, changeover=4, stops=stops)
    found = tq.gradient(tq.Line([station], sequence=[("A", 2), ("B", 2)]), jobs=100_000)
    per_time = -4 / 20**2
    assert_close(found, "mean", per_time * 4 * 1.25, 0.003)
    assert_close(found, "changeover", per_time * 2, 0.001)
    assert_close(found, "mttr", per_time * (8 / 20 + 8 / 40), 0.001)
    assert_close(found, "mtbf", -per_time * (16 / 20**2 + 48 / 40**2), 0.0003)
    assert found.stops[2].every is None
    assert found.stops[2].lasts == pytest.approx(per_time * 2, rel=0.05)


def test_the_error_at_a_kink_reaches_both_sides():
    found = tq.gradient(tq.Line.from_arrays([2, 1, 2], 0, 1), by="mean")
    assert found.mean == pytest.approx([-0.125, 0, -0.125], abs=1e-3)
    assert found.mean_error == pytest.approx([0.125, 0, 0.125], abs=1e-3)


def test_behind_a_growing_buffer_and_with_arrivals():
    line = tq.Line.from_arrays([1, 2], 1, math.inf)
    assert_close(tq.gradient(line, by="mean"), "mean", [0, -0.25], 0.001)
    found = tq.gradient(tq.Line.from_arrays([2], 1, arrivals=tq.Exponential(3)))
    assert found.mean == pytest.approx(-0.25, rel=1e-4) and "capacity" in found.warnings[0]


def test_time_limit_and_interrupt():
    for fields in ({}, {"scrap": 0.01}):
        line = tq.Line.from_arrays([1] * 12, 0.3, 4, **fields)
        found = tq.gradient(line, by="mean", tolerance=1e-5, time_limit=0.1)
        assert not found.converged and "short of 0.001%" in found.warnings[-1]
        assert_interruptible(lambda line=line: tq.gradient(line, jobs=10**13))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "buffer"}, "by is 'buffer'"),
        ({"by": []}, r"by is empty"),
        ({"jobs": 10, "tolerance": 0.1}, "both tolerance and jobs"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.gradient(tq.Line.from_arrays([1], 1), **options)


def test_the_command(capsys):
    file, pumps = (str(ROOT / "examples" / name) for name in ("body_shop.xlsx", "pumps.csv"))
    assert main(["gradient", file, "--by", "mttr", "--jobs", "500"]) == 0
    assert "Framing: Tip change" in capsys.readouterr().out
    assert main(["gradient", pumps, "--by", "mean", "--jobs", "2000", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found == tq.gradient(tq.read_line(pumps), by="mean", jobs=2000).to_dict()
