import copy
import math
import pickle
from itertools import pairwise

import numpy as np
import pytest

import tandemq as tq
from common import plant_of, reference
from plants import BODY_SHOP, plant

ALL, ANY = {"join": "all"}, {"join": "any"}
FORK = {"split": "all"}
MIX = {"mix": {"x": 0.5, "y": 0.5}}
JAM = tq.Stop("Jam", every=10, lasts=1)


def test_plants_are_values():
    names = {name: getattr(tq, name) for name in tq.__all__} | {"inf": math.inf}
    copies = (
        pickle.loads(pickle.dumps(BODY_SHOP)),
        copy.deepcopy(BODY_SHOP),
        eval(repr(BODY_SHOP), names),
        BODY_SHOP.replace(stations=[station.replace() for station in BODY_SHOP]),
    )
    for other in copies:
        assert other == BODY_SHOP
        assert hash(other) == hash(BODY_SHOP)
        assert other._plant.graph() == BODY_SHOP._plant.graph()
    assert BODY_SHOP.replace(crews={"Fitters": 2, "Cell": 2}) != BODY_SHOP
    with pytest.raises(TypeError, match="immutable"):
        BODY_SHOP.crews["Cell"] = 3
    with pytest.raises(AttributeError, match="immutable"):
        BODY_SHOP.links[0].buffer = 3


def test_a_plant_prints_its_stops_and_links():
    rows = [row.split() for row in str(BODY_SHOP).splitlines()]
    assert ["Frame:", "Tips", "200", "180", "cycles"] in rows
    assert ["Test->Oven", "40", "1", "0.92", "0"] in rows
    assert ["sequence", "A", "200,", "B", "80"] in rows


def test_buffers_follow_the_links():
    assert BODY_SHOP.buffer == (4, 20, 2, 5, 40, 3, math.inf, 20)
    assert BODY_SHOP.replace(buffer=30).buffer == (30, 30, 30, 5, 30, 30, 30, 30)
    assert BODY_SHOP.replace(buffer=range(20, 28)).buffer == tuple(range(20, 28))
    assert BODY_SHOP.links[3].replace(carriers=8).buffer == 8


def test_the_rate_of_a_station_counts_every_stop():
    frame = BODY_SHOP["Frame"].replace(service=50)
    assert 1 / frame.rate == pytest.approx(50 * (1 + 30 / 1200 + 600 / 14400) + 180 / 200)
    with pytest.raises(tq.UnsupportedError, match="per product"):
        _ = BODY_SHOP["Frame"].mean


def test_every_reference_plant_builds():
    plants = [plant_of(case) for case in reference("plants")]
    assert len(set(plants)) == 64


