"""`evaluate_many(changes=)` and `select_best`, against exact answers and separate runs."""

import csv
import ctypes
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from common import even_line, plant_of, reference
from helpers import assert_interruptible
from hosts import LIBRARY, in_c
from many_designs import changes_of, design_of
from tandemq.cli import main
from tandemq.model.document import line_document

LOOP = tq.Line(
    [tq.Station(name, 1, scv=1) for name in "ABC"],
    links=[tq.Link("A", "B", buffer=2), tq.Link("B", "C", buffer=2), tq.Link("C", "A", carriers=5)],
)
SERIES = tq.Line.from_arrays([1, 1, 1], scv=1, buffer=2, names=["A", "B", "C"])
QUEUE = tq.Line([tq.Station("A", 0.5, scv=1)], arrivals=tq.Exponential(1))
SHOP = tq.Line(
    [tq.Station("Saw", operator="Hands"), tq.Station("Lathe")],
    routes=[
        tq.Route(
            "Shaft",
            [tq.Step("Saw", tq.Exponential(0.4)), tq.Step("Lathe", tq.Exponential(0.5))],
            arrivals=tq.Exponential(1),
            lead_time=3,
        )
    ],
    crews={"Hands": 1},
)
MIXED = tq.Line(
    [
        tq.Station("A", {"X": 1, "Y": 0.8}, scv=0.5, stops=[tq.Stop("Jam", 50, 2, crew="Fit")]),
        tq.Station("B", 1, scv=0.5, scrap=0.1, buffer=3),
    ],
    mix={"X": 0.5, "Y": 0.5},
    crews={"Fit": 1},
    time_unit="min",
)


def near(line, count, seed=0):
    """Designs of LOOP or SERIES."""
    rng = np.random.default_rng(seed)
    means = {f"{name}.mean": rng.uniform(0.85, 1.15, count) for name in line.names}
    return means | {f"{name}.buffer": rng.integers(0, 6, count) for name in "BC"}


def holds(batch, truth, name):
    off = np.abs(getattr(batch, name) - getattr(truth, name))
    return off <= getattr(batch, f"{name}_error")


@pytest.mark.parametrize("line", [LOOP, SERIES])
def test_stated_errors_hold_against_exact_answers(line):
    changes = near(line, 12)
    truth = tq.evaluate_many(line, changes=changes, method="exact")
    runs = [
        tq.evaluate_many(line, changes=changes, method="simulation", tolerance=0.02, seed=seed)
        for seed in range(25)
    ]
    assert all(
        run.ok.all() and (run.throughput_error <= 0.02 * run.throughput).all() for run in runs
    )
    for name in ("throughput", "sojourn"):
        assert 0.9 <= np.mean([holds(run, truth, name) for run in runs]) < 1
    for name in ("busy", "blocked", "starved"):
        mean = np.mean([getattr(run, name) for run in runs], axis=0)
        assert mean == pytest.approx(getattr(truth, name), abs=0.008)


def test_the_difference_of_near_designs_is_sharper_than_their_errors():
    changes = {"B.mean": [1, 1.002]}
    truth = np.diff(tq.evaluate_many(LOOP, changes=changes, method="exact").throughput)
    options = {"changes": changes, "method": "simulation", "tolerance": 0.02}
    runs = [tq.evaluate_many(LOOP, **options, seed=seed) for seed in range(20)]
    spread = np.sqrt(np.mean([(np.diff(run.throughput) - truth) ** 2 for run in runs]))
    assert spread < np.mean([run.throughput_error for run in runs]) / 4


def test_designs_far_from_the_base_keep_their_errors():
    changes = {
        "B.mean": [30, 0.001, 1, 1, 1],
        "buffer": [2, 2, 40, 2, 2],
        "B.servers": [1, 1, 1, 3, 1],
        "B.scrap": [0, 0, 0, 0, 0.5],
    }
    truth = tq.evaluate_many(SERIES, changes=changes, method="exact")
    runs = [
        tq.evaluate_many(SERIES, changes=changes, method="simulation", tolerance=0.02, seed=seed)
        for seed in range(10)
    ]
    for name in ("throughput", "sojourn"):
        assert np.mean([holds(run, truth, name) for run in runs], axis=0).min() >= 0.7


