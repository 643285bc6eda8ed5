"""Workbooks, folders and dicts of frames with a table per topic."""

import csv
import math
import runpy
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import tandemq as tq
from helpers import ROOT
from tandemq.files.template import TEMPLATES, write_template
from tandemq.files.write import write_sheets
from tandemq.tables.sheets import PLANT_SHEETS

EXAMPLES = runpy.run_path(str(ROOT / "examples/make_workbooks.py"))["WORKBOOKS"]
SHIFTS = tq.Calendar.weekly(["06:00-22:00"], breaks=["10:00-10:30", "18:00-18:30"])
ASSEMBLY = tq.Line(
    [
        tq.Station(
            "Frame",
            52,
            scv=(8 / 52) ** 2,
            stops=[tq.Stop("Jam", 1800, 60), tq.Stop("Tip change", 200, 180, basis="cycles")],
        ),
        tq.Station("Wheel", 12, scv=1 / 16),
        tq.Station(
            "Mount",
            55,
            scv=(10 / 55) ** 2,
            join="all",
            stops=[tq.Stop("Drive", 14400, 600, crew="Fitters")],
        ),
        tq.Station("Test", 45, scv=(5 / 45) ** 2, join="any"),
        tq.Station("Repair", 240, scv=(200 / 240) ** 2, scrap=0.1),
        tq.Station("Pack", 40, scv=1 / 16),
    ],
    links=[
        tq.Link("Frame", "Mount", buffer=4),
        tq.Link("Wheel", "Mount", buffer=20, quantity=4),
        tq.Link("Mount", "Test", buffer=2),
        tq.Link("Test", "Pack", buffer=4, share=0.92),
        tq.Link("Test", "Repair", buffer=3, share=0.08),
        tq.Link("Repair", "Test", buffer=math.inf),
        tq.Link("Mount", "Frame", carriers=6),
    ],
    crews={"Fitters": 1},
    calendar=SHIFTS,
    time_unit="s",
    unit="carts",
)


@pytest.fixture
def book(tmp_path):
    def book(base="assembly", options=None, **sheets):
        write_sheets(tmp_path / "plant.xlsx", {**TEMPLATES[base], **sheets})
        return tq.read_line(tmp_path / "plant.xlsx", **options or {})

    return book


def test_a_workbook_a_folder_and_a_dict_of_frames_give_the_same_plant(book, tmp_path):
    (folder := tmp_path / "plant").mkdir()
    for title, rows in TEMPLATES["assembly"].items():
        with (folder / f"{title.lower()}.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=";").writerows(rows)
    assert book() == ASSEMBLY
    assert tq.read_line(folder) == ASSEMBLY
    assert tq.Line.from_table(pd.read_excel(tmp_path / "plant.xlsx", sheet_name=None)) == ASSEMBLY


@pytest.mark.parametrize("kind", TEMPLATES)
def test_templates_read_without_a_warning(tmp_path, kind):
    write_template(tmp_path / "a.xlsx", kind)
    write_template(tmp_path / "a.json", kind)
    line = tq.read_line(tmp_path / "a.xlsx")
    assert (line, line.warnings) == (tq.load(tmp_path / "a.json"), ())


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_workbooks_are_those_of_their_script(tmp_path, name):
    write_sheets(tmp_path / name, EXAMPLES[name])
    line = tq.read_line(ROOT / "examples" / name)
    assert (line, line.warnings) == (tq.read_line(tmp_path / name), ())


def test_products_and_changeovers_as_lists_columns_or_a_matrix(book):
    line = book("cell")
    assert line.sequence == (("Small", 200), ("Large", 80))
    assert {p: time.mean for p, time in line["Press"].service.items()} == {"Small": 40, "Large": 55}
    assert line["Press"].changeover["Large", "Small"] == tq.Constant(600)
    listed = [
        ("Product", "Station", "CT (s)", "Lot size"),
        ("Small", "press", 40, 200),
        ("Large", "Press", 55, 80),
    ]
    matrix = [
        ("Station", "From", "Small (min)", "Large (min)"),
        ("Press", "Small", None, 15),
        ("Press", "large", 10, 0),
    ]
    assert book("cell", Products=listed, Changeovers=matrix) == line
    with pytest.raises(tq.InputError, match=r"'Products', cell C1: no station .* is 'Press'"):
        book("cell", Products=[("Product", "Share", "Pres (s)"), ("Small", 1, 4), ("Large", 1, 5)])


def test_shifts_with_nights_holidays_and_a_station_of_its_own(book):
    rows = [
        ("Station", "Schicht", "Tage", "Von", "Bis"),
        (None, "Nacht", "So-Do", "22:00", "6 Uhr"),
        ("Pack", "Tag", "Mo, Mi", 8, "4:30 pm"),
        (None, "Feiertag", "2027-01-06", None, None),
    ]
    line = book(Calendar=rows)
    closed = {"holidays": ["2027-01-06"]}
    assert line.calendar == tq.Calendar.weekly(["22:00-06:00"], days="Sun-Thu", **closed)
    assert line["Pack"].calendar == tq.Calendar.weekly(["08:00-16:30"], days="Mon, Wed", **closed)


def test_a_sheet_of_links_may_only_add_a_loop_to_a_series(book):
    line = book("series", Links=[("From", "To", "Pallets"), ("Paint", "Saw", 7)])
    assert (line.buffer, line.links[-1].carriers) == ((4, 2, 3, 7), 7)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"Links": [*TEMPLATES["assembly"]["Links"][:2], ("Wheel", "Muont", 1)]},
            r"sheet 'Links', cell B3, .*no station is called 'Muont'; the nearest name is 'Mount'",
        ),
        ({"Crews": [("Crew", "Size"), ("Fitter", 1)]}, "sheet 'Stops', cell F4, .* 'Fitter'"),
        ({"Stops": [("Station", "MTBF (h)", "MTTR (h)"), ("Test", 1, "x")]}, "cell C2, .* number"),
        ({"Calendar": [("Days", "Start", "End"), ("Mon-Fri", "25:00", 6)]}, "a time of day"),
        ({"Settings": [("Demand", 400)]}, "cell B1, .* such as 400/day"),
    ],
)
def test_a_fault_is_named_with_its_sheet_and_cell(book, sheets, message):
    with pytest.raises(tq.InputError, match=message):
        book(**sheets)


