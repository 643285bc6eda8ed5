"""What the columns of a shop's sheets mean, what is asked, and what is refused."""

import io
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from tandemq.cli import main

CENTRES = "Work centre,Machines,Hours per week\nSaw,1,40\nMill 1,1,40\nMill 2,1,40"
PARTS = "Part,Demand per week,Lot size\nAxle,100,20"
HEAD = "Part,Op,Work centre,Setup (min),Run (min)"


@pytest.fixture
def shop_of(read_folder):
    def shop_of(routings, centres=CENTRES, parts=PARTS, **options):
        tables = {"Routings": routings, "Work centres": centres, "Parts": parts}
        return read_folder(tables, scv=0.25, **options)

    return shop_of


def with_column(title, first, second=""):
    return f"{HEAD},{title}\nAxle,10,Saw,30,3,{first}\nAxle,20,Mill 1,60,12,{second}"


PLAIN = f"{HEAD}\nAxle,10,Saw,30,3\nAxle,20,Mill 1,60,12"


@pytest.mark.parametrize(
    ("title", "cell", "fields"),
    [
        ("Move time (h)", "2", {"move": 120}),
        ("Wait time (h)", "1", {"move": 60}),
        ("Queue time (h)", "8", {}),
        ("Teardown (min)", "5", {"teardown": 5}),
        ("Send-ahead quantity", "5", {"transfer": 5}),
        ("Scrap %", "2", {"scrap": 0.02}),
        ("Setup group", "Steel", {"family": "Steel"}),
        ("Per", "lot", {"per": "lot"}),
        ("Per", "1", {}),
        ("Per", "100", {"mean": 0.03}),
        ("Time basis", "per 4 pcs", {"mean": 0.75}),
        ("Fixed time per lot (min)", "10", {"setup": 40}),
        ("Alternative work centre", "Mill 2", {"station": ["Saw", "Mill 2"]}),
        ("Efficiency", "50%", {"mean": 6, "setup": 60}),
        ("Cost per hour", "80", {}),
    ],
)
def test_a_column_reaches_its_step(shop_of, title, cell, fields):
    step = shop_of(with_column(title, cell)).routes[0].steps[0]
    assert step == tq.Step("Saw", 3, scv=0.25, setup=30).replace(**fields)


def test_rows_of_one_operation_are_alternatives(shop_of):
    step = shop_of(f"{PLAIN}\nAxle,20,Mill 2,60,15").routes[0].steps[1]
    assert step == tq.Step({"Mill 1": 12, "Mill 2": 15}, scv=0.25, setup=60)


def test_units_on_the_left_and_rows_of_totals_change_nothing(shop_of):
    turned = (
        "Unit,Run,Unit,Setup,Work centre,Op,Part\nmin,3,h,0.5,Saw,10,Axle\nh,0.2,h,1,Mill 1,20,Axle"
    )
    found = shop_of(turned, f"{CENTRES}\nTotal,3,120", f"{PARTS}\nSum,100,20")
    assert found == shop_of(PLAIN)


@pytest.mark.parametrize(
    ("titles", "first", "second"),
    [
        ("Op,Setup,Setup unit,Machine time,Machine unit", "10,0.5,H,3,MIN", "20,60,MIN,12,MIN"),
        ("Sequence,Operation,Setup (min),Run (min)", "0,10,30,3", "0,20,60,12"),
        ("Opr,Setup Hours,Pieces per Labor Hour", "10,0.5,20", "20,1,5"),
        ("Op,Setup (min),Run (min per lot)", "10,30,60", "20,60,240"),
        ("Op,Setup (min),Run Units,Run Time (min)", "10,30,10,30", "20,60,1,12"),
        ("Op,Setup (min),Run (h/1000)", "10,30,50", "20,60,200"),
    ],
)
def test_times_in_other_words(shop_of, titles, first, second):
    routings = f"Part,WC,{titles}\nAxle,Saw,{first}\nAxle,Mill 1,{second}"
    shop = shop_of(routings, CENTRES.replace("Hours per week", "Hours/week"))
    assert tq.loads(shop).load == pytest.approx([450 / 2400, 1500 / 2400, 0])


