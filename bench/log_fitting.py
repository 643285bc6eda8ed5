"""How well `fit` and `validate` do on made-up logs, and how fast long logs are read.

The default run is short. `--full` takes the numbers of logs that the docs quote.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tandemq as tq
from common import percent_off, print_machine, print_table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from oracles import factory, job_shop
from oracles.logged_plants import TWO_SHIFTS, body_shop, random_series

PARTS = 5000
TIMED = """
import resource, sys, time
start, reports = time.perf_counter(), []
import tandemq as tq
tq.fit(sys.argv[1], stops=sys.argv[2], progress=lambda progress: reports.append(progress.seconds))
used = resource.getrusage(resource.RUSAGE_SELF)
silence = max(b - a for a, b in zip([0, *reports], reports))
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, silence)
"""


def throughput(line: tq.Line, more_places: int = 0, tolerance: float = 0.001) -> float:
    line = line.replace(buffer=[places + more_places for places in line.buffer])
    return tq.simulate(line, tolerance=tolerance).throughput


def accuracy(count: int) -> None:
    errors: dict[str, list[np.ndarray]] = {}
    for seed in range(count):
        cells, ways, truth = random_series(seed)
        scans, rng = factory.run(cells, ways, PARTS, seed)[0], np.random.default_rng(seed)
        ahead = scans.Station.map({cell.name: rng.uniform(0, 6) for cell in cells})
        dirty = scans.assign(Exit=scans.Exit + ahead + rng.random(len(scans)))
        true = [throughput(truth, more) for more in (0, 5)]
        for name, log in {
            "exact": factory.exit_log(scans),
            "rounded to a second": factory.exit_log(scans, step=1),
            "rounded, up to 1 s late, clocks up to 6 s apart, 2% missed": factory.exit_log(
                dirty.sample(frac=0.98, random_state=seed), step=1
            ),
        }.items():
            line = tq.fit(log).line
            off = percent_off([throughput(line, more) for more in (0, 5)], true)
            errors.setdefault(name, []).append(np.append(off, line.buffer == truth.buffer))
    rows = []
    for name, found in errors.items():
        mean, worst = np.mean(found, axis=0), np.max(found, axis=0)
        cells = [f"{mean[k]:.2f}% ({worst[k]:.1f}%)" for k in (0, 1)]
        rows.append([name, *cells, f"{mean[2] * count:.0f}"])
    header = ["stamps", "mean error (worst)", "with 5 more places", "lines with all buffers right"]
    print_table(f"Throughput from exit scans alone, {count} lines", header, rows)


def coverage(count: int) -> None:
    misses = []
    for seed in range(count):
        cells, ways, truth = random_series(seed, breakdowns=True)
        scans, downtime, _ = factory.run(cells, ways, PARTS, seed)
        fitted = tq.fit(factory.exit_log(scans, step=1), stops=factory.stop_log(downtime, step=1))
        true = tq.simulate(truth, tolerance=0.003).throughput
        misses.append((abs(fitted.throughput / true - 1), fitted.throughput_error / true))
    off, stated = np.array(misses).T
    row = [
        np.sum(off <= stated),
        f"{stated.mean():.1%}",
        f"{1 / np.quantile(off / stated, 0.95):.2f}",
    ]
    header = ["hold the truth", "mean half-width", "width over the least that holds 95%"]
    print_table(f"Stated errors, {count} lines with breakdowns", header, [row])


def promises(count: int) -> None:
    """Each line is fitted from 400 parts, and its dates are set against the true line's runs."""
    sizes, held, costs = (100, 400, 2000), [], []
    for seed in range(count):
        cells, ways, truth = random_series(seed, breakdowns=True)
        scans, downtime, _ = factory.run(cells, ways, 400, seed)
        logs = factory.exit_log(scans, step=1), factory.stop_log(downtime, step=1)
        line = tq.fit(logs[0], stops=logs[1], gaps="busy").line
        both = line.with_uncertainty({}), line
        for jobs in sizes:
            true = tq.forecast(truth, jobs=jobs, runs=512, seed=1000 + seed)
            held.append([true.chance(tq.forecast(x, jobs=jobs, runs=512).ppf(0.9)) for x in both])
            if seed < 3:
                costs.append([_cpu_seconds(tq.forecast, own, jobs=jobs) for own in both])
    shares = np.reshape(held, (-1, len(sizes), 2)).mean(axis=0)
    seconds = np.reshape(costs, (-1, len(sizes), 2)).mean(axis=0)
    rows = [
        [jobs, f"{plain:.1%}", f"{own:.1%}", f"{1000 * before:.0f}", f"{1000 * after:.0f}"]
        for jobs, (plain, own), (before, after) in zip(sizes, shares, seconds, strict=True)
    ]
    header = ["jobs", "taken as sure", "with the uncertainty", "ms as sure", "ms with it"]
    print_table(f"90% dates that hold, {count} lines fitted from 400 parts", header, rows)


