"""Printed figures count working hours, on lines whose output can be worked out by hand."""

import json
import re

import pytest

import tandemq as tq
from tandemq.cli import main

ONE_SHIFT = tq.Calendar.weekly(["06:00-14:00"], breaks=["10:00-10:30"])
TWO_SHIFTS = tq.Calendar.weekly(["06:00-22:00"], breaks=["10:00-10:30", "18:00-18:30"])
# Pack sets the pace, at 20 an hour, and Cut works half of that time.
ALWAYS = tq.Line.from_arrays([1.5, 3], 0, 1, names=["Cut", "Pack"], time_unit="min")
LINE = ALWAYS.replace(calendar=ONE_SHIFT, unit="carts")
OUTPUT = "20.00 carts per working hour, 150.0 per shift of 7.5 h"


def words(answer):
    return " ".join(re.sub(r" \+/- [\d.]+", "", str(answer)).split())


def test_a_result_leads_with_the_working_hour_and_the_shift():
    result = tq.evaluate(LINE)
    assert result.throughput == pytest.approx(20 / 60 * 37.5 / 168)
    assert words(result).startswith(f"Throughput {OUTPUT} Lead time 40.32 min, closed hours")
    assert "9 min of working time" in words(result)
    assert "Cut 50.0% 50.0% 0.0% 0.0% 77.7%" in words(result)
    assert OUTPUT in words(result._repr_html_())
    assert "sojourn" not in str(result).lower()


@pytest.mark.parametrize(
    "call",
    [
        tq.loads,
        tq.bottlenecks,
        tq.gradient,
        lambda line: tq.compare(line, line.replace(buffer=2)),
        lambda line: tq.allocate_buffers(line, total=1, curve=False),
        lambda line: tq.invest(line, [tq.Option("Oil", 1, scale={"Cut.mean": 0.9})], budget=1),
        lambda line: tq.select_best(line, changes={"buffer": [1, 2]}),
        lambda line: tq.operating_curve(line),
    ],
)
def test_so_does_every_other_answer(call):
    assert OUTPUT in words(call(LINE))


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, "20.00 jobs per hour, 160.0 per shift of 8 h Lead"),
        ({"time_unit": "d"}, "0.3333 jobs per day Lead"),
        ({"time_unit": None}, "0.3333 jobs per time unit Lead"),
        (
            {"time_unit": None, "calendar": tq.Calendar(60, [(0, 30)])},
            "0.1667 jobs per time unit, closed time included",
        ),
    ],
)
def test_lines_without_a_calendar_or_a_unit(changes, shown):
    assert shown in words(tq.evaluate(ALWAYS.replace(**changes)))


def test_the_last_station_has_the_hours_that_count():
    line = LINE.replace(calendar=TWO_SHIFTS).replace_station("Pack", calendar=ONE_SHIFT)
    rates = re.search(r"(\S+) carts per working hour, (\S+) per", words(tq.evaluate(line)))
    assert [*map(float, rates.groups())] == pytest.approx([20, 150], rel=0.005)


def test_a_result_without_its_line_counts_working_hours_too(tmp_path):
    tq.save(tq.evaluate(LINE), tmp_path / "result.json")
    for result in tq.load(tmp_path / "result.json"), tq.evaluate_many([LINE])[0]:
        assert "20.00 jobs per working hour, 160.0 per shift of 8 h" in words(result)


def test_a_further_shift_gains_per_week():
    found = words(tq.compare(LINE, {"Late shift": LINE.replace(calendar=TWO_SHIFTS)}))
    assert "Carts per week" in found
    assert "Late shift +750" in found


@pytest.mark.parametrize("target", ["18", "18/h", "135/shift", "135/day", "675/week"])
def test_a_target_counts_working_time(target, tmp_path, capsys):
    tq.save(LINE, tmp_path / "line.json")
    assert main(["buffers", str(tmp_path / "line.json"), "--target", target, "--json"]) == 0
    asked = json.loads(capsys.readouterr().out)["target_throughput"]
    assert asked == pytest.approx(675 / (168 * 60))


def test_a_target_that_is_out_of_reach_is_told_per_week():
    target, oil = 900 / (168 * 60), tq.Option("Oil", 1, scale={"Cut.mean": 0.9})
    with pytest.raises(tq.InputError, match=r"900.0 jobs per week .*out of reach"):
        tq.allocate_buffers(LINE, target_throughput=target)
    with pytest.raises(tq.InputError, match=r"900.0 jobs per week .* gives 750.0"):
        tq.invest(LINE, [oil], target_throughput=target)