def test_a_capacity_in_hours_may_be_that_of_all_machines(shop_of):
    with pytest.raises(tq.InputError, match="all machines together"):
        shop_of(PLAIN, "Work centre,Machines,Capacity (h/week)\nSaw,1,40\nMill 1,2,80")


def test_releases_make_up_for_scrap(shop_of):
    shop = shop_of(with_column("Scrap", "20%"))
    assert tq.loads(shop).load == pytest.approx([450 / 0.8 / 2400, 1500 / 2400, 0])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"routings": PLAIN.replace("Mill 1", "Mil 1")},
            "row 3.*'Mil 1'.*nearest name is 'Mill 1'",
        ),
        ({"routings": PLAIN.replace("Mill 1", "")}, "row 3.*the work centre"),
        ({"routings": PLAIN.replace(",12", ",")}, "row 3.*the run time"),
        ({"routings": PLAIN.replace(",12", ",-1")}, "row 3.*'-1'"),
        ({"routings": PLAIN.replace("60,12", "0,0")}, "row 3.*takes no time"),
        ({"routings": f"{PLAIN}\nAxle,20,Mill 1,60,12"}, "row 4.*row 3 has that operation"),
        ({"routings": with_column("Time basis", "2")}, "row 2.*'100 pcs'"),
        ({"routings": with_column("Base quantity", "100")}, "row 3.*the pieces"),
        ({"centres": ""}, "'Work centres', there is nothing"),
        ({"centres": "Machines\n1\n2"}, "none of the columns .* names the work centre"),
        ({"routings": with_column("Version", "A", "B")}, "row 3.*has the routings"),
        ({"parts": PARTS.replace(",20", ",0")}, "'Parts'.*row 2.*'Lot size' is '0'"),
        ({"parts": PARTS.replace(" per week", "")}, "row 2.*its period"),
        ({"centres": CENTRES.replace("Saw,1", "Saw,0")}, "row 2.*'Machines' is '0'"),
    ],
)
def test_an_error_names_its_row(shop_of, tables, message):
    with pytest.raises(tq.InputError, match=message):
        shop_of(**{"routings": PLAIN} | tables)


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("Concurrent Capacities", "1", "2"),
        ("Fixed Scrap Quantity", "0", "3"),
        ("Lag Amount", "", "30"),
        ("Load Percentage", "100", "50"),
        ("SubContract", "False", "True"),
        ("Tool", "Die 1", "Die 2"),
        ("Cavities", "4", "1"),
        ("Machines", "1", "2"),
        ("Obsolete date", "2019-01-01", ""),
        ("Operation type", "Inside", "Rework"),
        ("Wear", "3", "7"),
    ],
)
def test_a_column_that_may_change_the_flow_is_asked_about(shop_of, title, first, second):
    routings = with_column(title, first, second)
    with pytest.raises(tq.InputError, match=re.escape(f'--ignore "{title}"')):
        shop_of(routings)
    assert shop_of(routings, ignore=title) == shop_of(PLAIN)


def test_a_wanted_part_without_a_routing_is_asked_about(shop_of):
    with pytest.raises(tq.InputError, match="'Boss' in row 3, which has no routing"):
        shop_of(PLAIN, parts=f"{PARTS}\nBoss,5,5")


def test_a_routed_part_without_a_demand_is_told(shop_of):
    routings = f"{PLAIN}\nBoss,10,Saw,5,1"
    (warning,) = shop_of(routings, parts=f"{PARTS}\nBoss,n/a,5").warnings
    assert "No demand is given for ['Boss']" in warning
    assert shop_of(routings, parts=f"{PARTS}\nBoss,0,5").warnings == ()


def test_a_table_with_products_and_buffers_stays_a_line(read):
    text = "Station,Product,CT (s),CV,Share,Buffer before\nA,X,5,0,0.5,\nA,Y,6,0,0.5,\nB,,4,0,,3"
    assert not read(text).routes


