"""Makes a series of the machines' activity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...methods.watch import Watch
from ...model.checks import Floats, shown
from ...model.errors import InputError
from ...model.line import Line
from ...model.station import Station
from ..blocks import Blocks, Figure, ratio, standard_error
from ..censored import Sample
from ..fitted import Draft, Observed
from ..known import Known
from ..naming import position_of
from ..noise import Input, cycle_inputs, scrap_input, stop_inputs
from ..route import Route
from ..shapes import rounded
from ..source import Reader
from ..stops import Kind, groups, length_shape, too_few
from .activity import Activity, Floor, floor_of
from .levels import LevelEvidence
from .matching import Match, Start, matched
from .reading import read_machines
from .sequence import likely_orders
from .waits import WaitEvidence

_MOST_JOBS = 30_000  # of the log, from which cycles and buffers are found
_BLOCKS = 32
_CLOSE = 0.04  # a mean relative gap in the statistics, below which no other order is tried
_UNSURE = 0.08  # a standard error of the pieces' number, beyond which states alone do not tell it
_FINEST = 10  # steps of the stamps, which a cycle needs to be seen among the states
_DOUBT = "the log hardly shows the machines' order; if the table has it wrong, give it with --like"
_UNCOUNTED = (
    "the states do not show how many pieces were made, since too few runs are seen to be one "
    "cycle; add a column Count, or give the cycle times with --like"
)


def draft_of_machines(reader: Reader, known: Known, tolerance: float) -> Draft:
    notes, like = reader.notes, known.line
    with reader.named("the log of machines"):
        log = read_machines(reader.table, reader.dates, reader.states, notes)
    stops = reader.stoppages()
    with reader.named("the log of machines"):
        floor = floor_of(log, stops, known, reader.clock, reader.source.gaps, notes)
        floor, match, group, remarks = _best_order(floor, known, reader.watch)
        names, yields = [each.name for each in floor.machines], _yields(floor)
        notes.warnings += remarks
        if match.miss > tolerance + 0.02:
            raise InputError(
                f"no line of single machines in the order {shown(names)} writes such a log: the "
                f"nearest is {match.miss:.0%} off. Give the order with --like, or a log with "
                f"serials. --tolerance {math.ceil(100 * match.miss) / 100:g} gives that model"
            )
    last, whole = floor.machines[-1], np.array([0, floor.length])
    blocks = Blocks(_edges(floor, 1))
    stations, inputs, observed = [], list[Input](), list[Observed]()
    for k, own in enumerate(floor.machines):
        # The series was run without scrap, so its machines all made the last one's pieces.
        share = (
            float(np.ptp(last.pieces(whole)) / np.ptp(own.pieces(whole))) if floor.is_counted else 1
        )
        time = match.time(k, 1 if floor.has_states else share, group)
        work = blocks.elapsed(own.progress) * (1 if floor.has_states else time.mean)
        kinds, scrap = _kinds(own, floor, blocks, work), _scrap(own, yields[k], floor, blocks)
        stations.append(
            Station(
                own.name,
                time,
                buffer=group * int(match.buffers[k - 1]) if k else None,
                scrap=rounded(scrap[0], 3),
                stops=[kind.stop() for kind in kinds],
            )
        )
        inputs += cycle_inputs(own.name, None, match.mean[k], match.deviation[k])
        inputs.append(scrap_input(own.name, scrap))
        for kind in kinds:
            inputs += stop_inputs(own.name, kind, blocks, work[0])
            observed.append(
                Observed(own.name, kind.name, len(kind.lengths), 0, kind.lasts, kind.lengths)
            )
        notes.warnings += too_few(own.name, kinds)
        if (error := 2 * standard_error(match.mean[k]) / match.mean[k, 0]) > 0.05:
            notes.warnings.append(
                f"the log gives the cycle time of {shown(own.name)} only to {error:.0%}; "
                "time it by hand"
            )
    if floor.is_counted:
        output = blocks.elapsed(lambda time: np.interp(time, last.read, last.good))
    else:
        output = blocks.elapsed(last.progress) / stations[-1].mean
        notes.warnings.append(
            "the log counts no pieces, so their number comes from the runs between two waits; "
            f"check that about {output[0]:,.0f} were made"
        )
    if not floor.has_states and not any(each.down for each in floor.machines):
        notes.warnings.append("no stops are logged, so any that there were are in the cycle times")
    line = Line(stations, time_unit="s", calendar=known.calendar_for(floor.hours))
    line = line.replace(blocking=like.blocking) if like and known.blocks_before else line
    return Draft(line, inputs, observed, output, blocks.elapsed(lambda time: time), notes)


def _best_order(floor: Floor, known: Known, watch: Watch) -> tuple[Floor, Match, int, list[str]]:
    found, errors = [], []
    for ordered, warnings in _orders(floor, known):
        try:
            found.append(_tried(ordered, known, warnings, watch))
        except InputError as error:
            errors.append(error)
        if found and found[-1][1].gap < _CLOSE and _DOUBT not in warnings:
            break
    if not found:
        raise errors[0]
    # Some orders write the same log, and then the first is the likelier.
    least = min(each[1].gap for each in found)
    slack = 1.3 if _DOUBT in found[0][3] else 3
    return next(each for each in found if each[1].gap <= slack * least + 0.002)


def _orders(floor: Floor, known: Known) -> Iterator[tuple[Floor, list[str]]]:
    """The machines in each order that may be theirs, with the warnings that go with it."""
    names = [each.name for each in floor.machines]
    if like := known.line:
        if like.links or like.wip_limit or any(s.servers * s.batch * s.pack > 1 for s in like):
            raise InputError(
                "states and counters can only be fitted to single machines in a row, and the given "
                "line is more than that; give a log with serials"
            )
        machines = []
        for name in like.names:
            if (k := position_of(name, names)) < 0:
                raise InputError(
                    f"station {shown(name)} of the line is not in the log, whose stations are "
                    f"{shown(names)}; give the same names"
                )
            machines.append(replace(floor.machines[k], name=name))
        yield replace(floor, machines=machines), []
        return
    orders, is_sure = likely_orders(floor)
    for order in orders:
        yield (
            replace(floor, machines=[floor.machines[k] for k in order]),
            [] if is_sure else [_DOUBT],
        )


def _with_the_ends_stopped(floor: Floor, warnings: list[str]) -> Floor:
    """The model's first machine has parts and its last has room, so such waits become stops."""
    machines, reasons = list(floor.machines), [*floor.reasons, "No parts", "No room"]
    for k in (0, -1) if floor.has_states else ():
        own = machines[k]
        told = own.blocked if k else own.starved
        waits = (told.gaps(0, floor.length) | own.down).gaps(0, floor.length)
        if waits.length > 0.001 * floor.length:
            order = np.argsort(np.append(own.down.start, waits.start), kind="stable")
            reason = np.append(own.reason, np.full(len(waits), len(reasons) - 2 - k))[order]
            down = own.down | waits
            at = np.searchsorted(np.append(own.down.start, waits.start)[order], down.start)
            machines[k] = replace(own, down=down, reason=reason[at])
            warnings.append(
                f"the waits of {shown(own.name)} for {'room' if k else 'parts'} are stops in "
                "the model"
            )
    return replace(floor, machines=machines, reasons=reasons)


