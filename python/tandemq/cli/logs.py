"""The commands that read a plant's logs."""

from __future__ import annotations

import io
import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ..files.read import read_line, read_source, source_of
from ..files.write import check_ending, save, write_atomically, write_table
from ..model import checks
from ..model.calendar import Calendar
from ..model.errors import InputError
from ..model.extras import extra
from ..model.units import SECONDS
from ..tables import typed
from ..tables.options import ReadOptions
from . import arguments
from .arguments import add_repeated
from .command import Command

_SCANS = "CSV or XLSX with a row per part and station: serial, station, time"
_PICTURES = (".png", ".pdf", ".svg")


def _add_logs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--stops", metavar="FILE", help="a row per stop: station, start, end, reason"
    )
    group = parser.add_argument_group("reading the logs")
    group.add_argument(
        "--end", choices=["done", "exit"], help="which moment End is (default: as the log shows)"
    )
    group.add_argument(
        "--gaps", choices=["starved", "busy"], help="why the first station starts no part at times"
    )
    group.add_argument("--time-zone", metavar="ZONE", help="of the stamps, such as Europe/Berlin")
    order = group.add_mutually_exclusive_group()
    arguments.add_day_first(order)
    add_repeated(
        group, "--column", "HEADING=MEANING", 'such as "Body no=part" or "Operator=ignore"'
    )
    add_repeated(
        group, "--state", "WORD=MEANING", 'such as "10=start", "F=scrap" or "Backup=waiting"'
    )
    group.add_argument("--sheet", help="of the workbook of scans, by name or number")
    group.add_argument("--stops-sheet", metavar="SHEET", help="of the workbook of stops")
    group = parser.add_argument_group("working hours (default: the line's, or as the log shows)")
    add_repeated(group, "--shift", "FROM-TO", "such as 06:00-14:00", dest="shifts")
    add_repeated(group, "--break", "FROM-TO", "such as 12:00-12:30", dest="breaks")
    group.add_argument(
        "--days", help="such as Mon-Fri; without --shift, both amend the hours found"
    )
    arguments.add_json(parser)
    arguments.add_run(parser, tolerance=False, time_limit=False)


class _LogCommand(Command):
    def reading(self) -> dict[str, Any]:
        """The keywords that all readers of logs share."""
        options, settings = self.options, self.given("time_zone", "dayfirst")
        settings["columns"] = self.meanings("column", "HEADING=MEANING, such as 'Body no=part'")
        settings["states"] = self.meanings("state", "WORD=MEANING, such as 'Backup=waiting'")
        if not options.shifts and options.file is not None:
            return settings | self.given("breaks", "days")
        if options.shifts or options.breaks or options.days:
            settings["calendar"] = Calendar.weekly(
                options.shifts or ["00:00-24:00"],
                days=options.days or "Mon-Sun",
                breaks=options.breaks or (),
            )
        return settings

    def settings(self) -> dict[str, Any]:
        if self.options.stops_sheet is not None and self.options.stops is None:
            raise InputError("--stops-sheet is given without --stops; give both")
        return self.reading() | self.given("stops", "end", "gaps", "sheet", "stops_sheet")

    def show(self, answer: Any) -> None:
        as_json = self.options.json
        print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)


class Fit(_LogCommand):
    """Build a line from the plant's logs of parts and stops."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file",
            nargs="?",
            help=f"{_SCANS}; or states, counters or confirmations. Without it the stops are "
            "only counted",
        )
        parser.add_argument(
            "--like", metavar="FILE", help="a line that gives what the logs do not show"
        )
        add_repeated(parser, "--confirm", "COLUMN", "of --like: it means what a question proposed")
        parser.add_argument("--buffer", metavar="PLACES", help="of a series, such as 2,0,4")
        parser.add_argument(
            "--tolerance",
            type=arguments.share,
            help="of the model's output against the log's (0.03)",
        )
        parser.add_argument(
            "-o", "--output", metavar="FILE", help="save the line: .xlsx, .json, .csv"
        )
        parser.add_argument(
            "--save-orders", metavar="FILE", help="save a shop's open orders, for forecast --orders"
        )
        parser.add_argument(
            "--plot", metavar="FILE", help=f"draw the data against the fits: {', '.join(_PICTURES)}"
        )
        _add_logs(parser)

    def run(self) -> int:
        from ..logs.fitting import fit, read_stops  # slow to import

        options = self.options
        if options.file is None:
            for flag in self.given(
                "like",
                "buffer",
                "output",
                "plot",
                "end",
                "gaps",
                "tolerance",
                "sheet",
                "save_orders",
            ):
                raise InputError(
                    f"--{flag.replace('_', '-')} needs a log of parts; give its file too"
                )
            if options.stops is None:
                raise InputError(
                    "there is no log; give a file of scans, or one of stops with --stops"
                )
            self.show(read_stops(options.stops, sheet=options.stops_sheet, **self.reading()))
            return 0
        settings = self.settings()
        output, picture = (name and Path(name) for name in (options.output, options.plot))
        if output:
            check_ending(output)
        if picture:
            checks.choice(f"the ending of {picture}", picture.suffix.lower(), _PICTURES)
            extra("matplotlib", "--plot")
        if options.like is not None:
            # Of a shop's export only the means count, so it need not state how they vary.
            how = ReadOptions(means_only=True, **self.given("confirm"))
            settings["like"] = read_source(source_of(options.like), None, how).line
            if not settings["like"].routes:
                settings["like"] = read_line(options.like, **self.given("confirm"))
        if options.buffer is not None:
            settings["buffer"] = typed.numbers("--buffer", options.buffer)
        fitted = self.call(fit, options.file, **settings)
        self.show(fitted)
        if output and output.suffix.lower() in (".csv", ".tsv"):
            save(fitted.line.with_uncertainty({}), output)
            print("Note: one table drops the fit's error; .xlsx and .json keep it", file=sys.stderr)
        elif output:
            save(fitted, output)
        if options.save_orders:
            _save_orders(fitted, options.save_orders)
        if picture:
            from ..logs.charts import draw_fits

            figure, file = extra("matplotlib.figure", "--plot").Figure(), io.BytesIO()
            draw_fits(fitted, figure).savefig(file, format=picture.suffix[1:].lower())
            write_atomically(picture, file.getvalue())
        return 0


def _save_orders(fitted: Any, path: str) -> None:
    if not hasattr(fitted, "orders"):
        raise InputError("--save-orders needs a shop's confirmations; leave it out")
    headings = ["Order", "Product", "Quantity", "Due", "Step (from 0)", "Station"]
    rows = [
        [o.name, o.product, o.quantity, o.due, o.step, o.station, o.remaining]
        for o in fitted.orders
    ]
    write_table(path, [[*headings, "Remaining time (s)"], *rows])


class Validate(_LogCommand):
    """Check a line against the plant's logs. The status is 1 unless they agree."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.add_argument("line", help="CSV, TSV, XLSX or JSON, with a row per station")
        parser.add_argument("file", help=_SCANS)
        parser.add_argument(
            "--tolerance",
            type=arguments.share,
            help="a difference that never counts (default: 0.01)",
        )
        parser.add_argument("--time-unit", choices=list(SECONDS), help="of the line's bare times")
        parser.add_argument("--scv", type=float, help="of stations that state no variability")
        _add_logs(parser)

    def run(self) -> int:
        from ..logs.validation import validate  # slow to import

        line = read_line(self.options.line, **self.given("time_unit", "scv"))
        found = self.call(validate, line, self.options.file, **self.settings())
        self.show(found)
        return 0 if found.agrees else 1
