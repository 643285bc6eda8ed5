import itertools
import math

import pytest

import tandemq as tq
from hosts import in_c
from plants import BODY_SHOP, plant
from tandemq.files.stored import document

SERIES = tq.Line.from_arrays(2, 1, 3, names=["a", "b.1", "c"], mtbf=9, mttr=tq.Gamma(1, 0.5))


def by_handle(line, changes):
    return in_c(document(line), changes, "simulate", {"jobs": 3200, "warmup": 10})["sojourn"]


# A path, its present value, another one, and how to read it.
PATHS = [
    ("Wheel.mean", 12, 18, lambda line: line["Wheel"].mean),
    ("Wheel.rate", 1 / 12, 1 / 8, lambda line: 1 / line["Wheel"].mean),
    ("Oven.rate", 0.02, 0.04, lambda line: 20 / line["Oven"].mean),
    ("Wheel.servers", 1, 2, lambda line: line["Wheel"].servers),
    ("Wheel.attended", 5, 10, lambda line: line["Wheel"].attended.mean),
    ("Frame.changeover", 600, 300, lambda line: line["Frame"].changeover.mean),
    ("Frame.B.mean", 58, 29, lambda line: line["Frame"].service["B"].mean),
    ("Box.B.mean", 140, 70, lambda line: line["Box"].service["B"].mean),
    ("Wheel.B.scv", 0.2, 0.4, lambda line: line["Wheel"].service["B"].scv),
    ("Frame.Drive.lasts", 600, 300, lambda line: line["Frame"].stops[1].lasts.mean),
    ("Frame.Tips.every", 200, 220, lambda line: line["Frame"].stops[2].every.mean),
    ("Mount.mttr", 120, 60, lambda line: line["Mount"].mttr),
    ("Mount.Breakdown.every", 9000, 18000, lambda line: line["Mount"].mtbf),
    ("Repair.buffer", 3, 0, lambda line: line.buffer[5]),
    ("Wheel->Mount.quantity", 4, 2, lambda line: line.links[1].quantity),
    ("Mount->Frame.carriers", 5, 10, lambda line: line.links[3].buffer),
    ("Test->Repair.share", 0.08, 0.04, lambda line: 1 - line.links[4].share),
    ("Cell.size", 2, 1, lambda line: line.crews["Cell"]),
    ("B.jobs", 80, 40, lambda line: line.sequence[1][1]),
]


@pytest.mark.parametrize(("path", "old", "new", "read"), PATHS, ids=[row[0] for row in PATHS])
def test_a_path_sets_scales_and_adds(path, old, new, read):
    for changes in ({"set": {path: new}}, {"scale": {path: new / old}}, {"add": {path: new - old}}):
        assert read(BODY_SHOP.change(**changes)) == pytest.approx(new)
    assert tq.sweep(BODY_SHOP, {path: [old, new]})[1] == BODY_SHOP.change({path: new})


@pytest.mark.parametrize(("path", "old", "new"), [row[:3] for row in PATHS])
def test_the_core_sets_the_same_field(path, old, new):
    line = BODY_SHOP.change({"Cell.size": 1} if path == "Wheel.attended" else {})  # or none waits
    in_python = pytest.approx(by_handle(line.change({path: new}), {}), rel=1e-9)
    assert by_handle(line, {path: new}) == in_python
    assert by_handle(line, {}) != in_python


def test_times_keep_their_shape():
    line = BODY_SHOP.change({"Frame.Drive.lasts": 60}, scale={"Mount.mttr": 2, "Box.mean": 2})
    assert line["Frame"].stops[1].lasts == tq.Lognormal(60, 4)
    assert line["Mount"].repair_time == tq.Gamma(240, 0.5)
    assert line["Box"].service == {"A": tq.Erlang(300, 4), "B": tq.Empirical([200, 360])}
    assert SERIES.change({"a.mttr": 2})["a"].repair_time == tq.Exponential(2)


def test_changes_to_one_field_follow_each_other():
    line = SERIES.change({"b.1.mean": 4}, scale={"b.1.mean": 2, "buffer": 2}, add={"b.1.mean": 1})
    assert (line["b.1"].mean, line.buffer) == (9, (6, 6))
    assert SERIES.change({"a->b.1.buffer": 7}, add={"buffer": 1}).buffer == (7, 4)


def test_mttr_reaches_the_only_stop():
    line = plant("AB", {"A": {"stops": [tq.Stop("Jam", every=9, lasts=2)]}})
    assert line.change(scale={"A.mttr": 0.5})["A"].stops == (tq.Stop("Jam", every=9, lasts=1),)


