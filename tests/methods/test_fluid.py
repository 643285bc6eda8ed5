"""High-speed lines, whose jobs are simulated as a flow."""

import math

import numpy as np
import pytest

import tandemq as tq
from common import bottling_line, percent_off, pet_line, plant_of, random_packaging_line, reference
from packaging_lines import faster, paired_bias
from tandemq._native import kernels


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


def test_packaging_lines_meet_their_reference_values():
    cases = reference("packaging")
    results = [tq.evaluate(plant_of(case)) for case in cases]
    truth, noise = (np.array([case[k] for case in cases]) for k in ("throughput", "throughput_se"))
    found, errors = np.transpose([(each.throughput, each.throughput_error) for each in results])
    assert percent_off(found, truth).mean() <= 0.25
    assert (abs(found - truth) <= errors + 2 * noise).mean() >= 0.9


def test_the_speed_of_a_packaging_line_is_only_a_scale():
    line = plant_of(reference("packaging")[3])
    slow, fast = tq.evaluate(line), tq.evaluate(faster(line, 1000))
    assert fast.throughput / 1000 == pytest.approx(slow.throughput, rel=0.01)
    assert fast.halts == pytest.approx(slow.halts, rel=0.05)
    assert fast.jobs > 10**9


def test_a_flow_serves_a_tolerance_of_twice_its_bias():
    case = reference("packaging")[1]
    line = plant_of(case)
    bias = kernels.flow_bias(line._plant)
    result = tq.evaluate(line, tolerance=2 * bias, time_limit=60)
    assert result.converged
    assert result.jobs > 4 * 10**7
    assert 1.4 * bias < result.throughput_error / result.throughput <= 2 * bias
    assert abs(result.throughput - case["throughput"]) <= 2 * (
        result.throughput_error + case["throughput_se"]
    )


def test_the_scrapped_bottles_of_a_flow_count_in_pallets():
    result = tq.evaluate(pet_line())
    assert result.scrap_rate / result.throughput == pytest.approx(0.002 / 0.998, rel=0.01)


def both_kernels(line, seconds):
    """The tallies of a flow and of single jobs that meet the same stops."""
    for fluid in (True, False):
        run = kernels.PlantSimulation(line._plant, replications=2, fluid=fluid)
        run.advance_to([seconds] * 2)
        rows = run.tallies()
        yield {name: sum(row[name] for row in rows) for name in ("time", "halts", "content")}


