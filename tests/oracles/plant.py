"""A plant run by the rules of docs/conventions.md, as plainly as they can be written.

There is no event list. Every clock counts down, time jumps to the first that runs out, and then all
rules are tried until none applies. Times are whole numbers of tiny ticks, so that ties are exact.
"""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import tandemq as tq

TICKS = 2**70  # in a unit of time
WIP = "wip"  # places under the WIP limit travel with the jobs, as carriers do


def ticks(time):
    return round(float(time) * TICKS)


def first_reaching(shares, number):
    totals = itertools.accumulate(shares)
    return next((k for k, total in enumerate(totals) if total >= number), None)


@dataclass(eq=False)
class Job:
    product: str | None = None
    started: int = 0
    holds: Counter = field(default_factory=Counter)  # carriers, by the link that returns them
    joined: int = 0
    server: "Server | None" = None  # that it blocks
    placed: bool = False
    way: int | None = None  # what is left of its transit, until it has arrived


@dataclass
class Service:
    product: str | None
    start: int
    end: float = math.inf
    departure: float = math.inf


class Link:
    def __init__(self, spec, source, target, blocking):
        self.spec, self.source, self.target = spec, source, target
        self.transit = ticks(spec.transit)
        self.jobs = [Job(placed=k < spec.buffer) for k in range(spec.carriers or 0)]
        made = target.spec.batch * target.spec.yields
        self.needed = made if spec.carriers else target.takes * spec.quantity
        self.counts_servers = self.transit or (blocking == "before" and not spec.carriers)
        self.returned = 0  # the fraction of a carrier that is back already
        self.is_rigid = spec.conveyor is not None and not spec.conveyor.accumulates
        self.stands = False
        self.full_since = None  # if it has blocked its source, and not drained yet
        self.start_level, self.resume_level = spec.start_level or 0, spec.resume_level
        if self.start_level == 1 and not target.spec.restart:
            self.start_level = 0
        if spec.buffer == math.inf or (
            spec.buffer <= (spec.resume_level or 0) and not source.spec.restart
        ):
            self.resume_level = None

    def places(self):
        if self.stands:
            return 0
        return self.spec.buffer + (len(self.target.free()) if self.counts_servers else 0)

    def ready(self):
        """The jobs that the target can take, those that wait for any link with room included."""
        if self.transit:
            return [job for job in self.jobs if job.placed and job.way is None]
        return self.jobs + ([] if self.spec.carriers else self.source.undecided)


class Clock:
    """One stop of one server."""

    def __init__(self, spec, draw):
        self.spec, self.draw = spec, draw
        until, repair = draw("start", 0), draw("start", 1)
        self.until = round(until) if spec.basis == "cycles" else ticks(until)
        self.repair = ticks(repair) if repair else None
        self.count = Counter()
        self.called = 0 if repair and spec.crew else None
        self.has_member = False

    def next(self, kind):
        self.count[kind] += 1
        return ticks(self.draw(kind, self.count[kind] - 1))


class Server:
    def __init__(self, station, clocks):
        self.station, self.clocks = station, clocks
        self.service = None  # until its last job has left
        self.product = None
        self.turn = 0  # the lower, the longer it has been idle
        self.working = False
        self.restart = None  # what is left of it
        self.called, self.has_member = None, False

    def is_free(self):
        return self.service is None and self.restart is None and self.is_up()

    def is_up(self):
        return all(clock.repair is None for clock in self.clocks)

    def is_at_work(self):
        return self.working and self.called is None and self.is_up()