def _cpu_seconds(call, *given, **named) -> float:
    began = time.process_time()
    call(*given, **named)
    return time.process_time() - began


def verdicts(count: int) -> None:
    rows = []
    for name, breakdowns, logged in (
        ("no breakdowns", False, False),
        ("breakdowns and a stop log", True, True),
        ("breakdowns, no stop log", True, False),
    ):
        accepted = named = 0
        for seed in range(1000, 1000 + count):
            cells, ways, truth = random_series(seed, breakdowns)
            scans, downtime, _ = factory.run(cells, ways, PARTS, seed)
            log = factory.exit_log(scans, step=1)
            stops = factory.stop_log(downtime, step=1) if logged else None
            slowest = min(truth, key=lambda station: station.rate)
            wrong = truth.replace_station(slowest.name, mean=slowest.mean * (1.1, 0.9)[seed % 2])
            gaps = "busy" if breakdowns and not logged else None
            accepted += tq.validate(truth, log, stops=stops, gaps=gaps).agrees is not False
            found = tq.validate(wrong, log, stops=stops, gaps=gaps)
            named += (found.station, found.input) == (slowest.name, "cycle time")
        rows.append([name, accepted, named])
    header = ["lines", "true model not rejected", "bottleneck 10% off, and named"]
    print_table(f"Verdicts, {count} lines of each kind", header, rows)


def body_shops(count: int) -> None:
    rows = []
    for own_serials in (True, False):
        cells, ways, sequence = body_shop(own_serials)
        truth = (
            factory.run(cells, ways, 60_000 if count < 5 else 200_000, 0, sequence)[2] * 75 / 168
        )
        errors, right = [], 0
        for seed in range(1, count + 1):
            scans, downtime, _ = factory.run(cells, ways, PARTS, seed, sequence)
            scans = factory.exit_log(scans, ["Product"], step=1, **TWO_SHIFTS)
            fitted = tq.fit(scans, stops=factory.stop_log(downtime, step=1, **TWO_SHIFTS))
            errors.append(percent_off(fitted.throughput, truth))
            links = {(link.source, link.target, link.buffer) for link in fitted.line.links}
            right += links == {(way.source, way.target, way.places) for way in ways}
        name = "their own" if own_serials else "the body's"
        rows.append([name, f"{np.mean(errors):.2f}% ({np.max(errors):.1f}%)", right])
    header = ["feeders' serials", "mean error (worst)", "logs with all links and buffers right"]
    print_table(f"A body shop from its logs alone, {count} logs", header, rows)


def long_logs(count: int) -> None:
    """Eight stations with buffers of 2, in two shifts. Each jams on 1 part in 30."""
    rows = []
    for parts in (12_500, 125_000)[:count]:
        rng, size = np.random.default_rng(1), (parts, 8)
        work = rng.lognormal(4, 0.4, size)
        down = rng.exponential(120, size) * (rng.random(size) < work / 1800)
        path, names = (
            tq.maxplus.tandem(work + down, buffer=2),
            np.tile(np.arange(10, 90, 10), parts),
        )
        visits = pd.DataFrame({"Station": [f"Op {name}" for name in names]})
        visits["Serial"] = np.repeat([f"U{part}" for part in range(parts)], 8)
        visits["Exit"] = path.departure.ravel()
        stops = visits.assign(Reason=rng.choice(["Jam", "Sensor", "Tool"], len(visits)))
        stops["Start"] = (path.start + work * rng.random(size)).ravel()
        stops = stops.assign(End=stops.Start + down.ravel())[down.ravel() > 0]
        logs = [
            make(each, step=1, **TWO_SHIFTS)
            for make, each in ((factory.exit_log, visits), (factory.stop_log, stops))
        ]
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder) / name for name in ("scans.csv", "stops.csv")]
            for name, style in (
                ("2025-03-13 06:00:00", None),
                ("13.03.2025 06:00:00", "%d.%m.%Y %T"),
            ):
                for log, file in zip(logs, paths, strict=True):
                    log.to_csv(file, index=False, date_format=style)
                run = subprocess.run(
                    [sys.executable, "-c", TIMED, *paths], capture_output=True, check=True
                )
                wall, cpu, memory, silence = map(float, run.stdout.split())
                cells = [f"{wall:.1f} s", f"{cpu:.1f} s", f"{memory:.0f} MB", f"{silence:.1f} s"]
                rows.append([f"{len(visits):,}", name, *cells])
    header = ["rows", "dates", "time", "CPU time", "peak memory", "longest wait for progress"]
    print_table("Scans and stops as CSV, from the import to the fitted line", header, rows)


