"""What an optimiser needs of the handles and of `tandemq serve`."""

import ctypes
import json
import math
import re
import subprocess
import sys
from datetime import datetime, timedelta

import pytest

import tandemq as tq
from helpers import ROOT
from hosts import LIBRARY, compile_c, in_c
from tandemq._native.library import open_library
from tandemq.model.document import line_document

PAIR = tq.Line.from_arrays([50, 50], scv=1, buffer=2, names=["Saw", "Weld"], time_unit="s")
LONG = tq.Line.from_arrays([1, 1.2, 0.9, 1], scv=0.6, buffer=2, mtbf=90, mttr=5)
ENDLESS = {"call": "simulate", "line": line_document(LONG), "options": {"jobs": 10**14}}
PROGRESS = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_double, ctypes.c_void_p)


@pytest.fixture
def handle():
    line = ctypes.c_void_p()
    assert not LIBRARY.tq_line_new(json.dumps(ENDLESS["line"]).encode(), ctypes.byref(line), None)
    yield line
    LIBRARY.tq_line_free(line)


def test_the_example_agrees_with_the_formula_for_two_stations(tmp_path):
    source = ROOT / "examples/host_c/optimise.c"
    program = compile_c(source, tmp_path, tq.library_path(), tq.include_path())
    *printed, reports = subprocess.check_output([program], text=True).splitlines()
    rates = [(b + 2) / (b + 3) / 50 for b in range(12)]
    best = {m: max(range(12), key=lambda b: m * rates[b] - 0.001 * b) for m in (1, 2, 4)}
    time = tq.forecast(PAIR, jobs=500).ppf(0.9)
    date = datetime(2027, 1, 4, 6) + timedelta(seconds=time)
    assert printed[:3] == ["Saw is busy 0.800", "Weld is busy 0.800", "48.0 to 66.9 jobs an hour"]
    assert printed[3:6] == [f"margin {m}: {places} places" for m, places in best.items()]
    assert printed[6] == f"500 jobs take up to {time:.0f} s, until {date:%Y-%m-%d %H:%M}"
    # With 5 places and a saw that is a quarter faster, the welder is an M/M/1/7 queue.
    faster = 72 * (1 - 0.25 / (1.25**8 - 1))
    assert printed[7:9] == [
        f"budget 40: 4 more places and 0 faster saws for {3600 * rates[6]:.1f} jobs an hour",
        f"budget 80: 3 more places and 1 faster saws for {faster:.1f} jobs an hour",
    ]
    assert printed[9:12] == [
        f"margin {m}: {b} places earn {3600 * (m * rates[b] - 0.001 * b):.2f} an hour"
        for m, b in best.items()
    ]
    assert int(reports.split()[0]) >= 6


@pytest.mark.parametrize("variant", ["auto", "published", "flow"])
def test_decompose_is_pythons(variant):
    reply = in_c(line_document(LONG), {}, "decompose", {"variant": variant})
    assert reply == tq.decompose(LONG, variant=variant).to_dict()


def test_each_order_has_the_quantiles_that_are_asked_for():
    options = {"orders": {"quantity": [5, 9]}, "runs": 200, "quantiles": [0.37]}
    reply = in_c(line_document(PAIR), {}, "forecast", options)
    book = tq.forecast(PAIR, orders=[tq.Order(None, 5), tq.Order(None, 9)], runs=200)
    found = [order["quantiles"][0]["value"] for order in reply["orders"]]
    assert found == pytest.approx([order.ppf(0.37) for order in book.orders])
    with pytest.raises(tq.InputError, match="quantiles is 2"):
        in_c(line_document(PAIR), {}, "forecast", options | {"quantiles": [2]})


def test_progress_is_reported_and_can_end_a_run(handle):
    heard = []
    follow = PROGRESS(lambda stage, done, _: heard.append((stage, done)) or done > 0)
    assert not LIBRARY.tq_line_follow(handle, follow, None, None)
    assert LIBRARY.tq_line_run(handle, b"simulate", b'{"jobs": 1e12, "time_limit": 20}', None) == 5
    assert heard[0] == (b"starting", 0) and 0 < heard[-1][1] <= 1
    assert not LIBRARY.tq_line_follow(handle, None, None, None)
    assert not LIBRARY.tq_line_run(handle, b"decompose", None, None)


def test_a_handle_plans_buffers_without_any_text(handle):
    def give(name, *values, error=None):
        numbers = (ctypes.c_double * len(values))(*values)
        return LIBRARY.tq_line_give(handle, name, numbers, ctypes.c_size_t(len(values)), error)

    text, plan, count = ctypes.c_char_p(), (ctypes.c_double * 3)(), ctypes.c_size_t(1)
    assert give(b"maximum", 1, 2, 3, error=ctypes.byref(text)) == 1
    assert b"count is 3; give 1 for 'maximum', or name a column" in text.value
    LIBRARY.tq_free(text)
    assert not give(b"minimum/values", 0, math.nan, 0)
    assert not give(b"maximum/values", 0, math.nan, 1)
    assert not (give(b"total", 3) or give(b"curve", 0) or give(b"tolerance", 0.05))
    assert not LIBRARY.tq_line_run(handle, b"allocate_buffers", None, None)
    assert not LIBRARY.tq_line_get(handle, b"buffer", plan, ctypes.c_size_t(3), None)
    assert not LIBRARY.tq_line_count(handle, b"curve", ctypes.byref(count), None)
    assert (plan[0], sum(plan), count.value) == (0, 3, 0) and plan[1] >= 2


