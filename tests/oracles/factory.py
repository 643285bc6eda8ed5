"""A plain event simulation of a plant that writes the logs that a real one would keep.

It shares no code with the package. All stations keep the same hours, so it runs in open time and
puts the closed time in afterwards.
"""

import heapq
import itertools
import math
import random
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-03-03")


def lognormal(mean, scv):
    variance = math.log1p(scv)
    return lambda rng: rng.lognormvariate(math.log(mean) - variance / 2, math.sqrt(variance))


def exponential(mean):
    return lambda rng: rng.expovariate(1 / mean)


def constant(mean):
    return lambda rng: mean


@dataclass
class Cell:
    """`time` is a sampler or a dict of them. `stops` are (reason, every, sampler, basis)."""

    name: str
    time: object
    servers: int = 1
    stops: tuple = ()
    scrap: float = 0
    changeover: float = 0
    assembles: bool = False
    batch: int = 1
    prefix: str = "U"  # of the serials that start here


@dataclass
class Way:
    source: str
    target: str
    places: float
    share: float = 1
    quantity: int = 1
    jobs: deque = field(default_factory=deque)


@dataclass
class Server:
    cell: Cell
    number: int
    busy: bool = False
    held: int = 0
    product: object = None
    cycles: int = 0
    until: dict = field(default_factory=dict)


def series(cells, buffers):
    pairs = zip(cells, cells[1:], buffers, strict=False)
    return cells, [Way(a.name, b.name, places) for a, b, places in pairs]


def run(cells, ways, parts, seed=1, sequence=(None,), mix=None):
    """Frames of visits and of stops, until `parts` have left, and the parts per open second."""
    rng, clock, order, events = random.Random(seed), 0.0, itertools.count(), []
    ways = [Way(w.source, w.target, w.places, w.share, w.quantity) for w in ways]
    into = {c.name: [w for w in ways if w.target == c.name] for c in cells}
    out_of = {c.name: [w for w in ways if w.source == c.name] for c in cells}
    servers = {c.name: [Server(c, n) for n in range(c.servers)] for c in cells}
    started = dict.fromkeys(into, 0)
    visits, stops, exits = [], [], []

    def later(time, action):
        heapq.heappush(events, (time, next(order), action))

    def let_go(entry):
        server, row = entry["server"], entry["row"]
        entry["server"] = None
        visits.append((*row, clock))
        server.held -= 1
        if server.held:
            return
        server.cycles += 1
        rest = 0
        for reason, every, lasts, basis in server.cell.stops:
            if basis == "cycles" and server.cycles % every == 0:
                length = lasts(rng)
                stops.append((*row[1:3], reason, clock + rest, clock + rest + length))
                rest += length

        def free():
            server.busy = False
            feed(server.cell)

        later(clock + rest, free)

    def settle(way):
        for entry in list(itertools.islice(way.jobs, int(min(way.places, len(way.jobs))))):
            if entry["server"]:
                let_go(entry)

    def take(way):
        entry = way.jobs.popleft()
        if entry["server"]:
            let_go(entry)
        settle(way)
        return entry["job"]

    def next_jobs(cell):
        ins = into[cell.name]
        if not ins:
            k = started[cell.name]
            started[cell.name] += 1
            product = rng.choices(*zip(*mix.items(), strict=True))[0] if mix else None
            return [(f"{cell.prefix}{k + 1}", product or sequence[k % len(sequence)])]
        if cell.assembles:
            if any(len(w.jobs) < w.quantity for w in ins):
                return None
            return [take(w) for w in ins for _ in range(w.quantity)][:1]
        waiting = [w for w in ins if len(w.jobs) >= cell.batch]
        if not waiting:
            return None
        way = min(waiting, key=lambda w: w.jobs[0]["since"])
        return [take(way) for _ in range(cell.batch)]

    def feed(cell):
        for server in servers[cell.name]:
            if not server.busy and (jobs := next_jobs(cell)):
                serve(server, jobs)

    def serve(server, jobs):
        cell, product, time = server.cell, jobs[0][1], clock
        server.busy, server.held = True, len(jobs)
        if server.product not in (None, product):
            time += cell.changeover
        server.product, start = product, time
        work = (cell.time[product] if isinstance(cell.time, dict) else cell.time)(rng)
        failing = [stop for stop in cell.stops if stop[3] == "operating"]
        while failing:
            wait, stop = min(((rng.expovariate(1 / s[1]), s) for s in failing), key=lambda x: x[0])
            if wait >= work:
                break
            length = stop[2](rng)
            stops.append((cell.name, server.number, stop[0], time + wait, time + wait + length))
            time, work = time + wait + length, work - wait
        later(time + work, lambda: [finish(server, job, start) for job in jobs])

    def finish(server, job, start):
        cell = server.cell
        row = (job[0], cell.name, server.number, job[1], start, clock)
        entry = {"job": job, "server": server, "row": row, "since": clock}
        scrapped, draw = rng.random() < cell.scrap, rng.random()
        for way in () if scrapped else out_of[cell.name]:
            draw -= way.share
            if draw < 0:
                way.jobs.append(entry)
                settle(way)
                feed(servers[way.target][0].cell)
                return
        let_go(entry)
        if not scrapped:
            exits.append(clock)

    for cell in cells:
        feed(cell)
    while len(exits) < parts:
        clock, _, action = heapq.heappop(events)
        action()
    scans = pd.DataFrame(
        visits, columns=["Serial", "Station", "Machine", "Product", "Start", "Done", "Exit"]
    )
    downtime = pd.DataFrame(stops, columns=["Station", "Machine", "Reason", "Start", "End"])
    skipped = parts // 50
    rate = (parts - 1 - skipped) / (exits[-1] - exits[skipped])
    return scans, downtime[downtime.End <= clock], rate


