"""Orders, schedules and the machines' state, as planning systems export them."""

import json
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from helpers import ROOT
from tandemq.cli import main

EXAMPLE = ROOT / "examples/job_shop.xlsx"
SHOP = tq.read_line(EXAMPLE)
MONDAY = "2027-01-04 06:00"
BOOK = [tq.Order("Flange", 40, name="1001"), tq.Order("Housing", 20, name="1002")]
PLAN = [
    ("1001", 0, "Lathe", 0, 0, 190),
    ("1002", 0, "Mill 1", 0, 0, 280),
    ("1001", 1, "Drill", 0, 220, 360),
    ("1002", 1, "Drill", 0, 360, 525),
    ("1001", 2, "Lathe", 1, 390, 480),
    ("1002", 2, "Mill 2", 0, 1020, 1150),
]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "Order,Material,Order quantity (GMEIN),Unit of measure,Basic start date,Basic finish date,"
        "System Status,Activity,Confirmed yield,Plant\n"
        "7,SHAFT,50,PC,01.01.2027,08.01.2027,REL PCNF PRT,0020,30,1000\n"
        "8,Gear,30,PC,05.01.2027,19.01.2027,CRTD MACM,,0,1000\n"
        "9,Gear,30,PC,05.12.2026,19.12.2026,REL CNF TECO,0050,30,1000\n",
        "JobNum,PartNum,ProdQty,StartDate,ReqDueDate,OprSeq,QtyCompleted\n"
        "7,Shaft,50,1/1/2027,1/8/2027,20,30\n8,Gear,30,1/5/2027,1/19/2027,,\n",
        "Auftrag;Material;Auftragsmenge;Eckstart;Eckende;Vorgang;Restmenge\n"
        "7;Shaft;50,00;20270101;20270108;Turn;20\n8;Gear;30,00;20270105;20270119;;30\n",
        "Work order,Item,Qty,Release date,Due date,Work centre,Time left (h),Customer\n"
        "7,Shaft,50,,2027-01-08 00:00:00,Lathe,2,Acme\n"
        "8,Gear,30,2027-01-05 00:00:00,2027-01-19 00:00:00,,0,Acme\n",
    ],
)
def test_exports_give_one_book(file, text):
    first, second = tq.read_orders(file(text), SHOP)
    in_work = tq.Order("Shaft", 50, name="7", due=date(2027, 1, 8), step=1, remaining=20 * 6)
    assert first.replace(station=None) == in_work
    assert second == tq.Order("Gear", 30, name="8", release="2027-01-05", due="2027-01-19")


def test_a_frame_is_read_like_a_file():
    frame = pd.read_excel(EXAMPLE, sheet_name=None)
    orders = tq.read_orders(EXAMPLE, SHOP)
    assert tq.read_orders(frame, SHOP) == tq.read_orders(frame["Orders"], SHOP) == orders
    assert (orders[0].step, orders[0].remaining) == (4, 18 * 4)
    state = {"down": [("Lathe", 90)], "setup": {"Lathe": ["Steel", "Iron"]}}
    assert tq.read_state(EXAMPLE, SHOP) == tq.read_state(frame, SHOP) == state


def test_pieces_that_are_done(file):
    text = "Part,Qty,Op,Qty done\nShaft,50,20,50\nShaft,50,50,50\nShaft,50,,20\nShaft,50,40,10\n"
    moved_on, rest, in_the_oven = tq.read_orders(file(text), SHOP)
    assert (moved_on, rest) == (tq.Order("Shaft", 50, step=2), tq.Order("Shaft", 30))
    assert in_the_oven.remaining == 240 * 0.8


def test_which_priority_goes_first_is_asked(file):
    def priorities(text, **answers):
        return [order.priority for order in tq.read_orders(file(text), SHOP, **answers)]

    text = "Part,Qty,Priority\nGear,1,1\nGear,1,3\nGear,1,\n"
    with pytest.raises(tq.InputError, match=r"1 may go before 3 or after it.*--first lowest"):
        priorities(text)
    assert priorities(text, first="highest") == [1, 3, None]
    assert priorities(text, first="lowest") == [3, 1, None]
    assert priorities(text.replace("Priority", "Rank")) == [3, 1, None]
    assert priorities("Part,Qty,Priority\nGear,1,low\nGear,1,Urgent\n") == [-1, 2]


