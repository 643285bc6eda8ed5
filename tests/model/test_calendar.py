import datetime as dt
from zoneinfo import ZoneInfo

import pytest

import tandemq as tq

BERLIN = "Europe/Berlin"


def hours(calendar):
    return [(start / 3600, end / 3600) for start, end in calendar.open]


def test_open_times_are_sorted_and_joined():
    assert tq.Calendar(24, [(14, 22), (6, 14), (0, 1)]).open == ((0, 1), (6, 22))


@pytest.mark.parametrize(
    "times", [[], [(6, 25)], [(8, 6)], [(6, 14), (13, 22)], [(-1, 2)], [6, 14], "6-14", [(1, 2, 3)]]
)
def test_bad_open_times(times):
    with pytest.raises(tq.InputError, match=r"calendar: .*(open|start)"):
        tq.Calendar(24, times)


def test_shifts_with_a_break():
    week = tq.Calendar.weekly(["06:00-14:00", "14:00-22:00"], breaks=["10:00-10:30"])
    assert week.period == 168 * 3600
    assert hours(week) == [
        (24 * d + a, 24 * d + b) for d in range(5) for a, b in ((6, 10), (10.5, 22))
    ]


def test_spellings_agree():
    calendars = {
        tq.Calendar.weekly(["06:00-14:30"], days="Sat-Mon"),
        tq.Calendar.weekly("6 \N{EN DASH} 14:30", days="monday, SA, su"),
        tq.Calendar.weekly([(dt.time(6), dt.time(14, 30))], days=["Mon", "Sat to Sun"]),
        tq.Calendar.weekly({"Mon": ["6:00-14:30"], "Sat-Sun": ["6-9", "8-14:30"]}),
    }
    assert len(calendars) == 1


def test_a_night_shift_wraps_round_the_week():
    nights = tq.Calendar.weekly(["22:00-06:00"], days="Sun", breaks=["23:30-00:30", "03:00-04:00"])
    assert hours(nights) == [(0.5, 3), (4, 6), (166, 167.5)]
    assert tq.Calendar.weekly(["06:00-06:00"], days="Mon-Sun").open_share == 1


def test_a_holiday_drops_the_shift_that_starts_on_it():
    nights = tq.Calendar.weekly(
        ["22:00-06:00"], days="Mon-Wed", holidays=["2027-01-05"], start="2027-01-04", weeks=1
    )
    assert hours(nights) == [(22, 30), (70, 78)]
    year = tq.Calendar.weekly(["08:00-16:00"], holidays=[dt.date(2027, 12, 31)])
    assert (year.start, year.period) == (dt.datetime(2027, 1, 1), 53 * 168 * 3600)
    assert len(year.open) == 53 * 5 - 1


def test_clock_changes_count():
    nights = tq.Calendar.weekly(["22:00-06:00"], days="Sat", zone=BERLIN, start="2027-01-04")
    lengths = {nights.date_of(a).date().isoformat(): (b - a) / 3600 for a, b in nights.open}
    assert {day: h for day, h in lengths.items() if h != 8} == {"2027-03-27": 7, "2027-10-30": 9}
    assert {nights.date_of(end).hour for _, end in nights.open} == {6}


def test_times_turn_into_dates_and_back():
    year = tq.Calendar.weekly(["06:00-14:00"], zone=BERLIN, start=dt.date(2027, 3, 22))
    assert year.time_of("2027-03-29 06:00", "h") == 7 * 24 + 5
    assert year.time_of("2027-03-29 04:00+00:00", "h") == 7 * 24 + 5
    assert year.date_of(7 * 24 + 5, "h") == dt.datetime(2027, 3, 29, 6, tzinfo=ZoneInfo(BERLIN))
    week = tq.Calendar.weekly(["06:00-14:00"])
    assert week.time_of(dt.datetime(2027, 1, 6, 9), "h") == 57
    with pytest.raises(tq.InputError, match="no start"):
        week.date_of(0)


def test_a_dated_calendar_is_stored_whole(tmp_path):
    year = tq.Calendar.weekly(["06:00-14:00"], zone=BERLIN, holidays=["2027-05-06"])
    line = tq.Line([tq.Station("a", 1, scv=1)], calendar=year, time_unit="min")
    tq.save(line, tmp_path / "a.json")
    assert tq.load(tmp_path / "a.json").calendar.date_of(200, "d") == year.date_of(200, "d")
    assert tq.load(tmp_path / "a.json") == line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shifts": ["6:00"]}, "an entry of shifts is '6:00'"),
        ({"shifts": ["06:00-25:00"]}, "such as '06:00-14:00'"),
        ({"shifts": []}, "never open"),
        ({"shifts": {"Mon": ["6-14"]}, "days": "Tue"}, "drop one"),
        ({"days": "T"}, "days is 'T'"),
        ({"days": [0, 1]}, "weekdays such as"),
        ({"breaks": ["0-24"]}, "never open"),
        ({"holidays": ["24.12.2027"]}, "a holiday is '24.12.2027'"),
        ({"zone": "Berlin"}, "zone is 'Berlin'"),
        ({"weeks": 1000}, "weeks is 1000"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(tq.InputError, match=message):
        tq.Calendar.weekly(**{"shifts": ["6-14"]} | arguments)


def test_a_weekly_shift_is_added_to_daily_hours():
    mornings = tq.Calendar(24, [(6, 14)])
    line = tq.Line([tq.Station("Press", 0.1, scv=0)], calendar=mornings, time_unit="h")
    more = line.change(add={"calendar": tq.Calendar.weekly(["14:00-22:00"])}).calendar
    assert (more.period, more.open_share * 168) == pytest.approx((168, 7 * 8 + 5 * 8))
    with pytest.raises(tq.InputError, match="repeats every 10 and the present one every 24"):
        line.change(add={"calendar": tq.Calendar(10, [(0, 1)])})
