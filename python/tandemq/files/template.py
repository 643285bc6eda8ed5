"""Starter sheets for a few kinds of plant, with notes on how to fill them in."""

from __future__ import annotations

from ..model import checks
from ..model.errors import InputError
from ..tables.grid import Grid, Rows
from ..tables.options import ReadOptions
from ..tables.reading import book_of, read_book
from .read import FilePath
from .write import check_ending, save, write_sheets, write_table

_: None = None  # an empty cell
# fmt: off
_SERIES: dict[str, Rows] = {
    "Stations": (
        ("Station", "Cycle time (s)", "Std dev (s)", "Buffer before", "Machines", "MTBF (min)",
         "MTTR (min)", "Scrap (%)", "Notes"),
        ("Saw", 58, 12, _, 1, _, _, 0, "A row per station, in the order of flow"),
        ("Weld", 55, 20, 4, 1, 60, 4, 0, "A buffer counts waiting places, not the machine"),
        ("Paint", 110, 25, 2, 2, _, _, 0, "Times are those of one machine"),
        ("Test", 50, 0, 3, 1, _, _, 2, "Leave MTBF and MTTR empty if it never fails"),
    ),
}
_SHIFTS: Rows = (
    ("Station", "Kind", "Days", "Start", "End", "Notes"),
    (_, "Early shift", "Mon-Fri", "06:00", "14:00", "With no station, a row holds for the plant"),
    (_, "Late shift", "Mon-Fri", "14:00", "22:00", "A station with rows of its own works those"),
    (_, "Break", _, "10:00", "10:30", "A holiday has the kind Holiday, and its date under Days"),
    (_, "Break", _, "18:00", "18:30", "Delete this sheet for a plant that never closes"),
)
_ASSEMBLY: dict[str, Rows] = {
    "Stations": (
        ("Station", "Cycle time (s)", "Std dev (s)", "Machines", "Join", "Scrap (%)", "Notes"),
        ("Frame", 52, 8, 1, _, 0, "A station with no link in always has work"),
        ("Wheel", 12, 3, 1, _, 0, "Times are those of one machine, for one of its own jobs"),
        ("Mount", 55, 10, 1, "all", 0, "Join all: it starts when each link in holds its quantity"),
        ("Test", 45, 5, 1, "any", 0, "Join any: it takes jobs from either link"),
        ("Repair", 240, 200, 1, _, 10, "Scrapped jobs leave the plant here"),
        ("Pack", 40, 10, 1, _, 0, "Jobs leave from the station with no link out"),
    ),
    "Links": (
        ("From", "To", "Buffer", "Quantity", "Share (%)", "Carriers", "Notes"),
        ("Frame", "Mount", 4, _, _, _, "A row per way that jobs take, with its waiting places"),
        ("Wheel", "Mount", 20, 4, _, _, "Quantity: Mount takes four wheels for each job"),
        ("Mount", "Test", 2, _, _, _, _),
        ("Test", "Pack", 4, _, 92, _, "Several links out need a share each"),
        ("Test", "Repair", 3, _, 8, _, _),
        ("Repair", "Test", "unlimited", _, _, _, "A link that leads back is rework"),
        ("Mount", "Frame", _, _, _, 6, "Carriers: six pallets go round from Frame to Mount"),
    ),
    "Stops": (
        ("Station", "Stop", "MTBF (min)", "Every (cycles)", "MTTR (min)", "Crew", "Notes"),
        ("Frame", "Jam", 30, _, 1, _, "A row per cause; the MTBF counts working time"),
        ("Frame", "Tip change", _, 200, 3, _, "Or give the cycles between two stops"),
        ("Mount", "Drive", 240, _, 10, "Fitters", "With a crew, the repair waits for a member"),
    ),
    "Crews": (("Crew", "Size", "Notes"), ("Fitters", 1, "Repairers and operators, by name")),
    "Calendar": _SHIFTS,
    "Settings": (
        ("Setting", "Value", "Notes"),
        ("Unit", "carts", "What the jobs are called"),
        ("Demand", "800/day", "Per h, shift, day or week; or give a Takt"),
    ),
}
_PACKAGING: dict[str, Rows] = {
    "Stations": (
        ("Station", "Speed", "Pack size", "CV", "MTBF (min)", "MTTR (min)", "Restart (s)",
         "Catch-up (%)", "Conveyor length (m)", "Conveyor speed (m/min)", "Pitch (mm)", "Lanes",
         "Start level (%)", "Resume level (%)", "Catch-up level (%)", "Notes"),
        ("Blower", "22000 bottles/h", _, 0, 40, 2, 12, _, _, _, _, _, _, _, _,
         "A row per machine, in the order of flow"),
        ("Filler", "20000 bottles/h", _, 0, 30, 2, 10, _, 60, 90, 75, 1, 10, 80, _,
         "The conveyor and its levels are those in front of the machine"),
        ("Labeller", "22000 bottles/h", _, 0, 15, 1, 6, 110, 20, 30, 75, 4, 10, 80, 30,
         "A level may also be a length, such as 6 m"),
        ("Packer", "2000 cases/h", 12, 0, 20, 1.5, 8, _, 18, 30, 75, 4, 15, 80, _,
         "Stops count while the machine runs"),
        ("Palletiser", "27 pallets/h", 80, 0, 25, 2, 5, _, 60, 40, 300, 1, 40, 80, _,
         "A CV of 0 is a steady speed"),
    ),
}
_CELL: dict[str, Rows] = {
    "Stations": (
        ("Station", "Cycle time (s)", "CV", "Buffer before", "Batch size", "Operator", "Notes"),
        ("Press", _, 0.1, _, _, _, "Its times are by product, in the sheet Products"),
        ("Trim", 35, 0.3, 20, _, "Cell", "Stations with one operator crew share its members"),
        ("Oven", 900, 0, 40, 20, _, "The cycle time of a whole batch, which the buffer must hold"),
        ("Pack", 25, 0.3, 20, _, "Cell", _),
    ),
    "Products": (
        ("Product", "Lot size", "Press (s)", "Notes"),
        ("Small", 200, 40, "Lots take turns in this order; or give a Share for a random mix"),
        ("Large", 80, 55, "A column per station whose time depends on the product"),
    ),
    "Changeovers": (
        ("Station", "From", "To", "Time (min)", "Notes"),
        ("Press", "Small", "Large", 15, "Leave From or To empty for any product"),
        ("Press", "Large", "Small", 10, _),
    ),
    "Crews": (("Crew", "Size", "Notes"), ("Cell", 2, "Operators and repairers, by name")),
    "Calendar": _SHIFTS,
}
_SHOP: dict[str, Rows] = {
    "Routings": (
        ("Part", "Op no.", "Operation", "Work centre", "Setup (min)", "Run (min)", "Per", "CV",
         "Family", "Move (min)", "Scrap (%)", "Notes"),
        ("Shaft", 10, "Cut", "Saw", 15, 0.8, "piece", 0.3, _, 30, 0, "A row per operation"),
        ("Shaft", 20, "Turn", "Lathe", 45, 5, "piece", 0.4, "Steel", 30, 0,
         "Lots of one family need no set-up between them"),
        ("Shaft", 30, "Keyway", "Mill 1 or Mill 2", 20, 4, "piece", 0.4, _, 30, 1,
         "The first free one takes the lot"),
        ("Shaft", 40, "Harden", "Oven", 0, 180, "lot", 0, "Harden", 0, 0,
         "Lots of one family share an oven"),
        ("Flange", 10, "Face", "Mill 1", 20, 6, "piece", 0.4, _, 30, 0, "A move holds no machine"),
        ("Flange", 20, "Bore", "Lathe", 30, 4, "piece", 0.4, "Iron", 30, 0, _),
        ("Flange", 30, "Harden", "Oven", 0, 180, "lot", 0, "Harden", 0, 0, _),
    ),
    "Work centres": (
        ("Work centre", "Machines", "Hours per week", "Lots per batch", "Min lots", "Setter",
         "Notes"),
        ("Saw", 1, 40, _, _, _, "The hours are those of each machine"),
        ("Lathe", 2, 40, _, _, "Setters", "A set-up waits for a member of that crew"),
        ("Mill 1", 1, 40, _, _, "Setters", _),
        ("Mill 2", 1, 40, _, _, "Setters", _),
        ("Oven", 1, 40, 4, 2, _, "It starts when the least load waits"),
    ),
    "Parts": (
        ("Part", "Demand per week", "Lot size", "Lead time (d)", "Notes"),
        ("Shaft", 400, 50, 10, "The demand counts good pieces"),
        ("Flange", 200, 20, 7, "A lot is due this long after its release, weekends included"),
    ),
    "Orders": (
        ("Order", "Part", "Quantity", "Release", "Due", "Current op", "Quantity done", "Notes"),
        ("W-101", "Shaft", 50, _, "2 d", 20, 30, "In work: 30 pieces have passed operation 20"),
        ("W-102", "Flange", 20, _, "2 d", 20, _, "It waits at operation 20"),
        ("W-103", "Shaft", 100, _, "4 d", _, _, "Due is a date, or a time from the start"),
        ("W-104", "Flange", 40, "1 d", "4 d", _, _, "For tandemq forecast and tandemq quote"),
    ),
    "Machine state": (
        ("Work centre", "Status", "Down for (min)", "Set up for", "Notes"),
        ("Lathe", "up", _, "Steel", "A row per machine that is set up or down at the start"),
        ("Saw", "down", 45, _, "Delete this sheet if there is none"),
    ),
    "Crews": (("Crew", "Size", "Notes"), ("Setters", 1, "Setters and operators, by name")),
    "Settings": (
        ("Setting", "Value", "Notes"),
        ("Rule", "edd", "Or fifo, priority, setup, spt, slack or cr; later ones break ties"),
    ),
}
# fmt: on
TEMPLATES = {
    "series": _SERIES,
    "assembly": _ASSEMBLY,
    "packaging": _PACKAGING,
    "cell": _CELL,
    "shop": _SHOP,
}


def usual_name(kind: str) -> str:
    return "line.csv" if len(TEMPLATES[kind]) == 1 else f"{kind}.xlsx"


def write_template(path: FilePath, kind: str = "series") -> None:
    sheets, suffix = TEMPLATES[checks.choice("kind", kind, TEMPLATES)], check_ending(path)
    if suffix == ".json":
        grids = [Grid(rows, "sheet", title=title) for title, rows in sheets.items()]
        save(read_book(book_of(grids, ReadOptions()), ReadOptions()).line, path)
    elif suffix == ".xlsx":
        write_sheets(path, sheets)
    elif len(sheets) == 1:
        write_table(path, sheets["Stations"])
    else:
        raise InputError(f"the template {kind!r} has several sheets; give a name in .xlsx")
