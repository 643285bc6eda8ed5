import math
import random

import numpy as np
import pytest

import tandemq as tq
from common import SIMULATED_FAMILIES, even_line, family, percent_off
from helpers import assert_consistent
from oracles.events import Plant


@pytest.mark.parametrize(
    ("line", "options", "method"),
    [
        (even_line(3), {}, "exact"),
        (even_line(8), {}, "simulation"),
        (even_line(5), {"tolerance": 1e-4}, "exact"),
        (even_line(3).replace_station(0, service=tq.Lognormal(1, 1)), {}, "simulation"),
        pytest.param(even_line(400, 1, 1), {"tolerance": 0.05}, "windows", marks=pytest.mark.slow),
        (even_line(8), {"deterministic": True}, "windows"),
        (even_line(5, 1, 1, servers=2), {"deterministic": True}, "exact"),
        (even_line(8, 0, 20, mtbf=100, mttr=5), {"deterministic": True}, "decomposition"),
    ],
)
def test_the_choice_of_method(line, options, method):
    result = tq.evaluate(line, **options)
    assert (result.method, result.converged) == (method, True)
    assert result.reason
    assert result == tq.evaluate(line, **options)
    if method == "decomposition":
        assert result.throughput_error is None
        assert "error is unknown" in result.warnings[-1]
    elif "deterministic" not in options:
        assert result.throughput_error <= options.get("tolerance", 0.005) * result.throughput


def test_a_line_that_only_simulation_takes_is_refused_with_the_reasons():
    with pytest.raises(tq.UnsupportedError, match=r"drop deterministic.*transit=1"):
        tq.evaluate(even_line(transit=1), deterministic=True)


def test_a_time_limit_gives_the_best_so_far():
    result = tq.evaluate(even_line(20), tolerance=1e-5, time_limit=0.1)
    assert result.throughput_error > 1e-5 * result.throughput
    assert "time limit" in result.warnings[0]
    cut = tq.evaluate(even_line(60), tolerance=1e-4, deterministic=True, time_limit=0.01)
    assert cut.method == "decomposition"
    assert "time limit" in cut.reason


def test_the_last_resort_of_a_long_line_keeps_to_the_time_limit_too():
    line = tq.Line.from_arrays(np.random.default_rng(1).uniform(0.9, 1.1, 5000), 0.5, 3)
    result = tq.evaluate(line, deterministic=True, time_limit=0.01)
    assert (result.sweeps, result.converged) == (1, False)
    assert "time limit" in result.warnings[0]
    assert result.throughput == pytest.approx(0.745, rel=0.05)  # simulated


def test_windows_are_not_tried_where_their_least_error_is_too_large():
    assert "Windows would not be accurate" in tq.evaluate(even_line(120, 1, 3)).reason


@pytest.mark.parametrize("seed", range(40))
def test_lines_without_randomness_equal_a_plain_simulation(seed):
    rng = random.Random(seed)
    count = rng.randint(1, 4)
    line = tq.Line.from_arrays(
        [rng.randint(1, 6) for _ in range(count)],
        0,
        [rng.randint(0, 3) for _ in range(count - 1)],
        servers=[rng.choice([1, 1, 2, 3]) for _ in range(count)],
        transit=[rng.choice([0, 0, 5]) for _ in range(count - 1)],
        blocking=rng.choice(["after", "before"]),
        wip_limit=rng.choice([None, None, 2, 5]),
        arrivals=tq.Constant(40) if seed % 8 == 0 else None,
    )
    result, plant = tq.evaluate(line), Plant(line, rng)
    elapsed = -plant.finish(300) + plant.finish(360)
    assert (result.method, result.throughput_error) == ("exact", 0)
    assert result.throughput == pytest.approx(60 / elapsed, rel=1e-12)
    assert result.sojourn == pytest.approx(np.mean(plant.sojourns[300:360]), rel=1e-9)
    assert_consistent(line, result)


def test_a_constant_line_fills_however_slowly():
    assert tq.evaluate(tq.Line.from_arrays([1, 1 + 1e-9], 0, 1000)).buffer_level[
        0
    ] == pytest.approx(1000)
    assert tq.evaluate(tq.Line.from_arrays([1, 1], 0, 1000)).buffer_level[0] == 0
    assert tq.evaluate(tq.Line.from_arrays([1, 2], 0, math.inf)).wip == math.inf


@pytest.mark.parametrize("name", SIMULATED_FAMILIES)
def test_accuracy_on_the_reference_lines(name):
    lines, truth = family(name)
    step = 10 if name == "grid800" else 1
    errors = percent_off(tq.evaluate_many(lines[::step]).throughput, truth["throughput"][::step])
    assert errors.mean() < 0.3
    assert errors.max() < 1.5


@pytest.mark.slow
def test_deterministic_accuracy_on_the_grid():
    lines, truth = family("grid800")
    result = tq.evaluate_many(lines, deterministic=True, threads=2)
    assert percent_off(result.throughput, truth["throughput"]).mean() <= 0.3
    assert percent_off(result.sojourn, truth["sojourn"]).mean() <= 0.4


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (even_line(4, 20), "SCVs of 10"),
        (even_line(12).replace_station(3, mean=1.2), "long uneven line"),
    ],
)
def test_the_decomposition_warns_where_it_is_weak(line, words):
    assert words in tq.decompose(line).warnings[0]
    assert tq.decompose(even_line(12)).warnings == ()
