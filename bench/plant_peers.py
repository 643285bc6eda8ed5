"""Three plants, each as a `Line` and as a model for Cimba, a process simulator with a C engine.

The Cimba models do no more than the throughput needs. They count no shares of time, add repairs
without a crew to the service time, and leave a calendar for all out, since it only stretches time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cimba as cb
import numba
import numpy as np

import tandemq as tq

DAY = 86400
SHIFTS = tq.Calendar(DAY, [(6 * 3600, 14 * 3600), (14.5 * 3600, 22.5 * 3600)])
JAM, FAULT = (1200.0, 30.0), (10_000.0, 600.0)  # mean work between them, and mean repair
CAMPAIGNS, CHANGEOVER = (60, 40), 300.0
REWORK, SCRAP = 0.1, 0.02


@dataclass(frozen=True)
class Peer:
    name: str
    line: tq.Line
    model: Callable[[], cb.Model]
    open_share: float = 1

    def run(self, horizon: float, replications: int) -> np.ndarray:
        """The throughput of each replication, in Cimba on one thread."""
        model, window = self.model(), cb.Window(duration=horizon * self.open_share)
        results = cb.Experiment(model, replications=replications, window=window, seed=1)
        return np.asarray(results.run(workers=1, on_failure="raise")[model].jobs.values) / horizon


@numba.njit(inline="always")
def repaired_work(mean, life, fitter):
    """Serves one job, and returns the work that is left until the next fault."""
    work = cb.random.exponential(mean)
    while life < work:
        cb.hold(life)
        work -= life
        fitter.acquire()
        cb.hold(cb.random.exponential(FAULT[1]))
        fitter.release()
        life = cb.random.exponential(FAULT[0])
    cb.hold(work)
    return life - work


class Shop(cb.Model):
    fitter: cb.Resource = cb.Resource(capacity=1)
    cut: cb.Store[int] = cb.Store(capacity=4)
    to_test: cb.Store[int]  # both links, in the order in which their jobs came
    places: cb.Container = cb.Container(initial=4)  # of the link from Weld
    to_repair: cb.Store[int] = cb.Store(capacity=3)
    tested: cb.Store[int] = cb.Store(capacity=4)
    painted: cb.Store[int] = cb.Store(capacity=4)
    done: int = 0
    jobs: cb.Output[float]

    @cb.process
    def cutting(self):
        life = cb.random.exponential(FAULT[0])
        while True:
            life = repaired_work(50.0, life, self.fitter)
            self.cut.put(0)

    @cb.process
    def welding(self):
        life = cb.random.exponential(FAULT[0])
        while True:
            self.cut.get()
            life = repaired_work(55.0, life, self.fitter)
            self.to_test.put(0)
            self.places.get(1)

    @cb.process
    def testing(self):
        life = cb.random.exponential(FAULT[0])
        while True:
            if self.to_test.get() == 0:
                self.places.put(1)
            life = repaired_work(45.0, life, self.fitter)
            if cb.random.uniform() < REWORK:
                self.to_repair.put(0)
            else:
                self.tested.put(0)

    @cb.process
    def repairing(self):
        while True:
            self.to_repair.get()
            cb.hold(cb.random.exponential(300.0))
            self.to_test.put(1)

    @cb.process
    def painting(self):
        life = cb.random.exponential(FAULT[0])
        while True:
            self.tested.get()
            life = repaired_work(55.0, life, self.fitter)
            self.painted.put(0)

    @cb.process
    def packing(self):
        life = cb.random.exponential(FAULT[0])
        while True:
            self.painted.get()
            life = repaired_work(50.0, life, self.fitter)
            self.done += 1

    @cb.on_end
    def count(self):
        self.jobs = float(self.done)


def shop() -> tq.Line:
    stops = [tq.Stop("Fault", *FAULT, crew="Fitter")]
    means = {"Cut": 50, "Weld": 55, "Test": 45, "Repair": 300, "Paint": 55, "Pack": 50}
    return tq.Line(
        [
            tq.Station(
                name,
                tq.Exponential(mean),
                stops=() if name == "Repair" else stops,
                join="any" if name == "Test" else None,
            )
            for name, mean in means.items()
        ],
        links=[
            tq.Link("Cut", "Weld", buffer=4),
            tq.Link("Weld", "Test", buffer=4),
            tq.Link("Test", "Paint", buffer=4, share=1 - REWORK),
            tq.Link("Test", "Repair", buffer=3, share=REWORK),
            tq.Link("Repair", "Test", buffer=math.inf),
            tq.Link("Paint", "Pack", buffer=4),
        ],
        crews={"Fitter": 1},
    )


@numba.njit(inline="always")
def machine(inbox, mean, outbox):
    while True:
        inbox.get()
        cb.hold(cb.random.exponential(mean))
        if cb.random.uniform() >= SCRAP:
            outbox.put(0)


class Machining(cb.Model):
    sawn: cb.Store[int] = cb.Store(capacity=3)
    turned: cb.Store[int] = cb.Store(capacity=3)
    milled: cb.Store[int] = cb.Store(capacity=3)
    washed: cb.Store[int] = cb.Store(capacity=3)
    ground: cb.Store[int] = cb.Store(capacity=3)
    done: int = 0
    jobs: cb.Output[float]

    @cb.process
    def sawing(self):
        while True:
            cb.hold(cb.random.exponential(50.0))
            self.sawn.put(0)

    @cb.process(copies=3)
    def turning(self):
        machine(self.sawn, 165.0, self.turned)

    @cb.process(copies=2)
    def milling(self):
        machine(self.turned, 110.0, self.milled)

    @cb.process
    def washing(self):
        machine(self.milled, 50.0, self.washed)

    @cb.process(copies=4)
    def grinding(self):
        machine(self.washed, 220.0, self.ground)

    @cb.process
    def measuring(self):
        while True:
            self.ground.get()
            cb.hold(cb.random.exponential(50.0))
            self.done += 1

    @cb.on_end
    def count(self):
        self.jobs = float(self.done)


def machining() -> tq.Line:
    middle = [("Turn", 165, 3), ("Mill", 110, 2), ("Wash", 50, 1), ("Grind", 220, 4)]
    return tq.Line(
        [
            tq.Station("Saw", 50, scv=1),
            *(tq.Station(n, t, scv=1, servers=s, scrap=SCRAP, buffer=3) for n, t, s in middle),
            tq.Station("Measure", 50, scv=1, buffer=3),
        ]
    )


@numba.njit(inline="always")
def with_repairs(work, life, stop):
    """The time that a stop adds to the work, and the work left until its next time."""
    repairs = 0.0
    while life < work:
        repairs += cb.random.exponential(stop[1])
        life += cb.random.exponential(stop[0])
    return repairs, life - work


@numba.njit(inline="always")
def fresh_state():
    """The work until the next jam and the next fault, and the number of jobs so far."""
    return cb.random.exponential(JAM[0]), cb.random.exponential(FAULT[0]), 0


@numba.njit(inline="always")
def cycle(means, changeover, state):
    """No job overtakes another, so the product follows from the job's number."""
    jam, fault, job = state
    place = job % (CAMPAIGNS[0] + CAMPAIGNS[1])
    work = means[0] if place < CAMPAIGNS[0] else means[1]
    setup = changeover if job > 0 and place in (0, CAMPAIGNS[0]) else 0.0
    jammed, jam = with_repairs(work, jam, JAM)
    broken, fault = with_repairs(work, fault, FAULT)
    cb.hold(setup + work + jammed + broken)
    return jam, fault, job + 1