def machines(count: int) -> None:
    for pieces in (PARTS, 4 * PARTS):
        machines_with(pieces, count)


def machines_with(pieces: int, count: int) -> None:
    own_misses = []
    found: dict[str, list[list[float]]] = {}
    for seed in range(100, 100 + count):
        cells, ways, truth = random_series(seed, True, (0.05, 1) if seed % 2 else (0.002, 0.1))
        scans, downtime, rate = factory.run(cells, ways, pieces, seed)
        states = factory.state_log(scans, downtime, step=1).drop(columns="Count")
        packml = factory.state_log(scans, downtime, ("Execute", "Suspended", "Suspended"), step=1)
        counters = factory.counter_log(scans, 300, step=1)
        true = [throughput(truth, more, 0.003) for more in (0, 5)]
        own_misses.append(percent_off(rate, true[0]))
        for name, (log, stops) in {
            "states": (states, None),
            "states, with one word for all waits": (packml.drop(columns="Count"), None),
            "counters every 5 min, and stops": (counters, factory.stop_log(downtime, step=1)),
        }.items():
            fitted = tq.fit(log, stops=stops)
            off = percent_off([fitted.throughput, throughput(fitted.line, 5, 0.003)], true)
            cycles = percent_off([fitted.line[s.name].mean for s in truth], [s.mean for s in truth])
            stated = 100 * fitted.throughput_error / true[0]
            found.setdefault(name, []).append([*off, np.mean(cycles), stated, off[0] <= stated])
    rows = [
        [
            name,
            *(f"{mean:.1f}%" for mean in np.mean(own, axis=0)[:4]),
            f"{np.sum(own, axis=0)[4]:.0f}",
        ]
        for name, own in found.items()
    ]
    header = ["log", "mean error", "with 5 more places", "of cycle times", "stated", "held"]
    rows.append(["the log's own output", f"{np.mean(own_misses):.1f}%", *[""] * 4])
    print_table(f"Throughput from logs of {pieces:,} pieces, {count} lines", header, rows)


def shops(path: str, seeds: int) -> None:
    """The file has shops as `oracles/job_shop.py` takes them, each with its true `sojourn`."""
    cases, rows = json.loads(Path(path).read_text()), []
    for family in ("fifo", "lots", "families"):
        found = []
        for k, case in enumerate(cases):
            for seed in range(seeds) if case["family"] == family else ():
                log = job_shop.confirmations(job_shop.run(case, 2000, 1000 * seed + k))
                fitted, true = tq.fit(log), 60 * case["sojourn"]
                found.append((abs(fitted.sojourn / true - 1), fitted.sojourn_error / true))
        off, stated = np.array(found).T
        held = f"{np.sum(off <= stated)} of {len(off)}"
        rows.append([family, f"{off.mean():.1%}", f"{stated.mean():.1%}", held])
    print_table("Lead times from 2,000 orders", ["shops", "mean error", "stated", "held"], rows)


if __name__ == "__main__":
    parts = {"accuracy": (accuracy, 2, 20), "coverage": (coverage, 4, 100)}
    parts |= {"verdicts": (verdicts, 2, 50), "body": (body_shops, 1, 10)}
    parts |= {"machines": (machines, 1, 20), "long": (long_logs, 1, 2)}
    parts |= {"promises": (promises, 2, 50)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--only", choices=[*parts, "shops"])
    parser.add_argument("--shops", metavar="FILE", help="of shops with their true lead times")
    options = parser.parse_args()
    print_machine()
    for key, (measure, few, many) in parts.items():
        if options.only in (None, key):
            measure(many if options.full else few)
    if options.shops:
        shops(options.shops, 3 if options.full else 1)
