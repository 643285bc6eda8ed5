import math
import random

import numpy as np
import pytest

import tandemq as tq
from helpers import assert_interruptible
from oracles.kanban import kanban, kanban_net

pytestmark = pytest.mark.kernel
SHARES = ("busy", "blocked", "starved", "down", "waiting")


def station(name, mean=1.0, **fields):
    return tq.Station(name, mean, **{"scv": 1} | fields)


def assembly(buffer=0, **frame):
    stations = [station("Frame", **frame), station("Motor"), station("Join", join="all")]
    links = [tq.Link(name, "Join", buffer=buffer) for name in ("Frame", "Motor")]
    return tq.Line(stations, links=links)


@pytest.mark.parametrize(
    ("cards", "markings", "published", "within"),
    [(1, 160, 0.0925846, 5e-8), (2, 4600, 0.1739051, 4e-5)],
)
def test_the_kanban_system(cards, markings, published, within):
    """For two cards the net itself gives 0.1738717, which is 0.02% below the quoted value."""
    result = tq.solve_exact(kanban(cards))
    assert kanban_net(cards) == (markings, pytest.approx(result.throughput, rel=1e-8))
    assert result.throughput == pytest.approx(published, abs=within)
    assert (result.method, result.throughput_error) == ("exact", 0)
    simulated = tq.simulate(kanban(cards), tolerance=0.003)
    assert result.sojourn_error == 0
    assert result.sojourn == pytest.approx(simulated.sojourn, abs=2 * simulated.sojourn_error)


def test_an_assembly_waits_for_the_slowest_of_three():
    result = tq.evaluate(assembly())
    assert result.method == "exact"
    assert result.throughput == pytest.approx(6 / 11)
    assert result.sojourn == pytest.approx(11 / 6 + 1)


def test_machines_that_share_a_repairer():
    jam = tq.Stop("Jam", every=40, lasts=20, crew="Fitter")
    result = tq.solve_exact(
        tq.Line([station("Lathes", servers=4, stops=[jam])], crews={"Fitter": 1})
    )
    busy = 1 - 1 / 10.5  # the machine-repair model: 1 + 2 + 3 + 3 + 1.5
    assert result.throughput == pytest.approx(2 * busy)
    assert result.crews["Fitter"].load == pytest.approx(busy)
    assert result.crews["Fitter"].wait == pytest.approx((4 - 3 * busy) / (busy / 20))
    assert (result.stops[0].down, result.down[0]) == pytest.approx((busy / 4, busy / 4))


def test_rework_stops_and_an_operator_each_cost_their_time():
    again = tq.Line(
        [station("Test", join="any")], links=[tq.Link("Test", "Test", share=0.2, buffer=math.inf)]
    )
    result = tq.solve_exact(again)
    assert (result.throughput, result.sojourn) == pytest.approx((0.8, 1.25))
    stops = [tq.Stop("Jam", every=20, lasts=1), tq.Stop("Tool", every=5, lasts=2, basis="cycles")]
    result = tq.solve_exact(tq.Line([station("Press", stops=stops)]))
    assert result.throughput == pytest.approx(1 / 1.45)
    assert [stop.down for stop in result.stops] == pytest.approx([0.05 / 1.45, 0.4 / 1.45])
    pair = [station("Drill", operator="A"), station("Tap", 2, operator="A", buffer=2)]
    assert tq.solve_exact(tq.Line(pair, crews={"A": 1})).throughput == pytest.approx(1 / 3)


def test_carriers_make_a_closed_network():
    names = ["A", "B", "C"]
    links = [tq.Link("A", "B", buffer=math.inf), tq.Link("B", "C", buffer=math.inf)]
    line = tq.Line(map(station, names), links=[*links, tq.Link("C", "A", carriers=4)])
    assert tq.solve_exact(line).throughput == pytest.approx(4 / 6)


