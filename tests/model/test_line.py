import math
import pickle

import numpy as np
import pytest

import tandemq as tq


@pytest.fixture
def line():
    return tq.Line(
        [
            tq.Station("Saw", 58, scv=0.1),
            tq.Station("Weld", tq.Lognormal(mean=55, scv=0.3), buffer=4, mtbf=3600, mttr=240),
            tq.Station("Paint", 110, scv=0.05, buffer=2, servers=2, scrap=0.02),
        ],
        time_unit="s",
    )


def test_lines_are_values(line):
    for copy in (pickle.loads(pickle.dumps(line)), eval(repr(line), vars(tq)), line.replace()):
        assert copy == line
        assert hash(copy) == hash(line)
    assert line.replace(wip_limit=5) != line
    for owner in (line, line[0], line[0].service):
        with pytest.raises(AttributeError, match="immutable"):
            owner.mean = 1


def test_changed_copies(line):
    assert line.replace(buffer=[1, math.inf]).buffer == (1, math.inf)
    faster = line.replace_station("Weld", mean=50)["Weld"]
    assert isinstance(faster.service, tq.Lognormal)
    assert (faster.mean, faster.scv, faster.mttr) == pytest.approx((50, 0.3, 240))
    assert line[1].replace(mtbf=None).availability == 1
    assert line[0].replace(service=tq.Constant(3)).scv == 0
    assert line[1].replace(scv=2).service == tq.TwoMoment(55, 2)


def test_from_arrays_broadcasts():
    line = tq.Line.from_arrays(mean=1, scv=2, buffer=np.array([3, 4]), mtbf=[0, 9, 0], mttr=1)
    assert line.buffer == (3, 4)
    assert [station.rate for station in line] == [1, 0.9, 1]


def test_a_first_buffer_of_zero_is_no_buffer():
    assert tq.Line([tq.Station("a", 1, scv=1, buffer=0)]) == tq.Line([tq.Station("a", 1, scv=1)])


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("mean", [1, -2], "'Station 2': mean is -2; give a positive time"),
        ("mean", [1, math.nan], "mean is nan"),
        ("mean", [1, "2"], "mean is '2'"),
        ("mean", [1, True], "mean is True"),
        ("mean", [1, 10**400], "mean is an enormous number"),
        ("mean", [], "no stations"),
        ("mean", [1] * 10_001, "too many stations"),
        ("scv", None, "scv is missing"),
        ("scv", [1, 1, 1], "scv has 3 entries; give 2"),
        ("buffer", None, "'Station 2': buffer is missing"),
        ("buffer", 1.5, "buffer is 1.5; give a whole number"),
        ("buffer", [1, 1], "buffer has 2 entries; give 1"),
        ("mtbf", 5, "mttr is missing"),
        ("mttr", 5, "mtbf is missing"),
        ("servers", 0, "servers is 0"),
        ("scrap", 2, "scrap is 2"),
        ("blocking", "never", "one of 'after', 'before'"),
        ("wip_limit", 0, "wip_limit is 0"),
        ("arrivals", 0.5, "time between arrivals"),
        ("entry_buffer", 3, "no arrivals"),
        ("time_unit", "sec", "time_unit is 'sec'"),
    ],
)
def test_bad_input_names_field_and_value(field, value, message):
    with pytest.raises(tq.TandemqError, match=message) as caught:
        tq.Line.from_arrays(**{"mean": [1, 1], "scv": 1, "buffer": 1, field: value})
    assert isinstance(caught.value, ValueError)


def test_other_mistakes(line):
    with pytest.raises(tq.InputError, match="first station has no buffer"):
        tq.Line(line.stations[1:])
    with pytest.raises(tq.InputError, match="a distribution has its own"):
        tq.Station("a", tq.Constant(1), scv=1)
    with pytest.raises(tq.InputError, match=r"'Wash'.*'Saw'"):
        line.index("Wash")
    with pytest.raises(tq.InputError, match="'bufer'"):
        line[1].replace(bufer=3)


def test_names_stay_text():
    line = tq.Line.from_arrays(1, 1, 0, names=["<script>", "\x1b[2J\n"])
    for shown in (line, tq.decompose(line)):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
        assert r"\x1b[2J\n" in str(shown)
