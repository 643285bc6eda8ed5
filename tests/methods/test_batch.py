import functools
import itertools
import json
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tandemq as tq
from common import even_line
from helpers import assert_interruptible
from plants import plant
from tandemq.methods.batch import METHODS

FIELDS = ("throughput", "sojourn", "wip", "busy", "blocked", "starved", "down", "buffer_level")


@pytest.fixture
def arrays():
    rng = np.random.default_rng(1)
    return {
        "mean": rng.uniform(0.8, 1.2, (50, 4)),
        "scv": rng.uniform(0.3, 3, (50, 4)),
        "buffer": rng.integers(0, 5, (50, 3)),
        "mtbf": rng.choice([0, 50], (50, 4)),
        "mttr": np.full((50, 4), 2),
    }


def decompose_many(*lines, **arguments):
    return tq.evaluate_many(*lines, method="decomposition", **arguments)


def test_rows_equal_single_calls_bit_for_bit(arrays):
    lines = [tq.Line.from_arrays(**{k: v[row] for k, v in arrays.items()}) for row in range(50)]
    with ThreadPoolExecutor(3) as pool:
        batches = [
            decompose_many(**arrays),
            decompose_many(**arrays, threads=3),
            decompose_many(iter(lines), executor=pool),
        ]
    for row, line in enumerate(lines):
        single = tq.decompose(line)
        for batch in batches:
            assert batch.warnings[row] == single.warnings
            for field in FIELDS:
                assert np.array_equal(getattr(batch, field)[row], getattr(single, field))


def assert_rows_equal_single_calls(lines, batch, solve):
    for row in range(len(batch)):
        try:
            single = solve(lines(row))
        except tq.TandemqError as error:
            assert batch.message[row] == str(error)
            continue
        assert (batch.method[row], batch.warnings[row]) == (single.method, single.warnings)
        assert (batch.ok[row], batch.time_unit[row]) == (single.converged, single.time_unit)
        for field in (*FIELDS, "throughput_error", "scrap_rate", "entry_level", "waiting"):
            expected = np.array(getattr(single, field), dtype=float)
            assert np.array_equal(getattr(batch, field)[row], expected, equal_nan=True), field


def count_single_calls(monkeypatch, method):
    calls, solve = [], METHODS[method]

    @functools.wraps(solve)
    def counted(line, **options):
        calls.append(line)
        return solve(line, **options)

    counted.__kwdefaults__ = solve.__kwdefaults__
    monkeypatch.setitem(METHODS, method, counted)
    return calls


@pytest.mark.parametrize(
    ("method", "options"),
    [("auto", {"seed": 7, "tolerance": 0.02}), ("exact", {"max_states": 900})],
)
def test_arrays_cross_to_the_core_at_once(arrays, method, options, monkeypatch):
    arrays |= {
        "servers": np.ones((50, 4)),
        "scrap": np.zeros((50, 4)),
        "transit": np.zeros((50, 3)),
    }
    arrays["servers"][7, 2], arrays["scrap"][8, 0], arrays["transit"][9, 1] = 2, 0.1, 3
    arrays["mean"][3, 1], arrays["scv"][4], arrays["mttr"][5] = math.nan, 0, 0
    arrays["buffer"][:, 1:] %= 2
    solve = functools.partial(METHODS[method], **options)
    calls = count_single_calls(monkeypatch, method)
    batch = tq.evaluate_many(**arrays, time_unit="s", method=method, **options)
    assert len(calls) <= 2 + (~batch.ok).sum() < 40
    assert_rows_equal_single_calls(
        lambda row: tq.Line.from_arrays(**{k: v[row] for k, v in arrays.items()}, time_unit="s"),
        batch,
        solve,
    )


def test_a_sweep_of_a_plant_crosses_to_the_core_at_once(monkeypatch):
    jam = tq.Stop("Jam", every=20, lasts=2, crew="Fitters")
    stations = [tq.Station(name, 1, scv=1, stops=[jam]) for name in "AB"]
    links = [tq.Link("A", "B", buffer=1), tq.Link("B", "A", carriers=3)]
    axes = {"A.mean": [0.9, -1], "B.Jam.lasts": [1, 3], "Fitters.size": [1, 2], "B.buffer": [0, 2]}
    grid = tq.sweep(tq.Line(stations, links=links, crews={"Fitters": 1}), axes, buffer=[5])
    calls = count_single_calls(monkeypatch, "auto")
    batch = tq.evaluate_many(grid)
    assert (len(calls), batch.ok.sum(), len(set(batch.throughput[batch.ok]))) == (0, 8, 8)
    assert_rows_equal_single_calls(grid.__getitem__, batch, tq.evaluate)


@pytest.mark.parametrize("threads", [1, 2])
def test_many_short_rows_can_be_interrupted(threads):
    buffers = np.arange(300_000)[:, None] % 50
    assert_interruptible(
        lambda: tq.evaluate_many(mean=[1, 1, 1], scv=2, buffer=buffers, threads=threads)
    )


def test_a_bad_row_spoils_no_other(arrays):
    clean = decompose_many(**arrays)
    arrays["mean"][3, 1] = math.nan
    arrays["servers"] = np.ones((50, 4))
    arrays["servers"][7, 2] = 2
    result = decompose_many(**arrays)
    assert list(result.status[[3, 7]]) == ["invalid", "unsupported"]
    assert "'Station 2': mean is nan" in result.message[3]
    assert np.isnan(result.throughput[[3, 7]]).all()
    assert result.ok.sum() == 48
    assert np.array_equal(result.throughput[result.ok], clean.throughput[result.ok])
    json.dumps(result.to_dict(), allow_nan=False)


