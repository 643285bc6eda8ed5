import math

import numpy as np
import pytest

import tandemq as tq

LINE = tq.Line.from_arrays(
    [1, 1.2, 1], 1, 2, mtbf=[0, 50, 0], mttr=[0, 4, 0], names=["a", "b.1", "c"]
)


def test_the_last_axis_changes_fastest():
    grid = tq.sweep(
        LINE, {"b.1.mttr": [1, 2], (2, "mean"): np.array([3, 4, 5])}, wip_limit=[None, 3]
    )
    assert (len(grid), grid.shape) == (12, (2, 3, 2))
    assert grid.settings(9) == {"b.1.mttr": 2, (2, "mean"): 4, "wip_limit": 3}
    changed = LINE.replace_station(1, mttr=2).replace_station(2, mean=4)
    assert grid[9] == grid[5:][-3] == list(grid)[9] == changed.replace(wip_limit=3)


def test_a_vast_grid_costs_nothing_until_it_is_used():
    grid = tq.sweep(LINE, {(i, "buffer"): range(10**6) for i in (1, 2)})
    assert grid[-1].buffer == (999_999, 999_999)
    assert tq.evaluate_many(grid[:3], method="decomposition").ok.all()
    with pytest.raises(tq.InputError, match="a slice at a time"):
        tq.evaluate_many(grid)


@pytest.mark.parametrize("method", ["decomposition", "exact"])
@pytest.mark.parametrize(
    "axes",
    [
        {"c.buffer": [0, math.inf], "buffer": [1, 4], "a.mean": [0.5, 2], "b.1.mtbf": [0, 20]},
        {"a.mtbf": [10, 20], "a.mttr": [1]},
        {"a.service": [tq.Erlang(1, 2), tq.Constant(1)], "blocking": ["after", "before"]},
    ],
)
def test_a_sweep_equals_its_lines(axes, method):
    grid = tq.sweep(LINE, axes)
    lazy, listed = (tq.evaluate_many(lines, method=method) for lines in (grid, list(grid)))
    assert lazy.to_dict() == listed.to_dict()
    assert lazy.ok.any()


@pytest.mark.parametrize("axes", [{"a.mean": [1, -1]}, {"a.mean": [1, "x"]}, {"a.buffer": [0, 3]}])
def test_a_bad_variant_spoils_only_its_row(axes):
    batch = tq.evaluate_many(tq.sweep(LINE, axes), method="decomposition")
    assert batch.status.tolist() == ["ok", "invalid"]
    assert batch.message[1].startswith("station 'a'")


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "no axes"),
        ({"mean": [1]}, "as in 'c.mean'"),
        ({"d.mean": [1]}, "owner is 'd'"),
        ({"a.mean": 1}, "give a list"),
        ({"a.mean": []}, "no values"),
        ({"a.mean": [1], (0, "mean"): [2]}, "twice"),
    ],
)
def test_refusals(axes, message):
    with pytest.raises(tq.InputError, match=message):
        tq.sweep(LINE, axes)