@pytest.mark.parametrize("seed", range(20))
def test_a_series_equals_its_own_chain(seed):
    """A crew that nobody has to wait for sends a series to the chain of plants."""
    rng = random.Random(seed)
    fields = [
        {
            "mean": rng.uniform(0.5, 2),
            "scv": rng.choice([1, 0.6, 3]),
            "buffer": rng.randint(0, 2) if i else None,
            "servers": rng.choice([1, 2]),
            "scrap": rng.choice([0, 0.2]),
            **rng.choice([{}, {"mtbf": 9, "mttr": 2}]),
        }
        for i in range(rng.randint(1, 3))
    ]
    options = rng.choice([{}, {"wip_limit": 3}, {"arrivals": tq.Exponential(1), "entry_buffer": 1}])
    series = tq.Line([station(f"S{i}", **own) for i, own in enumerate(fields)], **options)
    manned = [station(f"S{i}", operator="All", **own) for i, own in enumerate(fields)]
    expected = tq.solve_exact(series)
    result = tq.solve_exact(tq.Line(manned, crews={"All": 6}, **options))
    figures = "throughput sojourn wip scrap_rate loss_probability entry_level buffer_level"
    for name in (*figures.split(), *SHARES):
        assert getattr(result, name) == pytest.approx(getattr(expected, name), abs=1e-8), name


def random_plant(rng):
    """Up to three stages in a row, each a station or a small network around one."""
    stations, links = {}, []

    def add(**fields):
        name = f"S{len(stations)}"
        if rng.random() < 0.25:
            basis = rng.choice(["operating", "operating", "clock", "cycles"])
            crew = rng.choice([None, "Fitter"])
            fields["stops"] = [tq.Stop("Jam", every=3, lasts=1.5, basis=basis, crew=crew)]
            if rng.random() < 0.3:
                fields["stops"].append(tq.Stop("Drive", every=8, lasts=2, crew="Cell"))
        elif rng.random() < 0.2:
            fields["servers"] = 2
        if rng.random() < 0.2:
            fields["operator"] = "Cell"
        if rng.random() < 0.15:
            fields["scrap"] = 0.2
        stations[name] = {"mean": rng.uniform(0.5, 1.5), **fields}
        return name

    def link(source, target, least=0, **fields):
        links.append(tq.Link(source, target, buffer=least + rng.randint(0, 1), **fields))

    first = last = add()
    for _ in range(rng.randint(1, 2)):
        kind = rng.choice(["feeder", "fork", "routes", "free", "rework", "batch", "pack", "yields"])
        before, last = last, add()
        if kind == "feeder":
            stations[last]["join"] = "all"
            link(before, last)
            link(add(), last, 1, quantity=rng.randint(1, 2))
        elif kind in ("fork", "routes", "free"):
            stations[before]["split"] = {"fork": "all", "free": "free"}.get(kind)
            stations[last]["join"] = "all" if kind == "fork" else "any"
            for share in (0.3, 0.7):
                link(before, middle := add(), share=share if kind == "routes" else None)
                link(middle, last)
        elif kind == "rework":
            stations[last]["join"] = "any"
            link(before, last)
            links.append(tq.Link(last, last, buffer=rng.choice([2, 6]), share=0.2))
            link(before := last, last := add(), share=0.8)
        else:
            stations[last][kind] = 2
            link(before, last, 1)
    options = rng.choice(
        [{}, {}, {"wip_limit": 3}, {"arrivals": tq.Exponential(1.5), "entry_buffer": 1}]
    )
    if rng.random() < 0.5:
        links.append(tq.Link(last, first, carriers=rng.randint(2, 3)))
    built = [station(name, **fields) for name, fields in stations.items()]
    return tq.Line(built, links=links, crews={"Fitter": 1, "Cell": 1}, **options)


def solvable_plant(seed):
    rng = random.Random(seed)
    while True:
        try:
            line = random_plant(rng)
            result = tq.solve_exact(line, max_states=10_000)
        except tq.InputError:
            continue
        if result.sojourn_error == 0:
            return line, result


