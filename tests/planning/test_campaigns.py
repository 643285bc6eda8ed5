import pytest

import tandemq as tq
from helpers import ROOT
from tandemq.cli import main

MILL = tq.Station("Mill", {"A": 1, "B": 4}, scv=0, changeover=9, scrap=0.1)


@pytest.mark.parametrize(
    "products", [{"sequence": [("A", 20), ("B", 10)]}, {"mix": {"A": 2 / 3, "B": 1 / 3}}]
)
def test_one_station_matches_its_closed_form(products):
    """A round of 2 x size jobs takes 2 each on average, and two changeovers."""
    found = tq.campaigns(tq.Line([MILL], **products), sizes=[60, 3, 15], demand=0.33)
    assert [row.sequence for row in found.sizes] == [
        (("A", 4 * n), ("B", 2 * n)) for n in (1, 5, 20)
    ]
    for row in found.sizes:
        interval = 4 * row.size + 18
        assert row.interval == pytest.approx(interval, rel=0.005)
        assert row.throughput == pytest.approx(0.9 * 2 * row.size / interval, rel=0.005)
        assert row.changeover == pytest.approx(18 / interval, rel=0.005)
        assert row.lead_time == pytest.approx(interval * (1 + 0.5 / row.size), rel=0.01)
    assert found.best.size == 15


def test_a_round_is_counted_where_the_jobs_get_their_product():
    line = tq.Line(
        [
            tq.Station("Bolts", 0.1, scv=0),
            tq.Station("Frame", 1, scv=0, join="any"),
            tq.Station("Check", 0.1, scv=0),
            tq.Station("Mount", 2, scv=0, join="all", changeover=5),
        ],
        links=[
            tq.Link("Frame", "Check", buffer=2),
            tq.Link("Check", "Frame", buffer=float("inf"), share=0.0001),
            tq.Link("Check", "Mount", buffer=2, share=0.9999),
            tq.Link("Bolts", "Mount", buffer=8, quantity=4),
        ],
        sequence=[("A", 5), ("B", 5)],
    )
    row = tq.campaigns(line, sizes=[10], tolerance=0.01).sizes[0]
    assert row.interval == pytest.approx(20 * 2 + 2 * 5, rel=0.01)


def test_sizes_that_change_the_shares_are_left_out_or_noted():
    line = tq.Line([MILL], sequence=[("A", 9), ("B", 1)])
    assert [row.size for row in tq.campaigns(line, tolerance=0.02).sizes] == [5, 10, 20]
    assert "shares at size 1.5" in tq.campaigns(line, sizes=[1], tolerance=0.02).warnings[0]
    with pytest.raises(tq.InputError, match="no campaigns"):
        tq.campaigns(tq.Line.from_arrays([1], 1))
    with pytest.raises(tq.InputError, match="a size is 0"):
        tq.campaigns(line, sizes=[0])


def test_the_command(capsys):
    cell = str(ROOT / "examples/cell.xlsx")
    assert main(["campaigns", cell, "--sizes", "20,160", "--tolerance", "0.3%"]) == 0
    assert "met by 240 Bracket, 120 Housing, 120 Cover" in capsys.readouterr().out
