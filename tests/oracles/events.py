"""Plain event-list simulators. After each event they make every move that has become possible."""

import math
from types import SimpleNamespace

import numpy as np


def replay(service, route, *, arrivals=(), initial=None, buffer=None, before=False, servers=1):
    """Stations on given times. `route(n, k)` is where the k-th job to leave n goes, or -1.

    Returns the starts, completions and departures of each station.
    """
    jobs, count = service.shape
    buffer = buffer or [math.inf] * count
    present = list(initial or [0] * count)
    start, completion, departure = ([[] for _ in range(count)] for _ in range(3))
    working = [[] for _ in range(count)]
    coming, now = list(arrivals), 0.0

    def has_room(n, k):
        target = route(n, k)
        return target in (-1, n) or present[target] <= buffer[target]

    def move():
        if coming and coming[0] <= now:
            coming.pop(0)
            present[0] += 1
            return True
        for n in range(count):
            k = len(start[n])
            free = len(working[n]) < min(servers, present[n])
            if k < jobs and free and (not before or has_room(n, k)):
                start[n].append(now)
                completion[n].append(now + service[k, n])
                working[n].append(now + service[k, n])
                return True
        finished = [(min(times), n) for n, times in enumerate(working) if times]
        for time, n in sorted(finished):
            if time <= now and has_room(n, len(departure[n])):
                working[n].remove(time)
                present[n] -= 1
                if (target := route(n, len(departure[n]))) >= 0:
                    present[target] += 1
                departure[n].append(now)
                return True
        return False

    while now < math.inf:
        while move():
            pass
        times = [*coming[:1], *(time for times in working for time in times)]
        now = min((time for time in times if time > now), default=math.inf)
    return start, completion, departure


def draw(time, rng):
    """For constant, exponential, gamma and uniform times."""
    if hasattr(time, "high"):
        return rng.uniform(time.low, time.high)
    return rng.gammavariate(1 / time.scv, time.mean * time.scv) if time.scv else time.mean


class Plant:
    """Any line, as clocks that count down."""

    def __init__(self, line, rng, contents=None, down=()):
        self.line, self.rng, self.now = line, rng, 0.0
        self.queues = [
            [[0.0, 0.0] for _ in range(n)] for n in (0, *(contents or [0] * (len(line) - 1)))
        ]
        self.servers = [
            [self.new_server(s, s.name in down) for _ in range(s.servers)] for s in line
        ]
        self.next_arrival = draw(line.arrivals, rng) if line.arrivals else math.inf
        self.inside = sum(contents or [])
        self.sojourns, self.lost, self.arrived = [], 0, 0
        self.shares = np.zeros((4, len(line)))
        self.levels = np.zeros(len(line))

    def new_server(self, station, down):
        life = draw(station.up_time, self.rng) if station.up_time else math.inf
        repair = draw(station.repair_time, self.rng) if down else 0.0
        return SimpleNamespace(job=None, state="idle", work=0.0, life=life, repair=repair)

    def has_room(self, i):
        if i == len(self.line):
            return True
        taken = len(self.queues[i]) + sum(s.job is not None for s in self.servers[i])
        taken += sum(s.job is None and s.repair > 0 for s in self.servers[i])
        if i and self.line.blocking == "before":
            taken += sum(s.state in ("working", "done") for s in self.servers[i - 1])
        return taken < (self.line[i].buffer if i else self.line.entry_buffer) + self.line[i].servers

    def move(self):
        line = self.line
        for i in reversed(range(len(line))):
            queue = self.queues[i]
            for s in sorted(self.servers[i], key=lambda s: (s.repair, s.work)):
                if s.state == "working" and s.work <= 0:
                    s.state, s.work = "done", self.now - 1e7
                    if self.rng.random() < line[i].scrap:
                        s.state, s.job, s.work = "idle", None, 0.0
                        self.inside -= 1
                    return True
                if s.state == "done" and (line.blocking == "before" or self.has_room(i + 1)):
                    if i + 1 < len(line):
                        self.queues[i + 1].append([s.job, self.now + line[i + 1].transit])
                    else:
                        self.sojourns.append(self.now - s.job)
                        self.inside -= 1
                    s.state, s.job, s.work = "idle", None, 0.0
                    return True
                saturated = i == 0 and not line.arrivals
                has_job = saturated or (queue and queue[0][1] <= self.now)
                if s.state == "idle" and s.repair <= 0 and has_job:
                    s.work = self.now - 1e7  # so that those who wait are taken in order
                    s.state, s.job = "seated", self.now if saturated else queue.pop(0)[0]
                    return True
                card = i > 0 or self.inside < (line.wip_limit or math.inf)
                if (
                    s.state == "seated"
                    and card
                    and (line.blocking == "after" or self.has_room(i + 1))
                ):
                    s.state, s.work = "working", draw(line[i].service, self.rng)
                    s.job = self.now if saturated else s.job
                    self.inside += i == 0
                    return True
        return False

    def step(self):
        while self.move():
            pass
        clocks = []
        for station, servers in zip(self.line, self.servers, strict=True):
            for s in servers:
                if s.repair > 0:
                    clocks.append((s, "repair", station))
                    continue
                if s.state == "working":
                    clocks.append((s, "work", station))
                if s.state == "working" or station.failures == "clock":
                    clocks.append((s, "life", station))
        ready = [job[1] for queue in self.queues for job in queue if job[1] > self.now]
        moment = min([self.next_arrival, *ready])
        passed = min([moment - self.now, *(getattr(s, name) for s, name, _ in clocks)])
        for i, servers in enumerate(self.servers):
            self.levels[i] += passed * len(self.queues[i])
            for s in servers:
                share = 3 if s.repair > 0 else {"working": 0, "idle": 2}.get(s.state, 1)
                self.shares[share, i] += passed / len(servers)
        self.now = moment if passed == moment - self.now else self.now + passed
        for s, name, station in clocks:
            setattr(s, name, getattr(s, name) - passed)
            if name == "life" and s.life <= 0:
                s.life, s.repair = (
                    draw(station.up_time, self.rng),
                    draw(station.repair_time, self.rng),
                )
        if self.now == self.next_arrival:
            self.arrived += 1
            if self.has_room(0):
                self.queues[0].append([self.now, self.now])
            else:
                self.lost += 1
            self.next_arrival += draw(self.line.arrivals, self.rng)

    def finish(self, jobs):
        """Returns the time at which this many good jobs have left."""
        while True:
            while self.move():
                pass
            if len(self.sojourns) >= jobs:
                return self.now
            self.step()