FULL = tq.Line(
    [
        tq.Station(
            "Saw, old", buffer=4, stops=[tq.Stop("Jam", every=900, lasts=30, crew="Fitters")]
        ),
        tq.Station("Lathe", servers=2, operator="Turners", mtbf=4000, mttr=120, changeover=9),
        tq.Station("Mill", rule=["setup", "edd"], setter="Fitters", changeover={("A", "B"): 7}),
        tq.Station("Total", calendar=tq.Calendar(1440, [(0, 960)])),
        tq.Station("Oven", batch=6, min_batch=2),
    ],
    routes=[
        tq.Route(
            "=Axle",
            [
                tq.Step("Saw, old", 0.8, scv=0.1, setup=15, transfer=10, name="Cut"),
                tq.Step("Lathe", 3, scv=0.2, family="A", attended=1, operators=2),
                tq.Step({"Mill": 2, "Total": 2.6}, scv=0.2, move=tq.Exponential(30), family="A"),
                tq.Step("Oven", 240, scv=0, per="lot", family="Harden"),
                tq.Step("Lathe", tq.Exponential(1), share=0.2, scrap=0.01, attended=0, teardown=3),
            ],
            lot=50,
            arrivals=tq.Exponential(480),
            priority=1,
            lead_time=2400,
        ),
        tq.Route("007", [tq.Step("Mill", 0, setup=5, family="B")], arrivals=tq.Constant(90)),
        tq.Route("Spare", [tq.Step("Oven", 2, scv=1)], lot=3),
    ],
    rule=["priority", "cr"],
    crews={"Turners": 2, "Fitters": 1},
    time_unit="min",
)
CLOSED = tq.Line(
    [tq.Station("A"), tq.Station("B")],
    routes=[
        tq.Route("X", [tq.Step("A", 1, scv=1), tq.Step("B", 2, scv=0)]),
        tq.Route("Y", [tq.Step("B", 1, scv=0.5)]),
    ],
    mix={"X": 0.25, "Y": 0.75},
    wip_limit=4,
)
EXAMPLE = Path(__file__).parents[2] / "examples/job_shop.xlsx"


@pytest.mark.parametrize("shop", [FULL, CLOSED, EXAMPLE], ids=["full", "closed", "example"])
def test_a_saved_workbook_reads_back_equal(tmp_path, shop):
    shop = tq.read_line(shop) if shop is EXAMPLE else shop
    tq.save(shop, tmp_path / "shop.xlsx")
    assert tq.read_line(io.BytesIO((tmp_path / "shop.xlsx").read_bytes())) == shop


_CELLS = st.sampled_from(
    [
        *(
            "",
            "0",
            "1",
            "-1",
            "2,5",
            "1e400",
            "inf",
            "5%",
            "1:30",
            "yes",
            "lot",
            "Saw",
            "Axle",
            ",",
        ),
        *("Total", "Exponential(3)", "3 h", "4/week", "PH", "No.", "Machine", "Unit", "Routing"),
        *(
            "Lot size",
            "Labor",
            "Capacity",
            "Status",
            "Next",
            "Run 1",
            "Op 2",
            "Rate",
            "Mix",
            "Name",
        ),
        *("Per", "Alternative", "Shifts", "Operator", "MTBF", "Version", "Family", "Description"),
    ]
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.integers(0, 5), _CELLS)))
def test_any_cells_give_a_shop_or_our_error(changes):
    texts = (with_column("Note", "a"), CENTRES, f"{PARTS}\nBar,,")
    tables = [[[*line.split(","), "", "", ""][:6] for line in text.split("\n")] for text in texts]
    for table, row, column, cell in changes:
        tables[table][row][column] = cell
    frames = {
        title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for title, rows in zip(("Routings", "Work centres", "Parts"), tables, strict=True)
    }
    with suppress(tq.InputError):
        shop = tq.Line.from_table(frames, scv=1)
        assert not shop.routes or all(load >= 0 for load in tq.loads(shop).load)


def test_the_reading_says_when_weekly_hours_begin(tmp_path, capsys):
    path = tmp_path / "shop.csv"
    path.write_text(
        "Part,Op no.,Work centre,Run time (h),Hours per week,Demand per week,Lot size\n"
        "Pin,10,Saw,1,40,5,1\nHub,10,Mill,1,40,5,1\nHub,20,Saw,1,40,5,1\n"
    )
    shop = tq.read_line(path, scv=0)
    book = tq.forecast(shop, orders=[tq.Order("Pin", 3)], start="2027-01-04 06:00")
    assert f"{book.date(0.5):%a %H:%M}" == "Mon 09:00"
    main(["loads", str(path)])
    assert "from 06:00" in capsys.readouterr().out
