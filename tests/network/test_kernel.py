import math

import numpy as np
import pytest

import tandemq as tq
from common import plant_of, reference
from helpers import assert_interruptible
from network.runs import assert_mean, share, stacked, tallies
from oracles.kanban import kanban
from random_plants import FEATURES, random_plant
from tandemq._native import kernels

pytestmark = pytest.mark.kernel

DAY = 86400


def fixed(name, mean, **fields):
    return tq.Station(name, mean, scv=0, **fields)


def random_runs(count, features=FEATURES, horizon=200):
    """The random plants that do not lock up, each with its tallies and its trace."""
    for seed in range(count):
        line = random_plant(seed, features)
        try:
            counted = tallies(line, horizon, seed=seed)
        except tq.DeadlockError:
            continue
        yield line, counted, kernels.trace(line._plant, horizon, seed=seed)


def check_reference(case, days, within):
    counted = tallies(plant_of(case), days * DAY, warmup=5 * DAY, replications=16)
    rate, levels = counted.good_jobs / (days * DAY), counted.content / (days * DAY)
    assert_mean(rate, case["throughput"], case["throughput_se"], within=within)
    truth, noise = np.array(case["buffer_level"]), 3 * levels.std(axis=0) / len(levels) ** 0.5
    allowed = np.maximum.reduce([2 * within * truth, noise, np.full_like(truth, within)])
    assert np.all(np.abs(levels.mean(axis=0) - truth) <= allowed)


@pytest.mark.parametrize("case", reference("plants")[:8], ids=lambda case: case["family"])
def test_a_reference_plant_of_each_family(case):
    check_reference(case, 20, within=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference("plants"), ids=lambda case: case["family"])
def test_all_reference_plants(case):
    check_reference(case, 200, within=0.015)


@pytest.mark.parametrize(("cards", "published"), [(1, 0.0925846), (2, 0.1739051)])
def test_the_kanban_system_of_ciardo_and_tilgner(cards, published):
    counted = tallies(kanban(cards), 1e5, warmup=200, replications=16)
    assert_mean(counted.good_jobs / 1e5, published, within=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"wip_limit": 4},
        {"blocking": "before"},
        {"arrivals": tq.Exponential(1), "entry_buffer": 1},
    ],
    ids=str,
)
def test_a_series_agrees_with_its_exact_chain(options):
    line = tq.Line(
        [
            tq.Station("a", 1, scv=1, mtbf=20, mttr=2),
            tq.Station("b", 2, scv=1, servers=2, scrap=0.1, buffer=1),
            tq.Station("c", 1, scv=1, buffer=2),
        ],
        **options,
    )
    exact = tq.solve_exact(line)
    counted = tallies(line, 6e4, warmup=100, replications=16)
    assert_mean(counted.good_jobs / 6e4, exact.throughput, within=0.01)
    assert_mean(counted.wip / 6e4, exact.wip)
    assert_mean(counted.content / 6e4, exact.buffer_level, within=0.05)
    for state in ("busy", "blocked", "starved", "down"):
        assert share(counted, state).mean(axis=0) == pytest.approx(getattr(exact, state), abs=0.004)


def test_transit_and_clock_failures_agree_with_the_series_kernel():
    line = tq.Line(
        [
            tq.Station("a", 1, scv=0.5),
            tq.Station("b", 1, scv=2, buffer=2, transit=1.5, mtbf=15, mttr=3, failures="clock"),
            tq.Station("c", 1.8, scv=0.2, servers=2, buffer=0, transit=0.3),
        ]
    )
    series = tq.simulate(line, tolerance=0.002)
    counted = tallies(line, 3e4, warmup=100, replications=16)
    assert_mean(
        counted.good_jobs / 3e4, series.throughput, series.throughput_error / 2, within=0.01
    )
    assert counted.content.mean(axis=0) / 3e4 == pytest.approx(series.buffer_level, rel=0.01)
    assert share(counted, "down").mean(axis=0) == pytest.approx(series.down, abs=0.003)


