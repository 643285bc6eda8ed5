import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import tandemq as tq
from oracles import factory
from oracles.factory import Cell, lognormal
from tandemq.cli import main
from tandemq.logs import columns
from tandemq.logs.building import build_line
from tandemq.logs.history import Source, read_history
from tandemq.logs.known import Known
from tandemq.logs.survey import survey
from tandemq.methods.watch import Watch

CELLS = [Cell("Saw", lognormal(50, 0.2)), Cell("Mill", lognormal(60, 0.2))]
CELLS.append(Cell("Wäsche", lognormal(55, 0.2)))
SCANS = factory.run(*factory.series(CELLS, [1, 2]), 300)[0]
LOG = factory.exit_log(SCANS, step=1)
LOG["Time"] += pd.Timedelta(days=10, hours=21)  # on the 13th, and through midnight
BOTH = LOG.rename(columns={"Time": "End"})
BOTH.insert(2, "Start", BOTH.End - pd.to_timedelta(SCANS.Exit.round() - SCANS.Start.round(), "s"))


def read(scans, **options):
    """The line and the notes, without the runs that give the error."""
    history = read_history(Source(scans, None, **options), Known.of(None), Watch())
    return build_line(survey(history, Watch())), history.notes


@pytest.fixture(scope="module")
def clean():
    return read(LOG)[0]


def written(tmp_path, frame, **options):
    frame.to_csv(path := tmp_path / "log.csv", index=False, **options)
    return path


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f+01",
        "%Y-%m-%dT%H:%M:%S-05:00",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y/%m/%d %H:%M:%S,000",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%y%m%d%H%M%S",
        "%y-%m-%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S CET",
    ],
)
def test_dates_in_any_spelling(style, clean, tmp_path):
    assert read(written(tmp_path, LOG, date_format=style))[0] == clean


