"""Each field of the core's table, off its default: every engine models it or refuses it by name."""

import math
import re
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pytest

import tandemq as tq
from plants import plant
from tandemq._native import kernels


def in_a_batch(line):
    """The decomposition of many lines takes a path of its own."""
    batch = tq.evaluate_many([line], method="decomposition")
    if batch.status[0] == "unsupported":
        raise tq.UnsupportedError(batch.message[0])
    return Row(batch.throughput[0], batch.down[0])


class Row(NamedTuple):
    throughput: float
    down: list


ENGINES = {
    "evaluate": tq.evaluate,
    "deterministic": lambda line: tq.evaluate(line, deterministic=True),
    "simulate": tq.simulate,
    "solve_exact": tq.solve_exact,
    "solve_windows": tq.solve_windows,
    "decompose": tq.decompose,
    "evaluate_many": in_a_batch,
}
TAKE_EVERY_PLANT = ("evaluate", "simulate")

QUICK = {"service": 0.005}
ONE = tq.Line.from_arrays([1, 0.005], 1, 2, names=["A", "B"])  # delivers what A does: 1
TWO = tq.Line.from_arrays(1, 1, 0, names=["A", "B"])  # 2/3
OPEN = ONE.replace(arrivals=tq.Exponential(2))
LINKED = plant("AB", {"B": QUICK})
MIXED = ONE.replace(mix={"x": 0.5, "y": 0.5})
BY_PRODUCT = MIXED.change({"A.y.mean": 3})
IN_TURN = BY_PRODUCT.replace(mix=None, sequence=[("x", 1), ("y", 1)])
STOPPING = ONE.change({"A.stops": [tq.Stop("Jam", every=2, lasts=2)]})
APART = plant({}, {"A": {}, "B": {}}, crews={"K": 1})
MANNED = APART.change({"A.operator": "K", "B.operator": "K"})
FAILING = APART.change({f"{name}.stops": [tq.Stop("Jam", every=1, lasts=1)] for name in "AB"})
MERGE = plant("AC BC", {"C": QUICK | {"join": "any"}})
FORK = plant("AB AC", {"A": {"split": "free"}, "B": QUICK, "C": QUICK})
SHARED = plant(
    {"AB": {"share": 0.5}, "AC": {"share": 0.5}}, {"B": QUICK | {"scrap": 0.5}, "C": QUICK}
)
ROW = plant("AB BC", {"A": {"service": 0.5, "split": "all"}, "C": QUICK})
LOOP = plant({"AB": {}, "BA": {"carriers": 2}})
HALF_DAYS = ONE.replace(calendar=tq.Calendar(24, [(0, 12)]))

BELT = plant({"AB": {"buffer": None, "conveyor": tq.Conveyor(1, 0.1, 1)}}, {"A": QUICK, "B": QUICK})
STEADY = plant({"AB": {"buffer": 4}}, {"A": {"service": 0.5, "scv": 0}, "B": {"scv": 0}})
HALTING = STEADY.change({"A.restart": 1, "A->B.resume_level": 0})
HURRIED = STEADY.change({"B.catch_up": 1.25, "A->B.catch_up_level": 2})
SLOW_FIRST = STEADY.change({"A.mean": 1, "B.mean": 0.5, "B.restart": 4, "A->B.buffer": 1})


class Case(NamedTuple):
    base: tq.Line
    changes: dict
    expected: float  # from theory
    word: str = ""  # that a refusal has, if not the field's name
    read: object = attrgetter("throughput")


def first_down(result):
    return result.down[0]


