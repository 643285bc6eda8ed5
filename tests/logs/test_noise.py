"""The errors of fits and checks, against the textbook's for plain means."""

import numpy as np
import pytest
from scipy import stats

import tandemq as tq
from tandemq.logs.blocks import Blocks, ratio, standard_error
from tandemq.logs.censored import Sample

CYCLES = np.random.default_rng(1).gamma(2, 30, 3200)


def log_of(cycles):
    ends = np.append(0, np.cumsum(cycles))
    return {"Serial": range(len(ends)), "Station": ["Only"] * len(ends), "Time": ends}


def error_of_batch_means(cycles):
    means = cycles.reshape(32, -1).mean(axis=1)
    return stats.sem(means) / means.mean()


def test_the_jackknife_of_a_mean_is_the_error_of_its_batch_means():
    when = np.arange(len(CYCLES), dtype=float)
    blocks = Blocks.of(when, len(when))
    mean = ratio(blocks.total(when, CYCLES), blocks.total(when))
    assert standard_error(mean) / mean[0] == pytest.approx(error_of_batch_means(CYCLES))


def test_the_error_of_a_sample_is_that_of_its_mean():
    assert Sample.of(CYCLES, CYCLES).mean_error == pytest.approx(stats.sem(CYCLES, ddof=0))


@pytest.mark.parametrize(("slower", "freedom"), [(1, 31), (2.5, 3)])
def test_a_fit_has_the_error_of_its_batch_means(slower, freedom):
    """Where one block holds nearly all the noise, the blocks count as the fewest."""
    cycles = CYCLES * np.repeat([1, slower, 1], [1500, 100, 1600])
    fitted = tq.fit(log_of(cycles))
    expected = stats.t.isf(0.025, freedom) * error_of_batch_means(cycles)
    assert fitted.throughput_error / fitted.throughput == pytest.approx(expected, rel=0.07)


def test_the_checks_of_a_group_share_its_risk():
    """The means and spreads of three cycle times share 3%. The first station is never blocked."""
    work = np.random.default_rng(2).gamma(20, 1, (3, 3200))
    starts = 200 * np.arange(3200) + np.cumsum(work, axis=0) - work
    log = {"Serial": [*range(3200)] * 3, "Station": np.repeat(list("ABC"), 3200)}
    log |= {"Start": starts.ravel(), "End": (starts + work).ravel()}
    line = tq.Line.from_arrays([20] * 3, 0.05, 2, names=list("ABC"), arrivals=tq.Constant(200))
    found = tq.validate(line, log, tolerance=0, end="done")
    check = next(c for c in found.checks if (c.station, c.figure) == ("A", "cycle time"))
    expected = stats.t.isf(0.03 / 6 / 2, 31) * max(
        error_of_batch_means(work[0]), (0.05 / 3200) ** 0.5
    )
    assert check.allowed / check.log == pytest.approx(expected, rel=0.07)
