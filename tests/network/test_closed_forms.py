"""Small plants of each kind whose output per hour can be worked out by hand."""

import math

import pytest

import tandemq as tq
from tandemq import Line, Link, Station, Stop

MINUTE, HOUR = 60, 3600
LATHES_IDLE = 1 / sum(math.perm(4, k) * (20 / 40) ** k for k in range(5))  # the repairer's share


def fixed(name, seconds, **fields):
    return Station(name, seconds, scv=0, **fields)


def shift(hours):
    return tq.Calendar(24 * HOUR, [(0, hours * HOUR)])


# Each has its stations, the further arguments of its line, and its output per hour.
PLANTS = {
    "an assembly waits for the slowest of three": (
        [Station(name, 60, scv=1) for name in ("Frame", "Motor")]
        + [Station("Join", 60, scv=1, join="all")],
        {"links": [Link("Frame", "Join", buffer=0), Link("Motor", "Join", buffer=0)]},
        60 / (1 + 1 / 2 + 1 / 3),
    ),
    "two parts to a unit": (
        [fixed("Turn", 30), fixed("Mount", 45), fixed("Pack", 20)],
        {"links": [Link("Turn", "Mount", buffer=6, quantity=2), Link("Mount", "Pack", buffer=6)]},
        HOUR / (2 * 30),
    ),
    "an oven keeps up": (
        [fixed("Coat", 30), fixed("Oven", 600, batch=24, buffer=48), fixed("Pack", 20, buffer=48)],
        {},
        HOUR / 30,
    ),
    "a changeover for each lot": (
        [
            fixed("Blank", 40),
            fixed("Press", 60, changeover=30 * MINUTE, buffer=5),
            fixed("Deburr", 40, buffer=5),
        ],
        {"sequence": [("A", 50), ("B", 50)]},
        HOUR / (60 + 1800 / 50),
    ),
    "two failure modes": (
        [
            fixed("Rinse", 30),
            fixed("Fill", 60, buffer=5, stops=[Stop("Jam", 1200, 60), Stop("Drive", 36000, 3600)]),
            fixed("Cap", 30, buffer=5),
        ],
        {},
        60 / (1 + 1 / 20 + 60 / 600),
    ),
    "breakdowns and planned maintenance": (
        [
            fixed(
                "Fill",
                60,
                mtbf=20 * MINUTE,
                mttr=MINUTE,
                stops=[Stop("Maintenance", tq.Constant(10 * HOUR), tq.Constant(HOUR))],
            ),
            fixed("Cap", 30, buffer=5),
        ],
        {},
        60 / (1 + 1 / 20 + 60 / 600),
    ),
    "unlike machines side by side": (
        [fixed("Saw A", 360), fixed("Saw B", 720), fixed("Heater", 120, join="any")],
        {"links": [Link("Saw A", "Heater", buffer=4), Link("Saw B", "Heater", buffer=4)]},
        10 + 5,
    ),
    "a test that is repeated": (
        [fixed("Fit", 20), fixed("Test", 60, join="any"), fixed("Label", 20)],
        {
            "links": [
                Link("Fit", "Test", buffer=5),
                Link("Test", "Test", buffer=math.inf, share=0.2),
                Link("Test", "Label", buffer=5, share=0.8),
            ]
        },
        60 * 0.8,
    ),
    "failures are scrapped": (
        [fixed("Mill", 60), fixed("Gauge", 10, scrap=0.2, buffer=20), fixed("Wash", 20, buffer=20)],
        {},
        60 * 0.8,
    ),
    "failures are gauged again": (
        [fixed("Mill", 60), fixed("Gauge", 10, join="any"), fixed("Wash", 20)],
        {
            "links": [
                Link("Mill", "Gauge", buffer=20),
                Link("Gauge", "Gauge", buffer=math.inf, share=0.2),
                Link("Gauge", "Wash", buffer=20, share=0.8),
            ]
        },
        60,
    ),
    "a quarter is measured": (
        [fixed("Etch", 60), fixed("Measure", 120), fixed("Ship", 1, join="any")],
        {
            "links": [
                Link("Etch", "Measure", buffer=math.inf, share=0.25),
                Link("Etch", "Ship", buffer=5, share=0.75),
                Link("Measure", "Ship", buffer=5),
            ]
        },
        60,
    ),
    "one operator runs two stations": (
        [
            fixed("Drill", 30, operator="A"),
            fixed("Tap", 30, operator="A", buffer=2),
            fixed("Pack", 40, operator="B", buffer=2),
        ],
        {"crews": {"A": 1, "B": 1}},
        HOUR / (30 + 30),
    ),
    "four lathes share a repairer": (
        [Station("Lathes", 60, scv=1, servers=4, stops=[Stop("Fault", 2400, 1200, crew="Fitter")])],
        {"crews": {"Fitter": 1}},
        60 * 2 * (1 - LATHES_IDLE),
    ),
    "one station works a single shift": (
        [fixed("Mill", 180), fixed("Assemble", 120, buffer=1000, calendar=shift(8))],
        {},
        8 * HOUR / 120 / 24,
    ),
    "two products": (
        [fixed("Cut", {"X": 30, "Y": 50}), fixed("Weld", {"X": 60, "Y": 40}, buffer=2)],
        {"sequence": [("X", 1), ("Y", 1)]},
        HOUR / 50,
    ),
    "the slowest of a series": (
        [fixed("Cut", 45), fixed("Cure", 90, buffer=3), fixed("Trim", 30, buffer=3)],
        {},
        HOUR / 90,
    ),
    "four welders": (
        [
            fixed("Cut", 40 * MINUTE, servers=2),
            fixed("Weld", 120 * MINUTE, servers=4, buffer=5),
            fixed("Paint", 25 * MINUTE, buffer=5),
        ],
        {},
        4 / 2,
    ),
}


@pytest.mark.parametrize("name", PLANTS)
def test_output_per_hour(name):
    stations, options, per_hour = PLANTS[name]
    result = tq.evaluate(Line(stations, time_unit="s", **options))
    assert result.throughput * HOUR == pytest.approx(per_hour, rel=0.005)
    assert abs(result.throughput * HOUR - per_hour) <= 2 * result.throughput_error * HOUR + 1e-9
    assert result.converged
    assert math.isfinite(result.wip)


def test_an_order_takes_three_working_days():
    bench = Line([fixed("Bench", 6 * MINUTE)], calendar=shift(8), time_unit="s")
    assert tq.forecast(bench, jobs=240).mean() == pytest.approx((2 * 24 + 8) * HOUR)