def assert_agrees(exact, simulated):
    for name in ("throughput", "sojourn"):
        error = getattr(simulated, f"{name}_error")
        assert getattr(exact, name) == pytest.approx(getattr(simulated, name), abs=2.5 * error), (
            name
        )
    figures = "wip scrap_rate loss_probability entry_level buffer_level link_flow"
    for name in (*figures.split(), *SHARES):
        expected = pytest.approx(getattr(simulated, name), rel=0.02, abs=0.008)
        assert getattr(exact, name) == expected, name
    for kind, names in (("stops", ("down", "waiting")), ("crews", ("load", "wait"))):
        for ours, theirs in zip(getattr(exact, kind), getattr(simulated, kind), strict=True):
            for name in names:
                expected = pytest.approx(getattr(theirs, name), rel=0.05, abs=0.008)
                assert getattr(ours, name) == expected, (ours, name)


@pytest.mark.parametrize("seed", range(30))
def test_all_figures_agree_with_simulation(seed):
    line, exact = solvable_plant(seed)
    assert np.sum([getattr(exact, name) for name in SHARES], axis=0) == pytest.approx(1)
    assert_agrees(exact, tq.simulate(line, jobs=100_000))


def test_a_sojourn_time_that_takes_too_many_states_is_simulated_and_says_so():
    line = assembly(3, servers=2)
    exact = tq.solve_exact(line)
    result = tq.solve_exact(line, max_states=exact.states)
    assert result.throughput == exact.throughput
    assert "lead time was simulated" in result.warnings[0]
    assert 0 < abs(result.sojourn - exact.sojourn) < 2 * result.sojourn_error


def test_a_lock_up_names_its_ring():
    stations = [station("Make"), station("Test", join="any"), station("Mend"), station("Pack")]
    links = [
        tq.Link("Make", "Test", buffer=1),
        tq.Link("Test", "Pack", buffer=1, share=0.9),
        tq.Link("Test", "Mend", buffer=1, share=0.1),
        tq.Link("Mend", "Test", buffer=1),
    ]
    ring = "'Test' is blocked by 'Mend', which is blocked by 'Test'; give the link from 'Mend'"
    with pytest.raises(tq.DeadlockError, match=ring):
        tq.solve_exact(tq.Line(stations, links=links))
    with pytest.raises(tq.DeadlockError, match="Mend"):
        tq.evaluate(tq.Line(stations, links=links))
    # The rest of the plant runs on, so no state is final.
    stations.append(station("Apart", operator="Cell"))
    with pytest.raises(tq.DeadlockError, match=ring):
        tq.solve_exact(tq.Line(stations, links=links, crews={"Cell": 1}))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (assembly(10**5), "roughly .* states, and max_states is 2,000,000"),
        (assembly(math.inf), "unlimited buffer from 'Frame' to 'Join'"),
        (assembly(scv=0), "constant cycle time at station 'Frame'"),
        (assembly(scv=1e-9), "states"),
        (assembly(stops=[tq.Stop("Jam", every=9, lasts=tq.Constant(1))]), "stop 'Jam' at station"),
        (assembly().replace(calendar=tq.Calendar(period=9, open=[(0, 5)])), "calendar"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(tq.UnsupportedError, match=message):
        tq.solve_exact(line)


def test_the_limit_on_states_is_exact():
    states = tq.solve_exact(assembly(5)).states
    assert tq.solve_exact(assembly(5), max_states=states).states == states
    with pytest.raises(tq.UnsupportedError, match=f"more than {states - 1} states"):
        tq.solve_exact(assembly(5), max_states=states - 1)


def test_evaluate_simulates_a_plant_whose_chain_is_large():
    result = tq.evaluate(kanban(5), tolerance=0.02)
    assert result.method == "simulation"
    assert "The exact chain would have roughly" in result.reason


def test_interrupt():
    assert_interruptible(lambda: tq.solve_exact(assembly(1000)))
