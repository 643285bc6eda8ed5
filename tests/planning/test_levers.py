"""`bottlenecks` and `compare` on plants, on fast lines and on long ones."""

import math
import re

import numpy as np
import pytest

import tandemq as tq
from common import bottling_line
from plants import BODY_SHOP, plant

JAM, FAULT = tq.Stop("Jam", 10, 1), tq.Stop("Fault", 30, 6, crew="Fitters")
REWORK = {"AB": {}, "BC": {"share": 0.3}, "BD": {"share": 0.7}, "CB": {"buffer": 3}}
# Each with the kinds of lever that it has beside cycles, machines and buffers.
PLANTS = {
    "assembly": (plant({"AC": {}, "BC": {"quantity": 2}}, {"C": {"join": "all"}}), set()),
    "pallets": (
        plant({"AB": {}, "BC": {}, "CA": {"carriers": 2}}, {"B": {"scrap": 0.2}}),
        {"carrier", "scrap"},
    ),
    "fitters": (
        plant("AB", {"A": {"stops": [JAM, FAULT]}, "B": {"stops": [FAULT]}}, crews={"Fitters": 1}),
        {"repair", "crew"},
    ),
    "rework": (
        plant(REWORK | {"DA": {"carriers": 3}}, {"B": {"join": "any"}}),
        {"rework", "carrier"},
    ),
    "cards": (plant("AB BC", wip_limit=3), {"carrier"}),
}


def pulled(line, lever):
    if lever.add:
        changes = {lever.path: lever.add}
        return line.change(add=changes)
    return line.change(scale={lever.path: lever.scale})


def simulated_twin(line):
    """A Weibull time with an SCV of 1 is exponential, but has to be simulated."""
    return line.replace(stations=[s.replace(service=tq.Weibull(s.mean, 1)) for s in line])


@pytest.mark.parametrize("name", PLANTS)
def test_every_lever_gains_what_the_exact_chain_of_the_changed_plant_gives(name):
    line, kinds = PLANTS[name]
    base = tq.solve_exact(line).throughput
    found, simulated = tq.bottlenecks(line), tq.bottlenecks(simulated_twin(line), tolerance=0.01)
    assert {lever.kind for lever in found.levers} == kinds | {"cycle", "machine", "buffer"}
    truth = {g.action: tq.solve_exact(pulled(line, g)).throughput - base for g in found.levers}
    assert {g.action: g.gain for g in found.levers} == pytest.approx(truth, abs=1e-7)
    gains = [lever.gain for lever in found.levers]
    assert gains == sorted(gains, reverse=True)
    assert simulated.result.method == "simulation"
    for lever in simulated.levers:
        assert lever.error <= 0.0101 * base
        assert lever.gain == pytest.approx(truth[lever.action], abs=2 * lever.error)


def test_a_shorter_changeover_gains_its_share_of_the_campaign():
    press = tq.Station("Press", 2, scv=0, changeover=30)
    line = tq.Line([press, tq.Station("Pack", 1, scv=0, buffer=1)], sequence=[("A", 20), ("B", 10)])
    (lever,) = tq.bottlenecks(line, changeover_cut=0.5, tolerance=0.005).changeover
    assert lever.gain == pytest.approx(30 / (60 + 30) - 30 / (60 + 60), abs=2 * lever.error + 1e-9)
    assert lever.error < 0.002


def test_a_plant_with_everything_has_every_kind_of_lever():
    found = tq.bottlenecks(BODY_SHOP, time_limit=0.5)
    assert {lever.kind for lever in found.levers} == set(tq.planning.bottlenecks.KINDS) - {
        "lot",
        "rule",
        *("length", "sensor", "restart", "catch_up"),  # see test_conveyors.py
    }
    assert {"Frame.Jam.lasts", "Frame.Drive.lasts", "Frame.Tips.lasts"} < {
        lever.path for lever in found.repair
    }
    assert next(g.add for g in found.buffer if g.path == "Wheel->Mount.buffer") == 4
    assert all(pulled(BODY_SHOP, lever) != BODY_SHOP for lever in found.levers)


def test_a_fast_line_gets_a_step_of_many_bottles():
    line = bottling_line()
    found = tq.bottlenecks(line, tolerance=0.002)
    best = found.buffer[0]
    assert (found.bottleneck, best.station, best.add) == (("Station 4",), "Station 5", 50)
    flow = [tq.decompose(each).throughput for each in (line, pulled(line, best))]
    assert best.gain == pytest.approx(flow[1] - flow[0], abs=2 * best.error)
    assert best.gain > best.error
    assert tq.bottlenecks(line, buffer_step=7, tolerance=0.05).buffer[0].add == 7


@pytest.mark.kernel
def test_the_levers_of_a_long_line_agree_with_an_exact_chain():
    """Stations at the end that take no time make a line long, and change nothing."""
    short = tq.Line.from_arrays([1, 0.9, 1.1], 1, 2, mtbf=[50, 0, 80], mttr=[8, 0, 3])
    idle = [tq.Station(f"Idle {k}", 1e-7, scv=1, buffer=0) for k in range(17)]
    long = tq.Line([*simulated_twin(short), *idle])
    truth = {lever.action: lever.gain for lever in tq.bottlenecks(short).levers}
    found = tq.bottlenecks(long, tolerance=0.004)
    for lever in found.levers:
        assert lever.error <= 0.0041 * found.result.throughput
        assert lever.gain == pytest.approx(truth.get(lever.action, 0), abs=2 * lever.error)
    assert found == tq.bottlenecks(long, tolerance=0.004, threads=2)


