"""Routes and steps as values, as files and behind paths."""

import math
import pickle
import re

import numpy as np
import pytest

import tandemq as tq
from helpers import ROOT
from random_shops import random_shop
from tandemq import Exponential, Line, Route, Station, Step
from tandemq._native import kernels

SHOP = Line(
    [
        Station("A", operator="K"),
        Station("B", operator="K"),
        Station("Oven", batch=2),
        Station("Spare"),
    ],
    routes=[
        Route(
            "X",
            [
                Step("A", 1, scv=0.5, setup=2, name="Turn"),
                Step("B", 0.5, scv=0.5, setup=1),
                Step("Oven", 5, scv=0, per="lot"),
            ],
            lot=4,
            arrivals=Exponential(20),
            lead_time=30,
        ),
        Route("Y", [Step("A", 3, scv=1, setup=1)], arrivals=Exponential(15), lead_time=9),
    ],
    crews={"K": 2, "Setters": 1},
    rule="priority",
)
CHANGES = {
    "line.routes": {"routes": SHOP.routes[:1]},
    "line.rule": {"rule": "spt"},
    "station.min_batch": {"Oven.min_batch": 1},
    "station.setter": {"A.setter": "Setters", "B.setter": "Setters"},
    "station.rule": {"A.rule": "edd"},
    "station.buffer": {"B.buffer": 0, "X.1.mean": 2},
    "route.steps": {"X.steps": SHOP.routes[0].steps[:2]},
    "route.lot": {"X.lot": 5},
    "route.arrivals": {"X.arrivals": 25},
    "route.priority": {"Y.priority": 1},
    "route.lead_time": {"Y.lead_time": 5},
    "step.station": {"Y.0.station": ["A", "Spare"]},
    "step.service": {"X.Turn.service": 1.2},
    "step.scv": {"X.Turn.scv": 2},
    "step.per": {"X.1.per": "lot"},
    "step.setup": {"X.1.setup": 0},
    "step.teardown": {"X.0.teardown": 1},
    "step.move": {"X.0.move": 1},
    "step.attended": {"X.0.attended": 0},
    "step.family": {"X.0.family": "F"},
    "step.share": {"X.1.share": 0.5},
    "step.scrap": {"X.1.scrap": 0.1},
    "step.operators": {"X.0.operators": 2},
    "step.transfer": {"X.0.transfer": 1},
}


def figures(result):
    return [*result.route_sojourn, *result.on_time, *(crew.load for crew in result.crews)]


def test_every_field_of_a_shop_has_a_case():
    fields = {
        f"{record}.{name}"
        for record, table in kernels.FIELDS.items()
        for name, facts in table.items()
        if record in ("route", "step") or (facts["version"] == 3 and record != "link")
    }
    fields -= {"station.restart", "station.catch_up"}  # which need links
    assert fields | {"station.buffer"} == {*CHANGES, "route.name", "step.name"}


@pytest.mark.parametrize("field", CHANGES)
def test_the_simulator_heeds_each_field(field):
    changed = SHOP.change(CHANGES[field])
    base = SHOP.change({"X.1.mean": 2}) if field == "station.buffer" else SHOP
    assert figures(tq.simulate(changed, jobs=3200)) != figures(tq.simulate(base, jobs=3200))


