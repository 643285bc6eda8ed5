"""Conveyors, levels, restart times and catch-up speeds in tables."""

import pytest

import tandemq as tq
from common import pet_line
from tandemq.files.template import write_template
from tandemq.tables import typed
from tandemq.tables.output import goal_of, output_of

TABLE = """\
Station,Speed (bph),CV,Restart (s),Catch-up,Conveyor length (m),Belt speed (m/min),Pitch (mm),\
Lanes,Start level,Resume level,Catch-up level
Filler,36000,0,10,,,,,,,,
Labeller,40000,0,6,115%,24,36,80,4,3 m,75%,300
"""


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    return tq.read_line(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"115%": "1.15"},
        {"115%": "46000 bottles/h"},
        {",24,36,80,": ",2400 cm,0.6 m/s,0.08 m,"},
        {"3 m": "148", "75%": "18 m", ",300": ",25%"},
        {",": ";", "115%": "1,15", ";80;": ";0,08 m;"},
        {" (m)": "", " (m/min)": "", " (mm)": "", "Filler": ",bph,,s,,m,m/min,mm,,,,\nFiller"},
        {"10,,,,,,,,": "10,,24,36,80,4,3 m,75%,300", "%,24,36,80,4,3 m,75%,300": "%,,,,,,,"},
    ],
)
def test_each_way_to_write_a_conveyor_gives_the_same_link(tmp_path, changes):
    text = TABLE
    for old, new in changes.items():
        text = text.replace(old, new)
    line = read(tmp_path, text)
    (link,) = line.links
    seconds = {"s": 1, "h": 3600}[line.time_unit]
    assert (link.buffer, link.transit * seconds) == (1200, pytest.approx(40))
    assert (link.start_level, link.resume_level, link.catch_up_level) == (148, 900, 300)
    assert [s.restart * seconds for s in line] == pytest.approx([10, 6])
    assert line["Labeller"].catch_up == pytest.approx(1.15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Pitch (mm)", "Pitch", "row 3, column 'Pitch'.*its unit"),
        ("Pitch (mm)", "Pitch (yards)", "not a known unit; convert the values to m"),
        (",36,", ",,", "Belt speed.*is empty; give a positive measure"),
        (",24,", ",24 s,", "a measure such as 24 m"),
        ("115%", "15%", "from 1 to 10 times"),
        ("3 m", "30 m", "a place on the conveyor, which has 24 m"),
        ("75%", "0.75", "a share of the places such as 40%"),
        ("75%", "175%", "up to 100%"),
        ("75%", "5%", "could wait for the other"),
        ("10,,,,,", "10,,5,30,80,", "row 2.*no link leads into"),
        ("Lanes", "Buffer before", "either that or the link's buffer"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cell(tmp_path, old, new, message):
    with pytest.raises(tq.InputError, match=message):
        read(tmp_path, TABLE.replace(old, new))


def test_the_template_has_speeds_in_bottles_cases_and_pallets(tmp_path):
    write_template(tmp_path / "a.csv", "packaging")
    line = tq.read_line(tmp_path / "a.csv")
    assert (line.unit, line.time_unit, line.buffer) == ("pallets", "h", (800, 1064, 960, 200))
    assert [1 / s.mean for s in line] == pytest.approx([22000, 20000, 22000, 2000, 27])
    assert typed.throughput("--target", "19200 bottles/h", line) == 20


@pytest.mark.parametrize("unit", ["s", "min", "h", None])
def test_a_packaging_line_reads_back_from_its_workbook(tmp_path, unit):
    line = pet_line().replace(calendar=None, time_unit=unit)
    stiff = tq.Link("Blower", "Filler", conveyor=tq.Conveyor(7, 2 / 3, 0.07, accumulates=False))
    plain = tq.Link("Packer", "Palletiser", buffer=200, transit=3, start_level=90)
    line = line.replace(links=[stiff, *line.links[1:3], plain])
    tq.save(line, tmp_path / "a.xlsx")
    assert tq.read_line(tmp_path / "a.xlsx") == line


def test_output_and_scrap_are_told_in_pallets_and_in_single_pieces():
    line = pet_line()
    result = tq.evaluate(line)
    assert "pallets per working hour, or 0.20% of all pieces" in str(result)
    assert f"simulation of {result.jobs:,} pallets" in str(result)
    columns = output_of(line, result, goal_of(line), None).columns()
    pallets, pieces = (
        float(columns[name][0].split()[0].replace(",", "")) for name in ("pallets", "Single pieces")
    )
    assert pieces == pytest.approx(960 * pallets, rel=0.002)


def test_a_sheet_of_options_takes_the_speed_of_a_conveyor_and_of_a_machine(tmp_path):
    path = tmp_path / "options.csv"
    path.write_text(
        "Option,Cost,Change\nFast,1,Filler->Labeller.speed=45m/min; Filler.speed=40000/h"
    )
    (option,) = tq.read_options(path, pet_line())
    line = pet_line().change(option.set)
    assert line.links[1].conveyor.speed == pytest.approx(0.75)
    assert line["Filler"].mean == pytest.approx(0.09)
