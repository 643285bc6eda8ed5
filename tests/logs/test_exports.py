"""Logs with the habits of real systems give the line's true rate, or a question."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import tandemq as tq
from oracles import factory
from oracles.factory import Cell, Way, exponential, lognormal
from tandemq.cli import main
from tandemq.logs.building import build_line
from tandemq.logs.history import Source, read_history
from tandemq.logs.known import Known
from tandemq.logs.survey import survey
from tandemq.methods.watch import Watch

MEANS = {"Cut": 38, "Bend": 50, "Paint": 33}
CELLS = [Cell(name, lognormal(mean, 0.01)) for name, mean in MEANS.items()]
VISITS = factory.run(*factory.series(CELLS, [2, 2]), 700)[0]
JAMMING = Cell("Bend", lognormal(50, 0.01), stops=(("Jam", 1200, exponential(200), "operating"),))
JAMMED, JAMS, _ = factory.run(*factory.series([CELLS[0], JAMMING, CELLS[2]], [2, 2]), 700)


def line_of(scans, stops=None, **options):
    history = read_history(Source(scans, stops, **options), Known.of(None), Watch())
    return build_line(survey(history, Watch()))


def exits(visits, *extra):
    return factory.exit_log(visits, extra, step=1)


def spans(visits, *extra):
    log = exits(visits, *extra).rename(columns={"Time": "End"})
    return log.assign(Start=factory.dates(visits.Start, step=1))


def assert_true(line, means=MEANS):
    assert (line.names, line.links, line.arrivals) == (tuple(means), None, None)
    assert [station.mean for station in line] == pytest.approx([*means.values()], rel=0.03)
    assert {(s.servers, s.scrap, s.stops) for s in line} == {(1, 0, ())}


def delayed(visits, after, seconds):
    """As if the whole line had stood still."""
    return visits.assign(
        **{k: visits[k] + seconds * (visits[k] > after) for k in ("Start", "Done", "Exit")}
    )


def test_a_start_that_is_copied_from_the_end():
    log = spans(VISITS)
    for early in (0, 2):
        copied = log.assign(Start=log.End - pd.Timedelta(seconds=early))
        assert line_of(copied) == line_of(exits(VISITS))


@pytest.mark.parametrize(
    ("share", "delay"), [(0.02, (2, 6)), (0.1, (5, 25)), (0.25, (1, 12)), (0.03, (200, 900))]
)
def test_second_scans(share, delay):
    again = VISITS.sample(frac=share, random_state=1)
    again["Exit"] += np.random.default_rng(1).uniform(*delay, len(again))
    assert line_of(exits(pd.concat([VISITS, again]))) == line_of(exits(VISITS))


@pytest.mark.parametrize("text", ["NOREAD", "?????", "000000", "No read"])
@pytest.mark.parametrize("count", [4, 25])
def test_failed_reads(text, count):
    rng = np.random.default_rng(count)
    strays = {"Serial": text, "Station": rng.choice([*MEANS, "Gauge"], count)}
    strays["Exit"] = rng.uniform(0, VISITS.Exit.max(), count)
    assert line_of(exits(pd.concat([VISITS, pd.DataFrame(strays)]))) == line_of(exits(VISITS))


@pytest.mark.parametrize("station", MEANS)
def test_a_paused_visit_is_one_visit(station):
    paused = VISITS[VISITS.Station == station].index[::12]
    before, after = VISITS.loc[paused], VISITS.copy()
    after.loc[paused, "Start"] += 18
    log = spans(pd.concat([before.assign(Exit=before.Start + 10), after]))
    assert line_of(log) == line_of(spans(VISITS))


def test_events_as_codes():
    log = spans(VISITS).melt(["Serial", "Station"], var_name="Code", value_name="Time")
    log["Code"] = log.Code.map({"Start": 1, "End": 2})
    assert line_of(log) == line_of(spans(VISITS))
    named = log.rename(columns={"Code": "Event"})
    with pytest.raises(tq.InputError, match=r"'Event' has the events .*--state"):
        line_of(named)
    assert line_of(named, states={"1": "start", "2": "exit"}) == line_of(spans(VISITS))
    with pytest.raises(tq.InputError, match="no column of events, results or reasons has '3'"):
        line_of(named, states={"1": "start", "2": "exit", "3": "done"})


def booked_lots(step):
    cells = [Cell("Cut", lognormal(200, 0.01)), Cell("Bend", lognormal(750, 0.01), servers=3)]
    lots = factory.run(*factory.series(cells, [2]), 150)[0]
    lots["Machine"] = lots.Station + lots.Machine.astype(str)
    parts = pd.concat(lots.assign(Lot=lots.Serial, Piece=k) for k in range(5)).reset_index()
    parts["Serial"] += "-" + parts.Piece.astype(str)
    return parts.assign(**{k: parts[k] + step * parts.Piece for k in ("Start", "Exit")})


@pytest.mark.parametrize(("step", "extra"), [(0, ["Machine"]), (0, []), (4, ["Machine", "Lot"])])
def test_lots_on_parallel_machines(step, extra):
    line = line_of(spans(booked_lots(step), *extra))
    assert (line["Bend"].servers, line["Bend"].batch) == (3, 5)
    assert tq.simulate(line).throughput == pytest.approx(15 / 750, rel=0.02)


def test_lots_that_the_model_cannot_hold_are_counted_as_lots():
    parts = booked_lots(0)
    uneven = spans(parts[(parts.Piece < 4) | (parts.Lot.str[-1] > "2")], "Lot")
    for log, cause in ((uneven, "lots of 4 to 5"), (exits(booked_lots(4), "Lot"), "in bursts")):
        with pytest.raises(tq.InputError, match=f"{cause}.*HEADING=part"):
            line_of(log)
        line = line_of(log, columns={"Lot": "part"})
        assert tq.simulate(line).throughput == pytest.approx(3 / 750, rel=0.03)


def states(running, starved, blocked, down):
    """Each station's time, without a gap."""
    rows = [(jam.Station, down, jam.Start, jam.End) for jam in JAMS.itertuples()]
    for station, own in JAMMED.groupby("Station"):
        jams = JAMS[JAMS.Station == station]
        edges = np.sort(np.concatenate([own.Start, own.Done, jams.Start, jams.End]))
        rows += [(station, running, *work) for work in edges[: len(edges) // 2 * 2].reshape(-1, 2)]
        rows += [(station, blocked, *wait) for wait in zip(own.Done, own.Exit, strict=True)]
        rows += [(station, starved, *w) for w in zip(own.Exit, own.Start[1:], strict=False)]
    log = pd.DataFrame(rows, columns=["Station", "State", "Start", "End"])
    return factory.stop_log(log[log.End > log.Start + 1], ["Station", "State"], step=1)


@pytest.mark.parametrize(
    "words",
    [
        ("Execute", "Suspended", "Suspended", "Held"),
        ("Auto", "Mangel", "Stau", "Defekt"),
        ("6", "5", "4", "11"),
    ],
)
def test_a_log_of_states(words):
    plain = factory.stop_log(JAMS[JAMS.End - JAMS.Start > 1].assign(Reason=words[-1]), step=1)
    assert line_of(exits(JAMMED), states(*words)) == line_of(exits(JAMMED), plain)


def test_states_without_scans_need_their_meaning():
    log = states("Auto", "Mangel", "Stau", "Defekt")
    with pytest.raises(tq.InputError, match=r"fill all its time.*--state"):
        tq.read_stops(log)
    meanings = {"Auto": "running", "Mangel": "waiting", "Stau": "waiting"}
    assert tq.read_stops(log, states=meanings).count == (JAMS.End - JAMS.Start > 1).sum()


def test_alarms_beside_states():
    log = states("Running", "Starved", "Blocked", "Faulted")
    faults = log[log.State == "Faulted"]
    alarms = faults.assign(
        State=None, Alarm="E17", End=faults.End - (faults.End - faults.Start) / 4
    )
    found, plain = (line_of(exits(JAMMED), stops) for stops in (pd.concat([log, alarms]), faults))
    assert tq.simulate(found).throughput == pytest.approx(tq.simulate(plain).throughput, rel=0.01)


@pytest.mark.parametrize("seconds", [45, 150])
def test_alarms_that_outlast_their_stop(seconds):
    stops = factory.stop_log(JAMS.assign(End=JAMS.End + seconds), step=1)
    fitted = tq.fit(exits(JAMMED), stops=stops)
    assert fitted.throughput == pytest.approx(700 / JAMMED.Exit.max(), rel=0.04)


def test_closed_time_in_the_log_of_stops():
    hours = {"hours": ((6, 9),), "step": 1}
    nights = factory.MONDAY + pd.to_timedelta([9, 33, 57], "h")
    closed = pd.concat(
        pd.DataFrame({"Station": name, "Start": nights, "End": nights + pd.Timedelta(hours=21)})
        for name in MEANS
    )
    scans = factory.exit_log(VISITS, **hours)
    for reason in ("Not scheduled", "Code 99"):
        assert_true(line := line_of(scans, closed.assign(Reason=reason)))
        assert line.calendar.open == ((6 * 3600, 9 * 3600),)


def test_a_stop_that_is_left_open_over_the_weekend():
    scans = factory.exit_log(VISITS.assign(Exit=VISITS.Exit + 3 * 7200), hours=((6, 8),), days=5)
    friday, monday = factory.MONDAY + pd.to_timedelta([4 * 24 + 8, 7 * 24 + 6], "h")
    stop = {"Station": "Bend", "Start": friday - pd.Timedelta(seconds=5), "End": monday}
    line = line_of(scans, [stop])
    assert line.calendar.open_share == pytest.approx(10 / 168)
    assert sum(stop.lasts.mean for stop in line["Bend"].stops) < 60


def released(times):
    rng, left, rows = np.random.default_rng(1), dict.fromkeys(MEANS, 0), []
    for part, time in enumerate(times):
        for name, mean in MEANS.items():
            start = max(time, left[name])
            time = left[name] = start + mean * rng.uniform(0.85, 1.15)
            rows.append((f"U{part}", name, start, time))
    return pd.DataFrame(rows, columns=["Serial", "Station", "Start", "Exit"])


def test_a_paced_release_is_no_work():
    line = line_of(spans(released(70 * np.arange(400))))
    assert line.arrivals.mean == pytest.approx(70, rel=0.01)
    assert_true(line.replace(arrivals=None))


@pytest.mark.parametrize("form", [spans, exits])
def test_gaps_between_orders(form, tmp_path, capsys):
    form(released(np.repeat([0, 11_000, 24_000, 36_000], 120))).to_csv(path := tmp_path / "a.csv")
    assert main(["fit", str(path)]) == 2
    assert "stood empty in 3 gaps" in capsys.readouterr().err
    assert main(["fit", str(path), "--gaps", "starved", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["throughput"] == pytest.approx(1 / 50, rel=0.02)


def test_a_long_silence_may_be_a_breakdown():
    slow = VISITS.assign(**{k: 10 * VISITS[k] for k in ("Start", "Done", "Exit")})
    log = exits(delayed(slow, 150_000, 6 * 3600))
    with pytest.raises(tq.InputError, match=r"was silent in 1 gap for 6\.\d working hours"):
        line_of(log)
    for gaps, lost in (("starved", 0), ("busy", 6 * 3600)):
        rate = tq.simulate(line_of(log, gaps=gaps)).throughput
        assert rate == pytest.approx(700 / (slow.Exit.max() + lost), rel=0.02)


def test_a_break_that_is_seen_once_is_no_stop_of_each_station():
    cells = [Cell(name, lognormal(50, 0.2)) for name in "ABCDE"]
    visits, _, rate = factory.run(*factory.series(cells, [4] * 4), 450)
    line = line_of(factory.exit_log(visits, hours=((6, 9.5), (10, 18)), step=1))
    assert line.calendar.open == ((0, 9.5 * 3600), (10 * 3600, 24 * 3600))
    assert not any(station.stops for station in line)
    log = exits(delayed(visits, 11_200, 1300))
    with pytest.raises(tq.InputError, match=r"stood still at once, from .* 03:06 to .* 03:28"):
        line_of(log)
    assert tq.simulate(line_of(log, gaps="starved")).throughput == pytest.approx(rate, rel=0.02)


def test_parts_that_end_in_a_bin_are_no_output():
    ways = [Way("Cut", "Bend", 2), Way("Bend", "Paint", 2, 0.9), Way("Bend", "Cage", 9, 0.1)]
    log = exits(factory.run([*CELLS, Cell("Cage", lognormal(5, 0.1))], ways, 1000)[0])
    with pytest.raises(tq.InputError, match=r'parts end at \'Cage\'.*--state "Cage=scrap"'):
        line_of(log)
    assert line_of(log, states={"Cage": "good"}).names[-1] in ("Cage", "Paint")
    line = line_of(log, states={"Cage": "scrap"})
    assert line == line_of(log.replace("Cage", "Reject bin"))
    assert tq.simulate(line).throughput == pytest.approx(0.9 / 50, rel=0.03)


def test_a_reader_for_samples_does_not_make_scrap_of_the_rest():
    some = VISITS[VISITS.Station == "Paint"][::25]
    log = exits(pd.concat([VISITS, some.assign(Station="Gauge", Exit=some.Exit + 400)]))
    with pytest.raises(tq.InputError, match="only 4% of the parts end at 'Gauge'"):
        line_of(log)
    assert_true(line_of(log, states={"Gauge": "good"}))


@pytest.mark.parametrize(
    ("title", "cells", "doubt"),
    [
        ("Qty", [4], "several pieces"),
        ("Rejected", ["no"] * 9 + ["yes"], "may mark bad parts"),
        ("Result", ["A"] * 9 + ["B"], "name that of bad parts"),
        ("Setup time (s)", [0, 0, 30], "holds lost time"),
        ("Line", ["North", "South"], "with the same stations"),
        ("Time zone", ["Europe/Paris"], "the zone of the stamps"),
    ],
)
def test_a_column_that_can_change_the_flow_is_asked_about(title, cells, doubt):
    log = exits(VISITS).assign(**{title: np.resize(cells, len(VISITS))})
    with pytest.raises(tq.InputError, match=f"{doubt}.*=ignore"):
        line_of(log)
    assert_true(line_of(log, columns={title: "ignore"}))


def test_costs_notes_and_identifiers_are_quiet():
    quiet = {"Qty": 1, "Scrap cost": VISITS.index % 7, "Comment": "none", "Line": "North"}
    quiet |= {"Order qty": 500, "Operator": "Ann of " + VISITS.Station, "Torque": VISITS.Done}
    assert_true(line_of(exits(VISITS).assign(**quiet)))


def test_a_model_that_misses_the_logged_output_is_not_given():
    stops = factory.stop_log(JAMS, step=1)
    like = tq.Line.from_arrays([*MEANS.values()], 0, 2, names=[*MEANS], wip_limit=1)
    with pytest.raises(tq.InputError, match=r"less than the plant did.*--tolerance"):
        tq.fit(exits(VISITS), like=like)
    assert tq.fit(exits(JAMMED), stops=stops, like=like, tolerance=1).line.wip_limit == 1


def test_gaps_that_only_come_between_orders_need_no_answer():
    visits = released(np.repeat([0, 11_000, 24_000, 36_000], 120))
    visits["Order"] = visits.index // 360
    assert_true(line_of(spans(visits, "Order")))


def test_a_start_that_is_the_entry_into_the_queue():
    joined = VISITS.sort_values("Exit").groupby("Serial").Exit.shift().fillna(VISITS.Start)
    assert_true(line := line_of(spans(VISITS.assign(Start=joined))))
    assert line.buffer[0] == 2
    cells = [CELLS[0], Cell("Bend", lognormal(150, 0.01), servers=3)]
    assert line_of(spans(factory.run(*factory.series(cells, [0]), 400)[0]))["Bend"].servers == 3


@pytest.mark.parametrize(
    ("hours", "days", "given", "expected"),
    [
        (((6, 9),), 7, {"breaks": ["07:00-07:01"]}, (["06:00-09:00"], "Mon-Sun", ["07:00-07:01"])),
        (((6, 9),), 7, {"days": "Mon-Fri"}, (["06:00-09:00"], "Mon-Fri", [])),
        (((0, 1), (23, 24)), 7, {"days": "Sun-Fri"}, (["23:00-01:00"], "Sun-Fri", [])),
        (((6, 7),), 5, {"days": "Mon-Sat"}, (["06:00-07:00"], "Mon-Sat", [])),
    ],
)
def test_breaks_and_days_amend_the_hours_that_are_found(hours, days, given, expected):
    found = tq.fit(factory.exit_log(VISITS, hours=hours, days=days, step=1), **given)
    true = tq.Calendar.weekly(expected[0], days=expected[1], breaks=expected[2])
    assert found.open_share == pytest.approx(true.open_share)
    assert found.line.calendar.open[-1][0] % 86400 == true.open[-1][0] % 86400


def test_xes(tmp_path):
    pytest.importorskip("rustxes")
    event = (
        '<event><string key="concept:name" value="{}"/><string key="lifecycle:transition" '
        'value="{}"/><date key="time:timestamp" value="{:%FT%T}.000+00:00"/></event>'
    )
    text = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- a line -->\n<log xes.version="1.0">'
    for serial, own in spans(VISITS).groupby("Serial", sort=False):
        text += f'<trace><string key="concept:name" value="{serial}"/>'
        for row in own.itertuples():
            text += event.format(row.Station, "start", row.Start)
            text += event.format(row.Station, "complete", row.End)
        text += "</trace>\n"
    (path := tmp_path / "line.xes.gz").write_bytes(gzip.compress(f"{text}</log>".encode()))
    assert_true(line_of(path))
    (path := tmp_path / "cut.xes").write_text(text[:5000])
    with pytest.raises(tq.InputError, match="XES file cannot be read"):
        line_of(path)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<?xml version="1.0"?><MTConnectStreams xmlns="urn:mtconnect.org">', "MTConnect"),
        ("2025-03-03T06:00:00.000Z|execution|ACTIVE\n", "MTConnect"),
        ('{"objectTypes": [], "eventTypes": [], "events": []}', "OCEL"),
        ('{"ocel:global-log": {}, "ocel:events": {}}', "OCEL"),
        ("<log><object-types/><event-types/></log>", "OCEL"),
        ("SQLite format 3\0", "SQLite"),
    ],
)
def test_other_formats_are_named(text, name, tmp_path):
    (path := tmp_path / "log").write_text(text)
    with pytest.raises(tq.InputError, match=f"{name}.*CSV"):
        line_of(path)
