"""The hours that a shop's export gives or lacks, and the dates that follow."""

import json
from datetime import datetime

import pytest

import tandemq as tq
from tandemq.cli import main

FRIDAY = "2027-01-08 06:00"
ROUTINGS = "Part,Op no.,Work centre,Run (min),SCV\nPin,10,Saw,60,0"
ORDERS = "Order,Part,Order qty,Due date\nA,Pin,12,2027-01-08\nB,Pin,2,2027-01-20"
WEEKLY = "Work centre,Machines,Hours per week\nSaw,1,40"


def export(folder, **tables):
    for name, text in {"Routings": ROUTINGS, **tables}.items():
        (folder / f"{name}.csv").write_text(text)
    return str(folder)


def book(shop):
    return tq.forecast(shop, orders=[tq.Order("Pin", 20)], start=FRIDAY, runs=10)


@pytest.mark.parametrize(
    ("columns", "cells", "done"),
    [
        ("Shifts per day,Hours per shift", "1,8", datetime(2027, 1, 12, 10)),
        ("Shifts per day,Hours per shift,Days per week", "2,8,5", datetime(2027, 1, 11, 10)),
        ("Shifts per day,Hours per shift,Days per week", "1,8,7", datetime(2027, 1, 10, 10)),
        ("Shifts per day,Hours per shift,Days per week", "3,8,7", datetime(2027, 1, 9, 2)),
        ("Shifts per day,Hours per shift", "3,8", datetime(2027, 1, 11, 2)),
    ],
)
def test_counted_shifts_begin_in_the_morning_of_working_days(tmp_path, columns, cells, done):
    folder = export(tmp_path, Workcenters=f"Work centre,{columns}\nSaw,{cells}")
    confirm = [] if "Days" in columns else ["Shifts per day"]
    if confirm:
        with pytest.raises(tq.InputError, match="on how many days"):
            tq.read_line(folder)
    shop = tq.read_line(folder, confirm=confirm)
    assert (book(shop).date(0.5), shop.warnings) == (done, ())


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "each is one machine that works round the clock"),
        ({"Workcenters": "Work centre,Machines\nSaw,1"}, "the shop works round the clock"),
    ],
)
def test_dates_without_working_hours_say_so(tmp_path, capsys, tables, words):
    folder = export(tmp_path, Orders=ORDERS, **tables)
    assert words in book(tq.read_line(folder)).warnings[0]
    page = ["report", "-o", str(tmp_path / "page.html")]
    for command, *flags in (["forecast"], ["loads"], ["quote", "--quantity=1"], page):
        assert main([command, folder, "--start", FRIDAY, *flags]) == 0
        out = capsys.readouterr().out
        assert words in out.splitlines()[0]
        assert out.count("round the clock") == 1
    assert (tmp_path / "page.html").read_text().count(words) == 1


def test_a_file_name_may_have_underscores(tmp_path, capsys):
    folder = export(tmp_path, work_centres=WEEKLY, open_orders=ORDERS)
    assert main(["forecast", folder, "--start", FRIDAY]) == 0
    assert "h, on Mon 2027-01-11 12:00" in capsys.readouterr().out


def test_orders_under_another_name_are_no_lot_sizes(tmp_path):
    with pytest.raises(tq.InputError, match=r"'COOIS' .* call it .* Orders"):
        tq.read_line(export(tmp_path, Workcenters=WEEKLY, COOIS=ORDERS))


@pytest.mark.parametrize("rule", [[], ["--set=rule=edd"], ["--set=Saw.rule=edd"]])
def test_a_rush_order_goes_first_under_any_rule(tmp_path, capsys, rule):
    folder = export(tmp_path, Workcenters=WEEKLY, Orders=ORDERS)
    flags = ["--start", FRIDAY, "--part=Pin", "--quantity=3", "--rush", "--json", *rule]
    assert main(["quote", folder, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["date"] == "2027-01-08T09:00:00"


def test_the_report_of_a_book_has_its_loads_and_hours(tmp_path):
    shop = tq.read_line(export(tmp_path, Workcenters=WEEKLY))
    orders = [tq.Order("Pin", 30, name="A"), tq.Order("Pin", 30, name="B")]
    page = tq.html_report(shop, orders=orders, start=FRIDAY)
    assert all(words in page for words in ("Overloaded: Saw.", ">150%<", "40 h a week", "fifo"))
    replay = tq.html_report(shop, orders=orders, start=FRIDAY, schedule={"Saw": ["B", "A"]})
    assert "fifo" not in replay


def test_the_ranking_of_a_shop_has_a_time_limit(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("tandemq.cli.planning.TIME_LIMIT", 0.05)
    parts = "Part,Demand per week,Lot size\nPin,39,1"
    assert main(["bottlenecks", export(tmp_path, Workcenters=WEEKLY, Parts=parts)]) != 0
    assert "time limit" in "".join(capsys.readouterr())
