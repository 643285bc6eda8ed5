"""The speed profile of a packaging line, and the causes of its filler's waits."""

import io
import re

import pytest

import tandemq as tq
from common import pet_line
from tandemq._native import kernels
from tandemq.planning.losses import speeds_of
from tandemq.report.choices import choices_of
from tandemq.report.runs import Runs
from tandemq.report.study import _tolerance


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


WATER = """\
Machine,Speed,Machines,Pack size,CV,MTBF (min),MTTR (min),Restart time (s),Conveyor length (m),\
Belt speed (m/min),Pitch (mm),Lanes,Start level,Resume level
Blower,26000 bph,1,,0,55,4,15,,,,,,
Filler,24000 bph,1,,0,70,3,10,45,50,70,1,20%,80%
Labeller,14500 bph,2,,0,25,1.5,5,28,25,66,4,3 m,75%
Wrapper,5000 packs/h,1,6,0,30,2,8,22,20,66,6,2 m,80%
"""
PALLETISER = "Palletiser,46 pallets/h,1,120,0,45,2.5,5,48,25,210,1,,85%\n"


def water(end=PALLETISER):
    return tq.read_line(io.BytesIO((WATER + end).encode()))


def test_a_tight_conveyor_does_not_send_the_report_to_single_bottles(monkeypatch):
    line, run, kinds = water(), kernels.compare, []

    def watched(base, names, variants, *rest):
        kinds.extend(map(kernels.runs_as_fluid, variants))
        return run(base, names, variants, *rest)

    monkeypatch.setattr(kernels, "compare", watched)
    assert 1.5 * kernels.flow_bias(line._plant) > 0.002  # which would take single bottles
    assert 1.5 * kernels.flow_bias(line._plant) < _tolerance(line) < 0.003
    gains = tq.bottlenecks(line)
    actions = choices_of(line, gains, {}, Runs(line, None)).actions
    assert "Wrapper: one more machine" in [action.name for action in actions]
    printed = str(gains)
    assert "the conveyor Wrapper->Palletiser" in printed
    assert printed.count("Wrapper: one more machine") == 2
    assert set(kinds) == {True}


def test_a_palletiser_that_takes_layers_needs_no_conveyor_for_a_whole_pallet():
    with pytest.raises(tq.InputError, match="pack in two stations"):
        water(PALLETISER.replace(",48,", ",20,").replace("85%", ""))
    line = water(
        "Layer former,280 layers/h,1,20,0,45,2.5,5,20,25,210,1,,85%\n"
        "Stacker,50 pallets/h,1,6,0,,,,12,60,1000,1,,\n"
    )
    assert (line.unit, line["Layer former"].mean) == ("pallets", pytest.approx(1 / 280))