CALLS = {
    "solve_exact": tq.solve_exact,
    "solve_windows": tq.solve_windows,
    "allocate_buffers": lambda line: tq.allocate_buffers(line, total=5),
    "campaigns": tq.campaigns,
    "validate": lambda line: tq.validate(line, []),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_that_takes_no_shop_says_so(name):
    with pytest.raises(tq.UnsupportedError, match="routes"):
        CALLS[name](SHOP)


@pytest.mark.parametrize("seed", range(30))
def test_a_shop_is_stored_whole(tmp_path, seed):
    line = random_shop(seed)
    tq.save(line, path := tmp_path / "shop.json")
    assert tq.load(path) == line == pickle.loads(pickle.dumps(line))
    assert hash(tq.load(path)) == hash(line)
    assert line.routes[0].name in str(line)


def test_files_of_version_3_open_whole(tmp_path):
    """These files never change."""
    folder = ROOT / "tests/files/version3"
    assert tq.load(folder / "shop.json") == SHOP
    result = tq.load(folder / "result.json")
    assert result.routes["X"].sojourn == result.route_sojourn[0] > 14
    tq.save(result, tmp_path / "again.json")
    assert tq.load(tmp_path / "again.json") == result


def test_paths_keep_the_shape_and_the_ratio_of_times():
    step = Step({"A": tq.Gamma(2, 0.5), "B": tq.Gamma(3, 2)})
    line = SHOP.change({"Y.steps": [step]}).change(scale={"Y.0.mean": 0.5, "X.Turn.setup": 2})
    assert line.routes["Y"].steps[0].times == (tq.Gamma(1, 0.5), tq.Gamma(1.5, 2))
    assert line.routes["X"].steps[0].setup.mean == 4
    assert SHOP.change({"buffer": 3}).buffer == (3,) * 4
    assert SHOP.buffer == (math.inf,) * 4
    routes = [route.replace(arrivals=None) for route in SHOP.routes]
    closed = SHOP.replace(routes=routes, mix={"X": 1}, wip_limit=4)
    assert closed.change({"Y.share": 0.25}).mix == {"X": 0.75, "Y": 0.25}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X.1.station": "b"}, "route 'X', step 1: station is 'b'; .*'B'"),
        ({"X.lot": 0}, "route 'X': lot is 0"),
        ({"Y.0.service": None}, "service is missing"),
        ({"rule": "lifo"}, "rule is 'lifo'; give one of 'fifo'"),
        ({"X.2.attended": 1}, "step 2: attended is given, but station 'Oven' has no operator"),
        ({"X.0.operators": 3}, "step 'Turn': operators is 3"),
        ({"X.0.transfer": 2, "X.0.scrap": 0.1}, "transfer is given, but scrap"),
        ({"Oven.min_batch": 3}, "station 'Oven': min_batch is 3"),
        ({"A.attended": 0.1}, "attended"),
        ({"A.scv": 2}, "the times are the steps'"),
        ({"wip_limit": 4}, "has arrivals, and wip_limit"),
        ({"X.2.family": "F", "Y.0.station": "Oven", "Y.0.family": "F"}, "give a batch one time"),
    ],
)
def test_what_has_no_meaning_is_named(changes, message):
    with pytest.raises(tq.InputError, match=message):
        SHOP.change(changes)


def test_a_line_without_routes_refuses_the_fields_of_a_shop():
    for fields in ({"rule": "spt"}, {"min_batch": 1}):
        with pytest.raises(tq.InputError, match="needs routes"):
            Line([Station("A", 1, scv=1, **fields)])
    with pytest.raises(tq.InputError, match="'A': service is missing"):
        Line([Station("A")])


def test_one_seed_gives_one_result_on_any_threads():
    assert tq.simulate(SHOP, jobs=100_000, threads=2) == tq.simulate(SHOP, jobs=100_000)


def check_any_shop(seed):
    line = random_shop(seed, load=0.3 + seed % 7 / 10)
    try:
        result = tq.simulate(line, jobs=640, warmup=10, seed=seed)
    except (tq.DeadlockError, tq.InputError) as error:
        assert re.search("locks up|overloaded", str(error)), seed
        return
    parts = np.array([[r.queue, r.setup, r.run, r.move, r.tardiness] for r in result.routes])
    every = [result.sojourn_error, result.wip, *result.queue, *figures(result), *parts.flat]
    assert np.isfinite(every).all() and min(every) >= 0, seed
    assert parts[:, :4].sum(axis=1) == pytest.approx(result.route_sojourn), seed
    assert "nan" not in str(result), seed


def test_random_shops_give_finite_figures():
    for seed in range(150):
        check_any_shop(seed)


def test_a_batch_that_its_own_buffer_keeps_from_filling_is_a_lock_up():
    def shop(places):
        steps = [Step("A", 1, scv=1), Step("Oven", 1, scv=0, per="lot")]
        stations = [Station("A"), Station("Oven", batch=3, buffer=places)]
        return Line(stations, routes=[Route("X", steps, arrivals=tq.Exponential(3))])

    with pytest.raises(tq.DeadlockError, match="'A' waits for room at 'Oven', whose batch cannot"):
        tq.evaluate(shop(1))
    assert tq.evaluate(shop(2), tolerance=0.05).throughput == pytest.approx(1 / 3)


@pytest.mark.slow
def test_many_random_shops_give_finite_figures():
    for seed in range(150, 20_000):
        check_any_shop(seed)
