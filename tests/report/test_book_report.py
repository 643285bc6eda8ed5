"""The order book in the report and as a plot."""

import re
import shutil
from itertools import pairwise

import matplotlib as mpl
import pytest
from playwright.sync_api import sync_playwright

import tandemq as tq
from helpers import ROOT
from tandemq.cli import main

mpl.use("Agg")
MONDAY = "2027-01-04 06:00"
HOSTILE = "<script>alert(1)</script> $a_$"
# An order takes from 50 to 150 minutes, so from 60 to 140 in 8 cases of 10.
SHOP = tq.Line(
    [tq.Station("Saw", servers=500)],
    routes=[tq.Route("A", [tq.Step("Saw", tq.Uniform(50, 150))])],
    time_unit="min",
)
TWO = [tq.Order("A", 1, name="Safe", due=160), tq.Order("A", 1, name=HOSTILE, due=100)]
MANY = [
    tq.Order(
        "A", 1, name=f"WO-2027-000{k:03}", release=60 * k, due=60 * k + (100 if k % 5 else 200)
    )
    for k in range(500)
]


def test_a_band_spans_8_cases_of_10():
    page = tq.html_report(SHOP, orders=TWO)
    assert "Orders that may be late: 1 of 2." in page
    assert "<script" not in page
    assert page.index("alert(1)") < page.index(">Safe<")
    due = int(re.search(r'class="due" d="M(\d+)', page)[1])
    ends = re.search(r'class="risk" d="M(\d+) 10H(\d+)', page).groups()
    assert [100 * int(end) / due for end in ends] == pytest.approx([60, 140], abs=1.5)


def test_the_late_rows_of_a_long_book_on_a_line_have_wide_bands_too():
    line = tq.Line([tq.Station("Saw", 1, scv=1)])
    page = tq.html_report(line, orders=[tq.Order(None, 2)] * 200, tolerance=0.1)
    start, end = re.findall(r'class="band" d="M(\d+) 10H(\d+)', page)[-1]
    assert int(end) - int(start) > 150  # of 1,000; from the start on it would be 120


def test_the_plot_has_the_same_bands():
    ax = tq.plot.book(tq.forecast(SHOP, orders=TWO))
    drawn = {own.get_label(): own for own in ax.collections}
    (late,) = drawn["may be late"].get_segments()
    assert late[:, 0] == pytest.approx([60, 140], abs=1.5)
    assert ax.get_yticklabels()[int(late[0, 1])].get_text() == HOSTILE
    ax.figure.canvas.draw()
    long = tq.plot.book(tq.forecast(SHOP, orders=MANY, start=MONDAY, runs=20))
    assert [label.get_text() for label in long.get_xticklabels()][:2] == ["11 Jan", "18 Jan"]
    assert len(long.get_yticks()) == 25
    with pytest.raises(tq.InputError, match="no orders"):
        tq.plot.book(tq.forecast(tq.Line.from_arrays([1], scv=0), jobs=1))


def test_the_command_takes_the_floor_and_a_schedule(tmp_path):
    example, plan, page = ROOT / "examples/job_shop.xlsx", tmp_path / "p.xlsx", tmp_path / "r.html"
    common = [str(example), "--start", MONDAY]
    assert main(["forecast", *common, "--runs=20", "-o", str(plan)]) == 0
    flags = ["--schedule", str(plan), "--tolerance=0.2", "--time-limit=2", "-o", str(page)]
    assert main(["report", *common, *flags]) == 0
    text = page.read_text("utf-8")
    assert "as the schedule has them, from 6 orders on the floor (3 in work)" in text
    assert "Lathe&#x27; down" in text
    assert "Where the schedule is critical" in text
    assert "Mean lead time" in text


def test_500_orders_stay_legible_on_a_phone(tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is installed")
    path = tmp_path / "report.html"
    path.write_text(tq.html_report(SHOP, orders=MANY, start=MONDAY, time_limit=2), "utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
        assert page.locator(".lanes .name").count() == 500
        boxes = "all => all.map(own => own.getBoundingClientRect().toJSON())"
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            bands = page.locator(".lanes:not(.all) path.risk").evaluate_all(boxes)
            assert len(bands) == 400
            assert min(box["width"] for box in bands) > 5
            labels = page.locator(".lanes .axis span:visible").evaluate_all(boxes)
            for one, other in pairwise(labels):
                assert one["top"] != other["top"] or one["right"] <= other["left"]