def test_operation_numbers_outlast_changes_and_a_workbook(file, tmp_path):
    rows = [{"Part": "A", "Op no.": n, "Work centre": "Saw", "Run (min)": 1} for n in (5, 15, 10)]
    shop = tq.Line.from_table({"Routings": rows}, scv=0).change({"Saw.servers": 2})
    tq.save(shop, tmp_path / "shop.xlsx")
    for line in (shop, tq.read_line(tmp_path / "shop.xlsx")):
        assert tq.read_orders(file("Qty,Op\n1,0010\n"), line)[0].step == 1
    shorter = shop.replace(routes=[tq.Route("A", shop.routes[0].steps[1:])])
    with pytest.raises(tq.InputError, match="read from its routings knows their numbers"):
        tq.read_orders(file("Qty,Op\n1,0010\n"), shorter)


def test_a_step_that_may_count_from_0_or_1_is_asked(file):
    path = file("Part,Qty,Step\nShaft,5,2\n")
    with pytest.raises(tq.InputError, match='--column "Step=step from 1"'):
        tq.read_orders(path, SHOP)
    assert tq.read_orders(path, SHOP, columns={"Step": "step from 1"})[0].step == 1
    assert tq.read_orders(file("Part,Qty,Step,Station\nShaft,5,2,Lathe\n"), SHOP)[0].step == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Part,Qty\nGear,1\nShaf,2", "row 3, column 'Part' is 'Shaf'.*'Shaft'"),
        ("Part,Qty,Op\nGear,1,0025", r"row 2, column 'Op' is '0025'.*\[10, 20, 30, 40, 50\]"),
        ("Part,Qty,Op,Machine\nGear,1,20,Saw", "row 2, column 'Machine' is 'Saw'; give 'Lathe'"),
        ("Part,Qty,Machine\nFlange,1,Lathe", "row 2.*comes to 'Lathe' 2 times"),
        ("Order,Part,Qty\nA,Gear,1\nA,Gear,2", "row 3.*since row 2 has this one too"),
        ("Part,Qty,Status\nGear,1,On hold", "row 2, column 'Status' is 'On hold'"),
        ("Part,Qty,Status\nGear,1,Started", "row 2.*the operation at which it stands"),
        ("Part,Qty,Op,Remaining\nGear,9,20,5", "may be a time or pieces"),
        ("Part,Qty,Time left (min)\nGear,9,5", "row 2.*at which it is in work"),
        ("Part,Qty,Due\nGear,9,02/04/2027", "row 2.*--day-first or --month-first"),
        ("Part,Qty,Due\nGear,9,31.02.2027", "row 2, column 'Due' is '31.02.2027'"),
        ("Part,Qty,Due,Ship date\nGear,9,1 d,2 d", "'Due' and 'Ship date' both give"),
        ("Part,Qty,Due,Parent order\nGear,9,1 d,W-1", '--ignore "Parent order"'),
    ],
)
def test_faults_of_orders_name_their_row(file, text, message):
    with pytest.raises(tq.InputError, match=message):
        tq.read_orders(file(text), SHOP)


def exported(heading, row):
    def at(minutes):
        return datetime(2027, 1, 4, 6) + pd.Timedelta(minutes=minutes)

    rows = (row(o, 10 * k + 10, s, m, at(a), at(b)) for o, k, s, m, a, b in PLAN)
    return "\n".join((heading, *rows))


@pytest.mark.parametrize(
    "text",
    [
        exported(
            "Order,Activity,Work center,Machine,Start date,Start time,Finish date,Finish time",
            lambda o, n, s, m, a, b: (
                f"000{o},{n:04},{s},M{m + 7},{a:%d.%m.%Y,%H:%M:%S},{b:%d.%m.%Y,%H:%M:%S}"
            ),
        ),
        exported(
            "Job,Resource,Server,Planned start,Planned end",
            lambda o, n, s, m, a, b: f"{o},{s},{m},{a:%d-%b-%y %I:%M %p},{b:%d-%b-%y %I:%M %p}",
        ),
        exported(
            "Order,Op,Station,Server,Date,From,To",
            lambda o, n, s, m, a, b: f"{o},Op {n},{s},{m},{a:%Y-%m-%d,%H:%M},{b:%H:%M}",
        ),
    ],
)
@pytest.mark.parametrize(
    "shop", [SHOP, tq.Line(SHOP.stations, routes=SHOP.routes, crews=SHOP.crews, time_unit="min")]
)
def test_exports_give_one_schedule(file, text, shop):
    plan = tq.read_schedule(file(text), shop, BOOK)
    assert list(plan) == PLAN
    assert plan.to_dict()["start_date"][0] == "2027-01-04T06:00:00"


def test_a_saved_frame_has_points_in_its_whole_numbers(file):
    text = "Order,Step (from 0),Station\n1001.0,2.0,Lathe\n"
    assert tq.read_schedule(file(text), SHOP, BOOK)[0][:3] == ("1001", 2, "Lathe")


