"""Reference lines, timing and tables for the benchmarks."""

from __future__ import annotations

import json
import math
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import tandemq as tq

SIMULATED_FAMILIES = ("grid800", "mixed", "steady", "breakdown")
_OUTPUTS = ("throughput", "throughput_se", "sojourn", "sojourn_se", "wip")
T = TypeVar("T")


def reference(name: str) -> Any:
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def family(name: str) -> tuple[list[tq.Line], dict[str, np.ndarray]]:
    """The lines of a reference file, and an array for each of its figures."""
    cases = reference(name)
    lines = [
        tq.Line.from_arrays(**{"scv": 1} | {k: v for k, v in case.items() if k not in _OUTPUTS})
        for case in cases
    ]
    return lines, {k: np.array([case[k] for case in cases]) for k in _OUTPUTS if k in cases[0]}


def _with_times(given: dict[str, Any], *names: str) -> dict[str, Any]:
    """The fields, with each of these times and its SCV as one distribution."""
    fields = dict(given)
    for name in fields.keys() & names:
        fields[name] = tq.TwoMoment(fields[name], fields.pop(f"{name}_scv"))
    return fields


def _station_of(given: dict[str, Any]) -> tq.Station:
    calendar = tq.Calendar(**given["calendar"]) if "calendar" in given else None
    stops = [tq.Stop(**_with_times(stop, "every", "lasts")) for stop in given.get("stops", ())]
    return tq.Station(**given | {"stops": stops, "calendar": calendar})


def shop_of(case: dict[str, Any]) -> tq.Line:
    """The line of a case in shops.json."""

    def route(given: dict[str, Any]) -> tq.Route:
        steps = [tq.Step(**step) for step in given["steps"]]
        return tq.Route(**_with_times(given, "arrivals") | {"steps": steps})

    options = {name: case[name] for name in ("rule", "crews", "mix", "wip_limit") if name in case}
    return tq.Line(map(_station_of, case["stations"]), routes=map(route, case["routes"]), **options)


def plant_of(case: dict[str, Any]) -> tq.Line:
    """The line of a case in plants.json."""

    def link(given: dict[str, Any]) -> tq.Link:
        return tq.Link(**given | ({"buffer": math.inf} if given["buffer"] == "unlimited" else {}))

    options = {name: case[name] for name in ("crews", "sequence", "mix") if name in case}
    return tq.Line(map(_station_of, case["stations"]), links=map(link, case["links"]), **options)


def even_line(stations: int = 8, scv: float = 2, buffer: int = 3, **fields: Any) -> tq.Line:
    return tq.Line.from_arrays([1] * stations, scv, buffer, **fields)


def random_line(
    rng: np.random.Generator,
    stations: int,
    *,
    scv: tuple[float, float] = (0.3, 4),
    buffer: int = 10,
    spread: float = 0.2,
    fails: bool = False,
) -> tq.Line:
    repairs = rng.uniform(2, 20, stations) * fails
    return tq.Line.from_arrays(
        rng.uniform(1 - spread, 1 + spread, stations),
        np.exp(rng.uniform(*np.log(scv), stations)),
        rng.integers(0, buffer + 1, stations - 1),
        mtbf=repairs * rng.uniform(6, 30, stations),
        mttr=repairs,
    )


def percent_off(values: Any, truth: Any) -> np.ndarray:
    return 100 * np.abs(np.asarray(values) / truth - 1)


def timed(run: Callable[[], T]) -> tuple[float, T]:
    """The CPU seconds of one run, and its result."""
    start = time.process_time()
    result = run()
    return time.process_time() - start, result


