import math
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import tandemq as tq
from common import even_line
from helpers import ROOT
from tandemq.tables.draft import Goal
from tandemq.tables.output import demand_of, with_demand

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "W" * 300]


def words(page):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL).split())


def test_the_answer_comes_first_and_the_losses_add_up():
    line = tq.Line.from_arrays([60, 60], 1, 1, scrap=[0, 0.2], time_unit="s")
    text = words(tq.html_report(line, title="Two"))
    assert text.startswith("Two Two Delivers 36.00 jobs per hour")
    assert "would make 60.0 jobs per hour" in text
    for row in ("Delivered 36.0 60.0%", "is blocked 15.0 25.0%", "there or later 9.0 15.0%"):
        assert row in text


def test_the_example_has_every_part():
    line = tq.read_line(ROOT / "examples/gearbox.csv")
    page = tq.html_report(line)
    assert len(re.findall("<h2>", page)) == 6
    for part in ("The bottleneck is Hob", "The same 29 places give +", "95% confidence", "'CV':"):
        assert part in words(page).replace("&#x27;", "'")


@pytest.mark.parametrize(
    "line",
    [
        even_line(1),
        even_line(3, 0, 0, time_unit="d"),
        tq.Line.from_arrays([1, 2], 1, math.inf, time_unit="h"),
        even_line(2, arrivals=tq.Exponential(3), wip_limit=2),
        even_line(2, 1, arrivals=tq.Exponential(1), entry_buffer=2, blocking="before"),
    ],
)
def test_any_line_has_a_report(line):
    text = words(tq.html_report(line))
    assert "Method and error" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


@pytest.mark.parametrize("stations", [3, 90])
def test_in_a_browser(tmp_path, stations):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is installed")
    names = [*HOSTILE, *(f"Op {10 * i}" for i in range(3, stations))]
    line = even_line(stations, 1, names=names, time_unit="min").replace_station(0, mean=1.5)
    path = tmp_path / "report.html"
    path.write_text(tq.html_report(line, title=HOSTILE[0], time_limit=2), "utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        for width in (1280, 360):
            page, trouble, requests = (
                browser.new_page(viewport={"width": width, "height": 800}),
                [],
                [],
            )
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what, seen=trouble: seen.append(what))
            page.on("request", lambda request, seen=requests: seen.append(request.url))
            page.goto(path.as_uri())
            assert (trouble, requests) == ([], [path.as_uri()])
            assert page.title() == HOSTILE[0]
            assert page.locator(".station b").all_inner_texts() == names
            assert page.locator("script, img").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()


def test_a_demand_counts_what_its_unit_names():
    stations = [tq.Station("Fill", 1, scv=0), tq.Station("Pack", 20, scv=0, buffer=30, pack=24)]
    line = tq.Line(stations, time_unit="s", unit="cases")
    for demand in ("3000 bottles/h", "125 cases/h", "125/h"):
        assert demand_of(line, with_demand(Goal(), "demand", demand)) == pytest.approx(125 / 3600)
    for demand in ("3 pallets/h", "3000 pcs/h"):
        with pytest.raises(tq.InputError, match="but the line's output counts cases"):
            tq.html_report(line, demand=demand)


def test_every_action_has_its_lead_time():
    line = tq.Line.from_arrays([3, 6], 1, 30, mtbf=1000, mttr=100, time_unit="min")
    assert re.search(r"repairs 20% shorter \S+ \S+% [\d.]+ (h|min)", words(tq.html_report(line)))


def test_large_numbers_stay_within_their_cards_and_axes():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("neither chromium nor google-chrome is installed")
    lines = (
        tq.Line.from_arrays([1e-4, 2e-4], 1, 3, time_unit="s"),
        tq.Line.from_arrays([9e4, 12e4], 1, 3, mtbf=1e7, mttr=1e6),
    )
    outside = """() => [...document.querySelectorAll('.card b, .curve text, .axis span')]
        .filter(own => {
            const range = document.createRange();
            range.selectNodeContents(own);
            const box = range.getBoundingClientRect();
            const frame = own.closest('.card, .curve, .gantt').getBoundingClientRect();
            return box.left < frame.left - 1 || box.right > frame.right + 1;
        }).map(own => own.textContent)"""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        for line in lines:
            page.set_content(tq.html_report(line))
            assert page.locator(".curve text").count() > 5
            assert page.locator(".gantt .axis span").count() > 1
            for width in (1200, 390):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate(outside) == []