@pytest.mark.parametrize(("base", "design"), [(20, 2000), (2000, 20)])
def test_a_change_to_a_rare_stop_is_not_missed(base, design):
    line = SERIES.replace_station("B", mtbf=20_000, mttr=base)
    truth = tq.solve_exact(line.replace_station("B", mttr=design)).throughput
    for seed in range(4):
        row = tq.evaluate_many(
            line, changes={"B.mttr": [design]}, method="simulation", tolerance=0.02, seed=seed
        )[0]
        assert row.throughput == pytest.approx(truth, abs=1.5 * row.throughput_error)


def test_a_buffer_that_fills_slowly_or_for_ever_is_seen():
    steady = tq.Line.from_arrays([1.1, 1], scv=0.01, buffer=3, names=["A", "B"])
    changes = {"A.mean": [0.99, 0.9], "B.buffer": [60, math.inf]}
    batch = tq.evaluate_many(steady, changes=changes, method="simulation", tolerance=0.02)
    full = tq.simulate(design_of(steady, changes, 0), tolerance=0.001)
    assert batch.sojourn[0] == pytest.approx(full.sojourn, abs=2 * batch.sojourn_error[0] + 0.5)
    assert batch.sojourn[1] == math.inf


@pytest.mark.parametrize("base", [0.5, 1.5])
def test_bad_designs_spoil_only_their_rows_whatever_the_base(base):
    line = QUEUE.replace_station("A", service=base)
    changes = {"A.mean": [0.45, 1.2, -1, math.nan, 0.6]}
    batch = tq.evaluate_many(line, changes=changes, method="simulation", tolerance=0.03)
    assert batch.status.tolist() == ["ok", "invalid", "invalid", "invalid", "ok"]
    assert "'A.mean': mean is -1" in batch.message[2]
    theory = [0.45 / 0.55, 0.6 / 0.4]
    assert (np.abs(batch.sojourn[[0, 4]] - theory) < 1.5 * batch.sojourn_error[[0, 4]]).all()
    with pytest.raises(tq.InputError, match="row 2"):
        batch[2]


def rework(back):
    links = [("A", "B", 1, None), ("B", "A", back, 0.001), ("B", "C", 1, 0.999)]
    return tq.Line(
        [tq.Station(name, 1, scv=1, join="any" if name == "A" else None) for name in "ABC"],
        links=[tq.Link(a, b, buffer=places, share=share) for a, b, places, share in links],
    )


def test_a_design_that_would_lock_up_is_refused_and_never_chosen():
    changes = {"B->A.buffer": [math.inf, 0], "A.mean": [1, 0.5]}
    line = rework(math.inf)
    batch = tq.evaluate_many(line, changes=changes, method="simulation", tolerance=0.02)
    assert batch.status.tolist() == ["ok", "invalid"]
    best = tq.select_best(line, changes=changes, method="simulation", tolerance=0.02)
    assert (best.index, best.ties, best.failed) == (0, (), 1)


def test_a_shop_has_its_routes_and_crews_in_columns():
    means = np.array([0.45, 0.5, 0.55])
    batch = tq.evaluate_many(SHOP, changes=pd.DataFrame({"Shaft.1.mean": means}), tolerance=0.03)
    saw, lathe = 1 / 0.4 - 1, 1 / means - 1  # each stay is exponential at these rates
    late = (saw * np.exp(-3 * lathe) - lathe * np.exp(-3 * saw)) / (saw - lathe)
    shaft = batch.routes["Shaft"]
    assert (np.abs(shaft.sojourn - 1 / saw - 1 / lathe) < 1.5 * shaft.sojourn_error).all()
    assert (np.abs(shaft.on_time - 1 + late) < 1.5 * shaft.on_time_error).all()
    assert batch.crews["Hands"].load == pytest.approx(0.4, abs=0.01)
    assert batch.on_time[:, 0].tolist() == batch.to_frame()["Shaft.on_time"].tolist()
    assert batch.to_frame("routes")["on_time"].tolist() == shaft.on_time.tolist()
    assert batch[-1].routes["Shaft"].on_time == shaft.on_time[2]
    assert "Shaft" in str(batch[0])


