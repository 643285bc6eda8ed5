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
    "Settings": [
        ("Setting", "Value"), ("Unit", "bodies"), ("Demand", "940/day"),
        ("Budget", 200000), ("Margin", 12), ("Holding cost", 150),
    ],
    "Options": [
        ("Option", "Cost", "Change", "Most", "Group", "Yearly cost"),
        ("Place before Framing", 9000, "Underbody->Framing.buffer=+1", 5, None, None),
        ("Place before Roof weld", 9000, "Framing->Roof weld.buffer=+1", 6, None, None),
        ("Place before Respot", 9000, "Respot.buffer=+1", 6, None, None),
        ("Place before Hang doors", 6000, "Hang doors.buffer=+1", 8, None, None),
        ("Place before Inspection", 6000, "Hang doors->Inspection.buffer=+1", 4, None, None),
        ("Place before Metal finish", 3000, "Metal finish.buffer=+1", 4, None, None),
        ("Rack of side panels", 2500, "Side panels->Framing.buffer=+4", 4, None, None),
        ("Rack of roofs", 2000, "Roof press->Roof weld.buffer=+5", 3, None, None),
        ("Pallet", 7000, "Respot->Underbody.carriers=+1", 8, None, None),
        ("Tune the Framing robots", 35000, "Framing.mean=-2s", None, "Framing speed", None),
        ("New Framing robots", 140000, "Framing.mean=-6s", None, "Framing speed", None),
        ("Second Framing cell", 650000, "Framing.servers=2", None, "Framing speed", 30000),
        ("Faster laser", 60000, "Roof weld.mean=-3s", None, None, None),
        ("Faster Underbody transfer", 30000, "Underbody.mean=-2s", None, None, None),
        ("Tune the Respot cells", 28000, "Respot.mean=-4%", None, "Respot speed", None),
        ("Third Respot cell", 380000, "Respot.servers=3", None, "Respot speed", 20000),
        ("Door lift assist", 22000, "Hang doors.mean=-3s; Hang doors.scv=-40%", None, None, None),
        ("Spares at Framing", 18000, "Framing.Robot fault.lasts=-40%", None, "Faults", None),
        ("Overhaul Framing", 55000, "Framing.Robot fault.every=+150%", None, "Faults", None),
        ("Spares at Underbody", 14000, "Underbody.Robot fault.lasts=-40%", None, None, None),
        ("Spare laser optics", 24000, "Roof weld.Laser fault.lasts=-50%", None, None, None),
        ("Spares at Respot", 14000, "Respot.Robot fault.lasts=-40%", None, None, None),
        ("Tip changer at Framing", 26000, "Framing.Tip change.lasts=30s", None, None, None),
        ("Tip changers at Respot", 44000, "Respot.Tip change.lasts=30s", None, None, None),
        ("New clamps", 12000, "Side panels.Clamp jam.every=+200%", None, None, None),
        ("Double blank sensor", 8000, "Roof press.Double blank.every=+200%", None, None, None),
        ("Second fitter", 5000, "Maintenance.size=+1", None, None, 130000),
        ("Dent prevention", 32000, "Inspection->Metal finish.share=4%", None, None, None),
        ("Better finishing tools", 9000, "Metal finish.scrap=1%", None, None, None),
        ("Saturday shift", 20000, "calendar=+Sat 06:00-10:00, 10:30-14:00", None, None, 420000),
    ],
    "Orders": [
        ("Order", "Quantity", "Due"),
        ("Paint shop 1", 700, "24 h"),
        ("Paint shop 2", 850, "48 h"),
        ("Export", 1200, "4 d"),
        ("Fleet", 1050, "5 d"),
    ],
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
