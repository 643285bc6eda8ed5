"""What the report says of demand, money, scenarios and orders, against hand calculations."""

import html
import re

import pytest

import tandemq as tq
from helpers import ROOT
from random_plants import random_plant
from tandemq.cli import main
from tandemq.report.figures import changes, measured

# It makes 60 gears an hour, 480 in each of 5 shifts a week.
STEADY = tq.Line(
    [tq.Station("Cut", 60, scv=0), tq.Station("Drill", 48, scv=0, buffer=1)],
    calendar=tq.Calendar.weekly(["06:00-14:00"]),
    time_unit="s",
    unit="gears",
)
FASTER = tq.Option("Faster saw", 48_000, set={"Cut.mean": 50})
OF_THE_METHOD = r"(?i)simulat|decompos|markov|replicat|\bseed|sojourn|toleran|converge|random num"


def words(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page)).split())


def first_screen(page):
    return words(page.partition("</header>")[0])


def test_the_first_screen_has_output_against_demand_and_the_payback():
    page = tq.html_report(
        STEADY, demand="540/shift", options=[FASTER], budget=50_000, margin=2, hours_per_year=2000
    )
    # 72 an hour could be made, and 67.5 sold: 7.5 * 2,000 * 2 = 30,000 a year, so 19 months.
    assert re.search(
        r"Per shift of 8 h 480\.0 .*demand 540 Per week of 40 h 2,400 .*demand 2,700 OEE 100\.0% .*"
        r"Demand is missed by 11\.1% ?: 300(\.0)? gears per week.* The bottleneck is Cut .*"
        r"Faster saw 48,000 \+96(\.0)? .*19 months",
        first_screen(page),
    )
    assert re.search(r"More profit a year 30,000 Payback 19 months", words(page))
    assert not re.search(OF_THE_METHOD, words(page).partition("Appendix")[0])


def test_options_that_gain_only_together_are_shown_as_a_plan():
    line = tq.Line.from_arrays([60, 60], 0, 1, names=["A", "B"], time_unit="s")
    options = [tq.Option(f"Tune {name}", 100, set={f"{name}.mean": 40}) for name in "AB"]
    text = first_screen(tq.html_report(line, options=options))
    assert re.search(r"gain only together.* The whole plan 200 \+240 \+50\.0%", text)


def test_without_a_budget_the_plan_is_the_cheapest_for_the_demand():
    fastest = tq.Option("New saw", 500_000, set={"Cut.mean": 40})
    text = first_screen(tq.html_report(STEADY, demand="540/shift", options=[FASTER, fastest]))
    assert "cheapest plan for the demand" in text
    assert ("Faster saw" in text, "New saw" in text) == (True, False)


def test_a_scenario_with_other_shifts_is_compared_per_week():
    longer = STEADY.replace(calendar=tq.Calendar.weekly(["06:00-14:00"], days="Mon-Sat"))
    text = words(tq.html_report(STEADY, scenarios={"<b>Saturdays</b>": longer}))
    table = text.partition("Scenarios side by side")[2].partition("What one change")[0]
    assert re.search(r"<b>Saturdays</b> Gears per week 2,400 .*2,880 Gain per week", table)
    assert "per shift" not in table


def test_the_order_book_has_dates_and_chances():
    orders = [
        tq.Order(None, 240, due="2027-01-04", name="<i>first"),
        tq.Order(None, 480, due="2027-01-04"),
    ]
    text = words(tq.html_report(STEADY, orders=orders, start="2027-01-04 06:00"))
    assert "Orders that may be late: 1 of 2." in text
    assert re.search(r"<i>first 240 Mon 2027-01-04 10:01 .*over 99% .* Tue 2027-01-05 10:01", text)


def test_orders_under_weekly_shifts_have_weekdays_without_a_date():
    orders = [tq.Order(None, 240, due=86400), tq.Order(None, 2400)]
    text = words(tq.html_report(STEADY, orders=orders))
    assert "240 Mon 10:01 Mon 10:01 Mon 24:00 over 99% 2 2,400 Mon 10:01, week 2" in text


def test_the_command_reads_options_orders_and_settings(tmp_path, monkeypatch):
    sheets = {
        "Stations": "Station,Cycle time (s),CV,Buffer before\nCut,60,0,\nDrill,48,0,1",
        "Settings": "Setting,Value\nDemand,540/shift\nMargin,2\nHours per year,2000",
        "Options": "Option,Cost,Change\nFaster saw,48000,Cut.mean=50s",
        "Orders": "Order,Quantity,Due\nW-1,100,2 h",
    }
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant").mkdir()
    for name, table in sheets.items():
        (tmp_path / "plant" / f"{name}.csv").write_text(table)
    assert main(["report", "plant", "--set", "Cut.mean=75s"]) == 0
    text = words((tmp_path / "report.html").read_text("utf-8"))
    for part in (
        "19 months",
        "Every due date is safe",
        "Cut.mean=75s Jobs per shift 480.0 576.0 384.0",
    ):
        assert part in text
    assert "demand 540" in first_screen(tq.html_report(tq.read_line("plant")))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"demand": 500}, "a rate, such as"),
        ({"budget": 5}, "without options"),
        ({"options": [tq.Option("X", 1, set={"Saw.mean": 1})]}, "option 'X'"),
        ({"scenarios": [STEADY]}, "a dict from names to lines"),
        ({"orders": [5]}, r"orders\[0\]"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(tq.InputError, match=message):
        tq.html_report(STEADY, **given)


def test_figures_end_at_the_first_digit_of_their_error():
    assert measured(5_203_456.7, 8_812) == ("5,203,000", "\u00b1\u00a09,000")
    assert measured(55.514, 0.097) == ("55.5", "\u00b1\u00a00.1")
    assert changes([(-0.04, 0.3)]) == ["+0.0\u00a0\u00b1\u00a00.3"]


def test_a_part_that_gets_no_time_says_so():
    line = tq.Line.from_arrays([1, 1], 1, 2)
    assert "The time limit left no time" in words(tq.html_report(line, time_limit=1e-6))


@pytest.mark.parametrize("seed", [5, 16, 31])
def test_any_plant_has_a_report_in_plain_words(seed):
    text = words(tq.html_report(random_plant(seed), tolerance=0.05, time_limit=1.5))
    assert not re.search(r"\b(nan|inf|None)\b", text)
    assert not re.search(OF_THE_METHOD, text.partition("Appendix:")[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["body_shop", "bottling", "cell"])
def test_the_examples_run_with_no_flag(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["report", str(ROOT / "examples" / f"{name}.xlsx")]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Demand is missed" in first_screen(page)
    assert not re.search(OF_THE_METHOD, words(page).partition("Appendix:")[0])
