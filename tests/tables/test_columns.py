"""One table, as people write it. Each rate per hour is worked out beside its table."""

import math
import re

import pytest

import tandemq as tq
from tandemq.tables import vocabulary
from tandemq.tables.headers import heading
from tandemq.tables.output import demand_of, goal_of

HEAD = "Station,Cycle time (s),SCV,Buffer before"


def with_columns(headings, *cells, times=(40, 50, 30)):
    names = ("Cut", "Weld", "Pack")
    rows = [f"{n},{t},0,{'' if n == 'Cut' else 60},{c}" for n, t, c in zip(names, times, cells)]  # noqa: B905
    return "\n".join([f"{HEAD},{headings}", *rows])


RATES = {
    # Nothing is stored, so a cycle is the largest of three exponentials: 11/6 of 90 s.
    "assembly": (
        "Name,CT (s),CV,Buffer after,Feeds\nCase,90,1,0,Mount\nLid,90,1,0,Mount\nMount,90,1,,",
        3600 / 165,
    ),
    "predecessors": (
        "Poste,Temps de cycle (s),CV,Stock tampon amont,Prédécesseurs\n"
        "Cadre,20,0,,\nRoue,45,0,,\nMontage,30,0,2,Cadre + Roue",
        80,
    ),
    "shares": (
        f"{HEAD},Next station\nCut,10,0,,Oven 25%; Pack\nOven,200,0,500,Pack\nPack,5,0,5,End",
        3600 / 50,
    ),
    "numbered rows": (
        "No.,Name,CT (s),CV,Buffer after,Next\n1,Case,20,0,2,3\n2,Lid,45,0,2,3\n3,Mount,30,0,,",
        80,
    ),
    "per unit": (with_columns("Stück pro Einheit", 3, 1, 1), 3600 / 120),
    "batch": (with_columns("Parts per cycle", 1, 10, 1, times=(40, 500, 30)), 72),
    "batch by the piece": (
        "Station,Speed (pcs/h),SCV,Buffer before,Batch size\nCut,90,0,,1\nOven,60,0,40,10",
        60,
    ),
    "cavities": (with_columns("Cavities", 4, 1, 1, times=(240, 50, 30)), 60),
    "changeover": (with_columns("Rüstzeit (min),Losgröße", ",", "10,20", ","), 3600 / 80),
    "numbered stops": (
        with_columns("MTBF 1 (min),MTTR 1 (s),MTBF 2 (min),MTTR 2 (s)", ",,,", "5,30,10,90", ",,,"),
        72 / 1.25,
    ),
    "a breakdown and a planned stop": (
        with_columns("MTBF (min),MTTR (s),Every (h),Duration (min)", ",,,", "5,30,1,9", ",,,"),
        72 / 1.25,
    ),
    "tool change": (
        with_columns("Tool life (pcs),Tool change time (min)", ",", "30,5", ","),
        3600 / 60,
    ),
    "cycles between failures": (with_columns("MCBF,MTTR (s)", ",", "10,100", ","), 3600 / 60),
    "a row per failure mode": (
        "Máquina;Tiempo de ciclo (s);CV;Modo de fallo;MTBF (min);MTTR (min)\n"
        "Prensa;60;0;Atasco;10;1\n;;;Motor;50;7,5",
        60 / 1.25,
    ),
    "rework": (with_columns("Retrabalho (%)", 0, 37.5, 0), 72 * 0.625),
    "rework with scrap": (with_columns("Rework,Scrap", ",", "20%,10%", ","), 72 * 0.7),
    "rework to": (
        with_columns("FPY,Rework to", ",", ",", "80%,Weld"),
        72 * 0.8,
    ),
    "repair bench": (
        "Name,CT (s),CV,Buffer after,Next station,Rework,Rework to\nFit,20,0,900,Test,,\n"
        "Test,10,0,5,Pack,20%,Bench\nBench,30,0,unlimited,Test,,\nPack,45,0,,,,",
        80,
    ),
    "sampling": (with_columns("Inspection rate", "", "", "1 in 5", times=(40, 50, 400)), 45),
    "unequal machines": (
        "Arbeitsgang;Maschine;Taktzeit (s);CV;Puffer davor\n"
        "10;Säge;10;0;\n20;Fräse 1;60;0;6\n20;Fräse 2;90;0;\n30;Waschen;10;0;4",
        60 + 40,
    ),
    "operator": (with_columns("Opérateur", "Ana", "Ana", "auto"), 3600 / 90),
    "machine and manual time": (
        "Station,Machine time (s),Load time (s),Unload time (s),SCV\nLathe,50,15,10,0",
        3600 / 75,
    ),
    # Of three machines 0, 1, 2 or 3 are down with chances as 1, 3, 6 and 6.
    "repairers": (
        "Station,CT (s),SCV,Machines,MTBF (s),MTTR (s),Mechanics\nLooms,60,1,3,120,120,1",
        60 * 15 / 16,
    ),
    "shifts": (
        with_columns("Turnos por día,Horas por turno,Días por semana", "2,8,5", ",,", ",,"),
        72 * 80 / 168,
    ),
    "products": (
        f"Product,{HEAD},Demand (per day)\nX,Cut,10,0,,300\nX,Weld,40,0,9,300\n"
        "Y,cut.,10,0,,100\nY,Weld,80,0,9,100",
        72,
    ),
    "products in lots": (
        f"Product,{HEAD},Lot size,Setup (min)\nX,Weld,40,0,,30,5\nY,Weld,60,0,,10,5",
        40 * 3600 / 2400,
    ),
    "performance": (with_columns("Time efficiency", "100%", "80%", ""), 72 * 0.8),
    "a column of units": (
        "Station,Cycle time,Unit,SCV,Buffer before\nCut,50,s,0,\nDry,1.25,min,0,3",
        48,
    ),
    "a count of stations": (with_columns("No. of stations", 1, 2, 1, times=(40, 120, 30)), 60),
    "cases": (
        "Machine,Speed,Unit,CV,Buffer before,Bottles per case\nFill,600,bottles/h,0,,\n"
        "Pack,1,cases/min,0,24,12\nStack,0.75,cases/min,0,4,12",
        45,
    ),
}


