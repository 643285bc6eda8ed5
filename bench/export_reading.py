"""How long a planning system's export takes to read, at ten operations a part."""

from __future__ import annotations

import random
import tempfile
import time
import zipfile
from pathlib import Path

import tandemq as tq
from common import print_table
from tandemq.files.write import write_sheets

CENTRES = 200


def export(parts: int) -> dict[str, list[list[object]]]:
    draw = random.Random(1)
    routings: list[list[object]] = [
        [
            "Material",
            "Op.",
            "Work center",
            "Text",
            "Base quantity",
            "Setup",
            "Unit",
            "Machine",
            "Unit",
        ]
    ]
    demand: list[list[object]] = [["Material", "Demand per year", "Lot size"]]
    for part in (f"P{k:06}" for k in range(parts)):
        demand.append([part, draw.randint(10, 900), draw.choice((10, 25, 50))])
        for step in range(10, 101, 10):
            centre, run = f"WC{draw.randrange(CENTRES):03}", round(draw.uniform(0.5, 9), 4)
            setup = draw.randint(5, 90)
            routings.append([part, f"{step:04}", centre, "To drawing", 100, setup, "MIN", run, "H"])
    centres: list[list[object]] = [["Work center", "Machines", "Hours per week"]]
    centres += [[f"WC{k:03}", draw.randint(1, 4), 80] for k in range(CENTRES)]
    return {"Routings": routings, "Work centers": centres, "Demand": demand}


def write_workbook(path: Path, sheets: dict[str, list[list[object]]]) -> None:
    """As XML, since openpyxl would take minutes."""

    def cell(place: str, value: object) -> str:
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    write_sheets(path, {title: rows[:1] for title, rows in sheets.items()})
    with zipfile.ZipFile(path) as frame:
        parts = {name: frame.read(name).decode() for name in frame.namelist()}
    for k, rows in enumerate(sheets.values(), 1):
        body = "".join(
            f'<row r="{n}">' + "".join(map(cell, (f"{c}{n}" for c in "ABCDEFGHI"), row)) + "</row>"
            for n, row in enumerate(rows[1:], 2)
        )
        name = f"xl/worksheets/sheet{k}.xml"
        parts[name] = parts[name].replace("</sheetData>", f"{body}</sheetData>")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def seconds(path: Path, parts: int) -> str:
    start = time.process_time()
    shop = tq.read_line(path, scv=0.25)
    spent = time.process_time() - start
    assert sum(len(route.steps) for route in shop.routes or ()) == 10 * parts
    return f"{spent:.1f}"


def main() -> None:
    rows = []
    for parts in (5_000, 50_000):
        with tempfile.TemporaryDirectory() as name:
            folder, book = Path(name, "export"), Path(name, "export.xlsx")
            folder.mkdir()
            write_workbook(book, sheets := export(parts))
            for title in list(sheets):
                lines = (",".join(map(str, row)) for row in sheets.pop(title))
                (folder / f"{title}.csv").write_text("\n".join(lines))
            rows.append((f"{10 * parts:,}", seconds(folder, parts), seconds(book, parts)))
    print_table("Reading an export, in s of CPU", ("operations", "CSV files", "workbook"), rows)


if __name__ == "__main__":
    main()