@pytest.mark.parametrize("line", [MIXED, SHOP, LOOP, SERIES.replace_station("B", mtbf=9, mttr=1)])
def test_a_row_is_the_result_of_its_line(line):
    options = {"method": "simulation", "jobs": 3000}
    alone = tq.simulate(line, jobs=3000).to_dict()
    for route in alone.get("routes", ()):
        route["sojourn_quantiles"] = []
    of_list = tq.evaluate_many([SERIES, line], **options)[1:]
    of_changes = tq.evaluate_many(line, changes={f"{line.names[0]}.servers": [1]}, **options)
    for batch in (of_list, of_changes):
        row = batch[0].to_dict()
        del row["reason"]
        assert row == {name: alone[name] for name in row}


@pytest.mark.parametrize("method", ["auto", "decomposition", "windows"])
def test_rows_of_any_method_have_their_stations(method):
    for batch in (
        tq.evaluate_many(SERIES, changes={"B.buffer": [2, 2]}, method=method),
        tq.evaluate_many([SERIES] * 2, method=method),
        tq.evaluate_many(tq.sweep(SERIES, buffer=[2, 2]), method=method),
    ):
        assert batch[1].stations == SERIES.names
        assert batch[1].throughput == pytest.approx(tq.solve_exact(SERIES).throughput, rel=0.03)


@settings(max_examples=8)
@given(st.sampled_from(reference("plants")[:7]), st.integers(0, 99))
def test_a_row_depends_neither_on_the_threads_nor_on_the_other_rows(case, seed):
    line = plant_of(case)
    changes = changes_of(line, 5, seed)
    options = {"tolerance": 0.05, "seed": seed}
    whole = tq.evaluate_many(line, changes=changes, **options)
    some = {path: values[3:] for path, values in reversed(changes.items())}
    part = tq.evaluate_many(line, changes=some, threads=2, **options)
    assert part.to_dict() == whole[3:].to_dict()
    shares = sum(getattr(whole, n) for n in ("busy", "blocked", "starved", "down", "changeover"))
    assert (shares + whole.waiting + whole.closed)[whole.ok] == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "changes is empty"),
        ([1, 2], "a dict or a frame"),
        ({"D.mean": [1]}, "'D'"),
        ({"A.mean": [1, 2], "B.mean": [1]}, "has 1 values"),
        ({"A.mean": ["fast"]}, "a number for each design"),
        ({"A.mean": [[1]]}, "a number for each design"),
        ({3: [1]}, "a path such as"),
        ({"B.buffer": [1], "A->B.buffer": [2]}, "the same field"),
    ],
)
@pytest.mark.parametrize("call", [tq.evaluate_many, tq.select_best])
def test_bad_changes_are_named(call, changes, words):
    with pytest.raises(tq.InputError, match=words):
        call(LOOP, changes=changes)


def test_no_designs():
    assert len(tq.evaluate_many(LOOP, changes={"A.mean": []})) == 0
    with pytest.raises(tq.InputError, match="no design"):
        tq.select_best(LOOP, changes={"A.mean": []})


def test_a_time_limit_leaves_honest_answers():
    changes = near(LOOP, 50)
    options = {"method": "simulation", "tolerance": 1e-5, "time_limit": 0.3}
    batch = tq.evaluate_many(LOOP, changes=changes, **options)
    assert set(batch.status) <= {"not converged", "failed"}
    assert "time limit" in batch.message[0]
    best = tq.select_best(SERIES, changes={"A.mean": [1, 1.1], "C.mean": [1.1, 1]}, **options)
    assert not best.converged
    assert "time limit" in best.warnings[0]


