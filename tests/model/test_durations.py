"""A part with timedeltas is, in its line, the part with their numbers."""

import copy
import pickle
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import tandemq as tq
from tandemq import Line, Link, Route, Station, Step, Stop

MINUTE = timedelta(minutes=1)


def distributions(t):
    return [
        *(kind(2 * t) for kind in (tq.Constant, tq.Exponential)),
        *(kind(2 * t, 0.25) for kind in (tq.TwoMoment, tq.Gamma, tq.Lognormal, tq.Weibull)),
        tq.Normal(mean=2 * t, scv=0.1).scaled(2),
        tq.Erlang(2 * t, 3),
        tq.Hyperexponential([0.5, 0.5], [t, 3 * t]),
        tq.Uniform(0, 2 * t),
        tq.Triangular(t, 2 * t, 4 * t),
        tq.Empirical([t, 2 * t]),
        tq.Empirical(pd.Series([t, 3 * t])),
    ]


def lines(t, unit):
    stops = [Stop("Jam", 50 * t, tq.Uniform(t, 2 * t)), Stop("Tool", 100, 3 * t, basis="cycles")]
    weld = Station(
        "Weld",
        {"A": 2 * t, "B": tq.Exponential(t)},
        scv=0.5,
        stops=iter(stops),
        changeover={("A", "B"): 9 * t},
        operator="Crew",
        attended=t,
    )
    pack = Station("Pack", 1.5, scv=0, stops=iter(stops), restart=2 * t)
    link = Link("Weld", "Pack", buffer=4, transit=3 * t, start_level=2)
    more = {"crews": {"Crew": 1}, "mix": {"A": 0.5, "B": 0.5}, "time_unit": unit}
    plant = Line(iter([weld, pack]), links=[link], **more)
    steps = [
        Step("Saw", 2 * t, scv=0, setup=5 * t, teardown=t, move=tq.Exponential(t)),
        Step({"Saw": t, "Mill": 2 * t}, scv=1),
        Step("Mill", 1, scv=1).replace(mean=3 * t),
    ]
    route = Route("A", iter(steps), arrivals=tq.Exponential(90 * t), lead_time=600 * t)
    shop = Line([Station("Saw"), Station("Mill")], routes=[route], time_unit=unit)
    first = Station("a", 2 * t, scv=1, mtbf=90 * t, mttr=5 * t)
    row = [Station(str(k), time, buffer=1, transit=t) for k, time in enumerate(distributions(t))]
    series = Line([first, *row], arrivals=tq.Exponential(20 * t), time_unit=unit)
    belt = Link("a", "b", conveyor=tq.Conveyor(8, 2, 1)).replace(transit=2 * t)
    return [
        plant,
        shop,
        series,
        Line([first, first.replace(name="b", mttr=7 * t, servers=2)], links=[belt], time_unit=unit),
        series.replace_station("a", mean=4 * t, mttr=t),
        series.replace_station("a", service=tq.Uniform(t, 2 * t)),
        series.replace(stations=[first, row[0]], buffer=5, arrivals=tq.Constant(9 * t)),
        series.change({"a.service": tq.Exponential(3 * t), "a.mttr": 2 * t}),
        plant.change({"Weld.Jam.lasts": tq.Constant(t)}, add={"Weld->Pack.transit": t}),
        plant.replace_station("Pack", stops=[Stop("Jam", 9, 1).replace(lasts=2 * t)]),
        shop.change({"A.1.setup": 7 * t, "A.lead_time": 99 * t}),
        shop.replace(routes=[shop.routes[0].replace(lead_time=50 * t)]),
    ]


@pytest.mark.parametrize("minute", [MINUTE, np.timedelta64(1, "m"), pd.Timedelta(minutes=1)])
@pytest.mark.parametrize(("unit", "number"), [("s", 60), ("min", 1)])
def test_every_time_may_be_a_timedelta(minute, unit, number):
    assert lines(minute, unit) == lines(number, unit)


def test_one_part_serves_lines_of_any_unit():
    station = Station("a", 90 * MINUTE, scv=0.5, servers=2)
    for own in station, pickle.loads(pickle.dumps(station)), copy.deepcopy(station):
        assert (own, hash(own), own.name, own.servers) == (station, hash(station), "a", 2)
        assert [Line([own], time_unit=unit)["a"].mean for unit in ("s", "h")] == [5400, 1.5]
    with pytest.raises(AttributeError, match="mean depends on the unit of time"):
        _ = station.mean
    mixed = Station("a", tq.Uniform(MINUTE, 2))
    assert Line([mixed], time_unit="min")["a"].mean == 1.5
    with pytest.raises(tq.InputError, match="station 'a'"):
        Line([mixed], time_unit="s")


def test_an_option_may_hold_one():
    line = Line.from_arrays([2, 1], 0, 0, names=["a", "b"], time_unit="min")
    options = [
        tq.Option("Tune", 1, add={"a.mean": -MINUTE / 4}, most=2),
        tq.Option("New", 9, set={"a.service": tq.Constant(MINUTE)}),
    ]
    means = [tq.invest(line, options, budget=budget).line["a"].mean for budget in (2, 9)]
    assert means == [1.5, 1]


def test_a_calendar_of_timedeltas_has_its_own_unit():
    hour = 60 * MINUTE
    calendar = tq.Calendar(24 * hour, [(0, 8 * hour)], start="2027-01-04")
    assert calendar == tq.Calendar(86400, [(0, 28800)], time_unit="s", start="2027-01-04")
    assert calendar.date_of(2 * hour, "min") == datetime(2027, 1, 4, 2)
    assert tq.Calendar(24 * hour, [(6, 14 * hour)], time_unit="h").open == ((6, 14),)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Line([Station("a", MINUTE, scv=0)]), "station 'a': service is .*a time_unit"),
        (
            lambda: Line([Station("a", 1, scv=0, stops=[Stop("Jam", 9, MINUTE)])]),
            "station 'a': stop 'Jam': lasts is .*a time_unit",
        ),
        (lambda: Line([Station("a", MINUTE, scv=0)], time_unit="week"), "time_unit is 'week'"),
        (lambda: Station("a", MINUTE), "station 'a': scv is missing"),
        (lambda: Station("a", -MINUTE, scv=0), "station 'a': mean is -60"),
        (lambda: Station("a", MINUTE, scv=0, buffer=MINUTE), "station 'a': buffer is"),
        (lambda: Station("a", MINUTE, scv=0).replace(servers=MINUTE), "station 'a': servers is"),
        (lambda: Stop("Tool", MINUTE, 1, basis="cycles"), "every is .*a number of cycles"),
        (lambda: Stop("Tool", 9, 1, basis="cycles").replace(every=MINUTE), "a number of cycles"),
        (lambda: tq.Gamma(1, MINUTE), "scv is"),
        (lambda: tq.Conveyor(8, MINUTE, 1), "speed is"),
        (lambda: tq.Calendar(24 * MINUTE, [(6, 14)]), "a timedelta like the others"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(build, message):
    with pytest.raises(tq.InputError, match=message):
        build()
