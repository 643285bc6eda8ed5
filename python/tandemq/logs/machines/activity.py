"""What each machine did, on a clock that stands still while the line is closed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Floats, shown
from ...model.errors import InputError
from ...model.units import HOUR
from ..clocks import Clock
from ..gaps import days_off
from ..hours import Hours, find_pauses
from ..known import Known
from ..naming import position_of
from ..records import NONE, Indices, Notes, Stoppages
from ..spells import Spells, overlaps
from .reading import BLOCKED, RUNNING, STARVED, STOP, WAITING, Machine, MachineLog


@dataclass(frozen=True)
class Activity:
    """Attributes:
    running: empty if the log has no states that are fine enough.
    down, reason: the stops, of which those that follow each other at once are one.
    read: the moments at which the counters were read.
    good, made: the pieces until then, without and with the rejected ones.
    """

    name: str
    running: Spells
    starved: Spells
    blocked: Spells
    down: Spells
    reason: Indices
    read: Floats
    good: Floats
    made: Floats
    resets: int

    def pieces(self, time: Floats) -> Floats:
        return np.interp(time, self.read, self.made)

    def progress(self, time: Floats) -> Floats:
        """Rises in step with the machine's work."""
        return self.running.covered(time) if self.running else self.pieces(time)


@dataclass(frozen=True)
class Floor:
    """The open time runs from 0 to `length`."""

    machines: list[Activity]
    reasons: list[str]
    length: float
    resolution: float
    hours: Hours | None

    @property
    def has_states(self) -> bool:
        return all(each.running for each in self.machines)

    @property
    def is_counted(self) -> bool:
        return all(len(each.read) > 1 for each in self.machines)


def floor_of(
    log: MachineLog,
    stops: Stoppages | None,
    known: Known,
    clock: Clock,
    gaps: str | None,
    notes: Notes,
) -> Floor:
    machines, reasons = log.machines, [*log.reasons, *(stops.reasons if stops else ())]
    counted = all(len(each.read) > 1 for each in machines)
    waits = any(np.isin(each.role, (WAITING, STARVED, BLOCKED)).any() for each in machines)
    by_states = not counted or (waits and not log.is_polled)
    for each in machines:
        if not (_spells(each, RUNNING) if by_states else each.good.sum() >= 10):
            raise InputError(
                f"{shown(each.name)} {'never runs' if by_states else 'counts under 10 pieces'} in "
                "the log; give the rows of the line's machines alone"
            )
    downs = _downs(machines, stops, len(log.reasons), notes)
    stopped = Spells(*(np.concatenate([down[k] for down in downs]) for k in (0, 1)))
    spans = [(m.start[0], m.end.max()) if by_states else (m.read[0], m.read[-1]) for m in machines]
    first, last = max(a for a, _ in spans), min(b for _, b in spans)
    if last - first < 0.5 * (max(b for _, b in spans) - min(a for a, _ in spans)):
        raise InputError("the machines' rows cover different periods; give one period of them all")
    ticks, pace = _signs_of_life(machines, by_states, first, last)
    hours = known.hours_in(ticks, pace, stopped, clock, notes)
    closed = hours.fitted_to(clock, ticks) if hours else Spells()
    if (late := np.mean(closed.resumed(ticks, 2 * pace) > ticks + 2 * pace)) > 0.2:
        raise InputError(
            f"{late:.0%} of the work is in closed time; check the working hours, and give "
            "--time-zone if the stamps are in UTC"
        )
    if stops:
        closed |= Spells(stops.start[stops.closed], stops.end[stops.closed])
    if by_states:
        idle = _union([_spells(each, RUNNING) for each in machines]) | stopped
        pauses = idle.gaps(first, last)
        long = pauses.end - pauses.start > max(2 * log.resolution, pace)
        pauses = Spells(pauses.start[long], pauses.end[long])
        pauses |= find_pauses(ticks, pace, closed, stopped)
    else:
        pauses = find_pauses(ticks, pace, closed, stopped)
        if gaps != "starved":
            pauses = days_off(pauses, closed, ticks, clock, gaps is not None)
    if (lost := closed.outside(pauses.start, pauses.end).sum()) > 0.005 * closed.outside(
        first, last
    ):
        notes.warnings.append(
            f"for {lost / HOUR:,.1f} working hours no machine ran or had a stop; that is left out "
            "of the fit, but the model works then"
        )
    closed |= pauses
    zero, length = float(closed.clock(first)), float(closed.outside(first, last))

    def opened(spells: Spells) -> Spells:
        spells = Spells(closed.clock(spells.start) - zero, closed.clock(spells.end) - zero)
        return spells.within(0, length)

    found = []
    for each, (start, end, reason) in zip(machines, downs, strict=True):
        start, end = (np.clip(closed.clock(time) - zero, 0, length) for time in (start, end))
        lasting = end - start > 1e-3
        firsts, end = overlaps(start[lasting], end[lasting] + 1e-3)
        down = Spells(start[lasting][firsts], end - 1e-3)
        running = opened(_spells(each, RUNNING)) if by_states else Spells()
        found.append(
            Activity(
                each.name,
                running=(running.gaps(0, length) | down).gaps(0, length),
                starved=opened(_spells(each, STARVED)),
                blocked=opened(_spells(each, BLOCKED)),
                down=down,
                reason=reason[lasting][firsts],
                read=closed.clock(each.read) - zero,
                good=np.cumsum(each.good),
                made=np.cumsum(each.good + each.rejected),
                resets=each.resets,
            )
        )
    return Floor(found, reasons, length, log.resolution, hours)


