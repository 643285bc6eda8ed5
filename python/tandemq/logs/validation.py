"""Sets a line beside a plant's logs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..methods.simulation import simulate
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.calendar import Calendar
from ..model.errors import UnsupportedError
from ..model.line import Line
from ..model.result import jsonable
from ..model.shifts import ClockRange, Days
from ..model.typed import Json
from ..text import Page, Printable, figure, filled_columns
from .blocks import student
from .comparison import Check
from .fitted import duration, remarks
from .history import read_history
from .input_checks import cycle_checks, other_checks
from .known import Known, in_seconds
from .noise import without_common_hours
from .output_checks import output_checks, shift_outputs
from .source import Source
from .survey import survey

# The chance that a true model fails, for its cycle times, its other inputs and its results.
_RISKS = (0.03, 0.01, 0.01)
_BLIND = 0.3  # a relative difference in output, which a log that can tell does not allow
_TO_SPARE = 1.5  # since the next log's noise is itself a matter of chance
_JOBS = (100_000, 500_000)
_TOLERANCE = checks.Range(0, 0.5, "a relative difference from 0 to 0.5, such as 0.01")
_IN_WORDS = {"sojourn time": "lead time", "output per hour": "output per working hour"}
_SHARES = ("busy", "blocked", "starved", "down")


@dataclass(frozen=True, kw_only=True, repr=False)
class Validation(Printable):
    """A line beside a log.

    Attributes:
        agrees: whether every check differs by no more than noise and the tolerance explain.
            None if so, but the log is too short or too noisy to tell.
        station, input: the worst input that disagrees. If only results do, `input` is None, and
            `station` is the one whose shares of time differ most.
        parts_needed, time_needed: if it cannot tell, about how many good parts a log needs that
            can, and their open time in seconds.
        checks: every figure that was compared.
        shifts: the output of each whole shift of the log.
        warnings, left_out, reading: as in `Fitted`.
    """

    agrees: bool | None
    station: str | None
    input: str | None
    parts_needed: int | None
    time_needed: float | None
    checks: tuple[Check, ...]
    shifts: tuple[int, ...]
    warnings: tuple[str, ...]
    left_out: dict[str, int]
    reading: tuple[str, ...]

    @property
    def disagreements(self) -> list[Check]:
        """Inputs before results, and the worst first."""
        return _disagreements(self.checks)

    def to_dict(self) -> dict[str, Json]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Validation: {self._verdict()}>"

    def _verdict(self) -> str:
        if self.agrees is None:
            share = _blindness(self.checks)
            return (
                f"the log cannot tell: a model that is {share:.0%} off in output would agree too. "
                f"One of about {self.parts_needed:,} parts, or {duration(self.time_needed or 0)} "
                "of open time, could"
            )
        if self.agrees:
            return "the model agrees with the log"
        worst = self.disagreements[0]
        where = f" at {worst.station}" if worst.station else ""
        name = f"share of time {worst.figure}" if worst.figure in _SHARES else _name(worst)
        return (
            f"the model disagrees with the log: the {name}{where} is {_shown(worst, worst.model)} "
            f"in the model and {_shown(worst, worst.log)} in the log"
        )

    def _page(self) -> Page:
        facts = [("Verdict", self._verdict())]
        if self.shifts:
            spread = f"{min(self.shifts):,} to {max(self.shifts):,} parts"
            facts.append(("Shifts", f"{len(self.shifts):,} in the log, with {spread}"))
        listed = [check for check in self.checks if check.station is None]
        listed += [check for check in self.disagreements if check.is_input]
        rows = [
            {
                "Figure": f"{check.station}: {check.figure}" if check.station else _name(check),
                "Log": _shown(check, check.log),
                "Model": _shown(check, check.model),
                "Allowed": f"+/- {_shown(check, check.allowed)}",
                "": "" if check.agrees else "differs",
            }
            for check in listed
        ]
        stations: dict[str, dict[str, str]] = {}
        for check in self.checks:
            if check.station and check.figure in _SHARES:
                row = stations.setdefault(check.station, {"Log / model": check.station})
                mark = "" if check.agrees else "* "
                row[check.figure.capitalize()] = f"{mark}{check.log:.1%} / {check.model:.1%}"
        notes = remarks(self.warnings, self.left_out, self.reading)
        if any(not check.agrees for check in self.checks if check.figure in _SHARES):
            notes.insert(0, "* differs by more than is allowed")
        return Page(facts, filled_columns(rows), notes, [filled_columns(list(stations.values()))])


def _name(check: Check) -> str:
    return _IN_WORDS.get(check.figure, check.figure)


def _shown(check: Check, value: float) -> str:
    if check.kind == "time":
        return duration(value)
    if check.kind == "share":
        return f"{value:.1%}"
    value *= 3600 if check.kind == "rate" else 1
    return f"{value:,.0f}" if value % 1 == 0 else figure(value, 3)


def _blindness(found: Sequence[Check]) -> float:
    output = next(check for check in found if check.kind == "rate")
    return output.allowed / max(output.log, output.model)


def _parts_needed(parts: float, blindness: float, tolerance: float) -> int:
    """Noise falls with the root of a log's length. Rounded up to two digits."""
    noise, allowed = (share**2 - tolerance**2 for share in (blindness, _BLIND + tolerance))
    needed = _TO_SPARE * max(parts, 1) * noise / allowed
    step = int(10 ** max(math.floor(math.log10(needed)) - 1, 0))
    return step * math.ceil(needed / step)


