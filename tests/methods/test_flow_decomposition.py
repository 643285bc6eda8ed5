import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import tandemq as tq
from common import even_line, family, percent_off
from helpers import assert_consistent, assert_interruptible

pytestmark = pytest.mark.kernel


@st.composite
def automatic_lines(draw, stations=(2, 8)):
    count = draw(st.integers(*stations))

    def several(values, size=count):
        return draw(st.lists(values, min_size=size, max_size=size))

    mean, buffer = several(st.floats(0.5, 2)), several(st.integers(0, 500), count - 1)
    mtbf, mttr = several(st.floats(50, 5000)), several(st.floats(2, 200))
    return tq.Line.from_arrays(mean, 0, buffer, mtbf=mtbf, mttr=mttr)


def fluid_chain(cycles, stops, places, cells):
    """Two machines whose buffer is cut into cells, as a Markov chain. Its error is O(1 / cells)."""
    modes = [(a, b) for a in range(len(stops[0]) + 1) for b in range(len(stops[1]) + 1)]
    count = len(modes)
    rates, output = np.zeros((count * (cells + 1),) * 2), np.zeros(count * (cells + 1))
    for cell in range(cells + 1):
        for k, mode in enumerate(modes):
            state = cell * count + k
            speeds = [(down == 0) / cycle for down, cycle in zip(mode, cycles, strict=True)]
            if (cell == 0 and speeds[1] > speeds[0]) or (cell == cells and speeds[0] > speeds[1]):
                speeds = [min(speeds)] * 2
            if drift := speeds[0] - speeds[1]:
                rates[state, state + count * int(np.sign(drift))] = abs(drift) * cells / places
            output[state] = speeds[1]
            for m in (0, 1):
                for number, (every, lasts) in enumerate(stops[m], 1):
                    if mode[m] in (0, number):
                        other = tuple(number - mode[m] if i == m else mode[i] for i in (0, 1))
                        rate = 1 / lasts if mode[m] else speeds[m] * cycles[m] / every
                        rates[state, cell * count + modes.index(other)] = rate
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(balance))[0])
    return np.array(
        [chances @ output, chances @ (np.arange(len(output)) // count) * places / cells]
    )


@pytest.mark.parametrize("cycles", [(1, 1.2), (1.2, 1), (1, 1)])
def test_two_machines_equal_a_fine_chain(cycles):
    stops = [(100, 5), (900, 60)], [(200, 20), (50, 2)]
    stations = [
        tq.Station(name, cycle, scv=0, stops=[tq.Stop(f"{e}", every=e, lasts=t) for e, t in own])
        for name, cycle, own in zip("AB", cycles, stops, strict=True)
    ]
    result = tq.decompose(tq.Line([stations[0], stations[1].replace(buffer=12)]))
    extrapolated = 2 * fluid_chain(cycles, stops, 12, 80) - fluid_chain(cycles, stops, 12, 40)
    assert result.throughput == pytest.approx(extrapolated[0], rel=2e-5)
    assert result.buffer_level[0] == pytest.approx(extrapolated[1], rel=1e-3)


@given(automatic_lines())
def test_bounds_flow_and_mirror_image(line):
    result = tq.decompose(line)
    assert result.converged
    assert_consistent(line, result)
    down = np.array([station.mean * station.mttr / station.mtbf for station in line])
    means = np.array([station.mean for station in line])
    coupled = tq.decompose(line.replace(buffer=0)).throughput
    assert coupled >= (1 - 1e-8) / (means.max() + down.sum())
    assert coupled * (1 - 1e-8) <= result.throughput <= (1 + 1e-8) / (means + down).max()
    fields = {name: [getattr(s, name) for s in line][::-1] for name in ("mean", "mtbf", "mttr")}
    mirrored = tq.decompose(tq.Line.from_arrays(scv=0, buffer=line.buffer[::-1], **fields))
    assert mirrored.throughput == pytest.approx(result.throughput, rel=1e-7)


@pytest.mark.parametrize(("buffer", "within"), [(0, 0.05), (2, 0.03)])
def test_stops_overlap_on_a_long_coupled_line(buffer, within):
    line = even_line(18, 0, buffer, mtbf=160, mttr=20)
    assert tq.decompose(line).throughput == pytest.approx(tq.simulate(line).throughput, rel=within)


def test_accuracy_on_the_reference_lines():
    lines, truth = family("breakdown")
    result = tq.evaluate_many(lines, method="decomposition")
    errors = percent_off(result.throughput, truth["throughput"])
    assert result.ok.all()
    assert errors.mean() < 0.5
    assert errors.max() < 2.5
    assert percent_off(result.sojourn, truth["sojourn"]).mean() < 1.5


def test_an_assembly_tree_with_several_stops_is_near_simulation():
    stops = [
        tq.Stop("Jam", every=900, lasts=30),
        tq.Stop("Drive", every=9000, lasts=tq.TwoMoment(400, 2)),
        tq.Stop("Tips", every=200, lasts=120, basis="cycles"),
    ]
    cycles = {"Frame": 50, "Weld": 54, "Door": 48, "Mount": 55, "Test": 52}
    stations = [
        tq.Station(name, cycle, scv=0, stops=stops, join="all" if name == "Mount" else None)
        for name, cycle in cycles.items()
    ]
    ends = [("Frame", "Weld"), ("Weld", "Mount"), ("Door", "Mount"), ("Mount", "Test")]
    line = tq.Line(stations, links=[tq.Link(*pair, buffer=8) for pair in ends])
    result, simulated = tq.decompose(line), tq.simulate(line, tolerance=0.002)
    assert result.throughput == pytest.approx(simulated.throughput, rel=0.015)
    assert (result.sojourn, result.wip) == pytest.approx(
        (simulated.sojourn, simulated.wip), rel=0.1
    )
    for name in ("busy", "blocked", "starved", "down"):
        assert getattr(result, name) == pytest.approx(getattr(simulated, name), abs=0.02), name
    assert result.links == simulated.links
    assert tq.evaluate(line, deterministic=True).throughput == result.throughput


def test_it_is_taken_where_it_fits_and_says_so():
    line = even_line(8, 0, 20, mtbf=100, mttr=5)
    result = tq.decompose(line, trace=True)
    assert "flow decomposition" in result.warnings[-1]
    assert result == tq.decompose(line, variant="flow")
    assert result.trace[-1] == (result.throughput, result.residual)
    assert tq.evaluate(line, deterministic=True).reason.startswith("Only the decomposition")
    rows = tq.evaluate_many(
        mean=[1] * 8, scv=[[0] * 8, [2] * 8], buffer=20, mtbf=100, mttr=5, method="decomposition"
    )
    assert rows.throughput[0] == result.throughput
    assert rows.throughput[1] == tq.decompose(even_line(8, 2, 20, mtbf=100, mttr=5)).throughput


def test_a_line_that_it_does_not_fit_gets_a_warning_or_a_refusal():
    line = even_line(3, 2, 3, mtbf=100, mttr=5)
    assert "an SCV of 2" in tq.decompose(line, variant="flow").warnings[0]
    stations = [tq.Station(name, 1, scv=2, join="all" if name == "C" else None) for name in "ABC"]
    tree = tq.Line(stations, links=[tq.Link(name, "C", buffer=2) for name in "AB"])
    with pytest.raises(tq.UnsupportedError, match=r"join=.*made for steady cycles"):
        tq.decompose(tree)
    with pytest.raises(tq.UnsupportedError, match="flow decomposition cannot model servers=2"):
        tq.decompose(even_line(3, 0, 3, mtbf=100, mttr=5, servers=2), variant="flow")


def test_unlimited_buffers():
    fields = {"scv": 0, "buffer": math.inf, "mtbf": 100, "mttr": 5}
    assert tq.decompose(tq.Line.from_arrays([1, 1.1], **fields)).wip == math.inf
    result = tq.decompose(tq.Line.from_arrays([1.1, 1], **fields))
    assert result.throughput == pytest.approx(1 / 1.1 / 1.05)
    assert result.wip < 10


@pytest.mark.parametrize("stations", [30, 60, 100])
def test_long_uneven_lines_converge(stations):
    means = np.random.default_rng(1).uniform(0.9, 1.1, stations)
    line = tq.Line.from_arrays(means, 0, 20, mtbf=200, mttr=10)
    result = tq.decompose(line, max_sweeps=200)
    assert result.converged
    assert result.throughput == pytest.approx(tq.simulate(line).throughput, rel=0.035)


def test_lines_with_equal_cycles_and_no_buffers_converge():
    rng = np.random.default_rng(0)
    for _ in range(300):
        mean, mtbf, mttr = (rng.choice(v, 7) for v in ([1, 1.25, 1.875, 2], [50, 300], [2, 9, 200]))
        result = tq.decompose(tq.Line.from_arrays(mean, 0, 0, mtbf=mtbf, mttr=mttr))
        assert result.converged
        without_overlap = mean.max() + mean @ (mttr / mtbf)
        assert 0.85 * without_overlap < 1 / result.throughput < without_overlap


def test_says_when_it_has_not_converged():
    result = tq.decompose(even_line(8, 0, 20, mtbf=100, mttr=5), max_sweeps=2)
    assert not result.converged
    assert "did not converge" in result.warnings[0]


def test_interrupt():
    line = even_line(10_000, 0, 500, mtbf=100, mttr=np.geomspace(0.01, 10, 10_000))
    assert_interruptible(lambda: tq.decompose(line))