def test_other_sheets_are_asked_about_if_they_hold_figures_of_stations(book, tmp_path):
    figures, costs = [("Station", "Lanes"), ("Frame", 3)], [("Station", "Cost"), ("Frame", 3)]
    assert book(Options=figures, Orders=figures, About=[("Issue", 3)], Plan=costs) == ASSEMBLY
    for title in ("Tools", "Stops"):
        with pytest.raises(tq.InputError, match=f"sheet '{title}'.*--ignore \"{title}\""):
            book(**{title: figures})
    assert book(options={"ignore": "Tools"}, Tools=figures) == ASSEMBLY


def test_settings_answer_the_questions_for_good(book):
    stations = [
        ("Station", "CT (s)", "CV", "Buffer before", "Lanes", "Wear", "FPY"),
        ("Cut (2x)", 40, 0, None, None, 3, None),
        ("Weld", 50, 0, 2, 2, 4, "80%"),
    ]
    with pytest.raises(tq.InputError, match=r"'FPY'.*'Lanes'.*'Wear'.*sheet Settings"):
        book("series", Stations=stations)
    answers = [("Column", "Lanes=servers"), ("Ignore", "Wear"), ("Failed", "scrap")]
    weld = book("series", Stations=stations, Settings=answers)["Weld"]
    assert (weld.servers, weld.scrap) == (2, 0.2)
    answers = [("Ignore", "Lanes"), ("Ignore", "Wear"), ("Ignore", "FPY"), ("Confirm", "Station")]
    assert book("series", Stations=stations, Settings=answers)[0].servers == 1
    with pytest.raises(tq.InputError, match="the setting 'WIP limt' is not known"):
        book("series", Settings=[("WIP limt", 4)])


NAMES = st.sampled_from(
    [
        "Total",
        "all",
        "N/A",
        "-",
        "=1+1",
        " a\n",
        "A",
        "a",
        "10",
        "Line",
        "Max",
        "End",
        "auto",
        "_x000D_",
    ]
) | st.text(min_size=1, max_size=4).filter(str.strip)
MEANS = st.floats(0.01, 1e4)
TIMES = st.one_of(
    st.builds(tq.TwoMoment, MEANS, st.floats(0, 5)),
    st.builds(tq.Lognormal, MEANS, st.floats(0.1, 5)),
    st.builds(tq.Constant, MEANS),
    st.builds(tq.Exponential, MEANS),
    st.sampled_from([tq.Empirical([0.1, 2]), tq.PhaseType([1, 0], [[-2, 1], [0, -3]])]),
)
CALENDARS = st.sampled_from(
    [
        None,
        None,
        SHIFTS,
        tq.Calendar(10, [(0.1, 1 / 3), (5, 10)]),
        tq.Calendar.weekly(["22:00-06:00"], zone="Europe/Berlin", start="2027-03-22", weeks=2),
    ]
)


