import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import tandemq as tq
from oracles import factory
from oracles.factory import Cell, Way, constant, exponential, lognormal
from oracles.logged_plants import TWO_SHIFTS, body_shop, random_series
from tandemq.cli import main
from tandemq.logs.blocks import student
from tandemq.logs.building import build_line
from tandemq.logs.censored import Sample
from tandemq.logs.history import Source, read_history
from tandemq.logs.known import Known
from tandemq.logs.shapes import SHORTEST, shape
from tandemq.logs.survey import survey
from tandemq.methods.watch import Watch

MEANS = [45, 60, 50, 56]
CELLS = [Cell(name, lognormal(mean, 0.2)) for name, mean in zip("ABCD", MEANS, strict=True)]
SCANS = factory.run(*factory.series(CELLS, [0, 2, 3]), 2500)[0]


def line_of(scans, stops=None, like=None, **options):
    """The line and the warnings, without the runs that give the error."""
    history = read_history(Source(scans, stops, **options), Known.of(like), Watch())
    return build_line(survey(history, Watch())), " ".join(history.notes.warnings)


def means(line):
    return [station.mean for station in line]


def timed(scans, end):
    log = scans[["Serial", "Station"]].copy()
    return log.assign(
        Start=factory.dates(scans.Start, step=1), End=factory.dates(scans[end], step=1)
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 30), st.booleans()), min_size=1, max_size=30))
def test_censored_times_agree_with_scipy(observations):
    time, exact = (np.array(each) for each in zip((0, True), *observations, strict=True))
    time = time + 0.5 * ~exact
    sample = Sample.of(time, time, np.where(exact, np.nan, 0))
    mirrored = stats.ecdf(stats.CensoredData(-time[exact], right=-time[~exact])).sf
    for x in range(31):
        assert sample.mass[sample.time <= x].sum() == pytest.approx(mirrored.evaluate(-x - 0.2))


@pytest.mark.parametrize("freedom", [1, 4, 10, 31])
def test_student(freedom):
    assert student(0.05, freedom) == pytest.approx(stats.t.isf(0.025, freedom), rel=0.005)


def spoiled(kind):
    rng, scans = np.random.default_rng(1), SCANS.copy()
    if kind in ("clocks", "all"):
        scans["Exit"] += scans.Station.map({"A": 7.3, "B": 3.6, "C": 5.0, "D": 9.9})
    if kind in ("late scans", "all"):
        scans["Exit"] += rng.uniform(0, 1.5, len(scans))
    if kind in ("missed", "all"):
        scans = scans.sample(frac=0.96, random_state=1)
    if kind in ("window", "all"):
        scans = scans[scans.Exit.between(9000, 160_000)]
    return factory.exit_log(scans, step=None if kind == "exact" else 1)


@pytest.mark.parametrize("kind", ["exact", "clocks", "late scans", "missed", "window", "all"])
def test_cycles_and_buffers_from_exit_scans(kind):
    line, warnings = line_of(spoiled(kind))
    assert (line.names, line.buffer, warnings) == (tuple("ABCD"), (0, 2, 3), "")
    assert means(line) == pytest.approx(MEANS, rel=0.035)
    assert [station.scv for station in line] == pytest.approx([0.2] * 4, abs=0.05)
    assert {(s.servers, s.scrap, s.transit, s.stops) for s in line} == {(1, 0, 0, ())}


@pytest.mark.parametrize("moment", ["Done", "Exit"])
def test_the_log_shows_which_moment_its_end_is(moment):
    line, warnings = line_of(timed(SCANS, moment))
    assert (line.buffer, warnings) == ((0, 2, 3), "")
    assert means(line) == pytest.approx(MEANS, rel=0.03)
    assert line == line_of(timed(SCANS, moment), end=moment.lower())[0]


