"""The kernel and the plain simulator, run on the same times."""

import functools
import math

import numpy as np

from oracles.plant import TICKS, Plant
from tandemq._native import kernels


def draws_of(line, seed):
    @functools.cache
    def stream(kind, count, **which):
        return kernels.draws(line._plant, kind, count, seed=seed, **which).tolist()

    def draw(kind, k, **which):
        return stream(kind, 2 if kind == "start" else 256 << (k // 256).bit_length(), **which)[k]

    return draw


def plain_run(line, horizon, seed):
    return Plant(line, draws_of(line, seed)).run(horizon)


def first_difference(line, horizon, seed):
    """The time, the station and both accounts of the first service that differs, or None."""
    plain = plain_run(line, horizon, seed)
    services = kernels.trace(line._plant, horizon, seed=seed)["services"]
    table = np.column_stack([services[name] for name in ("start", "end", "departure")])
    differences = []
    for i, station in enumerate(plain.stations):
        ours = [[t / TICKS for t in (s.start, s.end, s.departure)] for s in station.services]
        theirs = table[services["station"] == i].tolist()
        for k in range(max(len(ours), len(theirs))):
            a, b = (rows[k] if k < len(rows) else [math.inf] * 3 for rows in (ours, theirs))
            for x, y in zip(a, b, strict=True):
                if min(x, y) < horizon - 1e-3 and not abs(x - y) < 1e-6:
                    differences.append((min(x, y), station.spec.name, k, a, b))
    return min(differences, default=None)