def test_two_machines_share_one_repairer():
    stop = tq.Stop("Fault", every=4, lasts=2, crew="Fitter")
    line = tq.Line([fixed("Press", 1, servers=2, stops=[stop])], crews={"Fitter": 1})
    none, one, both = np.array([1, 1, 0.5]) / 2.5  # the chain of the machines that are down
    counted = tallies(line, 2e4, replications=16)
    assert_mean(counted.good_jobs / 2e4, 2 * none + one)
    assert_mean(counted.crew_held / 2e4, one + both)
    assert_mean(counted.stop_waiting / 2e4, both, within=0.04)
    assert counted.crew_wait == pytest.approx(counted.stop_waiting)


def test_an_operator_attends_only_the_first_part():
    press = fixed("Press", 3, servers=4, operator="Cell", attended=1)
    counted = tallies(tq.Line([press], crews={"Cell": 1}), 1000, warmup=100)
    assert counted.good_jobs == 1000
    assert share(counted, "waiting") == 0.25


def test_of_calls_at_one_instant_the_later_station_goes_first():
    line = tq.Line(
        [fixed("a", 1, operator="Cell"), fixed("b", 2, operator="Cell", buffer=1)],
        crews={"Cell": 1},
    )
    services = kernels.trace(line._plant, 4)["services"]
    assert services["end"][services["station"] == 1][0] == 3
    assert services["end"][services["station"] == 0][:2].tolist() == [1, 4]


@pytest.mark.parametrize("hour", [1, 60, 3600, 1 / 24])
def test_the_last_job_of_a_shift_ends_with_it_in_every_unit(hour):
    shift = tq.Calendar(24 * hour, [(6 * hour, 14 * hour)])
    line = tq.Line([fixed("Press", hour / 60)], calendar=shift)
    counted = tallies(line, 14 * hour, warmup=2000 * 24 * hour)
    assert counted.good_jobs == 480
    assert counted.sojourn == pytest.approx(8 * hour, rel=1e-12)
    assert share(counted, "closed") == pytest.approx(6 / 14, rel=1e-12)


def test_shares_of_time_are_those_of_the_trace():
    for line, counted, trace in random_runs(150):
        intervals, times = trace["intervals"], np.zeros_like(counted.time[0])
        lengths = intervals["end"] - intervals["start"]
        np.add.at(times, (intervals["station"], intervals["state"]), lengths)
        assert counted.time[0] == pytest.approx(times, abs=1e-9)
        assert times.sum(axis=1) == pytest.approx([200 * station.servers for station in line])


def test_jobs_and_carriers_are_conserved():
    for line, counted, trace in random_runs(150, FEATURES - {"transit"}):
        services, exits = trace["services"], trace["exits"]
        started = np.bincount(services["station"], minlength=len(line))
        for i, station in enumerate(line):
            ways_out, ways_in = (
                [k for k, x in enumerate(line.links) if getattr(x, end) == station.name]
                for end in ("source", "target")
            )
            made = counted.services[0, i] * station.batch * station.yields
            sent = [counted.link_jobs[0, k] for k in ways_out if not line.links[k].carriers]
            gone = (exits["station"] == i).sum() + (
                max(sent) if station.split == "all" else sum(sent)
            )
            undecided = station.servers * station.batch * station.yields * (station.split == "free")
            assert made - undecided <= gone <= made
            for k in ways_in:
                if carriers := line.links[k].carriers:
                    taken = started[i] * station.batch * station.yields
                    assert 0 <= taken - counted.link_jobs[0, k] <= carriers


def test_littles_law_holds_job_by_job():
    whole_jobs = FEATURES - {"assembly", "fork", "pack", "yields", "quantity", "arrivals"}
    for line, counted, trace in random_runs(100, whole_jobs - {"rework"}):
        services, exits = trace["services"], trace["exits"]
        starts = services["start"][services["station"] == 0]
        inside = line[0].batch * (200 - starts).sum() - (200 - exits["time"]).sum()
        assert counted.wip[0] == pytest.approx(inside)
        assert counted.sojourn[0] == pytest.approx(
            (exits["time"] - exits["started"]) @ exits["good"]
        )
        if line.wip_limit:
            assert line[0].batch * len(starts) - len(exits["time"]) <= line.wip_limit