@st.composite
def plants(draw):
    def maybe(strategy):
        return draw(st.none() | strategy)

    def names(least, most):
        return draw(st.lists(NAMES, min_size=least, max_size=most, unique=True))

    labels, products, crews = names(3, 4), names(0, 2), names(0, 2)
    unit, linked = draw(st.sampled_from([None, "s", "h"])), draw(st.booleans())
    calendars, crew = CALENDARS if unit else st.none(), st.sampled_from([None, *crews])
    stations = []
    for k, name in enumerate(labels):
        operator, fails = draw(crew), draw(st.booleans())
        pairs = {tuple(products): draw(TIMES)} if len(products) == 2 else None
        stops = [
            tq.Stop(
                cause,
                7 if basis == "cycles" else draw(TIMES),
                draw(TIMES),
                basis=basis,
                crew=draw(crew),
            )
            for cause in names(0, 2)
            for basis in [draw(st.sampled_from(["operating", "clock", "cycles"]))]
        ]
        stations.append(
            tq.Station(
                name,
                maybe(st.fixed_dictionaries(dict.fromkeys(products, TIMES))) or draw(TIMES),
                buffer=None if linked or not k else draw(st.sampled_from([9, math.inf])),
                mtbf=draw(TIMES) if fails else None,
                mttr=draw(TIMES) if fails else None,
                failures=draw(st.sampled_from(["operating", "clock"])),
                servers=draw(st.integers(1, 3)),
                scrap=draw(st.floats(0, 0.9)),
                stops=stops,
                join="all" if linked and k == 2 else None,
                changeover=(maybe(TIMES) or pairs) if products else None,
                operator=operator,
                attended=operator and maybe(TIMES),
                calendar=draw(calendars),
                **{draw(st.sampled_from(["batch", "pack", "yields"])): draw(st.integers(1, 2))},
            )
        )
    links = [
        tq.Link(labels[0], labels[2], buffer=9, quantity=2, transit=draw(MEANS)),
        tq.Link(labels[1], labels[2], buffer=math.inf),
        *(tq.Link(labels[2], last, buffer=9) for last in labels[3:]),
    ]
    mixed = draw(st.booleans())
    return tq.Line(
        stations,
        links=links if linked else None,
        crews=dict.fromkeys(crews, 2),
        sequence=[(p, 3) for p in products * 2] if products and not mixed else None,
        mix={p: 1 / len(products) for p in products} if products and mixed else None,
        calendar=draw(calendars),
        wip_limit=maybe(st.just(500)),
        arrivals=maybe(TIMES),
        time_unit=unit,
        unit=maybe(NAMES),
    )


@pytest.mark.parametrize("examples", [20, pytest.param(200, marks=pytest.mark.slow)])
def test_every_plant_survives_a_workbook(tmp_path, examples):
    @settings(max_examples=examples)
    @given(plants())
    def survives(line):
        tq.save(line, tmp_path / "a.xlsx", sheets=True)
        assert tq.read_line(tmp_path / "a.xlsx") == line

    survives()


@pytest.mark.parametrize(
    "line",
    [
        ASSEMBLY,
        tq.Line.from_arrays([1, 2], 1, 3, names=["a", "a"], wip_limit=3, blocking="before"),
        tq.Line.from_arrays([1] * 4, 1, 3, names=["OP30", "OP10A", "OP10B", "OP30 again"]),
        tq.Line.from_arrays([1] * 3, 1, 3, names=["OP30", "Backup lathe", "OP10"]),
        tq.Line([tq.Station("a", tq.Empirical([k / 7 for k in range(5000)]))]),
    ],
    ids=["assembly", "equal names", "telling names", "numbered names", "long samples"],
)
def test_particular_plants_survive_a_workbook(tmp_path, line):
    tq.save(line, tmp_path / "a.xlsx", sheets=True)
    read = tq.read_line(tmp_path / "a.xlsx")
    assert (read, read.warnings) == (line, ())


CELLS = st.sampled_from(
    [
        *(None, 0, 1, 2, 0.5, -1, 1e30, "inf", "20%", "3 min", "2/h", "1:30", "06:00", "4 cases"),
        *("all", "any", "free", "cycles", "Break", "Holiday", "Mon", "End", "a=1", "Constant(1)"),
        *("Frame", "Mount", "Saw", "Press", "Oven", "Small", "Large", "Cell", "Test 10%; Pack"),
    ]
)
TITLES = st.sampled_from(
    [
        f"{field.names.partition(',')[0]}{unit}"
        for sheet in PLANT_SHEETS
        for field in sheet.fields.values()
        for unit in ([" (min)"] if field.kind == "time" else [""])
    ]
)


@pytest.mark.parametrize("examples", [60, pytest.param(1500, marks=pytest.mark.slow)])
def test_any_cells_give_a_plant_or_our_error(examples):
    @settings(max_examples=examples)
    @given(st.sampled_from(list(TEMPLATES)), st.data())
    def reads(kind, data):
        tables = {
            title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
            for title, rows in TEMPLATES[kind].items()
        }
        for _ in range(data.draw(st.integers(1, 3))):
            rows = tables[data.draw(st.sampled_from([next(iter(tables)), *tables]))]
            title = data.draw(st.sampled_from(list(rows[0])) | TITLES)
            for row in data.draw(st.lists(st.sampled_from(rows), min_size=1, max_size=3)):
                row[title] = data.draw(CELLS)
        with suppress(tq.TandemqError):
            assert tq.Line.from_table(tables).reading

    reads()