@pytest.mark.parametrize("call", [tq.evaluate_many, tq.select_best])
def test_ctrl_c(call):
    changes = {"Station 1.mean": [1, 1.1], "Station 8.mean": [1.1, 1]}
    assert_interruptible(lambda: call(even_line(), changes=changes, tolerance=1e-6, threads=2))


def test_the_command_gives_the_rows_of_the_call(tmp_path):
    changes = {"B.buffer": [1, 4, -1], "B.mean": [0.95, 1.05, 1]}
    line = MIXED.replace_station("B", service=tq.Lognormal(1, 0.5))
    tq.save(line, tmp_path / "line.json")
    (tmp_path / "in.csv").write_text("B.buffer,B.mean\n1,0.95\n4,1.05\n2.5,1\n")
    files = [str(tmp_path / name) for name in ("in.csv", "line.json", "out.csv")]
    assert main(["batch", files[0], "--line", files[1], "-o", files[2], "--tolerance=0.02"]) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    batch = tq.evaluate_many(line, changes=changes, tolerance=0.02)
    assert [row["status"] for row in rows] == batch.status.tolist() == ["ok", "ok", "invalid"]
    assert [float(row["throughput"]) for row in rows[:2]] == pytest.approx(batch.throughput[:2])
    of_x = [float(row["X.sojourn"]) for row in rows[:2]]
    assert of_x == pytest.approx(batch.products["X"].sojourn[:2])


@pytest.mark.parametrize("call", ["evaluate_many", "select_best"])
@pytest.mark.parametrize(
    ("line", "changes"),
    [(MIXED, {"B.buffer": [1, 4, -1]}), (SHOP, {"Shaft.1.mean": [0.4, 0.5, 2]})],
)
def test_the_c_interface_gives_the_python_answer(call, line, changes):
    options = {"changes": changes, "tolerance": 0.05, "seed": 3}
    expected = getattr(tq, call)(line, **options).to_dict()
    assert in_c(line_document(line), {}, call, options) == expected


def test_a_handle_takes_and_gives_columns():
    def numbers(*values):
        return (ctypes.c_double * len(values))(*values), ctypes.c_size_t(len(values))

    handle, (got, count) = ctypes.c_void_p(), numbers(0, 0, 0)
    document = json.dumps(line_document(SERIES)).encode()
    assert not LIBRARY.tq_line_new(document, ctypes.byref(handle), None)
    assert not LIBRARY.tq_line_give(handle, b"changes/B.buffer", *numbers(0, 9, -1), None)
    assert not LIBRARY.tq_line_run(handle, b"evaluate_many", None, None)
    assert not LIBRARY.tq_line_get(handle, b"throughput", got, count, None)
    batch = tq.evaluate_many(SERIES, changes={"B.buffer": [0, 9, -1]})
    np.testing.assert_array_equal(list(got), batch.throughput)
    assert not LIBRARY.tq_line_give(handle, b"changes/B.buffer", *numbers(0, 3, 9), None)
    assert not LIBRARY.tq_line_give(handle, b"cost/values", *numbers(0, 0, 1), None)
    assert not LIBRARY.tq_line_run(handle, b"select_best", b'{"margin": 1}', None)
    assert not LIBRARY.tq_line_get(handle, b"index", got, ctypes.c_size_t(1), None)
    LIBRARY.tq_line_free(handle)
    assert got[0] == 1


