"""Whether the stated errors hold on plants that settle slowly: `slow_plants.py [COUNT] [FIRST]`.

Their stations have nearly equal rates, large buffers and periodic losses. Each is set beside a run
whose warm-up is four times the longest that its buffers can take. Those runs are kept in `build/`.
One plant in ten has thousands of places and exponential times, and is set beside its closed form.
"""

from __future__ import annotations

import json
import math
import random
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import tandemq as tq
from common import print_table

FIGURES = ("throughput", "sojourn")
SHAPES = ("series", "series", "series", "assembly", "loop", "rework", "arrivals", "limit", "crew")
LOSSES = ("none", "servers", "batch", "tool", "breakdown", "changeover", "shifts", "scrap")
KEPT = Path(__file__).parent.parent / "build" / "slow_plants.jsonl"


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def station(rng: random.Random, cycle: float, scv: float, campaign: int) -> dict[str, Any]:
    """The fields of a station that takes `cycle` for a job, with one kind of loss."""
    loss, lost = rng.choice(LOSSES), rng.uniform(0.05, 0.25)
    net, fields = cycle * (1 - lost), dict[str, Any]()
    if loss in ("servers", "batch"):
        fields[loss] = rng.choice([2, 4, 8, 20] if loss == "servers" else [2, 4, 6])
        net = cycle * fields[loss]
    elif loss == "tool":
        every = rng.choice([20, 50, 200])
        fields["stops"] = [
            tq.Stop("Tool", every, tq.Constant(every * lost * cycle), basis="cycles")
        ]
    elif loss == "breakdown":
        repair = log_uniform(rng, 1, 30)
        fields |= {"mttr": repair, "mtbf": repair * (1 - lost) / lost}
    elif loss == "changeover":
        fields["changeover"] = campaign * lost * cycle
    elif loss == "shifts":
        fields["calendar"] = tq.Calendar(240, [(0, 240 * (1 - lost))])
    else:
        net = cycle
        fields["scrap"] = rng.choice([0.01, 0.05]) * (loss == "scrap")
    return fields | {"service": net, "scv": scv}


def slow_plant(seed: int) -> tuple[tq.Line, float]:
    """With the most jobs that it can take to forget its start."""
    rng = random.Random(seed)
    shape, count = rng.choice(SHAPES), rng.randint(2, 6)
    count = max(count, 3) if shape == "assembly" else count
    scv, apart = rng.choice([0.01, 0.03, 0.1, 0.3, 1, 2]), rng.choice([0, 0.002, 0.01, 0.03])
    campaign, memory = rng.choice([20, 60, 200]), 2e3 * 30 ** (rng.random() ** 2)
    # All places together are crossed by diffusion in `memory` jobs.
    weights = [log_uniform(rng, 1, 10) for _ in range(count - 1)]
    places = [6 + int(math.sqrt(6 * scv * memory) * w / sum(weights)) for w in weights]
    fields, reach = [], 1.0
    for i in range(count):
        fast = 0 < i < count - 1 and rng.random() < 0.25
        cycle = (rng.uniform(0.5, 0.9) if fast else 1 + rng.uniform(-apart, apart)) / reach
        again = 0.9 if shape == "rework" and i < 2 else 1
        fields.append(station(rng, cycle * again, scv * rng.uniform(0.7, 1.5), campaign))
        if shape in ("assembly", "rework"):
            fields[-1].pop("scrap", None)
        reach *= 1 - fields[-1].get("scrap", 0)

    names = [f"S{i}" for i in range(count)]
    links = [tq.Link(names[i], names[i + 1], buffer=b) for i, b in enumerate(places)]
    options: dict[str, Any] = {}
    if shape == "assembly":
        links[0] = tq.Link("S0", "S2", buffer=places[0])
        fields[2]["join"] = "all"
    elif shape == "loop":
        links.append(tq.Link(names[-1], "S0", carriers=40 + int(sum(places) * rng.random())))
    elif shape == "rework":
        fields[0]["join"] = "any"
        links[1:2] = [link.replace(share=0.9) for link in links[1:2]]
        links[0] = links[0].replace(buffer=places[0] + 10)
        links.append(tq.Link("S1", "S0", buffer=math.inf, share=0.1))
    elif shape == "arrivals":
        options |= {"arrivals": tq.TwoMoment(1 + apart, scv), "entry_buffer": places[0]}
    elif shape == "limit":
        options["wip_limit"] = 40 + int(sum(places) * rng.random())
    elif shape == "crew":
        options["crews"] = {"Team": 2}
        for own in fields[:2]:
            own |= {"operator": "Team", "attended": 0.05}
    if any("changeover" in own for own in fields):
        options["sequence"] = [("A", campaign), ("B", campaign)]
    stations = [tq.Station(name, **own) for name, own in zip(names, fields, strict=True)]
    return tq.Line(stations, links=links, **options), max(memory, sum(places) ** 2 / (10 * scv))


