"""A book and a schedule that pass through the C interface as arrays."""

import ctypes
import json
import subprocess

import pytest

import tandemq as tq
from helpers import ROOT
from hosts import LIBRARY, compile_c

SHOP = tq.Line(
    [tq.Station("Saw"), tq.Station("Mill")],
    routes=[
        tq.Route("Shaft", [tq.Step("Saw", 1, scv=0.2), tq.Step("Mill", 2, scv=0.2)]),
        tq.Route("Plate", [tq.Step("Mill", 1, scv=0.2), tq.Step("Saw", 3, scv=0.2)]),
    ],
)
BOOK = {"orders/product": [0, 1], "orders/quantity": [10, 8]}


def test_the_example_agrees_with_python(tmp_path):
    source = ROOT / "examples/host_c/book.c"
    program = compile_c(source, tmp_path, tq.library_path(), tq.include_path())
    lines = subprocess.check_output([program], text=True).splitlines()
    printed = [[float(word) for word in line.partition(":")[2].split()] for line in lines]
    orders = [
        tq.Order("Shaft", 10, due=40),
        tq.Order("Plate", 8, due=45),
        tq.Order("Shaft", 5, due=60, release=5),
    ]
    plan = {"Saw": ["1", "3", "2"], "Mill": ["2", "1", "3"]}
    held = tq.forecast(SHOP, orders=orders, schedule=plan, runs=1000)
    expected = ([own.chance() for own in held.orders], held.criticality, held.times[-1])
    assert printed == [pytest.approx(list(own), rel=1e-9) for own in expected]


@pytest.fixture
def call(tmp_path):
    """Calls a function on a handle of the shop, and returns its error's message or None."""
    tq.save(SHOP, tmp_path / "shop.json")
    handle = ctypes.c_void_p()

    def call(name, *arguments, on=handle):
        error = ctypes.c_char_p()
        code = getattr(LIBRARY, f"tq_line_{name}")(on, *arguments, ctypes.byref(error))
        reply = json.loads(error.value or "{}")
        LIBRARY.tq_free(error)
        assert code == bool(reply)
        return reply["error"]["message"] if reply else None

    assert call("new", ctypes.byref(handle), on=(tmp_path / "shop.json").read_bytes()) is None
    yield call
    LIBRARY.tq_line_free(handle)


def array(values):
    return (ctypes.c_double * len(values))(*values), ctypes.c_size_t(len(values))


def first_error(call, columns, options=b'{"runs": 10}'):
    errors = [call("give", name.encode(), *array(values)) for name, values in columns.items()]
    return next(filter(None, [*errors, call("run", b"forecast", options)]), None)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"quantity": [1, 2]}, ["'quantity'", "'orders/quantity'"]),
        ({"orders/quantiy": [1, 2]}, ["'quantiy'", "quantity"]),
        ({"order/due": [1, 2]}, ["'order'"]),
        ({"runs/all": [1]}, ["'runs/all'"]),
        ({"orders/due": [1, 2, 3]}, ["due", "a list of 3", "2 entries"]),
        ({"orders/quantity": []}, ["quantity", "2 entries"]),
        ({"orders/quantity": [1, float("nan")]}, ["orders[1]", "quantity is missing"]),
        ({"orders/quantity": [1, float("inf")]}, ["orders[1]", "quantity"]),
        ({"orders/product": [0, 2]}, ["orders[1]", "below 2"]),
        ({"orders/product": [0, 0.5]}, ["orders[1]", "0.5"]),
        ({"schedule/order": [0, 2], "schedule/station": [0, 0]}, ["schedule[1]", "below 2"]),
        ({"schedule/order": [0], "schedule/station": [0]}, ["lacks step 1 of order '1'"]),
    ],
)
def test_wrong_names_counts_and_values_are_named(call, columns, words):
    message = first_error(call, BOOK | columns)
    assert all(word in message for word in words), message
    assert first_error(call, BOOK) is None


def test_arrays_hold_for_one_run_and_join_the_options(call):
    assert (
        first_error(call, BOOK, b'{"runs": 10, "times": true, "orders": {"name": ["A", "B"]}}')
        is None
    )
    assert call("get", b"times", *array([0] * 20)) is None
    assert "20" in call("get", b"times", *array([0] * 21))
    assert "orders" in first_error(call, {})
    assert "give it once" in first_error(call, BOOK, b'{"orders": {"quantity": [1, 2]}}')
    assert "values" in call("give", b"orders/due", None, ctypes.c_size_t(2))
    assert "name" in call("give", None, *array([1]))
