"""The simulator's time per job and station, beside its peers and beside its own sampling."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import simulation_peers as peers
import tandemq as tq
from common import best_times, even_line, print_machine, print_table, speed_up

JOBS = 8_000_000
Task = tuple[Callable[[], object], int]  # a run, and its measured jobs times stations


def ours(line: tq.Line, jobs: int = JOBS, **options: object) -> Task:
    return partial(tq.simulate, line, jobs=jobs, **options), jobs * len(line)


def costs(tasks: dict[str, Task]) -> dict[str, float]:
    """Nanoseconds per measured job and station, with the warm-up and all else that a call does."""
    runs, sizes = zip(*tasks.values(), strict=True)
    times = best_times(*runs, repeats=9)
    return {name: 1e9 * t / size for name, t, size in zip(tasks, times, sizes, strict=True)}


def with_service(service: tq.Distribution) -> tq.Line:
    return tq.Line([tq.Station(f"S{i}", service, buffer=3 if i else None) for i in range(8)])


def main() -> None:
    print_machine()
    line = even_line()
    rivals = {
        "Numba": (peers.with_numba, 2_000_000),
        "SimPy": (peers.with_simpy, 20_000),
        "Ciw": (peers.with_ciw, 5_000),
    }
    throughputs = {"tandemq": tq.simulate(line, jobs=JOBS).throughput}
    throughputs |= {name: run(jobs) for name, (run, jobs) in rivals.items()}
    ns = costs(
        {name: (partial(run, jobs), jobs * len(line)) for name, (run, jobs) in rivals.items()}
        | {
            "tandemq": ours(line),
            # Constant times go through the same recursion and draw no random numbers.
            "bare": ours(even_line(scv=0)),
            "run-ahead": ours(even_line(servers=[2, *[1] * 7], scrap=0.001), JOBS // 8),
        }
    )
    rows = [
        (name, f"{ns[name]:,.2f}", f"{ns[name] / ns['tandemq']:,.1f}", f"{throughput:.3f}")
        for name, throughput in throughputs.items()
    ]
    print_table("8 stations, SCV 2, buffers of 3", ("", "ns", "ratio", "throughput"), rows)
    print(f"\nSampling takes {1 - ns['bare'] / ns['tandemq']:.0%} of the time.")
    one, two = (ours(line, 4 * JOBS, threads=threads)[0] for threads in (1, 2))
    print(f"Two threads are {speed_up(one, two)} times as fast as one.")
    print(
        f"Scrap beside parallel servers takes {ns['run-ahead']:.0f} ns, "
        f"{ns['SimPy'] / ns['run-ahead']:.0f} times SimPy's speed."
    )

    variants = {
        "none": line,
        "a failure every 100 jobs": even_line(mtbf=100, mttr=10),
        "a failure every 20 jobs": even_line(mtbf=20, mttr=2),
        "constant cycles, a failure every 100": even_line(scv=0, buffer=20, mtbf=100, mttr=10),
        "failures by the clock": tq.Line(
            s.replace(failures="clock") for s in even_line(mtbf=100, mttr=10)
        ),
        "two servers each": even_line(servers=2),
        "1% scrap each": even_line(scrap=0.01),
        "SCV 0.3": even_line(scv=0.3),
        "SCV 0.05": even_line(scv=0.05),
        "lognormal": with_service(tq.Lognormal(1, 0.5)),
        "gamma": with_service(tq.Gamma(1, 0.5)),
        "32 stations": even_line(32),
    }
    ns = costs({name: ours(variant) for name, variant in variants.items()})
    rows = [(name, f"{t:.2f}", f"{t / ns['none']:.2f}") for name, t in ns.items()]
    print_table("The same line with changes", ("", "ns", "ratio"), rows)

    rows = []
    for name, changed in {
        "plain": line,
        "breakdowns": variants["a failure every 100 jobs"],
    }.items():
        errors = [
            tq.simulate(changed, jobs=JOBS // 2, replications=512, **options).throughput_error
            for options in (
                {"control_variates": False},
                {"control_variates": False, "antithetic": True},
                {},
            )
        ]
        rows.append((name, *(f"{(errors[0] / error) ** 2:.1f}" for error in errors[1:])))
    print_table("Variance divided by", ("line", "antithetic pairs", "control variates"), rows)


if __name__ == "__main__":
    main()
