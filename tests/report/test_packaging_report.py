"""The speed profile of a packaging line, and the causes of its filler's waits."""

import re

import pytest

import tandemq as tq
from common import pet_line
from tandemq.planning.losses import speeds_of


def test_the_profile_compares_bottles_cases_and_pallets():
    line = pet_line()
    speeds = speeds_of(line, tq.evaluate(line))
    rated = [bottles / 36 for bottles in (40, 36, 40, 42, 45)]
    assert [speed.rated for speed in speeds] == pytest.approx(rated)
    assert speeds[2].catch_up == pytest.approx(1.15 * rated[2])
    assert speeds[1].net == pytest.approx(1500 / 1620, rel=0.01)


def test_a_stop_that_is_handed_on_counts_for_the_machine_that_had_it():
    belt = tq.Conveyor(5, 1, 0.05, lanes=2)
    line = tq.Line(
        [
            tq.Station("Filler", 0.1, scv=0),
            tq.Station("Labeller", 0.08, scv=0),
            tq.Station("<Packer>", 0.05, scv=0, mtbf=600, mttr=120),
        ],
        links=[
            tq.Link("Filler", "Labeller", conveyor=belt),
            tq.Link("Labeller", "<Packer>", conveyor=belt),
        ],
        time_unit="s",
    )
    page = tq.html_report(line)
    assert "Around the slowest machine, Filler" in page
    assert re.findall(r'strong"[^>]*>(\d+)<', page)[:3] == ["100", "125", "200"]
    assert re.findall(r"Stops of ([^<]*)<", page) == ["&lt;Packer&gt;"]
    assert "<Packer>" not in page
    assert "10 m of conveyor" in page
    assert re.search(r"Filler to Labeller(<[^>]*>)+200(<[^>]*>)+5 m(<[^>]*>)+5.s<", page)
