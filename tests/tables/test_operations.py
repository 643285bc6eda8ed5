"""Rows that are operations: their order, their machines and people, and what their times are for.

Each rate per hour is worked out beside its table.
"""

import re

import pytest

import tandemq as tq


def table(headings, *rows):
    """With constant times, and ample buffers."""
    lines = (f"{row},0,{400 if k else ''}" for k, row in enumerate(rows))
    return "\n".join([f"{headings},CV,Buffer before", *lines])


def per_hour(line):
    return tq.simulate(line, tolerance=0.005).throughput * {"s": 3600, "min": 60}[line.time_unit]


LOTS = "Station,CT (min),Setup (min),Lot size"
CONTAINERS = "Station,CT (min),Container size,No. of containers"
RATES = {
    "the operator sets up": (
        table(f"{LOTS},Worker", "Bend,2,30,10,Kim", "Weld,1,20,10,Kim"),
        60 / (2 + 3 + 1 + 2),
    ),
    "one setter": (
        table(f"{LOTS},Einrichter", "Bend,1,30,10,Kim", "Weld,1,20,10,Kim"),
        60 / (3 + 2),
    ),
    # Kim takes turns, so Weld has one job left for the 10 minutes of each set-up.
    "a setter beside the operator": (
        table(f"{LOTS},Operator,Setter", "Bend,3,10,10,Kim,Lee", "Weld,3,,,Kim,"),
        600 / (10 * (3 + 3) + 10 - 3),
    ),
    "the operator changes tools": (
        table(
            "Station,CT (min),Tool life (pcs),Tool change time (min),Operator,Repaired by",
            "Bend,2,10,30,Kim,Kim",
            "Weld,1,10,20,Kim,Kim",
        ),
        60 / (2 + 3 + 1 + 2),
    ),
    "teardown": (table(f"{LOTS},Abrüstzeit (min)", "Dye,2,10,20,30"), 60 / (2 + 40 / 20)),
    "fixed time": (table("Op,CT (min),Fixed time per order (min),Lot size", "10,1,50,25"), 20),
    "teams of two": (
        table(
            "Station,CT (min),Operator,Crew size,People required",
            "A,2,Riggers,3,2",
            "B,3,Riggers,3,2",
        ),
        60 / (2 + 3),
    ),
    "base quantity": (table("Station,CT (min),Basismenge", "A,30,50", "B,90,200"), 100),
    "time basis": (table("Station,CT (min),Time basis", "A,1,per 3 pcs", "B,0.2,each"), 180),
    "per 100 in the heading": (table("Station,Time per 100 pcs (min)", "A,20", "B,40"), 150),
    "per 1000 in the unit": (table("Station,Run time (h/1000)", "A,4", "B,8"), 125),
    "per 10 in a column": (table("Station,Time,UoM", "A,5,min/10 pcs", "B,20,s"), 120),
    "one asset twice": (
        table("Operation,Equipment ID,CT (min)", "Rough,4711,2", "Wash,4712,4", "Finish,4711,3"),
        60 / (2 + 3),
    ),
    "an asset in two spellings": (
        table("Operation,Asset,CT (min)", "Rough,VMC-1,2", "Wash,Tank,4", "Finish,vmc 1,3"),
        60 / (2 + 3),
    ),
    "a work centre that is one machine": (
        table("Operation,Work center,CT (min)", "Face,Lathe,2", "Bore,Lathe,4", "Wash,Tank,5"),
        60 / (2 + 4),
    ),
    "an alternative machine": (
        table(
            "Operation,Machine,CT (min)", "Cut,Saw,1", "Bore,Mill 1,4", "Bore - alternate,Mill 2,6"
        ),
        15 + 10,
    ),
    # Each of 400 places is held for 5 hours.
    "a move on a conveyor": (
        table("Station,CT (min),Move time (h),Notes", "Cast,0.1,,", "Trim,0.1,5,fed by a belt"),
        80,
    ),
    # It is filled and emptied in turns. With a second one, both stations work at once.
    "one container": (table(CONTAINERS, "Cut,1,20,1", "Bend,4,,", "Pack,2,,"), 60 / (1 + 4)),
    "two containers": (table(CONTAINERS, "Cut,1,20,2", "Bend,4,,", "Pack,2,,"), 60 / 4),
    "a name with a full stop": (table("Station,CT (min),Worker", "A,2,Kim.", "B,3,Kim"), 12),
    # In the order of the rows, the scrap would come after the slowest station.
    "operation numbers": (
        "Seq,Station,CT (s),CV,Scrap,Buffer before\n"
        "30,Hone,40,0,,50\n10,Bore,20,0,,\n20,Gauge,10,0,25%,50",
        90,
    ),
}


@pytest.mark.parametrize("kind", RATES)
def test_a_table_gives_its_rate(read, kind):
    text, expected = RATES[kind]
    line = read(text)
    assert (per_hour(line), line.warnings) == (pytest.approx(expected, rel=0.012), ())


