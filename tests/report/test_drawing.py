"""The drawing of a plant, and the stretch of a run that a Gantt chart shows."""

import itertools

import pytest

import tandemq as tq
from plants import BODY_SHOP
from random_plants import random_plant
from tandemq.drawing.columns import TANK_HEIGHT, TANK_WIDTH, columns_of
from tandemq.drawing.layout import Placement, reach
from tandemq.model.line_sketch import sketch_of
from tandemq.planning.timeline import telling_timeline, timeline_of


@pytest.mark.parametrize("seed", range(60))
def test_jobs_flow_to_the_right_and_nothing_overlaps(seed):
    line = random_plant(seed, size=6)
    sketch = sketch_of(line)
    layout, columns = Placement(sketch), columns_of(sketch)
    for arrow in sketch.arrows:
        assert arrow.kind != "jobs" or layout.column[arrow.source] < layout.column[arrow.target]
    assert sorted(box.name for c in columns for _, box in c.boxes) == sorted(line.names)
    assert sum(len(c.tanks) for c in columns) == len(line.buffer) + bool(line.arrivals)
    for column in columns:
        shapes = [(*centre, 4, reach(box)) for centre, box in column.boxes]
        shapes += [(*centre, TANK_WIDTH / 2, TANK_HEIGHT / 2) for centre, _ in column.tanks]
        for (x, y, w, h), (u, v, a, b) in itertools.combinations(shapes, 2):
            assert abs(x - u) >= w + a or abs(y - v) >= h + b


def test_loops_fill_and_the_bottleneck_are_shown():
    result = tq.simulate(BODY_SHOP, jobs=2000)
    sketch = sketch_of(BODY_SHOP, result, {2})
    assert [box.is_bottleneck for box in sketch.boxes].index(True) == 2
    for link, arrow, level in zip(BODY_SHOP.links, sketch.arrows, result.buffer_level, strict=True):
        assert (arrow.kind == "carriers") == bool(link.carriers)
        assert arrow.tank.fill == pytest.approx(min(level / link.buffer, 1))
    assert [arrow.kind for arrow in sketch.arrows].count("rework") == 1


def test_a_notebook_draws_a_line_and_names_stay_text():
    page = tq.Line.from_arrays([1, 1], 1, 2, names=["<img src=x>", "B"])._repr_html_()
    assert page.count('class="station"') == 2
    assert "<img" not in page


def stopping_line():
    stop = tq.Stop("Tips", 100, tq.Constant(20), basis="cycles")
    stations = [tq.Station("A", 1, scv=0), tq.Station("B", 1, scv=0, buffer=5, stops=[stop])]
    return tq.Line([*stations, tq.Station("C", 1, scv=0, buffer=5)])


def test_a_stop_spreads_as_by_hand():
    # B stops at 101. A finishes its sixth further job at 106, and C its last at 102.
    rows = timeline_of(stopping_line(), 90, 30, None, 9).rows
    idle = [(spell.state, 90 + spell.start) for _, (spells,) in rows for spell in spells[1:]]
    near = [pytest.approx(time, abs=0.05) for time in (106, 101, 102)]
    assert idle == list(zip(("blocked", "down", "starved"), near, strict=True))


def test_the_stretch_that_is_chosen_holds_a_whole_stop():
    line = stopping_line()
    shown = telling_timeline(line, tq.evaluate(line), None, 9)
    station, stop = shown.stop
    assert (station, stop.end - stop.start) == (1, pytest.approx(20))
    assert 0 < stop.start < stop.end < shown.length
    states = [{spell.state for spell in spells} - {"busy"} for _, (spells,) in shown.rows]
    assert states == [{"blocked"}, {"down"}, {"starved"}]