def _disagreements(found: tuple[Check, ...]) -> list[Check]:
    failed = (check for check in found if not check.agrees)
    return sorted(failed, key=lambda check: (not check.is_input, -check.excess))


def validate(
    line: Line,
    scans: Any,
    *,
    stops: Any = None,
    tolerance: float = 0.01,
    calendar: Calendar | None = None,
    breaks: Iterable[ClockRange] | None = None,
    days: Days | None = None,
    end: Literal["done", "exit"] | None = None,
    gaps: Literal["starved", "busy"] | None = None,
    time_zone: str | None = None,
    dayfirst: bool | None = None,
    columns: Mapping[str, str] | None = None,
    states: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    stops_sheet: str | int | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Validation:
    """Compares a line's inputs and results with a plant's logs, allowing for the noise of both.

    A line without a `time_unit` is taken to be in seconds.

    Args:
        tolerance: a relative difference that does not count, however long the log.
        scans, stops and the other options: as in `fit`.
    """
    watch, tolerance = Watch(progress=progress), _TOLERANCE.check("tolerance", tolerance)
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError("validate cannot model routes; give a line or a plant with links")
    line = in_seconds(line)
    source = Source(
        scans, stops, end, time_zone, dayfirst, columns, sheet, stops_sheet, states, gaps
    )
    known = Known.of(line, calendar).amending(breaks, days)
    found = survey(read_history(source, known, watch), watch)
    jobs = int(min(max(20 * found.output[0], _JOBS[0]), _JOBS[1]))
    result = simulate(
        without_common_hours(line),
        jobs=jobs,
        control_variates=False,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    groups = (
        list(cycle_checks(found, line, tolerance)),
        list(other_checks(found, line, tolerance)),
        list(output_checks(found, line, result, tolerance)),
    )
    history, judged = found.history, list[Check]()
    for drafts, risk in zip(groups, _RISKS, strict=True):
        errors = student(risk / max(len(drafts), 1), len(history.blocks) - 1)
        judged += [draft.judged(errors, drafts is not groups[-1]) for draft in drafts]
    failed = _disagreements(tuple(judged))
    worst = next((check for check in failed if check.station), None)
    if line.calendar is None and calendar is None and history.hours:
        history.notes.warnings.append("the model has no calendar, so both count open time only")
    needed, parts = None, float(found.output[0])
    if not failed and (blindness := _blindness(judged)) > _BLIND + tolerance:
        needed = _parts_needed(parts, blindness, tolerance)
    return Validation(
        agrees=None if needed else not failed,
        parts_needed=needed,
        time_needed=needed and needed * float(found.open_time[0]) / max(parts, 1),
        station=worst.station if worst else None,
        input=worst.figure if worst and worst.is_input else None,
        checks=tuple(judged),
        shifts=tuple(map(int, shift_outputs(history)[1])),
        warnings=tuple(history.notes.warnings),
        left_out=dict(history.notes.left_out),
        reading=tuple(dict.fromkeys(history.notes.reading)),
    )