def test_lists_may_mix_lengths_and_hold_junk():
    growing = tq.Line.from_arrays([1, 2], 1, math.inf)
    result = decompose_many([even_line(1), even_line(3), None, growing])
    assert list(result.status) == ["ok", "ok", "invalid", "ok"]
    assert np.isnan(result.busy[0, 1:]).all()
    assert result.throughput[[0, 3]] == pytest.approx([1, 0.5])
    assert result.wip[3] == math.inf


def test_arrays_broadcast():
    result = decompose_many(mean=[1, 1], scv=1, buffer=[[0], [1], [2]], time_unit="s")
    assert result.throughput == pytest.approx([2 / 3, 3 / 4, 4 / 5])
    assert list(result.time_unit) == ["s"] * 3


def test_no_lines():
    assert (
        len(decompose_many([])) == len(decompose_many(mean=np.ones((0, 3)), scv=1, buffer=1)) == 0
    )


def test_a_row_that_has_not_converged_says_so():
    result = decompose_many([even_line(2), even_line(8)], max_sweeps=2)
    assert list(result.status) == ["ok", "not converged"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"mean": np.ones((4, 3)), "scv": 1, "buffer": np.ones((4, 3))},
            r"buffer has shape \(4, 3\)",
        ),
        ({"mean": np.ones((4, 3)), "buffer": 1}, "scv is missing"),
        ({"mean": [[1, 2], [1]], "scv": 1, "buffer": 1}, "mean is"),
        ({"mean": 1, "scv": 1, "mtbf": 5}, "both or neither"),
        ({"mean": 1, "scv": 1, "variant": "best"}, "variant is 'best'"),
        ({"mean": 1, "scv": 1, "varient": "published"}, "'varient'"),
        ({"mean": 1, "scv": 1, "threads": 0}, "threads is 0"),
        ({"lines": even_line()}, "a list of"),
        ({"lines": [even_line()], "scv": 1}, "lines or arrays"),
    ],
)
def test_faults_of_the_whole_call_raise(arguments, message):
    with pytest.raises(tq.InputError, match=message):
        decompose_many(**arguments)


def test_plants_and_series_share_a_batch():
    series = tq.Line.from_arrays([1, 1], 1, 2)
    looped = plant({"AB": {}, "BA": {"carriers": 2}}, calendar=tq.Calendar(4, [(0, 3)]))
    batch = tq.evaluate_many([series, looped], method="simulation", threads=2)
    alone = tq.simulate(looped)
    assert batch.throughput[1] == alone.throughput == pytest.approx(0.75 * 2 / 3, rel=0.01)
    assert batch.buffer_level[1].tolist() == alone.buffer_level.tolist()
    assert batch.closed == pytest.approx(np.array([[0, 0], [0.25, 0.25]]))
    assert batch.to_dict()["closed"] == batch.closed.tolist()
    assert tq.evaluate_many([series]).closed.tolist() == [[0, 0]]
    refused = tq.evaluate_many([series, looped], method="decomposition")
    assert refused.status.tolist() == ["ok", "unsupported"]


def test_a_sweep_may_turn_a_series_into_a_plant():
    grid = tq.sweep(tq.Line.from_arrays(1, 1), calendar=[None, tq.Calendar(2, [(0, 1)])])
    assert tq.evaluate_many(grid, method="simulation").closed[:, 0] == pytest.approx([0, 0.5])


def test_an_endless_iterator_is_refused():
    with pytest.raises(tq.InputError, match="an iterator of more than 2,000,000 stations"):
        tq.evaluate_many(itertools.repeat(tq.Line.from_arrays([1] * 100, 1, 1)))


def test_workers_stop_between_rows_when_the_caller_has_left(monkeypatch):
    lines = [tq.Line.from_arrays(mean, 1) for mean in (1, 2)]
    left, done = threading.Event(), []

    def slowly(line):
        if line is lines[0]:
            left.set()
            raise KeyboardInterrupt
        left.wait()
        time.sleep(0.005)
        done.append(line)
        return tq.decompose(line)

    monkeypatch.setitem(METHODS, "auto", slowly)
    with pytest.raises(KeyboardInterrupt):
        tq.evaluate_many([lines[0]] + [lines[1]] * 32_000, threads=2)
    assert len(done) < 500  # a piece has 1,001 rows


@pytest.mark.parametrize("threads", [1, 2])
def test_the_rows_share_the_time_limit(threads, monkeypatch):
    limits = []

    def solve(line, *, time_limit=None):
        limits.append(time_limit)
        return tq.evaluate(line)

    monkeypatch.setitem(METHODS, "simulation", solve)
    tq.evaluate_many(mean=[[1]] * 10, scv=1, method="simulation", time_limit=1000, threads=threads)
    assert min(limits) == pytest.approx(1000 / (1 + 9 / threads), rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_rows_that_the_time_limit_does_not_reach_say_so(method):
    rows = {"mean": [[1, 1, 1]] * 3, "scv": 1, "buffer": 2, "method": method}
    rows |= {"tolerance": 0.005} if method == "simulation" else {}
    late = tq.evaluate_many(**rows, time_limit=1e-6)
    assert set(late.status) == {"failed"}
    assert "time limit" in late.message[-1]
    in_time = tq.evaluate_many(**rows, time_limit=1000)
    assert in_time.throughput == pytest.approx(tq.evaluate_many(**rows).throughput, rel=0.01)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("tolerance", [0.1, 1e-5])
def test_progress_is_reported_on_the_callers_thread(threads, tolerance):
    def stop(progress):
        assert threading.current_thread() is threading.main_thread()
        assert 0 <= progress.done < 1
        raise TimeoutError

    lines = [even_line(8, scv=2, buffer=3)] * 100_000
    with pytest.raises(TimeoutError):
        tq.evaluate_many(
            lines, method="simulation", tolerance=tolerance, threads=threads, progress=stop
        )
