"""Seeded random lines, paths and options, valid and not, through Python and through C."""

import itertools
import json
import math
import random
from collections import Counter

import pytest

import tandemq as tq
from hosts import in_c
from random_plants import random_plant
from random_shops import random_shop
from tandemq._native import kernels
from tandemq._native.library import open_library
from tandemq.files.stored import document, restored

QUICK = {
    "simulate": {"jobs": 640, "warmup": 10},
    "solve_exact": {"max_states": 500},
    "forecast": {"jobs": 5, "runs": 32},
    "gradient": {"jobs": 640, "by": "mean"},
}
GOALS = ("budget", "target_throughput")
FAULTY = [-1, 0, 0.5, 1e16, "1", True, [], [1]]
NUMBERS = [1, 1, 2, 2, 3, 0.25, 0.5, 0, -1, 1e16, math.inf]
OPTIONS = {
    "simulate": "jobs tolerance seed threads replications warmup antithetic control_variates",
    "solve_exact": "max_states",
    "evaluate": "tolerance deterministic seed threads",
    "bottlenecks": "objective cycle_cut repair_cut changeover_cut scrap_cut "
    "buffer_step tolerance seed",
    "gradient": "objective by tolerance jobs seed threads",
    "allocate_buffers": "total budget target_throughput minimum maximum cost margin holding_cost "
    "demand max_wip by curve tolerance seed threads",
    "forecast": "jobs horizon steady setup quota runs seed threads",
}


def in_python(stored, changes, call, options):
    return getattr(tq, call)(restored(stored).change(changes), **options).to_dict()


def outcomes(*request):
    """Through each door, the answer or the error."""
    found = []
    for door in (in_python, in_c):
        try:
            found.append(door(*request))
        except tq.TandemqError as error:
            found.append(error)
    return found


def some_line(seed):
    if seed % 3:
        return random_plant(seed, size=2)
    rng = random.Random(seed)
    means = [rng.uniform(0.5, 1.5) for _ in range(3)]
    return tq.Line.from_arrays(means, rng.choice([0.5, 1]), 2, mtbf=[9, 0, 0], mttr=[1, 0, 0])


def paths_of(line):
    """Of every field of the core's table that can hold a number."""

    def fields(record):
        return [name for name, facts in kernels.FIELDS[record].items() if facts["range"]]

    if line.routes:
        paths = [f"{s.name}.{f}" for s in line for f in ("mean", "setup", "scrap", "servers")]
        for route in line.routes:
            paths += [f"{route.name}.{field}" for field in (*fields("route"), "lot_size")]
            steps = range(len(route.steps))
            paths += [f"{route.name}.{k}.{field}" for k in steps for field in fields("step")]
        return paths
    paths = ["buffer", "wip_limit", "entry_buffer", "arrivals"]
    for station in line:
        own = {*fields("station"), "rate"} - {"service"}
        paths += [f"{station.name}.{field}" for field in sorted(own)]
        paths += [f"{station.name}.{s.name}.{f}" for s in station.stops for f in fields("stop")]
        paths += [f"{station.name}.{p}.{f}" for p in line.products for f in ("mean", "scv")]
    paths += [f"{link.name}.{field}" for link in line.links or () for field in fields("link")]
    paths += [f"{crew}.size" for crew in line.crews]
    return paths + [f"{p}.{'share' if line.mix else 'jobs'}" for p in line.products]


def assert_alike(python, c, request, same_words):
    assert type(python) is type(c), (request, python, c)
    if isinstance(python, Exception):
        assert not same_words or str(python) == str(c), request
    elif same_words:
        assert json.loads(json.dumps(python)) == c, request
    else:  # a time that is stretched may differ in its last digit
        for name in ("throughput", "sojourn", "wip", "busy"):
            assert python[name] == (c[name] and pytest.approx(c[name], rel=1e-6)), request


