"""The simulator's time per job and station, beside its peers and beside its own sampling."""

from __future__ import annotations

import simulation_peers as peers
import tandemq as tq
from common import best_time, even_line, print_machine, print_table

JOBS = 16_000_000


def cost(line: tq.Line, jobs: int = JOBS, **options: object) -> float:
    """Nanoseconds per measured job and station, with the warm-up and all else that a call does."""
    return 1e9 * best_time(lambda: tq.simulate(line, jobs=jobs, **options), 3) / jobs / len(line)


def with_service(service: tq.Distribution) -> tq.Line:
    return tq.Line([tq.Station(f"S{i}", service, buffer=3 if i else None) for i in range(8)])


def main() -> None:
    print_machine()
    line = even_line()
    ours = cost(line)
    rows = [("tandemq", f"{ours:.2f}", 1, f"{tq.simulate(line, jobs=JOBS).throughput:.3f}")]
    costs = {}
    for name, run, jobs in (
        ("Numba", peers.with_numba, 2_000_000),
        ("SimPy", peers.with_simpy, 20_000),
        ("Ciw", peers.with_ciw, 5_000),
    ):
        throughput = run(jobs)
        costs[name] = 1e9 * best_time(lambda run=run, jobs=jobs: run(jobs), 3) / jobs / len(line)
        rows.append(
            (name, f"{costs[name]:,.1f}", f"{costs[name] / ours:,.0f}", f"{throughput:.3f}")
        )
    print_table("8 stations, SCV 2, buffers of 3", ("", "ns", "ratio", "throughput"), rows)

    # Constant times go through the same recursion and draw no random numbers.
    bare = cost(even_line(scv=0))
    events = cost(even_line(servers=[2, *[1] * 7], scrap=0.001), JOBS // 50)
    print(f"\nSampling takes {1 - bare / ours:.0%} of the time.")
    print(f"Two threads are {ours / cost(line, threads=2):.2f} times as fast as one.")
    print(
        f"The event kernel takes {events:.0f} ns, {costs['SimPy'] / events:.0f} times SimPy's "
        "speed."
    )

    variants = {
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
    rows = [(name, f"{(t := cost(v)):.2f}", f"{t / ours:.2f}") for name, v in variants.items()]
    print_table("The same line with changes", ("", "ns", "ratio"), rows)

    rows = []
    for name, changed in {
        "plain": line,
        "breakdowns": variants["a failure every 100 jobs"],
    }.items():
        errors = [
            tq.simulate(changed, jobs=JOBS // 4, replications=512, **options).throughput_error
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