def test_other_shares_make_up_the_difference():
    line = plant("AB", mix={"x": 0.5, "y": 0.3, "z": 0.2})
    assert line.change({"x.share": 0.75}).mix == pytest.approx({"x": 0.75, "y": 0.15, "z": 0.1})
    both = line.change({"x.share": 0.1, "y.share": 0.1})
    assert both.mix == pytest.approx({"x": 0.1, "y": 0.1, "z": 0.8})
    assert line.change({"x.share": 0}).products == ("y", "z")
    assert line.change({"x.share": 0}).change({"x.share": 0.5}).mix == pytest.approx(line.mix)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("Frame.Jamm.every", 1, "such as 'Frame.Jam'"),
        ("Test->Owen.buffer", 1, "such as 'Test->Oven'"),
        ("Mount.buffer", 1, "name the link"),
        ("Frame.mean", 1, "product"),
        ("Wheel.bach", 1, "'bach'"),
        ("Wheel.servers", 1.5, "servers is 1.5"),
        ("Wheel.rate", 0, "is (0|inf)"),
        ("Wheel.mtbf", 5, "mttr|lasts"),
        ("Frame.Tips.every", 0.5, "every is 0.5"),
        ("Oven.batch", 50, "can never start"),
    ],
)
def test_python_and_the_core_refuse_alike(path, value, message):
    for change in (BODY_SHOP.change, lambda changes: by_handle(BODY_SHOP, changes)):
        with pytest.raises(tq.InputError, match=message):
            change({path: value})


def test_only_a_number_is_scaled():
    with pytest.raises(tq.InputError, match="mttr can only be set"):
        BODY_SHOP.change(scale={"Wheel.mttr": 0.5})
    with pytest.raises(tq.InputError, match="the value to add is 'x'"):
        BODY_SHOP.change(add={"Wheel.mean": "x"})


def fork(*shares, **fields):
    stations = [
        tq.Station(name, mean, scv=1) for name, mean in zip("SABC", (1, 8, 3, 1), strict=True)
    ]
    links = [
        tq.Link("S", to, buffer=1, share=share) for to, share in zip("ABC", shares, strict=True)
    ]
    return tq.Line(stations, links=links, **fields)


def mixed(*shares):
    return tq.Line(
        [tq.Station("S", {"A": 8, "B": 3, "C": 1}, scv=1)],
        mix=dict(zip("ABC", shares, strict=True)),
    )


def oven(mean, batch):
    return tq.Line(
        [tq.Station("S", 1, scv=1), tq.Station("Oven", mean, scv=1, buffer=4, batch=batch)]
    )


@pytest.mark.parametrize(
    ("line", "changes", "wanted"),
    [
        (
            fork(0.6, 0.3, 0.1),
            {"S->A.share": 0.2, "S->B.share": 0.3, "S->C.share": 0.5},
            fork(0.2, 0.3, 0.5),
        ),
        (fork(0.6, 0.3, 0.1), {"S->A.share": 0.1, "S->B.share": 0.7}, fork(0.1, 0.7, 0.2)),
        (mixed(0.6, 0.3, 0.1), {"A.share": 0.1, "C.share": 0.7}, mixed(0.1, 0.2, 0.7)),
        (
            mixed(0.6, 0.3, 0.1),
            {"S.B.mean": 2, "S.scv": 3},
            mixed(0.6, 0.3, 0.1).change({"S.B.mean": 2}).change({"S.scv": 3}),
        ),
        (oven(1, 1), {"Oven.rate": 2, "Oven.batch": 4}, oven(2, 4)),
        (fork(0.6, 0.3, 0.1, wip_limit=1), {"wip_limit": math.inf}, fork(0.6, 0.3, 0.1)),
    ],
)
def test_the_order_of_changes_does_not_matter(line, changes, wanted):
    expected = pytest.approx(by_handle(wanted, {}))
    for order in map(dict, itertools.permutations(changes.items())):
        assert by_handle(line.change(order), {}) == expected
        assert by_handle(line, order) == expected


def test_shares_are_scaled_from_what_they_were():
    for paths in itertools.permutations(["S->A.share", "S->B.share"]):
        halved = fork(0.6, 0.3, 0.1).change(scale=dict.fromkeys(paths, 0.5))
        assert [link.share for link in halved.links] == pytest.approx([0.3, 0.15, 0.55])