def _yields(floor: Floor) -> Floats:
    """The share of each machine's good pieces that the next one counts, beyond a buffer's worth."""
    yields, grid = np.ones(len(floor.machines)), np.linspace(0, floor.length, 2000)
    for k, own in enumerate(floor.machines[:-1] if floor.is_counted else ()):
        after = floor.machines[k + 1]
        given, taken = np.interp(grid, own.read, own.good), after.pieces(grid)
        share = float(np.ptp(taken) / max(np.ptp(given), 1))
        if abs(1 - share) * np.ptp(given) > 1.5 * np.ptp(share * given - taken) + 2:
            if not 0.7 < share < 1.02:
                raise InputError(
                    f"{shown(own.name)} counts {np.ptp(given):,.0f} pieces and {shown(after.name)} "
                    f"{np.ptp(taken):,.0f}; give the counters of machines in a row, in one unit"
                )
            yields[k] = share
    return yields


def _edges(floor: Floor, share: float) -> Floats:
    """Blocks with equal output, of the first `share` of it."""
    grid = np.linspace(0, floor.length, 20_001)
    done = floor.machines[-1].progress(grid)
    done = (done - done[0]) / np.ptp(done) + np.linspace(0, 1e-9, len(grid))
    return np.interp(np.linspace(0, share * done[-1], _BLOCKS + 1), done, grid)


