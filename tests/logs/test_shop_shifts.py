"""Confirmations of a shop whose work centres have different shifts."""

import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

import tandemq as tq

MONDAY = datetime(2027, 1, 4)
# The minutes a piece, the hour of closing, and the days of the week. All open at 06:00.
CENTRES = {"Saw": (2, 14, 5), "Mill": (24, 22, 5), "Grinder": (14, 14, 5), "Paint": (9, 14, 3)}


def worked(time, minutes, closes, days):
    start, left = None, timedelta(minutes=minutes)
    while True:
        opens, ends = (time.replace(hour=h, minute=0, second=0, microsecond=0) for h in (6, closes))
        if time.weekday() < days and time < ends:
            time = max(time, opens)
            start = start or time
            if time + left <= ends:
                return start, time + left
            left -= ends - time
        time = opens + timedelta(days=1)


@pytest.fixture(scope="module")
def log():
    chance, free, rows = random.Random(1), dict.fromkeys(CENTRES, MONDAY), []
    for order in range(300):
        time, pieces = MONDAY + timedelta(days=order * 0.7 // 1), chance.choice([5, 10, 15])
        for k, (centre, (each, closes, days)) in enumerate(CENTRES.items()):
            minutes = pieces * each * chance.gammavariate(25, 1 / 25)
            start, time = worked(max(time, free[centre]), minutes, closes, days)
            free[centre] = time
            rows.append((f"W{order}", "Pin", 10 * k + 10, centre, start, time, pieces))
    titles = ["Order", "Part", "Oper. No.", "Work centre", "Start", "End", "Yield"]
    return pd.DataFrame(rows, columns=titles)


def weekly_hours(shop):
    return [round(168 * (station.calendar or shop.calendar).open_share) for station in shop]


def test_a_night_is_no_work_at_a_centre_with_one_shift(log):
    shop = tq.fit(log, tolerance=0.9).line
    assert weekly_hours(shop)[1:] == [80, 40, 24]
    for step, (each, _, _) in zip(shop.routes[0].steps, CENTRES.values(), strict=True):
        lot = 10 * step.mean + (step.setup.mean if step.setup else 0)
        assert lot / 60 == pytest.approx(10 * each, rel=0.06)
        assert step.move is step.teardown is None


def test_standards_give_the_hours_that_the_log_cannot_show(log):
    early = tq.Calendar.weekly(["06:00-14:00"])
    steps = [
        tq.Step(name, each / (1.08 if name == "Mill" else 1), scv=0)
        for name, (each, _, _) in CENTRES.items()
    ]
    stations, routes = [tq.Station(name) for name in CENTRES], [tq.Route("Pin", steps)]
    found = tq.fit(
        log, like=tq.Line(stations, routes=routes, calendar=early, time_unit="min"), tolerance=0.9
    )
    assert weekly_hours(found.line) == [40, 80, 40, 24]
    assert [(each.station, each.step) for each in found.standards if each.differs] == [
        ("Mill", "20")
    ]
    assert found.sojourn == pytest.approx(found.logged_sojourn, rel=0.3)