@pytest.mark.parametrize(
    "seed", [3, 7, 8, 20, *(pytest.param(s, marks=pytest.mark.slow) for s in range(21, 40))]
)
def test_a_flow_halts_restarts_and_fills_its_conveyors_as_single_jobs_do(seed):
    line = random_packaging_line(seed).replace(calendar=None)
    flow, jobs = both_kernels(line, 12_000)
    machines = 24_000 * np.array([[station.servers] for station in line])
    assert flow["time"] / machines == pytest.approx(jobs["time"] / machines, abs=0.02)
    assert flow["halts"] == pytest.approx(jobs["halts"], rel=0.15, abs=7)
    room = 24_000 * np.array(line.buffer)
    assert flow["content"] / room == pytest.approx(jobs["content"] / room, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_bias_of_a_flow_lies_within_its_bound(seed):
    line = random_packaging_line(seed)
    lead, noise = paired_bias(line, 64_000, 8)
    assert abs(lead) <= kernels.flow_bias(line._plant) + 3 * noise


def steady_pair(first, second, link, a=None, b=None, **options):
    """Its only stop is too short to matter, so that it has a closed form and runs as a flow."""
    tick = {"stops": [tq.Stop("Tick", every=5000, lasts=1e-4)]}
    stations = [
        tq.Station("A", first, scv=0, **tick | (a or {})),
        tq.Station("B", second, scv=0, **b or {}),
    ]
    line = tq.Line(stations, links=[tq.Link("A", "B", **link)], **options)
    assert kernels.runs_as_fluid(line._plant)
    return line


def test_a_flow_goes_and_stops_by_the_closed_form():
    link = {"buffer": 2000, "transit": 30, "resume_level": 500}
    result = tq.evaluate(steady_pair(0.08, 0.1, link, {"restart": 40}))
    # B has work for 50 s, and A's next job comes after 70. A then gains 2.5 jobs a second, from the
    # 375 that are on their way, and needs 650 s to fill the link and 150 s to see it drain.
    cycle = 70 + 650 + 150
    assert result.throughput == pytest.approx(10 * (1 - 20 / cycle), rel=0.002)
    assert result.halts[0] == pytest.approx(1 / cycle, rel=0.01)
    assert result.restarting[0] == pytest.approx(40 / cycle, rel=0.01)


def test_a_waiting_palletiser_is_a_place_on_a_conveyor_that_runs_full():
    link = {"buffer": 204, "transit": 60, "start_level": 133, "resume_level": 173}
    line = steady_pair(0.5, 50, link, {"restart": 8}, {"pack": 126, "restart": 5})
    # It finds 204 cases, one on its own place and one that is blocked, and leaves 80 of them. The
    # 53 that it then lacks are made, travel and restart it.
    result = tq.evaluate(line, tolerance=0.002)
    assert 1 / result.throughput == pytest.approx(8 + 53 * 0.5 + 60 + 5, rel=0.002)


def steady_rate(line, fluid):
    run, times, made = (
        kernels.PlantSimulation(line._plant, fluid=fluid),
        np.arange(10, 100) * 200,
        [],
    )
    for time in times:
        run.advance_to([time])
        made.append(run.tallies()[0]["services"][0])
    return np.polyfit(times, made, 1)[0]


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_on_the_bias_holds_where_conveyors_are_too_short_for_their_levels(seed):
    rng = np.random.default_rng(seed)
    pack, transit = [1, 6, 80][seed % 3], rng.uniform(20, 60)
    places = int(8 * transit * rng.uniform(1, 1.4)) + 2 * pack
    link = {"buffer": places, "transit": transit, "catch_up_level": places // 5}
    link |= {"start_level": pack + places // 4, "resume_level": int(places * rng.uniform(0.6, 0.9))}
    tick = {"scv": 0, "mtbf": 1000, "mttr": 1e-3, "restart": rng.uniform(3, 15)}
    stations = [
        tq.Station("A", 1 / 8 / rng.uniform(1, 1.3), **tick),
        tq.Station("B", pack / 8 / rng.uniform(1, 1.3), pack=pack, catch_up=1.1, **tick),
    ]
    line = tq.Line(stations, links=[tq.Link("A", "B", **link)])
    lead = steady_rate(line, fluid=True) / steady_rate(line, fluid=False) - 1
    assert abs(lead) <= kernels.flow_bias(line._plant) + 2e-4


def job_by_job(line):
    """A crew that is never short changes nothing, but takes the line away from the flow."""
    return line.change({"crews": {"Spare": 1}, f"{line.names[0]}.operator": "Spare"})


def test_conveyors_run_on_while_a_flow_is_closed():
    # The 300 jobs that are on their way at the break have arrived when it ends, and B takes 25 a
    # second of them.
    link = {"buffer": 2000, "transit": 30, "catch_up_level": 1}
    line = steady_pair(0.1, 0.08, link, b={"catch_up": 2}, calendar=tq.Calendar(700, [(0, 600)]))
    for each in (line, job_by_job(line)):
        made = tq.forecast(each, horizon=7010, runs=4).mean()
        assert made == pytest.approx(10 * 6000 - 300 + 250, abs=3)


def test_a_line_of_bottles_cases_and_pallets_is_forecast_as_its_single_jobs_are():
    line = pet_line()
    assert kernels.runs_as_fluid(line._plant)
    shift = {"horizon": 8 * 3600, "start": "2027-01-04 06:00", "runs": 4}
    flow, jobs = (tq.forecast(each, **shift).mean() for each in (line, job_by_job(line)))
    assert flow == pytest.approx(jobs, abs=1.5)
