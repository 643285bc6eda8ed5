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
