"""What a model predicts beside what a log shows: output, sojourn and shares of time."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..model.checks import Floats
from ..model.line import Line
from ..model.result import SimulationResult
from ..model.units import DAY, HOUR
from .blocks import Figure, ratio, standard_error
from .comparison import Unjudged
from .history import History
from .records import NONE
from .survey import Survey

_SHIFT = 8 * HOUR


def shift_outputs(history: History) -> tuple[float, Floats]:
    """The open seconds of a shift, and the output of each whole one."""
    edges, length = history.blocks.edges, _SHIFT
    first, last = history.closed.clock(edges[[0, -1]])
    closed = history.closed
    nights = closed.clock(closed.end[closed.end - closed.start >= 2 * HOUR])
    if len(nights) > 1 and (day := float(np.median(np.diff(nights)))) > HOUR:
        length = day / max(round(day / _SHIFT), 1) if day < DAY else _SHIFT
        first += (
            nights[np.argmin(np.abs(nights - first))] - first + length / 20
        ) % length - length / 20
    count = int((last - first) / length + 0.05)
    exits = closed.clock(history.visits.end[history.flow.finished & ~history.overtime])
    counts = np.diff(np.searchsorted(np.sort(exits), first + length * np.arange(count + 1)))
    return length, counts.astype(float)


def output_checks(
    survey: Survey, line: Line, result: SimulationResult, tolerance: float
) -> Iterator[Unjudged]:
    """`result` is that of the line without the hours that all its stations share."""
    history = survey.history
    own_hours = bool(history.known.hours)
    share = line.calendar.open_share if own_hours and line.calendar else 1
    output, rate = ratio(survey.output, survey.open_time), result.throughput / share
    # A log without one of the rare long stops understates its own noise. The model knows of them.
    longer = math.sqrt(1 + result.jobs / max(survey.output[0], 1)) / 1.96
    relative = longer * (result.throughput_error or 0) / result.throughput
    noise = max(standard_error(output), relative * rate)
    margin = rate * (
        tolerance + (1 + result.wip) / max(survey.output[0], 1) * math.isfinite(result.wip)
    )
    yield Unjudged(None, "output per hour", "rate", output[0], rate, noise, margin)
    length, shifts = shift_outputs(history)
    if len(shifts):
        noise *= math.sqrt(max(survey.open_time[0] / length / len(shifts), 1))
        figures = (rate, noise, margin + 1 / length)
        yield Unjudged(
            None, "output per shift", "number", shifts.mean(), *(length * f for f in figures)
        )
    sojourn = _sojourn(history, own_hours)
    if sojourn[0] and math.isfinite(result.sojourn) and line.arrivals is None:
        noise = max(standard_error(sojourn), longer * (result.sojourn_error or 0))
        margin = 2 * tolerance * result.sojourn
        yield Unjudged(None, "sojourn time", "time", sojourn[0], result.sojourn, noise, margin)
    for k, name in enumerate(line.names):
        model = {
            field: float(getattr(result, field)[k]) for field in ("blocked", "starved", "down")
        }
        model["busy"] = float(result.busy[k] + result.changeover[k] + result.waiting[k])
        if history.stoppages is None:
            model["busy"] += model.pop("down")
        total = sum(model.values())
        for field, seen in _shares(survey, k).items():
            if field in model:
                noise = max(standard_error(seen), relative)
                margin = tolerance + _unsure(survey, k) + 2 * len(line) / max(survey.output[0], 1)
                yield Unjudged(name, field, "share", seen[0], model[field] / total, noise, margin)


def _unsure(survey: Survey, k: int) -> float:
    """The share of a station's time that may be either work or blocking."""
    hidden = max(timing.sample.hidden for timing in survey.stations[k].cycles.service.values())
    servers = survey.history.timeline.servers[k].count
    busy = float(survey.stations[k].work[0] / survey.open_time[0]) / servers
    return busy * (hidden if hidden >= 0.9 else hidden / 2)


def _shares(survey: Survey, k: int) -> dict[str, Figure]:
    history, own = survey.history, survey.stations[k]
    timeline, blocks = history.timeline, history.blocks
    servers = timeline.servers[k]
    open_time = servers.count * blocks.elapsed(timeline.closed[k].clock)
    lasts = servers.visits[::-1][np.unique(servers.job[::-1], return_index=True)[1]]
    lasts = lasts[np.isfinite(timeline.begin[lasts])]
    left = timeline.left[lasts]
    held = blocks.total(
        left, np.maximum(timeline.working(k, lasts, timeline.begin[lasts], left), 0)
    )
    down, busy = np.zeros(len(open_time)), own.work.copy()
    if stops := timeline.outages.get(k):
        down += blocks.total(stops.start, stops.length)
    for kind in own.unlogged:
        lost = blocks.total(kind.lengths.when, kind.lengths.time)
        lost *= kind.rate[0] * own.work[0] / len(kind.lengths)
        if history.stoppages is None:
            busy += lost
        else:
            down, held = down + lost, held - lost
    if change := own.cycles.changeover.get((NONE, NONE)):
        busy += blocks.total(change.sample.when) * change.sample.mean
    times = {"busy": busy, "blocked": held - busy, "starved": open_time - held - down, "down": down}
    return {field: np.maximum(ratio(time, open_time), 0) for field, time in times.items()}


def _sojourn(history: History, elapsed: bool) -> Figure:
    """From the earliest start of a good part's pieces to its exit."""
    timeline, visits = history.timeline, history.visits
    entered = np.isin(visits.station, history.flow.entries)
    begin = np.where(np.isnan(visits.start) | timeline.sure, timeline.begin, visits.start)
    since = np.full(len(visits.serials), np.inf)
    np.minimum.at(since, visits.part[entered], begin[entered])
    counted = sorted(
        timeline.passages.keys() - history.flow.passages.keys(),
        key=lambda link: history.route.phase[link[0]],
    )
    for link in counted:
        put, take = timeline.passages[link].put, timeline.passages[link].take
        put, take = put[put != NONE], take[put != NONE]
        np.minimum.at(since, visits.part[take], since[visits.part[put]])
    ends = np.flatnonzero(history.flow.finished & np.isfinite(since[visits.part]))
    spells = history.pauses if elapsed else history.closed
    times = spells.outside(since[visits.part[ends]], visits.end[ends])
    return ratio(
        history.blocks.total(visits.end[ends], times), history.blocks.total(visits.end[ends])
    )
