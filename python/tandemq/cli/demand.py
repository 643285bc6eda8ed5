"""The flags for what a plant is to deliver, and in which shifts."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..model import checks
from ..model.line import Line
from ..tables.draft import Goal
from ..tables.output import with_demand
from . import arguments, quantities


def add_arguments(parser: ArgumentParser) -> None:
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--demand", metavar="RATE", help="such as 400/day or 200/shift")
    goal.add_argument("--takt", metavar="TIME", help="such as 55s")
    parser.add_argument("--shift", metavar="TIME", help="working time of a shift, such as 7.5h")


def goal_from(options: Namespace, line: Line) -> Goal:
    goal = arguments.read_from(options)[1].goal
    if options.demand is not None:
        return with_demand(goal, "--demand", options.demand)
    if options.takt is not None:
        return replace(goal, demand=None, takt=_time("--takt", options.takt, line))
    return goal


def shift_from(options: Namespace, line: Line) -> float | None:
    return None if options.shift is None else _time("--shift", options.shift, line)


def _time(flag: str, text: str, line: Line) -> float:
    return checks.TIME.check(flag, quantities.duration(flag, text, line))