def test_a_changed_line_gives_the_same_numbers_or_the_same_kind_of_error():
    seen = Counter()
    for seed in range(400):
        rng, line = random.Random(seed), some_line(seed // 8)
        paths = rng.sample(paths_of(line), rng.choice([1, 1, 2]))
        changes = {path: rng.choice(NUMBERS) for path in paths}
        python, c = outcomes(document(line), changes, "simulate", QUICK["simulate"])
        assert_alike(python, c, (seed, changes), same_words=False)
        seen[type(python)] += 1
    assert min(seen[dict], seen[tq.InputError]) > 80


def test_a_changed_shop_has_the_same_loads_or_the_same_kind_of_error():
    seen = Counter()
    for seed in range(600):
        rng, shop = random.Random(seed), random_shop(seed // 15)
        changes = {rng.choice(paths_of(shop)): rng.choice(NUMBERS)}
        python, c = outcomes(document(shop), changes, "loads", {})
        assert type(python) is type(c), (seed, changes, python, c)
        for name in ("load", "crew_load", "throughput") if isinstance(c, dict) else ():
            assert python[name] == pytest.approx(c[name], rel=1e-6), (seed, changes)
        seen[type(python)] += 1
    assert min(seen[dict], seen[tq.InputError]) > 100


@pytest.mark.parametrize(
    ("call", "options", "load"),
    [
        ("evaluate", {"tolerance": 0.05}, 0.5),
        ("bottlenecks", {"tolerance": 0.2, "objective": "tardiness"}, 0.4),
        ("bottlenecks", {}, 1.3),
        ("gradient", {"jobs": 640, "objective": "on_time"}, 0.5),
        ("gradient", {"objective": "throughput"}, 0.5),
        ("forecast", {"jobs": 5}, 0.5),
    ],
)
def test_a_shop_gets_the_same_answer(call, options, load):
    steps = [tq.Step("Saw", 0.1, scv=1, setup=0.5), tq.Step("Lathe", 0.1, scv=1, setup=0.2)]
    shaft = tq.Route("Shaft", steps, lot=5, arrivals=tq.Exponential(1 / load), lead_time=3)
    stored = document(tq.Line([tq.Station("Saw"), tq.Station("Lathe")], routes=[shaft]))
    python, c = outcomes(stored, {"Shaft.lot": 6, "Shaft.1.setup": 0.25}, call, options)
    assert_alike(python, c, call, same_words=True)
    assert isinstance(c, dict) == (call != "forecast" and "throughput" not in options.values())


@pytest.mark.parametrize(
    "options",
    [
        {"total": 5, "minimum": [1, 0, 0]},
        {"target_throughput": 0.5, "cost": [1, 2.5, 1]},
        {"margin": 50, "holding_cost": 1, "maximum": [None, 1, None]},
    ],
)
def test_a_simulated_plant_gets_the_same_buffers(options):
    stations = [tq.Station(name, tq.Lognormal(1, 0.5)) for name in "ABC"]
    links = [
        tq.Link("A", "B", buffer=1),
        tq.Link("B", "C", buffer=1),
        tq.Link("C", "A", carriers=5),
    ]
    stored = document(tq.Line(stations, links=links))
    python, c = outcomes(stored, {}, "allocate_buffers", options | {"tolerance": 0.02})
    assert isinstance(c, dict)
    assert_alike(python, c, options, same_words=True)


def test_a_handle_reads_a_route_s_figures():
    shaft = tq.Route("P", [tq.Step("Saw", 0.1, scv=1)], arrivals=tq.Exponential(0.2), lead_time=1)
    stored = document(tq.Line([tq.Station("Saw")], routes=[shaft]))
    request = stored, {"P.lot_size": 4, "Saw.mean": 0.125}, "simulate", {"jobs": 3200}
    route = in_python(*request)["routes"][0]
    assert in_c(*request, read="route_sojourn") == route["sojourn"]
    assert in_c(*request, read="routes/0/tardiness") == route["tardiness"] > 0


@pytest.mark.parametrize("call", ["forecast", "quote", "compare", "invest"])
def test_c_promises_nothing_from_uncertain_figures(call):
    line = tq.Line.from_arrays([1, 1], scv=1, buffer=2).with_uncertainty({"Station 1.mean": 0.1})
    stored = document(line)
    with pytest.raises(tq.UnsupportedError, match="remove the key 'uncertainty'"):
        in_c(stored, {}, call, {})
    reply = json.loads(open_library()(json.dumps({"call": call, "line": stored}).encode()))
    assert "remove the key 'uncertainty'" in reply["error"]["message"]
    assert in_c(stored, {}, "evaluate", {}, read="throughput") == pytest.approx(0.8)


def test_a_misspelt_path_gets_the_same_words():
    for seed in range(100):
        rng, line = random.Random(seed), some_line(seed // 10)
        path = rng.choice(paths_of(line))
        at = rng.randrange(len(path))
        python, c = outcomes(document(line), {f"{path[:at]}ß{path[at:]}": 1}, "simulate", {})
        assert isinstance(python, tq.InputError)
        assert_alike(python, c, path, same_words=True)


def test_a_faulty_document_gets_the_same_words():
    refused = 0
    for seed in range(100):
        rng, stored = random.Random(seed), document(some_line(seed // 10))
        record = rng.choice([stored, *stored["stations"], *stored.get("links", ())])
        record[rng.choice(sorted({*record, "colour"} - {"format"}))] = rng.choice(FAULTY)
        python, c = outcomes(stored, {}, "simulate", QUICK["simulate"])
        assert_alike(python, c, seed, same_words=True)
        refused += isinstance(python, tq.InputError)
    assert 50 < refused < 100


@pytest.mark.parametrize("call", OPTIONS)
def test_an_option_gets_the_same_numbers_or_the_same_words(call):
    stored = document(tq.Line.from_arrays([1, 0.8], 1, 2))
    for name, value in itertools.product(OPTIONS[call].split(), FAULTY):
        goal = {"total": 3} if call == "allocate_buffers" and name not in GOALS else {}
        options = QUICK.get(call, goal) | {name: value}
        python, c = outcomes(stored, {}, call, options)
        # Python takes more there: any iterable, and dates.
        assert_alike(python, c, options, same_words=name not in ("by", "horizon"))


@pytest.mark.parametrize("call", QUICK)
def test_any_line_gets_the_same_answer(call):
    for seed in range(6):
        options = QUICK[call] | ({} if call == "solve_exact" else {"seed": 2**64 - 1 - seed})
        python, c = outcomes(document(some_line(seed)), {}, call, options)
        assert_alike(python, c, seed, same_words=True)