@pytest.mark.parametrize("kind", RATES)
def test_a_table_gives_its_rate(read, kind):
    text, expected = RATES[kind]
    line = read(text)
    rate = tq.simulate(line, tolerance=0.005).throughput * {"s": 3600, "h": 1}[line.time_unit]
    assert rate == pytest.approx(expected, rel=0.012)
    assert not line.warnings


def test_every_name_of_the_vocabulary_gives_its_field():
    for field, known in vocabulary.FIELDS.items():
        for name in filter(None, known.names.split(", ")):
            assert heading(name.upper()).field == field, name


@pytest.mark.parametrize(
    ("title", "field"),
    [
        ("Ruestzeit [min]", "changeover"),
        ("C/O", "changeover"),
        ("N° de postes", "servers"),
        ("Flaschen pro Karton", "pack"),
        ("Cycles per part", None),
        ("Pack time (s)", None),
        ("Queue time (min)", None),
        ("Part size", None),
        ("Transfer batch", "transfer"),
        ("Buffer downstream", "buffer after"),
        ("Cycle time (std)", "std"),
    ],
)
def test_near_headings_are_told_apart(title, field):
    meant = heading(title)
    assert (meant and meant.field) == field


@pytest.mark.parametrize(
    ("heading", "cells", "flag"),
    [
        ("Capacity", (1, 4, 1), "Capacity=servers"),
        ("Qty", (1, 4, 1), "Qty=per unit"),
        ("Operators", (1, 2, 1), "Operators=crew size"),
        ("Operator", (1, 1, 2), "Operator=operator"),
        ("Load time (s)", (5, 5, 0), r"Load time \(s\)=extra time"),
        ("Setup time (min)", (0, 30, 0), "Lot size"),
        ("Line", ("A", "A", "B"), "several lines"),
        ("OEE", ("90%", "80%", ""), "--oee speed"),
        ("Rework time (s)", ("", 100, ""), "Rework to"),
        ("Pcs per box", (12, 12, 12), "the station that packs"),
        ("Working time (h)", (8, 8, 8), "hours per day"),
    ],
)
def test_a_heading_with_two_readings_is_asked_about(read, heading, cells, flag):
    text = with_columns(heading, *cells)
    with pytest.raises(tq.InputError, match=flag) as raised:
        read(text)
    assert repr(heading) in str(raised.value)
    line = read(text, ignore=heading.partition(" (")[0])
    assert (line, line.warnings) == (read(with_columns("Notes", "", "", "")), ())


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Lift stroke", (1, 4, 1)),
        ("Sent on to", ("Pack", "Pack", "")),
        ("Handled", ("24 trays", "", "")),
        ("Runs in parallel?", ("no", "yes", "no")),
        ("Lot size", (50, 50, 50)),
        ("Speed (pcs/h)", (90, 36, 120)),
        ("No.", (3, 1, 2)),
        ("Station no.", (30, 10, 20)),
        ("Move time (min)", (60, 0, 0)),
        ("Transfer batch", (100, 1, 1)),
        ("Work centre", ("Drill", "Drill", "Washer")),
        ("Work cell", ("North", "South", "North")),
        ("Asset", ("M7", "M8", "M7")),
        ("Status", ("running", "not in use", "running")),
        ("Time code", ("P", "C", "M")),
        ("Unit", ("per dozen", "each", "each")),
        ("Notes", ("time is for 10 pieces", "", "")),
        ("Notes", ("one setter for all three", "", "")),
        ("Notes", ("", "used instead of Cut when that is busy", "")),
        ("Product", ("X", "X", "Y")),
        ("Robot", ("R1", "R1", "R2")),
        ("Robot", ("R-1", "R2", "r 1")),
        ("Resource", ("Crane", "Crane", "")),
        ("Fixture no.", (1, 4, 1)),
        ("Target ID", ("Pack", "Pack", "")),
        ("Notes", ("", "batches of 24", "")),
        ("Type", ("single", "batch of 24", "single")),
        ("Comment", ("", "only every fourth part", "")),
        ("Associate", ("Ana", "Ana", "Ben")),
        ("Crwe", ("Fitters", "", "")),
        ("Run length", ("", 50, "")),
        ("Parent", ("Line 4", "Line 4", "Line 4")),
        ("Join", ("rivet", "glue", "")),
        ("Micro stops", (3, 0, 1)),
        ("", (5, 8, 2)),
    ],
)
def test_an_unused_column_that_may_matter_is_asked_about(read, heading, cells):
    text, title = with_columns(heading, *cells), heading or "column 5"
    with pytest.raises(tq.InputError, match=re.escape(f'--ignore "{title}"')):
        read(text)
    assert read(text, ignore=[title]) == read(with_columns("Notes", "", "", ""))


