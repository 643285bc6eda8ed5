"""A shop run by the rules of docs/shops.md, as plainly as they can be written.

It borrows the countdowns of stops and calendars from the plain simulator of plants. Each choice
sorts all waiting lots anew.
"""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from oracles.plant import Station, first_reaching, ticks

NO_FAMILY = object()


@dataclass(eq=False)
class Visit:
    """A lot at one of its steps."""

    route: int
    serial: int
    release: int
    position: int
    arrived: int = 0  # pieces
    joined: int | None = None
    place: Station | None = None
    blocks: object = None
    move: int = 0  # that it has before it while it blocks
    ahead: "Visit | None" = None


@dataclass(eq=False)
class Move:
    left: int
    visit: Visit
    pieces: int


class Shop:
    """`draw(kind, k, ...)` is the k-th number of a stream that `kernels.draws` names."""

    def __init__(self, line, draw):
        self.line, self.draw, self.now = line, draw, 0
        self.stations = [Station(i, s, line.calendar, draw) for i, s in enumerate(line)]
        self.named = {station.spec.name: station for station in self.stations}
        self.servers = [server for s in self.stations for server in s.servers]
        self.turns, self.serials, self.count = itertools.count(1), itertools.count(), Counter()
        for server in self.servers:
            server.stage, server.lots, server.left, server.attended = None, [], None, None
            server.crew, server.members = None, 0
            server.away = []  # what is left to attend, while the operators have left
        families = [step.family for route in line.routes for step in route.steps if step.family]
        self.families = list(dict.fromkeys(families))
        self.members = dict(line.crews)
        self.waiting, self.blocked, self.moves, self.exits = [], [], [], []
        self.to_release = line.wip_limit or 0
        self.gaps = [
            Move(self.time("arrival", r, 0) if route.arrivals else math.inf, None, 0)
            for r, route in enumerate(line.routes)
        ]

    def number(self, kind, route, step, alternative=0):
        key = kind, route, step, alternative
        self.count[key] += 1
        which = {"route": route, "step": step, "alternative": alternative}
        return self.draw(kind, self.count[key] - 1, **which)

    def time(self, *stream):
        return ticks(self.number(*stream))

    def step(self, visit):
        steps = self.line.routes[visit.route].steps
        return steps[visit.position] if visit.position < len(steps) else None

    def pieces(self, visit):
        return self.line.routes[visit.route].lot

    def run(self, horizon):
        end = ticks(horizon)
        while self.now < end and not self.is_over():
            for station in self.stations:
                station.look_at_calendar(self.now)
            while (
                self.handle_event()
                or self.release_by_mix()
                or any(map(self.choose, self.stations))
                or self.answer_calls()
            ):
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

    def is_over(self):
        return False

    def is_at_work(self, server):
        return server.left is not None and server.called is None and server.is_up()

    def countdowns(self):
        yield from ((each, "left") for each in self.gaps + self.moves)
        for server in (server for server in self.servers if server.station.open):
            running = self.is_at_work(server) and server.stage == "run"
            if self.is_at_work(server):
                yield server, "left"
            if running and server.attended is not None:
                yield server, "attended"
            for clock in server.clocks:
                if clock.repair is not None:
                    if clock.called is None:
                        yield clock, "repair"
                elif clock.spec.basis == "clock" or (clock.spec.basis == "operating" and running):
                    yield clock, "until"

    # Events

    def handle_event(self):
        if any(map(self.handle_server, self.servers)):
            return True
        if ended := [move for move in self.moves if move.left == 0]:
            move = min(ended, key=lambda move: (move.visit.serial, move.pieces))
            self.moves.remove(move)
            self.deliver(move.visit, move.pieces)
            return True
        for route, gap in enumerate(self.gaps):
            if gap.left == 0:
                self.release(route)
                gap.left = self.time("arrival", route, 0)
                return True
        return False

    def handle_server(self, server):
        if self.is_at_work(server):
            if server.left == 0:
                server.left = None
                getattr(self, f"end_{server.stage}")(server)
                return True
            if server.stage == "run" and server.attended == 0:
                self.dismiss(server)
                return True
            if server.stage == "run" and self.begin_due_stop(server, "operating"):
                return True
        for clock in server.clocks:
            if clock.repair == 0 and clock.called is None:
                self.end_stop(server, clock)
                return True
            if clock.spec.basis == "clock" and clock.until == 0 and clock.repair is None:
                self.begin_stop(server, clock)
                return True
        return False

    # Stops and crews

    def begin_due_stop(self, server, basis):
        due = [clock for clock in server.clocks if clock.spec.basis == basis and clock.until == 0]
        if due:
            self.begin_stop(server, due[0])
        return bool(due)

    def begin_stop(self, server, clock):
        clock.repair = clock.next("repair")
        by_operator = server.has_member and clock.spec.crew == server.crew
        clock.called = self.now if clock.spec.crew and not by_operator else None
        clock.turn = next(self.turns)

    def end_stop(self, server, clock):
        clock.repair = None
        if clock.has_member:
            clock.has_member = False
            self.members[clock.spec.crew] += 1
        if clock.spec.basis == "cycles":
            clock.until = round(clock.spec.every.mean)
            self.begin_due_stop(server, "cycles")
        else:
            clock.until = clock.next("up")
        if server.stage is None:
            server.turn = next(self.turns)
            self.place_blocked()

    def call(self, server, crew, members):
        if crew:
            server.crew, server.members, server.called = crew, members, self.now
            server.turn = next(self.turns)

    def dismiss(self, server):
        if server.has_member:
            self.members[server.crew] += server.members
        server.has_member, server.attended = False, None

    def answer_calls(self):
        calls = [
            (caller, crew, members, server)
            for server in self.servers
            for caller, crew, members in [
                *((clock, clock.spec.crew, 1) for clock in server.clocks),
                (server, server.crew, server.members),
            ]
            if caller.called is not None
        ]
        calls.sort(key=lambda c: (c[0].called, -c[3].station.index, getattr(c[0], "turn", 0)))
        short = set()  # nobody overtakes a call that waits for more members
        for caller, crew, members, server in calls:
            if crew in short or self.members[crew] < members:
                short.add(crew)
                continue
            self.members[crew] -= members
            caller.called, caller.has_member = None, True
            for clock in server.clocks if caller is server else ():
                if clock.spec.crew == crew:
                    clock.called = None
            return True
        return False

    # The way of a lot

    def release_by_mix(self):
        if not self.to_release:
            return False
        self.to_release -= 1
        mix = self.line.mix or {self.line.routes[0].name: 1}
        shares = [mix.get(route.name, 0) for route in self.line.routes]
        self.release(first_reaching(shares, self.stations[0].next("mix")))
        return True

    def release(self, route):
        visit = self.onward(Visit(route, next(self.serials), self.now, -1))
        self.deliver(visit, self.pieces(visit))

    def onward(self, visit):
        """The lot at the next step that it does."""
        after = Visit(visit.route, visit.serial, visit.release, visit.position + 1)
        while (step := self.step(after)) and step.share < 1:
            if self.number("route", after.route, after.position) <= step.share:
                break
            after.position += 1
        return after

    def send(self, visit, pieces, move):
        if move:
            self.moves.append(Move(move, visit, pieces))
        else:
            self.deliver(visit, pieces)

    def deliver(self, visit, pieces):
        visit.arrived, step = pieces, self.step(visit)
        whole = pieces == self.pieces(visit)
        if step is None:
            if whole:
                self.leave(visit, good=True)
        elif visit.joined is None:
            in_batches = any(self.named[name].spec.batch > 1 for name in step.stations)
            if whole or not (in_batches or step.per == "lot"):
                visit.joined = self.now
                self.waiting.append(visit)
        else:
            for server in self.servers:
                if visit in server.lots and server.stage == "run" and server.left is None:
                    self.run_part(server)

    def leave(self, visit, good):
        self.to_release += bool(self.line.wip_limit)
        self.exits.append((self.now, visit.route, good, visit.release))

    def find_place(self, visit):
        for station in map(self.named.get, self.step(visit).stations):
            room = math.inf if station.spec.buffer is None else station.spec.buffer
            room += len(self.free(station)) * station.spec.batch if visit.move else 0
            holders = [*self.waiting, *(move.visit for move in self.moves)]
            if sum(other.place is station for other in holders) < room:
                visit.place = station
                return True
        return False

    def place_blocked(self):
        for visit in self.blocked:
            if self.find_place(visit):
                if visit.move:
                    self.send(visit, self.pieces(visit), visit.move)
                self.unblock(visit)
                return self.place_blocked()
        return None

    def unblock(self, visit):
        self.blocked.remove(visit)
        server, visit.blocks = visit.blocks, None
        self.vacate(server)

    # A server's round

    def free(self, station):
        free = [server for server in station.servers if server.stage is None and server.is_up()]
        return sorted(free, key=lambda server: server.turn)

    def setup(self, server, visit):
        """Its mean and a function that draws it; None if the step leaves the server as it is."""
        step, station = self.step(visit), server.station
        table, last = station.spec.changeover, server.product
        if not step.setup and not (step.family and table):
            return None
        if step.family and last == step.family:
            return 0, lambda: 0
        listed = isinstance(table, Mapping) and (last, step.family) in table
        for_any = table and not isinstance(table, Mapping) and last and not step.setup
        if listed or for_any:
            previous = self.families.index(last) if listed else 0
            pair = {"previous": previous, "product": self.families.index(step.family)}
            mean = (table[last, step.family] if listed else table).mean
            return mean, lambda: ticks(station.next("changeover", **pair))
        if not step.setup:
            return 0, lambda: 0
        return step.setup.mean, lambda: self.time("changeover", visit.route, visit.position)

    def due(self, visit):
        lead_time = self.line.routes[visit.route].lead_time
        return math.inf if lead_time is None else visit.release + ticks(lead_time)

    def kind(self, visit):
        """Lots of one kind may share a batch."""
        return self.step(visit).family or (visit.route, visit.position)

    def least(self, station, kind):
        return station.spec.min_batch or station.spec.batch

    def queue(self, station):
        return [visit for visit in self.waiting if station.spec.name in self.step(visit).stations]

    def order(self, server, visit):
        route, step = self.line.routes[visit.route], self.step(visit)

        def run(step, k=0):
            return ticks(step.times[k].mean * (1 if step.per == "lot" else route.lot))

        rest = sum(map(run, route.steps[visit.position :]))
        due = self.due(visit)
        scores = {
            "fifo": visit.joined,
            "priority": -route.priority,
            "setup": (self.setup(server, visit) or [0])[0],
            "spt": run(step, step.stations.index(server.station.spec.name)),
            "edd": due,
            "slack": due - self.now - rest,
            "cr": (due - self.now) / rest,
            "fewest_steps": len(route.steps) - visit.position,
            "most_steps": visit.position - len(route.steps),
        }
        rules = server.station.spec.rule or self.line.rule
        return [*(scores[rule] for rule in rules), visit.joined, visit.serial]

    def choose(self, station, choosing=()):
        spec, kind, started = station.spec, self.kind, False
        while station.open and (free := self.free(station)):
            here = sorted(self.queue(station), key=lambda visit: self.order(free[0], visit))
            counts = Counter(map(kind, here))
            ready = [v for v in here if counts[kind(v)] >= self.least(station, kind(v))]
            if not ready:
                break
            names = self.step(ready[0]).stations
            earlier = [self.named[name] for name in names[: names.index(spec.name)]]
            if not any(self.choose(s, (*choosing, station)) for s in earlier if s not in choosing):
                self.start(free, [v for v in ready if kind(v) == kind(ready[0])][: spec.batch])
            started = True
        return started

    def start(self, free, lots):
        lead, step, server = lots[0], self.step(lots[0]), free[0]
        setup = 0
        if self.setup(server, lead):
            server = next((s for s in free if step.family and s.product == step.family), server)
            setup = self.setup(server, lead)[1]()
            server.product = step.family or NO_FAMILY
        spec = server.station.spec
        alternative = step.stations.index(spec.name)
        server.work = self.time("service", lead.route, lead.position, alternative)
        server.lots, server.done, server.stage = lots, 0, "setup"
        server.setter = spec.setter if spec.setter != spec.operator else None
        if setup and server.setter:
            server.left = setup
            self.call(server, server.setter, 1)
        else:
            self.call_operators(server, setup)
        for visit in lots:
            self.waiting.remove(visit)
        for visit in lots:
            if visit.blocks:
                self.unblock(visit)
        self.place_blocked()

    def call_operators(self, server, setup):
        lead, step = server.lots[0], self.step(server.lots[0])
        crew = server.station.spec.operator
        if crew and step.attended is not None:
            server.attended = self.time("attended", lead.route, lead.position)
            if not server.attended and not setup:
                crew = server.attended = None
        self.call(server, crew, step.operators)
        server.left = setup
        if not setup:
            self.run_part(server)

    def end_setup(self, server):
        if server.setter:
            self.dismiss(server)
            self.call_operators(server, 0)
        else:
            self.run_part(server)

    def run_part(self, server):
        lead = server.lots[0]
        pieces = self.pieces(lead)
        size = self.step(lead).transfer or pieces
        server.stage = "run"
        server.up_to = min((server.done // size + 1) * size, lead.arrived)
        if server.up_to > server.done:
            server.left = server.work * server.up_to // pieces - server.work * server.done // pieces
            if server.away:
                server.attended = server.away.pop()
                self.call(server, server.crew, server.members)
        elif server.has_member and server.attended != 0:
            server.away.append(server.attended)
            self.dismiss(server)
        else:
            self.dismiss(server)

    def end_run(self, server):
        lead, step = server.lots[0], self.step(server.lots[0])
        server.done, pieces = server.up_to, self.pieces(lead)
        in_parts = (step.transfer or pieces) < pieces
        if in_parts and (server.done % step.transfer == 0 or server.done == pieces):
            if not lead.ahead:
                lead.move = self.time("move", lead.route, lead.position)
                lead.ahead = self.onward(lead)
            self.send(lead.ahead, server.done, lead.move)
        if server.done < pieces:
            return self.run_part(server)
        self.dismiss(server)
        server.teardown = self.time("teardown", lead.route, lead.position), step.operators
        lots, server.lots, server.stage = server.lots, [], "blocked"
        for visit in [] if in_parts else lots:
            self.pass_on(visit, server)
        return self.vacate(server)

    def pass_on(self, visit, server):
        step = self.step(visit)
        if step.scrap and self.number("scrap", visit.route, visit.position) <= step.scrap:
            return self.leave(visit, good=False)
        after = self.onward(visit)
        after.move = self.time("move", visit.route, visit.position)
        step = self.step(after)
        if step and not self.find_place(after) and server.station.spec.name not in step.stations:
            after.blocks = server
            self.blocked.append(after)
            if after.move:
                return None
        return self.send(after, self.pieces(after), after.move)

    def vacate(self, server):
        if any(visit.blocks is server for visit in self.blocked):
            return None
        teardown, operators = server.teardown
        if not teardown:
            return self.end_teardown(server)
        server.stage, server.left = "teardown", teardown
        crew = server.setter or server.station.spec.operator
        return self.call(server, crew, 1 if server.setter else operators)

    def end_teardown(self, server):
        self.dismiss(server)
        server.stage, server.turn = None, next(self.turns)
        for clock in server.clocks:
            clock.until -= clock.spec.basis == "cycles"
        self.begin_due_stop(server, "cycles")
        self.place_blocked()
