"""The types of results, lines as dicts, and durations."""

import inspect
import json
import re
import subprocess
import sys
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import tandemq as tq
from helpers import ROOT

SCRIPT = ROOT / "tests/typed_host.py"
MINUTE = timedelta(minutes=1)
LINE = tq.Line.from_arrays([2, 3], 1, 2, mtbf=90, mttr=5, names=["A", "B"], time_unit="min")


def annotations_of(kind):
    for base in (own for own in kind.__mro__ if own.__module__.startswith("tandemq")):
        yield from inspect.get_annotations(base).items()
        for name, member in vars(base).items():
            getter = member.func if isinstance(member, cached_property) else member
            getter = getattr(getter, "fget", getter)
            if inspect.isfunction(getter):
                yield name, getter.__annotations__.get("return", "Any")


def test_what_a_call_returns_is_exported_and_holds_no_any():
    assert tq.maxplus  # loads `Measures`
    functions = [own for name in tq.__all__ if inspect.isfunction(own := getattr(tq, name))]
    returned = " ".join(str(own.__annotations__["return"]) for own in functions)
    names = set(re.findall(r"\b[A-Z]\w+", returned)) - {"None", "Path"}
    assert names <= set(tq.__all__)
    assert [n for n in names - {"Line", "Option", "Order"} if n not in SCRIPT.read_text()] == []
    modules = [own for name, own in sys.modules.items() if name.startswith("tandemq.")]
    classes = {
        name: own
        for module in modules
        for name, own in vars(module).items()
        if inspect.isclass(own) and re.match(r"tandemq\.(?!cli|report)", own.__module__)
    }
    waiting, untyped = [*names - {"Option"}, "Measures"], []
    for name in waiting:
        for member, annotation in annotations_of(getattr(tq, name, None) or classes[name]):
            if member.startswith("_") and member != "__getitem__":
                continue
            words = set(re.findall(r"\w+", str(annotation)))
            untyped += [f"{name}.{member}"] * ("Any" in words)
            waiting += (words & classes.keys()) - set(waiting)
    assert untyped == []


@pytest.mark.slow
def test_a_host_that_uses_every_result_passes_mypy():
    pytest.importorskip("mypy")
    run = subprocess.run([sys.executable, "-m", "mypy", "--strict", SCRIPT], cwd=ROOT)
    assert run.returncode == 0


@pytest.mark.parametrize("name", ["gearbox.csv", "cell.xlsx", "job_shop.xlsx", "bottling.xlsx"])
def test_a_line_as_a_dict_is_its_file(name, tmp_path):
    line = tq.read_line(ROOT / "examples" / name)
    tq.save(line, tmp_path / "line.json")
    assert line.to_dict() == json.loads((tmp_path / "line.json").read_bytes())
    assert tq.Line.from_dict(line.to_dict()) == line


def test_a_dict_by_hand():
    assert tq.Line.from_dict({"stations": [{"mean": 2, "scv": 1}]}) == tq.Line.from_arrays(2, 1)
    wrong = [{}, [], {"stations": [{"mean": -1, "scv": 1}]}, {"stations": {1}}, {"stations": [1]}]
    for document in *wrong, tq.evaluate(LINE).to_dict(), LINE.to_dict() | {"version": 99}:
        with pytest.raises(tq.InputError):
            tq.Line.from_dict(document)


@pytest.mark.parametrize("minute", [MINUTE, np.timedelta64(60, "s"), pd.Timedelta(minutes=1)])
def test_a_duration_is_its_number_in_the_lines_unit(minute):
    def answers(one):
        times = {"mtbf": 90 * one, "mttr": 5 * one, "names": ["A", "B"], "time_unit": "min"}
        order = tq.Order(None, 9, due=40 * one, release=3 * one)
        state = {"down": {"B": 7 * one}, "start": 2 * one, "runs": 20}
        book = tq.forecast(LINE, orders=[order], **state)
        designs = {"B.mean": [3 * one, 2 * one], "A.mttr": pd.Series([one, 4 * one])}
        return [
            tq.Line.from_arrays([2 * one, 3], 1, 2, **times),
            tq.Line.from_arrays([2 * one], 1, time_unit="min"),
            LINE.change({"A.mean": 4 * one}, add={"B.mttr": -one}),
            tq.sweep(LINE, {"A.mean": [one]})[0],
            book.to_dict(),
            book.chance(35 * one),
            tq.forecast(LINE, horizon=60 * one, runs=20).to_dict(),
            tq.forecast(LINE, jobs=9, due=30 * one, runs=20).to_dict(),
            tq.evaluate_many(LINE, changes=designs).to_dict(),
            tq.select_best(LINE, changes={"buffer": [0, 9]}, max_sojourn=12 * one).index,
            tq.allocate_buffers(LINE, total=9, max_sojourn=12 * one).line,
        ]

    assert answers(minute) == answers(1)
    assert not tq.simulate(LINE, jobs=10**13, time_limit=timedelta(seconds=0.01)).converged


def test_a_duration_needs_a_unit_and_a_time_to_stand_for():
    with pytest.raises(tq.InputError, match=r"horizon is .*the line a time_unit"):
        tq.forecast(LINE.replace(time_unit=None), horizon=MINUTE)
    for bad in (
        lambda: LINE.change({"B.buffer": MINUTE}),
        lambda: LINE.change(scale={"B.mean": MINUTE}),
        lambda: LINE.change({"B.mean": np.timedelta64(1, "M")}),
        lambda: tq.evaluate_many(LINE, changes={"B.buffer": [MINUTE]}),
        lambda: tq.Order(None, 1, due=np.timedelta64("NaT", "s")),
        lambda: tq.Order(None, 1, remaining=-MINUTE),
    ):
        with pytest.raises(tq.InputError):
            bad()


def test_a_comparison_of_books_shares_a_duration_as_its_time_limit():
    options = {"orders": [tq.Order(None, 9)], "runs": 20}
    limited = tq.compare(LINE, {"Same": LINE}, time_limit=MINUTE, **options)
    assert limited.to_dict() == tq.compare(LINE, {"Same": LINE}, **options).to_dict()
