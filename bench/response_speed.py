"""The response-time solvers and `tandemq.qbd` against simulation, NumPy and other QBD solvers."""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from line_solver.lib.thirdparty.butools.mam.qbd import QBDFundamentalMatrices
from most_queue.theory.matrix.qbd import logarithmic_reduction_g

import tandemq as tq
from common import best_time, best_times, print_machine, print_table
from tandemq.methods.slotted import _moves


def quantile_row(rate: float) -> tuple[object, ...]:
    service, buffer = [1, 1.5], [1]
    line = tq.Line.from_arrays(service, 0, buffer, arrivals=tq.Exponential(1 / rate))

    def exact() -> float:
        return tq.constant_tandem(rate, service, buffer).sojourn.ppf(0.999)

    def simulated(jobs: int, seed: int = 1) -> float:
        result = tq.simulate(line, jobs=jobs, seed=seed, sojourn_distribution=True)
        return result.sojourn_distribution.ppf(0.999)

    # The jobs at which 95% of the runs come within 1%, from the spread of shorter runs.
    pilot = 2_000_000
    spread = np.std([simulated(pilot, seed) / exact() for seed in range(60)], ddof=1)
    jobs = int(pilot * (1.96 * spread / 0.01) ** 2)
    ours, theirs = best_time(exact, 200), best_time(lambda: simulated(jobs), 3)
    return (
        f"{1.5 * rate:.2f}",
        f"{1e6 * ours:.0f}",
        f"{jobs:,}",
        f"{1e3 * theirs:.0f}",
        f"{theirs / ours:,.0f}",
    )


def dense_reduction(arrivals: tq.DMAP, first: tq.DiscretePH, second: tq.DiscretePH, buffer: int):
    """R of the age process alone, by cyclic reduction on its whole blocks."""
    stay, leave, _, begin = _moves(first, second, buffer)
    free, phases = len(begin) - 1, len(arrivals.D0)
    size = (free + len(stay)) * phases
    up, local, down = np.zeros((3, size, size))
    real = slice(free * phases, None)
    up[real, real] = np.kron(stay, np.eye(phases))
    local[:, real] = np.kron(np.vstack([begin[1:], leave @ begin]), arrivals.D1)
    down[:, : free * phases] = np.kron(np.vstack([np.eye(free), leave[:, 1:]]), arrivals.D0)
    first_up, censored = up, local
    while min(up.sum(axis=1).max(), down.sum(axis=1).max()) > 1e-16:
        visits = np.linalg.inv(np.eye(size) - local)
        rising, falling = up @ visits, down @ visits
        returns = rising @ down
        censored, local = censored + returns, local + returns + falling @ up
        up, down = rising @ up, falling @ down
    return first_up @ np.linalg.inv(np.eye(size) - censored)


def slotted_row() -> tuple[object, ...]:
    erlang = tq.DiscretePH.geometric(15, stages=5)
    model = tq.DMAP.on_off(1 / 16, mean_on=40, mean_off=40), erlang, erlang, 10
    ours, theirs = best_times(
        lambda: tq.slotted_tandem(*model).sojourn.mean(), lambda: dense_reduction(*model), repeats=7
    )
    return (
        len(dense_reduction(*model)),
        f"{1e3 * ours:.0f}",
        f"{1e3 * theirs:.0f}",
        f"{theirs / ours:.1f}",
    )


def qbd_row(order: int) -> tuple[object, ...]:
    up, local, down = np.random.default_rng(order).random((3, order, order))
    up *= 0.9 * down.sum() / up.sum()
    local -= np.diag((up + local + down).sum(axis=1))
    blocks = [np.asmatrix(block) for block in (down, local, up)]
    solvers = (
        lambda: tq.qbd.Process(up=up, local=local, down=down).R,
        lambda: QBDFundamentalMatrices(*blocks, "R"),
        lambda: up @ np.linalg.inv(-local - up @ logarithmic_reduction_g(up, local, down)),
    )
    for solver in solvers[1:]:
        np.testing.assert_allclose(solver(), solvers[0](), atol=1e-10)
    times = best_times(*solvers, repeats=6000 // order)
    return order, *(f"{1e3 * t:.3f}" for t in times), f"{min(times[1:]) / times[0]:.1f}"


def main() -> None:
    print_machine()
    header = ("load", "exact, us", "jobs for 1%", "simulated, ms", "ratio")
    print_table("A 99.9% quantile", header, [quantile_row(rate) for rate in (0.5, 0.6)])
    header = ("order", "mean response, ms", "dense NumPy, ms", "ratio")
    print_table("Er5 to Er5 with a buffer of 10", header, [slotted_row()])
    header = ("order", "tandemq", "LINE (BuTools)", "most-queue", "ratio")
    print_table("R at load 0.9, in ms", header, [qbd_row(order) for order in (10, 50, 200)])


if __name__ == "__main__":
    main()