def _spells(machine: Machine, role: int) -> Spells:
    return Spells(machine.start[machine.role == role], machine.end[machine.role == role])


def _union(each: list[Spells]) -> Spells:
    return Spells(np.concatenate([s.start for s in each]), np.concatenate([s.end for s in each]))


def _downs(
    machines: list[Machine], stops: Stoppages | None, shift: int, notes: Notes
) -> list[tuple[Floats, Floats, Indices]]:
    """Each machine's rows of stops: first those of the log of stops, then those of its states."""
    names, found = [each.name for each in machines], []
    if stops:
        place = np.array([*(position_of(name, names) for name in stops.stations), NONE])
        place = np.where(stops.closed, NONE, place[stops.station])
        if (place == NONE).all() and not stops.closed.all():
            raise InputError(
                f"the stops are at {shown(stops.stations)} and the machines are {shown(names)}; "
                "give the same names in both logs"
            )
        notes.leave_out("stops at a station without rows", (place == NONE) & ~stops.closed)
    for k, each in enumerate(machines):
        down = each.role == STOP
        # PackML passes through Idle on its way back from a fault.
        down[1:-1] |= down[:-2] & down[2:] & (each.role[1:-1] == WAITING)
        start, end, reason = each.start[down], each.end[down], each.reason[down]
        if stops:
            own = place == k
            named = np.where(stops.reason[own] == NONE, NONE, stops.reason[own] + shift)
            start, end = np.append(stops.start[own], start), np.append(stops.end[own], end)
            reason = np.append(named, reason)
        found.append((start, end, reason))
    return found


def _signs_of_life(
    machines: list[Machine], by_states: bool, first: float, last: float
) -> tuple[Floats, float]:
    """Moments at which some machine worked, and the usual time between two of one machine."""
    if not by_states:
        moments = [each.read[each.good > 0] for each in machines]
        pace = max(float(np.median(np.diff(each))) if len(each) > 1 else 0 for each in moments)
        return np.unique(np.concatenate(moments)), max(pace, 1)
    # A state may stand overnight, so where states change all the time, only the changes count.
    changes = np.unique(np.concatenate([each.start for each in machines]))
    if len(changes) > 500 and np.quantile(np.diff(changes), 0.99) < HOUR / 4:
        return changes, float(np.quantile(np.diff(changes), 0.9))
    running = _union([_spells(each, RUNNING) for each in machines])
    pace = max(20, (last - first) / 2e6)
    grid = np.arange(first, last, pace)
    return np.unique([*running.start, *running.end, *grid[running.resumed(grid) > grid]]), pace
