"""Packaging lines: the flow against reference values and against single jobs.

Give some of "reference", "planning", "plans" and "bias" to print only those tables.
"""

from __future__ import annotations

import resource
import sys
from functools import partial

import numpy as np

import tandemq as tq
from common import (
    percent_off,
    pet_line,
    plant_of,
    print_machine,
    print_table,
    random_packaging_line,
    reference,
    timed,
)
from tandemq._native import kernels
from tandemq.model.result import SimulationResult


def faster(line: tq.Line, factor: int) -> tq.Line:
    """With conveyors and levels to match."""
    scale = {f"{name}.mean": 1 / factor for name in line.names}
    for link in line.links or ():
        fields = ("buffer", "start_level", "resume_level", "catch_up_level")
        scale |= {f"{link.name}.{field}": factor for field in fields if getattr(link, field)}
    return line.change(scale=scale)


def single_job_seconds(line: tq.Line, flow: SimulationResult) -> float:
    """To the flow's error: a run of as many jobs, scaled by the square of the errors' ratio."""
    seconds, result = timed(partial(tq.simulate, line, jobs=flow.jobs))
    assert result.throughput_error
    assert flow.throughput_error
    return float(seconds * (result.throughput_error / flow.throughput_error) ** 2)


def against_reference() -> None:
    families: dict[str, list[list[float]]] = {}
    for case in reference("packaging"):
        line, truth = plant_of(case), case["throughput"]
        seconds, result = timed(partial(tq.evaluate, line))
        assert isinstance(result, SimulationResult)
        error = result.throughput_error or 0
        row = [
            float(percent_off(result.throughput, truth)),
            abs(result.throughput - truth) <= error + 2 * case["throughput_se"],
            1000 * seconds,
            single_job_seconds(line, result) / seconds,
            timed(partial(tq.evaluate, faster(line, 10)))[0] / seconds,
        ]
        families.setdefault(case["family"], []).append(row)
    families["all"] = [row for rows in families.values() for row in rows]
    table = []
    for name, rows in families.items():
        off, held, *times = np.transpose(rows)
        medians = [f"{np.median(each):.3g}" for each in times]
        table.append([name, f"{off.mean():.2f}%", f"{held.sum():.0f} of {len(held)}", *medians])
    header = [
        "lines",
        "mean error",
        "held",
        "ms",
        "times faster than single jobs",
        "cost at 10 times the speed",
    ]
    print_table(
        "evaluate on packaging lines; times are medians",
        header,
        table,
    )


def planning() -> None:
    line = pet_line()
    calls = {
        "evaluate": partial(tq.evaluate, line),
        "bottlenecks": partial(tq.bottlenecks, line),
        "forecast of 8 hours": partial(
            tq.forecast, line, horizon=8 * 3600, start="2027-01-04 06:00"
        ),
    }
    rows = [[name, f"{timed(call)[0]:.2f}"] for name, call in calls.items()]
    print_table("A line from blow moulder to palletiser", ["call", "CPU seconds"], rows)


def options_for(line: tq.Line) -> list[tq.Option]:
    options = [
        tq.Option("Quick restart", 8000, scale={"Filler.restart": 0.5}),
        tq.Option("Overspeed", 6000, set={"Labeller.catch_up": 1.25}),
    ]
    for link in line.links or ():
        assert link.conveyor
        assert link.resume_level
        name, resume = link.name, f"{link.name}.resume_level"
        added = int(5 / link.conveyor.pitch) * link.conveyor.lanes
        sooner = (link.buffer - link.resume_level) // 3
        options += [
            tq.Option(f"{name} longer", 5000, add={f"{name}.length": 5, resume: added}, most=6),
            tq.Option(f"{name} resumes sooner", 500, add={resume: sooner}, most=2),
            tq.Option(f"{name} starts sooner", 500, scale={f"{name}.start_level": 0.5}),
            tq.Option(f"{name} faster", 3000, scale={f"{name}.speed": 1.25}),
        ]
    return options


def pallets_an_hour(line: tq.Line, weeks: int = 2, runs: int = 12) -> np.ndarray:
    """Of each run of single bottles. All lines meet the same stops."""
    run, week = kernels.PlantSimulation(line._plant, replications=runs, fluid=False), 7 * 86400
    run.advance_to([weeks * week] * runs)
    return np.array([each["services"][-1] for each in run.tallies()]) / (weeks * 168)


def plans() -> None:
    line, rows = pet_line(), []
    calls = {
        "allocate_buffers, 174 m": partial(tq.allocate_buffers, line, total=174, by="length"),
        "invest, 18 options": partial(tq.invest, line, options_for(line), budget=50_000),
    }
    found = {name: timed(call) for name, call in calls.items()}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    today = pallets_an_hour(line)
    for name, (seconds, plan) in found.items():
        gains = pallets_an_hour(plan.line) - today
        error = 2.2 * gains.std(ddof=1) / len(gains) ** 0.5  # Student's t, for 12 runs
        stated = f"{3600 * plan.gain:.3f} +/- {3600 * plan.gain_error:.3f}"
        rows.append([name, f"{seconds:.1f}", stated, f"{gains.mean():.3f} +/- {error:.3f}"])
    header = ["plan", "CPU seconds", "gain in pallets an hour", "with single bottles"]
    print_table(f"Plans for that line; the process's peak is {megabytes:.0f} MB", header, rows)


def paired_bias(line: tq.Line, seconds: float, runs: int) -> tuple[float, float]:
    """The flow's relative lead over single jobs with the same stops, and its standard error."""
    done = []
    for fluid in (True, False):
        # A flow runs in open time.
        end = seconds * (line.calendar.open_share if fluid and line.calendar else 1)
        run = kernels.PlantSimulation(line._plant, replications=runs, fluid=fluid)
        run.advance_to([end / 8] * runs)
        run.reset_tallies()
        run.advance_to([end] * runs)
        done.append(np.array([each["services"][0] for each in run.tallies()]))
    lead = (done[0] - done[1]) / done[1].mean()
    return float(lead.mean()), float(lead.std(ddof=1) / runs**0.5)


def bias(lines: int = 40) -> None:
    rows = []
    for line in map(random_packaging_line, range(lines)):
        if kernels.runs_as_fluid(line._plant):
            rows.append((*paired_bias(line, 64_000, 6), kernels.flow_bias(line._plant)))
    lead, noise, bound = np.transpose(rows)
    row = [
        f"{len(rows)} of {lines}",
        *(
            f"{100 * value:.3f}%"
            for value in (lead.mean(), abs(lead).mean(), noise.mean(), bound.mean())
        ),
        f"{(abs(lead) <= bound + 2 * noise).sum()}",
    ]
    header = [
        "run as a flow",
        "mean lead",
        "mean size",
        "its noise",
        "mean bound",
        "within bound and noise",
    ]
    print_table("The bias of the flow on random lines", header, [row])


if __name__ == "__main__":
    print_machine()
    tables = {"reference": against_reference, "planning": planning, "plans": plans, "bias": bias}
    for name in sys.argv[1:] or tables:
        tables[name]()