def test_wrong_readings_are_refused(handle):
    count, text, date = ctypes.c_size_t(1), ctypes.c_char_p(), ctypes.c_double()
    assert LIBRARY.tq_line_count(handle, b"busy", ctypes.byref(count), None) == 1
    assert not LIBRARY.tq_line_run(handle, b"decompose", None, None)
    assert LIBRARY.tq_line_count(handle, b"busy", None, None) == 1
    assert LIBRARY.tq_line_text(handle, b"busy/0", ctypes.byref(text), None) == 1
    assert text.value is None
    dates = (date, ctypes.byref(date), count, ctypes.byref(text))
    assert LIBRARY.tq_line_dates(handle, b"sojourn", *dates) == 1
    assert b"time_unit is missing" in text.value
    LIBRARY.tq_free(text)
    assert not LIBRARY.tq_line_give(handle, b"seed", ctypes.byref(date), count, None)
    assert LIBRARY.tq_line_run(handle, b"evaluate", b'{"seed": 2}', None) == 1


def test_serve_works_on_several_requests_and_cancels_one():
    command = [sys.executable, "-m", "tandemq", "serve", "--workers", "2"]
    quick = {"call": "evaluate", "line": line_document(PAIR)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def ask(*requests):
            process.stdin.write("".join(json.dumps(own) + "\n" for own in requests).encode())
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        def cancel(name, *before):
            reply = ask(*before, {"call": "cancel", "id": name})
            assert (reply["id"], reply["error"]["kind"]) == (name, "cancelled")

        try:
            answer = tq.evaluate(PAIR).to_dict()
            assert ask(ENDLESS | {"id": "é"}, quick | {"id": 0}) == answer | {"id": 0}
            assert "no open request" in ask(quick | {"id": "é"})["error"]["message"]
            assert ask({"id": 1, "call": "nothing"})["id"] == 1
            for bad in quick | {"id": [1]}, quick | {"id": True}, {"call": "cancel"}:
                assert ask(bad)["error"]["message"].startswith("id is ")
            cancel(3, ENDLESS | {"id": 2}, ENDLESS | {"id": 3})  # it has not started
            cancel("é", {"call": "cancel", "id": "unknown"})
            cancel(2)
            many = "".join(json.dumps(quick | {"id": k}) + "\n" for k in range(1200))
            replies = map(json.loads, process.communicate(many.encode())[0].splitlines())
            assert sorted(reply["id"] for reply in replies) == list(range(1200))
            assert process.returncode == 0
        finally:
            process.kill()


def test_warnings_have_the_same_codes_for_python_and_hosts():
    growing = tq.Line.from_arrays([1, 2], scv=1, buffer=float("inf"), names=["A", "The time limit"])
    cases = [
        (tq.evaluate(growing), "unbounded_buffer"),
        (tq.simulate(LONG, jobs=10**12, time_limit=0.02), "time_limit"),
        (tq.decompose(LONG, variant="flow"), "error_unknown"),
        (tq.decompose(LONG, variant="published"), "poor_approximation"),
        (tq.decompose(LONG, max_sweeps=1), "not_converged"),
        (tq.forecast(PAIR, jobs=5, runs=20, start=datetime(2027, 1, 4)), "no_calendar"),
        (tq.select_best(PAIR, changes={"buffer": [1, -1]}), "left_out"),
    ]
    for result, code in cases:
        codes = list(map(tq.warning_code, result.warnings))
        assert code in codes and "other" not in codes, result.warnings
    assert tq.warning_code("") == tq.warning_code("\udc80") == "other"
    lines = [line_document(growing), line_document(PAIR)]
    request = {"call": "evaluate_many", "lines": lines, "options": {"warning_codes": True}}
    reply = json.loads(open_library()(json.dumps(request).encode()))
    assert reply["warning_codes"] == [["unbounded_buffer"], []]


def test_each_code_is_in_the_manual_and_has_its_wording_in_the_sources():
    table = ROOT / "cpp/src/api/warning_codes.cpp"
    rows = re.findall(r'\{"(\w+)", "(.*?)"(?:, "(.*?)")?\}', table.read_text())
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/warnings.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(cells))) == {"other", *(row[0] for row in rows)}
    files = [*ROOT.glob("cpp/src/**/*.?pp"), *ROOT.glob("python/**/*.py")]
    sources = "".join(file.read_text() for file in files if file != table)
    sources = re.sub(r'"\s+f?"', "", sources)
    assert [part for row in rows for part in row[1:] if part.strip() not in sources] == []