@numba.njit(inline="always")
def feed(means, changeover, outbox):
    state = fresh_state()
    while True:
        state = cycle(means, changeover, state)
        outbox.put(0)


@numba.njit(inline="always")
def pass_on(inbox, means, outbox):
    state = fresh_state()
    while True:
        inbox.get()
        state = cycle(means, 0.0, state)
        outbox.put(0)


class Assembly(cb.Model):
    pressed: cb.Store[int] = cb.Store(capacity=6)
    moulded: cb.Store[int] = cb.Store(capacity=6)
    # A station waits on one store at a time. It holds the first part while it waits for the second,
    # which is one more place, so `framing` keeps count of its link's places itself.
    frames: cb.Container
    frame_places: cb.Container = cb.Container(initial=6)
    doors: cb.Store[int] = cb.Store(capacity=6)
    mounted: cb.Store[int] = cb.Store(capacity=6)
    sealed: cb.Store[int] = cb.Store(capacity=6)
    done: int = 0
    jobs: cb.Output[float]

    @cb.process
    def pressing(self):
        feed((50.0, 54.0), CHANGEOVER, self.pressed)

    @cb.process
    def framing(self):
        state = fresh_state()
        while True:
            self.pressed.get()
            state = cycle((56.0, 52.0), 0.0, state)
            self.frames.put(1)
            self.frame_places.get(1)

    @cb.process
    def moulding(self):
        feed((48.0, 55.0), CHANGEOVER, self.moulded)

    @cb.process
    def trimming(self):
        pass_on(self.moulded, (53.0, 57.0), self.doors)

    @cb.process
    def mounting(self):
        state = fresh_state()
        while True:
            self.frames.get(1)
            self.doors.get()
            self.frame_places.put(1)
            state = cycle((58.0, 55.0), 0.0, state)
            self.mounted.put(0)

    @cb.process
    def sealing(self):
        pass_on(self.mounted, (51.0, 56.0), self.sealed)

    @cb.process
    def checking(self):
        state = fresh_state()
        while True:
            self.sealed.get()
            state = cycle((54.0, 50.0), 0.0, state)
            self.done += 1

    @cb.on_end
    def count(self):
        self.jobs = float(self.done)


def assembly() -> tq.Line:
    stops = [tq.Stop("Jam", *JAM), tq.Stop("Fault", *FAULT)]

    def station(name: str, a: float, b: float, **fields) -> tq.Station:
        return tq.Station(name, {"A": a, "B": b}, scv=0, stops=stops, **fields)

    ways = ["Press Frame", "Frame Mount", "Mould Trim", "Trim Mount", "Mount Seal", "Seal Check"]
    return tq.Line(
        [
            station("Press", 50, 54, changeover=CHANGEOVER),
            station("Frame", 56, 52),
            station("Mould", 48, 55, changeover=CHANGEOVER),
            station("Trim", 53, 57),
            station("Mount", 58, 55, join="all"),
            station("Seal", 51, 56),
            station("Check", 54, 50),
        ],
        links=[tq.Link(*way.split(), buffer=6) for way in ways],
        sequence=zip("AB", CAMPAIGNS, strict=True),
        calendar=SHIFTS,
    )


PEERS = [
    Peer("a crew, a merge and rework", shop(), Shop),
    Peer("scrap and parallel machines", machining(), Machining),
    Peer("assembly, stops, products and a calendar", assembly(), Assembly, 16 / 24),
]
