"""From the files to a timeline: the steps that fitting and validating share."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from ..methods.watch import Watch
from ..model.checks import Flags, Floats, shown
from ..model.errors import InputError
from ..model.units import HOUR
from .blocks import Blocks
from .causes import true_stops
from .clocks import Clock
from .discovery import find_route
from .gaps import days_off, find_gaps, find_halts, halts_question
from .hours import Hours, find_pauses
from .known import Known
from .machines.reading import is_of_machines
from .naming import given_stations, own_stations, places_of, with_twins_joined
from .outlets import require_output, without_bins, without_samples
from .passages import Flow, follow
from .queues import with_true_starts
from .records import NONE, Notes, Stoppages, Visits
from .repeats import require_single_parts
from .route import Route
from .scans import read_scans
from .source import Reader, Source, naming
from .spells import Spells
from .stops import counted_stops
from .timeline import Timeline


@dataclass(frozen=True)
class History:
    """What happened in the plant.

    Attributes:
        hours: the line's, given or found.
        closed: its closed time, with the pauses that no calendar has.
        overtime: the visits that ended deep in closed time.
        cycle: the usual time between two parts.
        gaps: what the user says of the times in which a first station starts no part.
    """

    timeline: Timeline
    flow: Flow
    known: Known
    stoppages: Stoppages | None
    clock: Clock
    hours: Hours | None
    closed: Spells
    pauses: Spells
    overtime: Flags
    blocks: Blocks
    cycle: float
    gaps: str | None
    notes: Notes

    @property
    def visits(self) -> Visits:
        return self.flow.visits

    @property
    def route(self) -> Route:
        return self.timeline.route

    def name(self, station: int) -> str:
        return self.visits.stations[station]


def read_history(source: Source, known: Known, watch: Watch) -> History:
    reader = Reader(source, known.time_zone, watch)
    if is_of_machines(reader.table, reader.states):
        raise InputError("this needs scans with serials; states and counters are only for fit")
    return history_of(reader, known)


def history_of(reader: Reader, known: Known) -> History:
    source, watch, notes = reader.source, reader.watch, reader.notes
    end, gaps, dates, states = source.end, source.gaps, reader.dates, reader.states
    with reader.named():
        watch.report("reading the dates", 0)
        visits, logged_end = read_scans(reader.table, dates, states, notes)
        visits = without_bins(visits, states, known.names, notes)
        visits = visits if known.line else without_samples(visits, states, notes)
    stoppages, clock = reader.stoppages(), reader.clock
    with reader.named():
        if end == "done" and not visits.has_starts:
            raise InputError(
                "end is 'done', but the log has no starts, so waiting cannot be told from work; "
                "give the starts too, or the moments at which parts left"
            )
        watch.report("following the parts", 0.2)
        visits, route, cycle = _routed(visits, known, notes)
        known = known.on(route, visits.stations)
        flow = follow(visits, route, notes)
        if known.line is None:
            require_output(flow, route, states)
        visits = flow.visits
    scans = np.sort(visits.end[~visits.guessed])
    planned, stoppages = _planned(stoppages, scans, cycle, notes)

    def timed(left_out: Spells, notes: Notes) -> History:
        with reader.named():
            hours, own_closed, closed, pauses = _closed(
                visits, stoppages, left_out, known, clock, cycle, gaps, notes
            )
            overtime = _overtime(visits, own_closed, cycle, notes)
            if overtime.mean() > (0.02 if dates.only_in_utc and known.calendar else 0.2):
                raise InputError(
                    f"{overtime.mean():.0%} of the scans are in closed time; check the working "
                    "hours, and give --time-zone if the stamps are in UTC"
                )
        watch.report("finding who waited for whom", 0.4)
        timeline = Timeline(flow, route, known, own_closed, cycle)
        if stoppages is not None:
            with naming(source.stops, "the log of stops"):
                _add_stops(timeline, stoppages, clock, notes)
        timeline.find_blocking(end or logged_end)
        if visits.has_starts:
            moment = "left" if timeline.end_is_exit else "was done, and it may have stayed longer"
            notes.reading.append(f"A row's end is the moment at which the part {moment}")
        blocks = Blocks.of(scans, len(visits) // route.size)
        return History(
            timeline,
            flow,
            known,
            stoppages,
            clock,
            hours,
            closed,
            pauses,
            overtime,
            blocks,
            cycle,
            gaps,
            notes,
        )

    history = timed(planned, copy.deepcopy(notes))
    if gaps == "busy" or known.hours:
        return history
    stopped = Spells(stoppages.start, stoppages.end) if stoppages else Spells()
    halts = find_halts(history.timeline, flow.entries, history.closed | stopped)
    if halts and gaps is None:
        raise halts_question(halts, clock)
    return timed(planned | halts, notes) if halts else history


def _routed(visits: Visits, known: Known, notes: Notes) -> tuple[Visits, Route, float]:
    # Of two parts with one stamp, the first is the one that is ahead at the other stations.
    count = np.maximum(np.bincount(visits.part), 1)
    ahead = (np.bincount(visits.part, visits.end - visits.end.min()) / count)[visits.part]
    visits = visits.only(np.lexsort((ahead, visits.end)))
    visits = (
        given_stations(visits, known.names, notes) if known.names else own_stations(visits, notes)
    )
    visits = with_true_starts(visits, known.servers, notes)
    busy = np.bincount(visits.station).argsort()[len(visits.stations) * 2 // 3]
    gaps = np.diff(visits.end[visits.station == busy])
    if not (gaps > 0).any():
        raise InputError(
            f"all scans at {shown(visits.stations[busy])} have one time stamp; give the time of "
            "day at which each part left"
        )
    cycle = float(np.median(gaps[gaps > 0]))
    if known.line is None and not visits.has_starts:
        require_single_parts(visits, cycle)
    if cycle < 4 * visits.resolution:
        raise InputError(
            f"the time stamps are rounded to {visits.resolution:g} s, and parts follow each other "
            f"within {cycle:g} s; export the log with finer stamps"
        )
    if known.route:
        return visits, known.route, cycle
    route = find_route(visits, cycle)
    if (joined := with_twins_joined(visits, route)) is not visits:
        visits, route = joined, find_route(joined, cycle)
    return visits, route, cycle


def _planned(
    log: Stoppages | None, scans: Floats, cycle: float, notes: Notes
) -> tuple[Spells, Stoppages | None]:
    """The rows such as "No shift" in which the whole line is silent, and the log without them."""
    if log is None:
        return Spells(), None
    margin = 2 * cycle + log.resolution
    made = np.searchsorted(scans, log.end - margin) - np.searchsorted(scans, log.start + margin)
    usual = (log.end - log.start - 2 * margin) / cycle
    closed = log.closed & (log.settled | (made <= 0.1 * usual))
    notes.leave_out("closed time in the log of stops", closed)
    return Spells(log.start[closed], log.end[closed]), log.only(~closed & (log.station != NONE))


def _closed(
    visits: Visits,
    log: Stoppages | None,
    planned: Spells,
    known: Known,
    clock: Clock,
    cycle: float,
    gaps: str | None,
    notes: Notes,
) -> tuple[Hours | None, list[Spells], Spells, Spells]:
    """The line's hours, each station's closed time and the line's, and the pauses in these."""
    scans = np.sort(visits.end[~visits.guessed])
    stopped = Spells(log.start, log.end) if log else Spells()
    hours = known.hours_in(scans, cycle, stopped, clock, notes)
    own = [known.hours.get(station, hours) for station in range(len(visits.stations))]
    regular = {each: each.fitted_to(clock, scans) if each else Spells() for each in {hours, *own}}
    pauses = find_pauses(scans, cycle, regular[hours] | planned, stopped)
    if gaps != "starved" and not known.is_open and not known.hours:
        pauses = days_off(pauses, regular[hours] | planned, scans, clock, gaps is not None)
    if gaps != "busy" and not known.is_open and not known.hours:
        explained = regular[hours] | planned | pauses | stopped
        repair = known.first_repair if log is None else None
        pauses |= find_gaps(visits, cycle, explained, repair, clock, gaps is not None)
    pauses |= planned
    lost = regular[hours].outside(pauses.start, pauses.end)
    if (own_pauses := np.flatnonzero(lost > 3 * cycle)).size:
        first = own_pauses[0]
        times = f"{len(own_pauses)} times, first " if len(own_pauses) > 1 else ""
        notes.warnings.append(
            f"the whole line was silent for {lost.sum() / HOUR:,.1f} working hours ({times}from "
            f"{clock.shown(pauses.start[first])} to {clock.shown(pauses.end[first])}); that "
            "is left out of the fit, but the model works then. If it is closed time that comes "
            "again, give it with --break or --days"
        )
    return hours, [regular[each] | pauses for each in own], regular[hours] | pauses, pauses