def test_a_dispatch_list_needs_no_times(file):
    text = (
        "Work centre,Server,Seq,Order,Op\nDrill,,2,1001,20\nDrill,,1,1002,20\nLathe,1,1,1001,10\n"
        "Lathe,1,2,1001,30\nMill 1,,1,1002,10\nMill 1,,2,1002,30\n"
    )
    plan = tq.read_schedule(file(text), SHOP, BOOK)
    assert [row.order for row in plan if row.station == "Drill"] == ["1002", "1001"]
    run = tq.forecast(SHOP, orders=BOOK, schedule=plan, runs=10).schedule()
    assert run[1].start >= run[4].end


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1003,20,Drill,1 h", "row 3, column 'Order' is '1003'"),
        ("1001,10,Lathe,1 h", "row 3: row 2 has this operation of order '1001' too"),
        ("1001,20,Saw,1 h", "row 3, column 'Station' is 'Saw'; give 'Drill'"),
        ("1001,40,Drill,1 h", "row 3, column 'Op' is '40'"),
        ("1001,20,Drill,", "row 3, column 'Start' is empty"),
    ],
)
def test_faults_of_a_schedule_name_their_row(file, row, message):
    with pytest.raises(tq.InputError, match=message):
        tq.read_schedule(file(f"Order,Op,Station,Start\n1001,10,Lathe,0 h\n{row}"), SHOP, BOOK)


def test_the_state_of_the_machines(file):
    text = "Machine,Status,Repair left (h),Last part\nlathe,Running,,Flange\n"
    text += "Grinder,Breakdown,,\nSaw,,2,"
    state = tq.read_state(file(text), SHOP)
    assert state == {"down": ["Grinder", ("Saw", 120)], "setup": {"Lathe": ["Iron", None]}}
    assert "down" in tq.forecast(SHOP, orders=BOOK, runs=10, **state).state
    for text, message in (
        ("Machine,Status\nSaw,amber", "row 2, column 'Status' is 'amber'"),
        ("Machine,Status\nSaw,down\nSaw,down", "row 3.*more rows than its 1 machine"),
        ("Machine,Status,Back at\nSaw,down,2027-01-04 09:00", '--ignore "Back at"'),
    ):
        with pytest.raises(tq.InputError, match=message):
            tq.read_state(file(text), SHOP)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("start", [MONDAY, f"{MONDAY}+01:00", None])
def test_what_is_saved_reads_back(tmp_path, ending, start):
    due = ("2027-01-06", "2027-01-07 00:00") if start else (900.5, -60)
    orders = [
        tq.Order("Shaft", 20, name="=1+1", due=due[0], step=2, remaining=7.25, station="Mill 2"),
        tq.Order("Gear", 30, name="Total", due=due[1], priority=2, step=1),
        tq.Order("Flange", 40, name="007", release=30, priority=-1),
    ]
    state = {"down": [("Lathe", 90), "Grinder"], "setup": {"Lathe": ["Steel", None]}}
    asked, path = {"start": start, "runs": 20, **state}, tmp_path / f"saved.{ending}"
    book = tq.forecast(SHOP, orders=orders, **asked)
    offer = tq.quote(SHOP, orders[:2], orders[2], **asked)
    for answer in (offer, book):
        tq.save(answer, path)
        assert tq.read_orders(path, SHOP) == orders
    if ending == "csv":
        tq.save(book.schedule(), path)
    else:
        assert tq.read_state(path, SHOP) == state
    plans = (book.schedule(), tq.read_schedule(path, SHOP, orders))
    tq.save(plans[1], path)
    plans += (
        tq.read_schedule(path, SHOP, orders),
        tq.read_schedule(plans[0].to_frame(), SHOP, orders),
    )
    times = [
        tq.forecast(SHOP, orders=orders, schedule=p, early=False, **asked).times for p in plans
    ]
    np.testing.assert_allclose(times[1:], [times[0]] * 3, atol=1 / 60)