def best_times(*runs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least wall times in seconds, which other work on the machine disturbs least.

    The runs take turns, so that a slow spell of the machine falls on all of them.
    """
    times = [math.inf] * len(runs)
    for _ in range(repeats):
        for i, run in enumerate(runs):
            start = time.perf_counter()
            run()
            times[i] = min(times[i], time.perf_counter() - start)
    return times


def best_time(run: Callable[[], object], repeats: int = 5) -> float:
    return best_times(run, repeats=repeats)[0]


def speed_up(one: Callable[[], object], two: Callable[[], object], repeats: int = 21) -> str:
    """The median ratio of runs that take turns, with its quartiles.

    Least times would not do: on a shared machine two cores are less often both undisturbed.
    """
    ratios = [np.divide(*best_times(one, two, repeats=1)) for _ in range(repeats)]
    return "{1:.2f} ({0:.2f} to {2:.2f})".format(*np.quantile(ratios, [0.25, 0.5, 0.75]))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")


def print_machine() -> None:
    print(f"{platform.machine()}, {tq.instruction_set}, Python {platform.python_version()}")


def random_arrays(lines: int, stations: int = 8) -> dict[str, np.ndarray]:
    """Arguments of `evaluate_many`."""
    rng = np.random.default_rng(0)
    return {
        "mean": rng.uniform(0.8, 1.2, (lines, stations)).round(4),
        "scv": rng.uniform(1, 3, (lines, stations)).round(4),
        "buffer": rng.integers(0, 3, (lines, stations - 1)),
    }


def write_arrays(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """As input of `tandemq batch`."""
    titles = [f"{name}_{i + 1}" for name, values in arrays.items() for i in range(values.shape[1])]
    np.savetxt(
        path, np.hstack(list(arrays.values())), "%g", ",", header=",".join(titles), comments=""
    )


def bottling_line(speed: int = 1) -> tq.Line:
    """Seven machines that deliver 8.607 bottles a second; or faster ones, with buffers to match."""
    return tq.Line.from_arrays(
        np.array([0.08, 0.085, 0.09, 0.1, 0.09, 0.085, 0.08]) / speed,
        0,
        np.array([600, 400, 1000, 400, 1000, 600]) * speed,
        mtbf=[1800, 900, 1200, 1500, 600, 500, 1200],
        mttr=[90, 40, 60, 120, 45, 50, 100],
        time_unit="s",
    )


def pet_line(speed: int = 1) -> tq.Line:
    """36,000 bottles an hour from blow moulder to palletiser, in two shifts; or so many times that.

    The packer makes cases of 12, and a pallet takes 80 cases.
    """

    def machine(name: str, per_hour: float, mtbf: float, mttr: float, **more: Any) -> tq.Station:
        cycle = 3600 * more.get("servers", 1) / (per_hour * speed)
        return tq.Station(name, cycle, scv=0, mtbf=mtbf, mttr=mttr, **more)

    def link(source: str, target: str, belt: tq.Conveyor, **levels: int) -> tq.Link:
        belt = belt.replace(lanes=belt.lanes * speed)
        return tq.Link(source, target, conveyor=belt, **{k: n * speed for k, n in levels.items()})

    return tq.Line(
        [
            machine("Blower", 40_000, 1800, 90, restart=12),
            machine("Filler", 36_000, 1500, 120, restart=10, scrap=0.002),
            machine("Labeller", 40_000, 600, 45, servers=2, restart=6, catch_up=1.15),
            machine("Packer", 42_000 / 12, 700, 50, pack=12, restart=8, catch_up=1.1),
            machine("Palletiser", 45_000 / 960, 1500, 100, pack=80, restart=5),
        ],
        links=[
            link("Blower", "Filler", tq.Conveyor(70, 2, 0.07), start_level=100, resume_level=800),
            link(
                "Filler",
                "Labeller",
                tq.Conveyor(24, 0.6, 0.07, lanes=4),
                start_level=150,
                resume_level=1000,
                catch_up_level=300,
            ),
            link(
                "Labeller",
                "Packer",
                tq.Conveyor(20, 0.5, 0.07, lanes=5),
                start_level=240,
                resume_level=1100,
                catch_up_level=400,
            ),
            link("Packer", "Palletiser", tq.Conveyor(60, 1, 0.3), start_level=80, resume_level=160),
        ],
        calendar=tq.Calendar.weekly(["06:00-10:00", "10:30-18:00", "18:30-22:00"]),
        time_unit="s",
        unit="pallets",
    )


def random_packaging_line(seed: int) -> tq.Line:
    """Three to seven machines around a slowest one, with about half of all that a flow takes."""
    rng = np.random.default_rng(seed)
    count, rate = int(rng.integers(3, 8)), rng.uniform(3, 10)
    core, size = rng.integers(count), 1
    packs = {count - 2: int(rng.choice([1, 6, 24])), count - 1: int(rng.choice([1, 1, 40]))}
    stations, links = [], []
    for i in range(count):
        pack, servers = packs.get(i, 1), int(rng.choice([1, 1, 1, 2]))
        fields: dict[str, Any] = {"restart": rng.choice([0, rng.uniform(3, 15)])}
        if i:
            places = int(rng.uniform(60, 200) * rate / size) + 2 * pack
            transit = rng.choice([0, 1, 1]) * rng.uniform(0.15, 0.6) * places * size / rate
            levels = {
                "start_level": (0.1, 0.3),
                "resume_level": (0.6, 0.9),
                "catch_up_level": (0.2, 0.4),
            }
            own = {k: max(int(places * rng.uniform(*v)), pack) for k, v in levels.items()}
            own = {k: level for k, level in own.items() if rng.random() < 0.6}
            fields["catch_up"] = rng.uniform(1.05, 1.2) if "catch_up_level" in own else 1
            links.append(tq.Link(f"M{i - 1}", f"M{i}", buffer=places, transit=transit, **own))
        size *= pack
        cycle = servers * size / rate / (1 + abs(i - core) * rng.uniform(0.03, 0.1))
        stops = [tq.Stop("Jam", every=rng.uniform(400, 1600), lasts=rng.uniform(30, 110))]
        if rng.random() < 0.2:
            stops.append(tq.Stop("Reel", round(3000 / cycle), tq.Constant(60), basis="cycles"))
        if rng.random() < 0.2:
            stops.append(tq.Stop("Air", every=5000, lasts=tq.Lognormal(100, 1), basis="clock"))
        fields |= {"scv": rng.choice([0, 0, 0.02]), "servers": servers, "pack": pack}
        stations.append(tq.Station(f"M{i}", cycle, stops=stops, **fields))
    calendar = tq.Calendar(8000, [(0, 7000)]) if rng.random() < 0.3 else None
    return tq.Line(stations, links=links, calendar=calendar, time_unit="s")
