"""Random plants that mix all features. Times are about 1, and a seed always gives the same plant.

They are valid lines, but some lock up, and some have an unlimited buffer that grows without bound.
"""

import itertools
import math
import random

import tandemq as tq

SHAPES = frozenset({"assembly", "fork", "shares", "free", "rework", "exits", "carriers"})
FEATURES = SHAPES | {
    *("servers", "scrap", "transit", "batch", "pack", "yields", "quantity", "unlimited"),
    *("sequence", "mix", "changeover", "stops", "cycles", "clock", "crews", "operators"),
    *("calendar", "calendars", "arrivals", "wip_limit", "before", "constants"),
}
CONTROLS = frozenset({"conveyors", "start", "resume", "restart", "catch_up"})


def random_plant(seed, features=FEATURES, *, size=4, always=frozenset()):
    """Has `always` and about half of the `features`, in a station and up to `size` groups more.

    Without "constants" no two events coincide, unless one causes the other.
    """
    for attempt in range(100):
        rng = random.Random(f"{seed} {attempt}")
        try:
            return _Builder(rng, {f for f in sorted(features) if rng.random() < 0.5} | always).line(
                size
            )
        except tq.InputError:  # such as a loop whose carriers cannot balance
            continue
    raise AssertionError(f"no valid plant for seed {seed}")


