import json
import math
import pickle
import random
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import tandemq as tq
from random_plants import random_plant
from tandemq.cli import main

H = 3600
DAY_SHIFT = tq.Calendar.weekly(["06:00-14:00"], breaks=["10:00-10:30"])
TIMES = {"A": (50, 40, 45), "B": (70, 65, 40), "C": (40, 60, 55), "D": (55, 45, 75)}
BOOK = [("A", 300), ("B", 150), ("C", 260), ("A", 90), ("D", 220)]
CHANGEOVERS, PLACES = (900, 300, 0), 3
BERLIN = ZoneInfo("Europe/Berlin")


def cell(calendars=(DAY_SHIFT,) * 3):
    stations = [
        tq.Station(
            name,
            {product: tq.Gamma(times[i], 0.25) for product, times in TIMES.items()},
            buffer=PLACES if i else None,
            changeover=tq.Exponential(CHANGEOVERS[i]) if CHANGEOVERS[i] else None,
            calendar=calendars[i],
            **({"mtbf": H, "mttr": 600} if i == 1 else {}),
        )
        for i, name in enumerate(("Mill", "Paint", "Pack"))
    ]
    return tq.Line(stations, sequence=[(product, 100) for product in TIMES], time_unit="s")


def after(time, work, hours):
    """When work that may start at `time` is done, with these open hours from Monday to Friday."""
    day = int(time // (24 * H))
    while True:
        for opens, closes in hours if day % 7 < 5 else ():
            opens, closes = (24 * day + opens) * H, (24 * day + closes) * H
            if time < closes:
                time = max(time, opens)
                if time + work <= closes:
                    return time + work
                work, time = work - (closes - time), closes
        day += 1


def plain_book(rng, start, hours):
    """Each job in turn passes all stations, and leaves one when there is room behind it."""
    left, done, last = [[start] * (PLACES + 1) for _ in range(3)], [], None
    life = rng.expovariate(1 / H)
    for product, quantity in BOOK:
        for _ in range(quantity):
            time = start
            for i in range(3):
                work = rng.gammavariate(4, TIMES[product][i] / 4)
                if i == 1:
                    life -= work
                    while life < 0:
                        work, life = work + rng.expovariate(1 / 600), life + rng.expovariate(1 / H)
                if last not in (None, product) and CHANGEOVERS[i]:
                    work += rng.expovariate(1 / CHANGEOVERS[i])
                time = after(max(time, left[i][-1]), work, hours[i])
                time = max(time, left[i + 1][-PLACES - 1]) if i < 2 else time
                left[i].append(time)
            last = product
        done.append(time - start)
    return done


@pytest.mark.slow
@pytest.mark.parametrize("late_packing", [False, True])
def test_the_90_percent_dates_hold_in_a_plain_simulation(late_packing):
    hours, calendars = [[(6, 10), (10.5, 14)]] * 3, [DAY_SHIFT] * 3
    if late_packing:
        hours[2], calendars[2] = [(7, 15)], tq.Calendar.weekly(["07:00-15:00"])
    orders = [tq.Order(*order) for order in BOOK]
    book = tq.forecast(cell(calendars), orders=orders, start="2027-01-07 09:00")  # a Thursday
    rng = random.Random(1)
    plain = np.array([plain_book(rng, (3 * 24 + 9) * H, hours) for _ in range(1000)])
    held = (plain <= [order.ppf(0.9) for order in book.orders]).mean(axis=0)
    assert ((held >= 0.87) & (held <= 0.93)).all(), held
    assert book.orders[-1].date(0.9).weekday() in (0, 1)


def bench(calendar, **station):
    return tq.Line([tq.Station("Bench", 6, scv=0, **station)], calendar=calendar, time_unit="min")


def test_an_order_takes_working_days():
    line = bench(tq.Calendar.weekly(["08:00-16:00"]))
    order = tq.forecast(line, jobs=240, due=2 * 1440)
    assert (order.mean(), order.working_time, order.chance()) == (2 * 1440 + 16 * 60, 1440, 0)
    assert "operating time" not in str(order)
    friday = tq.forecast(line, jobs=100, start="2027-01-08 12:00", due="2027-01-11")
    assert friday.date() == datetime(2027, 1, 11, 14)
    assert (
        friday.chance(),
        friday.chance("2027-01-11 13:59"),
        friday.chance(date(2027, 1, 10)),
    ) == (1, 0, 0)
    assert tq.forecast(line, horizon="2027-01-11 09:00", start="2027-01-08 15:00").mean() == 20
    assert tq.forecast(line, horizon=1440, start=date(2027, 1, 9)).mean() == 0


def test_holidays_and_clock_changes():
    plan = {"holidays": ["2027-03-29"], "zone": "Europe/Berlin"}
    line = bench(tq.Calendar.weekly(["08:00-16:00"], **plan))
    order = tq.forecast(line, jobs=100, start="2027-03-26 08:00")
    assert order.date() == datetime(2027, 3, 30, 10, tzinfo=BERLIN)
    assert order.mean() == (4 * 24 + 2 - 1) * 60
    assert "no holidays" in tq.forecast(line, jobs=2000, start="2027-12-20").warnings[0]
    # Monday 27 March 2028 is 52 weeks after the holiday, and the clocks changed the day before.
    later = tq.forecast(line, jobs=100, start="2028-03-24 08:00").date()
    assert later == datetime(2028, 3, 27, 10, tzinfo=BERLIN)
    with pytest.raises(tq.InputError, match="start is '2026-05-01'; give a date from"):
        tq.forecast(line, jobs=1, start="2026-05-01")


@pytest.mark.parametrize(
    "dated", [{}, {"start": "2020-01-08", "weeks": 1}, {"start": "2020-01-08"}]
)
@pytest.mark.parametrize(
    ("start", "jobs", "end"),
    [
        ("2027-03-26 08:00", 90, "2027-03-29 09:00"),
        ("2027-10-29 08:00", 90, "2027-11-01 09:00"),
        ("2027-01-04 08:00", 400 * 130 + 10, "2029-07-02 09:00"),
    ],
)
def test_weekly_shifts_follow_the_clocks(dated, start, jobs, end):
    line = bench(tq.Calendar.weekly(["08:00-16:00"], zone="Europe/Berlin", **dated))
    found = tq.forecast(line, jobs=jobs, start=start, runs=1)
    assert found.date() == datetime.fromisoformat(end).replace(tzinfo=BERLIN)


def test_a_night_in_which_the_clocks_change_is_shorter():
    line = bench(tq.Calendar.weekly(["22:00-06:00"], days="Sat"))
    start = datetime(2027, 3, 27, 12, tzinfo=BERLIN)
    assert tq.forecast(line, horizon="2027-03-28 12:00", start=start).mean() == 70


@pytest.mark.parametrize("own", [{}, {"start": "2027-02-03"}])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_calendars_with_other_starts_keep_their_weekdays(own, zone):
    year = tq.Calendar.weekly(["08:00-16:00"], holidays=["2027-12-24"], zone=zone)  # from a Friday
    oven = tq.Calendar.weekly(["08:00-16:00"], **own)
    stations = [tq.Station("A", 6, scv=0), tq.Station("B", 1, scv=0, buffer=0, calendar=oven)]
    line = tq.Line(stations, calendar=year, time_unit="min")
    assert tq.evaluate(line).throughput == pytest.approx(year.open_share / 6, rel=0.005)
    assert f"{tq.forecast(line, jobs=1, start='2027-07-06 08:00').date():%a %H:%M}" == "Tue 08:07"


def test_an_order_in_bottles_is_made_in_cases(tmp_path):
    stations = [tq.Station("Fill", 1, scv=0), tq.Station("Pack", 20, scv=0, buffer=30, pack=24)]
    line, path = tq.Line(stations, unit="cases"), tmp_path / "orders.csv"
    for text, jobs in (
        ("Quantity (bottles)\n250", 11),
        ("Quantity\n240 bottles", 10),
        ("Quantity (cases)\n7", 7),
    ):
        path.write_text(text)
        assert tq.read_orders(path, line)[0].quantity == jobs
    path.write_text("Quantity (pallets)\n2")
    with pytest.raises(tq.InputError, match="in pallets, but the line's output counts cases"):
        tq.read_orders(path, line)


def test_changeovers_setup_and_the_present_state():
    stations = [
        tq.Station("Cut", {"A": 2, "B": 3, "Old": 7}, scv=0, changeover=10),
        tq.Station("Pack", 1, scv=0, buffer=4),
    ]
    line, orders = tq.Line(stations, mix={"A": 0.5, "B": 0.5}), [tq.Order("A", 5), tq.Order("B", 2)]

    def times(orders=orders, **state):
        return [order.mean() for order in tq.forecast(line, orders=orders, **state).orders]

    assert times() == [11, 27]
    assert times(setup="A") == [11, 27]
    assert times(setup="B") == [21, 37]
    assert times(contents={"Pack": 3}) == [5, 21]
    assert times(contents={"Cut->Pack": {"B": 2}}) == [11, 2]
    assert times(down={"Cut": 4}) == [15, 31]
    assert times([tq.Order("Old", 2)]) == [15]


def test_dates_in_the_answer():
    orders = [
        tq.Order("A", 50, due="2027-01-04 07:00", name="<b>"),
        tq.Order("B", 9, due=date(2027, 1, 3)),
    ]
    book = tq.forecast(cell(), orders=orders, start=datetime(2027, 1, 4, 6), runs=300)
    first = book.orders["<b>"]
    assert (first.due, book.orders[1].chance(), book.jobs) == (H, 0, 59)
    assert 0.3 < first.chance() < 0.9
    figures = json.loads(json.dumps(book.to_dict()))["orders"][0]
    assert (figures["chance"], figures["due_date"]) == (first.chance(), "2027-01-04T07:00:00")
    for row in figures["quantiles"]:
        q = row["probability"]
        assert (row["value"], row["error"]) == (first.ppf(q), first.ppf_error(q))
        assert row["date"] == first.date(q).isoformat()
    assert "Mon 2027-01-04 07:00" in str(book)
    assert "<b>" not in book._repr_html_()
    assert pickle.loads(pickle.dumps(book)).to_dict() == book.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orders": []}, "orders is empty"),
        ({"orders": [("A", 3)]}, r"orders\[0\] is"),
        ({"orders": [tq.Order("AA", 3)]}, "product of order '1' is 'AA'.*such as 'A'"),
        ({"orders": [tq.Order(None, 3)]}, "product of order '1' is missing"),
        ({"orders": [tq.Order("A", 3, due="2027-01-04")]}, "give the date of the start"),
        ({"orders": [tq.Order("A", 3)], "jobs": 3}, "either jobs"),
        ({"orders": [tq.Order("A", 10**11)]}, "operations"),
        ({"jobs": 3, "start": "Monday"}, "start is 'Monday'"),
        ({"jobs": 3, "start": math.nan}, "start is nan"),
        ({"jobs": 3, "steady": True, "down": ["Paint"]}, "either it or those"),
        ({"jobs": 3, "down": ["Paint.Jam"]}, "station is 'Paint.Jam'"),
        ({"jobs": 3, "setup": "E"}, "setup is 'E'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(tq.InputError, match=message):
        tq.forecast(cell(), **options)


@pytest.mark.parametrize(
    "text",
    [
        "Order,Product,Quantity,Due date\nX1,A,1200,2027-01-08\nX2,B,80,2027-01-11 14:00\n",
        "Aufträge KW 1\n\nAuftrag;Artikel;Menge;Liefertermin\nX1;A;1200;08.01.2027\n\n"
        "X2;B;80;11.01.2027 14:00\nSumme;;1280;\n",
    ],
)
def test_a_table_of_orders(tmp_path, text):
    (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
    orders = tq.read_orders(tmp_path / "orders.csv", cell())
    assert orders == [
        tq.Order("A", 1200, due=date(2027, 1, 8), name="X1"),
        tq.Order("B", 80, due=datetime(2027, 1, 11, 14), name="X2"),
    ]


@pytest.mark.parametrize(
    "dates",
    [
        ("07/01/2027 14:00", "19/01/2027"),
        ("1/7/2027 2:00 PM", "1/19/2027"),
        ("2027/01/07 14:00", "19-Jan-2027"),
        ("7 Jan 2027 14:00", "January 19, 2027"),
    ],
)
def test_due_dates_as_people_write_them(tmp_path, dates):
    (tmp_path / "orders.csv").write_text("Quantity;Due\n5;{}\n6;{}\n".format(*dates))
    orders = tq.read_orders(tmp_path / "orders.csv", bench(None))
    assert [order.due for order in orders] == [datetime(2027, 1, 7, 14), date(2027, 1, 19)]


def test_hours_per_day_in_a_table_stretch_an_order_over_days(tmp_path, capsys):
    (tmp_path / "line.csv").write_text("Station,Cycle time (min),SCV,Hours per day\nBench,6,0,8\n")
    assert main(["forecast", str(tmp_path / "line.csv"), "--jobs=240", "--due=2d", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["working_time"], found["chance"]) == (3 * 8 * 60, 0)
    assert 2 * 1440 < found["mean"] <= 3 * 1440


def test_what_a_table_of_orders_leaves_open(tmp_path):
    def read(text):
        (tmp_path / "orders.csv").write_text(text)
        return tq.read_orders(tmp_path / "orders.csv", cell())

    assert read("Product,Qty,Due (h)\nA,5,36\nB,5,90 min")[1].due == 5400
    with pytest.raises(tq.InputError, match='--ignore "Priority"'):
        read("Product,Qty,Due,Priority\nA,5,2 d,1\nB,5,2 d,2")
    assert tq.read_orders(tmp_path / "orders.csv", cell(), ignore="Priority")[0].quantity == 5
    for due in ("01/02/2027", "46391", "soon"):
        with pytest.raises(tq.InputError, match=r"row 2, column 'Due'.*a date such as"):
            read(f"Product,Qty,Due\nA,5,{due}")
    with pytest.raises(tq.InputError, match="row 3, column 'Qty' is empty"):
        read("Product,Qty\nA,5\nB,")


def test_the_command_takes_the_sheet_of_a_folder(tmp_path, capsys):
    (tmp_path / "Stations.csv").write_text(
        "Station,Cycle time (min),SCV,Hours per day\nBench,6,0,8"
    )
    assert main(["forecast", str(tmp_path)]) == 2
    assert "add a sheet Orders" in capsys.readouterr().err
    (tmp_path / "Orders.csv").write_text(
        "Order,Quantity,Due\nBig,240,2027-01-05\nSmall,5,2027-01-07"
    )
    assert main(["forecast", str(tmp_path), "--start", "2027-01-04", "--json"]) == 0
    big, small = json.loads(capsys.readouterr().out)["orders"]
    assert (big["mean_date"][:10], big["chance"], small["chance"]) == ("2027-01-06", 0, 1)


def test_orders_of_a_high_speed_line_match_single_jobs():
    line = tq.Line.from_arrays([0.09, 0.1, 0.08], 0, 500, mtbf=900, mttr=60)
    orders = [tq.Order(None, 8000), tq.Order(None, 4000)]
    flow = tq.forecast(line, orders=orders, runs=300)
    jobs = tq.forecast(line.replace(wip_limit=5000), orders=orders, runs=300)
    for ours, theirs in zip(flow.orders, jobs.orders, strict=True):
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.005)
        assert ours.ppf(0.9) == pytest.approx(theirs.ppf(0.9), rel=0.01)
        assert ours.mean() != theirs.mean()


def test_arrivals_at_a_blocked_station_do_not_keep_a_book_from_finishing():
    line = random_plant(19643)  # its packer runs out of parts while the arrivals go on
    book = tq.forecast(line, orders=[tq.Order("A", 3)], runs=200, time_limit=20)
    assert book.converged
    assert 0 < book.ppf(0.99) < math.inf


def test_orders_have_no_typical_wait_in_a_buffer_that_grows():
    stations = [tq.Station("Cut", 1, scv=1), tq.Station("Mill", 2, scv=1, buffer=math.inf)]
    line = tq.Line(stations, mix={"A": 0.5, "B": 0.5})
    with pytest.raises(tq.InputError, match="'Mill' grows without bound"):
        tq.forecast(line, orders=[tq.Order("A", 5)], steady=True)
    shift = tq.forecast(line, horizon=100, steady=True, runs=400)
    assert shift.mean() == pytest.approx(50, abs=1.5 * shift.mean_error)
