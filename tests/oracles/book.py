"""A shop's book run by the rules of docs/orders.md, on the plain simulator of shops.

Each order is a route of its own, which releases one lot.
"""

import math

from oracles.plant import TICKS, ticks
from oracles.shop import NO_FAMILY, Move, Shop, Visit


def sampler(shop, orders, rng):
    """A `draw` from NumPy's generator, for gamma times and stops with exponential intervals."""
    routes = {route.name: route for route in shop.routes}

    def sample(time, pieces=1):
        if not time:
            return 0
        return pieces * time.mean * (rng.gamma(1 / time.scv, time.scv) if time.scv else 1)

    def draw(kind, k, station=None, route=None, step=0, alternative=0, **_):
        if kind in ("route", "scrap"):
            return rng.random()
        if route is None:
            own = shop[station]
            is_down = (kind, k) == ("start", 1)
            return 0 if is_down else sample(own.repair_time if kind == "repair" else own.up_time)
        own = routes[orders[route].product].steps[step]
        pieces = 1 if own.per == "lot" else orders[route].quantity
        if kind == "service":
            return sample(own.times[alternative], pieces)
        if kind == "attended":
            return sample(own.attended, pieces)
        return sample(getattr(own, "setup" if kind == "changeover" else kind))

    return draw


class Book(Shop):
    """`plan` has a list of batches for each (station, server), and a batch pairs (order, step)."""

    def __init__(self, shop, orders, draw, plan=None, down=(), setup=(), starts=None):
        routes = {route.name: route for route in shop.routes}

        def own_route(order):
            route = routes[order.product]
            priority = route.priority if order.priority is None else order.priority
            return route.replace(
                name=order.name, lot=order.quantity, priority=priority, arrivals=None
            )

        own = [*map(own_route, orders), *shop.routes]
        super().__init__(shop.replace(routes=own, mix=None, wip_limit=None), draw)
        self.families = list(
            dict.fromkeys(
                step.family for route in shop.routes for step in route.steps if step.family
            )
        )
        self.orders, self.done, self.remade = orders, {}, set()
        self.limit, self.inside, self.due_for_release = shop.wip_limit or math.inf, 0, []
        self.gaps = [Move(ticks(order.release or 0), None, 0) for order in orders]
        self.bound = {}  # by order, the kinds and stations of the batch that it is on its way to
        self.starts = starts or {}
        self.alarms = [Move(ticks(start), None, 0) for start in self.starts.values()]
        self.plan = None if plan is None else {place: list(own) for place, own in plan.items()}
        self.planned = {name for own in (plan or {}).values() for batch in own for name, _ in batch}
        for name, family in dict(setup).items():
            for server in self.named[name].servers:
                server.product = family
        for name, left in dict(down).items():
            self.named[name].servers[0].clocks[0].repair = ticks(left)

    def times(self, horizon=1e4):
        self.run(horizon)
        return [self.done.get(k, math.inf) for k in range(len(self.orders))]

    def is_over(self):
        return len(self.done) == len(self.orders)

    def countdowns(self):
        yield from super().countdowns()
        yield from ((alarm, "left") for alarm in self.alarms if alarm.left > 0)

    def time(self, kind, *which):
        return math.inf if kind == "arrival" else super().time(kind, *which)

    def due(self, visit):
        order, lead_time = self.orders[visit.route], self.line.routes[visit.route].lead_time
        if order.due is None and lead_time is None:
            return math.inf
        return ticks((order.release or 0) + lead_time if order.due is None else order.due)

    def kind(self, visit):
        return self.step(visit).family or (self.orders[visit.route].product, visit.position)

    # Release and exit

    def release(self, route):
        self.due_for_release.append(route)

    def release_by_mix(self):
        if not self.due_for_release or self.inside >= self.limit:
            return False
        k = self.due_for_release.pop(0)
        order, self.inside = self.orders[k], self.inside + 1
        visit = Visit(k, next(self.serials), self.now, order.step or 0)
        if not order.step and order.remaining is None:
            visit = self.onward(Visit(k, visit.serial, self.now, -1))
        elif order.remaining is None:
            self.find_place(visit)
        self.deliver(visit, order.quantity)
        if order.remaining is not None:
            self.resume(visit, order)
        return True

    def resume(self, visit, order):
        step = self.step(visit)
        server = self.free(self.named[order.station or step.stations[0]])[0]
        if self.setup(server, visit):
            server.product = step.family or NO_FAMILY
        self.waiting.remove(visit)
        self.head_for(visit, visit.position + 1)
        server.lots, server.work, server.done, server.setter = (
            [visit],
            ticks(order.remaining),
            0,
            None,
        )
        self.run_part(server)

    def leave(self, visit, good):
        self.bound.pop(visit.route, None)
        if good:
            self.done[visit.route], self.inside = self.now / TICKS, self.inside - 1
            return
        self.remade.add(self.orders[visit.route].name)
        self.deliver(
            self.onward(Visit(visit.route, next(self.serials), self.now, -1)), self.pieces(visit)
        )

    # Batches that start short

    def head_for(self, visit, first):
        self.bound.pop(visit.route, None)
        for position in range(first, len(self.line.routes[visit.route].steps)):
            there = Visit(visit.route, 0, 0, position)
            stations = [self.named[name] for name in self.step(there).stations]
            if any(Shop.least(self, station, None) > 1 for station in stations):
                if position > visit.position:
                    self.bound[visit.route] = [(station, self.kind(there)) for station in stations]
                return

    def deliver(self, visit, pieces):
        was_waiting = visit.joined is not None
        super().deliver(visit, pieces)
        if visit.joined is not None and not was_waiting:
            self.head_for(visit, visit.position)

    def start(self, free, lots):
        for visit in lots:
            if visit.route not in self.bound:
                self.head_for(visit, visit.position + 1)
        super().start(free, lots)

    def least(self, station, kind):
        more_come = self.plan is None and any((station, kind) in own for own in self.bound.values())
        return super().least(station, kind) if more_come else 1

    # A plan

    def is_planned(self, visit):
        return self.orders[visit.route].name in self.planned - self.remade

    def queue(self, station):
        return [visit for visit in super().queue(station) if not self.is_planned(visit)]

    def choose(self, station, choosing=()):
        started = False
        here = {(self.orders[v.route].name, v.position): v for v in self.waiting}
        for number, server in enumerate(station.servers if self.plan and station.open else ()):
            sequence = self.plan.get((station.spec.name, number), [])
            sequence[:] = filter(
                None, ([o for o in b if o[0] not in self.remade] for b in sequence)
            )
            if server not in self.free(station) or not sequence:
                continue
            is_time = ticks(self.starts.get(sequence[0][0], 0)) <= self.now
            if is_time and all(own in here for own in sequence[0]):
                self.start([server], [here[own] for own in sequence.pop(0)])
                started = True
        return super().choose(station, choosing) or started