IDLE = tq.Line.from_arrays([0.1, 1], 1, 0, mtbf=[2, 0], mttr=[2, 0], names=["A", "B"])
CASES = {
    "line.arrivals": Case(ONE, {"arrivals": tq.Exponential(2)}, 1 / 2, "arrivals|entry_buffer"),
    "line.entry_buffer": Case(OPEN, {"entry_buffer": 0}, 1 / 3, "arrivals"),  # M/M/1/1
    "line.blocking": Case(TWO, {"blocking": "before"}, 1 / 2),
    "line.wip_limit": Case(TWO, {"wip_limit": 1}, 1 / 2),
    "line.links": Case(LINKED, {"links": []}, 201),
    "line.crews": Case(MANNED, {"crews": {"K": 2}}, 2),
    "line.sequence": Case(IN_TURN, {"sequence": [("x", 3), ("y", 1)]}, 4 / 6),
    "line.mix": Case(BY_PRODUCT, {"mix": {"x": 0.75, "y": 0.25}}, 4 / 6),
    "line.calendar": Case(ONE, {"calendar": HALF_DAYS.calendar}, 1 / 2),
    "station.service": Case(MIXED, {"A.service": {"x": 1, "y": 3}}, 1 / 2),
    "station.mean": Case(ONE, {"A.mean": 2}, 1 / 2),
    "station.scv": Case(TWO, {"A.scv": 0.5, "B.scv": 0.5}, 8 / 11),  # 1 / E max of two Erlang-2
    "station.buffer": Case(TWO, {"B.buffer": 2}, 4 / 5),
    "station.servers": Case(ONE, {"A.servers": 2}, 2),
    "station.scrap": Case(ONE, {"A.scrap": 0.5}, 1 / 2),
    "station.transit": Case(ONE, {"B.buffer": 0, "B.transit": 1}, 1 / (1 + 1 / math.e)),
    "station.mtbf": Case(ONE, {"A.mtbf": 2, "A.mttr": 2}, 1 / 2),
    "station.mttr": Case(ONE.change({"A.mtbf": 2, "A.mttr": 2}), {"A.mttr": 1}, 2 / 3, "mtbf"),
    "station.failures": Case(IDLE, {"A.failures": "clock"}, 1 / 2, read=first_down),
    "station.stops": Case(ONE, {"A.stops": [tq.Stop(name, 2, 2) for name in "pq"]}, 1 / 3),
    # Each feeder is up to three jobs ahead, and their difference walks over seven states.
    "station.join": Case(MERGE, {"C.join": "all"}, 6 / 7),
    "station.split": Case(FORK, {"A.split": "all"}, 2),
    "station.batch": Case(ONE, {"A.batch": 2}, 2),
    "station.pack": Case(ONE, {"B.pack": 2}, 1 / 2),
    "station.yields": Case(ONE, {"A.yields": 3}, 3),
    "station.changeover": Case(MIXED, {"A.changeover": tq.Exponential(2)}, 1 / 2),
    "station.operator": Case(APART, {"A.operator": "K", "B.operator": "K"}, 1),
    "station.attended": Case(MANNED, {"A.attended": 0.01, "B.attended": 0.01}, 2),
    "station.calendar": Case(ONE, {"A.calendar": HALF_DAYS.calendar}, 1 / 2),
    "stop.every": Case(STOPPING, {"A.Jam.every": 4}, 2 / 3, "every|mtbf"),
    "stop.lasts": Case(STOPPING, {"A.Jam.lasts": 4}, 1 / 3, "every|mtbf"),
    "stop.basis": Case(STOPPING.change({"A.mean": 2}), {"A.Jam.basis": "cycles"}, 1 / 3),
    "stop.crew": Case(FAILING, {"A.Jam.crew": "K", "B.Jam.crew": "K"}, 4 / 5),  # M/M/1//2
    # A and B are then an M/M/1/4 queue at load 2, and each job leaves twice.
    "link.source": Case(ROW, {"B->C.source": "A"}, 2 * 30 / 31, "links"),
    "link.target": Case(MERGE, {"A->C.target": "B"}, 4 / 5, "join"),
    "link.buffer": Case(plant({"AB": {"buffer": 0}}), {"A->B.buffer": 2}, 4 / 5),
    "link.quantity": Case(LINKED, {"A->B.quantity": 2}, 1 / 2),
    "link.share": Case(SHARED, {"A->B.share": 0.9}, 0.55),
    "link.transit": Case(LINKED, {"A->B.buffer": 0, "A->B.transit": 1}, 1 / (1 + 1 / math.e)),
    "link.carriers": Case(LOOP, {"B->A.carriers": 1}, 1 / 2),
    # The belt's places and B's server each take a job for its transit time.
    "link.conveyor": Case(BELT, {"A->B.conveyor": tq.Conveyor(3, 1, 1)}, 4 / 3, "transit"),
    "conveyor.length": Case(BELT, {"A->B.length": 4}, 5 / 40, "transit"),
    "conveyor.speed": Case(BELT, {"A->B.speed": 0.2}, 2 / 5, "transit"),
    "conveyor.pitch": Case(BELT, {"A->B.pitch": 0.5}, 3 / 10, "transit"),
    "conveyor.lanes": Case(BELT, {"A->B.lanes": 3}, 4 / 10, "transit"),
    # B restarts from 1 to 5, serves three jobs, and gets the fourth at 7.
    "link.start_level": Case(SLOW_FIRST, {"A->B.start_level": 1}, 3 / 6),
    "link.resume_level": Case(STEADY.change({"A.restart": 4}), {"A->B.resume_level": 0}, 10 / 13.5),
    "link.catch_up_level": Case(HURRIED, {"A->B.catch_up_level": 9}, 1, "catch_up"),
    "station.restart": Case(HALTING, {"A.restart": 4}, 10 / 13.5),
    "station.catch_up": Case(HURRIED, {"B.catch_up": 1.6}, 1.6),
    "crew.size": Case(MANNED, {"K.size": 2}, 2, "crews"),
    "campaign.jobs": Case(IN_TURN, {"x.jobs": 3}, 4 / 6, "sequence"),
    "calendar.period": Case(HALF_DAYS, {"calendar": tq.Calendar(48, [(0, 12)])}, 1 / 4, "calendar"),
    "calendar.open": Case(HALF_DAYS, {"calendar": tq.Calendar(24, [(0, 6)])}, 1 / 4, "calendar"),
}
# These name things, or say what unit and date the numbers have.
LABELS = {"line.time_unit", "line.unit", "line.stations", "station.name", "stop.name"}
LABELS |= {"calendar.time_unit", "calendar.start", "calendar.zone"}


