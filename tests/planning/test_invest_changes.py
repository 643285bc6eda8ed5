"""The core makes the plant of a plan itself where options change only numbers."""

import math

import pytest

import tandemq as tq
from hosts import in_c
from tandemq.model.document import line_document
from tandemq.planning.investment import lines

JAM = tq.Stop("Jam", every=90, lasts=tq.Lognormal(3, 1), crew="Fitters")
SERIES = tq.Line(
    [
        tq.Station("Feed", 50, scv=0.5, mtbf=tq.Weibull(60, 0.5), mttr=tq.Gamma(3, 0.5)),
        tq.Station("Pack", tq.Uniform(1, 3), buffer=10, pack=2, scrap=0.1, transit=1),
    ],
    wip_limit=12,
    time_unit="min",
)
PLANT = tq.Line(
    [
        tq.Station("Feed", 50, scv=0.5, changeover={("A", "B"): 4, ("B", "A"): 2}),
        tq.Station("Weld", {"A": 1, "B": 2}, scv=0.2, stops=[JAM], changeover=3),
        tq.Station("Trim", 1, scv=1, stops=[tq.Stop("Tool", 20, 4, basis="cycles")]),
        tq.Station("Test", 1, scv=1, join="any"),
    ],
    links=[
        tq.Link("Feed", "Weld", conveyor=tq.Conveyor(length=4, speed=2, pitch=1)),
        tq.Link("Weld", "Trim", buffer=2, share=0.4),
        tq.Link("Weld", "Test", buffer=2, share=0.6),
        tq.Link("Trim", "Test", buffer=2),
        tq.Link("Test", "Feed", carriers=6),
    ],
    crews={"Fitters": 1},
    sequence=[("A", 6), ("B", 4)],
)
STEPS = [tq.Step("Feed", 50, scv=1), tq.Step("Mill", 1, scv=0.5, setup=2, scrap=0.1)]
SHOP = tq.Line(
    [tq.Station("Feed"), tq.Station("Mill")],
    routes=[tq.Route("X", STEPS, lot=5), tq.Route("Y", [*STEPS, tq.Step("Mill", 2, scv=0)])],
    mix={"X": 0.4, "Y": 0.6},
    wip_limit=3,
)
SCALED = [
    (SERIES, "Feed.mtbf Feed.scv Pack.mean Pack.scrap Pack.transit buffer"),
    (SERIES, "Feed.mttr Pack.rate"),
    (PLANT, "Feed.changeover Weld.changeover Weld.mean Trim.Tool.every Feed->Weld.length A.jobs"),
    (PLANT, "Weld.A.mean Weld.B.scv Weld.mttr Weld->Trim.share Weld.buffer Test->Feed.carriers"),
    (SHOP, "Mill.mean Mill.setup Mill.scrap X.lot_size"),
    (SHOP, "X.1.mean X.1.scv X.1.setup X.share"),
]
ADDED = [
    (SERIES, "Pack.servers Pack.buffer Pack.pack Pack.mean wip_limit"),
    (PLANT, "Fitters.size buffer"),
    (SHOP, "Mill.setup Mill.servers X.lot"),
]


def bought(line, **changes):
    """The feed holds the line back so much that the option is always bought."""
    changes["scale"] = changes.get("scale", {}) | {"Feed.mean": 0.02}
    found = tq.invest(line, [tq.Option("All", 1, **changes)], budget=1, tolerance=0.3)
    assert found.counts == (1,)
    return found.throughput, found.result.sojourn, *found.result.busy


@pytest.mark.parametrize(
    ("line", "changes"),
    [(line, {"scale": dict.fromkeys(paths.split(), 1.5)}) for line, paths in SCALED]
    + [(line, {"add": dict.fromkeys(paths.split(), 2)}) for line, paths in ADDED]
    + [
        (SERIES, {"set": {"Pack.rate": 2, "Pack.pack": 3}, "scale": {"Pack.mean": 2}}),
        (SERIES, {"set": {"buffer": math.inf}, "scale": {"Feed.mttr": 0}}),
        (PLANT, {"set": {"Weld->Trim.share": 0.2}, "add": {"Weld->Trim.share": 0.1}}),
        (PLANT, {"scale": {"Feed.changeover": 0, "Weld.changeover": 0}}),
        (SHOP, {"scale": {"Mill.setup": 0}}),
    ],
)
def test_the_core_changes_a_line_as_python_does(line, changes, monkeypatch):
    in_core = bought(line, **changes)
    monkeypatch.setattr(lines, "_is_plain", lambda *_: False)
    assert in_core == pytest.approx(bought(line, **changes), rel=1e-6)