def test_a_place_on_a_conveyor_is_worth_a_job_per_passage():
    line = tq.Line.from_arrays([30, 30], scv=0.05, buffer=29, transit=[3600])
    (row,) = tq.compare(line, line.replace(buffer=30))
    assert row.throughput == pytest.approx(1 / 3630, rel=0.04)
    (place,) = tq.bottlenecks(line).buffer
    assert place.gain == pytest.approx(1 / 3630, abs=min(2 * place.error, 0.2 / 3630))


def test_a_time_limit_leaves_levers_untried_and_says_so():
    line = tq.Line.from_arrays(np.random.default_rng(1).uniform(0.9, 1.1, 1000), 0.5, 3)
    found = tq.bottlenecks(line, time_limit=0.2)
    assert (len(found.cycle), found.converged) == (1000, False)
    assert re.match(r"The time limit left [\d,]+ of 2,999 changes untried", found.warnings[0])
    assert (found.cycle[-1].gain, found.cycle[-1].error > 0) == (0, True)


def test_gains_have_no_more_digits_than_their_errors_support():
    page = str(tq.bottlenecks(simulated_twin(PLANTS["fitters"][0]), tolerance=0.01))
    figures = re.findall(r"[+-]\d+\.(\d+) \+/- (\d+\.\d+)", page)
    assert len(figures) >= 6
    for decimals, error in figures:
        assert len(decimals) == len(error.partition(".")[2])
        assert int(error.replace(".", "")) <= 30


def test_compare_takes_variants_of_another_shape():
    line = PLANTS["pallets"][0]
    variants = {
        "no pallets": line.replace(links=line.links[:2]),
        "a feeder": plant("AB DB BC", {"B": {"join": "all"}}),
    }
    base = tq.solve_exact(line).throughput
    twins = {name: simulated_twin(variant) for name, variant in variants.items()}
    for row in tq.compare(simulated_twin(line), twins, tolerance=0.01):
        truth = tq.solve_exact(variants[row.name]).throughput - base
        assert row.throughput == pytest.approx(truth, abs=2 * row.throughput_error)


def test_compare_names_the_variant_that_locks_up():
    line = plant(REWORK | {"CB": {"buffer": math.inf}}, {"B": {"join": "any"}})
    with pytest.raises(tq.DeadlockError, match="variant 'tight'"):
        tq.compare(line, {"tight": line.change({"C->B.buffer": 0})})


def test_a_conveyor_can_be_the_bottleneck():
    def line(places):
        pack = tq.Station("Pack", 40, scv=0, buffer=places, transit=300)
        return tq.Line([tq.Station("Weld", 60, scv=0), pack])

    found = tq.bottlenecks(line(2))
    assert found.bottleneck == ("Weld->Pack",)
    assert "the transit Weld->Pack" in str(found)
    (lever,) = found.transit
    # Three jobs at a time are on the conveyor or in Pack.
    assert lever.gain == pytest.approx(3 / 325 - 3 / 340, abs=lever.error + 1e-6)
    assert line(2).change(scale={lever.path: lever.scale})["Pack"].transit == 285
    assert tq.bottlenecks(line(10)).bottleneck == ("Weld",)


@pytest.mark.slow
def test_levers_in_groups_cover_their_own_gains():
    means = np.random.default_rng(1).uniform(0.7, 0.8, 60)
    means[[20, 41]] = 1, 0.9
    stations = [tq.Station(f"S{i}", m, scv=0.2, join="any") for i, m in enumerate(means)]
    links = [tq.Link(f"S{i}", f"S{i + 1}", buffer=4) for i in range(59)]
    links[30:31] = [
        tq.Link("S30", "S31", buffer=4, share=0.95),
        tq.Link("S30", "S29", buffer=math.inf, share=0.05),
    ]
    line = tq.Line(stations, links=links)
    found = tq.bottlenecks(line)
    assert "tried in groups" in " ".join(found.warnings)
    assert found.bottleneck == ("S20",)
    assert found.levers[0].action == "S20: one more machine"
    assert max(gain.error for gain in found.cycle) < 0.01 * found.result.throughput
    (check,) = tq.compare(line, line.change(scale={"S20.mean": 0.95}), tolerance=0.003)
    best = found.cycle[0]
    assert best.gain == pytest.approx(check.throughput, abs=best.error + check.throughput_error)


def test_the_pieces_of_a_pack_do_not_lengthen_the_run():
    pack = tq.Station("Pack", 900, scv=0, pack=1000, buffer=2000)
    found = tq.simulate(tq.Line([tq.Station("Fill", 1, scv=0), pack]))
    assert found.throughput == pytest.approx(1 / 1000, abs=found.throughput_error)
    assert found.jobs < 20_000
