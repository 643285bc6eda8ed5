"""High-speed lines, whose jobs are simulated as a flow."""

import math

import numpy as np
import pytest

import tandemq as tq
from common import bottling_line


def fast_line(seed):
    rng = np.random.default_rng(seed)
    stations = []
    for i in range(rng.integers(2, 5)):
        servers = int(rng.choice([1, 1, 2]))
        stops = [tq.Stop("Jam", every=rng.uniform(2000, 4000), lasts=rng.uniform(100, 300))]
        if rng.random() < 0.5:
            stops.append(tq.Stop("Film", every=20_000, lasts=tq.Constant(200), basis="cycles"))
        if rng.random() < 0.3:
            stops.append(tq.Stop("Air", every=9000, lasts=tq.Lognormal(150, 1), basis="clock"))
        stations.append(
            tq.Station(
                f"S{i}",
                servers * rng.uniform(0.2, 0.3),
                scv=rng.choice([0, 0.05]),
                servers=servers,
                scrap=rng.choice([0, 0.03]),
                buffer=int(rng.integers(300, 1500)) if i else None,
                stops=stops,
            )
        )
    return tq.Line(stations)


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 12))]
)
def test_a_flow_agrees_with_single_jobs(seed):
    line = fast_line(seed)
    flow, jobs = tq.simulate(line), tq.simulate(line, jobs=4_000_000)
    for figure in ("throughput", "sojourn"):
        reach = math.hypot(*(getattr(each, f"{figure}_error") for each in (flow, jobs)))
        assert abs(getattr(flow, figure) - getattr(jobs, figure)) <= 1.5 * reach
    for share in ("busy", "down", "blocked", "starved"):
        assert getattr(flow, share) == pytest.approx(getattr(jobs, share), abs=0.025)
    assert flow.scrap_rate == pytest.approx(jobs.scrap_rate, rel=0.03)
    assert [s.down for s in flow.stops] == pytest.approx([s.down for s in jobs.stops], abs=0.01)


def test_without_buffers_the_stops_add_up():
    line = tq.Line.from_arrays([0.01] * 3, 0, 0, mtbf=[100, 200, 400], mttr=[5, 20, 10])
    result = tq.simulate(line)
    assert result.jobs > 10**7
    assert abs(result.throughput - 100 / 1.175) <= 1.5 * result.throughput_error


def test_the_speed_of_a_bottling_line_is_only_a_scale():
    slow, fast = (tq.evaluate(bottling_line(speed)) for speed in (1, 1000))
    assert abs(slow.throughput - 8.607) <= 1.5 * slow.throughput_error
    assert fast.throughput / 1000 == pytest.approx(slow.throughput, rel=0.01)
    assert fast.jobs > 10**9


def test_a_few_more_places_have_a_sharp_gain():
    line = bottling_line()
    gain = tq.compare(line, line.replace_station(4, buffer=440))[0]
    assert 0 < gain.throughput_error < gain.throughput / 3
    assert gain.throughput < 0.01 * 8.607