def test_every_field_has_a_case():
    """Those of shops are in shops/test_shop_model.py, and belts in network/test_packaging.py."""
    fields = {
        f"{record}.{name}"
        for record, table in kernels.FIELDS.items()
        for name in table
        if record not in ("route", "step")
    }
    of_shops = {"line.routes", "line.rule", "station.min_batch", "station.setter", "station.rule"}
    assert fields - of_shops == {*CASES, *LABELS, "conveyor.accumulates"}


@pytest.mark.parametrize("field", CASES)
def test_every_engine_models_a_field_or_refuses_it(field):
    base, changes, expected, word, read = CASES[field]
    assert read(tq.simulate(base, tolerance=0.01)) != pytest.approx(expected, rel=0.05)
    line = base.change(changes)
    for name, engine in ENGINES.items():
        try:
            found = read(engine(line))
        except tq.UnsupportedError as error:
            assert name not in TAKE_EVERY_PLANT, error
            assert re.search(word or field.split(".")[1], str(error)), name
        else:
            assert found == pytest.approx(expected, rel=0.02), name


def tallies(line, tier):
    run = kernels.PlantSimulation(line._plant, replications=16, fastest_tier=tier)
    run.advance_to([200.0] * 16)
    return sum(each["time"] for each in run.tallies())


# Each gives a few numbers that any field moves.
CALLS = {
    "events": lambda line: tallies(line, 0),
    "run-ahead": lambda line: tallies(line, 1),
    "lanes": lambda line: tallies(line, 2),
    "forecast": lambda line: tq.forecast(line, horizon=200, runs=32).mean,
    "compare": lambda line: tq.compare(line, line, jobs=3200).base.throughput,
    "bottlenecks": lambda line: tq.bottlenecks(line, tolerance=0.2).result.throughput,
    "gradient": lambda line: tq.gradient(line, by="mean", jobs=3200).mean,
}


@pytest.mark.parametrize("field", CASES)
def test_every_kernel_and_planning_call_heeds_a_field(field):
    base, changes = CASES[field][:2]
    for name, call in CALLS.items():
        if field == "line.arrivals" and name in ("bottlenecks", "gradient"):
            continue  # for a line that takes all arrivals, they go by its capacity
        assert not np.array_equal(call(base), call(base.change(changes))), name


def test_the_flow_kernel_heeds_a_field_or_leaves_the_line_to_another():
    base = tq.Line.from_arrays(1, 0, 500, mtbf=5000, mttr=500, names=["A", "B"])
    assert kernels.runs_as_fluid(base._plant)
    usual, taken = tq.simulate(base, jobs=10**6), 0
    for field, case in CASES.items():
        try:
            line = base.change(case.changes)
        except tq.InputError:  # it needs a link, a crew or a product
            continue
        if line != base and kernels.runs_as_fluid(line._plant):
            assert tq.simulate(line, jobs=10**6).sojourn != usual.sojourn, field
            taken += 1
    assert taken >= 2


def test_a_calendar_is_converted_to_the_unit_of_the_line():
    in_hours = tq.Calendar(2, [(0, 1)], time_unit="h")
    lines = [
        TWO.change({"A.calendar": calendar, "buffer": 30, "time_unit": "min"})
        for calendar in (in_hours, tq.Calendar(120, [(0, 60)]), tq.Calendar(2, [(0, 1)]))
    ]
    converted, same, other = (tq.simulate(line, jobs=10_000).sojourn for line in lines)
    assert converted == same != other


@pytest.mark.parametrize("record", ["line", "station", "stop", "link", "route", "step"])
def test_python_has_the_defaults_of_the_core(record):
    kind = getattr(tq, record.title())
    for name, default in kind.__init__.__kwdefaults__.items():
        facts = kernels.FIELDS[record][name]
        if facts["form"] == "choice" and facts["default"] is not None:
            assert default == facts["choices"][int(facts["default"])], name
        elif default is not None and facts["default"] is not None:
            assert default == facts["default"], name