CELLS = [
    *(None, "", 0, 1, 20, -3, 2.5, 1e300, float("inf"), True, "\u00b2", "1001", "Gear", "Lathe"),
    *("Turn", "down", "closed", "started", "high", "2 h", "06:00", "25:61", "2027-01-04", "1/2/27"),
    *("9000-12-31 24:00", "2027-01-04T06:00Z", date(1, 1, 1), datetime(2027, 1, 4, 6), [1]),
]
HEADINGS = [
    *(
        "Due",
        "Due time",
        "Start",
        "Start time",
        "End",
        "End time",
        "Date",
        "Priority",
        "Op",
        "Step",
    ),
    *("Step (from 0)", "Qty done", "Open qty", "Delivered qty", "Remaining", "Time left (h)"),
    *("Status", "Server", "Machine", "Seq", "Unit", "Stop", "Set up for", "Qty", "Order"),
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.sampled_from(HEADINGS),
        st.lists(st.sampled_from(CELLS), min_size=2, max_size=2),
        max_size=3,
    )
)
def test_any_cells_are_read_or_refused(columns):
    table = {"Order": ["1001", "1002"], "Part": ["Flange", "Housing"], "Qty": [5, 5]}
    table |= {"Work centre": ["Drill", "Drill"], **columns}
    with suppress(tq.InputError):
        assert all(order.quantity >= 1 for order in tq.read_orders(table, SHOP))
    with suppress(tq.InputError):
        assert {row.step for row in tq.read_schedule(table, SHOP, BOOK)} <= {0, 1, 2}
    with suppress(tq.InputError):
        assert len(tq.read_state(table | {"Work centre": ["Saw", "Drill"]}, SHOP)["down"]) <= 2


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_the_book_of_a_line_reads_back(tmp_path, ending):
    line, path = tq.read_line(ROOT / "examples/cell.xlsx"), tmp_path / f"saved.{ending}"
    orders = [
        tq.Order("Cover", 2, name="A", step=line.names[1]),
        tq.Order("Housing", 30, name="B", release=600, due=7200, priority=2),
    ]
    book = tq.forecast(line, orders=orders, runs=10, setup="Cover", down=["Mill.Tool break"])
    tq.save(book, path)
    assert tq.read_orders(path, line) == orders
    if ending != "csv":
        again = tq.forecast(line, orders=orders, runs=10, **tq.read_state(path, line))
        assert again.times.tolist() == book.times.tolist()
    tq.save(tq.forecast(line, horizon=3600, runs=10), path)
    assert path.stat().st_size


def test_the_schedule_of_a_quote_names_its_new_order():
    offer = tq.quote(SHOP, BOOK, tq.Order("Gear", 5), runs=10)
    assert offer.book.schedule()[-1].order == offer.order.name


def test_a_sheet_of_shifts_called_schedule_is_still_asked_about():
    sheets = pd.read_excel(EXAMPLE, sheet_name=None)
    sheets["Schedule"] = [{"Name": "Saw", "Hours": 8}, {"Name": "Drill", "Hours": 16}]
    with pytest.raises(tq.InputError, match="sheet 'Schedule' may change the flow"):
        tq.Line.from_table(sheets)


def test_the_commands(tmp_path, capsys):
    def run(command, *flags):
        assert main([command, str(EXAMPLE), "--start", MONDAY, *map(str, flags)]) == 0
        return capsys.readouterr().out

    orders, state = tq.read_orders(EXAMPLE, SHOP), tq.read_state(EXAMPLE, SHOP)
    asked, saved = {"start": MONDAY, "runs": 200, **state}, tmp_path / "book.xlsx"
    book = tq.forecast(SHOP, orders=orders, **asked)
    printed = run("forecast", "--runs=200", "-o", saved)
    by_place = sorted(book.orders, key=lambda own: printed.index(own.name))
    assert by_place[0].chance() == min(own.chance() for own in book.orders) < 0.9

    held = tq.forecast(SHOP, orders=orders, schedule=book.schedule(), **asked)
    replayed = json.loads(run("forecast", "--runs=200", "--schedule", saved, "--json"))
    assert replayed["criticality"] == held.criticality.tolist()
    busy = json.loads(run("forecast", "--runs=200", "--background", "--json"))
    assert busy["mean"] > book.mean()

    ruled = SHOP.replace(rule="priority")
    offer = tq.quote(ruled, orders, tq.Order("Gear", 90, priority=1), confidence=0.8, **asked)
    flags = (
        "--runs=200 --part Gear --quantity 90 --rush --confidence 80% --json --set rule=priority"
    )
    assert json.loads(run("quote", *flags.split()))["date"] == offer.date.isoformat()

    by_day = tq.loads(SHOP, orders=orders, start=MONDAY, period=1440, **state)
    assert json.loads(run("loads", "--period", "day", "--json"))["load"] == by_day.load.tolist()
    run("loads", "--period", "week", "-o", tmp_path / "loads.csv")
    assert pd.read_csv(tmp_path / "loads.csv")["work"].sum() == pytest.approx(by_day.work.sum())


def test_the_template_has_a_book(tmp_path, capsys):
    path = str(tmp_path / "shop.xlsx")
    assert main(["template", path, "--kind", "shop"]) == 0
    assert main(["forecast", path, "--runs=50", "--setup", "Lathe=Iron", "--down", "Oven=1h"]) == 0
    assert "2 orders on the floor (1 in work)" in capsys.readouterr().out