def test_a_break_and_blocking_are_no_work(tmp_path, capsys):
    (path := tmp_path / "parts.csv").write_text("""Part,Station,Start,End
1,Cut,2025-05-06 08:56:40,2025-05-06 08:57:20
1,Bend,2025-05-06 08:57:20,2025-05-06 08:58:32
2,Cut,2025-05-06 08:57:20,2025-05-06 08:58:32
2,Bend,2025-05-06 08:58:32,2025-05-06 08:59:44
3,Cut,2025-05-06 08:58:32,2025-05-06 08:59:44
3,Bend,2025-05-06 08:59:44,2025-05-06 09:15:56
4,Cut,2025-05-06 08:59:44,2025-05-06 09:15:56
4,Bend,2025-05-06 09:15:56,2025-05-06 09:17:08
""")
    assert main(["fit", str(path), "--break", "09:00-09:15", "--buffer", "0", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [(each["count"], each["blocked"]) for each in found["observed"]] == [(4, 3), (4, 0)]
    assert 3600 * found["throughput"] / found["open_share"] == pytest.approx(50)
    hours = tq.Calendar.weekly(["06:00-14:00"], breaks=["09:00-09:15"])
    assert means(tq.fit(path, calendar=hours).line) == [40, 72]


def test_what_the_data_cannot_tell():
    rare = ("Belt", 20_000, constant(200), "operating")
    slowing = iter(np.linspace(55, 65, 1200))
    cells = [Cell("Fast", lognormal(20, 0.01))]
    cells.append(Cell("Slow", lambda rng: next(slowing) * rng.uniform(0.9, 1.1), stops=(rare,)))
    cells.append(Cell("Last", lognormal(40, 0.1)))
    scans, downtime, _ = factory.run(*factory.series(cells, [1, 50]), 1000)
    logs = factory.exit_log(scans[scans.Exit > 500]), factory.stop_log(downtime)
    line, warnings = line_of(*logs)
    assert "'Fast' was blocked for all but 0 of" in warnings
    assert "the cycle time of 'Slow' drifts, from 56." in warnings
    assert f"'Belt' at 'Slow' was seen {len(downtime)} times" in warnings
    assert "the buffer from 'Slow' to 'Last' never filled" in warnings
    like = tq.Line.from_arrays([0.35, 9, 9], 0, [4, 50], names=line.names, time_unit="min")
    line, warnings = line_of(*logs, like=like)
    assert (line["Fast"].mean, line.buffer) == (pytest.approx(21), (1, 50))
    assert "is given with 4 places, but was full with 1" in warnings


def test_constant_times_stay_constant():
    jam = ("Jam", 2000, exponential(200), "operating")
    cells = [Cell("A", constant(57.4), stops=(jam,)), Cell("B", constant(60.3), stops=(jam,))]
    scans, downtime, _ = factory.run(
        *factory.series([*cells, Cell("C", constant(58))], [4, 0]), 1500
    )
    line, _ = line_of(factory.exit_log(scans, step=1), factory.stop_log(downtime, step=1))
    assert [type(station.service) for station in line] == [tq.Constant] * 3
    assert (means(line), line.buffer) == (pytest.approx([57.4, 60.3, 58], abs=0.3), (4, 0))


STOPS = [("Jam", 900, exponential(25), "operating"), ("Drive", 7000, exponential(900), "operating")]
STOPPING = [CELLS[0], Cell("B", lognormal(60, 0.05), stops=tuple(STOPS)), CELLS[2]]
STOPPED = factory.run(*factory.series(STOPPING, [1, 1]), 4000)


@pytest.mark.parametrize(
    ("columns", "names"),
    [(("Station", "Reason"), ["Drive", "Jam"]), (("Station",), ["Long stops", "Short stops"])],
)
def test_stops_by_reason_or_by_length(columns, names):
    scans, downtime, _ = STOPPED
    line, _ = line_of(factory.exit_log(scans, step=1), factory.stop_log(downtime, columns, step=1))
    long, short = sorted(line["B"].stops, key=lambda stop: stop.name)
    assert [(stop.name, stop.basis) for stop in (long, short)] == [(n, "operating") for n in names]
    assert line["B"].mean == pytest.approx(60, rel=0.015)
    assert (short.every.mean, short.lasts.mean) == pytest.approx((900, 25), rel=0.2)
    lost = sum(stop.lasts.mean / stop.every.mean for stop in (long, short)) * 4000 * 60
    assert lost == pytest.approx((downtime.End - downtime.Start).sum(), rel=0.02)


def test_without_a_stop_log_the_long_spans_become_stops():
    scans, _, rate = STOPPED
    line, warnings = line_of(factory.exit_log(scans, step=1))
    assert "stayed far longer at 'B'" in warnings
    assert line["B"].mean == pytest.approx(61, rel=0.02)
    assert tq.simulate(line).throughput == pytest.approx(rate, rel=0.025)


def test_stops_that_strike_an_idle_station_run_on_the_clock():
    scans = factory.run(*factory.series([CELLS[1], Cell("E", constant(20))], [1]), 1000)[0]
    start = scans.Exit[scans.Station == "E"].to_numpy()[5::20] + 4
    downtime = pd.DataFrame({"Station": "E", "Reason": "Air", "Start": start, "End": start + 2})
    (stop,) = line_of(factory.exit_log(scans), factory.stop_log(downtime))[0]["E"].stops
    assert (stop.basis, stop.every.mean) == ("clock", pytest.approx(1200, rel=0.04))


@pytest.mark.parametrize("shown_by", ["order", "machine", "name", "starts"])
def test_parallel_machines(shown_by):
    cells = [CELLS[0], Cell("Weld", lognormal(150, 0.2), servers=3), CELLS[2]]
    scans = factory.run(*factory.series(cells, [2, 1]), 2000)[0]
    if shown_by == "name":
        numbered = scans.Station + " " + (scans.Machine + 1).astype(str)
        scans["Station"] = numbered.where(scans.Station == "Weld", scans.Station)
    log = factory.exit_log(scans, ["Machine"] * (shown_by == "machine"), step=1)
    line, _ = line_of(timed(scans, "Exit") if shown_by == "starts" else log)
    assert (line["Weld"].servers, line.buffer) == (3, (2, 1))
    assert means(line) == pytest.approx([45, 150, 50], rel=0.04)


def test_a_batch_and_a_short_cut():
    cells = [CELLS[0], CELLS[1], Cell("Oven", lognormal(200, 0.02), batch=4), CELLS[2]]
    ways = [Way("A", "B", 2), Way("B", "Oven", 6), Way("Oven", "C", 9)]
    line, _ = line_of(factory.exit_log(factory.run(cells, ways, 1500)[0]))
    assert (line["Oven"].batch, line["Oven"].mean) == (4, pytest.approx(200, rel=0.03))
    ways = [Way("A", "B", 2, share=0.85), Way("A", "C", 1, share=0.15), Way("B", "C", 1)]
    line, _ = line_of(factory.exit_log(factory.run(CELLS[:3], ways, 2000)[0]))
    shares = {link.name: link.share for link in line.links}
    assert shares == pytest.approx({"A->B": 0.85, "A->C": 0.15, "B->C": None}, abs=0.025)


def test_rework_at_the_last_station():
    ways = [Way("A", "B", 2), Way("B", "B", np.inf, share=0.1)]
    scans, _, rate = factory.run(CELLS[:2], ways, 2000)
    line, _ = line_of(factory.exit_log(scans, step=1))
    assert [link.share for link in line.links] == [None, pytest.approx(0.1, abs=0.02)]
    assert tq.simulate(line).throughput == pytest.approx(rate, rel=0.015)


def test_a_conveyor_is_no_work():
    rng, travel = np.random.default_rng(1), 25
    first, left = np.cumsum(rng.gamma(3, 20, 2000)), [0]
    for came, work in zip(first, rng.gamma(20, 2.5, 2000), strict=True):
        left.append(max(left[-1], came + travel) + work)
    log = {"Serial": [*range(2000)] * 2, "Station": ["A"] * 2000 + ["B"] * 2000}
    line, _ = line_of(log | {"Time": [*first, *left[1:]]})
    assert (line["B"].transit, line["B"].mean) == pytest.approx((travel, 50), abs=2)


def test_a_mix_of_products():
    times = {"X": lognormal(40, 0.05), "Y": lognormal(70, 0.05)}
    cells = [Cell("Mixed", times, changeover=20), CELLS[2]]
    scans = factory.run(*factory.series(cells, [2]), 2000, mix={"X": 0.7, "Y": 0.3})[0]
    line, _ = line_of(factory.exit_log(scans, ["Product"], step=1))
    assert dict(line.mix) == pytest.approx({"X": 0.7, "Y": 0.3}, abs=0.03)
    cycles = {product: time.mean for product, time in line["Mixed"].service.items()}
    assert cycles == pytest.approx({"X": 40, "Y": 70}, rel=0.03)
    assert line["Mixed"].changeover.mean == pytest.approx(20, abs=2)
    assert (line["C"].mean, line["C"].changeover) == (pytest.approx(50, rel=0.03), None)


@pytest.mark.parametrize("own_serials", [True, False])
def test_a_body_shop(own_serials):
    cells, ways, sequence = body_shop(own_serials)
    scans, downtime, rate = factory.run(cells, ways, 4500, sequence=sequence)
    scans = factory.exit_log(scans, ["Product"], step=1, **TWO_SHIFTS)
    line, _ = line_of(scans, factory.stop_log(downtime, step=1, **TWO_SHIFTS))
    links = {(link.source, link.target): (link.buffer, link.quantity) for link in line.links}
    assert links == {(way.source, way.target): (way.places, way.quantity) for way in ways}
    assert line.sequence == (("A", 60), ("B", 30))
    assert line.calendar.open[:3] == tuple((3600 * a, 3600 * b) for a, b in TWO_SHIFTS["hours"])
    assert line.calendar.open_share == pytest.approx(15 * 5 / 168)
    assert line["Floor"].changeover.mean == pytest.approx(240, rel=0.03)
    assert line["Floor weld"].servers == 2
    assert line["Repair"].scrap == pytest.approx(0.1, abs=0.04)
    tips = next(stop for stop in line["Framing"].stops if stop.name == "Tips")
    assert tips == tq.Stop("Tips", 150, tq.Constant(180), basis="cycles")
    assert tq.simulate(line.replace(calendar=None)).throughput == pytest.approx(rate, rel=0.015)


def test_a_rare_way_back_is_not_taken_for_a_full_buffer():
    cells, ways, sequence = body_shop(False)
    scans = factory.run(cells, ways, 5000, 3, sequence)[0]
    scans = scans[scans.Station.isin(["Hang", "Check", "Repair", "Polish"])]
    history = read_history(Source(factory.exit_log(scans, step=1), None), Known.of(None), Watch())
    assert "duplicates" not in history.notes.left_out
    links = build_line(survey(history, Watch())).links
    assert next(link.buffer for link in links if link.source == "Repair") == np.inf


def test_observed_times_hold_no_rounding_residue():
    times = np.repeat([2.8e-22, 60, 500], 100)
    assert min(shape(Sample.of(times, times), 1).samples) == SHORTEST


def test_the_error_is_that_of_a_mean_where_one_station_is_all():
    scans = factory.run([Cell("Only", exponential(60))], [], 2500)[0]
    fitted = tq.fit(factory.exit_log(scans))
    assert fitted.throughput == pytest.approx(1 / 60, rel=0.05)
    assert fitted.throughput_error / fitted.throughput == pytest.approx(2 / 50, rel=0.3)


def test_the_error_names_the_input_to_measure():
    scans, downtime, rate = STOPPED
    fitted = tq.fit(factory.exit_log(scans, step=1), stops=factory.stop_log(downtime, step=1))
    most = fitted.contributions[0]
    assert (most.station, most.input) == ("B", "stop Drive")
    assert "Measure next  stop Drive at B" in str(fitted)
    # The time lost to n exponential stops has a variance of 2 n times their mean squared.
    lost = np.sqrt(2 * 4000 * 60 / 7000) * 900 * rate / 4000
    assert fitted.throughput_error / fitted.throughput == pytest.approx(2 * lost, rel=0.5)
    assert len(tq.plot.fits(fitted).axes) == 5


@pytest.mark.slow
def test_the_error_holds_the_truth():
    held = 0
    for seed in range(30):
        cells, ways, truth = random_series(seed, breakdowns=True)
        scans, downtime, _ = factory.run(cells, ways, 5000, seed)
        fitted = tq.fit(factory.exit_log(scans, step=1), stops=factory.stop_log(downtime, step=1))
        held += abs(fitted.throughput - tq.simulate(truth).throughput) <= fitted.throughput_error
    assert held >= 25