def closed_loop(seed: int) -> tuple[tq.Line, dict[str, list[float]]]:
    """Exponential stations in a loop of carriers, by mean value analysis."""
    rng = random.Random(seed)
    apart, carriers = rng.choice([0, 1e-4, 1e-3, 1e-2]), int(log_uniform(rng, 300, 20_000))
    means = np.array([1 + rng.uniform(-apart, apart) for _ in range(rng.randint(2, 4))])
    queues = np.zeros(len(means))
    for jobs in range(1, carriers + 1):
        stays = means * (1 + queues)
        rate = jobs / stays.sum()
        queues = rate * stays
    stations = [tq.Station(f"S{i}", mean, scv=1) for i, mean in enumerate(means)]
    links = [tq.Link(f"S{i}", f"S{i + 1}", buffer=carriers) for i in range(len(means) - 1)]
    links.append(tq.Link(stations[-1].name, "S0", carriers=carriers))
    truth = {"throughput": [rate, 0], "sojourn": [means[0] + stays[1:].sum(), 0]}
    return tq.Line(stations, links=links), truth


def cases(seeds: range) -> list[tuple[tq.Line, dict[str, list[float]]]]:
    """Each plant with its true figures and their errors."""
    rows = KEPT.read_text().splitlines() if KEPT.exists() else []
    kept, found = dict(map(json.loads, rows)), []
    for seed in seeds:
        if seed % 10 == 9:
            found.append(closed_loop(seed))
            continue
        line, memory = slow_plant(seed)
        if seed not in kept:
            lengths = {"warmup": int(4 * memory), "jobs": int(256 * memory)}
            run = tq.simulate(line, seed=10**6, **lengths)
            kept[seed] = {f: [getattr(run, f), getattr(run, f"{f}_error")] for f in FIGURES}
            KEPT.parent.mkdir(exist_ok=True)
            with KEPT.open("a") as file:
                print(json.dumps([seed, kept[seed]]), file=file)
        found.append((line, kept[seed]))
    return found


def coverage(
    plants: list[tuple[tq.Line, dict[str, list[float]]]], limit: float | None
) -> list[str]:
    rows = []
    for seed, (line, truth) in enumerate(plants):
        start = time.process_time()
        # With arrivals at nearly full load, the tolerance on the sojourn time can take minutes.
        result = tq.evaluate(line, seed=seed, time_limit=limit or (3 if line.arrivals else None))
        row = [1e3 * (time.process_time() - start)]
        for figure in FIGURES:
            (right, noise), error = truth[figure], getattr(result, f"{figure}_error")
            off = abs(getattr(result, figure) - right)
            row += [off <= math.hypot(error, noise, 1e-9 * right), off / right, error / right]
        rows.append(row)
    milliseconds, *figures = np.transpose(rows)
    cells = [f"{np.median(milliseconds):.0f}"]
    for held, off, error in (figures[:3], figures[3:]):
        cells += [f"{100 * held.mean():.1f}", *(f"{100 * np.median(x):.2f}" for x in (off, error))]
    return cells


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *["2000", "0"][len(sys.argv) - 1 :]])
    plants = cases(range(first, first + count))
    header = ["time limit", "median ms"]
    for name in FIGURES:
        header += [f"{name} held, %", "median off, %", "median stated, %"]
    table = [[limit, *coverage(plants, limit)] for limit in (None, 0.2)]
    print_table(f"`evaluate` on {count} plants that settle slowly", header, table)