def dates(seconds, hours=((0, 24),), days=7, step=None):
    """Open seconds as dates, in a plant that works these `hours` on the first `days` of a week."""
    spans = np.array([(24 * d + a, 24 * d + b) for d in range(days) for a, b in hours]) * 3600.0
    before = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0]))
    weeks, rest = np.divmod(np.asarray(seconds, float), before[-1])
    span = np.searchsorted(before, rest, side="right") - 1
    elapsed = weeks * 7 * 86400 + spans[span, 0] + rest - before[span]
    if step:
        elapsed = np.round(elapsed / step) * step
    return MONDAY + pd.to_timedelta(np.round(elapsed * 1e6).astype("int64"), unit="us")


def exit_log(scans, extra=(), **calendar):
    log = scans[["Serial", "Station", *extra]].copy()
    log["Time"] = dates(scans.Exit, **calendar)
    return log


def stop_log(downtime, columns=("Station", "Reason"), **calendar):
    log = downtime[list(columns)].copy()
    log["Start"], log["End"] = dates(downtime.Start, **calendar), dates(downtime.End, **calendar)
    return log


def state_log(scans, downtime, words=("Running", "Starved", "Blocked"), **calendar):
    """A row for each change of a machine's state, with its counter. A stop has its reason."""
    logs = []
    for name, own in scans.groupby("Station", sort=False):
        stops = downtime[(downtime.Station == name) & (downtime.End < own.Exit.max())]
        changes = [(own.Start, words[0]), (own.Done, words[2]), (own.Exit, words[1])]
        changes += [(stops.Start, stops.Reason), (stops.End, words[0])]
        log = pd.concat(
            pd.DataFrame({"Station": name, "State": state, "Time": time, "Turn": turn})
            for turn, (time, state) in zip((3, 1, 2, 4, 0), changes, strict=True)
        )
        log = log.sort_values(["Time", "Turn"]).drop_duplicates("Time", keep="last")
        log = log[log.State != log.State.shift()].drop(columns="Turn")
        logs.append(log.assign(Count=np.searchsorted(own.Exit, log.Time, side="right")))
    log = pd.concat(logs).sort_values("Time", kind="stable").reset_index(drop=True)
    return log.assign(Time=dates(log.Time, **calendar))


def counter_log(scans, every, **calendar):
    """All counters, read at these intervals of open time."""
    times = np.arange(0, scans.Exit.max(), every)
    return pd.concat(
        pd.DataFrame(
            {
                "Station": name,
                "Time": dates(times, **calendar),
                "Counter": np.searchsorted(own.Exit, times),
            }
        )
        for name, own in scans.groupby("Station", sort=False)
    )