def _tried(
    floor: Floor, known: Known, warnings: list[str], watch: Watch
) -> tuple[Floor, Match, int, list[str]]:
    """Also how many pieces were run as one job, where the buffers are large enough for that."""
    floor, names = _with_the_ends_stopped(floor, warnings), [each.name for each in floor.machines]
    known = known.on(Route(len(names), {(k, k + 1): 1 for k in range(len(names) - 1)}), names)
    like, edges, yields = known.line, _edges(floor, 1), _yields(floor)
    if floor.is_counted:
        pieces = float(np.ptp(floor.machines[-1].pieces(edges)))
        return floor, *_match(floor, known, yields, pieces, 0.15, warnings, watch), warnings
    waits = WaitEvidence(floor, edges, 1)
    if guess := waits.first_guess():
        match, group = _match(floor, known, yields, *guess, own := warnings.copy(), watch)
        is_fine = match.mean[:, 0].min() > _FINEST * floor.resolution and match.gap < 2 * _CLOSE
        if is_fine and standard_error(np.log(match.mean).mean(axis=0)) < _UNSURE:
            return floor, match, group, own
    if not like:
        raise InputError(_UNCOUNTED)
    pieces = float(np.median(waits.worked / [station.mean for station in like]))
    warnings.append("the log does not show its pieces, so the given cycle times do")
    counted = []
    for each in floor.machines:
        made = pieces * each.progress(edges) / np.ptp(each.progress(edges))
        counted.append(replace(each, read=edges, good=made, made=made))
    found = _match(replace(floor, machines=counted), known, yields, pieces, 0.15, warnings, watch)
    return floor, *found, warnings


def _match(
    floor: Floor,
    known: Known,
    yields: Floats,
    pieces: float,
    spread: float,
    warnings: list[str],
    watch: Watch,
) -> tuple[Match, int]:
    machines, edges, group = floor.machines, _edges(floor, 1), 1
    if pieces < 3 * _BLOCKS:
        raise InputError(f"the log covers {pieces:.0f} pieces; give at least {3 * _BLOCKS}")
    if floor.has_states:
        waits = WaitEvidence(floor, edges, 1)
        means = waits.worked / pieces
        buffers = waits.buffers(floor, means)
    else:
        if len(np.unique(machines[-1].read)) < 3 * _BLOCKS:
            raise InputError(
                f"the counters were read {len(machines[-1].read)} times; give {3 * _BLOCKS} "
                "readings or more"
            )
        buffers = LevelEvidence(floor, edges, 1, yields[:-1]).buffers
        means = np.array([0.85 * (floor.length - each.down.length) / pieces for each in machines])
    for k in np.flatnonzero(np.isnan(buffers)).tolist():
        if (k, k + 1) not in known.places:
            warnings.append(
                f"the buffer from {shown(machines[k].name)} to {shown(machines[k + 1].name)} was "
                "not seen both full and empty, so give its size before you change the line"
            )
    given = np.array([known.places.get((k, k + 1), np.nan) for k in range(len(buffers))])
    free = np.isnan(given)
    buffers = np.where(free, np.nan_to_num(buffers, nan=2), np.minimum(given, pieces // 1))
    if floor.is_counted:
        group = max(int(min(pieces / _MOST_JOBS, buffers.min(initial=np.inf) / 15)), 1)
    share = min(_MOST_JOBS * group / pieces, 1)
    edges = _edges(floor, share)
    stops = []
    for own in machines:
        first, last = own.progress(edges[[0, -1]])
        down = own.down.within(edges[0], edges[-1])
        at = (own.progress((down.start + down.end) / 2) - first) / max(last - first, 1e-9)
        stops.append((at, down.end - down.start))
    evidence: WaitEvidence | LevelEvidence
    if floor.has_states:
        evidence = WaitEvidence(floor, edges, group)
    else:
        evidence = LevelEvidence(floor, edges, group, yields[:-1])
        free &= not evidence.is_exact
    spreads = np.full(len(machines), max(spread / math.sqrt(group), 0.01))
    start = Start(
        *(share * pieces / group, floor.is_counted, group * means, spreads),
        *(np.round(buffers / group), free, stops, _BLOCKS),
    )
    return matched(evidence, start, watch), group


def _kinds(machine: Activity, floor: Floor, blocks: Blocks, work: Figure) -> list[Kind]:
    start, length, kinds = machine.down.start, machine.down.end - machine.down.start, []
    for name, chosen in groups(machine.reason, length, floor.reasons, set()).items():
        lengths, rate = (
            Sample.of(length[chosen], start[chosen]),
            ratio(blocks.total(start[chosen]), work),
        )
        kinds.append(
            Kind(name, "operating", rate, lengths, length_shape(lengths, floor.resolution))
        )
    return kinds


def _scrap(machine: Activity, passed: float, floor: Floor, blocks: Blocks) -> Figure:
    if not floor.is_counted:
        return np.zeros(len(blocks) + 1)
    good = blocks.elapsed(lambda time: np.interp(time, machine.read, machine.good))
    return np.clip(1 - min(passed, 1) * ratio(good, blocks.elapsed(machine.pieces)), 0, 0.99)