@pytest.mark.parametrize(
    ("heading", "cells"), [("Demand", ("400/month", "", "")), ("Demand (per year)", (9000,) * 3)]
)
def test_an_unclear_demand_is_asked_about_where_a_figure_depends_on_it(read, heading, cells):
    line = read(with_columns(heading, *cells))
    assert heading in line.warnings[0]
    with pytest.raises(tq.InputError, match="depends on the demand"):
        demand_of(line, goal_of(line))
    line = read(with_columns(heading, *cells), ignore=heading)
    assert (line.warnings, demand_of(line, goal_of(line))) == ((), None)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Owner", ("Hall 2", "Hall 2", "Hall 3")),
        ("Notes", ("new in 2019", "2 benches soon", "")),
        ("Asset no.", (40110, 40217, 39001)),
        ("Batch no.", (7, 8, 9)),
        ("Hall", (1, 1, 2)),
        ("Machine type", ("CNC", "CNC", "bench")),
        ("Seq", (10, 20, 30)),
        ("Last check", ("2026-01-04", "2026-02-11", "")),
        ("Speed (pcs/h)", (90, 72, 120)),
        ("Operators", (1, 1, 0)),
        ("Operator", ("Ana", "Ben", "Cem")),
        ("Batch size", (1, 1, 1)),
        ("Line", ("A", "A", "A")),
        ("Cost per hour", (45, 60, 30)),
        ("Setup cost", (12, 9, 5)),
        ("Scrap cost per part", (3, 4, 5)),
        ("Maschinenstundensatz", (85, 95, 40)),
        ("Cost centre", (4100, 4100, 4200)),
        ("Power (kW)", (5.5, 30, 0)),
        ("IP address", ("10.0.0.1", "10.0.0.2", "10.0.0.3")),
        ("Cell", ("North", "North", "South")),
        ("To do", ("oil", "oil", "")),
        ("Notes", ("packaging costs $4 per pallet", "", "")),
    ],
)
def test_notes_identifiers_and_columns_that_change_nothing_stay_quiet(read, heading, cells):
    line = read(with_columns(heading, *cells))
    assert (line, line.warnings) == (read(with_columns("Notes", "", "", "")), ())


