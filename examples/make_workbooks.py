"""Writes the three example workbooks beside this file. Their plants are made up."""

from pathlib import Path

from tandemq.files.write import write_sheets

# fmt: off
BODY_SHOP = {
    "Stations": [
        ("Station", "Cycle time (s)", "Std dev (s)", "Machines", "Join", "Scrap (%)", "Notes"),
        ("Underbody", 54, 2, 1, None, 0, "puts the floor on a pallet"),
        ("Side panels", 25, 2, 1, None, 0, "feeder; left and right in turn"),
        ("Framing", 57, 2, 1, "all", 0, None),
        ("Roof press", 48, 1, 1, None, 0, "feeder"),
        ("Roof weld", 55, 2, 1, "all", 0, None),
        ("Respot", 108, 4, 2, None, 0, "two cells side by side; lifts the body off its pallet"),
        ("Hang doors", 52, 12, 1, None, 0, "manual"),
        ("Inspection", 46, 10, 1, "any", 0, None),
        ("Metal finish", 420, 300, 1, None, 3, "repairs dents, and sends the body back"),
        ("To paint", 40, 0, 1, None, 0, None),
    ],
    "Links": [
        ("From", "To", "Buffer", "Quantity", "Share (%)", "Carriers", "Notes"),
        ("Underbody", "Framing", 3, None, None, None, None),
        ("Side panels", "Framing", 12, 2, None, None, "two to a body"),
        ("Framing", "Roof weld", 2, None, None, None, None),
        ("Roof press", "Roof weld", 10, None, None, None, None),
        ("Roof weld", "Respot", 2, None, None, None, None),
        ("Respot", "Underbody", None, None, None, 9, "the pallets return"),
        ("Respot", "Hang doors", 6, None, None, None, None),
        ("Hang doors", "Inspection", 2, None, None, None, None),
        ("Inspection", "To paint", 4, None, 93, None, None),
        ("Inspection", "Metal finish", 3, None, 7, None, None),
        ("Metal finish", "Inspection", "unlimited", None, None, None, "parked on the floor"),
    ],
    "Stops": [
        ("Station", "Stop", "MTBF (min)", "Every (cycles)", "MTTR (min)", "Crew"),
        ("Underbody", "Robot fault", 120, None, 4, "Maintenance"),
        ("Side panels", "Clamp jam", 45, None, 2, None),
        ("Framing", "Robot fault", 90, None, 5, "Maintenance"),
        ("Framing", "Tip change", None, 150, 2, None),
        ("Roof press", "Double blank", 60, None, 3, None),
        ("Roof weld", "Laser fault", 150, None, 6, "Maintenance"),
        ("Respot", "Robot fault", 180, None, 4, "Maintenance"),
        ("Respot", "Tip change", None, 80, 2, None),
    ],
    "Crews": [("Crew", "Size"), ("Maintenance", 1)],
    "Calendar": [
        ("Kind", "Days", "Start", "End"),
        ("Early shift", "Mon-Fri", "06:00", "14:00"),
        ("Late shift", "Mon-Fri", "14:00", "22:00"),
        ("Break", None, "10:00", "10:30"),
        ("Break", None, "18:00", "18:30"),
    ],
    "Settings": [("Setting", "Value"), ("Unit", "bodies"), ("Demand", "850/day")],
}
BOTTLING = {
    "Stations": [
        ("Machine", "Speed (bottles/h)", "CV", "Buffer before (bottles)", "MTBF (min)", "MTTR (s)"),
        ("Depalletiser", 45000, 0, None, 30, 90),
        ("Rinser", 42353, 0, 600, 15, 40),
        ("Inspector", 40000, 0, 400, 20, 60),
        ("Filler", 36000, 0, 1000, 25, 120),
        ("Labeller", 40000, 0, 400, 10, 45),
        ("Packer", 42353, 0, 1000, "500 s", 50),
        ("Palletiser", 45000, 0, 600, 20, 100),
    ],
    "Settings": [("Setting", "Value"), ("Demand", "32000/h")],
}
CELL = {
    "Stations": [
        ("Station", "Cycle time (s)", "CV", "Buffer before", "Batch size", "Operator",
         "Attended (s)", "Scrap (%)"),
        ("Mill", None, 0.1, None, None, "Cell", 15, 0),
        ("Deburr", None, 0.4, 6, None, "Cell", None, 0),
        ("Coat", 45, 0.1, 4, None, None, None, 0),
        ("Oven", 1200, 0, 30, 20, None, None, 0),
        ("Inspect", 35, 0.5, 20, None, "Cell", None, 2),
        ("Pack", 20, 0.3, 5, None, "Cell", None, 0),
    ],
    "Products": [
        ("Product", "Lot size", "Mill (s)", "Deburr (s)"),
        ("Bracket", 120, 45, 30),
        ("Housing", 60, 80, 55),
        ("Cover", 60, 50, 35),
    ],
    "Changeovers": [
        ("Station", "From", "To", "Time (min)"),
        ("Mill", None, "Bracket", 8),
        ("Mill", None, "Housing", 15),
        ("Mill", None, "Cover", 8),
        ("Coat", None, None, 4),
    ],
    "Stops": [
        ("Station", "Stop", "MTBF (min)", "MTTR (min)"),
        ("Mill", "Tool break", 180, 8),
        ("Coat", "Nozzle clog", 90, 3),
    ],
    "Crews": [("Crew", "Size"), ("Cell", 2)],
    "Settings": [("Setting", "Value"), ("Unit", "parts"), ("Takt", "75 s")],
}
# fmt: on
WORKBOOKS = {"body_shop.xlsx": BODY_SHOP, "bottling.xlsx": BOTTLING, "cell.xlsx": CELL}

if __name__ == "__main__":
    for name, sheets in WORKBOOKS.items():
        write_sheets(Path(__file__).with_name(name), sheets)