@pytest.mark.parametrize(
    ("links", "stations", "options", "message"),
    [
        ("AC BC", {}, {}, "'C': 2 links lead in, but join is missing"),
        ("AB AC", {}, {}, "'A': 2 links lead out, but split is missing"),
        ({"AB": {"share": 0.5}, "AC": {}}, {}, {}, "'A' to 'C' has no share"),
        ({"AB": {"share": 0.5}, "AC": {"share": 0.6}}, {}, {}, "sum to 1.1"),
        ({"AB": {"share": 0.5}}, {}, {}, "'A': the shares of its links out sum to 0.5"),
        ({"AB": {"share": 0.5}, "AC": {"share": 0.5}}, {"A": FORK}, {}, "split is given"),
        ({"AC": {"quantity": 2}, "BC": {}}, {"C": ANY}, {}, "has a quantity"),
        ("AB", {"C": {}}, {}, "nothing reaches station 'C'"),
        ("AB BA", {}, {}, "nothing reaches station 'A'"),
        ("AB BC CB", {"B": ANY}, {}, "'C': good jobs can never leave"),
        ({"AB": {}, "BB": {"share": 0.1}}, {"B": ALL}, {}, "'B' can never start: join='all'"),
        ("AB", {"B": {"batch": 4}}, {}, "'B' can never start: it needs 4 jobs .* gather 3"),
        ({"AB": {"quantity": 2}}, {"B": {"pack": 2}}, {}, "needs 4 jobs"),
        ({"AB": {"transit": 1}}, {"A": {"servers": 9}, "B": {"batch": 4}}, {}, "gather 3"),
        ("AB", {"A": {"batch": 4}}, {"blocking": "before"}, "places for 4 jobs, and has 3"),
        ("AC BC", {"C": ANY | {"batch": 7}}, {}, "its links can gather 6"),
        ("AB", {"B": {"batch": 3}}, {"wip_limit": 2}, "wip_limit is 2"),
        ("AB BC", {"B": {"pack": 2}, "C": {"batch": 2}}, {"wip_limit": 3}, "'C' .* needs 4 jobs"),
        (
            "AB",
            {"A": {"batch": 3}},
            {"arrivals": tq.Exponential(9), "entry_buffer": 1},
            "entry_buffer can gather 2",
        ),
        ({"AB": {}, "BA": {"carriers": 2}}, {"B": {"batch": 3}}, {}, "needs 3 carriers"),
        ({"AB": {}, "BA": {"carriers": 2}}, {"A": {"yields": 3}}, {}, "needs 3 carriers"),
        ({"AB": {}, "BC": {}, "AC": {"carriers": 2}}, {}, {}, "no job gets from 'C' to 'A'"),
        ({"AB": {}, "BC": {}, "CA": {"carriers": 9}}, {"B": {"pack": 2}}, {}, "gives back 0.5"),
        ({"AB": {}, "BC": {}, "CA": {"carriers": 9}}, {"B": {"yields": 2}}, {}, "gives back 2"),
        ({"AC": {}, "BC": {}, "CA": {"carriers": 9}}, {"C": ANY}, {}, "jobs without a carrier"),
        (
            {"AB": {}, "AC": {}, "BC": {}, "CA": {"carriers": 9}},
            {"A": FORK, "C": ANY},
            {},
            "cannot balance",
        ),
        ({"AB": {}, "BA": {"carriers": 2, "share": 1}}, {}, {}, "returns carriers"),
        ("AB", {"A": {"buffer": 2}}, {}, "belongs to a link"),
        ("AB", {"A": {"operator": "cel"}}, {"crews": {"Cell": 1, "Fit": 1}}, "such as 'Cell'"),
        ("AB", {"A": {"stops": [JAM.replace(crew="Fit")]}}, {}, "stop 'Jam': crew is 'Fit'"),
        ("AB", {"A": {"stops": [JAM, JAM]}}, {}, "the stop 'Jam' stands twice"),
        ("AB", {"A": {"attended": 1}}, {}, "operator is missing"),
        ("AB", {"A": {"changeover": 1}}, {}, "there are no products"),
        ("AB", {"A": {"changeover": {("x", "yy"): 1}}}, MIX, "'yy'; .* such as 'y'"),
        ("AB", {"A": {"changeover": {("x", "x"): 1}}}, MIX, "two different products"),
        ("AB", {"A": {"changeover": {"xy": 1}}}, MIX, "a key of changeover"),
        ("AB", {"A": {"service": {"x": 1}}}, {}, "a sequence or a mix"),
        ("AB", {"A": {"service": {"x": 1}}}, MIX, "no time for the product 'y'"),
        ("AB", {"A": {"service": {"x": 1, "y": -1}}}, MIX, "'A': product 'y': mean is -1"),
        ("AB", {}, {"mix": {"x": 0.5, "y": 0.6}}, "mix sums to 1.1"),
        ("AB", {}, MIX | {"sequence": [("x", 1)]}, "both sequence and mix"),
        ("AB", {}, {"sequence": ["x", "y"]}, "an entry of sequence is 'x'"),
        ("AB", {}, {"sequence": iter(lambda: ("x", 1), None)}, "at most 100,000"),
        ("AB", {}, {"mix": {str(k): 1 / 2000 for k in range(2000)}}, "at most 1,000"),
        ("AB", {}, {"crews": {"Cell": 0}}, r"crews\['Cell'\] is 0"),
        ("AB", {}, {"calendar": tq.Calendar.weekly(["6-14"])}, "time_unit is missing"),
        ({"AB": {"buffer": None}}, {}, {}, "'A' to 'B': buffer is missing"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(links, stations, options, message):
    with pytest.raises(tq.InputError, match=message):
        plant(links, stations, **options)


def test_links_need_names_that_exist_once():
    stations = [tq.Station(name, 1, scv=1) for name in ("Saw", "Weld")]
    with pytest.raises(tq.InputError, match=r"target is 'weld '; .* such as 'Weld'"):
        tq.Line(stations, links=[tq.Link("Saw", "weld ", buffer=1)])
    with pytest.raises(tq.InputError, match="'Saw' stands twice"):
        tq.Line(stations * 2, links=[tq.Link("Saw", "Weld", buffer=1)])


@pytest.mark.parametrize(
    ("links", "stations", "options"),
    [
        ("AB AC", {"A": {"split": "free"}}, {}),  # two exits
        ("AB CD", {}, {}),  # two lines side by side
        ({}, {"A": {}, "B": {}}, {}),
        ({"AA": {"share": 0.2}}, {"A": ANY}, {}),
        ({"AB": {}, "BA": {"share": 0.2}}, {"A": ANY}, {}),
        ({"AB": {}, "BC": {"share": 0.1}, "CB": {}}, {"B": ANY}, {}),  # the exit has a repair bay
        ("AB", {"B": {"batch": 3}}, {}),  # the blocked server has the third job
        ("AB", {"A": {"yields": 6}, "B": {"batch": 6}}, {}),
        ("AB", {"A": {"servers": 3}, "B": {"pack": 5}}, {}),
        ({"AB": {}, "BA": {"carriers": 3}}, {"A": {"yields": 3}, "B": {"pack": 3}}, {}),
        ({"AB": {}, "BA": {"carriers": 3, "buffer": 1}}, {"A": {"scrap": 0.1}}, {}),
        (
            {"AB": {}, "BC": {}, "CD": {}, "DA": {"carriers": 2}},
            {"B": {"pack": 2}, "C": {"yields": 2}},
            {},
        ),
        (
            {"AB": {}, "AC": {}, "BD": {}, "CD": {}, "DA": {"carriers": 1}},
            {"A": FORK, "D": ALL},
            {},
        ),
        (
            {"AB": {}, "BC": {"share": 0.3}, "CB": {}, "BD": {"share": 0.7}, "DA": {"carriers": 1}},
            {"B": ANY},
            {},
        ),
        ({"AC": {}, "BC": {"quantity": 3}}, {"C": ALL}, {"wip_limit": 1}),
        ("AB", {"A": {"service": {"x": 1, "y": 2, "z": 3}, "changeover": {("x", "z"): 1}}}, MIX),
    ],
)
def test_what_has_a_meaning_is_taken(links, stations, options):
    line = plant(links, stations, **options)
    assert not line._plant.is_series()
    with pytest.raises(tq.UnsupportedError, match="decomposition cannot model"):
        tq.decompose(line)


def test_a_series_is_known_however_it_is_written():
    stop = tq.Stop("Jam", every=50, lasts=tq.Erlang(4, 2))
    linked = plant({"AB": {}, "BC": {"buffer": 5}}, {"B": {"stops": [stop]}}, time_unit="s")
    plain = tq.Line.from_arrays(
        1, 1, [2, 5], mtbf=[0, 50, 0], mttr=[0, stop.lasts, 0], names=list("ABC"), time_unit="s"
    )
    assert linked._plant.is_series()
    assert tq.decompose(linked).throughput == tq.decompose(plain).throughput
    assert not linked.replace(links=linked.links[::-1])._plant.is_series()


def test_the_longest_plant_with_a_card_loop_at_every_station_builds():
    names = [str(i) for i in range(10_000)]
    pairs = list(pairwise(names))
    links = [tq.Link(a, b, buffer=1) for a, b in pairs]
    links += [tq.Link(b, a, carriers=2) for a, b in pairs]
    line = tq.Line([tq.Station(name, 1, scv=1) for name in names], links=links)
    assert len(line._plant.graph()[1]) == len(links)
    long_loops = [tq.Link(names[-1], name, carriers=2) for name in names[:300]]
    with pytest.raises(tq.UnsupportedError, match="shorter loops"):
        line.replace(links=links + long_loops)


def test_odd_names_and_own_distributions_reach_the_core():
    class Measured(tq.Gamma):
        pass

    stations = [tq.Station("\udc80", Measured(1, 0.5)), tq.Station("a\0b", 1, scv=1, batch=2)]
    line = tq.Line(stations, links=[tq.Link("\udc80", "a\0b", buffer=1)])
    with pytest.raises(tq.UnsupportedError, match=r"batch=2 at station 'a\\x00b'"):
        tq.decompose(line)
    with pytest.raises(tq.InputError, match="can never start"):
        line.replace(buffer=0)


def test_a_station_is_rebuilt_from_its_own_attributes():
    station = tq.Station("a", 2, scv=0.5)
    assert tq.Station(station.name, station.service, scv=station.scv) == station


@pytest.mark.parametrize("unit", ["ns", "s", "m"])
def test_a_duration_is_no_number(unit):
    minute = np.timedelta64(1, "m").astype(f"m8[{unit}]")
    for build in (
        lambda: tq.Line([tq.Station("a", minute, scv=1)]),
        lambda: tq.Line([tq.Station("a", 1, scv=1, mtbf=minute, mttr=1)]),
        lambda: tq.Line.from_arrays(np.array([minute, minute]), 1, 1),
        lambda: tq.Line([tq.Station("a", tq.Empirical([minute]))]),
        lambda: tq.Empirical(np.array([1.0, minute], dtype=object)),
        lambda: tq.evaluate_many(mean=np.array([minute]), scv=1),
        lambda: tq.sweep(tq.Line.from_arrays(1, 1), {(0, "mean"): [minute]})[0],
    ):
        with pytest.raises(tq.InputError, match=r"timedelta64|array"):
            build()


def test_masked_values_are_no_data():
    times = np.ma.masked_array([1.0, 999.0, 3.0], [False, True, False])
    assert tq.Empirical(times).samples == (1, 3)
    with pytest.raises(tq.InputError, match="'Station 2': mean is masked"):
        tq.Line.from_arrays(times, 1, 1)
    batch = tq.evaluate_many(mean=times[:, None], scv=1)
    assert batch.status.tolist() == ["ok", "invalid", "ok"]