def _overtime(visits: Visits, closed: list[Spells], cycle: float, notes: Notes) -> Flags:
    late = np.zeros(len(visits), bool)
    for station, spells in enumerate(closed):
        own = np.flatnonzero((visits.station == station) & ~visits.guessed)
        late[own] = spells.resumed(visits.end[own], 2 * cycle) > visits.end[own] + 2 * cycle
    notes.leave_out("scans in closed time", late)
    return late


def _add_stops(timeline: Timeline, log: Stoppages, clock: Clock, notes: Notes) -> None:
    visits = timeline.visits
    station, machine = places_of(log, visits, notes)
    first, last = np.fmin(visits.start, visits.end).min(), visits.end.max()
    during = (log.end > first) & (log.start < last)
    if len(during) and not during.any():
        raise InputError(
            f"the stops run from {clock.shown(log.start.min())} to {clock.shown(log.end.max())} "
            f"and the scans from {clock.shown(first)} to {clock.shown(last)}; give logs of one "
            "period"
        )
    notes.leave_out("stops before the first scan or after the last", ~during & (station >= 0))
    during &= true_stops(timeline, log, np.where(during, station, NONE), notes)
    for each in np.unique(station[during]).tolist():
        rows = np.flatnonzero(during & (station == each))
        timeline.add_stops(each, log, rows, machine[rows], notes)
        reasons = timeline.outages[each].reason
        timeline.add_rests(each, np.isin(reasons, list(counted_stops(timeline, each))))