def test_flags_answer_the_questions(read):
    oee = with_columns("OEE", "", "80%", "")
    assert read(oee, oee="speed")["Weld"].mean == pytest.approx(62.5)
    stops = read(oee, oee="stops", mttr="10 min")["Weld"]
    assert (stops.mttr, stops.availability) == pytest.approx((600, 0.8))
    first_pass = with_columns("FPY", "", "80%", "")
    with pytest.raises(tq.InputError, match=r"'FPY'.*--failed rework"):
        read(first_pass)
    assert read(first_pass, failed="scrap")["Weld"].scrap == 0.2
    assert read(first_pass, failed="rework") == read(with_columns("Rework", "", "20%", ""))
    merge = with_columns("Feeds", "Pack", "Pack", "")
    assert [read(merge, join=rule)["Pack"].join for rule in ("all", "any")] == ["all", "any"]
    with pytest.raises(tq.InputError, match="--join any"):
        read(merge)
    with pytest.raises(tq.InputError, match="the column to ignore is 'x'"):
        read(merge, ignore="x")


def test_a_cause_and_a_fitter_per_station_leave_the_line_plain(read):
    noted = with_columns("MTBF (h),MTTR (h),Cause,Technician", "9,1,jam,Ana", "8,1,wire,Ben", ",,,")
    assert read(noted) == read(with_columns("MTBF (h),MTTR (h)", "9,1", "8,1", ","))


def test_a_repair_spread_is_lognormal_unless_named(read):
    text = with_columns("MTBF (min),MTTR (min),MTTR SD (min)", ",,", "30,2,4", "30,2,0")
    line = read(text)
    assert (line[1].repair_time, line[2].repair_time) == (tq.Lognormal(120, 4), tq.Constant(120))


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "\nCut,40,0,1\nWeld,41,0,2" * 300,
        "Serial,Station,Time\n1,Cut,2026-03-02 06:00:10\n1,Weld,2026-03-02 06:01:00",
        "Part,Station,Done,CT (s)\n1,Cut,02.03.2026 06:00,40\n2,Cut,02.03.2026 06:01,41",
    ],
    ids=["repeats", "moments", "both"],
)
def test_a_log_is_no_line(read, text):
    with pytest.raises(tq.InputError, match="looks like a log"):
        read(text, scv=0)


FOOTED = f"{HEAD}\nCut,40,0,\nMin,50,0,2\nPack,30,0,2\n"


@pytest.mark.parametrize(
    ("last", "is_station"),
    [
        ("Bottleneck,70,0,2", True),
        ("Max,35,0,2", True),
        ("Oven,120,0,5", True),
        ("Overall,120,,4", False),
        ("Line,120,0,4", False),
    ],
)
def test_totals_and_stations_that_sound_like_them(read, last, is_station):
    assert len(read(FOOTED + last)) == 3 + is_station


@pytest.mark.parametrize("last", ["Line,55,0,4", "Bottleneck,50,0,2", "Everything,120,0,4"])
def test_a_row_that_may_be_a_total_is_asked_about(read, last):
    text, name = FOOTED + last, last.partition(",")[0]
    with pytest.raises(tq.InputError, match=f'row 5 .*--confirm "{name}"; if not, --ignore'):
        read(text)
    assert (len(read(text, confirm=name)), len(read(text, ignore=name))) == (4, 3)


def test_speeds_name_the_job_and_buffers_may_be_minutes(read):
    line = read("Machine,Speed (bph),CV,Buffer after (min)\nFill,36000,0,2\nLabel,40000,0,")
    assert (line.unit, line.buffer, line["Fill"].rate) == ("bottles", (1200,), pytest.approx(36000))
    with pytest.raises(tq.InputError, match=r"'m/min' is not a known unit; .*rate \(per h\)"):
        read("Machine,Speed (m/min),CV\nBelt,20,0")
    with pytest.raises(tq.InputError, match="Bottles per case"):
        read("Machine,Speed,CV,Buffer before\nFill,600 bottles/h,0,\nPack,1 cases/min,0,24")


def test_a_cell_may_spell_out_its_distribution(read):
    line = read('Station,CT (min),MTBF (h),MTTR (h)\na,"Triangular(1, 2, 4)",9,Constant(0.5)')
    assert (line[0].service, line[0].repair_time) == (tq.Triangular(1, 2, 4), tq.Constant(30))
    with pytest.raises(tq.InputError, match=r"give Normal\(mean=..., scv=...\)"):
        read('Station,CT (s)\na,"Normal(50, 5)"')


def test_each_link_of_a_station_may_have_its_own_buffer(read):
    line = read(f"{HEAD},Feeds\nA,1,0,,Join\nB,1,0,,Join\nJoin,1,0,A=3; B=unlimited,")
    assert line.buffer == (3, math.inf)
    with pytest.raises(tq.InputError, match=r"row 2, column 'Feeds'.*nearest name is 'Join'"):
        read(f"{HEAD},Feeds\nA,1,0,,Jion\nJoin,1,0,3,")
