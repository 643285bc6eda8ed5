"""Law and Kelton's job shop as a `Line`, and in Cimba and SimPy.

The peers do no more than the mean lead time needs. Each machine is a process that takes lots from
its station's store.
"""

import itertools
import random

import cimba as cb
import numba
import numpy as np
import simpy

import tandemq as tq

SERVERS = {"A": 4, "B": 3, "C": 4, "D": 4, "E": 1}
GAP = 0.25  # hours between arrivals
SHARES = (0.3, 0.5, 0.2)
WAYS = ("CABE", "DAC", "BEADC")
HOURS = ((0.5, 0.6, 0.85, 0.5), (1.1, 0.8, 0.75), (1.2, 0.25, 0.7, 0.9, 1.0))  # Erlang-2
OPERATIONS_PER_LOT = sum(share * len(way) for share, way in zip(SHARES, WAYS, strict=True))

# The routes end to end, each with a last operation at no station.
EXIT = len(SERVERS)
STATION = tuple(i for way in WAYS for i in (*map(list(SERVERS).index, way), EXIT))
MEAN = tuple(time for own in HOURS for time in (*own, 0.0))
FIRST = (0, *itertools.accumulate(len(way) + 1 for way in WAYS[:-1]))


def line() -> tq.Line:
    routes = [
        tq.Route(
            way,
            [tq.Step(name, time, scv=0.5) for name, time in zip(way, own, strict=True)],
            arrivals=tq.Exponential(GAP / share),
        )
        for way, own, share in zip(WAYS, HOURS, SHARES, strict=True)
    ]
    return tq.Line([tq.Station(name, servers=n) for name, n in SERVERS.items()], routes=routes)


@numba.njit(inline="always")
def send(shop, operation):
    station = STATION[operation]
    if station == 0:
        shop.a.put(operation)
    elif station == 1:
        shop.b.put(operation)
    elif station == 2:
        shop.c.put(operation)
    elif station == 3:
        shop.d.put(operation)
    elif station == 4:
        shop.e.put(operation)
    else:
        shop.done += 1
        shop.hours += cb.now()


@numba.njit(inline="always")
def machine(shop, store):
    while True:
        operation = store.get()
        cb.hold(cb.random.erlang(2, MEAN[operation] / 2))
        send(shop, operation + 1)


class JobShop(cb.Model):
    a: cb.Store[int]
    b: cb.Store[int]
    c: cb.Store[int]
    d: cb.Store[int]
    e: cb.Store[int]
    released: int = 0
    done: int = 0
    hours: float = 0.0  # the times of all exits less those of all releases
    lead_time: cb.Output[float]

    @cb.process
    def releasing(self):
        while True:
            cb.hold(cb.random.exponential(GAP))
            self.released += 1
            self.hours -= cb.now()
            drawn = cb.random.uniform()
            send(self, FIRST[int(drawn >= SHARES[0]) + int(drawn >= SHARES[0] + SHARES[1])])

    @cb.process(copies=SERVERS["A"])
    def at_a(self):
        machine(self, self.a)

    @cb.process(copies=SERVERS["B"])
    def at_b(self):
        machine(self, self.b)

    @cb.process(copies=SERVERS["C"])
    def at_c(self):
        machine(self, self.c)

    @cb.process(copies=SERVERS["D"])
    def at_d(self):
        machine(self, self.d)

    @cb.process(copies=SERVERS["E"])
    def at_e(self):
        machine(self, self.e)

    @cb.on_end
    def count(self):
        self.lead_time = (self.hours + (self.released - self.done) * cb.now()) / max(self.done, 1)


def with_cimba(lots: float) -> float:
    """The mean lead time of about so many lots."""
    model, window = JobShop(), cb.Window(duration=lots * GAP)
    results = cb.Experiment(model, replications=1, window=window, seed=1)
    return float(np.mean(results.run(workers=1, on_failure="raise")[model].lead_time.values))


def with_simpy(lots: float) -> float:
    world, rng = simpy.Environment(), random.Random(1)
    stores = [simpy.Store(world) for _ in SERVERS]
    lead_times = []

    def releasing():
        while True:
            yield world.timeout(rng.expovariate(1 / GAP))
            (operation,) = rng.choices(FIRST, SHARES)
            stores[STATION[operation]].put((operation, world.now))

    def working(store):
        while True:
            operation, released = yield store.get()
            rate = 2 / MEAN[operation]
            yield world.timeout(rng.expovariate(rate) + rng.expovariate(rate))
            if STATION[operation + 1] == EXIT:
                lead_times.append(world.now - released)
            else:
                stores[STATION[operation + 1]].put((operation + 1, released))

    world.process(releasing())
    for store, servers in zip(stores, SERVERS.values(), strict=True):
        for _ in range(servers):
            world.process(working(store))
    world.run(until=lots * GAP)
    return float(np.mean(lead_times))
