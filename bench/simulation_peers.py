"""The 8-station line (SCV 2, buffers of 3) in other simulators. Each returns its throughput."""

from __future__ import annotations

import math
import random

import ciw
import numba
import numpy as np
import simpy

STATIONS, BUFFER = 8, 3
FAST = (1 + math.sqrt(1 / 3)) / 2  # the probability of the fast branch


def with_simpy(jobs: int) -> float:
    world, rng = simpy.Environment(), random.Random(1)
    stores = [None, *(simpy.Store(world, BUFFER) for _ in range(STATIONS - 1)), None]

    def station(inbox, outbox):
        for job in range(jobs):
            if inbox is not None:
                yield inbox.get()
            yield world.timeout(rng.expovariate(2 * (FAST if rng.random() < FAST else 1 - FAST)))
            if outbox is not None:
                yield outbox.put(job)

    for i in range(STATIONS):
        world.process(station(stores[i], stores[i + 1]))
    world.run()
    return jobs / world.now


def with_ciw(jobs: int) -> float:
    """A ring with more jobs than the line holds keeps the first station supplied."""
    service = ciw.dists.HyperExponential([2 * FAST, 2 * (1 - FAST)], [FAST, 1 - FAST])
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, math.inf]), *[None] * (STATIONS - 1)],
        batching_distributions=[ciw.dists.Deterministic(STATIONS * (BUFFER + 1))] * STATIONS,
        service_distributions=[service] * STATIONS,
        number_of_servers=[1] * STATIONS,
        queue_capacities=[math.inf, *[BUFFER] * (STATIONS - 1)],
        routing=np.roll(np.eye(STATIONS), 1, axis=1).tolist(),
    )
    ciw.seed(1)
    run, horizon = ciw.Simulation(network), jobs / 0.583
    run.simulate_until_max_time(horizon)
    return sum(record.node == STATIONS for record in run.get_all_records()) / horizon


@numba.njit
def _recursion(jobs, rng):
    history = np.zeros((STATIONS + 1, BUFFER + 1))
    free = np.zeros(STATIONS)
    for job in range(jobs):
        slot, time = job % (BUFFER + 1), 0.0
        for i in range(STATIONS):
            mean = 0.5 / FAST if rng.random() < FAST else 0.5 / (1 - FAST)
            time = max(max(time, free[i]) + mean * rng.standard_exponential(), history[i + 1, slot])
            free[i] = history[i, slot] = time
    return jobs / free[-1]


def with_numba(jobs: int) -> float:
    return _recursion(jobs, np.random.default_rng(1))
