"""A plain event simulation of a job shop that writes its confirmations.

It shares no code with the package. A shop is a dict of `stations`, `routes` and a `rule`, with the
arguments of `Station`, `Route` and `Step`, and each time as a mean with an SCV beside it.
"""

import heapq
import itertools
import math
import random

import pandas as pd

from oracles.factory import dates


def draw(rng, mean, scv):
    return rng.gammavariate(1 / scv, mean * scv) if scv and mean else mean


def run(shop, orders, seed=1, sizes=None):
    """The operations until so many orders have left. Those in work have no end.

    `sizes` are factors, of which one is drawn for each order's lot.
    """
    rng, events, turn, rows, left = random.Random(seed), [], itertools.count(), [], 0
    stations = {each["name"]: each for each in shop["stations"]}
    idle = {name: [[k, None] for k in range(s.get("servers", 1))] for name, s in stations.items()}
    queues, clock, serials = {name: [] for name in stations}, 0.0, itertools.count(1)

    def later(delay, action, *arguments):
        heapq.heappush(events, (clock + delay, next(turn), action, arguments))

    def release(route):
        pieces = round(route["lot"] * rng.choice(sizes or [1]))
        onward({"Order": f"W{next(serials)}", "route": route, "Released": clock, "n": pieces}, 0)
        later(draw(rng, route["arrivals"], route["arrivals_scv"]), release, route)

    def onward(lot, position):
        nonlocal left
        for k, step in list(enumerate(lot["route"]["steps"]))[position:]:
            if rng.random() < step.get("share", 1):
                queues[step["station"]].append((lot, k, step))
                return feed(step["station"])
        left += 1
        return None

    def setup(server, step):
        return 0 if step.get("family", 0) == server[1] else step.get("setup", 0)

    def feed(name):
        while idle[name] and queues[name]:
            server, entry = idle[name][0], queues[name][0]
            if shop.get("rule") == ["setup"]:
                entry = min(queues[name], key=lambda each: setup(server, each[2]))
            queues[name].remove(entry)
            lot, k, step = entry
            server = next((s for s in idle[name] if s[1] == step.get("family", 0)), server)
            idle[name].remove(server)
            work = draw(rng, step["service"], step["scv"]) * (step.get("per") == "lot" or lot["n"])
            time = work + (set_up := setup(server, step))
            for stop in stations[name].get("stops", ()):
                worked = rng.expovariate(1 / stop["every"])
                while worked < work:
                    time += draw(rng, stop["lasts"], stop["lasts_scv"])
                    worked += rng.expovariate(1 / stop["every"])
            server[1] = step.get("family")
            row = {"Order": lot["Order"], "Part": lot["route"]["name"], "Operation": 10 * k + 10}
            row |= {"Work centre": name, "Machine": f"{name}-{server[0] + 1}", "Start": clock}
            rows.append(row | {"End": math.nan, "Setup": set_up, "Released": lot["Released"]})
            later(time, finish, rows[-1], server, entry)

    def finish(row, server, entry):
        nonlocal left
        lot, k, step = entry
        bad = rng.random() < step.get("scrap", 0)
        row |= {"End": clock, "Yield": lot["n"] * (not bad), "Scrap": lot["n"] * bad}
        idle[step["station"]].append(server)
        feed(step["station"])
        if bad:
            left += 1
        else:
            later(step.get("move", 0), onward, lot, k + 1)

    for route in shop["routes"]:
        later(rng.random() * route["arrivals"], release, route)
    while left < orders:
        clock, _, action, arguments = heapq.heappop(events)
        action(*arguments)
    return pd.DataFrame(rows)


def confirmations(rows, *extra, **calendar):
    """With the run's times as minutes."""
    usual = ["Order", "Part", "Operation", "Work centre", "Start", "End", "Yield", "Scrap"]
    log = rows[[*usual, *extra]].rename(columns={"Setup": "Setup time (min)"})
    for name in {"Start", "End", "Released"} & set(log):
        times = dates(60 * log[name].fillna(0), step=1, **calendar)
        log[name] = times.where(log[name].notna())
    return log
