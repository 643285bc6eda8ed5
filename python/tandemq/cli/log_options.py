"""The arguments that say how to read a plant's logs."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from ..model import checks
from ..model.calendar import Calendar
from ..model.errors import InputError
from . import arguments

SCANS_HELP = "CSV or XLSX with a row per part and station: serial, station, time"


def add_logs(parser: ArgumentParser) -> None:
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
    for flag, value, month in (
        ("--day-first", True, "April"),
        ("--month-first", False, "February"),
    ):
        order.add_argument(
            flag, dest="dayfirst", action="store_const", const=value, help=f"02/04 is in {month}"
        )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADING=MEANING",
        help='such as "Body no=part" or "Operator=ignore"; may be repeated',
    )
    group.add_argument(
        "--state",
        action="append",
        default=[],
        metavar="WORD=MEANING",
        help='such as "10=start", "F=scrap" or "Backup=waiting"; may be repeated',
    )
    group.add_argument("--sheet", help="of the workbook of scans, by name or number")
    group.add_argument("--stops-sheet", metavar="SHEET", help="of the workbook of stops")
    group = parser.add_argument_group("working hours (default: the line's, or as the scans show)")
    for flag, name, example in (
        ("--shift", "shifts", "06:00-14:00"),
        ("--break", "breaks", "12:00-12:30"),
    ):
        group.add_argument(
            flag,
            dest=name,
            action="append",
            metavar="FROM-TO",
            help=f"such as {example}; may be repeated",
        )
    group.add_argument("--days", help="such as Mon-Fri (default: every day)")
    arguments.add_json(parser)
    group = parser.add_argument_group("the run")
    group.add_argument("--seed", type=int, help="of the random numbers (default: 1)")
    group.add_argument("--threads", type=int, help="default: 1")


def reading_from(options: Namespace) -> dict[str, Any]:
    """The options that all readers of logs share."""
    settings = arguments.given(options, "time_zone", "dayfirst")
    for flag, form in (
        ("column", "HEADING=MEANING, such as 'Body no=part'"),
        ("state", "WORD=MEANING, such as 'Backup=waiting'"),
    ):
        for mapping in getattr(options, flag):
            word, equals, meaning = mapping.rpartition("=")
            if not equals:
                raise checks.refuse(f"--{flag}", mapping, form)
            settings.setdefault(f"{flag}s", {})[word] = meaning.strip()
    if options.days and not options.shifts:
        raise InputError(
            "--days replaces the working hours that the scans show, so it needs the shifts too, "
            "such as --shift 06:00-14:00, and any --break; give --shift 00:00-24:00 for whole days"
        )
    if options.shifts or options.breaks:
        settings["calendar"] = Calendar.weekly(
            options.shifts or ["00:00-24:00"],
            days=options.days or "Mon-Sun",
            breaks=options.breaks or (),
        )
    return settings


def settings_from(options: Namespace) -> dict[str, Any]:
    if options.stops_sheet is not None and options.stops is None:
        raise InputError("--stops-sheet is given without --stops; give both")
    names = ("stops", "end", "gaps", "tolerance", "sheet", "stops_sheet", "seed", "threads")
    return reading_from(options) | arguments.given(options, *names)
