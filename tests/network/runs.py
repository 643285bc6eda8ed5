"""Runs of the plant kernels, without the statistics that `simulate` adds."""

from types import SimpleNamespace

import numpy as np

from tandemq._native import kernels


def tallies(line, horizon, *, warmup=0, replications=1, **options):
    """Each tally as an array with a row for each replication."""
    run = kernels.PlantSimulation(line._plant, replications=replications, **options)
    if warmup:
        run.advance_to([warmup] * replications)
        run.reset_tallies()
    run.advance_to([warmup + horizon] * replications)
    return stacked(run)


def stacked(run):
    rows = run.tallies()
    stops = {
        f"stop_{name}": np.array([np.hstack([each[name] for each in r["stops"]]) for r in rows])
        for name in rows[0]["stops"][0]
    }
    rest = {name: np.array([r[name] for r in rows]) for name in rows[0] if name != "stops"}
    return SimpleNamespace(**stops, **rest)


def assert_mean(samples, truth, error=0, *, within=0.02):
    """Within four standard errors, which must be small enough to show a fault of `within`."""
    spread = np.hypot(np.std(samples, axis=0, ddof=1) / len(samples) ** 0.5, error)
    assert np.all(4 * spread <= within * np.abs(truth))
    assert np.all(np.abs(np.mean(samples, axis=0) - truth) <= 4 * spread + 1e-9)


def share(counted, state):
    return counted.time[..., kernels.STATES.index(state)] / counted.time.sum(axis=-1)