class _Builder:
    def __init__(self, rng, features):
        self.rng, self.features = rng, features
        self.stations, self.links = {}, []
        self.products = "ABC"[: rng.randint(2, 3)] if features & {"sequence", "mix"} else ""
        self.crews = {"Red": rng.randint(1, 2), "Blue": rng.randint(1, 3)}

    def has(self, feature, chance=0.35):
        return feature in self.features and self.rng.random() < chance

    def time(self, mean):
        rng = self.rng
        if self.has("constants", 0.5):
            return tq.Constant(math.ceil(mean * rng.uniform(2, 6)) / 4)
        mean *= rng.uniform(0.6, 1.4)
        return rng.choice(
            [
                lambda: tq.Exponential(mean),
                lambda: tq.TwoMoment(mean, rng.choice([0.05, 0.3, 2])),
                lambda: tq.Gamma(mean, rng.choice([0.2, 1.5])),
                lambda: tq.Lognormal(mean, 0.5),
                lambda: tq.Weibull(mean, 0.4),
                lambda: tq.Normal(mean, 0.1),
                lambda: tq.Uniform(mean / 2, 1.5 * mean),
                lambda: tq.Triangular(0, mean, 2 * mean),
                lambda: tq.Hyperexponential([0.3, 0.7], [2 * mean, mean / 2]),
                lambda: tq.PhaseType([1, 0], [[-2 / mean, 1 / mean], [0, -1 / mean]]),
                lambda: tq.Empirical([0, mean, 2 * mean] if self.has("constants", 1) else [mean]),
            ][: None if "constants" in self.features else -1]
        )()

    def calendar(self):
        period = self.rng.choice([8, 24, 50])
        edges = sorted(self.rng.sample(range(period + 1), 4))
        edges[0], edges[3] = edges[0] // 4, period - (period - edges[3]) // 4
        return tq.Calendar(period, [edges[:2], edges[2:]])

    def stops(self):
        for feature, basis in [("stops", "operating")] * 2 + [("cycles",) * 2, ("clock",) * 2] * 2:
            if self.has(feature, 0.25):
                every = self.rng.randint(1, 9) if basis == "cycles" else self.time(12)
                crew = self.rng.choice(list(self.crews)) if self.has("crews", 0.6) else None
                yield every, self.time(1.5), {"basis": basis, "crew": crew}

    def station(self, **fields):
        rng, name = self.rng, f"S{len(self.stations)}"
        for lot in ("servers", "batch", "pack", "yields"):
            if self.has(lot, 0.35 if lot == "servers" else 0.15):
                fields[lot] = rng.randint(2, 3)
        mean = fields.get("servers", 1) * fields.get("batch", 1) * 0.8
        by_product = self.products and rng.random() < 0.6
        fields["service"] = (
            {p: self.time(mean) for p in self.products} if by_product else self.time(mean)
        )
        if self.has("scrap"):
            fields["scrap"] = rng.choice([0.02, 0.2])
        if self.products and self.has("changeover", 0.5):
            pairs = rng.sample(list(itertools.permutations(self.products, 2)), 2)
            fields["changeover"] = rng.choice([self.time(1), {p: self.time(1) for p in pairs}])
        if self.has("operators"):
            fields["operator"] = rng.choice(list(self.crews))
            if rng.random() < 0.4:
                fields["attended"] = self.time(0.4)
        if self.has("calendars"):
            fields["calendar"] = self.calendar()
        fields["stops"] = [
            tq.Stop(f"stop {k}", every, lasts, **more)
            for k, (every, lasts, more) in enumerate(self.stops())
        ]
        self.stations[name] = fields
        return name

    def link(self, source, target, **fields):
        fields.setdefault(
            "buffer", math.inf if self.has("unlimited", 0.15) else self.rng.choice([0, 1, 2, 3, 6])
        )
        if self.has("transit", 0.25):
            exact = "constants" in self.features
            fields["transit"] = self.rng.choice([0.5, 2]) if exact else self.rng.uniform(0.2, 2)
        if "carriers" not in fields:
            self.add_controls(source, target, fields)
        self.links.append(tq.Link(source, target, **fields))

    def add_controls(self, source, target, fields):
        rng = self.rng
        if self.has("conveyors"):
            fields.pop("buffer"), fields.pop("transit", None)
            speed = rng.choice([2, 4]) if "constants" in self.features else rng.uniform(1, 8)
            accumulates = rng.random() < 0.5
            fields["conveyor"] = tq.Conveyor(rng.randint(2, 6), speed, 1, accumulates=accumulates)
        conveyor = fields.get("conveyor")
        places = conveyor.buffer if conveyor else min(fields["buffer"], 6)
        if self.has("resume", 0.6):
            places = fields["resume_level"] = rng.randint(places // 2, places)
        if self.has("start", 0.6):
            most = places + 1 if not conveyor or conveyor.accumulates else 1
            fields["start_level"] = rng.randint(1, most)
        if self.has("catch_up"):
            fields["catch_up_level"] = rng.randint(1, 3)
            self.stations[target]["catch_up"] = 2
        for name in (source, target):
            if self.has("restart", 0.5):
                exact = "constants" in self.features
                self.stations[name]["restart"] = 0.5 if exact else rng.uniform(0.2, 2)

    def quantity(self):
        return self.rng.randint(2, 3) if self.has("quantity") else 1

    def after(self, source, **fields):
        self.link(source, target := self.station(), **fields)
        return target

    def group(self, end):
        """Adds stations behind `end`, which has no link out yet, and returns the new end."""
        rng = self.rng
        shape = rng.choice(["plain", *sorted(self.features & SHAPES)])
        if shape == "assembly":
            feeder = self.station() if rng.random() < 0.6 else self.after(self.station())
            join = self.station(join="all")
            self.link(end, join)
            self.link(feeder, join, quantity=self.quantity())
            return join
        if shape in ("fork", "shares", "free"):
            share = rng.choice([0.1, 0.5])
            shares = [share, 1 - share] if shape == "shares" else [None, None]
            self.stations[end]["split"] = {"fork": "all", "free": "free"}.get(shape)
            ways = [self.after(end, share=each) for each in shares]
            join = self.station(join="all" if shape == "fork" else "any")
            for way in ways:
                if shape == "fork" and rng.random() < 0.9:  # or else its parts get out of step
                    for lot in ("scrap", "pack", "yields"):
                        self.stations[way].pop(lot, None)
                self.link(way, join)
            return join
        if shape == "rework":
            again = end if rng.random() < 0.3 else self.after(end)
            test = again if rng.random() < 0.5 else self.after(again)
            self.stations[again]["join"] = self.stations[again].get("join", "any")
            self.stations[again].pop("yields", None)
            back = {"buffer": math.inf if rng.random() < 0.85 else 3}
            if rng.random() < 0.5:
                self.link(self.after(test, share=0.2), again, **back)
            else:
                self.link(test, again, share=0.2, **back)
            return self.after(test, share=0.8)
        if shape == "exits":
            self.after(end, share=0.25)
            return self.after(end, share=0.75)
        if shape == "carriers":
            last = self.group(end) if rng.random() < 0.7 else self.group(self.group(end))
            carriers = rng.randint(1, 8)
            self.link(last, end, carriers=carriers, buffer=rng.choice([carriers, carriers, 1]))
            return last
        return self.after(end, quantity=self.quantity())

    def line(self, size):
        rng, options = self.rng, {}
        end = self.station()
        for _ in range(rng.randint(1, size)):
            end = self.group(end)
        if self.products and ("mix" not in self.features or self.has("sequence", 0.5)):
            options["sequence"] = [(p, rng.randint(1, 6)) for p in self.products]
        elif self.products:
            options["mix"] = dict(zip(self.products, [0.5, 0.25, 0.25], strict=False))
            options["mix"]["B"] = 1 - 0.5 - options["mix"].get("C", 0)
        if self.has("calendar", 0.5):
            options["calendar"] = self.calendar()
        if self.has("arrivals", 0.5):
            options |= {"arrivals": self.time(2), "entry_buffer": rng.choice([0, 2, 10])}
        if self.has("wip_limit", 0.4):
            options["wip_limit"] = rng.randint(2, 15)
        if self.has("before", 0.25):
            options["blocking"] = "before"
        stations = [tq.Station(name, **fields) for name, fields in self.stations.items()]
        called = {s.operator for s in stations} | {x.crew for s in stations for x in s.stops}
        crews = {name: members for name, members in self.crews.items() if name in called}
        return tq.Line(stations, links=self.links, crews=crews, **options)
