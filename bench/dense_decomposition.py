"""The decomposition in plain NumPy: dense Kronecker blocks as in the paper's appendices, level
reduction on them, and backward and forward sweeps. A baseline for speed, and a cross-check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import inv

Array = np.ndarray
MAX_PHASES = 12


def coxian(mean: float, scv: float, max_phases: int = MAX_PHASES) -> Array:
    """The generator of the two-moment fit, which starts in phase 0."""
    if scv > 1:
        p = (1 + np.sqrt((scv - 1) / (scv + 1))) / 2
        fast, slow = 2 * p / mean, 2 * (1 - p) / mean
        return np.array([[-fast, (1 - p) * (fast - slow)], [0, -slow]])
    scv = max(scv, 1 / max_phases)
    k = max(2, int(np.ceil(1 / scv - 1e-12)))
    p = (k * scv - np.sqrt(max(0, k * (1 + scv) - k * k * scv))) / (1 + scv)
    onward = np.ones(k - 1)
    onward[-1] = 1 - p
    return (np.diag(onward, 1) - np.eye(k)) * (k - p) / mean


def exits(generator: Array) -> Array:
    return -generator.sum(axis=1, keepdims=True)


def moments(start: Array, generator: Array) -> tuple[float, float]:
    stay = inv(-generator)
    return (start @ stay).sum(), 2 * (start @ stay @ stay).sum()


def kron_sum(a: Array, b: Array) -> Array:
    return np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b)


def block_diagonal(blocks: Sequence[Array]) -> Array:
    return np.block(
        [
            [a if i == j else np.zeros((len(a), b.shape[1])) for j, b in enumerate(blocks)]
            for i, a in enumerate(blocks)
        ]
    )


@dataclass
class Downstream:
    """For situations (i), (ii) and (iii): the clock, and what follows an unblocked departure."""

    clocks: list[Array]
    follows: list[list[float]]


NEVER_BLOCKED = Downstream([np.zeros((0, 0))], [[1.0]])


def departure_server(service: Array, downstream: Downstream) -> tuple[Array, ...]:
    """Qd0, Qd1, the generator while starved, departures into starvation, and restarts from it."""
    s = len(service)
    local, leaving, starved, restart = [], [], [], []
    for clock, follows in zip(downstream.clocks, downstream.follows, strict=True):
        c = len(clock)
        both, ends = kron_sum(service, clock), exits(clock)
        local.append(
            np.block(
                [
                    [both, np.kron(exits(service), np.eye(c)), np.kron(np.eye(s), ends)],
                    [np.zeros((c, s * c)), clock, np.zeros((c, s))],
                    [np.zeros((s, s * c + c)), service],
                ]
            )
        )
        blocked = np.eye(1, len(follows))
        unfinished = np.zeros((s * c, len(follows)))
        leaving.append(np.vstack([unfinished, ends * blocked, exits(service) * follows]))
        starved.append(np.block([[clock, ends], [np.zeros((1, c + 1))]]))
        restart.append(np.eye(s * c + c + s)[[*range(c), s * c + c]])
    leave = np.vstack(leaving)
    serving_start = block_diagonal([np.eye(1, len(block)) for block in local])
    starved_start = block_diagonal([np.eye(1, len(block)) for block in starved])
    return (
        block_diagonal(local),
        leave @ serving_start,
        block_diagonal(starved),
        leave @ starved_start,
        block_diagonal(restart),
    )


@dataclass
class Subsystem:
    throughput: float
    jobs: float
    starvation: tuple[float, float]
    clock_moments: list[tuple[float, float]]
    follows: list[list[float]]


def solve(
    arrival: Array, service: Array, downstream: Downstream, b: int, published: bool
) -> Subsystem:
    d0, d1, idle, d1_idle, restart = departure_server(service, downstream)
    na, nd = len(arrival), len(d0)
    a1 = exits(arrival) * np.eye(1, na)
    up, local, down = np.kron(a1, np.eye(nd)), kron_sum(arrival, d0), np.kron(np.eye(na), d1)
    ups = [np.kron(a1, restart), *[up] * b, np.kron(exits(arrival), np.eye(nd))]
    locals_ = [kron_sum(arrival, idle), *[local] * (b + 1), d0]
    downs = [np.kron(np.eye(na), d1_idle), *[down] * b, np.kron(np.eye(1, na), d1)]

    ratios, censored = [], locals_[-1]
    for k in reversed(range(b + 2)):
        ratios.insert(0, ups[k] @ inv(-censored))
        censored = locals_[k] + ratios[0] @ downs[k]
    pi = [np.linalg.solve((censored + 1).T, np.ones(len(censored)))]
    for ratio in ratios:
        pi.append(pi[-1] @ ratio)
    total = sum(level.sum() for level in pi)
    pi = [level / total for level in pi]

    rising = [pi[k] @ ups[k] for k in range(b + 2)]
    throughput = sum(flow.sum() for flow in rising)
    emptying = (pi[1] @ downs[0]).reshape(na, -1).sum(axis=1) / throughput
    entering = [pi[b + 2] @ downs[b + 1], rising[b]]
    depart = inv(-local) @ down
    once = [(flow @ depart).sum() for flow in entering]
    twice = [(flow @ depart @ depart).sum() if b else 0.0 for flow in entering]
    follows = [[0, 1 - two / one, two / one] for one, two in zip(once, twice, strict=True)]
    below = sum(flow.sum() for flow in rising[:b])
    filling = rising[b].sum()
    fills = 1.0 if b == 0 else filling / (below + filling) if published else sum(twice) / below
    return Subsystem(
        throughput,
        sum(min(k, b + 1) * level.sum() for k, level in enumerate(pi)),
        moments(emptying, arrival),
        [moments(flow.reshape(na, -1).sum(axis=0) / flow.sum(), d0) for flow in entering],
        [*follows, [0, fills, 1 - fills]],
    )


def decompose(
    mean: Sequence[float],
    scv: Sequence[float],
    buffer: Sequence[int],
    published: bool = False,
    tolerance: float = 1e-9,
) -> tuple[float, float, int]:
    """The throughput, the sojourn time, and the number of subsystems solved on the way."""
    services = [coxian(m, c) for m, c in zip(mean, scv, strict=True)]
    count = len(buffer)
    arrivals, downstream = services[:-1], [NEVER_BLOCKED] * count
    arrival_mean, correction = list(mean), np.ones(count)
    solved: list[Subsystem] = []

    def update(i: int) -> None:
        subsystem = solve(arrivals[i], services[i + 1], downstream[i], buffer[i], published)
        solved[i : i + 1] = [subsystem]

    update(0)
    before = np.zeros(2 * count)
    for sweep in range(1, 5000):
        for i in range(1, count):
            wait, wait_square = solved[i - 1].starvation
            first = wait + mean[i]
            second = wait_square + 2 * wait * mean[i] + mean[i] ** 2 * (1 + scv[i])
            ratio = solved[i].throughput / solved[i - 1].throughput if sweep > 1 else 1
            if published:
                first = arrival_mean[i] = arrival_mean[i] * ratio if sweep > 1 else first
            else:
                correction[i] *= ratio**0.5
            arrivals[i] = coxian(first * correction[i], second / first**2 - 1)
            update(i)
        for i in reversed(range(count - 1)):
            after = solved[i + 1]
            clocks = [coxian(m / correction[i + 1], s / m**2 - 1) for m, s in after.clock_moments]
            downstream[i] = Downstream([*clocks, np.zeros((0, 0))], after.follows)
            update(i)
        now = np.array([(subsystem.throughput, subsystem.jobs) for subsystem in solved]).ravel()
        if np.abs(before / now - 1).max() < tolerance:
            sojourn = (1 + now[1::2].sum()) / now[0]
            return now[0], sojourn, 1 + 2 * sweep * (count - 1)
        before = now
    raise RuntimeError("no convergence")