BELT = tq.Line(
    [tq.Station("Feed", 50, scv=0), tq.Station("Pack", 0.5, scv=0)],
    links=[tq.Link("Feed", "Pack", conveyor=tq.Conveyor(length=8, speed=2, pitch=1))],
)


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    ("how", "changes", "places", "transit"),
    [
        ("add", {"Feed->Pack.length": 4, "Pack.buffer": 2}, 14, 7),
        ("add", {"Feed->Pack.length": 4, "buffer": 2}, 14, 7),
        ("scale", {"Feed->Pack.length": 2, "Pack.buffer": 0.5}, 8, 4),
        ("scale", {"Feed->Pack.speed": 4, "Pack.transit": 2}, 8, 2),
        ("scale", {"Pack.buffer": 2, "Pack.transit": 1.5}, 16, 12),
        ("set", {"Feed->Pack.lanes": 2, "Feed->Pack.buffer": 8}, 8, 2),
    ],
)
def test_changes_to_one_conveyor_build_on_each_other(how, changes, places, transit, turn):
    changes = dict(list(changes.items())[::turn])
    parts = [tq.Option(path, 0, **{how: {path: value}}) for path, value in changes.items()]
    (link,) = lines.line_with(BELT, parts, [1, 1]).links
    assert (link.buffer, link.transit) == (places, transit)
    # No job ever waits, so the lead time shows the transit time.
    assert bought(BELT, **{how: changes})[1] == pytest.approx(1.5 + transit)
    if how == "set":
        batch = tq.evaluate_many(BELT, changes={path: [value] for path, value in changes.items()})
        assert batch.sojourn[0] == pytest.approx(50.5 + transit)


@pytest.mark.parametrize("how", ["set", "scale"])
def test_a_breakdown_that_is_taken_away_stays_away(how):
    option = {"cost": 1, "set": {"Feed.mttr": 0}}
    both = [option, {"cost": 0, how: {"Feed.Breakdown.lasts": 0.5}}]
    line = line_document(tq.Line([tq.Station("Feed", 2, scv=1, mtbf=9, mttr=3)]))
    found = in_c(line, {}, "invest", {"options": both, "budget": 1})
    assert (found["counts"], found["throughput"]) == ([1, 0], pytest.approx(0.5))


OPTIONS = [
    {"name": "Feed", "cost": 5, "scale": {"Feed.mean": 0.2}, "most": 2, "group": "Speed"},
    {"name": "Säge", "cost": 4, "yearly_cost": 1, "set": {"Feed.servers": 3}, "group": "Speed"},
    {"name": "Card", "cost": 1, "add": {"wip_limit": 1}, "most": 3},
]


@pytest.mark.parametrize(
    ("line", "terms"),
    [
        (SERIES, {"margin": 2, "holding_cost": 30, "demand": 0.1, "threads": 2}),
        (SERIES, {"target_throughput": 0.03, "seed": 7}),
        (SHOP, {"budget": 6, "objective": "sojourn"}),
    ],
)
def test_a_host_gets_the_answer_of_python(line, terms):
    expected = tq.invest(line, [tq.Option(**own) for own in OPTIONS], tolerance=0.1, **terms)
    asked = terms | {"options": OPTIONS, "tolerance": 0.1}
    assert in_c(line_document(line), {}, "invest", asked) == expected.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "there are no options"),
        (7, "options is 7; give a list of at most 200"),
        ([{"add": {"wip_limit": 1}}], "option 'Option 1': cost is missing"),
        ([{"cost": 1}], "it changes nothing"),
        ([{"cost": 1, "set": {"Feed.servers": 2}, "most": 2}], "most is 2; give 1"),
        ([{"cost": 1, "set": {"blocking": "before"}}], "the value to set is .*; give a number"),
        ([{"cost": 1, "scale": {"Feed.attended": 2}}], "attended can only be set"),
        ([{"cost": 1, "scale": {"Feed.calendar": 2}}], "calendar can only be set"),
        ([{"cost": 1, "add": {"Pack.buffer": 0.5}}], "'Pack.buffer': buffer is 10.5"),
        ({"cost": [1, 2], "add/wip_limit": [1]}, "'cost' is a list of 2; give a list with an"),
        ({"cost": [1], "add": [1], "add/wip_limit": [1]}, "add is 1; give an object"),
    ],
)
def test_the_options_of_a_host_are_checked(options, message):
    with pytest.raises(tq.InputError, match=message):
        in_c(line_document(SERIES), {}, "invest", {"options": options, "budget": "unlimited"})