def test_the_excesses_have_a_mean_of_zero():
    stop = tq.Stop("Jam", every=tq.Weibull(9, 0.3), lasts=tq.Lognormal(1, 2))
    line = tq.Line(
        [
            tq.Station("a", {"A": 1, "B": 2}, scv=2, scrap=0.1, stops=[stop]),
            tq.Station("b", 1, scv=0.5, changeover=tq.Exponential(1)),
            fixed("c", 1),
        ],
        links=[tq.Link("a", "b", share=0.3, buffer=1), tq.Link("a", "c", share=0.7, buffer=1)],
        mix={"A": 0.8, "B": 0.2},
        arrivals=tq.Exponential(2),
        entry_buffer=3,
    )
    counted = vars(tallies(line, 500, warmup=50, replications=400))
    for name in (name for name in counted if name.endswith("excess")):
        excess = counted[name].reshape(400, -1)[:, 0]
        assert abs(excess.mean()) < 4 * excess.std() / 20, name


def test_a_run_depends_neither_on_its_cuts_nor_on_threads():
    for line, *_ in random_runs(20, FEATURES - {"unlimited", "fork", "rework", "before"}):
        run = kernels.PlantSimulation(line._plant, replications=3)
        try:
            for time in (0.5, 77, 1e3, 3e4):
                run.advance_to([time] * 3, threads=2)
        except tq.DeadlockError:
            continue
        for name, values in vars(tallies(line, 3e4, replications=3)).items():
            assert getattr(stacked(run), name) == pytest.approx(values, rel=1e-9, abs=1e-6), name


def test_a_station_keeps_its_draws_when_the_plant_changes():
    alone = tq.Line([tq.Station("Weld", 1, scv=2)])
    second = tq.Line([fixed("Cut", 1), tq.Station("Weld", 1, scv=2, buffer=1)])
    times = kernels.draws(alone._plant, "service", 600)
    services = kernels.trace(second._plant, 2000)["services"]
    assert (services["end"] - services["start"])[services["station"] == 1][:600] == pytest.approx(
        times
    )


def test_antithetic_replications_mirror_each_other():
    line = tq.Line([tq.Station("a", tq.Uniform(0, 2))])
    jobs = tallies(line, 1000, replications=40, antithetic=True).good_jobs
    assert np.corrcoef(jobs[::2], jobs[1::2])[0, 1] < -0.95


def test_an_endless_link_keeps_the_campaigns_that_reach_it():
    line = tq.Line(
        [fixed("Pack", 1, pack=2), fixed("Ship", 2, changeover=10, buffer=math.inf)],
        sequence=[("A", 20), ("B", 40)],
    )
    counted = tallies(line, 80_000, warmup=1000, endless_arcs=[0])
    assert counted.product_jobs[0] == pytest.approx([10_000, 20_000], rel=0.002)
    assert counted.link_jobs[0, 0] == 80_000
    assert counted.wip[0] == 2 * 80_000


def test_level_and_sojourn_histograms_have_the_counted_means():
    line = plant_of(reference("plants")[2])
    run = kernels.PlantSimulation(
        line._plant, replications=2, sojourn_histogram=True, level_histograms=True
    )
    run.advance_to([DAY] * 2)
    run.reset_tallies()
    run.advance_to([30 * DAY] * 2)
    counted = stacked(run)
    for k in range(len(line.links)):
        times = run.level_histogram(k)
        assert times.sum() == pytest.approx(58 * DAY)
        assert times @ np.arange(len(times)) == pytest.approx(counted.content[:, k].sum())
    low, high, count = run.sojourn_histogram()
    assert low @ count <= counted.sojourn.sum() <= high @ count


def test_a_long_run_can_be_interrupted():
    for case in reference("plants")[:3]:
        run = kernels.PlantSimulation(plant_of(case)._plant, replications=16)
        assert_interruptible(lambda run=run: run.advance_to([1e15] * 16))
