"""Plans for conveyors, sensors and restarts."""

import re

import numpy as np
import pytest

import tandemq as tq
from tandemq.model.paths import changed
from tandemq.tables.changes import assigned


def three(stops=True, **levels):
    """Only the last machine stops, and only the second conveyor can keep that from the filler."""
    failures = {"mtbf": 600, "mttr": 60} if stops else {}
    return tq.Line(
        [
            tq.Station("Rinser", 0.08, scv=0),
            tq.Station("Filler", 0.1, scv=0, restart=5 if levels else 0),
            tq.Station("Labeller", 0.07, scv=0, **failures),
        ],
        links=[
            tq.Link("Rinser", "Filler", conveyor=tq.Conveyor(20, 2, 0.1)),
            tq.Link("Filler", "Labeller", conveyor=tq.Conveyor(10, 1, 0.08, lanes=4), **levels),
        ],
        time_unit="s",
    )


def test_the_metres_go_where_the_stops_are_and_take_their_transit_along():
    plan = tq.allocate_buffers(three(), total=30, by="length", minimum=2, curve=False)
    assert plan.present_length == (20, 10)
    assert plan.length == pytest.approx((2, 28), abs=0.5)
    assert sum(plan.length) <= 30 + 1e-9
    assert [link.transit for link in plan.line.links] == [plan.length[0] / 2, plan.length[1]]
    assert plan.buffer == plan.line.buffer
    now, then = (tq.evaluate(line) for line in (three(), plan.line))
    errors = now.throughput_error + then.throughput_error + plan.gain_error
    assert errors < plan.gain == pytest.approx(then.throughput - now.throughput, abs=errors)
    assert re.search(r"Rinser to Filler +200 +\d+ +20\.0 m +2\.\d m\n", str(plan))
    assert re.search(r"Conveyors +(29\.9|30\.0) m, against 30\.0 m", str(plan))


def test_a_longer_conveyor_is_told_in_metres():
    actions = {gain.action for gain in tq.bottlenecks(three()).length}
    assert "Rinser to Filler: conveyor 22 m long, not 20 m" in actions


def test_places_come_in_whole_rows_and_keep_the_sensors_on_the_belt():
    line = three(start_level=41, resume_level=301)
    plan = tq.allocate_buffers(line, total=703, maximum=[None, 602], curve=False)
    assert (plan.buffer[1] % 4, plan.total) == (0, sum(plan.buffer))
    assert 304 <= plan.buffer[1] <= 600
    assert plan.total <= 703
    with pytest.raises(tq.InputError, match="at least the 305 that the minima take"):
        tq.allocate_buffers(line, total=300)
    with pytest.raises(tq.InputError, match=r"'Filler->Labeller'.*its levels, 6\.08"):
        tq.allocate_buffers(line, total=30, by="length", maximum=[None, 5])


@pytest.mark.slow
def test_a_target_is_passed_by_little_more_than_the_error():
    target = tq.evaluate(three(), tolerance=0.001).throughput
    plan = tq.allocate_buffers(three(), target_throughput=target, by="length", curve=False)
    assert plan.meets_target
    assert plan.result.throughput < 1.004 * target
    assert sum(plan.length) < 20


def test_a_plan_by_length_needs_a_conveyor():
    with pytest.raises(tq.InputError, match="no link has a conveyor"):
        tq.allocate_buffers(tq.Line.from_arrays([1, 1], 1, 2), total=5, by="length")


def test_options_and_designs_move_sensors_and_shorten_restarts():
    line, level = three(resume_level=100), "Filler->Labeller.resume_level"
    options = [
        tq.Option("Sensor", 1, set={level: 450}),
        tq.Option("Useless", 1, add={"Rinser->Filler.length": 5}),
    ]
    assert tq.invest(line, options, budget=1).chosen == {"Sensor": 1}
    changes = {level: np.array([100, 450, 450]), "Filler.restart": np.array([30, 30, 1])}
    assert tq.select_best(line, changes=changes).index == 2


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("length=+6m", 16),
        ("length=+50%", 15),
        ("pitch=100 mm", 0.1),
        ("speed=30m/min", 0.5),
        ("resume_level=80%", 400),
        ("resume_level=4m", 200),
        ("resume_level=+2m", 400),
    ],
)
def test_changes_are_typed_in_metres_and_percent(text, value):
    line, field = three(resume_level=300), text.partition("=")[0]
    link = changed(line, [assigned(line, f"Filler->Labeller.{text}")]).links[1]
    assert getattr(link if "level" in field else link.conveyor, field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("Cycle time=0.2", "mean", 0.2),
        ("machines=2", "servers", 2),
        ("MTTR=30s", "mttr", 30),
        ("Speed=5/s", "mean", 0.2),
    ],
)
def test_a_field_is_typed_as_its_column_is_headed(text, field, value):
    station = changed(three(), [assigned(three(), f"Labeller.{text}")])["Labeller"]
    assert getattr(station, field) == pytest.approx(value)


def test_the_buffer_of_an_assembly_is_asked_for_by_one_of_its_links():
    stations = [
        tq.Station("A", 1, scv=1),
        tq.Station("B", 1, scv=1),
        tq.Station("C", 1, scv=1, join="all"),
    ]
    line = tq.Line(stations, links=[tq.Link("A", "C", buffer=1), tq.Link("B", "C", buffer=1)])
    with pytest.raises(tq.InputError, match=r"as in 'A->C\.buffer'"):
        line.change(add={"C.buffer": 1})
