import math

import pytest

import tandemq as tq
from common import even_line


def test_the_busiest_station_is_not_the_best_investment():
    """The first works hardest, but a large buffer shields it. Two others hold each other up."""
    line = tq.Line.from_arrays([1.1, 1, 0.9], 1, [20, 0], names=["Saw", "Mill", "Wash"])
    found = tq.bottlenecks(line)
    assert found.result.busy.argmax() == 0
    assert found.bottleneck == ("Mill",)
    assert [gain.station for gain in found.cycle] == ["Mill", "Wash", "Saw"]
    assert found.buffer[0].station == "Wash"
    faster = tq.solve_exact(line.replace_station("Mill", mean=0.95))
    assert found.cycle[0].gain == pytest.approx(faster.throughput - found.result.throughput)


@pytest.mark.parametrize("stations", [4, 10])
def test_mirror_images_are_tied(stations):
    found = tq.bottlenecks(even_line(stations, 2, 2))
    middle = {f"Station {stations // 2 + k}" for k in (0, 1)}
    assert middle <= set(found.bottleneck)
    assert "Station 1" not in found.bottleneck
    assert found.cycle[0].tied


def test_simulated_gains_agree_with_exact_ones():
    line = tq.Line.from_arrays([1, 0.9, 1.1], 1, 2, mtbf=[50, 0, 80], mttr=[8, 0, 3])
    # A Weibull time with an SCV of 1 is exponential, but has to be simulated.
    alike = tq.Line(s.replace(service=tq.Weibull(s.mean, 1)) for s in line)
    exact, simulated = tq.bottlenecks(line), tq.bottlenecks(alike, tolerance=0.001)
    assert (exact.result.method, simulated.result.method) == ("exact", "simulation")
    assert [len(gains) for gains in (exact.cycle, exact.repair, exact.buffer)] == [3, 2, 2]
    for kind in ("cycle", "repair", "buffer"):
        truth = {gain.station: gain.gain for gain in getattr(exact, kind)}
        for gain in getattr(simulated, kind):
            assert 0 < gain.error <= 0.001 * exact.result.throughput * 1.01
            assert gain.gain == pytest.approx(truth[gain.station], abs=2 * gain.error)


def test_equal_constant_stations_have_no_single_bottleneck():
    found = tq.bottlenecks(even_line(3, 0))
    assert found.bottleneck == ()
    assert "no single station" in str(found)


def test_an_open_line_is_ranked_by_capacity():
    line = tq.Line.from_arrays([1, 1.5], 1, 2, arrivals=tq.Exponential(3))
    found = tq.bottlenecks(line)
    assert found.cycle == tq.bottlenecks(line.replace(arrivals=None)).cycle
    assert "capacity" in found.warnings[-1]
    assert tq.bottlenecks(line.replace(entry_buffer=0)).buffer[0].position == 0


def test_what_feeds_a_growing_buffer_gains_nothing():
    found = tq.bottlenecks(tq.Line.from_arrays([1, 2], 1, math.inf))
    assert [gain.gain for gain in found.cycle] == pytest.approx([0.5 / 0.95 - 0.5, 0])
    assert found.buffer == ()


def test_time_limit_and_progress():
    seen = []
    found = tq.bottlenecks(even_line(30), tolerance=1e-6, time_limit=1, progress=seen.append)
    assert not found.converged
    assert len(found.cycle) == 30
    assert seen