GRID = dict(
    zip(
        ["B.buffer", "C.buffer", "C->A.carriers"],
        np.transpose(list(itertools.product(range(4), range(4), range(3, 8)))),
        strict=True,
    )
)
COST = 0.05 * (GRID["B.buffer"] + GRID["C.buffer"])
GOALS = {
    "throughput": ({}, lambda b: b.throughput),
    "capped": ({"max_sojourn": 5.63}, lambda b: np.where(b.sojourn <= 5.63, b.throughput, 0)),
    "little stock": ({"max_wip": 3.7}, lambda b: np.where(b.wip <= 3.7, b.throughput, 0)),
    "sojourn": (
        {"objective": "sojourn", "min_throughput": 0.63},
        lambda b: np.where(b.throughput >= 0.63, -b.sojourn, -np.inf),
    ),
    "profit": (
        {"margin": 10, "holding_cost": 0.3, "cost": COST},
        lambda b: 10 * b.throughput - 0.3 * b.wip - COST,
    ),
    "demand": (
        {"margin": 10, "demand": 0.62, "cost": 3 * COST},
        lambda b: 10 * np.minimum(b.throughput, 0.62) - 3 * COST,
    ),
}


@pytest.mark.parametrize("goal", GOALS)
def test_the_choice_is_within_its_tolerance_of_the_exact_best(goal):
    options, score = GOALS[goal]
    scores = score(tq.evaluate_many(LOOP, changes=GRID, method="exact"))
    exact = tq.select_best(LOOP, changes=GRID, **options)
    assert scores[exact.index] == pytest.approx(scores.max())
    assert abs(exact.value) == pytest.approx(abs(scores.max()))
    good = scores >= scores.max() - 0.01 * abs(scores.max())
    assert 0 < good.sum() < len(good) / 4
    options = options | {"method": "simulation", "tolerance": 0.01}
    found = [tq.select_best(LOOP, changes=GRID, seed=seed, **options) for seed in range(10)]
    assert sum(good[best.index] for best in found) >= 9
    assert sum(exact.index in (best.index, *best.ties) for best in found) >= 9
    assert all(best.converged and best.shortfall <= 0.01 for best in found)


def test_a_large_field_has_one_winner_whatever_the_threads():
    changes = near(LOOP, 400)
    truth = tq.evaluate_many(LOOP, changes=changes, method="exact").throughput
    one, two = (
        tq.select_best(LOOP, changes=changes, method="simulation", threads=threads)
        for threads in (1, 2)
    )
    assert one.to_dict() == two.to_dict()
    assert truth[one.index] >= 0.995 * truth.max()
    assert tq.solve_exact(one.line).throughput == pytest.approx(truth[one.index])
    assert one.changes["A.mean"] == changes["A.mean"][one.index]
    assert f"Best design  {one.index}" in str(one)


@pytest.mark.parametrize("objective", [None, "tardiness", "on_time"])
def test_an_overloaded_shop_gets_its_best_remedy(objective):
    changes = {"Shaft.1.mean": [1.1, 0.7, 0.3, 0.5]}
    overloaded = design_of(SHOP, changes, 0)
    best = tq.select_best(overloaded, changes=changes, objective=objective, tolerance=0.02)
    assert (best.index, best.failed, best.objective) == (2, 1, objective or "sojourn")
    assert "Design 0" in best.warnings[0]
    assert "Lead time" in str(best)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "speed"}, "'profit'"),
        ({"objective": "profit"}, "margin is missing"),
        ({"cost": [1, 2]}, "margin is missing"),
        ({"objective": "sojourn", "margin": 1}, "no margin"),
        ({"margin": 1, "cost": [1]}, "each of the 2 designs"),
        ({"margin": 1, "cost": [1, math.nan]}, "design 1"),
        ({"objective": "on_time"}, "due time"),
        ({"max_tardiness": 1}, "due time"),
        ({"max_wip": -1}, "max_wip is -1"),
        ({"min_throughput": 2}, "breaks min_throughput"),
        ({"min_throughput": 2, "method": "simulation"}, "breaks min_throughput"),
        ({"method": "exact"}, "auto or simulation"),
    ],
)
def test_a_goal_without_an_answer_is_refused(options, words):
    with pytest.raises(tq.InputError, match=words):
        tq.select_best(LOOP, changes={"A.mean": [1, 2]}, **options)
