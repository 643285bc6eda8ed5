"""How soon a file that is past a limit is refused."""

from __future__ import annotations

import io
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import openpyxl

import tandemq as tq
from common import best_time, print_table


def packed(megabytes: int) -> bytes:
    with (
        zipfile.ZipFile(
            file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as part,
    ):
        for _ in range(megabytes):
            part.write(b" " * 1_000_000)
    return file.getvalue()


def sheet_of(rows: int, sheets: int = 1) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in range(rows):
        sheet.append([f"Op {row}", 1, 1, 0] if row else ["name", "mean", "scv", "buffer"])
    for _ in range(1, sheets):
        book.create_sheet()
    book.save(file := io.BytesIO())
    return file.getvalue()


# By words of the message.
PAST_LIMITS = {
    "larger than": lambda: b"1" * 100_000_001,
    "10,200 rows": lambda: b"mean,scv,buffer\n" + b"1,1,0\n" * 3_000_000,
    "208 columns": lambda: b"mean," * 300_000,
    "too many stations": lambda: b"mean,scv,buffer\n" + b"1,1,0\n" * 10_001,
    "nests deeper": lambda: b"[" * 10_000_000,
    "3,000,000 objects": lambda: b"[" + b"{}," * 3_000_000 + b"{}]",
    "unpacks to": lambda: packed(510),
    "more than 10,200": lambda: sheet_of(11_000, 2),
}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "line")

        def refuse() -> None:
            with suppress(tq.InputError):
                tq.read_line(path)
                raise SystemExit("a file past a limit was read")

        for words, content in PAST_LIMITS.items():
            path.write_bytes(content())
            rows.append((words, f"{best_time(refuse, 2):.2f}"))
    print_table("Refusals", ("limit", "s"), rows)


if __name__ == "__main__":
    main()