class Station:
    def __init__(self, index, spec, calendar, draw):
        self.index, self.spec, self.draw = index, spec, draw
        self.takes = spec.batch * spec.pack
        self.calendar = spec.calendar or calendar
        stops = list(spec.stops)
        if spec.up_time:
            stops.insert(0, tq.Stop("Down", spec.up_time, spec.repair_time, basis=spec.failures))
        self.servers = [
            Server(self, [Clock(x, self.stream(stop=k, server=s)) for k, x in enumerate(stops)])
            for s in range(spec.servers)
        ]
        self.count = Counter()
        self.services = []
        self.undecided = []  # jobs that wait for the first link with room
        self.awaited, self.awaited_since = {}, None  # the level of each link that it waits for
        self.halted_since = None

    def stream(self, **which):
        return lambda kind, k: self.draw(kind, k, station=self.index, **which)

    def next(self, kind, **which):
        self.count[kind] += 1
        return self.stream(**which)(kind, self.count[kind] - 1)

    def free(self):
        return [server for server in self.servers if server.is_free()]

    def reaches(self, barrier=None):
        found, todo = {self}, [self]
        while todo:
            if (station := todo.pop()) is not barrier:
                todo += {link.target for link in station.outs} - found
                found.update(todo)
        return found

    def look_at_calendar(self, now):
        """Sets whether it is open from now on, and for how long that lasts at least."""
        self.open, self.until_change = True, math.inf
        if self.calendar:
            period = ticks(self.calendar.period)
            shifts = [(ticks(start), ticks(end)) for start, end in self.calendar.open]
            self.open = any(start <= now % period < end for start, end in shifts)
            edges = [*itertools.chain(*shifts), period]
            self.until_change = min(e for e in edges if e > now % period) - now % period


