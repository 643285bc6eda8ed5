"""Builds a line from a plant's logs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..methods.simulation import simulate
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.calendar import Calendar
from ..model.errors import DeadlockError, InputError
from ..model.line import Line
from ..model.shifts import ClockRange, Days
from .blocks import ratio, standard_error
from .building import build_line
from .clocks import Clock
from .columns import read_log
from .downtime import outages, read_stoppages, require_stops
from .fitted import Draft, Fitted, Observed, StopLog, StopTotal
from .headings import Headings
from .history import history_of
from .known import Known
from .machines.building import draft_of_machines
from .machines.reading import is_of_machines
from .noise import flow_error, survey_inputs, throughput_error, with_noise, without_common_hours
from .records import NONE, Notes
from .shop.fitting import fit_shop
from .shop.reading import is_of_orders
from .source import Reader, Source, naming
from .spells import Spells
from .stamps import Dates
from .states import States
from .stops import groups
from .survey import Survey, survey

_TOLERANCES = (0.0005, 0.003)  # the least and the most, of the fitted line's own evaluation
_MISS = checks.Range(0, 1000, "a relative difference, such as 0.03")
_SUSPECTS = (
    "rows that are no visits or no stops (--state), closed time (--shift, --break), or shared "
    "operators, carriers, loops or lots (--like)"
)


def fit(
    scans: Any,
    *,
    stops: Any = None,
    like: Line | None = None,
    buffer: Any = None,
    calendar: Calendar | None = None,
    breaks: Iterable[ClockRange] | None = None,
    days: Days | None = None,
    end: Literal["done", "exit"] | None = None,
    gaps: Literal["starved", "busy"] | None = None,
    tolerance: float = 0.03,
    time_zone: str | None = None,
    dayfirst: bool | None = None,
    columns: Mapping[str, str] | None = None,
    states: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    stops_sheet: str | int | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Fitted:
    """Builds a line, in seconds, from a log of parts or of machines, and a log of stops.

    Args:
        scans: a CSV file, a workbook or a frame, with a row per part and station: a serial, the
            station, and the time at which the part left, or a start and an end, or an event.
            Or, without serials, a row per state of a machine or reading of its piece counter.
            Or a shop's confirmations, a row per order and operation, which give a `FittedShop`.
        stops: the same with a row per stop: the station, a start, an end or a duration, a reason.
        like: a line that gives what the logs do not show, such as links, buffers and a calendar.
            For a shop, the planning system's, whose standard times are set beside the floor's.
        buffer: the places between the stations of a series, in the order that the parts took.
        calendar: the working hours. By default those of `like`, or else those that the log shows.
        breaks, days: amend those hours, as with ["09:00-09:15"] and "Mon-Fri".
        end: whether a row's end is when the work was "done", or the part's "exit". By default the
            log is asked.
        gaps: whether a first station that has room and starts no part is "starved" of parts or
            orders, or "busy" with loading or stops. Needed where the log does not show it.
        tolerance: by how much the model's output may differ from the log's, beyond their noise.
        time_zone: of the stamps, such as "Europe/Berlin". Needed if the clocks were changed.
        dayfirst: whether 02/04/2025 is in April, where no other date shows it.
        columns: a dict from any other heading to its meaning, such as "part" or "ignore".
        states: a dict from any other event, result or state to its meaning, such as "waiting".
        sheet, stops_sheet: of a workbook, by name or by number from 1.
        seed, threads, progress: as in `simulate`.
    """
    watch, threads = Watch(progress=progress), checks.THREADS.integer("threads", threads)
    shop = like if like and checks.instance("like", like, Line).routes else None
    # An export states hours a week and no times of day, so a shop's calendar is left to the log.
    known = Known.of(None if shop else like, calendar, buffer)
    known = known.amending(breaks, days)
    source = Source(
        scans, stops, end, time_zone, dayfirst, columns, sheet, stops_sheet, states, gaps
    )
    tolerance = _MISS.check("tolerance", tolerance)
    reader = Reader(source, known.time_zone, watch)
    of_machines = is_of_machines(reader.table, reader.states)
    if shop or (like is None and not of_machines and is_of_orders(reader.table)):
        return fit_shop(reader, known, shop, tolerance, seed, threads, progress)
    if of_machines:
        found = draft_of_machines(reader, known, tolerance)
    else:
        found = _draft_of_scans(survey(history_of(reader, known), watch))
    line, logged, notes = found.line, ratio(found.output, found.open_time), found.notes
    with _as_a_misreading():
        noise, contributions = (
            throughput_error(found.inputs, line, seed, threads, watch)
            if line.arrivals is None
            else flow_error(logged, line)
        )
        plain, close = without_common_hours(line), float(np.clip(noise / 3, *_TOLERANCES))
        result = simulate(plain, tolerance=close, seed=seed, threads=threads, progress=progress)
    share = line.calendar.open_share if line.calendar else 1.0
    throughput = result.throughput * (share if line.calendar and not plain.calendar else 1)
    own = (result.throughput_error or 0) / result.throughput
    miss = throughput / share / logged[0] - 1 if logged[0] else 0
    chance = 4 * standard_error(logged) / logged[0] + 20 / found.output[0] if logged[0] else 0
    if abs(miss) > max(tolerance, chance):
        told = (
            f"the model makes {abs(miss):.0%} {'more' if miss > 0 else 'less'} than the plant did"
        )
        if buffer is None and not known.is_open:
            raise InputError(
                f"{told}, so the log holds something that the fit has not understood: {_SUSPECTS}. "
                f"--tolerance {math.ceil(100 * abs(miss)) / 100:g} gives that model all the same"
            )
        notes.warnings.insert(
            0, f"with the given {'buffers' if buffer is not None else 'arrivals'}, {told}"
        )
    return Fitted(
        line=with_noise(line, found.inputs, noise, contributions),
        throughput=throughput,
        throughput_error=throughput * math.hypot(noise, own),
        open_share=share,
        logged_throughput=float(logged[0]),
        contributions=tuple(replace(each, error=each.error * throughput) for each in contributions),
        inputs=tuple(found.inputs),
        observed=tuple(sorted(found.observed, key=lambda each: line.index(each.station))),
        parts=int(found.output[0]),
        warnings=(*notes.warnings, *result.warnings),
        left_out=dict(notes.left_out),
        reading=tuple(dict.fromkeys(notes.reading)),
    )


def _draft_of_scans(found: Survey) -> Draft:
    with _as_a_misreading():
        line = build_line(found)
    inputs, observed = list(survey_inputs(found, line)), list(_observed(found))
    return Draft(line, inputs, observed, found.output, found.open_time, found.history.notes)


@contextmanager
def _as_a_misreading() -> Iterator[None]:
    """The plant did run, so a model that cannot is a fault of the reading."""
    try:
        yield
    except InputError as error:
        cause = "" if isinstance(error, DeadlockError) else f" ({error})"
        raise InputError(
            f"the fit has not understood the log, since its model cannot run{cause}. The log may "
            f"hold {_SUSPECTS}"
        ) from None


def _observed(found: Survey) -> Iterator[Observed]:
    products = found.history.visits.products
    for station, own in enumerate(found.stations):
        times = [
            ("cycle time" + (f" of {products[k]}" if k != NONE else ""), t.sample, t.distribution)
            for k, t in own.cycles.service.items()
        ]
        times += [(kind.name, kind.lengths, kind.lasts) for kind in (*own.logged, *own.unlogged)]
        for name, sample, distribution in times:
            counts = len(sample), int(np.count_nonzero(~sample.exact))
            yield Observed(found.history.name(station), name, *counts, distribution, sample)


def read_stops(
    stops: Any,
    *,
    calendar: Calendar | None = None,
    time_zone: str | None = None,
    dayfirst: bool | None = None,
    columns: Mapping[str, str] | None = None,
    states: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
) -> StopLog:
    """Counts a log of stops by station and reason, as `fit` would. The options are the same."""
    notes, headings, known = Notes(), Headings(columns), Known.of(None, calendar)
    dates = Dates(time_zone or known.time_zone, dayfirst, notes)
    words = States(states)
    with naming(stops, "the log of stops"):
        log = read_stoppages(read_log(stops, headings, sheet, Watch()), dates, words, notes)
        notes.leave_out("closed time in the log of stops", log.closed)
        require_stops(log := log.only(~log.closed))
        if calendar and dates.only_in_utc:
            raise InputError(
                "the stamps are in UTC; give the zone of the working hours with --time-zone, such "
                "as Europe/Berlin or UTC"
            )
    headings.require_used()
    words.require_used()
    closed, totals = Spells(), []
    if known.line_hours and len(log.start):
        closed = known.line_hours.fitted_to(
            dates.clock or Clock.steady(), np.append(log.start, log.end)
        )
    for station in np.unique(log.station):
        rows = np.flatnonzero(log.station == station)
        found = outages(log, rows, log.machine[rows], closed, notes)
        for reason, own in groups(found.reason, found.length, log.reasons, set()).items():
            seconds = round(float(found.length[own].sum()), 2)
            totals.append(StopTotal(log.stations[station], reason, int(own.sum()), seconds))
    return StopLog(
        count=sum(total.count for total in totals),
        seconds=sum(total.seconds for total in totals),
        totals=tuple(sorted(totals, key=lambda total: -total.seconds)),
        left_out=dict(notes.left_out),
        reading=tuple(dict.fromkeys(notes.reading)),
    )