PAIR = "Operation,Machine,CT (min)"
TWICE = table("Station,CT (min)", "Cut,1", "Weld,2", "Weld,3", "Pack,1")
# A table, what its question offers, and the rate for each answer.
QUESTIONS = {
    "a name twice": (
        TWICE,
        "the name 'Weld' repeats in rows 3, 4",
        {"series": 20, "parallel": 30 + 20, "steps": 12, "shared": 12},
    ),
    "a machine comes back": (
        table(PAIR, "Rough,Mill,2", "Wash,Tank,4", "Finish,Mill,3"),
        "shared (visits to one machine)",
        {"series": 15, "shared": 12},
    ),
    "a second pass": (
        table("Station,CT (min)", "Mill,2", "Tank,4", "Mill (2nd pass),3"),
        "may be visits to one machine",
        {"series": 15},
    ),
    "lettered machines": (
        table("Station,CT (min)", "Saw,1", "OP10A,4", "OP10B,6", "OP20,1"),
        "'OP10A' may be one of several machines",
        {"series": 10, "parallel": 15 + 10},
    ),
    "an alternative": (
        table(PAIR, "Saw,Saw,1", "Bore,Mill 1,4", "Bore (backup),Mill 2,6", "Wash,Tank,1"),
        "--repeats parallel",
        {"series": 10, "parallel": 15 + 10},
    ),
    "an operation that was a merged cell": (
        table(PAIR, "Saw,Saw,1", "Bore,Mill 1,4", ",Mill 2,6", "Wash,Tank,1"),
        "--repeats parallel",
        {"series": 10, "parallel": 15 + 10},
    ),
}


@pytest.mark.parametrize("kind", QUESTIONS)
def test_rows_that_may_belong_together_are_asked_about(read, kind):
    text, question, rates = QUESTIONS[kind]
    with pytest.raises(tq.InputError, match=re.escape(question)):
        read(text)
    found = {answer: per_hour(read(text, repeats=answer)) for answer in rates}
    assert found == pytest.approx(rates, rel=0.012)


def test_equal_machines_side_by_side_are_one_station(read):
    assert read(TWICE.replace("Weld,3", "Weld,2"), repeats="parallel")["Weld"].servers == 2


def test_the_flag_of_a_question_gives_the_right_rate(read):
    centre = table("Operation,Work centre,CT (min)", "Bore,Bay,1", "Ream,Bay,2", "Wash,Tank,2")
    with pytest.raises(tq.InputError, match='--column "Work centre=operator"'):
        read(centre)
    assert per_hour(read(centre, columns={"Work centre": "operator"})) == pytest.approx(20, 0.012)
    # Each of 400 places is held for 5 hours.
    belt = table("Station,CT (min),Move time (h)", "Cast,0.1,", "Trim,0.1,5")
    assert per_hour(read(belt, columns={"Move time (h)": "transit (h)"})) == pytest.approx(
        80, 0.012
    )


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table("Station,CT (min)", "OP30 Hone,1", "OP10 Bore,1"), "Station"),
        (table("Station,CT (min)", "Lathe 1 / Lathe 2,1"), "Station"),
        ("Station,Time per 10 pcs (min),SD (min)\nA,5,0.1", "SD (min)"),
        (table("Station,CT (min),Base qty", "A,50,100", "B,60,"), "Base qty"),
        ("Station,CT (min),Base qty,SD (min)\nA,5,10,1", "SD (min)"),
        (
            table(
                "Station,CT (s),Operator,Tool life (pcs),Tool change time (s)",
                "A,9,Kim,5,60",
                "B,9,Kim,,",
            ),
            "Operator",
        ),
    ],
)
def test_a_proposed_reading_has_to_be_confirmed(read, text, column):
    with pytest.raises(tq.InputError, match=re.escape(f'--confirm "{column}"')):
        read(text)
    assert any(note.startswith("As confirmed") for note in read(text, confirm=column).reading)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(CONTAINERS, "A,1,,", "B,1,20,2", "C,1,,"), "first station's containers"),
        (table("Station,CT (s),Operator", "A,9,Kim and Lee", "B,9,Lee"), "one name"),
        (
            table("Station,CT (s),Operator,Crew size,Workers needed", "A,9,T,3,2", "B,9,T,3,1"),
            "the same whole number",
        ),
        (table("Station,CT (s),Setup (min/100 pcs),Lot size", "A,9,5,20"), "min per 100 pieces"),
    ],
)
def test_what_the_model_cannot_hold_is_refused(read, text, message):
    with pytest.raises(tq.InputError, match=message):
        read(text)


def test_ordinary_names_need_no_answer(read):
    names = ("Weld 1", "Weld 2", "Coat A", "Coat B", "Mount backup battery", "Drill 4 x 8")
    text = table("Station,CT (s)", *(f"{name},9" for name in names))
    assert read(text).names == read(text.replace("Weld 1", "Weld\xa01")).names == names