class Plant:
    """`draw(kind, k, station=...)` is the k-th number of a stream that `kernels.draws` names."""

    def __init__(self, line, draw):
        self.line, self.now = line, 0
        self.stations = [Station(i, s, line.calendar, draw) for i, s in enumerate(line)]
        specs = line.links
        if specs is None:
            specs = [
                tq.Link(a.name, b.name, buffer=b.buffer, transit=b.transit)
                for a, b in itertools.pairwise(line)
            ]
        named = {station.spec.name: station for station in self.stations}
        self.links = [Link(x, named[x.source], named[x.target], line.blocking) for x in specs]
        for s in self.stations:
            s.ins = [x for x in self.links if x.target is s and not x.spec.carriers]
            s.outs = [x for x in self.links if x.source is s and not x.spec.carriers]
            s.loops = [x for x in self.links if x.target is s and x.spec.carriers]
            s.is_controlled = (
                s.spec.catch_up > 1
                or any(x.start_level or x.is_rigid for x in s.ins + s.loops)
                or any(x.resume_level is not None for x in s.outs)
            )
        for s in self.stations:
            feeders = [other for other in self.stations if s in other.reaches()]
            s.first = s is feeders[0] and s.reaches().issuperset(feeders)
            for loop in s.loops:
                onward = s.reaches(loop.source) - {s}
                loop.inside = {x for x in onward if loop.source in x.reaches(s)}
        self.entry = next(s for s in self.stations if s.first)
        self.servers = [server for s in self.stations for server in s.servers]
        self.members = dict(line.crews)
        self.turns = itertools.count(1)
        self.wip = 0
        self.waiting = []  # the times of the arrivals that have not started
        self.gap = ticks(self.entry.next("arrival")) if line.arrivals else math.inf
        self.exits = []

    def run(self, horizon):
        end = ticks(horizon)
        while self.now < end:
            for station in self.stations:
                station.look_at_calendar(self.now)
            while self.move() or self.handle_event() or self.answer_calls():
                pass
            countdowns = list(self.countdowns())
            step = min(
                end - self.now,
                *(station.until_change for station in self.stations),
                *(getattr(*countdown) for countdown in countdowns),
            )
            self.now += step
            for owner, name in countdowns:
                setattr(owner, name, getattr(owner, name) - step)
        return self

    def countdowns(self):
        """All that count down just now, each as an object and the name of its attribute."""
        yield self, "gap"
        for link in self.links:
            if not link.stands:
                yield from ((job, "way") for job in link.jobs if job.way is not None)
        for server in (server for server in self.servers if server.station.open):
            serving = server.is_at_work() and server.changeover is None
            if server.is_at_work():
                yield server, "work" if serving else "changeover"
            if server.restart is not None and server.is_up():
                yield server, "restart"
            if serving and server.attended is not None:
                yield server, "attended"
            for clock in server.clocks:
                if clock.repair is not None:
                    if clock.called is None:
                        yield clock, "repair"
                elif clock.spec.basis == "clock" or (clock.spec.basis == "operating" and serving):
                    yield clock, "until"

    # What happens when a clock has run out

    def handle_event(self):
        for station in reversed(self.stations):
            if station.is_controlled and self.handle_arrivals(station):
                return True
            if any(map(self.handle_server, station.servers)) or self.handle_arrivals(station):
                return True
        if self.gap == 0:
            if len(self.waiting) < self.line.entry_buffer + len(self.entry.free()):
                self.waiting.append(self.now)
            self.gap = ticks(self.entry.next("arrival"))
            return True
        return False

    def handle_arrivals(self, station):
        for link in station.ins + station.loops:
            if arrived := [job for job in link.jobs if job.way == 0]:
                for job in arrived:
                    job.way = None
                return True
        return False

    def handle_server(self, server):
        if server.restart == 0 and server.is_up():
            server.restart, server.turn = None, next(self.turns)
            return True
        if server.is_at_work():
            if server.changeover == 0:
                server.changeover = None
                return True
            if server.changeover is None and self.handle_work(server):
                return True
        for clock in server.clocks:
            if clock.repair == 0 and clock.called is None:
                self.end_stop(server, clock)
                return True
            if clock.spec.basis == "clock" and clock.until == 0 and clock.repair is None:
                self.begin_stop(server, clock)
                return True
        return False

    def handle_work(self, server):
        if server.work == 0 or server.attended == 0:
            server.attended = None
            self.release(server, server.station.spec.operator)
            if server.work == 0:
                self.finish(server)
            return True
        return self.begin_due_stop(server, "operating")

    # Stops and crews

    def begin_due_stop(self, server, basis):
        due = [clock for clock in server.clocks if clock.spec.basis == basis and clock.until == 0]
        if due:
            self.begin_stop(server, due[0])
        return bool(due)

    def begin_stop(self, server, clock):
        clock.repair = clock.next("repair")
        by_operator = server.has_member and clock.spec.crew == server.station.spec.operator
        clock.called = self.now if clock.spec.crew and not by_operator else None
        clock.turn = next(self.turns)

    def end_stop(self, server, clock):
        clock.repair = None
        self.release(clock, clock.spec.crew)
        if clock.spec.basis == "cycles":
            clock.until = round(clock.spec.every.mean)
            self.begin_due_stop(server, "cycles")
        else:
            clock.until = clock.next("up")
        server.turn = next(self.turns)

    def release(self, holder, crew):
        if holder.has_member:
            holder.has_member = False
            self.members[crew] += 1

    def answer_calls(self):
        calls = [
            (caller, crew, server)
            for server in self.servers
            for caller, crew in [
                *((clock, clock.spec.crew) for clock in server.clocks),
                (server, server.station.spec.operator),
            ]
            if caller.called is not None and self.members[crew]
        ]
        calls.sort(key=lambda c: (c[0].called, -c[2].station.index, getattr(c[0], "turn", 0)))
        for caller, crew, server in calls:
            if self.members[crew] and caller.called is not None:
                self.members[crew] -= 1
                caller.called, caller.has_member = None, True
                for clock in server.clocks if caller is server else ():
                    if clock.spec.crew == crew:
                        clock.called = None
        return bool(calls)

    # Moves that take no time

    def move(self):
        return (
            any(self.give_place(x, 0 if x.stands else x.spec.buffer) for x in self.links)
            or any(map(self.vacate, self.servers))
            or any(map(self.start, reversed(self.stations)))
            or any(map(self.move_belt, self.links))
            or any(self.give_place(link, link.places()) for link in self.links)
        )

    def move_belt(self, link):
        stood, link.stands = link.stands, link.is_rigid and len(link.ready()) >= link.needed
        return stood != link.stands

    def give_place(self, link, places):
        placed = sum(job.placed for job in link.jobs)
        if placed >= places:
            return False
        if placed == len(link.jobs):
            if link.spec.carriers or not link.source.undecided:
                return False
            self.decide(link)
        job = link.jobs[placed]
        job.placed, job.way = True, link.transit or None
        self.unblock(job)
        return True

    def unblock(self, job):
        if job.server:
            job.server.blockers -= 1
            job.server.turn = next(self.turns)
            job.server = None

    def vacate(self, server):
        if not server.service or server.working or server.blockers:
            return False
        server.service.departure, server.service = self.now, None
        for clock in server.clocks:
            clock.until -= clock.spec.basis == "cycles"
        self.begin_due_stop(server, "cycles")
        return True

    # Halts. A wait that ends in the instant in which it began is none.

    def is_halted(self, station):
        backed_up = self.is_backed_up(station)
        if station.awaited and self.has_gathered(station):
            station.awaited = {}
        wants_job = station.free() and not backed_up and not station.awaited
        if wants_job and self.sources(station) is None:
            lacking = [link for link in station.ins if len(link.ready()) < link.needed]
            station.awaited = {link: link.start_level for link in lacking if link.start_level}
            station.awaited_since = self.now
        if backed_up or station.awaited:
            if station.halted_since is None:
                station.halted_since = self.now
            return True
        if station.halted_since not in (None, self.now) and station.spec.restart:
            for server in station.free():
                server.restart = ticks(station.spec.restart)
        station.halted_since = None
        return False

    def is_backed_up(self, station):
        for link in (link for link in station.outs if link.resume_level is not None):
            if station.undecided or not all(job.placed for job in link.jobs):
                link.full_since = self.now if link.full_since is None else link.full_since
            elif (
                len(link.jobs) <= link.resume_level
                or link.resume_level >= link.spec.buffer
                or link.full_since == self.now
            ):
                link.full_since = None
        full = [link.full_since is not None for link in station.outs]
        if station.spec.split == "free" and not station.undecided and not all(full):
            for link in station.outs:
                link.full_since = None
            return False
        return any(full)

    def has_gathered(self, station):
        could_start = self.sources(station) is not None
        if could_start and station.awaited_since == self.now:
            return True
        if station.spec.join == "any" and len(station.ins) > 1:
            levels = ((link, station.awaited.get(link, 1)) for link in station.ins)
            return could_start and any(len(link.ready()) >= level for link, level in levels)
        return all(len(x.ready()) >= max(n, x.needed) for x, n in station.awaited.items())

    def speed_of(self, station):
        links = [link for link in station.ins if link.spec.catch_up_level]
        reached = [len(link.ready()) >= link.spec.catch_up_level for link in links]
        return station.spec.catch_up if (any if station.spec.join == "any" else all)(reached) else 1

    # The start of a service

    def start(self, station):
        if self.is_halted(station):
            return False
        free, spec = station.free(), station.spec
        if not (free and station.open and self.has_places_ahead(station)):
            return False
        if any(len(link.ready()) < link.needed for link in station.loops):
            return False
        if (sources := self.sources(station)) is None:
            return False
        speed = self.speed_of(station)
        lots = [[self.take(x) if x else self.new_job(station) for x in lot] for lot in sources]
        for link in station.loops:
            for _ in range(link.needed):
                self.take(link)
        server = min(free, key=lambda server: server.turn)
        server.jobs = list(self.made_of(station, lots))
        times = spec.service if isinstance(spec.service, Mapping) else {}
        products = [job.product for job in server.jobs]
        product = max(products, key=lambda name: times[name].mean if times else 0)
        index = {name: k for k, name in enumerate(self.line.products)}
        listed = (
            not isinstance(spec.changeover, Mapping) or (server.product, product) in spec.changeover
        )
        server.changeover = None
        if spec.changeover and server.product not in (None, product) and listed:
            pair = {"previous": index[server.product], "product": index[product]}
            server.changeover = ticks(station.next("changeover", **pair)) or None
        server.work = ticks(station.next("service", product=index.get(product, 0)) / speed)
        server.attended = ticks(station.next("attended")) if spec.attended else None
        server.called = self.now if spec.operator else None
        server.product, server.working, server.turn = product, True, next(self.turns)
        server.service = Service(product, self.now)
        station.services.append(server.service)
        return True

    def has_places_ahead(self, station):
        if self.line.blocking == "after" or not station.outs:
            return True
        services = 1 + sum(server.working for server in station.servers)
        jobs = services * station.spec.batch * station.spec.yields + len(station.undecided)
        rooms = [max(link.places() - len(link.jobs), 0) for link in station.outs]
        return jobs <= (sum(rooms) if station.spec.split == "free" else min(rooms))

    def sources(self, station):
        """For each kind of part, the link of each job that a service takes; None for a new job."""
        if not station.first and (station.spec.join == "all" or len(station.ins) == 1):
            if any(len(link.ready()) < link.needed for link in station.ins):
                return None
            return [[link] * link.needed for link in station.ins]
        waiting = [(job.joined, k) for k, link in enumerate(station.ins) for job in link.ready()]
        links = [station.ins[k] for _, k in sorted(waiting)[: station.takes]]
        new = station.takes - len(links)
        if new and not station.first:
            return None
        if station is self.entry and self.line.arrivals and new > len(self.waiting):
            return None
        if station is self.entry and self.wip + new > (self.line.wip_limit or math.inf):
            return None
        return [links + [None] * new]

    def take(self, link):
        if not link.jobs:
            self.decide(link)
        self.unblock(job := link.jobs.pop(0))
        return job

    def new_job(self, station):
        job, line = Job(started=self.now), self.line
        if station is self.entry:
            job.holds[WIP] = Fraction(1)
            self.wip += 1
            if line.arrivals:
                job.started = self.waiting.pop(0)
        if line.mix:
            shares = [line.mix[product] for product in line.products]
            job.product = line.products[first_reaching(shares, station.next("mix"))]
        elif line.sequence:
            cycle = [product for product, jobs in line.sequence for _ in range(jobs)]
            job.product = cycle[station.count["new"] % len(cycle)]
            station.count["new"] += 1
        return job

    def made_of(self, station, lots):
        """The jobs that a service will make. Each member of a batch is made of its own parts."""
        batch, yields = station.spec.batch, station.spec.yields
        for k in range(batch):
            parts = [p for lot in lots for i, p in enumerate(lot) if i * batch // len(lot) == k]
            holds = sum((part.holds for part in parts), Counter())
            for _ in range(yields):
                job = Job(parts[0].product, min(part.started for part in parts))
                job.holds.update({loop: Fraction(n, yields) for loop, n in holds.items()})
                job.holds.update(station.loops)
                yield job

    # The end of a service

    def finish(self, server):
        station = server.station
        server.working, server.service.end, server.blockers = False, self.now, 0
        server.turn = next(self.turns)
        for job in server.jobs:
            job.joined = self.now
            for loop in [x for x in job.holds if x is not WIP and x.source is station]:
                self.give_back(job, loop, server)
            if station.spec.scrap and station.next("scrap") <= station.spec.scrap:
                self.leave(job, station, good=False)
            elif station.spec.split == "all":
                for link in station.outs:
                    self.send(self.piece(job, link), link, server)
            elif station.spec.split == "free" and len(station.outs) > 1:
                self.offer(job, server)
            elif link := self.route(station):
                self.send(job, link, server)
            else:
                self.leave(job, station, good=True)

    def piece(self, job, link):
        piece = Job(job.product, job.started, joined=self.now)
        for loop, count in job.holds.items():
            ways = [x for x in link.source.outs if loop is WIP or x.target in loop.inside]
            if link in ways:
                piece.holds[loop] = Fraction(count, len(ways))
        return piece

    def offer(self, job, server):
        station = server.station
        station.undecided.append(job)
        job.server = server
        server.blockers += 1
        for link in station.outs:
            while station.undecided and (
                self.give_place(link, link.places()) or self.start(link.target)
            ):
                pass

    def decide(self, link):
        job = link.source.undecided.pop(0)
        job.server.blockers -= 1
        self.join(job, link, job.server)

    def route(self, station):
        if not any(link.spec.share is not None for link in station.outs):
            return station.outs[0] if station.outs else None
        k = first_reaching([link.spec.share for link in station.outs], station.next("route"))
        return None if k is None else station.outs[k]

    def join(self, job, link, server):
        for loop in [x for x in job.holds if x is not WIP and link.target not in x.inside]:
            self.give_back(job, loop)
        job.server, job.placed = server, False
        if server:
            server.blockers += 1
        link.jobs.append(job)

    def send(self, job, link, server):
        """It takes a place that is free now, whatever the target does on seeing it."""
        self.join(job, link, server)
        self.give_place(link, link.places())

    def give_back(self, job, loop, server=None):
        loop.returned += job.holds.pop(loop)
        while loop.returned >= 1:
            loop.returned -= 1
            self.join(Job(), loop, server)

    def leave(self, job, station, good):
        self.wip -= job.holds.pop(WIP, 0)
        for loop in list(job.holds):
            self.give_back(job, loop)
        self.exits.append((self.now, station.index, job.product, good, job.started))