SECONDS = (LOG.Time - pd.Timestamp(0)).dt.total_seconds()
DAYS = LOG.Time.dt.normalize()
FORMS = {
    "epoch": LOG.assign(Time=SECONDS),
    "epoch in ms": LOG.assign(Time=(1000 * SECONDS).astype(int)),
    "Excel's days": LOG.assign(Time=SECONDS / 86400 + 25569),
    "own zero": LOG.assign(Time=SECONDS - SECONDS.min()),
    "minutes": LOG.assign(Time=(SECONDS - SECONDS.min()) / 60).rename(
        columns={"Time": "Time (min)"}
    ),
    "date apart": LOG.assign(Date=LOG.Time.dt.date, Time=LOG.Time.dt.time),
    "ticks": LOG.assign(Time=(SECONDS.astype(int) + 62_135_596_800) * 10**7),
    "uptime": LOG.drop(columns="Time").assign(**{"Time (ms)": 1000 * (SECONDS - 1.741e9)}),
    "date and timedelta": LOG.assign(Date=DAYS, Time=LOG.Time - DAYS),
    "date and seconds": LOG.assign(Date=DAYS, Time=SECONDS % 86400),
    "zone": LOG.assign(Time=LOG.Time.dt.tz_localize("Asia/Tokyo")),
    "shuffled": LOG.sample(frac=1, random_state=1),
    "other names": LOG.set_axis(["serial_no", "Work Center", "TIMESTAMP"], axis=1),
    "accents apart": LOG.assign(
        Station=LOG.Station.where(LOG.index < 400, LOG.Station.str.normalize("NFD") + ".")
    ),
    "letter case": LOG.assign(Station=LOG.Station.where(LOG.index < 400, LOG.Station.str.upper())),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_one_log(form, clean, tmp_path):
    assert read(FORMS[form])[0] == clean
    assert read(written(tmp_path, FORMS[form]))[0] == clean


def test_other_containers(clean, tmp_path):
    LOG.to_excel(book := tmp_path / "log.xlsx", index=False, startrow=2)
    text = "Export of line 3\n\n" + LOG.to_csv(sep=";", index=False) + ";;\n"
    (windows := tmp_path / "windows.csv").write_bytes(text.encode("cp1252"))
    for source in (book, windows, LOG.to_dict("records"), pl.DataFrame(LOG.to_dict("list"))):
        assert read(source)[0] == clean


def test_a_row_of_units_below_the_headings(clean, tmp_path):
    units = pd.DataFrame([("", "", "[ms]")], columns=LOG.columns)
    log = pd.concat([units, LOG.assign(Time=1000 * (SECONDS - SECONDS.min()))])
    log.to_excel(book := tmp_path / "log.xlsx", index=False)
    assert read(written(tmp_path, log))[0] == read(book)[0] == clean


def test_long_serials_keep_their_digits(clean, tmp_path):
    log = LOG.assign(Serial=LOG.Serial.str[1:].astype(int) + 9 * 10**16).to_dict("list")
    log = {title: [*cells, None] for title, cells in log.items()}
    for source in (pl.DataFrame(log), log, written(tmp_path, pd.DataFrame(log, dtype=object))):
        assert read(source)[0] == clean


def test_a_log_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_ROWS", 500)
    monkeypatch.setattr(columns, "_split", None)
    for source in (written(tmp_path, LOG), LOG, pl.DataFrame(LOG.to_dict("list"))):
        with pytest.raises(tq.InputError, match="500 rows"):
            read(source)


def test_events_and_ends_after_midnight(tmp_path):
    expected = read(BOTH)[0]
    events = BOTH.melt(["Serial", "Station"], var_name="Event", value_name="Time")
    events["Event"] = events.Event.map({"Start": "Entry", "End": "Exit"})
    apart = BOTH.assign(Date=BOTH.Start.dt.date, Start=BOTH.Start.dt.time, End=BOTH.End.dt.time)
    lengths = BOTH.assign(End=(BOTH.End - BOTH.Start).dt.total_seconds())
    for frame in (events, apart, lengths.rename(columns={"End": "Duration (s)"})):
        assert read(written(tmp_path, frame))[0] == expected


def test_rows_that_are_left_out_are_counted(clean):
    junk = pd.DataFrame(
        [
            ("X1", "Saw", None),
            (None, "Saw", LOG.Time[5]),
            ("U7", "Buffer 2", LOG.Time[20]),
            ("X2", "Mill", pd.Timestamp("2001-01-01")),
        ],
        columns=LOG.columns,
    )
    line, notes = read(pd.concat([LOG, LOG[100:105], junk]))
    assert line == clean
    assert notes.left_out == {
        "duplicates": 5,
        "no readable time": 1,
        "no serial or no station": 1,
        "scans at a buffer": 1,
        "long before or after the rest": 1,
    }


def test_day_and_month_are_not_guessed(clean, tmp_path):
    early = LOG.assign(Time=LOG.Time - pd.Timedelta(days=9))
    path = written(tmp_path, early, date_format="%d/%m/%Y %H:%M:%S")
    with pytest.raises(tq.InputError, match="04/03/2025 may have the day or the month first"):
        read(path)
    assert read(path, dayfirst=True)[0] == clean


@pytest.mark.parametrize("night", ["2025-03-29 23:00", "2025-10-25 22:00"])
def test_a_change_of_the_clocks(night, clean):
    moments = LOG.Time - LOG.Time.min() + pd.Timestamp(night, tz="UTC")
    local = LOG.assign(Time=moments.dt.tz_convert("Europe/Berlin"))
    assert read(local)[0] == clean
    assert read(local.assign(Time=local.Time.astype(str)))[0] == clean
    naive = local.assign(Time=local.Time.dt.tz_localize(None))
    assert read(naive, time_zone="Europe/Berlin")[0] == clean


def test_clocks_that_go_back_need_a_zone():
    log = factory.exit_log(factory.run(*factory.series(CELLS, [1, 2]), 800)[0], step=1)
    moments = log.Time - factory.MONDAY + pd.Timestamp("2025-10-25 20:00", tz="UTC")
    with pytest.raises(tq.InputError, match=r"2025-10-26 02:00 has twice as many.*--time-zone"):
        read(log.assign(Time=moments.dt.tz_convert("Europe/Berlin").dt.tz_localize(None)))


def job_shop():
    rng = np.random.default_rng(1)
    rows = [
        (order, f"M{machine}", 600 * order + 900 * step + rng.integers(500))
        for order in range(200)
        for step, machine in enumerate(rng.permutation(6)[:4])
    ]
    return pd.DataFrame(rows, columns=["Case ID", "Activity", "Complete Timestamp"])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (job_shop(), "no flow of parts along one route"),
        (LOG.assign(Serial=LOG.index % 7), "carriers, lots or sampled counters"),
        (LOG.drop(columns="Serial"), "gives the part's serial"),
        (BOTH.drop(columns="Serial"), "give it with --stops"),
        (BOTH.drop(columns="End"), "the time at which the part left"),
        (LOG.assign(Time=LOG.Time.dt.time), "row 1, column 'Time' is '21:.*its date too"),
        (LOG.assign(Time="soon"), "row 1, column 'Time' is 'soon'"),
        (LOG.assign(Time=LOG.Time.dt.floor("min")), "rounded to 60 s"),
        (LOG.assign(Station=LOG.index), "the number of stations in column 'Station' is"),
        (LOG[:0], "no rows"),
        (5, "the log is 5; give a file's name"),
        ("nowhere.csv", "nowhere.csv: No such file"),
    ],
)
def test_refusals(log, message):
    with pytest.raises(tq.InputError, match=message):
        read(log)


