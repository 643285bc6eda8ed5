"""What people see of a shop: the commands, tables, drawings and the report."""

import csv
import html
import json
import re
import shutil
from dataclasses import replace

import matplotlib.pyplot as plt
import openpyxl
import pytest
from playwright.sync_api import sync_playwright

import tandemq as tq
from random_shops import random_shop
from tandemq import Exponential, Route, Station, Step
from tandemq.cli import main
from tandemq.drawing.flows import flow_chart
from tandemq.model.paths import changed
from tandemq.tables.changes import assigned

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "=1+1" + "W" * 300]


def words(page):
    bare = re.sub(r"<style>.*?</style>|<title>.*?</title>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def two_queues(gap=120, **options):
    """With the usual gap they are M/M/1 at loads of 1/2 and 1/4: waits of 60 and 10 minutes."""
    steps = [Step("Saw", 6, scv=1, move=20, name="Cut"), Step("Mill", 3, scv=1)]
    route = Route("Shaft", steps, lot=10, arrivals=Exponential(gap), lead_time=600)
    return tq.Line([Station("Mill"), Station("Saw")], routes=[route], time_unit="min", **options)


def wide_shop(stations, routes, names=()):
    names = [*names, *(f"WC {i}" for i in range(len(names), stations))]
    made = [
        Route(
            f"{names[k % stations]} part {k}",
            [Step(names[(k + j * (1 + k // 7)) % stations], 1, scv=1) for j in range(3)],
            arrivals=Exponential(8 * routes / stations),
            lead_time=1 if k == routes - 1 else 30,
        )
        for k in range(routes)
    ]
    return tq.Line(map(Station, names), routes=made, time_unit="h")


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(shop, command, *flags, status=0):
        tq.save(shop, "shop.json")
        assert main([command, "shop.json", *flags]) == status
        return " ".join("".join(capsys.readouterr()).split())

    return run


def test_loads_answers_for_an_overloaded_shop(run, tmp_path):
    shop = two_queues(80, calendar=tq.Calendar(1440, [(0, 720)]))
    text = run(shop, "loads", "-o", "loads.xlsx")
    assert text.startswith("Overloaded Saw At a rate of 15.00 pieces per working hour, 90.00 per")
    assert "Mill 75.0% 75.0% Saw 150.0% 150.0%" in text
    flows = list(openpyxl.load_workbook(tmp_path / "loads.xlsx")["Flows"].values)
    assert flows[1] == ("Saw", "Mill", 1 / 80, "min")
    cured = json.loads(run(shop, "loads", "--json", "--set", "Shaft.Cut.mean=180s"))
    assert cured["load"] == pytest.approx([0.75, 0.75])


def test_loads_asks_for_no_variability(tmp_path, capsys):
    path = tmp_path / "line.csv"
    path.write_text("Station,Cycle time (min),Buffer before\nSaw,1,\nMill,4,2\n")
    assert main(["loads", str(path)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "Saw 25.0%" in text
    assert "SCV" not in text


def test_an_estimate_counts_a_route_that_is_as_good_as_never_late():
    result = tq.decompose(two_queues().change({"Shaft.lead_time": 6000}))
    assert list(result.to_frame("routes")["on_time"]) == pytest.approx([1])


@pytest.mark.parametrize(
    ("typed", "path", "value"),
    [
        ("Shaft.Cut.setup=0.5h", "Shaft.0.setup", 30),
        ("Shaft.0.move=-50%", "Shaft.0.move", 10),
        ("Shaft.1.share=20%", "Shaft.1.share", 0.2),
        ("Shaft.1.station=Mill, Saw", "Shaft.1.station", ["Mill", "Saw"]),
        ("Shaft.1.family=Steel", "Shaft.1.family", "Steel"),
        ("Shaft.1.per=lot", "Shaft.1.per", "lot"),
        ("Shaft.lead_time=2d", "Shaft.lead_time", 2880),
        ("Shaft.arrivals=+1h", "Shaft.arrivals", Exponential(180)),
        ("Saw.rule=setup,edd", "Saw.rule", ["setup", "edd"]),
        ("rule=cr", "rule", "cr"),
    ],
)
def test_set_takes_paths_with_units(typed, path, value):
    shop = two_queues()
    assert changed(shop, [assigned(shop, typed)]) == shop.change({path: value})


def test_a_result_is_printed_and_saved_in_a_planners_words(run, tmp_path):
    text = run(two_queues(), "evaluate", "-o", "result.csv")
    assert "5.000 pieces per hour" in text
    assert not re.search("jobs|ojourn", text)
    whole, route, mill, saw = csv.DictReader((tmp_path / "result.csv").read_text().splitlines())
    assert (route["route"], mill["station"], saw["station"]) == ("Shaft", "Mill", "Saw")
    expected = {"lead_time": 180, "queue_time": 70, "run_time": 90, "move_time": 20}
    assert {name: float(route[name]) for name in expected} == pytest.approx(expected, rel=0.03)
    assert float(whole["wip"]) == pytest.approx(15, rel=0.02)
    assert float(saw["lots_waiting"]) == pytest.approx(0.5, rel=0.04)


def test_shares_are_of_the_open_time(tmp_path):
    result = tq.simulate(two_queues(240, calendar=tq.Calendar(1440, [(0, 720)])), jobs=20_000)
    frame = result.to_frame()
    assert list(frame["run"]) == pytest.approx([0.25, 0.5], rel=0.03)
    assert list(frame["run"] + frame["idle"]) == pytest.approx([1, 1])
    tq.save(result, tmp_path / "result.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "result.xlsx").sheetnames
    assert sheets == ["Shop", "Routes", "Stations"]
    with pytest.raises(tq.InputError, match="table is 'parts'"):
        result.to_frame("parts")


def test_a_result_without_errors_shows_none():
    result = tq.simulate(two_queues(), jobs=2000)
    bare = replace(result.routes[0], sojourn_quantiles=(), on_time=1, on_time_error=0, tardiness=0)
    result = replace(result, sojourn_error=None, throughput_error=None, routes=(bare,))
    assert not re.search(r"\+/-|within|On time", str(result))
    assert not re.search("error|p95|on_time", " ".join(result.to_frame("routes").columns))


def test_many_routes_stay_legible():
    shop = wide_shop(50, 300)
    result = tq.simulate(shop, jobs=30_000)
    lines = str(result).splitlines()
    assert len(lines) < 60
    first = next(k for k, line in enumerate(lines) if line.startswith("Route ")) + 1
    assert "part 299" in lines[first]  # the one that is always late
    assert len(result.to_frame("routes")) == 300
    assert "first 40 of 300 routes" in shop._repr_html_()


@pytest.mark.parametrize("command", [["buffers"], ["campaigns"], ["validate", "shop.json"]])
def test_other_commands_refuse_a_shop_by_name(run, command):
    assert "cannot model routes" in run(two_queues(), *command, status=2)


def test_plots_take_a_shop_or_refuse_it():
    shop = two_queues()
    result = tq.simulate(shop, jobs=2000)
    assert [t.get_text() for t in tq.plot.plant(shop).texts] == ["Saw", "50%", "Mill", "25%"]
    bars = tq.plot.buffer_levels(result, shop).containers[-1]
    assert [bar.get_width() for bar in bars] == pytest.approx(result.queue)
    assert [t.get_text() for t in tq.plot.gantt(shop).get_yticklabels()] == ["Mill", "Saw"]
    assert tq.plot.shares(result).get_legend_handles_labels()[1] == ["run", "idle"]
    with pytest.raises(tq.UnsupportedError, match="routes"):
        tq.plot.waterfall(shop)
    plt.close("all")


def test_a_shop_without_supply_still_shows_in_a_notebook():
    assert "Shaft" in two_queues().change({"Shaft.arrivals": None})._repr_html_()


def test_the_drawing_follows_the_flow_and_keeps_the_busiest():
    chain = [("C", "A", 3), ("A", "B", 3), ("B", "A", 1), ("B", "B", 9)]
    chart = flow_chart("ABC", [0.1, 0.2, 0.3], chain)
    assert [name for name, _ in chart.rows] == ["C", "A", "B"]
    assert sorted(chart.arcs) == [(0, 1, 1), (1, 2, 1), (2, 1, 1 / 3)]
    names = [f"S{i}" for i in range(100)]
    chart = flow_chart(names, range(100), [(names[i], names[i + 1], 100 - i) for i in range(99)])
    assert {name for name, _ in chart.rows} == {*names[:19], *names[95:]}
    assert "24 of 100 stations and 22 of 99 flows" in chart.note


def test_the_headline_allows_for_uncertain_figures():
    """At a load of 1/2, 10% in the Saw's time is 20% of the two hours that a lot spends there."""
    shop = two_queues().with_uncertainty({"Saw.mean": 0.1})
    text = words(tq.html_report(shop))
    margin = float(re.search(r"^Job shop Mean lead time [\d.]+ h \u00b1 ([\d.]+)", text)[1])
    assert margin == pytest.approx(0.4, abs=0.11)
    assert "The shop keeps up." in text
    assert "the error of the lead time allows for it" in text


def test_the_report_has_the_closed_forms():
    text = words(tq.html_report(two_queues()))
    lead_time = float(re.search(r"^Job shop Mean lead time ([\d.]+) h", text)[1])
    assert lead_time == pytest.approx(3, rel=0.02)
    assert "Delivers 5.000 pieces per hour 40.00 per shift 840.0 per week" in text
    assert "Saw \u2192 Mill 84.0" in text
    waits = re.search(r"By station .*? Saw 0.5 ([\d.]+) \d+% Mill 0.1 ([\d.]+)", text).groups()
    assert list(map(float, waits)) == pytest.approx([1, 1 / 6], rel=0.06)
    assert not re.search("jobs|ojourn", text)
    # M/M/2 waits 4 minutes in place of 60.
    saved = re.search(r"Saves \(h\) .*? Saw: one more machine ([\d.]+)", text)[1]
    assert float(saved) == pytest.approx(56 / 60, rel=0.1)


def test_under_a_wip_limit_actions_count_in_output():
    """Two lots at two equal stations give 2/3 of a station's rate, and with a third machine 4/5."""
    route = Route("P", [Step("Saw", 1, scv=1), Step("Mill", 1, scv=1)])
    shop = tq.Line([Station("Saw"), Station("Mill")], routes=[route], wip_limit=2, time_unit="h")
    more = re.search(r"More per week .*? one more machine ([\d.]+)", words(tq.html_report(shop)))[1]
    assert float(more) == pytest.approx(168 * (4 / 5 - 2 / 3), rel=0.1)


def test_flows_to_alternative_stations_are_counted_together():
    steps = [Step("Saw", 1, scv=1), Step(["M 1", "M 2"], 1, scv=1), Step(["M 2", "M 3"], 1, scv=1)]
    route = Route("P", steps, arrivals=Exponential(4))
    shop = tq.Line(map(Station, ["Saw", "M 1", "M 2", "M 3"]), routes=[route], time_unit="h")
    text = words(tq.html_report(shop, tolerance=0.1))
    assert "Saw \u2192 M 1, M 2, M 3 42.0" in text
    assert "M 1, M 2, M 3 \u2192 M 1, M 2, M 3 42.0" in text
    assert "evenly loaded" in str(tq.loads(shop))


def test_an_overloaded_shop_leads_with_that_and_scenarios_may_cure_it(run, tmp_path):
    flags = ["--set", "Saw.servers=2", "--set", "Mill.servers=2", "--tolerance", "0.05"]
    assert "overloaded" in run(two_queues(40), "report", *flags)
    text = words((tmp_path / "report.html").read_text())
    assert text.startswith("shop The shop is overloaded. The work fills or exceeds the open time")
    assert "Saw: one more machine Saw 150.0% 75.0%" in text
    assert "Saw 150.0% 84.0" in text  # hours a week
    assert "The shop is overloaded keeps up is overloaded" in text


def test_a_diverging_shop_leads_with_that():
    steps = [Step(at, mean, scv=1) for at, mean in zip("ABBA", [0.1, 0.6, 0.1, 0.6], strict=True)]
    stations = [Station("A", rule="fewest_steps"), Station("B", rule="most_steps")]
    shop = tq.Line(stations, routes=[Route("P", steps, arrivals=Exponential(1))])
    assert re.match(r"Job shop The shop diverges\..* Loads .* A 70.0%", words(tq.html_report(shop)))


@pytest.mark.parametrize("mill_hours", [720, 719])
def test_a_crew_under_a_wip_limit_has_the_load_of_the_output_reached(mill_hours):
    """One lot goes round, and needs the crew for 1 of its 4 minutes."""
    steps = [Step("Saw", 2, scv=0.05, attended=0.5), Step("Mill", 2, scv=0.05, attended=0.5)]
    stations = [
        Station(name, operator="Team", calendar=tq.Calendar(1440, [(0, hours)]))
        for name, hours in (("Saw", 720), ("Mill", mill_hours))
    ]
    routes = [Route("P", steps)]
    shop = tq.Line(stations, routes=routes, wip_limit=1, crews={"Team": 1}, time_unit="min")
    load = re.search(r"Members Team ([\d.]+)%", words(tq.html_report(shop)))[1]
    assert float(load) == pytest.approx(25, abs=1)


def test_a_run_cut_short_does_not_promise_that_the_shop_keeps_up():
    assert "keeps up" in tq.html_report(two_queues(), tolerance=0.1)
    assert "keeps up" not in tq.html_report(two_queues(61), tolerance=1e-4, time_limit=0.05)


def test_bad_input_is_no_verdict():
    with pytest.raises(tq.InputError, match="tolerance"):
        tq.html_report(two_queues(), tolerance=-1)
    with pytest.raises(tq.InputError, match="scenario 'Hours': time_unit"):
        tq.html_report(two_queues(40), scenarios={"Hours": two_queues().replace(time_unit="h")})


@pytest.mark.parametrize("seed", range(6))
def test_any_shop_has_a_report(seed):
    text = words(tq.html_report(random_shop(seed), tolerance=0.1, time_limit=0.5))
    assert "Method and error" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_in_a_browser(tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is installed")
    shop, path = wide_shop(30, 60, HOSTILE), tmp_path / "report.html"
    scenarios = {HOSTILE[1]: shop.replace(rule="edd")}
    path.write_text(tq.html_report(shop, scenarios=scenarios, tolerance=0.1, time_limit=3), "utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.goto(path.as_uri())
        assert page.locator("script, img").count() == 0
        assert HOSTILE[0] in page.locator("main").text_content()
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
