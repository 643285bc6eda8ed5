import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tandemq as tq
from common import even_line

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