def test_mapped_columns(clean):
    odd = LOG.set_axis(["Kennung", "Ort", "Wann"], axis=1)
    assert read(odd, columns={"Kennung": "part", "Ort": "station", "Wann": "time"})[0] == clean
    with pytest.raises(tq.InputError, match="no log has a column 'typo'"):
        read(LOG, columns={"Typo": "product"})


def stops_by_command(tmp_path, capsys, text, *flags):
    (path := tmp_path / "stops.csv").write_text(text)
    assert main(["fit", "--stops", str(path), "--json", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    return found["count"], found["seconds"] / 60


def test_overlaps_count_once_and_closed_time_not_at_all(tmp_path, capsys):
    text = """Equipment,Cause,From,To
Oven,Door,2025-05-06 09:00,2025-05-06 09:25
Oven,Belt,2025-05-06 09:05,2025-05-06 09:40
Oven,Starved,2025-05-06 10:00,2025-05-06 10:30
Oven,Burner,2025-05-06 14:50,2025-05-07 07:20
Oven,Fan,2025-05-07 14:55,2025-05-07 15:00
Oven,Fan,2025-05-08 07:00,2025-05-08 07:05
"""
    assert stops_by_command(tmp_path, capsys, text, "--shift", "07:00-15:00") == (3, 40 + 30 + 10)


def test_stops_over_midnight_and_a_change_of_the_clocks(tmp_path, capsys):
    text = """Station,Day,Start,End
Oven,03/07/2026,23:45,00:15
Oven,03/08/2026,01:45,03:15
Oven,11/01/2026,01:45,01:15
"""
    flags = ("--time-zone", "America/Chicago", "--month-first")
    assert stops_by_command(tmp_path, capsys, text, *flags) == (3, 90)


def test_lengths_of_stops_need_a_unit():
    stops = {"Station": ["Oven"], "Start": [datetime.datetime(2025, 5, 6, 9)]}
    for title, cell in (("Duration (min)", 2.5), ("Duration", "0:02:30"), ("Minutes", "2,5")):
        assert tq.read_stops(stops | {title: [cell]}).seconds == 150
    with pytest.raises(tq.InputError, match=r"row 1, column 'Duration' is 2\.5; give a time with"):
        tq.read_stops(stops | {"Duration": [2.5]})


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-03-30 01:50:00 CET", "2025-03-30 03:10:00 CEST"),
        ("2025-11-02 01:50 EDT", "2025-11-02 01:10 EST"),
        ("2025-03-03T08:50:00Z", "2025-03-03T10:10:00+01:00"),
    ],
)
def test_zones_are_read_as_they_say(start, end):
    assert tq.read_stops([{"Station": "Oven", "Start": start, "End": end}]).seconds == 1200


def test_scans_in_utc_beside_local_stops():
    begun = LOG.Time[LOG.Station == "Mill"].to_numpy()[10::30] + np.timedelta64(2, "s")
    stops = pd.DataFrame({"Station": "Mill", "Start": begun, "Duration (s)": 20})

    def cycle(scans, stops, **options):
        history = read_history(Source(scans, stops, **options), Known.of(None), Watch())
        return build_line(survey(history, Watch()))["Mill"].mean

    utc, right = LOG.Time - pd.Timedelta(hours=1), cycle(LOG, stops)
    with_offset = stops.assign(Start=stops.Start.dt.strftime("%Y-%m-%dT%H:%M:%S+01:00"))
    assert cycle(LOG.assign(Time=utc.dt.tz_localize("UTC")), with_offset) == right
    headed = LOG.assign(Time=utc).rename(columns={"Time": "Time (UTC)"})
    for scans in (headed, LOG.assign(Time=SECONDS - 3600)):
        assert cycle(scans, stops, time_zone="Europe/Berlin") == right
        with pytest.raises(tq.InputError, match=r"in UTC.*--time-zone"):
            cycle(scans, stops)


def test_merged_cells_and_formulas_of_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "stops.xlsx"
    book.active.append(["Station", "Start", "Duration (min)"])
    for hour, minutes in enumerate([10, "=600/60", "=C2*2"]):
        book.active.append(["Oven", datetime.datetime(2025, 5, 6, hour), minutes])
    book.active.merge_cells("A2:A4")
    book.save(path)
    assert tq.read_stops(path).seconds == 40 * 60
    book.active["C4"] = "=VLOOKUP(A2,F:G,2)"
    book.save(path)
    with pytest.raises(tq.InputError, match=r"row 4, column 'Duration \(min\)' is a formula"):
        tq.read_stops(path)
