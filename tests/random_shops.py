"""Seeded random shops, each with some of the features, and books for them."""

import random

import tandemq as tq

FEATURES = frozenset(
    [
        "servers",
        "lots",
        "setups",
        "families",
        "changeovers",
        "teardown",
        "moves",
        "sampled",
        "scrap",
        "alternatives",
        "transfer",
        "batches",
        "operators",
        "setters",
        "stops",
        "crews",
        "calendars",
        "buffers",
        "rules",
        "conwip",
    ]
)
RULES = ["fifo", "priority", "setup", "spt", "edd", "slack", "cr", "fewest_steps", "most_steps"]


def random_shop(seed, features=FEATURES, load=0.7):
    rng = random.Random(seed)
    chosen = {name for name in sorted(features) if rng.random() < 0.45}

    def has(name, chance=0.5):
        return name in chosen and rng.random() < chance

    def time(mean):
        return tq.TwoMoment(mean * rng.uniform(0.5, 1.5), rng.choice([0.1, 0.5, 1, 2]))

    def rules():
        return rng.sample(RULES, rng.randint(1, 3))

    def station(name):
        fields = {"servers": rng.randint(2, 3) if has("servers") else 1}
        if has("batches", 0.3):
            fields |= {"batch": 3, "min_batch": rng.choice([1, 2, None])}
        if has("operators"):
            fields["operator"] = "Red"
        if has("setters"):
            fields["setter"] = rng.choice(["Red", "Blue"])
        if has("stops"):
            basis = rng.choice(["operating", "clock", "cycles"])
            every = rng.randint(3, 8) if basis == "cycles" else time(15)
            crew = rng.choice(["Red", "Blue"]) if has("crews") else None
            fields["stops"] = [tq.Stop("Jam", every, time(0.8), basis=basis, crew=crew)]
        if has("calendars"):
            fields["calendar"] = tq.Calendar(12, [(rng.choice([0, 1]), rng.choice([9, 11]))])
        if has("buffers"):
            fields["buffer"] = rng.randint(0, 4)
        if has("rules", 0.3):
            fields["rule"] = rules()
        return tq.Station(name, **fields)

    stations = [station(f"W{i}") for i in range(rng.randint(1, 5))]
    oven_times = {family: time(2) for family in "ABC"}

    def step(lot):
        count = rng.randint(1, min(3, len(stations))) if has("alternatives") else 1
        own = rng.sample(stations, count)
        fields = {"family": rng.choice("ABC")} if has("families", 0.8) else {}
        service = [time(1 / lot) for _ in range(count if rng.random() < 0.5 else 1)]
        if any(station.batch > 1 for station in own):
            service, fields["per"] = oven_times[fields.get("family", "A")], "lot"
        for name, field in (("setups", "setup"), ("teardown", "teardown"), ("moves", "move")):
            if has(name):
                fields[field] = time(0.4)
        if has("sampled", 0.3):
            fields["share"] = 0.6
        if has("transfer") and "per" not in fields:
            fields["transfer"] = rng.randint(1, 4)
        elif has("scrap", 0.3):
            fields["scrap"] = 0.1
        if any(station.operator for station in own):
            fields["attended"] = rng.choice([None, 0, time(0.3 / lot)])
            fields["operators"] = rng.choice([1, 1, 2])
        return tq.Step([station.name for station in own], service, **fields)

    routes = []
    for r in range(rng.randint(1, 4)):
        lot = rng.choice([2, 5, 12]) if has("lots", 0.9) or "transfer" in chosen else 1
        steps = [step(lot) for _ in range(rng.randint(1, 5))]
        lead_time = rng.uniform(3, 20) if rng.random() < 0.9 else None
        fields = {"lot": lot, "priority": rng.randint(0, 2), "lead_time": lead_time}
        routes.append(tq.Route(f"P{r}", steps, arrivals=time(1), **fields))
    families = sorted({step.family for route in routes for step in route.steps} - {None})
    for i, own in enumerate(stations):
        if families and has("changeovers"):
            pairs = [(a, b) for a in families for b in families if a != b and rng.random() < 0.7]
            table = {pair: time(0.5) for pair in pairs} or time(0.5)
            stations[i] = own.replace(changeover=table)

    options = {"crews": {"Red": rng.randint(2, 3), "Blue": 1}}
    options["rule"] = rules() if has("rules", 0.9) else None
    if "conwip" in chosen:
        mix = {route.name: 1 / len(routes) for route in routes}
        routes = [route.replace(arrivals=None) for route in routes]
        return tq.Line(stations, routes=routes, mix=mix, wip_limit=rng.randint(3, 12), **options)
    found = tq.loads(tq.Line(stations, routes=routes, **options))
    slower = max(*found.load, *found.crew_load) / load
    routes = [route.replace(arrivals=route.arrivals.scaled(slower)) for route in routes]
    return tq.Line(stations, routes=routes, **options)


def random_book(shop, seed, on_floor=True):
    rng = random.Random(seed)

    def order(k):
        route = rng.choice(shop.routes)
        stands = on_floor and not shop.wip_limit and rng.random() < 0.3
        return tq.Order(
            route.name,
            rng.choice([route.lot, 1 + route.lot // 2]),
            name=f"O{k}",
            release=None if stands else rng.choice([None, rng.uniform(0, 12)]),
            due=rng.choice([None, rng.uniform(5, 30)]),
            priority=rng.choice([None, 3]),
            step=rng.randrange(len(route.steps)) if stands else None,
        )

    return [order(k) for k in range(rng.randint(1, 12))]


def machine_shop():
    def gamma(mean, scv=0.3):
        return tq.Gamma(mean, scv)

    shaft = [
        tq.Step("Saw", gamma(0.1), setup=gamma(0.5)),
        tq.Step("Lathe", gamma(0.4), setup=1, family="Steel", move=gamma(1), scrap=0.05),
        tq.Step("Mill", gamma(0.2, 1)),
    ]
    flange = [tq.Step("Mill", gamma(0.3)), tq.Step("Lathe", gamma(0.2), setup=1.5, family="Iron")]
    stations = [
        tq.Station("Saw"),
        tq.Station("Lathe", mtbf=10, mttr=2),
        tq.Station("Mill", calendar=tq.Calendar(24, [(0, 16)])),
    ]
    routes = [tq.Route("Shaft", shaft), tq.Route("Flange", flange)]
    return tq.Line(stations, routes=routes, rule=["priority", "edd"])


BOOK = [
    tq.Order("Shaft", 10, name="A", due=20),
    tq.Order("Flange", 12, name="B", due=12),
    tq.Order("Shaft", 6, name="C", release=3, due=15),
    tq.Order("Flange", 9, name="D", release=5, due=30, priority=1),
]
